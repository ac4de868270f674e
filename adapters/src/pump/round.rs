//! What a round has found, and the ends that must wait for the lines before them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Mailbox, Supervised};
use crate::{Arrival, Batch, Stamp, What};

/// How long a closed link waits for a process's exit status, which explains it better.
const STATUS_WAIT: Duration = Duration::from_millis(200);

pub(super) struct Round {
    mailbox: Arc<Mailbox>,
    pub arrivals: Vec<Arrival>,
    /// The length of their text.
    pub bytes: usize,
    /// Links that have ended: the link, when, and why.
    ended: Vec<(usize, Stamp, String)>,
    /// Processes that have ended: the process, when, and how.
    pub exited: Vec<(usize, Stamp, String)>,
}

impl Round {
    pub fn new(mailbox: Arc<Mailbox>) -> Self {
        Self { mailbox, arrivals: Vec::new(), bytes: 0, ended: Vec::new(), exited: Vec::new() }
    }

    pub fn log(&self, at: Instant, link: usize, direction: &str, text: &str) {
        if let Some(log) = &self.mailbox.wire_log {
            log.record(at, link, direction, text);
        }
    }

    pub fn link_ended(&mut self, link: usize, stamp: Stamp, reason: String) {
        // One reason is enough, and a tap could give one for each connection.
        if self.ended.iter().all(|(other, ..)| *other != link) {
            self.ended.push((link, stamp, reason));
        }
    }

    /// Publishes the round, given that all links have been read until `read_until`.
    pub fn publish(&mut self, read_until: Instant, processes: &[Supervised], served: u64) {
        self.release_ends(read_until, processes);
        // A silence that is due to an end which we still hold back must not be judged.
        let held = self.ended.iter().chain(&self.exited);
        let quiet_until = held.fold(read_until, |until, (_, at, _)| until.min(at.earliest));
        let batch = Batch { arrivals: std::mem::take(&mut self.arrivals), quiet_until };
        let bytes = std::mem::take(&mut self.bytes);
        self.mailbox.publish(batch, bytes, served);
    }

    fn release_ends(&mut self, read_until: Instant, processes: &[Supervised]) {
        let ends = self.ended.iter().chain(&self.exited);
        let Some(noticed) = ends.map(|(_, stamp, _)| stamp.latest).max() else {
            return;
        };
        let status_may_come = self.exited.is_empty() && !processes.is_empty();
        let outputs = processes.iter().filter_map(|it| it.output.read_until());
        if outputs.fold(read_until, Instant::min) < noticed
            || (status_may_come && noticed.elapsed() < STATUS_WAIT)
        {
            return;
        }
        let exits = self.exited.drain(..).map(|(index, stamp, how)| {
            let Supervised { name, log, link, .. } = &processes[index];
            let reason = format!("`{name}` {how}{}", log.last_words());
            (link.as_ref().map_or(0, |link| link.link()), stamp, reason)
        });
        let ends: Vec<_> = self.ended.drain(..).chain(exits).collect();
        let reasons: Vec<_> = ends.iter().map(|(.., reason)| reason.as_str()).collect();
        let (link, stamp, reason) = (ends[0].0, ends[0].1, reasons.join("; "));
        self.log(stamp.latest, link, "--", &reason);
        let what = What::Closed(reason);
        self.arrivals.push(Arrival { link, connection: 0, stamp, what });
    }
}
