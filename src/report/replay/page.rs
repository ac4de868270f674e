//! A replay as one page that needs no other file, no network and no script.

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use super::chart::Chart;
use super::retention::{MAX_DIAGRAMS, RetainedLog, RetainedReplay, RetainedSession, facts};
use crate::executor::Review;
use crate::report::html::{Diagram, ResultClass, first_few, joined, line, rounded};
use crate::testcase::Verdict;
use crate::text::{Diagnostic, counted};
use crate::trace::Header;

/// The tag near the page's start by which a file is known to be a replay's.
pub(super) const MARK: &str = r#"<meta name="generator" content="tioco replay">"#;

/// The most sessions that the page lists, of those that did not pass.
const MAX_TROUBLED: usize = 200;
/// Up to this many sessions, the page lists those that passed too.
const MAX_WITH_PASSES: usize = 10;
const MAX_CHARTS: usize = 200;
/// How many of the sessions' sections start open.
const MAX_OPEN: usize = 10;

#[derive(Template)]
#[template(path = "page.html", config = "src/report/replay/askama.toml")]
struct Page {
    style: String,
    /// The SHA-256 of `style`, by which the page's content security policy allows that style sheet
    /// and no other.
    style_digest: String,
    title: String,
    standing: ResultClass,
    counts: Vec<(ResultClass, usize)>,
    /// "Session" or "Trace".
    noun: &'static str,
    extent: String,
    warnings: Vec<String>,
    rows: Vec<Row>,
    /// The sessions that are only counted, in words.
    unlisted: String,
    units: String,
    charts: Vec<Chart>,
    more_charts: usize,
    covered: Vec<String>,
    uncovered: Vec<String>,
}

struct Row {
    name: String,
    verdict: Verdict,
    standing: ResultClass,
    gist: String,
    place: String,
    steps: String,
    /// Empty for a plain PASS, which has no section.
    facts: Vec<(&'static str, Vec<String>)>,
    diagram: Option<Diagram>,
}

pub(super) fn page(kept: &RetainedReplay) -> Result<String, Diagnostic> {
    let troubled = kept.sessions.iter().filter(|it| it.standing() != ResultClass::Pass).count();
    // Of many sessions, a few that passed would say nothing.
    let has_many = kept.counts.values().sum::<usize>() > MAX_WITH_PASSES;
    let listed =
        if has_many { &kept.sessions[..troubled.min(MAX_TROUBLED)] } else { &kept.sessions };
    let unlisted = kept.unlisted(listed).into_iter().filter(|it| it.0 != ResultClass::Pass);
    let unlisted: Vec<_> = unlisted.map(|(it, count)| format!("{count} {}", it.name())).collect();

    let mut charts: Vec<Chart> =
        kept.delays.histograms.iter().map(|(deadline, it)| Chart::new(deadline, it)).collect();
    charts.sort_by_key(Chart::rank);
    let transitions = |wanted: bool| {
        let names = kept.coverage.iter().filter(|(_, is_covered)| **is_covered == wanted);
        names.map(|(name, _)| line(name, 80)).collect()
    };
    let warnings = kept.logs.iter().flat_map(|log| &log.warnings);
    // A browser takes the digest after it has dropped carriage returns.
    let styles = [include_str!("../html/templates/style.css"), include_str!("templates/style.css")];
    let style = styles.concat().replace('\r', "");
    let page = Page {
        style_digest: BASE64_STANDARD.encode(Sha256::digest(&style)),
        style,
        title: title(kept),
        standing: kept.counts.keys().next().copied().unwrap_or(ResultClass::Missing),
        counts: kept.counts.clone().into_iter().collect(),
        noun: if kept.is_split { "Session" } else { "Trace" },
        extent: extent(kept),
        warnings: first_few(warnings.map(|it| line(&joined(it), 600))),
        rows: listed
            .iter()
            .filter_map(|it| Some(Row::new(it, kept.logs.get(it.log)?, kept)))
            .collect(),
        unlisted: unlisted.join(", "),
        units: units(kept),
        more_charts: charts.split_off(charts.len().min(MAX_CHARTS)).len(),
        charts,
        covered: transitions(true),
        uncovered: transitions(false),
    };
    page.render().map_err(Diagnostic::new)
}

impl Page {
    fn has_relative_axis(&self) -> bool {
        self.charts.iter().any(|chart| chart.is_relative)
    }

    fn has_sections(&self) -> bool {
        self.rows.iter().any(|row| !row.facts.is_empty())
    }
}

impl Row {
    fn new(session: &RetainedSession, log: &RetainedLog, kept: &RetainedReplay) -> Self {
        let (outcome, standing) = (&session.outcome, session.standing());
        let is_plain = standing == ResultClass::Pass && outcome.warnings.is_empty();
        let facts =
            facts(session, log).into_iter().filter(|(_, lines)| !is_plain && !lines.is_empty());
        let header =
            Header { unit: log.unit, tolerance: log.tolerance.clone(), ..Header::default() };
        let review = Review::of_history(
            (header, &kept.ports),
            (&session.history, session.at, outcome),
            &|origin| session.places.get(&origin).map(|it| line(it, 32)),
        );
        Self {
            name: line(&session.name, 200),
            verdict: outcome.verdict,
            standing,
            gist: if standing == ResultClass::Pass {
                String::new()
            } else {
                line(&joined(&outcome.reason), 160)
            },
            place: session.place().map(|it| line(it, 60)).unwrap_or_default(),
            steps: counted(outcome.steps, "step"),
            facts: facts
                .map(|(label, it)| (label, first_few(it.iter().map(|it| line(it, 600)))))
                .collect(),
            diagram: (!review.events.is_empty()).then(|| Diagram::new(&review, outcome, &[])),
        }
    }
}

fn title(kept: &RetainedReplay) -> String {
    match &kept.logs[..] {
        [] => "No logs".to_owned(),
        [only] => line(&only.name, 120),
        [first, rest @ ..] => format!("{} and {} more", line(&first.name, 80), rest.len()),
    }
}

fn extent(kept: &RetainedReplay) -> String {
    let noun = if kept.is_split { "session" } else { "trace" };
    let mut facts = vec![counted(kept.counts.values().sum(), noun)];
    for noun in ["line", "packet"] {
        let logs = kept.logs.iter().filter(|it| it.noun == noun);
        let (judged, passed_over) =
            logs.fold((0, 0), |(a, b), it| (a + it.judged, b + it.passed_over));
        let said = format!("{} judged and {passed_over} passed over", counted(judged, noun));
        facts.extend((judged + passed_over > 0).then_some(said));
    }
    format!("{}, against {}", facts.join(", "), line(&kept.specification, 200))
}

fn units(kept: &RetainedReplay) -> String {
    let mut logs = kept.logs.iter().filter_map(|it| Some((it.unit?, &it.tolerance)));
    match logs.next().filter(|first| logs.all(|it| it == *first)) {
        Some((unit, tolerance)) => {
            format!(
                "in units of {}, tolerance {}",
                humantime::format_duration(unit),
                rounded(tolerance)
            )
        }
        None => "in model units".to_owned(),
    }
}
