//! Messages, on their way in and out.

use std::ops::Range;

use serde_json::Value;

/// A port and its values. Numbers keep their exact digits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// The port's name.
    pub port: String,
    /// The values; none for a signal.
    pub args: Vec<Value>,
    /// In virtual time, how far the system's clock moved before this message.
    pub delay: Option<Value>,
}

impl Message {
    /// A message with no delay.
    pub fn new(port: impl Into<String>, args: Vec<Value>) -> Self {
        Self { port: port.into(), args, delay: None }
    }
}

/// A line, or a reply of several lines, and what it means.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Received {
    /// What was on the wire, for people: lossy, and not yet escaped for a terminal.
    pub text: String,
    /// What it decodes to.
    pub content: Content,
}

impl Received {
    /// Something that the system did, as a message on the port that stands for it.
    pub(crate) fn event(text: &str, port: &str, args: Vec<Value>) -> Self {
        Self { text: text.to_owned(), content: Content::Message(Message::new(port, args)) }
    }
}

/// The meaning of a [`Received`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A message on a port.
    Message(Message),
    /// The virtual-time reply that nothing happened.
    Silence {
        /// How far the system's clock moved.
        delay: Value,
    },
    /// Not a message.
    Undecodable {
        /// What is wrong with it.
        why: String,
    },
}

impl Content {
    pub(crate) fn undecodable(why: impl Into<String>) -> Self {
        Self::Undecodable { why: why.into() }
    }
}

/// A stimulus that is ready to send, so that no encoding delays it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outgoing {
    text: String,
    pub(crate) bytes: Vec<u8>,
    /// Where each frame is in `bytes`, without its line ending, and how people should see it.
    frames: Vec<(Range<usize>, String)>,
    /// Whether it opens the connection first, and whether it closes it afterwards.
    pub(crate) opens: bool,
    pub(crate) closes: bool,
}

impl Outgoing {
    /// The virtual-time request `{"advance": by}`, where `by` is a number or a string like `"1/3"`.
    pub fn advance(by: impl Into<Value>) -> Self {
        let mut outgoing = Self::empty();
        outgoing.push_text(&format!("{{\"advance\":{}}}", by.into()), "\n");
        outgoing
    }

    /// The text, with its line ending. A binary frame is a line of hex here.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn empty() -> Self {
        Self {
            text: String::new(),
            bytes: Vec::new(),
            frames: Vec::new(),
            opens: false,
            closes: false,
        }
    }

    pub(crate) fn push_text(&mut self, text: &str, ending: &str) {
        self.push(text.as_bytes(), text.to_owned(), ending);
        self.bytes.extend(ending.as_bytes());
    }

    pub(crate) fn push_binary(&mut self, frame: &[u8]) {
        self.push(frame, hex(frame), "\n");
    }

    fn push(&mut self, frame: &[u8], shown: String, ending: &str) {
        self.text.extend([&shown, ending]);
        self.frames.push((self.bytes.len()..self.bytes.len() + frame.len(), shown));
        self.bytes.extend(frame);
    }

    /// Each frame with its line ending, as UDP sends them one by one.
    pub(crate) fn datagrams(&self) -> impl Iterator<Item = &[u8]> {
        let starts = self.frames.iter().map(|(range, _)| range.start);
        let ends = starts.clone().skip(1).chain([self.bytes.len()]);
        starts.zip(ends).map(|(start, end)| &self.bytes[start..end])
    }

    /// Each frame's bytes, and how people should see them.
    pub(crate) fn frames(&self) -> impl Iterator<Item = (&[u8], &str)> {
        self.frames.iter().map(|(range, shown)| (&self.bytes[range.clone()], shown.as_str()))
    }
}

/// As in `40 02 00 0a`.
pub(crate) fn hex(bytes: &[u8]) -> String {
    let digit = |value: u8| char::from(b"0123456789abcdef"[usize::from(value)]);
    bytes.iter().flat_map(|byte| [' ', digit(byte >> 4), digit(byte & 15)]).skip(1).collect()
}
