//! What became of each mutant, and the figures that sum that up.

use super::conformance::Witness;
use super::mutants::Mutant;
use crate::executor::Outcome;

pub(crate) struct MutantResult {
    pub(crate) mutant: Mutant,
    pub(crate) fate: Fate,
}

/// What became of a mutant, from the verdicts of the tests and from the proofs together.
pub(crate) enum Fate {
    /// A test failed it.
    Caught(DecidingRun),
    /// No test failed it, though it is faulty: it has this trace.
    Missed(Witness),
    /// No test failed it, and it is neither proved to conform nor to be faulty.
    Undecided,
    /// It is proved to conform, and no test failed it.
    Conforms,
    /// It is proved to conform, and yet a test failed it. That must never happen.
    WronglyFailed(DecidingRun),
    /// A test ended in ERROR, and no other failed it.
    Error(DecidingRun),
}

/// The run that settled a mutant's fate.
pub(crate) struct DecidingRun {
    /// The name of the trial, with the number of the repeat after the first, as in `walk#3`.
    pub(crate) run: String,
    pub(crate) outcome: Box<Outcome>,
}

impl Fate {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Caught(_) => "caught",
            Self::Missed(_) => "missed",
            Self::Undecided => "undecided",
            Self::Conforms => "conforms",
            Self::WronglyFailed(_) => "wrongly failed",
            Self::Error(_) => "error",
        }
    }

    pub(crate) fn ending(&self) -> Option<&DecidingRun> {
        match self {
            Self::Caught(it) | Self::WronglyFailed(it) | Self::Error(it) => Some(it),
            _ => None,
        }
    }
}

/// How many mutants met each fate.
#[derive(Clone, Copy, Default)]
pub(crate) struct Score {
    pub(crate) caught: usize,
    pub(crate) missed: usize,
    pub(crate) undecided: usize,
    pub(crate) conforming: usize,
    pub(crate) wrongly_failed: usize,
    pub(crate) errors: usize,
}

impl Score {
    pub(crate) fn add(&mut self, fate: &Fate) {
        *match fate {
            Fate::Caught(_) => &mut self.caught,
            Fate::Missed(_) => &mut self.missed,
            Fate::Undecided => &mut self.undecided,
            Fate::Conforms => &mut self.conforming,
            Fate::WronglyFailed(_) => &mut self.wrongly_failed,
            Fate::Error(_) => &mut self.errors,
        } += 1;
    }

    /// The number of mutants that are not proved to conform. So what is undecided counts against
    /// the tests.
    pub(crate) fn faults(&self) -> usize {
        self.caught + self.missed + self.undecided + self.errors
    }

    pub(crate) fn total(&self) -> usize {
        self.faults() + self.conforming + self.wrongly_failed
    }
}
