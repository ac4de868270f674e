//! `tioco walk`

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;

use super::input::{load_model, scenario_in};
use super::options::{Common, Link, Variables, parse_duration_above_zero};
use super::signals::block_on;
use crate::campaign::{RunFolder, Scenario, Setup, is_scenario, name_of_case};
use crate::executor::{self, Settings, Shrunk, Specification, TRACE_FILE};
use crate::judge::Limits;
use crate::model::Model;
use crate::report::status::{self, Measure};
use crate::report::{Console, Record};
use crate::text::{Diagnostic, as_argument, command_line, counted, printable, read_file};

const EXAMPLES: &str = "Examples:
  tioco walk atm.xlia --tcp 127.0.0.1:7400 --uncontrollable Auth --steps 200
  tioco walk scenarios/atm --duration 1h
  tioco walk atm.xlia --exec './atm --virtual' --virtual-time --until-covered --steps 10000

--tm is optional here: it is the longest single wait.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A model, with a link; or a scenario that names one
    #[arg(value_name = "MODEL.xlia|SCENARIO.toml")]
    file: PathBuf,
    /// Stop after this many events
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    steps: Option<usize>,
    /// Stop after this much real time
    #[arg(long, value_name = "DURATION", value_parser = parse_duration_above_zero)]
    duration: Option<Duration>,
    /// Stop once every transition has been taken
    #[arg(long)]
    until_covered: bool,
    /// Choose no stimuli, but send those of this recording again
    #[arg(long, value_name = "TRACE", conflicts_with_all = ["steps", "duration", "until_covered"])]
    stimuli: Option<PathBuf>,
    /// After a FAIL, do not look for a short test case that fails too
    #[arg(long)]
    no_shrink: bool,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    link: Link,
    #[command(flatten)]
    common: Common,
}

/// What is walked, and against what.
struct Subject {
    name: String,
    model: Model,
    model_text: String,
    settings: Settings,
    setup: Setup,
}

impl Arguments {
    /// The shell command that runs `case` against the walk's system, with the TM and the seed given.
    fn command_to_run(&self, case: &Path, settings: &Settings) -> String {
        let mut words = vec![as_argument(case)];
        words.extend(self.link.flags());
        // Without a scenario, what is set is a constant, and the test case holds its value.
        if is_scenario(&scenario_in(&self.file)) {
            words.splice(..0, [as_argument(&self.file), "--case".into()]);
            words.extend(self.variables.flags());
        }
        words.extend(Common { tm: settings.time_out.clone(), ..self.common.clone() }.flags());
        words.extend(["--seed".into(), settings.seed.to_string()]);
        command_line("run", &words)
    }

    /// The shell command that sends the stimuli of `trace` to the walk's system. Its results go
    /// beside that recording, which would otherwise be set aside with the walk's.
    fn command_to_repeat(&self, trace: &Path, settings: &Settings) -> String {
        let mut words = vec![as_argument(&self.file), "--stimuli".into(), as_argument(trace)];
        words.extend(
            self.link.flags().into_iter().chain(self.variables.flags()).chain(self.common.flags()),
        );
        words.extend(["--seed".into(), settings.seed.to_string()]);
        words.extend(["--out".into(), as_argument(&trace.with_file_name("again"))]);
        command_line("walk", &words)
    }

    fn subject(&self, console: &Console) -> Result<Subject, Diagnostic> {
        let file = scenario_in(&self.file);
        let overrides = self.common.overrides(&self.link, &self.variables)?;
        if !is_scenario(&file) {
            let model = load_model(&file, &self.common, &self.variables, console)?;
            model.quick_warnings().into_iter().for_each(|it| console.warn(it.in_file(&file)));
            return Ok(Subject {
                name: name_of_case(&file),
                model_text: model.text_with(&read_file(&file)?, &overrides.variables),
                model,
                settings: overrides.settings,
                setup: self.link.system()?.into(),
            });
        }
        let Scenario { name, walked: model, settings, seed, walk, variables, warnings, .. } =
            Scenario::load(&file, &overrides)?;
        overrides.check_variables(&variables)?;
        warnings.iter().for_each(|warning| console.warn(warning));
        let model =
            model.ok_or_else(|| Diagnostic::new("a walk needs a `model`").in_file(&file))?;
        model.quick_warnings().for_each(|warning| console.warn(warning));
        let settings = Settings { seed: seed.unwrap_or(overrides.settings.seed), ..settings };
        Ok(Subject { name, model: model.model, model_text: model.copy, settings, setup: walk })
    }
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.common.json;
    let has_limit =
        arguments.steps.is_some() || arguments.duration.is_some() || arguments.until_covered;
    if !has_limit && arguments.stimuli.is_none() {
        let cause = "say when to stop, with --steps N, --duration DURATION or --until-covered";
        return Err(Diagnostic::new(cause));
    }
    let subject = arguments.subject(console)?;
    block_on(&subject.settings.cancel, walk(arguments, &subject, console))?
}

async fn walk(
    arguments: &Arguments,
    subject: &Subject,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let name = format!("{}-walk", subject.name);
    // The recording may be in the folder that is about to be set aside.
    let script = arguments
        .stimuli
        .as_ref()
        .map(|it| executor::script_of(&subject.model, it, &subject.settings));
    let script = script.transpose()?;
    let folder = RunFolder::claim(&arguments.common.out(), &name)?;
    folder.earlier.iter().for_each(|earlier| console.set_aside(earlier));
    let specification = folder.write("model.xlia", &subject.model_text)?;
    let settings = Settings { folder: Some(folder.path.clone()), ..subject.settings.clone() };
    let limits = Limits {
        steps: arguments.steps,
        until_covered: arguments.until_covered,
        ..Limits::default()
    };
    let prepared = Specification::from(&subject.model);
    let system = subject.setup.system(&settings)?;
    status::show("walking", Measure::Events(settings.events_judged.clone()));
    let outcome = match script {
        Some(script) => executor::repeat(&prepared, &system, &settings, script).await,
        None => executor::walk(&prepared, &system, &settings, limits, arguments.duration).await,
    };

    let record = Record {
        name,
        outcome,
        specification,
        trace: folder.path.join(TRACE_FILE),
        replay_flags: Vec::new(),
    };
    console.record(&record);
    if record.outcome.verdict.is_fail() && !arguments.no_shrink && arguments.stimuli.is_none() {
        shrink(arguments, subject, &folder, &record, console).await?;
    }
    Ok(())
}

async fn shrink(
    arguments: &Arguments,
    subject: &Subject,
    folder: &RunFolder,
    walked: &Record,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    let short = folder.within("short")?;
    let settings = Settings { folder: Some(short.path.clone()), ..subject.settings.clone() };
    let fresh = |it: &Settings| subject.setup.system(it);
    let settings = Settings { events_judged: Default::default(), ..settings };
    let doing = "looking for a short test case that fails too";
    status::show(doing, Measure::Events(settings.events_judged.clone()));
    let search = executor::shrink(&subject.model, &walked.trace, &settings, fresh).await;
    let Ok(Some(found)) = search else {
        std::fs::remove_dir_all(&short.path).ok();
        let cause = match search {
            _ if settings.cancel.is_cancelled() => ": the search was interrupted".to_owned(),
            Err(error) => format!(": {error}"),
            Ok(_) => String::new(),
        };
        console
            .note(format_args!("no short test case was found that fails too{}", printable(&cause)));
        return Ok(());
    };
    let found = match found {
        Shrunk::TestCase(found) => found,
        Shrunk::Run(run) => {
            let command = arguments.command_to_repeat(&short.path.join(TRACE_FILE), &settings);
            console.note(format_args!(
                "a run of {} fails too, at step {}: {}\n  Run it with: {}",
                if run.stimuli == 1 {
                    "1 stimulus".to_owned()
                } else {
                    format!("{} stimuli", run.stimuli)
                },
                run.outcome.steps,
                printable(&run.outcome.reason),
                printable(&command)
            ));
            return Ok(());
        }
    };
    let file = short.write("testcase.json", &found.case.to_json())?;
    let (steps, purpose) =
        (counted(found.case.purpose.len(), "step"), found.case.purpose.join(" "));
    console.note(format_args!(
        "a test case of {steps} fails too: {purpose}\n  Run it with: {}",
        printable(&arguments.command_to_run(&file, &found.settings))
    ));
    Ok(())
}
