//! A quick way to tell that one store cannot include another, or be merged with it.
//!
//! A set may hold hundreds of zones at one place, and each new one is compared with them all.
//! Nearly all of those comparisons fail, and most fail on the range of a single clock.

use super::matrix::{Bound, FIRST_SCALE, ZERO};
use super::store::Store;
use crate::logic::VarKind;

/// For each instant that a store holds, a bound from above and one on its negative. `None` if the
/// store's zone does not give them.
pub(crate) struct Outline(Option<Vec<[Bound; 2]>>);

impl Store {
    pub(crate) fn outline(&self) -> Outline {
        let zone = &self.constraint.zone;
        let instants =
            self.variables.iter().zip(&self.values).filter(|it| it.0.kind() == VarKind::Origin);
        let range = |(_, value)| {
            let (index, offset) = zone.locate(value)?;
            Some([zone.at(index, ZERO).shifted(offset), zone.at(ZERO, index).shifted(-offset)])
        };
        Outline((zone.scale == FIRST_SCALE).then(|| instants.map(range).collect()).flatten())
    }
}

impl Outline {
    /// False if its store surely does not include that of `other`, which has the same variables.
    pub(crate) fn may_include(&self, other: &Self) -> bool {
        self.always(other, |own, other| other[0] <= own[0] && other[1] <= own[1])
    }

    /// False if the two stores have a gap between their ranges of some instant, so that their union
    /// is no zone.
    pub(crate) fn may_touch(&self, other: &Self) -> bool {
        let no_gap = Bound::new(0, true);
        self.always(other, |own, other| {
            own[0].plus(other[1]) >= no_gap && other[0].plus(own[1]) >= no_gap
        })
    }

    fn always(&self, other: &Self, test: impl Fn(&[Bound; 2], &[Bound; 2]) -> bool) -> bool {
        let (Some(own), Some(other)) = (&self.0, &other.0) else { return true };
        own.iter().zip(other).all(|(own, other)| test(own, other))
    }
}
