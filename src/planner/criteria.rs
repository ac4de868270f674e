//! The coverage criteria: what a walk aims at, so that it finds faults.

use super::local_moves::LocalMoves;
use super::objective::{Criterion, Objective};
use super::target::{Setback, Way, Waypoint};
use super::{assignments, boundaries};
use crate::model::Network;

/// The most objectives of any one criterion other than the transitions. Any more are left out.
const MAX_OBJECTIVES: usize = 5_000;

/// All the objectives, by criterion. The transitions come first, so that the position of each is
/// the number of its edge.
pub(super) fn all(steps: &LocalMoves) -> impl Iterator<Item = Objective> {
    let network = &steps.network;
    let transition = |edge| {
        let waypoints = vec![Waypoint::any_of([Way::by(edge)])];
        Objective::new(Criterion::Transitions, (network.full_name(edge), edge), waypoints)
    };
    (network.edges.indices().map(transition))
        .chain(boundaries::all(steps).take(MAX_OBJECTIVES))
        .chain(pairs(network).take(MAX_OBJECTIVES))
        .chain(assignments::all(steps).take(MAX_OBJECTIVES))
}

/// For each edge and each that leaves its target, the objective of taking both with no other move
/// of that machine between.
fn pairs(network: &Network) -> impl Iterator<Item = Objective> {
    network.edges.iter_enumerated().flat_map(move |(first, edge)| {
        network.outgoing(edge.target).map(move |(second, next)| {
            let name = format!("{}, then {}", network.full_name(first), next.name);
            let setback = Setback::MoveOf(network.machine_of(first));
            let [one, other] = [first, second].map(|it| Waypoint::any_of([Way::by(it)]));
            Objective::new(Criterion::Pairs, (name, first), vec![one, other.unless(setback)])
        })
    })
}
