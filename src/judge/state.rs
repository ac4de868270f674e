//! One state in which the run may be, and sets of them.

use std::cell::Cell;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::automaton::{CoverId, PlaceId};
use super::lineage::{Lineage, Roots};
use super::occurrence::Instant;
use super::watch::Progress;
use crate::solver::Solver;
use crate::symbolic::{Merging, Store};

/// With [`Merging::Hull`], how many states that differ only in their zones are kept apart.
const ZONES_KEPT_APART: usize = 3;

/// With how many states of the same discrete values a new one is compared: the latest.
const MAX_COMPARED: usize = 300;

/// The model's transitions that were taken on the way to a state.
pub(super) type Trail = SmallVec<[CoverId; 4]>;

#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) place: PlaceId,
    pub(super) store: Store,
    /// The last message on the way here.
    pub(super) last: Rc<Instant>,
    /// Whether the events can lead here whatever their true times were.
    pub(super) certain: bool,
    pub(super) lineage: Lineage,
    /// If every way here ignores an input, how many outputs the trace had by the latest such input.
    pub(super) ignored_at: Option<usize>,
    /// Whether it is known that the state may be stayed in until the event that it faces.
    pub(super) outlasts_event: Cell<bool>,
    /// Those of the transitions taken that do not count as covered yet.
    pub(super) trail: Trail,
    /// The last visible edges of one way here, each with the position of its event in the trace.
    /// It is kept only in order to retrace a failure.
    pub(super) history: Option<Rc<Vec<(CoverId, usize)>>>,
    /// In a walk, how far the way here has come towards each of its targets.
    pub(super) progress: Option<Rc<Progress>>,
}

impl State {
    /// A state that is sure to have been reached, with nothing noted of the way there.
    pub(super) fn new(place: PlaceId, store: Store, last: Rc<Instant>) -> Self {
        Self {
            place,
            store,
            last,
            certain: true,
            lineage: Lineage::default(),
            ignored_at: None,
            outlasts_event: false.into(),
            trail: Trail::new(),
            history: None,
            progress: None,
        }
    }

    /// The same state with another store.
    pub(super) fn with(&self, store: Store) -> Self {
        let Self { place, last, certain, trail, history, .. } = self;
        let (last, trail, history) = (last.clone(), trail.clone(), history.clone());
        Self {
            place: *place,
            store,
            last,
            certain: *certain,
            lineage: self.lineage.clone(),
            ignored_at: self.ignored_at,
            outlasts_event: false.into(),
            trail,
            history,
            progress: self.progress.clone(),
        }
    }

    /// Whether it matters if a step from here is robust: possible whatever the true times were.
    pub(super) fn may_vouch(&self) -> bool {
        self.certain || self.lineage.has_sure_roots()
    }

    /// The same state, where the last step to it was robust or not.
    pub(super) fn reached(mut self, is_robust: bool) -> Self {
        self.certain &= is_robust;
        self.lineage.roots = self.lineage.roots.after(is_robust);
        self
    }

    /// Takes on what is noted of `other`, whose valuations it now stands for too. True if its
    /// successors would be noted differently, other than in their roots.
    fn absorb(&mut self, other: &Self) -> bool {
        let before = (self.certain, self.ignored_at, self.trail.len());
        self.certain |= other.certain;
        self.lineage.absorb(&other.lineage);
        self.ignored_at = self.ignored_at.min(other.ignored_at);
        self.trail.retain(|taken| other.trail.contains(taken));
        Progress::meet(&mut self.progress, other.progress.as_ref())
            || before != (self.certain, self.ignored_at, self.trail.len())
    }

    fn includes(&self, other: &Self, solver: &Solver) -> bool {
        self.place == other.place && self.store.includes(&other.store, solver)
    }
}

/// States of which none includes another. Each has a number, which stays the same as others go.
#[derive(Default)]
pub(super) struct StateSet {
    states: Vec<Option<State>>,
    /// The numbers of the states that are worth comparing with each other.
    buckets: FxHashMap<(PlaceId, u64), SmallVec<[usize; 4]>>,
    count: usize,
    /// The roots of each state, gone or not, and how they pass from one to another: all of them, or
    /// if the flag is not set only the possible ones. A state that gains roots is not explored again
    /// for that, and its successors get them at the end.
    roots: Vec<Roots>,
    flows: Vec<(usize, usize, bool)>,
}

impl StateSet {
    /// Adds a state, and gives the number of the one that is new or has changed, if any is. With
    /// `merging`, it may be joined with another.
    pub(super) fn insert(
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
    pub(super) fn insert_after(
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
    fn hold(&mut self, mut new: State, merging: Option<Merging>, solver: &Solver) -> (usize, bool) {
        let bucket = self.buckets.entry((new.place, new.store.discrete_key())).or_default();
        bucket.drain(..bucket.len().saturating_sub(MAX_COMPARED));
        for &number in bucket.iter() {
            if let Some(old) = self.states[number].as_mut().filter(|it| it.includes(&new, solver)) {
                let has_changed = old.absorb(&new);
                self.roots[number] = old.lineage.roots;
                return (number, has_changed);
            }
        }
        let is_crowded = bucket.len() >= ZONES_KEPT_APART;
        let merging = merging.map(|it| if is_crowded { it } else { Merging::Exact });
        let own = self.states.len();
        bucket.retain(|number| {
            let Some(old) = &self.states[*number] else { return false };
            if !new.includes(old, solver) {
                let union = merging.and_then(|it| new.store.merged_with(&old.store, it));
                let Some(union) = union else { return true };
                new = new.with(union);
            }
            new.absorb(old);
            self.flows.extend(new.lineage.is_known().then_some((*number, own, true)));
            self.states[*number] = None;
            self.count -= 1;
            false
        });
        bucket.push(own);
        self.roots.push(new.lineage.roots);
        self.states.push(Some(new));
        self.count += 1;
        (own, true)
    }

    /// `None` if a later state has replaced it.
    pub(super) fn get(&self, number: usize) -> Option<&State> {
        self.states[number].as_ref()
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    pub(super) fn into_vec(mut self) -> Vec<State> {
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
pub(super) fn merged(states: Vec<State>, merging: Merging, solver: &Solver) -> Vec<State> {
    if states.len() <= 1 {
        return states;
    }
    let mut set = StateSet::default();
    for state in states {
        set.insert(state, Some(merging), solver);
    }
    set.into_vec()
}

pub(super) fn is_among(state: &State, states: &[State], solver: &Solver) -> bool {
    states.iter().any(|other| other.includes(state, solver))
}

/// Whether two sets surely hold the same valuations.
pub(super) fn are_same(left: &[State], right: &[State], solver: &Solver) -> bool {
    left.iter().all(|it| is_among(it, right, solver))
        && right.iter().all(|it| is_among(it, left, solver))
}

/// Removes and returns the transitions that were taken whichever state is the true one.
pub(super) fn take_agreed_trail(states: &mut [State]) -> Trail {
    let Some((first, others)) = states.split_first() else { return Trail::new() };
    let is_agreed = |taken: &&CoverId| others.iter().all(|it| it.trail.contains(taken));
    let agreed: Trail = first.trail.iter().filter(is_agreed).copied().collect();
    states.iter_mut().for_each(|state| state.trail.retain(|taken| !agreed.contains(taken)));
    agreed
}
