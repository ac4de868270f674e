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
//! condition on clocks or held variables opens. `enabled_edges` and `behaviour` make moves of that.
//! `usage` and `analysis` find what can be known without running anything.
//!
//! A value that is not known is called *open*: it is a term over clocks, held variables or the
//! values of an event.
//!
//! `partition` divides the machines between the system and its environment, and `outline` then
//! installs the program in its network. From there on, `Network::first_configuration` gives the
//! start, and `Network::behaviour` the moves from a configuration: `enabled_edges` runs the guards,
//! `behaviour` pairs senders with receivers, and `synchronisation` runs the updates.

mod analysis;
mod behaviour;
mod candidates;
pub(crate) mod code;
mod enabled_edges;
mod evaluate;
mod extent;
mod outline;
mod partition;
mod paths;
mod spans;
mod static_facts;
mod synchronisation;
mod usage;
mod value;
mod variable_set;

use std::sync::Arc;

use index_vec::IndexVec;

pub(crate) use behaviour::Behaviour;
pub(super) use evaluate::{NotConstant, constant};
pub(super) use partition::partition;
pub(super) use static_facts::ProgramAnalysis;

use super::indices::{ChannelId, EdgeId, LocationId, Locations, MachineId, PortId};
use crate::logic::Var;
use code::{Cell, CellId, Expression, Function, FunctionId, Reference, Site, SiteId};

/// What a network's edges and locations do to its data. It has an entry for each edge, location,
/// channel and machine of the network, under the same index.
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
    pub(crate) port: PortId,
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

/// Which rules of the network apply. Verdicts go by the whole model. The other views drop some of
/// its rules, to find out whether the system or the environment is to blame for a trace.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum View {
    #[default]
    Whole,
    /// Without the invariants and the urgency of one side.
    Without(Side),
    /// Only the outputs that the system can send, whether or not the environment would take them.
    Unheard,
}

/// The discrete part of a state: the locations, and the values that are known. It is what the
/// judge's places are made of, and the judge keeps only clocks and held variables beside it.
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

/// In [`Configuration::data`], marks a variable whose value the judge keeps.
pub(crate) const HELD: i32 = i32::MIN;
