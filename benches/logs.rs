//! The whole `tioco replay` command on a CSV log: beside RTLola, with many sessions, and as the log
//! grows. RTLola is sought on PATH: `cargo install rtlola-cli`.

mod support;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use support::{TIOCO, best_of, ratio};

const TOLERANCE: &str = "0.01";
const RTLOLA: &str = "rtlola-cli";

/// Each reply is its request plus one, within a second. A request of 0 is the last.
const MODEL: &str = "timed system S { statemachine M {
    port input Ask(int); port output Reply(int); var int n; var clock c;
    state<start> idle { transition ask --> busy { input Ask(n); c := 0; } }
    state busy {
        transition reply --> idle { guard c <= 1 && n > 0; output Reply(n + 1); }
        transition last --> done { guard c <= 1 && n == 0; output Reply(1); } }
    state<terminal> done; } }";

/// The same property. It sees a late reply only when that comes, which is the cheaper check.
const LOLA: &str = r#"
input ask: Int64
input reply: Int64
input at: Float64
output asked_at @ask := at.hold(or: 0.0)
trigger @reply reply != ask.hold(or: 0) + 1 "wrong reply"
trigger @reply at.hold(or: 0.0) - asked_at.hold(or: 0.0) > 1.0 "late reply"
"#;

/// One request or reply.
struct Row {
    session: usize,
    milliseconds: usize,
    is_reply: bool,
    value: usize,
}

impl Row {
    fn time(&self) -> String {
        format!("{}.{:03}", self.milliseconds / 1000, self.milliseconds % 1000)
    }

    fn event(&self) -> String {
        format!("{},{},{}", self.time(), if self.is_reply { "Reply" } else { "Ask" }, self.value)
    }
}

/// `events` in sessions of `length` events, of which `overlap` are open at once. With `ends`, each
/// session comes to the model's terminal state.
fn rows(events: usize, (length, overlap): (usize, usize), ends: bool) -> impl Iterator<Item = Row> {
    (0..events).map(move |at| {
        let (round, step) = (at / overlap, at / overlap % length);
        let asked =
            if ends && step >= length - 2 { 0 } else { 1 + (round / 2 + at % overlap) * 37 % 100 };
        Row {
            session: round / length * overlap + at % overlap,
            milliseconds: round * 500 + round * 53 % 300 + at % overlap * 100 / overlap,
            is_reply: step % 2 == 1,
            value: asked + step % 2,
        }
    })
}

fn write(path: PathBuf, header: &str, lines: impl Iterator<Item = String>) -> PathBuf {
    let mut file = BufWriter::new(File::create(&path).unwrap());
    [header.to_owned()].into_iter().chain(lines).for_each(|line| writeln!(file, "{line}").unwrap());
    path
}

fn tioco(model: &Path, log: &Path, options: &[&str]) -> Command {
    let mut command = Command::new(TIOCO);
    command.arg("replay").args([model, log]).args(options);
    command
}

/// The best time of five.
fn time(command: &mut Command) -> Duration {
    best_of(5, || assert!(command.output().unwrap().status.success(), "{command:?}"))
}

/// The peak resident memory in MiB, as Linux last told it before the command ended.
fn memory(command: &mut Command) -> f64 {
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    let mut peak = f64::NAN;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak = line.and_then(|it| it.trim().parse().ok()).map_or(peak, |it: f64| it / 1024.0);
        thread::sleep(Duration::from_millis(1));
    }
    peak
}

fn beside_rtlola(folder: &Path, model: &Path) {
    const EVENTS: usize = 300_000;
    let one = || rows(EVENTS, (EVENTS, 1), false);
    let log = write(folder.join("one.csv"), "time,event,value1", one().map(|it| it.event()));
    let [exact, tolerant] =
        ["0", TOLERANCE].map(|it| time(&mut tioco(model, &log, &["--tolerance", it])));
    println!("{EVENTS} events: tolerance 0 {exact:.2?}, tolerance {TOLERANCE} {tolerant:.2?}");
    if Command::new(RTLOLA).arg("--version").output().is_err() {
        return println!(
            "{RTLOLA} is not on PATH, so there is no comparison: cargo install {RTLOLA}"
        );
    }
    let specification = write(folder.join("reply.lola"), LOLA, [].into_iter());
    let rtlola = |rows: &mut dyn Iterator<Item = Row>| {
        let cells = |it: &Row| {
            if it.is_reply { format!("#,{}", it.value) } else { format!("{},#", it.value) }
        };
        let lines = rows.map(|it| format!("{},{time},{time}", cells(&it), time = it.time()));
        let log = write(folder.join("lola.csv"), "ask,reply,at,time", lines);
        let mut command = Command::new(RTLOLA);
        command
            .arg("monitor")
            .arg(&specification)
            .args(["--offline", "relative", "--csv-in"])
            .arg(log);
        command
    };
    let triggers =
        |mut command: Command| String::from_utf8(command.output().unwrap().stdout).unwrap();
    let spoil = |it: Row| Row { milliseconds: it.milliseconds * 9, value: it.value * 2, ..it };
    let raised = triggers(rtlola(&mut one().take(2).map(spoil)));
    assert!(raised.contains("wrong reply") && raised.contains("late reply"), "{raised}");
    assert!(!triggers(rtlola(&mut one())).contains("reply"));
    let peer = time(&mut rtlola(&mut one()));
    println!(
        "RTLola {peer:.2?}: tioco has {:.2} times its speed at tolerance 0, and {:.2} times with a tolerance",
        ratio(peer, exact),
        ratio(peer, tolerant)
    );
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let model = write(folder.path().join("model.xlia"), MODEL, [].into_iter());
    beside_rtlola(folder.path(), &model);

    let measure = |events, shape, ends| {
        let lines = rows(events, shape, ends).map(|it| format!("s{},{}", it.session, it.event()));
        let log = write(folder.path().join("sessions.csv"), "session,time,event,value1", lines);
        let command = || tioco(&model, &log, &["--by", "session", "--tolerance", TOLERANCE]);
        (time(&mut command()), memory(&mut command()))
    };
    let (alone, _) = measure(1_000_000, (1_000_000, 1), false);
    println!("1000000 events in one session: {alone:.2?}");
    let mut short = (Duration::ZERO, 0.0);
    for (what, overlap, ends) in [
        ("all open at once", 100_000, false),
        ("that never end", 100, false),
        ("that end", 100, true),
    ] {
        short = measure(1_000_000, (10, overlap), ends);
        let (time, memory) = short;
        println!(
            "in 100000 sessions {what}: {time:.2?}, {:.2} times as long, peak {memory:.0} MiB",
            ratio(time, alone)
        );
    }
    let (time, memory) = measure(10_000_000, (10, 100), true);
    println!(
        "ten times the sessions that end: {:.1} times the time, {:.2} times the memory",
        ratio(time, short.0),
        memory / short.1
    );
}
