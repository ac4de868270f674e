//! The system's links together with a clock, as the driver sees them.

use std::sync::Arc;

use tioco_adapters::{Content, Message, Received};

use super::system::System;
use crate::judge::Stimulus;
use crate::logic::{Number, Value};
use crate::model::{Direction, Ports};
use crate::text::{composed, shortened};
use crate::trace::EventKind;

/// How much of an unreadable line goes into the trace. The wire log has more.
const QUOTED: usize = 1000;

/// An event, with bounds on its time in model units since the start.
///
/// `earliest` is before `latest` only if the tester was held up. The driver records `latest` as the
/// timestamp, and the difference as the stall.
pub(super) struct Heard {
    pub(super) earliest: Number,
    pub(super) latest: Number,
    /// The name from [`LinkNames`](super::link_names::LinkNames), for a message on a real clock.
    pub(super) link: Option<Arc<str>>,
    /// Whether a tap passed it on to the system from a third party.
    pub(super) relayed: bool,
    pub(super) kind: EventKind,
    /// Whether it is the error that the system has closed a link or exited.
    pub(super) is_close: bool,
}

impl Heard {
    pub(super) fn at(time: Number, kind: EventKind) -> Self {
        Self {
            earliest: time.clone(),
            latest: time,
            link: None,
            relayed: false,
            kind,
            is_close: false,
        }
    }

    pub(super) fn error(time: Number, reason: impl ToString) -> Self {
        Self::at(time, EventKind::Error { reason: reason.to_string(), undecided: false })
    }

    pub(super) fn close(time: Number, reason: impl ToString) -> Self {
        Self { is_close: true, ..Self::error(time, reason) }
    }
}

/// A system's links and the clock that they run on. Times are in model units since that system
/// started.
pub(super) trait Wire {
    fn now(&self) -> Number;

    /// The first events to come, or none once it is certain that none came before `until`.
    async fn listen(&mut self, until: &Number) -> Vec<Heard>;

    /// Waits for the stimulus's time and sends it with its followers, unless something is heard
    /// first. Gives all that happened, in order and including the stimuli sent: nothing at all if
    /// the tester woke too late to send it.
    async fn send(&mut self, stimulus: &Stimulus) -> Vec<Heard>;

    /// Whether an event yet to be heard may have happened before one that has been.
    fn may_reorder(&self) -> bool;

    /// Whether the system has sent the start of a message, and is not sending the rest.
    async fn has_stalled_in_a_message(&mut self) -> bool {
        false
    }
}

/// Which ports travel where.
pub(super) struct Routing<'a> {
    pub(super) ports: &'a Ports,
    pub(super) system: &'a System,
}

impl Routing<'_> {
    /// The stimulus as a message, and the link that takes it.
    pub(super) fn outgoing(&self, stimulus: &Stimulus) -> (usize, Message) {
        let port = &self.ports[stimulus.port].name;
        (
            self.system.link_for(port),
            Message::new(port, stimulus.args.iter().map(Value::to_json).collect()),
        )
    }

    /// What was read on `link`. It came from a third party if it was `relayed`.
    pub(super) fn incoming(&self, received: Received, link: usize, relayed: bool) -> EventKind {
        let why = match received.content {
            Content::Message(Message { port, args, .. }) => {
                match self.objection(&composed(&port), link, relayed) {
                    None => return EventKind::Message { port, args },
                    Some(why) => why,
                }
            }
            Content::Undecodable { why } => why,
            _ => "it has no `port`".to_owned(),
        };
        EventKind::Unreadable { text: shortened(&received.text, QUOTED), why }
    }

    /// The exit of a process, with its status only if the port has a parameter for that.
    pub(super) fn exit(&self, received: Received, link: usize) -> EventKind {
        let Content::Message(Message { port, mut args, .. }) = received.content else {
            return self.incoming(received, link, false);
        };
        args.truncate(self.ports.position(&port).map_or(0, |it| self.ports[it].parameters.len()));
        EventKind::Message { port, args }
    }

    /// A trace does not say who sent a message, so one from the wrong sender is marked here.
    fn objection(&self, port: &str, link: usize, relayed: bool) -> Option<String> {
        let direction = self.ports.position(port).map(|port| self.ports[port].direction);
        let name = |link: usize| &self.system.plan.links[link].name;
        match (direction, self.system.routes.get(port)) {
            (Some(Direction::Uncontrollable), _) => None,
            _ if relayed => {
                Some(format!("`{}` is not an uncontrollable input", shortened(port, 80)))
            }
            (Some(Direction::Input), _) => {
                Some(format!("{port} is an input, which only the tester sends"))
            }
            (_, Some(&own)) if own != link => {
                Some(format!("{port} belongs on link {}, not on {}", name(own), name(link)))
            }
            _ => None,
        }
    }
}
