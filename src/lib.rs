//! A conformance tester for systems whose behaviour depends on data and time.
//!
//! A [`Model`] gives a [`TestCase`]; either becomes a [`Specification`]; and [`run`] or [`replay`]
//! holds a live [`System`] or a recorded trace to that, for an [`Outcome`].
//!
//! ```no_run
//! use tioco::{Model, Settings, Specification, System, Verdict};
//!
//! # async fn test() -> Result<(), tioco::Diagnostic> {
//! let model = Model::load("atm.xlia")?.with_uncontrollable(["Auth"])?;
//! let case = model.generate_path(&["tr1", "tr2", "tr3", "tr4"])?.case;
//! let mut settings = Settings::default();
//! settings.time_out = Some(5.into());
//!
//! let system = System::tcp("127.0.0.1:7400");
//! let outcome = tioco::run(&Specification::from(&case), &system, &settings).await;
//! assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
//! # Ok(())
//! # }
//! ```

// A module uses only those listed above it.
mod text;

mod logic;

mod solver;

mod symbolic;

mod model;

mod testcase;

mod planner;

mod generate;

mod draw;

mod trace;

mod logs;

mod capture;

mod judge;

mod executor;

mod serve;

mod campaign;

mod mutate;

mod report;

#[doc(hidden)]
pub mod cli;

#[cfg(fuzzing)]
pub use campaign::read_log;
#[cfg(fuzzing)]
pub use capture::fuzzing::read_capture;
#[cfg(fuzzing)]
pub use trace::fuzzing::read_trace;

pub use executor::{Outcome, Settings, Specification, System, Tolerance, replay, run};
pub use generate::{Cover, NamedCase, Unreached, Workflow};
pub use logic::{Number, ParseNumberError};
pub use model::Model;
pub use testcase::{TestCase, Verdict};
pub use text::Diagnostic;
pub use trace::Times;
