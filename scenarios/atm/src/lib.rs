//! An ATM and its bank, as services that speak one JSON object a line.
//!
//! The ATM is that of Fig. 1 in Bannour, Lapitre, Le Gall and Nguyen, "Symbolic Path-guided Test
//! Cases for Models with Data and Time". It shares no code with the tester, so that a mistake in
//! one cannot hide the same mistake in the other.
//!
//! The ATM (`machine`) and the `bank` are state machines with no I/O. `serve` gives each connection
//! a thread. For the ATM that runs a `session`, which joins the machine to its client's `wire`, to
//! a `bank_link` and to a `journal`. Names such as `tr4` and `q2` are those in `atm.xlia`.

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
