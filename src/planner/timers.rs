//! Who decides what a clock shows when a guard reads it: the tester, or the system.

use std::collections::BTreeSet;

use super::local_moves::{LocalMove, LocalMoves};
use crate::logic::{Node, Relation, Term, Var};
use crate::model::{LocationId, Urgency};

/// How the instant of a step comes about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepTiming {
    /// The tester chooses it: the step is an input, or a choice at the instant of the move before.
    Chosen,
    /// The step answers an input within a deadline, so the tester chooses it roughly.
    Prompted,
    /// The step waits for a clock, as a time-out does.
    Timer,
    /// The system chooses it.
    Free,
}

/// The pairs of a clock and a location at which an input may have come since the clock was reset.
/// By the time of that input, the tester decides how much the clock shows at least.
pub(super) struct Steerable(BTreeSet<(Var, LocationId)>);

impl Steerable {
    pub(super) fn of(steps: &LocalMoves) -> Self {
        let network = &steps.network;
        let mut steerable = BTreeSet::new();
        for clock in &steps.clocks {
            let resets = |edge: &crate::model::Edge| edge.effect.updates.contains_key(clock);
            let resetters = network.edges.indices().filter(|&it| resets(&network.edges[it]));
            let resetters = BTreeSet::from_iter(resetters.map(|it| network.machine_of(it)));
            let mut found = Vec::new();
            for step in steps.all.iter().filter(|it| it.is_input() || it.edges.len() > 1) {
                // A machine that receives from another takes its time from that one's inputs.
                let edge = step.edges[step.edges.len() - 1];
                let is_shared = resetters.iter().any(|it| *it != network.machine_of(edge));
                if is_shared || !step.effect.updates.contains_key(clock) {
                    found.push(network.edges[edge].target);
                }
            }
            while let Some(location) = found.pop() {
                if steerable.insert((clock.clone(), location)) {
                    let onwards = network.outgoing(location).filter(|it| !resets(it.1));
                    found.extend(onwards.map(|it| it.1.target));
                }
            }
        }
        Self(steerable)
    }

    /// Whether `term`, in the guard of `step`, reads a clock that the tester can steer.
    pub(super) fn is_in(&self, steps: &LocalMoves, step: &LocalMove, term: &Term) -> bool {
        let sources = || step.edges.iter().map(|&it| steps.network.edges[it].source);
        term.mentions_any(&|var| sources().any(|it| self.0.contains(&(var.clone(), it))))
    }

    /// Who decides the instant of `step`, going by the bounds on clocks in its guard and in the
    /// invariant of its source.
    pub(super) fn timing(&self, steps: &LocalMoves, step: &LocalMove) -> StepTiming {
        let source = steps.network.edges[step.edges[0]].source;
        if step.is_input() || steps.network.locations[source].urgency != Urgency::Ordinary {
            return StepTiming::Chosen;
        }
        let location = &steps.network.locations[source];
        let conditions = step.effect.guard.conjuncts().iter().chain(location.invariant.conjuncts());
        let bounds: Vec<_> =
            conditions.filter_map(|it| Some((it, clock_side(steps, it)?))).collect();
        let is_lower = |side: &Relation| !matches!(side, Relation::Le | Relation::Lt);
        let (steered, own): (Vec<_>, Vec<_>) =
            bounds.iter().partition(|(condition, _)| self.is_in(steps, step, condition));
        match () {
            () if own.iter().any(|(_, side)| is_lower(side)) => StepTiming::Timer,
            () if !own.is_empty() => StepTiming::Prompted,
            () if steered.iter().any(|(_, side)| is_lower(side)) => StepTiming::Timer,
            () => StepTiming::Free,
        }
    }
}

/// For a comparison that bounds one clock, the relation that it has with the clock on the left.
pub(super) fn clock_side(steps: &LocalMoves, comparison: &Term) -> Option<Relation> {
    let Node::Compare(form, relation, _) = comparison.node() else { return None };
    let is_clock = |term: &Term| term.as_var().is_some_and(|it| steps.clocks.contains(it));
    let Node::Sum(parts, _) = form.node() else { return is_clock(form).then_some(*relation) };
    let mut clocks = parts.iter().filter(|(part, _)| is_clock(part));
    match (clocks.next()?, clocks.next()) {
        ((_, by), None) => Some(if by.is_negative() { relation.mirrored() } else { *relation }),
        _ => None,
    }
}
