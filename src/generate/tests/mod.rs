//! Theorem 1, and more: on random models, a test case gives each observation exactly one
//! transition, and its verdict is the one that an independent interpreter expects.

mod interpreter;
mod networks;

use std::collections::{BTreeSet, HashMap};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::execution::Execution;
use super::warnings;
use crate::logic::{Bindings, Number, Term};
use crate::model::Model;
use crate::model::oracle::{Machine, ONE, PORTS, SIGNAL, STIMULUS, Values, WATCHED};
use crate::solver::Solver;
use crate::testcase::{TestCase, Transition, TransitionTarget, Verdict, clock, time_out};

const SEEDS: u64 = 160;
/// Beyond every delay of an event.
const TIME_OUT: i64 = 100 * ONE;

#[derive(Clone, Copy, Debug)]
struct Event {
    /// `None` for a silence.
    port: Option<usize>,
    delay: i64,
    value: i64,
}

fn term(quarters: i64) -> Term {
    Number::ratio(quarters, 4).into()
}

fn random_event(rng: &mut Pcg64, port: Option<usize>) -> Event {
    let value = if port == Some(SIGNAL) { 0 } else { rng.random_range(-1..5) * ONE };
    Event { port, delay: rng.random_range(0..8) * ONE / 2, value }
}

/// A run of the machine that ends in an output: its transitions and events.
fn random_run(rng: &mut Pcg64, machine: &Machine) -> Vec<(usize, Event)> {
    let mut values = *Vec::from_iter(Machine::first_values()).choose(rng).unwrap();
    let (mut state, mut run) = (0, Vec::new());
    for _ in 0..40 {
        let index = rng.random_range(0..machine.edges.len());
        let edge = &machine.edges[index];
        let event = random_event(rng, Some(edge.port));
        let fired = edge.fire(&values, event.delay, event.value);
        if let Some((after, value)) = fired.filter(|_| edge.source == state && run.len() < 6) {
            run.push((index, Event { value, ..event }));
            (state, values) = (edge.target, after);
        }
    }
    while run.pop_if(|(index, _)| machine.edges[*index].port <= WATCHED).is_some() {}
    run
}

/// A test case and the oracle, side by side after the same trace.
struct Pair<'a> {
    machine: &'a Machine,
    case: &'a TestCase,
    solver: &'a Solver,
    step: usize,
    bindings: Bindings,
    possible: BTreeSet<Values>,
}

impl<'a> Pair<'a> {
    fn enabled(&self, event: Event) -> Vec<(&'a Transition, Bindings)> {
        let port = event.port.map(|it| self.case.ports.position(PORTS[it]).unwrap());
        let limit = if port.is_some() { TIME_OUT } else { event.delay };
        let enabled = |transition: &'a Transition| {
            let mut bindings = self.bindings.clone();
            bindings.extend([(clock(), term(event.delay)), (time_out(), term(limit))]);
            bindings.extend(transition.delay_vars().into_iter().map(|it| (it, term(event.delay))));
            bindings.extend(transition.parameters.iter().map(|it| (it.clone(), term(event.value))));
            let guard = transition.condition();
            assert!(!guard.mentions_any(&|var| !bindings.contains_key(var)), "free in {guard}");
            let holds = self.solver.satisfiable(&guard.substitute(&bindings)).unwrap();
            holds.then_some((transition, bindings))
        };
        let all = self.case.states[self.step].transitions.iter();
        all.filter(|it| it.port == port).filter_map(enabled).collect()
    }

    /// The verdict that an observation deserves, or `None` if it follows the purpose.
    fn expected(&self, wanted: usize, event: Event) -> Option<Verdict> {
        let Self { machine, possible, .. } = self;
        let state = machine.edges[wanted].source;
        let Some(port) = event.port else {
            let allowed = possible.iter().any(|it| machine.allows_silence(state, it, event.delay));
            return Some(if allowed {
                Verdict::InconclusiveDuration
            } else {
                Verdict::FailDuration
            });
        };
        let fits = |&index: &usize| {
            let edge = &machine.edges[index];
            (edge.source, edge.port) == (state, port)
                && !edge.after(possible, event.delay, event.value).is_empty()
        };
        let fitting: Vec<usize> = (0..machine.edges.len()).filter(fits).collect();
        if fitting.contains(&wanted) {
            assert_eq!(fitting, [wanted], "not trace-deterministic on {event:?}");
            return None;
        }
        Some(match (port, fitting.is_empty()) {
            (STIMULUS, _) => Verdict::InconclusiveStimulus,
            (WATCHED, false) => Verdict::InconclusiveInputSpecified,
            (WATCHED, true) => Verdict::InconclusiveInputUnspecified,
            (_, false) => Verdict::InconclusiveOutput,
            (_, true) => Verdict::FailOutput,
        })
    }

    /// Compares the two on `event`, and says what came of it.
    fn compare(&self, wanted: usize, event: Event) -> Option<Verdict> {
        let (enabled, expected) = (self.enabled(event), self.expected(wanted, event));
        let place = format!("step {}, {event:?}, after {:?}", self.step + 1, self.bindings);
        if event.port == Some(STIMULUS) {
            assert!(enabled.is_empty() || expected.is_none(), "a wrong stimulus at {place}");
            return enabled.is_empty().then_some(Verdict::InconclusiveStimulus);
        }
        let verdict = |(it, _): &(&Transition, Bindings)| match it.target {
            TransitionTarget::Verdict(verdict) if !it.target.advances() => Some(verdict),
            _ => None,
        };
        assert_eq!(enabled.iter().map(verdict).collect::<Vec<_>>(), [expected], "at {place}");
        expected
    }

    /// Follows `run`, or other events that keep to its path, and tries observations on the way.
    fn probe(mut self, rng: &mut Pcg64, run: &[(usize, Event)], stray: bool, tally: &mut Tally) {
        for &(wanted, own) in run {
            let ports = (0..PORTS.len()).map(Some).chain([None, own.port]).cycle().take(18);
            let mut events: Vec<Event> = ports.map(|port| random_event(rng, port)).collect();
            events.insert(if stray { events.len() } else { 0 }, own);
            events.retain(|&event| {
                let verdict = self.compare(wanted, event);
                *tally.entry(verdict).or_default() += 1;
                verdict.is_none()
            });
            assert!(stray || self.compare(wanted, own).is_none(), "the run itself must pass");
            let Some(&event) = events.first() else { return };
            self.bindings = self.enabled(event).remove(0).1;
            self.possible =
                self.machine.edges[wanted].after(&self.possible, event.delay, event.value);
            self.step += 1;
        }
    }
}

type Tally = HashMap<Option<Verdict>, usize>;

fn random_model(seed: u64) -> (Pcg64, Machine, Model) {
    let mut rng = Pcg64::seed_from_u64(seed);
    let machine = Machine::random(&mut rng);
    // Shown only if the test fails.
    println!("seed {seed}\n{machine}");
    let model = Model::from_xlia(&machine.to_string()).unwrap();
    (rng, machine, model.with_uncontrollable([PORTS[WATCHED]]).unwrap())
}

#[test]
fn test_cases_agree_with_an_interpreter_of_random_models() {
    let (solver, mut tally) = (Solver::new(), Tally::new());
    for seed in 0..SEEDS {
        let (mut rng, machine, model) = random_model(seed);
        let run = random_run(&mut rng, &machine);
        let path: Vec<String> = run.iter().map(|(index, _)| format!("t{index}")).collect();
        println!("{path:?}");
        let case = match model.generate_path(&path) {
            Ok(named) => TestCase::from_json(&named.case.to_json()).unwrap(),
            Err(error) if path.is_empty() || error.to_string().contains("fits both") => continue,
            Err(error) => panic!("{error}"),
        };
        for stray in [false, true] {
            let (bindings, possible) = (Bindings::new(), Machine::first_values());
            let pair = Pair {
                machine: &machine,
                case: &case,
                solver: &solver,
                step: 0,
                bindings,
                possible,
            };
            pair.probe(&mut rng, &run, stray, &mut tally);
        }
    }
    assert!(tally.len() == 8 && tally.values().all(|&it| it > 50), "too few of some: {tally:?}");
}

#[test]
fn what_fires_in_a_random_run_is_never_called_dead() {
    let mut dead = 0;
    for seed in 0..SEEDS / 4 {
        let (mut rng, machine, model) = random_model(seed);
        let mut execution = Execution::new(&model.network);
        execution.search_effort = 10_000;
        let warnings: Vec<String> =
            warnings::all(&execution).iter().map(ToString::to_string).collect();
        dead += warnings.iter().filter(|it| it.contains("holds for none of the values")).count();
        for (index, _) in (0..20).flat_map(|_| random_run(&mut rng, &machine)) {
            let state = machine.edges[index].source;
            for claim in [format!("t{index} can never fire"), format!("q{state} cannot be reached")]
            {
                assert!(!warnings.iter().any(|it| it.contains(&claim)), "{warnings:#?}");
            }
        }
    }
    assert!(dead > 0, "no search was exhaustive");
}
