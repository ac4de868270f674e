//! The closure of a set of states under hidden moves: all that a network may do between two events.

use std::rc::Rc;

use super::places::Places;
use super::repetition::Repetition;
use super::search::{ClosureSearch, Explored, MAX_PROSPECTS};
use super::staleness::{BoundedClock, forget_stale};
use crate::judge::automaton::{AutomatonEdge, LAST, Label, NOW, Place};
use crate::judge::occurrence::{EventAction, Instant};
use crate::judge::state::State;
use crate::judge::step::{JudgeError, StepValues, Stepper};
use crate::logic::VarKind;
use crate::solver::Undecided;
use crate::symbolic::{Constraint, Extra, Residue};

/// Follows the hidden moves of one network.
pub(super) struct Closure<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) places: &'a Places,
    pub(super) bounded_clocks: &'a [BoundedClock],
}

/// The states that hidden moves can lead to by the time of an event. Not all of them may still be
/// there at that time: each says when it was entered, and its place how long it may be stayed in.
#[derive(Default)]
pub(super) struct Reached {
    pub(super) states: Vec<State>,
    /// A mistake in the model that may have been met on the way.
    pub(super) mistake: Option<String>,
}

impl<'a> Closure<'a> {
    pub(super) fn place(&self, state: &State) -> &'a Place {
        self.places.get(state.place)
    }

    /// The states after a step as one set.
    pub(super) fn gathered(&self, mut states: Vec<State>) -> Result<Vec<State>, JudgeError> {
        if states.len() > 1 {
            forget_stale(self.bounded_clocks, &mut states);
        }
        self.stepper.gathered(states)
    }

    /// Whether anything can happen, or go wrong, at `place` with no event.
    pub(super) fn is_eventful(&self, place: &Place) -> bool {
        place.edges.iter().any(|it| it.label == Label::Hidden || !it.mistakes.is_empty())
    }

    /// `states` facing the event `at`, with all that they can become by then.
    pub(super) fn until(&self, states: &[State], at: &Rc<Instant>) -> Result<Reached, JudgeError> {
        let mut states = self.stepper.facing(states, at)?;
        if !states.iter().any(|it| self.is_eventful(self.place(it))) {
            return Ok(Reached { states, mistake: None });
        }
        let mut search = ClosureSearch::new(self, Some(at));
        let mut repetition = Repetition::default();
        let mut floor = states.iter().map(|it| it.last.latest.clone()).max().unwrap_or_default();
        loop {
            let (reached, boundary) = match search.explore(&states, Some((&floor, &at.earliest)))? {
                Explored::All(states) => return Ok(Reached { states, mistake: search.mistake }),
                Explored::Until(boundary, reached) => (reached, boundary),
                Explored::NotUntil(boundary) => {
                    (search.explore_until(&boundary, &states)?, boundary)
                }
            };
            repetition.note_places(&reached);
            let sliced = search.moved_on_to(&boundary, &reached)?;
            (states, floor) = repetition.skip(self, sliced, boundary, &at.earliest);
        }
    }

    /// Some of the states that hidden moves can lead to at any time, after those until `by`.
    pub(super) fn prospects(&self, states: &[State], by: Option<&Instant>) -> Vec<State> {
        if !states.iter().any(|it| self.place(it).has_hidden_edges()) {
            return states.to_vec();
        }
        let reached = by.and_then(|it| self.until(states, &Rc::new(it.clone())).ok());
        let mut states = reached.map_or_else(|| states.to_vec(), |it| it.states);
        states.truncate(MAX_PROSPECTS);
        ClosureSearch::new(self, None).explore_all(&states).unwrap_or(states)
    }

    /// `states`, with all that they can become by the instant of their latest event.
    pub(super) fn at_once(&self, states: &[State]) -> Vec<State> {
        let mut search = ClosureSearch::new(self, states.first().map(|it| &it.last));
        search.explore_all(states).unwrap_or_else(|_| states.to_vec())
    }

    /// When `state` may be stayed in until the event that it faces.
    pub(super) fn waits_for_event(&self, state: &State) -> Residue {
        if state.outlasts_event.get() {
            return Residue::Settled(true);
        }
        let waits = state.store.residue(
            &self.place(state).waits,
            &self.stepper.values_of(state, &EventAction::Silence),
        );
        state.outlasts_event.set(waits.as_bool() == Some(true));
        waits
    }

    /// What [`NOW`] stands for in a move from `state` that has no timestamp.
    pub(super) fn unseen_instant(&self, state: &State) -> StepValues {
        let instant = match state.store.value(&LAST).filter(|_| self.place(state).is_urgent) {
            Some(last) => last.clone(),
            None => state.store.new_symbol(&NOW, VarKind::InternalInstant),
        };
        [(NOW.clone(), instant)].into_iter().collect()
    }

    /// The first mistake of `edge` that may be met from `state`, in words.
    pub(super) fn mistake_in(
        &self,
        (state, edge): (&State, &AutomatonEdge),
        values: Extra<'_>,
        timely: &Residue,
    ) -> Result<Option<String>, Undecided> {
        for mistake in &edge.mistakes {
            let met = Residue::all([state.store.residue(&mistake.when, values), timely.clone()]);
            if state.store.constraint.allows(&met, self.stepper.solver)? {
                let covers = &self.stepper.automaton.covers;
                let name = edge.covers.first().map_or("the network", |it| &covers[*it]);
                return Ok(Some(format!("in {name}, on line {}, {}", mistake.line, mistake.what)));
            }
        }
        Ok(None)
    }

    /// `state` under `constraint`, as if it had been entered at the [`NOW`] of `values`.
    pub(super) fn stayed(
        &self,
        state: &State,
        constraint: Constraint,
        values: Extra<'_>,
    ) -> Result<impl Iterator<Item = State>, JudgeError> {
        let updates = [(LAST.clone(), NOW.term())].into();
        let live = &self.place(state).live;
        let stores =
            state.store.updated(constraint, (&updates, values), live, self.stepper.solver)?;
        Ok(stores.into_iter().map(|store| state.with(store)))
    }
}
