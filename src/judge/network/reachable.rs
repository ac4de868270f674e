//! The states that hidden moves can lead to: by an event, at one instant, or at any time.

use std::rc::Rc;

use super::closure::Closure;
use super::repetition::Repetition;
use super::search::{ClosureSearch, Explored, MAX_PROSPECTS};
use crate::judge::automaton::Prospects;
use crate::judge::occurrence::Instant;
use crate::judge::state::State;
use crate::judge::step_result::JudgeError;

/// The states that hidden moves can lead to by the time of an event. Not all of them may still be
/// there at that time: each says when it was entered, and its place how long it may be stayed in.
#[derive(Default)]
pub(super) struct Reached {
    pub(super) states: Vec<State>,
    /// A mistake in the model that may have been met on the way.
    pub(super) mistake: Option<String>,
}

impl Closure<'_> {
    /// `states` facing the event `at`, with all that they can become by then.
    ///
    /// A long silence is worked through in slices. When the search has gone deep, the states are
    /// moved on to the instant that it has reached, and those that were left before then are
    /// dropped. So a timer that ticks a thousand times unseen does not leave a thousand states.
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
    pub(super) fn prospects(&self, states: &[State], by: Option<&Instant>) -> Prospects {
        if !states.iter().any(|it| self.place(it).has_hidden_edges()) {
            return Prospects { states: states.to_vec(), is_partial: false };
        }
        let reached = by.and_then(|it| self.until(states, &Rc::new(it.clone())).ok());
        let mut states = reached.map_or_else(|| states.to_vec(), |it| it.states);
        states.truncate(MAX_PROSPECTS);
        let mut search = ClosureSearch::new(self, None);
        match search.explore_all(&states) {
            Ok(states) => Prospects { states, is_partial: search.is_partial },
            Err(_) => Prospects { states, is_partial: true },
        }
    }

    /// `states`, with all that they can become by the instant of their latest event.
    pub(super) fn at_once(&self, states: &[State]) -> Vec<State> {
        let mut search = ClosureSearch::new(self, states.first().map(|it| &it.last));
        search.explore_all(states).unwrap_or_else(|_| states.to_vec())
    }
}
