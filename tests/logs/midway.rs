//! `--midway` fails no system for what came before the log, and still fails what comes in it.

use super::*;
use crate::common::{TIOCO, source};

#[test]
fn a_session_may_begin_in_any_state_but_only_once() {
    for (rows, expected) in [
        ("a,0,Sum,40 a,1,Put,2 a,1.5,Sum,42 b,9,Bye,", "a PASS, b PASS"),
        ("a,0,Put,2 a,1,Sum,42 a,2,Put,1 a,3,Sum,43", "a PASS"),
        ("a,0,Sum,40 a,1,Put,2 a,1.5,Sum,43", "a FAIL_OUTPUT"),
        ("a,0,Sum,40 a,1,Sum,40", "a FAIL_OUTPUT"),
        ("a,0,Put,2 b,5,Bye,", "a FAIL_DURATION, b PASS"),
        ("a,0,Bye, a,5,Bye,", "a PASS, a FAIL_OUTPUT"),
    ] {
        for tolerance in ["0", "0.01"] {
            let output = by_client(rows, &format!("--midway --tolerance {tolerance}"));
            assert_eq!(sessions(&output), expected, "{rows} at {tolerance}: {output:?}");
        }
    }
}

#[test]
fn a_correct_log_passes_wherever_it_is_cut() {
    let mut dice = Dice(3);
    let rows = traffic(60, &mut dice);
    for tolerance in ["0", "0.01", "0", "0.01"] {
        let start = 30 + dice.below(rows.len() / 2);
        let part = written(&rows[start..start + 40 + dice.below(rows.len() / 4)]);
        let from_the_start = by_client(&part, &format!("--tolerance {tolerance}")).exited(1);
        assert!(from_the_start.stderr.contains("give --midway"), "{from_the_start:?}");
        by_client(&part, &format!("--tolerance {tolerance} --midway")).exited(0);
    }
}

#[test]
fn a_network_is_judged_from_any_point_of_its_own_run() {
    let (scratch, model) = (Scratch::new(), source("tests/models/lock.xlia"));
    let serve = format!("{TIOCO} serve {model} --virtual-time --seed 1");
    let walk = [
        "walk",
        &model,
        "--virtual-time",
        "--steps",
        "60",
        "--seed",
        "1",
        "--exec",
        &serve,
        "--json",
    ];
    let trace = scratch.read(scratch.tioco(&walk).exited(0).result()["trace"].as_str().unwrap());
    let events: Vec<&str> =
        trace.lines().skip(1).take_while(|it| !it.contains("stopped")).collect();
    for start in [3, 10, 21] {
        let part = events[start..].join("\n") + "\n";
        scratch.write("part", &part);
        scratch.tioco(&["replay", &model, "part", "--midway"]).exited(0);
        let denied = "{\"delay\": 0, \"port\": \"a.Denied\"}\n";
        scratch.write("part", part + denied + denied);
        scratch.tioco(&["replay", &model, "part", "--midway"]).exited(1);
    }
}
