//! Sorts segments and datagrams into connections, and follows each from its handshake to its close.

use std::collections::{BTreeSet, VecDeque};
use std::hash::BuildHasher;
use std::net::IpAddr;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::backlog::Backlog;
use super::endpoints::Endpoints;
use super::file::{Nanos, SECOND};
use super::layers::{TcpHeader, Transmission, Vantage};
use super::order::Moment;
use super::piece::{ConnectionId, End, Loss, Opening, Piece, Sockets};
use super::tcp::Tcp;

pub(super) const MAX_CONNECTIONS: usize = 100_000;
/// How many bytes may wait behind gaps, in one connection and in all.
const MAX_WAITING: usize = 16 << 20;
const MAX_WAITING_IN_ALL: usize = 256 << 20;
/// How long a closed connection is known, as its segments may be repeated; and how long UDP sockets
/// may be silent and still be one connection.
const LINGER: Nanos = 120 * SECOND;
/// How many datagrams are remembered, to know them again on another interface.
const RECENT_DATAGRAMS: usize = 16;

/// One connection, as far as its packets have been seen. It stays in the table for a while after it
/// is over, so that a repeated segment is not taken for a new connection.
struct Flow {
    id: ConnectionId,
    opening: Opening,
    state: State,
    /// Whether its last piece has been given to the backlog.
    is_over: bool,
    /// Its latest packet.
    last: Moment,
}

enum State {
    /// A SYN has come, with these bytes, and no answer yet.
    Dialling(TcpHeader, Vec<u8>),
    Tcp(Box<Tcp>),
    /// The hashes of the latest datagrams, and where each was seen.
    Udp(VecDeque<(u64, Vantage)>),
}

/// Turns segments and datagrams into the [`Piece`]s of connections, which it puts in `backlog`.
///
/// Call [`Flows::receive`] with each in order of time, [`Flows::give_up_gaps`] as time passes, and
/// [`Flows::finish_all`] at the end. A connection gives either `Refused` alone, or `Open`, what
/// happens on it, and last `Over` or `Lost`.
pub(super) struct Flows {
    pub(super) endpoints: Endpoints,
    pub(super) backlog: Backlog,
    table: FxHashMap<Sockets, Flow>,
    /// The connections in which something is missing, by the packet that first showed it.
    gaps: BTreeSet<(Moment, Sockets)>,
    waiting_bytes: usize,
    /// How many connections there have been.
    pub(super) count: usize,
    /// When idle connections were last looked for, and how many packets have come since.
    swept: (Nanos, usize),
}

impl Flows {
    pub(super) fn new(endpoints: Endpoints) -> Self {
        let (backlog, table, gaps) = Default::default();
        Self { endpoints, backlog, table, gaps, waiting_bytes: 0, count: 0, swept: (0, 0) }
    }

    /// Takes what was sent, and tells whether that belongs to a connection of some link.
    pub(super) fn receive(&mut self, sent: &Transmission, now: Moment) -> bool {
        self.sweep(now);
        let Some((sockets, from)) = self.identify(sent) else {
            self.endpoints.note_other(sent);
            return false;
        };
        if self.starts_anew(sockets, from, sent) {
            self.start(sockets, from, sent, now);
        }
        let Some(flow) = self.table.get_mut(&sockets) else { return false };
        let before = std::mem::replace(&mut flow.last, now);
        match sent.tcp {
            _ if flow.is_over => {}
            _ if sent.is_cut => self.lose(sockets, before, Loss::Cut(now.number)),
            Some(header) => self.receive_segment(sockets, (from, header, sent.bytes), now),
            None => flow.receive_datagram(from, sent, &mut self.backlog),
        }
        true
    }

    /// The connection that it belongs to, and the end that sent it.
    fn identify(&self, sent: &Transmission) -> Option<(Sockets, End)> {
        let is_udp = sent.tcp.is_none();
        let ways = [
            (Sockets { client: sent.from, server: sent.to, is_udp }, End::Client),
            (Sockets { client: sent.to, server: sent.from, is_udp }, End::Server),
        ];
        let is_possible = |(sockets, from): &(Sockets, End)| {
            let syn = sent.tcp.filter(|it| it.is_syn);
            self.endpoints.position(sockets.server, is_udp).is_some()
                && syn.is_none_or(|it| it.acknowledged.is_some() == (*from == End::Server))
        };
        let mut possible = ways.into_iter().filter(is_possible);
        possible.clone().find(|(sockets, _)| self.table.contains_key(sockets)).or(possible.next())
    }

    /// Whether `sent` is the first that the capture has of a connection, which may reuse the
    /// sockets of an earlier one. A stray ACK starts nothing.
    fn starts_anew(&self, sockets: Sockets, from: End, sent: &Transmission) -> bool {
        let has_bytes = !sent.bytes.is_empty() || sent.is_cut;
        let (Some(flow), Some(header)) = (self.table.get(&sockets), sent.tcp) else {
            let is_known = self.table.contains_key(&sockets);
            return !is_known && sent.tcp.is_none_or(|it| it.is_syn || has_bytes && !it.is_reset);
        };
        match &flow.state {
            State::Dialling(syn, _) => {
                header.is_syn && from == End::Client && header.sequence != syn.sequence
            }
            State::Tcp(tcp) if header.is_syn => !tcp.began_with(from, header.sequence),
            State::Tcp(tcp) => {
                let is_data = has_bytes && !header.is_reset && !sent.is_cut;
                is_data && tcp.is_closed() && !tcp.may_have_sent(from, header.sequence)
            }
            State::Udp(_) => false,
        }
    }

    fn start(&mut self, sockets: Sockets, from: End, sent: &Transmission, now: Moment) {
        let reuses = self.table.get(&sockets).map_or(0, |it| it.opening.reuses + 1);
        self.finish(sockets, now, Some(Loss::Close(now.number)));
        let Some(endpoint) = self.endpoints.position(sockets.server, sockets.is_udp) else {
            return;
        };
        let is_midway = !sent.is_cut && sent.tcp.map_or(from == End::Server, |it| !it.is_syn);
        let opening = Opening { sockets, endpoint, reuses, is_midway };
        let state = match sent.tcp {
            None => State::Udp(VecDeque::new()),
            Some(syn) if syn.is_syn && from == End::Client => {
                State::Dialling(syn, sent.bytes.into())
            }
            Some(header) => {
                let own = header.sequence.wrapping_add(header.is_syn.into());
                let other = header.acknowledged.unwrap_or(0);
                let bases = if from == End::Client { [own, other] } else { [other, own] };
                State::Tcp(Tcp::new(bases, now).into())
            }
        };
        let id = ConnectionId(self.count);
        self.count += 1;
        if !matches!(state, State::Dialling(..)) {
            self.backlog.push(id, now, Piece::Open(opening.clone()));
        }
        self.table.insert(sockets, Flow { id, opening, state, is_over: false, last: now });
    }

    fn receive_segment(&mut self, sockets: Sockets, segment: (End, TcpHeader, &[u8]), now: Moment) {
        let Some(flow) = self.table.get_mut(&sockets) else { return };
        let ((from, header, _), mut pieces) = (segment, Vec::new());
        if let State::Dialling(syn, bytes) = &flow.state {
            match (header.is_syn, from) {
                (true, End::Client) => return,
                (true, End::Server) => {}
                _ if header.is_reset => return self.finish(sockets, now, None),
                _ => return self.lose(sockets, now, Loss::Handshake),
            }
            let mut tcp = Tcp::new([syn, &header].map(|it| it.sequence.wrapping_add(1)), now);
            pieces.push(Piece::Open(flow.opening.clone()));
            tcp.receive((End::Client, *syn, bytes), now, &mut pieces);
            flow.state = State::Tcp(tcp.into());
        }
        let State::Tcp(tcp) = &mut flow.state else { return };
        let (old_gap, old_bytes) = (tcp.gap, tcp.buffered);
        tcp.receive(segment, now, &mut pieces);
        pieces.into_iter().for_each(|piece| self.backlog.push(flow.id, now, piece));
        self.waiting_bytes = self.waiting_bytes + tcp.buffered - old_bytes;
        if tcp.gap != old_gap {
            old_gap.map(|it| self.gaps.remove(&(it, sockets)));
            self.gaps.extend(tcp.gap.map(|it| (it, sockets)));
        }
        let is_too_much = tcp.buffered > MAX_WAITING || self.waiting_bytes > MAX_WAITING_IN_ALL;
        if let Some(gap) = tcp.gap.filter(|_| is_too_much) {
            let whole_until = tcp.whole_until();
            self.lose(sockets, whole_until, Loss::TooManyBytes(gap.number));
        } else if tcp.is_closed() {
            self.finish(sockets, now, None);
        }
    }

    /// Ends a connection that is not over. It is lost if it has a gap or a `loss` is given, and
    /// otherwise simply over. One that was never answered counts as refused.
    fn finish(&mut self, sockets: Sockets, now: Moment, loss: Option<Loss>) {
        let Some(flow) = self.table.get_mut(&sockets).filter(|it| !it.is_over) else { return };
        let last = match (&flow.state, loss) {
            (State::Dialling(..), _) => Piece::Refused(flow.opening.clone()),
            (State::Tcp(tcp), _) if tcp.gap.is_some() => {
                let (at, shown_by) = (tcp.whole_until(), tcp.gap.unwrap_or(now));
                return self.lose(sockets, at, Loss::Gap(shown_by.number));
            }
            (_, Some(loss)) => {
                let at = flow.last;
                return self.lose(sockets, at, loss);
            }
            (_, None) => Piece::Over,
        };
        flow.is_over = true;
        let at = if last == Piece::Over { now } else { flow.last };
        self.backlog.push(flow.id, at, last);
    }

    /// Gives a connection up as of the moment `at`, or of its gap if that is earlier. Later pieces
    /// that are still in the backlog are taken back.
    fn lose(&mut self, sockets: Sockets, mut at: Moment, loss: Loss) {
        let Some(flow) = self.table.get_mut(&sockets).filter(|it| !it.is_over) else { return };
        match &mut flow.state {
            State::Dialling(..) => {
                self.backlog.push(flow.id, at, Piece::Open(flow.opening.clone()))
            }
            State::Tcp(tcp) => {
                if let Some(gap) = tcp.gap {
                    self.gaps.remove(&(gap, sockets));
                    at = at.min(tcp.whole_until());
                }
                self.waiting_bytes -= tcp.buffered;
                tcp.abandon();
            }
            State::Udp(_) => {}
        }
        flow.is_over = true;
        self.backlog.lose(flow.id, at, loss);
    }

    /// Gives up the connections in which something has been missing since `time` or longer.
    pub(super) fn give_up_gaps(&mut self, time: Nanos) {
        while let Some(&(gap, sockets)) = self.gaps.first().filter(|(gap, _)| gap.time <= time) {
            self.gaps.pop_first();
            self.finish(sockets, gap, None);
        }
    }

    /// Gives up the UDP connection of a datagram that lacks a fragment. Without the first
    /// fragment, that may be any between the two `hosts`.
    pub(super) fn lose_datagram(
        &mut self,
        hosts: [IpAddr; 2],
        sent: Option<&Transmission>,
        at: Moment,
    ) {
        let mut lost = Vec::new();
        if let Some((sent, (sockets, from))) = sent.and_then(|it| Some((it, self.identify(it)?))) {
            if self.starts_anew(sockets, from, sent) {
                self.start(sockets, from, sent, at);
            }
            lost.push(sockets);
        } else if sent.is_none() {
            let is_between = |it: &&Sockets| {
                let own = [it.client.ip(), it.server.ip()];
                it.is_udp && (own == hosts || own == [hosts[1], hosts[0]])
            };
            lost.extend(self.table.keys().filter(is_between));
            lost.sort_unstable();
        }
        lost.into_iter().for_each(|sockets| self.lose(sockets, at, Loss::Fragment(at.number)));
    }

    /// Forgets the connections that are long over, and the idlest if there are too many.
    fn sweep(&mut self, now: Moment) {
        let (time, packets) = (self.swept.0, self.swept.1 + 1);
        let is_full = self.table.len() >= 2 * MAX_CONNECTIONS;
        // A sweep looks at every connection, so it waits for packets enough to pay for that.
        self.swept.1 = packets;
        if !is_full && (now.time < time + LINGER / 4 || 16 * packets < self.table.len()) {
            return;
        }
        self.swept = (now.time, 0);
        let mut open = 0;
        for sockets in self.by_age().into_iter().rev() {
            let flow = &self.table[&sockets];
            let is_stale = flow.last.time + LINGER < now.time || is_full && flow.is_over;
            let lingers = flow.is_over || !matches!(flow.state, State::Tcp(_));
            open += usize::from(!flow.is_over);
            if open > MAX_CONNECTIONS {
                self.finish(sockets, now, Some(Loss::TooManyConnections(MAX_CONNECTIONS)));
            } else if lingers && is_stale {
                self.finish(sockets, now, None);
            } else {
                continue;
            }
            self.table.remove(&sockets);
        }
    }

    /// All the connections, the one with the oldest last packet first.
    fn by_age(&self) -> Vec<Sockets> {
        let mut all: Vec<_> = self.table.iter().map(|(sockets, it)| (it.last, *sockets)).collect();
        all.sort_unstable();
        all.into_iter().map(|(_, sockets)| sockets).collect()
    }

    /// Ends every connection, as the capture ends at `now`.
    pub(super) fn finish_all(&mut self, now: Moment, loss: Option<Loss>) {
        self.by_age().into_iter().for_each(|sockets| self.finish(sockets, now, loss));
    }
}

impl Flow {
    fn receive_datagram(&mut self, from: End, sent: &Transmission, backlog: &mut Backlog) {
        let State::Udp(recent) = &mut self.state else { return };
        let hash = FxBuildHasher.hash_one((from as u8, sent.bytes));
        // A copy is not remembered, so the same bytes sent again count again.
        if recent.iter().any(|(other, vantage)| *other == hash && *vantage != sent.vantage) {
            return;
        }
        recent.truncate(RECENT_DATAGRAMS - 1);
        recent.push_front((hash, sent.vantage));
        let (bytes, since) = (sent.bytes.to_vec(), self.last.time);
        backlog.push(self.id, self.last, Piece::Bytes { from, bytes, since });
    }
}
