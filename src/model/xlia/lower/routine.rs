//! Calls. A routine is inlined where it is called, and any other name is a built-in operation.

use std::mem::{replace, take};

use super::Lowering;
use super::operation::FUNCTIONS;
use super::place::Place;
use super::queue::OPERATIONS;
use super::resolved_type::{Cell, Shape};
use super::run::Jump;
use super::value::Typed;
use crate::logic::{Term, Var};
use crate::model::xlia::syntax::{Argument, Call, Expression, Form, Routine, Variable};
use crate::model::xlia::tokens::{Parsed, Span};
use crate::text::counted;

/// What a call gives for a parameter.
enum Passed {
    Value(Typed),
    Reference(Place),
    /// Nothing, so the parameter has the value of its declaration.
    Default,
}

impl<'a> Lowering<'a> {
    /// Carries out a call, and gives its results.
    pub(super) fn call(&mut self, call: &'a Call<'a>, span: &Span) -> Parsed<Vec<Typed>> {
        let name = call.name.text;
        let is_built_in =
            [FUNCTIONS, OPERATIONS, &["newfresh"]].iter().any(|it| it.contains(&name));
        // A routine may have the name of a built-in operation, and still use that operation.
        let is_meant = |(_, routine): &(usize, &Routine<'_>)| {
            !is_built_in
                || routine.parameters.len() == call.arguments.len() && !self.is_within(routine)
        };
        if let Some((scope, routine)) = self.routine_of(call).filter(is_meant) {
            return self.inline(routine, scope, call, span);
        }
        if !is_built_in {
            let declared = self.scopes().flat_map(|it| it.1.routines.keys());
            let known = declared.chain(FUNCTIONS).chain(OPERATIONS).chain(&["newfresh"]).copied();
            return Err(self.tokens.undeclared("the routine ", call.name, known));
        }
        if let Some(label) = call.arguments.iter().find_map(|it| it.label) {
            return self.tokens.refuse(label.span(), format!("named arguments of `{name}`"));
        }
        let arguments = call.arguments.iter().map(|it| &it.value);
        let operands: Vec<_> = call.receiver.as_deref().into_iter().chain(arguments).collect();
        match operands.split_first() {
            _ if FUNCTIONS.contains(&name) => {
                let values =
                    operands.iter().map(|it| self.expression(it)).collect::<Parsed<Vec<_>>>()?;
                Ok(vec![self.function(name, &values, span.clone())?])
            }
            None => self.tokens.fail(span.clone(), format!("`{name}` needs a variable")),
            _ if name == "newfresh" => operands.iter().map(|it| self.renew(it)).collect(),
            Some((subject, rest)) => {
                Ok(self.collection_operation(name, subject, rest, span)?.into_iter().collect())
            }
        }
    }

    /// The routine that `call` names, and the scope that declares it.
    fn routine_of(&self, call: &Call<'_>) -> Option<(usize, &'a Routine<'a>)> {
        let find = |scope: usize| {
            Some((scope, *self.declared.scopes[scope].routines.get(call.name.text)?))
        };
        match call.receiver.as_ref().map(|it| &it.form) {
            None => self.scopes().find_map(|it| find(it.0)),
            Some(Form::Name(machine)) if self.named(machine.text).is_none() => {
                find(self.scope_of(machine.text)?)
            }
            Some(_) => None,
        }
    }

    /// Whether `routine` is being inlined at this point, so that a call of it would be recursion.
    fn is_within(&self, routine: &Routine<'_>) -> bool {
        self.position.calls.iter().any(|it| it.0.name.span() == routine.name.span())
    }

    /// `newfresh`: gives each cell of a place a value that the system chooses.
    fn renew(&mut self, written: &'a Expression<'a>) -> Parsed<Typed> {
        let place = self.target(written)?;
        let wording = self.tokens.wording(&place.span);
        let mut values = Vec::new();
        for (cell, first) in place.shape.cells(&wording).into_iter().zip(place.first_cells()) {
            let name = first.as_var().map_or("", Var::name);
            let name = if place.fixed().is_some() { name } else { &cell.name };
            let var = self.fresh_var(name, &cell);
            self.now.require(
                format!("{} is {}", cell.name, cell.scalar.of),
                cell.scalar.of.holds(&var.term()),
            );
            values.push(var.term());
            self.now.fresh.push(var);
        }
        self.now.require(format!("{wording} is a valid queue"), place.shape.is_tidy(&values));
        self.write(&place, &values)?;
        Ok(Typed::of(&place.shape, values, place.span))
    }

    /// `x_new` for the first fresh value of `x`, then `x_new2`, and so on.
    fn fresh_var(&mut self, name: &str, cell: &Cell) -> Var {
        let name = name.split('#').next().unwrap_or(name);
        let count = self.declared.fresh_counts.entry(name.to_owned()).or_default();
        let suffix = if *count == 0 { String::new() } else { (*count + 1).to_string() };
        *count += usize::from(!self.position.is_checking);
        Var::internal(format_args!("{name}_new{suffix}"), cell.scalar.of.sort)
    }

    /// Checks the routines of the present scope, whether or not they are called.
    pub(super) fn check_routines(&mut self) -> Parsed<()> {
        let mut routines: Vec<_> = self.scope().routines.values().copied().collect();
        routines.sort_by_key(|it| it.name.span().start);
        for routine in routines {
            let check = |this: &mut Self| {
                for (parameter, _) in &routine.parameters {
                    this.check_new_local(parameter.name, 0)?;
                    let shape = this.shape(&parameter.of)?;
                    this.add_local(parameter.name.text, &shape, &[]);
                }
                this.run_body(routine, &routine.name.span())?;
                this.now.event = None;
                Ok(())
            };
            self.check("", check)
                .map_err(|it| it.within(format_args!("routine {}", routine.name.text)))?;
        }
        Ok(())
    }

    /// Lowers the body of `routine` in place of `call`, and gives its results. The body sees the
    /// `scope` that declares it and its own parameters, but none of the caller's locals.
    fn inline(
        &mut self,
        routine: &'a Routine<'a>,
        scope: usize,
        call: &'a Call<'a>,
        span: &Span,
    ) -> Parsed<Vec<Typed>> {
        if self.is_within(routine) {
            let cause = format!("recursion is not supported: `{}` calls itself", call.name.text);
            return self.tokens.fail(call.name.span(), cause);
        }
        let passed = self.passed(routine, call, span)?;
        let callers = (replace(&mut self.position.scope, scope), take(&mut self.position.locals));
        let results = self.scoped(|this| {
            for ((parameter, _), passed) in routine.parameters.iter().zip(passed) {
                this.bind_parameter(parameter, passed)?;
            }
            this.unrolled(|this| this.run_body(routine, span))
        });
        (self.position.scope, self.position.locals) = callers;
        results
    }

    /// Evaluates the arguments of `call`, in the order of the parameters.
    fn passed(
        &mut self,
        routine: &'a Routine<'a>,
        call: &'a Call<'a>,
        span: &Span,
    ) -> Parsed<Vec<Passed>> {
        let parameters: Vec<_> = routine.parameters.iter().map(|it| &it.0).collect();
        let arguments = self.matched(&call.arguments, &parameters, call.name)?;
        let pass =
            |(argument, (parameter, is_reference)): (Option<&'a _>, &(Variable<'_>, bool))| {
                match argument.map(|it: &'a Argument<'a>| &it.value) {
                    Some(value) if *is_reference => self.target(value).map(Passed::Reference),
                    Some(value) => self.expression(value).map(Passed::Value),
                    None if parameter.value.is_some() => Ok(Passed::Default),
                    None => {
                        let cause = format!("this gives no value to `{}`", parameter.name.text);
                        self.tokens.fail(span.clone(), cause)
                    }
                }
            };
        arguments.into_iter().zip(&routine.parameters).map(pass).collect()
    }

    /// Declares a parameter: a local variable, or another name for the place that it refers to.
    fn bind_parameter(&mut self, parameter: &'a Variable<'a>, passed: Passed) -> Parsed<()> {
        let (name, shape) = (parameter.name.text, self.shape(&parameter.of)?);
        let value = match &passed {
            Passed::Default => return self.declare_local(parameter).map(drop),
            Passed::Value(value) => value.clone(),
            Passed::Reference(place) => self.value_at(place)?,
        };
        let cells = self.fitted(&value, &shape, &format!("`{name}`"))?;
        let Passed::Reference(place) = passed else {
            self.add_local(name, &shape, &cells);
            return Ok(());
        };
        let sorts =
            |it: &Shape| it.cells("").iter().map(|it| it.scalar.of.sort).collect::<Vec<_>>();
        if !place.shape.is_like(&shape) || sorts(&place.shape) != sorts(&shape) {
            let cause = format!("`{name}` is a reference, so this must have the same type");
            return self.tokens.fail(place.span, cause);
        }
        self.add_reference(name, place);
        Ok(())
    }

    /// Runs the body of a routine whose parameters are declared, and gives its results.
    fn run_body(&mut self, routine: &'a Routine<'a>, span: &Span) -> Parsed<Vec<Typed>> {
        let mut results = Vec::new();
        for result in &routine.results {
            self.check_new_local(result.name, 0)?;
            results.push(self.declare_local(result)?);
        }
        self.position.calls.push((routine, results.clone()));
        self.block(&routine.body)?;
        self.position.calls.pop();
        if routine.results.iter().any(|it| it.name.text.is_empty() && it.value.is_none()) {
            let what = format!("the routine `{}` ends without a result", routine.name.text);
            self.mistake(what, &routine.name.span(), true.into());
            self.now.is_over |= !self.now.exits.is_empty();
        }
        self.land(Jump::Return, span)?;
        let mut values = Vec::new();
        for result in results {
            let mut cells = self.cells(&Place::of(result.clone(), span.clone()))?;
            if self.position.is_checking {
                // Its loops were not run, so of its result only the type is known.
                cells = result.cells.iter().map(|it| self.placeholder(it.sort())).collect();
            }
            values.push(Typed::of(&result.shape, cells, span.clone()));
        }
        Ok(values)
    }

    /// `return`, with a value for each result or with none.
    pub(super) fn leave_routine(
        &mut self,
        written: &'a [Expression<'a>],
        span: &Span,
    ) -> Parsed<()> {
        let Some((routine, results)) = self.position.calls.last().cloned() else { return Ok(()) };
        let are_named =
            routine.results.iter().all(|it| !it.name.text.is_empty() || it.value.is_some());
        if written.len() != results.len() && !(written.is_empty() && are_named) {
            let (name, wanted) = (routine.name.text, counted(results.len(), "result"));
            return self
                .tokens
                .fail(span.clone(), format!("`{name}` has {wanted}, not {}", written.len()));
        }
        let values = written.iter().map(|it| self.expression(it)).collect::<Parsed<Vec<_>>>()?;
        for (result, value) in results.into_iter().zip(values) {
            let place = format!("the result of `{}`", routine.name.text);
            let cells = self.fitted(&value, &result.shape, &place)?;
            self.write(&Place::of(result, value.span), &cells)?;
        }
        self.now.exit(Jump::Return, Term::from(true));
        Ok(())
    }
}
