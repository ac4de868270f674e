//! Replay with the whole model: its speed against parsing alone, and its growth in time and memory.

mod support;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use support::{ATM, TIOCO, best_of, ratio, withdrawal};

fn parse(trace: &Path) {
    for line in BufReader::new(File::open(trace).unwrap()).lines() {
        std::hint::black_box(serde_json::from_str::<serde_json::Value>(&line.unwrap()).unwrap());
    }
}

/// Gives the process's peak memory, which Linux tells while its input is still open.
fn replay(trace: &Path, tolerance: &str) -> String {
    let mut command = Command::new(TIOCO);
    command.args(["replay", ATM, "-", "--uncontrollable", "Auth", "--tolerance", tolerance]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    io::copy(&mut File::open(trace).unwrap(), child.stdin.as_mut().unwrap()).unwrap();
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
    assert!(child.wait().unwrap().success());
    status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap_or("unknown")
        .trim()
        .to_owned()
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let traces = [100_000, 1_000_000].map(|events| {
        let path = folder.path().join(events.to_string());
        let mut file = BufWriter::new(File::create(&path).unwrap());
        (1..=events / 4).for_each(|turn| file.write_all(withdrawal(turn).as_bytes()).unwrap());
        (events, path)
    });
    for (tolerance, runs) in [("0", 5), ("0.01", 1)] {
        let times = traces.each_ref().map(|(events, trace)| {
            let parsing = best_of(3, || parse(trace));
            let mut memory = String::new();
            let ours = best_of(runs, || memory = replay(trace, tolerance));
            println!(
                "tolerance {tolerance}, {events} events: {ours:.2?}, peak {memory}; parsing alone {parsing:.2?}, so {:.3} of its speed",
                ratio(parsing, ours)
            );
            ours
        });
        println!(
            "tolerance {tolerance}: ten times the events take {:.1} times as long",
            ratio(times[1], times[0])
        );
    }
}
