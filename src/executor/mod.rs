//! Feeds the judge: from a live system on a real or a virtual clock, or from a trace.

mod driver;
mod outcome;
mod real;
mod replay;
mod run;
mod settings;
mod specification;
mod system;
mod virtual_time;
mod wire;

pub use outcome::Outcome;
pub use replay::replay;
pub(crate) use replay::replay_from;
pub(crate) use run::TRACE_FILE;
pub use run::run;
pub use settings::{Settings, Tolerance};
pub use specification::Specification;
pub use system::System;
