//! The one form to which every front end lowers a model: machines that share variables and clocks.
//!
//! A network has scalars only. Arrays, structs, queues, routines and loops are gone by now, and the
//! statements of each edge are composed into one [`Effect`]. What a network may do is in `moves`,
//! and how long it may wait in `silence`. An UPPAAL model keeps its statements as a [`Program`].

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use index_vec::IndexVec;

use super::effect::Effect;
use super::indices::{ChannelId, EdgeId, LocationId, Locations, MachineId, PortId};
use super::port::{Direction, Ports, Type};
use super::possibilities::Possibilities;
use super::program::{Program, ProgramAnalysis};
use crate::logic::{Bindings, Term, Var};

/// Machines that interleave. With one machine and no internal edge it is the paper's TIOSTS (Def.
/// 1).
///
/// A front end starts from [`Network::empty`] and fills it in. After that its edges must not
/// change, because [`Derived`] caches what follows from them.
///
/// To run it, begin at [`Network::start`] with the values `initial`, of which `assumed` holds. At
/// each vector of locations, [`Network::silence`] says how long it may wait, and [`Network::moves`]
/// what it may do then.
#[derive(Clone, Debug)]
pub(crate) struct Network {
    pub(crate) name: String,
    /// What the environment sees, under the names that traces use.
    pub(crate) ports: Ports,
    /// The variables and the clocks. A constant that was given no value is a variable that no edge
    /// updates.
    pub(crate) variables: Vec<Variable>,
    pub(crate) machines: IndexVec<MachineId, Machine>,
    pub(crate) locations: IndexVec<LocationId, Location>,
    pub(crate) edges: IndexVec<EdgeId, Edge>,
    pub(crate) channels: IndexVec<ChannelId, Channel>,
    /// The first value of every variable and clock, as a term over the initial unknowns. These are
    /// auxiliary variables, shown as `fee_0`.
    pub(crate) initial: Bindings,
    /// What is known of the initial unknowns.
    pub(crate) assumed: Term,
    /// Which rule limits how long the network may wait. It depends on the model's language.
    pub(crate) deadlines: Deadlines,
    /// The statements of an UPPAAL model, which then say what the network does: see
    /// [`Network::behaviour`]. With a program, the effects and the actions of the edges are only
    /// outlines of it, and the invariants are left true.
    pub(crate) program: Option<Arc<Program>>,
    /// Caches. A front end leaves this at its default.
    pub(crate) derived: Derived,
}

/// What is computed from a network when it is first needed, and then kept.
#[derive(Clone, Debug, Default)]
pub(crate) struct Derived {
    pub(super) live: OnceLock<IndexVec<LocationId, BTreeSet<Var>>>,
    pub(super) possibilities: Arc<Possibilities>,
    pub(super) analysis: OnceLock<ProgramAnalysis>,
}

/// What keeps time from passing, besides urgency and invariants.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Deadlines {
    /// Time cannot pass the last chance of an output or a hidden move, as in XLIA: see `silence`.
    OfOutputs,
    /// Only urgency and invariants stop time, as in UPPAAL.
    OfInvariants,
}

/// A scalar variable or a clock. An array or a struct has one for each of its scalars.
#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Its name is unique in the network, such as `total`, `a.want` or `queue[2].id`.
    pub(crate) var: Var,
    /// Its type, which bounds the first value and those received, but not those assigned.
    pub(crate) of: Type,
    pub(crate) is_clock: bool,
}

impl Variable {
    /// The unknown that stands for its first value, if it is declared with none.
    pub(crate) fn unknown(&self) -> Var {
        Var::internal(format_args!("{}_0", self.var.name()), self.var.sort())
    }
}

/// A plain machine, or one instance of a template.
#[derive(Clone, Debug)]
pub(crate) struct Machine {
    pub(crate) name: String,
    pub(crate) start: LocationId,
}

/// A state of one machine.
#[derive(Clone, Debug)]
pub(crate) struct Location {
    /// Unique within its machine.
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) machine: MachineId,
    pub(crate) urgency: Urgency,
    /// What must hold for as long as the machine is here. It is convex in time: if it holds at both
    /// ends of a wait, it holds throughout, so only the ends need checking.
    pub(crate) invariant: Term,
    /// Whether the model declares that the machine's work is done here.
    pub(crate) is_terminal: bool,
    pub(crate) outgoing: Vec<EdgeId>,
}

/// Whether time may pass while a machine is in a location.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    Ordinary,
    /// No time passes here. An XLIA `choice` is such a location.
    Urgent,
    /// No time passes here, and the next move must leave a committed location.
    Committed,
}

/// A transition of one machine.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    /// Unique among the edges of its source.
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) source: LocationId,
    pub(crate) target: LocationId,
    pub(crate) action: Action,
    pub(crate) effect: Effect,
    /// The effect's guard in pieces, each with the words that the model has for it.
    pub(crate) conditions: Vec<(String, Term)>,
    /// The statements as written, in the paper's notation.
    pub(crate) statements: Vec<String>,
}

impl Edge {
    /// The position of its event's port. `None` if the environment does not see it.
    pub(crate) fn port(&self) -> Option<PortId> {
        match self.action {
            Action::Port(port) => Some(port),
            _ => None,
        }
    }
}

/// With whom an edge is taken.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// Alone, as a hidden move.
    Internal,
    /// With the environment, on the port at this position. The effect speaks of the event's values
    /// as [`argument`](super::argument)s. On an output, its guard says what each of them equals.
    Port(PortId),
    /// With a receiver on the channel. The values are over the same variables as the effect.
    Send(ChannelId, Vec<Term>),
    /// With a sender on the channel. The effect speaks of the values sent as arguments.
    Receive(ChannelId),
}

/// A connection between machines, which the environment does not see.
#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub(crate) name: String,
    pub(crate) delivery: Delivery,
    /// Whether no time passes while a move on it is possible.
    pub(crate) is_urgent: bool,
}

/// How a channel joins a sender's edge with its receivers'.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delivery {
    /// To one receiver, whose guard sees what the sender has assigned: XLIA's rendezvous.
    InSequence,
    /// To one receiver, whose guard is read before the sender assigns anything.
    Handshake,
    /// As a handshake, but to every machine that can receive it. The sender needs no receiver.
    Broadcast,
}

impl Network {
    /// A network with no machines, for a front end to fill.
    pub(super) fn empty(name: &str, deadlines: Deadlines) -> Self {
        Self {
            name: name.to_owned(),
            ports: Ports::default(),
            variables: Vec::new(),
            machines: IndexVec::new(),
            locations: IndexVec::new(),
            edges: IndexVec::new(),
            channels: IndexVec::new(),
            initial: Bindings::new(),
            assumed: true.into(),
            deadlines,
            program: None,
            derived: Derived::default(),
        }
    }

    /// Whether the port at this position is sent on by the tester or by a third party.
    pub(crate) fn is_input(&self, port: PortId) -> bool {
        self.ports[port].direction != Direction::Output
    }

    pub(crate) fn clocks(&self) -> impl Iterator<Item = &Var> {
        self.variables.iter().filter(|it| it.is_clock).map(|it| &it.var)
    }

    /// The edges that leave `location`, each with its position.
    pub(crate) fn outgoing(&self, location: LocationId) -> impl Iterator<Item = (EdgeId, &Edge)> {
        self.locations[location].outgoing.iter().map(|&id| (id, &self.edges[id]))
    }

    pub(crate) fn machine_of(&self, edge: EdgeId) -> MachineId {
        self.locations[self.edges[edge].source].machine
    }

    /// Who sends the edge's event. `None` if the environment does not see it.
    pub(crate) fn direction(&self, edge: &Edge) -> Option<Direction> {
        edge.port().map(|port| self.ports[port].direction)
    }

    /// Whether some move is hidden from the environment.
    pub(crate) fn has_hidden_moves(&self) -> bool {
        self.edges.iter().any(|edge| self.direction(edge).is_none())
    }

    /// Whether the last chances of outputs and hidden moves limit time, as they do in XLIA.
    pub(crate) fn has_only_output_deadlines(&self) -> bool {
        self.deadlines == Deadlines::OfOutputs
    }

    /// `state`, or `machine.state` if there are several machines.
    pub(crate) fn location_name(&self, location: LocationId) -> String {
        let Location { name, machine, .. } = &self.locations[location];
        match self.machines.len() {
            1 => name.clone(),
            _ => format!("{}.{name}", self.machines[*machine].name),
        }
    }

    /// The names of all the `locations`, separated by commas.
    pub(crate) fn locations_name(&self, locations: &Locations) -> String {
        Vec::from_iter(locations.iter().map(|&it| self.location_name(it))).join(", ")
    }

    /// The edge's name after that of its source, which is unique in the network.
    pub(crate) fn full_name(&self, edge: EdgeId) -> String {
        let Edge { name, source, .. } = &self.edges[edge];
        format!("{}.{name}", self.location_name(*source))
    }

    /// The edge's own name, or its full name if another edge has the same.
    pub(crate) fn short_name(&self, edge: EdgeId) -> String {
        let name = &self.edges[edge].name;
        let is_shared = self.edges.iter().filter(|it| it.name == *name).nth(1).is_some();
        if is_shared { self.full_name(edge) } else { name.clone() }
    }
}
