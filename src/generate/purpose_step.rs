//! One step of a test purpose, as edges of the network.

use crate::model::EdgeId;

/// A step of a purpose: some hidden moves, and then one event.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct PurposeStep {
    /// In the order in which they are taken. The last is that of the event.
    pub(super) edges: Vec<EdgeId>,
    /// The edges that the purpose asks for. A twin that takes all of these serves as well.
    pub(super) required: Vec<EdgeId>,
}

impl PurposeStep {
    pub(super) fn of(edges: &[EdgeId]) -> Self {
        Self { edges: edges.to_vec(), required: edges.to_vec() }
    }

    pub(super) fn last(&self) -> EdgeId {
        self.edges[self.edges.len() - 1]
    }
}
