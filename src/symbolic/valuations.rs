//! Compares a state with several others at once.
//!
//! This asks Z3, so it costs more than [`Store::includes`](super::Store::includes). But it also
//! finds a state that others include only between them, which a search needs in order to end.

use std::collections::BTreeSet;

use crate::logic::{Bindings, Term, Var};

/// A new state is compared with this many of the first ones seen, and of the latest.
const MAX_COMPARED: usize = 24;

/// The values that the live variables may have in a state.
pub(crate) struct Valuations {
    /// The variables whose values are known, which tell most states apart without Z3.
    constants: Bindings,
    /// The valuations as a formula over one stand-in for each variable, with no symbol in it.
    pub(crate) formula: Term,
}

impl Valuations {
    /// The valuations of a state with these `values` and `facts`, and whether they are exact. If
    /// they are not, they are more than the state has.
    pub(crate) fn of(values: &Bindings, facts: &Term) -> (Self, bool) {
        let now = |var: &Var| Var::internal(format_args!("{var:?} now"), var.sort());
        let live: BTreeSet<Var> = values.keys().map(now).collect();
        let equations = values.iter().map(|(var, value)| now(var).term().equals(value));
        let all = Term::and(equations.chain([facts.clone()]));
        let (formula, exact) = all.weakened_onto(|var| live.contains(var));
        let mut constants = values.clone();
        constants.retain(|_, value| value.as_value().is_some());
        (Self { constants, formula }, exact)
    }

    /// Whether the union of the valuations `seen` earlier includes all of these. `may_hold` decides
    /// satisfiability, and must answer true where it cannot.
    pub(crate) fn are_among(&self, seen: &[Self], may_hold: impl Fn(&Term) -> bool) -> bool {
        let agrees = |other: &&Self| {
            let differs = |(var, it)| self.constants.get(var).is_some_and(|own| own != it);
            !other.constants.iter().any(differs)
        };
        let alike = || seen.iter().filter(agrees).map(|it| &it.formula);
        // The first are the most general, and the latest the most like this one.
        let mut alike: Vec<&Term> =
            alike().take(MAX_COMPARED).chain(alike().rev().take(MAX_COMPARED)).collect();
        alike.sort();
        alike.dedup();
        if alike.is_empty() || alike.contains(&&self.formula) {
            return !alike.is_empty();
        }
        let outside = alike.iter().map(|it| it.not());
        !may_hold(&Term::and(outside.chain([self.formula.clone()])))
    }
}
