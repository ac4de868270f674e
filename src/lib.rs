//! A conformance tester for systems whose behaviour depends on data and time.

// A module uses only those listed above it.
mod text;

mod logic;

mod solver;

mod model;

mod testcase;

mod generate;

mod draw;

mod trace;

mod judge;

mod executor;

mod serve;

mod campaign;

mod report;

#[doc(hidden)]
pub mod cli;

#[cfg(fuzzing)]
pub use trace::fuzzing::read_trace;

pub use executor::{Outcome, Settings, Specification, System, Tolerance, replay, run};
pub use generate::{Cover, NamedCase, Unreached, Workflow};
pub use logic::{Number, ParseNumberError};
pub use model::Model;
pub use testcase::{TestCase, Verdict};
pub use text::Diagnostic;
