//! The breadth-first search of a network's hidden moves, on which its closure rests.

use std::rc::Rc;
use std::sync::LazyLock;
use std::time::Duration;

use super::closure::Closure;
use crate::judge::occurrence::Instant;
use crate::judge::place::{AutomatonEdge, Label};
use crate::judge::state::{State, StateSet};
use crate::judge::step::{IN_ORDER, with_fresh};
use crate::judge::step_result::{JudgeError, MAX_STATES};
use crate::judge::variables::{EVENT, LAST, NOW};
use crate::logic::{Number, Relation, Term};
use crate::model::Direction;
use crate::solver::{Undecided, cancelled_for};
use crate::symbolic::{Cases, Constraint, Extra, Residue};

/// How many hidden moves in a row are followed before the states are moved on to a later instant,
/// and the earlier ones dropped. So a loop costs the same at each turn, however long the silence.
///
/// A slice is the stretch of time that those moves span.
const SLICE_DEPTH: usize = 16;
/// This many hidden moves in a row at one instant are taken for a loop that never ends.
const MAX_INSTANT_DEPTH: usize = 2000;
/// The most hidden moves between two events.
const MAX_HIDDEN_MOVES: usize = 2_000_000;
/// How many states are looked at, to say what may happen next.
pub(super) const MAX_PROSPECTS: usize = 200;
/// How long the closure goes on after the run has been cancelled.
const GRACE: Duration = Duration::from_millis(250);

static BY_THE_EVENT: LazyLock<Term> =
    LazyLock::new(|| NOW.term().compare(Relation::Le, &EVENT.term()));

/// How far a search has come.
pub(super) enum Explored {
    /// The search is complete, with these states.
    All(Vec<State>),
    /// The search has gone deep. These states include all that can happen before this instant.
    Until(Number, Vec<State>),
    /// The search has gone deep and as far as this instant, in a loop that may also take no time.
    /// So there is no instant before which it has found all, and it must be run again with this one
    /// as its limit.
    NotUntil(Number),
}

/// The work of one closure, over all its slices: it counts the hidden moves against their limit,
/// and keeps the first mistake met.
pub(super) struct ClosureSearch<'a> {
    closure: &'a Closure<'a>,
    /// The event by which the moves must be made, if there is one.
    horizon: Option<&'a Rc<Instant>>,
    /// The formula "the move comes by then", or by the end of a slice.
    in_time: Term,
    pub(super) mistake: Option<String>,
    /// Whether a search with no horizon has stopped at [`MAX_PROSPECTS`].
    pub(super) is_partial: bool,
    moves: usize,
    /// The edges of the latest moves, to name a loop by.
    latest: Vec<&'a AutomatonEdge>,
}

impl<'a> ClosureSearch<'a> {
    pub(super) fn new(closure: &'a Closure<'a>, horizon: Option<&'a Rc<Instant>>) -> Self {
        let in_time = horizon.map_or_else(|| true.into(), |_| BY_THE_EVENT.clone());
        Self {
            closure,
            horizon,
            in_time,
            mistake: None,
            is_partial: false,
            moves: 0,
            latest: Vec::new(),
        }
    }

    /// `sources` with all that hidden moves lead to, in one slice. With no horizon, the search
    /// stops at about [`MAX_PROSPECTS`] states.
    pub(super) fn explore_all(&mut self, sources: &[State]) -> Result<Vec<State>, JudgeError> {
        match self.explore(sources, None)? {
            Explored::All(states) | Explored::Until(_, states) => Ok(states),
            Explored::NotUntil(_) => Ok(sources.to_vec()),
        }
    }

    /// As [`ClosureSearch::explore_all`], for the moves that come by the instant `end`.
    pub(super) fn explore_until(
        &mut self,
        end: &Number,
        sources: &[State],
    ) -> Result<Vec<State>, JudgeError> {
        let usual =
            std::mem::replace(&mut self.in_time, NOW.term().compare(Relation::Le, &end.into()));
        let states = self.explore_all(sources);
        self.in_time = usual;
        states
    }

    /// Follows hidden moves breadth first. It stops early only at an instant within `slice`.
    pub(super) fn explore(
        &mut self,
        sources: &[State],
        slice: Option<(&Number, &Number)>,
    ) -> Result<Explored, JudgeError> {
        let stepper = self.closure.stepper;
        let mut set = StateSet::default();
        let mut level: Vec<usize> =
            sources.iter().filter_map(|it| set.insert(it.clone(), None, stepper.solver)).collect();
        // For how many levels the times of the deepest moves have stood still, and at what.
        let (mut depth, mut stalled) = (0, (0, [None, None]));
        while !level.is_empty() {
            // A loop may go on for ever with one state, if each turn's includes the one before.
            if self.horizon.is_none() && set.len().max(depth) >= MAX_PROSPECTS {
                self.is_partial = true;
                break;
            }
            depth += 1;
            if depth > SLICE_DEPTH {
                let extents =
                    || level.iter().filter_map(|it| set.get(*it)).map(|it| it.store.extent(&LAST));
                let times =
                    [0, 1].map(|end| extents().map(|it| Some(it?[end].clone())).min().flatten());
                let [earliest, latest] = times.clone().map(|it| {
                    it.filter(|it| slice.is_some_and(|(from, to)| from < it && it <= to))
                });
                match (earliest, latest) {
                    (Some(earliest), _) => return Ok(Explored::Until(earliest, set.into_vec())),
                    (None, Some(latest)) => return Ok(Explored::NotUntil(latest)),
                    (None, None) => {
                        stalled = (if times == stalled.1 { stalled.0 + 1 } else { 0 }, times)
                    }
                }
            }
            let mut next = Vec::new();
            self.latest.drain(..self.latest.len().saturating_sub(SLICE_DEPTH));
            level.sort_unstable();
            level.dedup();
            for number in level {
                let successors =
                    set.get(number).map_or(Ok(Vec::new()), |it| self.successors(it))?;
                next.extend(successors.into_iter().filter_map(|(state, is_robust)| {
                    set.insert_after((number, is_robust), state, stepper.solver)
                }));
                match () {
                    () if stalled.0 > MAX_INSTANT_DEPTH => {
                        return Err(JudgeError::EndlessLoop(self.latest_edges()));
                    }
                    () if set.len() > 2 * MAX_STATES => {
                        return Err(stepper.too_many(&set.into_vec()));
                    }
                    () if self.moves > MAX_HIDDEN_MOVES => {
                        let edges = self.latest_edges();
                        return Err(JudgeError::TooManyHiddenSteps {
                            limit: MAX_HIDDEN_MOVES,
                            edges,
                        });
                    }
                    () if cancelled_for() > GRACE => return Err(JudgeError::Interrupted),
                    () => {}
                }
            }
            level = next;
        }
        Ok(Explored::All(set.into_vec()))
    }

    fn latest_edges(&self) -> String {
        let covers = &self.closure.stepper.automaton.covers;
        let names = self.latest.iter().filter_map(|it| Some(covers[*it.covers.first()?].as_str()));
        Vec::from_iter(names.collect::<std::collections::BTreeSet<_>>()).join(", ")
    }

    /// The states that one hidden move leads to from `state`, and whether each move is robust.
    fn successors(&mut self, state: &State) -> Result<Vec<(State, bool)>, JudgeError> {
        let closure = self.closure;
        let (stepper, place, store) = (closure.stepper, closure.place(state), &state.store);
        let mut successors = Vec::new();
        if !closure.is_eventful(place) {
            return Ok(successors);
        }
        let now = closure.unseen_instant(state);
        let timely = std::cell::OnceCell::new();
        // The time is the same for every move from here, so it is worked out once, if at all.
        let mut waited = None;
        for edge in &place.edges {
            let is_own = edge.label == Label::Hidden
                || stepper.automaton.direction(edge) == Some(Direction::Output);
            if is_own && self.mistake.is_none() && !edge.mistakes.is_empty() {
                let timely = timely.get_or_init(|| self.timely(state, &now));
                self.mistake =
                    closure.mistake_in((state, edge), &with_fresh(&now, edge, store), timely)?;
            }
            if edge.label != Label::Hidden {
                continue;
            }
            let values = with_fresh(&now, edge, store);
            if waited.is_none() {
                if store.residue(&edge.guard, &values).as_bool() == Some(false) {
                    continue;
                }
                waited = Some(self.waited(state, &now)?);
            }
            let event = self.horizon.unwrap_or(&state.last);
            for constraint in waited.iter().flatten() {
                let guard = store.residue_under(constraint, &edge.guard, &values);
                for case in constraint.assuming(&guard, stepper.solver)? {
                    let is_robust = (state.certain || state.lineage.is_known())
                        && event.leaves_every_timing(&case, &store.constraint, stepper.solver);
                    let next = stepper.successors((state, edge), case, &values, event)?;
                    successors.extend(next.into_iter().map(|it| (it, is_robust)));
                    self.moves += 1;
                    self.latest.push(edge);
                }
            }
        }
        Ok(successors)
    }

    /// The formula for how long `state` may be stayed in, unless it surely may be until the
    /// horizon. A state that can wait for the event can wait for any earlier instant.
    fn limit_on_waiting(&self, state: &State) -> Option<&'a Term> {
        let is_free = || self.closure.waits_for_event(state).as_bool() == Some(true);
        (self.horizon.is_none() || !is_free()).then(|| &self.closure.place(state).waits)
    }

    /// When a move from `state` can come at the instant `now`.
    fn timely(&self, state: &State, now: Extra<'_>) -> Residue {
        let limits = [&*IN_ORDER, &self.in_time].into_iter().chain(self.limit_on_waiting(state));
        Residue::all(limits.map(|it| state.store.residue(it, now)))
    }

    /// The constraint of `state` with [`ClosureSearch::timely`] added.
    fn waited(&self, state: &State, now: Extra<'_>) -> Result<Cases<Constraint>, Undecided> {
        let (store, solver) = (&state.store, self.closure.stepper.solver);
        // Mostly the instant is a new symbol between two that the zone has. The matrix can then be
        // extended directly, and need not be closed again.
        let is_usual = self.in_time == *BY_THE_EVENT && !self.closure.place(state).is_urgent;
        let symbol = now.first().and_then(|it| it.1.as_var()).filter(|_| is_usual);
        let Some(between) = symbol.and_then(|it| store.with_symbol_between(it, [&LAST, &EVENT]))
        else {
            return store.constraint.assuming(&self.timely(state, now), solver);
        };
        match self.limit_on_waiting(state) {
            Some(waits) => between.assuming(&store.residue_under(&between, waits, now), solver),
            None => Ok([between].into()),
        }
    }

    /// The parts of `states` that are there at the instant `boundary`, as if entered then.
    pub(super) fn moved_on_to(
        &self,
        boundary: &Number,
        states: &[State],
    ) -> Result<Vec<State>, JudgeError> {
        let stepper = self.closure.stepper;
        let now = [(NOW.clone(), Term::from(boundary))];
        let mut moved = Vec::new();
        for state in states {
            let (place, store) = (self.closure.place(state), &state.store);
            let there = Residue::all([&*IN_ORDER, &place.waits].map(|it| store.residue(it, &now)));
            for case in store.constraint.assuming(&there, stepper.solver)? {
                moved.extend(self.closure.stayed(state, case, &now)?);
            }
        }
        self.closure.gathered(moved)
    }
}
