//! Judging with a test case, against two scripts that ask Z3 about each guard. One makes a fresh
//! solver and parses the guard's text every time. The other parses each guard once, and keeps its solver.

mod support;

use std::collections::HashMap;
use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use support::{TIOCO, best_of, ratio, withdrawal, withdrawals};
use tioco::{Settings, Specification, TestCase, Tolerance, Verdict};
use z3::ast::{Bool, Int, Real};
use z3::{SatResult, Solver};

/// The value of each symbol so far, the latest last.
type Values = [(String, f64)];

/// A script's way to decide whether a guard, which is an SMT-LIB script, holds.
trait Decide {
    fn holds(&mut self, guard: &str, values: &Values) -> bool;
}

/// The name and the sort of each symbol that `guard` declares.
fn declared(guard: &str) -> impl Iterator<Item = (&str, &str)> {
    let declarations = guard.split("(declare-const ").skip(1);
    declarations.map(|it| it.split(')').next().unwrap().split_once(' ').unwrap())
}

fn value_of(symbol: &str, values: &Values) -> f64 {
    values.iter().rev().find(|(name, _)| name == symbol.trim_matches('|')).unwrap().1
}

struct FreshSolver;

impl Decide for FreshSolver {
    fn holds(&mut self, guard: &str, values: &Values) -> bool {
        let equation = |(symbol, _)| format!("(assert (= {symbol} {}))", value_of(symbol, values));
        let equations: Vec<String> = declared(guard).map(equation).collect();
        let solver = Solver::new();
        solver.from_string(guard.to_owned() + &equations.concat());
        assert_eq!(solver.get_assertions().len(), equations.len() + 1);
        solver.check() == SatResult::Sat
    }
}

#[derive(Default)]
struct KeptSolver {
    solver: Solver,
    parsed: HashMap<String, Bool>,
}

impl Decide for KeptSolver {
    fn holds(&mut self, guard: &str, values: &Values) -> bool {
        let solver = &self.solver;
        solver.push();
        match self.parsed.get(guard) {
            Some(formula) => solver.assert(formula),
            None => {
                // A solver remembers the declarations that it has parsed, and refuses them twice.
                let parser = Solver::new();
                parser.from_string(guard);
                let formula = parser.get_assertions()[0].clone();
                solver.assert(&formula);
                self.parsed.insert(guard.to_owned(), formula);
            }
        }
        for (symbol, sort) in declared(guard) {
            let (name, value) = (symbol.trim_matches('|'), value_of(symbol, values));
            let thousandths = (value * 1000.0).round() as i64;
            solver.assert(match sort {
                "Int" => Int::new_const(name).eq(Int::from_i64(value as i64)),
                _ => Real::new_const(name).eq(Real::from_rational(thousandths, 1000)),
            });
        }
        let holds = solver.check() == SatResult::Sat;
        solver.pop(1);
        holds
    }
}

/// Tries the state's transitions on the event's port in order, and stops at the first enabled.
fn baseline(case: &Value, trace: &str, decider: &mut impl Decide) -> String {
    let states = case["TESTCASE"]["states"].as_array().unwrap();
    let mut state = &states[0];
    let mut values = vec![("TM".to_owned(), 5.0)];
    for line in trace.lines() {
        let event: Value = serde_json::from_str(line).unwrap();
        let known = values.len();
        let is_enabled = |transition: &&Value| {
            let parameters = transition["action"]["parameters"].as_array().unwrap();
            let names =
                parameters.iter().chain([&state["time_var"]]).map(|it| it.as_str().unwrap());
            let given = event["args"].as_array().unwrap().iter().chain([&event["delay"]; 2]);
            let given = given.map(|it| it.as_f64().unwrap());
            values.truncate(known);
            values.extend(names.chain(["cl"]).map(str::to_owned).zip(given));
            let guards = ["timed_guard", "guard"].map(|key| transition[key].as_str().unwrap());
            guards.iter().all(|guard| decider.holds(guard, &values))
        };
        let transitions = state["transitions"].as_array().unwrap().iter();
        let taken = transitions.filter(|it| it["action"]["port"] == event["port"]).find(is_enabled);
        let taken = taken.unwrap();
        match states.iter().find(|it| it["name"] == taken["next"]) {
            Some(next) => state = next,
            None => return taken["verdict"].as_str().unwrap().to_owned(),
        }
    }
    panic!("the trace ends before a verdict")
}

fn compare(what: &str, ours: Duration, [fresh, kept]: [Duration; 2]) {
    println!(
        "{what}: tioco {ours:.1?}; a fresh solver {fresh:.1?}, {:.1} times as long; \
         a kept solver {kept:.1?}, {:.1} times as long",
        ratio(fresh, ours),
        ratio(kept, ours)
    );
}

fn one_long_trace(folder: &std::path::Path) {
    let (text, trace) = (withdrawals(25).to_json(), (1..=25).map(withdrawal).collect::<String>());
    let file = folder.join("long");
    fs::write(&file, &trace).unwrap();
    let parse = || serde_json::from_str::<Value>(&text).unwrap();
    let prepare = || Specification::from(&TestCase::from_json(&text).unwrap());
    let replay = |specification: &Specification, tolerance: &str| {
        let mut settings = Settings::default();
        settings.time_out = Some(5.into());
        settings.tolerance = Some(tolerance.parse::<Tolerance>().unwrap());
        let outcome = tioco::replay(specification, &file, &settings).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Pass);
    };

    let (json, specification, mut kept) = (parse(), prepare(), KeptSolver::default());
    let wrong = trace.replacen("\"Cash\",\"args\":[", "\"Cash\",\"args\":[1", 1);
    assert!(baseline(&json, &wrong, &mut kept).starts_with("FAIL"));
    let fresh = best_of(3, || assert_eq!(baseline(&json, &trace, &mut FreshSolver), "PASS"));
    let kept = best_of(10, || assert_eq!(baseline(&json, &trace, &mut kept), "PASS"));
    for tolerance in ["0", "0.01"] {
        let ours = best_of(30, || replay(&specification, tolerance));
        compare(
            &format!("an event at tolerance {tolerance}"),
            ours / 100,
            [fresh / 100, kept / 100],
        );
    }

    let fresh = best_of(3, || assert_eq!(baseline(&parse(), &trace, &mut FreshSolver), "PASS"));
    let kept =
        best_of(5, || assert_eq!(baseline(&parse(), &trace, &mut KeptSolver::default()), "PASS"));
    let ours = best_of(5, || replay(&prepare(), "0.01"));
    compare("100 events at tolerance 0.01, from the test case's text", ours, [fresh, kept]);
}

fn many_short_traces(folder: &std::path::Path) {
    let case = withdrawals(1).to_json();
    fs::write(folder.join("case.json"), &case).unwrap();
    let names: Vec<String> = (1..=3000).map(|turn| turn.to_string()).collect();
    for (name, turn) in names.iter().zip(1..) {
        fs::write(folder.join(name), withdrawal(turn)).unwrap();
    }
    let json: Value = serde_json::from_str(&case).unwrap();
    let traces = || names.iter().map(|name| fs::read_to_string(folder.join(name)).unwrap());
    let fresh = best_of(1, || {
        traces().for_each(|it| assert_eq!(baseline(&json, &it, &mut FreshSolver), "PASS"));
    });
    let kept = best_of(2, || {
        let mut kept = KeptSolver::default();
        traces().for_each(|it| assert_eq!(baseline(&json, &it, &mut kept), "PASS"));
    });
    let mut command = Command::new(TIOCO);
    command.current_dir(folder).args(["replay", "case.json", "--tm", "5", "--json"]);
    command.args(["--tolerance", "0.01"]).args(&names).stdout(Stdio::null());
    let ours = best_of(5, || assert!(command.status().unwrap().success()));
    compare("3,000 short traces at tolerance 0.01, as one process", ours, [fresh, kept]);
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    one_long_trace(folder.path());
    many_short_traces(folder.path());
}
