//! What expressions and statements do.

use super::Program;
use super::code::{
    Argument, CellId, CodeOperator, Expression, Fold, FunctionId, IntegerSpan, Reference, Role,
    SiteId, Statement,
};
use super::paths::{CodeRun, Halt, explore, within};
use super::value::{self, Value};
use crate::logic::{Relation, Term};

/// Why an expression has no value before the model runs.
pub(in crate::model) enum NotConstant {
    ReadsVariable,
    /// Evaluating it meets a mistake, which this describes.
    Invalid(String),
}

/// The value of `expression`, which may read constants and call functions.
pub(in crate::model) fn constant(
    program: &Program,
    expression: &Expression,
    site: SiteId,
    steps: &mut usize,
) -> Result<i32, NotConstant> {
    let path = explore((program, None), (site, steps), |run| run.evaluate(expression)).pop();
    match path.map(|mut it| (it.result, it.mistakes.pop())) {
        Some((Some(Value::Known(value)), _)) => Ok(value),
        Some((_, Some(mistake))) => Err(NotConstant::Invalid(mistake.what)),
        _ => Err(NotConstant::ReadsVariable),
    }
}

/// Where control goes after a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    Next,
    Break,
    Continue,
    Return,
}

/// `, 7,` to put after the name of a value, if it is known.
fn apposition(value: &Value) -> String {
    if let Value::Known(value) = value { format!(", {value},") } else { String::new() }
}

impl CodeRun<'_> {
    pub(super) fn evaluate(&mut self, expression: &Expression) -> Result<Value, Halt> {
        match expression {
            Expression::Constant(value) => Ok(Value::Known(*value)),
            Expression::Read(reference) => self.locate(reference).and_then(|it| self.read(it)),
            Expression::Not(inner) => Ok(self.evaluate(inner)?.truth().not().into()),
            Expression::Binary(operator, operands, site) => {
                let (left, right) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                self.apply(*operator, left, right, *site)
            }
            Expression::Junction(fold, parts) => self.fold(*fold, parts, Self::evaluate),
            Expression::Quantified(fold, counter, body) => {
                self.fold(*fold, self.program.cells[*counter].span.values(), |run, value| {
                    run.step()?;
                    run.written.insert(*counter, Value::Known(value));
                    run.evaluate(body)
                })
            }
            Expression::Choice(parts) => {
                let is_first = self.holds(&parts[0])?;
                self.evaluate(&parts[if is_first { 1 } else { 2 }])
            }
            Expression::Assign { target, operator, value, gives_old, site } => {
                let (cell, mut value) = (self.locate(target)?, self.evaluate(value)?);
                let old = operator.map(|_| self.read(cell)).transpose()?;
                if let Some((operator, old)) = operator.zip(old.clone()) {
                    value = self.apply(operator, old, value, *site)?;
                }
                let new = self.assign(cell, value, *site)?;
                Ok(old.filter(|_| *gives_old).unwrap_or(new))
            }
            Expression::Copy { target, source, size, site } => {
                let (target, values) = (self.locate(target)?, self.read_all(source, *size)?);
                self.assign_all(target, values, *site).map(|()| Value::Known(0))
            }
            Expression::Same(left, right, size) => {
                let pairs =
                    self.read_all(left, *size)?.into_iter().zip(self.read_all(right, *size)?);
                Ok(Term::and(pairs.map(|(a, b)| a.number().equals(&b.number()))).into())
            }
            Expression::Call(function, arguments, site) => self.call(*function, arguments, *site),
            Expression::Sequence(parts) => {
                parts.iter().try_fold(Value::Known(0), |_, part| self.evaluate(part))
            }
        }
    }

    fn holds(&mut self, condition: &Expression) -> Result<bool, Halt> {
        self.evaluate(condition).and_then(|it| self.decide(&it))
    }

    /// The cell to which `reference` leads. An open index forks the run, once for each element.
    pub(super) fn locate(&mut self, reference: &Reference) -> Result<CellId, Halt> {
        match reference {
            Reference::Fixed(cell) => Ok(*cell),
            Reference::Through(cell) => match self.read(*cell)? {
                Value::Known(address) => Ok(CellId::from_raw(address.cast_unsigned())),
                Value::Open(_) => Err(Halt),
            },
            Reference::Field(whole, offset) => Ok(self.locate(whole)? + *offset),
            Reference::Element { array, index, indices, stride, site } => {
                let (first, index) = (self.locate(array)?, self.evaluate(index)?);
                self.require_within(&index, *indices, *site, "the index")?;
                let position = self.known(&index, *indices)?.abs_diff(indices.low);
                Ok(first + position as usize * stride)
            }
            Reference::Choice(condition, both) => {
                let is_first = self.holds(condition)?;
                self.locate(&both[usize::from(!is_first)])
            }
            Reference::After(expression, result) => {
                self.evaluate(expression).and_then(|_| self.locate(result))
            }
        }
    }

    fn require_within(
        &mut self,
        value: &Value,
        span: IntegerSpan,
        site: SiteId,
        subject: &str,
    ) -> Result<(), Halt> {
        if matches!(value, Value::Known(value) if span.contains(*value)) {
            return Ok(());
        }
        self.require(&within(&value.number(), span), site, |text| {
            format!("{subject} in `{text}`{} is outside the range {span}", apposition(value))
        })
    }

    fn read_all(&mut self, reference: &Reference, size: usize) -> Result<Vec<Value>, Halt> {
        let first = self.locate(reference)?;
        (0..size).map(|offset| self.step().and_then(|()| self.read(first + offset))).collect()
    }

    /// Assigns `value` to a cell, where a value outside its range is a mistake. Gives the value
    /// that the cell has afterwards.
    fn assign(&mut self, id: CellId, mut value: Value, site: SiteId) -> Result<Value, Halt> {
        let cell = &self.program.cells[id];
        if matches!(cell.role, Role::Clock(_)) {
            self.require(&value.number().compare(Relation::Ge, &0.into()), site, |text| {
                format!("`{text}` sets a clock to a negative value")
            })?;
        } else if cell.is_bool {
            value = value.truth().into();
        } else {
            self.require_within(&value, cell.span, site, "the value")?;
        }
        self.set(id, value.clone());
        Ok(value)
    }

    fn assign_all(&mut self, first: CellId, values: Vec<Value>, site: SiteId) -> Result<(), Halt> {
        let mut values = values.into_iter().enumerate();
        values.try_for_each(|(offset, value)| self.assign(first + offset, value, site).map(drop))
    }

    fn apply(
        &mut self,
        operator: CodeOperator,
        left: Value,
        mut right: Value,
        site: SiteId,
    ) -> Result<Value, Halt> {
        match operator {
            CodeOperator::Divide | CodeOperator::Remainder => {
                self.require(&right.truth(), site, |text| format!("`{text}` divides by zero"))?;
            }
            CodeOperator::ShiftLeft | CodeOperator::ShiftRight => {
                self.require(&right.number().compare(Relation::Ge, &0.into()), site, |text| {
                    format!("`{text}` shifts by a negative count")
                })?;
                right = Value::Known(self.known(&right, IntegerSpan { low: 0, high: 32 })?.min(32));
            }
            _ => {}
        }
        if let (Value::Known(left), Value::Known(right)) = (&left, &right) {
            return Ok(Value::Known(value::on_known(operator, *left, *right)));
        }
        let mut result = value::on_open(operator, [&left, &right], |it| self.settled(it));
        let may_overflow = matches!(operator, CodeOperator::Multiply | CodeOperator::ShiftLeft);
        if may_overflow && !self.settled(&within(&result, IntegerSpan::ANY)).is_true() {
            result = value::wrapped(&result);
        }
        self.work_on(&result)?;
        if result.is_too_large() {
            return Err(
                self.halt(site, |text| format!("`{text}` grows beyond the limit on a term"))
            );
        }
        Ok(result.into())
    }

    /// The conjunction, the disjunction or the sum of `parts`. The first two stop early, as in C,
    /// but do not fork: in `c > 2 && f()`, where `c` is a clock, `f()` runs under the assumption
    /// `c > 2`.
    fn fold<Part>(
        &mut self,
        fold: Fold,
        parts: impl IntoIterator<Item = Part>,
        evaluate: impl Fn(&mut Self, Part) -> Result<Value, Halt>,
    ) -> Result<Value, Halt> {
        if fold == Fold::Sum {
            return parts.into_iter().try_fold(Value::Known(0), |sum, part| {
                let value = evaluate(self, part)?;
                self.apply(CodeOperator::Add, sum, value, self.site)
            });
        }
        let signed = |formula: Term| if fold == Fold::All { formula } else { formula.not() };
        let mut goes_on = Term::from(true);
        for part in parts {
            let value = match goes_on.as_bool() {
                Some(false) => break,
                Some(true) => Some(evaluate(self, part)?),
                None => self.assuming(&goes_on, |run| evaluate(run, part))?,
            };
            goes_on = Term::and([goes_on, value.map_or(false.into(), |it| signed(it.truth()))]);
        }
        Ok(signed(goes_on).into())
    }

    fn call(
        &mut self,
        id: FunctionId,
        arguments: &[Argument],
        site: SiteId,
    ) -> Result<Value, Halt> {
        let function = &self.program.functions[id];
        self.step()?;
        // An argument may call the same function, so none is passed before all are known.
        let values = arguments.iter().map(|argument| match argument {
            Argument::Scalar(expression) => self.evaluate(expression).map(|it| vec![it]),
            Argument::Copy(source, size) => self.read_all(source, *size),
            Argument::Address(reference, ..) => {
                self.locate(reference).map(|it| vec![Value::Known(it.raw().cast_signed())])
            }
        });
        let values: Vec<Vec<Value>> = values.collect::<Result<_, _>>()?;
        for (parameter, values) in function.parameters.iter().zip(values) {
            self.assign_all(*parameter, values, site)?;
        }
        let caller = std::mem::replace(&mut self.site, site);
        let flow = self.execute(&function.body);
        self.site = caller;
        self.release(&function.cells);
        match (function.result, flow?) {
            (None, _) => Ok(Value::Known(0)),
            (Some(result), Flow::Return) => self.read(result),
            (Some(_), _) => Err(self.halt(site, |text| format!("`{text}` returns no value"))),
        }
    }

    fn execute(&mut self, statement: &Statement) -> Result<Flow, Halt> {
        match statement {
            Statement::Do(expression) => drop(self.evaluate(expression)?),
            Statement::Clear(first, size) => {
                for offset in 0..*size {
                    self.step()?;
                    self.set(*first + offset, Value::Known(0));
                }
            }
            Statement::Block(statements) => {
                for statement in statements {
                    match self.execute(statement)? {
                        Flow::Next => {}
                        flow => return Ok(flow),
                    }
                }
            }
            Statement::If(branches) => {
                for (condition, branch) in branches {
                    if self.holds(condition)? {
                        return self.execute(branch);
                    }
                }
            }
            Statement::Loop { test, tests_first, body, step } => {
                let mut goes_on = !tests_first || self.holds(test)?;
                while goes_on {
                    if let Some(flow) = self.turn(body)? {
                        return Ok(flow);
                    }
                    goes_on = self.evaluate(step).and_then(|_| self.holds(test))?;
                }
            }
            Statement::Each(counter, body) => {
                for value in self.program.cells[*counter].span.values() {
                    self.set(*counter, Value::Known(value));
                    if let Some(flow) = self.turn(body)? {
                        return Ok(flow);
                    }
                }
            }
            Statement::Assert(condition, site) => {
                let holds = self.evaluate(condition)?.truth();
                self.require(&holds, *site, |text| format!("the assertion `{text}` fails"))?;
            }
            Statement::Break => return Ok(Flow::Break),
            Statement::Continue => return Ok(Flow::Continue),
            Statement::Return => return Ok(Flow::Return),
        }
        Ok(Flow::Next)
    }

    /// One turn of a loop. If that ends the loop, it gives where control goes.
    fn turn(&mut self, body: &Statement) -> Result<Option<Flow>, Halt> {
        self.step()?;
        Ok(match self.execute(body)? {
            Flow::Next | Flow::Continue => None,
            Flow::Break => Some(Flow::Next),
            Flow::Return => Some(Flow::Return),
        })
    }
}
