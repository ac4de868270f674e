//! Checks the types of expressions, and turns them into code.

use super::Lowering;
use super::resolved_type::Shape;
use super::scope::{Object, Symbol};
use crate::logic::Relation;
use crate::model::program::code::{
    CellId, CodeOperator, Expression as Code, Fold, Reference, Role,
};
use crate::model::program::{NotConstant, constant};
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{Binder, Expression, Form, Name};
use crate::text::suggestion;

/// What a scalar has to do with time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Timing {
    None,
    /// It is a truth value that depends on a clock.
    Constraint,
    /// It is a clock, or a sum with one.
    Clock,
}

/// What an expression stands for.
pub(super) enum Operand {
    Object(Object),
    Value(Code, Timing),
    /// Code that is run for its effect alone.
    Effect(Code),
}

impl Lowering<'_> {
    pub(super) fn operand(&mut self, expression: &Expression) -> Parsed<Operand> {
        self.nested(&expression.extent, 1, |lowering| lowering.operand_here(expression))
    }

    fn operand_here(&mut self, Expression { form, extent }: &Expression) -> Parsed<Operand> {
        Ok(match form {
            Form::Number(value) => Operand::Value(Code::Constant(*value), Timing::None),
            Form::Name(name) => match self.scopes.find(name) {
                Some(Symbol::Object(object)) => Operand::Object(object.clone()),
                Some(_) => {
                    return self.source.fail(extent, format_args!("`{name}` is not a value"));
                }
                None => return self.undeclared(name, extent),
            },
            Form::Index(operands) => Operand::Object(self.element(operands, extent)?),
            Form::Field(whole, name) => Operand::Object(self.field(whole, name)?),
            Form::Call(name, arguments) => self.call(name, arguments, extent)?,
            Form::Not(inner) => match self.condition(inner)? {
                (Code::Constant(value), _) => {
                    Operand::Value(Code::Constant((value == 0).into()), Timing::None)
                }
                (code, timing) => {
                    let is_a_bound = matches!(code, Code::Binary(CodeOperator::Compare(it), ..) if it != Relation::Eq);
                    self.keep_convex(timing, is_a_bound, extent)?;
                    Operand::Value(Code::Not(Box::new(code)), timing)
                }
            },
            Form::Binary(operator, operands) => self.binary(*operator, operands, extent)?,
            Form::Junction(fold, parts) => {
                let (code, timing) = self.junction(*fold, parts)?;
                Operand::Value(code, timing)
            }
            Form::Quantified(fold, binder, body) => self.scoped(|lowering| {
                let counter = lowering.bind(binder)?;
                let (body, timing) = match fold {
                    Fold::Sum => (lowering.integer(body)?, Timing::None),
                    _ => lowering.condition(body)?,
                };
                lowering.keep_convex(timing, *fold == Fold::All, extent)?;
                Ok(Operand::Value(Code::Quantified(*fold, counter, Box::new(body)), timing))
            })?,
            Form::Choice(parts) => self.choice(parts)?,
            Form::Assign { operator, operands, gives_old } => {
                let target = self.object(&operands[0])?;
                self.note_assignment(&target, &operands[0].extent)?;
                self.assignment(target, (*operator, *gives_old), &operands[1], extent)?
            }
            Form::List(_) => return self.source.fail(extent, "expected one value, not a list"),
        })
    }

    pub(super) fn mismatch<T>(
        &self,
        extent: &Extent,
        wanted: impl std::fmt::Display,
        found: &Operand,
    ) -> Parsed<T> {
        let found = match found {
            Operand::Object(object) => object.shape.to_string(),
            Operand::Value(_, Timing::None) => "a computed value".to_owned(),
            Operand::Value(..) => "a value that depends on a clock".to_owned(),
            Operand::Effect(_) => "something with no value".to_owned(),
        };
        self.source.fail(extent, format_args!("expected {wanted}, not {found}"))
    }

    pub(super) fn object(&mut self, expression: &Expression) -> Parsed<Object> {
        match self.operand(expression)? {
            Operand::Object(object) => Ok(object),
            other => self.mismatch(&expression.extent, "a variable or a channel", &other),
        }
    }

    /// An object that can stand for one of this shape.
    pub(super) fn object_like(&mut self, expression: &Expression, shape: &Shape) -> Parsed<Object> {
        match self.operand(expression)? {
            Operand::Object(object) if object.shape.fits(shape) => Ok(object),
            other => self.mismatch(&expression.extent, shape, &other),
        }
    }

    fn scalar_of(&self, operand: Operand, extent: &Extent) -> Parsed<(Code, Timing)> {
        match operand {
            Operand::Value(code, timing) => Ok((code, timing)),
            Operand::Object(Object { reference, shape: Shape::Clock, .. }) => {
                Ok((Code::Read(reference), Timing::Clock))
            }
            Operand::Object(Object { reference, shape, .. }) if shape.is_integer() => {
                Ok((self.read(reference), Timing::None))
            }
            other => self.mismatch(extent, "a number", &other),
        }
    }

    /// The code that reads a scalar. A constant is folded to its value.
    pub(super) fn read(&self, reference: Reference) -> Code {
        match reference {
            Reference::Fixed(cell) if self.program.cells[cell].role == Role::Constant => {
                Code::Constant(self.program.cells[cell].initial)
            }
            reference => Code::Read(reference),
        }
    }

    fn scalar(&mut self, expression: &Expression) -> Parsed<(Code, Timing)> {
        self.operand(expression).and_then(|it| self.scalar_of(it, &expression.extent))
    }

    /// A truth value, which may compare clocks.
    pub(super) fn condition(&mut self, expression: &Expression) -> Parsed<(Code, Timing)> {
        self.operand(expression).and_then(|it| self.condition_of(it, &expression.extent))
    }

    pub(super) fn condition_of(&self, operand: Operand, extent: &Extent) -> Parsed<(Code, Timing)> {
        match self.scalar_of(operand, extent)? {
            (_, Timing::Clock) => self.source.fail(extent, CLOCK_AS_NUMBER),
            fine => Ok(fine),
        }
    }

    pub(super) fn integer(&mut self, expression: &Expression) -> Parsed<Code> {
        self.condition(expression).map(|it| it.0)
    }

    /// An expression whose value, if any, is dropped.
    pub(super) fn effect(&mut self, expression: &Expression) -> Parsed<Code> {
        Ok(match self.operand(expression)? {
            Operand::Value(code, _) | Operand::Effect(code) => code,
            Operand::Object(Object { reference, .. }) => Code::Read(reference),
        })
    }

    pub(super) fn constant(&mut self, expression: &Expression) -> Parsed<i32> {
        let code = self.integer(expression)?;
        let needs_more = || {
            format!(
                "`{}` must be known before the model runs",
                self.source.quoted(&expression.extent)
            )
        };
        let cause = needs_more();
        self.computed(&code, &expression.extent)?
            .ok_or_else(|| self.source.error(&expression.extent, cause))
    }

    /// The value of `code`, unless it depends on a variable.
    pub(super) fn computed(&mut self, code: &Code, extent: &Extent) -> Parsed<Option<i32>> {
        if let Code::Constant(value) = code {
            return Ok(Some(*value));
        }
        let (site, mut steps) = (self.site(extent), 0);
        let value = constant(&self.program, code, site, &mut steps);
        self.spend(steps, extent)?;
        match value {
            Ok(value) => Ok(Some(value)),
            Err(NotConstant::ReadsVariable) => Ok(None),
            Err(NotConstant::Invalid(cause)) => self.source.fail(extent, cause),
        }
    }

    /// Declares the name of a `select`, a loop or a quantifier.
    pub(super) fn bind(&mut self, binder: &Binder) -> Parsed<CellId> {
        let span = self.bound_span(binder)?;
        let shape = Shape::Int(Some(span));
        let cell = self.local(&shape, true, &binder.name.extent)?;
        self.program.cells[cell].initial = span.low;
        let object = Object { reference: Reference::Fixed(cell), shape, is_const: true };
        self.define(&binder.name, Symbol::Object(object)).map(|()| cell)
    }

    fn element(&mut self, [array, index]: &[Expression; 2], extent: &Extent) -> Parsed<Object> {
        let whole = self.object(array)?;
        let Shape::Array(compound) = &whole.shape else {
            return self.mismatch(&array.extent, "an array", &Operand::Object(whole));
        };
        let (shape, indices) = compound.parts.clone();
        let reference = match self.integer(index)? {
            Code::Constant(index) if indices.contains(index) => {
                offset(whole.reference, index.abs_diff(indices.low) as usize * shape.size())
            }
            // A constant that is out of range is a mistake only if it is reached, as in `i > 0 && a[i - 1]`.
            index => Reference::Element {
                array: Box::new(whole.reference),
                index: Box::new(index),
                indices,
                stride: shape.size(),
                site: self.site(extent),
            },
        };
        Ok(Object { reference, shape, is_const: whole.is_const })
    }

    fn field(&mut self, whole: &Expression, name: &Name) -> Parsed<Object> {
        let object = self.object(whole)?;
        let Shape::Struct(compound) = &object.shape else {
            return self.mismatch(&whole.extent, "a struct", &Operand::Object(object));
        };
        let fields = &compound.parts;
        let Some(position) = fields.iter().position(|it| it.0 == name.text) else {
            let nearest = suggestion(&name.text, fields.iter().map(|it| it.0.as_str()));
            return self
                .source
                .fail(&name.extent, format_args!("there is no field `{}`{nearest}", name.text));
        };
        let reference =
            offset(object.reference, fields[..position].iter().map(|it| it.1.size()).sum());
        Ok(Object { reference, shape: fields[position].1.clone(), is_const: object.is_const })
    }

    fn binary(
        &mut self,
        operator: CodeOperator,
        [left, right]: &[Expression; 2],
        extent: &Extent,
    ) -> Parsed<Operand> {
        let first = match (self.operand(left)?, operator) {
            (
                Operand::Object(first),
                CodeOperator::Compare(relation @ (Relation::Eq | Relation::Ne)),
            ) if first.shape.is_compound() && !first.shape.has(|it| !it.is_integer()) => {
                let second = self.object_like(right, &first.shape)?;
                let same = Code::Same(first.reference, second.reference, first.shape.size());
                let code = if relation == Relation::Eq { same } else { Code::Not(Box::new(same)) };
                return Ok(Operand::Value(code, Timing::None));
            }
            (first, _) => self.scalar_of(first, &left.extent)?,
        };
        let second = self.scalar(right)?;
        self.keep_convex(first.1.max(second.1), false, extent)?;
        let timing = match (first.1.max(second.1), operator) {
            (Timing::Clock, CodeOperator::Compare(Relation::Ne)) if self.is_in_invariant => {
                return self.source.fail(extent, NOT_CONVEX);
            }
            (Timing::Clock, CodeOperator::Compare(_)) => Timing::Constraint,
            (timing, CodeOperator::Add | CodeOperator::Subtract) => timing,
            (Timing::Clock, _) => return self.source.fail(extent, CLOCK_AS_NUMBER),
            (timing, _) => timing,
        };
        let is_constant = matches!((&first.0, &second.0), (Code::Constant(_), Code::Constant(_)));
        let site = self.site(extent);
        let code = Code::Binary(operator, Box::new([first.0, second.0]), site);
        let value =
            is_constant.then(|| constant(&self.program, &code, site, &mut 0).ok()).flatten();
        Ok(Operand::Value(value.map_or(code, Code::Constant), timing))
    }

    /// In an invariant, refuses an operation on a comparison of clocks unless it `is_convex`.
    fn keep_convex(&self, operand: Timing, is_convex: bool, extent: &Extent) -> Parsed<()> {
        match self.is_in_invariant && operand == Timing::Constraint && !is_convex {
            true => self.source.fail(extent, NOT_CONVEX),
            false => Ok(()),
        }
    }

    pub(super) fn junction(&mut self, fold: Fold, parts: &[Expression]) -> Parsed<(Code, Timing)> {
        let (mut codes, mut timing) = (Vec::new(), Timing::None);
        for part in parts {
            let (code, own) = self.condition(part)?;
            if fold == Fold::Any && self.is_in_invariant && own.min(timing) != Timing::None {
                return self.source.fail(&part.extent, NOT_CONVEX);
            }
            timing = timing.max(own);
            codes.push(code);
        }
        Ok((Code::Junction(fold, codes), timing))
    }

    fn choice(&mut self, [condition, then, otherwise]: &[Expression; 3]) -> Parsed<Operand> {
        let extent = &condition.extent;
        let (condition, timing) = self.condition(condition)?;
        self.keep_convex(timing, false, extent)?;
        match (self.operand(then)?, self.operand(otherwise)?) {
            (Operand::Object(first), Operand::Object(second))
                if first.shape.fits(&second.shape) && timing == Timing::None =>
            {
                let both = Box::new([first.reference, second.reference]);
                let reference = match condition {
                    Code::Constant(truth) => both[usize::from(truth == 0)].clone(),
                    condition => Reference::Choice(Box::new(condition), both),
                };
                let is_const = first.is_const || second.is_const;
                Ok(Operand::Object(Object { reference, shape: first.shape, is_const }))
            }
            (Operand::Effect(first), Operand::Effect(second) | Operand::Value(second, _))
            | (Operand::Value(first, _), Operand::Effect(second)) => {
                Ok(Operand::Effect(Code::Choice(Box::new([condition, first, second]))))
            }
            (first, second) => {
                let first = self.scalar_of(first, &then.extent)?;
                let second = self.scalar_of(second, &otherwise.extent)?;
                let timing = timing.max(first.1).max(second.1);
                Ok(Operand::Value(Code::Choice(Box::new([condition, first.0, second.0])), timing))
            }
        }
    }

    /// `target = value`, or with an operator `target += value` and its like.
    pub(super) fn assignment(
        &mut self,
        Object { reference: target, shape, .. }: Object,
        (operator, gives_old): (Option<CodeOperator>, bool),
        value: &Expression,
        extent: &Extent,
    ) -> Parsed<Operand> {
        let site = self.site(extent);
        if shape.has(|it| matches!(it, Shape::Channel { .. }))
            || (operator.is_some() && !shape.is_integer())
        {
            return self
                .source
                .fail(extent, format_args!("{shape} cannot be assigned in this way"));
        }
        if shape.is_compound() {
            let source = self.object_like(value, &shape)?.reference;
            return Ok(Operand::Effect(Code::Copy { target, source, size: shape.size(), site }));
        }
        let (value, timing) =
            if shape == Shape::Clock { self.scalar(value)? } else { self.condition(value)? };
        Ok(Operand::Value(
            Code::Assign { target, operator, value: Box::new(value), gives_old, site },
            timing,
        ))
    }
}

/// The error for a clock that is used as anything but a side of a comparison.
const CLOCK_AS_NUMBER: &str = "a clock can only be compared, alone or in a sum or a difference";
/// The error for an invariant that could hold at both ends of a wait and not in between.
const NOT_CONVEX: &str = "an invariant must be a conjunction of bounds on clocks";

/// The part of `whole` that starts this many cells in.
pub(super) fn offset(whole: Reference, cells: usize) -> Reference {
    match whole {
        Reference::Fixed(first) => Reference::Fixed(first + cells),
        whole if cells == 0 => whole,
        whole => Reference::Field(Box::new(whole), cells),
    }
}
