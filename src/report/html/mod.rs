//! Results as one page that needs no other file, no network and no script.
//!
//! These modules work out what to show. The templates make all the markup, and escape all the text,
//! but for the drawing of a model, which [`crate::draw`] escapes.
//!
//! A `section` tells of one run, and `coverage` of one model. `evidence` judges a run's recording
//! again, to learn what was expected at each step. `diagram` draws that, from `lifelines`, a time
//! `axis` and each step's `window`s.

mod axis;
mod coverage;
mod diagram;
mod evidence;
mod lifelines;
mod parameters;
mod result_class;
mod section;
mod text;
mod window;

use std::path::Path;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use sha2::{Digest, Sha256};

use crate::campaign::Results;
use crate::text::{Diagnostic, counted};
pub(super) use axis::rounded;
use coverage::Coverage;
pub(super) use diagram::Diagram;
pub(super) use result_class::ResultClass;
use section::Section;
use text::complaint;
pub(super) use text::{first_few, joined, line};

/// The tag near the page's start by which a file is known to be ours.
pub(super) const MARK: &str = r#"<meta name="generator" content="tioco">"#;

/// How many runs the page tells of, the worst first. It counts them all.
const MAX_RUNS: usize = 1000;

#[derive(Template)]
#[template(path = "page.html", config = "src/report/html/askama.toml")]
struct Page {
    style: String,
    /// The SHA-256 of `style`, by which the page's content security policy allows that style sheet
    /// and no other.
    style_digest: String,
    title: String,
    /// The worst class of any result. It is never a pass while results are missing.
    standing: ResultClass,
    counts: Vec<(ResultClass, usize)>,
    extent: String,
    /// Why these are not all the results.
    gaps: Vec<String>,
    /// What the page leaves out, to stay small.
    omissions: Vec<String>,
    sections: Vec<Section>,
    models: Vec<Coverage>,
}

/// The page for a file in `folder`.
pub(super) fn page(results: &Results, folder: &Path) -> Result<String, Diagnostic> {
    let mut finished: Vec<_> =
        results.runs.iter().filter_map(|run| Some((run, run.finished.as_ref()?))).collect();
    finished.sort_by_key(|(run, _)| ResultClass::of_run(run));
    let unlisted = finished.split_off(finished.len().min(MAX_RUNS)).len();
    let evidence = evidence::gather(&finished, folder);
    let undrawn = evidence.iter().filter(|it| it.is_none()).count();
    let (models, unshown) = coverage::of_models(results, folder);
    let omissions = [
        (unlisted, "run", "counted but not listed"),
        (undrawn, "run", "listed without a diagram or stderr"),
        (unshown, "model", "not shown"),
    ];
    let omissions = omissions.into_iter().filter(|(count, ..)| *count > 0);

    let count = |kind| results.runs.iter().filter(|run| ResultClass::of_run(run) == kind).count();
    let counts: Vec<_> =
        ResultClass::ALL.into_iter().map(|it| (it, count(it))).filter(|it| it.1 > 0).collect();
    let is_whole = results.is_complete() && results.errors.is_empty() && !counts.is_empty();
    let standings = counts.iter().map(|it| it.0).chain((!is_whole).then_some(ResultClass::Missing));
    // A browser takes the digest after it has dropped carriage returns.
    let style = include_str!("templates/style.css").replace('\r', "");
    let sections = finished.iter().zip(evidence);
    let page = Page {
        style_digest: BASE64_STANDARD.encode(Sha256::digest(&style)),
        style,
        title: title(results),
        standing: standings.min().unwrap_or(ResultClass::Missing),
        counts,
        extent: extent(results),
        gaps: gaps(results, folder),
        omissions: omissions.map(|(n, noun, how)| format!("{} {how}", counted(n, noun))).collect(),
        sections: sections.map(|((run, it), seen)| Section::new(run, it, seen, folder)).collect(),
        models,
    };
    page.render().map_err(Diagnostic::new)
}

fn title(results: &Results) -> String {
    let mut suites: Vec<&str> = results.runs.iter().map(|run| run.suite.as_str()).collect();
    suites.sort_unstable();
    suites.dedup();
    match suites.len() {
        0 => "No runs".to_owned(),
        1..=3 => line(&suites.join(", "), 120),
        count => format!("{} and {} more", line(suites[0], 80), count - 1),
    }
}

fn extent(results: &Results) -> String {
    let finished = results.runs.iter().filter_map(|run| run.finished.as_ref());
    let attempts = finished.flat_map(|it| it.earlier.iter().chain([&it.last]));
    let first = attempts.filter_map(|it| it.started.parse::<jiff::Timestamp>().ok()).min();
    let from = first.map(|it| it.strftime(", from %Y-%m-%d %H:%M:%S UTC").to_string());
    counted(results.runs.len(), "run") + &from.unwrap_or_default()
}

fn gaps(results: &Results, folder: &Path) -> Vec<String> {
    let shards = results.missing_shards.iter();
    let shards =
        shards.map(|(of, shard)| format!("Shard {shard} of {} is missing.", line(of, 200)));
    let runs = results.missing_runs().map(|run| format!("{} has no result.", line(&run.name, 200)));
    let files =
        results.errors.iter().chain(&results.warnings).map(|it| complaint(it, folder).to_string());
    [first_few(shards), first_few(runs), first_few(files)].concat()
}
