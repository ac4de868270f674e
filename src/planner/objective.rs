//! The coverage criteria by name, and the objectives that each is made of.

use super::target::{Target, Waypoint};
use crate::model::EdgeId;

/// A coverage criterion. They are listed in the order in which a walk aims at them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Criterion {
    /// Each transition.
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
