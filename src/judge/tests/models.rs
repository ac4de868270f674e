//! The judge with a whole model, and the player against both kinds of judge.

use proptest::prelude::*;

use super::*;
use crate::judge::Strategy as _;
use crate::logic::arbitrary::seeded;
use crate::model::Model;

fn atm() -> Model {
    Model::from_xlia(include_str!("../../../scenarios/atm/atm.xlia"))
        .unwrap()
        .with_uncontrollable(["Auth"])
        .unwrap()
}

/// A model with the ports of the other tests, an `int` `x`, an unknown `limit` and a clock `c`.
pub(super) fn model(states: &str) -> Model {
    let text = format!(
        "timed system S {{ @composite: statemachine M {{
        @public: port input In(int); port input Third(int); port output Out(int); port output Other;
        @private: var int x; const int limit; var clock urational c; var urational total = 0;
        @region: {states} }} }}"
    );
    Model::from_xlia(&text).unwrap().with_uncontrollable(["Third"]).unwrap()
}

/// Tight windows, a race between an input and an output, and two ways to take one input.
fn racing() -> Model {
    model(
        "state<start> a {
            transition ask --> b { input In(x); guard(c <= 0.3); c := 0; }
            transition idle --> a { guard(0.2 <= c <= 0.3); output Other; c := 0; }
            transition hear --> d { input Third(x); c := 0; }
            transition also --> d { input In(x); guard(x > 5); c := 0; }
        }
        state b { transition echo --> a { guard(c == 0.05); output Out(x + limit); c := 0; } }
        state d {
            transition first --> b { guard(c <= 0.1); output Other; c := 0; }
            transition again --> d { input In(x); }
        }",
    )
}

pub(super) fn of_model(model: &Model) -> Automaton {
    Automaton::of_model(model)
}

#[track_caller]
pub(super) fn assert_log_verdicts(model: &Model, tolerance: &str, table: &[(&str, &str)]) {
    let (automaton, timing) =
        (of_model(model), Timing { time_out: None, tolerance: number(tolerance) });
    for (trace, verdict) in table {
        let judgement = judge_events(&automaton, &timing, &events(trace));
        assert_eq!(judgement.verdict.name(), *verdict, "{trace}: {}", judgement.reason);
    }
}

#[test]
fn the_four_traces_of_the_papers_example_end_as_it_says() {
    let case = atm().generate_path(&["tr1", "tr2", "tr3", "tr4"]).unwrap().case;
    let automaton = Solver::shared(|solver| Automaton::of_test_case(&case, solver));
    for (last, verdict, awaited) in [
        ("0 Debit(1,51,7)", Verdict::InconclusiveIncomplete, "Auth"),
        ("0 Debit(1,0,7)", Verdict::FailOutput, "Debit"),
        ("2 Debit(1,51,7)", Verdict::FailOutput, "Debit"),
        ("5 -", Verdict::FailDuration, "Debit"),
    ] {
        let judgement = judge_events(
            &automaton,
            &timing("5", "0"),
            &events(&format!("0 Transc(50,4); {last}")),
        );
        assert_eq!(
            (judgement.verdict, judgement.expected[0].port.as_str()),
            (verdict, awaited),
            "{last}"
        );
    }
}

#[test]
fn silence_is_judged_before_each_input_and_adds_up() {
    assert_log_verdicts(
        &atm(),
        "0",
        &[
            ("9 -; 900 Transc(5,4); 1 Abort; 0 Transc(5,4)", "PASS"),
            ("0 Transc(5,4); 0.6 -; 0.4 Abort", "PASS"),
            ("0 Transc(5,4); 0.6 -; 0.5 Abort", "FAIL_OUTPUT"),
            ("0 Transc(5,4); 0.6 -; 0.4 -", "FAIL_DURATION"),
            ("0 Transc(5,4); 1 Transc(5,4)", "INCONCLUSIVE_INPUT_UNSPECIFIED"),
            ("0 Transc(5,4); 1.1 Transc(5,4)", "FAIL_DURATION"),
            ("", "INCONCLUSIVE_INCOMPLETE"),
        ],
    );
}

#[test]
fn every_state_that_the_model_may_be_in_is_followed() {
    assert_log_verdicts(
        &racing(),
        "0",
        &[
            ("0 In(6); 0.05 Out(9); 0 In(1); 0.05 Out(4)", "PASS"),
            ("0 In(6); 0.05 Out(9); 0 In(1); 0.05 Out(5)", "FAIL_OUTPUT"),
            ("0 In(6); 0.05 Other", "PASS"),
            ("0 In(5); 0.05 Other", "FAIL_OUTPUT"),
            ("0 In(6); 0.07 In(1); 0.01 Out(1)", "FAIL_OUTPUT"),
        ],
    );
    let covered = |trace| {
        judge_events(
            &of_model(&racing()),
            &Timing { time_out: None, tolerance: Number::ZERO },
            &events(trace),
        )
        .covered
    };
    assert_eq!(covered("0 In(6)"), [""; 0]);
    assert_eq!(covered("0 In(6); 0.05 Other"), ["a.also", "d.first"]);
}

#[test]
fn an_input_that_may_have_been_unspecified_ends_all_proof() {
    assert_log_verdicts(
        &atm(),
        "0.01",
        &[
            ("0 Transc(50,4); 0.5 Debit(1,51,7); 3.4 Auth(1,1,7); 0.05 Cash(51)", "FAIL_OUTPUT"),
            (
                "0 Transc(50,4); 0.5 Debit(1,51,7); 3.49 Auth(1,1,7); 0.05 Cash(51)",
                "INCONCLUSIVE_TIMING",
            ),
        ],
    );
}

#[test]
fn what_a_silence_shows_of_an_unknown_is_known_from_then_on() {
    let waiting = model(
        "state<start> a {
            transition give_up --> a { guard(c <= limit); output Other; }
            transition ask --> b { input In(x); }
        }
        state b { transition tell --> a { output Out(limit); } }",
    );
    assert_log_verdicts(
        &waiting,
        "0",
        &[
            ("10 In(1); 0 Out(10)", "PASS"),
            ("10 In(1); 0 Out(2)", "FAIL_OUTPUT"),
            ("10 In(1); 0 Out(-1)", "PASS"),
        ],
    );
}

#[test]
fn a_short_silence_does_not_keep_two_events_from_crossing() {
    let cancelling = model(
        "state<start> a { transition done --> b { output Other; } transition cancel --> b { input In(x); } }
        state b { transition late --> b { input In(x); } }",
    );
    assert_log_verdicts(
        &cancelling,
        "0.1",
        &[
            ("1 In(1); 0.05 -; 0.05 Other", "INCONCLUSIVE_TIMING"),
            ("1 In(1) @a; 0.05 -; 0.05 Other @a", "INCONCLUSIVE_TIMING"),
            ("1 In(1); 0.15 -; 0.15 Other", "FAIL_OUTPUT"),
        ],
    );
}

#[test]
fn too_many_states_are_an_error() {
    let doubling = model(
        "state<start> a {
            transition even --> a { output Other; total := 2 * total; }
            transition odd --> a { output Other; total := 2 * total + 1; }
            transition tell --> a { guard(total > limit); output Out(1); }
        }",
    );
    assert_log_verdicts(
        &doubling,
        "0",
        &[(&"1 Other; ".repeat(13), "PASS"), (&"1 Other; ".repeat(14), "ERROR")],
    );
}

#[test]
fn a_running_maximum_of_an_unknown_does_not_grow() {
    let keeping = model(
        "state<start> a {
            transition note --> a { input In(total); x := max(x, floor(total)); }
            transition tell --> a { output Out(x); }
        }",
    );
    let inputs: String = (0..200).map(|turn| format!("1 In({}); ", turn % 50)).collect();
    assert_log_verdicts(
        &keeping,
        "0",
        &[(&format!("{inputs}1 Out(49)"), "PASS"), (&format!("{inputs}1 Out(48)"), "FAIL_OUTPUT")],
    );
}

/// Judges the `turns` of a trace under a tolerance, and checks that the states never grow large.
#[track_caller]
fn assert_stays_small(model: &Model, turns: impl Iterator<Item = String>) {
    let automaton = of_model(model);
    Solver::shared(|solver| {
        let rules = (Timing { time_out: None, tolerance: number("0.01") }, Policy::default());
        let mut judge = Judge::new(&automaton, solver, rules, Arithmetic::Own, &Number::ZERO);
        for event in turns.flat_map(|it| events(&it)) {
            assert!(judge.observe(&event).is_none());
            let size: usize = judge.known.iter().map(|it| it.store.size()).sum();
            assert!(size < 300, "{:?}", *judge.known);
        }
    });
}

#[test]
fn a_wrapping_counter_and_a_measured_peak_cost_the_same_late_as_early() {
    for reply in [
        "guard c <= 2 + x % 2; x := (x + 1) % 256;",
        "guard c <= total + 1; total := max(total, c);",
    ] {
        let model = model(&format!(
            "state<start> a {{ transition ask --> b {{ input In; c := 0; }} }}
            state b {{ transition tell --> a {{ {reply} output Other; }} }}"
        ));
        let turn = |turn| format!("1 In(0); 0.9{:02} Other", turn * 37 % 100);
        assert_stays_small(&model, (0..150).map(turn));
    }
}

#[test]
fn a_deadline_at_a_whole_instant_of_an_unknown_phase_is_decided() {
    let ticking = model(
        "state<start> a { transition ask --> b { input In; } }
        state b { transition tick --> a { guard c + limit / 10 == floor(c + limit / 10) && c <= 3; output Other; } }",
    );
    let first = "0.3 In(0); 0.4 Other; 0.5 In(0)";
    assert_log_verdicts(
        &ticking,
        "0",
        &[(&format!("{first}; 1.5 Other"), "PASS"), (&format!("{first}; 5 -"), "FAIL_DURATION")],
    );
}

#[test]
fn what_is_known_stays_small_under_a_tolerance() {
    let summing = model(
        "state<start> a { transition go --> b { input In(x); c := 0; } }
        state b { transition done --> a { guard(c <= 1 && total <= 1000 && x < limit); output Other; total := total + c; } }",
    );
    assert_stays_small(&summing, (0..100).map(|turn| format!("1 In({turn}); 0.5 Other")));
}

/// A conforming trace, from a walk against the player in virtual time.
pub(super) fn played(automaton: &Automaton, seed: u64, steps: usize) -> Vec<Event> {
    Solver::shared(|solver| {
        let timing = Timing { time_out: None, tolerance: Number::ZERO };
        let limits = WalkLimits { steps: Some(steps), ..WalkLimits::default() };
        let mut walk = Explore::new(automaton, timing.clone(), true, limits, seed).unwrap();
        let mut judge = Judge::new(
            automaton,
            solver,
            (timing, Policy::default()),
            Arithmetic::Own,
            &Number::ZERO,
        );
        let mut player = Player::new(automaton, solver, seed, true).unwrap();
        let mut trace = Vec::new();
        loop {
            let (until, kind) = match walk.next(&judge, judge.now()).unwrap() {
                Decision::Send(Stimulus { port, args, at, .. }) => (
                    at,
                    EventKind::Message {
                        port: automaton.ports[port].name.clone(),
                        args: args.iter().map(|it| it.to_json()).collect(),
                    },
                ),
                Decision::Wait(until) => (until, EventKind::Quiescence),
                _ => return trace,
            };
            player.catch_up(&until).unwrap();
            let own = player.due().filter(|due| **due <= until).cloned().zip(player.message());
            let (time, kind) = own.unwrap_or((until, kind));
            assert!(
                kind == EventKind::Quiescence || player.take(&time, kind.clone()).unwrap(),
                "{kind:?} after {trace:?}"
            );
            trace.push(Event::new(&time - judge.now(), kind));
            assert!(judge.observe(&trace[trace.len() - 1]).is_none(), "{trace:?}");
        }
    })
}

/// Moves each message by its shift, in tenths of `tolerance`, and sorts them by their new times.
pub(super) fn shifted(trace: &[Event], shifts: &[i64], tolerance: &Number) -> Vec<Event> {
    let mut now = Number::ZERO;
    let mut timed = Vec::new();
    for (event, &shift) in trace.iter().zip(shifts) {
        now = now + &event.delay;
        let time = (tolerance * &Number::ratio(shift, 10) + &now).max(Number::ZERO);
        timed.extend((event.kind != EventKind::Quiescence).then(|| (time, event.clone())));
    }
    timed.sort_by(|a, b| a.0.cmp(&b.0));
    let mut before = Number::ZERO;
    timed
        .into_iter()
        .map(|(time, event)| Event {
            delay: &time - &std::mem::replace(&mut before, time.clone()),
            ..event
        })
        .collect()
}

/// A model and the test cases that cover it.
fn judges(model: &Model) -> Vec<Automaton> {
    let of_case =
        |it: crate::NamedCase| Solver::shared(|solver| Automaton::of_test_case(&it.case, solver));
    [of_model(model)]
        .into_iter()
        .chain(model.generate_cover().cases.into_iter().map(of_case))
        .collect()
}

static JUDGES: std::sync::LazyLock<[Vec<Automaton>; 2]> =
    std::sync::LazyLock::new(|| [judges(&atm()), judges(&racing())]);

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn shifting_a_conforming_trace_within_the_tolerance_never_fails_it(
        which in 0usize..2,
        seed: u64,
        shifts in prop::collection::vec(prop_oneof![Just(-10), Just(10), -10i64..=10], 10),
        tolerance in prop::sample::select(&["0.01", "0.06", "0.4"][..]),
    ) {
        let tolerance = number(tolerance);
        let trace = shifted(&played(&JUDGES[which][0], seed, 10), &shifts, &tolerance);
        for automaton in &JUDGES[which] {
            let timing = Timing { time_out: automaton.purpose().map(|_| number("5")), tolerance: tolerance.clone() };
            let judgement = judge_events(automaton, &timing, &trace);
            prop_assert!(!judgement.verdict.is_fail() && judgement.verdict != Verdict::Error, "{judgement:?} on {}", trace.iter().map(|it| format!("{it}; ")).collect::<String>());
        }
    }

    /// `judge_events` holds the two kinds of arithmetic equal.
    #[test]
    fn own_arithmetic_and_z3_judge_a_damaged_trace_alike(which in 0usize..2, seed: u64, at in 0usize..20, by in -2i64..3) {
        let mut trace = played(&JUDGES[which][0], seed, 20);
        let timing = |automaton: &Automaton| Timing { time_out: automaton.purpose().map(|_| number("5")), tolerance: Number::ZERO };
        prop_assert_eq!(judge_events(&JUDGES[which][0], &timing(&JUDGES[which][0]), &trace).verdict, Verdict::Pass);
        let damaged = at % trace.len();
        match &mut trace[damaged] {
            Event { kind: EventKind::Message { args, .. }, .. } if by < 0 && !args.is_empty() => args[0] = by.into(),
            event => event.delay = &event.delay + &Number::ratio(by.abs(), 2),
        }
        for automaton in &JUDGES[which] {
            judge_events(automaton, &timing(automaton), &trace);
        }
    }
}
