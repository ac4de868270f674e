//! One stream of results, to the terminal, to JSON and to report files.

mod console;
mod coverage_figures;
mod files;
mod html;
mod index;
mod junit;
mod mutants;
mod paths;
mod progress;
mod record;
mod replay;
mod sessions;
pub(crate) mod status;
mod terminal;

pub(crate) use console::Console;
pub(crate) use files::{write_junit, write_reports};
pub(crate) use mutants::MutantReport;
pub(crate) use progress::CampaignProgress;
pub(crate) use record::ResultRecord;
pub(crate) use replay::ReplayReport;
pub(crate) use sessions::SessionPrinter;
