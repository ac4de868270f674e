//! Campaigns: scenarios become a plan of named runs, which are scheduled and whose results are kept.

mod digest;
mod folder;
mod manifest;
mod plan;
mod results;
mod scenario;
mod schedule;
mod shard;
mod sources;
mod store;

pub(crate) use digest::run_seed;
pub(crate) use folder::{RunFolder, take_turn, write_atomically};
pub(crate) use plan::{Plan, Selection};
pub(crate) use results::{Attempt, Finished, Results, Run};
pub(crate) use scenario::{LogScenario, Overrides, Purpose, Scenario, Setup};
pub(crate) use schedule::{Event, Schedule};
pub(crate) use shard::Shard;
pub(crate) use sources::{SCENARIO_FILE, is_scenario, load, name_of_case};
pub(crate) use store::Store;
