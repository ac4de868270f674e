//! What the judge executes: a test case or a model, prepared once, before any clock starts.

use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::LazyLock;

use crate::logic::{Bindings, Node, Relation, Sort, Term, Var};
use crate::model::Ports;
use crate::solver::Solver;
use crate::testcase::{self, Target, TestCase, Transition, Verdict};

/// The delay before the event being judged.
pub(super) static DELAY: LazyLock<Var> = LazyLock::new(|| Var::internal("delay", Sort::Real));
pub(super) static TIME_OUT: LazyLock<Var> = LazyLock::new(|| Var::internal("TM", Sort::Real));

pub(crate) struct Automaton {
    pub(crate) ports: Ports,
    /// For each port, the variables that stand for the values of the event being judged.
    pub(super) arguments: Vec<Vec<Var>>,
    pub(super) places: Vec<Place>,
    pub(super) start: usize,
    /// A variable with no initial value is an unknown of the system.
    pub(super) initial: Bindings,
    pub(super) assumed: Term,
    /// A model has no verdicts of its own, no time-out and no end.
    pub(crate) is_model: bool,
    /// The fewest steps to PASS.
    pub(crate) length: Option<usize>,
    /// The names of the model's transitions, to which edges refer by position.
    pub(crate) covers: Vec<String>,
    /// Of a model's variables, the clocks, and those that no transition assigns.
    pub(super) clocks: BTreeSet<Var>,
    pub(super) constants: BTreeSet<Var>,
}

pub(super) struct Place {
    pub(super) edges: Vec<Edge>,
    /// The variables that some later guard reads. All others are forgotten on arrival.
    pub(super) live: BTreeSet<Var>,
}

impl Place {
    /// A model's state ends with two edges for silence: through an instant, and up to an input.
    pub(super) fn silence(&self, before_input: bool) -> &Edge {
        &self.edges[self.edges.len() - 2 + usize::from(before_input)]
    }
}

pub(super) struct Edge {
    /// `None` for a silence.
    pub(super) port: Option<usize>,
    /// Over the variables, the port's arguments, [`DELAY`] and [`TIME_OUT`].
    pub(super) guard: Term,
    /// Simultaneous, and over the same variables as the guard.
    pub(super) updates: Bindings,
    /// The part of the guard that only repeats the ranges of the arguments' types.
    pub(super) typed: Term,
    /// What the edge takes for granted. In a test case it is a part of the guard, such as the
    /// ranges of the unknowns' types. On a model's input it is the silence before it.
    pub(super) assumed: Term,
    pub(super) target: Target,
    pub(super) covers: Vec<usize>,
}

impl Automaton {
    pub(super) fn new(ports: &Ports, is_model: bool) -> Self {
        let argument = |(index, sort)| Var::internal(format_args!("value{}", index + 1), sort);
        let arguments = ports.iter().map(|port| {
            (0usize..).zip(port.parameters.iter().map(|it| it.of.sort)).map(argument).collect()
        });
        Self {
            ports: ports.clone(),
            arguments: arguments.collect(),
            places: Vec::new(),
            start: 0,
            initial: Bindings::new(),
            assumed: true.into(),
            is_model,
            length: None,
            clocks: BTreeSet::new(),
            constants: BTreeSet::new(),
            covers: Vec::new(),
        }
    }

    pub(crate) fn of_test_case(case: &TestCase, solver: &Solver) -> Self {
        let mut automaton = Self::new(&case.ports, false);
        let of_events: BTreeSet<Var> = case
            .transitions()
            .flat_map(|it| it.delay_vars().into_iter().chain(it.parameters.clone()))
            .collect();
        let mut covers = HashMap::new();
        for state in &case.states {
            let mut edges: Vec<Edge> =
                state.transitions.iter().map(|it| automaton.edge(it, &of_events, solver)).collect();
            // A transition that stands for several does not say which of them was taken.
            for (edge, transition) in
                edges.iter_mut().zip(&state.transitions).filter(|(_, it)| it.covers.len() == 1)
            {
                let name = &transition.covers[0];
                edge.covers.push(*covers.entry(name).or_insert_with(|| {
                    automaton.covers.push(name.clone());
                    automaton.covers.len() - 1
                }));
            }
            automaton.places.push(Place { edges, live: BTreeSet::new() });
        }
        automaton.find_live_variables();
        automaton.length = automaton.steps_to_pass();
        automaton
    }

    fn edge(&self, transition: &Transition, of_events: &BTreeSet<Var>, solver: &Solver) -> Edge {
        let arguments = transition.port.map_or(&[][..], |port| &self.arguments[port]);
        let mut updates: Bindings =
            transition.parameters.iter().cloned().zip(arguments.iter().map(Var::term)).collect();
        updates.extend(transition.delay_vars().into_iter().map(|var| (var, DELAY.term())));
        let mut renamed = updates.clone();
        renamed
            .extend([(testcase::clock(), DELAY.term()), (testcase::time_out(), TIME_OUT.term())]);
        let ranges = |of: &dyn Fn(&Var) -> bool| {
            Term::and(
                transition
                    .ranges
                    .iter()
                    .filter(|(var, _)| of(var))
                    .map(|(_, range)| range.substitute(&renamed)),
            )
        };
        let is_unknown = |var: &Var| !of_events.contains(var) && !renamed.contains_key(var);
        // SPTG repeats, with the unknowns free, the equations by which earlier events revealed them.
        let reveals = |it: &&Term| {
            matches!(it.node(), Node::Compare(_, Relation::Eq, _))
                && it.mentions_any(&is_unknown)
                && it.mentions_any(&|var| of_events.contains(var))
                && !it.mentions_any(&|var| renamed.contains_key(var))
        };
        let revealed = transition.guard.conjuncts().iter().filter(reveals).cloned();
        Edge {
            port: transition.port,
            guard: solver.eliminate_quantifiers(&transition.condition().substitute(&renamed)),
            typed: ranges(&|var| transition.parameters.contains(var)),
            assumed: Term::and(revealed.chain([ranges(&is_unknown)])),
            updates,
            target: transition.target,
            covers: Vec::new(),
        }
    }

    /// The usual backward fixpoint. States mostly come in order, so it takes few rounds.
    fn find_live_variables(&mut self) {
        let of_event: BTreeSet<Var> =
            self.arguments.iter().flatten().chain([&*DELAY, &*TIME_OUT]).cloned().collect();
        for place in &mut self.places {
            place.edges.iter().for_each(|edge| edge.guard.add_free_vars(&mut place.live));
            place.live.retain(|var| !of_event.contains(var));
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for index in (0..self.places.len()).rev() {
                let mut needed = BTreeSet::new();
                for edge in &self.places[index].edges {
                    let Target::State(next) = edge.target else { continue };
                    for var in &self.places[next].live {
                        match edge.updates.get(var) {
                            Some(value) => value.add_free_vars(&mut needed),
                            None => drop(needed.insert(var.clone())),
                        }
                    }
                }
                for var in needed.into_iter().filter(|var| !of_event.contains(var)) {
                    changed |= self.places[index].live.insert(var);
                }
            }
        }
    }

    fn steps_to_pass(&self) -> Option<usize> {
        let mut seen = BTreeSet::from([self.start]);
        let mut queue = VecDeque::from([(self.start, 1)]);
        while let Some((place, steps)) = queue.pop_front() {
            for edge in &self.places[place].edges {
                match edge.target {
                    Target::Verdict(Verdict::Pass) => return Some(steps),
                    Target::State(next) if seen.insert(next) => queue.push_back((next, steps + 1)),
                    _ => {}
                }
            }
        }
        None
    }
}
