//! The places of an automaton, and the edges that leave them.

use std::sync::Arc;

use index_vec::define_index_type;

use super::packed::CompiledPlace;
use super::variables::{EVENT, LAST, NOW};
use crate::logic::{Bindings, Term, Var, VarKind};
use crate::model::{HELD, Locations, MachineId, Mistake, PortId};
use crate::testcase::Verdict;

define_index_type! {
    /// A place of an `Automaton`.
    pub(crate) struct PlaceId = u32;
}

define_index_type! {
    /// A position in `Automaton::covers`. With a model, it is that of the network's edge.
    pub(crate) struct CoverId = u32;
}

/// A state of a test case, or a vector of locations of a model, with the edges that leave it.
///
/// A place holds nothing of any run, so all the states at it share it. Its formulas are over the
/// `live` variables and [`NOW`].
pub(super) struct Place {
    pub(super) edges: Vec<AutomatonEdge>,
    /// The variables that some later guard reads, sorted. All others are forgotten on arrival.
    pub(super) live: Arc<[Var]>,
    /// The condition under which the system may stay here from its last edge until it takes another
    /// at [`NOW`].
    pub(super) waits: Term,
    /// The condition under which the system may stay here through [`NOW`] and beyond, as a silence
    /// needs. At the very deadline of an output, `waits` holds and this may not.
    pub(super) stays: Term,
    /// Whether no time passes here.
    pub(super) is_urgent: bool,
    /// Whether the model says that the system's work is done here.
    pub(super) is_terminal: bool,
    /// The location of each of the model's machines. A test case has none.
    pub(super) locations: Locations,
    /// The discrete values of a model that has a program, as in
    /// [`Configuration::data`](crate::model::Configuration::data).
    pub(super) data: Arc<[i32]>,
    /// The model's name for it.
    pub(super) name: String,
    /// Its formulas for packed steps, which are compiled when one first needs them.
    pub(super) compiled: CompiledPlace,
}

impl Place {
    /// The value of one of the `numbered` variables, if the place has it rather than its states.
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

/// Where an edge leads. Only a test case has edges to verdicts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum EdgeTarget {
    Place(PlaceId),
    Verdict(Verdict),
}

/// A transition of a test case, or a move of a model, over the variables that stores hold.
pub(super) struct AutomatonEdge {
    pub(super) label: Label,
    /// Over the variables, the port's arguments, the fresh values, [`NOW`] and `TIME_OUT`.
    pub(super) guard: Term,
    /// The guard with its fresh values quantified away: whether some choice of them satisfies it.
    pub(super) enabled: Term,
    /// Simultaneous, and over the same variables as the guard.
    pub(super) updates: Bindings,
    /// The values that the system chooses when it takes the edge.
    pub(super) fresh: Vec<Var>,
    /// The faults of the model that taking the edge may meet, each with its condition.
    pub(super) mistakes: Vec<Mistake>,
    /// The part of a test case's guard that only repeats the ranges of the arguments' types.
    pub(super) typed: Term,
    /// The part of a test case's guard that it takes for granted, such as the ranges of unknowns.
    pub(super) assumed: Term,
    pub(super) target: EdgeTarget,
    /// The model's transitions that taking the edge covers.
    pub(super) covers: Vec<CoverId>,
    /// The machine whose step it is. A test case has none.
    pub(super) machine: Option<MachineId>,
    /// Whether it is an input that its machine takes or not whatever the rest of the network does,
    /// and whenever it comes.
    pub(super) is_independent: bool,
}

impl AutomatonEdge {
    /// An edge whose only update is to record its time in [`LAST`].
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
