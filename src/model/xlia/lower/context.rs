//! What the statements around a point say of the variables there, and the two modes in which a body
//! is lowered: `check` and `unrolled`.

use std::mem::{replace, take};

use super::Lowering;
use super::run::{Run, value_in};
use crate::logic::{Node, Relation, Term, Var};
use crate::model::xlia::tokens::Parsed;

/// Larger terms are not followed through the enclosing statements.
const MAX_FOLLOWED: usize = 200;

/// Which ranges of variables to take for granted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Trust {
    /// Only the ranges of the sizes of queues, which always hold.
    QueueSizes,
    /// The ranges of all types. An assignment can leave them, so what follows from them is only a
    /// guess.
    Types,
}

/// Each index that a body computes, with the length of its array.
pub(super) struct Indices(Vec<(Term, usize)>);

impl Indices {
    /// The least and the greatest value of `counter` with which it indexes some array within range.
    pub(super) fn range_of(&self, counter: &Var) -> Option<(i64, i64)> {
        let range = |(index, length): &(Term, usize)| {
            let offset = i32::try_from(index.minus(&counter.term()).as_number()?.to_i64()?).ok()?;
            Some((-i64::from(offset), *length as i64 - 1 - i64::from(offset)))
        };
        self.0.iter().filter_map(range).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }
}

/// The conjuncts of `formula` that bound numbers, and are small.
fn bounds_in(formula: &Term) -> impl Iterator<Item = Term> {
    let is_bound = |it: &&Term| match it.node() {
        Node::Compare(_, relation, _) => *relation != Relation::Ne && it.size() <= MAX_FOLLOWED,
        _ => it.is_false(),
    };
    formula.conjuncts().iter().filter(is_bound).cloned()
}

/// The bounds that hold wherever `run` has come to its end without a mistake.
fn bounds_after(run: &Run) -> Vec<Term> {
    let avoided =
        run.exits.iter().map(|it| &it.when).chain(run.pitfalls.iter().map(|it| &it.cause));
    let required = run.conditions.iter().map(|it| &it.1).chain(&run.premise).cloned();
    required
        .chain(avoided.map(Term::not))
        .flat_map(|it| bounds_in(&it).collect::<Vec<_>>())
        .collect()
}

impl Lowering<'_> {
    /// Whether known values are put in for variables, and the branches that they rule out skipped.
    pub(super) fn uses_known_values(&self) -> bool {
        self.position.is_unrolling && !self.position.is_checking
    }

    /// The present value of `var`. In an unrolled body it is a constant, if the enclosing
    /// statements make it one.
    pub(super) fn read(&self, var: &Var) -> Term {
        let value = value_in(&self.now.values, var);
        self.uses_known_values().then(|| self.known(&value)).flatten().unwrap_or(value)
    }

    /// The constant that the enclosing statements make of `term`, if they do.
    pub(super) fn known(&self, term: &Term) -> Option<Term> {
        let mut term = term.clone();
        for run in self.enclosing.iter().rev() {
            if term.as_value().is_some() || term.size() > MAX_FOLLOWED {
                break;
            }
            term = term.substitute(&run.values);
        }
        term.as_value().is_some().then_some(term)
    }

    /// The ranges of the variables in `formula`.
    pub(super) fn ranges_in(&self, formula: &Term, trust: Trust) -> Term {
        let range = |var: Var| {
            let is_trusted = trust == Trust::Types || self.declared.queue_sizes.contains(&var);
            let of = self.declared.types.get(&var).filter(|it| is_trusted && it.sort.is_numeric());
            Some(of?.holds(&var.term()))
        };
        Term::and(formula.free_vars().into_iter().filter_map(range))
    }

    /// Bounds that follow from `formula` and from having come this far. They are over the variables
    /// before the outermost statement.
    pub(super) fn bounds_with(&self, formula: &Term, trust: Trust) -> Term {
        let with_ranges = |bounds: Term| Term::and([self.ranges_in(&bounds, trust), bounds]);
        let here = with_ranges(Term::and(bounds_in(formula).chain(bounds_after(&self.now))));
        self.enclosing.iter().rev().fold(here, |inner, run| {
            let inner = inner.substitute(&run.values);
            with_ranges(Term::and(bounds_in(&inner).chain(bounds_after(run))))
        })
    }

    /// Whether the bounds around this place show that `formula` cannot hold here.
    pub(super) fn is_ruled_out(&self, formula: &Term, trust: Trust) -> bool {
        self.bounds_with(formula, trust).project_onto(|_| false).is_false()
    }

    /// Whether no condition can keep this place from being reached, and no guard is sure to.
    pub(super) fn is_unconditional(&self) -> bool {
        let mut conditions = self.enclosing.iter().flat_map(|it| &it.conditions);
        !(self.position.is_unrolling || self.position.is_checking)
            && self.position.conditions == 0
            && !conditions.any(|it| it.1.is_false())
    }

    /// Checks a body once, with nothing known of the variables, and drops what it does. Gives the
    /// indices that it computes. A communication in it is refused, with `place` in the message.
    pub(super) fn check<T>(
        &mut self,
        place: &str,
        lower: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<(T, Indices)> {
        let was_checking = replace(&mut self.position.is_checking, true);
        let outer = take(&mut self.position.indices);
        let (run, result) = self.fork(None, |this| this.scoped(lower))?;
        let indices = replace(&mut self.position.indices, outer);
        self.position.is_checking = was_checking;
        if was_checking {
            self.position.indices.extend(indices.iter().cloned());
        }
        self.refuse_event(run.event.as_ref(), place)?;
        Ok((result, Indices(indices)))
    }

    /// Lowers the copies of a body that has been checked.
    pub(super) fn unrolled<T>(&mut self, lower: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let was_unrolling = replace(&mut self.position.is_unrolling, true);
        let result = lower(self);
        self.position.is_unrolling = was_unrolling;
        result
    }
}
