//! The names under which events are recorded. The judge keeps the order of events that have the
//! same name and direction, and lets other close events cross.

use std::sync::Arc;

use tioco_adapters::{Link, Plan, Transport};

/// Gives `link` to a link's first connection, `link#2` to its second, and `link@7` to a datagram.
pub(super) struct LinkNames<'a> {
    plan: &'a Plan,
    names: Vec<Arc<str>>,
    datagrams: u64,
}

impl<'a> LinkNames<'a> {
    pub(super) fn new(plan: &'a Plan) -> Self {
        let names = plan.links.iter().map(|link| link.name.as_str().into()).collect();
        Self { plan, names, datagrams: 0 }
    }

    /// The name for the next event on a connection.
    pub(super) fn of(&mut self, link: usize, connection: usize) -> Arc<str> {
        let name = &self.names[link];
        if self.plan.links[link].transport.is_udp() {
            self.datagrams += 1;
            format!("{name}@{}", self.datagrams).into()
        } else if connection > 0 {
            format!("{name}#{}", connection + 1).into()
        } else {
            name.clone()
        }
    }

    /// An exit comes after all that the process wrote on its own link, if it has one.
    pub(super) fn of_exit(&self, process: usize) -> Arc<str> {
        let own = self.plan.links.iter().position(|link| link.transport.process() == Some(process));
        own.map_or_else(
            || self.plan.processes[process].name.as_str().into(),
            |link| self.names[link].clone(),
        )
    }

    /// Whether events can come under more than one name.
    pub(super) fn may_be_several(&self) -> bool {
        let has_several = |link: &Link| {
            matches!(link.transport, Transport::Listen(_) | Transport::UnixListen(_))
                || link.transport.is_udp()
                || link.events.reconnect
                || !link.events.connect.is_empty()
        };
        self.names.len() > 1
            || self.plan.links.iter().any(has_several)
            || self.plan.processes.iter().any(|process| process.on_exit.is_some())
    }
}
