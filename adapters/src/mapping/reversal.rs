//! Turns the text of a template into a pattern for whatever it can render, and gets the values back.
//!
//! For example, `SET {0} {1}` for a port of a string and a number becomes a pattern with two
//! captures, which reads `SET k 5` as the values `"k"` and 5.

use regex::Regex;
use serde_json::Value;

use super::capture_type::CaptureType;
use super::text_pattern::TextPattern;
use super::text_template::{Format, Part, bare, separators};

/// How far a string that has no quotes may reach.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// One argument in a line.
    Argument,
    /// One segment of a path, or one value in its query.
    Segment,
    /// As far as the text around it lets it.
    Any,
}

/// What is noted while the frames of one template are reversed, in order.
///
/// Make one for a template, reverse each frame with it, and keep it: [`Reversal::values`] then
/// turns the captures of any match into the port's values.
#[derive(Debug)]
pub(super) struct Reversal {
    /// The type of each of the port's values: a number, a Boolean or text.
    types: Vec<CaptureType>,
    /// For each capture in the order of matching, the placeholder that it stands for.
    placeholders: Vec<(usize, Format)>,
    /// How much of the template is fixed. Of two templates that match, the one with more is meant.
    pub literal_length: usize,
}

impl Reversal {
    pub fn new(types: Vec<CaptureType>) -> Self {
        Self { types, placeholders: Vec::new(), literal_length: 0 }
    }

    pub fn count_literal(&mut self, length: usize) {
        self.literal_length += length;
    }

    /// Notes a placeholder, and gives the type of its capture.
    pub fn placeholder(&mut self, position: usize, format: Format) -> CaptureType {
        self.placeholders.push((position, format));
        match (format, self.types.get(position).copied().unwrap_or(CaptureType::Text)) {
            (Format::Length, _) => CaptureType::Int,
            (Format::Bit, _) => CaptureType::Bool,
            (Format::Json, CaptureType::Text) => CaptureType::Quoted,
            (_, kind) => kind,
        }
    }

    pub fn text(&mut self, parts: &[Part], extent: Extent) -> Result<TextPattern, regex::Error> {
        self.line(parts, extent, None)
    }

    /// As [`Reversal::text`]. If the next line is the value at `body`, this one gives its length.
    pub fn line(
        &mut self,
        parts: &[Part],
        extent: Extent,
        body: Option<usize>,
    ) -> Result<TextPattern, regex::Error> {
        let marks = separators(parts).into_iter().filter(char::is_ascii_punctuation);
        let marks: String = marks.map(|it| regex::escape(&it.to_string())).collect();
        let (mut regex, mut header, mut kinds) = (String::new(), String::new(), Vec::new());
        let mut has_length = false;
        for part in parts {
            let (position, format) = match *part {
                Part::Literal(ref text) => {
                    self.count_literal(text.len());
                    regex += &regex::escape(text);
                    header += &regex::escape(text);
                    continue;
                }
                Part::Value(position, format) => (position, format),
            };
            let kind = self.placeholder(position, format);
            let group = match (kind, extent) {
                (CaptureType::Text, Extent::Argument) => format!(r#"[^\s"'{marks}]+?"#),
                (CaptureType::Text, Extent::Segment) => "[^/?&#]*?".to_owned(),
                _ => kind.regex().to_owned(),
            };
            let is_length = !has_length && format == Format::Length && body == Some(position);
            has_length |= is_length;
            regex += &format!("({group})");
            header += &if is_length { "([0-9]+)".to_owned() } else { format!("(?:{group})") };
            kinds.push(kind);
        }
        let anchored = |regex: &str| Regex::new(&format!(r"\A(?:{regex})\z"));
        let header = has_length.then(|| anchored(&header)).transpose()?;
        Ok(TextPattern { regex: anchored(&regex)?, kinds, header })
    }

    /// The port's values. `None` if two placeholders for one value disagree, or if the template
    /// shows no more of one than its length.
    pub fn values(&self, captured: &[Value]) -> Option<Vec<Value>> {
        let value = |position: usize| {
            let own = self.placeholders.iter().zip(captured).filter(|(it, _)| it.0 == position);
            let (_, value) = own.clone().find(|(it, _)| it.1 != Format::Length)?;
            let agrees = |((_, format), other): (&(usize, Format), &Value)| match format {
                Format::Length => *other == bare(value).len(),
                _ => other == value,
            };
            own.clone().all(agrees).then(|| value.clone())
        };
        (0..self.types.len()).map(value).collect()
    }
}
