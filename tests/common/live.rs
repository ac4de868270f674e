//! Scripted systems, and a test case for the ATM.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Child;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{Scratch, source};

/// Generates the test case for a withdrawal, as `withdraw.json`.
pub fn withdraw(scratch: &Scratch) -> &'static str {
    let model = source("scenarios/atm/atm.xlia");
    scratch
        .tioco(&[
            "gen",
            &model,
            "--path",
            "tr1,tr2,tr3,tr4",
            "--uncontrollable",
            "Auth",
            "-o",
            "withdraw.json",
        ])
        .exited(0);
    "withdraw.json"
}

/// A script is steps between `|`: `read` waits for a stimulus, and any other is a line to send, in
/// which `AMOUNT` is the stimulus's first value. This gives the shell command that follows it.
pub fn as_command(script: &str) -> String {
    let step = |step: &str| match step {
        "read" => r#"read line; amount=${line#*[}; amount=${amount%%,*}"#.to_owned(),
        line => format!(
            "echo '{}'",
            line.replace("AMOUNT", "'$amount'").replace("DEBIT", "'$((amount + 1))'")
        ),
    };
    let steps: Vec<String> = script.split('|').filter(|it| !it.is_empty()).map(step).collect();
    ["echo ready >&2".to_owned()]
        .into_iter()
        .chain(steps)
        .chain(["cat >/dev/null".to_owned()])
        .collect::<Vec<_>>()
        .join("; ")
}

/// Follows a script for one connection. Gives its address.
pub fn as_server(script: &str) -> (String, JoinHandle<()>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, script) = (listener.local_addr().unwrap().to_string(), script.to_owned());
    let server = thread::spawn(move || {
        let (stream, _) = listener.accept().unwrap();
        stream.set_nodelay(true).unwrap();
        let mut lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let mut amount = 0;
        for step in script.split('|').filter(|it| !it.is_empty()) {
            if step == "read" {
                let Some(line) = lines.next() else { return };
                amount = serde_json::from_str::<serde_json::Value>(&line).unwrap()["args"][0]
                    .as_i64()
                    .unwrap();
            } else {
                let line = step
                    .replace("AMOUNT", &amount.to_string())
                    .replace("DEBIT", &(amount + 1).to_string());
                (&stream).write_all(format!("{line}\n").as_bytes()).ok();
            }
        }
        lines.for_each(drop);
    });
    (address, server)
}

/// Waits until `is_so`, for as long as a loaded machine could need.
#[track_caller]
pub fn wait_until(mut is_so: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !is_so() {
        assert!(Instant::now() < deadline, "waited in vain");
        thread::sleep(Duration::from_millis(1));
    }
}

pub fn signal(child: &Child, name: &str) {
    let command = format!("kill -{name} {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &command]).status().unwrap().success());
}

/// The number of events in a recording so far.
pub fn events_in(scratch: &Scratch, trace: &str) -> Option<usize> {
    std::fs::read_to_string(scratch.path(trace)).ok()?.lines().count().checked_sub(1)
}

/// Checks that a run's recording replays to the run's verdict, and gives that.
#[track_caller]
pub fn replayed_verdict(scratch: &Scratch, specification: &str, run: &super::Output) -> String {
    let result = run.result();
    let replay =
        scratch.tioco(&["replay", specification, result["trace"].as_str().unwrap(), "--json"]);
    assert_eq!(
        (&replay.result()["verdict"], replay.code),
        (&result["verdict"], run.code),
        "{run:?}\n{replay:?}"
    );
    result["verdict"].as_str().unwrap().to_owned()
}
