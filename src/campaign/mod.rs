//! Campaigns: scenarios become a plan of named runs, which are scheduled and whose results are kept.

mod attempt;
mod digest;
mod folder;
mod manifest;
mod names;
mod plan;
mod results;
mod scenario;
mod schedule;
mod shard;
mod sources;
mod store;
mod versioned_json;
mod walk;
mod walk_folder;

pub(crate) use attempt::{Attempt, Finished};
pub(crate) use digest::run_seed;
pub(crate) use folder::{RunFolder, take_turn, write_atomically};
pub(crate) use names::{name_of_case, scenario_in};
pub(crate) use plan::{Plan, RunSelection};
pub(crate) use results::{Results, RunResult};
#[cfg(fuzzing)]
pub use scenario::read_log;
pub(crate) use scenario::{LogScenario, Overrides, Purpose, Setup, Test, use_own_executable};
pub use scenario::{Scenario, ScenarioLoader};
pub(crate) use schedule::{Schedule, ScheduleEvent};
pub(crate) use shard::Shard;
pub(crate) use sources::{is_scenario, load};
pub(crate) use store::CampaignStore;
pub(crate) use walk::{Walk, names_in};
pub(crate) use walk_folder::mark as mark_lone_walk;
