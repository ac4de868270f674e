//! The compiled formulas that a place keeps. `compiled` makes them and evaluates them.

use std::sync::OnceLock;

use crate::symbolic::{Assignment, Code, PackedStore, Ticks};

/// A place's compiled formulas. It takes two words until they are needed.
#[derive(Default)]
pub(crate) struct CompiledPlace(pub(super) OnceLock<Box<Formulas>>);

pub(super) struct Formulas {
    /// The position of [`LAST`](crate::judge::variables::LAST) among the place's variables.
    pub(super) last: usize,
    pub(super) waits: Code,
    pub(super) stays: Code,
    /// When a hidden move is possible, or a move of the system's own meets a mistake.
    pub(super) unseen: Box<[Code]>,
    /// One for each edge of the place.
    pub(super) edges: Box<[OnceLock<Box<CompiledEdge>>]>,
    /// At the start place only: the packed initial store, with the tolerance for which it was made.
    /// That is the first run's, and a run with another tolerance starts unpacked.
    pub(super) start: OnceLock<(Ticks, Option<PackedStore>)>,
}

pub(super) struct CompiledEdge {
    pub(super) guard: Code,
    pub(super) mistakes: Box<[Code]>,
    pub(super) assignment: Assignment,
}
