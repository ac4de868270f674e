//! The cost of generating a test case for the ATM's cycle, as the purpose grows.

use std::time::{Duration, Instant};

use tioco::Model;

const ATM: &str = include_str!("../scenarios/atm/atm.xlia");
const CYCLE: [&str; 4] = ["tr1", "tr2", "tr3", "tr4"];
const RUNS: usize = 9;

/// From the model's text to the test case's: the time, and the bytes.
fn generate(length: usize) -> (Duration, usize) {
    let path: Vec<&str> = CYCLE.into_iter().cycle().take(length).collect();
    let start = Instant::now();
    let model = Model::from_xlia(ATM).and_then(|it| it.with_uncontrollable(["Auth"]));
    let named = model.and_then(|it| it.generate_path(&path)).expect("the cycle is a purpose");
    let bytes = named.case.to_json().len();
    (start.elapsed(), bytes)
}

fn main() {
    // The lengths take turns, so that a busy moment weighs on all of them.
    let lengths = [4, 100, 1000];
    let runs: Vec<_> = (0..RUNS).map(|_| lengths.map(generate)).collect();
    let medians = [0, 1, 2].map(|index| {
        let mut own: Vec<_> = runs.iter().map(|run| run[index]).collect();
        own.sort();
        own[RUNS / 2]
    });
    println!("transitions   time (ms)       bytes   (median of {RUNS} runs)");
    for (length, (time, bytes)) in lengths.iter().zip(medians) {
        println!("{length:>11} {:>11.1} {bytes:>11}", time.as_secs_f64() * 1000.0);
    }
    let [_, hundred, thousand] = medians;
    println!(
        "1,000 against 100: {:.1} times the time, {:.1} times the bytes (target: at most 15)",
        thousand.0.div_duration_f64(hundred.0),
        thousand.1 as f64 / hundred.1 as f64,
    );
}
