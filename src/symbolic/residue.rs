//! Partial evaluation: what is left of a guard once the values and the zone have had their say.
//!
//! Most guards are settled here, and no term is built for them. That is what keeps a step quick.

use smallvec::SmallVec;

use super::zone::{Index, ZERO, Zone};
use crate::logic::{Bounds, Node, Number, Relation, Sort, Term, Value, Var};

/// A formula over symbols, in the pieces that a [`Constraint`](super::Constraint) takes in.
#[derive(Clone, Debug)]
pub(crate) enum Residue {
    Settled(bool),
    Difference(Difference),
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

/// An upper bound on one index of a zone minus another, and whether it is strict.
pub(super) type UpperBound = ((Index, Index), Number, bool);

impl Difference {
    pub(super) fn formula(&self) -> Term {
        let minus = self.minus.as_ref().map_or_else(|| 0.into(), Var::term);
        self.plus.term().minus(&minus).compare(self.relation, &(&self.limit).into())
    }

    pub(super) fn symbols(&self) -> impl Iterator<Item = &Var> {
        [&self.plus].into_iter().chain(&self.minus)
    }

    /// The one or two bounds that say the same, or for `!=` the opposite, if `zone` has the symbols.
    pub(super) fn upper_bounds(&self, zone: &Zone) -> Option<[Option<UpperBound>; 2]> {
        let plus = zone.index_of(&self.plus)?;
        let minus = self.minus.as_ref().map_or(Some(ZERO), |it| zone.index_of(it))?;
        let is_strict = matches!(self.relation, Relation::Lt | Relation::Gt);
        let bound = |pair, limit: Number| match zone.is_integer(plus) && zone.is_integer(minus) {
            true if is_strict => (pair, limit.ceil() - &Number::ONE, false),
            true => (pair, limit.floor(), false),
            false => (pair, limit, is_strict),
        };
        let has_upper = !matches!(self.relation, Relation::Ge | Relation::Gt);
        let has_lower = !matches!(self.relation, Relation::Le | Relation::Lt);
        Some([
            has_upper.then(|| bound((plus, minus), self.limit.clone())),
            has_lower.then(|| bound((minus, plus), -&self.limit)),
        ])
    }

    /// Whether it holds everywhere in `zone`, or nowhere.
    fn truth_in(&self, zone: &Zone) -> Option<bool> {
        let mut truth = Some(true);
        for (pair, limit, is_strict) in self.upper_bounds(zone)?.into_iter().flatten() {
            match zone.decides(pair, &limit, is_strict) {
                Some(true) => {}
                Some(false) => return Some(self.relation == Relation::Ne),
                None => truth = None,
            }
        }
        truth.map(|_| self.relation != Relation::Ne)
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

/// The term over symbols that a variable stands for. Any other variable is a symbol itself.
type Lookup<'a> = &'a dyn Fn(&Var) -> Option<&'a Term>;

/// Evaluates terms over variables, given the terms over symbols that those stand for.
#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a> {
    /// `None` for a term that is over symbols already.
    pub(super) lookup: Option<Lookup<'a>>,
    pub(super) zone: &'a Zone,
}

/// A linear sum of symbols.
#[derive(Default)]
struct LinearForm<'a> {
    parts: SmallVec<[(&'a Term, Number); 4]>,
    constant: Number,
}

impl<'a> Evaluator<'a> {
    fn over_symbols(self) -> Self {
        Self { lookup: None, ..self }
    }

    fn substituted(self, term: &Term) -> Term {
        self.lookup.map_or_else(|| term.clone(), |it| term.substitute_by(&|var| it(var).cloned()))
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
        quick.unwrap_or_else(|| match self.lookup {
            Some(_) => {
                let substituted = self.substituted(formula).with_reduced_floors();
                Evaluator { lookup: None, zone: self.zone }.residue(&substituted)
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
            Node::Var(var) => self.lookup?(var)?.as_value(),
            Node::Ite(condition, then, otherwise) => {
                self.constant(if self.truth(condition)? { then } else { otherwise })
            }
            _ => None,
        }
    }

    fn comparison(self, form: &'a Term, relation: Relation, bound: &Number) -> Option<Residue> {
        let LinearForm { parts, constant } = self.linear(form)?;
        let ((plus, by), minus) = match parts.as_slice() {
            [] => return Some(Residue::Settled(relation.holds(&constant, bound))),
            [only] => (only, None),
            // An integer against a real would make the zone inexact.
            [first, (second, by)] if first.1 == -by && first.0.sort() == second.sort() => {
                (first, second.as_var().cloned())
            }
            _ => return None,
        };
        let difference = Difference {
            plus: plus.as_var()?.clone(),
            minus,
            relation: if by.is_negative() { relation.mirrored() } else { relation },
            limit: (bound - &constant) / by,
        };
        Some(
            difference
                .truth_in(self.zone)
                .map_or(Residue::Difference(difference), Residue::Settled),
        )
    }

    fn linear(self, term: &'a Term) -> Option<LinearForm<'a>> {
        let mut form = LinearForm::default();
        self.add(&mut form, term, &Number::ONE)?;
        form.parts.retain(|(_, by)| !by.is_zero());
        Some(form)
    }

    fn number(self, term: &'a Term) -> Option<Term> {
        self.linear(term).filter(|it| it.parts.is_empty()).map(|it| it.constant.into())
    }

    fn add(self, form: &mut LinearForm<'a>, term: &'a Term, by: &Number) -> Option<()> {
        let mut add_constant = |number: &Number| form.constant = by * number + &form.constant;
        match term.node() {
            Node::Const(_) => add_constant(term.as_number()?),
            Node::Var(var) => match self.lookup.and_then(|lookup| lookup(var)) {
                Some(value) => return self.over_symbols().add(form, value, by),
                None => match form.parts.iter_mut().find(|(other, _)| *other == term) {
                    Some((_, total)) => *total = by + &*total,
                    None => form.parts.push((term, by.clone())),
                },
            },
            Node::Sum(parts, constant) => {
                add_constant(constant);
                return parts
                    .iter()
                    .try_for_each(|(it, factor)| self.add(form, it, &(by * factor)));
            }
            Node::Ite(condition, then, otherwise) => {
                return self.add(form, if self.truth(condition)? { then } else { otherwise }, by);
            }
            Node::Floor(inner) => add_constant(self.number(inner)?.floor().as_number()?),
            Node::Apply(operator, left, right) => {
                let result = Term::apply(*operator, &self.number(left)?, &self.number(right)?);
                add_constant(result.as_number()?);
            }
            _ => return None,
        }
        Some(())
    }

    /// The term over symbols that `term` stands for.
    pub(super) fn value(self, term: &'a Term) -> Term {
        let quick = match term.node() {
            Node::Const(_) => Some(term.clone()),
            Node::Var(var) => self.lookup.and_then(|lookup| lookup(var)).cloned(),
            Node::Ite(condition, then, otherwise) => {
                self.truth(condition).map(|it| self.value(if it { then } else { otherwise }))
            }
            _ if term.sort() == Sort::Bool => self.truth(term).map(Term::from),
            _ => self.linear(term).and_then(|form| match form.parts.as_slice() {
                [] => Some(form.constant.into()),
                [(only, by)] if by.is_one() && form.constant.is_zero() => Some((*only).clone()),
                _ => None,
            }),
        };
        quick.unwrap_or_else(|| self.substituted(term).with_reduced_floors())
    }
}
