//! Divides the machines between the system and its environment.
//!
//! The environment is the senders of inputs, the receivers of outputs, and whatever they reach
//! through internal channels. A machine of the system may overhear a broadcast output.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};

use super::candidates::narrow_candidates;
use super::{Program, Side};
use crate::model::indices::{ChannelId, EdgeId, MachineId, PortId};
use crate::model::network::{Delivery, Network};
use crate::text::Diagnostic;

/// The machines that may send on a channel, and those that may receive.
#[derive(Clone, Default)]
struct Users {
    senders: Vec<MachineId>,
    receivers: Vec<MachineId>,
}

/// What a machine does on an observable channel.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Act {
    SendsInput,
    ReceivesOutput,
    /// It receives an output that is a broadcast, which a machine of the system may do too.
    HearsOutput,
    SendsOutput,
    ReceivesInput,
}

/// Sets the sides of `program`, and which of its ports are open. Gives a warning for each group of
/// machines that acts for both sides.
pub(in crate::model) fn partition(network: &Network, program: &mut Program) -> Vec<Diagnostic> {
    narrow_candidates(program);
    let users = users(network, program);
    let mut acts: IndexVec<MachineId, Vec<(Act, ChannelId)>> =
        index_vec![Vec::new(); network.machines.len()];
    for (channel, observed) in program.observed.iter_mut_enumerated() {
        let Some(observed) = observed else { continue };
        let Users { senders, receivers } = &users[channel];
        let is_broadcast = network.channels[channel].delivery == Delivery::Broadcast;
        let (sending, receiving, outer) = match network.is_input(observed.port) {
            true => (Act::SendsInput, (!is_broadcast).then_some(Act::ReceivesInput), senders),
            false if is_broadcast => (Act::SendsOutput, Some(Act::HearsOutput), receivers),
            false => (Act::SendsOutput, Some(Act::ReceivesOutput), receivers),
        };
        observed.is_open = outer.is_empty();
        senders.iter().for_each(|it| acts[*it].push((sending, channel)));
        receivers.iter().for_each(|it| acts[*it].extend(receiving.map(|act| (act, channel))));
    }

    let mut sides = index_vec![None; network.machines.len()];
    let mut warnings = Vec::new();
    for first in network.machines.indices() {
        if sides[first].is_some() {
            continue;
        }
        let group = reached_from(first, program, &users);
        let find = |wanted: &[Act]| {
            let own =
                |it: &Reached| Some((it.0, *acts[it.0].iter().find(|it| wanted.contains(&it.0))?));
            group.iter().find_map(own)
        };
        let outer = find(&[Act::SendsInput, Act::ReceivesOutput]);
        let inner = find(&[Act::SendsOutput, Act::ReceivesInput]);
        let only_listens = inner.is_none() && find(&[Act::HearsOutput]).is_some();
        let side = if outer.is_some() || only_listens { Side::Environment } else { Side::System };
        group.iter().for_each(|it| sides[it.0] = Some(side));
        if let Some((outer, inner)) = outer.zip(inner) {
            warnings.push(not_clean(
                network,
                &reached_from(outer.0, program, &users),
                outer,
                inner,
            ));
        }
    }
    program.sides = sides.into_iter().flatten().collect();
    warnings
}

fn users(network: &Network, program: &Program) -> IndexVec<ChannelId, Users> {
    let mut users = index_vec![Users::default(); network.channels.len()];
    for (edge, code) in program.edges.iter_enumerated() {
        let Some(synchronisation) = &code.synchronisation else { continue };
        for &channel in &synchronisation.candidates {
            let Users { senders, receivers } = &mut users[channel];
            let list = if synchronisation.sends { senders } else { receivers };
            if list.last() != Some(&network.machine_of(edge)) {
                list.push(network.machine_of(edge));
            }
        }
    }
    users
}

/// A machine, with the machine and the channel through which it was reached.
type Reached = (MachineId, Option<(MachineId, ChannelId)>);

/// The machines that internal channels join to `first`, the nearest first.
fn reached_from(
    first: MachineId,
    program: &Program,
    users: &IndexVec<ChannelId, Users>,
) -> Vec<Reached> {
    let (mut reached, mut waiting) = (vec![(first, None)], VecDeque::from([first]));
    let mut seen = std::collections::BTreeSet::from([first]);
    while let Some(machine) = waiting.pop_front() {
        let internal = users.iter_enumerated().filter(|it| program.observed[it.0].is_none());
        for (channel, Users { senders, receivers }) in internal {
            let directions = [(senders, receivers), (receivers, senders)].into_iter();
            let partners =
                directions.filter(|it| it.0.binary_search(&machine).is_ok()).flat_map(|it| it.1);
            for &partner in partners.filter(|it| seen.insert(**it)) {
                reached.push((partner, Some((machine, channel))));
                waiting.push_back(partner);
            }
        }
    }
    reached
}

/// Explains how `outer`, which acts for the environment, is joined to `inner`.
fn not_clean(
    network: &Network,
    reached: &[Reached],
    outer: (MachineId, (Act, ChannelId)),
    inner: (MachineId, (Act, ChannelId)),
) -> Diagnostic {
    let name = |machine: MachineId| &network.machines[machine].name;
    let does = |(machine, (act, channel)): (MachineId, (Act, ChannelId))| {
        let verb = match act {
            Act::SendsInput => "sends the input",
            Act::ReceivesOutput | Act::HearsOutput => "receives the output",
            Act::SendsOutput => "sends the output",
            Act::ReceivesInput => "receives the input",
        };
        format!("{} {verb} {}", name(machine), network.channels[channel].name)
    };
    let (mut links, mut machine) = (Vec::new(), inner.0);
    while let Some((before, channel)) =
        reached.iter().find(|it| it.0 == machine).and_then(|it| it.1)
    {
        let channel = &network.channels[channel].name;
        links.push(format!(
            "{} and {} synchronise on {channel}, which is not in the interface.",
            name(before),
            name(machine)
        ));
        machine = before;
    }
    let warning = Diagnostic::new(format!(
        "the partition is not clean: {} as the environment does, and {} as the system does",
        does(outer),
        does(inner)
    ));
    links.into_iter().rev().fold(warning, Diagnostic::note).note(format_args!(
        "So {} counts as environment, and a deadline that it misses is never a FAIL.",
        name(inner.0)
    ))
}

impl Network {
    /// The machines that model one side. With no program, all model the system.
    pub(crate) fn machines_of(&self, side: Side) -> impl Iterator<Item = MachineId> {
        let side_of =
            |it: MachineId| self.program.as_ref().map_or(Side::System, |program| program.sides[it]);
        self.machines.indices().filter(move |it| side_of(*it) == side)
    }

    /// Whether no machine plays the environment's part on the port at this position.
    pub(crate) fn is_open(&self, port: PortId) -> bool {
        let mut observed = self.program.iter().flat_map(|it| it.observed.iter().flatten());
        observed.all(|it| it.port != port || it.is_open)
    }

    /// The machines with an edge on the port at this position.
    pub(crate) fn machines_on(&self, port: PortId) -> impl Iterator<Item = MachineId> {
        let is_on = move |edge: &EdgeId| match &self.program {
            None => self.edges[*edge].port() == Some(port),
            Some(program) => {
                let mut channels =
                    program.edges[*edge].synchronisation.iter().flat_map(|it| &it.candidates);
                channels.any(|it| program.observed[*it].as_ref().is_some_and(|it| it.port == port))
            }
        };
        self.edges.indices().filter(is_on).map(|edge| self.machine_of(edge))
    }
}
