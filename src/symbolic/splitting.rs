//! Splits a store whose values would grow without end into several whose values do not.

use super::store::Store;
use crate::logic::{Term, Var, VarKind};
use crate::solver::{Solver, Undecided};

/// A remainder with at most this many possible values is split into those.
const MAX_REMAINDERS: usize = 64;

impl Store {
    /// Stores whose union is this one, or `None` if it is best left whole.
    ///
    /// For example, the value `if u > 0 then 1 else 2` gives one store with `u > 0` and the value
    /// 1, and another with `u <= 0` and the value 2.
    pub(super) fn split(&self, solver: &Solver) -> Result<Option<Vec<Self>>, Undecided> {
        let compound = || self.values.iter().filter(|it| it.size() > 1);
        // As one value, a choice on an open condition would double in size at each turn.
        if let Some(condition) = compound().find_map(Term::open_condition) {
            return self.by_cases(condition, [true, false].map(Term::from), solver).map(Some);
        }
        // A remainder that takes in a fresh value at each turn never has the same term twice,
        // though it has only a few values.
        let is_fresh = |var: &Var| var.kind() == VarKind::Fresh;
        for value in compound().filter(|it| it.mentions_any(&is_fresh) && it.has_floor()) {
            let symbols = value.free_vars();
            let cases = symbols.iter().find_map(|it| {
                Some((it.term(), self.constraint.zone.few_values(it, MAX_REMAINDERS)?))
            });
            let cases = cases.or_else(|| {
                // A lone symbol that a variable still holds will be revealed, or forgotten, first.
                let is_held = |var: &Var| self.values.iter().any(|it| it.as_var() == Some(var));
                let is_ripe = symbols.len() > 1 || !symbols.iter().any(is_held);
                let values = is_ripe.then(|| self.few_values(value, solver))??;
                Some((value.clone(), values))
            });
            if let Some((term, values)) = cases {
                return self.by_cases(&term, values, solver).map(Some);
            }
        }
        Ok(None)
    }

    /// One store for each of the `values` that `term` can have.
    fn by_cases(
        &self,
        term: &Term,
        values: impl IntoIterator<Item = Term>,
        solver: &Solver,
    ) -> Result<Vec<Self>, Undecided> {
        let mut stores = Vec::new();
        for value in values {
            let residue = self.constraint.residue(&term.equals(&value));
            for constraint in self.constraint.assuming(&residue, solver)? {
                let decided = |it: &Term| it.replaced(term, &value).with_reduced_floors();
                let values = self.values.iter().map(decided).collect();
                stores.push(Self { values, ..self.under(constraint) });
            }
        }
        Ok(stores)
    }

    /// All the values of `term`, if Z3 can show that they are few.
    fn few_values(&self, term: &Term, solver: &Solver) -> Option<Vec<Term>> {
        let result = Var::internal("result", term.sort());
        let mut left =
            Term::and([self.constraint.formula_about(&[term]), result.term().equals(term)]);
        let mut values = Vec::new();
        while let Some(mut solution) = solver.solve(&left, std::slice::from_ref(&result)).ok()? {
            let value = solution.remove(&result).filter(|_| values.len() < MAX_REMAINDERS)?;
            left = Term::and([left, result.term().equals(&value).not()]);
            values.push(value);
        }
        Some(values)
    }
}
