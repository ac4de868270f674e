//! Partial evaluation: what is left of a term once a store's values are put in, and the comparisons
//! that its zone decides are replaced by their truth.
//!
//! Most guards are settled here, and no term is built for them. That is what keeps a step quick. A
//! method that gives `None` has found no shortcut, and its caller falls back on substitution.

use smallvec::SmallVec;

use super::matrix::ZERO;
use super::residue::{Difference, Residue};
use super::zone::Zone;
use crate::logic::{Bounds, Node, Number, Relation, Sort, Term, Value, Var, VarKind};

/// The most parts of a sum that are added as scaled integers. So few cannot overflow an `i128`.
const MAX_PLAIN_PARTS: usize = 8;

/// The terms over symbols that some variables stand for. Any other variable is a symbol itself.
pub(super) struct Scope<'a> {
    /// Sorted, with the value of each in `values`.
    pub(super) variables: &'a [Var],
    pub(super) values: &'a [Term],
    /// Auxiliary variables, with their values.
    pub(super) extra: &'a [(Var, Term)],
}

impl<'a> Scope<'a> {
    #[inline]
    fn value(&self, var: &Var) -> Option<&'a Term> {
        let is_auxiliary = var.kind() == VarKind::Auxiliary;
        let extra = is_auxiliary.then(|| self.extra.iter().find(|(own, _)| own == var)).flatten();
        extra.map(|(_, value)| value).or_else(|| Some(&self.values[position(self.variables, var)?]))
    }
}

/// Where `var` is among the sorted `variables`, of which no two have the same kind and number
/// unless that is 0.
#[inline]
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

    /// The residue of `formula`. For example, with `n = 3`, and `c` and `t` symbols that the zone
    /// leaves open, `n > 0 and t - c <= n` leaves the difference `t - c <= 3`.
    pub(super) fn residue(self, formula: &'a Term) -> Residue {
        let quick = match formula.node() {
            Node::And(parts) => return Residue::all(parts.iter().map(|it| self.residue(it))),
            Node::Or(parts) => return Residue::any(parts.iter().map(|it| self.residue(it))),
            Node::Compare(form, relation, bound) => self
                .plain_comparison(form, *relation, bound)
                .or_else(|| self.comparison(form, *relation, bound)),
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

    /// Tries interval arithmetic on a comparison that is no difference: with `a` and `b` each
    /// between 0 and 3, `a + b <= 10` is settled as true.
    fn settled_by_intervals(self, formula: &Term) -> Residue {
        let is_mentioned = |index| index == ZERO || formula.mentions(&self.zone.symbol(index).var);
        let single = |row, column| (row == ZERO || column == ZERO) && is_mentioned(row + column);
        let settled = match formula.node() {
            Node::Compare(..) => Bounds::of(&Term::and(self.zone.formulas(single))).settle(formula),
            _ => formula.clone(),
        };
        settled.as_bool().map_or(Residue::Other(settled), Residue::Settled)
    }

    /// The truth of `formula`, if the values and the zone settle it.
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

    /// As [`Evaluator::comparison`], for the commonest kind: variables that are added or taken
    /// away, and that come to a difference of two symbols of the zone. It needs no fractions.
    fn plain_comparison(
        self,
        form: &'a Term,
        relation: Relation,
        bound: &Number,
    ) -> Option<Residue> {
        let (mut indices, mut limit) = ([ZERO; 2], self.zone.scaled(bound)?);
        let mut add = |part: &'a Term, is_taken: bool| {
            let value = self.scope.and_then(|it| it.value(part.as_var()?)).unwrap_or(part);
            let (index, offset) = self.zone.locate(value)?;
            limit += if is_taken { offset } else { -offset };
            let (own, other) = (usize::from(is_taken), usize::from(!is_taken));
            match index {
                ZERO => {}
                _ if indices[other] == index => indices[other] = ZERO,
                _ if indices[own] == ZERO => indices[own] = index,
                _ => return None,
            }
            Some(())
        };
        match form.node() {
            Node::Sum(parts, _) if parts.len() <= MAX_PLAIN_PARTS => {
                for (part, by) in parts {
                    add(part, by.to_i64().filter(|it| matches!(it, 1 | -1))? < 0)?;
                }
            }
            _ => add(form, false)?,
        }
        let (plus, minus, limit, relation) = match indices {
            [ZERO, only] if only != ZERO => (only, ZERO, -limit, relation.mirrored()),
            [plus, minus] => (plus, minus, limit, relation),
        };
        let var = |index| &self.zone.symbol(index).var;
        if minus != ZERO && var(plus).sort() != var(minus).sort() {
            return None;
        }
        Some(match self.zone.scaled_truth_of((plus, minus), relation, limit) {
            Some(truth) => Residue::Settled(truth),
            None => Residue::Difference(Box::new(Difference {
                plus: var(plus).clone(),
                minus: (minus != ZERO).then(|| var(minus).clone()),
                relation,
                limit: Number::of_fraction(limit, self.zone.scale),
            })),
        })
    }

    /// The residue of `form RELATION bound`, if the left side comes to a constant, a multiple of
    /// one symbol, or a multiple of the difference of two.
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

    /// The value of `term`, if it is linear and no symbol is left in it.
    fn number(self, term: &'a Term) -> Option<Term> {
        self.linear(term).filter(|it| it.parts.is_empty()).map(|it| it.constant().into())
    }

    /// Adds `by * term` to `form`. `None` if `term` is not linear in the symbols.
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
