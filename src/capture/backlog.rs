//! Holds the pieces of all connections back for a while, and then gives them out in order.
//!
//! That leaves time to learn that bytes were missing before a piece, and to see what a connection
//! will say before it is given a link.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashMap;

use super::order::Moment;
use super::piece::{ConnectionId, Loss, Piece};

/// What a piece costs beyond its bytes.
const OVERHEAD: usize = 200;

/// The order of pieces: by their packets, and then as they were added.
type Turn = (Moment, u64);

/// The pieces that are held back: a queue for each connection, and a heap that orders them all.
/// Turns never decrease within a queue.
#[derive(Default)]
pub(super) struct Backlog {
    queues: FxHashMap<ConnectionId, VecDeque<(Turn, Piece)>>,
    /// The turn of every piece, the earliest on top. It may still have those of pieces that a loss
    /// has taken back.
    turns: BinaryHeap<Reverse<(Turn, ConnectionId)>>,
    added: u64,
    /// The moment of the piece that was last given out.
    released: Moment,
    /// The memory that the pieces take, by [`cost`].
    pub(super) bytes: usize,
}

fn cost(piece: &Piece) -> usize {
    OVERHEAD + if let Piece::Bytes { bytes, .. } = piece { bytes.len() } else { 0 }
}

impl Backlog {
    pub(super) fn push(&mut self, connection: ConnectionId, at: Moment, piece: Piece) {
        let queue = self.queues.entry(connection).or_default();
        let earliest = queue.back().map_or(self.released, |((moment, _), _)| *moment);
        let turn = (at.max(earliest), self.added);
        self.added += 1;
        self.bytes += cost(&piece);
        queue.push_back((turn, piece));
        self.turns.push(Reverse((turn, connection)));
    }

    /// Ends a connection just after the moment `at`, and takes back what it has had since.
    pub(super) fn lose(&mut self, connection: ConnectionId, at: Moment, loss: Loss) {
        let is_later =
            |((moment, _), piece): &(Turn, Piece)| *moment > at && !matches!(piece, Piece::Open(_));
        let queue = self.queues.entry(connection).or_default();
        while queue.back().is_some_and(is_later) {
            self.bytes -= queue.pop_back().map_or(0, |(_, piece)| cost(&piece));
        }
        self.push(connection, at, Piece::Lost(loss));
    }

    /// The moment of the first turn. No piece that is held back is earlier.
    pub(super) fn first(&self) -> Option<Moment> {
        self.turns.peek().map(|Reverse(((moment, _), _))| *moment)
    }

    /// Takes the first turn. `None` if its piece was taken back, or if there is none.
    pub(super) fn pop(&mut self) -> Option<(ConnectionId, Moment, Piece)> {
        let Reverse((turn, connection)) = self.turns.pop()?;
        let queue = self.queues.get_mut(&connection).filter(|it| it[0].0 == turn)?;
        let (_, piece) = queue.pop_front()?;
        if queue.is_empty() {
            self.queues.remove(&connection);
        }
        self.bytes -= cost(&piece);
        self.released = turn.0;
        Some((connection, turn.0, piece))
    }

    /// The pieces of a connection that are still held back.
    pub(super) fn upcoming(
        &self,
        connection: ConnectionId,
    ) -> impl Iterator<Item = &Piece> + Clone {
        self.queues.get(&connection).into_iter().flatten().map(|(_, piece)| piece)
    }

    /// Whether all that is held back belongs to this connection.
    pub(super) fn has_only(&self, connection: ConnectionId) -> bool {
        self.queues.keys().all(|it| *it == connection)
    }
}
