//! From lines to arrivals.

use serde_json::Value;
use tokio::sync::mpsc::UnboundedSender;

use super::Round;
use super::reader::{End, Poll, Reader};
use crate::lines::{Ending, LINE_LIMIT, Line};
use crate::logs::excerpt;
use crate::mapping::{Decoder, Pattern, Subject};
use crate::{Arrival, Content, Mapping, Received, Stamp, What};

/// For each line that the set-up expects: when it came, or the line that came instead.
pub(crate) type SetupReply = Result<Stamp, String>;

/// Decodes one direction of one connection.
pub(crate) struct Inbox {
    link: usize,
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
        let (direction, what): (_, fn(_) -> _) = match self.to_system {
            true => ("->", What::ToSystem),
            false => ("<-", What::FromSystem),
        };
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

/// The system's side of a TCP or stdio link.
pub(crate) struct Stream {
    pub reader: Reader,
    pub inbox: Inbox,
    /// Such as "the connection at 127.0.0.1:7000".
    pub description: String,
}

impl Stream {
    pub(super) fn service(&mut self, poll: &Poll, round: &mut Round) {
        let lines = self.reader.lines(poll);
        self.deliver(lines, round);
    }

    pub(super) fn link(&self) -> usize {
        self.inbox.link
    }

    /// What has been read and is no message yet, in words.
    pub(super) fn unfinished(&self) -> Option<String> {
        let what = match (self.reader.pending().trim_ascii(), self.inbox.decoder.pending()) {
            ([], []) => return None,
            ([], [first, ..]) => format!("`{}`, but not the rest of that reply", excerpt(first)),
            (bytes, _) => {
                format!("`{}` with no line ending", excerpt(&String::from_utf8_lossy(bytes)))
            }
        };
        Some(format!("{} gave {what}", self.description))
    }

    /// Hands on `lines`, and then the end of the stream if it has come.
    pub(super) fn deliver(&mut self, lines: Vec<Line>, round: &mut Round) {
        self.inbox.accept(lines, round);
        let Some(End { stamp, error }) = self.reader.end.take() else {
            return;
        };
        let mut reason = match error {
            Some(error) => format!("{} broke: {error}", self.description),
            None => format!("{} was closed", self.description),
        };
        let unfinished = self.inbox.decoder.take_unfinished();
        if let Some(text) = self.inbox.cut_off.take().or(unfinished) {
            reason += &format!(" in the middle of `{}`", excerpt(&text));
        }
        round.link_ended(self.link(), stamp, reason);
    }
}
