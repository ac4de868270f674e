//! Makes the two streams of a TCP connection out of its segments, however those were split,
//! repeated or reordered, and finds out when some are missing.

use std::collections::BTreeMap;

use super::layers::TcpHeader;
use super::order::Moment;
use super::piece::{End, Piece};

/// What a waiting segment costs beyond its bytes.
const OVERHEAD: usize = 100;
/// After a reset, segments that were on their way may be this far ahead of what was acknowledged.
const IN_FLIGHT: i64 = 1 << 20;

/// A position in a stream. Its first byte is at 0, and a FIN counts as one more.
type Offset = i64;

/// A segment that cannot be handed on yet.
struct Waiting {
    bytes: Vec<u8>,
    header: TcpHeader,
    /// How much of the other stream its sender had received. That much is handed on first, so that
    /// a reply never comes before its request.
    acknowledged: Offset,
    came: Moment,
}

/// What one end sends.
struct Stream {
    /// The sequence number of offset 0.
    base: u32,
    /// Every byte before this offset has been handed on.
    next: Offset,
    /// Every byte before this offset is known to have been sent, by a segment or an
    /// acknowledgement. If it is beyond `next`, there is a gap.
    sent: Offset,
    /// The segments that cannot be handed on yet, by the offsets at which they start and end.
    waiting: BTreeMap<(Offset, Offset), Waiting>,
    has_ended: bool,
    is_full: bool,
    /// The last packet from this end at which nothing was missing.
    whole_at: Moment,
}

impl Stream {
    fn new(base: u32, now: Moment) -> Self {
        let waiting = BTreeMap::new();
        Self { base, next: 0, sent: 0, waiting, has_ended: false, is_full: false, whole_at: now }
    }

    /// The offset that has this sequence number. Those wrap at 32 bits, so it is the one nearest to
    /// `next`.
    fn offset(&self, sequence: u32) -> Offset {
        let ahead = sequence.wrapping_sub(self.base).wrapping_sub(self.next as u32);
        self.next + Offset::from(ahead.cast_signed())
    }

    fn has_gap(&self) -> bool {
        self.sent > self.next && !self.has_ended
    }
}

/// Reassembles one connection. Give it each segment with [`Tcp::receive`].
///
/// Each byte is handed on once, in order. Say the capture has bytes 0 to 99 and then 200 to 299:
/// the second segment waits, and `gap` is set. If 100 to 199 come after all, both are handed on and
/// `gap` is cleared. Otherwise the owner gives the connection up, as of [`Tcp::whole_until`].
pub(super) struct Tcp {
    /// The client's stream and the server's, indexed by [`End`].
    streams: [Stream; 2],
    is_reset: bool,
    /// While something is missing, the packet that first showed it.
    pub(super) gap: Option<Moment>,
    /// How many bytes wait.
    pub(super) buffered: usize,
}

impl Tcp {
    /// `bases` are the sequence numbers of the first bytes of the client and of the server.
    pub(super) fn new(bases: [u32; 2], now: Moment) -> Self {
        let streams = bases.map(|base| Stream::new(base, now));
        Self { streams, is_reset: false, gap: None, buffered: 0 }
    }

    fn stream(&self, end: End) -> &Stream {
        &self.streams[end as usize]
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_reset || self.streams.iter().all(|it| it.has_ended)
    }

    /// Whether a SYN with this sequence number is this connection's own.
    pub(super) fn began_with(&self, from: End, sequence: u32) -> bool {
        self.stream(from).base == sequence.wrapping_add(1)
    }

    /// Whether bytes that come after the close can be its own, rather than a later connection's.
    pub(super) fn may_have_sent(&self, from: End, sequence: u32) -> bool {
        let stream = self.stream(from);
        let end = stream.sent + if stream.has_ended { 0 } else { IN_FLIGHT };
        (-1..end).contains(&stream.offset(sequence))
    }

    /// The latest packet before which none of the missing bytes can have been sent. The connection
    /// can be judged up to there.
    pub(super) fn whole_until(&self) -> Moment {
        let with_gap = self.streams.iter().filter(|it| it.has_gap()).map(|it| it.whole_at).min();
        with_gap.unwrap_or(self.streams[0].whole_at.max(self.streams[1].whole_at))
    }

    /// Lets go of what waits.
    pub(super) fn abandon(&mut self) {
        self.streams.iter_mut().for_each(|it| it.waiting.clear());
        (self.gap, self.buffered) = (None, 0);
    }

    /// Takes a segment, and adds to `pieces` whatever can be handed on now.
    pub(super) fn receive(
        &mut self,
        (from, header, bytes): (End, TcpHeader, &[u8]),
        now: Moment,
        pieces: &mut Vec<Piece>,
    ) {
        let other = &mut self.streams[from.other() as usize];
        let acknowledged = header.acknowledged.map_or(0, |it| other.offset(it));
        other.sent = other.sent.max(acknowledged);

        let own = &mut self.streams[from as usize];
        // The bytes of a reset are only a remark.
        let bytes = if header.is_reset { &[] } else { bytes };
        let start = own.offset(header.sequence) + Offset::from(header.is_syn);
        let end = start + bytes.len() as Offset + Offset::from(header.is_fin);
        own.sent = own.sent.max(end);
        let is_new = end > start && end > own.next && !own.has_ended;
        if (is_new || header.is_reset) && !own.waiting.contains_key(&(start, end)) {
            self.buffered += bytes.len() + OVERHEAD;
            let waiting = Waiting { bytes: bytes.to_vec(), header, acknowledged, came: now };
            own.waiting.insert((start, end), waiting);
        }
        if !header.is_reset && !header.is_syn && own.is_full != header.is_full {
            own.is_full = header.is_full;
            pieces.push(Piece::Window { of: from, is_full: header.is_full });
        }

        let (since, mut has_moved) = (self.gap.unwrap_or(now), false);
        while self.hand_on(from, since, pieces) || self.hand_on(from.other(), since, pieces) {
            has_moved = true;
        }
        self.note_gap(has_moved, now);
        if self.gap.is_none() {
            self.streams[from as usize].whole_at = now;
        }
    }

    /// Hands on one segment whose turn has come, and tells whether there was one.
    fn hand_on(&mut self, from: End, since: Moment, pieces: &mut Vec<Piece>) -> bool {
        let other = self.stream(from.other());
        let received = if other.has_ended { Offset::MAX } else { other.next };
        let own = &mut self.streams[from as usize];
        let mut due = own.waiting.range(..=(own.next, Offset::MAX));
        let due = due.find(|(_, it)| it.acknowledged <= received).map(|(range, _)| *range);
        let Some(((start, end), waiting)) = due.and_then(|it| own.waiting.remove_entry(&it)) else {
            return false;
        };
        let Waiting { mut bytes, header, .. } = waiting;
        self.buffered -= bytes.len() + OVERHEAD;
        if self.is_reset {
            return true;
        }
        if header.is_reset {
            self.is_reset = true;
            pieces.push(Piece::Close { by: from, is_reset: true });
        } else if end > own.next && !own.has_ended {
            bytes.drain(..((own.next - start) as usize).min(bytes.len()));
            pieces.extend((!bytes.is_empty()).then_some(Piece::Bytes {
                from,
                bytes,
                since: since.time,
            }));
            pieces.extend(header.is_fin.then_some(Piece::Close { by: from, is_reset: false }));
            (own.next, own.has_ended) = (end, header.is_fin);
        }
        true
    }

    /// Updates `gap` after a segment. If some bytes were handed on and others are still missing,
    /// the gap dates from the older of the first segments that wait in the two streams.
    fn note_gap(&mut self, has_moved: bool, now: Moment) {
        let oldest = || {
            let firsts = self.streams.iter().filter_map(|it| it.waiting.first_key_value());
            firsts.map(|(_, it)| it.came).min().unwrap_or(now)
        };
        self.gap = match self.gap {
            _ if !self.streams.iter().any(Stream::has_gap) => None,
            Some(gap) if !has_moved => Some(gap),
            _ => Some(oldest()),
        };
    }
}
