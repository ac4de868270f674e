//! An ATM and its bank, as services that speak one JSON object a line.
//!
//! The ATM is that of Fig. 1 in Bannour, Lapitre, Le Gall and Nguyen, "Symbolic Path-guided Test
//! Cases for Models with Data and Time". It shares no code with the tester, so that a mistake in
//! one cannot hide the same mistake in the other.

mod args;
mod bank;
mod bank_link;
mod fault;
mod journal;
mod machine;
mod message;
mod serve;
mod session;
mod stderr;
mod wire;

pub use args::{AtmArgs, BankArgs};
pub use fault::Fault;
pub use serve::{run_atm, run_bank};

/// The ATM's model in XLIA, for `tioco demo`. The services never read it.
///
/// Only this crate can embed the file, because Cargo packages no file from another crate's folder.
pub const MODEL: &str = include_str!("../atm.xlia");
