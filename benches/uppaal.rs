//! UPPAAL models: long replays against parsing alone, and the steps of a live walk.
//!
//! It needs the corpus: TIOCO_CORPUS names a folder that has `networks` beside it. The traces are
//! those of small correct systems that are written here, and that share no code with the models.
//! A number as an argument is the length of the shorter traces.

mod support;

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::Value;
use support::{TIOCO, best_of, percentile, ratio};

const TOLERANCE: Duration = Duration::from_millis(10);

/// An event at a time in hundredths of a unit, with its port and any value.
type Event = (u64, String, Option<u64>);

/// A user holds the pad of the light for some 300 to 900 units at a time, and the level moves.
fn light_controller(events: usize, random: &mut Pcg64) -> Vec<Event> {
    let (mut trace, mut now) = (Vec::new(), 0);
    let (mut level, mut remembered, mut is_rising) = (0, 0, true);
    while trace.len() < events {
        now += random.random_range(10_000..19_000);
        trace.push((now, "grasp".to_owned(), None));
        now += 5_500;
        // Holding starts from the remembered level on the way up, and swaps with it on the way down.
        if is_rising {
            level = remembered;
            trace.push((now + random.random_range(0..300), "level".to_owned(), Some(level)));
        } else {
            remembered = level;
        }
        for _ in 0..random.random_range(2..8) {
            if level == if is_rising { 10 } else { 0 } {
                is_rising = !is_rising;
            }
            now += 10_250;
            level = if is_rising { level + 1 } else { level - 1 };
            trace.push((now + random.random_range(0..300), "level".to_owned(), Some(level)));
        }
        now += random.random_range(2_000..7_000);
        trace.push((now, "release".to_owned(), None));
        is_rising = !is_rising;
    }
    trace
}

/// Trains come at random. One crosses while the others are stopped, and wait their turn.
fn train_gate(events: usize, random: &mut Pcg64) -> Vec<Event> {
    let (mut trace, mut now, mut queue) = (Vec::new(), 0, Vec::new());
    let mut leaves_at = 0;
    while trace.len() < events {
        let (train, next) = (random.random_range(0..6), now + random.random_range(100..2_500));
        let mut add =
            |time, port: &str, train: u64| trace.push((time, format!("{port}[{train}]"), None));
        if !queue.is_empty() && leaves_at <= next {
            now = leaves_at;
            add(now, "leave", queue.remove(0));
            queue.first().into_iter().for_each(|first| add(now, "go", *first));
            leaves_at = now + random.random_range(1_000..2_000);
        } else if !queue.contains(&train) {
            now = next;
            add(now, "appr", train);
            match queue.is_empty() {
                true => leaves_at = now + random.random_range(1_300..2_500),
                false => add(now, "stop", train),
            }
            queue.push(train);
        }
    }
    trace
}

fn write(path: &Path, trace: &[Event]) {
    let (mut file, mut before) = (BufWriter::new(File::create(path).unwrap()), 0);
    for (time, port, value) in trace {
        let (delay, args) = (time - before, value.map(|it| it.to_string()).unwrap_or_default());
        let (whole, cents) = (delay / 100, delay % 100);
        writeln!(file, r#"{{"delay":{whole}.{cents:02},"port":"{port}","args":[{args}]}}"#)
            .unwrap();
        before = *time;
    }
}

fn parse(trace: &Path) {
    for line in BufReader::new(File::open(trace).unwrap()).lines() {
        std::hint::black_box(serde_json::from_str::<Value>(&line.unwrap()).unwrap());
    }
}

/// The time, and the peak memory, which Linux tells while the input is still open.
fn replay(model: &Path, trace: &Path) -> (Duration, String) {
    let mut memory = String::new();
    let time = best_of(2, || {
        let mut command = Command::new(TIOCO);
        command.arg("replay").arg(model).arg("-").stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let copied = io::copy(&mut File::open(trace).unwrap(), child.stdin.as_mut().unwrap());
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let output = child.wait_with_output().unwrap();
        assert!(
            output.status.success() && copied.is_ok(),
            "{}",
            String::from_utf8_lossy(&output.stdout)
        );
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak.unwrap_or("unknown").trim().clone_into(&mut memory);
    });
    (time, memory)
}

/// How long the tester takes to judge each event and choose its next move. The walk is in virtual
/// time, where the tester says when it is ready, and this relays it to the served model. The
/// tolerance is the default of a real clock, so the judge does all that it would do there.
fn steps_of_a_walk(model: &Path, folder: &Path, steps: usize) -> Vec<Duration> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut serve = Command::new(TIOCO);
    serve.arg("serve").arg(model).args(["--virtual-time", "--seed", "1"]);
    let mut serve =
        serve.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut walk = Command::new(TIOCO);
    walk.current_dir(folder).arg("walk").arg(model).args([
        "--virtual-time",
        "--seed",
        "1",
        "--no-shrink",
    ]);
    walk.args(["--steps", &steps.to_string(), "--tolerance", &format!("{TOLERANCE:?}")]);
    let mut walk =
        walk.args(["--tcp", &listener.local_addr().unwrap().to_string()]).spawn().unwrap();

    let (mut tester, _) = listener.accept().unwrap();
    tester.set_nodelay(true).unwrap();
    let (mut to_system, mut replies) =
        (serve.stdin.take().unwrap(), BufReader::new(serve.stdout.take().unwrap()).lines());
    let (mut steps, mut since) = (Vec::new(), None::<Instant>);
    for line in BufReader::new(tester.try_clone().unwrap()).lines().map_while(Result::ok) {
        let is_advance = line.contains("advance");
        steps.extend(since.take().filter(|_| is_advance).map(|it| it.elapsed()));
        let sent = Instant::now();
        writeln!(to_system, "{line}").unwrap();
        since = Some(sent);
        if is_advance {
            tester.write_all(format!("{}\n", replies.next().unwrap().unwrap()).as_bytes()).unwrap();
            since = Some(Instant::now());
        }
    }
    drop(to_system);
    serve.wait().unwrap();
    assert_ne!(walk.wait().unwrap().code(), Some(1), "the served model was failed");
    steps
}

fn main() {
    let Some(corpus) = std::env::var_os("TIOCO_CORPUS") else {
        return println!("TIOCO_CORPUS is not set, so there are no models to measure");
    };
    let model = |name: &str| {
        PathBuf::from(&corpus)
            .canonicalize()
            .unwrap()
            .with_file_name("networks")
            .join(name)
            .join("model.xml")
    };
    let shorter = std::env::args().find_map(|it| it.parse().ok()).unwrap_or(30_000);
    let folder = tempfile::tempdir().unwrap();
    let trace = folder.path().join("trace.jsonl");
    let systems = [
        ("light-controller", light_controller as fn(usize, &mut Pcg64) -> _),
        ("train-gate", train_gate),
    ];
    for (name, system) in systems {
        for events in [shorter, 10 * shorter] {
            write(&trace, &system(events, &mut Pcg64::seed_from_u64(1)));
            let (parsing, (judging, memory)) =
                (best_of(3, || parse(&trace)), replay(&model(name), &trace));
            println!(
                "{name}, {events} events: parsing alone {parsing:.2?}; replay {judging:.2?}, {:.3} of its speed (target 0.1), peak {memory}",
                ratio(parsing, judging)
            );
        }
    }
    let steps = steps_of_a_walk(&model("light-controller"), folder.path(), shorter / 15);
    let [median, slow] = [50, 99].map(|it| percentile(&steps, it));
    println!(
        "light-controller, {} steps of a walk: median {median:.2?}, p99 {slow:.2?}, {:.3} of the tolerance (target 0.1)",
        steps.len(),
        ratio(slow, TOLERANCE)
    );
}
