//! Decides which link a connection is, by trying each on what the connection is about to say.

use std::cmp::Reverse;

use tioco_adapters::Content;
use tioco_adapters::captured::{Conversation, Heard, Side};

use super::links::{CaptureLinks, CapturedLink};
use super::piece::{Opening, Piece};
use super::session::CapturedSession;

/// How many of a connection's pieces are tried.
const LOOKAHEAD: usize = 32;

/// A connection that has no link yet.
pub(super) struct Newcomer<'a, Pieces> {
    pub(super) opening: &'a Opening,
    /// The piece at hand, and those that are known to follow.
    pub(super) pieces: Pieces,
    /// Whether it is all that its session will have.
    pub(super) is_alone: bool,
}

impl<'a, Pieces: Iterator<Item = &'a Piece> + Clone> Newcomer<'a, Pieces> {
    fn candidates<'b>(&self, links: &'b CaptureLinks) -> Vec<(usize, &'b CapturedLink)> {
        links
            .all
            .iter()
            .enumerate()
            .filter(|(_, it)| it.endpoint == self.opening.endpoint)
            .collect()
    }

    /// The index of the link that the connection is, or `None` if that can wait: it has said
    /// nothing, and no event depends on its opening.
    ///
    /// Of several links with its endpoint, the one that reads furthest into its pieces wins. Ties
    /// go first to a link with no open connection, and last to the one that is declared first.
    pub(super) fn link(&self, links: &CaptureLinks, session: &CapturedSession) -> Option<usize> {
        let candidates = self.candidates(links);
        if !self.is_due(&candidates, session) {
            return None;
        }
        if let [(only, _)] = candidates[..] {
            return Some(only);
        }
        let merit = |&(index, link): &(usize, &CapturedLink)| {
            let watch = &session.watches[index];
            // A link with a `setup` is one that the connection has shown itself to be. But alone
            // it would hide in that exchange all that there is to judge.
            let is_meant = link.protocol.has_setup() != self.is_alone;
            let is_fresh = watch.count == 0 || link.has_connection_events();
            (self.fit(link), watch.open == 0, is_meant, is_fresh, Reverse(index))
        };
        candidates.into_iter().max_by_key(merit).map(|(index, _)| index)
    }

    /// Whether the connection must be given a link now.
    fn is_due(&self, candidates: &[(usize, &CapturedLink)], session: &CapturedSession) -> bool {
        let mut pieces = self.pieces.clone().take(LOOKAHEAD);
        let telling = pieces.find(|it| matches!(it, Piece::Bytes { .. } | Piece::Close { .. }));
        match (telling, candidates) {
            (Some(Piece::Bytes { .. }), _) => true,
            _ if candidates.iter().any(|(_, link)| link.opens_with_event()) => true,
            // A probe for the port, such as a health check, must not disturb a run.
            (Some(Piece::Close { by, .. }), [(_, link), ..]) if link.side_of(*by) == Side::Peer => {
                !session.has_begun && !link.protocol.has_setup() && candidates.len() == 1
            }
            (Some(_), _) | (None, [_]) => true,
            (None, _) => false,
        }
    }

    /// How many pieces `link` reads before one that it cannot, and whether those end its `setup`.
    fn fit(&self, link: &CapturedLink) -> (usize, bool) {
        let mut conversation = Conversation::new(&link.protocol, !self.opening.is_midway);
        let is_readable = |heard: &Heard| match heard {
            Heard::Output(it) | Heard::Relayed(it) => matches!(it.content, Content::Message(_)),
            Heard::Input(_) | Heard::Setup => true,
            _ => false,
        };
        let is_read = |piece: &&Piece| match piece {
            Piece::Bytes { from, bytes, .. } => {
                conversation.push(link.side_of(*from), bytes).iter().all(is_readable)
            }
            _ => true,
        };
        let count = self.pieces.clone().take(LOOKAHEAD).take_while(is_read).count();
        (count, !conversation.is_setting_up())
    }
}
