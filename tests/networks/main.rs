//! Holds the judge of networks to two oracles that share no code with it.
//!
//! The first is a concrete interpreter. `generate` makes a random `network`, which `xlia` prints
//! and `interpreter` runs. `faults` spoils the execution, `recording` writes it as a tester would
//! have seen it, and `verdicts` and `walks` check what tioco says. The second oracle is a search
//! for a linearisation, in `register`.
//!
//! The large samples are ignored by default. To see their counts, run
//! `cargo test --release --test networks -- --ignored --nocapture`.

#[path = "../common/mod.rs"]
mod common;

mod faults;
mod generate;
mod interpreter;
mod network;
mod recording;
mod register;
mod verdicts;
mod walks;
mod xlia;
