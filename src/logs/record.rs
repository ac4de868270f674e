//! What every kind of log gives: records with a time, a session and a place in a file.

use std::sync::Arc;

use smol_str::SmolStr;

use crate::logic::Number;
use crate::text::Diagnostic;
use crate::trace::{Event, Header};

/// The value that tells one session from another.
pub(crate) type Key = SmolStr;

/// A stream of records: a trace, a program's own log, a packet capture, or several of those merged.
///
/// Call [`Source::next`] until it gives `None` or an error, and then [`Source::reading`]. Times need
/// be in order only within a session.
pub(crate) trait Source: Send {
    /// An error ends the log. It names its file.
    fn next(&mut self) -> Result<Option<Record>, Diagnostic>;

    /// The model units from 1970 to this source's time zero, if it has dates. It is known once the
    /// first record has been given.
    fn zero(&self) -> Option<Number>;

    /// What its dates leave unsaid, such as "a year". Only dates that lack the same can be compared.
    fn dates_lack(&self) -> Option<&'static str> {
        None
    }

    /// The settings of the run, if it is a recording.
    fn header(&self) -> Option<&Header> {
        None
    }

    /// What there is to say of all that was read.
    fn reading(&mut self) -> Reading;
}

/// One thing that a log says.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    /// Model units since the source's time zero.
    pub(crate) time: Number,
    /// `None` if the log is not split into sessions, or if the record is about them all.
    pub(crate) session: Option<Key>,
    pub(crate) origin: Origin,
    pub(crate) what: What,
}

/// Where a record came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Origin {
    /// The position of its file among those that are merged.
    pub(crate) file: usize,
    /// Its line or its packet, from 1.
    pub(crate) number: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum What {
    /// Leave its delay at zero: the session works that out from the times.
    Event(Event),
    /// Only time passes. Open deadlines are judged against a log's last timestamp.
    Tick,
    /// The session starts now, in any state if `midway`. An earlier one with its key ends.
    Begin { midway: bool },
    /// Some of the session's events are missing, for this reason, so it is inconclusive.
    Lost(String),
    /// The outputs at these positions could not be seen since the last event, for this reason. If
    /// the system may have given one, the session can no longer fail.
    Unwatched { ports: Arc<[usize]>, why: Arc<str> },
    /// One of the session's events cannot be read. The other sessions go on.
    Unreadable(Diagnostic),
    /// The session is over, and its key may be used again.
    End,
}

/// How much of a log was read, and how well.
#[derive(Clone, Debug)]
pub(crate) struct Reading {
    /// What is counted: "line" or "packet".
    pub(crate) noun: &'static str,
    pub(crate) judged: usize,
    pub(crate) passed_over: usize,
    pub(crate) warnings: Vec<Diagnostic>,
}
