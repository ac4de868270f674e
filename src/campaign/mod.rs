//! Campaigns: scenarios become a plan of named runs, which are scheduled and whose results are kept.
//!
//! `tioco run` goes through the files in this order:
//!
//! - `sources` reads the paths on the command line into suites, by way of `scenario`.
//! - `plan` makes a run of each repeat of each purpose, with a name, a seed and a `shard`.
//! - `store` finds the campaign a place in the results folder, and writes its `manifest`.
//! - `schedule` makes the runs, each in a `folder` of its own, and stores each `attempt`. A run
//!   that the whole model judges is a `walk`.
//! - `results` reads the folders back for the reports.
//!
//! Reports are made from what is on disk, so a campaign that was sharded, killed or resumed is
//! reported like any other. A run with no stored result is missing, and never passes. Here a
//! *purpose* is anything that a scenario asks to test: a test case, a goal or a walk.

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
