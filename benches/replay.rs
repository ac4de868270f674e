//! Replay with the whole model: its speed against parsing alone, what a tolerance costs, and its
//! growth in time and memory.

mod support;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use support::{ATM, TIOCO, best_of, ratio, withdrawal};

const TOLERANCE: &str = "0.01";

/// A request, and a reply that is due within a second.
const ECHO: &str = "statemachine M {
    port input Ping(int); port output Pong(int); var int n = 0; var clock c;
    state<start> idle { transition ping --> busy { input Ping(n); c := 0; } }
    state busy { transition pong --> idle { guard c <= 1; output Pong(n + 1); } } }";

/// An output whose clock must satisfy `guard`.
fn heart(guard: &str) -> String {
    format!(
        "statemachine M {{ port output Beat; var clock c;
            state<start> on {{ transition beat --> on {{ guard {guard}; output Beat; c := 0; }} }} }}"
    )
}

fn parse(trace: &Path) {
    for line in BufReader::new(File::open(trace).unwrap()).lines() {
        std::hint::black_box(serde_json::from_str::<serde_json::Value>(&line.unwrap()).unwrap());
    }
}

/// The best time of three, and the peak memory, which Linux tells while the input is still open.
fn replay(model: &[&str], trace: &Path, tolerance: &str) -> (Duration, String) {
    let mut memory = String::new();
    let time = best_of(3, || {
        let mut command = Command::new(TIOCO);
        command.arg("replay").args(model).args(["-", "--tolerance", tolerance]);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
        io::copy(&mut File::open(trace).unwrap(), child.stdin.as_mut().unwrap()).unwrap();
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        assert!(child.wait().unwrap().success());
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak.unwrap_or("unknown").trim().clone_into(&mut memory);
    });
    (time, memory)
}

fn write(path: PathBuf, pieces: impl Iterator<Item = String>) -> PathBuf {
    let mut file = BufWriter::new(File::create(&path).unwrap());
    pieces.for_each(|piece| file.write_all(piece.as_bytes()).unwrap());
    path
}

/// Prints what the trace costs with no tolerance and with one, and gives the latter.
fn compare(what: &str, model: &[&str], trace: &Path) -> Duration {
    let parsing = best_of(3, || parse(trace));
    let [(exact, _), (tolerant, memory)] = ["0", TOLERANCE].map(|it| replay(model, trace, it));
    println!(
        "{what}: parsing alone {parsing:.2?}; tolerance 0 {exact:.2?}, {:.2} of its speed; \
         tolerance {TOLERANCE} {tolerant:.2?}, {:.2} of the speed without, peak {memory}",
        ratio(parsing, exact),
        ratio(exact, tolerant)
    );
    tolerant
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let model = |text: String| write(path("model.xlia"), [text].into_iter()).display().to_string();

    let [short, long] = [100_000, 1_000_000].map(|events| {
        let trace = write(path("trace"), (1..=events / 4).map(withdrawal));
        compare(&format!("ATM, {events} events"), &["--uncontrollable", "Auth", ATM], &trace)
    });
    println!("ten times the events take {:.1} times as long", ratio(long, short));

    // Each reply is so quick that it may have crossed its request.
    let exchange = |n: usize| {
        let ping = format!(r#"{{"delay":0.{},"port":"Ping","args":[{n}]}}"#, 100 + n * 53 % 800);
        format!("{ping}\n{{\"delay\":0.00{},\"port\":\"Pong\",\"args\":[{}]}}\n", 1 + n % 9, n + 1)
    };
    let trace = write(path("trace"), (0..500_000).map(exchange));
    compare("quick replies, 1000000 events", &[&model(ECHO.to_owned())], &trace);

    // Each timestamp is up to 0.008 late, so only the tolerance lets a heartbeat in.
    let beat = |n: i64| {
        let delay = 1000 + (n + 1) * 5 % 9 - n * 5 % 9;
        format!("{{\"delay\":{}.{:03},\"port\":\"Beat\"}}\n", delay / 1000, delay % 1000)
    };
    let trace = write(path("trace"), (0..1_000_000).map(beat));
    let [exact, loose] =
        ["c == 1", "c <= 2"].map(|it| replay(&[&model(heart(it))], &trace, TOLERANCE).0);
    println!(
        "1000000 heartbeats: `c == 1` {exact:.2?}, `c <= 2` {loose:.2?}, ratio {:.2}",
        ratio(exact, loose)
    );
}
