//! Watching a process: its output, its ready line and its exit.

use std::os::fd::BorrowedFd;
use std::time::Instant;

use regex::Regex;
use tokio::sync::oneshot;

use super::inbox::without_line_ending;
use super::reader::{Poll, Reader};
use super::{Round, Stream};
use crate::Stamp;
use crate::child::Child;
use crate::lines::{LINE_LIMIT, Line};
use crate::logs::OutputLog;

/// The wait for a ready line.
pub(crate) struct Gate {
    pattern: Regex,
    opened: oneshot::Sender<Stamp>,
    /// A link's lines so far. They are messages if the ready line comes on stderr.
    held: Vec<Line>,
    /// The memory that they take, with that of lines that there was no room to hold.
    weight: usize,
}

impl Gate {
    const CAPACITY: usize = 4 * LINE_LIMIT;

    pub fn new(pattern: Regex, opened: oneshot::Sender<Stamp>) -> Self {
        Self { pattern, opened, held: Vec::new(), weight: 0 }
    }

    fn find(&self, lines: &[Line]) -> Option<usize> {
        let matches = |line: &Line| self.pattern.is_match(&line.text());
        lines.iter().position(matches)
    }

    fn hold(&mut self, lines: Vec<Line>) {
        let weights = lines.iter().map(|line| line.bytes.len() + size_of::<Line>());
        self.weight += weights.sum::<usize>();
        if self.weight <= Self::CAPACITY {
            self.held.extend(lines);
        }
    }
}

pub(crate) struct Supervised {
    pub name: String,
    pub child: Child,
    /// Stderr, and stdout too unless that is a link.
    pub output: Reader,
    pub log: OutputLog,
    pub link: Option<Stream>,
    pub gate: Option<Gate>,
    /// When it was last seen running; `None` once its exit has been noticed.
    pub alive_at: Option<Instant>,
}

impl Supervised {
    pub(super) fn watch<'a>(&'a self, fds: &mut Vec<BorrowedFd<'a>>, paused: bool) {
        fds.extend(self.output.fd());
        let link = self.link.as_ref().filter(|_| !paused);
        fds.extend(link.and_then(|link| link.reader.fd()));
    }

    pub(super) fn read_until(&self) -> impl Iterator<Item = Instant> {
        let link = self.link.as_ref().and_then(|link| link.reader.read_until());
        link.into_iter().chain(self.alive_at)
    }

    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round, paused: bool) {
        let link = self.link.as_mut().filter(|_| !paused);
        let mut lines = link.map_or_else(Vec::new, |link| link.reader.lines(poll));
        // Stderr is read after stdout and searched first, so that a message which follows a
        // ready line on stderr is never taken for the ready line.
        let output = match self.gate {
            Some(_) => self.output.read(|_| {}),
            None => self.output.lines(poll),
        };
        self.log.record(&output);
        if let Some(gate) = self.gate.take() {
            lines = self.pass(gate, &output, lines, round);
        }
        if let (Some(link), None) = (&mut self.link, &self.gate) {
            link.deliver(lines, round);
        }
    }

    /// The lines of the link that turn out to be messages.
    fn pass(
        &mut self,
        mut gate: Gate,
        output: &[Line],
        mut lines: Vec<Line>,
        round: &mut Round,
    ) -> Vec<Line> {
        if let Some(index) = gate.find(output) {
            gate.hold(lines);
            let stamp = output[index].stamp;
            if let Some(link) = self.link.as_ref().filter(|_| gate.weight > Gate::CAPACITY) {
                let reason = format!("`{}` flooded its stdout before it was ready", self.name);
                round.link_ended(link.link(), stamp, reason);
            }
            let _ = gate.opened.send(stamp);
            gate.held
        } else if let Some(index) = gate.find(&lines) {
            let messages = lines.split_off(index + 1);
            self.log.record(&lines);
            let _ = gate.opened.send(lines[index].stamp);
            messages
        } else {
            self.log.record(&lines);
            gate.hold(lines);
            self.gate = Some(gate);
            Vec::new()
        }
    }

    /// When and how it ended, the first time that this is seen.
    pub(super) fn notice_exit(&mut self) -> Option<(Stamp, String)> {
        let (alive_at, before) = (self.alive_at?, Instant::now());
        let exit = self.child.exit();
        self.alive_at = exit.is_none().then_some(before);
        exit.map(|how| (Stamp::since(alive_at), how))
    }

    /// Says so if a ready line is awaited, and the process has printed a line without its ending.
    pub(super) fn unfinished_ready_line(&self) -> Option<String> {
        let what = self.gate.as_ref().and_then(|_| without_line_ending(self.output.pending()))?;
        Some(format!("`{}` gave {what}", self.name))
    }

    /// Reads its outputs once after the run, and tells whether there was anything.
    pub(super) fn drain(&mut self, round: &mut Round) -> bool {
        let mut has_read = self.link.as_mut().is_some_and(|link| link.drain(round));
        let lines = self.output.read(|_| has_read = true);
        self.log.record(&lines);
        has_read || !lines.is_empty()
    }
}
