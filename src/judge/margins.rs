//! How close a run came to the edges of its time windows: here on a real clock, and in `delays`
//! for the report of a replay.

mod delays;
mod histogram;
mod limits;
mod outlook;

pub(crate) use delays::{Deadline, Delays};
pub(crate) use histogram::{BINS_BESIDE, BINS_INSIDE, Counts, Extremes, Histogram};
pub(crate) use outlook::Outlook;

use super::automaton::Stepper;
use super::expectation::by_timestamps;
use super::occurrence::{EventAction, Occurrence};
use super::place::Label;
use super::state::State;
use super::variables::DELAY;
use crate::logic::{Interval, Number, Range, Term};

/// A margin is worked out while the run goes on, so it is taken from a few states only.
const STATES_MEASURED: usize = 3;

/// The margins of one live run. They are reported, and take no part in the verdict.
#[derive(Clone, Debug, Default)]
pub(crate) struct Margins {
    /// The least distance from an event to an edge of its window, by the timestamps. It is
    /// negative where only the tolerance let the event in.
    pub(crate) smallest: Option<Number>,
    /// How many of the events had a deadline.
    deadlines: usize,
    /// How many of those deadlines the tolerance stretches by more than half.
    blurred: usize,
}

impl Margins {
    /// Whether the tolerance is too wide for the run's deadlines to have been really tested.
    pub(crate) fn are_blurred(&self) -> bool {
        self.blurred > 0 && 4 * self.blurred >= self.deadlines
    }

    /// Measures the margin of `event`, which has advanced from `states`.
    pub(super) fn note(&mut self, stepper: &Stepper<'_>, states: &[State], event: &Occurrence) {
        let Some((window, delay)) = window(stepper, states, event) else { return };
        // A window has no edge at zero delay, since nothing can come earlier than that.
        let inside = |interval: &Interval| {
            let since_opening =
                interval.low().filter(|low| low.is_positive()).map(|low| &delay - low);
            since_opening.into_iter().chain(interval.high().map(|high| high - &delay)).min()
        };
        let margin = window
            .0
            .iter()
            .map(inside)
            .collect::<Option<Vec<_>>>()
            .and_then(|it| it.into_iter().max());
        self.smallest = self.smallest.take().into_iter().chain(margin).min();

        if let Some(deadline) =
            window.0.last().and_then(Interval::high).filter(|it| it.is_positive())
        {
            self.deadlines += 1;
            self.blurred += usize::from(*deadline < &stepper.timing.tolerance * &Number::from(4));
        }
    }
}

/// The delays with which the event would have advanced, and the delay that it had.
fn window(stepper: &Stepper<'_>, states: &[State], event: &Occurrence) -> Option<(Range, Number)> {
    let EventAction::Message { port, args, .. } = &event.action else { return None };
    let arguments =
        stepper.automaton.arguments[*port].iter().cloned().zip(args.iter().cloned()).collect();
    let last = &states.first()?.last.stamp;
    let advancing = |state: &State| {
        let nominal = state.store.nominal();
        let edges = stepper.automaton.place(state.place).edges_on(Label::Port(*port));
        let guards =
            edges.filter(|edge| edge.advances()).map(|it| it.enabled.substitute(&arguments));
        by_timestamps(&Term::or(guards), &nominal, last)
    };
    let window = Range::of(&Term::or(states.iter().take(STATES_MEASURED).map(advancing)), &DELAY)?;
    window.0.first()?;
    Some((window, &event.at.stamp - last))
}
