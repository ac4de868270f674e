//! The delays seen against one deadline, in a fixed amount of memory.

use super::limits::ClockReading;
use crate::logic::Number;

/// How many bins a window is cut into, and how many more lie on each side of it.
pub(crate) const BINS_INSIDE: usize = 40;
pub(crate) const BINS_BESIDE: usize = 10;
const BINS: usize = BINS_INSIDE + 2 * BINS_BESIDE;

/// How many delays were in their window, outside it by no more than the tolerance, and beyond that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub(crate) inside: usize,
    pub(crate) tolerated: usize,
    pub(crate) outside: usize,
}

impl Counts {
    pub(crate) fn total(&self) -> usize {
        self.inside + self.tolerated + self.outside
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.inside += other.inside;
        self.tolerated += other.tolerated;
        self.outside += other.outside;
    }
}

/// The least and the greatest of some numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Extremes(pub(crate) Number, pub(crate) Number);

impl Extremes {
    fn of(number: &Number) -> Self {
        Self(number.clone(), number.clone())
    }

    fn widen(&mut self, Self(least, most): &Self) {
        if *least < self.0 {
            self.0 = least.clone();
        }
        if *most > self.1 {
            self.1 = most.clone();
        }
    }

    /// The number, if they are all the same.
    pub(crate) fn only(&self) -> Option<&Number> {
        (self.0 == self.1).then_some(&self.0)
    }
}

/// The delays measured against one deadline. Each is binned by its relative position in its own
/// window, since a window may depend on data.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Histogram {
    /// The bins before, inside and after the window. The first and the last also count all that
    /// lies beyond them.
    pub(crate) bins: [Counts; BINS],
    /// How often the deadline passed with no output at all.
    pub(crate) missed: usize,
    /// When the windows opened.
    pub(crate) opening: Extremes,
    /// When the windows closed.
    pub(crate) deadline: Extremes,
    /// How wide the windows are drawn. Only one that is a single instant is drawn wider than it is.
    pub(crate) width: Extremes,
    /// The delays, and the time that they left before their deadlines. `None` if there were none.
    pub(crate) seen: Option<(Extremes, Extremes)>,
}

impl Histogram {
    /// An empty histogram for the window of `reading`, if that has a deadline. `slack` is how
    /// uncertain a delay is.
    pub(super) fn new(reading: &ClockReading, slack: &Number) -> Option<Self> {
        let [opening, deadline, width] = edges(reading, slack)?.each_ref().map(Extremes::of);
        let bins = [Counts::default(); BINS];
        Some(Self { bins, missed: 0, opening, deadline, width, seen: None })
    }

    fn note_window(&mut self, edges: &[Number; 3]) {
        let own = [&mut self.opening, &mut self.deadline, &mut self.width];
        own.into_iter().zip(edges).for_each(|(own, edge)| own.widen(&Extremes::of(edge)));
    }

    pub(super) fn note_missed(&mut self, reading: &ClockReading, slack: &Number) {
        edges(reading, slack).iter().for_each(|edges| self.note_window(edges));
        self.missed += 1;
    }

    /// Counts one output. `stall` is how much earlier it may have come.
    pub(super) fn note(&mut self, reading: &ClockReading, slack: &Number, stall: &Number) {
        let Some(edges @ [opening, deadline, width]) = &edges(reading, slack) else { return };
        self.note_window(edges);
        let spare = deadline - &reading.value;
        let is_inside = reading.window.contains(&reading.value);
        // A delay on the deadline belongs to the last bin of the window, and so on backwards.
        let bins_left = (&spare * &Number::from(BINS_INSIDE as i64) / width).floor();
        let bins_left = bins_left.clamp((-(BINS as i64)).into(), (BINS as i64).into());
        let bin = (BINS_BESIDE + BINS_INSIDE - 1) as i64 - bins_left.to_i64().unwrap_or(0);
        let first = if is_inside { BINS_BESIDE } else { 0 };
        let counts = &mut self.bins[bin.clamp(first as i64, BINS as i64 - 1) as usize];
        let (late_by, early_by) = (-&spare - stall, opening - &reading.value);
        match is_inside {
            true => counts.inside += 1,
            false if slack.is_positive() && late_by.max(early_by) <= *slack => {
                counts.tolerated += 1
            }
            false => counts.outside += 1,
        }
        self.note_seen(&(Extremes::of(&reading.value), Extremes::of(&spare)));
    }

    fn note_seen(&mut self, new: &(Extremes, Extremes)) {
        let (delays, spares) = self.seen.get_or_insert_with(|| new.clone());
        delays.widen(&new.0);
        spares.widen(&new.1);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.bins.iter_mut().zip(&other.bins).for_each(|(own, other)| own.add(other));
        self.missed += other.missed;
        self.opening.widen(&other.opening);
        self.deadline.widen(&other.deadline);
        self.width.widen(&other.width);
        other.seen.iter().for_each(|seen| self.note_seen(seen));
    }

    pub(crate) fn counts(&self) -> Counts {
        let mut all = Counts::default();
        self.bins.iter().for_each(|bin| all.add(bin));
        all
    }
}

/// When the window opens, when it closes, and how wide it is drawn.
fn edges(ClockReading { window, .. }: &ClockReading, slack: &Number) -> Option<[Number; 3]> {
    let deadline = window.high()?.clone();
    let opening = window.low().map_or(Number::ZERO, |low| low.clone().max(Number::ZERO));
    let widths = [&deadline - &opening, slack * &Number::from(8), deadline.clone(), Number::ONE];
    let width = widths.into_iter().find(Number::is_positive)?;
    Some([opening, deadline, width])
}
