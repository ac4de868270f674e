//! One state in which the run may be, and sets of them.

mod set;

use std::cell::Cell;
use std::rc::Rc;

use smallvec::SmallVec;

pub(super) use set::{StateSet, merged};

use super::lineage::Lineage;
use super::occurrence::Instant;
use super::place::{CoverId, PlaceId};
use super::target_progress::TargetProgress;
use crate::solver::Solver;
use crate::symbolic::Store;

/// The model's transitions that were taken on the way to a state.
pub(super) type Trail = SmallVec<[CoverId; 4]>;

/// One thing that the system may be doing: a place and a store, with notes on the way there.
///
/// The store is satisfiable, and has the live variables of the place. It describes the system at
/// its last edge; how long the system may stay from then on is for the place to say. When two
/// states are merged, the one that remains takes on the notes of both.
#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) place: PlaceId,
    pub(super) store: Store,
    /// The last message on the way here.
    pub(super) last: Rc<Instant>,
    /// Whether the events can lead here whatever their true times were.
    pub(super) certain: bool,
    /// Which earlier states it comes from, which can rule out a doubt where `certain` cannot.
    pub(super) lineage: Lineage,
    /// If every way here ignores an input, how many outputs the trace had by the latest such input.
    pub(super) ignored_at: Option<usize>,
    /// A cache: set once the state is known to be able to wait until the event that it faces.
    pub(super) outlasts_event: Cell<bool>,
    /// The transitions taken on the way here that do not count as covered yet. One counts when
    /// every possible state has it.
    pub(super) trail: Trail,
    /// The last visible edges of one way here, each with the position of its event in the trace.
    /// It is kept only in order to retrace a failure.
    pub(super) history: Option<Rc<Vec<(CoverId, usize)>>>,
    /// In a walk, how far the way here has come towards each of its targets.
    pub(super) progress: Option<Rc<TargetProgress>>,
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

    /// This state, noted as reached by a step that was robust or not. A step that some true timing
    /// rules out leaves it no longer certain.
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
        TargetProgress::meet(&mut self.progress, other.progress.as_ref())
            || before != (self.certain, self.ignored_at, self.trail.len())
    }

    fn includes(&self, other: &Self, solver: &Solver) -> bool {
        self.place == other.place && self.store.includes(&other.store, solver)
    }
}

/// Whether one of `states` surely includes `state`.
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
