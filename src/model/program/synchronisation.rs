//! Takes edges together: runs their updates, checks the invariants, and finds where that leads.

use std::sync::Arc;

use super::code::Role;
use super::enabled_edges::{Given, MoveFinder, Offer};
use super::paths::{CodeRun, Halt, Path};
use super::value::Value;
use super::{Configuration, HELD, Observed};
use crate::logic::{Bindings, Sort, Term};
use crate::model::effect::{Effect, Mistake};
use crate::model::indices::Locations;
use crate::model::moves::{Move, argument};
use crate::model::network::Urgency;

/// A counter is held once it is further from zero than this.
const LONG_COUNT: u32 = 64;

/// A move, and the data after it.
pub(crate) type TakenMove = (Move, Arc<[i32]>);

/// Edges that may be taken together: a move whose updates have not been run yet.
#[derive(Clone)]
pub(super) struct Joint<'a> {
    /// In the order of their updates: the sender's first, unless the outside sends.
    pub(super) parts: Vec<Part<'a>>,
    /// The guards of the edges, and the condition that no other machine has to take part.
    pub(super) guard: Term,
    pub(super) observed: Option<&'a Observed>,
    /// What the outside assigns first, if it is the sender.
    pub(super) given: Option<&'a Given>,
}

#[derive(Clone)]
pub(super) struct Part<'a> {
    pub(super) offer: &'a Offer,
    /// Whether it is a loop that is taken only if its guard holds, within one move for both cases.
    pub(super) is_optional: bool,
}

impl<'a> Joint<'a> {
    pub(super) fn with(&self, offer: &'a Offer) -> Self {
        let mut joint = self.clone();
        joint.parts.push(Part { offer, is_optional: false });
        joint.guard = Term::and([joint.guard, offer.guard.clone()]);
        joint
    }

    /// The offers that are taken in any case, without the optional ones.
    fn sure(&self) -> impl Iterator<Item = &'a Offer> {
        self.parts.iter().filter(|it| !it.is_optional).map(|it| it.offer)
    }
}

/// What one path of a joint's updates gives.
struct Done {
    guard: Term,
    updates: Bindings,
    data: Arc<[i32]>,
}

impl MoveFinder<'_> {
    pub(super) fn is_committed(&self, offer: &Offer) -> bool {
        let location = &self.network.locations[self.at.locations[offer.machine]];
        location.urgency == Urgency::Committed && self.is_bound(offer.machine)
    }

    /// Whether some machine is committed, so that only a move of such a machine can come next.
    pub(super) fn has_committed(&self) -> bool {
        self.at.locations.iter_enumerated().any(|(machine, it)| {
            self.network.locations[*it].urgency == Urgency::Committed && self.is_bound(machine)
        })
    }

    /// Adds a move for each path of the joint's updates.
    pub(super) fn take(&mut self, joint: &Joint<'_>, outcomes: &mut Vec<TakenMove>) {
        let is_allowed = joint.sure().any(|it| self.is_committed(it)) || !self.has_committed();
        if joint.guard.is_false() || !is_allowed {
            return;
        }
        let mut target = self.at.locations.clone();
        joint.sure().for_each(|it| target[it.machine] = self.network.edges[it.edge].target);
        let site =
            joint.parts.first().map_or(0.into(), |it| self.program.edges[it.offer.edge].site);
        let finder = MoveFinder { ..*self };
        for path in self.explore(site, |run| finder.run(joint, &target, run)) {
            let Path { condition, result, mistakes } = path;
            let attempted =
                |it: Mistake| Mistake { when: Term::and([joint.guard.clone(), it.when]), ..it };
            let mistakes = mistakes.into_iter().map(attempted).filter(|it| !it.when.is_false());
            let mut effect = Effect {
                fresh: joint.parts.iter().flat_map(|it| it.offer.fresh()).collect(),
                mistakes: mistakes.collect(),
                ..Effect::guarded(false.into())
            };
            let (mut target, mut data) = (target.clone(), self.at.data.clone());
            if let Some(done) = result {
                effect.guard = Term::and([joint.guard.clone(), condition, done.guard]);
                (effect.updates, data) = (done.updates, done.data);
            }
            if effect.guard.is_false() {
                if effect.mistakes.is_empty() {
                    continue;
                }
                (target, data) = (self.at.locations.clone(), self.at.data.clone());
            }
            let taken = Move {
                edges: joint.sure().map(|it| it.edge).collect(),
                machine: joint.parts.first().map_or(0.into(), |it| it.offer.machine),
                port: joint.observed.map(|it| it.port),
                effect,
                target,
            };
            outcomes.push((taken, data));
        }
    }

    /// Runs one path of a joint, in UPPAAL's order: the sender's update, then each receiver's, and
    /// then the invariants at `target`. An event carries the values as the sender has left them.
    fn run(
        &self,
        joint: &Joint<'_>,
        target: &Locations,
        run: &mut CodeRun<'_>,
    ) -> Result<Done, Halt> {
        let mut guard = Vec::new();
        let mut parts = joint.parts.iter();
        match joint.given {
            Some(given) => run.give(given),
            None => parts.next().map_or(Ok(()), |sender| self.update(sender.offer, run))?,
        }
        for (position, cell) in joint.observed.iter().flat_map(|it| &it.carried).enumerate() {
            guard.push(argument(position, Sort::Int).term().equals(&run.read(*cell)?.number()));
        }
        for &Part { offer, is_optional } in parts {
            match is_optional {
                true => _ = run.assuming(&offer.guard, |run| self.update(offer, run))?,
                false => self.update(offer, run)?,
            }
        }
        let changed =
            run.written.iter().filter_map(|(cell, value)| match self.program.cells[*cell].role {
                Role::Variable(position) | Role::Clock(position) => Some((position, value.clone())),
                _ => None,
            });
        let changed: Vec<(usize, Value)> = changed.collect();
        for (machine, &location) in target.iter_enumerated().filter(|it| self.is_bound(it.0)) {
            // An invariant that the move does not touch holds, or time could not have come this far.
            let reads = &self.analysis.invariants[location].reads;
            let is_touched = location != self.at.locations[machine]
                || changed.iter().any(|it| reads.contains(it.0));
            if let Some((invariant, site)) =
                self.program.invariants[location].as_ref().filter(|_| is_touched)
            {
                run.site = *site;
                guard.push(run.evaluate(invariant)?.truth());
            }
        }
        let (updates, data) = self.stored(changed, target);
        Ok(Done { guard: Term::and(guard), updates, data })
    }

    fn update(&self, offer: &Offer, run: &mut CodeRun<'_>) -> Result<(), Halt> {
        let code = &self.program.edges[offer.edge];
        run.site = code.site;
        run.give(&offer.selected);
        code.updates.iter().try_for_each(|update| run.evaluate(update).map(drop))
    }

    /// Divides the `changed` values that still matter at `target` in two. Clocks, open values and
    /// long counters become updates, for the judge to keep. The others go into the configuration's
    /// data.
    fn stored(&self, changed: Vec<(usize, Value)>, target: &Locations) -> (Bindings, Arc<[i32]>) {
        let Configuration { data: before, .. } = self.at;
        let live = self.analysis.live(target);
        let kept =
            |(position, value): (usize, &i32)| if live.contains(position) { *value } else { 0 };
        let mut data: Vec<i32> = before.iter().enumerate().map(kept).collect();
        let mut updates = Bindings::new();
        for (position, value) in changed.into_iter().filter(|it| live.contains(it.0)) {
            let variable = &self.network.variables[position];
            let is_long = |it: i32| {
                self.analysis.counters.contains(position) && it.unsigned_abs() > LONG_COUNT
            };
            match value {
                Value::Known(it) if !variable.is_clock && it != HELD && !is_long(it) => {
                    data[position] = it
                }
                value => {
                    data[position] = if variable.is_clock { 0 } else { HELD };
                    updates.insert(variable.var.clone(), value.number());
                }
            }
        }
        (updates, if data[..] == before[..] { before.clone() } else { data.into() })
    }
}
