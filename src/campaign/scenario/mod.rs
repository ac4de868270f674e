//! Scenario files: what to test, and how to start and reach the system. See `docs/scenarios.md`.
//!
//! A file is read as a `document`, whose values know their places. `context` reads the keys at the
//! top, `wiring` the processes and links, and `model_file` the model. `load` then adds the
//! purposes, from `cases` and `walks`. For a replay, `log` does so in the place of `load`, with no
//! purposes.
//!
//! Ports, folders and seeds differ from run to run. So a type named `Declared…` keeps its
//! `placeholder`s, and its `fill` gives the value for one run, when `setup` asks for a system.
//! Everything is also filled once on loading, in a *trial scope*, so that a mistake is reported
//! before any process starts.

mod built_in;
mod capture;
mod cases;
mod context;
mod document;
mod event;
mod instance;
mod library;
mod link;
mod load;
mod log;
mod log_table;
mod mapping;
mod mapping_variables;
mod model_file;
mod overrides;
mod placeholder;
mod process;
mod purpose;
pub(super) mod setup;
mod tls;
mod transport;
mod walks;
mod wiring;

pub(crate) use built_in::use_own_executable;
pub use library::ScenarioLoader;
pub use load::Scenario;
pub(crate) use log::LogScenario;
#[cfg(fuzzing)]
pub use log::fuzzing::read_log;
pub(crate) use overrides::Overrides;
pub(crate) use purpose::{Purpose, Test};
pub(crate) use setup::Setup;
