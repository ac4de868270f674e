//! What a walk is trying to reach: the objectives of the coverage criteria, or a user's goal.

use rand::seq::SliceRandom;

use super::figure::CoverageFigure;
use super::route::{Foresight, Leg};
use super::search::Root;
use super::strategy::Decision;
use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::place::AutomatonEdge;
use crate::judge::state::State;
use crate::judge::target_progress::TargetWatch;
use crate::planner::TargetId;

/// How many of the present states a search starts from.
const MAX_ROOTS: usize = 4;

/// What a walk knows when it asks its [`Aim`] for a plan.
pub(super) struct Situation<'a> {
    pub(super) foresight: Foresight<'a>,
    /// The states in which the system may be.
    pub(super) present: &'a [State],
    /// The extra cost of an edge in a route, which grows as the system fails to take it when
    /// awaited.
    pub(super) reluctance: &'a dyn Fn(&AutomatonEdge) -> usize,
    pub(super) may_restart: bool,
    /// Whether a search may take long. Otherwise a window may close while the tester thinks.
    pub(super) has_time: bool,
}

impl Situation<'_> {
    /// Some of the states in which `target` has come least far, as roots for a search, each with
    /// its position in [`Situation::present`].
    pub(super) fn laggards(
        &self,
        watch: &TargetWatch,
        target: TargetId,
        random: &mut Random,
    ) -> (Vec<usize>, Vec<Root>) {
        let stage_in = |position: usize| watch.stage(&self.present[position], target);
        let stage = (0..self.present.len()).map(stage_in).min().unwrap_or_default();
        let mut positions: Vec<usize> =
            (0..self.present.len()).filter(|&it| stage_in(it) == stage).collect();
        positions.shuffle(random);
        positions.truncate(MAX_ROOTS);
        let root = |&position: &usize| {
            let State { place, store, .. } = &self.present[position];
            Root {
                place: *place,
                store: store.nominal(),
                stage: stage % watch.targets[target].length(),
            }
        };
        let roots = positions.iter().map(root).collect();
        (positions, roots)
    }
}

/// What an [`Aim`] wants the walk to do next.
pub(super) enum NextAim {
    /// Follow these legs, from the present state at this position.
    Route(usize, Vec<Leg>),
    /// What is left can be reached only by a fresh system.
    Restart,
    /// Nothing is in sight, so any move will do.
    Wander,
    /// Nothing more can be done.
    End,
}

/// Chooses targets and routes for a walk. [`Aim::review`] is called once for each event, and
/// [`Aim::plan`] whenever there is no route to follow.
pub(super) trait Aim {
    /// The targets whose progress the judge is to follow for this aim.
    fn watch(&self) -> &std::rc::Rc<TargetWatch>;

    /// Takes note of one event, and says whether the last route is still wanted.
    fn review(&mut self, present: &[State]) -> bool;

    /// Picks a target, and looks for a route to it from the present states.
    fn plan(&mut self, situation: &Situation<'_>, random: &mut Random) -> NextAim;

    /// Whether the walk is to end, since nothing is left to aim at.
    fn is_done(&self, present: &[State]) -> bool;

    /// Forgets what held only of the system that has been stopped.
    fn restarted(&mut self);

    /// How the walk ends, if it ends here.
    fn ending(&self, judge: &Judge<'_>) -> Decision;

    /// The figures for the walk's result.
    fn figures(&mut self, _present: &[State]) -> Vec<CoverageFigure> {
        Vec::new()
    }
}
