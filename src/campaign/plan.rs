//! The runs of a campaign: their names, their seeds and their shards.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, OnceLock};

use regex::Regex;

use super::digest::{fingerprint, run_seed};
use super::manifest::SourceRecord;
use super::scenario::{Overrides, Purpose};
use super::shard::Shard;
use super::sources::Suite;
use crate::executor::{Specification, Tolerance};
use crate::text::{Diagnostic, counted};

const MAX_RUNS: usize = 100_000;
/// How many names an error lists.
const LISTED: usize = 20;

/// Which runs to make.
pub(crate) struct RunSelection {
    /// A run stays if any of these matches in its name, or if there are none.
    pub(crate) filters: Vec<Regex>,
    pub(crate) shard: Shard,
}

/// Every run of a campaign, those of other shards too, in the order given.
///
/// Names are unique. Each shard makes the same plan from the same files, and so knows its part
/// without talking to the others. Opening the store to resume may still replace the seeds.
pub(crate) struct Plan {
    pub(super) name: String,
    pub(super) runs: Vec<PlannedRun>,
    pub(super) shard: Shard,
    /// For each suite that has a model: the suite's name, and the model's text.
    pub(super) models: Vec<(String, String)>,
    pub(super) sources: Vec<SourceRecord>,
    /// What the command line says that bears on a verdict.
    pub(super) options: BTreeMap<String, String>,
    /// The seed that the command line gave.
    pub(super) given_seed: Option<u64>,
}

/// One repeat of one purpose.
#[derive(Clone)]
pub(super) struct PlannedRun {
    pub(super) name: String,
    pub(super) suite: String,
    pub(super) subject: Arc<Subject>,
    /// The campaign's seed, or its scenario's.
    pub(super) seed: u64,
    /// The shard that makes it, counted from 1.
    pub(super) shard: usize,
    /// Whether it is the first run of a test case that was given alone.
    is_lone: bool,
}

/// What the repeats of a purpose share. The specification is built when a run first needs it.
pub(super) struct Subject {
    pub(super) purpose: Purpose,
    specification: OnceLock<Specification>,
}

impl Subject {
    pub(super) fn specification(&self) -> &Specification {
        self.specification.get_or_init(|| self.purpose.test.specification())
    }
}

impl PlannedRun {
    /// The seed of an attempt, counted from 1. A test case that is given alone takes the seed as it
    /// is, so that the seed shown with any result can be passed to `--seed`.
    pub(super) fn seed_of(&self, attempt: usize) -> u64 {
        if self.is_lone && attempt == 1 {
            self.seed
        } else {
            run_seed(self.seed, &self.name, attempt)
        }
    }
}

impl Plan {
    /// `seed` serves where neither the command line nor a scenario gives one.
    pub(crate) fn new(
        suites: Vec<Suite>,
        overrides: &Overrides,
        selection: &RunSelection,
        seed: u64,
    ) -> Result<Self, Diagnostic> {
        let purposes = || suites.iter().flat_map(|suite| &suite.purposes);
        match purposes().map(|purpose| purpose.repeat as usize).sum() {
            0 => return Err(Diagnostic::new("there is nothing to run")),
            1..=MAX_RUNS => {}
            _ => return Err(Diagnostic::new(format!("a campaign has at most {MAX_RUNS} runs"))),
        }
        let model = |suite: &Suite| Some((suite.name.clone(), suite.model.clone()?));
        let is_alone = suites.len() == 1;
        let mut plan = Self {
            name: if is_alone { suites[0].name.clone() } else { "all".to_owned() },
            models: suites.iter().filter_map(model).collect(),
            sources: suites.iter().flat_map(|suite| suite.sources.clone()).collect(),
            runs: suites.into_iter().flat_map(|suite| runs(suite, seed, is_alone)).collect(),
            shard: selection.shard,
            options: options(overrides),
            given_seed: overrides.seed,
        };
        plan.check_names()?;
        plan.filter(&selection.filters)?;
        let shards = plan.shard.deal(&plan.names());
        plan.runs.iter_mut().zip(shards).for_each(|(run, shard)| run.shard = shard);
        plan.models.retain(|(suite, _)| plan.runs.iter().any(|run| run.suite == *suite));
        Ok(plan)
    }

    pub(super) fn names(&self) -> Vec<&str> {
        self.runs.iter().map(|run| run.name.as_str()).collect()
    }

    /// The runs of this shard.
    pub(super) fn own_runs(&self) -> impl Iterator<Item = &PlannedRun> {
        self.runs.iter().filter(|run| run.shard == self.shard.index)
    }

    /// The names of this shard's runs.
    pub(crate) fn own_names(&self) -> impl Iterator<Item = &str> {
        self.own_runs().map(|run| run.name.as_str())
    }

    /// The campaign's identity, which is the same for all its shards, wherever they run and
    /// whatever their seeds.
    pub(super) fn id(&self) -> String {
        let mut parts = self.names();
        parts.extend(self.sources.iter().map(|source| source.digest.as_str()));
        parts.sort_unstable();
        fingerprint(parts)
    }

    /// The seed with which `--seed` repeats the run `name`, if that is not the run's own.
    pub(crate) fn seed_behind(&self, name: &str) -> Option<u64> {
        self.runs.iter().find(|run| run.name == name && !run.is_lone).map(|run| run.seed)
    }

    fn check_names(&self) -> Result<(), Diagnostic> {
        let mut seen = HashSet::new();
        match self.names().into_iter().find(|name| !seen.insert(*name)) {
            Some(name) => Err(Diagnostic::new(format!("two runs would be named `{name}`"))),
            None => Ok(()),
        }
    }

    fn filter(&mut self, filters: &[Regex]) -> Result<(), Diagnostic> {
        let names = self.names();
        if let Some(idle) = filters.iter().find(|it| !names.iter().any(|name| it.is_match(name))) {
            let count = counted(names.len(), "run");
            let error = Diagnostic::new(format!("--filter `{idle}` selects none of the {count}:"));
            let more = (names.len() > LISTED).then_some(&"…");
            return Err(names.iter().take(LISTED).chain(more).fold(error, Diagnostic::note));
        }
        self.runs
            .retain(|run| filters.is_empty() || filters.iter().any(|it| it.is_match(&run.name)));
        Ok(())
    }
}

/// The runs of a suite. They are named `suite/purpose`, then `suite/purpose#2`, so that a higher
/// `--repeat` renames nothing.
fn runs(suite: Suite, seed: u64, is_alone: bool) -> Vec<PlannedRun> {
    let mut runs = Vec::new();
    for purpose in suite.purposes {
        let is_bare = purpose.name.is_empty();
        let name =
            if is_bare { suite.name.clone() } else { format!("{}/{}", suite.name, purpose.name) };
        let subject = Arc::new(Subject { purpose, specification: OnceLock::new() });
        runs.extend((1..=subject.purpose.repeat).map(|number| PlannedRun {
            name: if number == 1 { name.clone() } else { format!("{name}#{number}") },
            suite: suite.name.clone(),
            subject: subject.clone(),
            seed: suite.seed.unwrap_or(seed),
            shard: 1,
            is_lone: is_alone && is_bare && number == 1,
        }));
    }
    runs
}

/// The options that bear on verdicts, as text by their flags, for the manifest.
fn options(overrides: &Overrides) -> BTreeMap<String, String> {
    let Overrides { settings, uncontrollable, variables, system, no_restart, .. } = overrides;
    let duration = |length| humantime::format_duration(length).to_string();
    let tolerance = settings.tolerance.as_ref().map(|tolerance| match tolerance {
        Tolerance::Units(units) => units.to_string(),
        Tolerance::Duration(length) => duration(*length),
    });
    let link = system.as_ref().map(|system| {
        let links = system.plan.links.iter().map(|it| format!("{:?}", it.transport));
        let commands = system.plan.processes.iter().map(|it| format!("{:?}", it.command));
        fingerprint(links.chain(commands))
    });
    let options = [
        ("--tm", settings.time_out.as_ref().map(ToString::to_string)),
        ("--unit", settings.unit.map(duration)),
        ("--tolerance", tolerance),
        ("--virtual-time", settings.virtual_time.then(String::new)),
        ("--uncontrollable", (!uncontrollable.is_empty()).then(|| uncontrollable.join(","))),
        ("--strict", settings.strict.then(String::new)),
        ("--no-restart", no_restart.then(String::new)),
        ("the link", link),
    ];
    let given = options.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
    let set = variables.iter().map(|(name, value)| (format!("--set {name}"), value.clone()));
    given.chain(set).collect()
}
