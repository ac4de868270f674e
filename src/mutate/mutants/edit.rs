//! One edit of a network, with the words that describe it.

use std::sync::Arc;

use crate::logic::Term;
use crate::model::{Edge, EdgeId, LocationId, Network};

pub(super) struct Edit {
    pub(super) line: usize,
    /// The transition, the state or the declared name, as the user is told it.
    pub(super) place: String,
    /// The place without its machine, so that the instances of a template share it.
    pub(super) origin: String,
    pub(super) operator: &'static str,
    pub(super) words: String,
    pub(super) change: Change,
}

/// What takes the place of a part of the network.
#[derive(Clone)]
pub(super) enum Change {
    Edge(EdgeId, Arc<Edge>),
    Invariant(LocationId, Term),
    Whole(Arc<Network>),
    /// The model's text, with another in the place of these bytes.
    Text(Arc<str>, std::ops::Range<usize>, String),
}

/// A comparison turned round, or one that errs at its boundary.
pub(super) const COMPARISON: &str = "comparison";
/// A bound or a declared value that is one too high or too low.
pub(super) const CONSTANT: &str = "constant";
pub(super) const OUTPUT: &str = "output value";
pub(super) const ASSIGNMENT: &str = "assignment";
pub(super) const CLOCK_RESET: &str = "clock reset";
pub(super) const TARGET: &str = "target state";
