//! Who takes part in a diagram, and between whom each message goes.

use super::text::line;
use crate::executor::{Review, Reviewed};
use crate::model::Direction;

/// The position of the system's lifeline, which is the second from the left.
pub(super) const SYSTEM: usize = 1;
const MAX_LIFELINES: usize = 8;

#[derive(Clone, PartialEq)]
pub(super) struct Lifeline {
    pub(super) name: String,
    pub(super) role: &'static str,
    /// The name before it was shortened, which tells apart two that look the same afterwards.
    whole_name: String,
}

impl Lifeline {
    fn new(name: &str, role: &'static str) -> Self {
        Self { name: line(name, 14), role, whole_name: name.to_owned() }
    }
}

/// The lifelines from left to right, and for each event the one at the system's other end.
///
/// The tester has one for each of its connections. Its first is on the left of the system.
pub(super) fn of(review: &Review) -> (Vec<Lifeline>, Vec<usize>) {
    let peers: Vec<Option<Peer>> = review.events.iter().map(|it| peer(it, review)).collect();
    let own: Vec<&str> = peers.iter().flatten().filter_map(Peer::connection).collect();
    let has_several = own.iter().any(|name| *name != own[0]);
    let (usual, role) = if review.is_live { ("Tester", "tioco") } else { ("Peer", "as logged") };
    let tester = |connection: Option<&str>| match connection.filter(|_| has_several) {
        Some(name) => Lifeline::new(name, role),
        None => Lifeline::new(usual, role),
    };
    let mut lifelines = vec![tester(own.first().copied()), Lifeline::new("System", "under test")];
    let mut place = |mut lifeline: Lifeline| {
        if !lifelines.contains(&lifeline) && lifelines.len() + 1 >= MAX_LIFELINES {
            lifeline = Lifeline::new("Others", "more connections");
        }
        lifelines.iter().position(|it| *it == lifeline).unwrap_or_else(|| {
            lifelines.push(lifeline);
            lifelines.len() - 1
        })
    };
    let position = |peer: &Option<Peer>| match peer {
        Some(Peer::Tester(connection)) => place(tester(*connection)),
        Some(Peer::Other(lifeline)) => place(lifeline.clone()),
        None => SYSTEM,
    };
    let positions = peers.iter().map(position).collect();
    (lifelines, positions)
}

/// Who is at the system's other end in an event.
enum Peer<'a> {
    /// With its connection, if the recording names one.
    Tester(Option<&'a str>),
    Other(Lifeline),
}

impl<'a> Peer<'a> {
    fn connection(&self) -> Option<&'a str> {
        match self {
            Self::Tester(connection) => *connection,
            Self::Other(_) => None,
        }
    }
}

/// Each datagram is recorded under a name of its own, such as `link@7`, but they share a lifeline.
fn connection_of(reviewed: &Reviewed) -> Option<&str> {
    let name = reviewed.event.link.as_deref()?;
    let datagram = name.rsplit_once('@').filter(|(_, number)| number.parse::<u64>().is_ok());
    Some(datagram.map_or(name, |(link, _)| link))
}

/// Who is at the system's other end in an event, or `None` if nothing was sent. A recording does
/// not say which links are taps, so that is inferred from what they carried.
fn peer<'a>(reviewed: &'a Reviewed, review: &Review) -> Option<Peer<'a>> {
    let connection = connection_of(reviewed);
    let on_link = || review.events.iter().filter(|it| connection_of(it) == connection);
    let is_stimulus = |it: &Reviewed| it.direction == Some(Direction::Input);
    let may_be_tap = || {
        !review.header.uncontrollable.is_empty()
            && review.events.iter().any(is_stimulus)
            && !on_link().any(is_stimulus)
    };
    Some(match (reviewed.direction?, connection) {
        (Direction::Input, _) => Peer::Tester(connection),
        (_, Some(link)) if on_link().any(|it| it.event.relayed) => {
            Peer::Other(Lifeline::new(link, "third party"))
        }
        (Direction::Uncontrollable, _) => Peer::Other(Lifeline::new("Third party", "as reported")),
        (Direction::Output, Some(link)) if may_be_tap() => Peer::Other(Lifeline::new(link, "link")),
        (Direction::Output, _) => Peer::Tester(connection),
    })
}
