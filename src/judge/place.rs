//! The places of an automaton, and the edges that leave them.

use std::sync::Arc;

use index_vec::define_index_type;

use super::packed::CompiledPlace;
use super::variables::{EVENT, LAST, NOW};
use crate::logic::{Bindings, Term, Var, VarKind};
use crate::model::{HELD, Locations, MachineId, Mistake, PortId};
use crate::testcase::Verdict;

define_index_type! {
    /// A place of an [`Automaton`].
    pub(crate) struct PlaceId = u32;
}

define_index_type! {
    /// A position in [`Automaton::covers`]. With a model, it is that of the network's edge.
    pub(crate) struct CoverId = u32;
}

/// A state of a test case, or a vector of locations of a model.
pub(super) struct Place {
    pub(super) edges: Vec<AutomatonEdge>,
    /// The variables that some later guard reads, sorted. All others are forgotten on arrival.
    pub(super) live: Arc<[Var]>,
    /// When the system may stay here until an edge is taken at [`NOW`].
    pub(super) waits: Term,
    /// When it may stay here through [`NOW`] and beyond.
    pub(super) stays: Term,
    /// Whether no time passes here.
    pub(super) is_urgent: bool,
    /// Whether the model says that the system's work is done here.
    pub(super) is_terminal: bool,
    /// Those of the model's machines. A test case has none.
    pub(super) locations: Locations,
    /// As [`Configuration::data`](crate::model::Configuration::data).
    pub(super) data: Arc<[i32]>,
    /// The model's name for it.
    pub(super) name: String,
    /// Its formulas for packed steps, which are compiled when one first needs them.
    pub(super) compiled: CompiledPlace,
}

impl Place {
    /// The value of one of the [`numbered`] variables, if the place has it rather than its states.
    pub(super) fn value(&self, var: &Var) -> Option<Term> {
        let position = var.number().checked_sub(EVENT.number() + 1)?;
        let value = self.data.get(position as usize).filter(|_| var.kind() == VarKind::Declared)?;
        (*value != HELD).then(|| i64::from(*value).into())
    }

    pub(super) fn edges_on(&self, label: Label) -> impl Iterator<Item = &AutomatonEdge> + Clone {
        self.edges.iter().filter(move |edge| edge.label == label)
    }

    pub(super) fn has_hidden_edges(&self) -> bool {
        self.edges_on(Label::Hidden).next().is_some()
    }
}

/// What an observer sees of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    /// A message on the port at this position.
    Port(PortId),
    /// A silence of TM. Only a test case has such edges.
    Silence,
    /// Nothing. Only a model has such edges.
    Hidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EdgeTarget {
    Place(PlaceId),
    Verdict(Verdict),
}

pub(super) struct AutomatonEdge {
    pub(super) label: Label,
    /// Over the variables, the port's arguments, the fresh values, [`NOW`] and [`TIME_OUT`].
    pub(super) guard: Term,
    /// The guard for some fresh values.
    pub(super) enabled: Term,
    /// Simultaneous, and over the same variables as the guard.
    pub(super) updates: Bindings,
    pub(super) fresh: Vec<Var>,
    pub(super) mistakes: Vec<Mistake>,
    /// The part of a test case's guard that only repeats the ranges of the arguments' types.
    pub(super) typed: Term,
    /// The part of a test case's guard that it takes for granted, such as the ranges of unknowns.
    pub(super) assumed: Term,
    pub(super) target: EdgeTarget,
    pub(super) covers: Vec<CoverId>,
    /// The machine whose step it is. A test case has none.
    pub(super) machine: Option<MachineId>,
    /// Whether it is an input that its machine takes or not whatever the rest of the network does,
    /// and whenever it comes.
    pub(super) is_independent: bool,
}

impl AutomatonEdge {
    /// An edge that only notes its time.
    pub(super) fn new(label: Label, guard: Term, target: EdgeTarget) -> Self {
        Self {
            label,
            enabled: guard.clone(),
            guard,
            updates: [(LAST.clone(), NOW.term())].into(),
            fresh: Vec::new(),
            mistakes: Vec::new(),
            typed: true.into(),
            assumed: true.into(),
            target,
            covers: Vec::new(),
            machine: None,
            is_independent: false,
        }
    }

    pub(super) fn port(&self) -> Option<PortId> {
        if let Label::Port(port) = self.label { Some(port) } else { None }
    }

    pub(super) fn next_place(&self) -> Option<PlaceId> {
        if let EdgeTarget::Place(place) = self.target { Some(place) } else { None }
    }

    /// Whether the edge keeps to the purpose. All those of a model do.
    pub(super) fn advances(&self) -> bool {
        matches!(self.target, EdgeTarget::Place(_) | EdgeTarget::Verdict(Verdict::Pass))
    }

    /// Whether the edge leaves the purpose without failing the system.
    pub(super) fn leaves(&self) -> bool {
        matches!(self.target, EdgeTarget::Verdict(it) if it != Verdict::Pass && !it.is_fail())
    }

    /// Whether the specification allows the edge's event, on the purpose or off it.
    pub(super) fn is_specified(&self) -> bool {
        let unspecified = EdgeTarget::Verdict(Verdict::InconclusiveInputUnspecified);
        self.advances() || (self.leaves() && self.target != unspecified)
    }
}
