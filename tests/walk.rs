//! `tioco walk`, `tioco serve`, and virtual time.

mod common;

use std::io::{BufRead, BufReader};
use std::process::Command;

use clap::ValueEnum;
use common::live::{replayed_verdict, withdraw};
use common::{Output, Scratch, TIOCO, corpus, corpus_folders, json_lines, read_json, source};
use tioco_atm::Fault;

fn atm() -> String {
    source("scenarios/atm/atm.xlia")
}

fn served(model: &str, options: &str) -> String {
    format!("{TIOCO} serve {model} {options}")
}

/// Walks the ATM's model in virtual time, against `system` as it is served.
fn walk(scratch: &Scratch, system: &str, options: &[&str]) -> Output {
    let (model, command) = (atm(), served(system, "--virtual-time --uncontrollable Auth --seed 5"));
    let arguments = [
        "walk",
        &model,
        "--exec",
        &command,
        "--virtual-time",
        "--uncontrollable",
        "Auth",
        "--json",
    ];
    scratch.tioco(&[&arguments, options].concat())
}

fn trace_of(scratch: &Scratch, run: &Output) -> String {
    scratch.read(run.result()["trace"].as_str().unwrap())
}

/// Whether a walk of the ATM took `limit` steps, and then only those of its last answer.
fn ends_just_after(walk: &Output, limit: u64) -> bool {
    walk.result()["steps"].as_u64().is_some_and(|steps| (limit..limit + 6).contains(&steps))
}

#[test]
fn a_walk_steers_to_full_coverage_and_to_the_boundaries() {
    let scratch = Scratch::new();
    let covering = walk(&scratch, &atm(), &["--until-covered", "--steps", "2000", "--seed", "1"])
        .exited(0)
        .result();
    assert!(covering["reason"].as_str().unwrap().contains("11 of 11"), "{covering}");
    assert!(covering["steps"].as_u64() < Some(2000), "{covering}");

    let long = walk(&scratch, &atm(), &["--steps", "600", "--seed", "1"]);
    assert_eq!(replayed_verdict(&scratch, &atm(), &long), "PASS");
    assert!(ends_just_after(&long, 600), "{long:?}");
    assert!(long.result()["reason"].as_str().unwrap().contains("11 of 11"), "{long:?}");
    let trace = trace_of(&scratch, &long);
    for amount in [9, 10, 1000, 1001] {
        assert!(trace.contains(&format!(r#""Transc","args":[{amount},"#)), "no amount of {amount}");
    }
}

#[test]
fn the_same_seed_gives_the_same_trace() {
    let scratch = Scratch::new();
    let trace = |seed| {
        trace_of(&scratch, &walk(&scratch, &atm(), &["--steps", "60", "--seed", seed]).exited(0))
    };
    let (first, again, other) = (trace("1"), trace("1"), trace("2"));
    assert_eq!(first, again);
    assert!(first.lines().skip(1).ne(other.lines().skip(1)));
}

#[test]
fn a_walk_stops_at_its_duration() {
    let output = walk(&Scratch::new(), &atm(), &["--duration", "3s"]);
    let result = output.result();
    // On a loaded machine the time may be up before the first step.
    let expected = if result["steps"] == 0 { "INCONCLUSIVE_INCOMPLETE" } else { "PASS" };
    assert_eq!(result["verdict"], expected, "{output:?}");
    assert!(output.code == Some(0) || result["steps"] == 0, "{output:?}");
    assert_eq!(output.stderr, "");
}

#[test]
fn a_failed_walk_leaves_a_short_test_case_that_fails_too() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(atm()).unwrap();
    scratch.write(
        "mutant.xlia",
        text.replace("output Cash( amt );", "output Cash( amt == 1000 ? 100 : amt );"),
    );
    scratch.write("atm.xlia", text);
    scratch.write(
        "atm.toml",
        r#"
        model = "atm.xlia"
        uncontrollable = ["Auth"]
        virtual_time = true
        [[process]]
        name = "mutant"
        command = "{tioco} serve mutant.xlia --virtual-time --uncontrollable Auth --seed {seed}"
        [[link]]
        stdio = "mutant"
        "#,
    );
    let output = scratch.tioco(&["walk", "atm.toml", "--steps", "5000", "--seed", "1"]).exited(1);
    assert!(output.stderr.contains("a test case of 4 steps fails too"), "{output:?}");

    let short = |file: &str| format!("results/atm-walk/short/{file}");
    let replay = scratch
        .tioco(&["replay", &short("testcase.json"), &short("trace.jsonl"), "--json"])
        .exited(1);
    assert!(
        replay.result()["reason"].as_str().unwrap().contains("observed Cash(100)"),
        "{replay:?}"
    );
    assert_eq!(scratch.tioco(&["check", &short("testcase.json")]).exited(0).stderr, "");

    let again = run_as_told(&scratch, &output).exited(1);
    assert!(again.stdout.contains("observed  Cash(100)"), "{again:?}");
}

/// Runs the command that a failed walk gives for its short test case.
fn run_as_told(scratch: &Scratch, walked: &Output) -> Output {
    let words = shlex::split(walked.stderr.split_once("Run it with: tioco").unwrap().1).unwrap();
    scratch.tioco(&Vec::from_iter(words.iter().map(String::as_str)))
}

/// Walks a model whose one input is answered when `guard` holds, against a shell command.
fn ask<'a>(scratch: &Scratch, guard: &str, system: &'a str) -> Vec<&'a str> {
    let model = format!(
        "timed system S {{ statemachine M {{ port input Ask; port output Tell; var clock c;
        state<start> a {{ transition ask --> b {{ input Ask; guard c <= 60; c := 0; }} }}
        state b {{ transition tell --> a {{ guard {guard}; output Tell; c := 0; }} }} }} }}"
    );
    scratch.write("ask.xlia", model);
    vec!["walk", "ask.xlia", "--exec", system, "--no-shrink", "--json", "--seed", "1"]
}

/// It never answers, and lets virtual time pass.
const MUTE: &str = r"sed -un 's/advance/delay/p'";

#[test]
fn the_command_for_a_short_test_case_repeats_the_link() {
    let scratch = Scratch::new();
    let mut walk = ask(&scratch, "c <= 7", MUTE);
    walk.retain(|it| *it != "--no-shrink");
    walk.extend(["--virtual-time", "--steps", "60", "--out", "a b"]);
    let again = run_as_told(&scratch, &scratch.tioco(&walk).exited(1)).exited(1);
    assert!(again.stdout.contains("FAIL_DURATION"), "{again:?}");
}

#[test]
fn a_short_test_case_times_out_before_a_third_party_speaks() {
    let scratch = Scratch::new();
    let model = |waiting: &str| {
        format!(
            "timed system S {{ statemachine M {{
            port input Ask; port input Ring; port output Tell; var clock c;
            state<start> a {{ transition ask --> b {{ input Ask; c := 0; }} }}
            state b {{ {waiting} }} }} }}"
        )
    };
    scratch.write("ask.xlia", model("transition tell --> a { guard c <= 1; output Tell; }"));
    scratch.write("rings.xlia", model("transition ring --> a { guard c == 1.5; input Ring; }"));
    let options = ["--virtual-time", "--uncontrollable", "Ring", "--seed", "1"];
    let system = served("rings.xlia", &options.join(" "));
    let walk = ["walk", "ask.xlia", "--exec", &system, "--steps", "60"];
    let walked = scratch.tioco(&[&walk[..], &options].concat()).exited(1);
    let again = run_as_told(&scratch, &walked).exited(1);
    assert!(again.stdout.contains("FAIL_DURATION"), "{again:?}");
}

#[test]
fn a_short_test_case_leaves_out_what_came_between_cause_and_failure() {
    let scratch = Scratch::new();
    let model = |answer: &str| {
        format!(
            "timed system S {{ statemachine M {{
            port input Set; port input Idle; port input Ask(int); port output Tell(int);
            var int n = 0; var int key;
            state<start> a {{
                transition set --> a {{ input Set; n := 1; }}
                transition idle --> b {{ input Idle; }}
                transition ask --> c {{ input Ask(key); guard 0 <= key <= 9; }}
            }}
            state b {{ transition back --> a {{ input Idle; }} }}
            state c {{ transition tell --> a {{ output Tell({answer}); }} }} }} }}"
        )
    };
    scratch.write("spec.xlia", model("0"));
    scratch.write("leaky.xlia", model("key == 9 ? n : 0"));
    let system = served("leaky.xlia", "--virtual-time --seed 1");
    let mut had_a_detour = false;
    for seed in ["1", "2", "3", "4", "5", "6"] {
        let walk = ["walk", "spec.xlia", "--exec", &system, "--virtual-time", "--steps", "200"];
        let walked = scratch.tioco(&[&walk[..], &["--seed", seed]].concat()).exited(1);
        assert!(walked.stderr.contains("fails too: a.set a.ask c.tell\n"), "{walked:?}");
        let trace = scratch.read("results/spec-walk/trace.jsonl");
        had_a_detour |= trace.rsplit_once("Set").unwrap().1.contains("Idle");
    }
    assert!(had_a_detour);
}

#[test]
fn a_walk_keeps_its_fail_if_the_system_does_not_start_again() {
    let scratch = Scratch::new();
    let once = format!("mkdir started || exit 7; {MUTE}");
    let mut walk = ask(&scratch, "c <= 7", &once);
    walk.retain(|it| *it != "--no-shrink");
    walk.extend(["--virtual-time", "--steps", "60"]);
    let output = scratch.tioco(&walk).exited(1);
    let (_, cause) = output.stderr.split_once("no short test case").unwrap();
    assert!(cause.contains("status 7"), "{output:?}");
}

#[test]
fn the_silence_at_the_end_of_a_duration_is_judged() {
    let scratch = Scratch::new();
    let walk = ask(&scratch, "c <= 1000", "cat >/dev/null");
    let output = scratch.tioco(&[&walk[..], &["--duration", "1500ms"]].concat()).exited(0);
    assert_eq!(output.stderr, "");
    let events = json_lines(&trace_of(&scratch, &output));
    let time: f64 = events.iter().filter_map(|it| it["delay"].as_f64()).sum();
    assert!(time > 1.499, "{events:?}");
}

#[test]
fn an_interrupted_walk_does_not_pass() {
    let scratch = Scratch::new();
    let walk = [&ask(&scratch, "true", MUTE)[..], &["--virtual-time", "--duration", "1h"]].concat();
    let child = scratch.command(&walk).spawn().unwrap();
    let trace = scratch.path("results/ask-walk/trace.jsonl");
    while std::fs::read_to_string(&trace).unwrap_or_default().lines().count() < 5 {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(Command::new("kill").arg(child.id().to_string()).status().unwrap().success());
    let output = Output::from(child.wait_with_output().unwrap()).exited(3);
    assert!(output.stdout.contains("the run was interrupted"), "{output:?}");
    assert_eq!(replayed_verdict(&scratch, "ask.xlia", &output), "INCONCLUSIVE_INCOMPLETE");
}

#[test]
fn waits_for_an_output_with_no_deadline_stop_growing() {
    let scratch = Scratch::new();
    let walk = [&ask(&scratch, "true", MUTE)[..], &["--virtual-time", "--steps", "60"]].concat();
    let events = json_lines(&trace_of(&scratch, &scratch.tioco(&walk).exited(0)));
    assert_eq!(events[59]["delay"], events[60]["delay"]);
}

#[test]
fn a_silence_in_pieces_is_told_as_one() {
    let scratch = Scratch::new();
    let options = ["--virtual-time", "--steps", "60", "--tm", "2"];
    let output = scratch.tioco(&[&ask(&scratch, "c <= 7", MUTE)[..], &options].concat()).exited(1);
    for part in ["Tell was due within 7 units", "silence for 7.1", "Tell after 0 to 7"] {
        assert!(output.stdout.contains(part), "{output:?}");
    }
}

#[test]
fn a_reply_with_no_line_ending_is_pointed_out() {
    let scratch = Scratch::new();
    let walk = ask(&scratch, "c <= 2", "read line; printf Tell; cat >/dev/null");
    let output = scratch.tioco(&[&walk[..], &["--steps", "2"]].concat()).exited(1);
    assert!(output.stdout.contains("gave `Tell` with no line ending"), "{output:?}");
}

#[test]
#[ignore = "slow"]
fn a_walk_finds_each_fault_of_the_atm_and_reduces_it_to_eight_steps() {
    let faults = Fault::value_variants().iter().filter(|fault| **fault != Fault::None);
    let names: Vec<String> =
        faults.map(|fault| fault.to_possible_value().unwrap().get_name().to_owned()).collect();
    let find = |fault: &String| {
        let (scratch, scenario, set) =
            (Scratch::new(), source("scenarios/atm"), format!("fault={fault}"));
        // A race with the bank can end a walk as inconclusive, and another seed goes on.
        let walk = |seed: u32| {
            scratch.tioco(&[
                "walk",
                &scenario,
                "--set",
                &set,
                "--steps",
                "150",
                "--seed",
                &seed.to_string(),
            ])
        };
        let failed = (1..=8)
            .map(walk)
            .find(|it| it.code == Some(1))
            .unwrap_or_else(|| panic!("{fault} is not found"));
        assert!(failed.stderr.contains("Run it with"), "{fault}: {failed:?}");
        let case = read_json(scratch.path("results/atm-walk/short/testcase.json"));
        assert!(case["TESTCASE"]["states"].as_array().unwrap().len() <= 8, "{fault}: {failed:?}");
    };
    std::thread::scope(|scope| {
        for some in names.chunks(4) {
            scope.spawn(move || some.iter().for_each(find));
        }
    });
}

#[test]
fn a_model_is_served_over_tcp_on_either_clock() {
    let scratch = Scratch::new();
    for clock in [&["--virtual-time"][..], &["--unit", "1s", "--tolerance", "200ms"]] {
        let (model, common) = (atm(), ["--uncontrollable", "Auth", "--seed", "2"]);
        let mut server = scratch
            .command(&[&["serve", &model, "--listen", "0"], &common[..], clock].concat())
            .spawn()
            .unwrap();
        let mut stderr = BufReader::new(server.stderr.take().unwrap()).lines();
        let greeting = stderr.next().unwrap().unwrap();
        let address = greeting.split([' ', ',']).nth(2).unwrap();
        // Each connection is a fresh system.
        let walk = || {
            scratch.tioco(
                &[
                    &["walk", &model, "--tcp", address, "--steps", "2", "--json"],
                    &common[..],
                    clock,
                ]
                .concat(),
            )
        };
        let walks = [walk(), walk()];
        server.kill().unwrap();
        server.wait().unwrap();
        assert!(address.starts_with("127.0.0.1:"), "{greeting}");
        assert!(
            walks.iter().all(|it| ends_just_after(it, 2) && matches!(it.code, Some(0 | 3))),
            "{walks:?}"
        );
    }
}

#[test]
fn a_breach_of_the_virtual_time_protocol_is_an_error() {
    let scratch = Scratch::new();
    let case = withdraw(&scratch);
    for (reply, cause) in [
        (r#"{"delay": 999}"#, "the `delay` must be"),
        (r#"{"delay": 0}"#, "with no event"),
        (r#"{"delay": -1, "port": "Abort"}"#, "a number from 0"),
        (r#"{"delay": 999, "port": "Abort"}"#, "a number from 0"),
        (r#"{"port": "Abort"}"#, "a number from 0"),
        (r#"{"delay": 0, "port": "Abort"}\n{"delay": 0}"#, "with one line"),
    ] {
        let system = format!(r"read line; printf '{reply}\n'; cat >/dev/null");
        let output = scratch.tioco(&[
            "run",
            case,
            "--tm",
            "5",
            "--virtual-time",
            "--exec",
            &system,
            "--json",
        ]);
        assert_eq!(replayed_verdict(&scratch, case, &output), "ERROR");
        assert!(output.result()["reason"].as_str().unwrap().contains(cause), "{output:?}");
    }
}

#[test]
#[ignore = "slow"]
fn a_hundred_thousand_steps_against_the_served_atm_never_fail() {
    let result =
        walk(&Scratch::new(), &atm(), &["--steps", "100000", "--seed", "7"]).exited(0).result();
    assert!(result["steps"].as_u64() >= Some(100_000), "{result}");
}

/// Generates the test case for a corpus folder's purpose. Gives its model, its TM and the options
/// for its uncontrollable inputs.
fn generate(scratch: &Scratch, folder: &std::path::Path) -> (String, String, String) {
    let purpose = read_json(folder.join("purpose.json"));
    let list = |key: &str| {
        purpose[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.as_str().unwrap())
            .collect::<Vec<_>>()
            .join(",")
    };
    let (model, third_party) = (
        folder.join("model.xlia").display().to_string(),
        format!("--uncontrollable={}", list("uncontrollable")),
    );
    scratch
        .tioco(&["gen", &model, "--path", &list("path"), &third_party, "-o", "case.json"])
        .exited(0);
    (model, purpose["tm"].to_string(), third_party)
}

#[test]
#[ignore = "needs the corpus"]
fn every_served_corpus_model_can_pass_and_never_fails() {
    for folder in corpus_folders() {
        let scratch = Scratch::new();
        let (model, time_out, third_party) = generate(&scratch, &folder);
        let verdict = |seed: u32| {
            let (seed, system) = (
                seed.to_string(),
                served(&model, &format!("--virtual-time {third_party} --seed {seed}")),
            );
            let run = scratch.tioco(&[
                "run",
                "case.json",
                "--tm",
                &time_out,
                "--virtual-time",
                "--exec",
                &system,
                "--seed",
                &seed,
                "--json",
            ]);
            replayed_verdict(&scratch, "case.json", &run)
        };
        let verdicts: Vec<String> = (0..20).map(verdict).collect();
        assert!(verdicts.iter().any(|it| it == "PASS"), "{model}: {verdicts:?}");
        assert!(
            verdicts.iter().all(|it| it == "PASS" || it.starts_with("INCONCLUSIVE")),
            "{model}: {verdicts:?}"
        );

        let system = served(&model, &format!("--virtual-time {third_party} --seed 1"));
        scratch
            .tioco(&[
                "walk",
                &model,
                "--steps",
                "300",
                "--virtual-time",
                "--exec",
                &system,
                &third_party,
                "--seed",
                "1",
            ])
            .exited(0);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_guard_that_is_an_exact_instant_passes_on_a_real_clock() {
    let scratch = Scratch::new();
    let (model, time_out, _) = generate(&scratch, &corpus().join("dummy-2"));
    let system = served(&model, "--unit 100ms");
    let options =
        ["--unit", "100ms", "--tolerance", "150ms", "--exec", &system, "--ready", "ready"];
    scratch.tioco(&[&["run", "case.json", "--tm", &time_out], &options[..]].concat()).exited(0);
}
