//! Times as lengths and as labels.

use crate::logic::Number;
use crate::text::shortened;

/// A delay is cut short on the axis beyond this many times the upper quartile of the delays.
const LONG: i64 = 5;

/// An event's place on the time axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Tick {
    pub(super) y: i64,
    /// Where the axis is broken, if the delay before the event is not to scale.
    pub(super) broken_at: Option<i64>,
}

/// The ticks for events with these `delays`, on an axis from `top` to `bottom`. The axis is to
/// scale, except that a very long delay is cut short, or it would squeeze all the others together.
pub(super) fn ticks(delays: &[&Number], top: i64, bottom: i64) -> Vec<Tick> {
    let mut sorted: Vec<&Number> = delays.iter().copied().filter(|it| it.is_positive()).collect();
    sorted.sort();
    let quartile = sorted.get(sorted.len().saturating_sub(1) * 3 / 4);
    let longest = quartile.map_or(Number::ZERO, |it| *it * &LONG.into());
    let total = delays.iter().fold(Number::ZERO, |sum, delay| sum + (*delay).min(&longest));
    let (mut elapsed, mut y) = (Number::ZERO, top);
    let tick = |delay: &&Number| {
        elapsed = &elapsed + (*delay).min(&longest);
        let before = std::mem::replace(&mut y, top + share(&elapsed, &total, bottom - top));
        Tick { y, broken_at: (**delay > longest).then(|| before.midpoint(y)) }
    };
    delays.iter().map(tick).collect()
}

/// `length` times `part` over `whole`, rounded, and held between 0 and `length`.
pub(super) fn share(part: &Number, whole: &Number, length: i64) -> i64 {
    if !whole.is_positive() {
        return 0;
    }
    let part = part.clone().clamp(Number::ZERO, whole.clone());
    (part / whole * &length.into()).round_to(&Number::ONE).to_i64().unwrap_or(length)
}

/// A number as text that is short enough for a label.
pub(crate) fn rounded(number: &Number) -> String {
    shortened(&number.rounded().to_string(), 12)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn ticks_of(microseconds: &[i64]) -> Vec<Tick> {
        let delays: Vec<_> = microseconds.iter().map(|it| Number::ratio(*it, 1_000_000)).collect();
        ticks(&delays.iter().collect::<Vec<_>>(), 100, 1000)
    }

    #[test]
    fn the_axis_is_to_scale_but_for_a_long_delay() {
        let places: Vec<_> =
            ticks_of(&[1, 0, 1, 2, 1 << 40]).iter().map(|it| (it.y, it.broken_at)).collect();
        let expected = [(164, None), (164, None), (229, None), (357, None), (1000, Some(678))];
        assert_eq!(places, expected);
    }

    #[test]
    fn a_short_time_is_never_rounded_to_nothing() {
        for (exact, shown) in
            [("0.0000123456", "0.0000123"), ("1234.56789", "1234.568"), ("0", "0")]
        {
            assert_eq!(rounded(&exact.parse().unwrap()), shown);
        }
    }

    proptest! {
        #[test]
        fn ticks_keep_their_order_and_stay_on_the_axis(
            delays in prop::collection::vec(prop_oneof![0..3i64, 0..i64::MAX], 0..20),
        ) {
            let places = ticks_of(&delays).into_iter().map(|it| it.y);
            prop_assert!([100].into_iter().chain(places).chain([1000]).is_sorted());
        }
    }
}
