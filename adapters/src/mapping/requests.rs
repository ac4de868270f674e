//! The forms of what is sent to the system: the `send` templates backwards, and the `capture` table.

use std::sync::Arc;

use regex::Regex;

use super::binary::{BinaryPattern, BinaryPatterns};
use super::capture_keys::Reply;
use super::capture_type::CaptureType;
use super::compiled::Rules;
use super::pattern::{Pattern, Shape};
use super::reversal::Reversal;
use super::template::{Envelope, Template};
use crate::framing::{Boundary, Ending, Frame, Framing, LineRules};
use crate::message::hex;

/// Every form that a request may have under one mapping.
#[derive(Debug)]
pub(crate) struct Requests {
    pub(super) rules: Arc<Rules>,
    /// The forms, in the order in which they are tried: `setup`, `capture.skip`, `capture.read`,
    /// and last the `send` templates.
    pub(super) forms: Vec<Form>,
    /// How the client's bytes are cut into frames.
    pub framing: Framing,
    /// How the system's bytes are cut: as on a live link, but also knowing the skipped replies.
    pub reply_framing: Framing,
}

/// One way in which a request may look, and what it then means.
#[derive(Debug)]
pub(super) struct Form {
    /// A pattern for each frame of the request. There is at least one.
    pub frames: Vec<Pattern>,
    pub meaning: Meaning,
}

#[derive(Debug)]
pub(super) enum Meaning {
    /// An entry of `setup`, counted from 0 among those that send something.
    Setup(usize),
    /// An entry of `capture.skip`, by its index.
    Skip(usize),
    /// A rule of `capture.read`, by its index.
    Rule(usize),
    /// The `send` template of this port, with what recovers its values from the captures.
    Template(String, Reversal),
}

impl Requests {
    /// `types` gives the types of the values of a port.
    pub(super) fn new(
        rules: Arc<Rules>,
        types: &dyn Fn(&str) -> Vec<CaptureType>,
    ) -> Result<Self, regex::Error> {
        let mut forms = Vec::new();
        for (index, template) in setup_templates(&rules).enumerate() {
            let frames = template.reversed(&mut Reversal::new(Vec::new()))?;
            forms.push(Form { frames, meaning: Meaning::Setup(index) });
        }
        for (index, skip) in rules.capture.skip.iter().enumerate() {
            forms.push(Form { frames: skip.request.clone(), meaning: Meaning::Skip(index) });
        }
        for (index, rule) in rules.capture.read.iter().enumerate() {
            forms.push(Form { frames: rule.lines.clone(), meaning: Meaning::Rule(index) });
        }
        for (port, template) in &rules.send {
            let mut reversal = Reversal::new(types(port));
            let frames = template.reversed(&mut reversal)?;
            forms.push(Form { frames, meaning: Meaning::Template(port.clone(), reversal) });
        }
        let framing = Framing { boundary: boundary(&rules, &forms), ..Framing::default() };
        Ok(Self { reply_framing: reply_framing(&rules), rules, forms, framing })
    }

    pub(super) fn setup_count(&self) -> usize {
        setup_templates(&self.rules).count()
    }

    /// `bytes` as people should see them.
    pub fn show(&self, bytes: &[u8]) -> String {
        match self.framing.boundary {
            Boundary::Patterns(_) => hex(bytes),
            Boundary::Lines(_) => String::from_utf8_lossy(bytes).into_owned(),
            _ => self.rules.show(bytes),
        }
    }

    /// How many frames answer a skipped request, or `None` if anything may.
    pub fn reply_to(&self, skipped: usize) -> Option<usize> {
        match &self.rules.capture.skip[skipped].reply {
            Reply::Frames(frames) => Some(frames.len()),
            Reply::Anything => None,
        }
    }

    /// Whether `frame` is the one at `position` in the reply to a skipped request.
    pub fn is_reply(&self, skipped: usize, position: usize, frame: &Frame) -> bool {
        let Reply::Frames(frames) = &self.rules.capture.skip[skipped].reply else {
            return true;
        };
        frame.ending == Ending::Complete && frames[position].matches(&self.rules.subject(frame))
    }
}

fn setup_templates(rules: &Rules) -> impl Iterator<Item = &Template> {
    rules.setup.iter().map(|step| &step.send).filter(|it| !it.frames.is_empty())
}

fn reply_framing(rules: &Rules) -> Framing {
    let mut framing = rules.framing.clone();
    match &mut framing.boundary {
        Boundary::Lines(lines) => lines.headers.extend(rules.skipped_replies().filter_map(header)),
        Boundary::Patterns(measure) => {
            let all = rules.patterns().chain(rules.skipped_replies());
            *measure = Arc::new(BinaryPatterns(all.filter_map(self_delimiting).collect()));
        }
        _ => {}
    }
    framing
}

fn header(pattern: &Pattern) -> Option<Regex> {
    match &pattern.shape {
        Shape::Text(text) => text.header.clone(),
        _ => None,
    }
}

fn self_delimiting(pattern: &Pattern) -> Option<BinaryPattern> {
    match &pattern.shape {
        Shape::Binary(binary) if binary.shows_its_end() => Some(binary.clone()),
        _ => None,
    }
}

/// Where a request ends, which need not be as for a reply: a prompt ends only replies, and each
/// direction has binary forms of its own.
fn boundary(rules: &Rules, forms: &[Form]) -> Boundary {
    let patterns = || forms.iter().flat_map(|form| &form.frames);
    let binary = patterns().map(self_delimiting).collect::<Option<Vec<_>>>();
    let (binary, headers) = (binary.filter(|it| !it.is_empty()), patterns().filter_map(header));
    let terminator = match &rules.envelope {
        Envelope::Ending(ending) => ending.bytes().last(),
        Envelope::Prefix(_) => None,
    };
    match (&rules.framing.boundary, binary, terminator) {
        (same @ (Boundary::Prefixed(_) | Boundary::Http | Boundary::Datagram), ..) => same.clone(),
        (_, Some(binary), _) => Boundary::Patterns(Arc::new(BinaryPatterns(binary))),
        (_, _, Some(terminator)) => {
            Boundary::Lines(LineRules { terminator, prompt: None, headers: headers.collect() })
        }
        (same, ..) => same.clone(),
    }
}
