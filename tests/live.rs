//! `tioco run` against live systems, on the real clock.

mod common;

use common::live::{
    as_command, as_server, events_in, replayed_verdict, signal, wait_until, withdraw,
};
use common::{Output, Scratch, TIOCO, corpus};

const DEBIT: &str = r#"{"port":"Debit","args":[1,DEBIT,7]}"#;
const AUTH: &str = r#"{"port":"Auth","args":[1,1,7]}"#;

/// Scripted ATMs, with the verdict of each. They answer at once, and the unit is long, so that a
/// loaded machine changes nothing.
fn scripts() -> Vec<(String, &'static str)> {
    vec![
        (format!(r#"read|{DEBIT}|{AUTH}|{{"port":"Cash","args":[AMOUNT]}}"#), "PASS"),
        (format!(r#"read|{DEBIT}|{AUTH}|{{"port":"Cash","args":[DEBIT]}}"#), "FAIL_OUTPUT"),
        ("read|Segmentation fault".into(), "FAIL_OUTPUT"),
        (r#"read|{"port":"Transc","args":[10,4]}"#.into(), "FAIL_OUTPUT"),
        ("read".into(), "FAIL_DURATION"),
        (r#"read|{"port":"Debit","args":[1,AMOUNT,7]}"#.into(), "INCONCLUSIVE_OUTPUT"),
        (format!("read|{DEBIT}"), "INCONCLUSIVE_DURATION"),
        (AUTH.into(), "INCONCLUSIVE_INPUT_SPECIFIED"),
        (format!("read|{DEBIT}|{AUTH}|{AUTH}"), "INCONCLUSIVE_INPUT_UNSPECIFIED"),
    ]
}

fn run(scratch: &Scratch, case: &str, link: &[&str]) -> Output {
    scratch.tioco(
        &[&["run", case, "--tm", "2", "--unit", "2s", "--seed", "3", "--json"], link].concat(),
    )
}

fn every_verdict_is_reached_and_replays(case: &str) {
    std::thread::scope(|scope| {
        for (script, verdict) in scripts() {
            scope.spawn(move || {
                let scratch = Scratch::new();
                let over_stdio =
                    run(&scratch, case, &["--exec", &as_command(&script), "--ready", "^ready"]);
                assert_eq!(
                    replayed_verdict(&scratch, case, &over_stdio),
                    verdict,
                    "{over_stdio:?}"
                );
                let (address, server) = as_server(&script);
                let over_tcp = run(&scratch, case, &["--tcp", &address]);
                assert_eq!(replayed_verdict(&scratch, case, &over_tcp), verdict, "{over_tcp:?}");
                server.join().unwrap();
            });
        }
    });
}

#[test]
fn our_test_case_reaches_every_verdict_over_both_links() {
    let scratch = Scratch::new();
    every_verdict_is_reached_and_replays(scratch.path(withdraw(&scratch)).to_str().unwrap());
}

#[test]
#[ignore = "needs the corpus"]
fn sptgs_test_case_reaches_every_verdict_over_both_links() {
    every_verdict_is_reached_and_replays(
        corpus().join("paper-atm/testcase_smt.json").to_str().unwrap(),
    );
}

#[test]
fn the_demo_passes_the_correct_atm_and_explains_the_faulty_one() {
    let output = Scratch::new().tioco(&["demo", "--seed", "1", "--unit", "2s"]).exited(0);
    for expected in [
        "PASS  demo-correct",
        "FAIL_OUTPUT  demo-faulty  step 4 of 4",
        "observed  Cash(",
        "expected  Cash(",
        "bank -> ATM",
    ] {
        assert!(output.stdout.contains(expected), "{}", output.stdout);
    }
}

#[test]
fn the_atm_passes_on_stdio_and_by_connecting_to_the_tester() {
    let scratch = Scratch::new();
    let case = withdraw(&scratch);
    run(
        &scratch,
        case,
        &["--exec", &format!("{TIOCO} demo atm --stdio --unit 2s"), "--ready", "ready"],
    )
    .exited(0);

    let port = tioco_adapters::free_port().unwrap().to_string();
    let client = format!(
        "exec 3<>/dev/tcp/127.0.0.1/{port}; exec {TIOCO} demo atm --stdio --unit 2s <&3 >&3"
    );
    run(
        &scratch,
        case,
        &["--listen", &port, "--exec", &format!("bash -c '{client}'"), "--ready", "ready"],
    )
    .exited(0);
}

#[test]
fn a_lost_system_is_an_error_that_says_what_was_lost() {
    let scratch = Scratch::new();
    let case = withdraw(&scratch);
    let address = format!("127.0.0.1:{}", tioco_adapters::free_port().unwrap());
    for (link, causes) in [
        (&["--tcp", &address][..], &[address.as_str(), "refused"][..]),
        (&["--exec", "read line; echo out of paper >&2; exit 7"], &["7", "out of paper"]),
        (&["--exec", "echo no licence >&2; exit 9", "--ready", "ready"], &["9", "no licence"]),
    ] {
        let output = run(&scratch, case, link).exited(4);
        assert_eq!(replayed_verdict(&scratch, case, &output), "ERROR");
        assert!(
            causes.iter().all(|cause| output.result()["reason"].as_str().unwrap().contains(cause)),
            "{output:?}"
        );
    }
}

#[test]
fn what_arrived_is_judged_before_the_link_closed() {
    let scratch = Scratch::new();
    let command = as_command(&scripts()[0].0).replace("cat >/dev/null", "exit 1");
    run(&scratch, withdraw(&scratch), &["--exec", &command, "--ready", "ready"]).exited(0);
}

#[test]
fn an_unruly_system_gets_a_verdict() {
    let scratch = Scratch::new();
    let case = withdraw(&scratch);
    for (command, verdict) in [
        (r#"yes '{"port":"Abort"}'"#, "FAIL_OUTPUT"),
        ("tr '\\0' x </dev/zero", "FAIL_OUTPUT"),
        (r"printf '\377\376\033[2J\n'; sleep 600", "FAIL_OUTPUT"),
        (r#"echo '{"port":"Cash","args":[1e999999999]}'; sleep 600"#, "FAIL_OUTPUT"),
        ("yes >&2", "FAIL_DURATION"),
        ("trap '' TERM; sleep 600", "FAIL_DURATION"),
    ] {
        let output = run(&scratch, case, &["--exec", command]);
        assert_eq!(replayed_verdict(&scratch, case, &output), verdict, "{command}");
    }
}

#[test]
fn an_interrupted_run_keeps_its_events_and_leaves_nothing_running() {
    for name in ["INT", "TERM", "KILL"] {
        let scratch = Scratch::new();
        let case = withdraw(&scratch);
        let system = format!("sleep 600 & echo $! >pid; {}", as_command(&format!("read|{DEBIT}")));
        let child = scratch
            .command(&["run", case, "--tm", "500", "--exec", &system, "--ready", "ready"])
            .spawn()
            .unwrap();
        let trace = "results/withdraw/trace.jsonl";
        wait_until(|| events_in(&scratch, trace) == Some(2));
        signal(&child, name);
        let output = Output::from(child.wait_with_output().unwrap());
        assert_eq!(output.code, (name != "KILL").then_some(3), "{output:?}");

        let replay = scratch.tioco(&["replay", case, trace, "--json"]).result();
        assert_eq!(
            (&replay["verdict"], &replay["steps"]),
            (&"INCONCLUSIVE_INCOMPLETE".into(), &2.into())
        );
        let state = || {
            std::process::Command::new("ps")
                .args(["-o", "stat=", "-p", scratch.read("pid").trim()])
                .output()
                .unwrap()
                .stdout
        };
        wait_until(|| matches!(state().trim_ascii().first(), None | Some(b'Z')));
    }
}

#[test]
fn results_tell_the_margin_and_warn_of_too_short_a_unit() {
    let scratch = Scratch::new();
    let (case, system) = (withdraw(&scratch), as_command(&scripts()[0].0));
    let run = |unit, tolerance| {
        scratch
            .tioco(&[
                "run",
                case,
                "--tm",
                "50",
                "--exec",
                &system,
                "--ready",
                "ready",
                "--unit",
                unit,
                "--tolerance",
                tolerance,
            ])
            .exited(0)
    };
    let roomy = run("2s", "10ms");
    assert!(
        roomy.stdout.contains("smallest margin") && roomy.stdout.contains("ms late"),
        "{roomy:?}"
    );
    assert!(!roomy.stderr.contains("too short"), "{roomy:?}");
    assert!(run("1s", "500ms").stderr.contains("too short for the tolerance"));
}
