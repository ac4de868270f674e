//! Has Z3 decide a guard in a store, as a live run of a test case does at each step.

use super::matrix::{Bound, ZERO};
use super::store::{Extra, Store};
use crate::logic::{Bindings, Term, Var};
use crate::solver::{Solver, Undecided};

impl Store {
    /// As [`Store::allows`], but the guard's arithmetic is all Z3's. Z3 is first asked about the
    /// nominal case, in which each true time is its timestamp, since evaluating costs it a tenth of
    /// searching. Only if that fails does it search among the other timings.
    pub(crate) fn z3_allows(
        &self,
        guard: &Term,
        extra: Extra<'_>,
        solver: &Solver,
    ) -> Result<bool, Undecided> {
        let bound = |var: Var| {
            let own = extra.iter().find(|it| it.0 == var).map(|it| &it.1);
            own.or_else(|| self.value(&var)).cloned().map(|value| (var, value))
        };
        let bindings: Bindings = guard.free_vars().into_iter().filter_map(bound).collect();
        let stamps = self.stamps();
        let exact = |(var, it): (&Var, &Term)| (var.clone(), it.substitute(&stamps));
        let nominal: Bindings = bindings.iter().map(exact).collect();
        let facts = match self.is_just_its_stamps() {
            true => true.into(),
            false => self.constraint.formula().substitute(&stamps),
        };
        Ok(solver.satisfiable_with(guard, &nominal, &facts)?
            || (!stamps.is_empty()
                && solver.satisfiable_with(guard, &bindings, &self.constraint.formula())?))
    }

    /// Whether the constraint speaks only of the true times of events, and their timestamps satisfy
    /// it.
    fn is_just_its_stamps(&self) -> bool {
        let zone = &self.constraint.zone;
        let stamp = |index| match index {
            ZERO => Some(0),
            _ => zone.scaled(zone.symbol(index).stamp.as_ref()?),
        };
        let stamps: Option<Vec<i128>> = (0..zone.size()).map(stamp).collect();
        self.constraint.facts.is_true()
            && stamps.is_some_and(|stamps| {
                let difference = |row: usize, column: usize| stamps[row] - stamps[column];
                zone.pairs().all(|(i, j)| Bound::new(difference(i, j), false) <= zone.at(i, j))
            })
    }
}
