//! What a replay hands to its reporters.

use std::path::PathBuf;
use std::time::Duration;

use crate::executor::outcome::Outcome;
use crate::judge::{Expectation, Judge};
use crate::logic::Number;
use crate::logs::{Key, ReadingTally, RecordOrigin};
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::Event;

/// What a replay has to tell while it goes on.
pub(crate) enum ReplayNews {
    Session(Box<JudgedSession>),
    /// A part of the log cannot be read, or is out of order.
    Error(Diagnostic),
}

/// A session that has its verdict. A log that is not split is one session, with no key.
#[derive(Clone, Debug)]
pub(crate) struct JudgedSession {
    pub(crate) key: Option<Key>,
    pub(crate) outcome: Outcome,
    /// Its first record.
    pub(crate) first: RecordOrigin,
    /// Its last event.
    pub(crate) last: RecordOrigin,
    /// The record that settled the verdict, if one did.
    pub(crate) at: Option<RecordOrigin>,
    /// Unless it passed, its last events, oldest first, if the replay was asked to keep them.
    pub(crate) history: Vec<Past>,
}

/// An event that a session has judged.
#[derive(Clone, Debug)]
pub(crate) struct Past {
    /// Model units since the session began.
    pub(crate) time: Number,
    pub(crate) event: Event,
    pub(crate) origin: RecordOrigin,
    /// What was allowed in its place. That is slow to find, so only the first sessions have it.
    pub(crate) expected: Option<Vec<Expectation>>,
}

/// What is known of a whole log once it has been judged.
pub(crate) struct Summary<G> {
    /// Its `judged` leaves out the events that came after their session's verdict.
    pub(crate) reading: ReadingTally,
    /// How many events came after their session's verdict.
    pub(crate) after_verdict: usize,
    /// The log's files, indexed by [`RecordOrigin::file`].
    pub(crate) files: Vec<PathBuf>,
    /// How many sessions got each verdict that occurred.
    pub(crate) verdicts: Vec<(Verdict, usize)>,
    /// The model's transitions that some session surely took, and the others.
    pub(crate) covered: Vec<String>,
    pub(crate) uncovered: Vec<String>,
    /// In model units.
    pub(crate) tolerance: Number,
    pub(crate) unit: Duration,
    pub(crate) gauge: G,
}

impl Summary<()> {
    /// This summary, with a gauge that has measured nothing.
    pub(crate) fn unmeasured<G: Gauge>(self) -> Summary<G> {
        let Self {
            reading,
            after_verdict,
            files,
            verdicts,
            covered,
            uncovered,
            tolerance,
            unit,
            ..
        } = self;
        let gauge = G::default();
        Summary {
            reading,
            after_verdict,
            files,
            verdicts,
            covered,
            uncovered,
            tolerance,
            unit,
            gauge,
        }
    }
}

/// Measures the events of a replay. Each thread that judges has one, and they are merged at the
/// end.
pub(crate) trait Gauge: Default + Send {
    /// Called just before `judge` observes `event`.
    fn note(&mut self, judge: &Judge<'_>, event: &Event);

    fn merge(&mut self, other: Self);
}

/// Measures nothing.
impl Gauge for () {
    fn note(&mut self, _: &Judge<'_>, _: &Event) {}

    fn merge(&mut self, (): Self) {}
}
