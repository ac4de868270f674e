//! The kinds of result that a page tells apart.

use crate::campaign::RunResult;
use crate::testcase::Verdict;

/// The kinds of result, the worst first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ResultClass {
    Fail,
    Error,
    Missing,
    Inconclusive,
    Pass,
}

impl ResultClass {
    pub(super) const ALL: [Self; 5] =
        [Self::Fail, Self::Error, Self::Missing, Self::Inconclusive, Self::Pass];

    pub(crate) fn of(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Error => Self::Error,
            _ if verdict.is_fail() => Self::Fail,
            _ => Self::Inconclusive,
        }
    }

    pub(super) fn of_run(run: &RunResult) -> Self {
        run.finished.as_ref().map_or(Self::Missing, |it| Self::of(it.last.outcome.verdict))
    }

    /// Its name, which is also its class in the style sheet.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Fail => "FAIL",
            Self::Error => "ERROR",
            Self::Missing => "MISSING",
            Self::Inconclusive => "INCONCLUSIVE",
            Self::Pass => "PASS",
        }
    }

    /// A symbol for it, so that nothing is told by colour alone.
    pub(crate) fn sign(self) -> char {
        match self {
            Self::Fail => '✕',
            Self::Error => '!',
            Self::Missing => '–',
            Self::Inconclusive => '?',
            Self::Pass => '✓',
        }
    }
}
