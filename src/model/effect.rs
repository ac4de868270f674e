//! What the statements of an edge, or of several edges taken together, do to the variables.

use std::collections::BTreeSet;

use crate::logic::{Bindings, Sort, Term, Var};
use crate::solver::Solver;

/// Statements composed into one guard and one simultaneous assignment.
///
/// Its terms are over the variables as they are just before the statements run, with the clocks at
/// that instant; over the event's [`argument`](super::argument)s; and over its fresh values.
///
/// ```text
/// statements   x := x + 1; guard x < 5; y := x;
/// guard        x + 1 < 5
/// updates      x := x + 1, y := x + 1
/// ```
#[derive(Clone, Debug)]
pub(crate) struct Effect {
    /// The condition under which the statements run to their end. It includes the ranges of the
    /// types, and is false wherever one of the `mistakes` is met.
    pub(crate) guard: Term,
    /// The new value of each variable that is assigned. All take effect at once.
    pub(crate) updates: Bindings,
    /// The values that the system chooses anew each time, one for each `newfresh`. They are
    /// auxiliary variables, and no other edge of the network has the same.
    pub(crate) fresh: Vec<Var>,
    /// The faults of the model that the statements can run into.
    pub(crate) mistakes: Vec<Mistake>,
}

/// Something that a model must never do, such as to read an array beyond its end.
#[derive(Clone, Debug)]
pub(crate) struct Mistake {
    /// The mistake in words, such as "the index of `slots[i]` is out of range".
    pub(crate) what: String,
    pub(crate) line: usize,
    /// The condition under which it is met. This includes that the guards written before it hold.
    pub(crate) when: Term,
}

impl Default for Effect {
    /// The effect of no statement at all.
    fn default() -> Self {
        Self::guarded(true.into())
    }
}

impl Effect {
    /// The effect of a guard alone.
    pub(crate) fn guarded(guard: Term) -> Self {
        Self { guard, updates: Bindings::new(), fresh: Vec::new(), mistakes: Vec::new() }
    }

    /// This effect with `bindings` substituted in each of its terms.
    pub(crate) fn substitute(&self, bindings: &Bindings) -> Self {
        self.map_terms(|term| term.substitute(bindings))
    }

    fn map_terms(&self, map: impl Fn(&Term) -> Term) -> Self {
        let mistakes = self.mistakes.iter().map(|it| Mistake { when: map(&it.when), ..it.clone() });
        Self {
            guard: map(&self.guard),
            updates: self.updates.iter().map(|(var, value)| (var.clone(), map(value))).collect(),
            fresh: self.fresh.clone(),
            mistakes: mistakes.filter(|it| !it.when.is_false()).collect(),
        }
    }

    /// The sequential composition: this effect, and then `next` at the same instant. The guard and
    /// the updates of `next` read what this effect has assigned.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let next = next.substitute(&self.updates);
        let once_reached =
            |it: Mistake| Mistake { when: Term::and([self.guard.clone(), it.when]), ..it };
        let later = next.mistakes.into_iter().map(once_reached);
        Self {
            guard: Term::and([self.guard.clone(), next.guard]),
            updates: self.updates.clone().into_iter().chain(next.updates).collect(),
            fresh: self.fresh.iter().cloned().chain(next.fresh).collect(),
            mistakes: self.mistakes.iter().cloned().chain(later).collect(),
        }
    }

    /// The condition under which the statements run at all: to their end, or into a mistake.
    pub(crate) fn is_attempted(&self) -> Term {
        Term::or(self.mistakes.iter().map(|it| it.when.clone()).chain([self.guard.clone()]))
    }

    /// The variables that decide whether and how the statements run.
    pub(super) fn tested(&self) -> BTreeSet<Var> {
        let mut vars = self.guard.free_vars();
        self.mistakes.iter().for_each(|it| it.when.add_free_vars(&mut vars));
        vars
    }

    /// An equivalent effect, without the fresh values that an equation of its guard determines.
    /// So `newfresh( id ); output Created( id );` simply takes the value of the event.
    pub(crate) fn without_determined_values(mut self) -> Self {
        for var in std::mem::take(&mut self.fresh) {
            let fits = |value: &Term| var.sort().join(value.sort()) == Some(var.sort());
            let mut values = self.guard.conjuncts().iter().filter_map(|it| it.solve_for(&var));
            match values.find(fits).filter(|_| self.mistakes.is_empty()) {
                Some(value) => self = self.map_terms(|term| term.with(&var, &value)),
                None => self.fresh.push(var),
            }
        }
        self
    }
}

/// Eliminates from `formula` each of the `fresh` integers whose bounds always leave room for a
/// whole number, such as `n` in `t - 1 <= n <= t + 1`. The result holds exactly where some values
/// of those integers make `formula` hold.
///
/// Call it before eliminating a real such as `t`. If `t` went first, its other bounds would end up
/// under floors, which Z3 finds hard.
pub(crate) fn without_roomy_integers<'a>(
    formula: Term,
    fresh: impl IntoIterator<Item = &'a Var>,
    solver: &Solver,
) -> Term {
    let integers = fresh.into_iter().filter(|it| it.sort() == Sort::Int);
    integers.fold(formula, |formula, var| {
        let (about, others): (Vec<Term>, Vec<Term>) =
            formula.conjuncts().iter().cloned().partition(|it| it.mentions(var));
        if about.iter().any(|it| it.solve_for(var).is_some() || !it.is_convex_in(var)) {
            return formula;
        }
        let fits = Term::and(about).project([var.clone()]);
        let (rounded, plain): (Vec<Term>, Vec<Term>) =
            fits.conjuncts().iter().cloned().partition(Term::has_floor);
        match solver.satisfiable(&Term::and(rounded).not()) {
            Ok(false) => Term::and(others.into_iter().chain(plain)),
            _ => formula,
        }
    })
}
