//! A tester that is frozen past every deadline fails no correct system, and still fails a wrong one.

mod common;

use std::thread;
use std::time::Duration;

use common::live::{events_in, replayed_verdict, signal, wait_until, withdraw};
use common::{Output, Scratch, TIOCO};
use tioco_adapters::free_port;

/// With this unit and a TM of 3, a freeze of 4 s outlasts TM and every window of the test case.
const UNIT: &str = "1s";
const FREEZE: Duration = Duration::from_secs(4);

/// An ATM that takes 0.3 s over each step, so that a freeze begins before the step and hides it.
fn slow_atm(cash: &str) -> String {
    format!(
        r#"echo ready >&2; read line; amount=${{line#*[}}; amount=${{amount%%,*}}
        sleep 0.3; echo '{{"port":"Debit","args":[1,'$((amount + 1))',7]}}'
        sleep 0.3; echo '{{"port":"Auth","args":[1,1,7]}}'
        sleep 0.1; echo '{{"port":"Cash","args":['$(({cash}))']}}'; cat >/dev/null"#
    )
}

/// The verdict of a run that is frozen once `events` are recorded.
fn frozen(link: &[String], events: usize) -> String {
    let scratch = Scratch::new();
    let case = withdraw(&scratch);
    let mut command =
        scratch.command(&["run", case, "--tm", "3", "--unit", UNIT, "--seed", "3", "--json"]);
    let child = command.args(link).spawn().unwrap();
    wait_until(|| events_in(&scratch, "results/withdraw/trace.jsonl") >= Some(events));
    signal(&child, "STOP");
    thread::sleep(FREEZE);
    signal(&child, "CONT");
    replayed_verdict(&scratch, case, &Output::from(child.wait_with_output().unwrap()))
}

fn over_stdio(script: &str) -> Vec<String> {
    ["--exec", script, "--ready", "ready"].map(String::from).into()
}

fn over_tcp(script: &str) -> Vec<String> {
    let port = free_port().unwrap().to_string();
    let client = format!("exec 3<>/dev/tcp/127.0.0.1/{port}; exec <&3 >&3; {script}");
    let command = shlex::try_join(["bash", "-c", &client]).unwrap();
    ["--listen", &port, "--exec", &command, "--ready", "ready"].map(String::from).into()
}

/// The real ATM, whose bank can only be reached through the frozen tester.
fn through_the_tap() -> Vec<String> {
    let [atm, tap, bank] = [(); 3].map(|()| free_port().unwrap().to_string());
    let services = format!(
        "{TIOCO} demo bank --listen {bank} --unit {UNIT} --delay 0.5 2>&1 | \
         (read line; exec {TIOCO} demo atm --listen {atm} --bank {tap} --unit {UNIT})"
    );
    ["--tcp", &atm, "--tap", &format!("{tap}={bank}"), "--exec", &services, "--ready", "listening"]
        .map(String::from)
        .into()
}

fn at_each_step(steps: std::ops::Range<usize>, link: impl Fn() -> Vec<String>) -> Vec<String> {
    let runs: Vec<_> = steps
        .map(|events| (link(), events))
        .map(|(link, events)| thread::spawn(move || frozen(&link, events)))
        .collect();
    runs.into_iter().map(|run| run.join().unwrap()).collect()
}

#[test]
fn a_correct_system_is_never_failed() {
    let links: [&dyn Fn() -> Vec<String>; 3] =
        [&|| over_stdio(&slow_atm("amount")), &|| over_tcp(&slow_atm("amount")), &through_the_tap];
    for link in links {
        let verdicts = at_each_step(0..4, link);
        assert!(
            verdicts.iter().all(|it| it == "PASS" || it.starts_with("INCONCLUSIVE")),
            "{verdicts:?}"
        );
    }
}

#[test]
fn a_wrong_value_is_still_failed() {
    let wrong_debit = slow_atm("amount").replace("amount + 1", "amount - 1");
    for link in [over_stdio, over_tcp] {
        assert_eq!(at_each_step(1..2, || link(&wrong_debit)), ["FAIL_OUTPUT"]);
        assert_eq!(at_each_step(3..4, || link(&slow_atm("amount + 1"))), ["FAIL_OUTPUT"]);
    }
}
