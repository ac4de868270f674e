//! What a drawing of a model shows: a graph for each machine.

use std::collections::BTreeSet;

use super::Drawing;
use super::graph::{Edge, Graph, Line, Text, Tone};
use crate::model::{self, Action, Direction, LocationId, MachineId, Model, Network, Urgency};
use crate::text::printable;

/// The drawing of a model. Each transition has the tone that `coverage` gives to its full name.
/// Machines that would look the same, as the instances of a template do, are drawn once.
pub(crate) fn of_model(model: &Model, coverage: Option<&dyn Fn(&str) -> Tone>) -> Drawing {
    let network = &model.network;
    if let Some(extras) = &model.uppaal {
        return super::templates::of_model(network, extras, coverage);
    }
    let mut distinct: Vec<(Graph, Vec<&str>)> = Vec::new();
    for (id, machine) in network.machines.iter_enumerated() {
        let graph = graph(network, id, coverage);
        match distinct.iter_mut().find(|it| it.0 == graph) {
            Some((_, names)) => names.push(&machine.name),
            None => distinct.push((graph, vec![&machine.name])),
        }
    }
    let captioned = |(graph, names): (Graph, Vec<&str>)| match network.machines.len() {
        1 => graph,
        _ => Graph { caption: printable(&names.join(", ")), ..graph },
    };
    Drawing { title: network.name.clone(), graphs: distinct.into_iter().map(captioned).collect() }
}

fn graph(network: &Network, machine: MachineId, coverage: Option<&dyn Fn(&str) -> Tone>) -> Graph {
    let is_own = |it: &LocationId| network.locations[*it].machine == machine;
    let locations: Vec<LocationId> = network.locations.indices().filter(is_own).collect();
    let position = |location: LocationId| locations.partition_point(|it| *it < location);
    let node = |id: &LocationId| {
        let location = &network.locations[*id];
        let is_choice = location.urgency != Urgency::Ordinary;
        Text { is_choice, ..Text::new(&location.name, &[], Tone::Plain) }
    };
    let edge = |(id, edge): (_, &model::Edge)| {
        let tone = coverage.map_or(Tone::Plain, |tone| tone(&network.full_name(id)));
        let (remark, line) = kind(network, machine, edge);
        let label = Some(Text::new(&format!("{}{remark}", edge.name), &edge.statements, tone));
        Edge { from: position(edge.source), to: position(edge.target), label, tone, line }
    };
    Graph {
        caption: String::new(),
        picture: None,
        nodes: locations.iter().map(node).collect(),
        edges: locations.iter().flat_map(|&it| network.outgoing(it)).map(edge).collect(),
        start: position(network.machines[machine].start),
    }
}

/// What follows the name of an edge of `machine`, and how its line is drawn.
fn kind(network: &Network, machine: MachineId, edge: &model::Edge) -> (String, Line) {
    let with = |word: &str, is_partner: &dyn Fn(&Action) -> bool| {
        let edges = network.edges.iter_enumerated().filter(|it| is_partner(&it.1.action));
        let partners: BTreeSet<MachineId> = edges.map(|it| network.machine_of(it.0)).collect();
        let others = partners.into_iter().filter(|it| *it != machine);
        let names: Vec<&str> = others.map(|it| network.machines[it].name.as_str()).collect();
        let names = if names.is_empty() { "nobody".to_owned() } else { names.join(", ") };
        (format!(" ({word} {names})"), Line::Thick)
    };
    match edge.action {
        Action::Internal => (" (internal)".to_owned(), Line::Dotted),
        Action::Send(channel, _) => with("to", &|it| *it == Action::Receive(channel)),
        Action::Receive(channel) => {
            with("from", &|it| matches!(it, Action::Send(on, _) if *on == channel))
        }
        Action::Port(_) if network.direction(edge) == Some(Direction::Uncontrollable) => {
            (" (uncontrollable)".to_owned(), Line::Plain)
        }
        Action::Port(_) => (String::new(), Line::Plain),
    }
}
