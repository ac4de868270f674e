//! `tioco walk`: makes one walk in a folder of its own, and after a FAIL looks for a short one.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::input::{load_model, scenario_in};
use super::options::{Common, Link, Variables, parse_duration_above_zero};
use super::signals::block_on;
use super::walk_options::Walking;
use crate::campaign::{
    self, Attempt, Finished, Overrides, Results, RunFolder, Scenario, Setup, Walk, is_scenario,
    name_of_case, names_in,
};
use crate::executor::{self, Settings, Specification};
use crate::judge::WalkLimits;
use crate::logic::Number;
use crate::model::Model;
use crate::report::status::{self, Measure};
use crate::report::{Console, ResultRecord, write_junit};
use crate::text::{Diagnostic, printable, read_file};

const EXAMPLES: &str = "Examples:
  tioco walk atm.xlia --tcp 127.0.0.1:7400 --uncontrollable Auth --steps 200
  tioco walk scenarios/atm --duration 1h
  tioco walk scenarios/atm --reach tr5,tr4
  tioco walk atm.xlia --exec './atm --virtual' --virtual-time --until-covered

--tm is optional here: it is the longest single wait.";

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// A model, with a link; or a scenario that names one
    #[arg(value_name = "MODEL|SCENARIO.toml")]
    file: PathBuf,
    /// Stop after this many events
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(1..))]
    steps: Option<usize>,
    /// Stop after this much real time
    #[arg(long, value_name = "DURATION", value_parser = parse_duration_above_zero)]
    duration: Option<Duration>,
    /// Stop once nothing is left to cover that can be reached
    #[arg(long)]
    until_covered: bool,
    /// Take these transitions in this order, with any others between, and then stop. With no other
    /// limit it has 200 steps for that
    #[arg(long, value_name = "A,B,C", conflicts_with = "until_covered")]
    reach: Option<String>,
    /// Choose no stimuli, but send those of this recording again
    #[arg(long, value_name = "TRACE", conflicts_with_all = ["steps", "duration", "until_covered", "reach"])]
    stimuli: Option<PathBuf>,
    /// Also write the result here, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    walking: Walking,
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
    walk: Walk,
    settings: Settings,
    setup: Setup,
}

impl Arguments {
    /// If no option ends the walk, the model time for which its interface says it lasts.
    fn length_by_default(&self, model: &Model) -> Result<Option<Number>, Diagnostic> {
        let Self { steps, duration, until_covered, reach, stimuli, .. } = self;
        if steps.is_some()
            || duration.is_some()
            || *until_covered
            || reach.is_some()
            || stimuli.is_some()
        {
            return Ok(None);
        }
        let cause = "say when to stop, with --steps N, --duration DURATION or --until-covered";
        let unlimited = || Diagnostic::new(cause).note("or give a goal, with --reach A,B,C");
        model.walk_length().map(Some).ok_or_else(unlimited)
    }

    fn subject(&self, console: &Console) -> Result<Subject, Diagnostic> {
        let file = scenario_in(&self.file);
        let overrides = self.walking.overrides(&self.common, &self.link, &self.variables)?;
        let (name, model, text, settings, setup): (_, _, _, _, Setup) = if is_scenario(&file) {
            let Scenario { name, walked, settings, seed, walk, variables, warnings, .. } =
                Scenario::load_with(
                    &file,
                    &Overrides { skips_purposes: true, ..overrides.clone() },
                )?;
            overrides.check_variables(&variables)?;
            warnings.iter().for_each(|warning| console.warn(warning));
            let model =
                walked.ok_or_else(|| Diagnostic::new("a walk needs a `model`").in_file(&file))?;
            model.quick_warnings().for_each(|warning| console.warn(warning));
            let settings = Settings { seed: seed.unwrap_or(overrides.settings.seed), ..settings };
            (name, model.model, model.copy, settings, walk)
        } else {
            if overrides.purpose.is_some() {
                return Err(Diagnostic::new("--purpose goes with a scenario, and this is a model")
                    .in_file(&file));
            }
            let model = load_model(&file, &self.common, &self.variables, console)?;
            model.quick_warnings().into_iter().for_each(|it| console.warn(it.in_file(&file)));
            let text = model.text_with(&read_file(&file)?, &overrides.variables);
            (
                name_of_case(&file),
                model,
                text,
                overrides.settings.clone(),
                self.link.system()?.into(),
            )
        };
        let goal = self.reach.as_ref().map(|it| model.goal(&names_in(it))).transpose();
        let settings = Settings { unit: settings.unit.or(model.unit()), ..settings };
        let limits = WalkLimits {
            steps: self.steps,
            end: self.length_by_default(&model)?,
            until_covered: self.until_covered,
            goal: goal.map_err(|it| it.in_file(&file))?,
            may_restart: setup.can_restart && !overrides.no_restart,
            ..WalkLimits::default()
        };
        let walk = Walk {
            model,
            text,
            limits,
            duration: self.duration,
            shrinks: !overrides.no_shrink && self.stimuli.is_none(),
            invocation: overrides.invocation(&self.file, is_scenario(&file)),
        };
        Ok(Subject { name: format!("{name}-walk"), walk, settings, setup })
    }
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.common.json;
    let subject = arguments.subject(console)?;
    block_on(&subject.settings.cancel, walk(arguments, &subject, console))?
}

async fn walk(
    arguments: &Arguments,
    Subject { name, walk, settings, setup }: &Subject,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    // Read the stimuli first: their recording may be in the folder that is about to be set aside.
    let script =
        arguments.stimuli.as_ref().map(|it| executor::script_of(&walk.model, it, settings));
    let script = script.transpose()?;
    let folder = RunFolder::claim(&arguments.common.out(), name)?;
    folder.earlier.iter().for_each(|earlier| console.set_aside(earlier));
    walk.keep_model(&folder)?;
    campaign::mark_lone_walk(&folder, name)?;
    let junit = arguments.junit.as_deref();
    let publish = |junit: Option<_>| {
        junit.map_or(Ok(()), |it| write_junit(&Results::of_walk(&folder.path), it))
    };
    // Should we be killed, no report of an earlier walk may pass for this one's.
    publish(junit.filter(|it| it.is_file() || !it.exists()))?;

    let settings = Settings { folder: Some(folder.path.clone()), ..settings.clone() };
    let specification = Specification::from(&walk.model);
    status::show("walking", Measure::Events(settings.events_judged.clone()));
    let run = async {
        match script {
            Some(script) => {
                Ok(executor::repeat(&specification, &setup.system(&settings)?, &settings, script)
                    .await)
            }
            None => walk.run(&specification, setup, &settings).await,
        }
    };
    let mut finished = Finished::from(Attempt::timed(&folder.path, true, run).await?);
    console.record(&ResultRecord::of_run(name, &finished));
    finished.write(name)?;

    if finished.last.outcome.verdict.is_fail() && walk.shrinks {
        let settings = Settings { events_judged: Default::default(), ..settings };
        let doing = "looking for a short test case that fails too";
        status::show(doing, Measure::Events(settings.events_judged.clone()));
        match walk.shrink(setup, &settings, &folder).await {
            Ok(short) => {
                let [summary, command] = [&short.summary, &short.command].map(|it| printable(it));
                console.note(format_args!("{summary}\n  Run it with: {command}"));
                finished.last.short = Some(short);
                finished.write(name)?;
            }
            Err(cause) => {
                let cause = cause.map_or(String::new(), |it| printable(&format!(": {it}")));
                console.note(format_args!("no short test case was found that fails too{cause}"));
            }
        }
    }
    publish(junit)
}
