//! The results of one log on the console: its sessions, and how much of it was judged.

use std::fmt::Write;
use std::mem::take;
use std::path::PathBuf;

use serde_json::json;

use super::console::Console;
use super::record::ResultRecord;
use super::terminal;
use crate::executor::replay::{ReplayNews, ReplayOptions};
use crate::executor::{JudgedSession, Outcome, Summary};
use crate::logs::RecordOrigin;
use crate::testcase::Verdict;
use crate::text::{Diagnostic, command_line, counted, printable, shortened};

/// How many sessions that did not pass are shown, and how many errors.
const SHOWN: usize = 10;

/// Prints the results of one log. With `--json`, `--only` or `--follow`, sessions are printed as
/// they come; otherwise only the worst are kept, and shown at the end.
///
/// Call [`SessionPrinter::begin`] once the log is open, [`SessionPrinter::print`] with what is
/// found, and then [`SessionPrinter::conclude`] or, after an error, [`SessionPrinter::refuse`].
pub(crate) struct SessionPrinter {
    name: String,
    /// The first file, as it was given.
    trace: PathBuf,
    /// The arguments with which `tioco replay` judges the log again, if it can.
    arguments: Option<Vec<String>>,
    /// Whether to say how much was judged. Of a plain trace that is all of it.
    pub(crate) shows_counts: bool,
    files: Vec<PathBuf>,
    /// The files from this index on are packet captures.
    first_capture: usize,
    is_split: bool,
    follows: bool,
    /// Whether a PASS is shown too.
    shows_all: bool,
    /// The worst sessions so far, which are shown at the end.
    worst: Vec<JudgedSession>,
    /// The one session of a log that is not split.
    whole: Option<JudgedSession>,
    errors: usize,
    /// How many sessions failed at their first event, which suggests that the log starts late. It
    /// is `None` with `--midway`, where they may begin in any state.
    faulted_at_once: Option<usize>,
}

/// The order in which sessions are shown: the worst verdict first, and then the earliest.
fn rank(session: &JudgedSession) -> (u8, RecordOrigin) {
    let gravity = match session.outcome.verdict {
        verdict if verdict.is_fail() => 0,
        Verdict::Error => 1,
        Verdict::Pass => 3,
        _ => 2,
    };
    (gravity, session.first)
}

fn row(label: &str, value: &str) -> String {
    format!("  {label:<8}  {}\n", printable(value))
}

impl SessionPrinter {
    pub(crate) fn new(
        (name, paths): (&str, &[PathBuf]),
        arguments: Option<Vec<String>>,
        options: &ReplayOptions,
    ) -> Self {
        Self {
            name: name.to_owned(),
            trace: paths[0].clone(),
            arguments,
            shows_counts: false,
            files: paths.to_vec(),
            first_capture: paths.len(),
            is_split: options.is_split,
            follows: options.follows,
            shows_all: options.only.is_some(),
            worst: Vec::new(),
            whole: None,
            errors: 0,
            faulted_at_once: (!options.midway).then_some(0),
        }
    }

    /// The `files` from `first_capture` on have packets, and the others lines.
    pub(crate) fn begin(&mut self, (files, first_capture): (&[PathBuf], usize), is_split: bool) {
        self.shows_counts |= first_capture < files.len();
        (self.files, self.first_capture, self.is_split) = (files.to_vec(), first_capture, is_split);
    }

    pub(crate) fn name_of(&self, session: &JudgedSession) -> String {
        session.key.as_ref().map_or_else(|| self.name.clone(), |key| shortened(key, 200))
    }

    /// The command that judges the log again, or only one session of it.
    pub(crate) fn command(&self, key: Option<&str>) -> Option<String> {
        let only = match key.filter(|it| it.len() <= 200) {
            Some(key) if key.starts_with('-') => vec![format!("--only={key}")],
            Some(key) => vec!["--only".to_owned(), key.to_owned()],
            None => Vec::new(),
        };
        Some(command_line("replay", self.arguments.as_ref()?.iter().chain(&only)))
    }

    /// `line 7`, or `packet 7 of b.pcap`.
    pub(super) fn place(&self, RecordOrigin { file, number }: RecordOrigin) -> String {
        let noun = if file < self.first_capture { "line" } else { "packet" };
        match &self.files[..] {
            [_] => format!("{noun} {number}"),
            files => format!("{noun} {number} of {}", files[file].display()),
        }
    }

    /// Whether a bare line number says where something is.
    fn has_plain_lines(&self) -> bool {
        self.files.len() == 1 && self.first_capture == 1
    }

    pub(crate) fn print(&mut self, found: Vec<ReplayNews>, console: &mut Console) {
        let mut text = String::new();
        for found in found {
            let session = match found {
                ReplayNews::Session(session) => *session,
                ReplayNews::Error(error) => {
                    self.errors += 1;
                    (self.errors <= SHOWN).then(|| console.error(error));
                    continue;
                }
            };
            let verdict = session.outcome.verdict;
            let is_at_once = session.key.is_some()
                && session.at == Some(session.first)
                && session.outcome.steps == 1;
            self.faulted_at_once =
                self.faulted_at_once.map(|it| it + usize::from(is_at_once && verdict.is_fail()));
            if session.key.is_none() || !console.verdicts.contains(&verdict) {
                console.verdicts.push(verdict);
            }
            session.outcome.warnings.iter().for_each(|it| console.warn_once(printable(it)));
            if session.key.is_none() && (!self.follows || verdict == Verdict::Pass) {
                self.whole = Some(session);
            } else if console.json {
                writeln!(text, "{}", self.json(session)).ok();
            } else if self.shows_all || (self.follows && verdict != Verdict::Pass) {
                text += &self.describe(session);
            } else if verdict != Verdict::Pass {
                self.worst
                    .insert(self.worst.partition_point(|it| rank(it) <= rank(&session)), session);
                self.worst.truncate(SHOWN);
            }
        }
        if !text.is_empty() {
            console.print(&text);
        }
    }

    fn json(
        &self,
        JudgedSession { key, mut outcome, first, at, .. }: JudgedSession,
    ) -> serde_json::Value {
        let place = at.filter(|_| !self.has_plain_lines()).map(|at| self.place(at) + ": ");
        outcome.line = outcome.line.filter(|_| place.is_none());
        let trace = match &self.files[..] {
            [_] => &self.trace,
            files => &files[at.unwrap_or(first).file],
        };
        let mut line = json!({
            "name": key.as_deref().unwrap_or(&self.name),
            "verdict": outcome.verdict,
            "steps": outcome.steps,
            "reason": place.unwrap_or_default() + &outcome.explanation(),
            "trace": trace.to_string_lossy(),
        });
        if let Some(key) = key {
            line["session"] = key.as_str().into();
        }
        line
    }

    fn describe(&self, session: JudgedSession) -> String {
        let name = self.name_of(&session);
        let JudgedSession { key, mut outcome, first, last, at, .. } = session;
        let (has_passed, coverage) =
            (outcome.verdict == Verdict::Pass, outcome.transitions_in_words());
        let place = at.filter(|_| !self.has_plain_lines()).map(|at| self.place(at));
        outcome.line = outcome.line.filter(|_| place.is_none());
        (outcome.covered, outcome.uncovered) = Default::default();
        // The rows for the command and the coverage are added below, in a log's own terms.
        let record = ResultRecord {
            name,
            outcome,
            specification: PathBuf::new(),
            trace: "-".into(),
            replay_flags: Vec::new(),
        };
        let mut text = terminal::describe(&record, &[]);
        if let (Some(place), Some(end)) = (place, text.find('\n')) {
            text.insert_str(end, &format!(", {}", printable(&place)));
        }
        if key.is_some() {
            let until = (last != first).then(|| format!(" to {}", self.place(last)));
            text += &row("session", &(self.place(first) + &until.unwrap_or_default()));
        }
        text.extend(
            self.command(key.as_deref()).filter(|_| !has_passed).map(|it| row("replay", &it)),
        );
        text.extend(coverage.filter(|_| key.is_none()).map(|it| row("covered", &it)));
        text
    }

    pub(crate) fn conclude<G>(mut self, summary: &Summary<G>, console: &mut Console) {
        let Summary { reading, after_verdict, .. } = summary;
        reading.warnings.iter().for_each(|it| console.warn_once(printable(&it.to_string())));
        if let Some(key) = &reading.likely_session {
            console.note(format_args!(
                "{} has `{key}`, and was judged as one system: if each value is a system of its own, give --by {}",
                printable(&self.name),
                printable(&shlex::try_quote(key).unwrap_or_default()),
                key = printable(&shortened(key, 80)),
            ));
        }
        if let Some(count @ 1..) = self.faulted_at_once {
            let sessions = counted(count, "session");
            console.note(format_args!(
                "{sessions} failed at the first event: if the log starts late, give --midway"
            ));
        }
        if self.errors > SHOWN {
            console
                .error(format_args!("{} not shown", counted(self.errors - SHOWN, "further error")));
        }
        let mut counts = format!(
            "{} judged, {} passed over",
            counted(reading.judged, reading.noun),
            reading.passed_over
        );
        if *after_verdict > 0 {
            counts += &format!(", {after_verdict} after a verdict");
        }
        match (self.whole.take(), console.json) {
            (Some(session), true) => {
                let mut line = self.json(session);
                if self.shows_counts {
                    line["judged"] = reading.judged.into();
                    line["passed_over"] = reading.passed_over.into();
                }
                console.print(&format!("{line}\n"));
            }
            (Some(session), false) => {
                let counts = if self.shows_counts { row("read", &counts) } else { String::new() };
                console.print(&(self.describe(session) + &counts));
            }
            (None, true) => console.note(format_args!("{}: {counts}", printable(&self.name))),
            (None, false) if self.is_split => console.print(&self.sum_up(summary, &counts)),
            (None, false) => console.print(&row("read", &counts)),
        }
    }

    /// The worst sessions, and how many got each kind of verdict.
    fn sum_up<G>(&mut self, summary: &Summary<G>, counts: &str) -> String {
        let count = |wanted: &dyn Fn(Verdict) -> bool| -> usize {
            summary.verdicts.iter().filter(|it| wanted(it.0)).map(|it| it.1).sum()
        };
        let (shown, others) = (self.worst.len(), count(&|it| it != Verdict::Pass));
        let mut text: String =
            take(&mut self.worst).into_iter().map(|it| self.describe(it)).collect();
        if (1..others).contains(&shown) {
            text += &format!(
                "… and {} more that did not pass; --json lists them all\n",
                others - shown
            );
        }
        let part = |example: Verdict| {
            let (kind, style) = (example.kind(), terminal::style(example));
            Some(count(&|it| it.kind() == kind))
                .filter(|it| *it > 0)
                .map(|it| format!("{it} {style}{kind}{style:#}"))
        };
        let kinds =
            [Verdict::Pass, Verdict::FailOutput, Verdict::InconclusiveOutput, Verdict::Error];
        let parts: Vec<String> = kinds.into_iter().filter_map(part).collect();
        let gap = if others > 0 || self.shows_all { "\n" } else { "" };
        text += &format!(
            "{gap}{}  {}  {}\n",
            parts.join(", "),
            printable(&self.name),
            counted(count(&|_| true), "session")
        );
        text += &row("read", counts);
        let (covered, uncovered) = (summary.covered.clone(), summary.uncovered.clone());
        text.extend(
            Outcome { covered, uncovered, ..Outcome::error("") }
                .transitions_in_words()
                .map(|it| row("covered", &it)),
        );
        text
    }

    /// Reports a log that could not be judged.
    pub(crate) fn refuse(self, error: &Diagnostic, console: &mut Console) {
        console.error(error);
        // Scripts count on one line for each trace.
        if console.json {
            let Self { name, trace, .. } = self;
            let outcome = Outcome::error(error);
            console.record(&ResultRecord {
                name,
                outcome,
                specification: PathBuf::new(),
                trace,
                replay_flags: Vec::new(),
            });
        }
    }
}
