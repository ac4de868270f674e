//! The planner: what a test can aim at in a network, and how far away it is.
//!
//! A [`Target`] is a sequence of transitions, each perhaps with a condition. Goals, `--through`,
//! `--cover` and the coverage criteria of a walk are all targets. A [`Guide`] works backwards from
//! one, over only the machines and variables that it depends on. That gives a distance to steer by
//! and, where it runs dry, a proof that the target cannot be reached.
//!
//! The searches that a guide steers go forwards, and are exact: `generate::search` over the
//! execution contexts of a test case, and `judge::choose::search` over the judge's present states.
//!
//! `names` resolves what a user has typed, and `target` and `objective` hold what is aimed at.
//! `criteria` lists a model's objectives, with `boundaries`, `timers` and `assignments`.
//! `local_moves` cuts the network into the steps over which `guide` works backwards.

mod assignments;
mod boundaries;
mod criteria;
mod guide;
mod local_moves;
mod names;
mod objective;
mod target;
#[cfg(test)]
mod tests;
mod timers;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use index_vec::IndexVec;

pub(crate) use boundaries::{SINCE_LAST_MOVE, TOLERANCE};
pub(crate) use guide::{Distance, Guide, Position};
pub(crate) use local_moves::LocalMoves;
pub(crate) use names::{fits, named, waypoints_named, with_machine};
pub(crate) use objective::{Criterion, Objective};
pub(crate) use target::{Target, TargetId};

use crate::model::Network;

/// Each objective, with its guide once that has been asked for.
type GuidedObjectives = IndexVec<TargetId, (Objective, OnceLock<Mutex<Guide>>)>;

/// What is known of one network's targets. All the walks of a model share one, and whatever it
/// answers is the same however much of it has been worked out already.
///
/// [`Planner::objectives`] lists what a walk can aim at, and [`Planner::guide`] lends the guide to
/// one of them. That guide is locked for as long as it is held.
pub(crate) struct Planner {
    network: Arc<Network>,
    steps: OnceLock<Arc<LocalMoves>>,
    objectives: OnceLock<GuidedObjectives>,
}

impl Planner {
    /// This costs nothing. Each part is worked out when it is first needed.
    pub(crate) fn new(network: Arc<Network>) -> Self {
        Self { network, steps: OnceLock::new(), objectives: OnceLock::new() }
    }

    pub(crate) fn network(&self) -> &Network {
        &self.network
    }

    /// The network's local moves.
    pub(crate) fn steps(&self) -> &Arc<LocalMoves> {
        self.steps.get_or_init(|| Arc::new(LocalMoves::of(self.network.clone())))
    }

    fn all(&self) -> &GuidedObjectives {
        let unguided = |objective| (objective, OnceLock::new());
        self.objectives.get_or_init(|| criteria::all(self.steps()).map(unguided).collect())
    }

    /// Everything that the coverage criteria ask for. The transitions come first, each with the
    /// number of its edge.
    pub(crate) fn objectives(&self) -> impl Iterator<Item = (TargetId, &Objective)> {
        self.all().iter_enumerated().map(|(id, (objective, _))| (id, objective))
    }

    pub(crate) fn objective(&self, id: TargetId) -> &Objective {
        &self.all()[id].0
    }

    /// The guide to an objective.
    pub(crate) fn guide(&self, id: TargetId) -> MutexGuard<'_, Guide> {
        let (objective, guide) = &self.all()[id];
        let new = || Mutex::new(Guide::new(self.steps().clone(), objective.target.clone()));
        guide.get_or_init(new).lock().unwrap_or_else(PoisonError::into_inner)
    }
}
