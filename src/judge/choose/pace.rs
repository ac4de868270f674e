//! Where in its window an event is placed.

use rand::RngExt;

use super::suggest::{self, Random};
use crate::judge::automaton::Timing;
use crate::logic::{Interval, Number, Sort};

/// Where in its window of delays an event is placed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// As soon as it may be.
    AtOnce,
    /// Soon after the window opens, clear of its edges.
    Soon,
    /// Anywhere clear of the edges. Where nothing sets a deadline, a long wait would test little,
    /// so that is soon too.
    Spread,
    /// Often at the very edge, and sometimes after a long wait: for virtual time alone.
    Edges,
}

impl Pace {
    /// A delay within `window`. `stall` is that of the event before, by which a window that ends at
    /// TM is shortened.
    pub(super) fn delay_in(
        self,
        window: &Interval,
        (timing, stall): (&Timing, &Number),
        random: &mut Random,
    ) -> Number {
        let low = window.low().cloned().unwrap_or_default();
        if window.as_point().is_some() || (self == Self::AtOnce && window.contains(&low)) {
            return low;
        }
        if self == Self::Edges {
            return suggest::number(window, Sort::Real, random);
        }
        let slack = &timing.tolerance * &Number::from(8) + stall;
        let is_time_out =
            |high: &Number| timing.time_out.as_ref().is_some_and(|it| high + &slack >= *it);
        let soon =
            timing.time_out.iter().map(|it| it / &Number::from(10)).fold(Number::ONE, Number::min);
        let width = match window.high() {
            Some(high) if self == Self::Spread && !is_time_out(high) => high - &low,
            Some(high) => (high - &low).min(soon),
            None => soon,
        };
        suggest::inside(&low, &(&low + &width), &suggest::grain(&width), 10, random)
    }

    /// One of two paces, at even odds.
    pub(super) fn or(self, other: Self, random: &mut Random) -> Self {
        if random.random() { self } else { other }
    }
}
