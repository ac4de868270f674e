//! How quick and how punctual a live tester is, and whether its steps grow dearer.

mod support;

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use support::{percentile, ratio, withdrawals};
use tioco::{Model, Settings, Specification, System, TestCase, Tolerance, Verdict};

const ROUNDS: usize = 500;

/// Takes a number when `when` holds, and echoes it.
fn echoes(when: &str) -> TestCase {
    let text = format!(
        "timed system S {{ @composite: statemachine M {{
        @public: port input Ping(int); port output Pong(int);
        @private: var int n; var clock urational c;
        @region:
        state<start> a {{ transition ping --> b {{ input Ping(n); guard(0 <= n <= 1000 && {when}); c := 0; }} }}
        state b {{ transition pong --> a {{ guard(c <= 1); output Pong(n); c := 0; }} }} }} }}"
    );
    Model::from_xlia(&text).unwrap().generate_path(&["ping", "pong"].repeat(ROUNDS)).unwrap().case
}

/// Serves one connection. Gives, for each line but the first, the time from the last answer to it.
fn serve(
    listener: TcpListener,
    mut answer: impl FnMut(&str) -> Option<String> + Send + 'static,
) -> thread::JoinHandle<Vec<Duration>> {
    thread::spawn(move || {
        let (stream, _) = listener.accept().unwrap();
        stream.set_nodelay(true).unwrap();
        let (mut gaps, mut answered) = (Vec::new(), None::<Instant>);
        for line in BufReader::new(&stream).lines().map_while(Result::ok) {
            gaps.extend(answered.take().map(|at| at.elapsed()));
            if let Some(answer) = answer(&line) {
                answered = Some(Instant::now());
                (&stream).write_all(format!("{answer}\n").as_bytes()).unwrap();
            }
        }
        gaps
    })
}

fn echo(line: &str) -> Option<String> {
    Some(line.replace("Ping", "Pong"))
}

async fn run(
    case: &TestCase,
    mut settings: Settings,
    answer: impl FnMut(&str) -> Option<String> + Send + 'static,
) -> Vec<Duration> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let system = System::tcp(listener.local_addr().unwrap().to_string());
    let server = serve(listener, answer);
    settings.time_out = Some(5.into());
    let outcome = tioco::run(&Specification::from(case), &system, &settings).await;
    assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
    server.join().unwrap()
}

fn bare_round_trips() -> Vec<Duration> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let stream = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    stream.set_nodelay(true).unwrap();
    let server = serve(listener, echo);
    let mut lines = BufReader::new(&stream).lines();
    for _ in 0..10 * ROUNDS {
        (&stream).write_all(b"{\"port\":\"Ping\",\"args\":[1]}\n").unwrap();
        lines.next();
    }
    stream.shutdown(std::net::Shutdown::Both).unwrap();
    server.join().unwrap()
}

fn compare(what: &str, ours: &[Duration], against: &str, theirs: &[Duration]) {
    let figures = |samples| {
        format!("median {:.1?}, p99 {:.1?}", percentile(samples, 50), percentile(samples, 99))
    };
    let medians = ratio(percentile(ours, 50), percentile(theirs, 50));
    println!(
        "{what}: {}; {against}: {}; ratio of the medians {medians:.3}",
        figures(ours),
        figures(theirs)
    );
}

async fn reaction(folder: &std::path::Path) {
    let mut settings = Settings::default();
    (settings.at_once, settings.folder) = (true, Some(folder.to_owned()));
    compare(
        "reaction",
        &run(&echoes("true"), settings, echo).await,
        "bare round trip",
        &bare_round_trips(),
    );
}

async fn punctuality(folder: &std::path::Path) {
    let wait = Duration::from_millis(10);
    let mut settings = Settings::default();
    (settings.tolerance, settings.folder) =
        (Some(Tolerance::Duration(Duration::from_millis(200))), Some(folder.to_owned()));
    run(&echoes("c == 0.01"), settings, echo).await;
    // A stimulus is stamped once its write has returned.
    let trace = std::fs::read_to_string(folder.join("trace.jsonl")).unwrap();
    let events = trace
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|it| it["port"] == "Ping");
    let ours: Vec<Duration> = events
        .map(|it| Duration::from_secs_f64(it["delay"].as_f64().unwrap()).abs_diff(wait))
        .collect();
    let mut theirs = Vec::new();
    for _ in 0..ROUNDS {
        let deadline = tokio::time::Instant::now() + wait;
        tokio::time::sleep_until(deadline).await;
        theirs.push(deadline.elapsed());
    }
    compare("error in a stimulus's instant", &ours, "sleep_until", &theirs);
}

async fn step_cost() {
    let (mut due, mut id) = (Vec::new(), 0);
    let atm = move |line: &str| {
        let request: Value = serde_json::from_str(line).unwrap();
        if let Some(amount) = request["args"][0].as_i64() {
            id += 1;
            let event = |port, args| json!({"delay": 0.5, "port": port, "args": args});
            due = vec![
                event("Cash", vec![amount]),
                event("Auth", vec![id, 1, 7]),
                event("Debit", vec![id, amount + 1, 7]),
            ];
            return None;
        }
        Some(due.pop().unwrap_or_else(|| json!({"delay": request["advance"]})).to_string())
    };
    let mut settings = Settings::default();
    (settings.virtual_time, settings.tolerance) = (true, Some("0.01".parse().unwrap()));
    let steps = run(&withdrawals(250), settings, atm).await;
    let withdrawals: Vec<Duration> =
        steps.chunks_exact(4).map(|it| it.iter().sum::<Duration>() / 4).collect();
    compare(
        "a step among the last 100 of 1,000",
        &withdrawals[withdrawals.len() - 25..],
        "among the first 100",
        &withdrawals[..25],
    );
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let folder = tempfile::tempdir().unwrap();
    reaction(folder.path()).await;
    punctuality(folder.path()).await;
    step_cost().await;
}
