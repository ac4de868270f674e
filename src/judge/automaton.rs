//! What the judge executes: places and edges, whether they come from a test case or from a model.
//!
//! Terms here speak of instants, not of durations. A clock's variable holds the instant at which
//! the clock was zero, so it does not change as time passes, and `c <= 2` reads `NOW - c <= 2`.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use index_vec::IndexVec;

use super::occurrence::{Instant, Occurrence};
use super::place::{AutomatonEdge, CoverId, Place, PlaceId};
use super::state::State;
use super::step_result::{Explanation, JudgeError, StepResult};
use super::target_progress::TargetWatch;
use crate::logic::{Bindings, Number, Term, Var};
use crate::model::{Direction, MachineId, PortId, Ports};
use crate::planner::Planner;
use crate::solver::Solver;
use crate::testcase::Verdict;

/// A test case or a model, made ready to judge. Threads and runs share one.
///
/// [`Automaton::of_test_case`] or [`Automaton::of_model`] makes it. It holds nothing of any run:
/// that is in a [`Stepper`] and in the states. A model's places are built on first use.
pub(crate) struct Automaton {
    pub(crate) ports: Ports,
    /// For each port, the variables that stand for the values of the event being judged.
    pub(super) arguments: IndexVec<PortId, Vec<Var>>,
    /// The names of the model's transitions.
    pub(crate) covers: IndexVec<CoverId, String>,
    pub(super) start: PlaceId,
    /// The first value of each variable that is live at the start, over unknowns and `NOW`.
    pub(super) initial: Bindings,
    /// What is known of those unknowns.
    pub(super) assumed: Term,
    pub(super) rules: Box<dyn Rules>,
}

/// The time-out and the tolerance of a run, in model units.
#[derive(Clone, Debug)]
pub(crate) struct Timing {
    /// TM. A model has none.
    pub(crate) time_out: Option<Number>,
    /// How far an event's true time may be from its timestamp, either way.
    pub(crate) tolerance: Number,
}

/// Who decides whether a test case's observation is allowed. A property test holds the two equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    /// Z3, for every guard. Live runs use this.
    Z3,
    /// Our own exact arithmetic and zones, and Z3 only for what those leave open.
    Own,
}

/// Takes steps in one automaton, for one run. It holds no states: each call is given a set and
/// returns another, so a step can be tried out and thrown away.
///
/// [`Stepper::initial`] gives the first state, and [`Stepper::step`] hands each event to the
/// automaton's [`Rules`]. Those call back, in this order:
///
/// 1. [`Stepper::facing`], to add the event's true time to each state.
/// 2. [`Stepper::values_of`], for the values with which to evaluate guards.
/// 3. [`Stepper::successors`], for each case in which an edge's guard holds.
/// 4. [`Stepper::gathered`], to make one set of the results.
///
/// The methods are in `step.rs`. The type stands here because it and the rules name each other.
pub(super) struct Stepper<'a> {
    pub(super) automaton: &'a Automaton,
    pub(super) solver: &'a Solver,
    pub(super) timing: Timing,
    /// Whether each transition is known to have been taken. States need not track those that are.
    pub(super) covered: RefCell<IndexVec<CoverId, bool>>,
    /// The targets of a walk. No other run has any.
    pub(super) watch: OnceCell<Rc<TargetWatch>>,
}

/// The states from which the next visible event could come. See [`Rules::prospects`].
pub(super) struct Prospects {
    pub(super) states: Vec<State>,
    /// Whether the search stopped at a limit, so that hidden moves lead to more than these.
    pub(super) is_partial: bool,
}

/// All that differs between judging by a test case (Def. 7) and by a whole model (Def. 4).
///
/// The default methods are what a test case needs: it has no hidden moves and no machines.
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

    /// The length of a test case's purpose. `None` for a model, to which a run need only conform.
    fn purpose(&self) -> Option<PurposeLength>;

    /// What can be aimed at in a model. A test case has only its purpose.
    fn planner(&self) -> Option<&Planner> {
        None
    }

    /// The variable that stands in a store for this variable of the model. `None` for a test case.
    fn held(&self, _: &Var) -> Option<&Var> {
        None
    }

    /// A term of the model, read just before an edge on `port`, rewritten over the variables of the
    /// automaton's edges.
    fn translated(&self, term: &Term, _port: Option<PortId>) -> Term {
        term.clone()
    }

    /// The states from which the next visible event could come, as seen at the instant `by`.
    fn prospects(&self, _: &Stepper<'_>, states: &[State], _by: Option<&Instant>) -> Prospects {
        Prospects { states: states.to_vec(), is_partial: false }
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

    /// The places that the system may be at if nothing is known, each with values for its
    /// variables.
    fn anywhere(&self, _lost: &[State]) -> Vec<(PlaceId, Bindings)> {
        Vec::new()
    }

    /// The condition under which the environment's machines may stay at the place until `NOW`.
    /// Only a model whose invariants can make an input due has one, as UPPAAL's do.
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

/// What the judge knows of a test case's purpose.
#[derive(Clone, Copy)]
pub(crate) struct PurposeLength {
    /// The fewest steps to PASS, if there is a way.
    pub(crate) length: Option<usize>,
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
