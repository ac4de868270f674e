//! Sets of states, each described by the strongest fact of every ladder that holds in all of it.
//!
//! A set can only lose facts as it grows, so a search over such sets always ends, however far a
//! counter runs. This is predicate abstraction, in the manner of Houdini.

use std::collections::BTreeSet;

use super::candidates::Ladder;
use crate::logic::{Bindings, Term, Var};
use crate::solver::{Solver, Undecided};

/// For each ladder, the position of the first rung that holds. Past its end, none does.
pub(super) type Facts = Vec<usize>;

/// Facts that say nothing.
pub(super) fn none(ladders: &[Ladder]) -> Facts {
    ladders.iter().map(|it| it.rungs.len()).collect()
}

/// One step from a set of states: those that satisfy `before` and `guard`, after the `updates`.
#[derive(Clone, Copy)]
pub(super) struct Image<'a> {
    pub(super) ladders: &'a [Ladder],
    pub(super) before: &'a Facts,
    pub(super) guard: &'a Term,
    pub(super) updates: &'a Bindings,
    pub(super) solver: &'a Solver,
}

/// A ladder of which only the solver can tell what holds afterwards.
struct Open {
    ladder: usize,
    /// The rungs that are still in question, the strongest first, over the values before.
    rungs: Vec<Term>,
}

impl Image<'_> {
    /// The first rung of a ladder that holds afterwards just because nothing in it changes.
    fn carried(&self, ladder: usize) -> usize {
        let Ladder { rungs, vars } = &self.ladders[ladder];
        let changes = vars.iter().any(|var| self.updates.contains_key(var));
        if changes { rungs.len() } else { self.before[ladder] }
    }

    /// The formula "`facts` hold afterwards", over the values before.
    pub(super) fn will_have(&self, facts: &Facts) -> Term {
        let open = facts.iter().enumerate().filter(|(ladder, rung)| **rung < self.carried(*ladder));
        Term::and(
            open.map(|(ladder, rung)| self.ladders[ladder].rungs[*rung].substitute(self.updates)),
        )
    }

    /// Whether the guard can hold.
    pub(super) fn is_possible(&self) -> Result<bool, Undecided> {
        self.solver.satisfiable(&self.condition(self.guard.free_vars()))
    }

    /// The guard, with the facts that bear on `vars`. Leaving the others out only adds states.
    fn condition(&self, mut vars: BTreeSet<Var>) -> Term {
        let known =
            || self.ladders.iter().zip(self.before).filter(|(it, rung)| **rung < it.rungs.len());
        let related: Vec<_> = known().filter(|it| !it.0.vars.is_disjoint(&vars)).collect();
        vars.extend(related.iter().flat_map(|it| it.0.vars.iter().cloned()));
        let facts = known().filter(|it| !it.0.vars.is_disjoint(&vars));
        Term::and(
            [self.guard.clone()].into_iter().chain(facts.map(|(it, rung)| it.rungs[*rung].clone())),
        )
    }

    /// The facts `so_far`, weakened until they hold of this image too. `None` if that changes
    /// nothing. With `is_first`, there are no states so far, and `so_far` only says which facts are
    /// of interest.
    ///
    /// Z3 is asked for a state of the image that breaks some rung. Each rung that it breaks is
    /// dropped, until there is no such state. So if `so_far` has `n <= 2` and the step is
    /// `n := n + 1`, the ladder of `n` moves on to `n <= 3`.
    pub(super) fn joined(
        &self,
        so_far: &Facts,
        is_first: bool,
    ) -> Result<Option<Facts>, Undecided> {
        let mut vars = self.guard.free_vars();
        let (mut facts, mut open) = (so_far.clone(), Vec::new());
        for (ladder, Ladder { rungs, vars: own }) in self.ladders.iter().enumerate() {
            let (wanted, carried) = (so_far[ladder], self.carried(ladder));
            let is_touched = |var| vars.contains(var) || self.updates.contains_key(var);
            if wanted < carried && own.iter().any(is_touched) {
                let rungs = rungs[wanted..carried].iter().map(|it| it.substitute(self.updates));
                let mut rungs: Vec<Term> = rungs.take_while(|it| !it.is_true()).collect();
                facts[ladder] += rungs.extract_if(.., |it| it.is_false()).count();
                open.extend((!rungs.is_empty()).then_some(Open { ladder, rungs }));
            } else {
                facts[ladder] = wanted.max(carried);
            }
        }
        if (is_first || facts != *so_far) && !self.is_possible()? {
            return Ok(None);
        }
        open.iter().for_each(|it| it.rungs[0].add_free_vars(&mut vars));
        let (condition, vars) = (self.condition(vars.clone()), Vec::from_iter(vars));
        let mut breaks = |pick: fn(&[Term]) -> Option<&Term>| {
            let breach = Term::and(open.iter().filter_map(|it| pick(&it.rungs)).cloned()).not();
            let question = Term::and([breach, condition.clone()]);
            let Some(values) = self.solver.solve(&question, &vars)? else { return Ok(false) };
            let mut lost = 0;
            for Open { ladder, rungs } in &mut open {
                let broken = rungs.partition_point(|it| !it.substitute(&values).is_true());
                rungs.drain(..broken);
                facts[*ladder] += broken;
                lost += broken;
            }
            // Z3 and we may read a division by zero differently. Then nothing more is known.
            for Open { ladder, rungs } in open.iter_mut().filter(|_| lost == 0) {
                facts[*ladder] += std::mem::take(rungs).len();
            }
            Ok(true)
        };
        // Z3 tends to break one rung at a time, so it is first asked to break whole ladders.
        if breaks(<[Term]>::first)? {
            while breaks(<[Term]>::last)? {}
            while breaks(<[Term]>::first)? {}
        }
        Ok(Some(facts).filter(|it| is_first || it != so_far))
    }
}
