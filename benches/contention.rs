//! What a step of a live walk costs, with four clients of one lock all in flight.
//!
//! The server holds back its replies until all four have asked, and then sends one whenever the
//! tester is idle. The walk is in virtual time, where the tester tells the server each time that it
//! has judged an event and chosen its next move, so the server can time exactly that work. The
//! tolerance is the default of a real clock, so the judge does all that it would do there.
//! A replay of the recording then gives the judge's own part, without the choice of stimuli.

mod support;

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use support::{TIOCO, best_of, percentile, ratio};

const LOCK: &str = include_str!("../scenarios/redis-lock/lock.xlia");
const TOLERANCE: Duration = Duration::from_millis(10);
const STEPS: usize = 4000;
const CLIENTS: usize = 4;
/// How long, in milliseconds, the server waits for the other clients, and between two replies.
const PATIENCE: f64 = 200.0;
const GAP: f64 = 0.25;

/// A correct lock. Times are in milliseconds.
#[derive(Default)]
struct Server {
    now: f64,
    expires: f64,
    token: u64,
    /// The client, the lease that it wants, and when it asked.
    waiting: Vec<(String, f64, f64)>,
    replies: VecDeque<Value>,
    rounds: [usize; CLIENTS + 1],
}

impl Server {
    /// The answer to a request to let `by` pass.
    fn advance(&mut self, by: f64) -> Option<Value> {
        let due = match self.waiting.first() {
            _ if !self.replies.is_empty() || self.waiting.len() == CLIENTS => GAP,
            Some((.., asked)) => ((asked + PATIENCE - self.now) * 4.0).ceil().max(0.0) / 4.0,
            None => f64::INFINITY,
        };
        self.now += due.min(by);
        if due > by {
            return None;
        }
        if self.replies.is_empty() {
            self.rounds[self.waiting.len()] += 1;
            for (client, lease, _) in std::mem::take(&mut self.waiting).into_iter().rev() {
                let mut reply = json!({"port": format!("{client}.Denied")});
                if self.now > self.expires {
                    (self.expires, self.token) = (self.now + lease + 0.5, self.token + 1);
                    reply = json!({"port": format!("{client}.Got"), "args": [self.token]});
                }
                self.replies.push_back(reply);
            }
        }
        let mut reply = self.replies.pop_front()?;
        reply["delay"] = due.into();
        Some(reply)
    }
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let fourth = "instance statemachine< Client > d; instance statemachine< Client > a;";
    // These leases are longer than a reply may take.
    let model = LOCK
        .replace("instance statemachine< Client > a;", fourth)
        .replace("100 <= wanted <= 300", "400 <= wanted <= 900");
    std::fs::write(folder.path().join("lock.xlia"), model).unwrap();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut walk = Command::new(TIOCO);
    walk.current_dir(&folder).args([
        "walk",
        "lock.xlia",
        "--virtual-time",
        "--unit",
        "1ms",
        "--seed",
        "1",
    ]);
    walk.args([
        "--tolerance",
        "10ms",
        "--no-shrink",
        "--out",
        "out",
        "--steps",
        &STEPS.to_string(),
    ]);
    let address = listener.local_addr().unwrap().to_string();
    let walk = walk.args(["--tcp", &address]).stdout(Stdio::piped()).spawn().unwrap();

    let (stream, _) = listener.accept().unwrap();
    stream.set_nodelay(true).unwrap();
    let mut server = Server::default();
    // When the last event was, and how many requests were in flight around it.
    let (mut event, mut steps) = (None::<(Instant, usize)>, Vec::new());
    let mut burst = 0;
    for line in BufReader::new(&stream).lines().map_while(Result::ok) {
        let request: Value = serde_json::from_str(&line).unwrap();
        let in_flight = server.waiting.len() + server.replies.len();
        if let Some((client, _)) = request["port"].as_str().and_then(|it| it.split_once('.')) {
            server.waiting.push((
                client.to_owned(),
                request["args"][0].as_f64().unwrap(),
                server.now,
            ));
            (event, burst) = (Some((Instant::now(), in_flight + 1)), burst + 1);
            continue;
        }
        // Stimuli that go back to back are judged together, when the last has gone.
        if request["advance"] != 0 || burst == 0 {
            let events = std::mem::take(&mut burst).max(1);
            steps.extend(event.take().map(|(at, in_flight)| (at.elapsed() / events, in_flight)));
        }
        let by = &request["advance"];
        let reply = server.advance(by.as_f64().unwrap());
        event = reply.as_ref().map(|_| (Instant::now(), in_flight)).or(event);
        let reply = reply.unwrap_or_else(|| json!({"delay": by}));
        (&stream).write_all(format!("{reply}\n").as_bytes()).unwrap();
    }
    let output = walk.wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stdout));

    println!("rounds with 0 to {CLIENTS} requests in flight: {:?}", server.rounds);
    for (what, least) in [("all steps", 0), ("steps with all four in flight", CLIENTS)] {
        let times: Vec<Duration> = steps.iter().filter(|it| it.1 >= least).map(|it| it.0).collect();
        let [median, p99] = [50, 99].map(|percent| percentile(&times, percent));
        let share = ratio(p99, TOLERANCE);
        println!(
            "{} {what}: median {median:.1?}, p99 {p99:.1?}, which is {share:.3} of the tolerance",
            times.len()
        );
    }

    let mut replay = Command::new(TIOCO);
    replay.current_dir(&folder).args(["replay", "lock.xlia", "out/lock-walk/trace.jsonl"]);
    let time = best_of(3, || assert!(replay.output().unwrap().status.success()));
    println!("the judge alone, in a replay: {:.1?} a step on average", time / STEPS as u32);
}
