//! `tioco check`

use std::path::{Path, PathBuf};

use clap::Args;

use super::input::Input;
use super::output::has_extension;
use crate::campaign::{Overrides, Scenario, is_scenario};
use crate::judge;
use crate::model::Model;
use crate::report::Console;
use crate::text::{Diagnostic, counted, printable};

const EXAMPLES: &str = "Examples:
  tioco check atm.xlia withdraw.json scenario.toml";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Models, test cases and scenarios
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    for file in &arguments.files {
        match check(file) {
            Ok((summary, warnings)) => {
                let tally = if warnings.is_empty() {
                    String::new()
                } else {
                    format!("; {}", counted(warnings.len(), "warning"))
                };
                warnings.into_iter().for_each(|warning| console.warn(warning.in_file(file)));
                console.say(format_args!(
                    "ok  {}  {summary}{tally}",
                    printable(&file.to_string_lossy())
                ));
            }
            Err(error) => console.error(error),
        }
    }
    Ok(())
}

/// What the file holds, and what is suspect in it.
fn check(file: &Path) -> Result<(String, Vec<Diagnostic>), Diagnostic> {
    if is_scenario(file) {
        let Scenario { purposes, warnings, .. } = Scenario::load(file, &Overrides::default())?;
        return Ok((format!("a scenario with {}", counted(purposes.len(), "purpose")), warnings));
    }
    if has_extension(file, "xlia") {
        let model = Model::load(file)?;
        let summary = format!(
            "a model with {}, {} and {}",
            counted(model.states.len(), "state"),
            counted(model.transitions.len(), "transition"),
            counted(model.ports.len(), "port"),
        );
        return Ok((summary, model.warnings()));
    }
    Ok(match Input::load(file)?.0 {
        Input::TestCase(case) => {
            let (states, transitions) = (
                counted(case.states.len(), "state"),
                counted(case.transitions().count(), "transition"),
            );
            (format!("a test case with {states} and {transitions}"), judge::lint(&case))
        }
    })
}
