//! Whether a mutant conforms, by a symbolic search of the two models side by side. It shares the
//! reader and the logic with the tester, but neither its judge nor any of its choices.
//!
//! The mutant is taken as `serve` plays it: it ignores an input that it does not specify. Only
//! inputs that the original specifies are followed, and both start with the same unknowns.

use std::collections::{BTreeMap, VecDeque};

use index_vec::IndexVec;
use serde_json::json;

use crate::logic::{Bindings, Relation, Sort, Term, Var};
use crate::model::{Direction, Edge, LocationId, Locations, Model, Network, Until, delay};
use crate::solver::Solver;

/// How often a pair of states is visited exactly, before what is known there is weakened.
const EXACT_VISITS: usize = 8;
const MAX_NODES: usize = 400;

const ORIGINAL: usize = 0;
const MUTANT: usize = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    /// The search closed: no trace of any length is refused.
    Conforms,
    /// The mutant has a trace of this many events that the original refuses.
    Differs(usize),
    Undecided,
}

#[derive(Clone)]
struct Event {
    delay: Var,
    /// A silence has none.
    port: Option<usize>,
    arguments: Vec<Var>,
}

/// Where the two models are, with their values, and what is known.
#[derive(Clone)]
struct Pair {
    states: [LocationId; 2],
    values: [Bindings; 2],
    known: Term,
}

struct Move {
    event: Event,
    /// What is known once the event has come.
    known: Term,
    /// Where it leads, unless the original refuses it.
    next: Option<([LocationId; 2], [Bindings; 2])>,
}

struct Node {
    /// With the past projected away, and perhaps weakened.
    summary: Pair,
    /// In terms of `events`.
    exact: Pair,
    events: Vec<Event>,
}

/// The locations of a network that has one machine.
fn alone(location: LocationId) -> Locations {
    [location].into_iter().collect()
}

/// It compares models that have one machine, and neither hidden moves nor fresh values.
pub struct Search<'a> {
    models: [&'a Network; 2],
    solver: &'a Solver,
    /// For each model and state: the silences allowed, and those allowed before an input.
    silences: [IndexVec<LocationId, [Term; 2]>; 2],
}

impl<'a> Search<'a> {
    pub fn new(original: &'a Model, mutant: &'a Model, solver: &'a Solver) -> Self {
        let models = [&*original.network, &*mutant.network];
        let silences = models.map(|model| {
            let of = |at| {
                let moves = model.moves(&alone(at));
                [Until::Beyond, Until::Move]
                    .map(|it| model.silence((&alone(at), &moves), it, solver))
            };
            model.locations.indices().map(of).collect()
        });
        Self { models, solver, silences }
    }

    /// `is_refused` confirms a trace, since other values of the unknowns may yet excuse it.
    pub fn classify(&self, is_refused: impl Fn(&str) -> bool) -> Class {
        let start = Pair {
            states: self.models.map(|model| model.start()[0]),
            values: self.models.map(|model| model.initial.clone()),
            known: Term::and(self.models.map(|model| model.assumed.clone())),
        };
        let summary = self.summarised(&start);
        let mut seen = BTreeMap::from([(start.states, vec![summary.known.clone()])]);
        let mut queue = VecDeque::from([Node { summary, exact: start, events: Vec::new() }]);
        let mut is_clean = true;
        for _ in 0..MAX_NODES {
            let Some(node) = queue.pop_front() else { break };
            let depth = node.events.len();
            let moves = self.moves(&node.summary, depth).into_iter();
            for (short, exact) in moves.zip(self.moves(&node.exact, depth)) {
                if !self.may_hold(&short.known) {
                    continue;
                }
                let events = [&node.events[..], &[exact.event]].concat();
                let Some(((states, values), (_, exact_values))) = short.next.zip(exact.next) else {
                    if self.trace(&events, &exact.known).is_some_and(|it| is_refused(&it)) {
                        return Class::Differs(events.len());
                    }
                    is_clean = false;
                    continue;
                };
                let summary = self.summarised(&Pair { states, values, known: short.known });
                if let Some(summary) = self.if_new(summary, seen.entry(states).or_default()) {
                    let exact = Pair { states, values: exact_values, known: exact.known };
                    queue.push_back(Node { summary, exact, events });
                }
            }
        }
        if is_clean && queue.is_empty() { Class::Conforms } else { Class::Undecided }
    }

    fn may_hold(&self, formula: &Term) -> bool {
        self.solver.satisfiable(formula) != Ok(false)
    }

    /// Everything that may come next, in an order that depends on the two states alone.
    fn moves(&self, pair: &Pair, depth: usize) -> Vec<Move> {
        let delay = Var::internal(format_args!("delay{depth}"), Sort::Real);
        let known = Term::and([pair.known.clone(), delay.term().compare(Relation::Ge, &0.into())]);
        let pair = &Pair { known, ..pair.clone() };
        let silent = |side| self.silent(pair, side, &delay, false);
        let mut moves = vec![Move {
            event: Event { delay: delay.clone(), port: None, arguments: Vec::new() },
            known: Term::and([pair.known.clone(), silent(MUTANT), silent(ORIGINAL).not()]),
            next: None,
        }];
        let leaving = |side: usize| self.models[side].outgoing(pair.states[side]);
        let mut ports: Vec<usize> =
            [0, 1].into_iter().flat_map(leaving).filter_map(|it| it.1.port()).collect();
        ports.sort_unstable();
        ports.dedup();
        for port in ports {
            let named = |(at, var): (usize, &Var)| {
                Var::internal(format_args!("value{depth}.{at}"), var.sort())
            };
            let carried = self.models[ORIGINAL].ports[port].arguments();
            let arguments = carried.iter().enumerate().map(named).collect();
            let event = Event { delay: delay.clone(), port: Some(port), arguments };
            moves.extend(self.moves_on(pair, port, &event));
        }
        moves
    }

    fn moves_on(&self, pair: &Pair, port: usize, event: &Event) -> Vec<Move> {
        let [original, mut mutant] = [0, 1].map(|side| self.steps(pair, side, event));
        let none_of = |steps: &[(Term, LocationId, Bindings)]| {
            Term::or(steps.iter().map(|step| step.0.clone())).not()
        };
        let direction = self.models[ORIGINAL].ports[port].direction;
        let in_time =
            (direction != Direction::Output).then(|| self.silent(pair, MUTANT, &event.delay, true));
        let known = Term::and([pair.known.clone()].into_iter().chain(in_time));
        let mut moves = Vec::new();
        match direction {
            Direction::Output => moves.push(Move {
                event: event.clone(),
                known: Term::and([known.clone(), none_of(&mutant).not(), none_of(&original)]),
                next: None,
            }),
            Direction::Input => {
                let values = self.later(pair, MUTANT, &event.delay);
                mutant.push((none_of(&mutant), pair.states[MUTANT], values));
            }
            Direction::Uncontrollable => {}
        }
        for one in &original {
            moves.extend(mutant.iter().map(|other| Move {
                event: event.clone(),
                known: Term::and([known.clone(), one.0.clone(), other.0.clone()]),
                next: Some(([one.1, other.1], [one.2.clone(), other.2.clone()])),
            }));
        }
        moves
    }

    /// The ways for one model to take the event: a condition, a target and the values there.
    fn steps(&self, pair: &Pair, side: usize, event: &Event) -> Vec<(Term, LocationId, Bindings)> {
        let model = self.models[side];
        let mut now = model.after_delay(&pair.values[side], &event.delay.term());
        let carried = event.port.into_iter().flat_map(|port| model.ports[port].arguments());
        now.extend(carried.zip(event.arguments.iter().map(Var::term)));
        let take = |(_, edge): (_, &Edge)| {
            let after = |var: Var| {
                let value = edge.effect.updates.get(&var).unwrap_or(&var.term()).substitute(&now);
                (var, value)
            };
            let values = model.live(&alone(edge.target)).into_iter().map(after).collect();
            (edge.effect.guard.substitute(&now), edge.target, values)
        };
        let leaving = model.outgoing(pair.states[side]);
        leaving.filter(|(_, it)| it.port() == event.port).map(take).collect()
    }

    fn silent(&self, pair: &Pair, side: usize, length: &Var, before_input: bool) -> Term {
        let mut values = pair.values[side].clone();
        values.insert(delay(), length.term());
        self.silences[side][pair.states[side]][usize::from(before_input)].substitute(&values)
    }

    /// The values of one model after a delay in which it did nothing.
    fn later(&self, pair: &Pair, side: usize, delay: &Var) -> Bindings {
        let mut values = pair.values[side].clone();
        for clock in self.models[side].variables.iter().filter(|it| it.is_clock) {
            values.entry(clock.var.clone()).and_modify(|value| *value = value.plus(&delay.term()));
        }
        values
    }

    /// The same, with a variable for each live value, and what is known of those alone.
    fn summarised(&self, pair: &Pair) -> Pair {
        let (mut kept, mut known) = (Vec::new(), vec![pair.known.clone()]);
        let values = [0, 1].map(|side| {
            let live = self.models[side].live(&alone(pair.states[side]));
            let name = |var: &Var| {
                let new = Var::internal(format_args!("next{side}.{}", var.name()), var.sort());
                let settled = Var::internal(format_args!("now{side}.{}", var.name()), var.sort());
                known.push(new.term().equals(&pair.values[side][var]));
                kept.push((new, settled.term()));
                (var.clone(), settled.term())
            };
            live.iter().map(name).collect()
        });
        let (known, kept): (Term, Bindings) = (Term::and(known), kept.into_iter().collect());
        let past = known.free_vars().into_iter().filter(|var| !kept.contains_key(var));
        let known = self.solver.exists(past, &known).substitute(&kept);
        Pair { states: pair.states, values, known }
    }

    /// The summary, unless those `seen` cover it. A counter would make new ones for ever, so after
    /// a while it keeps only what held at every visit.
    fn if_new(&self, mut summary: Pair, seen: &mut Vec<Term>) -> Option<Pair> {
        let so_far = Term::or(seen.iter().cloned());
        if !self.may_hold(&Term::and([summary.known.clone(), so_far.not()])) {
            return None;
        }
        if seen.len() >= EXACT_VISITS {
            let [original, mutant] = &summary.values;
            let equal = original.iter().filter_map(|(var, it)| Some(it.equals(mutant.get(var)?)));
            let mut facts: Vec<Term> = equal.collect();
            facts.extend(seen.iter().take(EXACT_VISITS).flat_map(Term::conjuncts).cloned());
            let ever = Term::or([so_far, summary.known]);
            facts.retain(|fact| !self.may_hold(&Term::and([ever.clone(), fact.not()])));
            summary.known = Term::and(facts);
        }
        seen.push(summary.known.clone());
        Some(summary)
    }

    /// The events as JSON lines, with values for which `known` holds.
    fn trace(&self, events: &[Event], known: &Term) -> Option<String> {
        let vars = events.iter().flat_map(|event| event.arguments.iter().chain([&event.delay]));
        let solution = self.solver.solve(known, &vars.cloned().collect::<Vec<_>>()).ok()??;
        let value = |var: &Var| solution[var].as_value().unwrap().to_json();
        let line = |event: &Event| match event.port {
            None => json!({"delay": value(&event.delay), "quiescence": true}),
            Some(port) => json!({
                "delay": value(&event.delay),
                "port": self.models[ORIGINAL].ports[port].name,
                "args": event.arguments.iter().map(value).collect::<Vec<_>>(),
            }),
        };
        Some(events.iter().map(|event| format!("{}\n", line(event))).collect())
    }
}
