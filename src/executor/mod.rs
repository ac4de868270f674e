//! Feeds the judge: from a live system on a real or a virtual clock, or from a trace.
//!
//! A [`Specification`], [`Settings`] and a [`System`] or a trace go in, and an [`Outcome`] comes
//! out. The judge has no clock and does no I/O, so both are here. A live run goes through:
//!
//! 1. `entry_points` and `walk`, which check the options and pick a strategy.
//! 2. `run`, which starts the judge's thread, the recording, and each `running_system` in turn.
//! 3. `driver`, which loops: it asks the strategy, acts on the `wire`, records, and judges. The
//!    wire is `real_time`, with its `link_names`, or `virtual_time`, or a `played_model`.
//! 4. `diagnosis`, which closes the links and adds what they know to the `outcome`.
//!
//! `replay` judges traces and logs instead. After a run, `review` replays its recording for a
//! report, and `shrink` looks for a shorter way to a walk's failure.

mod diagnosis;
mod driver;
mod entry_points;
mod link_names;
mod outcome;
mod played_model;
mod real_time;
pub(crate) mod replay;
mod review;
mod run;
mod running_system;
mod settings;
mod shrink;
mod specification;
mod system;
#[cfg(test)]
mod tests;
mod virtual_time;
mod walk;
mod wire;

pub use entry_points::{WalkOptions, run, walk};
pub use outcome::Outcome;
pub use replay::replay;
pub(crate) use replay::{Gauge, JudgedSession, Past, Summary};
pub(crate) use review::{Review, Reviewed, review};
pub(crate) use run::TRACE_FILE;
pub(crate) use settings::REAL_CLOCK_TOLERANCE;
pub use settings::{Settings, Tolerance};
pub(crate) use shrink::{Shrunk, script_of, shrink};
pub use specification::Specification;
pub use system::System;
pub(crate) use walk::{explore, repeat};
