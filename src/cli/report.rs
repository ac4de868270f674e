//! `tioco report`: merges results folders, prints their verdicts, and writes their reports again.

use std::path::PathBuf;

use clap::Args;

use super::options::Untimed;
use crate::campaign::{Results, take_turn};
use crate::report::{Console, write_junit, write_reports};
use crate::text::Diagnostic;

const EXAMPLES: &str = "Examples:
  tioco report results
  tioco report shard-1 shard-2 --out merged --junit all.xml";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Results folders, or folders with results beneath them
    #[arg(value_name = "DIR", required = true)]
    folders: Vec<PathBuf>,
    /// The folder for the reports [default: DIR if there is one, else report]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the results here, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print one line of JSON for each result, and nothing else on stdout
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    _untimed: Untimed,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.json;
    let results = Results::load(&arguments.folders);
    results.errors.iter().for_each(|error| console.error(error));
    results.warnings.iter().for_each(|warning| console.warn(warning));
    if results.runs.is_empty() && console.had_error {
        return Ok(());
    }
    for run in &results.runs {
        run.finished.iter().for_each(|finished| console.run(&run.name, finished));
    }
    console.conclude(&results);
    arguments.junit.iter().try_for_each(|file| write_junit(&results, file))?;

    let out = match (&arguments.out, &arguments.folders[..]) {
        (Some(out), _) | (None, [out]) => out.clone(),
        _ => "report".into(),
    };
    match take_turn(&out).and_then(|_turn| write_reports(&results, &out, console)) {
        Ok(()) => console.point_to_report(&out),
        // Results that someone else owns can still be read.
        Err(error) if arguments.out.is_none() => {
            console.warn(error.note("--out names another folder"))
        }
        Err(error) => return Err(error),
    }
    Ok(())
}
