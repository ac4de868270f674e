//! Partial evaluation: what is left of a guard once the values and the zone have had their say.
//!
//! Most guards are settled here, and no term is built for them. That is what keeps a step quick.

use smallvec::SmallVec;

use super::matrix::ZERO;
use super::zone::Zone;
use crate::logic::{Bounds, Node, Number, Relation, Sort, Term, Value, Var, VarKind};

/// A formula over symbols, in the pieces that a [`Constraint`](super::Constraint) takes in.
#[derive(Clone, Debug)]
pub(crate) enum Residue {
    Settled(bool),
    Difference(Box<Difference>),
    /// A formula that no zone can hold.
    Other(Term),
    All(Vec<Residue>),
    Any(Vec<Residue>),
}

/// `plus - minus RELATION limit`, where a missing `minus` is 0.
#[derive(Clone, Debug)]
pub(crate) struct Difference {
    pub(super) plus: Var,
    pub(super) minus: Option<Var>,
    pub(super) relation: Relation,
    pub(super) limit: Number,
}

impl Difference {
    pub(super) fn formula(&self) -> Term {
        let minus = self.minus.as_ref().map_or_else(|| 0.into(), Var::term);
        self.plus.term().minus(&minus).compare(self.relation, &(&self.limit).into())
    }

    pub(super) fn symbols(&self) -> impl Iterator<Item = &Var> {
        [&self.plus].into_iter().chain(&self.minus)
    }
}

impl Residue {
    pub(crate) fn as_bool(&self) -> Option<bool> {
        if let Self::Settled(truth) = self { Some(*truth) } else { None }
    }

    pub(crate) fn formula(&self) -> Term {
        match self {
            Self::Settled(truth) => (*truth).into(),
            Self::Difference(difference) => difference.formula(),
            Self::Other(formula) => formula.clone(),
            Self::All(parts) => Term::and(parts.iter().map(Self::formula)),
            Self::Any(parts) => Term::or(parts.iter().map(Self::formula)),
        }
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(true, parts)
    }

    pub(crate) fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::junction(false, parts)
    }

    /// Stops at the first part that settles the whole.
    fn junction(all: bool, parts: impl IntoIterator<Item = Self>) -> Self {
        let mut open = Vec::new();
        for part in parts {
            match part {
                Self::Settled(truth) if truth == all => {}
                Self::Settled(_) => return part,
                _ => open.push(part),
            }
        }
        match open.len() {
            0 => Self::Settled(all),
            1 => open.swap_remove(0),
            _ if all => Self::All(open),
            _ => Self::Any(open),
        }
    }

    /// Whether it is made of differences alone, and each is of a time.
    pub(super) fn is_about_time(&self) -> bool {
        match self {
            Self::Settled(_) => true,
            Self::Difference(it) => it.symbols().any(|var| var.kind().is_time()),
            Self::Other(_) => false,
            Self::All(parts) | Self::Any(parts) => parts.iter().all(Self::is_about_time),
        }
    }
}

/// The terms over symbols that some variables stand for. Any other variable is a symbol itself.
pub(super) struct Scope<'a> {
    /// Sorted, with the value of each in `values`.
    pub(super) variables: &'a [Var],
    pub(super) values: &'a [Term],
    /// Auxiliary variables, with their values.
    pub(super) extra: &'a [(Var, Term)],
}

impl<'a> Scope<'a> {
    fn value(&self, var: &Var) -> Option<&'a Term> {
        let is_auxiliary = var.kind() == VarKind::Auxiliary;
        let extra = is_auxiliary.then(|| self.extra.iter().find(|(own, _)| own == var)).flatten();
        extra.map(|(_, value)| value).or_else(|| Some(&self.values[position(self.variables, var)?]))
    }
}

/// Where `var` is among the sorted `variables`, of which no two have the same kind and number
/// unless that is 0.
pub(super) fn position(variables: &[Var], var: &Var) -> Option<usize> {
    let key = |it: &Var| ((it.kind() as u64) << 56) | it.number();
    match var.number() {
        0 => variables.binary_search(var).ok(),
        _ => variables.binary_search_by_key(&key(var), key).ok(),
    }
}

/// Evaluates terms over variables, given the terms over symbols that those stand for.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a> {
    /// `None` for a term that is over symbols already.
    pub(super) scope: Option<&'a Scope<'a>>,
    pub(super) zone: &'a Zone,
}

/// A linear sum of symbols. Its constant is `added - taken`: reducing a difference of two fractions
/// is the dearest part of a step, and comparing them does not need it.
#[derive(Default)]
struct LinearForm<'a> {
    parts: SmallVec<[(&'a Term, Number); 2]>,
    added: Number,
    taken: Number,
}

impl LinearForm<'_> {
    fn add_constant(&mut self, number: &Number, by: &Number) {
        match by.to_i64() {
            _ if number.is_zero() => {}
            Some(1) => self.added = &self.added + number,
            Some(-1) => self.taken = &self.taken + number,
            _ => self.added = by * number + &self.added,
        }
    }

    fn constant(&self) -> Number {
        &self.added - &self.taken
    }
}

impl<'a> Evaluator<'a> {
    fn over_symbols(self) -> Self {
        Self { scope: None, ..self }
    }

    fn substituted(self, term: &Term) -> Term {
        self.scope
            .map_or_else(|| term.clone(), |it| term.substitute_by(&|var| it.value(var).cloned()))
    }

    pub(super) fn residue(self, formula: &'a Term) -> Residue {
        let quick = match formula.node() {
            Node::And(parts) => return Residue::all(parts.iter().map(|it| self.residue(it))),
            Node::Or(parts) => return Residue::any(parts.iter().map(|it| self.residue(it))),
            Node::Compare(form, relation, bound) => self.comparison(form, *relation, bound),
            Node::Ite(condition, then, otherwise) => {
                self.truth(condition).map(|it| self.residue(if it { then } else { otherwise }))
            }
            Node::Not(inner) => self.truth(inner).map(|it| Residue::Settled(!it)),
            _ => self.truth(formula).map(Residue::Settled),
        };
        quick.unwrap_or_else(|| match self.scope {
            Some(_) => {
                // A quantifier that resisted elimination often yields once the values are known.
                let substituted =
                    self.substituted(formula).eliminate_quantifiers().with_reduced_floors();
                Evaluator { scope: None, zone: self.zone }.residue(&substituted)
            }
            None => self.settled_by_intervals(formula),
        })
    }

    /// A sum of several symbols is often settled by the least and the greatest value of each.
    fn settled_by_intervals(self, formula: &Term) -> Residue {
        let is_mentioned = |index| index == ZERO || formula.mentions(&self.zone.symbol(index).var);
        let single = |row, column| (row == ZERO || column == ZERO) && is_mentioned(row + column);
        let settled = match formula.node() {
            Node::Compare(..) => Bounds::of(&Term::and(self.zone.formulas(single))).settle(formula),
            _ => formula.clone(),
        };
        settled.as_bool().map_or(Residue::Other(settled), Residue::Settled)
    }

    fn truth(self, formula: &'a Term) -> Option<bool> {
        match formula.node() {
            Node::Const(_) | Node::Var(_) => Some(*self.constant(formula)? == Value::Bool(true)),
            Node::Same(a, b) if a.sort() == Sort::Bool => Some(self.truth(a)? == self.truth(b)?),
            Node::Same(a, b) => Some(self.constant(a)? == self.constant(b)?),
            Node::Quantified(..) => None,
            _ => self.residue(formula).as_bool(),
        }
    }

    /// The value of a constant, a variable, or a choice between those.
    fn constant(self, term: &'a Term) -> Option<&'a Value> {
        match term.node() {
            Node::Const(value) => Some(value),
            Node::Var(var) => self.scope?.value(var)?.as_value(),
            Node::Ite(condition, then, otherwise) => {
                self.constant(if self.truth(condition)? { then } else { otherwise })
            }
            _ => None,
        }
    }

    fn comparison(self, form: &'a Term, relation: Relation, bound: &Number) -> Option<Residue> {
        let mut linear = LinearForm::default();
        self.add(&mut linear, form, &Number::ONE)?;
        let ((plus, by), minus) = match linear.parts.as_slice() {
            [] => {
                return Some(Residue::Settled(
                    relation.holds(&linear.added, &(bound + &linear.taken)),
                ));
            }
            [only] => (only, None),
            // An integer against a real would make the zone inexact.
            [first, (second, by)] if first.1 == -by && first.0.sort() == second.sort() => {
                (first, second.as_var())
            }
            _ => return None,
        };
        let (plus, limit) = (plus.as_var()?, (bound - &linear.constant()) / by);
        let relation = if by.is_negative() { relation.mirrored() } else { relation };
        Some(
            match self
                .zone
                .indices_of(plus, minus)
                .and_then(|it| self.zone.truth_of(it, relation, &limit))
            {
                Some(truth) => Residue::Settled(truth),
                None => Residue::Difference(Box::new(Difference {
                    plus: plus.clone(),
                    minus: minus.cloned(),
                    relation,
                    limit,
                })),
            },
        )
    }

    fn linear(self, term: &'a Term) -> Option<LinearForm<'a>> {
        let mut form = LinearForm::default();
        self.add(&mut form, term, &Number::ONE)?;
        Some(form)
    }

    fn number(self, term: &'a Term) -> Option<Term> {
        self.linear(term).filter(|it| it.parts.is_empty()).map(|it| it.constant().into())
    }

    fn add(self, form: &mut LinearForm<'a>, term: &'a Term, by: &Number) -> Option<()> {
        match term.node() {
            Node::Const(_) => form.add_constant(term.as_number()?, by),
            Node::Var(var) => match self.scope.and_then(|it| it.value(var)) {
                Some(value) => return self.over_symbols().add(form, value, by),
                None => {
                    match form.parts.iter().position(|(other, _)| other.as_var() == Some(var)) {
                        Some(at) if form.parts[at].1 == -by => drop(form.parts.swap_remove(at)),
                        Some(at) => form.parts[at].1 = by + &form.parts[at].1,
                        None => form.parts.push((term, by.clone())),
                    }
                }
            },
            Node::Sum(parts, constant) => {
                form.add_constant(constant, by);
                for (part, factor) in parts {
                    match by.is_one() {
                        true => self.add(form, part, factor)?,
                        false => self.add(form, part, &(by * factor))?,
                    }
                }
            }
            Node::Ite(condition, then, otherwise) => {
                return self.add(form, if self.truth(condition)? { then } else { otherwise }, by);
            }
            Node::Floor(inner) => form.add_constant(self.number(inner)?.floor().as_number()?, by),
            Node::Apply(operator, left, right) => {
                let result = Term::apply(*operator, &self.number(left)?, &self.number(right)?);
                form.add_constant(result.as_number()?, by);
            }
            _ => return None,
        }
        Some(())
    }

    /// The term over symbols that `term` stands for.
    pub(super) fn value(self, term: &'a Term) -> Term {
        let quick = match term.node() {
            Node::Const(_) => Some(term.clone()),
            Node::Var(var) => self.scope.and_then(|it| it.value(var)).cloned(),
            Node::Ite(condition, then, otherwise) => {
                self.truth(condition).map(|it| self.value(if it { then } else { otherwise }))
            }
            _ if term.sort() == Sort::Bool => self.truth(term).map(Term::from),
            _ => self.linear(term).and_then(|form| match form.parts.as_slice() {
                [] => Some(form.constant().into()),
                [(only, by)] if by.is_one() && form.added == form.taken => Some((*only).clone()),
                _ => None,
            }),
        };
        quick.unwrap_or_else(|| self.substituted(term).with_reduced_floors())
    }
}
