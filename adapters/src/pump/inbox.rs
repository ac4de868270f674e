//! From lines to arrivals.

use std::time::Instant;

use serde_json::Value;
use tokio::sync::mpsc::UnboundedSender;

use super::Round;
use crate::lines::{Ending, LINE_LIMIT, Line};
use crate::logs::excerpt;
use crate::mapping::{Decoder, Pattern, Subject};
use crate::{Arrival, Content, Mapping, Received, Stamp, What};

/// For each line that the set-up expects: when it came, or the line that came instead.
pub(crate) type SetupReply = Result<Stamp, String>;

/// The start of a line that has not ended, in words, unless it is blank.
pub(super) fn without_line_ending(pending: &[u8]) -> Option<String> {
    // This runs in every round, so it looks at no more than an excerpt can show.
    let start = pending[..pending.len().min(2048)].trim_ascii();
    let quoted = || excerpt(&String::from_utf8_lossy(start));
    (!start.is_empty()).then(|| format!("`{}` with no line ending", quoted()))
}

/// Decodes one direction of one connection.
pub(crate) struct Inbox {
    pub(super) link: usize,
    connection: usize,
    to_system: bool,
    decoder: Decoder,
    /// The lines that the set-up still expects, last first, and who waits for them.
    setup: Option<(Vec<Pattern>, UnboundedSender<SetupReply>)>,
    /// The start of a message that the end of the stream cut off.
    cut_off: Option<String>,
}

impl Inbox {
    pub fn from_system(link: usize, mapping: &Mapping) -> Self {
        Self {
            link,
            connection: 0,
            to_system: false,
            decoder: Decoder::new(mapping.clone()),
            setup: None,
            cut_off: None,
        }
    }

    pub(super) fn of_tap(
        link: usize,
        connection: usize,
        to_system: bool,
        mapping: &Mapping,
    ) -> Self {
        Self { connection, to_system, ..Self::from_system(link, mapping) }
    }

    /// Makes the first lines the replies to the mapping's set-up.
    pub fn after_setup(mut self, replies: UnboundedSender<SetupReply>) -> Self {
        let steps = self.decoder.mapping.setup().iter();
        let expected = steps.flat_map(|step| &step.expect).rev().cloned();
        self.setup = Some((expected.collect(), replies));
        self
    }

    pub(super) fn accept(&mut self, lines: Vec<Line>, round: &mut Round) {
        let direction = self.direction();
        let what = if self.to_system { What::ToSystem } else { What::FromSystem };
        for line in lines {
            let (link, stamp, text) = (self.link, line.stamp, line.text());
            round.log(stamp.latest, link, direction, &text);
            let subject = Subject::new(&text);
            if !self.is_for_setup(&subject, stamp)
                && let Some(received) = self.decode(&line, &subject)
            {
                round.bytes += received.text.len();
                let what = what(received);
                round.arrivals.push(Arrival { link, connection: self.connection, stamp, what });
            }
        }
    }

    fn direction(&self) -> &'static str {
        if self.to_system { "->" } else { "<-" }
    }

    /// What has come and is no message yet, in words. `pending` is the line that has not ended.
    pub(super) fn unfinished(&self, pending: &[u8]) -> Option<String> {
        match (without_line_ending(pending), self.decoder.pending()) {
            (None, [first, ..]) => {
                Some(format!("`{}`, but not the rest of that reply", excerpt(first)))
            }
            (line, _) => line,
        }
    }

    /// The start of a message that the end of the stream has cut off.
    pub(super) fn take_cut_off(&mut self) -> Option<String> {
        let unfinished = self.decoder.take_unfinished();
        self.cut_off.take().or(unfinished)
    }

    /// Puts the bytes of a line that never ended in the wire log.
    pub(super) fn log_unfinished(&self, pending: &[u8], round: &Round) {
        if !pending.trim_ascii().is_empty() {
            let now = Instant::now();
            round.log(now, self.link, self.direction(), &String::from_utf8_lossy(pending));
            round.log(now, self.link, "--", "those bytes had no line ending");
        }
    }

    fn is_for_setup(&mut self, line: &Subject, stamp: Stamp) -> bool {
        let Some((expected, replies)) = self.setup.as_mut().filter(|it| !it.0.is_empty()) else {
            return false;
        };
        // Sending fails only if the opening has been given up.
        if expected.pop_if(|pattern| pattern.matches(line)).is_some() {
            let _ = replies.send(Ok(stamp));
        } else if !self.decoder.skips(line) {
            let _ = replies.send(Err(excerpt(line.text)));
            expected.clear();
        }
        true
    }

    fn decode(&mut self, line: &Line, subject: &Subject) -> Option<Received> {
        // A crash in mid-line is no wrong output. Only JSON's closing bracket shows that an
        // unterminated line is whole: `:12` may be the start of `:123`.
        let cut = line.ending == Ending::Cut;
        let closed = |json: &Value| json.is_object() || json.is_array();
        let flaw = match line.ending {
            Ending::TooLong => Some(format!("the line is over {} MiB long", LINE_LIMIT >> 20)),
            _ if self.decoder.skips(subject) => return None,
            _ if str::from_utf8(&line.bytes).is_err() => Some("not valid UTF-8".into()),
            Ending::Cut if !subject.json().is_some_and(closed) => Some("cut off".into()),
            _ => None,
        };
        let received = match flaw {
            Some(why) => self.decoder.finish(subject.text, Content::undecodable(why)),
            None => self.decoder.decode(subject)?,
        };
        if cut && matches!(received.content, Content::Undecodable { .. }) {
            self.cut_off = Some(received.text);
            return None;
        }
        Some(received)
    }
}
