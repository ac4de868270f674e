//! A pattern for one frame, in any of the codecs.

use serde_json::Value;

use super::binary::BinaryPattern;
use super::capture_type::CaptureType;
use super::frame_views::Subject;
use super::http::HttpPattern;
use super::json_pattern::JsonPattern;
use super::text_pattern::{Positions, TextPattern};
use crate::framing::Role;

/// Matches one whole frame, and captures values from it.
///
/// Captures are appended in the order of matching. `positions` says where each belongs in the
/// message, and the rule that owns the pattern puts them in that order.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    pub shape: Shape,
    pub positions: Positions,
    /// Whether it asks for a prompt or an interim response, which other patterns never match.
    pub takes_optional: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Shape {
    Text(TextPattern),
    Json(JsonPattern),
    Binary(BinaryPattern),
    Http(Box<HttpPattern>),
}

impl Pattern {
    /// The type of each capture, in the order of matching.
    pub fn kinds(&self) -> Vec<CaptureType> {
        match &self.shape {
            Shape::Text(text) => text.kinds.clone(),
            Shape::Json(json) => json.kinds(),
            Shape::Binary(binary) => binary.kinds(),
            Shape::Http(http) => http.kinds(),
        }
    }

    /// Whether it matches. Since nothing is captured, text need not be valid UTF-8.
    pub fn matches(&self, subject: &Subject) -> bool {
        self.capture_lossily(subject, &mut Vec::new()).is_some()
    }

    /// If the whole frame matches, appends what it captures to `values`.
    ///
    /// After a mismatch, `values` may hold some captures, and must be discarded.
    pub fn capture(&self, subject: &Subject, values: &mut Vec<Value>) -> Option<()> {
        let is_for_text = matches!(self.shape, Shape::Text(_) | Shape::Json(_));
        (subject.is_utf8() || !is_for_text).then(|| self.capture_lossily(subject, values))?
    }

    fn capture_lossily(&self, subject: &Subject, values: &mut Vec<Value>) -> Option<()> {
        if subject.frame.role == Role::Optional && !self.takes_optional {
            return None;
        }
        match &self.shape {
            Shape::Text(text) => text.capture(&subject.text, values),
            Shape::Json(json) => json.capture(subject.json()?, values),
            Shape::Binary(binary) => binary.capture(&subject.frame.bytes, values),
            Shape::Http(http) => http.capture(subject, values),
        }
    }

    /// Whether it has `{len}`, and so says how long the next frame is.
    pub fn is_header(&self) -> bool {
        matches!(&self.shape, Shape::Text(text) if text.header.is_some())
    }
}
