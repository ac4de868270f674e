//! What a stream shows, once the run is over, about a reply that did not come.

use std::time::Instant;

use super::Stream;
use super::late_output::{AfterTheRun, Awaited, HOW_TO_FLUSH};
use crate::arrival::What;
use crate::io_thread::round::Round;
use crate::logs::excerpt;
use crate::message::Content;

impl Stream {
    /// A sentence for the user, if the system was silent until it exited.
    pub(in crate::io_thread) fn all_came_at_exit(&self) -> Option<String> {
        let source = &self.description;
        (self.all_came_at_exit)
            .then(|| format!("all the output on {source} came only at exit. {HOW_TO_FLUSH}"))
    }

    /// Reads once after the run, and tells whether there was anything. Nothing is judged any more.
    pub(in crate::io_thread) fn drain(&mut self, round: &mut Round) -> bool {
        let mut has_read = false;
        let lines = self.reader.read(|_| has_read = true);
        let Some(first) = lines.first() else { return has_read };
        let after = &mut self.after_the_run;
        if after.line.is_none() {
            round.log(first.stamp.latest, self.inbox.origin, "--", "the run is over");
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
    pub(in crate::io_thread) fn end_lingering(&mut self) {
        if self.is_open() {
            let after = &mut self.after_the_run;
            self.first_line_at = self.first_line_at.or(after.line.take().map(|_| Instant::now()));
            (after.message, after.stayed_open) = (None, true);
        }
    }

    /// Why what was `awaited` did not come, if the stream's end has shown it.
    pub(in crate::io_thread) fn explain_silence(&self, awaited: Awaited) -> Option<String> {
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
}
