//! Following the rules of a mapping through the frames of one stream.

use std::sync::Arc;

use serde_json::Value;

use super::compiled::Rules;
use super::frame_views::Subject;
use super::pattern::Pattern;
use crate::framing::{Boundary, Ending, Frame, Role};
use crate::json;
use crate::message::{Content, Received};

/// Turns the frames of one direction of one connection into messages, with no I/O.
///
/// Call [`Decoder::expect_setup`] first if the connection begins with the set-up, and then
/// [`Decoder::decode`] with each frame in order.
///
/// A reply may span several frames, so all the rules that match so far are followed together. With
/// the rules `["*2", "{int}", "{int}"]` and `["*2", "none", "none"]`, both survive the line `*2`,
/// and the next line decides. Of those that survive a frame, the first declared wins.
pub(crate) struct Decoder {
    rules: Arc<Rules>,
    /// The frames that the set-up still expects, last first.
    expected: Vec<Pattern>,
    /// The frames of a reply that is not complete, as shown. The longest rule bounds their number.
    lines: Vec<String>,
    /// The rules that match those frames and want more, each with what it has captured.
    candidates: Vec<(usize, Vec<Value>)>,
}

/// What one frame has turned out to be.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Decoded {
    /// It is ignored, or is part of a reply that goes on.
    Nothing,
    Received(Received),
    /// It is the frame that the set-up expects next.
    Expected,
    /// The set-up expected another frame. This is the text of the one that came.
    Unexpected(String),
    /// The end of the stream has cut off the message that starts like this.
    CutOff(String),
}

impl Decoder {
    pub(super) fn new(rules: Arc<Rules>) -> Self {
        Self { rules, expected: Vec::new(), lines: Vec::new(), candidates: Vec::new() }
    }

    /// Makes the first frames the replies to the mapping's set-up.
    pub fn expect_setup(&mut self) {
        self.expected =
            self.rules.setup.iter().flat_map(|step| &step.expect).rev().cloned().collect();
    }

    pub fn is_setting_up(&self) -> bool {
        !self.expected.is_empty()
    }

    pub fn decode(&mut self, frame: &Frame) -> Decoded {
        let subject = self.rules.subject(frame);
        if frame.role == Role::Echo {
            return Decoded::Nothing;
        }
        if !self.expected.is_empty() {
            return self.follow_setup(&subject);
        }
        // A crash in mid-line is no wrong output. Only JSON's closing bracket shows that an
        // unterminated line is whole: `:12` may be the start of `:123`.
        let is_closed = |json: &Value| json.is_object() || json.is_array();
        let is_line = matches!(self.rules.framing.boundary, Boundary::Lines(_));
        let content = match &frame.ending {
            Ending::Broken(flaw) => Some(Content::undecodable(flaw.to_string())),
            Ending::Cut if !is_line => Some(Content::undecodable("cut off")),
            _ if self.skips(&subject) => None,
            Ending::Cut if !subject.json().is_some_and(is_closed) => {
                Some(Content::undecodable("cut off"))
            }
            _ => self.follow_rules(&subject),
        };
        let Some(content) = content else { return Decoded::Nothing };
        self.lines.push(self.rules.show(&frame.bytes));
        let text = self.take_unfinished().unwrap_or_default();
        match content {
            Content::Undecodable { .. } if frame.ending == Ending::Cut => Decoded::CutOff(text),
            content => Decoded::Received(Received { text, content }),
        }
    }

    /// Whether the frame means nothing. Within a reply every line counts, even an empty one.
    fn skips(&self, subject: &Subject) -> bool {
        let is_text = self.rules.has_default_codec();
        self.lines.is_empty()
            && (is_text && subject.text.trim().is_empty()
                || self.rules.ignore.iter().any(|pattern| pattern.matches(subject)))
    }

    /// Matches a frame against the set-up. A mismatch ends the set-up, since the opening fails.
    fn follow_setup(&mut self, subject: &Subject) -> Decoded {
        let is_whole = !matches!(subject.frame.ending, Ending::Broken(_));
        if self.expected.pop_if(|pattern| is_whole && pattern.matches(subject)).is_some() {
            Decoded::Expected
        } else if is_whole && (subject.frame.role == Role::Optional || self.skips(subject)) {
            Decoded::Nothing
        } else {
            self.expected.clear();
            Decoded::Unexpected(self.rules.show(&subject.frame.bytes))
        }
    }

    /// The meaning of the reply that the frame completes, if it does complete one.
    fn follow_rules(&mut self, subject: &Subject) -> Option<Content> {
        let (rules, depth) = (&self.rules.receive, self.lines.len());
        if depth == 0 {
            self.candidates = (0..rules.len()).map(|rule| (rule, Vec::new())).collect();
        }
        let is_wanted = |(rule, _): &(usize, _)| rules[*rule].lines[depth].matches(subject);
        if subject.frame.role == Role::Optional && !self.candidates.iter().any(is_wanted) {
            return None;
        }
        self.candidates.retain_mut(|(rule, values)| {
            rules[*rule].lines[depth].capture(subject, values).is_some()
        });
        let wants_more = |rule: usize| rules[rule].lines.len() > depth + 1;
        let is_text = self.rules.has_default_codec();
        Some(match self.candidates.first() {
            None if is_text && !subject.is_utf8() => Content::undecodable("not valid UTF-8"),
            None if is_text && rules.is_empty() => self.default_content(subject),
            None if is_text && subject.text.contains('\u{1b}') => Content::undecodable(
                r#"it matches no pattern in `receive`; strip = "colour" would remove its escape codes"#,
            ),
            None => Content::undecodable("it matches no pattern in `receive`"),
            Some((rule, values)) if !wants_more(*rule) => {
                Content::Message(rules[*rule].message(values))
            }
            // A shorter rule that is declared later has lost: holding its message back until the
            // next line came would make it late.
            Some(_) => {
                self.candidates.retain(|(rule, _)| wants_more(*rule));
                self.lines.push(self.rules.show(&subject.frame.bytes));
                return None;
            }
        })
    }

    fn default_content(&self, subject: &Subject) -> Content {
        let mut content = json::decode(&subject.text);
        if let (Content::Message(message), Some(_)) = (&mut content, &self.rules.instance) {
            message.port = self.rules.qualified(&message.port);
        }
        content
    }

    /// The frames of a reply that is not complete, as shown.
    pub fn pending(&self) -> &[String] {
        &self.lines
    }

    /// Takes the text of a reply that is not complete, so that the next frame starts a new one.
    pub fn take_unfinished(&mut self) -> Option<String> {
        let lines = std::mem::take(&mut self.lines);
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}
