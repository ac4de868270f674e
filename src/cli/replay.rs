//! `tioco replay`

use std::collections::HashMap;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use clap::Args;

use super::input::{SETTLED, has_extension, load_model, read_case};
use super::options::{Common, Variables};
use crate::campaign::is_scenario;
use crate::executor::{self, Outcome, Settings, Specification};
use crate::report::status::{self, Measure};
use crate::report::{Console, Record};
use crate::text::Diagnostic;
use crate::trace::Times;

const EXAMPLES: &str = "Examples:
  tioco replay results/withdraw/testcase.json results/withdraw/trace.jsonl
  tioco replay withdraw.json logs/*.jsonl --tm 5 --tolerance 0.01
  tioco replay atm.xlia day.csv --uncontrollable Auth --keep-going";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A test case, or a whole model
    #[arg(value_name = "CASE.json|MODEL.xlia")]
    specification: PathBuf,
    /// The traces; - is standard input
    #[arg(value_name = "TRACE", required = true)]
    traces: Vec<PathBuf>,
    /// With a model: find its state again after a violation, and report later ones too
    #[arg(long)]
    keep_going: bool,
    /// What a time that is a number counts: model, epoch-s, epoch-ms, epoch-us or epoch-ns
    /// [default: told from its size]
    #[arg(long, value_name = "KIND")]
    times: Option<Times>,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    common: Common,
}

pub(super) fn execute(arguments: Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    let Arguments { specification: path, traces, keep_going, times, variables, common } = arguments;
    console.json = common.json;
    let specification = if has_extension(&path, "xlia") || is_scenario(&path) {
        Specification::from(&load_model(&path, &common, &variables, console)?)
    } else if keep_going {
        return Err(Diagnostic::new("--keep-going needs a model: a test case ends at its verdict"));
    } else {
        let case =
            read_case(&path, console).map_err(|error| match has_extension(&path, "json") {
                true => error,
                false => error.note("a test case or a model comes first, and then the traces"),
            })?;
        common.check_against(&case.ports)?;
        variables.check_against(&[]).map_err(|it| it.note(SETTLED))?;
        Specification::from(&case)
    };
    let settings = Settings { keep_going, times, ..common.settings() };
    let mut replay_flags = common.flags();
    replay_flags.extend(variables.flags());
    replay_flags.extend(times.map(|times| format!("--times={times}")));

    let mut seen = HashMap::new();
    for trace in traces {
        let settings = Settings { events_judged: Default::default(), ..settings.clone() };
        let measure = Measure::Events(settings.events_judged.clone());
        status::show(format!("judging {}", trace.display()), measure);
        if trace == Path::new("-") && std::io::stdin().is_terminal() {
            // The line would be drawn over what the user types.
            status::hide();
        }
        let judged = match trace == Path::new("-") {
            true => executor::replay::replay_from(
                &specification,
                Box::new(std::io::stdin()),
                Path::new("standard input"),
                &settings,
            ),
            false => executor::replay(&specification, &trace, &settings),
        };
        let outcome = match judged {
            Ok(outcome) => outcome,
            Err(error) => {
                console.error(&error);
                // Scripts count on one line for each trace.
                if !console.json {
                    continue;
                }
                Outcome::error(error)
            }
        };
        let name = match seen.entry(trace.clone()).and_modify(|count| *count += 1).or_insert(1) {
            1 => trace.display().to_string(),
            count => format!("{} ({count})", trace.display()),
        };
        console.record(&Record {
            name,
            outcome,
            specification: path.clone(),
            trace,
            replay_flags: replay_flags.clone(),
        });
    }
    console.summarise();
    Ok(())
}
