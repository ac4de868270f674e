//! The data of a network as a program, which is run when a state is reached. UPPAAL models have one.
//!
//! Their data is bounded and nearly always known, while their functions loop over arrays, which one
//! formula for all values would describe badly. So the values are a part of the [`Configuration`],
//! beside the locations, and running the code there leaves terms over little but the clocks.
//!
//! A variable whose values would be too many for that is *held*: it stays a variable in the terms,
//! and the judge keeps its value. Such are the wide values of an open input, and long counters.
//!
//! `code` is the language, which `evaluate` runs on the `value`s and along the `paths` that a
//! condition on clocks or held variables opens. `offers` and `behaviour` make moves of that.
//! `usage` and `analysis` find what can be known without running anything.

mod analysis;
mod behaviour;
pub(crate) mod code;
mod enabled_edges;
mod evaluate;
mod extent;
mod outline;
mod partition;
mod paths;
mod spans;
mod synchronisation;
mod usage;
mod value;
mod variable_set;

use std::sync::Arc;

use index_vec::IndexVec;

pub(super) use analysis::ProgramAnalysis;
pub(crate) use behaviour::Behaviour;
pub(super) use evaluate::{NotConstant, constant};
pub(super) use partition::partition;

use super::{ChannelId, EdgeId, LocationId, Locations, MachineId, Network};
use crate::logic::Var;
use code::{Cell, CellId, Expression, Function, FunctionId, Reference, Site, SiteId};

/// What a network's edges and locations do to its data.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub(crate) cells: IndexVec<CellId, Cell>,
    /// The network's variables and clocks, each with its cell.
    pub(crate) variables: Vec<(Var, CellId)>,
    pub(crate) functions: IndexVec<FunctionId, Function>,
    pub(crate) sites: IndexVec<SiteId, Site>,
    pub(crate) edges: IndexVec<EdgeId, EdgeCode>,
    pub(crate) invariants: IndexVec<LocationId, Option<(Expression, SiteId)>>,
    /// For each channel, how it is seen from outside, if it is.
    pub(crate) observed: IndexVec<ChannelId, Option<Observed>>,
    pub(crate) sides: IndexVec<MachineId, Side>,
}

/// The labels of one edge.
#[derive(Clone, Debug)]
pub(crate) struct EdgeCode {
    /// The cells of its `select`. The edge can be taken with any values of their spans.
    pub(crate) selected: Vec<CellId>,
    pub(crate) guard: Expression,
    pub(crate) synchronisation: Option<Synchronisation>,
    pub(crate) updates: Vec<Expression>,
    /// The edge as a whole.
    pub(crate) site: SiteId,
}

#[derive(Clone, Debug)]
pub(crate) struct Synchronisation {
    pub(crate) channel: Reference,
    pub(crate) sends: bool,
    /// The channels that it may turn out to be, sorted.
    pub(crate) candidates: Vec<ChannelId>,
}

/// A channel that is a port.
#[derive(Clone, Debug)]
pub(crate) struct Observed {
    pub(crate) port: usize,
    /// The variables whose values, right after the sender's update, an event carries.
    pub(crate) carried: Vec<CellId>,
    /// Whether no machine plays the environment's part in it, so that the outside does.
    pub(crate) is_open: bool,
}

/// What a machine is a model of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    /// The system under test.
    System,
    /// What the system may assume of the world, and so of the tester.
    Environment,
}

/// Which rules of the network apply. All but the first serve to find whom to blame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum View {
    #[default]
    Whole,
    /// Without the invariants and the urgency of one side.
    Without(Side),
    /// Only the outputs that the system can send, whether or not the environment would take them.
    Unheard,
}

/// The discrete part of a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Configuration {
    pub(crate) locations: Locations,
    /// For each variable of a program, its value or [`HELD`]. A clock, and a variable that will be
    /// assigned before it is read, have 0. It is empty if there is no program.
    pub(crate) data: Arc<[i32]>,
    pub(crate) view: View,
}

impl From<Locations> for Configuration {
    fn from(locations: Locations) -> Self {
        Self { locations, data: Arc::default(), view: View::Whole }
    }
}

impl Network {
    /// The machines that model one side. With no program, all model the system.
    pub(crate) fn machines_of(&self, side: Side) -> impl Iterator<Item = MachineId> {
        let side_of =
            |it: MachineId| self.program.as_ref().map_or(Side::System, |program| program.sides[it]);
        self.machines.indices().filter(move |it| side_of(*it) == side)
    }

    /// Whether no machine plays the environment's part on the port at this position.
    pub(crate) fn is_open(&self, port: usize) -> bool {
        let mut observed = self.program.iter().flat_map(|it| it.observed.iter().flatten());
        observed.all(|it| it.port != port || it.is_open)
    }

    /// The machines with an edge on the port at this position.
    pub(crate) fn machines_on(&self, port: usize) -> impl Iterator<Item = MachineId> {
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

/// In [`Configuration::data`], marks a variable whose value the judge keeps.
pub(crate) const HELD: i32 = i32::MIN;
