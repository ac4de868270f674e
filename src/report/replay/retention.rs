//! What is kept of a replay for its reports, in bounded memory.

use std::collections::BTreeMap;
use std::mem::take;
use std::path::Path;
use std::time::Duration;

use crate::executor::{JudgedSession, Outcome, Past, Summary};
use crate::judge::Delays;
use crate::logic::Number;
use crate::logs::RecordOrigin;
use crate::model::Ports;
use crate::report::html::ResultClass;
use crate::report::sessions::SessionPrinter;
use crate::text::Diagnostic;

/// How many sessions are kept, the worst first.
const MAX_SESSIONS: usize = 1000;
/// How many of the kept sessions keep their last events, for a diagram.
pub(super) const MAX_DIAGRAMS: usize = 50;
/// How many errors of one log are kept.
const MAX_ERRORS: usize = 50;

pub(super) struct RetainedSession {
    pub(super) name: String,
    /// Its position in [`RetainedReplay::logs`].
    pub(super) log: usize,
    pub(super) outcome: Outcome,
    pub(super) at: Option<RecordOrigin>,
    pub(super) history: Vec<Past>,
    /// In words, where the verdict fell and where each event of the history is.
    pub(super) places: BTreeMap<RecordOrigin, String>,
    /// The command that judges the session again.
    command: Option<String>,
    rank: Rank,
}

/// The order of sessions: the worst come first, then those whose diagram has windows, and then the
/// earliest.
type Rank = (ResultClass, bool, usize, RecordOrigin);

/// One log, or several files that were merged.
#[derive(Default)]
pub(super) struct RetainedLog {
    pub(super) name: String,
    /// "line" or "packet", and how many of those were judged and passed over.
    pub(super) noun: &'static str,
    pub(super) judged: usize,
    pub(super) passed_over: usize,
    pub(super) warnings: Vec<String>,
    pub(super) tolerance: Number,
    /// `None` if it could not be read to its end.
    pub(super) unit: Option<Duration>,
}

/// The worst sessions of all the logs so far, and exact counts of them all.
///
/// For each log, add its sessions and errors, and then call [`RetainedReplay::close_log`]. Call
/// [`RetainedReplay::trim`] before reading `sessions`.
pub(super) struct RetainedReplay {
    pub(super) specification: String,
    pub(super) ports: Ports,
    pub(super) logs: Vec<RetainedLog>,
    /// In order of rank, once trimmed.
    pub(super) sessions: Vec<RetainedSession>,
    /// No session that ranks after this will be kept.
    cutoff: Option<Rank>,
    /// How many sessions there are of each class, kept or not.
    pub(super) counts: BTreeMap<ResultClass, usize>,
    /// Whether any log was split into sessions.
    pub(super) is_split: bool,
    /// The first errors in the log that is being read.
    errors: Vec<String>,
    /// Whether a session of the log that is being read is an ERROR.
    has_error_session: bool,
    pub(super) delays: Delays,
    /// For each of the model's transitions, whether some log surely took it.
    pub(super) coverage: BTreeMap<String, bool>,
}

impl RetainedReplay {
    pub(super) fn new(specification: &Path, ports: &Ports) -> Self {
        Self {
            specification: specification.display().to_string(),
            ports: ports.clone(),
            logs: Vec::new(),
            sessions: Vec::new(),
            cutoff: None,
            counts: BTreeMap::new(),
            is_split: false,
            errors: Vec::new(),
            has_error_session: false,
            delays: Delays::default(),
            coverage: BTreeMap::new(),
        }
    }

    pub(super) fn add_session(&mut self, session: &JudgedSession, printer: &SessionPrinter) {
        let JudgedSession { outcome, history, first, at, .. } = session;
        let (standing, log) = (ResultClass::of(outcome.verdict), self.logs.len());
        *self.counts.entry(standing).or_default() += 1;
        self.has_error_session |= standing == ResultClass::Error;
        self.is_split |= session.key.is_some();
        let rank = (standing, history.iter().all(|it| it.expected.is_none()), log, *first);
        if self.cutoff.is_some_and(|cutoff| rank > cutoff) {
            return;
        }
        let outcome = Outcome { covered: Vec::new(), uncovered: Vec::new(), ..outcome.clone() };
        let origins = history.iter().map(|it| it.origin).chain(*at);
        self.sessions.push(RetainedSession {
            name: printer.name_of(session),
            log,
            outcome,
            at: *at,
            history: history.clone(),
            places: origins.map(|it| (it, printer.place(it))).collect(),
            command: printer.command(session.key.as_deref()),
            rank,
        });
        if self.sessions.len() >= 2 * MAX_SESSIONS {
            self.trim();
        }
    }

    /// Sorts the sessions by rank, and drops what no report will show.
    pub(super) fn trim(&mut self) {
        self.sessions.sort_by_key(|it| it.rank);
        self.cutoff = self.sessions.get(MAX_SESSIONS - 1).map(|it| it.rank);
        self.sessions.truncate(MAX_SESSIONS);
        self.sessions.iter_mut().skip(MAX_DIAGRAMS).for_each(|it| it.history = Vec::new());
    }

    pub(super) fn add_error(&mut self, error: &Diagnostic) {
        self.errors.extend((self.errors.len() < MAX_ERRORS).then(|| error.to_string()));
    }

    pub(super) fn close_log(&mut self, name: &str, summary: Result<&Summary<Delays>, &Diagnostic>) {
        let (errors, has_error_session) =
            (take(&mut self.errors), take(&mut self.has_error_session));
        // No report of a log with a part that could not be read may look green.
        let unowned = errors.first().filter(|_| !has_error_session).cloned();
        if let Some(error) = summary.err().map(ToString::to_string).or(unowned) {
            self.add_error_session(name, error);
        }
        let mut log = RetainedLog {
            name: name.to_owned(),
            noun: "line",
            warnings: errors,
            ..RetainedLog::default()
        };
        if let Ok(Summary { reading, covered, uncovered, gauge, tolerance, unit, .. }) = summary {
            (log.noun, log.judged, log.passed_over) =
                (reading.noun, reading.judged, reading.passed_over);
            (log.tolerance, log.unit) = (tolerance.clone(), Some(*unit));
            log.warnings.extend(reading.warnings.iter().map(ToString::to_string));
            self.delays.add(gauge);
            for (names, is_covered) in [(covered, true), (uncovered, false)] {
                names
                    .iter()
                    .for_each(|it| *self.coverage.entry(it.clone()).or_default() |= is_covered);
            }
        }
        self.logs.push(log);
    }

    fn add_error_session(&mut self, name: &str, error: String) {
        let log = self.logs.len();
        *self.counts.entry(ResultClass::Error).or_default() += 1;
        self.sessions.push(RetainedSession {
            name: name.to_owned(),
            log,
            outcome: Outcome::error(error),
            at: None,
            history: Vec::new(),
            places: BTreeMap::new(),
            command: None,
            rank: (ResultClass::Error, false, log, RecordOrigin::default()),
        });
    }

    /// How many sessions of each standing are counted but not among `listed`.
    pub(super) fn unlisted(&self, listed: &[RetainedSession]) -> Vec<(ResultClass, usize)> {
        let rest = |(&standing, &count): (&ResultClass, &usize)| {
            (standing, count - listed.iter().filter(|it| it.rank.0 == standing).count())
        };
        self.counts.iter().map(rest).filter(|(_, count)| *count > 0).collect()
    }
}

impl RetainedSession {
    pub(super) fn standing(&self) -> ResultClass {
        self.rank.0
    }

    /// Where the verdict fell.
    pub(super) fn place(&self) -> Option<&String> {
        self.places.get(&self.at?)
    }
}

/// What there is to say of a verdict, each with its label. A label may have no lines.
pub(super) fn facts(
    session: &RetainedSession,
    log: &RetainedLog,
) -> Vec<(&'static str, Vec<String>)> {
    let outcome = &session.outcome;
    let later = |it: &Outcome| {
        let place = it.line.map(|line| format!(" at {} {line}", log.noun)).unwrap_or_default();
        format!("{}{place}: {}", it.verdict, it.reason)
    };
    vec![
        ("reason", outcome.reason.lines().map(str::to_owned).collect()),
        ("where", session.place().into_iter().cloned().collect()),
        ("observed", outcome.observed.iter().cloned().collect()),
        ("expected", outcome.expected.clone()),
        ("assumes", outcome.assumption.iter().cloned().collect()),
        ("also", outcome.later.iter().map(later).collect()),
        ("warnings", outcome.warnings.clone()),
        ("replay", session.command.iter().cloned().collect()),
    ]
}
