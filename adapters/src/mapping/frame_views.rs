//! A frame in the forms in which patterns look at it.

use std::borrow::Cow;
use std::cell::OnceCell;

use serde_json::Value;

use crate::framing::{Frame, Head};
use crate::json;

/// A frame being matched. It is parsed as JSON, or as HTTP, at most once.
pub(super) struct Subject<'a> {
    pub frame: &'a Frame,
    /// The payload, with a replacement character for each byte that is not UTF-8.
    pub text: Cow<'a, str>,
    json: OnceCell<Option<Value>>,
    head: OnceCell<Option<Head<'a>>>,
}

impl<'a> Subject<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let text = String::from_utf8_lossy(&frame.bytes[frame.payload_at..]);
        Self { frame, text, json: OnceCell::new(), head: OnceCell::new() }
    }

    /// Drops the line ending from the text of a datagram, which may have one or not.
    pub fn without_ending(mut self, ending: &str) -> Self {
        let is_ending = |it: char| matches!(it, '\r' | '\n') || ending.contains(it);
        let length = self.text.trim_end_matches(is_ending).len();
        match &mut self.text {
            Cow::Borrowed(text) => *text = &text[..length],
            Cow::Owned(text) => text.truncate(length),
        }
        self
    }

    pub fn is_utf8(&self) -> bool {
        matches!(self.text, Cow::Borrowed(_))
    }

    pub fn json(&self) -> Option<&Value> {
        self.json.get_or_init(|| json::parse(&self.text).ok()).as_ref()
    }

    pub fn head(&self) -> Option<&Head<'a>> {
        self.head.get_or_init(|| Head::parse(&self.frame.bytes).ok().flatten()).as_ref()
    }
}
