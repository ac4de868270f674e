//! Packed steps, held equal to general ones on random models and traces.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::random::whole_model;
use super::*;
use crate::judge::state::are_same;
use crate::model::Model;

const MODELS: u64 = 24;
const EVENTS: usize = 70;
/// A run ends once it has more states than this. It is then dear, and seldom packed again.
const MAX_STATES: usize = 3;

const WINDOWS: &[&str] = &[
    "true",
    "true",
    "true",
    "c <= 2",
    "c < 3",
    "c <= 3",
    "1 <= c <= 3",
    "c == 1",
    "c != 1",
    "2 * c <= x + 3",
    "c <= 7 / 3",
    "c <= 1 || c >= 2",
    "c <= d + 1",
    "d <= 9 && c <= 4",
];
const TESTS: &[&str] =
    &["true", "true", "true", "true", "x > 0", "x % 2 == 0", "flag", "x * y <= 2", "name != \"b\""];
const ACTIONS: &[&str] = &[
    "input In(x);",
    "input In(y);",
    "input Third(x);",
    "output Out(x);",
    "output Out(y);",
    "output Other;",
];
const UPDATES: &[&str] = &[
    "",
    "",
    "c := 0;",
    "c := 0;",
    "d := 0;",
    "d := 0.5; c := 0;",
    "x := (x + 1) % 3;",
    "flag := !flag;",
    "y := max(x, 1);",
    "name := \"b\";",
    "name := \"a\"; flag := x < y;",
    "part := part / 2 + x;",
    "cells[x] := y;",
    "y := cells[y];",
    "if flag { c := 0; }",
];
const DELAYS: &[&str] = &[
    "0", "0.004", "0.02", "0.03", "0.25", "0.5", "0.5", "0.99", "1", "1", "1.015", "1.5", "2",
    "2.5",
];

fn pick(random: &mut Pcg64, among: &[&'static str]) -> &'static str {
    among.choose(random).unwrap()
}

fn random_model(random: &mut Pcg64) -> String {
    let mut states = String::new();
    for state in 0..3 {
        states += &format!("state{} s{state} {{\n", if state == 0 { "<start>" } else { "" });
        let first = random.random_range(0..ACTIONS.len());
        for edge in 0..random.random_range(2..5) {
            let [window, test, update] = [WINDOWS, TESTS, UPDATES].map(|it| pick(random, it));
            let step = match random.random_ratio(1, 12) {
                true => format!("guard 6 <= d <= 7 && {test}; d := 0;"),
                false => {
                    let action = ACTIONS[(first + 2 * edge) % ACTIONS.len()];
                    format!("guard ({window}) && {test}; {action} {update}")
                }
            };
            let target = random.random_range(0..3);
            states += &format!("  transition t{state}{edge} --> s{target} {{ {step} }}\n");
        }
        states += "}\n";
    }
    format!(
        "statemachine M {{
        port input In(int); port input Third(int); port output Out(int); port output Other;
        var int x = 0, y = 1; var bool flag = true; var string name = \"a\"; var urational part = 0;
        var array<int, 3> cells = [0, 1, 2]; var clock c; var clock d;\n{states}}}"
    )
}

/// What a trace may have besides messages and silences.
#[derive(Clone, Copy, Debug)]
struct Style {
    has_links: bool,
    /// The length of each stall, in tolerances.
    stall: i64,
}

fn random_event(random: &mut Pcg64, style: Style, tolerance: &Number) -> Event {
    let value = random.random_range(0..3);
    let action =
        match pick(random, &["In", "In", "Third", "Out", "Out", "Out", "Other", "Other", "-"]) {
            bare @ ("Other" | "-") => bare.to_owned(),
            port => format!("{port}({value})"),
        };
    let delay = if random.random_ratio(1, 300) { "1/3" } else { pick(random, DELAYS) };
    let link = if style.has_links && action != "-" { pick(random, &[" @a", " @b"]) } else { "" };
    let stall = if random.random_ratio(1, 15) { style.stall } else { 0 };
    Event { stall: tolerance * &stall.into(), ..event(&format!("{delay} {action}{link}")) }
}

/// Whether the recorded order goes on past `event`.
fn accepts(judge: &Judge<'_>, event: &Event) -> bool {
    let Stepper { automaton, timing, .. } = &judge.stepper;
    let at =
        Instant::new(judge.seen + 1, judge.now() + &event.delay, Number::ZERO, &timing.tolerance);
    let step = judge.stepper.step(&judge.known, &Occurrence::new(at, event, &automaton.ports));
    step.is_ok_and(|it| it.outcome.advances())
}

/// Gives how many steps there were, how many of them were packed, and the verdict.
fn compare(automaton: &Automaton, solver: &Solver, random: &mut Pcg64) -> ([usize; 2], Verdict) {
    let style =
        Style { has_links: random.random_ratio(1, 3), stall: *[0, 1, 120].choose(random).unwrap() };
    let timing = whole_model(&number(pick(random, &["0", "0.01", "0.01", "0.002"])));
    let policy = Policy { strict: random.random_ratio(1, 5), ..Policy::default() };
    println!("{style:?} {timing:?} {policy:?}");
    // A live run's steps are never packed, and with a model nothing else differs there.
    let [mut packed, mut general] = [Arithmetic::Own, Arithmetic::Z3]
        .map(|it| Judge::new(automaton, solver, (timing.clone(), policy), it, &Number::ZERO));
    if style.stall <= 1 && !style.has_links && random.random() {
        packed = packed.with_short_stalls();
    }
    let (mut counts, sound) = ([0, 0], random.random_range(0..EVENTS));
    let mut judgements = None;
    while judgements.is_none() && counts[0] < EVENTS && general.known.len() <= MAX_STATES {
        let mut events =
            std::iter::repeat_with(|| random_event(random, style, &timing.tolerance)).take(12);
        let is_sound = counts[0] < sound && general.suspicion.is_none();
        let Some(event) = events.find(|it| !is_sound || accepts(&general, it)) else { break };
        let is_late = !is_sound && random.random_ratio(1, 4);
        let event = if is_late { Event::new(9.into(), EventKind::Quiescence) } else { event };
        println!("{event} {:?}", event.link);
        let [one, other] = [&mut packed, &mut general].map(|it| it.observe(&event));
        counts = [counts[0] + 1, counts[1] + usize::from(packed.known.is_packed())];
        assert_eq!(one.is_some(), other.is_some());
        judgements = one.zip(other);
        for (one, other) in
            [(&packed.known[..], &general.known[..]), (packed.present(), general.present())]
        {
            assert!(are_same(one, other, solver), "{one:?}\n{other:?}");
            assert_eq!(one[0].last.stamp, other[0].last.stamp);
        }
        let counters = |it: &Judge<'_>| (it.steps, it.seen, it.outputs, it.stimuli, it.now.clone());
        assert_eq!(counters(&packed), counters(&general));
    }
    let (one, other) = judgements.unwrap_or_else(|| (packed.finish(), general.finish()));
    let worded = |it: Judgement| format!("{:#?}", Judgement { margins: Margins::default(), ..it });
    let verdict = one.verdict;
    assert_eq!(worded(one), worded(other));
    (counts, verdict)
}

#[test]
fn packed_steps_give_the_states_and_the_judgement_of_general_ones() {
    let (mut steps, mut packed, mut verdicts) = (0, 0, BTreeSet::new());
    for seed in 0..MODELS {
        let mut random = Pcg64::seed_from_u64(seed);
        let text = random_model(&mut random);
        println!("seed {seed}\n{text}");
        let model = Model::from_xlia(&text).unwrap().with_uncontrollable(["Third"]).unwrap();
        let automaton = Automaton::of_model(&model);
        for _ in 0..5 {
            let (counts, verdict) = Solver::shared(|it| compare(&automaton, it, &mut random));
            (steps, packed) = (steps + counts[0], packed + counts[1]);
            verdicts.insert(verdict.name());
        }
    }
    println!("{packed} of {steps} steps were packed; {verdicts:?}");
    assert!(packed * 4 > steps && packed * 10 < steps * 9, "both kinds of step must be common");
    for verdict in ["PASS", "FAIL_OUTPUT", "FAIL_DURATION", "INCONCLUSIVE_TIMING"] {
        assert!(verdicts.contains(verdict), "no {verdict}");
    }
}

#[test]
fn quick_replies_and_exact_heartbeats_stay_packed() {
    let model = super::models::model(
        "state<start> idle {
            transition ping --> busy { input In(x); c := 0; }
            transition start --> beating { input Third; c := 0; }
        }
        state busy { transition pong --> idle { guard c <= 1; output Out(x + 1); } }
        state beating { transition beat --> beating { guard c == 1; output Other; c := 0; } }",
    );
    let automaton = Automaton::of_model(&model);
    let trace =
        "1 In(4); 0.001 Out(5); 1 In(0); 0.5 -; 0.51 Out(1); 1 Third(0); 1.01 Other; 0.985 Other";
    Solver::shared(|solver| {
        let rules = (whole_model(&number("0.01")), Policy::default());
        let mut judge = Judge::new(&automaton, solver, rules, Arithmetic::Own, &Number::ZERO);
        for event in events(trace) {
            assert!(judge.observe(&event).is_none() && judge.known.is_packed(), "{event}");
        }
        // Each beat so far is within the tolerance of its neighbour, but not all of one series.
        let verdict = events("0.99 Other").iter().find_map(|it| judge.observe(it));
        assert_eq!(verdict.unwrap_or_else(|| judge.finish()).verdict, Verdict::FailOutput);
    });
}
