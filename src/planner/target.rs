//! What a search aims at.

use index_vec::define_index_type;

use crate::logic::{Term, Var};
use crate::model::{EdgeId, LocationId, Locations, MachineId, Network};

define_index_type! {
    /// A position in a list of targets.
    pub(crate) struct TargetId = u32;
}

/// Waypoints to pass in their order, with any other moves between them. How many have been passed
/// is called the stage.
///
/// For example, the goal `login, logout` has two waypoints. A run is at stage 0 until it takes
/// `login`, then at stage 1, and reaches the target at stage 2.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) waypoints: Vec<Waypoint>,
}

/// One thing that must happen on the way to a target.
#[derive(Clone, Debug)]
pub(crate) struct Waypoint {
    /// The ways to pass it, of which any one will do.
    pub(crate) ways: Vec<Way>,
    /// What takes a run back to stage 0, if it comes between the waypoint before and this one.
    pub(super) setback: Setback,
}

/// One way to pass a waypoint: a move that takes `edge`.
#[derive(Clone, Debug)]
pub(crate) struct Way {
    pub(crate) edge: EdgeId,
    /// The edge that must receive what `edge` sends, if that matters.
    pub(super) partner: Option<EdgeId>,
    /// Where another machine must be, if that matters.
    pub(super) while_at: Option<LocationId>,
    /// Over the variables and clocks just before the move, and the values of its event.
    pub(crate) condition: Term,
}

/// What undoes the waypoints passed so far.
#[derive(Clone, Debug)]
pub(super) enum Setback {
    Nothing,
    /// Any other transition of this machine.
    MoveOf(MachineId),
    /// An assignment to this variable that does not read its old value.
    Overwriting(Var),
}

impl Target {
    /// The target of taking one edge of each list, in the order of the lists.
    pub(crate) fn through<'a>(edges: impl IntoIterator<Item = &'a [EdgeId]>) -> Self {
        let waypoint = |edges: &[EdgeId]| Waypoint::any_of(edges.iter().map(|&it| Way::by(it)));
        Self { waypoints: edges.into_iter().map(waypoint).collect() }
    }

    /// The stage at which it is reached.
    pub(crate) fn length(&self) -> usize {
        self.waypoints.len()
    }

    /// Whether some move can take a run back to stage 0.
    pub(crate) fn has_setbacks(&self) -> bool {
        self.waypoints.iter().any(|it| !matches!(it.setback, Setback::Nothing))
    }
}

impl Waypoint {
    pub(super) fn any_of(ways: impl IntoIterator<Item = Way>) -> Self {
        Self { ways: ways.into_iter().collect(), setback: Setback::Nothing }
    }

    pub(super) fn unless(self, setback: Setback) -> Self {
        Self { setback, ..self }
    }

    /// Whether taking `edge`, without passing this waypoint, undoes the earlier ones.
    pub(crate) fn is_set_back_by(&self, network: &Network, edge: EdgeId) -> bool {
        match &self.setback {
            Setback::Nothing => false,
            Setback::MoveOf(machine) => network.machine_of(edge) == *machine,
            Setback::Overwriting(var) => {
                network.edges[edge].effect.updates.get(var).is_some_and(|it| !it.mentions(var))
            }
        }
    }
}

impl Way {
    pub(super) fn by(edge: EdgeId) -> Self {
        Self { edge, partner: None, while_at: None, condition: true.into() }
    }

    pub(super) fn when(self, condition: Term) -> Self {
        Self { condition, ..self }
    }

    /// Whether a move from `locations` that takes [`Way::edge`], and all those edges that `takes`
    /// accepts, is this way, provided that the condition holds.
    pub(crate) fn fits(&self, locations: &Locations, takes: impl Fn(EdgeId) -> bool) -> bool {
        self.partner.is_none_or(takes) && self.while_at.is_none_or(|it| locations.contains(&it))
    }
}
