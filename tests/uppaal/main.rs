//! UPPAAL models from the command line: their semantics, the lift, and the corpus of real ones.

mod commands;
#[path = "../common/mod.rs"]
mod common;
mod corpus;
mod lift;
mod semantics;
mod writer;
