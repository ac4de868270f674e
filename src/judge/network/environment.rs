//! Tells a system's fault from its environment's, in a network that models both.
//!
//! The environment's machines say what the system may assume. A trace that breaks those
//! assumptions shows nothing about the system, so it is INCONCLUSIVE and never FAIL.

use std::rc::Rc;

use super::closure::Closure;
use super::step::step;
use crate::judge::occurrence::{EventAction, Instant, Occurrence};
use crate::judge::place::Label;
use crate::judge::state::State;
use crate::judge::step_result::JudgeError;
use crate::logic::{Number, Term};
use crate::model::{Direction, Side, View};

/// How often the time is halved, to find which of two deadlines was missed first.
const HALVINGS: usize = 24;

/// Why a network cannot take an event.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Breach {
    /// So much time cannot pass, because of this side.
    Delay(Side),
    /// The delay is possible. The system can send the output, and the environment does not take it.
    Unheard,
    /// The delay is possible, and the message is not.
    Message,
}

impl Closure<'_> {
    /// Why no state among `states`, or after them, takes `event`.
    pub(super) fn breach(
        &self,
        states: &[State],
        event: &Occurrence,
    ) -> Result<Breach, JudgeError> {
        let present = self.present(states, View::Whole, &event.at)?;
        if present.is_empty() {
            return self.late_side(states, &event.at).map(Breach::Delay);
        }
        let EventAction::Message { port, direction: Direction::Output, .. } = event.action else {
            return Ok(Breach::Message);
        };
        for state in &present {
            let alone = self.places.get(self.places.in_view(state.place, View::Unheard));
            let now = self.stepper.values_of(state, &event.action);
            for edge in alone.edges_on(Label::Port(port)) {
                let sent = Term::and([edge.enabled.clone(), self.place(state).waits.clone()]);
                if state.store.allows(&sent, &now, self.stepper.solver)? {
                    return Ok(Breach::Unheard);
                }
            }
        }
        Ok(Breach::Message)
    }

    /// The states that the network may be in at the instant `at`, under the rules of `view`.
    fn present(
        &self,
        states: &[State],
        view: View,
        at: &Rc<Instant>,
    ) -> Result<Vec<State>, JudgeError> {
        let in_view = |it: &State| {
            let mut state = it.with(it.store.clone());
            state.place = self.places.in_view(it.place, view);
            state
        };
        let silence = self.silence_until(Instant::clone(at));
        Ok(step(self, &Vec::from_iter(states.iter().map(in_view)), &silence)?.sources)
    }

    fn silence_until(&self, at: Instant) -> Occurrence {
        let event = crate::trace::Event::new(Number::ZERO, crate::trace::EventKind::Quiescence);
        Occurrence::new(at, &event, &self.stepper.automaton.ports)
    }

    /// The side whose deadline keeps time from passing until `at`. If both have missed one it is
    /// the first to do so, and if that is not clear it is the environment.
    ///
    /// The method is bisection, between the last message and `at`. It looks for an instant that
    /// cannot be reached, but could be if the deadlines of just one side were lifted.
    fn late_side(&self, states: &[State], at: &Rc<Instant>) -> Result<Side, JudgeError> {
        let has_environment = self.places.network.machines_of(Side::Environment).next().is_some();
        let Some(first) = states.first().filter(|_| has_environment) else {
            return Ok(Side::System);
        };
        let lasts =
            |view, at: &Rc<Instant>| self.present(states, view, at).map(|it| !it.is_empty());
        let (mut possible, mut impossible) = (first.last.stamp.clone(), at.clone());
        for _ in 0..HALVINGS {
            if lasts(View::Without(Side::Environment), &impossible)? {
                return Ok(Side::Environment);
            }
            // With no deadlines the system may have too many states, which a shorter time mends.
            if lasts(View::Without(Side::System), &impossible).unwrap_or(false) {
                return Ok(Side::System);
            }
            for _ in 0..HALVINGS {
                let middle = (&possible + &impossible.stamp) / &Number::from(2);
                let tolerance = &self.stepper.timing.tolerance;
                let middle = Rc::new(Instant::new(at.id, middle, at.stall.clone(), tolerance));
                if !lasts(View::Whole, &middle)? {
                    impossible = middle;
                    break;
                }
                possible = middle.stamp.clone();
            }
            if &impossible.stamp - &possible < Number::ratio(1, 1000) {
                break;
            }
        }
        let is_clear = !lasts(View::Without(Side::Environment), &impossible)?
            && lasts(View::Without(Side::System), &impossible)?;
        Ok(if is_clear { Side::System } else { Side::Environment })
    }
}
