//! What `analysis` finds out about a program, which its network keeps.

use index_vec::IndexVec;

use super::usage::Usage;
use super::variable_set::VariableSet;
use crate::model::indices::{EdgeId, LocationId, Locations};

#[derive(Clone, Debug)]
pub(in crate::model) struct ProgramAnalysis {
    pub(super) edges: IndexVec<EdgeId, Usage>,
    pub(super) invariants: IndexVec<LocationId, Usage>,
    /// For each location, what its machine may read from there on before it has assigned it.
    pub(super) live: IndexVec<LocationId, VariableSet>,
    /// The variables that are computed from themselves, and that steer nothing. Each of their
    /// values would make new configurations, which all behave much the same, so a large one is
    /// held.
    pub(super) counters: VariableSet,
    /// For each clock, the largest value that it is compared with. `None` if it is read otherwise.
    pub(super) largest: Vec<Option<i32>>,
}

impl ProgramAnalysis {
    /// The variables and clocks whose values at `locations` can still matter.
    pub(super) fn live(&self, locations: &Locations) -> VariableSet {
        let mut live = VariableSet::default();
        locations.iter().for_each(|location| live.add(&self.live[*location]));
        live
    }
}
