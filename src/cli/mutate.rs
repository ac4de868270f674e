//! `tioco mutate`: plays each mutant of a model as a system, and reports those that the tests miss.

use std::path::{Path, PathBuf};

use clap::{Args, value_parser};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::input::{load_model, scenario_in};
use super::options::{Common, Link, Variables, hide};
use super::signals::interruptibly;
use crate::campaign::{Scenario, is_scenario};
use crate::executor::{Settings, Specification};
use crate::judge::WalkLimits;
use crate::model::Model;
use crate::mutate::{Method, Mutant, MutationAnalysis, MutationOptions, Trial};
use crate::report::status::{self, Measure};
use crate::report::{Console, MutantReport};
use crate::text::{Diagnostic, counted, read_file};

const EXAMPLES: &str = "Examples:
  tioco mutate atm.xlia --uncontrollable Auth
  tioco mutate scenarios/atm --sample 50
  tioco mutate atm.xlia --only 17 --seed 4 --out survivors

No system is started: each mutant is played in this process, in virtual time.

Exit codes: 0 every fault is caught; 1 some are missed; 2 bad usage, or a conforming mutant was failed;
3 some mutants are undecided; 4 some test ended in ERROR.";

const USUAL_WALKS: u32 = 5;
/// The TM of coverage test cases, if none is given. Waiting costs nothing in virtual time.
const LONG_TIME_OUT: i64 = 1_000_000;

#[derive(Args)]
#[command(after_help = EXAMPLES, mut_args = hide(&["unit"]))]
#[command(mut_arg("out", |it| it.help("Keep the recordings of each mutant in this folder")))]
pub(super) struct Arguments {
    /// A model, which is walked; or a scenario, whose purposes, goals and walks are run
    #[arg(value_name = "MODEL|SCENARIO.toml")]
    file: PathBuf,
    /// How many walks each mutant gets [default: 5; for a scenario, only its own]
    #[arg(long, value_name = "N")]
    walks: Option<u32>,
    /// The length of those walks, and of a scenario's walks that have no limit on their steps
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = value_parser!(u32).range(1..))]
    steps: u32,
    /// Also run the test cases that cover the model's transitions
    #[arg(long)]
    cover: bool,
    /// Run each test case and each of a scenario's purposes this many times
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    repeat: Option<u32>,
    /// Only the mutants with these numbers, each reported in full
    #[arg(long, value_name = "N,N", value_delimiter = ',', conflicts_with = "sample")]
    only: Vec<usize>,
    /// Only this many mutants, which the seed picks
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    sample: Option<u32>,
    /// Do not test the mutants that are proved to conform, which take the most time
    #[arg(long)]
    faults_only: bool,
    /// Print the mutants, and test nothing
    #[arg(long)]
    list: bool,
    /// How many mutants are tested at once [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    #[command(flatten)]
    variables: Variables,
    #[command(flatten)]
    common: Common,
}

/// The model whose mutants are made, and the tests that they get.
struct Subject {
    file: PathBuf,
    model: Model,
    text: String,
    trials: Vec<Trial>,
    seed: u64,
}

pub(super) fn execute(arguments: &Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.common.json;
    let Subject { file, model, text, trials, seed } = arguments.subject(console)?;
    if trials.is_empty() {
        return Err(Diagnostic::new("there is nothing to run: give --walks above 0, or --cover"));
    }
    let analysis = MutationAnalysis::new(&model, &text, trials);
    let picked = arguments.pick(analysis.mutants(), seed).map_err(|it| it.in_file(&file))?;
    if arguments.list {
        let mut report = MutantReport::new(console, &file, true);
        picked.iter().for_each(|mutant| report.list(mutant));
        return Ok(());
    }
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let options = MutationOptions {
        jobs: arguments.jobs.map_or_else(cores, usize::from),
        seed,
        faults_only: arguments.faults_only,
        out: arguments.common.out.clone(),
        cancel: Default::default(),
    };
    console.note(format_args!("testing {}, seed {seed}", counted(picked.len(), "mutant")));
    let mut report = MutantReport::new(console, &file, !arguments.only.is_empty());
    interruptibly(&options.cancel, || {
        status::show("testing the model itself", Measure::Time);
        analysis.check_original(&options).map_err(|it| it.in_file(&file))?;
        let mut done = 0;
        status::show("mutants", Measure::Runs(done, picked.len()));
        analysis.examine(&picked, &options, |finding| {
            report.add(&finding);
            done += 1;
            status::show("mutants", Measure::Runs(done, picked.len()));
        })
    })?;
    report.conclude(picked.len());
    if let Some(number) = report.first_survivor.filter(|_| options.out.is_none()) {
        let instead = if arguments.sample.is_some() { ", in place of --sample" } else { "" };
        console.say(format_args!(
            "For the recordings of one, add --seed {seed} --only {number} --out DIR{instead}"
        ));
    }
    Ok(())
}

impl Arguments {
    fn subject(&self, console: &Console) -> Result<Subject, Diagnostic> {
        let file = scenario_in(&self.file);
        let mut subject = match is_scenario(&file) {
            true => self.scenario(&file, console)?,
            false => {
                let model = load_model(&file, &self.common, &self.variables, console)?;
                let text = model.text_with(&read_file(&file)?, &self.variables.values());
                Subject { file, model, text, trials: Vec::new(), seed: self.common.settings().seed }
            }
        };
        let settings = self.common.settings();
        let walks = self.walks.unwrap_or(if subject.trials.is_empty() { USUAL_WALKS } else { 0 });
        let trial = |name, method, repeat: u32, settings: &Settings| Trial {
            name,
            varied: None,
            method,
            settings: settings.clone(),
            repeat: repeat as usize,
        };
        if self.cover {
            let time_out = settings.time_out.clone().or(Some(LONG_TIME_OUT.into()));
            let settings = Settings { time_out, ..settings.clone() };
            subject.trials.extend(subject.model.generate_cover().cases.into_iter().map(|it| {
                let method = Method::Case(Specification::from(&it.case));
                trial(format!("cover/{}", it.name), method, self.repeat.unwrap_or(1), &settings)
            }));
        }
        let limits = WalkLimits {
            steps: Some(self.steps as usize),
            may_restart: true,
            ..WalkLimits::default()
        };
        subject.trials.extend(
            (walks > 0).then(|| trial("walk".into(), Method::Walk(limits), walks, &settings)),
        );
        Ok(subject)
    }

    fn scenario(&self, file: &Path, console: &Console) -> Result<Subject, Diagnostic> {
        let mut overrides = self.common.overrides(&Link::default(), &self.variables)?;
        overrides.repeat = self.repeat;
        let scenario = Scenario::load_with(file, &overrides)?;
        overrides.check_variables(&scenario.variables)?;
        scenario.warnings.iter().for_each(|warning| console.warn(warning));
        let lacks =
            || Diagnostic::new("mutants are made from a `model`, and this scenario has none");
        let model = scenario.model.ok_or_else(|| lacks().in_file(file))?;
        let trial = |purpose| Trial::of(purpose, self.steps as usize, &overrides.settings);
        Ok(Subject {
            file: model.path,
            model: model.model,
            text: model.copy,
            trials: scenario.purposes.into_iter().map(trial).collect(),
            seed: scenario.seed.unwrap_or(overrides.settings.seed),
        })
    }

    fn pick<'a>(&self, all: &'a [Mutant], seed: u64) -> Result<Vec<&'a Mutant>, Diagnostic> {
        if all.is_empty() {
            return Err(Diagnostic::new("this model has nothing to mutate"));
        }
        if let Some(stray) = self.only.iter().find(|it| !(1..=all.len()).contains(*it)) {
            let cause = format!(
                "--only names mutant {stray}, but they are numbered from 1 to {}",
                all.len()
            );
            return Err(Diagnostic::new(cause).note("--list prints them"));
        }
        let is_picked = |it: &&Mutant| self.only.is_empty() || self.only.contains(&it.number);
        let mut picked: Vec<&Mutant> = all.iter().filter(is_picked).collect();
        if let Some(count) = self.sample {
            picked.shuffle(&mut rand_pcg::Pcg64::seed_from_u64(seed));
            picked.truncate(count as usize);
            picked.sort_by_key(|it| it.number);
        }
        Ok(picked)
    }
}
