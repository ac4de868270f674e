//! Terms compiled for packed stores: each variable is a position, and each constant a word.

use super::{Ticks, Word};
use crate::logic::{Bindings, Node, Number, Operator, Relation, Term, Var};
use crate::symbolic::evaluator::position;

/// A larger term is not compiled. Its shared parts would each be copied.
const MAX_SIZE: usize = 20_000;

/// A compiled term.
#[derive(Debug)]
pub(crate) enum Code {
    Constant(Word),
    /// The variable at this position of the store.
    Variable(usize),
    /// The value at this position of the event.
    Argument(usize),
    /// The instant of the step.
    Now,
    /// Whole multiples of the parts, plus a constant.
    Sum(Box<[(Code, i64)]>, Ticks),
    /// A number over a positive divisor.
    Fraction(Box<Code>, i64),
    /// A number over a positive divisor, rounded down.
    Floor(Box<Code>, i64),
    Apply(Operator, Box<[Code; 2]>),
    Compare(Box<Code>, Relation, Ticks),
    Same(Box<[Code; 2]>),
    Not(Box<Code>),
    All(Box<[Code]>),
    Any(Box<[Code]>),
    /// A condition, and the two values between which it chooses.
    Choice(Box<[Code; 3]>),
    /// What has no value in a packed store, such as a fresh value or a quantifier.
    Opaque,
}

/// The variables that the terms of one edge may read.
#[derive(Clone, Copy)]
pub(crate) struct ReadableVariables<'a> {
    /// Those of the store, sorted.
    pub(crate) variables: &'a [Var],
    pub(crate) arguments: &'a [Var],
    pub(crate) now: &'a Var,
}

/// For each variable of the store after an edge, its value over the store before.
#[derive(Debug)]
pub(crate) struct Assignment(pub(super) Box<[Source]>);

/// Most variables keep their value, and an array has many, so that case is kept small.
#[derive(Debug)]
pub(super) enum Source {
    Kept(usize),
    Computed(Box<Code>),
}

impl ReadableVariables<'_> {
    /// Compiles `term`. A part that cannot be compiled becomes [`Code::Opaque`], so a packed step
    /// gives up only if it has to evaluate that part.
    pub(crate) fn compile(&self, term: &Term) -> Code {
        (term.size() <= MAX_SIZE).then(|| self.code(term)).flatten().unwrap_or(Code::Opaque)
    }

    /// The simultaneous `updates`, after which the store has just the `live` variables.
    pub(crate) fn assignment(&self, updates: &Bindings, live: &[Var]) -> Assignment {
        let source = |var: &Var| match (updates.get(var), self.position(var)) {
            (Some(update), _) => Source::Computed(self.compile(update).into()),
            (None, Some(position)) => Source::Kept(position),
            (None, None) => Source::Computed(Code::Opaque.into()),
        };
        Assignment(live.iter().map(source).collect())
    }

    fn position(&self, var: &Var) -> Option<usize> {
        position(self.variables, var).filter(|it| self.variables[*it] == *var)
    }

    fn code(&self, term: &Term) -> Option<Code> {
        let each = |terms: &[Term]| terms.iter().map(|it| self.compile(it)).collect();
        Some(match term.node() {
            Node::Const(value) => Code::Constant(Word::of(value)?),
            Node::Var(var) if var == self.now => Code::Now,
            Node::Var(var) => match self.arguments.iter().position(|it| it == var) {
                Some(position) => Code::Argument(position),
                None => Code::Variable(self.position(var)?),
            },
            Node::Sum(..) => match self.over_a_divisor(term)? {
                (sum, 1) => sum,
                (sum, divisor) => Code::Fraction(sum.into(), divisor),
            },
            Node::Floor(inner) => {
                let (sum, divisor) = self.over_a_divisor(inner)?;
                Code::Floor(sum.into(), divisor)
            }
            Node::Apply(operator, left, right) => {
                Code::Apply(*operator, [left, right].map(|it| self.compile(it)).into())
            }
            Node::Compare(form, relation, bound) => match Ticks::of(bound) {
                Some(bound) => Code::Compare(self.compile(form).into(), *relation, bound),
                None => {
                    let by = bound.denominator();
                    let sum = Code::Sum([(self.compile(form), by.to_i64()?)].into(), Ticks(0));
                    Code::Compare(sum.into(), *relation, Ticks::of(&bound.numerator())?)
                }
            },
            Node::Same(left, right) => Code::Same([left, right].map(|it| self.compile(it)).into()),
            Node::Not(inner) => Code::Not(self.compile(inner).into()),
            Node::And(parts) => Code::All(each(parts)),
            Node::Or(parts) => Code::Any(each(parts)),
            Node::Ite(condition, then, otherwise) => {
                Code::Choice([condition, then, otherwise].map(|it| self.compile(it)).into())
            }
            Node::Quantified(..) => return None,
        })
    }

    /// `term` as a sum with whole coefficients, and what to divide that by.
    fn over_a_divisor(&self, term: &Term) -> Option<(Code, i64)> {
        let Node::Sum(parts, constant) = term.node() else { return Some((self.compile(term), 1)) };
        let unit = parts.iter().fold(constant.gcd(&Number::ONE), |unit, (_, by)| unit.gcd(by));
        let part = |(part, by): &(Term, Number)| Some((self.compile(part), (by / &unit).to_i64()?));
        let (divisor, constant) = (unit.denominator().to_i64()?, Ticks::of(&(constant / &unit))?);
        Some((Code::Sum(parts.iter().map(part).collect::<Option<_>>()?, constant), divisor))
    }
}
