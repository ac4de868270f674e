//! Follows a walk's progress towards its targets, through hidden moves too.
//!
//! Each state carries its own [`TargetProgress`]. Where two ways lead to one state, it keeps what
//! both have in common, and a target counts as reached only once every possible state agrees.
//!
//! A target's stage is the number of its waypoints that have been passed.

use std::cell::RefCell;
use std::rc::Rc;

use index_vec::IndexVec;

use crate::model::EdgeId;
use crate::planner::{Target, TargetId};

/// What has surely happened on the way to one state.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct TargetProgress {
    /// The targets that have been reached, and that other states do not agree on yet. Sorted.
    pub(super) reached: Vec<TargetId>,
    /// The targets that are beyond stage 0, each with its stage. Sorted.
    pub(super) underway: Vec<(TargetId, usize)>,
}

impl TargetProgress {
    /// The stage of `target`, or `usize::MAX` if it has been reached.
    pub(super) fn stage(&self, target: TargetId) -> usize {
        if self.reached.binary_search(&target).is_ok() {
            return usize::MAX;
        }
        let position = self.underway.binary_search_by_key(&target, |it| it.0);
        position.map_or(0, |position| self.underway[position].1)
    }

    /// Keeps of `own` what `other` has too. True if that changes it.
    pub(super) fn meet(own: &mut Option<Rc<Self>>, other: Option<&Rc<Self>>) -> bool {
        let (Some(first), Some(second)) = (own.as_ref(), other) else {
            return own.take().is_some_and(|it| *it != Self::default());
        };
        if first == second {
            return false;
        }
        let is_reached = |it: &TargetId| second.reached.contains(it);
        let reached: Vec<TargetId> = first.reached.iter().copied().filter(is_reached).collect();
        let lower = |&(id, _): &(TargetId, usize)| (id, first.stage(id).min(second.stage(id)));
        let mut underway = Vec::from_iter(first.underway.iter().chain(&second.underway).map(lower));
        underway.retain(|it| (1..usize::MAX).contains(&it.1));
        underway.sort_unstable();
        underway.dedup();
        let common = Self { reached, underway };
        let has_changed = common != **first;
        *own = Some(Rc::new(common));
        has_changed
    }
}

/// The targets of one walk, and how often each has been reached. `target_watch` keeps it current.
pub(super) struct TargetWatch {
    /// Their conditions are over the variables that states hold.
    pub(super) targets: IndexVec<TargetId, Target>,
    /// For each edge, the targets whose first waypoint it may pass.
    pub(super) starting: IndexVec<EdgeId, Vec<TargetId>>,
    pub(super) hits: RefCell<IndexVec<TargetId, u32>>,
}
