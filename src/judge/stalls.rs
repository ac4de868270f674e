//! Keeps a stall of the tester from passing a system.
//!
//! A stall widens the time of the events that it touches, so that it can fail no one. But a late
//! system could then hide in that width. So PASS also needs the trace to conform with each such
//! event at either end of its stall, and with neighbours at opposite ends.
//!
//! For example, an output is due by 5, and is stamped 8 after a stall of 4. It may have come at 4,
//! so it cannot be failed. It may have come at 8, so the run cannot pass either.

use std::rc::Rc;

use super::automaton::Stepper;
use super::doubt::Policy;
use super::occurrence::{Instant, Occurrence};
use super::state::{State, are_same};
use super::step_result::Continuation;
use crate::logic::Number;

/// The four ways to pin stalled events. Each says, for the events at even and at odd positions,
/// whether they are taken at the start of their stall.
const ENDS: [[bool; 2]; 4] = [[false, false], [true, true], [true, false], [false, true]];

/// Follows the run again with each stalled event at one end of its stall.
#[derive(Default)]
pub(super) struct Stalls {
    /// The states under each of `ENDS`, for as long as a stall makes a difference to them.
    variants: Option<Box<[Vec<State>; 4]>>,
    /// The first step that did not conform under one of `ENDS`. Once it is set, the run cannot
    /// pass.
    hidden: Option<usize>,
}

impl Stalls {
    /// The first step that may or may not have been on time.
    pub(super) fn hid_a_step(&self) -> Option<usize> {
        self.hidden
    }

    /// Whether there is nothing to note of an event that has no stall.
    pub(super) fn are_settled(&self) -> bool {
        self.hidden.is_some() || self.variants.is_none()
    }

    /// Takes an event that advanced from `before` to `after`, or to PASS.
    pub(super) fn note(
        &mut self,
        event: &Occurrence,
        before: &[State],
        after: Option<&[State]>,
        (stepper, policy): (&Stepper<'_>, Policy),
    ) {
        if self.hidden.is_some() || (self.variants.is_none() && event.at.stall.is_zero()) {
            return;
        }
        let variants = self.variants.get_or_insert_with(|| ENDS.map(|_| before.to_vec()).into());
        for (states, ends) in variants.iter_mut().zip(ENDS) {
            let stamp = if ends[event.at.id % 2] {
                &event.at.stamp - &event.at.stall
            } else {
                event.at.stamp.clone()
            };
            let stamp = stamp.max(states[0].last.stamp.clone());
            let mut pinned = event.clone();
            pinned.at =
                Rc::new(Instant::new(event.at.id, stamp, Number::ZERO, &stepper.timing.tolerance));
            match stepper.step(states, &pinned).and_then(|step| policy.outcome_of(step, stepper)) {
                Ok(Continuation::Moved(next)) if after.is_some() => *states = next,
                Ok(outcome @ Continuation::Ended(..)) if outcome.advances() && after.is_none() => {}
                _ => {
                    self.hidden = Some(event.at.id);
                    return;
                }
            }
        }
        // Once every variant has the judge's own states again, the stall has left no trace.
        self.variants.take_if(|variants| {
            after.is_some_and(|after| variants.iter().all(|it| are_same(it, after, stepper.solver)))
        });
    }
}
