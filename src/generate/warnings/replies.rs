//! Replies that may never come: an output that follows an input, where that output or a hidden move
//! on the way to it has no deadline. A system that hangs there cannot be failed.

use std::collections::{BTreeMap, BTreeSet};

use super::deadlines::{is_own_act, runs_out};
use super::subjects::about;
use crate::model::{Action, Edge, EdgeId, Network, Urgency};
use crate::text::Diagnostic;

/// A warning for each edge that `fires`, and that can put a reply off for ever.
pub(super) fn without_deadline(
    network: &Network,
    fires: &dyn Fn(EdgeId) -> bool,
) -> Vec<(EdgeId, Diagnostic)> {
    let replies = Replies { network, fires };
    let is_input = |&it: &EdgeId| fires(it) && !is_own_act(network, &network.edges[it]);
    let mut causes = BTreeMap::new();
    for input in network.edges.indices().filter(is_input) {
        for act in replies.set_off_by(input) {
            causes.entry(act).or_insert(input);
        }
    }
    let mut warned = BTreeSet::new();
    let warning = |(act, input): (EdgeId, EdgeId)| {
        let is_output = |it: &EdgeId| network.edges[*it].port().is_some();
        let (input, edge) = (network.short_name(input), &network.edges[act]);
        let what = match is_output(&act) {
            true => format!("answers {input} with no deadline, so it may never come"),
            false => {
                let reply =
                    network.short_name(replies.set_off_by(act).into_iter().find(is_output)?);
                format!("has no deadline, so {reply} may never answer {input}")
            }
        };
        let advice = "Bound a clock in its guard, or a system that hangs here cannot fail.";
        warned.insert(edge.source).then(|| (act, about(network, act, what).note(advice)))
    };
    causes.into_iter().filter(|it| replies.may_wait_for_ever(it.0)).filter_map(warning).collect()
}

/// Works out, from the shape of the edges alone, which of the system's acts an input sets off. An
/// *act* is an output or a hidden move.
struct Replies<'a> {
    network: &'a Network,
    fires: &'a dyn Fn(EdgeId) -> bool,
}

impl Replies<'_> {
    /// The hidden moves that can follow `first`, and the outputs in which they end.
    fn set_off_by(&self, first: EdgeId) -> BTreeSet<EdgeId> {
        let (mut acts, mut found) = (BTreeSet::new(), self.enabled_by(first));
        while let Some(act) = found.pop() {
            if acts.insert(act) && self.network.edges[act].port().is_none() {
                found.extend(self.enabled_by(act));
            }
        }
        acts
    }

    /// The acts that follow `edge` in its machine, that receive what it sends, or that wait in
    /// another machine for a variable which it assigns.
    fn enabled_by(&self, edge: EdgeId) -> Vec<EdgeId> {
        let network = self.network;
        let first = &network.edges[edge];
        let follows = |id: EdgeId| {
            let next = &network.edges[id];
            let is_woken = || {
                network.machine_of(id) != network.machine_of(edge)
                    && next.effect.guard.mentions_any(&|var| first.effect.updates.contains_key(var))
            };
            match next.action {
                Action::Receive(channel) => {
                    matches!(first.action, Action::Send(on, _) if on == channel)
                }
                _ => is_own_act(network, next) && (next.source == first.target || is_woken()),
            }
        };
        network.edges.indices().filter(|&it| follows(it) && (self.fires)(it)).collect()
    }

    /// Whether nothing bounds the time before `act`. A receiver does not decide when a rendezvous
    /// happens, but its guard can hurry the sender.
    fn may_wait_for_ever(&self, act: EdgeId) -> bool {
        let network = self.network;
        let is_patient = |edge: &Edge| {
            !runs_out(&edge.effect.guard, &|var| network.clocks().any(|it| it == var))
        };
        let edge = &network.edges[act];
        let source = &network.locations[edge.source];
        let is_unhurried = match edge.action {
            Action::Receive(_) => false,
            Action::Send(on, _) => {
                let mut receivers =
                    network.edges.iter().filter(|it| it.action == Action::Receive(on));
                !network.channels[on].is_urgent && receivers.any(is_patient)
            }
            Action::Internal | Action::Port(_) => true,
        };
        is_unhurried
            && source.urgency == Urgency::Ordinary
            && source.invariant.is_true()
            && is_patient(edge)
    }
}
