//! How long a walk listens for what the system may do by itself.

use rand::RngExt;

use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::automaton::Timing;
use crate::judge::expectation::by_timestamps;
use crate::judge::place::Place;
use crate::judge::state::State;
use crate::judge::variables::{DELAY, LAST};
use crate::logic::{Interval, Number, Range, Term};
use crate::model::Direction;

/// The longest wait, in model units, for an event that has no deadline, on a real clock.
const LONGEST_WAIT: i64 = 16;
/// The longest such wait in exact virtual time, where waiting costs nothing.
const LONGEST_VIRTUAL_WAIT: i64 = 1 << 20;
/// The longest such wait in exact virtual time where there are hidden moves, which the judge must
/// follow through the whole of it.
const LONGEST_BUSY_VIRTUAL_WAIT: i64 = 1 << 7;
/// How many states are asked for their deadline. If one that is left out has a later one, the walk
/// only has to listen twice.
const STATES_ASKED: usize = 3;

/// What decides the length of a walk's waits.
pub(super) struct Patience {
    /// The run's timing, but with the longest single wait as its time-out, if the user gave one.
    pub(super) timing: Timing,
    /// Whether the tester owns the clock, and there is no tolerance.
    pub(super) exact_time: bool,
    /// The largest constant with which the model compares a clock, if waiting that long costs
    /// nothing.
    pub(super) longest_timer: Option<Number>,
}

impl Timing {
    /// How long after a deadline a silence has surely missed it.
    pub(super) fn just_beyond(&self) -> Number {
        &self.tolerance * &Number::from(4) + &Number::ratio(1, 10)
    }
}

impl Patience {
    /// Until when to listen, if the system may still do something by itself: past its deadline if
    /// it has one, and otherwise for a while after it next may.
    pub(super) fn wait(
        &self,
        judge: &Judge<'_>,
        states: &[State],
        random: &mut Random,
    ) -> Option<Number> {
        let first = random.random_range(0..states.len().max(1));
        let some: Vec<&State> =
            states.iter().cycle().skip(first).take(STATES_ASKED.min(states.len())).collect();
        self.wait_in(judge, &some).or_else(|| {
            let mut all = states.iter().filter(|_| states.len() > STATES_ASKED);
            all.find_map(|state| self.wait_in(judge, &[state]))
        })
    }

    /// Until when to listen so that the hidden moves which lead to `state` are surely over.
    pub(super) fn wait_for_hidden_moves(&self, judge: &Judge<'_>, state: &State) -> Option<Number> {
        let [_, latest] = state.store.extent(&LAST)?;
        let limit = self.timing.time_out.iter().map(|it| judge.now() + it);
        Some(limit.fold(latest.max(judge.now().clone()) + &self.timing.just_beyond(), Number::min))
    }

    /// As [`Patience::wait`], going by just these `states`.
    fn wait_in(&self, judge: &Judge<'_>, states: &[&State]) -> Option<Number> {
        let automaton = judge.stepper.automaton;
        let last = &states.first()?.last.stamp;
        let elapsed = judge.now() - last;
        let nominal: Vec<_> =
            states.iter().map(|it| (automaton.place(it.place), it.store.nominal())).collect();
        let delays = |of: &dyn Fn(&Place) -> Term| {
            let each = nominal.iter().map(|(place, store)| by_timestamps(&of(place), store, last));
            Range::of(&Term::or(each), &DELAY)
        };
        let has_hidden_moves = nominal.iter().any(|(place, _)| place.has_hidden_edges());
        let usual = match (self.exact_time, has_hidden_moves) {
            (false, _) => LONGEST_WAIT,
            (true, false) => LONGEST_VIRTUAL_WAIT,
            (true, true) => LONGEST_BUSY_VIRTUAL_WAIT,
        };
        let longest = self.timing.time_out.clone().unwrap_or_else(|| usual.into());
        let silences = delays(&|place| place.waits.clone());
        let beyond = self.timing.just_beyond();
        let until = match silences.as_ref().and_then(|range| range.0.last()?.high()) {
            Some(deadline) => {
                // The deadline may be only that of a timer's next tick, so each wait in vain
                // doubles.
                let mut edges = nominal.iter().flat_map(|(place, _)| &place.edges);
                let is_unseen = edges.all(|it| automaton.direction(it) != Some(Direction::Output));
                let doubled = is_unseen.then(|| &elapsed + (&elapsed).min(&longest));
                (deadline.max(&elapsed) + &beyond).max(doubled.unwrap_or_default())
            }
            None => {
                let spontaneous = |place: &Place| {
                    let edges = place.edges.iter().filter(|it| automaton.is_spontaneous(it));
                    Term::or(edges.map(|it| it.enabled.clone()))
                };
                let is_ahead =
                    |window: &&Interval| window.high().is_none_or(|high| *high >= elapsed);
                let opens = match delays(&spontaneous) {
                    Some(windows) => {
                        windows.0.iter().find(is_ahead)?.low().cloned().unwrap_or_default()
                    }
                    None => Number::ZERO,
                };
                // Each wait in vain doubles the next.
                (&opens).max(&elapsed) + &(&elapsed - &opens).max(Number::from(2)).min(longest)
            }
        };
        let limit = self.timing.time_out.iter().map(|it| &elapsed + it);
        Some(last + &limit.fold(until, Number::min))
    }
}
