//! Wire mappings: a system's own protocol, declared instead of coded. See `docs/mappings.md`.
//!
//! These are the codecs: text, JSON, binary and HTTP. Each has templates, which turn a message into
//! frames, and patterns, which turn frames into a message. None does I/O.
//!
//! A mapping is read once: `read` and `read_framing` validate the keys, and give the `Rules` in
//! `compiled`. After that it is used in three ways:
//!
//! - To send, a `template` renders a message as frames.
//! - To receive, a `decoder` tries each `rule`, which has a `pattern` for each frame of a reply.
//! - To read a client's requests in a packet capture, `reversal` turns the templates into patterns,
//!   `requests` lists those, and a `request_reader` follows them.
//!
//! For example, the template `GET {0}` renders `Get("k")` as the line `GET k`, and a rule for
//! `Count` with the pattern `:{int}` reads the line `:3` as `Count(3)`. Within a pattern, a
//! *capture* is a placeholder that gives a value; the `capture` table is about packet captures.

mod binary;
mod capture_keys;
mod capture_type;
mod compiled;
mod decoder;
mod frame_views;
mod http;
mod json_pattern;
mod json_template;
mod json_tree;
mod pattern;
mod placeholders;
mod read;
mod read_error;
mod read_framing;
mod request_reader;
mod requests;
mod reversal;
mod rule;
mod template;
#[cfg(test)]
mod tests;
mod text_pattern;
mod text_template;
mod toml_values;

/// The syntax of text patterns, which tioco's `[log]` tables share. It is no part of the API.
#[doc(hidden)]
pub mod syntax {
    pub use super::capture_type::{CaptureType, UnknownCaptureType};
    pub use super::placeholders::{Piece, PlaceholderError, pieces};
}

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;

use self::capture_type::CaptureType;
use self::compiled::{Rules, SetupStep};
pub(crate) use self::decoder::{Decoded, Decoder};
use self::read_error::MappingError;
pub(crate) use self::request_reader::{Request, RequestReader};
pub(crate) use self::requests::Requests;
pub use self::rule::Gives;
use self::template::{FrameTemplate, RenderError, Template};
use crate::framing::{Boundary, Framing, History};
use crate::json;
use crate::message::{Message, Outgoing};

/// How the messages of a link look on the wire. It is validated as it is deserialised.
///
/// Its keys are `send`, `receive`, `ignore`, `setup`, `line_ending`, `frame`, `prompt`, `strip`,
/// `instance` and `capture`. All are optional: a direction with no rules speaks the default JSON
/// lines, as both do in `Mapping::default()`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "read::Declared")]
pub struct Mapping(Arc<Rules>);

/// A message, or an entry of `setup`, that cannot be turned into frames.
#[derive(Debug, thiserror::Error)]
#[error("{}{cause}", port.as_ref().map(|port| format!("send.{port}: ")).unwrap_or_default())]
pub struct EncodeError {
    /// `None` for an entry of `setup`.
    port: Option<String>,
    cause: Box<RenderError>,
}

impl TryFrom<read::Declared> for Mapping {
    type Error = MappingError;

    fn try_from(declared: read::Declared) -> Result<Self, MappingError> {
        declared.read().map(|rules| Self(Arc::new(rules)))
    }
}

impl Mapping {
    /// The ports that it can send, each with its number of values; `None` if any, as JSON lines.
    pub fn sends(&self) -> Option<BTreeMap<&str, usize>> {
        let templates = self.0.send.iter();
        let ports = templates.map(|(port, template)| (port.as_str(), template.arity));
        (!self.sends_json()).then(|| ports.collect())
    }

    /// The ports that it can receive, each with its number of values; `None` if any, as JSON lines.
    pub fn receives(&self) -> Option<BTreeMap<&str, usize>> {
        let rules = self.0.receive.iter();
        let ports = rules.map(|rule| (rule.port.as_str(), rule.arity()));
        (!self.0.receive.is_empty() || !self.0.has_default_codec()).then(|| ports.collect())
    }

    /// Each rule of `receive`, in order: its port, and what it gives for each value.
    pub fn rules(&self) -> impl Iterator<Item = (&str, Vec<Gives>)> {
        self.0.receive.iter().map(|rule| (rule.port.as_str(), rule.gives()))
    }

    /// As [`Mapping::rules`], for the rules of `capture.read`.
    pub fn capture_rules(&self) -> impl Iterator<Item = (&str, Vec<Gives>)> {
        self.0.capture.read.iter().map(|rule| (rule.port.as_str(), rule.gives()))
    }

    /// The positions of the values that the template of `port` sends as bits, and so as Booleans.
    pub fn bits(&self, port: &str) -> Vec<usize> {
        self.0.send.get(port).map(Template::bits).unwrap_or_default()
    }

    /// The instance of a machine whose ports it carries. With `a`, the port `Ask` is `a.Ask`.
    pub fn instance(&self) -> Option<&str> {
        self.0.instance.as_deref()
    }

    /// The name that `port` has within this mapping's instance, if it is a port of that instance.
    pub fn local_name<'a>(&self, port: &'a str) -> Option<&'a str> {
        port.strip_prefix(self.instance()?)?.strip_prefix('.')
    }

    fn sends_json(&self) -> bool {
        self.0.send.is_empty() && self.0.has_default_codec()
    }

    pub(crate) fn has_template(&self, port: &str) -> bool {
        self.0.send.contains_key(port)
    }

    /// Whether the template of `port` is HTTP with a `Connection` header.
    pub(crate) fn sends_connection_header(&self, port: &str) -> bool {
        let mut frames = self.0.send.get(port).into_iter().flat_map(|it| &it.frames);
        frames.any(|it| matches!(it, FrameTemplate::Http(http) if http.has_header("connection")))
    }

    /// `host` is the default for the `Host` header of an HTTP request.
    pub(crate) fn encode(&self, message: &Message, host: &str) -> Result<Outgoing, EncodeError> {
        let port = &message.port;
        let outgoing = match self.0.send.get(port) {
            Some(template) => template.render(&message.args, &self.0.envelope, host),
            None if self.sends_json() => {
                let local = Message {
                    port: self.local_name(port).unwrap_or(port).into(),
                    ..message.clone()
                };
                let mut outgoing = Outgoing::empty();
                self.0.envelope.wrap(&json::encode(&local), &mut outgoing).map(|()| outgoing)
            }
            None => Err(RenderError::NoTemplate),
        };
        outgoing.map_err(|cause| EncodeError { port: Some(port.clone()), cause: Box::new(cause) })
    }

    /// Whether it speaks in lines, or in other text that a person could type.
    pub(crate) fn is_text(&self) -> bool {
        !self.0.is_binary
            && matches!(self.0.framing.boundary, Boundary::Lines(_) | Boundary::Until(_))
    }

    pub(crate) fn has_setup(&self) -> bool {
        !self.0.setup.is_empty()
    }

    /// For each entry of `setup`, what to send and how many frames to wait for.
    pub(crate) fn setup(&self, host: &str) -> Result<Vec<(Outgoing, usize)>, EncodeError> {
        let render = |step: &SetupStep| {
            Ok((step.send.render(&[], &self.0.envelope, host)?, step.expect.len()))
        };
        let steps = self.0.setup.iter().map(render).collect::<Result<_, _>>();
        steps.map_err(|cause| EncodeError { port: None, cause: Box::new(cause) })
    }

    pub(crate) fn framing(&self) -> &Framing {
        &self.0.framing
    }

    pub(crate) fn decoder(&self) -> Decoder {
        Decoder::new(self.0.clone())
    }

    /// The forms of what is sent to the system. `types` gives those of a port's values.
    pub(crate) fn requests(
        &self,
        types: &dyn Fn(&str) -> Vec<Gives>,
    ) -> Result<Requests, regex::Error> {
        let kind = |of: Gives| match of {
            Gives::Number => CaptureType::Number,
            Gives::Bool => CaptureType::Bool,
            Gives::Text | Gives::Constant(_) => CaptureType::Text,
        };
        Requests::new(self.0.clone(), &|port| types(port).into_iter().map(kind).collect())
    }

    /// Tells the framer of the other direction what it must know about a frame that is sent.
    pub(crate) fn note_sent(&self, frame: &[u8], history: &History) {
        if self.0.framing.strip.echo {
            history.expect_echo(frame);
        }
        if matches!(self.0.framing.boundary, Boundary::Http) {
            history.expect_response(frame);
        }
    }

    /// `bytes` as people should see them: text, or hex if the protocol is binary.
    pub(crate) fn show(&self, bytes: &[u8]) -> String {
        self.0.show(bytes)
    }
}
