//! Doubt: the chance that the system has rightly left the model, so that nothing can be failed.
//!
//! An input that missed its window, or that came in an order which the model does not specify, lets
//! the system do anything. A test case keeps such a doubt for ever. With a whole model that would
//! let one borderline input excuse the rest of a long run, so there a doubt ends once the system
//! has given three more outputs that the model predicts.

use super::automaton::Stepper;
use super::occurrence::Occurrence;
use super::state::State;
use super::step_result::{Continuation, JudgeError, StepResult};
use crate::model::Direction;
use crate::text::counted;
use crate::trace::Header;

/// After how many predicted outputs a doubt ends.
const OUTPUTS_TO_END: usize = 3;

/// The rules of judgement on which recordings of different formats differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Policy {
    /// Whether every doubt lasts for ever. It does with a test case, whatever this says.
    pub(crate) strict: bool,
    /// Whether a test case's silence that is shorter than TM can fail, if TM surely would.
    pub(crate) fails_when_overdue: bool,
    /// Whether it is known that no stall is longer than the tolerance, so that no event overtakes
    /// one whose timestamp is more than three tolerances earlier.
    pub(crate) has_short_stalls: bool,
}

impl Policy {
    /// The rules by which a recording was judged.
    pub(crate) fn of(header: &Header) -> Self {
        let (strict, fails_when_overdue) = (header.strict, header.stops_when_overdue);
        Self { strict, fails_when_overdue, has_short_stalls: false }
    }

    /// The outcome of `step` under this policy. Where doubts end, an input that may have missed its
    /// window is followed both ways: taken as specified, and ignored.
    pub(super) fn outcome_of(
        self,
        step: StepResult,
        stepper: &Stepper<'_>,
    ) -> Result<Continuation, JudgeError> {
        match step.outcome {
            Continuation::Moved(mut states) if !self.strict && !step.ignored.is_empty() => {
                states.iter_mut().for_each(|it| it.certain = false);
                states.extend(step.ignored);
                stepper.gathered(states).map(Continuation::Moved)
            }
            outcome => Ok(outcome),
        }
    }
}

/// One way in which the system may have left the model.
#[derive(Clone, Debug)]
pub(super) struct Doubt {
    /// The doubt in words, such as "step 3, Coin, may already have left the specified path".
    pub(super) cause: String,
    /// How many outputs the trace had by then.
    pub(super) outputs: usize,
}

/// The doubts of one run.
///
/// The judge raises each as it arises. At a failure it asks [`Doubts::excuse`], and if there is
/// none, adds [`Doubts::assumption`] to the FAIL. Before a PASS it asks [`Doubts::unconfirmed`].
#[derive(Default)]
pub(super) struct Doubts {
    /// The one that matters most: the first if none ever ends, and otherwise the latest.
    foremost: Option<Doubt>,
    count: usize,
}

impl Doubts {
    pub(super) fn raise(&mut self, doubt: Doubt, policy: Policy) {
        self.count += 1;
        if self.foremost.as_ref().is_none_or(|it| !policy.strict && it.outputs <= doubt.outputs) {
            self.foremost = Some(doubt);
        }
    }

    /// Whether nothing can be failed any more.
    pub(super) fn are_permanent(&self, policy: Policy) -> bool {
        policy.strict && self.foremost.is_some()
    }

    /// The cause of a doubt that has not ended by the time of `failure`.
    pub(super) fn excuse(&self, failure: &Occurrence, policy: Policy) -> Option<&str> {
        let is_output = failure.action.direction() == Some(Direction::Output);
        let predicted = failure.outputs - usize::from(is_output);
        let is_open = |it: &&Doubt| policy.strict || predicted < it.outputs + OUTPUTS_TO_END;
        self.foremost.as_ref().filter(is_open).map(|it| it.cause.as_str())
    }

    /// The cause of the doubt, if the trace conforms only because an input was ignored, and the
    /// system has not borne that out since. A reply that never comes looks just the same.
    pub(super) fn unconfirmed<'a>(
        &self,
        states: impl FnOnce() -> &'a [State],
        outputs: usize,
    ) -> Option<&str> {
        let doubt = self.foremost.as_ref()?;
        let ignored_at = states().iter().map(|it| it.ignored_at).min()??;
        (outputs < ignored_at + OUTPUTS_TO_END).then_some(&doubt.cause)
    }

    /// What a FAIL takes for granted, once every doubt has ended.
    pub(super) fn assumption(&self) -> Option<String> {
        let cause = &self.foremost.as_ref()?.cause;
        let others = match self.count - 1 {
            0 => String::new(),
            more => format!(", and likewise at {}", counted(more, "earlier point")),
        };
        Some(format!(
            "that the system kept to the model although {cause}{others}: it then gave {OUTPUTS_TO_END} outputs that the model predicts (--strict assumes nothing)"
        ))
    }
}
