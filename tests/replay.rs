//! `tioco replay` and `tioco check` as a user sees them.

mod common;

use std::io::Write;
use std::process::Stdio;

use common::live::withdraw;
use common::{Output, Scratch, json_lines, source};

/// A withdrawal of 50 that pays `cash` after `delay`.
fn withdrawal(id: u32, cash: u32, delay: &str) -> String {
    format!(
        "{{\"delay\": 1, \"port\": \"Transc\", \"args\": [50, 4]}}\n\
         {{\"delay\": 0.5, \"port\": \"Debit\", \"args\": [{id}, 51, 7]}}\n\
         {{\"delay\": 1, \"port\": \"Auth\", \"args\": [{id}, 1, 7]}}\n\
         {{\"delay\": {delay}, \"port\": \"Cash\", \"args\": [{cash}]}}\n"
    )
}

fn with_traces() -> (Scratch, &'static str) {
    let scratch = Scratch::new();
    scratch.write("pass", withdrawal(1, 50, "0.25"));
    scratch.write("fail", withdrawal(1, 51, "0.25"));
    scratch.write("short", withdrawal(1, 50, "0.25").lines().next().unwrap());
    scratch.write("error", r#"{"delay": 0, "stopped": "error", "why": "the link was closed"}"#);
    scratch.write("broken", withdrawal(1, 50, "0.25") + "{\"delay\": -1, \"port\": \"Abort\"}\n");
    let case = withdraw(&scratch);
    (scratch, case)
}

#[test]
fn a_verdict_explains_itself() {
    let (scratch, case) = with_traces();
    insta::assert_snapshot!(
        scratch.tioco(&["replay", case, "pass", "fail", "short", "--tm", "5"]).exited(1).stdout
    );
}

#[test]
fn the_reason_of_a_fail_says_what_was_wrong() {
    let (scratch, case) = with_traces();
    let good = withdrawal(1, 50, "0.25");
    for (trace, reason) in [
        (withdrawal(1, 50, "1.25"), "Cash came 0.25 units too late"),
        (withdrawal(1, 50, "5"), "Cash was due within 1 unit, and did not come"),
        (good.replace(r#""Cash", "args": [50]"#, r#""Abort""#), "Abort is not allowed here"),
    ] {
        scratch.write("trace", trace);
        let output = scratch.tioco(&["replay", case, "trace", "--tm", "5", "--json"]).exited(1);
        assert!(output.stdout.contains(&format!("line 4: {reason};")), "{output:?}");
    }
}

#[test]
fn exit_codes_follow_the_gravest_result_and_json_the_order_given() {
    let (scratch, case) = with_traces();
    for (traces, code) in [
        (&["pass", "pass"][..], 0),
        (&["pass", "short"], 3),
        (&["error", "short"], 4),
        (&["error", "fail", "short"], 1),
        (&["missing", "fail"], 2),
        (&["broken"], 2),
    ] {
        let output = scratch
            .tioco(&[&["replay", case, "--tm", "5", "--json"], traces].concat())
            .exited(code);
        let results = json_lines(&output.stdout);
        assert_eq!(
            results.iter().map(|it| it["trace"].as_str().unwrap()).collect::<Vec<_>>(),
            traces
        );
        assert!(results.len() == 1 || results[0]["name"] != results[1]["name"]);
        assert_eq!(
            results[0].as_object().unwrap().keys().collect::<Vec<_>>(),
            ["name", "verdict", "steps", "reason", "trace"]
        );
    }
    assert!(scratch.tioco(&["replay", case, "pass"]).exited(2).stderr.contains("--tm"));
}

#[test]
fn a_model_reports_later_violations_if_asked() {
    let scratch = Scratch::new();
    let turns = [(50, "0.25"), (51, "0.25"), (50, "0.25"), (50, "1.5"), (50, "0.25")];
    scratch.write(
        "day",
        (1..).zip(turns).map(|(id, (cash, delay))| withdrawal(id, cash, delay)).collect::<String>(),
    );
    scratch.write("atm.xlia", std::fs::read(source("scenarios/atm/atm.xlia")).unwrap());
    let replay = |options: &[&str]| {
        scratch
            .tioco(&[&["replay", "atm.xlia", "day", "--uncontrollable", "Auth"], options].concat())
            .exited(1)
            .stdout
    };
    insta::assert_snapshot!(replay(&["--keep-going"]));
    assert!(!replay(&[]).contains("line 16"));
    assert!(replay(&["--keep-going", "--tolerance", "0.01"]).contains("line 16"));
}

#[test]
fn standard_input_is_judged_as_it_comes() {
    let model = source("scenarios/atm/atm.xlia");
    let scratch = Scratch::new();
    let mut child =
        scratch.command(&["replay", &model, "-", "--json"]).stdin(Stdio::piped()).spawn().unwrap();
    let mut still_open = child.stdin.take().unwrap();
    still_open.write_all(withdrawal(1, 51, "0").as_bytes()).unwrap();
    assert_eq!(Output::from(child.wait_with_output().unwrap()).verdicts(), ["FAIL_OUTPUT"]);
}

#[test]
fn a_broken_test_case_is_refused_with_its_place_and_cause() {
    let (scratch, _) = with_traces();
    let sound = std::fs::read_to_string(source("tests/fixtures/testcase-1.json")).unwrap();
    let mut messages = String::new();
    for damaged in [
        sound.replacen("(assert (and", "(assert ((and", 1),
        sound.replacen("(assert (and", "(assert (+", 1),
        sound.replacen("(declare-const cl Real)", "", 1),
        sound.replacen(r#""next": "ec_2""#, r#""next": "ec_22""#, 1),
        sound.replacen(r#""port": "Transc""#, r#""port": "Trans""#, 1),
        sound.replacen("FAIL_OUTPUT", "FAIL_OUTPUTS", 1),
        sound.replace("cl ", "clk ").replace(" cl)", " clk)"),
        sound.replace("assert", "guard"),
        sound.replacen(r#""format": 1"#, r#""format": 2"#, 1),
        sound[..sound.find("FAIL_DURATION").unwrap()].to_owned(),
        String::new(),
    ] {
        scratch.write("case.json", damaged);
        let message = scratch.tioco(&["check", "case.json"]).exited(2).stderr;
        assert_eq!(
            scratch.tioco(&["replay", "case.json", "pass", "--tm", "5"]).exited(2).stderr,
            message
        );
        messages += &message;
    }
    insta::assert_snapshot!(messages);
}

#[test]
fn a_test_case_of_format_1_still_opens() {
    let (scratch, _) = with_traces();
    let output = scratch.tioco(&[
        "replay",
        &source("tests/fixtures/testcase-1.json"),
        "pass",
        "fail",
        "--tm",
        "5",
        "--json",
    ]);
    assert_eq!(output.verdicts(), ["PASS", "FAIL_OUTPUT"]);
}

#[test]
fn a_closed_pipe_changes_no_exit_code_and_a_full_disk_is_an_error() {
    let (scratch, case) = with_traces();
    let replay = |stdout: Stdio| {
        Output::from(
            scratch
                .command(&["replay", case, "pass", "fail", "--tm", "5"])
                .stdout(stdout)
                .output()
                .unwrap(),
        )
    };
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(replay(writer.into()).exited(1).stderr, "");
    if let Ok(full) = std::fs::File::options().write(true).open("/dev/full") {
        assert!(replay(full.into()).exited(2).stderr.contains("cannot write to standard output"));
    }
}

#[test]
fn text_from_a_trace_cannot_steer_the_terminal() {
    let (scratch, case) = with_traces();
    scratch.write("trace", r#"{"delay": 0, "port": "\u001b[2J\nPASS", "args": ["\u0007"]}"#);
    let output = scratch
        .command(&["replay", case, "trace", "--tm", "5"])
        .env("CLICOLOR_FORCE", "1")
        .output()
        .unwrap();
    let stdout = Output::from(output).exited(1).stdout;
    assert!(
        !stdout.contains("\u{1b}[2J")
            && !stdout.contains('\u{7}')
            && stdout.contains(r"\u{1b}[2J\nPASS"),
        "{stdout}"
    );
}

/// A model that ticks every 5 or 6 units, and then tocks within one.
fn ticker() -> Scratch {
    let scratch = Scratch::new();
    let model = "timed system S { statemachine M { port output Tick; port output Tock; var clock c;
        state<start> a { transition tick --> b { guard 5 <= c <= 6; output Tick; c := 0; } }
        state b { transition tock --> a { guard c <= 1; output Tock; } } } }";
    scratch.write("tick.xlia", model);
    scratch
}

#[test]
fn a_log_that_is_out_of_order_is_refused_and_not_failed() {
    let scratch = ticker();
    scratch.write("log.csv", "time,port\n6,Tock\n5,Tick\n");
    let output = scratch.tioco(&["replay", "tick.xlia", "log.csv"]).exited(2);
    assert!(output.stderr.contains("log.csv:3: time runs backwards"), "{output:?}");
    // No other damage after a FAIL takes it back.
    scratch.write("log.csv", "time,port\n6,Tock\nsoon,Tick\n");
    assert_eq!(scratch.tioco(&["replay", "tick.xlia", "log.csv"]).exited(1).stderr, "");
}

#[test]
fn a_fail_that_may_come_of_the_logs_time_zero_says_so() {
    let scratch = ticker();
    for (rows, code, warning) in [
        ("2026-03-01 10:00:05,Tick", 1, "begin with a `quiescence`"),
        ("2026-03-01 10:00:00,quiescence\n2026-03-01 10:00:05,Tick", 0, ""),
        ("1772359205,Tick", 1, "begin with a `quiescence`"),
        ("0,quiescence\n1772359205,Tick", 1, "from 1970"),
        ("4,Tick", 1, ""),
    ] {
        scratch.write("log.csv", format!("time,port\n{rows}\n"));
        let stderr = scratch.tioco(&["replay", "tick.xlia", "log.csv"]).exited(code).stderr;
        assert!(stderr.contains(warning) && stderr.is_empty() == warning.is_empty(), "{stderr}");
    }
}

#[test]
fn files_in_the_wrong_place_are_told_apart() {
    let scratch = ticker();
    scratch.write("log.csv", "time,port\n5,Tick\n");
    let swapped = scratch.tioco(&["replay", "log.csv", "tick.xlia"]).exited(2);
    assert!(swapped.stderr.contains("a model comes first"), "{swapped:?}");
    scratch.write("scenario.toml", "unit = \"1s\"");
    let refused = scratch.tioco(&["replay", "scenario.toml", "log.csv"]).exited(2);
    assert!(refused.stderr.contains("needs the scenario's `model`"), "{refused:?}");
}
