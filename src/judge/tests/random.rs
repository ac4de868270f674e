//! The whole-model judge, the walk and the player, on random models.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::models::{of_model, played, shifted};
use super::*;
use crate::model::Model;
use crate::model::oracle::{Machine, ONE, PORTS, SIGNAL, STIMULUS, Values, WATCHED};

const SEEDS: u64 = 25;

fn random_model(seed: u64) -> (Pcg64, Machine, Automaton) {
    let mut random = Pcg64::seed_from_u64(seed);
    let machine = Machine::random(&mut random);
    // Shown only if the test fails.
    println!("seed {seed}\n{machine}");
    let model = Model::from_xlia(&machine.to_string()).unwrap();
    (random, machine, of_model(&model.with_uncontrollable([PORTS[WATCHED]]).unwrap()))
}

pub(super) fn whole_model(tolerance: &Number) -> Timing {
    Timing { time_out: None, tolerance: tolerance.clone() }
}

type Possible = BTreeSet<(usize, Values)>;

/// The interpreter's states after an event, or its verdict.
fn interpret(
    machine: &Machine,
    possible: &Possible,
    (port, delay, value): (usize, i64, i64),
) -> Result<Possible, Verdict> {
    // Events come at halves and the interpreter counts quarters, so one less is "up to the event".
    let may_wait =
        |(state, values): &(usize, Values)| machine.allows_silence(*state, values, delay - 1);
    if port <= WATCHED && !possible.iter().any(may_wait) {
        return Err(Verdict::FailDuration);
    }
    let mut next = Possible::new();
    for (state, values) in possible.iter().filter(|it| port > WATCHED || may_wait(it)) {
        for edge in machine.edges.iter().filter(|it| (it.source, it.port) == (*state, port)) {
            next.extend(
                edge.after(&BTreeSet::from([*values]), delay, value)
                    .into_iter()
                    .map(|it| (edge.target, it)),
            );
        }
    }
    match port {
        _ if !next.is_empty() => Ok(next),
        STIMULUS | WATCHED => Err(Verdict::InconclusiveInputUnspecified),
        _ => Err(Verdict::FailOutput),
    }
}

#[test]
fn verdicts_are_those_of_an_independent_interpreter() {
    let mut seen = Vec::new();
    for seed in 0..SEEDS {
        let (mut random, machine, automaton) = random_model(seed);
        let mut possible: Possible =
            Machine::first_values().into_iter().map(|it| (0, it)).collect();
        let mut trace = Vec::new();
        for _ in 0..25 {
            let port = random.random_range(0..PORTS.len());
            let (halves, value) = (
                random.random_range(0..8),
                if port == SIGNAL { 0 } else { random.random_range(-1..4) },
            );
            let args = if port == SIGNAL { String::new() } else { format!("({value})") };
            trace.push(event(&format!("{halves}/2 {}{args}", PORTS[port])));
            let expected = interpret(&machine, &possible, (port, halves * ONE / 2, value * ONE));
            let verdict = judge_events(&automaton, &whole_model(&Number::ZERO), &trace).verdict;
            assert_eq!(verdict, expected.clone().err().unwrap_or(Verdict::Pass), "{trace:?}");
            seen.push(verdict);
            match expected {
                Ok(next) => possible = next,
                Err(_) => drop(trace.pop()),
            }
        }
    }
    for verdict in [
        Verdict::Pass,
        Verdict::FailOutput,
        Verdict::FailDuration,
        Verdict::InconclusiveInputUnspecified,
    ] {
        assert!(seen.iter().filter(|it| **it == verdict).count() > 10, "too few {verdict}");
    }
}

#[test]
fn a_played_model_passes_its_walk_and_no_shift_within_the_tolerance_fails_it() {
    for seed in 0..SEEDS {
        let (mut random, _, automaton) = random_model(seed);
        let trace = played(&automaton, seed, 8);
        assert_eq!(
            judge_events(&automaton, &whole_model(&Number::ZERO), &trace).verdict,
            Verdict::Pass
        );

        let tolerance = number(["0.01", "0.3"][random.random_range(0..2)]);
        let shifts: Vec<i64> =
            trace.iter().map(|_| random.random_range(-12..=12i64).clamp(-10, 10)).collect();
        let trace = shifted(&trace, &shifts, &tolerance);
        let judgement = judge_events(&automaton, &whole_model(&tolerance), &trace);
        let written: String = trace.iter().map(|it| format!("{it}; ")).collect();
        assert!(
            !judgement.verdict.is_fail() && judgement.verdict != Verdict::Error,
            "{judgement:?} at {tolerance} on {written}"
        );
    }
}
