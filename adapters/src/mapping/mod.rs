//! Wire mappings: a system's own protocol, declared instead of coded. See `docs/mappings.md`.

mod decoder;
mod kind;
mod pattern;
mod pieces;
mod read;
mod rule;
mod template;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;

pub(crate) use self::decoder::Decoder;
pub(crate) use self::pattern::{Pattern, Subject};
pub use self::rule::Gives;
use self::rule::Rule;
use self::template::Template;
use crate::{Message, Outgoing, json};

/// How the messages of a link look on the wire. It is validated as it is deserialised.
///
/// Its keys are `send`, `receive`, `ignore`, `setup` and `line_ending`. All are optional: a
/// direction with no rules speaks the default JSON lines, as both do in `Mapping::default()`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "read::Declared")]
pub struct Mapping(Arc<Rules>);

#[derive(Debug, Default)]
struct Rules {
    send: BTreeMap<String, Template>,
    receive: Vec<Rule>,
    ignore: Vec<Pattern>,
    setup: Vec<SetupStep>,
    line_ending: Option<String>,
    instance: Option<String>,
}

/// Text to send before the clock starts, and the lines to wait for after it.
#[derive(Debug)]
pub(crate) struct SetupStep {
    pub send: Outgoing,
    pub expect: Vec<Pattern>,
}

impl Mapping {
    /// The ports that it can send, each with its number of values; `None` if any, as JSON lines.
    pub fn sends(&self) -> Option<BTreeMap<&str, usize>> {
        let templates = self.0.send.iter();
        let ports = templates.map(|(port, template)| (port.as_str(), template.arity));
        (!self.0.send.is_empty()).then(|| ports.collect())
    }

    /// The ports that it can receive, each with its number of values; `None` if any, as JSON lines.
    pub fn receives(&self) -> Option<BTreeMap<&str, usize>> {
        let rules = self.0.receive.iter();
        let ports = rules.map(|rule| (rule.port.as_str(), rule.arity()));
        (!self.0.receive.is_empty()).then(|| ports.collect())
    }

    /// Each rule of `receive`, in order: its port, and what it gives for each value.
    pub fn rules(&self) -> impl Iterator<Item = (&str, Vec<Gives>)> {
        self.0.receive.iter().map(|rule| (rule.port.as_str(), rule.gives()))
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

    pub(crate) fn encode(&self, message: &Message) -> Result<Outgoing, String> {
        let (port, ending) = (&message.port, self.0.line_ending());
        let local =
            || Message { port: self.local_name(port).unwrap_or(port).into(), ..message.clone() };
        let text = match self.0.send.get(port) {
            Some(template) => template.render(&message.args, ending),
            None if self.0.send.is_empty() => template::end_line(json::encode(&local()), ending),
            None => Err("the mapping has no such template".into()),
        };
        text.map(Outgoing).map_err(|cause| format!("send.{port}: {cause}"))
    }

    pub(crate) fn setup(&self) -> &[SetupStep] {
        &self.0.setup
    }

    pub(crate) fn ignores(&self, line: &Subject) -> bool {
        line.text.trim().is_empty() || self.0.ignore.iter().any(|it| it.matches(line))
    }

    /// The byte at which incoming lines are cut.
    pub(crate) fn terminator(&self) -> u8 {
        self.0.line_ending().bytes().last().unwrap_or(b'\n')
    }
}

impl Rules {
    /// The name that the model has for a port of the mapping.
    fn qualified(&self, port: String) -> String {
        match &self.instance {
            Some(instance) => format!("{instance}.{port}"),
            None => port,
        }
    }

    fn line_ending(&self) -> &str {
        self.line_ending.as_deref().unwrap_or("\n")
    }
}
