//! Watching a process: its output, its ready line and its exit.

use std::os::fd::BorrowedFd;
use std::time::Instant;

use regex::Regex;
use tokio::sync::oneshot;

use super::inbox::without_line_ending;
use super::poll::Poll;
use super::reader::Reader;
use super::round::Round;
use super::stamper::Stamped;
use super::stream::Stream;
use crate::arrival::{Arrival, Stamp, What};
use crate::child::{Child, Exit};
use crate::framing::LINE_LIMIT;
use crate::logs::{Origin, OutputLog};
use crate::message::Received;

/// The wait for a process's ready line, which may come on stdout or on stderr.
///
/// If it comes on stdout, the lines before it are a banner, and only later ones are messages. If it
/// comes on stderr, all of stdout is messages. Until it comes that is unknown, so the lines of
/// stdout are held here.
pub(crate) struct Gate {
    pattern: Regex,
    opened: oneshot::Sender<Stamp>,
    /// A link's lines so far. They are messages if the ready line comes on stderr.
    held: Vec<Stamped>,
    /// The memory that the held lines take, counting also those that did not fit and were dropped.
    weight: usize,
}

impl Gate {
    const CAPACITY: usize = 4 * LINE_LIMIT;

    pub fn new(pattern: Regex, opened: oneshot::Sender<Stamp>) -> Self {
        Self { pattern, opened, held: Vec::new(), weight: 0 }
    }

    fn find(&self, lines: &[Stamped]) -> Option<usize> {
        let matches = |line: &Stamped| self.pattern.is_match(&line.text());
        lines.iter().position(matches)
    }

    fn hold(&mut self, lines: Vec<Stamped>) {
        let weights = lines.iter().map(|line| line.frame.bytes.len() + size_of::<Stamped>());
        self.weight += weights.sum::<usize>();
        if self.weight <= Self::CAPACITY {
            self.held.extend(lines);
        }
    }
}

/// A process of the plan, as the I/O thread sees it.
///
/// Its exit passes through two stages. [`Supervised::notice_exit`] stamps it at the start of a
/// round, and [`Supervised::report_exit`] delivers it once all that the process wrote has been
/// read.
pub(crate) struct Supervised {
    /// Its index in the plan.
    pub index: usize,
    pub name: String,
    pub child: Child,
    /// Stderr, and stdout too unless that is a link.
    pub output: Reader,
    pub log: OutputLog,
    pub link: Option<Stream>,
    pub gate: Option<Gate>,
    /// When it was last seen running; `None` once its exit has been noticed.
    pub alive_at: Option<Instant>,
    /// The port that stands for its exit.
    pub on_exit: Option<String>,
    /// When and how it has ended, until all that it had written is read.
    pub unreported_exit: Option<(Stamp, Exit)>,
}

impl Supervised {
    pub(super) fn watch<'a>(&'a self, fds: &mut Vec<BorrowedFd<'a>>, paused: bool) {
        fds.extend(self.output.fd());
        let link = self.link.as_ref().filter(|_| !paused);
        fds.extend(link.and_then(|link| link.reader.fd()));
    }

    /// Up to when its link has been read.
    pub(super) fn read_until(&self) -> Option<Instant> {
        self.link.as_ref()?.reader.read_until()
    }

    /// The instant up to which the process is known to have run, or `None` once its exit has been
    /// reported. No silence may be judged beyond it.
    pub(super) fn known_until(&self) -> Option<Instant> {
        self.alive_at.or(self.unreported_exit.map(|(stamp, _)| stamp.earliest))
    }

    fn record(&mut self, lines: &[Stamped]) {
        self.log.record(&lines.iter().map(|line| &line.frame.bytes[..]).collect::<Vec<_>>());
    }

    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round, paused: bool) {
        let link = self.link.as_mut().filter(|_| !paused);
        let mut lines = link.map_or_else(Vec::new, |link| link.reader.frames(poll));
        // Stderr is read after stdout and searched first, so that a message which follows a
        // ready line on stderr is never taken for the ready line.
        let output = match self.gate {
            Some(_) => self.output.read(|_| {}),
            None => self.output.frames(poll),
        };
        self.record(&output);
        if let Some(gate) = self.gate.take() {
            lines = self.pass(gate, &output, lines, round);
        }
        if let (Some(link), None) = (&mut self.link, &self.gate) {
            link.deliver(lines, round);
        }
    }

    /// Looks for the ready line in `output` and in the link's `lines`, and returns the lines that
    /// turn out to be messages. If there is no ready line yet, the gate is put back.
    fn pass(
        &mut self,
        mut gate: Gate,
        output: &[Stamped],
        mut lines: Vec<Stamped>,
        round: &mut Round,
    ) -> Vec<Stamped> {
        if let Some(index) = gate.find(output) {
            gate.hold(lines);
            let stamp = output[index].stamp;
            if let Some(link) = self.link.as_ref().filter(|_| gate.weight > Gate::CAPACITY) {
                let reason = format!("`{}` flooded its stdout before it was ready", self.name);
                round.link_broke(link.origin().link, stamp, reason);
            }
            let _ = gate.opened.send(stamp);
            gate.held
        } else if let Some(index) = gate.find(&lines) {
            let messages = lines.split_off(index + 1);
            self.record(&lines);
            let _ = gate.opened.send(lines[index].stamp);
            messages
        } else {
            self.record(&lines);
            gate.hold(lines);
            self.gate = Some(gate);
            Vec::new()
        }
    }

    pub(super) fn notice_exit(&mut self) {
        let (Some(alive_at), before) = (self.alive_at, Instant::now()) else { return };
        let exit = self.child.exit();
        self.alive_at = exit.is_none().then_some(before);
        self.unreported_exit = exit.map(|how| (Stamp::since(alive_at), how));
    }

    /// Reports its exit, once the links and its own output have been read until after that.
    pub(super) fn report_exit(&mut self, links_read_until: Instant, round: &mut Round) {
        let read_until =
            self.output.read_until().map_or(links_read_until, |it| it.min(links_read_until));
        let Some((stamp, how)) = self.unreported_exit.take_if(|it| it.0.latest <= read_until)
        else {
            return;
        };
        let origin = self.link.as_ref().map_or(Origin { link: 0, connection: 0 }, Stream::origin);
        let what = format!("`{}` {how}", self.name);
        match (&self.on_exit, how.status()) {
            (Some(port), Some(status)) if self.gate.is_none() => {
                // What it wrote last may have been read after its exit was noticed.
                let stamp = Stamp { latest: stamp.latest.max(round.latest), ..stamp };
                round.log(stamp.latest, origin, "--", &what);
                let event = What::FromSystem(Received::event(&what, port, vec![status.into()]));
                round.deliver(Arrival {
                    process: Some(self.index),
                    ..Arrival::new(origin, stamp, event)
                });
            }
            _ => round.process_ended(origin.link, stamp, what + &self.log.last_words()),
        }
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
        self.record(&lines);
        has_read || !lines.is_empty()
    }
}
