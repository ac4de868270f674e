//! Takes a walk's targets through their stages as edges are taken, and counts those reached.

use std::cell::RefCell;
use std::rc::Rc;

use index_vec::{IndexVec, index_vec};
use smallvec::{SmallVec, smallvec};

use super::automaton::{Automaton, Stepper};
use super::place::{AutomatonEdge, Place};
use super::state::State;
use super::target_progress::{TargetProgress, TargetWatch};
use super::variables::{LAST, NOW};
use crate::logic::{Bindings, Number, Term};
use crate::model::{EdgeId, Network};
use crate::planner::{SINCE_LAST_MOVE, TOLERANCE, Target, TargetId};
use crate::symbolic::{Constraint, Extra};

/// The stages to which one move may take a target, the highest first, each with its condition.
pub(super) type Passings = SmallVec<[(usize, Term); 2]>;

impl TargetWatch {
    /// Watches `targets`, whose conditions it rewrites over the variables that stores hold.
    pub(super) fn new<'a>(
        (automaton, network): (&Automaton, &Network),
        targets: impl Iterator<Item = &'a Target>,
        tolerance: &Number,
    ) -> Self {
        let since_last = NOW.term().minus(&LAST.term());
        let own: Bindings =
            [(TOLERANCE.clone(), tolerance.into()), (SINCE_LAST_MOVE.clone(), since_last)].into();
        let mut targets: IndexVec<TargetId, Target> = targets.cloned().collect();
        let mut starting = index_vec![Vec::new(); network.edges.len()];
        for (id, target) in targets.iter_mut_enumerated() {
            for way in target.waypoints.iter_mut().flat_map(|it| &mut it.ways) {
                let port = network.edges[way.edge].port();
                way.condition = automaton.rules.translated(&way.condition, port).substitute(&own);
            }
            target.waypoints[0].ways.iter().for_each(|way| starting[way.edge].push(id));
        }
        starting.iter_mut().for_each(Vec::dedup);
        Self { hits: RefCell::new(index_vec![0; targets.len()]), targets, starting }
    }

    /// How often `target` has surely been reached, up to the latest message.
    pub(super) fn hits(&self, target: TargetId) -> u32 {
        self.hits.borrow()[target]
    }

    /// The stage of `target` in `state`.
    pub(super) fn stage(&self, state: &State, target: TargetId) -> usize {
        let stage = state.progress.as_ref().map_or(0, |it| it.stage(target));
        stage.min(self.targets[target].length())
    }

    /// As [`TargetWatch::hits`], plus one if all the `present` states have reached `target` by
    /// hidden moves in a silence since that message.
    pub(super) fn hits_in(&self, present: &[State], target: TargetId) -> u32 {
        let is_reached = |state| self.stage(state, target) == self.targets[target].length();
        self.hits(target) + u32::from(!present.is_empty() && present.iter().all(is_reached))
    }

    /// The progress after `edge` is taken from `state`, where `constraint` has its guard.
    pub(super) fn progress_after(
        &self,
        stepper: &Stepper<'_>,
        (state, edge): (&State, &AutomatonEdge),
        (constraint, values): (&Constraint, Extra<'_>),
    ) -> Option<Rc<TargetProgress>> {
        let network = stepper.automaton.rules.planner()?.network();
        let place = stepper.automaton.place(state.place);
        // A time is never known exactly, so it need only fit. Data must be sure.
        let holds = |condition: &Term| {
            condition.as_bool().unwrap_or_else(|| {
                let residue = state.store.residue(condition, values);
                residue.as_bool().unwrap_or_else(|| {
                    let allows = |it| constraint.allows(it, stepper.solver);
                    let open = residue.formula();
                    match open.mentions_any(&|var| var.kind().is_time()) {
                        true => allows(&residue) == Ok(true),
                        false => allows(&constraint.residue(&open.not())) == Ok(false),
                    }
                })
            })
        };
        let before = state.progress.as_deref();
        let mut next =
            TargetProgress { underway: Vec::new(), ..before.cloned().unwrap_or_default() };
        let starting = edge.covers.iter().flat_map(|it| &self.starting[EdgeId::new(it.index())]);
        let underway = before.into_iter().flat_map(|it| it.underway.iter().copied());
        for (id, stage) in underway.chain(starting.map(|&id| (id, 0))) {
            let target = &self.targets[id];
            let passings = passings(network, (target, stage), (place, edge));
            match passings.iter().find(|it| holds(&it.1)).map_or(0, |it| it.0) {
                0 => {}
                stage if stage == target.length() => next.reached.push(id),
                stage => next.underway.push((id, stage)),
            }
        }
        next.reached.sort_unstable();
        next.reached.dedup();
        next.underway.sort_unstable_by_key(|&(id, stage)| (id, std::cmp::Reverse(stage)));
        next.underway.dedup_by_key(|it| it.0);
        Some(Rc::new(next))
    }

    /// Counts the targets that all of `states` have reached, and takes them out of those.
    pub(super) fn count_agreed(&self, states: &mut [State]) {
        let Some(first) = states.first().and_then(|it| it.progress.clone()) else { return };
        let is_agreed = |id: &&TargetId| {
            states.iter().all(|it| it.progress.as_ref().is_some_and(|it| it.reached.contains(id)))
        };
        let agreed: Vec<TargetId> = first.reached.iter().filter(is_agreed).copied().collect();
        agreed.iter().for_each(|&id| self.hits.borrow_mut()[id] += 1);
        for progress in states.iter_mut().filter_map(|it| it.progress.as_mut()) {
            Rc::make_mut(progress).reached.retain(|it| !agreed.contains(it));
        }
    }
}

/// The stages that `target` may have after `edge` is taken from `place` at `stage`, each with its
/// condition. The first whose condition holds applies, and the last has no condition.
pub(super) fn passings(
    network: &Network,
    (target, stage): (&Target, usize),
    (place, edge): (&Place, &AutomatonEdge),
) -> Passings {
    let takes = |other: EdgeId| edge.covers.iter().any(|it| it.index() == other.index());
    let mut outcomes: Passings = smallvec![(stage, true.into())];
    for taken in edge.covers.iter().map(|it| EdgeId::new(it.index())) {
        for (mut stage, condition) in std::mem::take(&mut outcomes) {
            if let Some(next) = target.waypoints.get(stage) {
                let ways = next.ways.iter().filter(|it| it.edge == taken);
                for way in ways.filter(|it| it.fits(&place.locations, takes)) {
                    let own = match place.data.is_empty() {
                        true => way.condition.clone(),
                        false => way.condition.substitute_by(&|var| place.value(var)),
                    };
                    outcomes.push((stage + 1, Term::and([condition.clone(), own])));
                }
                if next.is_set_back_by(network, taken) {
                    stage = 0;
                }
            }
            outcomes.push((stage, condition));
        }
    }
    outcomes
}
