//! An event that ends the run in the recorded order, while another order may still excuse it.

use std::rc::Rc;

use super::Judge;
use super::crossing::{CrossingResult, States};
use super::doubt::Doubt;
use super::judgement::Judgement;
use super::occurrence::Occurrence;
use crate::testcase::Verdict;
use crate::trace::Event;

/// An event, and the verdict that it brings in the recorded order. Putting that in words is costly,
/// and is left until it is known to be needed.
///
/// The judge holds one from the failing event on, and weighs it after each later event. It ends
/// when the run goes on in another order, or when it is settled as a judgement.
pub(super) struct Suspicion {
    pub(super) occurrence: Rc<Occurrence>,
    pub(super) event: Event,
    pub(super) line: Option<usize>,
    pub(super) verdict: Verdict,
}

impl Judge<'_> {
    /// The judgement, unless the suspected event may yet be excused, or has been and the run goes
    /// on.
    pub(super) fn weigh_suspicion(&mut self) -> Option<Judgement> {
        let finding = self.crossings.finding((&self.stepper, self.policy));
        self.take_doubts_of_other_orders();
        match finding {
            CrossingResult::Excused(why, Some(states)) => {
                let suspicion = self.suspicion.take()?;
                self.go_on_from(states, &suspicion, &why);
                None
            }
            CrossingResult::Pending | CrossingResult::Unfinished(_)
                if !self.doubts.are_permanent(self.policy) =>
            {
                None
            }
            _ => self.settle_suspicion(),
        }
    }

    /// Follows from here on the other order that led to `states`.
    fn go_on_from(&mut self, states: States, suspicion: &Suspicion, why: &str) {
        if !suspicion.verdict.is_fail() {
            let event = suspicion.occurrence.describe(&self.stepper.automaton.ports);
            let cause = format!("{event}, is not specified in the recorded order");
            self.doubts.raise(Doubt { cause, outputs: self.outputs }, self.policy);
        }
        if self.excused.is_none() {
            let mut judgement = excused(self.explained(suspicion), why);
            if judgement.verdict == Verdict::InconclusiveInputUnspecified {
                let event = suspicion.occurrence.describe(&self.stepper.automaton.ports);
                judgement.reason = format!("{event}, is not specified here, though {why}");
            }
            self.excused = Some(judgement.into());
        }
        self.crossings.go_on();
        (self.known, self.after_silence, self.steps) = (states.into(), None, self.seen);
    }

    /// The judgement of the suspected event, if there is one, with no more events to wait for.
    pub(super) fn settle_suspicion(&mut self) -> Option<Judgement> {
        let suspicion = self.suspicion.take()?;
        let judgement = self.explained(&suspicion);
        let finding = self.crossings.finding((&self.stepper, self.policy));
        Some(match (self.doubts.excuse(&suspicion.occurrence, self.policy), finding) {
            _ if !judgement.verdict.is_fail() => judgement,
            (Some(doubt), _) => excused(judgement, doubt),
            (None, CrossingResult::Excused(why, _) | CrossingResult::Unfinished(why)) => {
                excused(judgement, &why)
            }
            (None, _) => Judgement { assumption: self.doubts.assumption(), ..judgement },
        })
    }
}

/// Turns a FAIL into INCONCLUSIVE, with `excuse` as the reason. Any other verdict stays.
fn excused(judgement: Judgement, excuse: &str) -> Judgement {
    if !judgement.verdict.is_fail() {
        return judgement;
    }
    let reason = format!("it would be {}, but {excuse}", judgement.verdict);
    Judgement { verdict: Verdict::InconclusiveTiming, reason, ..judgement }
}
