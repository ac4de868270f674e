//! What every kind of log gives: records with a time, a session and a place in a file.

use std::path::Path;
use std::sync::Arc;

use smol_str::SmolStr;

use crate::logic::Number;
use crate::model::PortId;
use crate::text::Diagnostic;
use crate::trace::{Event, Header, SAMPLE};

/// The value that tells one session from another.
pub(crate) type Key = SmolStr;

/// A stream of records: a trace, a program's own log, a packet capture, or several of those merged.
///
/// Call [`Source::next`] until it gives `None` or an error, and then [`Source::reading`]. Times need
/// be in order only within a session.
pub(crate) trait Source: Send {
    /// The next record, or `None` at the end. An error names its file, and ends the log.
    fn next(&mut self) -> Result<Option<Record>, Diagnostic>;

    /// The model units from 1970 to this source's time zero, if it has dates. It is known once the
    /// first record has been given.
    fn zero(&self) -> Option<Number>;

    /// What its dates leave unsaid, such as "a year". Only dates that lack the same can be compared.
    fn dates_lack(&self) -> Option<&'static str> {
        None
    }

    /// Whether its first time is in the hour that autumn repeats, and so may be an hour later.
    fn starts_ambiguously(&self) -> bool {
        false
    }

    /// The settings of the run, if it is a recording.
    fn header(&self) -> Option<&Header> {
        None
    }

    /// Whether its events may have a `stall`. A judge that need not allow for one is far smaller.
    fn has_stalls(&self) -> bool {
        true
    }

    /// The counts and the warnings for all that was read. Call it once, since it may take them.
    fn reading(&mut self) -> ReadingTally;
}

/// One thing that a log says.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    /// Model units since the source's time zero.
    pub(crate) time: Number,
    /// `None` if the log is not split into sessions, or if the record is about them all.
    pub(crate) session: Option<Key>,
    pub(crate) origin: RecordOrigin,
    pub(crate) what: RecordContent,
}

/// Where a record came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RecordOrigin {
    /// The position of its file among those that are merged.
    pub(crate) file: usize,
    /// Its line or its packet, from 1.
    pub(crate) number: usize,
}

/// What a record tells the replay.
#[derive(Clone, Debug)]
pub(crate) enum RecordContent {
    /// An event. Its delay is zero, since the session works that out from the records' times.
    Event(Event),
    /// Only time passes. Open deadlines are judged against a log's last timestamp.
    Tick,
    /// A followed log has surely been written up to this time, so what was due by then is late.
    Clock,
    /// Lines may have been lost just before, so each session may now be in any state.
    Gap,
    /// The next event may have been misread, for this reason, so the session can no longer fail.
    Doubt(Arc<str>),
    /// The session starts now, in any state if `midway`. An earlier one with its key ends.
    Begin { midway: bool },
    /// Some of the session's events are missing, for this reason, so it is inconclusive.
    Lost(String),
    /// The outputs at these positions could not be seen since the last event, for this reason. If
    /// the system may have given one, the session can no longer fail.
    Unwatched { ports: Arc<[PortId]>, why: Arc<str> },
    /// One of the session's events cannot be read. The other sessions go on.
    Unreadable(Diagnostic),
    /// The session is over, and its key may be used again.
    End,
}

/// How much of a log was read, and how well.
#[derive(Clone, Debug)]
pub(crate) struct ReadingTally {
    /// What is counted: "line" or "packet".
    pub(crate) noun: &'static str,
    pub(crate) judged: usize,
    pub(crate) passed_over: usize,
    /// The first lines that were passed over.
    pub(crate) sample: Vec<String>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// Warnings that matter only if a verdict other than PASS comes on their line or later.
    pub(crate) doubts: Vec<Diagnostic>,
    /// A warning that matters only if a verdict other than PASS comes at the first event.
    pub(crate) doubt_on_start: Option<Diagnostic>,
    /// Whether the log's timestamps are all whole seconds, and so too coarse for a small tolerance.
    pub(crate) is_coarse: bool,
    /// A column or a key that may tell sessions apart, in a log that was not split.
    pub(crate) likely_session: Option<String>,
    /// Whether the log's error was about times that contradict each other. Such a log proves
    /// nothing.
    pub(crate) is_inconsistent: bool,
}

impl Default for ReadingTally {
    fn default() -> Self {
        Self {
            noun: "line",
            judged: 0,
            passed_over: 0,
            sample: Vec::new(),
            warnings: Vec::new(),
            doubts: Vec::new(),
            doubt_on_start: None,
            is_coarse: false,
            likely_session: None,
            is_inconsistent: false,
        }
    }
}

impl ReadingTally {
    /// Names the file in each of its warnings.
    pub(super) fn in_file(mut self, name: &Path) -> Self {
        let all = self.warnings.iter_mut().chain(&mut self.doubts).chain(&mut self.doubt_on_start);
        all.for_each(|it| *it = it.clone().in_file(name));
        self
    }

    /// The tally of two files together.
    pub(super) fn and(mut self, other: Self) -> Self {
        self.judged += other.judged;
        self.passed_over += other.passed_over;
        self.sample.extend(other.sample);
        self.sample.truncate(SAMPLE);
        self.warnings.extend(other.warnings);
        self.doubts.extend(other.doubts);
        Self {
            doubt_on_start: self.doubt_on_start.or(other.doubt_on_start),
            is_coarse: self.is_coarse || other.is_coarse,
            likely_session: self.likely_session.or(other.likely_session),
            is_inconsistent: self.is_inconsistent || other.is_inconsistent,
            ..self
        }
    }
}
