//! The text with which a results folder explains itself.

use std::collections::BTreeMap;
use std::path::Path;

use super::paths::relative;
use super::terminal;
use crate::campaign::{Results, RunResult};
use crate::text::printable;

/// The index's first line, by which a file is known to be ours.
pub(super) const MARK: &str = "Results of tioco";

const LEGEND: &str = "\
In the folder of each run:
  result.json     the verdict, its reason and the seed; there once the run has finished
  testcase.json   the test case; a walk or a goal has its model instead
  trace.jsonl     the events that were judged: `tioco replay testcase.json trace.jsonl`
  wire.log        every line on every link, with its time
  *.stderr        what each process printed
  short/          a short run that fails as the walk did
  attempt-N/      an INCONCLUSIVE attempt that was tried again

Beside those folders:
  *.campaign.json   the plan of a campaign or of a shard
  report.html       these results as one page, with a diagram of each run
  junit.xml         these results as JUnit XML
  earlier/          results that later runs of the same names displaced

This list dates from when a campaign last began or ended. `tioco report FOLDER` brings it up to
date, and `tioco run ... --resume` makes the runs that are missing.
";

/// The text for a file in `folder`.
pub(super) fn index(results: &Results, folder: &Path) -> String {
    let finished = results.runs.iter().filter_map(|run| run.finished.as_ref());
    let verdicts: Vec<_> = finished.map(|it| it.last.outcome.verdict).collect();
    let summary = terminal::summary(&verdicts, results.missing_runs().count());
    let mut text = format!("{MARK}\n\n{}\n\n", anstream::adapter::strip_str(&summary));

    let rows: Vec<_> = results.runs.iter().map(|run| row(run, folder)).collect();
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let (first, second) = (width(0), width(1).min(60));
    for [verdict, name, place] in &rows {
        text += format!("{verdict:first$}  {name:second$}  {place}").trim_end();
        text += "\n";
    }
    for (campaign, shard) in &results.missing_shards {
        text += &format!("Shard {shard} of {} is missing.\n", printable(campaign));
    }
    let models: BTreeMap<_, _> =
        results.runs.iter().filter_map(|run| Some((&run.suite, run.model.as_ref()?))).collect();
    for (suite, model) in models {
        let line = format!("The model of {suite} is {}", relative(model, folder).display());
        text += &format!("\n{}", printable(&line));
    }
    format!("{}\n\n{LEGEND}", text.trim_end())
}

fn row(run: &RunResult, folder: &Path) -> [String; 3] {
    let Some(finished) = &run.finished else {
        return ["missing".to_owned(), printable(&run.name), String::new()];
    };
    let place = relative(&finished.last.folder, folder);
    let place = printable(&format!("{}/", place.display()));
    [finished.last.outcome.verdict.to_string(), printable(&run.name), place]
}
