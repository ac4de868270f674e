//! The moves of a network: the edges that can be taken, alone or together, from given locations.
//!
//! Nothing here builds the product of the machines. A caller asks for the moves from the locations
//! that it has reached, and gets the locations to which each leads.

use super::effect::Effect;
use super::indices::{ChannelId, EdgeId, LocationId, Locations, MachineId, PortId};
use super::network::{Action, Delivery, Edge, Network, Urgency};
use super::port::Port;
use crate::logic::{Bindings, Sort, Term, Var};

/// The value that an event carries at `position`, counted from 0. It is shown as `$1`, `$2`, ...
pub(crate) fn argument(position: usize, sort: Sort) -> Var {
    Var::internal(format_args!("${}", position + 1), sort)
}

impl Port {
    pub(crate) fn arguments(&self) -> Vec<Var> {
        self.parameters.iter().enumerate().map(|(at, it)| argument(at, it.of.sort)).collect()
    }
}

/// One step of the whole network: an edge alone, or a sender's edge with its receivers'.
///
/// [`Network::moves`] goes by the locations alone. Whether a move can be taken with the present
/// values and clocks is for the guard of its `effect` to say.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    /// The edges that are taken together, the sender's first.
    pub(crate) edges: Vec<EdgeId>,
    /// The machine whose step it is: that of the first edge.
    pub(crate) machine: MachineId,
    /// The position of its event's port. `None` for a hidden move.
    pub(crate) port: Option<PortId>,
    /// The joint effect of the edges. Its guard includes the invariants of the `target`.
    pub(crate) effect: Effect,
    /// The location of every machine afterwards, including those that did not move.
    pub(crate) target: Locations,
}

/// Edges that are taken together, and their joint effect.
type Joint = (Vec<EdgeId>, Effect);

impl Network {
    pub(crate) fn start(&self) -> Locations {
        self.machines.iter().map(|machine| machine.start).collect()
    }

    /// Every move from `locations`, in the order in which their first edges are written.
    pub(crate) fn moves(&self, locations: &Locations) -> Vec<Move> {
        let is_committed =
            |location: LocationId| self.locations[location].urgency == Urgency::Committed;
        let must_leave_committed = locations.iter().copied().any(is_committed);
        let edges = locations.iter().flat_map(|&location| self.outgoing(location));
        let joints = edges.flat_map(|(id, edge)| match &edge.action {
            Action::Internal | Action::Port(_) => vec![(vec![id], edge.effect.clone())],
            Action::Send(channel, values) => self.deliveries(locations, id, *channel, values),
            Action::Receive(_) => Vec::new(),
        });
        joints
            .filter(|(edges, _)| {
                !must_leave_committed || edges.iter().any(|&it| is_committed(self.edges[it].source))
            })
            .map(|joint| self.completed(locations, joint))
            .collect()
    }

    /// Makes a move of `edges`. The invariants of the target locations join its guard, since no
    /// move may lead to a state that breaks one.
    fn completed(&self, locations: &Locations, (edges, mut effect): Joint) -> Move {
        let mut target = locations.clone();
        edges.iter().for_each(|&it| target[self.machine_of(it)] = self.edges[it].target);
        let invariant = Term::and(target.iter().map(|&it| self.locations[it].invariant.clone()));
        if !invariant.is_true() {
            effect = effect.then(&Effect::guarded(invariant));
        }
        let port = self.edges[edges[0]].port();
        Move { machine: self.machine_of(edges[0]), edges, port, effect, target }
    }

    /// Each way in which the other machines can take what `sender` sends.
    fn deliveries(
        &self,
        locations: &Locations,
        sender: EdgeId,
        channel: ChannelId,
        values: &[Term],
    ) -> Vec<Joint> {
        let sent: Joint = (vec![sender], self.edges[sender].effect.clone());
        let delivery = self.channels[channel].delivery;
        let receivers_at = |location| {
            let edges = self.outgoing(location);
            edges.filter(move |(_, edge)| edge.action == Action::Receive(channel)).map(|it| it.0)
        };
        let others = locations.iter_enumerated().filter(|it| it.0 != self.machine_of(sender));
        let others = others.map(|(_, &location)| location);
        let join = |joint: &Joint, receiver| self.received(joint, receiver, values, delivery);
        if delivery != Delivery::Broadcast {
            return others.flat_map(receivers_at).map(|it| join(&sent, it)).collect();
        }
        // A machine must take a broadcast if it can, and lets it pass only if it cannot.
        others.fold(vec![sent], |joints, location| {
            let guard = |id: EdgeId| self.edges[id].effect.is_attempted();
            let deaf = Term::or(receivers_at(location).map(guard)).not();
            let deaf = deaf.substitute(&carried(values, &deaf));
            let ways = joints.iter().flat_map(|joint| {
                let unheard = (joint.0.clone(), Effect::guarded(deaf.clone()).then(&joint.1));
                receivers_at(location).map(|it| join(joint, it)).chain([unheard])
            });
            ways.filter(|(_, effect)| !effect.is_attempted().is_false()).collect()
        })
    }

    /// The effect of `sender` and `receiver` taken together, wherever the other machines are.
    pub(crate) fn joint_effect(&self, sender: EdgeId, receiver: EdgeId) -> Effect {
        let Edge { action, effect, .. } = &self.edges[sender];
        let Action::Send(channel, values) = action else { return effect.clone() };
        let sent = (vec![sender], effect.clone());
        self.received(&sent, receiver, values, self.channels[*channel].delivery).1
    }

    /// Extends a joint move by the edge `receiver`, which takes the `values` that were sent.
    ///
    /// Under a handshake or a broadcast, the receiver's guard is put before the assignments made so
    /// far, and its own assignments after them. In sequence, all of it comes after.
    fn received(
        &self,
        (edges, before): &Joint,
        receiver: EdgeId,
        values: &[Term],
        delivery: Delivery,
    ) -> Joint {
        let own = &self.edges[receiver].effect;
        let joint = match delivery {
            Delivery::InSequence => before.then(own),
            Delivery::Handshake | Delivery::Broadcast => {
                let test = Effect { updates: Bindings::new(), ..own.clone() };
                test.then(before)
                    .then(&Effect { updates: own.updates.clone(), ..Effect::default() })
            }
        };
        // The values are terms over the variables before the move, as the joint effect now is.
        let mut bindings = carried(values, &joint.is_attempted());
        joint.updates.values().for_each(|update| bindings.extend(carried(values, update)));
        (edges.iter().copied().chain([receiver]).collect(), joint.substitute(&bindings))
    }
}

/// The `values` for the arguments that `term` mentions, whatever sort the receiver gives them.
fn carried(values: &[Term], term: &Term) -> Bindings {
    let value = |var: Var| {
        let position = (0..values.len()).find(|&at| argument(at, var.sort()) == var)?;
        Some((var, values[position].clone()))
    };
    term.free_vars().into_iter().filter_map(value).collect()
}
