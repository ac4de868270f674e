//! An event, met in one state: what the names in a guard stand for, and what is known of them.

use super::automaton::{DELAY, Edge, TIME_OUT};
use super::knowledge::Knowledge;
use super::occurrence::Instant;
use super::step::Stepper;
use crate::logic::{Bindings, Bounds, Number, Relation, Term};

#[derive(Clone)]
pub(super) struct Scene<'a> {
    pub(super) state: &'a Knowledge,
    /// The state's values, with the event's own.
    pub(super) bindings: Bindings,
    /// The state's facts, with the bounds on the event's time.
    pub(super) facts: Term,
    bounds: Bounds,
    /// The state's edges on the event's port.
    pub(super) edges: Vec<&'a Edge>,
}

impl Scene<'_> {
    /// What is still open of `guard`, given the values and the facts.
    pub(super) fn resolve(&self, guard: &Term) -> Term {
        self.settle(&guard.substitute(&self.bindings))
    }

    /// The same for a formula in which the values are already substituted.
    pub(super) fn settle(&self, formula: &Term) -> Term {
        self.bounds.settle(formula)
    }
}

impl<'a> Stepper<'a> {
    /// `port` is `None` for a silence.
    pub(super) fn scene(
        &self,
        state: &'a Knowledge,
        port: Option<usize>,
        args: &[Term],
        at: &Instant,
    ) -> Scene<'a> {
        let tolerance = &self.timing.tolerance;
        let delay = at.since(&state.last);
        let mut facts = state.facts.clone();
        if delay.as_number().is_none_or(Number::is_negative) {
            let known = [facts, delay.compare(Relation::Ge, &0.into())].into_iter();
            facts =
                Term::and(known.chain(at.bounds(tolerance)).chain(state.last.bounds(tolerance)))
                    .without_slack();
        }
        let bindings = self.bindings(state, port, args, at, delay);
        let edges = self.automaton.places[state.place].edges.iter().filter(|it| it.port == port);
        Scene { state, bindings, bounds: Bounds::of(&facts), facts, edges: edges.collect() }
    }

    /// What the names in a guard stand for, where the event comes after `delay`.
    pub(super) fn bindings(
        &self,
        state: &Knowledge,
        port: Option<usize>,
        args: &[Term],
        at: &Instant,
        delay: Term,
    ) -> Bindings {
        let tolerance = &self.timing.tolerance;
        let mut bindings = state.values.clone();
        if let Some(time_out) = &self.timing.time_out {
            // TM is the tester's patience, and no rule of the system: a test case is sound for any
            // TM. So an event that we did see is not held to `cl < TM` in its true time.
            let longest = &at.stamp - &state.last.earliest() + tolerance + tolerance;
            let may_exceed = port.is_some() && longest >= *time_out;
            let patience = if may_exceed { longest + &Number::ONE } else { time_out.clone() };
            bindings.insert(TIME_OUT.clone(), patience.into());
        }
        bindings.insert(DELAY.clone(), delay);
        let arguments = port.iter().flat_map(|&port| &self.automaton.arguments[port]);
        bindings.extend(arguments.cloned().zip(args.iter().cloned()));
        bindings
    }
}
