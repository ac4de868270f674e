//! Functions: their bodies, their calls, and what they may assign.

use std::rc::Rc;

use super::Lowering;
use super::expression::{Operand, Timing};
use super::resolved_type::Shape;
use super::scope::{Callable, Object, Symbol};
use crate::model::program::code::{
    self, Argument, CellId, CodeOperator, Expression as Code, Reference, Role, Statement as Step,
};
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{
    Declaration, Expression, Form, Function, Name, Statement, Variable,
};
use crate::text::counted;

/// UPPAAL's built-in functions on doubles, as far as models use them. A call of one is refused.
const OF_DOUBLES: &str = "acos asin atan atan2 cbrt ceil cos cosh exp exp2 fabs fdim fint floor fma fmax \
    fmin fmod hypot ln log log10 log2 pow random round sin sinh sqrt tan tanh trunc";

/// What the code that is being lowered may assign.
#[derive(Clone, Copy, Default)]
pub(super) struct Effects {
    /// A variable of the model.
    pub(super) on_model: bool,
    /// What a reference parameter refers to.
    on_arguments: bool,
}

/// The function whose body is being lowered.
struct Body {
    result: Option<Object>,
    is_in_loop: bool,
}

impl Lowering<'_> {
    /// Lowers and declares a function. Its name is defined only after its body, so it cannot call
    /// itself, and its parameters and locals can have fixed cells.
    pub(super) fn function(&mut self, function: &Function) -> Parsed<()> {
        let Function { result, name, parameters, body } = function;
        if ["before_update", "after_update", "__ON_CONSTRUCT__", "__ON_BEGIN__"]
            .contains(&name.text.as_str())
        {
            return self.source.refuse(&name.extent, "functions that UPPAAL calls by itself");
        }
        let first = self.program.cells.next_idx();
        (self.effects, self.deepest) = (Effects::default(), 0);
        let (shape, is_const) = self.shape(result)?;
        let result = (shape != Shape::Void)
            .then(|| self.data_cells((&shape, is_const), &result.extent))
            .transpose()?;
        let (mut cells, mut signature) = (Vec::new(), Vec::new());
        let body = self.scoped(|lowering| {
            for parameter in parameters {
                let (shape, is_const) = lowering.declared_shape(parameter)?;
                let Variable { name, is_reference, .. } = parameter;
                let cell = match is_reference {
                    true => lowering.local(&Shape::Int(None), true, &name.extent)?,
                    false => lowering.data_cells((&shape, is_const), &name.extent)?,
                };
                let reference =
                    if *is_reference { Reference::Through(cell) } else { Reference::Fixed(cell) };
                cells.push(cell);
                signature.push((shape.clone(), *is_reference, is_const));
                lowering.define(name, Symbol::Object(Object { reference, shape, is_const }))?;
            }
            let object = |cell| Object {
                reference: Reference::Fixed(cell),
                shape: shape.clone(),
                is_const: false,
            };
            lowering.statement(body, &Body { result: result.map(object), is_in_loop: false })
        })?;
        let own = first..self.program.cells.next_idx();
        let callable = Callable {
            id: self.program.functions.push(code::Function {
                parameters: cells,
                result,
                cells: own,
                body,
            }),
            parameters: signature,
            result: shape,
            has_effects: self.effects.on_model,
            assigns_arguments: self.effects.on_arguments,
            depth: self.deepest,
        };
        self.define(name, Symbol::Function(Rc::new(callable)))
    }

    /// New cells for a function's result, parameter or local variable, which must hold integers
    /// only.
    fn data_cells(&mut self, (shape, is_const): (&Shape, bool), extent: &Extent) -> Parsed<CellId> {
        match self.is_data(shape) {
            true => self.local(shape, is_const, extent),
            false => self.source.fail(
                extent,
                "a function has no clocks or channels of its own: pass them with `&`",
            ),
        }
    }

    fn statement(&mut self, statement: &Statement, body: &Body) -> Parsed<Step> {
        let looping = Body { result: body.result.clone(), is_in_loop: true };
        self.depth += 1;
        let step = match statement {
            Statement::Declare(declarations) => Step::Block(
                declarations.iter().map(|it| self.local_declaration(it)).collect::<Parsed<_>>()?,
            ),
            Statement::Do(expression) => Step::Do(self.effect(expression)?),
            Statement::Block(statements) => Step::Block(self.scoped(|lowering| {
                statements.iter().map(|it| lowering.statement(it, body)).collect()
            })?),
            Statement::If(branches) => {
                let branch = |(condition, then): &(Option<Expression>, Statement)| {
                    Ok((
                        self.test(condition.as_ref())?,
                        self.scoped(|it| it.statement(then, body))?,
                    ))
                };
                Step::If(branches.iter().map(branch).collect::<Parsed<_>>()?)
            }
            Statement::Loop { test, tests_first, body, step } => Step::Loop {
                test: self.test(test.as_ref())?,
                tests_first: *tests_first,
                body: Box::new(self.scoped(|it| it.statement(body, &looping))?),
                step: Code::Sequence(step.iter().map(|it| self.effect(it)).collect::<Parsed<_>>()?),
            },
            Statement::Each(binder, body) => self.scoped(|lowering| {
                Ok(Step::Each(
                    lowering.bind(binder)?,
                    Box::new(lowering.statement(body, &looping)?),
                ))
            })?,
            Statement::Assert(condition) => {
                Step::Assert(self.integer(condition)?, self.site(&condition.extent))
            }
            Statement::Break(extent) | Statement::Continue(extent) if !body.is_in_loop => {
                return self.source.fail(extent, "this is not in a loop");
            }
            Statement::Break(_) => Step::Break,
            Statement::Continue(_) => Step::Continue,
            Statement::Return(value, extent) => match (value, body.result.clone()) {
                (None, None) => Step::Return,
                (Some(value), Some(result)) => {
                    Step::Block(vec![self.store(result, value, extent)?, Step::Return])
                }
                (None, Some(_)) => {
                    return self.source.fail(extent, "this function must return a value");
                }
                (Some(_), None) => {
                    return self.source.fail(extent, "a `void` function returns no value");
                }
            },
        };
        self.depth -= 1;
        Ok(step)
    }

    fn test(&mut self, condition: Option<&Expression>) -> Parsed<Code> {
        condition.map_or(Ok(Code::Constant(1)), |it| self.integer(it))
    }

    fn store(&mut self, target: Object, value: &Expression, extent: &Extent) -> Parsed<Step> {
        Ok(match self.assignment(target, (None, false), value, extent)? {
            Operand::Value(code, _) | Operand::Effect(code) => Step::Do(code),
            Operand::Object(_) => Step::Block(Vec::new()),
        })
    }

    fn local_declaration(&mut self, declaration: &Declaration) -> Parsed<Step> {
        let variable = match declaration {
            Declaration::Variable(variable) => variable,
            Declaration::Function(function) => {
                return self
                    .source
                    .fail(&function.name.extent, "a function cannot be declared in another");
            }
            other => return self.declare(other).map(|()| Step::Block(Vec::new())),
        };
        let (shape, is_const) = self.declared_shape(variable)?;
        let extent = &variable.name.extent;
        let is_listed = |it: &&Expression| is_const || matches!(it.form, Form::List(_));
        let codes = variable
            .value
            .as_ref()
            .filter(is_listed)
            .map(|it| self.initialisers(&shape, it))
            .transpose()?;
        let known =
            |code: &Code| if let Code::Constant(value) = code { Some(*value) } else { None };
        // A constant may size an array further on.
        if let Some(values) =
            codes.as_ref().filter(|_| is_const).and_then(|it| it.iter().map(known).collect())
        {
            return self
                .create(variable, (shape, true), Some(values))
                .map(|()| Step::Block(Vec::new()));
        }
        let first = self.data_cells((&shape, is_const), extent)?;
        let object = Object { reference: Reference::Fixed(first), shape, is_const };
        let whole = extent.start..variable.value.as_ref().map_or(extent.end, |it| it.extent.end);
        let site = self.site(&whole);
        let assign = |(position, value): (usize, Code)| {
            let (target, value) = (Reference::Fixed(first + position), Box::new(value));
            Step::Do(Code::Assign { target, operator: None, value, gives_old: false, site })
        };
        let step = match (codes, &variable.value) {
            (Some(codes), Some(Expression { form: Form::List(_), .. })) => {
                Step::Block(codes.into_iter().enumerate().map(assign).collect())
            }
            (_, Some(value)) => self.store(object.clone(), value, &whole)?,
            (_, None) => Step::Clear(first, object.shape.size()),
        };
        self.define(&variable.name, Symbol::Object(object)).map(|()| step)
    }

    pub(super) fn call(
        &mut self,
        name: &Name,
        arguments: &[Expression],
        extent: &Extent,
    ) -> Parsed<Operand> {
        let callable = match (self.scopes.find(&name.text), name.text.as_str(), arguments) {
            (Some(Symbol::Function(callable)), ..) => callable.clone(),
            (Some(_), text, _) => {
                return self.source.fail(&name.extent, format_args!("`{text}` is not a function"));
            }
            (None, "abs", [argument]) => return self.absolute(argument, extent),
            (None, text, _)
                if text.starts_with("random_") || OF_DOUBLES.split(' ').any(|it| it == text) =>
            {
                return self.source.refuse(&name.extent, "doubles, and functions of them,");
            }
            (None, text, _) => return self.undeclared(text, &name.extent),
        };
        if arguments.len() != callable.parameters.len() {
            let wanted = counted(callable.parameters.len(), "argument");
            return self.source.fail(
                extent,
                format_args!("`{}` takes {wanted}, not {}", name.text, arguments.len()),
            );
        }
        self.nested(extent, callable.depth, |_| Ok(()))?;
        self.effects.on_model |= callable.has_effects;
        let mut passed = Vec::new();
        for (argument, (shape, is_reference, is_const)) in
            arguments.iter().zip(&callable.parameters)
        {
            passed.push(match is_reference {
                false if shape.is_integer() => Argument::Scalar(self.integer(argument)?),
                false => Argument::Copy(self.object_like(argument, shape)?.reference, shape.size()),
                true if *is_const && shape.is_integer() => {
                    Argument::Address(self.readable(argument, shape, extent)?, 1, false)
                }
                true => {
                    let object = self.object_like(argument, shape)?;
                    let is_assigned = !is_const && callable.assigns_arguments;
                    if is_assigned {
                        self.note_assignment(&object, &argument.extent)?;
                    }
                    Argument::Address(object.reference, shape.size(), is_assigned)
                }
            });
        }
        let site = self.site(extent);
        let call = Code::Call(callable.id, passed, site);
        let shape = callable.result.clone();
        Ok(match self.program.functions[callable.id].result {
            None => Operand::Effect(call),
            Some(_) if !shape.is_compound() => Operand::Value(call, Timing::None),
            // The next call would overwrite the result, so each call has its own copy.
            Some(result) => {
                let own = Reference::Fixed(self.local(&shape, true, extent)?);
                let copy = Code::Copy {
                    target: own.clone(),
                    source: Reference::Fixed(result),
                    size: shape.size(),
                    site,
                };
                let reference =
                    Reference::After(Box::new(Code::Sequence(vec![call, copy])), Box::new(own));
                Operand::Object(Object { reference, shape, is_const: true })
            }
        })
    }

    /// Where a `const &` parameter finds the integer `argument`: in the variable itself, which the
    /// function may assign under another name, or else in a copy of the value.
    fn readable(
        &mut self,
        argument: &Expression,
        shape: &Shape,
        extent: &Extent,
    ) -> Parsed<Reference> {
        let value = match self.operand(argument)? {
            Operand::Object(object) if object.shape.fits(shape) => return Ok(object.reference),
            other => Box::new(self.condition_of(other, &argument.extent)?.0),
        };
        let (cell, site) = (Reference::Fixed(self.local(shape, true, extent)?), self.site(extent));
        let copy =
            Code::Assign { target: cell.clone(), operator: None, value, gives_old: false, site };
        Ok(Reference::After(Box::new(copy), Box::new(cell)))
    }

    /// `abs( x )`, as the greater of `x` and `-x`.
    fn absolute(&mut self, argument: &Expression, extent: &Extent) -> Parsed<Operand> {
        let (cell, site) = (self.local(&Shape::Int(None), true, extent)?, self.site(extent));
        let (target, value) = (Reference::Fixed(cell), Box::new(self.integer(argument)?));
        let kept =
            Code::Assign { target: target.clone(), operator: None, value, gives_old: false, site };
        let negated = Code::Binary(
            CodeOperator::Subtract,
            Box::new([Code::Constant(0), Code::Read(target)]),
            site,
        );
        Ok(Operand::Value(
            Code::Binary(CodeOperator::Maximum, Box::new([kept, negated]), site),
            Timing::None,
        ))
    }

    /// Notes that the code assigns to `object`, which must not be constant.
    pub(super) fn note_assignment(&mut self, object: &Object, extent: &Extent) -> Parsed<()> {
        if object.is_const {
            return self
                .source
                .fail(extent, format_args!("`{}` is constant", self.source.quoted(extent)));
        }
        let mut references = vec![&object.reference];
        while let Some(reference) = references.pop() {
            match reference {
                Reference::Fixed(cell) => {
                    self.effects.on_model |= self.program.cells[*cell].role != Role::Local
                }
                Reference::Through(_) => self.effects.on_arguments = true,
                Reference::Field(inner, _)
                | Reference::Element { array: inner, .. }
                | Reference::After(_, inner) => {
                    references.push(inner);
                }
                Reference::Choice(_, both) => references.extend(both.iter()),
            }
        }
        Ok(())
    }
}
