//! Evaluates expressions to terms, from left to right. An operand that `&&`, `||`, `=>` or `?:`
//! leaves unevaluated makes no mistake and has no effect.

use super::Lowering;
use super::merge::{choose, either};
use super::resolved_type::Class;
use super::value::{Content, Typed};
use crate::logic::{Term, Value};
use crate::model::xlia::syntax::{Expression, Form};
use crate::model::xlia::tokens::{Parsed, Span, Token};

impl<'a> Lowering<'a> {
    pub(super) fn expression(&mut self, written: &'a Expression<'a>) -> Parsed<Typed> {
        self.deeper(&written.span, |this| this.evaluated(written))
    }

    /// The value of an expression that must be true or false.
    pub(super) fn condition(&mut self, written: &'a Expression<'a>) -> Parsed<Term> {
        let value = self.expression(written)?;
        self.truth(&value)
    }

    fn evaluated(&mut self, written: &'a Expression<'a>) -> Parsed<Typed> {
        let span = written.span.clone();
        match &written.form {
            Form::Literal(value) => {
                let class = match value {
                    Value::Bool(_) => Class::Truth,
                    Value::Number(_) => Class::Number,
                    Value::String(_) => Class::Text,
                };
                Ok(Typed::new(value.clone().into(), class, span))
            }
            Form::Name(_) | Form::Selection(..) => {
                self.place(written).and_then(|it| self.value_at(&it))
            }
            Form::Parenthesised(inner) => Ok(Typed { span, ..self.expression(inner)? }),
            Form::Unary(sign, operand) => {
                let operand = self.expression(operand)?;
                Ok(match sign.text {
                    "-" => Typed::new(self.number(&operand)?.negative(), Class::Number, span),
                    "+" => Typed::new(self.number(&operand)?, Class::Number, span),
                    _ => Typed::new(self.truth(&operand)?.not(), Class::Truth, span),
                })
            }
            Form::Chain(first, rest) => match rest[0].0.text {
                "&&" | "and" | "||" | "or" | "=>" | "implies" => {
                    self.short_circuit(first, rest, span)
                }
                _ => {
                    let first = self.expression(first)?;
                    let rest = rest.iter().map(|(sign, it)| Ok((*sign, self.expression(it)?)));
                    let rest = rest.collect::<Parsed<Vec<_>>>()?;
                    self.operation(&first, &rest, span)
                }
            },
            Form::Choice(operands) => self.choice(operands, span),
            Form::Call(call) => match <[Typed; 1]>::try_from(self.call(call, &span)?) {
                Ok([result]) => Ok(result),
                Err(results) => {
                    let what = if results.is_empty() { "no result" } else { "several results" };
                    self.tokens.fail(span, format!("`{}` has {what}", call.name.text))
                }
            },
            Form::List(items) => {
                let mut values = Vec::new();
                for item in items {
                    values.push((
                        item.label.map(|it| it.text.to_owned()),
                        self.expression(&item.value)?,
                    ));
                }
                Ok(Typed { content: Content::List(values), span, parts: Vec::new() })
            }
            Form::Quantified(keyword, binders, body) => {
                let formula = self.quantified(keyword.text == "forall", binders, body)?;
                Ok(Typed::new(self.bounded(formula, &span)?, Class::Truth, span))
            }
        }
    }

    /// Operands that are joined by `&&`, by `||` or by `=>`.
    fn short_circuit(
        &mut self,
        first: &'a Expression<'a>,
        rest: &'a [(Token<'a>, Expression<'a>)],
        span: Span,
    ) -> Parsed<Typed> {
        let is_conjunction = ["&&", "and"].contains(&rest[0].0.text);
        let is_implication = ["=>", "implies"].contains(&rest[0].0.text);
        if let Some((second, _)) = rest.get(1).filter(|_| is_implication) {
            return self.tokens.fail(second.span(), "say what comes first, with parentheses");
        }
        let value = self.expression(first)?;
        let truth = self.truth(&value)?;
        let mut terms = vec![if is_implication { truth.not() } else { truth }];
        let (mut parts, mut before) = (value.parts, first.span.clone());
        for (_, operand) in rest {
            if self.uses_known_values() && terms[terms.len() - 1].as_bool() == Some(!is_conjunction)
            {
                break;
            }
            let is_open = || match is_conjunction {
                true => Term::and(terms.iter().cloned()),
                false => Term::or(terms.iter().cloned()).not(),
            };
            let value = self.only_if(is_open, &before, |this| this.expression(operand))?;
            terms.push(self.truth(&value)?);
            parts.extend(value.parts);
            before.end = operand.span.end;
        }
        let term = if is_conjunction { Term::and(terms) } else { Term::or(terms) };
        let whole = Typed::new(self.bounded(term, &span)?, Class::Truth, span);
        Ok(if is_conjunction { Typed { parts, ..whole } } else { whole })
    }

    fn choice(
        &mut self,
        [test, then, otherwise]: &'a [Expression<'a>; 3],
        span: Span,
    ) -> Parsed<Typed> {
        let condition = self.condition(test)?;
        if let Some(truth) = condition.as_bool().filter(|_| self.uses_known_values()) {
            return self.expression(if truth { then } else { otherwise });
        }
        let (first, then) = self.fork(Some(&condition), |this| this.expression(then))?;
        let (second, otherwise) =
            self.fork(Some(&condition.not()), |this| this.expression(otherwise))?;
        self.join(&condition, [first, second], &test.span, &span)?;
        let (then, otherwise, shape) = self.alike(&then, &otherwise)?;
        let pick = if self.position.is_unrolling { choose } else { either };
        let cells =
            then.iter().zip(&otherwise).map(|(a, b)| self.bounded(pick(&condition, a, b), &span));
        Ok(Typed::of(&shape, cells.collect::<Parsed<_>>()?, span))
    }
}
