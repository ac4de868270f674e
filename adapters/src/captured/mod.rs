//! Both directions of a connection that somebody else has made, as a packet capture shows it.
//!
//! It uses a link's own framers and codecs, and does no I/O. This is for `tioco` itself, and may
//! change in any release.

#[cfg(test)]
mod tests;

use std::collections::VecDeque;
use std::sync::Arc;

use crate::framing::{Boundary, Frame, Framer, Head, History, Role};
use crate::link::{Link, Transport};
use crate::mapping::{Decoded, Decoder, Gives, Mapping, Request, RequestReader, Requests};
use crate::message::{Content, Message, Received};

/// How many skipped requests may await their replies at once.
const MAX_SKIPPED: usize = 1024;

/// How many of the frames that follow an unknown request are quoted with it.
const QUOTED_FRAMES: usize = 20;

/// Who sent some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// The system under test.
    System,
    /// Whoever is at the other end, in the tester's place or as a third party.
    Peer,
}

/// What some bytes have turned out to be.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heard {
    /// What the system sent, which may be undecodable.
    Output(Received),
    /// What the peer sent in the tester's place.
    Input(Message),
    /// What the third party of a tap sent.
    Relayed(Received),
    /// A part of the mapping's `setup`.
    Setup,
    /// Bytes after which it is unknown what the system was asked, or what it may rightly answer.
    /// The rest of the connection cannot be judged.
    Unknown {
        /// Who sent it.
        side: Side,
        /// How it starts, for people.
        text: String,
        /// What is wrong with it.
        why: String,
    },
}

/// A link's mapping, made ready to read both directions. It is cheap to clone.
#[derive(Clone, Debug)]
pub struct Protocol {
    mapping: Mapping,
    requests: Arc<Requests>,
    is_tap: bool,
}

impl Protocol {
    /// Reverses the link's `send` templates into patterns. `types` gives the types of the values of
    /// an input port. It fails only if a template is too long to compile as a regular expression.
    pub fn new(link: &Link, types: &dyn Fn(&str) -> Vec<Gives>) -> Result<Self, regex::Error> {
        Ok(Self {
            mapping: link.mapping.clone(),
            requests: Arc::new(link.mapping.requests(types)?),
            is_tap: matches!(link.transport, Transport::Tap { .. }),
        })
    }

    /// Whether a connection must begin with an exchange that comes before model time.
    pub fn has_setup(&self) -> bool {
        self.mapping.has_setup()
    }
}

/// Turns the bytes of one captured connection into inputs and outputs.
///
/// Call [`Conversation::push`] with the bytes of both sides, in the order in which they were sent,
/// and [`Conversation::finish`] for each side that closes in an orderly way. Stop at the first
/// [`Heard::Unknown`].
///
/// A real client may do things that the tester never does. So an output that matches no pattern is
/// reported as undecodable, which fails the system, only if nothing that the client did could
/// account for it. Otherwise it is [`Heard::Unknown`].
pub struct Conversation {
    protocol: Protocol,
    history: History,
    from_system: Framer,
    from_peer: Framer,
    /// Decodes what the system sends.
    outputs: Decoder,
    /// Decodes what the peer sends, if the link is a tap.
    relayed: Decoder,
    /// Reads what the peer sends, if the link is no tap.
    requests: RequestReader,
    /// The replies that skipped requests still await: which entry, and which frame of its reply.
    skipped: VecDeque<(usize, usize)>,
    /// Set after a skipped request with `reply = true`, until the peer's next frame: all that the
    /// system sends meanwhile is dropped. It holds whether the system has sent anything.
    skipping: Option<bool>,
    /// Whether the system's next frame may be the rest of something that was not read.
    is_unaligned: bool,
    is_unanswered: bool,
    may_be_closed: bool,
}

impl Conversation {
    /// `from_its_start` says whether the capture shows the connection being opened. If not, the
    /// `setup` is taken to be over, and the first bytes may be the middle of a reply.
    pub fn new(protocol: &Protocol, from_its_start: bool) -> Self {
        let (Protocol { mapping, requests, is_tap }, history) = (protocol, History::default());
        let mut outputs = mapping.decoder();
        if from_its_start {
            outputs.expect_setup();
        }
        let peer_framing = if *is_tap { mapping.framing() } else { &requests.framing };
        Self {
            protocol: protocol.clone(),
            from_system: Framer::new(&requests.reply_framing, &history),
            from_peer: Framer::new(peer_framing, &history),
            history,
            outputs,
            relayed: mapping.decoder(),
            requests: RequestReader::new(requests.clone(), from_its_start),
            skipped: VecDeque::new(),
            skipping: None,
            is_unaligned: !from_its_start,
            is_unanswered: false,
            may_be_closed: false,
        }
    }

    /// Takes the next bytes from `side`, and returns the messages that they complete.
    pub fn push(&mut self, side: Side, bytes: &[u8]) -> Vec<Heard> {
        let frames = match (side, &mut self.skipping) {
            (Side::System, Some(has_replied)) => {
                *has_replied = true;
                return Vec::new();
            }
            (Side::System, None) => self.from_system.push(bytes),
            (Side::Peer, _) => self.from_peer.push(bytes),
        };
        let (mut all, mut frames) = (Vec::new(), frames.iter());
        while let Some(frame) = frames.next() {
            all.extend(self.hear(side, frame));
            if let Some(Heard::Unknown { side, text, .. }) = all.last_mut() {
                // The line at which a request stops matching seldom says what it is.
                let rest = frames.take(if *side == Side::Peer { QUOTED_FRAMES } else { 0 });
                text.extend(rest.map(|it| format!("\n{}", self.protocol.requests.show(&it.bytes))));
                break;
            }
        }
        all
    }

    /// What the orderly end of one side's bytes completes, as it does an HTTP body of no length.
    pub fn finish(&mut self, side: Side) -> Option<Heard> {
        let framer = if side == Side::System { &mut self.from_system } else { &mut self.from_peer };
        framer.finish().and_then(|frame| self.hear(side, &frame))
    }

    /// The start of a message that `side` has not finished, for people.
    pub fn unfinished(&self, side: Side) -> Option<String> {
        let Protocol { mapping, requests, is_tap } = &self.protocol;
        let (lines, bytes) = match side {
            Side::System => (self.outputs.pending(), self.from_system.pending()),
            Side::Peer if *is_tap => (self.relayed.pending(), self.from_peer.pending()),
            Side::Peer => (self.requests.pending(), self.from_peer.pending()),
        };
        let is_blank = bytes.is_empty() || mapping.is_text() && bytes.trim_ascii().is_empty();
        if lines.is_empty() && is_blank {
            return None;
        }
        let rest = if side == Side::Peer { requests.show(bytes) } else { mapping.show(bytes) };
        let rest = (!is_blank).then_some(rest);
        Some(lines.iter().cloned().chain(rest).collect::<Vec<_>>().join("\n"))
    }

    /// How many bytes wait for the end of their message.
    pub fn buffered(&self) -> usize {
        let lines = [self.outputs.pending(), self.relayed.pending(), self.requests.pending()];
        self.from_system.buffered()
            + self.from_peer.buffered()
            + lines.into_iter().flatten().map(String::len).sum::<usize>()
    }

    /// Whether some of the mapping's `setup` is still to come.
    pub fn is_setting_up(&self) -> bool {
        self.outputs.is_setting_up() || self.requests.is_setting_up()
    }

    /// Whether the latest message was an input.
    pub fn is_unanswered(&self) -> bool {
        self.is_unanswered
    }

    /// Whether the peer's last request may have asked for a close of which the model knows nothing:
    /// it was skipped, or it was HTTP with `Connection: close`.
    pub fn may_be_closed(&self) -> bool {
        self.may_be_closed
    }

    fn hear(&mut self, side: Side, frame: &Frame) -> Option<Heard> {
        match side {
            Side::System => self.hear_system(frame),
            Side::Peer if self.protocol.is_tap => match self.relayed.decode(frame) {
                Decoded::Received(received) => Some(Heard::Relayed(received)),
                Decoded::CutOff(text) => Some(unknown(side, text, "it is cut off")),
                _ => None,
            },
            Side::Peer => self.hear_peer(frame),
        }
    }

    fn hear_peer(&mut self, frame: &Frame) -> Option<Heard> {
        let Protocol { mapping, requests, .. } = &self.protocol;
        if mapping.framing().strip.echo {
            self.history.expect_echo(&frame.bytes);
        }
        let too_soon = |why| Some(unknown(Side::Peer, requests.show(&frame.bytes), why));
        if let Some(has_replied) = self.skipping.take() {
            self.is_unaligned = true;
            // The reply has gone past the framer, which must forget the request too.
            self.history.forget_oldest_request();
            if !has_replied {
                return too_soon("it does not wait for the reply that `reply = true` skips");
            }
        }
        match self.requests.read(frame) {
            Request::Nothing => None,
            Request::Setup => Some(Heard::Setup),
            Request::Unknown { text, why } => Some(unknown(Side::Peer, text, why)),
            Request::Message(message) => {
                self.may_be_closed =
                    frame.role == Role::Last && !mapping.sends_connection_header(&message.port);
                self.is_unanswered = true;
                Some(Heard::Input(message))
            }
            Request::Skipped(entry) => {
                self.may_be_closed = true;
                match requests.reply_to(entry) {
                    None if self.is_unanswered || !self.skipped.is_empty() => {
                        return too_soon("`reply = true` would skip an earlier reply too");
                    }
                    None => self.skipping = Some(false),
                    Some(_) if self.skipped.len() > MAX_SKIPPED => {
                        return too_soon("too many skipped requests have had no reply");
                    }
                    Some(count) => self.skipped.extend((0..count).map(|at| (entry, at))),
                }
                None
            }
        }
    }

    fn hear_system(&mut self, frame: &Frame) -> Option<Heard> {
        let requests = &self.protocol.requests;
        let is_awaited = |&(entry, at): &_| requests.is_reply(entry, at, frame);
        if self.outputs.pending().is_empty() && self.skipped.front().is_some_and(is_awaited) {
            self.skipped.pop_front();
            return None;
        }
        let received = match self.outputs.decode(frame) {
            Decoded::Nothing => return None,
            Decoded::Expected => return Some(Heard::Setup),
            Decoded::Unexpected(text) => {
                return Some(unknown(Side::System, text, "it is not what `setup` expects"));
            }
            Decoded::CutOff(text) => return Some(unknown(Side::System, text, "it is cut off")),
            Decoded::Received(received) => received,
        };
        let excuse = match received.content {
            Content::Undecodable { .. } => self.excuse_for(frame),
            _ => None,
        };
        (self.is_unaligned, self.is_unanswered) = (false, false);
        Some(match excuse {
            Some(why) => unknown(Side::System, received.text, why),
            None => Heard::Output(received),
        })
    }

    /// Why a correct system may have sent `frame`, which no pattern matches.
    fn excuse_for(&self, frame: &Frame) -> Option<&'static str> {
        let is_http = matches!(self.protocol.mapping.framing().boundary, Boundary::Http);
        let head = is_http.then(|| Head::parse(&frame.bytes).ok()?).flatten();
        if self.is_unaligned {
            Some("it matches no pattern, and may be the rest of an earlier reply")
        } else if !self.skipped.is_empty() {
            Some("it matches no pattern, and may answer a request that `capture.skip` has")
        } else if self.unfinished(Side::Peer).is_some() {
            Some("it matches no pattern, and may answer a request that has not ended")
        } else if head.is_some_and(|it| it.values("content-encoding").next().is_some()) {
            Some("it matches no pattern, and its body is compressed")
        } else {
            None
        }
    }
}

fn unknown(side: Side, text: String, why: impl Into<String>) -> Heard {
    Heard::Unknown { side, text, why: why.into() }
}
