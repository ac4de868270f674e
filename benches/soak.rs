//! Runs the correct ATM's campaign many times with every core kept busy. A starved ATM can really
//! miss a deadline, so a FAIL is accepted where the ATM's own log shows that, and nowhere else.
//!
//! `cargo bench --bench soak -- --help` lists the options.

mod support;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use clap::Parser;
use serde_json::Value;
use support::TIOCO;

const SCENARIO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/atm");
const RESULTS: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/soak");
const OUTPUTS: [&str; 4] = ["Debit", "Cash", "Abort", "Log"];

/// Run the ATM's campaign under load, and check each FAIL against the ATM's own log.
#[derive(Parser)]
struct Options {
    /// How many runs, rounded up to the same number for each purpose
    #[arg(long, default_value_t = 1000)]
    runs: usize,
    /// How many runs go at once
    #[arg(long, default_value_t = 4)]
    jobs: usize,
    /// How many busy loops compete with them [default: one for each core]
    #[arg(long)]
    loops: Option<usize>,
    /// The length of one model unit, which is the ATM's deadline for an answer
    #[arg(long, default_value = "50ms")]
    unit: String,
    /// The campaign's seed
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// A fault of the ATM, to try the check itself: it accepts slow-cash, and not wrong-cash
    #[arg(long, default_value = "none")]
    fault: String,
    /// Give up after this long
    #[arg(long, default_value = "15m")]
    limit: humantime::Duration,
    /// Cargo passes this.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    let listed = Command::new(TIOCO).args(["run", SCENARIO, "--list", "--repeat", "1"]).output();
    let purposes = String::from_utf8(listed.unwrap().stdout).unwrap().lines().count();
    let repeat = options.runs.div_ceil(purposes);
    let loops = options.loops.unwrap_or_else(|| thread::available_parallelism().unwrap().get());
    let planned = repeat * purposes;
    println!(
        "{planned} runs, {} at once, beside {loops} busy loops; unit {}, tolerance 10ms, no retries",
        options.jobs, options.unit
    );

    let start = Instant::now();
    let results = while_busy(loops, || campaign(&options, repeat));
    println!("{} ran in {:.0} s; the results are in {RESULTS}", results.len(), seconds(start));
    print_shares(&results);
    let faults = results.iter().filter(|result| !is_accounted_for(result)).count();
    println!("{faults} with an ERROR, or a FAIL that the ATM's log does not explain");
    if faults == 0 && results.len() == planned { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn seconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64()
}

/// The loops are threads, so they cannot outlive this process, however it ends.
fn while_busy<T: Send>(loops: usize, work: impl FnOnce() -> T + Send) -> T {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..loops {
            scope.spawn(|| {
                while !done.load(Ordering::Relaxed) {
                    std::hint::black_box(());
                }
            });
        }
        let result = scope.spawn(work).join();
        done.store(true, Ordering::Relaxed);
        result.unwrap()
    })
}

/// The result of each run that finished within the limit.
fn campaign(options: &Options, repeat: usize) -> Vec<Value> {
    fs::remove_dir_all(RESULTS).ok();
    fs::create_dir_all(RESULTS).unwrap();
    let lines = Path::new(RESULTS).join("results.jsonl");
    let mut tester = Command::new(TIOCO)
        .args(["run", SCENARIO, "--json", "--out", RESULTS, "--unit", &options.unit])
        .args(["--tolerance", "10ms", "--retries", "0"])
        .args([format!("--repeat={repeat}"), format!("--jobs={}", options.jobs)])
        .args([format!("--seed={}", options.seed), format!("--set=fault={}", options.fault)])
        .stdin(Stdio::null())
        .stdout(File::create(&lines).unwrap())
        .spawn()
        .unwrap();
    let start = Instant::now();
    while tester.try_wait().unwrap().is_none() {
        if start.elapsed() > *options.limit {
            tester.kill().unwrap();
        }
        thread::sleep(Duration::from_millis(200));
    }
    json_lines(&lines)
}

/// The lines that are whole: a process may have been ended in the middle of its last.
fn json_lines(file: &Path) -> Vec<Value> {
    let text = fs::read_to_string(file).unwrap_or_default();
    text.lines().map_while(|line| serde_json::from_str(line).ok()).collect()
}

fn print_shares(results: &[Value]) {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for result in results {
        *counts.entry(result["verdict"].as_str().unwrap()).or_default() += 1;
    }
    for (verdict, count) in counts.into_iter().rev() {
        println!("{count:6} {:5.1}%  {verdict}", 100.0 * count as f64 / results.len() as f64);
    }
}

/// Whether the run is no fault of the tester's. It prints what it finds for a FAIL or an ERROR.
fn is_accounted_for(result: &Value) -> bool {
    let text = |key: &str| result[key].as_str().unwrap_or_default();
    let (verdict, name, trace) = (text("verdict"), text("name"), text("trace"));
    if verdict == "PASS" || verdict.starts_with("INCONCLUSIVE") {
        return true;
    }
    let late = verdict.starts_with("FAIL").then(|| real_lateness(Path::new(trace))).flatten();
    match late {
        Some(late) => println!("{verdict} {name}: the ATM was {:.1} ms late", late * 1e3),
        None => println!("UNEXPLAINED {verdict} {name}: {}\n  {trace}", text("reason")),
    }
    late.is_some()
}

/// By how many seconds the ATM says that it missed the deadline of an output that was overdue at
/// the step at which the run failed. Lateness elsewhere in the run excuses nothing.
fn real_lateness(trace: &Path) -> Option<f64> {
    let result = fs::read_to_string(trace.with_file_name("result.json")).ok()?;
    let steps = serde_json::from_str::<Value>(&result).ok()?["steps"].as_u64()? as usize;
    let events = json_lines(trace);
    let (failing, before) = events.get(1..=steps)?.split_last()?;
    let is_output = |event: &&Value| OUTPUTS.iter().any(|port| event["port"] == *port);

    let log = json_lines(&trace.with_file_name("atm.log"));
    let mut writes = log.iter().enumerate().filter(|(_, entry)| entry["event"] == "wrote");
    let (position, written) = writes.nth(before.iter().filter(is_output).count())?;
    if is_output(&failing) && failing["port"] != written["port"] {
        return None;
    }
    // An Abort can overtake a Debit that still waits for the connection to the bank.
    log[position..].iter().find_map(|entry| {
        let late_by = entry["late_by"].as_f64()?;
        (entry["time"].as_f64()? - late_by <= written["time"].as_f64()?).then_some(late_by)
    })
}
