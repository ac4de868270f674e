//! The end of a walk, or of one system's part in it: no answer is left pending.
//!
//! Otherwise a system that never answered its last stimulus would pass.

use crate::judge::Judge;
use crate::judge::expectation::Expectation;
use crate::logic::{Interval, Number};
use crate::model::Direction;

/// How many events the last answers may take, should the system keep sending others.
const MAX_EVENTS: usize = 200;

/// Waits for the outputs that are due, and for those that they make due in their turn.
///
/// Call [`LastAnswers::pending_until`] before each decision, until it gives `None`.
pub(super) struct LastAnswers {
    /// Each port that an output has been due on, with its deadline when it first was. A heartbeat
    /// is always due, so it is awaited only once.
    awaited: Vec<(String, Number)>,
    /// An output that cannot come before this time is a timer's, and too far off to wait for.
    horizon: Option<Number>,
    events_left: usize,
}

impl LastAnswers {
    pub(super) fn new(horizon: Option<Number>) -> Self {
        Self { awaited: Vec::new(), horizon, events_left: MAX_EVENTS }
    }

    /// Until when to listen, if an answer is pending.
    pub(super) fn pending_until(&mut self, judge: &Judge<'_>) -> Option<Number> {
        self.events_left = self.events_left.checked_sub(1).filter(|_| judge.stimuli > 0)?;
        let last = &judge.known.first()?.last.stamp;
        let beyond = judge.stepper.timing.just_beyond();
        let deadline = |expectation: &Expectation| {
            let window = &expectation.window.as_ref()?.0;
            let opens = last + &window.first()?.low().cloned().unwrap_or_default();
            let is_near = self.horizon.as_ref().is_none_or(|it| opens <= *it);
            let closes = last + window.last().and_then(Interval::high).filter(|_| is_near)?;
            Some((expectation.port.clone(), closes + &beyond))
        };
        let expected = judge.expected();
        let outputs = expected.iter().filter(|it| it.direction == Direction::Output);
        let mut due: Vec<(String, Number)> = outputs.filter_map(deadline).collect();
        due.sort_by(|one, other| other.1.cmp(&one.1));
        for output in &due {
            if !self.awaited.iter().any(|it| it.0 == output.0) {
                self.awaited.push(output.clone());
            }
        }
        let still_due = self.awaited.iter().filter(|it| due.iter().any(|due| due.0 == it.0));
        still_due.map(|it| &it.1).filter(|it| *it > judge.now()).max().cloned()
    }
}
