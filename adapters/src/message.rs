//! Messages, on their way in and out.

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

/// Text that is ready to send, so that no encoding delays a stimulus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outgoing(pub(crate) String);

impl Outgoing {
    /// The virtual-time request `{"advance": by}`, where `by` is a number or a string like `"1/3"`.
    pub fn advance(by: impl Into<Value>) -> Self {
        Self(format!("{{\"advance\":{}}}\n", by.into()))
    }

    /// The text, with its line ending.
    pub fn text(&self) -> &str {
        &self.0
    }
}
