//! The windows that were open at a step, on a ruler of the delay since the event before.

use super::axis::{rounded, share};
use super::text::line;
use crate::judge::Expectation;
use crate::logic::{Interval, Number};
use crate::model::Direction;
use crate::trace::{Event, EventKind};

pub(super) const WIDTH: i64 = 330;
/// The last number on a ruler is this far along, which leaves room for a window that never closes.
const SCALED: i64 = 290;
const LABEL_LENGTH: usize = 58;
const MAX_INTERVALS: usize = 8;
/// The least distance between two numbers under a ruler.
const APART: i64 = 44;

/// One expectation, with the event on the same ruler.
pub(super) struct Window {
    pub(super) label: String,
    pub(super) whole_label: String,
    pub(super) advances: bool,
    pub(super) bars: Vec<Bar>,
    /// The numbers under the ruler, each with its place.
    pub(super) edges: Vec<(i64, String)>,
    pub(super) mark: Option<Mark>,
}

pub(super) struct Bar {
    pub(super) exact: Span,
    /// With the tolerance.
    pub(super) widened: Span,
    pub(super) is_endless: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Span {
    pub(super) x: i64,
    pub(super) width: i64,
}

/// When the event came.
#[derive(Clone)]
pub(super) struct Mark {
    pub(super) x: i64,
    pub(super) label: String,
    /// The earliest place at which it may have been, because the tester was held up.
    pub(super) stalled_from: Option<i64>,
    pub(super) is_silence: bool,
}

fn intervals(expectation: &Expectation) -> impl Iterator<Item = &Interval> {
    expectation.window.iter().flat_map(|it| &it.0).take(MAX_INTERVALS)
}

fn edges(expectation: &Expectation) -> impl Iterator<Item = &Number> {
    intervals(expectation).flat_map(|it| it.low().into_iter().chain(it.high()))
}

/// The windows of `shown`, on one scale, each with `event` marked on it. `slack` is how uncertain a
/// delay is: twice the tolerance, since it lies between two timestamps.
pub(super) fn windows(
    shown: &[&Expectation],
    event: Option<&Event>,
    slack: &Number,
) -> Vec<Window> {
    let numbers = shown.iter().flat_map(|it| edges(it)).chain(event.map(|it| &it.delay));
    let end = numbers.max().filter(|it| it.is_positive()).cloned().unwrap_or(Number::ONE);
    let ruler = Ruler(end * &Number::ratio(WIDTH, SCALED.unsigned_abs()));
    let mark = event.map(|event| Mark {
        x: ruler.place(&event.delay),
        label: rounded(&event.delay),
        stalled_from: event
            .stall
            .is_positive()
            .then(|| ruler.place(&(&event.delay - &event.stall))),
        is_silence: event.kind == EventKind::Quiescence,
    });
    let window = |expectation: &&Expectation| {
        // The arrow says who sends it, so the label need not.
        let text = Expectation { direction: Direction::Output, ..Expectation::clone(expectation) }
            .to_string();
        let note =
            if expectation.window.is_some() { "" } else { ", at times too intricate to draw" };
        Window {
            label: line(&format!("{text}{note}"), LABEL_LENGTH),
            whole_label: line(&text, 300),
            advances: expectation.advances,
            bars: intervals(expectation).map(|it| ruler.bar(it, slack)).collect(),
            edges: ruler.numbers(edges(expectation), mark.as_ref()),
            mark: mark.clone(),
        }
    };
    shown.iter().map(window).collect()
}

/// A scale from delays to places. It holds the delay at its far end.
struct Ruler(Number);

impl Ruler {
    fn place(&self, delay: &Number) -> i64 {
        share(delay, &self.0, WIDTH)
    }

    fn bar(&self, interval: &Interval, slack: &Number) -> Bar {
        let span = |slack: &Number| {
            let x = interval.low().map_or(0, |low| self.place(&(low - slack)));
            let end = interval.high().map_or(WIDTH, |high| self.place(&(high + slack)));
            // A window of one instant must show too.
            Span { x, width: (end - x).max(2) }
        };
        let is_endless = interval.high().is_none();
        Bar { exact: span(&Number::ZERO), widened: span(slack), is_endless }
    }

    /// Those of `edges` that there is room for.
    fn numbers<'a>(
        &self,
        edges: impl Iterator<Item = &'a Number>,
        mark: Option<&Mark>,
    ) -> Vec<(i64, String)> {
        let mut numbers: Vec<(i64, String)> = Vec::new();
        for edge in edges.collect::<Vec<_>>().into_iter().rev() {
            let x = self.place(edge);
            let mut taken = numbers.iter().map(|it| it.0).chain(mark.map(|it| it.x));
            if taken.all(|other| (other - x).abs() >= APART) {
                numbers.push((x, rounded(edge)));
            }
        }
        numbers
    }
}
