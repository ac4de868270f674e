//! Keeps a stall of the tester from passing a system.
//!
//! A stall widens the time of the events that it touches, so that it can fail no one. But a late
//! system could then hide in that width. So PASS also needs the trace to conform with each such
//! event at either end of its stall, and with neighbours at opposite ends.

use super::knowledge::{Knowledge, same_states};
use super::occurrence::{Instant, Occurrence};
use super::step::{Outcome, Stepper};
use crate::logic::Number;

/// For even and for odd events, whether they are taken at their earliest.
const ENDS: [[bool; 2]; 4] = [[false, false], [true, true], [true, false], [false, true]];

#[derive(Default)]
pub(super) struct Stalls {
    /// The states under each of `ENDS`, for as long as a stall makes a difference to them.
    variants: Option<[Vec<Knowledge>; 4]>,
    hidden: Option<usize>,
}

impl Stalls {
    /// The first step that may or may not have been on time.
    pub(super) fn hid_a_step(&self) -> Option<usize> {
        self.hidden
    }

    /// Takes an event that advanced from `before` to `after`, or to PASS.
    pub(super) fn note(
        &mut self,
        event: &Occurrence,
        before: &[Knowledge],
        after: Option<&[Knowledge]>,
        stepper: &Stepper<'_>,
    ) {
        if self.hidden.is_some() || (self.variants.is_none() && event.at.stall.is_zero()) {
            return;
        }
        let stepper = stepper.aside();
        let variants = self.variants.get_or_insert_with(|| ENDS.map(|_| before.to_vec()));
        for (states, ends) in variants.iter_mut().zip(ENDS) {
            let stamp =
                if ends[event.at.id % 2] { event.at.earliest() } else { event.at.stamp.clone() };
            let stamp = stamp.max(states[0].last.stamp.clone());
            let mut pinned = event.clone();
            pinned.at = Instant::new(event.at.id, stamp, Number::ZERO, &stepper.timing.tolerance);
            match stepper.step(states, &pinned).map(|step| step.outcome) {
                Ok(Outcome::Moved(next)) if after.is_some() => *states = next,
                Ok(outcome @ Outcome::Ended(..)) if outcome.advances() && after.is_none() => {}
                _ => {
                    self.hidden = Some(event.at.id);
                    return;
                }
            }
        }
        self.variants.take_if(|variants| {
            after.is_some_and(|after| variants.iter().all(|it| same_states(it, after)))
        });
    }
}
