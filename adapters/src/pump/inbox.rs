//! From lines to arrivals.

use super::Round;
use super::reader::{End, Poll, Reader};
use crate::lines::{Ending, LINE_LIMIT, Line};
use crate::logs::excerpt;
use crate::{Arrival, Content, Received, What, json};

/// Decodes one direction of one connection.
pub(crate) struct Inbox {
    link: usize,
    to_system: bool,
    /// The start of a message that the end of the stream cut off.
    cut_off: Option<String>,
}

impl Inbox {
    pub fn from_system(link: usize) -> Self {
        Self {
            link,
            to_system: false,
            cut_off: None,
        }
    }

    pub(super) fn to_system(link: usize) -> Self {
        Self {
            to_system: true,
            ..Self::from_system(link)
        }
    }

    pub(super) fn accept(&mut self, lines: Vec<Line>, round: &mut Round) {
        let (direction, what): (_, fn(_) -> _) = match self.to_system {
            true => ("->", What::ToSystem),
            false => ("<-", What::FromSystem),
        };
        for line in lines {
            let (link, stamp) = (self.link, line.stamp);
            round.log(stamp.latest, link, direction, &line.text());
            if let Some(received) = self.decode(&line) {
                round.bytes += received.text.len();
                let what = what(received);
                round.arrivals.push(Arrival { link, stamp, what });
            }
        }
    }

    fn decode(&mut self, line: &Line) -> Option<Received> {
        let text = line.text().into_owned();
        let content = match (line.ending, str::from_utf8(&line.bytes)) {
            (Ending::TooLong, _) => {
                Content::undecodable(format!("the line is over {} MiB long", LINE_LIMIT >> 20))
            }
            (_, Err(_)) => Content::undecodable("not valid UTF-8"),
            (_, Ok(text)) if text.trim().is_empty() => return None,
            (_, Ok(text)) => json::decode(text),
        };
        // A crash in mid-line is no wrong output.
        if line.ending == Ending::Cut && matches!(content, Content::Undecodable { .. }) {
            self.cut_off = Some(text);
            return None;
        }
        Some(Received { text, content })
    }
}

/// The system's side of a TCP or stdio link.
pub(crate) struct Stream {
    pub reader: Reader,
    pub inbox: Inbox,
    /// Such as "the connection to 127.0.0.1:7000".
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
        if let Some(text) = self.inbox.cut_off.take() {
            reason += &format!(" in the middle of `{}`", excerpt(&text));
        }
        round.link_ended(self.link(), stamp, reason);
    }
}
