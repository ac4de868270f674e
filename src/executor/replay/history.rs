//! The last events of a session, kept for a report.

use std::collections::VecDeque;
use std::mem::take;

use super::results::Past;
use crate::judge::{Judge, Outlook};
use crate::logic::Number;
use crate::logs::RecordOrigin;
use crate::trace::Event;

/// Each event, with what the judge could see coming before it.
#[derive(Default)]
pub(super) struct History(VecDeque<(Past, Outlook)>);

impl History {
    /// Adds an event that `judge` is about to observe, and keeps about `length` events.
    pub(super) fn push(
        &mut self,
        (time, origin): (Number, RecordOrigin),
        event: &Event,
        judge: &Judge<'_>,
        length: usize,
    ) {
        // A suspected event is followed by those that might have excused it.
        let length = if judge.suspects_until().is_some() { 4 * length } else { length };
        self.0.drain(..(self.0.len() + 1).saturating_sub(length));
        let past = Past { time, event: event.clone(), origin, expected: None };
        self.0.push_back((past, judge.outlook()));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Says what was expected in the place of each event, up to the one `at` which the verdict
    /// fell.
    pub(super) fn explain(&mut self, at: Option<RecordOrigin>, judge: &Judge<'_>) {
        let offender = self.0.iter().rposition(|(past, _)| Some(past.origin) == at);
        for (past, outlook) in self.0.iter_mut().take(offender.map_or(usize::MAX, |it| it + 1)) {
            past.expected = Some(judge.expected_in(outlook));
        }
    }

    /// Gives the events, with each message by its port's name as in a trace file, and forgets them.
    pub(super) fn take(&mut self) -> Vec<Past> {
        let untyped = |(past, _): (Past, _)| Past {
            event: Event { kind: past.event.kind.untyped(), ..past.event },
            ..past
        };
        take(&mut self.0).into_iter().map(untyped).collect()
    }
}
