//! The distance to a target, found by regression: working backwards from it, one step at a time.
//!
//! Each [`Region`] says "from here the target is so many steps away". For a transition `giveup`
//! with the guard `tries >= 4`, the regions are `tries >= 4` before it, `tries == 3` before a
//! `retry`, and so on down to `tries == 0`. A region names only the machines and the variables that
//! the steps after it need, so the rest of the model costs nothing. Time is left to the search
//! forwards.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::local_moves::{LocalMove, LocalMoves, StepId};
use super::target::{Target, Way};
use crate::logic::{Node, Number, Term, Var};
use crate::model::{EdgeId, LocationId, Locations, Network};
use crate::solver::Solver;
use crate::symbolic::is_satisfiable;

/// The most nodes in a region's formula. A larger one loses its largest conditions, which only
/// makes the region wider.
const MAX_SIZE: usize = 80;
/// A formula with up to this many cases gives a region for each.
const MAX_CASES: usize = 6;
/// A new region is compared with this many of the first at its locations, and of the latest.
const MAX_COMPARED: usize = 40;
/// How many regions are asked for an estimate, when none holds the position.
const MAX_ESTIMATED: usize = 48;
/// The estimate for a condition that is false, at most, however far its value is from its bound.
const LARGEST_GAP: i64 = 1 << 20;

/// A symbolic state of the network, as a guide needs to see it.
pub(crate) struct Position<'a> {
    pub(crate) locations: &'a Locations,
    /// How many of the target's waypoints have been passed.
    pub(crate) stage: usize,
    /// The value of a variable, unless it has been forgotten.
    pub(crate) value: &'a dyn Fn(&Var) -> Option<Term>,
    /// Whether a formula over the symbols in those values can hold. It must answer true where it
    /// cannot decide.
    pub(crate) may_hold: &'a dyn Fn(&Term) -> bool,
}

/// How far a position is from a target.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Distance {
    /// No fewer steps will do, and this many do unless time or other machines stand in the way.
    Steps(usize),
    /// It is beyond the regions that were looked at, by about this much in all.
    Roughly(usize),
    /// It is proved that no run from the position reaches the target.
    Unreachable,
}

/// The states with some machines at given locations, and a formula true of the data.
///
/// A region may hold states from which its distance cannot be achieved, but the regions between
/// them leave out none from which the target can be reached. That is why running out of regions is
/// a proof.
struct Region {
    /// How many of the target's waypoints must have been passed.
    stage: usize,
    /// Sorted, and at most one for each machine.
    locations: Vec<LocationId>,
    formula: Term,
    distance: usize,
    /// The position of the region that it leads to.
    parent: usize,
    /// The first edge of the step that leads there.
    edge: Option<EdgeId>,
}

/// The regions around one target. It finds more of them, breadth first, only as the questions need.
///
/// Ask [`Guide::distance`] or [`Guide::advice`] in any order. An answer counts only the regions
/// within its own effort and horizon, so it does not depend on what was asked before.
pub(crate) struct Guide {
    steps: Arc<LocalMoves>,
    target: Target,
    /// The nearest first.
    regions: Vec<Region>,
    /// How many of the regions have had their predecessors added.
    expanded: usize,
    /// The positions of the regions, by their first location.
    by_location: FxHashMap<LocationId, Vec<usize>>,
}

impl Guide {
    pub(crate) fn new(steps: Arc<LocalMoves>, target: Target) -> Self {
        let (stage, formula) = (target.length(), true.into());
        let reached =
            Region { stage, locations: Vec::new(), formula, distance: 0, parent: 0, edge: None };
        Self { steps, target, regions: vec![reached], expanded: 0, by_location: Default::default() }
    }

    /// Looks for `position` among the predecessors of the first `effort` regions, and no further
    /// than `horizon` steps from the target.
    pub(crate) fn distance(
        &mut self,
        position: &Position<'_>,
        effort: usize,
        horizon: usize,
    ) -> Distance {
        self.advice(position, effort, horizon).0
    }

    /// The [`Guide::distance`], and an edge that leads one step nearer if the guide knows one.
    pub(crate) fn advice(
        &mut self,
        position: &Position<'_>,
        effort: usize,
        horizon: usize,
    ) -> (Distance, Option<EdgeId>) {
        if position.stage >= self.target.length() {
            return (Distance::Steps(0), None);
        }
        let values = Values { position, known: RefCell::default() };
        let counts = |it: &Region| it.parent < effort && it.distance <= horizon;
        let first_at = |location| {
            let regions = self.by_location.get(location)?.iter().map(|&it| &self.regions[it]);
            regions.take_while(|it| counts(it)).find(|it| it.holds(&values))
        };
        let holding = position.locations.iter().filter_map(first_at);
        if let Some(region) = holding.min_by_key(|it| it.distance) {
            return (Distance::Steps(region.distance), region.edge);
        }
        while self.expanded < effort
            && self.regions.get(self.expanded).is_some_and(|it| it.distance < horizon)
        {
            let known = self.regions.len();
            self.expand();
            if let Some(region) = self.regions[known..].iter().find(|it| it.holds(&values)) {
                return (Distance::Steps(region.distance), region.edge);
            }
        }
        // If every region has been expanded and none holds the position, no way leads from it.
        let is_dry = self.regions.len() <= effort.min(self.expanded)
            && self.regions.last().is_some_and(|it| it.distance < horizon);
        if is_dry {
            return (Distance::Unreachable, None);
        }
        let looked_at = &self.regions[..self.regions.partition_point(counts)];
        let depth = looked_at.last().map_or(0, |it| it.distance);
        let near = looked_at.iter().filter(|it| it.stage == position.stage);
        let estimates = near.take(MAX_ESTIMATED).filter_map(|it| self.estimate(it, position));
        (Distance::Roughly(depth + estimates.min().unwrap_or(depth + 1)), None)
    }

    /// As [`Guide::distance`], from the network's initial state.
    pub(crate) fn distance_from_the_start(&mut self, effort: usize) -> Distance {
        let network = self.steps.network.clone();
        let position = Position {
            locations: &network.start(),
            stage: 0,
            value: &|var| network.initial.get(var).cloned(),
            may_hold: &|formula| may_hold(&Term::and([formula.clone(), network.assumed.clone()])),
        };
        self.distance(&position, effort, usize::MAX)
    }

    /// The region's distance, plus that of each machine from its location and of each value from
    /// its bound. `None` if a machine cannot get there.
    fn estimate(&self, region: &Region, position: &Position<'_>) -> Option<usize> {
        let network = &self.steps.network;
        let arrows = |&to: &LocationId| {
            self.steps.arrows(position.locations[network.locations[to].machine], to)
        };
        let gap = |condition: &Term| {
            if !condition.substitute_by(position.value).is_false() {
                return 0;
            }
            let Node::Compare(form, _, bound) = condition.node() else { return 1 };
            let value = form.substitute_by(position.value);
            let gap = value.as_number().map(|it| (it - bound).abs().ceil().max(Number::ONE));
            gap.map_or(1, |it| it.to_i64().unwrap_or(LARGEST_GAP).min(LARGEST_GAP) as usize)
        };
        let arrows: usize = region.locations.iter().map(arrows).sum::<Option<_>>()?;
        let gaps: usize = region.formula.conjuncts().iter().map(gap).sum();
        Some(region.distance + arrows + 4 * gaps)
    }

    /// Adds the predecessors of the next region: by the steps that pass the waypoint before its
    /// stage, and by those that lead into it within its stage.
    fn expand(&mut self) {
        let (steps, region) = (&self.steps, &self.regions[self.expanded]);
        let mut found: Vec<(usize, &LocalMove, Vec<&Way>)> = Vec::new();
        if let Some(stage) = region.stage.checked_sub(1) {
            for way in &self.target.waypoints[stage].ways {
                let taking = steps.taking[way.edge].iter().map(|&it| &steps.all[it]);
                for step in taking.filter(|it| way.partner.is_none_or(|p| it.edges.contains(&p))) {
                    found.push((stage, step, vec![way]));
                    // A sender and its receiver may pass two waypoints at once.
                    let earlier = self.target.waypoints[..stage].last().into_iter();
                    let is_sender = |it: &&Way| it.edge == step.edges[0] && it.edge != way.edge;
                    let senders = earlier.flat_map(|it| &it.ways).filter(is_sender);
                    found.extend(senders.map(|sender| (stage - 1, step, vec![sender, way])));
                }
            }
        }
        if let Some(next) = self.target.waypoints.get(region.stage) {
            // A step of two edges may pass the waypoint with one, whatever the other does.
            let sets_back = |it: &LocalMove| {
                region.stage > 0
                    && it.edges.iter().all(|&it| next.is_set_back_by(&steps.network, it))
            };
            let relevant = region.changed_by(steps).into_iter().map(|it| &steps.all[it]);
            let relevant = relevant.filter(|it| !sets_back(it));
            found.extend(relevant.map(|step| (region.stage, step, Vec::new())));
        }
        let mut new = Vec::new();
        for (stage, step, ways) in found {
            let Some(locations) = region.locations_before(&steps.network, step, &ways) else {
                continue;
            };
            let condition = Term::and(ways.iter().map(|it| it.condition.clone()));
            for formula in cases(&steps.before(step, &condition, &region.formula)) {
                let (locations, distance) = (locations.clone(), region.distance + 1);
                new.push(Region {
                    stage,
                    locations,
                    formula,
                    distance,
                    parent: self.expanded,
                    edge: Some(step.edges[0]),
                });
            }
        }
        self.expanded += 1;
        // The weakest go first, since they make others needless.
        new.sort_by_key(|it| (it.locations.len(), it.formula.size()));
        for region in new {
            if !self.includes(&region) && may_hold(&region.formula) {
                self.by_location.entry(region.locations[0]).or_default().push(self.regions.len());
                self.regions.push(region);
            }
        }
    }

    /// Whether a known region, which is no further away, surely holds all of `new`.
    fn includes(&self, new: &Region) -> bool {
        let includes = |&position: &usize| {
            let old = &self.regions[position];
            let is_implied = |it: &Term| it.given(&new.formula).is_true();
            old.stage == new.stage
                && old.locations.iter().all(|it| new.locations.contains(it))
                && old.formula.conjuncts().iter().all(is_implied)
        };
        new.locations.iter().filter_map(|it| self.by_location.get(it)).any(|known| {
            let (first, rest) = known.split_at(known.len().min(MAX_COMPARED));
            first.iter().chain(rest.iter().rev().take(MAX_COMPARED)).any(includes)
        })
    }
}

/// The values of a position, each looked up once however many regions ask for it.
struct Values<'a> {
    position: &'a Position<'a>,
    known: RefCell<Vec<(Var, Option<Term>)>>,
}

impl Values<'_> {
    fn of(&self, var: &Var) -> Option<Term> {
        let mut known = self.known.borrow_mut();
        let found = known.iter().position(|it| it.0 == *var).unwrap_or_else(|| {
            known.push((var.clone(), (self.position.value)(var)));
            known.len() - 1
        });
        known[found].1.clone()
    }

    /// Whether `condition` is a comparison of known numbers, and false. This builds no term.
    fn refute(&self, condition: &Term) -> bool {
        let Node::Compare(form, relation, bound) = condition.node() else { return false };
        let number = |part: &Term| self.of(part.as_var()?)?.as_number().cloned();
        let value = match form.node() {
            Node::Sum(parts, constant) => parts
                .iter()
                .try_fold(constant.clone(), |sum, (part, by)| Some(sum + &(by * &number(part)?))),
            _ => number(form),
        };
        value.is_some_and(|it| !relation.holds(&it, bound))
    }
}

impl Region {
    /// Whether the position may lie in this region.
    fn holds(&self, values: &Values<'_>) -> bool {
        let position = values.position;
        if self.stage > position.stage
            || !self.locations.iter().all(|it| position.locations.contains(it))
        {
            return false;
        }
        if self.formula.conjuncts().iter().any(|it| values.refute(it)) {
            return false;
        }
        let mut open = Vec::new();
        for condition in self.formula.conjuncts() {
            let here = condition.substitute_by(&|var| values.of(var));
            match here.as_bool() {
                Some(false) => return false,
                Some(true) => {}
                None => open.push(here),
            }
        }
        open.is_empty() || (position.may_hold)(&Term::and(open))
    }

    /// The steps that can lead into the region from outside it.
    fn changed_by(&self, steps: &LocalMoves) -> BTreeSet<StepId> {
        let entering = self.locations.iter().flat_map(|&it| &steps.entering[it]);
        let vars = self.formula.free_vars();
        let writing = vars.iter().filter_map(|var| steps.writing.get(var));
        entering.map(|&edge| &steps.taking[edge]).chain(writing).flatten().copied().collect()
    }

    /// Where the machines must be for `step` to lead here by these `ways`. `None` if it cannot.
    fn locations_before(
        &self,
        network: &Network,
        step: &LocalMove,
        ways: &[&Way],
    ) -> Option<Vec<LocationId>> {
        let machine = |location: LocationId| network.locations[location].machine;
        let mut locations = self.locations.clone();
        for edge in step.edges.iter().map(|&it| &network.edges[it]) {
            locations.retain(|it| *it != edge.target);
            if locations.iter().any(|&it| machine(it) == machine(edge.target)) {
                return None;
            }
            locations.push(edge.source);
        }
        locations.extend(ways.iter().filter_map(|it| it.while_at));
        locations.sort_by_key(|&it| (machine(it), it));
        locations.dedup();
        locations.windows(2).all(|it| machine(it[0]) != machine(it[1])).then_some(locations)
    }
}

fn may_hold(formula: &Term) -> bool {
    // Z3 can think long over a product, and this is only a guide.
    formula.is_nonlinear() || Solver::hasty(|solver| is_satisfiable(formula, solver)) != Ok(false)
}

/// Conjunctions of bounded size, one of which holds wherever `formula` does.
fn cases(formula: &Term) -> Vec<Term> {
    let mut conjuncts = formula.conjuncts().to_vec();
    conjuncts.sort_by_key(Term::size);
    let mut size = 0;
    conjuncts.retain(|it| {
        size += it.size();
        size <= MAX_SIZE
    });
    let mut cases = vec![Term::from(true)];
    for conjunct in &conjuncts {
        let ways = match conjunct.node() {
            Node::Or(ways) if ways.len() * cases.len() <= MAX_CASES => ways,
            _ => std::slice::from_ref(conjunct),
        };
        let with = |case: &Term| {
            Vec::from_iter(ways.iter().map(|it| Term::and([case, it].map(Term::clone))))
        };
        cases = cases.iter().flat_map(with).filter(|it| !it.is_false()).collect();
    }
    cases
}
