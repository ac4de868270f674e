//! Logs as people have them, from the command line.

#[path = "../common/mod.rs"]
mod common;

mod files;
mod follow;
mod midway;
mod openstack;
mod scenarios;
mod sessions;

use common::{Output, Scratch, json_lines};

/// Each `Put` is answered within a second by the sum so far. `Quit` is answered by `Bye`, the end.
const SUM: &str = "timed system S { statemachine M {
    port input Put(int n); port output Sum(int total); port input Quit; port output Bye;
    var int n; var int total = 0; var clock c;
    state<start> idle {
        transition put --> busy { input Put(n); c := 0; }
        transition quit --> leaving { input Quit; c := 0; } }
    state busy { transition sum --> idle { guard c <= 1; output Sum(total + n); total := total + n; } }
    state leaving { transition bye --> gone { guard c <= 1; output Bye; } }
    state<terminal> gone; } }";

const HEADER: &str = "client,time,event,value1\n";

/// A folder with `sum.xlia`.
fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("sum.xlia", SUM);
    scratch
}

/// `rows`, which are separated by spaces, under the header.
fn table(rows: &str) -> String {
    rows.split_whitespace().fold(HEADER.to_owned(), |table, row| table + row + "\n")
}

fn replay(scratch: &Scratch, arguments: &str) -> Output {
    scratch.tioco(&[vec!["replay"], arguments.split_whitespace().collect()].concat())
}

/// Judges `rows` by client.
fn by_client(rows: &str, options: &str) -> Output {
    let scratch = scratch();
    scratch.write("log.csv", table(rows));
    replay(&scratch, &format!("sum.xlia log.csv --by client --json {options}"))
}

/// `a PASS, b FAIL_OUTPUT`
fn sessions(output: &Output) -> String {
    let session = |line: &serde_json::Value| {
        format!("{} {}", line["session"].as_str().unwrap_or("-"), line["verdict"].as_str().unwrap())
    };
    json_lines(&output.stdout).iter().map(session).collect::<Vec<_>>().join(", ")
}

/// Numbers that look random, and are the same in every run.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }
}

/// The rows of `count` correct sessions that overlap, in the order of time, each with its milliseconds.
fn traffic(count: usize, dice: &mut Dice) -> Vec<(usize, usize, String)> {
    let mut rows = Vec::new();
    for client in 0..count {
        let (mut time, mut total) = (client * 20, 0);
        let mut add = |wait: usize, event: String| {
            time += wait;
            rows.push((time, client, event));
        };
        for _ in 0..=dice.below(3) {
            let n = dice.below(50);
            total += n;
            add(50 + dice.below(40_000), format!("Put,{n}"));
            add(dice.below(900), format!("Sum,{total}"));
        }
        if client % 2 == 0 {
            add(50 + dice.below(40_000), "Quit,".into());
            add(dice.below(900), "Bye,".into());
        }
    }
    rows.sort_by_key(|(time, ..)| *time);
    rows
}

fn written(rows: &[(usize, usize, String)]) -> String {
    let row = |(time, client, event): &(usize, usize, String)| {
        format!("c{client},{}.{:03},{event} ", time / 1000, time % 1000)
    };
    rows.iter().map(row).collect()
}
