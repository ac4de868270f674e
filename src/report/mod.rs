//! Results as people and scripts read them: on the terminal, as JSON lines, and in report files.
//!
//! Every command prints through one [`Console`], which also gathers what decides the exit code. A
//! campaign reaches it through `progress`, a log through `sessions`, and mutants through `mutants`.
//! `terminal` puts one result into words, and `status` draws the line below the results.
//!
//! `files` writes a campaign's `index`, `junit` and `html` from the results on disk, and `replay`
//! writes the reports of a replay. Each such file has a mark near its start, and a file without the
//! mark is the user's, and is left alone. Text from a model, a log or a system is escaped before it
//! is shown.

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
