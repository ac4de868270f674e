//! A test case as an automaton. Its guards are freed of quantifiers here, before any clock starts.
//!
//! Each state of the test case becomes a place, and each transition an edge. The test case's clock
//! becomes `NOW - LAST`, and the values and delays of past events become variables of the store,
//! for as long as a later guard reads them. `step` takes the events.

mod step;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use index_vec::IndexVec;

use super::automaton::{Arithmetic, Automaton, PurposeLength, Rules, Stepper};
use super::occurrence::Occurrence;
use super::place::{AutomatonEdge, CoverId, EdgeTarget, Label, Place, PlaceId};
use super::state::State;
use super::step_result::{JudgeError, StepResult};
use super::variables::{self, EVENT, LAST, NOW, TIME_OUT};
use crate::logic::{Bindings, Node, Relation, Term, Var, VarKind};
use crate::model::{Locations, PortId};
use crate::solver::Solver;
use crate::testcase::{self, TestCase, Transition, Verdict};

/// The execution relation of a test case (Def. 7). Its places are the test case's states, in order.
struct TestCaseRules {
    places: IndexVec<PlaceId, Place>,
    purpose: PurposeLength,
}

impl Rules for TestCaseRules {
    fn place(&self, id: PlaceId) -> &Place {
        &self.places[id]
    }

    fn step(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        event: &Occurrence,
        arithmetic: Arithmetic,
    ) -> Result<StepResult, JudgeError> {
        step::step(stepper, states, event, arithmetic)
    }

    fn purpose(&self) -> Option<PurposeLength> {
        Some(self.purpose)
    }
}

impl Automaton {
    /// The automaton of `case`, whose first state is the start.
    pub(crate) fn of_test_case(case: &TestCase, solver: &Solver) -> Self {
        let arguments = variables::arguments_of(&case.ports);
        let translator = Translator::new(case, &arguments, solver);
        let mut covers: IndexVec<CoverId, String> = IndexVec::new();
        let mut cover_ids = HashMap::new();
        let mut edge = |transition: &Transition| {
            let mut edge = translator.edge(transition);
            // A transition off the purpose that stands for several does not say which was taken.
            let is_sure = edge.advances() || transition.covers.len() == 1;
            for name in transition.covers.iter().filter(|_| is_sure) {
                edge.covers.push(
                    *cover_ids.entry(name.clone()).or_insert_with(|| covers.push(name.clone())),
                );
            }
            edge
        };
        let edges: IndexVec<PlaceId, Vec<AutomatonEdge>> =
            case.states.iter().map(|it| it.transitions.iter().map(&mut edge).collect()).collect();
        let (live, length) = (live_variables(&edges), steps_to_pass(&edges));
        // A variable that is read before any event has given it a value is an unknown of the
        // system.
        let unknowns = live[0].iter().filter(|var| var.kind() == VarKind::Declared);
        let initial =
            unknowns.map(|var| (var.clone(), var.numbered(VarKind::Unknown, 0).term())).collect();
        let place =
            |((edges, live), state): ((Vec<AutomatonEdge>, BTreeSet<Var>), &testcase::State)| {
                Place {
                    edges,
                    live: live.into_iter().collect(),
                    waits: true.into(),
                    stays: true.into(),
                    is_urgent: false,
                    is_terminal: false,
                    locations: Locations::new(),
                    data: Default::default(),
                    name: state.name.clone(),
                    compiled: Default::default(),
                }
            };
        let places = edges.into_iter().zip(live).zip(&case.states).map(place).collect();
        Self {
            ports: case.ports.clone(),
            arguments,
            covers,
            start: PlaceId::new(0),
            initial,
            assumed: true.into(),
            rules: Box::new(TestCaseRules { places, purpose: PurposeLength { length } }),
        }
    }
}

/// Turns the transitions of a test case into edges.
struct Translator<'a> {
    arguments: &'a IndexVec<PortId, Vec<Var>>,
    /// The variables that take the values or the delay of some event.
    of_events: BTreeSet<Var>,
    numbered: BTreeMap<Var, Var>,
    solver: &'a Solver,
}

impl<'a> Translator<'a> {
    fn new(case: &TestCase, arguments: &'a IndexVec<PortId, Vec<Var>>, solver: &'a Solver) -> Self {
        let assigned = |it: &Transition| it.delay_vars().into_iter().chain(it.parameters.clone());
        let of_events: BTreeSet<Var> = case.transitions().flat_map(assigned).collect();
        let mut all = of_events.clone();
        for transition in case.transitions() {
            [&transition.guard, &transition.timed_guard]
                .iter()
                .for_each(|it| it.add_free_vars(&mut all));
        }
        Self { arguments, of_events, numbered: variables::numbered(&all, &BTreeSet::new()), solver }
    }

    fn edge(&self, transition: &Transition) -> AutomatonEdge {
        let arguments = transition.port.map_or(&[][..], |port| &self.arguments[port]);
        let delay = NOW.term().minus(&LAST.term());
        let mut assigned: Bindings =
            transition.parameters.iter().cloned().zip(arguments.iter().map(Var::term)).collect();
        assigned.extend(transition.delay_vars().into_iter().map(|var| (var, delay.clone())));
        let mut own = assigned.clone();
        own.extend([(testcase::clock(), delay), (testcase::time_out(), TIME_OUT.term())]);
        let translated = |term: &Term| {
            term.substitute_by(&|var| {
                own.get(var).cloned().or_else(|| self.numbered.get(var).map(Var::term))
            })
        };
        let ranges = |of: &dyn Fn(&Var) -> bool| {
            Term::and(transition.ranges.iter().filter(|it| of(&it.0)).map(|it| translated(&it.1)))
        };
        let is_unknown = |var: &Var| !self.of_events.contains(var) && !own.contains_key(var);
        // SPTG repeats, with the unknowns free, the equations by which earlier events revealed
        // them.
        let reveals = |it: &&Term| {
            matches!(it.node(), Node::Compare(_, Relation::Eq, _))
                && it.mentions_any(&is_unknown)
                && it.mentions_any(&|var| self.of_events.contains(var))
                && !it.mentions_any(&|var| own.contains_key(var))
        };
        let revealed = transition.guard.conjuncts().iter().filter(reveals).map(translated);
        let target = match transition.target {
            testcase::TransitionTarget::State(state) => EdgeTarget::Place(state.into()),
            testcase::TransitionTarget::Verdict(verdict) => EdgeTarget::Verdict(verdict),
        };
        let guard = self.solver.eliminate_quantifiers(&translated(&transition.condition()));
        let mut edge = AutomatonEdge {
            typed: ranges(&|var| transition.parameters.contains(var)),
            assumed: Term::and(revealed.chain([ranges(&is_unknown)])),
            ..AutomatonEdge::new(transition.port.map_or(Label::Silence, Label::Port), guard, target)
        };
        edge.updates
            .extend(assigned.into_iter().map(|(var, it)| (self.numbered[&var].clone(), it)));
        edge
    }
}

/// For each place, the variables that a guard there or later may read, by a backward fixpoint.
/// States mostly come in order, so it takes few rounds.
fn live_variables(
    edges: &IndexVec<PlaceId, Vec<AutomatonEdge>>,
) -> IndexVec<PlaceId, BTreeSet<Var>> {
    let is_variable =
        |var: &Var| matches!(var.kind(), VarKind::Declared | VarKind::Origin) && var.number() != 0;
    let read = |edges: &Vec<AutomatonEdge>| {
        let mut read = BTreeSet::from([LAST.clone(), EVENT.clone()]);
        edges
            .iter()
            .flat_map(|it| [&it.guard, &it.assumed])
            .for_each(|it| it.add_free_vars(&mut read));
        read.into_iter().filter(is_variable).collect()
    };
    let mut live: IndexVec<PlaceId, BTreeSet<Var>> = edges.iter().map(read).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (place, edges) in edges.iter_enumerated().rev() {
            // Updates read only the event and its time, so a variable is needed if it is not
            // updated.
            let needed = |edge: &AutomatonEdge| {
                let later = edge.next_place().into_iter().flat_map(|next| &live[next]);
                later.filter(|var| !edge.updates.contains_key(var)).cloned().collect::<Vec<_>>()
            };
            for var in edges.iter().flat_map(needed).collect::<Vec<_>>() {
                changed |= live[place].insert(var);
            }
        }
    }
    live
}

/// The fewest edges from the start to PASS, whatever their guards.
fn steps_to_pass(edges: &IndexVec<PlaceId, Vec<AutomatonEdge>>) -> Option<usize> {
    let mut seen = BTreeSet::from([PlaceId::new(0)]);
    let mut queue = VecDeque::from([(PlaceId::new(0), 1)]);
    while let Some((place, steps)) = queue.pop_front() {
        for edge in &edges[place] {
            match edge.target {
                EdgeTarget::Verdict(Verdict::Pass) => return Some(steps),
                EdgeTarget::Place(next) if seen.insert(next) => queue.push_back((next, steps + 1)),
                _ => {}
            }
        }
    }
    None
}
