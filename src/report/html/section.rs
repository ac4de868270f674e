//! What the page says of one run.

use std::path::Path;

use super::evidence::Evidence;
use super::result_class::ResultClass;
use super::text::{first_few, joined, line};
use crate::campaign::{Attempt, Finished, RunResult};
use crate::judge::CoverageFigure;
use crate::report::coverage_figures::listed;
use crate::report::paths::relative;
use crate::report::record::ResultRecord;
use crate::report::terminal::timing;
use crate::testcase::Verdict;
use crate::text::{counted, printable};

pub(super) struct Section {
    pub(super) name: String,
    pub(super) verdict: Verdict,
    pub(super) standing: ResultClass,
    pub(super) headline: String,
    /// For the table: why it did not pass.
    pub(super) gist: String,
    pub(super) duration: String,
    pub(super) facts: Vec<Fact>,
    /// What a walk has covered, by each criterion.
    pub(super) criteria: Vec<Criterion>,
    /// What a failed walk was shrunk to.
    pub(super) short: Vec<Fact>,
    /// Its diagram and its stderr, or `None` if those were left out.
    pub(super) evidence: Option<Evidence>,
}

pub(super) struct Fact {
    pub(super) label: &'static str,
    pub(super) lines: Vec<String>,
}

pub(super) struct Criterion {
    pub(super) name: String,
    pub(super) covered: usize,
    /// Without those that are proved to be unreachable.
    pub(super) total: usize,
    pub(super) unreachable: usize,
    pub(super) missed_names: String,
    pub(super) unreachable_names: String,
}

impl Criterion {
    fn new(figure: &CoverageFigure) -> Self {
        let CoverageFigure { covered, unreachable, .. } = *figure;
        let total = figure.total.saturating_sub(unreachable);
        Self {
            name: line(&figure.name, 40),
            covered,
            total,
            unreachable,
            missed_names: printable(&listed(
                &figure.missed_names,
                total.saturating_sub(covered),
                "; ",
            )),
            unreachable_names: printable(&listed(&figure.unreachable_names, unreachable, "; ")),
        }
    }
}

impl Section {
    pub(super) fn new(
        run: &RunResult,
        finished: &Finished,
        evidence: Option<Evidence>,
        folder: &Path,
    ) -> Self {
        let Attempt { outcome, milliseconds, started, short, .. } = &finished.last;
        let standing = ResultClass::of(outcome.verdict);
        let gist =
            if standing == ResultClass::Pass { String::new() } else { joined(&outcome.reason) };
        Self {
            name: line(&run.name, 200),
            verdict: outcome.verdict,
            standing,
            headline: match outcome.planned_steps.filter(|planned| *planned >= outcome.steps) {
                Some(planned) => format!("{} of {}", outcome.steps, counted(planned, "step")),
                None => counted(outcome.steps, "step"),
            },
            gist: line(&gist, 160),
            duration: match started.is_empty() && *milliseconds == 0 {
                true => String::new(),
                false => format!("{:.1} s", *milliseconds as f64 / 1000.0),
            },
            criteria: outcome
                .criteria
                .iter()
                .filter(|it| it.total > 0)
                .map(Criterion::new)
                .collect(),
            short: short
                .iter()
                .flat_map(|it| [("found", &it.summary), ("run it", &it.command)])
                .map(|(label, text)| Fact { label, lines: vec![line(text, 2000)] })
                .collect(),
            facts: facts(finished, folder),
            evidence,
        }
    }
}

fn facts(Finished { last, earlier }: &Finished, folder: &Path) -> Vec<Fact> {
    let outcome = &last.outcome;
    let place = relative(&last.folder, folder);
    let moved = Finished { last: Attempt { folder: place, ..last.clone() }, earlier: Vec::new() };
    let seed = outcome.seed.map(|seed| format!("seed {seed}"));
    let restarts = (outcome.restarts > 0).then(|| counted(outcome.restarts as usize, "restart"));
    let conditions: Vec<String> = seed.into_iter().chain(restarts).chain(timing(outcome)).collect();
    let attempt = |Attempt { outcome, folder: place, .. }: &Attempt| {
        let seed = outcome.seed.map_or_else(String::new, |seed| format!(", seed {seed}"));
        let (place, reason) = (relative(place, folder), line(&outcome.reason, 200));
        format!("{}{seed}, in {}: {reason}", outcome.verdict, place.display())
    };
    let facts = [
        ("reason", outcome.reason.lines().map(str::to_owned).collect()),
        ("observed", outcome.observed.iter().cloned().collect()),
        ("expected", outcome.expected.clone()),
        ("assumes", outcome.assumption.iter().cloned().collect()),
        ("details", vec![conditions.join(", ")]),
        ("warnings", outcome.warnings.clone()),
        ("earlier", earlier.iter().map(attempt).collect()),
    ];
    let fact = |(label, lines): (_, Vec<String>)| {
        let lines = lines.iter().filter(|it| !it.is_empty()).map(|it| line(it, 600));
        Fact { label, lines: first_few(lines) }
    };
    let replay = printable(&ResultRecord::of_run("", &moved).replay_command());
    let facts = facts.into_iter().map(fact).filter(|it| !it.lines.is_empty());
    facts.chain([Fact { label: "replay", lines: vec![replay] }]).collect()
}
