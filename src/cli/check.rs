//! `tioco check`: reads models, test cases and scenarios, and warns of what is suspect in them.

use std::path::{Path, PathBuf};

use clap::Args;

use super::input::scenario_in;
use super::options::{Common, Variables, hide};
use crate::campaign::{LogScenario, Overrides, Scenario, is_scenario};
use crate::judge;
use crate::model::{self, Model, Network};
use crate::report::Console;
use crate::testcase::TestCase;
use crate::text::{Diagnostic, SourceFile, Syntax, counted, printable};

const EXAMPLES: &str = "Examples:
  tioco check atm.xlia withdraw.json scenario.toml
  tioco check gate.xml --interface gate.trn";

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide(&["strict", "tm", "unit", "tolerance", "seed", "out", "json"]))]
pub(super) struct Arguments {
    /// Models, test cases and scenarios
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let (mut settable, mut are_all_read) = (Vec::new(), true);
    for file in &arguments.files {
        let mut warnings = Vec::new();
        let checked = check(&scenario_in(file), arguments, &mut warnings, &mut settable);
        are_all_read &= checked.is_ok();
        let tally = match warnings.len() {
            0 => String::new(),
            count => format!("; {}", counted(count, "warning")),
        };
        warnings.into_iter().for_each(|warning| console.warn(warning.in_file(file)));
        match checked {
            Ok((summary, details)) => {
                console.say(format_args!(
                    "ok  {}  {summary}{tally}",
                    printable(&file.to_string_lossy())
                ));
                details
                    .iter()
                    .for_each(|line| console.say(format_args!("    {}", printable(line))));
            }
            Err(error) => console.error(error),
        }
    }
    if are_all_read { arguments.variables.check_against(&settable) } else { Ok(()) }
}

/// Reads `file`, and returns a line that says what it holds, and any lines of detail. What is
/// suspect in it goes to `warnings`, and the names that `--set` may give values go to `settable`.
fn check(
    file: &Path,
    Arguments { common, variables, .. }: &Arguments,
    warnings: &mut Vec<Diagnostic>,
    settable: &mut Vec<String>,
) -> Result<(String, Vec<String>), Diagnostic> {
    let details = |model: &Model| model.uppaal.as_ref().map(|it| it.summary(&model.network));
    if is_scenario(file) {
        let overrides = Overrides {
            variables: variables.values(),
            interface: variables.interface()?,
            ..Overrides::default()
        };
        let for_logs = LogScenario::is_in(file).then(|| LogScenario::load(file, &overrides));
        if let Some(scenario) = for_logs.transpose()?.filter(|it| it.is_only_for_logs) {
            settable.extend(scenario.settable);
            warnings.extend(scenario.warnings.into_iter().chain(scenario.model.warnings()));
            let details = details(&scenario.model.model).unwrap_or_default();
            return Ok(("a scenario for logs".to_owned(), details));
        }
        let scenario = Scenario::load_with(file, &overrides)?;
        settable.extend(scenario.variables);
        warnings.extend(scenario.warnings);
        warnings.extend(scenario.model.iter().flat_map(|model| model.warnings()));
        let summary = format!("a scenario with {}", counted(scenario.purposes.len(), "purpose"));
        return Ok((summary, scenario.model.and_then(|it| details(&it.model)).unwrap_or_default()));
    }
    if model::is_model(file) {
        let text = model::read_text(file, |it| warnings.push(it))?;
        let model = Model::of_file(file, &text, &variables.values(), variables.interface()?)?;
        let model =
            model.with_uncontrollable(common.uncontrollable()).map_err(|it| it.in_file(file))?;
        warnings.extend(model.warnings());
        settable.extend(model.constant_names.iter().cloned());
        let Network { machines, locations, edges, ports, .. } = &*model.network;
        let machines = (machines.len() > 1).then(|| counted(machines.len(), "machine") + ", ");
        let summary = format!(
            "a model with {}{}, {} and {}",
            machines.unwrap_or_default(),
            counted(locations.len(), "state"),
            counted(edges.len(), "transition"),
            counted(ports.len(), "port"),
        );
        return Ok((summary, details(&model).unwrap_or_default()));
    }
    let case = SourceFile::load(file, Syntax::Json, TestCase::from_json, |it| warnings.push(it))?;
    warnings.extend(judge::lint(&case));
    let states = counted(case.states.len(), "state");
    let transitions = counted(case.transitions().count(), "transition");
    Ok((format!("a test case with {states} and {transitions}"), Vec::new()))
}
