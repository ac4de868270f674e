//! `tioco run`: plans a campaign, makes its runs, and writes its reports.

use std::path::{Path, PathBuf};

use clap::{Args, value_parser};
use regex::Regex;

use super::options::{Common, Link, Variables};
use super::signals::block_on;
use super::walk_options::Walking;
use crate::campaign::{
    self, CampaignStore, Overrides, Plan, Results, RunSelection, Schedule, Shard,
};
use crate::report::status::{self, Measure};
use crate::report::{CampaignProgress, Console, write_junit, write_reports};
use crate::solver::Budget;
use crate::text::{Diagnostic, printable};

const EXAMPLES: &str = "Examples:
  tioco run scenarios/atm --junit atm.xml
  tioco run scenarios/atm --set fault=wrong-cash --fail-fast
  tioco run scenarios --shard 1/4 --out results/1
  tioco run withdraw.json --tcp 127.0.0.1:7400 --tm 5
  tioco run withdraw.json --exec './atm --stdio' --ready '^ready' --tm 5 --unit 100ms";

/// The most runs at once by default. Runs mostly wait, but each needs a core as soon as its event
/// comes.
const MAX_USUAL_JOBS: usize = 8;

#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Arguments {
    /// Scenario files; folders, for every scenario.toml beneath them; or test cases, with a link
    #[arg(value_name = "SCENARIO.toml|DIR|CASE.json", required = true)]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    campaign: Campaign,
    #[command(flatten)]
    link: Link,
    #[command(flatten)]
    common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Campaign")]
struct Campaign {
    /// How many runs go at once [default: one for each core, at most 8]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Only the runs whose names match; may be given several times
    #[arg(long, value_name = "REGEX")]
    filter: Vec<Regex>,
    /// Run this test case in the place of a scenario's purposes, against the system of its walks
    #[arg(long, value_name = "CASE.json")]
    case: Option<PathBuf>,
    /// Run each purpose this many times, with different seeds
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    repeat: Option<u32>,
    /// Try an INCONCLUSIVE run again, with a new seed, up to this many times
    #[arg(long, value_name = "N")]
    retries: Option<u32>,
    /// Start no more runs after a FAIL
    #[arg(long)]
    fail_fast: bool,
    /// Only part I of N, counted from 1; `tioco report` merges the parts
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Keep the finished runs in the results folder, and make only the others
    #[arg(long)]
    resume: bool,
    /// Also write this campaign's results here, as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print the names of the runs, and start nothing
    #[arg(long, conflicts_with = "json")]
    list: bool,
    #[command(flatten)]
    walking: Walking,
    #[command(flatten)]
    variables: Variables,
}

pub(super) fn execute(arguments: Arguments, console: &mut Console) -> Result<(), Diagnostic> {
    console.json = arguments.common.json;
    let Some(mut plan) = plan(&arguments, console)? else { return Ok(()) };
    let Arguments { campaign, common, .. } = &arguments;
    if campaign.list {
        plan.own_names().for_each(|name| console.say(printable(name)));
        return Ok(());
    }
    let out = common.out();
    let store = CampaignStore::open(&out, &mut plan, campaign.resume)?;
    store.earlier.iter().for_each(|place| console.set_aside(place));
    // Should we be killed, no report of an earlier campaign may pass for this one's.
    let junit = campaign.junit.as_deref();
    publish(&store.results(), &out, junit.filter(|it| it.is_file() || !it.exists()), console)?;

    let schedule = schedule(campaign);
    let mut progress = CampaignProgress::new(console, plan.own_names().collect());
    block_on(&schedule.cancel, schedule.run(&plan, &store, |event| progress.show(event)))?;
    progress.finish();

    let results = store.results();
    console.conclude(&results);
    advise(&plan, &results, &arguments, console);
    let _budget = Budget::open(&schedule.cancel, None);
    publish(&results, &out, junit, console)
}

/// Reads and checks every file. It gives no plan if it has reported some as wrong.
fn plan(arguments: &Arguments, console: &mut Console) -> Result<Option<Plan>, Diagnostic> {
    let Arguments { paths, campaign, link, common } = arguments;
    let overrides = Overrides {
        case: campaign.case.clone(),
        repeat: campaign.repeat,
        retries: campaign.retries,
        ..campaign.walking.overrides(common, link, &campaign.variables)?
    };
    if overrides.purpose.is_some() && overrides.case.is_none() {
        return Err(Diagnostic::new("--purpose goes with --case")
            .note("--filter selects runs by their names"));
    }
    let suites = match campaign::load(paths, &overrides) {
        Ok(suites) => suites,
        Err(errors) => {
            errors.into_iter().for_each(|error| console.error(error));
            return Ok(None);
        }
    };
    for suite in &suites {
        suite.warnings.iter().for_each(|warning| console.warn(warning));
        suite.purposes.iter().try_for_each(|purpose| common.check_against(purpose.test.ports()))?;
    }
    let selection = RunSelection {
        filters: campaign.filter.clone(),
        shard: campaign.shard.unwrap_or(Shard::WHOLE),
    };
    Plan::new(suites, &overrides, &selection, common.settings().seed).map(Some)
}

fn schedule(campaign: &Campaign) -> Schedule {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    Schedule {
        jobs: campaign.jobs.map_or(cores.min(MAX_USUAL_JOBS), usize::from),
        fail_fast: campaign.fail_fast,
        cancel: Default::default(),
    }
}

/// Writes the reports. Those in the folder `out` cover every campaign in it, and the file `junit`
/// only this campaign's `results`.
fn publish(
    results: &Results,
    out: &Path,
    junit: Option<&Path>,
    console: &mut Console,
) -> Result<(), Diagnostic> {
    status::show("writing the reports", Measure::Time);
    let _turn = campaign::take_turn(out)?;
    write_reports(&Results::load(&[out.to_owned()]), out, console)?;
    junit.map_or(Ok(()), |file| write_junit(results, file))
}

/// Says where the results are, and what to do about those that are not PASS.
fn advise(plan: &Plan, results: &Results, arguments: &Arguments, console: &mut Console) {
    let Arguments { campaign, common, .. } = arguments;
    if results.runs.is_empty() {
        console.note("this shard has no runs: the campaign has fewer runs than shards");
    }
    if results.runs.len() > 1 {
        console.point_to_report(&common.out());
    }
    let mut failed = results
        .runs
        .iter()
        .filter(|run| run.finished.as_ref().is_some_and(|it| it.last.outcome.verdict.is_fail()));
    if let Some(run) = failed.next()
        && let Some(seed) = plan.seed_behind(&run.name)
    {
        let exactly =
            format!("^{}$", regex::escape(&run.name).replace(r"\-", "-").replace(r"\#", "#"));
        let filter = printable(&shlex::try_quote(&exactly).unwrap_or_default());
        let is_part = campaign.shard.is_some() || campaign.resume || !campaign.filter.is_empty();
        let instead = if is_part { ", in place of any --filter, --shard or --resume" } else { "" };
        console.say(format_args!("again     add --seed {seed} --filter {filter}{instead}"));
    }
    if !results.is_complete() {
        console.say("the rest  add --resume");
    }
}
