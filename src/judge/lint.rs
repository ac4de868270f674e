//! Finds what is suspect in a test case that can be executed: overlaps, gaps and dead ends.

use std::collections::BTreeMap;

use super::automaton::Automaton;
use super::place::{AutomatonEdge, EdgeTarget, Label, PlaceId};
use super::step::StepValues;
use super::variables::{EVENT, LAST, NOW, TIME_OUT};
use crate::logic::{Relation, Term, Var, VarKind};
use crate::model::{Direction, PortId};
use crate::solver::Solver;
use crate::symbolic::Store;
use crate::testcase::{State, TestCase};
use crate::text::Diagnostic;
use crate::trace::call;

/// The warnings that `tioco check` gives for `case`. None of them keeps it from being run.
pub(crate) fn lint(case: &TestCase) -> Vec<Diagnostic> {
    let solver = Solver::new();
    let automaton = Automaton::of_test_case(case, &solver);
    let mut linter = Linter { automaton: &automaton, solver: &solver, warnings: Vec::new() };
    let contexts = linter.contexts();
    for (place, state) in case.states.iter().enumerate() {
        match contexts.get(&place.into()) {
            Some(context) => linter.state(state, place.into(), context),
            None => linter.warn(state, "no transition leads here".to_owned()),
        }
    }
    if automaton.purpose().and_then(|it| it.length).is_none() {
        linter.warnings.push(Diagnostic::new("no path leads to PASS"));
    }
    let unknowns: Vec<&str> = automaton.initial.keys().map(Var::name).collect();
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
    values: StepValues,
    /// The arguments, the delay and TM.
    vars: Vec<Var>,
    /// What holds of any such event: the types of its values, its delay against TM, and the
    /// context.
    facts: Term,
}

impl Linter<'_> {
    fn warn(&mut self, state: &State, cause: String) {
        self.warnings.push(Diagnostic::new(cause).within(format_args!("state {}", state.name)));
    }

    fn any_event(&self, context: &Store, port: Option<PortId>) -> AnyEvent {
        let arguments = port.map_or(&[][..], |port| &self.automaton.arguments[port]);
        let own = || arguments.iter().chain([&*NOW, &*TIME_OUT]);
        let values: StepValues =
            own().map(|var| (var.clone(), context.new_symbol(var, VarKind::Unknown))).collect();
        let vars: Vec<Var> = values.iter().filter_map(|(_, it)| it.as_var().cloned()).collect();

        // In each context the last event was at time zero, so the next one's time is its delay.
        let [delay, time_out] = [2, 1].map(|back| vars[vars.len() - back].term());
        let parameters = port.iter().flat_map(|&port| &self.automaton.ports[port].parameters);
        let facts =
            parameters.zip(&vars).map(|(parameter, var)| parameter.of.holds(&var.term())).chain([
                delay.compare(Relation::Ge, &0.into()),
                time_out.compare(Relation::Gt, &0.into()),
                delay.compare(if port.is_some() { Relation::Lt } else { Relation::Eq }, &time_out),
            ]);
        AnyEvent { facts: Term::and(facts.chain([context.constraint.formula()])), values, vars }
    }

    /// A store for `place` in which every variable is unknown, and the last event was at time zero.
    fn blank(&self, place: PlaceId) -> Store {
        let value = |var: &Var| match [&*LAST, &*EVENT].contains(&var) {
            true => (var.clone(), 0.into()),
            false => (var.clone(), var.numbered(VarKind::Unknown, 0).term()),
        };
        Store::new(self.automaton.place(place).live.iter().map(value).collect())
    }

    /// What is known in each reachable state, since a guard leaves out what earlier ones
    /// established. Nothing is assumed where several transitions meet.
    fn contexts(&self) -> BTreeMap<PlaceId, Store> {
        let automaton = self.automaton;
        let places = automaton.nearest_places(usize::MAX);
        let mut incoming: BTreeMap<PlaceId, usize> = BTreeMap::new();
        let edges = |place: &PlaceId| &automaton.place(*place).edges;
        places
            .iter()
            .flat_map(edges)
            .filter_map(AutomatonEdge::next_place)
            .for_each(|it| *incoming.entry(it).or_default() += 1);
        let mut contexts = BTreeMap::from([(automaton.start, self.blank(automaton.start))]);
        for place in &places {
            for (edge, next) in edges(place).iter().filter_map(|it| Some((it, it.next_place()?))) {
                let known = (incoming[&next] == 1)
                    .then(|| self.after(&contexts[place], edge, next))
                    .flatten();
                contexts.entry(next).or_insert_with(|| known.unwrap_or_else(|| self.blank(next)));
            }
        }
        contexts
    }

    /// The context at `next`, after any event that takes `edge`.
    fn after(&self, context: &Store, edge: &AutomatonEdge, next: PlaceId) -> Option<Store> {
        let event = self.any_event(context, edge.port());
        let mut constraint = context.constraint.clone();
        constraint.absorb(&Term::and([
            event.facts,
            context.residue(&edge.guard, &event.values).formula(),
        ]));
        let mut updates = edge.updates.clone();
        updates.remove(&*LAST);
        let live = &self.automaton.place(next).live;
        context.updated(constraint, (&updates, &event.values), live, self.solver).ok()?.pop()
    }

    /// Warns, for each port and for silence, of inputs that fail the system, of guards that
    /// overlap, and of observations that no guard covers.
    fn state(&mut self, state: &State, place: PlaceId, context: &Store) {
        let automaton = self.automaton;
        for port in automaton.ports.indices().map(Some).chain([None]) {
            let direction = port.map(|port| automaton.ports[port].direction);
            let named = state
                .transitions
                .iter()
                .map(|it| it.name.as_str())
                .zip(&automaton.place(place).edges);
            let edges: Vec<(&str, &AutomatonEdge)> = named
                .filter(|(_, edge)| edge.label == port.map_or(Label::Silence, Label::Port))
                .collect();
            let event = self.any_event(context, port);
            let open = |formula: &Term| context.residue(formula, &event.values).formula();
            let guard = |edge: &AutomatonEdge| open(&edge.guard);

            for (index, (name, edge)) in edges.iter().enumerate() {
                if matches!(edge.target, EdgeTarget::Verdict(it) if it.is_fail())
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
            let in_range =
                edges.iter().flat_map(|(_, edge)| [&edge.typed, &edge.assumed]).map(open);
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
        port: Option<PortId>,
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
