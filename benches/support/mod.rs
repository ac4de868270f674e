//! What the benchmarks share.
#![allow(dead_code, reason = "each benchmark uses a part")]

use std::time::{Duration, Instant};

use tioco::{Model, TestCase};

pub const TIOCO: &str = env!("CARGO_BIN_EXE_tioco");
pub const ATM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/atm/atm.xlia");

/// The test case for this many withdrawals in a row.
pub fn withdrawals(count: usize) -> TestCase {
    let model = Model::load(ATM).unwrap().with_uncontrollable(["Auth"]).unwrap();
    model.generate_path(&["tr1", "tr2", "tr3", "tr4"].repeat(count)).unwrap().case
}

/// The four lines of a conforming withdrawal. Amounts and delays differ from one to the next.
pub fn withdrawal(turn: usize) -> String {
    let (amount, milli) = (10 + turn * 37 % 991, 100 + turn * 53 % 800);
    format!(
        "{{\"delay\":1.{milli},\"port\":\"Transc\",\"args\":[{amount},4]}}\n\
         {{\"delay\":0.{milli},\"port\":\"Debit\",\"args\":[{turn},{},7]}}\n\
         {{\"delay\":1.{milli},\"port\":\"Auth\",\"args\":[{turn},1,7]}}\n\
         {{\"delay\":0.{milli},\"port\":\"Cash\",\"args\":[{amount}]}}\n",
        amount + 2
    )
}

/// The shortest of some runs, which is the one least disturbed.
pub fn best_of(runs: usize, mut work: impl FnMut()) -> Duration {
    let timed = |_| {
        let start = Instant::now();
        work();
        start.elapsed()
    };
    (0..runs).map(timed).min().unwrap()
}

pub fn percentile(samples: &[Duration], percent: usize) -> Duration {
    let mut sorted = samples.to_vec();
    sorted.sort();
    sorted[(sorted.len() - 1) * percent / 100]
}

pub fn ratio(left: Duration, right: Duration) -> f64 {
    left.as_secs_f64() / right.as_secs_f64()
}
