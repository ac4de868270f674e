//! What one step of the judge gives: the next states, a verdict, or an error.

use super::state::{State, Trail};
use crate::solver::Undecided;
use crate::symbolic::TooComplex;
use crate::testcase::Verdict;

/// The most states that a nondeterministic system may be in at once.
pub(super) const MAX_STATES: usize = 10_000;

/// What only the rules of a test case or of a model can say of a verdict.
pub(super) struct Explanation {
    /// It may be more exact than the one that the step gave.
    pub(super) verdict: Verdict,
    /// For a FAIL the names of the machines at fault, and otherwise the whole reason.
    pub(super) reason: Option<String>,
    /// As [`Judgement::machines`](super::judgement::Judgement::machines).
    pub(super) machines: Vec<(String, String)>,
}

/// Why no judgement can be made.
#[derive(Debug, thiserror::Error)]
pub(crate) enum JudgeError {
    #[error(transparent)]
    TooComplex(#[from] TooComplex),
    /// With the machines that cause it, in words.
    #[error("the system may be in more than {MAX_STATES} different states, which is the limit{0}")]
    TooManyStates(String),
    #[error(
        "the model has a loop that takes no time, and never comes back to the same values: {0}"
    )]
    EndlessLoop(String),
    #[error(
        "the model takes more than {limit} hidden steps between two events, which is the limit: {edges}"
    )]
    TooManyHiddenSteps { limit: usize, edges: String },
    #[error("the run was interrupted")]
    Interrupted,
}

impl From<Undecided> for JudgeError {
    fn from(undecided: Undecided) -> Self {
        TooComplex::from(undecided).into()
    }
}

/// Whether the trace goes on after an event.
pub(super) enum Continuation {
    /// It goes on from these states, of which there is at least one.
    Moved(Vec<State>),
    /// It ends with this verdict, reached by these transitions of the model.
    Ended(Verdict, Trail),
}

impl Continuation {
    /// Whether the event keeps to the purpose or to the model.
    pub(super) fn advances(&self) -> bool {
        matches!(self, Self::Moved(_) | Self::Ended(Verdict::Pass, _))
    }
}

/// The outcome of one event, with what the judge needs in order to weigh doubts and margins.
pub(super) struct StepResult {
    pub(super) outcome: Continuation,
    /// Whether the event, though it moved, may in truth have led to INCONCLUSIVE.
    pub(super) doubtful: bool,
    /// With a model, whether an input is not specified in some state that the system may be in.
    pub(super) is_refused_somewhere: bool,
    /// With a model, the states if a doubtful input missed its window and was ignored.
    pub(super) ignored: Vec<State>,
    /// A mistake in the model that the system may have met by now.
    pub(super) mistake: Option<String>,
    /// With a model, some of the states that hidden moves had led to when the event came: all
    /// that allow a silence, and a few that take a message.
    pub(super) sources: Vec<State>,
}

impl From<Continuation> for StepResult {
    fn from(outcome: Continuation) -> Self {
        Self {
            outcome,
            doubtful: false,
            is_refused_somewhere: false,
            ignored: Vec::new(),
            mistake: None,
            sources: Vec::new(),
        }
    }
}

impl From<Verdict> for StepResult {
    fn from(verdict: Verdict) -> Self {
        Continuation::Ended(verdict, Trail::new()).into()
    }
}
