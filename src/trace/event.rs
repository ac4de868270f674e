//! Events: what a live run produces, a trace holds, and the judge takes.

use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;
use smallvec::SmallVec;
use smol_str::SmolStr;

use crate::logic::{Number, Value};
use crate::model::{PortId, Ports};
use crate::text::shortened;

/// A message or a silence, with its delay; or a mark of how the run went on or ended, which lets a
/// replay reach the verdict of the run.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Event {
    /// Model time since the previous event's timestamp.
    pub(crate) delay: Number,
    /// How much earlier than its timestamp the event may have been, because the tester was held up.
    pub(crate) stall: Number,
    /// The connection that carried it. What one connection carries one way keeps its order.
    pub(crate) link: Option<Arc<str>>,
    /// Whether a tap passed it from a third party to the system.
    pub(crate) relayed: bool,
    pub(crate) kind: EventKind,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum EventKind {
    /// A message whose values are as they were written. Its port may be unknown, and its values of
    /// the wrong type: the judge decides.
    Message { port: String, args: Vec<Json> },
    /// A message whose values are known to be of its port's type. Logs are read into this form,
    /// which needs no allocation.
    Typed {
        /// Its position among the ports.
        port: PortId,
        name: SmolStr,
        values: Values,
    },
    /// Nothing happened for the length of the delay.
    Quiescence,
    /// A line that is no message, or a message that its sender may not send.
    Unreadable { text: String, why: String },
    /// The tester had to send a stimulus, and none was possible.
    NoStimulus,
    /// The tester stopped the system and started a fresh one, whose time begins here.
    Restart,
    /// A walk ended without reaching its goal.
    GaveUp { reason: String },
    /// The run was stopped from outside, before its end.
    Interrupted,
    /// The run ended without a judgement. If `undecided`, the judge could not decide the event just
    /// before.
    Error { reason: String, undecided: bool },
}

/// The values of a [`EventKind::Typed`].
pub(crate) type Values = SmallVec<[Value; 2]>;

impl EventKind {
    pub(crate) fn is_message(&self) -> bool {
        matches!(self, Self::Message { .. } | Self::Typed { .. } | Self::Unreadable { .. })
    }

    /// Turns a [`EventKind::Message`] into a [`EventKind::Typed`], if it is on one of `ports` and
    /// its values fit that. Anything else stays as it is.
    pub(crate) fn typed(self, ports: &Ports) -> Self {
        let Self::Message { port: name, args } = &self else { return self };
        let read = ports.position(name).and_then(|port| Some((port, ports[port].read(args).ok()?)));
        match read {
            Some((port, values)) => Self::Typed { port, name: name.into(), values: values.into() },
            None => self,
        }
    }

    /// Turns a [`EventKind::Typed`] into a [`EventKind::Message`]. Anything else stays as it is.
    pub(crate) fn untyped(self) -> Self {
        match self {
            Self::Typed { name, values, .. } => Self::Message {
                port: name.into(),
                args: values.iter().map(Value::to_json).collect(),
            },
            other => other,
        }
    }
}

impl Event {
    pub(crate) fn new(delay: Number, kind: EventKind) -> Self {
        Self { delay, stall: Number::ZERO, link: None, relayed: false, kind }
    }
}

/// `Cash(50)`, or `Abort` for a signal.
pub(crate) fn call<T: fmt::Display>(port: &str, args: &[T]) -> String {
    let args: Vec<String> = args.iter().map(|arg| shortened(&arg.to_string(), 80)).collect();
    let port = shortened(port, 80);
    if args.is_empty() { port } else { format!("{port}({})", shortened(&args.join(", "), 400)) }
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.kind {
            EventKind::Message { port, args } => {
                write!(f, "{} after {}", call(port, args), self.delay)?
            }
            EventKind::Typed { name, values, .. } => {
                let args: Vec<Json> = values.iter().map(Value::to_json).collect();
                write!(f, "{} after {}", call(name, &args), self.delay)?
            }
            EventKind::Quiescence => write!(f, "silence for {}", self.delay)?,
            EventKind::Unreadable { text, .. } => {
                write!(f, "`{}` after {}", shortened(text, 200), self.delay)?
            }
            EventKind::NoStimulus => f.write_str("no possible stimulus")?,
            EventKind::Interrupted => f.write_str("an interruption")?,
            EventKind::Restart => f.write_str("a restart")?,
            EventKind::Error { reason, .. } | EventKind::GaveUp { reason } => {
                f.write_str(reason)?
            }
        }
        // A live tester names the link, and only a log has timestamps that step back.
        if self.stall.is_positive() && self.delay.is_zero() && self.link.is_none() {
            write!(f, " (its timestamp is {} before the previous event's)", self.stall)?;
        } else if self.stall.is_positive() {
            write!(f, " (or up to {} earlier)", self.stall)?;
        }
        Ok(())
    }
}
