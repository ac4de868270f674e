//! Deadlines on a clock that nothing has reset.
//!
//! Such a deadline is counted from the start, or from some older event. The model then fails a
//! correct system as the clock reaches it, and excuses every silence once the clock is past it.

use std::collections::BTreeSet;

use super::subjects::about;
use crate::logic::{Node, Number, Relation, Term, Var};
use crate::model::{Action, Direction, Edge, EdgeId, LocationId, Network};
use crate::text::Diagnostic;

/// Whether the system takes `edge` of its own accord: it is an output, or a hidden move.
pub(super) fn is_own_act(network: &Network, edge: &Edge) -> bool {
    matches!(network.direction(edge), None | Some(Direction::Output))
}

/// Whether `guard` becomes false for good once enough time has passed, as `c <= 5` does and
/// `c >= 5` does not. Where that is not plain to see, the answer is yes.
pub(super) fn runs_out(guard: &Term, is_clock: &dyn Fn(&Var) -> bool) -> bool {
    match guard.node() {
        Node::And(parts) => parts.iter().any(|it| runs_out(it, is_clock)),
        Node::Or(cases) => cases.iter().all(|it| runs_out(it, is_clock)),
        Node::Compare(form, relation, _) => match (speed(form, is_clock), relation) {
            (None, _) => true,
            (Some(speed), _) if speed == Number::ZERO => false,
            (Some(_), Relation::Ne) => false,
            (Some(_), Relation::Eq) => true,
            (Some(speed), _) => {
                speed.is_positive() == matches!(relation, Relation::Le | Relation::Lt)
            }
        },
        _ => guard.mentions_any(is_clock),
    }
}

/// How fast the sum `form` grows as time passes, if it does so steadily.
fn speed(form: &Term, is_clock: &dyn Fn(&Var) -> bool) -> Option<Number> {
    match form.node() {
        Node::Sum(parts, _) => parts
            .iter()
            .try_fold(Number::ZERO, |sum, (part, by)| Some(sum + &(&speed(part, is_clock)? * by))),
        Node::Var(var) if is_clock(var) => Some(Number::ONE),
        _ => (!form.mentions_any(is_clock)).then_some(Number::ZERO),
    }
}

/// A warning for each edge that `fires`, and whose deadline is on a clock that was not reset for it.
pub(super) fn stale_clocks(
    network: &Network,
    fires: &dyn Fn(EdgeId) -> bool,
) -> Vec<(EdgeId, Diagnostic)> {
    let mut warnings = Vec::new();
    for clock in network.clocks() {
        let resets = |edge: &Edge| edge.effect.updates.contains_key(clock);
        let is_never_reset = !network.edges.iter().any(resets);
        let is_deadline = |&it: &EdgeId| fires(it) && is_deadline_on(network, it, clock);
        let mut warned = BTreeSet::new();
        for id in network.edges.indices().filter(is_deadline) {
            let (edge, machine) = (&network.edges[id], network.machine_of(id));
            // Another machine may reset the clock in time, or act before it runs out.
            let is_shared = network.edges.iter_enumerated().any(|(id, it)| {
                network.machine_of(id) != machine && (resets(it) || it.effect.guard.mentions(clock))
            });
            let unchecked = |it: EdgeId| {
                let edge = &network.edges[it];
                let is_unchecked = !resets(edge) && !edge.effect.guard.mentions(clock);
                // A way is named after the last place on it where the machine waits.
                fires(it) && is_unchecked && !is_idle(network, edge.target)
            };
            let mut idle = network
                .locations
                .indices()
                .filter(|&it| network.locations[it].machine == machine && is_idle(network, it));
            let what = if is_never_reset
                && (leads(network, edge.target, edge.source, fires)
                    || idle.clone().any(|it| leads(network, it, edge.source, &unchecked)))
            {
                format!("has a deadline on the clock {clock:?}, which is never reset")
            } else if !is_shared
                && let Some(from) = idle.find(|&it| leads(network, it, edge.source, &unchecked))
            {
                let from = network.location_name(from);
                format!(
                    "has a deadline on the clock {clock:?}, which is not reset on a way there from {from}"
                )
            } else {
                continue;
            };
            if warned.insert(edge.source) {
                let note = "Once the clock is past the deadline, the transition is impossible and nothing is due.";
                warnings.push((id, about(network, id, what).note(note)));
            }
        }
    }
    warnings
}

/// Whether `clock` sets `edge` a deadline that does not move on, with no other act to follow it.
fn is_deadline_on(network: &Network, edge: EdgeId, clock: &Var) -> bool {
    let (edge, is_clock) = (&network.edges[edge], |var: &Var| var == clock);
    let is_fixed_bound = |it: &Term| {
        matches!(it.node(), Node::Compare(form, ..) if speed(form, &is_clock).is_some())
            && runs_out(it, &is_clock)
            && !it.mentions_any(&|var| edge.effect.fresh.contains(var))
            && !it.mentions_any(&|var| var != clock && keeps_time(network, var, clock))
    };
    let takes_over = |(_, other): (EdgeId, &Edge)| {
        let guard = &other.effect.guard;
        is_own_act(network, other) && guard.mentions(clock) && !runs_out(guard, &is_clock)
    };
    is_own_act(network, edge)
        && edge.effect.guard.conjuncts().iter().any(is_fixed_bound)
        && !network.outgoing(edge.source).any(takes_over)
}

/// Whether `var` may stand for an instant on `clock`, as in `due := now + 5` or `due += 5`.
fn keeps_time(network: &Network, var: &Var, clock: &Var) -> bool {
    let follows_time = |edge: &Edge| {
        let Some(value) = edge.effect.updates.get(var) else { return false };
        let is_compared =
            |it: &Term| it.mentions(clock) && it.mentions_any(&|it| value.mentions(it));
        value.mentions(clock)
            || value.mentions(var)
            || edge.effect.guard.conjuncts().iter().any(is_compared)
    };
    network.clocks().any(|it| it == var) || network.edges.iter().any(follows_time)
}

/// Whether a machine can wait at `location` for as long as others please.
fn is_idle(network: &Network, location: LocationId) -> bool {
    let waits =
        |edge: &Edge| !is_own_act(network, edge) || matches!(edge.action, Action::Receive(_));
    network.outgoing(location).all(|(_, edge)| waits(edge))
}

/// Whether edges that are `usable`, or none at all, lead from one location to the other.
fn leads(
    network: &Network,
    from: LocationId,
    to: LocationId,
    usable: &dyn Fn(EdgeId) -> bool,
) -> bool {
    let (mut reached, mut found) = (BTreeSet::new(), vec![from]);
    while let Some(location) = found.pop().filter(|_| !reached.contains(&to)) {
        if reached.insert(location) {
            found
                .extend(network.outgoing(location).filter(|it| usable(it.0)).map(|it| it.1.target));
        }
    }
    reached.contains(&to)
}
