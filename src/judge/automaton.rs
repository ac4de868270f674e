//! What the judge executes: places and edges, whether they come from a test case or from a model.
//!
//! Terms here speak of instants, not of durations. A clock's variable holds the instant at which
//! the clock was zero, so it does not change as time passes, and `c <= 2` reads `NOW - c <= 2`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

use index_vec::{IndexVec, define_index_type};

use super::judgement::Explanation;
use super::occurrence::{Instant, Occurrence};
use super::packed::CompiledPlace;
use super::state::State;
use super::step::{Arithmetic, JudgeError, StepResult, Stepper};
use crate::logic::{Bindings, Sort, Term, Var, VarKind};
use crate::model::{Direction, HELD, Locations, MachineId, Mistake, Ports};
use crate::planner::Planner;
use crate::testcase::Verdict;

/// The true time of the edge being taken.
pub(super) static NOW: LazyLock<Var> = LazyLock::new(|| Var::internal("t", Sort::Real));
/// The delay from the last message's timestamp to an event that is being chosen or described.
pub(super) static DELAY: LazyLock<Var> = LazyLock::new(|| Var::internal("delay", Sort::Real));
pub(super) static TIME_OUT: LazyLock<Var> = LazyLock::new(|| Var::internal("TM", Sort::Real));
/// A variable of every state: the true time of the last edge taken.
pub(super) static LAST: LazyLock<Var> = LazyLock::new(|| own_variable("last", 1));
/// A variable of every state: the true time of the latest event, or of the one being judged.
pub(super) static EVENT: LazyLock<Var> = LazyLock::new(|| own_variable("event", 2));

fn own_variable(name: &str, number: u64) -> Var {
    Var::new(name, Sort::Real).numbered(VarKind::Origin, number)
}

/// For each of `variables`, the numbered variable that stands for it in a state.
pub(super) fn numbered<'a>(
    variables: impl IntoIterator<Item = &'a Var>,
    clocks: &BTreeSet<Var>,
) -> BTreeMap<Var, Var> {
    let kind = |var| if clocks.contains(var) { VarKind::Origin } else { VarKind::Declared };
    let number = |(number, var): (u64, &'a Var)| (var.clone(), var.numbered(kind(var), number));
    (EVENT.number() + 1..).zip(variables).map(number).collect()
}

define_index_type! {
    /// A place of an [`Automaton`].
    pub(crate) struct PlaceId = u32;
}
define_index_type! {
    /// A position in [`Automaton::covers`]. With a model, it is that of the network's edge.
    pub(crate) struct CoverId = u32;
}

/// A test case or a model, made ready to judge. Threads and runs share one.
pub(crate) struct Automaton {
    pub(crate) ports: Ports,
    /// For each port, the variables that stand for the values of the event being judged.
    pub(super) arguments: Vec<Vec<Var>>,
    /// The names of the model's transitions.
    pub(crate) covers: IndexVec<CoverId, String>,
    pub(super) start: PlaceId,
    /// The first value of each variable that is live at the start, over unknowns and [`NOW`].
    pub(super) initial: Bindings,
    /// What is known of those unknowns.
    pub(super) assumed: Term,
    pub(super) rules: Box<dyn Rules>,
}

/// All that differs between judging by a test case (Def. 7) and by a whole model (Def. 4).
pub(super) trait Rules: Send + Sync {
    /// The place, which is built now if it has not been reached before.
    fn place(&self, id: PlaceId) -> &Place;

    /// The states after `event`, or the verdict that it brings.
    fn step(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        event: &Occurrence,
        arithmetic: Arithmetic,
    ) -> Result<StepResult, JudgeError>;

    /// What the run sets out to do, if it is to do more than conform.
    fn purpose(&self) -> Option<PurposeLength>;

    /// What can be aimed at in a model. A test case has only its purpose.
    fn planner(&self) -> Option<&Planner> {
        None
    }

    /// The variable that states hold for one of the model's.
    fn held(&self, _: &Var) -> Option<&Var> {
        None
    }

    /// A term of the model, just before an edge on `port`, as the edges here speak of it.
    fn translated(&self, term: &Term, _port: Option<usize>) -> Term {
        term.clone()
    }

    /// The states from which the next visible event could come, as seen at the instant `by`.
    fn prospects(&self, _: &Stepper<'_>, states: &[State], _by: Option<&Instant>) -> Vec<State> {
        states.to_vec()
    }

    /// `states`, with all that hidden moves can make of them at the instant of the latest event.
    fn at_once(&self, _: &Stepper<'_>, states: &[State]) -> Vec<State> {
        states.to_vec()
    }

    /// What only the rules know of why `event` has brought `verdict`.
    fn explain(
        &self,
        _: &Stepper<'_>,
        _: &[State],
        _: &Occurrence,
        verdict: Verdict,
    ) -> Explanation {
        Explanation { verdict, reason: None, machines: Vec::new() }
    }

    /// The places that the system may be at if nothing is known, each with values for its variables.
    fn anywhere(&self, _lost: &[State]) -> Vec<(PlaceId, Bindings)> {
        Vec::new()
    }

    /// In a model whose invariants can make an input due, as UPPAAL's do: when its environment
    /// may stay at the place until [`NOW`].
    fn environment_waits(&self, _: PlaceId) -> Option<&Term> {
        None
    }

    /// The machine's name, if there are several.
    fn machine_name(&self, _: MachineId) -> Option<&str> {
        None
    }

    /// The machines that make `states` so many, in words, or nothing if there are no machines.
    fn causes_of_variety(&self, _states: &[State]) -> String {
        String::new()
    }
}

#[derive(Clone, Copy)]
pub(crate) struct PurposeLength {
    /// The fewest steps to PASS, if there is a way.
    pub(crate) length: Option<usize>,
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
    Port(usize),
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

    pub(super) fn port(&self) -> Option<usize> {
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

/// For each port, the variables that stand for the values of an event on it.
pub(super) fn arguments_of(ports: &Ports) -> Vec<Vec<Var>> {
    let argument = |(number, sort)| {
        Var::internal(format_args!("value{number}"), sort).numbered(VarKind::Auxiliary, number)
    };
    let of_port = |port: &crate::model::Port| {
        (1..).zip(port.parameters.iter().map(|it| it.of.sort)).map(argument).collect()
    };
    ports.iter().map(of_port).collect()
}

impl Automaton {
    pub(super) fn place(&self, id: PlaceId) -> &Place {
        self.rules.place(id)
    }

    /// `None` for a whole model, which has no verdicts of its own, no time-out and no end.
    pub(crate) fn purpose(&self) -> Option<PurposeLength> {
        self.rules.purpose()
    }

    /// Who sends the edge's event, if it is a message.
    pub(super) fn direction(&self, edge: &AutomatonEdge) -> Option<Direction> {
        edge.port().map(|port| self.ports[port].direction)
    }

    /// The variables for the values of the edge's event.
    pub(super) fn arguments_on(&self, edge: &AutomatonEdge) -> &[Var] {
        edge.port().map_or(&[], |port| &self.arguments[port])
    }

    /// Up to `limit` of the places that the edges lead to, the nearest first. Each is built on the
    /// way, so a live run calls this before its clock starts.
    pub(super) fn nearest_places(&self, limit: usize) -> Vec<PlaceId> {
        let mut places = vec![self.start];
        let mut seen = rustc_hash::FxHashSet::from_iter([self.start]);
        let mut visited = 0;
        while let Some(&place) = places.get(visited).filter(|_| visited < limit) {
            let targets = self.place(place).edges.iter().filter_map(AutomatonEdge::next_place);
            places.extend(targets.filter(|it| seen.insert(*it)));
            visited += 1;
        }
        places.truncate(visited);
        places
    }
}
