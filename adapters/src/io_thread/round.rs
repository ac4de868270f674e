//! What a round has found, and the ends that must wait for the frames before them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::arrival::{Arrival, Batch, Stamp, What};
use crate::logs::{Origin, WireLog};

/// How long a closed link waits for a process's exit status, which explains it better.
const STATUS_WAIT: Duration = Duration::from_millis(200);

/// The end of a link or of a process, which the model does not expect.
struct End {
    link: usize,
    stamp: Stamp,
    reason: String,
    is_fault: bool,
}

/// Collects the arrivals of the present round. One value serves all rounds: [`Round::finish`]
/// empties it, but for the ends that it holds back.
///
/// An unexpected end is held until every link has been read past it, so that it follows all the
/// messages before it. A closed link also waits up to [`STATUS_WAIT`] for a process's exit: "exited
/// with status 3" explains more than "was closed".
pub(super) struct Round {
    wire_log: Option<Arc<WireLog>>,
    pub arrivals: Vec<Arrival>,
    /// The length of the arrivals' text, in bytes.
    bytes: usize,
    /// The latest stamp of any arrival so far.
    pub latest: Instant,
    links_ended: Vec<End>,
    processes_ended: Vec<End>,
}

impl Round {
    pub fn new(wire_log: Option<Arc<WireLog>>) -> Self {
        let (arrivals, links_ended, processes_ended) = Default::default();
        Self { wire_log, arrivals, bytes: 0, latest: Instant::now(), links_ended, processes_ended }
    }

    pub fn log(&self, at: Instant, origin: Origin, direction: &str, text: &str) {
        if let Some(log) = &self.wire_log {
            log.record(at, origin, direction, text);
        }
    }

    pub fn deliver(&mut self, arrival: Arrival) {
        if let What::FromSystem(received) | What::ToSystem(received) = &arrival.what {
            self.bytes += received.text.len();
        }
        self.latest = self.latest.max(arrival.stamp.latest);
        self.arrivals.push(arrival);
    }

    /// The system has closed a link, between two messages.
    pub fn link_closed(&mut self, link: usize, stamp: Stamp, reason: String) {
        self.link_ended(End { link, stamp, reason, is_fault: false });
    }

    /// A link has ended through a fault: it failed, say, or cut a message off.
    pub fn link_broke(&mut self, link: usize, stamp: Stamp, reason: String) {
        self.link_ended(End { link, stamp, reason, is_fault: true });
    }

    fn link_ended(&mut self, end: End) {
        // One reason is enough, and a link could give one for each connection.
        if self.links_ended.iter().all(|other| other.link != end.link) {
            self.links_ended.push(end);
        }
    }

    /// `link` is the process's own, if it has one.
    pub fn process_ended(&mut self, link: usize, stamp: Stamp, reason: String) {
        self.processes_ended.push(End { link, stamp, reason, is_fault: false });
    }

    /// Ends the round, given that all links have been read until `read_until`. It gives what was
    /// found, and the length of its text. `is_any_running` says whether a process may yet exit.
    pub fn finish(&mut self, read_until: Instant, is_any_running: bool) -> (Batch, usize) {
        self.release_ends(read_until, is_any_running);
        // A silence that is due to an end which we still hold back must not be judged.
        let quiet_until = self.ends().fold(read_until, |until, end| until.min(end.stamp.earliest));
        let batch = Batch { arrivals: std::mem::take(&mut self.arrivals), quiet_until };
        (batch, std::mem::take(&mut self.bytes))
    }

    fn ends(&self) -> impl Iterator<Item = &End> {
        self.links_ended.iter().chain(&self.processes_ended)
    }

    /// Turns all the held ends into one [`What::Closed`], unless they must wait longer.
    fn release_ends(&mut self, read_until: Instant, is_any_running: bool) {
        let Some(first) = self.ends().next() else { return };
        let noticed =
            self.ends().fold(first.stamp.latest, |latest, end| latest.max(end.stamp.latest));
        let status_may_come = self.processes_ended.is_empty() && is_any_running;
        if read_until < noticed || (status_may_come && noticed.elapsed() < STATUS_WAIT) {
            return;
        }
        let reason = self.ends().map(|end| end.reason.as_str()).collect::<Vec<_>>().join("; ");
        let (origin, stamp) = (Origin { link: first.link, connection: 0 }, first.stamp);
        self.log(stamp.latest, origin, "--", &reason);
        let is_fault = self.ends().any(|end| end.is_fault);
        self.arrivals
            .push(Arrival { is_fault, ..Arrival::new(origin, stamp, What::Closed(reason)) });
        self.links_ended.clear();
        self.processes_ended.clear();
    }
}
