//! Finds what is suspect in a test case that can be executed: overlaps, gaps and dead ends.

use std::collections::{BTreeMap, BTreeSet};

use super::automaton::{Automaton, DELAY, Edge, TIME_OUT};
use super::knowledge::Knowledge;
use super::occurrence::Instant;
use crate::logic::{Bindings, Number, Relation, Term, Var};
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::{State, Target, TestCase};
use crate::text::Diagnostic;
use crate::trace::call;

pub(crate) fn lint(case: &TestCase) -> Vec<Diagnostic> {
    let solver = Solver::new();
    let automaton = Automaton::of_test_case(case, &solver);
    let mut linter = Linter { automaton: &automaton, solver: &solver, warnings: Vec::new() };
    let contexts = linter.contexts();
    for (place, state) in case.states.iter().enumerate() {
        match contexts.get(&place) {
            Some(context) => linter.state(state, context),
            None => linter.warn(state, "no transition leads here".to_owned()),
        }
    }
    if automaton.length.is_none() {
        linter.warnings.push(Diagnostic::new("no path leads to PASS"));
    }
    let unknowns: Vec<&str> =
        automaton.places[automaton.start].live.iter().map(Var::name).collect();
    if !unknowns.is_empty() {
        let cause = format!(
            "no event gives a value to {}: each is taken as an unknown of the system",
            unknowns.join(", ")
        );
        linter.warnings.push(Diagnostic::new(cause));
    }
    linter.warnings
}

struct Linter<'a> {
    automaton: &'a Automaton,
    solver: &'a Solver,
    warnings: Vec<Diagnostic>,
}

/// Any event on one port, in one state.
struct AnyEvent {
    bindings: Bindings,
    /// The arguments, the delay and TM.
    vars: Vec<Var>,
    facts: Term,
}

impl Linter<'_> {
    fn warn(&mut self, state: &State, cause: String) {
        self.warnings.push(Diagnostic::new(cause).within(format_args!("state {}", state.name)));
    }

    fn any_event(&self, context: &Knowledge, port: Option<usize>) -> AnyEvent {
        let own = port
            .iter()
            .flat_map(|&port| &self.automaton.arguments[port])
            .chain([&*DELAY, &*TIME_OUT]);
        let fresh =
            |var: &Var| Var::internal(format_args!("{}@{}", var.name(), context.place), var.sort());
        let vars: Vec<Var> = own.clone().map(fresh).collect();
        let mut bindings = context.values.clone();
        bindings.extend(own.cloned().zip(vars.iter().map(Var::term)));

        let (delay, time_out) = (&bindings[&*DELAY], &bindings[&*TIME_OUT]);
        let parameters = port.iter().flat_map(|&port| &self.automaton.ports[port].parameters);
        let facts =
            parameters.zip(&vars).map(|(parameter, var)| parameter.of.holds(&var.term())).chain([
                context.facts.clone(),
                delay.compare(Relation::Ge, &0.into()),
                time_out.compare(Relation::Gt, &0.into()),
                delay.compare(if port.is_some() { Relation::Lt } else { Relation::Eq }, time_out),
            ]);
        AnyEvent { facts: Term::and(facts), bindings, vars }
    }

    /// What is known in each reachable state, since a guard leaves out what earlier ones
    /// established. Nothing is assumed where several transitions meet.
    fn contexts(&self) -> BTreeMap<usize, Knowledge> {
        let automaton = self.automaton;
        let at = Instant::exact(0, Number::ZERO);
        let blank = |place| Knowledge { place, ..Knowledge::initial(automaton, at.clone()) };
        let mut incoming = vec![0; automaton.places.len()];
        for edge in automaton.places.iter().flat_map(|place| &place.edges) {
            if let Target::State(next) = edge.target {
                incoming[next] += 1;
            }
        }
        let mut contexts = BTreeMap::new();
        let mut reached = BTreeSet::from([automaton.start]);
        let mut waiting = vec![blank(automaton.start)];
        while let Some(context) = waiting.pop() {
            for edge in &automaton.places[context.place].edges {
                match edge.target {
                    Target::State(next) if !reached.insert(next) => {}
                    Target::State(next) if incoming[next] > 1 => waiting.push(blank(next)),
                    Target::State(next) => {
                        let event = self.any_event(&context, edge.port);
                        let facts =
                            Term::and([event.facts, edge.guard.substitute(&event.bindings)]);
                        let live = &automaton.places[next].live;
                        let values = context.updated(edge, live, &event.bindings);
                        waiting.push(Knowledge { values, facts, ..blank(next) }.tidied(live));
                    }
                    Target::Verdict(_) => {}
                }
            }
            contexts.insert(context.place, context);
        }
        contexts
    }

    fn state(&mut self, state: &State, context: &Knowledge) {
        let automaton = self.automaton;
        for port in (0..automaton.ports.len()).map(Some).chain([None]) {
            let direction = port.map(|port| automaton.ports[port].direction);
            let named = state
                .transitions
                .iter()
                .map(|it| it.name.as_str())
                .zip(&automaton.places[context.place].edges);
            let edges: Vec<(&str, &Edge)> = named.filter(|(_, edge)| edge.port == port).collect();
            let event = self.any_event(context, port);
            let guard = |edge: &Edge| edge.guard.substitute(&event.bindings);

            for (index, (name, edge)) in edges.iter().enumerate() {
                if matches!(edge.target, Target::Verdict(it) if it.is_fail())
                    && direction.is_some_and(|it| it != Direction::Output)
                {
                    self.warn(
                        state,
                        format!(
                            "{name} fails the system for an input, which the system does not choose"
                        ),
                    );
                }
                for (other_name, other) in
                    edges[..index].iter().filter(|(_, other)| other.target != edge.target)
                {
                    if let Some(example) = self.example(&event, port, [guard(edge), guard(other)]) {
                        self.warn(
                            state,
                            format!("the guards of {other_name} and {name} overlap, {example}"),
                        );
                    }
                }
            }
            let in_range = edges
                .iter()
                .flat_map(|(_, edge)| [&edge.typed, &edge.assumed])
                .map(|it| it.substitute(&event.bindings));
            let uncovered = in_range.chain(edges.iter().map(|(_, edge)| guard(edge).not()));
            if direction != Some(Direction::Input)
                && let Some(example) = self.example(&event, port, uncovered)
            {
                let subject = port.map_or("silence", |port| &automaton.ports[port].name);
                self.warn(
                    state,
                    format!("no transition covers some observations of {subject}, {example}"),
                );
            }
        }
    }

    /// An event that meets `conditions`, unless there is surely none.
    fn example(
        &self,
        event: &AnyEvent,
        port: Option<usize>,
        conditions: impl IntoIterator<Item = Term>,
    ) -> Option<String> {
        let conditions = Term::and(conditions);
        if conditions.is_false() {
            return None;
        }
        let solution = match self
            .solver
            .solve(&Term::and([event.facts.clone(), conditions]), &event.vars)
        {
            Ok(solution) => solution?,
            Err(undecided) => return Some(format!("unless Z3 could show otherwise: {undecided}")),
        };
        let values: Vec<&Term> = event.vars.iter().map(|var| &solution[var]).collect();
        let (args, times) = values.split_at(values.len() - 2);
        Some(match port {
            Some(port) => format!(
                "such as {} after {}",
                call(&self.automaton.ports[port].name, args),
                times[0]
            ),
            None => format!("such as a silence of {}", times[0]),
        })
    }
}
