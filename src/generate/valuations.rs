//! The values that a context allows, by which a search knows that it brings nothing new.

use std::collections::BTreeSet;

use super::execution::{Context, Execution};
use crate::logic::{Bindings, Term, Var};

/// A new context is compared with this many of its place's first ones, and of its latest.
const MAX_COMPARED: usize = 24;

/// The values that the live variables may have in a context.
pub(super) struct Valuations {
    constants: Bindings,
    pub(super) formula: Term,
}

impl Valuations {
    /// They may be more than the context has, unless the flag says that they are exact.
    pub(super) fn of(context: &Context) -> (Self, bool) {
        let now = |var: &Var| Var::internal(format_args!("{var:?} now"), var.sort());
        let live: BTreeSet<Var> = context.values.keys().map(now).collect();
        let equations = context.values.iter().map(|(var, value)| now(var).term().equals(value));
        let all = Term::and(equations.chain([context.known.clone(), context.hidden.clone()]));
        let (formula, exact) = all.weakened_onto(|var| live.contains(var));
        let mut constants = context.values.clone();
        constants.retain(|_, value| value.as_value().is_some());
        (Self { constants, formula }, exact)
    }

    /// Whether those `seen` earlier include all of these between them.
    pub(super) fn are_among(&self, seen: &[Self], execution: &Execution<'_>) -> bool {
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
        !execution.prover.may_hold(&Term::and(outside.chain([self.formula.clone()])))
    }
}
