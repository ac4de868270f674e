//! The system's output on one TCP or stdio link, and what it shows about a missing reply.

use std::time::{Duration, Instant};

use super::reader::{End, Poll, Reader};
use super::{Awaited, Inbox, Round};
use crate::lines::Line;
use crate::logs::excerpt;
use crate::{Content, What};

/// Output that comes within this time of the end of its stream has come at exit.
pub(crate) const AT_EXIT: Duration = Duration::from_millis(100);

pub(crate) const HOW_TO_FLUSH: &str = "If it buffers its output, flush after each line: \
    `python3 -u` or `flush=True` in Python, `fflush` or `stdbuf -oL` in C";

/// The system's side of a TCP or stdio link.
pub(crate) struct Stream {
    pub reader: Reader,
    inbox: Inbox,
    /// Such as "the connection at 127.0.0.1:7000".
    description: String,
    /// When the first line came.
    first_line_at: Option<Instant>,
    /// Whether the stream ended during the run, right after its first line.
    all_came_at_exit: bool,
    after_the_run: AfterTheRun,
}

/// What a stream did once the run was over.
#[derive(Default)]
struct AfterTheRun {
    /// Excerpts of its first line, and of its first that was a message or the start of one.
    line: Option<String>,
    message: Option<String>,
    /// Whether it stayed open when the system's input ended.
    stayed_open: bool,
}

impl Stream {
    pub fn new(reader: Reader, inbox: Inbox, description: String) -> Self {
        let after_the_run = AfterTheRun::default();
        Self {
            reader,
            inbox,
            description,
            first_line_at: None,
            all_came_at_exit: false,
            after_the_run,
        }
    }

    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round) {
        let lines = self.reader.lines(poll);
        self.deliver(lines, round);
    }

    pub(super) fn link(&self) -> usize {
        self.inbox.link
    }

    /// What has been read and is no message yet, in words.
    pub(super) fn unfinished(&self) -> Option<String> {
        let what = self.inbox.unfinished(self.reader.pending())?;
        Some(format!("{} gave {what}", self.description))
    }

    /// Hands on `lines`, and then the end of the stream if it has come.
    pub(super) fn deliver(&mut self, lines: Vec<Line>, round: &mut Round) {
        self.first_line_at = self.first_line_at.or(lines.first().map(|line| line.stamp.latest));
        self.inbox.accept(lines, round);
        let Some(End { stamp, error }) = self.reader.end.take() else {
            return;
        };
        self.all_came_at_exit = self.first_line_at.is_some_and(|it| stamp.earliest < it + AT_EXIT);
        let mut reason = match error {
            Some(error) => format!("{} broke: {error}", self.description),
            None => format!("{} was closed", self.description),
        };
        if let Some(text) = self.inbox.take_cut_off() {
            reason += &format!(" in the middle of `{}`", excerpt(&text));
        }
        round.link_ended(self.link(), stamp, reason);
    }

    /// Says so if the system was silent until it exited.
    pub(super) fn all_came_at_exit(&self) -> Option<String> {
        let source = &self.description;
        (self.all_came_at_exit)
            .then(|| format!("all the output on {source} came only at exit. {HOW_TO_FLUSH}"))
    }

    pub(super) fn is_open(&self) -> bool {
        self.reader.fd().is_some()
    }

    /// Lets the system see the end of its input on a socket, whose output stays open.
    pub(super) fn stop_sending(&self) {
        self.reader.shut_down_sending();
    }

    /// Reads once after the run, and tells whether there was anything. Nothing is judged any more.
    pub(super) fn drain(&mut self, round: &mut Round) -> bool {
        let mut has_read = false;
        let lines = self.reader.read(|_| has_read = true);
        let Some(first) = lines.first() else { return has_read };
        let after = &mut self.after_the_run;
        if after.line.is_none() {
            round.log(first.stamp.latest, self.inbox.link, "--", "the run is over");
            after.line = Some(excerpt(&first.text()));
        }
        round.arrivals.clear();
        self.inbox.accept(lines, round);
        let message = round.arrivals.drain(..).find_map(|arrival| match arrival.what {
            What::FromSystem(it) if !matches!(it.content, Content::Undecodable { .. }) => {
                Some(it.text)
            }
            _ => None,
        });
        if after.message.is_none() {
            let cut_off = || self.reader.fd().is_none().then(|| self.inbox.take_cut_off())?;
            after.message = message.or_else(cut_off).map(|text| excerpt(&text));
        }
        true
    }

    /// If the system is still running, then what it has said meanwhile was late, and not buffered.
    pub(super) fn end_lingering(&mut self) {
        if self.is_open() {
            let after = &mut self.after_the_run;
            self.first_line_at = self.first_line_at.or(after.line.take().map(|_| Instant::now()));
            (after.message, after.stayed_open) = (None, true);
        }
    }

    /// Why what was `awaited` did not come, if the stream's end has shown it.
    pub(super) fn explain_silence(&self, awaited: Awaited) -> Option<String> {
        let (AfterTheRun { line, message, stayed_open }, source) =
            (&self.after_the_run, &self.description);
        // A process that had to be killed has had no chance to show what its buffer held.
        let may_have_lost_its_buffer =
            *stayed_open && self.reader.is_pipe() && self.first_line_at.is_none() && line.is_none();
        match (awaited, line, message) {
            (Awaited::Line, Some(text), _) | (Awaited::Message, _, Some(text)) => {
                Some(format!("`{text}` came only at exit, on {source}. {HOW_TO_FLUSH}"))
            }
            (Awaited::Message, ..) if may_have_lost_its_buffer => {
                Some(format!("nothing ever came on {source}. {HOW_TO_FLUSH}"))
            }
            _ => None,
        }
    }

    pub(super) fn log_unfinished(&self, round: &Round) {
        self.inbox.log_unfinished(self.reader.pending(), round);
    }
}
