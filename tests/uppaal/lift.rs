//! The lift's model against its controller, which shares no code with it.

use crate::common::{Output, Scratch, json_lines, source};

const VIRTUAL: [&str; 3] = ["--virtual-time", "--set", "clock=virtual"];

fn tioco(scratch: &Scratch, command: &str, options: &[&[&str]]) -> Output {
    scratch.tioco(&[&[command, &source("scenarios/lift")], &options.concat()[..]].concat())
}

fn stimuli(recording: &str) -> usize {
    let is_input = |port: &str| ["call", "block", "clear"].iter().any(|it| port.starts_with(it));
    json_lines(recording).iter().filter(|it| it["port"].as_str().is_some_and(is_input)).count()
}

#[test]
fn the_correct_lift_passes_its_campaign_and_its_results_stand_alone() {
    let scratch = Scratch::new();
    let output = tioco(&scratch, "run", &[&VIRTUAL, &["--json"]]).exited(0);
    assert_eq!(output.verdicts(), ["PASS", "PASS"]);
    assert!(scratch.read("results/report.html").contains("wanted[at] = false"));
    scratch
        .tioco(&["replay", "results/lift.traffic/model.xml", "results/lift.traffic/trace.jsonl"])
        .exited(0);
}

#[test]
fn a_walk_with_no_limit_lasts_as_long_as_the_interface_says() {
    let scratch = Scratch::new();
    scratch.write(
        "short.trn",
        "input call(), block(), clear(); output reached(at), opened(at), closed(); timeout 400;",
    );
    tioco(&scratch, "walk", &[&VIRTUAL, &["--interface", "short.trn", "--no-restart"]]).exited(0);
    let events = json_lines(&scratch.read("results/lift-walk/trace.jsonl"));
    let length: f64 = events.iter().filter_map(|it| it["delay"].as_f64()).sum();
    assert!((399.0..800.0).contains(&length), "{length}");
}

#[test]
fn each_fault_is_caught_and_shrunk() {
    for (fault, most) in [("hasty-door", 3), ("deaf-door", 3), ("lost-call", 3), ("wrong-way", 8)] {
        let scratch = Scratch::new();
        let options = ["--set", &format!("fault={fault}"), "--steps", "150"];
        tioco(&scratch, "walk", &[&VIRTUAL, &options]).exited(1);
        let short = scratch.read("results/lift-walk/short/trace.jsonl");
        assert!((1..=most).contains(&stimuli(&short)), "{fault}: {short}");
    }
}

#[test]
#[ignore = "takes real time"]
fn on_a_real_clock_the_lift_passes_and_a_fault_is_caught_and_shrunk() {
    let scratch = Scratch::new();
    tioco(&scratch, "run", &[]).exited(0);
    let options = ["--set", "fault=hasty-door", "--reach", "Car.Held,Car.Open.to_Idle"];
    tioco(&scratch, "walk", &[&options]).exited(1);
    assert!(stimuli(&scratch.read("results/lift-walk/short/trace.jsonl")) <= 3);
}
