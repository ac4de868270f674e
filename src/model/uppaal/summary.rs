//! What `tioco check` says of an UPPAAL model: its partition, or the channels for an interface.

use std::collections::BTreeSet;

use crate::model::indices::{ChannelId, MachineId};
use crate::model::network::Network;
use crate::model::program::{Program, Side};
use crate::text::{Diagnostic, counted};

/// How many names are listed on a line.
const MAX_LISTED: usize = 12;

/// `input a(), b();`, or nothing if there are no `signatures`.
pub(super) fn interface_line(word: &str, signatures: impl Iterator<Item = String>) -> String {
    match Vec::from_iter(signatures).join(", ") {
        none if none.is_empty() => none,
        listed => format!("{word} {listed};\n"),
    }
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match names.len() {
        0 => "none".to_owned(),
        1..=MAX_LISTED => names.join(", "),
        count => {
            format!("{} and {} more", names[..MAX_LISTED - 2].join(", "), count + 2 - MAX_LISTED)
        }
    }
}

/// A channel, or an array of them, with the machines that use it.
struct Family<'a> {
    name: &'a str,
    channels: Vec<ChannelId>,
    senders: BTreeSet<MachineId>,
    receivers: BTreeSet<MachineId>,
}

fn families<'a>(network: &'a Network, program: &Program) -> Vec<Family<'a>> {
    let (mut families, mut positions): (Vec<Family<'_>>, Vec<usize>) = Default::default();
    for (id, channel) in network.channels.iter_enumerated() {
        let mut name = channel.name.as_str();
        while let Some((array, _)) = name.strip_suffix(']').and_then(|it| it.rsplit_once('[')) {
            name = array;
        }
        match families.last_mut().filter(|it| it.name == name) {
            Some(family) => family.channels.push(id),
            None => {
                let (senders, receivers) = Default::default();
                families.push(Family { name, channels: vec![id], senders, receivers });
            }
        }
        positions.push(families.len() - 1);
    }
    for (edge, code) in program.edges.iter_enumerated() {
        let Some(synchronisation) = &code.synchronisation else { continue };
        for channel in &synchronisation.candidates {
            let Family { senders, receivers, .. } = &mut families[positions[channel.index()]];
            if synchronisation.sends { senders } else { receivers }
                .insert(network.machine_of(edge));
        }
    }
    families.retain(|it| !it.senders.is_empty() || !it.receivers.is_empty());
    families
}

fn names<'a>(network: &Network, machines: impl IntoIterator<Item = &'a MachineId>) -> String {
    listed(machines.into_iter().map(|it| network.machines[*it].name.as_str()))
}

/// Who is on which side, and the ports on which the outside is the partner.
pub(super) fn partition(network: &Network, program: &Program) -> Vec<String> {
    let of_side =
        |side| Vec::from_iter(program.sides.indices().filter(|it| program.sides[*it] == side));
    let open = program.observed.iter().flatten().filter(|it| it.is_open);
    vec![
        format!("system       {}", names(network, &of_side(Side::System))),
        format!("environment  {}", names(network, &of_side(Side::Environment))),
        format!("open ports   {}", listed(open.map(|it| network.ports[it.port].name.as_str()))),
    ]
}

/// The channels, and an interface that the user may start from.
pub(super) fn proposal(network: &Network, program: &Program, templates: &[usize]) -> Vec<String> {
    let families = families(network, program);
    let width = families.iter().map(|it| it.name.chars().count()).max().unwrap_or(0);
    let row = |it: &Family<'_>| {
        let (senders, receivers) = (names(network, &it.senders), names(network, &it.receivers));
        format!("  {:width$}  from {senders}  to {receivers}", it.name)
    };
    let mut lines =
        vec![format!("It has no interface, and uses {}:", counted(families.len(), "channel"))];
    lines.extend(families.iter().map(row));
    let outside = likely_environment(network, &families, templates);
    let is_outside = |machines: &BTreeSet<MachineId>| machines.is_subset(&outside);
    // A process's own channel cannot be named from outside.
    let global = || families.iter().filter(|it| !it.name.contains('.'));
    let inputs = global().filter(|it| is_outside(&it.senders) && !is_outside(&it.receivers));
    let outputs = global().filter(|it| {
        !is_outside(&it.senders) && (it.receivers.is_empty() || !it.receivers.is_disjoint(&outside))
    });
    let signature = |it: &Family<'_>| {
        let carried = network.passed_on(&it.channels, &outside);
        format!("{}({})", it.name, carried.join(", "))
    };
    let preamble = interface_line("input", inputs.map(signature))
        + &interface_line("output", outputs.map(signature));
    if !preamble.is_empty() {
        lines.push(match outside.is_empty() {
            true => "If all its processes are the system, save this as its interface:".to_owned(),
            false => format!(
                "If the environment is {}, save this as its interface:",
                names(network, &outside)
            ),
        });
        lines.extend(preamble.lines().chain(["precision 1000;"]).map(|it| format!("  {it}")));
    }
    lines
}

/// A guess at the environment, for the proposal alone: the processes whose names say so, such as
/// `User`. Failing that, there is none if some channel has no sender, and otherwise it is the
/// processes of the first template that can synchronise at the start.
fn likely_environment(
    network: &Network,
    families: &[Family<'_>],
    templates: &[usize],
) -> BTreeSet<MachineId> {
    const WORDS: [&str; 9] =
        ["env", "user", "client", "tester", "customer", "passenger", "operator", "human", "world"];
    let machines = || network.machines.indices();
    let is_named = |it: &MachineId| {
        WORDS.iter().any(|word| network.machines[*it].name.to_lowercase().contains(word))
    };
    let named: BTreeSet<MachineId> = machines().filter(is_named).collect();
    if !named.is_empty() && named.len() < network.machines.len() {
        return named;
    }
    let first_mover = network.program.as_ref().and_then(|program| {
        let moves = network.behaviour(program, &network.first_configuration()).moves;
        moves.iter().find(|it| it.0.edges.len() > 1).map(|it| it.0.machine)
    });
    let template = templates[first_mover.map_or(0, MachineId::index)];
    let alike: BTreeSet<MachineId> =
        machines().filter(|it| templates[it.index()] == template).collect();
    let is_open = families.iter().any(|it| it.senders.is_empty());
    if is_open || alike.len() == network.machines.len() { BTreeSet::new() } else { alike }
}

/// What is legal in a model with an interface, but probably not meant.
pub(super) fn warnings(network: &Network, program: &Program) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for Family { name, channels, senders, receivers } in families(network, program) {
        let observed = channels.iter().find_map(|it| program.observed[*it].as_ref());
        let cause = match observed.map(|it| network.is_input(it.port)) {
            Some(true) if receivers.is_empty() => format!("no process receives the input {name}"),
            Some(false) if senders.is_empty() => {
                format!("no process sends the output {name}, so it is always a FAIL")
            }
            None if senders.is_empty() => {
                format!(
                    "no process sends on {name}, and it is not an input, so {} never receives it",
                    names(network, &receivers)
                )
            }
            None if receivers.is_empty()
                && network.channels[channels[0]].delivery != crate::model::Delivery::Broadcast =>
            {
                format!(
                    "no process receives on {name}, and it is not an output, so {} never sends it",
                    names(network, &senders)
                )
            }
            _ => continue,
        };
        warnings.push(Diagnostic::new(cause));
    }
    let shared = network.shared_across_sides();
    if let Some((variable, writer, reader)) = shared.first() {
        let cause = format!(
            "{} assigns `{variable}` and {} reads it, across the partition, though no event carries it",
            names(network, [writer]),
            names(network, [reader]),
        );
        let others = (shared.len() > 1).then(|| listed(shared[1..].iter().map(|it| it.0.name())));
        let notes = others.map(|it| format!("The same goes for {it}."));
        warnings.push(notes.into_iter().fold(Diagnostic::new(cause), Diagnostic::note));
    }
    warnings
}
