//! Standard output and standard error.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use anstyle::AnsiColor;
use serde_json::json;

use super::record::ResultRecord;
use super::{status, terminal};
use crate::campaign::{Finished, Results};
use crate::testcase::Verdict;
use crate::text::{counted, printable};

/// How many missing runs or shards are named. A results folder's index has them all.
const NAMED: usize = 50;

/// Prints results as they come, and remembers their verdicts.
///
/// A command has one, and sets `json` before it prints. The exit code follows from `verdicts`,
/// `had_error` and `is_incomplete` alone, so whatever must affect it has to be noted there.
#[derive(Default)]
pub(crate) struct Console {
    /// Whether standard output is for JSON lines alone.
    pub(crate) json: bool,
    /// The verdicts so far. For a log that is split into sessions, each kind is there only once.
    pub(crate) verdicts: Vec<Verdict>,
    /// Whether an error was reported: some file could not be read or written.
    pub(crate) had_error: bool,
    /// Whether some run or shard has no result.
    pub(crate) is_incomplete: bool,
    warned: HashSet<String>,
    stdout_is_gone: bool,
}

impl Console {
    /// Prints one result, and notes its verdict.
    pub(crate) fn record(&mut self, record: &ResultRecord) {
        self.result(record, None);
    }

    /// The result of a campaign's run.
    pub(crate) fn run(&mut self, name: &str, finished: &Finished) {
        self.result(&ResultRecord::of_run(name, finished), Some(finished));
    }

    fn result(&mut self, record: &ResultRecord, run: Option<&Finished>) {
        let (outcome, earlier) = (&record.outcome, run.map_or(&[][..], |it| &it.earlier));
        self.verdicts.push(outcome.verdict);
        outcome.warnings.iter().for_each(|warning| self.warn_once(printable(warning)));
        if !self.json {
            let of_run = |it| terminal::describe_run(&record.name, it);
            return self.print(&run.map_or_else(|| terminal::describe(record, earlier), of_run));
        }
        let mut reason = outcome.explanation();
        if !earlier.is_empty() {
            let verdicts: Vec<_> = earlier.iter().map(|it| it.outcome.verdict.name()).collect();
            reason += &format!("; attempt {}, after {}", earlier.len() + 1, verdicts.join(", "));
        }
        let mut line = json!({
            "name": record.name,
            "verdict": outcome.verdict,
            "steps": outcome.steps,
            "reason": reason,
            "trace": record.trace.to_string_lossy(),
        });
        if !outcome.criteria.is_empty() {
            line["coverage"] = json!(outcome.criteria);
        }
        if outcome.restarts > 0 {
            line["restarts"] = outcome.restarts.into();
        }
        if let Some(short) = run.and_then(|it| it.last.short.as_ref()) {
            line["short"] = json!({"summary": short.summary, "command": short.command});
        }
        self.print(&format!("{line}\n"));
    }

    /// Sums up, if there was more than one result.
    pub(crate) fn summarise(&mut self) {
        if self.verdicts.len() > 1 {
            self.say(format_args!("\n{}", terminal::summary(&self.verdicts, 0)));
        }
    }

    /// Sums up a campaign, and names what it lacks.
    pub(crate) fn conclude(&mut self, results: &Results) {
        let shards =
            results.missing_shards.iter().map(|(of, shard)| format!("shard {shard} of {of}"));
        self.name_missing("shard", shards.collect());
        self.name_missing("run", results.missing_runs().map(|run| run.name.clone()).collect());
        self.is_incomplete |= !results.is_complete();
        if results.runs.len() > 1 {
            let finished = results.runs.iter().filter_map(|run| run.finished.as_ref());
            let verdicts: Vec<_> = finished.map(|it| it.last.outcome.verdict).collect();
            let summary = terminal::summary(&verdicts, results.missing_runs().count());
            self.say(format_args!("\n{summary}"));
        }
    }

    fn name_missing(&self, kind: &str, names: Vec<String>) {
        let shown = names.iter().take(NAMED).map(|name| format!("\n  {}", printable(name)));
        let list: String = shown.chain((names.len() > NAMED).then(|| "\n  …".into())).collect();
        if !names.is_empty() {
            self.warn(format_args!("{} missing:{list}", counted(names.len(), kind)));
        }
    }

    /// Says where the results that were in the way are now.
    pub(crate) fn set_aside(&self, place: &Path) {
        let place = printable(&place.to_string_lossy());
        self.note(format_args!("the earlier results are now in {place}"));
    }

    /// A line for people, which `--json` leaves out.
    pub(crate) fn say(&mut self, line: impl Display) {
        if !self.json {
            self.print(&format!("{line}\n"));
        }
    }

    /// Writes to standard output. A reader that has gone, such as `head`, is no error and changes
    /// no exit code.
    pub(crate) fn print(&mut self, text: &str) {
        if self.stdout_is_gone {
            return;
        }
        let mut stdout = anstream::stdout().lock();
        let write = || stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
        if let Err(error) = status::above(write) {
            self.stdout_is_gone = true;
            if error.kind() != ErrorKind::BrokenPipe {
                self.error(format_args!("cannot write to standard output: {error}"));
            }
        }
    }

    /// Prints an error on standard error, which makes the exit code 2.
    pub(crate) fn error(&mut self, message: impl Display) {
        self.had_error = true;
        remark("error", AnsiColor::Red, message).ok();
    }

    pub(crate) fn warn(&self, message: impl Display) {
        remark("warning", AnsiColor::Yellow, message).ok();
    }

    /// Prints a warning unless it has been printed before, since many runs give the same one.
    pub(super) fn warn_once(&mut self, message: String) {
        if self.warned.insert(message.clone()) {
            self.warn(message);
        }
    }

    pub(crate) fn point_to_report(&mut self, folder: &Path) {
        self.say(format_args!(
            "report    {}",
            printable(&folder.join("report.html").to_string_lossy())
        ));
    }

    /// A plain line on standard error, for a script to wait for.
    pub(crate) fn status(&self, line: impl Display) {
        status::above(|| writeln!(io::stderr(), "{line}")).ok();
    }

    pub(crate) fn note(&self, message: impl Display) {
        remark("note", AnsiColor::Cyan, message).ok();
    }
}

fn remark(label: &str, colour: AnsiColor, message: impl Display) -> io::Result<()> {
    let style = colour.on_default().bold();
    status::above(|| writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}"))
}
