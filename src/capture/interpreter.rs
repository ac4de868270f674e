//! Gives each connection a session and a link, and makes records of its pieces.

use std::net::IpAddr;

use rustc_hash::FxHashMap;
use tioco_adapters::captured::Side;

use super::backlog::Backlog;
use super::binding::Newcomer;
use super::connection::{Connection, Sign};
use super::file::Nanos;
use super::links::CaptureLinks;
use super::obstacle::{MAX_UNFINISHED, Obstacle};
use super::order::Moment;
use super::piece::{ConnectionId, End, Opening, Piece};
use super::session::{CapturedSession, Outbox};
use crate::logic::Number;
use crate::model::Direction;
use crate::trace::{Event, EventKind};

/// A connection that is not over.
struct Entry {
    id: ConnectionId,
    opening: Opening,
    /// `None` until it has been given a link.
    connection: Option<Connection>,
    /// With `--by connection`.
    session: Option<CapturedSession>,
}

impl Entry {
    fn name(&self) -> String {
        let Opening { sockets, reuses, .. } = &self.opening;
        let again = if *reuses > 0 { format!("#{}", reuses + 1) } else { String::new() };
        format!("{}>{}{again}", sockets.client, sockets.server)
    }

    fn buffered(&self) -> usize {
        self.connection.as_ref().map_or(0, |it| it.conversation.buffered())
    }
}

/// The last stage: it turns pieces into records, which it leaves in `outbox`.
///
/// Call [`Interpreter::take`] with each piece in order, and then [`Interpreter::finish`]. An
/// [`Obstacle`] on any connection ends that connection's session as inconclusive.
pub(super) struct Interpreter {
    pub(super) links: CaptureLinks,
    pub(super) outbox: Outbox,
    /// The session of all connections, unless each has its own.
    shared: CapturedSession,
    pub(super) by_connection: bool,
    entries: FxHashMap<ConnectionId, Entry>,
    /// For each endpoint, the address of its first connection's server.
    servers: FxHashMap<usize, IpAddr>,
    /// How many bytes wait for the ends of their messages, in all of `entries`.
    unfinished_bytes: usize,
    /// How many events datagrams have given. Each gets a link name of its own, since UDP keeps no
    /// order.
    datagrams: usize,
    /// For each link, whether it has had a connection.
    pub(super) used: Vec<bool>,
    /// How many connections the system has not accepted.
    pub(super) refused: usize,
}

impl Interpreter {
    pub(super) fn new(links: CaptureLinks, outbox: Outbox, by_connection: bool) -> Self {
        Self {
            shared: CapturedSession::new(None, &links),
            used: vec![false; links.all.len()],
            links,
            outbox,
            by_connection,
            entries: FxHashMap::default(),
            servers: FxHashMap::default(),
            unfinished_bytes: 0,
            datagrams: 0,
            refused: 0,
        }
    }

    /// Takes the next piece. `backlog` has those that follow.
    pub(super) fn take(&mut self, id: ConnectionId, at: Moment, piece: &Piece, backlog: &Backlog) {
        let Some(mut entry) = self.entries.remove(&id).or_else(|| self.admit(id, piece)) else {
            return;
        };
        self.unfinished_bytes -= entry.buffered();
        if entry.session.as_ref().unwrap_or(&self.shared).is_over {
            return;
        }
        let followed = self.follow(&mut entry, at, piece, backlog);
        let Self { links, outbox, shared, .. } = self;
        if let Err(obstacle) = followed {
            let reason = format!("connection {} cannot be judged: {obstacle}", entry.name());
            entry.session.as_mut().unwrap_or(shared).lose(reason, at, outbox);
        } else if matches!(piece, Piece::Over | Piece::Refused(_)) {
            entry.session.iter_mut().for_each(|session| session.end(at, links, outbox));
        } else {
            self.unfinished_bytes += entry.buffered();
            self.entries.insert(id, entry);
        }
    }

    /// Notes that whole connections may be missing from now on, which spoils a session that they share.
    pub(super) fn note_missing_connections(&mut self, at: Moment) {
        if !self.by_connection && !self.shared.is_over {
            let reason = "a file is cut short, and whole connections may be missing after it";
            self.shared.lose(reason.to_owned(), at, &mut self.outbox);
        }
    }

    /// Ends the session that all connections share.
    pub(super) fn finish(&mut self, at: Moment) {
        self.shared.end(at, &self.links, &mut self.outbox);
    }

    /// Whether the session that all connections share was cut short.
    pub(super) fn has_given_up(&self) -> bool {
        self.shared.is_lost
    }

    fn admit(&self, id: ConnectionId, piece: &Piece) -> Option<Entry> {
        let (Piece::Open(opening) | Piece::Refused(opening)) = piece else { return None };
        let mut entry = Entry { id, opening: opening.clone(), connection: None, session: None };
        if self.by_connection {
            entry.session = Some(CapturedSession::new(Some(entry.name().into()), &self.links));
        }
        Some(entry)
    }

    /// Applies one piece to its connection, which first gets a link if it has none.
    fn follow(
        &mut self,
        entry: &mut Entry,
        at: Moment,
        piece: &Piece,
        backlog: &Backlog,
    ) -> Result<(), Obstacle> {
        match piece {
            Piece::Lost(loss) => return Err((*loss).into()),
            Piece::Refused(opening) => return self.note_refusal(opening),
            Piece::Open(it) if it.is_midway && !self.outbox.is_midway => {
                return Err(Obstacle::Midway);
            }
            _ if entry.connection.is_none() => self.connect(entry, at, piece, backlog)?,
            _ => {}
        }
        let (links, Some(connection)) = (&self.links, &mut entry.connection) else { return Ok(()) };
        let (mut signs, mut stall) = (Vec::new(), 0);
        match *piece {
            Piece::Bytes { from, ref bytes, since } => {
                let is_peer = |end| links.all[connection.link].side_of(end) == Side::Peer;
                let goes_on =
                    |it: &Piece| matches!(it, Piece::Bytes { from, .. } if is_peer(*from));
                // The system may be answering bytes that will never be a message.
                let unfinished =
                    if is_peer(from) { None } else { connection.unfinished(Side::Peer) };
                unfinished
                    .filter(|_| !backlog.upcoming(entry.id).any(goes_on))
                    .map_or(Ok(()), Err)?;
                stall = at.time - since;
                connection.receive(from, bytes, links, &mut signs);
                if self.unfinished_bytes + connection.conversation.buffered() > MAX_UNFINISHED {
                    return Err(Obstacle::TooManyBytes);
                }
            }
            Piece::Window { of, is_full } => {
                signs.extend(connection.note_window(of, is_full, links))
            }
            Piece::Close { by, is_reset } => connection.close(by, is_reset, links, &mut signs),
            Piece::Over => {
                signs.extend(connection.obstacle_at_end().map(Sign::Stop));
                signs.extend(connection.is_open().then_some(Sign::Free));
            }
            Piece::Open(_) | Piece::Refused(_) | Piece::Lost(_) => {}
        }
        signs.into_iter().try_for_each(|sign| self.heed(entry, (at, stall), sign))
    }

    /// Notes a connection that was refused. A client often tries one address and then another, so
    /// that is only counted. But a system that cannot connect is in a situation of which its model
    /// knows nothing, which is an obstacle.
    fn note_refusal(&mut self, opening: &Opening) -> Result<(), Obstacle> {
        self.refused += 1;
        let mut links = self.links.all.iter().filter(|it| it.endpoint == opening.endpoint);
        match !self.by_connection && links.any(|it| it.system == End::Client) {
            true => Err(Obstacle::Refused),
            false => Ok(()),
        }
    }

    /// Gives the connection a link, if the time for that has come.
    fn connect(
        &mut self,
        entry: &mut Entry,
        at: Moment,
        piece: &Piece,
        backlog: &Backlog,
    ) -> Result<(), Obstacle> {
        let pieces = std::iter::once(piece).chain(backlog.upcoming(entry.id));
        let is_alone = self.by_connection
            || !self.shared.has_begun
                && self.entries.is_empty()
                && backlog.has_only(entry.id)
                && pieces.clone().last() == Some(&Piece::Over);
        let session = entry.session.as_mut().unwrap_or(&mut self.shared);
        let chosen =
            Newcomer { opening: &entry.opening, pieces, is_alone }.link(&self.links, session);
        let Some(index) = chosen else { return Ok(()) };
        let (link, watch) = (&self.links.all[index], &mut session.watches[index]);
        self.used[index] = true;

        let address = entry.opening.sockets.server.ip();
        let first = *self.servers.entry(entry.opening.endpoint).or_insert(address);
        let is_same_server = first == address || first.is_loopback() && address.is_loopback();
        if link.system == End::Server && !self.by_connection {
            if !is_same_server {
                return Err(Obstacle::OtherServer(first));
            } else if watch.open > 0 && link.has_connection_events() {
                return Err(Obstacle::Busy(link.name.clone()));
            }
        }
        if session.has_begun && link.protocol.has_setup() && !entry.opening.is_midway {
            return Err(Obstacle::LateSetup(link.name.clone()));
        }
        (watch.count, watch.open) = (watch.count + 1, watch.open + 1);
        let name = match watch.count {
            1 => link.name.as_str().into(),
            count => format!("{}#{count}", link.name).into(),
        };
        let mut signs = Vec::new();
        entry.connection = Some(Connection::open((index, link), name, &entry.opening, &mut signs));
        signs.into_iter().try_for_each(|sign| self.heed(entry, (at, 0), sign))
    }

    /// Applies a connection's `sign` to its session. `stall` is how much earlier than `at` an event
    /// may have happened.
    fn heed(
        &mut self,
        entry: &mut Entry,
        (at, stall): (Moment, Nanos),
        sign: Sign,
    ) -> Result<(), Obstacle> {
        let Self { links, outbox, .. } = self;
        let session = entry.session.as_mut().unwrap_or(&mut self.shared);
        let Some(connection) = &entry.connection else { return Ok(()) };
        let (link, watch) = (&links.all[connection.link], &mut session.watches[connection.link]);
        match sign {
            Sign::Stop(obstacle) => return Err(obstacle),
            Sign::Ready => session.note_ready(connection.link, links, at),
            Sign::Free => watch.open -= 1,
            Sign::Seeing => watch.see(),
            Sign::Blind => {
                // A reply that is overdue by now is the system's fault, whatever comes next.
                if connection.conversation.is_unanswered() && !self.by_connection {
                    session.event(
                        Event::new(Number::ZERO, EventKind::Quiescence),
                        at,
                        links,
                        outbox,
                    );
                }
                session.watches[connection.link].go_blind(at);
            }
            Sign::Event(kind, relayed) => {
                // Connections may take turns on a link, but their replies must not cross.
                let earlier = watch.speaker.replace(entry.id).and_then(|it| self.entries.get(&it));
                let is_waiting = |it: &Connection| it.is_open() && it.conversation.is_unanswered();
                if link.system == End::Server
                    && earlier.and_then(|it| it.connection.as_ref()).is_some_and(is_waiting)
                {
                    return Err(Obstacle::Busy(link.name.clone()));
                }
                if !is_input(&kind, links) {
                    watch.note_output(at);
                }
                self.datagrams += usize::from(link.is_udp);
                let name = match link.is_udp {
                    true => format!("{}@{}", link.name, self.datagrams).into(),
                    false => connection.name.clone(),
                };
                let (stall, link) = (outbox.in_units(stall), Some(name));
                let event = Event { stall, link, relayed, ..Event::new(Number::ZERO, kind) };
                session.event(event, at, links, outbox);
            }
        }
        Ok(())
    }
}

fn is_input(kind: &EventKind, CaptureLinks { ports, .. }: &CaptureLinks) -> bool {
    let EventKind::Message { port, .. } = kind else { return false };
    ports.position(port).is_some_and(|it| ports[it].direction == Direction::Input)
}
