//! The judge's rules, each on a test case small enough to read.

mod doubts;
mod models;
mod networks;
mod packed;
mod random;
mod rules;
mod stimuli;
mod timing;

use std::collections::BTreeSet;

use serde_json::{Value as Json, json};

use super::*;
use crate::testcase::TestCase;

/// `state: Port(parameters) guard => target`, with `-` for quiescence.
type Rule = &'static str;

/// A test case with the outputs `Out(Int)` and `Other`, the input `In(Int)` and the uncontrollable
/// input `Third(Int)`. The delay of the event in state `n` is `zn`. A guard's names that start with
/// `z` or `T` are real, and the others whole. Whatever `rules` leave out of an output fails.
fn case(rules: &[Rule]) -> TestCase {
    let script = |guard: &str| {
        let words: BTreeSet<&str> = guard.split(|c: char| !c.is_alphanumeric()).collect();
        let is_name = |it: &&str| {
            it.starts_with(char::is_alphabetic)
                && !"and or not true false mod exists Int".split(' ').any(|word| word == *it)
        };
        let declare = |name: &str| {
            format!(
                "(declare-const {name} {})",
                if name.starts_with(['z', 'T']) || name == "cl" { "Real" } else { "Int" }
            )
        };
        format!(
            "{}(assert {guard})",
            words.into_iter().filter(is_name).map(declare).collect::<String>()
        )
    };
    let mut states: Vec<Json> = Vec::new();
    for rule in rules {
        let (state, rest) = rule.split_once(": ").unwrap();
        let ((action, guard), target) = rest
            .split_once(" => ")
            .map(|(it, target)| (it.split_once(' ').unwrap(), target))
            .unwrap();
        let (port, parameters) = action
            .trim_end_matches(')')
            .split_once('(')
            .map_or((action, vec![]), |(port, name)| (port, vec![name]));
        let (nature, relation) = match port {
            "-" => ("QUIESCENCE", ">="),
            "In" => ("STIMULATION", "<"),
            _ => ("OBSERVATION", "<"),
        };
        let mut transition = json!({
            "name": format!("{port} to {target}"),
            "timed_guard": script(&format!("(and (= z{state} cl) ({relation} cl TM))")),
            "guard": script(guard),
            "action": {"nature": nature, "port": port, "parameters": parameters},
        });
        transition[if target.len() == 1 { "next" } else { "verdict" }] = target.into();
        if states.last().is_none_or(|last| last["name"] != state) {
            states.push(json!({"name": state, "transitions": []}));
        }
        states.last_mut().unwrap()["transitions"].as_array_mut().unwrap().push(transition);
    }
    for state in &mut states {
        let transitions = state["transitions"].as_array_mut().unwrap();
        for port in ["Out", "Other"] {
            if !transitions.iter().any(|it| it["action"]["port"] == port) {
                transitions.push(json!({
                    "name": port, "timed_guard": script("(< cl TM)"), "guard": script("true"),
                    "action": {"nature": "OBSERVATION", "port": port}, "verdict": "FAIL_OUTPUT",
                }));
            }
        }
    }
    let port = |name: &str| json!({"name": name, "parameters": [{"name": "value", "type": "Int"}]});
    let ports = json!({"output_ports": [port("Out"), {"name": "Other"}], "input_ports": [port("In")], "uncontrollable_input_ports": [port("Third")]});
    TestCase::from_json(&json!({"SUT": ports, "TESTCASE": {"states": states}}).to_string()).unwrap()
}

/// Echoes a number within 2.
const ECHO: &[Rule] = &[
    "1: In(x) (<= 0 x 9) => 2",
    "1: - true => INCONCLUSIVE_DURATION",
    "2: Out(y) (and (= y x) (<= z2 2)) => PASS",
    "2: Out(y) (not (and (= y x) (<= z2 2))) => FAIL_OUTPUT",
    "2: - (< z2 2) => INCONCLUSIVE_DURATION",
    "2: - (>= z2 2) => FAIL_DURATION",
];

fn number(text: &str) -> Number {
    text.parse().unwrap()
}

/// Reads `0.5 Out(3)`, or `5 -` for a silence. `~1` adds a stall, `@a` a link, and `>a` a tap.
fn event(text: &str) -> Event {
    let mut words = text.split(' ');
    let (delay, action) = (number(words.next().unwrap()), words.next().unwrap());
    let (port, args) = action.trim_end_matches(')').split_once('(').unwrap_or((action, ""));
    let kind = match port {
        "-" => EventKind::Quiescence,
        _ => EventKind::Message {
            port: port.into(),
            args: serde_json::from_str(&format!("[{args}]")).unwrap(),
        },
    };
    words.fold(Event::new(delay, kind), |event, word| match word.split_at(1) {
        ("~", stall) => Event { stall: number(stall), ..event },
        (mark, link) => Event { link: Some(link.into()), relayed: mark == ">", ..event },
    })
}

fn timing(time_out: &str, tolerance: &str) -> Timing {
    Timing { time_out: Some(number(time_out)), tolerance: number(tolerance) }
}

fn judge_events(automaton: &Automaton, timing: &Timing, events: &[Event]) -> Judgement {
    judge_by(automaton, (timing, Policy::default()), events)
}

/// Judges in both kinds of arithmetic, which must agree.
fn judge_by(
    automaton: &Automaton,
    (timing, policy): (&Timing, Policy),
    events: &[Event],
) -> Judgement {
    let [own, z3] = [Arithmetic::Own, Arithmetic::Z3].map(|arithmetic| {
        Solver::shared(|solver| {
            let mut judge =
                Judge::new(automaton, solver, (timing.clone(), policy), arithmetic, &Number::ZERO);
            events.iter().find_map(|event| judge.observe(event)).unwrap_or_else(|| judge.finish())
        })
    });
    assert_eq!((own.verdict, own.steps), (z3.verdict, z3.steps), "{events:?}");
    z3
}

fn automaton(rules: &[Rule]) -> Automaton {
    Solver::shared(|solver| Automaton::of_test_case(&case(rules), solver))
}

/// Reads a trace written as `0 In(3); 0.5 Out(3)`.
fn events(trace: &str) -> Vec<Event> {
    trace.split("; ").filter(|it| !it.is_empty()).map(event).collect()
}

fn judge(rules: &[Rule], timing: &Timing, trace: &str) -> Judgement {
    judge_events(&automaton(rules), timing, &events(trace))
}

#[track_caller]
fn assert_verdicts(rules: &[Rule], timing: &Timing, table: &[(&str, &str)]) {
    for (trace, verdict) in table {
        let judgement = judge(rules, timing, trace);
        assert_eq!(judgement.verdict.name(), *verdict, "{trace}: {}", judgement.reason);
    }
}
