//! The coverage criteria: what a walk aims at, so that it finds faults.

use super::local_moves::LocalMoves;
use super::target::Setback;
use super::{Target, Way, Waypoint, assignments, boundaries};
use crate::model::{EdgeId, Network};

/// The objectives of one criterion other than the transitions. Any more are left out.
const MAX_OBJECTIVES: usize = 5_000;

/// In the order in which a walk aims at them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Criterion {
    Transitions,
    /// Each comparison, just below its bound, on it, and just above it.
    Boundaries,
    /// Each transition of a machine, straight after each that leads to its state.
    Pairs,
    /// Each assignment, followed by an output that depends on it.
    Assignments,
}

impl Criterion {
    pub(crate) const ALL: [Self; 4] =
        [Self::Transitions, Self::Boundaries, Self::Pairs, Self::Assignments];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Transitions => "transitions",
            Self::Boundaries => "boundaries",
            Self::Pairs => "pairs",
            Self::Assignments => "assignments",
        }
    }
}

/// One thing that a criterion asks for.
pub(crate) struct Objective {
    pub(crate) criterion: Criterion,
    /// In the model's terms, such as "retry, with tries on 3".
    pub(crate) name: String,
    /// The edge near which it starts.
    pub(crate) anchor: EdgeId,
    /// Whether it asks for one exact instant, which no run with a tolerance can show.
    pub(crate) needs_exact_time: bool,
    pub(crate) target: Target,
}

impl Objective {
    pub(super) fn new(
        criterion: Criterion,
        (name, anchor): (String, EdgeId),
        waypoints: Vec<Waypoint>,
    ) -> Self {
        Self { criterion, name, anchor, needs_exact_time: false, target: Target { waypoints } }
    }
}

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
