//! Turns what happens on one connection into the events that its link has for that.

use std::sync::Arc;

use tioco_adapters::captured::{Conversation, Heard, Side};
use tioco_adapters::{Content, Message, Received};

use super::links::{CaptureLinks, CapturedLink};
use super::obstacle::Obstacle;
use super::piece::{End, Opening};
use crate::model::Direction;
use crate::text::{composed, shortened};
use crate::trace::EventKind;

/// How much of an unreadable message goes into its event.
const IN_AN_EVENT: usize = 1000;

/// What a connection tells its session.
#[derive(Debug)]
pub(super) enum Sign {
    /// An event, and whether a third party sent it.
    Event(EventKind, bool),
    /// The peer has closed the connection, or has no room for bytes, and the model does not know.
    /// So the system may be unable to give an output that the model requires.
    Ready,
    /// The peer has closed it, or has no room for bytes, and the model does not know.
    Blind,
    /// The connection's link is free for another.
    Seeing,
    /// Its link is free for another connection.
    Free,
    /// The connection cannot be judged any further.
    Stop(Obstacle),
}

/// A connection that has been given a link.
///
/// After [`Connection::open`], call [`Connection::receive`], [`Connection::note_window`] and
/// [`Connection::close`] as its pieces come. Each says what follows for the session as [`Sign`]s.
pub(super) struct Connection {
    pub(super) link: usize,
    /// The name under which its events are recorded: the link's, with `#2` and so on for later
    /// ones.
    pub(super) name: Arc<str>,
    pub(super) conversation: Conversation,
    /// Whether the model knows that it is open.
    is_announced: bool,
    /// The side that closed it first.
    closed_by: Option<Side>,
    /// Whether the peer has closed it with an event, after which nothing is read.
    is_disconnected: bool,
}

fn signal(port: &str) -> Sign {
    Sign::Event(EventKind::Message { port: port.to_owned(), args: Vec::new() }, false)
}

/// The event for an opening or a close, which `what` names, if `ports` has exactly one for it.
/// Several look the same in a capture, which is an obstacle.
fn only(what: &'static str, ports: &[String]) -> Option<Sign> {
    match ports {
        [] => None,
        [port] => Some(signal(port)),
        several => Some(Sign::Stop(Obstacle::Ambiguous(what, several.to_vec()))),
    }
}

impl Connection {
    pub(super) fn open(
        (index, link): (usize, &CapturedLink),
        name: Arc<str>,
        opening: &Opening,
        signs: &mut Vec<Sign>,
    ) -> Self {
        let conversation = Conversation::new(&link.protocol, !opening.is_midway);
        signs.extend((!conversation.is_setting_up()).then_some(Sign::Ready));
        if !opening.is_midway {
            signs.extend(only("opening", &link.bare_connects));
            signs.extend(link.events.on_accept.as_deref().map(signal));
        }
        Self {
            link: index,
            name,
            conversation,
            is_announced: opening.is_midway
                || link.events.connect.is_empty()
                || link.opens_with_event(),
            closed_by: None,
            is_disconnected: false,
        }
    }

    pub(super) fn receive(
        &mut self,
        from: End,
        bytes: &[u8],
        links: &CaptureLinks,
        signs: &mut Vec<Sign>,
    ) {
        let side = links.all[self.link].side_of(from);
        if self.is_disconnected && side == Side::System {
            return;
        }
        let was_setting_up = self.conversation.is_setting_up();
        let heard = self.conversation.push(side, bytes);
        signs.extend((was_setting_up && !self.conversation.is_setting_up()).then_some(Sign::Ready));
        heard.into_iter().for_each(|heard| self.hear(heard, links, signs));
    }

    fn hear(&mut self, heard: Heard, links: &CaptureLinks, signs: &mut Vec<Sign>) {
        let unread =
            |side, text, why: &str| Sign::Stop(Obstacle::Unread { side, text, why: why.into() });
        let sign = match heard {
            Heard::Setup => return,
            Heard::Unknown { side, text, why } => unread(side, text, &why),
            Heard::Output(_) if self.is_disconnected => return,
            Heard::Output(it) if !self.is_announced => {
                unread(Side::System, it.text, "no input in `connect` has come yet")
            }
            Heard::Output(it) => Sign::Event(self.observed(it, false, links), false),
            Heard::Relayed(it) => Sign::Event(self.observed(it, true, links), true),
            Heard::Input(Message { port, .. }) if self.is_disconnected => {
                unread(Side::Peer, port, "it had already sent an input in `disconnect`")
            }
            Heard::Input(Message { port, args, .. }) => {
                let direction = links.ports.position(&port).map(|it| links.ports[it].direction);
                if direction != Some(Direction::Input) {
                    return signs.push(unread(Side::Peer, port, "the model has no such input"));
                }
                self.is_announced = true;
                let disconnects = links.all[self.link].events.disconnect.contains(&port);
                signs.push(Sign::Event(EventKind::Message { port, args }, false));
                if disconnects {
                    self.disconnect(signs);
                }
                return;
            }
            other => unread(Side::System, format!("{other:?}"), "that is no message"),
        };
        signs.push(sign);
    }

    fn disconnect(&mut self, signs: &mut Vec<Sign>) {
        self.is_disconnected = true;
        signs.extend(self.closed_by.replace(Side::Peer).is_none().then_some(Sign::Free));
    }

    /// The event for what the system or a third party sent. As on a live link, a message that its
    /// sender may not send, or that is on the wrong link, is unreadable.
    fn observed(&self, received: Received, is_relayed: bool, links: &CaptureLinks) -> EventKind {
        let why = match received.content {
            Content::Message(Message { port, args, .. }) => {
                let direction = links.ports.position(&port).map(|it| links.ports[it].direction);
                match (direction, links.routes.get(&*composed(&port))) {
                    (Some(Direction::Uncontrollable), _) => {
                        return EventKind::Message { port, args };
                    }
                    _ if is_relayed => {
                        format!("`{}` is not an uncontrollable input", shortened(&port, 80))
                    }
                    (Some(Direction::Input), _) => format!("{port} is an input"),
                    (_, Some(&own)) if own != self.link => {
                        format!("{port} belongs on link {}", links.all[own].name)
                    }
                    _ => return EventKind::Message { port, args },
                }
            }
            Content::Undecodable { why } => why,
            _ => "it has no `port`".to_owned(),
        };
        EventKind::Unreadable { text: shortened(&received.text, IN_AN_EVENT), why }
    }

    pub(super) fn note_window(&self, of: End, is_full: bool, links: &CaptureLinks) -> Option<Sign> {
        let matters = links.all[self.link].side_of(of) == Side::Peer && self.closed_by.is_none();
        matters.then_some(if is_full { Sign::Blind } else { Sign::Seeing })
    }

    /// Notes that one end has closed. Only the first close is an event: the other end merely
    /// follows.
    pub(super) fn close(
        &mut self,
        by: End,
        is_reset: bool,
        links: &CaptureLinks,
        signs: &mut Vec<Sign>,
    ) {
        let link = &links.all[self.link];
        let side = link.side_of(by);
        if self.is_disconnected {
            return;
        }
        // A reset may have discarded bytes, so only an orderly close can complete a message.
        let last = if is_reset { None } else { self.conversation.finish(side) };
        match last {
            // The system need not finish what nobody is left to read.
            Some(Heard::Unknown { .. }) if self.closed_by == Some(Side::Peer) => {}
            Some(heard) => self.hear(heard, links, signs),
            None => {}
        }
        if self.closed_by.is_some() {
            return;
        }
        self.closed_by = Some(side);
        let unfinished = [Side::Peer, side].into_iter().find_map(|it| self.unfinished(it));
        match side {
            _ if unfinished.is_some() => signs.extend(unfinished.map(Sign::Stop)),
            _ if self.conversation.is_setting_up() => signs.push(Sign::Stop(Obstacle::NoSetup)),
            _ if !self.is_announced => {}
            Side::Peer if !link.bare_disconnects.is_empty() => {
                self.is_disconnected = true;
                signs.extend(only("close", &link.bare_disconnects));
            }
            // A system that opens its own connections can open another.
            Side::Peer if link.system == End::Client && link.events.reconnect => {}
            Side::Peer => signs.push(Sign::Blind),
            _ => signs.extend(self.closed_by_system(link)),
        }
        signs.push(Sign::Free);
    }

    /// What it means that the system has closed the connection first.
    fn closed_by_system(&self, link: &CapturedLink) -> Option<Sign> {
        let is_unanswered = self.conversation.is_unanswered() && link.system == End::Server;
        match &link.events.on_close {
            _ if self.conversation.may_be_closed() && !is_unanswered => Some(Sign::Blind),
            Some(port) => Some(signal(port)),
            None if link.events.reconnect => {
                is_unanswered.then_some(Sign::Stop(Obstacle::Unanswered))
            }
            None if link.is_tap => None,
            None => {
                let reason = format!(
                    "the system closed the connection of link `{}`; allow that with `on_close`, \
                     or with reconnect = true",
                    link.name
                );
                Some(Sign::Event(EventKind::Error { reason, undecided: false }, false))
            }
        }
    }

    pub(super) fn unfinished(&self, side: Side) -> Option<Obstacle> {
        self.conversation.unfinished(side).map(|text| Obstacle::Unfinished(side, text))
    }

    /// What is wrong with it if nothing more comes.
    pub(super) fn obstacle_at_end(&self) -> Option<Obstacle> {
        let sides = [Side::Peer, Side::System].into_iter().filter(|_| self.closed_by.is_none());
        sides.filter_map(|side| self.unfinished(side)).next()
    }

    pub(super) fn is_open(&self) -> bool {
        self.closed_by.is_none()
    }
}
