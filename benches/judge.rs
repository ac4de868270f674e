//! Judging with a test case, against a fresh Z3 solver on each guard's text, as a script would.

mod support;

use std::fs;
use std::process::{Command, Stdio};

use serde_json::Value;
use support::{TIOCO, best_of, ratio, withdrawal, withdrawals};
use tioco::{Settings, Specification, Tolerance, Verdict};

/// Tries the state's transitions on the event's port in order, and stops at the first enabled.
fn baseline(case: &Value, trace: &str) -> String {
    let states = case["TESTCASE"]["states"].as_array().unwrap();
    let mut state = &states[0];
    let mut values: Vec<(String, String)> = Vec::new();
    for line in trace.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        let bound = |transition: &Value| {
            let names = transition["action"]["parameters"]
                .as_array()
                .unwrap()
                .iter()
                .chain([&state["time_var"]]);
            let values = event["args"].as_array().unwrap().iter().chain([&event["delay"]]);
            names
                .zip(values)
                .map(|(name, value)| (name.as_str().unwrap().to_owned(), value.to_string()))
                .collect::<Vec<_>>()
        };
        let is_enabled = |transition: &&Value| {
            let own =
                [("cl".to_owned(), event["delay"].to_string()), ("TM".to_owned(), "5".to_owned())];
            let own = [&bound(transition)[..], &own].concat();
            ["timed_guard", "guard"].iter().all(|key| {
                let mut script = transition[key].as_str().unwrap().to_owned();
                let declared: Vec<String> = script
                    .split("(declare-const ")
                    .skip(1)
                    .map(|it| it.split(' ').next().unwrap().to_owned())
                    .collect();
                for symbol in &declared {
                    let (_, value) = own
                        .iter()
                        .chain(values.iter().rev())
                        .find(|(name, _)| name == symbol.trim_matches('|'))
                        .unwrap();
                    script += &format!("(assert (= {symbol} {value}))");
                }
                let solver = z3::Solver::new();
                solver.from_string(script);
                assert_eq!(solver.get_assertions().len(), declared.len() + 1);
                solver.check() == z3::SatResult::Sat
            })
        };
        let on_port = state["transitions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["action"]["port"] == event["port"]);
        let taken = { on_port }.find(is_enabled).unwrap();
        values.extend(bound(taken));
        match states.iter().find(|it| it["name"] == taken["next"]) {
            Some(next) => state = next,
            None => return taken["verdict"].as_str().unwrap().to_owned(),
        }
    }
    panic!("the trace ends before a verdict")
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);

    let (case, trace) = (withdrawals(25), (1..=25).map(withdrawal).collect::<String>());
    fs::write(path("long"), &trace).unwrap();
    let json: Value = serde_json::from_str(&case.to_json()).unwrap();
    let theirs = best_of(3, || assert_eq!(baseline(&json, &trace), "PASS")) / 100;
    println!("an event, by a fresh solver on each guard: {theirs:.1?}");
    let specification = Specification::from(&case);
    for tolerance in ["0", "0.01"] {
        let mut settings = Settings::default();
        (settings.time_out, settings.tolerance) =
            (Some(5.into()), Some(tolerance.parse::<Tolerance>().unwrap()));
        let replay = || {
            assert_eq!(
                tioco::replay(&specification, path("long"), &settings).unwrap().verdict(),
                Verdict::Pass
            )
        };
        let ours = best_of(30, replay) / 100;
        println!(
            "an event, by tioco at tolerance {tolerance}: {ours:.1?}, {:.1} times faster",
            ratio(theirs, ours)
        );
    }

    let case = withdrawals(1).to_json();
    fs::write(path("case.json"), &case).unwrap();
    let names: Vec<String> = (1..=3000).map(|turn| turn.to_string()).collect();
    names.iter().zip(1..).for_each(|(name, turn)| fs::write(path(name), withdrawal(turn)).unwrap());
    let json: Value = serde_json::from_str(&case).unwrap();
    let theirs = best_of(1, || {
        names.iter().for_each(|name| {
            assert_eq!(baseline(&json, &fs::read_to_string(path(name)).unwrap()), "PASS")
        })
    });
    let mut command = Command::new(TIOCO);
    command
        .current_dir(folder.path())
        .args(["replay", "case.json", "--tm", "5", "--json"])
        .args(&names)
        .stdout(Stdio::null());
    let ours = best_of(5, || assert!(command.status().unwrap().success()));
    println!(
        "3,000 short traces: {theirs:.2?} by the baseline, {ours:.1?} by one tioco process, {:.0} times faster",
        ratio(theirs, ours)
    );
}
