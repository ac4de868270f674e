//! Evaluation, for when every variable that matters has a value. It gives what substitution would,
//! without building any term.

use std::borrow::Cow;

use super::{Node, Number, Term, Value, Var};

/// The value of a variable, if it has one.
pub(crate) trait Lookup<'a>: Fn(&Var) -> Option<&'a Value> {}

impl<'a, F: Fn(&Var) -> Option<&'a Value>> Lookup<'a> for F {}

impl Term {
    /// `None` where a value is missing, and for quantifiers and divisions by zero.
    pub(crate) fn evaluate<'a>(&'a self, lookup: &impl Lookup<'a>) -> Option<Cow<'a, Value>> {
        Some(match self.node() {
            Node::Const(value) => Cow::Borrowed(value),
            Node::Var(var) => Cow::Borrowed(lookup(var)?),
            Node::Ite(condition, then, otherwise) => {
                if condition.holds(lookup)? { then } else { otherwise }.evaluate(lookup)?
            }
            Node::Sum(..) | Node::Apply(..) | Node::Floor(_) => {
                Cow::Owned(Value::Number(self.number(lookup)?.into_owned()))
            }
            _ => Cow::Owned(Value::Bool(self.holds(lookup)?)),
        })
    }

    /// As [`Term::evaluate`], for a formula.
    pub(crate) fn holds<'a>(&'a self, lookup: &impl Lookup<'a>) -> Option<bool> {
        match self.node() {
            Node::Compare(form, relation, bound) => {
                Some(relation.holds(&*form.number(lookup)?, bound))
            }
            Node::Same(left, right) => Some(left.evaluate(lookup)? == right.evaluate(lookup)?),
            Node::Not(inner) => Some(!inner.holds(lookup)?),
            Node::And(children) => junction(children, false, lookup),
            Node::Or(children) => junction(children, true, lookup),
            Node::Const(_) | Node::Var(_) | Node::Ite(..) => {
                Some(*self.evaluate(lookup)? == Value::Bool(true))
            }
            _ => None,
        }
    }

    fn number<'a>(&'a self, lookup: &impl Lookup<'a>) -> Option<Cow<'a, Number>> {
        Some(Cow::Owned(match self.node() {
            Node::Sum(parts, constant) => {
                let mut sum = constant.clone();
                for (part, by) in parts {
                    let part = part.number(lookup)?;
                    sum = if by.is_one() { sum + &part } else { sum + &(by * &part) };
                }
                sum
            }
            Node::Floor(inner) => inner.number(lookup)?.floor(),
            Node::Apply(operator, left, right) => {
                let (left, right) =
                    (left.number(lookup)?.into_owned(), right.number(lookup)?.into_owned());
                Term::apply(*operator, &left.into(), &right.into()).as_number()?.clone()
            }
            _ => match self.evaluate(lookup)? {
                Cow::Borrowed(Value::Number(number)) => return Some(Cow::Borrowed(number)),
                Cow::Owned(Value::Number(number)) => number,
                _ => return None,
            },
        }))
    }
}

/// One child with the value `decisive` settles the junction, even if another has no value.
fn junction<'a>(children: &'a [Term], decisive: bool, lookup: &impl Lookup<'a>) -> Option<bool> {
    let mut result = Some(!decisive);
    for child in children {
        match child.holds(lookup) {
            Some(truth) if truth == decisive => return Some(decisive),
            Some(_) => {}
            None => result = None,
        }
    }
    result
}
