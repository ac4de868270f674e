//! Feeds the judge: from a live system on a real or a virtual clock, or from a trace.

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
