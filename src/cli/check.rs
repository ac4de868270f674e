//! `tioco check`

use std::path::{Path, PathBuf};

use clap::Args;

use super::input::{has_extension, load_model, scenario_in};
use super::options::{Common, hide};
use crate::campaign::{Overrides, Scenario, is_scenario};
use crate::judge;
use crate::report::Console;
use crate::testcase::TestCase;
use crate::text::{Diagnostic, counted, printable};

const EXAMPLES: &str = "Examples:
  tioco check atm.xlia withdraw.json scenario.toml";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide(&["tm", "unit", "tolerance", "seed", "out", "json"]))]
pub(super) struct Arguments {
    /// Models, test cases and scenarios
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    for file in &arguments.files {
        match check(file, &arguments.common) {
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
fn check(file: &Path, common: &Common) -> Result<(String, Vec<Diagnostic>), Diagnostic> {
    let file = &scenario_in(file);
    if is_scenario(file) {
        let Scenario { purposes, warnings, .. } = Scenario::load(file, &Overrides::default())?;
        return Ok((format!("a scenario with {}", counted(purposes.len(), "purpose")), warnings));
    }
    if has_extension(file, "xlia") {
        let model = load_model(file, common)?;
        let summary = format!(
            "a model with {}, {} and {}",
            counted(model.states.len(), "state"),
            counted(model.transitions.len(), "transition"),
            counted(model.ports.len(), "port"),
        );
        return Ok((summary, model.warnings()));
    }
    let case = TestCase::load(file)?;
    let states = counted(case.states.len(), "state");
    let transitions = counted(case.transitions().count(), "transition");
    Ok((format!("a test case with {states} and {transitions}"), judge::lint(&case)))
}
