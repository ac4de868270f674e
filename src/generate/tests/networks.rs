//! Theorem 1 for networks: along each test case of a random network, an observation gets FAIL only
//! if an independent interpreter finds no run for it, and nearly always gets FAIL then. The judge
//! of the whole model must agree too.

use std::collections::{BTreeMap, BTreeSet};

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64;
use serde_json::json;

use super::interpreter::{ONE, PORTS, State, System};
use crate::generate::execution::Execution;
use crate::generate::{cover, warnings};
use crate::logic::{Bindings, Term};
use crate::model::Model;
use crate::testcase::{TestCase, Transition, TransitionTarget, Verdict, clock, time_out};
use crate::{Settings, Specification, replay};

const SEEDS: u64 = 16;
const DELAYS: [i64; 6] = [0, 1, 2, 3, 4, 6];

/// A port and a value, or else a silence.
type Event = Option<(usize, i64)>;
/// Events, each after its delay.
type Trace = Vec<(i64, Event)>;

/// The transitions of `state` that `event` enables after `delay`, each with the bindings afterwards.
fn enabled<'a>(
    (case, state): (&'a TestCase, usize),
    before: &Bindings,
    (delay, event): (i64, Event),
) -> Vec<(&'a Transition, Bindings)> {
    let port = event.map(|(port, _)| case.ports.position(PORTS[port]).unwrap());
    let enabled = |transition: &'a Transition| {
        let mut bindings = before.clone();
        let limit = if port.is_some() { 100 } else { delay };
        bindings.extend([(clock(), delay.into()), (time_out(), limit.into())]);
        bindings.extend(transition.delay_vars().into_iter().map(|it| (it, delay.into())));
        bindings
            .extend(transition.parameters.iter().cloned().zip(event.map(|it| Term::from(it.1))));
        let guard = transition.condition().substitute(&bindings).eliminate_quantifiers();
        guard.as_bool().unwrap_or_else(|| panic!("open: {guard}")).then_some((transition, bindings))
    };
    case.states[state].transitions.iter().filter(|it| it.port == port).filter_map(enabled).collect()
}

/// Tries every event in each state of `case`, and goes on by one that keeps to the purpose.
/// Gives the traces that reach a verdict.
fn probe(
    system: &System,
    case: &TestCase,
    is_exact: bool,
    rng: &mut Pcg64,
) -> Vec<(Verdict, Trace)> {
    let (mut bindings, mut states) = (Bindings::new(), BTreeSet::from([State::default()]));
    let (mut endings, mut trace) = (Vec::new(), Vec::new());
    for step in 0..case.states.len() {
        let mut onwards = Vec::new();
        for delay in DELAYS {
            let within = system.within(&states, delay * ONE);
            let at_the_end = system.at_the_end(&within);
            let messages = (0..PORTS.len()).flat_map(|port| (0..4).map(move |it| Some((port, it))));
            for event in messages.chain([None]) {
                let after = event.map(|(port, value)| system.after(&at_the_end, port, value));
                let is_allowed = after
                    .as_ref()
                    .map_or_else(|| system.allows_silence(&within), |it| !it.is_empty());
                let mut enabled = enabled((case, step), &bindings, (delay, event));
                if enabled.is_empty() && event.is_some_and(|(port, _)| port % 2 == 0) {
                    continue;
                }
                let place =
                    || format!("{:?} on {event:?} after {delay}, after {trace:?}", case.aims());
                assert_eq!(enabled.len(), 1, "{}", place());
                let (transition, bindings) = enabled.remove(0);
                match transition.target {
                    TransitionTarget::Verdict(it) if it.is_fail() => {
                        assert!(!is_allowed, "unsound: {}", place())
                    }
                    target if target.advances() || is_exact => {
                        assert!(is_allowed, "lax: {}", place())
                    }
                    _ => {}
                }
                if let TransitionTarget::Verdict(verdict) = transition.target {
                    endings.push((verdict, [&trace[..], &[(delay, event)]].concat()));
                }
                if transition.target.advances() {
                    onwards.push(((delay, event), bindings, after.unwrap_or_default()));
                }
            }
        }
        let Some(chosen) = onwards.choose(rng).cloned() else { break };
        trace.push(chosen.0);
        (bindings, states) = (chosen.1, chosen.2);
    }
    endings
}

/// The verdict of the whole model on `trace`.
fn judged(model: &Specification, trace: &Trace) -> Verdict {
    let line = |(delay, event): &(i64, Event)| match event {
        Some((port, value)) => json!({"delay": delay, "port": PORTS[*port], "args": [value]}),
        None => json!({"delay": delay, "quiescence": true}),
    };
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, String::from_iter(trace.iter().map(|it| format!("{}\n", line(it)))))
        .unwrap();
    replay(model, file.path(), &Settings::default()).unwrap().verdict()
}

fn random_network(seed: u64, may_loop: bool) -> (Pcg64, System, Model) {
    let mut rng = Pcg64::seed_from_u64(seed);
    let system = System::random(&mut rng, may_loop);
    // Shown only if the test fails.
    println!("seed {seed}\n{system}");
    let model = Model::from_xlia(&system.to_string()).unwrap();
    (rng, system, model)
}

#[test]
fn test_cases_agree_with_an_interpreter_of_random_networks() {
    let (mut tally, mut with_hidden_moves) = (BTreeMap::new(), 0);
    for seed in 0..SEEDS {
        // A hidden loop is followed only so far, and all that comes later is inconclusive.
        let may_loop = seed % 4 == 3;
        let (mut rng, system, model) = random_network(seed, may_loop);
        let whole = Specification::from(&model);
        for named in cover::transitions(&Execution::hurried(&model.network, 1)).cases {
            let case = TestCase::from_json(&named.case.to_json()).unwrap();
            with_hidden_moves += usize::from(case.aims().len() > case.purpose.len());
            let endings = probe(&system, &case, !may_loop, &mut rng);
            endings.iter().for_each(|it| *tally.entry(it.0.to_string()).or_insert(0) += 1);
            for verdict in [Verdict::Pass, Verdict::FailOutput, Verdict::FailDuration] {
                let alike = Vec::from_iter(endings.iter().filter(|it| it.0 == verdict));
                if let Some((_, trace)) = alike.choose(&mut rng) {
                    let other = judged(&whole, trace);
                    let agrees =
                        if verdict.is_fail() { other != Verdict::Pass } else { !other.is_fail() };
                    assert!(agrees, "{verdict}, and {other} from the model, on {trace:?}");
                }
            }
        }
    }
    assert!(
        with_hidden_moves > 15 && tally[&Verdict::Pass.to_string()] > 30,
        "{with_hidden_moves} {tally:?}"
    );
    assert!(tally.len() == 5 && tally.values().all(|&it| it > 30), "too few of some: {tally:?}");
}

#[test]
fn what_a_test_case_takes_is_never_called_dead() {
    let mut dead = 0;
    for seed in 0..SEEDS / 3 {
        let (_, _, model) = random_network(seed, false);
        let execution = Execution::hurried(&model.network, 1);
        let warnings: Vec<String> =
            warnings::all(&execution).iter().map(ToString::to_string).collect();
        dead += warnings.iter().filter(|it| it.contains("can never fire")).count();
        for name in cover::transitions(&execution).cases.iter().flat_map(|it| it.case.aims()) {
            let claim = format!("{name} can never fire");
            assert!(!warnings.iter().any(|it| it.contains(&claim)), "{warnings:#?}");
        }
    }
    assert!(dead > 0, "nothing was found dead");
}
