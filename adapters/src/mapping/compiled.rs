//! The content of a mapping, once it has been read.

use std::collections::BTreeMap;

use super::capture_keys::{CaptureKeys, Reply};
use super::frame_views::Subject;
use super::pattern::Pattern;
use super::rule::Rule;
use super::template::{Envelope, Template};
use crate::framing::{Boundary, Frame, Framing};
use crate::message::hex;

/// Everything that a mapping declares, compiled and validated. It never changes after reading, and
/// its port names are those of the model, with any instance in front.
#[derive(Debug, Default)]
pub(super) struct Rules {
    pub send: BTreeMap<String, Template>,
    pub receive: Vec<Rule>,
    pub ignore: Vec<Pattern>,
    pub setup: Vec<SetupStep>,
    pub capture: CaptureKeys,
    pub framing: Framing,
    pub envelope: Envelope,
    /// Whether people are shown its frames in hex.
    pub is_binary: bool,
    pub instance: Option<String>,
}

/// What to send before the clock starts, and the frames to wait for after it.
#[derive(Debug)]
pub(super) struct SetupStep {
    pub send: Template,
    pub expect: Vec<Pattern>,
}

impl Rules {
    /// The name that the model has for a port of the mapping.
    pub fn qualified(&self, port: &str) -> String {
        match &self.instance {
            Some(instance) => format!("{instance}.{port}"),
            None => port.to_owned(),
        }
    }

    /// Whether a direction that has no rules speaks the default JSON.
    pub fn has_default_codec(&self) -> bool {
        !self.is_binary && !matches!(self.framing.boundary, Boundary::Http)
    }

    /// Every pattern, in the order in which they are tried.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        let expected = self.setup.iter().flat_map(|step| &step.expect);
        self.ignore.iter().chain(self.receive.iter().flat_map(|rule| &rule.lines)).chain(expected)
    }

    /// The patterns that only a capture has for frames from the system.
    pub fn skipped_replies(&self) -> impl Iterator<Item = &Pattern> {
        self.capture.skip.iter().flat_map(|skip| match &skip.reply {
            Reply::Frames(frames) => &frames[..],
            Reply::Anything => &[],
        })
    }

    /// Prepares `frame` for matching. A datagram loses any line ending, which no framer has
    /// removed.
    pub fn subject<'a>(&self, frame: &'a Frame) -> Subject<'a> {
        match (&self.framing.boundary, &self.envelope) {
            (Boundary::Datagram, Envelope::Ending(ending)) => {
                Subject::new(frame).without_ending(ending)
            }
            _ => Subject::new(frame),
        }
    }

    /// `bytes` as people should see them: lossy, and not yet escaped for a terminal.
    pub fn show(&self, bytes: &[u8]) -> String {
        if self.is_binary { hex(bytes) } else { String::from_utf8_lossy(bytes).into_owned() }
    }
}
