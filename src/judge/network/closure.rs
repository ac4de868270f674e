//! The closure of a set of states under hidden moves: all that a network may do between two events.

use super::places::Places;
use super::staleness::{BoundedClock, forget_stale};
use crate::judge::automaton::Stepper;
use crate::judge::occurrence::EventAction;
use crate::judge::place::{AutomatonEdge, Label, Place};
use crate::judge::state::State;
use crate::judge::step::StepValues;
use crate::judge::step_result::JudgeError;
use crate::judge::variables::{LAST, NOW};
use crate::logic::VarKind;
use crate::solver::Undecided;
use crate::symbolic::{Constraint, Extra, Residue};

/// Follows the hidden moves of one network. It only borrows, and is made anew for each step.
///
/// [`Closure::until`] gives the states before an event, and [`Closure::gathered`] makes one set of
/// those after it.
pub(super) struct Closure<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) places: &'a Places,
    pub(super) bounded_clocks: &'a [BoundedClock],
}

impl<'a> Closure<'a> {
    pub(super) fn place(&self, state: &State) -> &'a Place {
        self.places.get(state.place)
    }

    /// The states after a step as one set, with stale clocks forgotten so that more of them merge.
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

    /// The condition under which the system may stay in `state` until the event that it faces.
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

    /// What [`NOW`] stands for in a move from `state` that has no timestamp: a new symbol, or at an
    /// urgent place the instant of the last edge.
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
