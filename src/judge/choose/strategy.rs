//! What the driver asks of whatever chooses the stimuli, and the answers that it gets.

use super::figure::CoverageFigure;
use super::stimulus::Stimulus;
use crate::judge::Judge;
use crate::logic::Number;
use crate::solver::Undecided;

/// What the tester does next.
#[derive(Debug, PartialEq)]
pub(crate) enum Decision {
    /// Send this at its time, unless an observation comes first.
    Send(Stimulus),
    /// Listen until this time, and then record a silence.
    Wait(Number),
    /// Only a stimulus could go on, and none is possible.
    Stuck,
    /// The run has done what it set out to do.
    Stop,
    /// The run ends short of what it set out to do, for this reason.
    GiveUp(String),
    /// Stop the system, and go on with a fresh one.
    Restart,
}

/// Decides the tester's moves, from what the judge knows.
///
/// The driver calls [`Strategy::next`] whenever it has judged all that it has heard. A decision may
/// come to nothing, as when an observation cancels a stimulus, so a strategy learns what happened
/// from the judge alone. [`Strategy::figures`] is called once, at the end.
pub(crate) trait Strategy {
    /// The next move. No stimulus can be sent before `not_before`.
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Decision, Undecided>;

    /// What to do now that the system has come to its end and left: to stop, give up or restart.
    fn system_is_done(&mut self, _: &Judge<'_>) -> Decision {
        Decision::Stop
    }

    /// How much the run has covered by each criterion, if it keeps count.
    fn figures(&mut self, _: &Judge<'_>) -> Vec<CoverageFigure> {
        Vec::new()
    }
}
