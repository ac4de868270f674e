//! A set of states in which none includes another.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::State;
use crate::judge::lineage::Roots;
use crate::judge::place::PlaceId;
use crate::solver::Solver;
use crate::symbolic::{Merging, Outline};

/// With [`Merging::Hull`], how many states that differ only in their zones are kept apart.
const ZONES_KEPT_APART: usize = 3;

/// With how many states of the same discrete values a new one is compared: the latest.
const MAX_COMPARED: usize = 2000;
/// Of the states compared, how many are looked at more closely than by their outlines.
const MAX_EXAMINED: usize = 300;
/// From this many states with the same discrete values on, it pays to compare outlines first.
const MIN_OUTLINED: usize = 3;

/// States of which none includes another. Each has a number, which stays the same as others go.
///
/// Insert states, explore those whose numbers come back, and end with [`StateSet::into_vec`]. The
/// limits on comparisons can leave a redundant state in a large set, but never lose one.
#[derive(Default)]
pub(in crate::judge) struct StateSet {
    states: Vec<Option<State>>,
    /// The numbers of the states that are worth comparing with each other.
    buckets: FxHashMap<(PlaceId, u64), SmallVec<[usize; 4]>>,
    count: usize,
    /// The outline of each state, once it is needed.
    outlines: Vec<OnceCell<Outline>>,
    /// The roots of each state, by its number, even if it has been replaced.
    roots: Vec<Roots>,
    /// How roots pass on: from one state, to another, and whether the sure roots pass as well as
    /// the possible ones. A state that gains roots is not explored again for that. Instead
    /// [`StateSet::into_vec`] passes them along these flows.
    flows: Vec<(usize, usize, bool)>,
}

impl StateSet {
    /// Adds a state, and gives the number of the one that is new or has changed, if any is. With
    /// `merging`, it may be joined with another.
    pub(in crate::judge) fn insert(
        &mut self,
        new: State,
        merging: Option<Merging>,
        solver: &Solver,
    ) -> Option<usize> {
        let (number, is_news) = self.hold(new, merging, solver);
        is_news.then_some(number)
    }

    /// As [`StateSet::insert`], for a successor of the state numbered `parent`, by a step that
    /// `is_robust` or not.
    pub(in crate::judge) fn insert_after(
        &mut self,
        (parent, is_robust): (usize, bool),
        new: State,
        solver: &Solver,
    ) -> Option<usize> {
        let has_roots = new.lineage.is_known();
        let (number, is_news) = self.hold(new.reached(is_robust), None, solver);
        self.flows.extend(has_roots.then_some((parent, number, is_robust)));
        is_news.then_some(number)
    }

    /// Gives the number of the state that stands for `new`, and whether it is new or has changed.
    ///
    /// If an old state includes `new`, that one stands for it. Otherwise `new` is added, and
    /// replaces each old state that it includes or can be merged with.
    fn hold(&mut self, mut new: State, merging: Option<Merging>, solver: &Solver) -> (usize, bool) {
        let bucket = self.buckets.entry((new.place, new.store.discrete_key())).or_default();
        bucket.drain(..bucket.len().saturating_sub(MAX_COMPARED));
        let outline = (bucket.len() >= MIN_OUTLINED).then(|| new.store.outline());
        // Whether the outlines of the new state and of an old one pass `test`.
        let passes = |number: usize, old: &State, test: fn(&Outline, &Outline) -> bool| {
            let old = || self.outlines[number].get_or_init(|| old.store.outline());
            outline.as_ref().is_none_or(|new| test(new, old()))
        };
        let may_include = |number: &usize| {
            let old = self.states[*number].as_ref();
            old.is_some_and(|old| passes(*number, old, |new, old| old.may_include(new)))
        };
        let wider = bucket.iter().copied().rev().filter(may_include).take(MAX_EXAMINED);
        for number in wider.collect::<SmallVec<[usize; 8]>>().into_iter().rev() {
            if let Some(old) = self.states[number].as_mut().filter(|it| it.includes(&new, solver)) {
                let has_changed = old.absorb(&new);
                self.roots[number] = old.lineage.roots;
                return (number, has_changed);
            }
        }
        let is_crowded = bucket.len() >= ZONES_KEPT_APART;
        let merging = merging.map(|it| if is_crowded { it } else { Merging::Exact });
        let own = self.states.len();
        let (mut has_grown, mut unexamined) = (false, bucket.len());
        bucket.retain(|number| {
            let Some(old) = &self.states[*number] else { return false };
            unexamined -= 1;
            let is_worth_it = match merging {
                None => passes(*number, old, Outline::may_include),
                Some(Merging::Exact) => has_grown || passes(*number, old, Outline::may_touch),
                Some(Merging::Hull) => true,
            };
            if !is_worth_it || (merging.is_some() && unexamined >= MAX_EXAMINED) {
                return true;
            }
            if !new.includes(old, solver) {
                let union = merging.and_then(|it| new.store.merged_with(&old.store, it));
                let Some(union) = union else { return true };
                (new, has_grown) = (new.with(union), true);
            }
            new.absorb(old);
            self.flows.extend(new.lineage.is_known().then_some((*number, own, true)));
            self.states[*number] = None;
            self.count -= 1;
            false
        });
        bucket.push(own);
        self.outlines.push(outline.filter(|_| !has_grown).map(OnceCell::from).unwrap_or_default());
        self.roots.push(new.lineage.roots);
        self.states.push(Some(new));
        self.count += 1;
        (own, true)
    }

    /// The state with this number. `None` if a later state has replaced it.
    pub(in crate::judge) fn get(&self, number: usize) -> Option<&State> {
        self.states[number].as_ref()
    }

    pub(in crate::judge) fn len(&self) -> usize {
        self.count
    }

    /// The states that remain, once their roots have been passed along the flows to a fixpoint.
    pub(in crate::judge) fn into_vec(mut self) -> Vec<State> {
        let mut has_changed = !self.flows.is_empty();
        while std::mem::take(&mut has_changed) {
            for &(from, to, is_robust) in &self.flows {
                let joined = self.roots[to].joined(self.roots[from].after(is_robust));
                has_changed |= std::mem::replace(&mut self.roots[to], joined) != joined;
            }
        }
        for (state, roots) in self.states.iter_mut().zip(self.roots) {
            state.iter_mut().for_each(|it| it.lineage.roots = roots);
        }
        self.states.into_iter().flatten().collect()
    }
}

/// The same valuations in fewer states, or with [`Merging::Hull`] perhaps more valuations.
pub(in crate::judge) fn merged(
    states: Vec<State>,
    merging: Merging,
    solver: &Solver,
) -> Vec<State> {
    if states.len() <= 1 {
        return states;
    }
    let mut set = StateSet::default();
    for state in states {
        set.insert(state, Some(merging), solver);
    }
    set.into_vec()
}
