//! A conformance tester for systems whose behaviour depends on data and time.
//!
//! The shortest way in is a [`Scenario`], which names a model and says how to start the system and
//! how to speak to it:
//!
//! ```no_run
//! use tioco::{Scenario, Verdict, WalkOptions};
//!
//! # async fn test() -> Result<(), tioco::Diagnostic> {
//! let scenario = Scenario::load("scenarios/redis")?;
//! let outcome = scenario.walk(&WalkOptions::reach(["set", "expire", "miss"])).await;
//! assert_eq!(outcome.verdict(), Verdict::Pass, "{outcome}");
//! # Ok(())
//! # }
//! ```
//!
//! Without one, a [`Model`] gives a [`TestCase`]; either becomes a [`Specification`]; and [`run`],
//! [`walk`] or [`replay`] holds a live [`System`] or a recorded trace to that, for an [`Outcome`].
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

// Campaigns, logs and captures are mostly reached from the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// A module uses only those listed above it.
mod text;

mod logic;

mod solver;

mod symbolic;

mod model;

mod testcase;

mod planner;

mod generate;

#[cfg(feature = "cli")]
mod draw;

mod trace;

mod logs;

mod capture;

mod judge;

mod executor;

#[cfg(feature = "cli")]
mod serve;

mod campaign;

#[cfg(feature = "cli")]
mod mutate;

#[cfg(feature = "cli")]
mod report;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(fuzzing)]
pub use campaign::read_log;
#[cfg(fuzzing)]
pub use capture::fuzzing::read_capture;
#[cfg(fuzzing)]
pub use trace::fuzzing::read_trace;

pub use campaign::{Scenario, ScenarioLoader};
pub use executor::{
    Outcome, Settings, Specification, System, Tolerance, WalkOptions, replay, run, walk,
};
pub use generate::{Cover, NamedCase, Unreached, Workflow};
pub use judge::CoverageFigure;
pub use logic::{Number, ParseNumberError};
pub use model::Model;
pub use testcase::{TestCase, Verdict};
pub use text::Diagnostic;
pub use trace::Times;
