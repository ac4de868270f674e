//! Following the `receive` rules through the lines of one stream.

use serde_json::Value;

use super::{Mapping, Subject};
use crate::{Content, Received, json};

pub(crate) struct Decoder {
    pub mapping: Mapping,
    /// The lines of a reply that is not complete. The longest rule bounds their number.
    lines: Vec<String>,
    /// The rules that match those lines and want more, each with what it has captured.
    candidates: Vec<(usize, Vec<Value>)>,
}

impl Decoder {
    pub fn new(mapping: Mapping) -> Self {
        Self { mapping, lines: Vec::new(), candidates: Vec::new() }
    }

    /// Whether `line` means nothing. Within a reply every line counts, even an empty one.
    pub fn skips(&self, line: &Subject) -> bool {
        self.lines.is_empty() && self.mapping.ignores(line)
    }

    /// What `line` completes, if anything.
    pub fn decode(&mut self, line: &Subject) -> Option<Received> {
        let (rules, depth) = (&self.mapping.0.receive, self.lines.len());
        if rules.is_empty() {
            let mut content = json::decode(line.text);
            if let Content::Message(message) = &mut content {
                message.port = self.mapping.0.qualified(std::mem::take(&mut message.port));
            }
            return Some(self.finish(line.text, content));
        }
        if depth == 0 {
            self.candidates = (0..rules.len()).map(|rule| (rule, Vec::new())).collect();
        }
        self.candidates
            .retain_mut(|(rule, values)| rules[*rule].lines[depth].capture(line, values).is_some());
        let wants_more = |rule: usize| rules[rule].lines.len() > depth + 1;
        let content = match self.candidates.first() {
            None => Content::undecodable("it matches no pattern in `receive`"),
            Some((rule, values)) if !wants_more(*rule) => {
                Content::Message(rules[*rule].message(values))
            }
            // A shorter rule that is declared later has lost: holding its message back until the
            // next line came would make it late.
            Some(_) => {
                self.candidates.retain(|(rule, _)| wants_more(*rule));
                self.lines.push(line.text.to_owned());
                return None;
            }
        };
        Some(self.finish(line.text, content))
    }

    /// Ends the reply with `line`.
    pub fn finish(&mut self, line: &str, content: Content) -> Received {
        self.lines.push(line.to_owned());
        let text = self.take_unfinished().unwrap_or_default();
        Received { text, content }
    }

    /// The lines of a reply that is not complete.
    pub fn pending(&self) -> &[String] {
        &self.lines
    }

    pub fn take_unfinished(&mut self) -> Option<String> {
        let lines = std::mem::take(&mut self.lines);
        (!lines.is_empty()).then(|| lines.join("\n"))
    }
}
