//! Declares variables and constants, and gives them their first values.
//!
//! While the model is being declared, [`Lowering::now`] is the run that sets up the first state.

use serde_json::Value as Json;

use super::Lowering;
use super::limits::MAX_VARIABLES;
use super::resolved_type::{Cell, Layout, Shape};
use super::scope::{Access, Named};
use super::value::{Content, Typed};
use crate::logic::{Sort, Term, Var};
use crate::model::network::Variable;
use crate::model::xlia::syntax::{self, Expression};
use crate::model::xlia::tokens::{Parsed, Token};
use crate::text::{counted, shortened};

/// Where a declaration stands.
pub(super) struct Owner<'a> {
    /// The names that may stand before a constant's in `--set`, the most specific first.
    pub(super) names: Vec<&'a str>,
    pub(super) is_instance: bool,
}

impl<'a> Lowering<'a> {
    /// Declares a variable or a constant. An instance's `argument` replaces its written value.
    pub(super) fn declare_variable(
        &mut self,
        written: &'a syntax::Variable<'a>,
        owner: &Owner<'a>,
        argument: Option<&Typed>,
    ) -> Parsed<()> {
        let syntax::Variable { name, is_constant, .. } = *written;
        let shape = self.shape(&written.of)?;
        self.spend(shape.width, &name.span())?;
        let scope = self.scope();
        if scope.values.contains_key(name.text) || scope.members.contains_key(name.text) {
            return self.tokens.declared_twice(name);
        }
        let cells = shape.cells(&format!("{}{}", scope.prefix, name.text));
        let has_clock = cells.iter().any(|it| it.scalar.is_clock);
        if is_constant && has_clock {
            return self.tokens.fail(name.span(), "a clock cannot be a constant");
        }
        let (run, mut values) = self.apart(|this| match (argument, &written.value) {
            (Some(argument), _) => this.first_value(name, &shape, argument, is_constant).map(Some),
            (None, Some(value)) => {
                let value = this.expression(value)?;
                this.first_value(name, &shape, &value, is_constant).map(Some)
            }
            (None, None) => Ok(None),
        })?;
        if is_constant && let Some(text) = self.setting(name.text, owner, argument.is_some()) {
            values = Some(self.set_value(name, &cells, text)?);
        }
        let id = name.span().start;
        let folds = owner.is_instance
            && written.is_parameter
            && !has_clock
            && !self.varying_parameters.contains(&id)
            && !values.iter().flatten().any(|it| self.varies(it));
        let (terms, access) = match values {
            Some(values) if is_constant => (values, Access::Constant),
            Some(values) if folds => (values, Access::Parameter(id)),
            values => {
                let terms = self.add_variables(name, cells, values, is_constant)?;
                (terms, if is_constant { Access::Constant } else { Access::Variable })
            }
        };
        self.append_to_beginning(run, &name.span())?;
        self.scope().values.insert(name.text, Named { shape, cells: terms.into(), access });
        Ok(())
    }

    /// Whether `term` reads a variable, other than a constant whose value is unknown.
    fn varies(&self, term: &Term) -> bool {
        term.mentions_any(&|var| !self.declared.unknown_constants.contains(var))
    }

    /// The cells of `written`, a value for the constant or the field `name`.
    pub(super) fn constant_cells(
        &mut self,
        name: Token<'_>,
        shape: &Shape,
        written: &'a Expression<'a>,
    ) -> Parsed<Vec<Term>> {
        let value = self.expression(written)?;
        self.first_value(name, shape, &value, true)
    }

    /// The cells of the `value` in the declaration of `name`. One element fills a whole array.
    pub(super) fn first_value(
        &mut self,
        name: Token<'_>,
        shape: &Shape,
        value: &Typed,
        is_constant: bool,
    ) -> Parsed<Vec<Term>> {
        let cells = match (shape.layout(), &value.content) {
            (Layout::Array(element, length), Content::Scalar(..)) => {
                let one = self.first_value(name, element, value, is_constant)?;
                std::iter::repeat_n(one, *length).flatten().collect()
            }
            _ => self.fitted(value, shape, &format!("`{}`", name.text))?,
        };
        if is_constant && cells.iter().any(|it| self.varies(it)) {
            return self.tokens.fail(value.span.clone(), "a constant cannot depend on a variable");
        }
        Ok(cells)
    }

    /// The value that is given from outside to the constant `name`. Against an instance's own
    /// argument, only one that names the instance counts.
    fn setting(&mut self, name: &str, owner: &Owner<'_>, has_argument: bool) -> Option<&'a str> {
        let qualified = owner.names.iter().map(|owner| format!("{owner}.{name}"));
        let count = if has_argument { 1 } else { usize::MAX };
        let keys: Vec<String> = qualified.chain([name.to_owned()]).take(count).collect();
        let found = keys.iter().find_map(|key| self.constants.get(key));
        self.declared.constant_names.extend(keys);
        found.map(String::as_str)
    }

    /// Reads a value from outside. That of an aggregate lists its scalars, with commas between.
    fn set_value(&self, name: Token<'_>, cells: &[Cell], text: &str) -> Parsed<Vec<Term>> {
        let is_padding = |it: char| it.is_whitespace() || "[]{}\"".contains(it);
        let is_scalar = matches!(cells, [only] if only.name.ends_with(name.text));
        let items: Vec<&str> = match is_scalar {
            true => vec![text],
            false => text.split(',').map(|it| it.trim_matches(is_padding)).collect(),
        };
        let refusal = |wanted: String| {
            let cause = format!("`{}` cannot be set to `{}`", name.text, shortened(text, 60));
            self.tokens.error(name.span(), format!("{cause}: {wanted}"))
        };
        if items.len() != cells.len() {
            return Err(refusal(format!("it takes {}", counted(cells.len(), "value"))));
        }
        let read = |(item, cell): (&str, &Cell)| {
            let json = match (cell.scalar.of.sort, item.parse()) {
                (Sort::Bool, Ok(truth)) => Json::Bool(truth),
                _ => Json::String(item.to_owned()),
            };
            let subject = if is_scalar { "it" } else { &cell.name };
            let value = cell.scalar.of.read(&json).map(Term::from);
            value.ok_or_else(|| refusal(format!("{subject} is {}", cell.scalar.of)))
        };
        items.into_iter().zip(cells).map(read).collect()
    }

    /// Adds a variable to the network for each of the `cells`. One with no first value starts as an
    /// unknown, of which only its type is assumed.
    fn add_variables(
        &mut self,
        name: Token<'_>,
        cells: Vec<Cell>,
        values: Option<Vec<Term>>,
        is_constant: bool,
    ) -> Parsed<Vec<Term>> {
        if self.declared.variables.len() + cells.len() > MAX_VARIABLES {
            let cause = format!("the model has more than {MAX_VARIABLES} scalar variables");
            return self.tokens.fail(name.span(), cause);
        }
        let mut values = values.into_iter().flatten();
        let mut terms = Vec::new();
        for cell in cells {
            let var = Var::new(cell.name.as_str(), cell.scalar.of.sort);
            if self.declared.types.contains_key(&var) {
                return self.tokens.declared_twice(name);
            }
            self.remember_type(&var, &cell);
            let variable =
                Variable { var: var.clone(), of: cell.scalar.of, is_clock: cell.scalar.is_clock };
            let value = match values.next().or(cell.first) {
                Some(value) => self.bounded(value.substitute(&self.now.values), &name.span())?,
                None => {
                    let (of, unknown) = (&variable.of, variable.unknown().term());
                    self.now.require(format!("{} is {of}", cell.name), of.holds(&unknown));
                    unknown
                }
            };
            self.now.values.insert(var.clone(), value);
            self.declared.unknown_constants.extend(is_constant.then(|| var.clone()));
            self.declared.variables.push(variable);
            terms.push(var.term());
        }
        Ok(terms)
    }

    pub(super) fn remember_type(&mut self, var: &Var, cell: &Cell) {
        self.declared.types.insert(var.clone(), cell.scalar.of.clone());
        self.declared.queue_sizes.extend(cell.is_queue_size.then(|| var.clone()));
    }

    /// Declares a local variable. With no value it starts blank: at 0, false or empty.
    pub(super) fn declare_local(&mut self, written: &'a syntax::Variable<'a>) -> Parsed<Named> {
        let shape = self.shape(&written.of)?;
        self.spend(shape.width, &written.name.span())?;
        let values = match &written.value {
            Some(value) => {
                let value = self.expression(value)?;
                self.first_value(written.name, &shape, &value, false)?
            }
            None => {
                let first = |it: Cell| it.first.unwrap_or_else(|| it.scalar.blank());
                shape.cells("").into_iter().map(first).collect()
            }
        };
        let mut named = self.add_local(written.name.text, &shape, &values);
        if written.is_constant {
            named.access = Access::ConstantLocal;
            self.add_alias(written.name.text, named.clone());
        }
        Ok(named)
    }
}
