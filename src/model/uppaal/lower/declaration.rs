//! Gives cells to variables, constants and channels.

use super::Lowering;
use super::expression::{Operand, offset};
use super::resolved_type::{MAX_CELLS, Shape};
use super::scope::{Object, Symbol};
use crate::logic::{Number, Sort, Var};
use crate::model;
use crate::model::network::{Channel, Delivery};
use crate::model::port::Type;
use crate::model::program::code::{Cell, CellId, Expression as Code, IntegerSpan, Reference, Role};
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{Declaration, Expression, Form, Variable};
use crate::text::counted;

/// The most variables and clocks in a model. Every state has a value for each.
const MAX_VARIABLES: usize = 50_000;

impl Lowering<'_> {
    /// A declaration of the model, of the system section, or of a process.
    pub(super) fn declare(&mut self, declaration: &Declaration) -> Parsed<()> {
        match declaration {
            Declaration::Variable(variable) => self.variable(variable),
            Declaration::Typedef(variable) => {
                let (shape, is_const) = self.declared_shape(variable)?;
                self.define(&variable.name, Symbol::Type(shape, is_const))
            }
            Declaration::Function(function) => self
                .function(function)
                .map_err(|it| it.within(format_args!("function {}", function.name.text))),
            Declaration::Instance(instance) => self
                .source
                .fail(&instance.name.extent, "a template is instantiated in the system section"),
            Declaration::System(names) => {
                self.source.fail(&names[0].extent, "the system line belongs in the system section")
            }
        }
    }

    fn variable(&mut self, variable: &Variable) -> Parsed<()> {
        let (shape, is_const) = self.declared_shape(variable)?;
        let Variable { name, value, .. } = variable;
        let set = if is_const && shape.is_integer() { self.setting(variable)? } else { None };
        let values = match (set, value) {
            (Some(value), _) => Some(vec![value]),
            (None, Some(value)) => Some(self.known_values(&shape, value)?),
            (None, None) if is_const => {
                return self
                    .source
                    .fail(&name.extent, format_args!("the constant `{}` has no value", name.text));
            }
            (None, None) => None,
        };
        self.create(variable, (shape, is_const), values)
    }

    /// The value that the user has given to a constant, as `NAME` or as `Process.NAME`.
    fn setting(&mut self, Variable { name, .. }: &Variable) -> Parsed<Option<i32>> {
        let names = [self.qualified(&name.text), name.text.clone()];
        let found = names.iter().find_map(|it| self.settings.get_key_value(it));
        self.constant_names.extend(names);
        let Some((key, text)) = found else { return Ok(None) };
        match text.trim() {
            "true" => Ok(Some(1)),
            "false" => Ok(Some(0)),
            digits => digits.parse().map(Some).or_else(|_| {
                self.source.fail(
                    &name.extent,
                    format_args!("`{key}` is set to `{text}`, which is not an integer"),
                )
            }),
        }
    }

    /// `name`, after that of the process that is being made, if any.
    fn qualified(&self, name: &str) -> String {
        self.process.as_ref().map_or_else(|| name.to_owned(), |process| format!("{process}.{name}"))
    }

    /// The code for each scalar of `value`, which may be a list in braces.
    pub(super) fn initialisers(&mut self, shape: &Shape, value: &Expression) -> Parsed<Vec<Code>> {
        let parts: Vec<&Shape> = match (shape, &value.form) {
            (Shape::Array(array), Form::List(_)) => {
                array.parts.1.values().map(|_| &array.parts.0).collect()
            }
            (Shape::Struct(fields), Form::List(_)) => fields.parts.iter().map(|it| &it.1).collect(),
            (Shape::Channel { .. }, _) => {
                return self.source.fail(&value.extent, "a channel has no value");
            }
            _ if !shape.is_compound() => return Ok(vec![self.integer(value)?]),
            _ => {
                let whole = self.object_like(value, shape)?;
                if !self.is_data(&whole.shape) {
                    return self.mismatch(&value.extent, "integers", &Operand::Object(whole));
                }
                self.spend(shape.size(), &value.extent)?;
                let part = |at| self.read(offset(whole.reference.clone(), at));
                return Ok((0..shape.size()).map(part).collect());
            }
        };
        let items = if let Form::List(items) = &value.form { &items[..] } else { &[] };
        if items.len() != parts.len() {
            let (wanted, found) = (counted(parts.len(), "value"), items.len());
            return self.source.fail(&value.extent, format_args!("expected {wanted}, not {found}"));
        }
        let each = parts.into_iter().zip(items).map(|(shape, item)| self.initialisers(shape, item));
        Ok(each.collect::<Parsed<Vec<_>>>()?.concat())
    }

    /// Whether it holds nothing but integers.
    pub(super) fn is_data(&self, shape: &Shape) -> bool {
        !shape.has(|it| !it.is_integer())
    }

    pub(super) fn known_values(&mut self, shape: &Shape, value: &Expression) -> Parsed<Vec<i32>> {
        let codes = self.initialisers(shape, value)?;
        let values = codes.iter().map(|it| self.computed(it, &value.extent));
        let values: Option<Vec<i32>> = values.collect::<Parsed<_>>()?;
        values.ok_or_else(|| {
            self.source.error(&value.extent, "this value must be known before the model runs")
        })
    }

    /// Declares `variable` with cells of its own, which start with `values`, or else with 0.
    pub(super) fn create(
        &mut self,
        Variable { name, .. }: &Variable,
        (shape, is_const): (Shape, bool),
        values: Option<Vec<i32>>,
    ) -> Parsed<()> {
        let first = self.local(&shape, is_const, &name.extent)?;
        let mut scalars = Vec::new();
        shape.scalars(&self.qualified(&name.text), &mut |name, of| {
            scalars.push((name.to_owned(), of))
        });
        for (position, (full_name, of)) in scalars.into_iter().enumerate() {
            let Cell { span, is_bool, .. } = self.program.cells[first + position];
            let given = values
                .as_ref()
                .map(|it| if is_bool { (it[position] != 0).into() } else { it[position] });
            if let Some(value) =
                given.filter(|it| !span.contains(*it) || (*of == Shape::Clock && *it < 0))
            {
                let span = if *of == Shape::Clock { IntegerSpan { low: 0, ..span } } else { span };
                let cause = format_args!(
                    "the value of `{full_name}`, {value}, is outside the range {span}"
                );
                return self.source.fail(&name.extent, cause);
            }
            let initial = given.unwrap_or(0);
            let role = match of {
                Shape::Channel { is_urgent, is_broadcast } => {
                    self.channel(full_name, *is_urgent, *is_broadcast)
                }
                _ if is_const && of.is_integer() => Role::Constant,
                _ => self.state_variable(full_name, of, (first + position, initial)),
            };
            self.program.cells[first + position] = Cell { role, span, is_bool, initial };
        }
        if self.network.variables.len() > MAX_VARIABLES {
            let cause = format_args!(
                "the model has more than {MAX_VARIABLES} variables, which is the limit"
            );
            return self.source.fail(&name.extent, cause);
        }
        self.define(
            name,
            Symbol::Object(Object { reference: Reference::Fixed(first), shape, is_const }),
        )
    }

    fn channel(&mut self, name: String, is_urgent: bool, is_broadcast: bool) -> Role {
        let delivery = if is_broadcast { Delivery::Broadcast } else { Delivery::Handshake };
        self.program.observed.push(None);
        Role::Channel(self.network.channels.push(Channel { name, delivery, is_urgent }))
    }

    /// Adds a scalar or a clock to the network's variables, and gives the role of its cell.
    fn state_variable(
        &mut self,
        mut name: String,
        of: &Shape,
        (cell, initial): (CellId, i32),
    ) -> Role {
        let (is_clock, span) = (*of == Shape::Clock, of.span(false));
        let of = match is_clock {
            true => Type { min: Some(Number::ZERO), ..Sort::Real.into() },
            false => integers(span),
        };
        // The system section may declare a name of the model's again.
        while !self.variable_names.insert(name.clone()) {
            name.push('\'');
        }
        let (var, position) = (Var::new(name, of.sort), self.network.variables.len());
        self.network.initial.insert(var.clone(), i64::from(initial).into());
        self.program.variables.push((var.clone(), cell));
        self.network.variables.push(model::Variable { var, of, is_clock });
        if is_clock { Role::Clock(position) } else { Role::Variable(position) }
    }

    /// New cells, which have values only while some code runs.
    pub(super) fn local(
        &mut self,
        shape: &Shape,
        is_const: bool,
        extent: &Extent,
    ) -> Parsed<CellId> {
        let first = self.program.cells.next_idx();
        if first.index() + shape.size() > MAX_CELLS {
            let cause =
                format_args!("the model has more than {MAX_CELLS} scalars, which is the limit");
            return self.source.fail(extent, cause);
        }
        shape.scalars("", &mut |_, of| {
            let (span, is_bool) = (of.span(is_const), *of == Shape::Bool);
            self.program.cells.push(Cell { role: Role::Local, span, is_bool, initial: 0 });
        });
        Ok(first)
    }
}

/// The type of the integers in `span`.
pub(super) fn integers(span: IntegerSpan) -> Type {
    let [min, max] = [span.low, span.high].map(|it| Some(i64::from(it).into()));
    Type { min, max, ..Sort::Int.into() }
}
