//! Difference-bound matrices: the arithmetic of zones, over positions and scaled whole numbers.

use crate::logic::{Number, Relation};

/// Bounds are whole multiples of one over a scale. Most timestamps are, of this first scale.
pub(super) const FIRST_SCALE: i128 = 1_000_000_000;
/// No bound is admitted beyond this, so that no sum of bounds can overflow.
pub(super) const LARGEST: i128 = 1 << 100;

/// The position of a symbol in a matrix.
pub(super) type Index = usize;
/// The position of the constant 0, against which a single symbol is bounded.
pub(super) const ZERO: Index = 0;

/// `number` times `scale`, if that is whole and not too large.
#[inline]
pub(super) fn scaled(number: &Number, scale: i128) -> Option<i128> {
    let (numerator, denominator) = number.as_fraction()?;
    // Dividing machine words is several times quicker than dividing 128 bits.
    let factor = match (u64::try_from(scale), u64::try_from(denominator)) {
        (_, Ok(1)) => scale,
        (Ok(scale), Ok(by)) => (scale % by == 0).then(|| (scale / by).into())?,
        _ => (scale % denominator == 0).then(|| scale / denominator)?,
    };
    let product = match (i64::try_from(numerator), i64::try_from(factor)) {
        (Ok(numerator), Ok(factor)) => i128::from(numerator) * i128::from(factor),
        _ => numerator.checked_mul(factor)?,
    };
    admitted(product)
}

/// `scaled`, unless it is too large for a bound.
#[inline]
pub(super) fn admitted(scaled: i128) -> Option<i128> {
    (scaled.unsigned_abs() < LARGEST.unsigned_abs()).then_some(scaled)
}

/// An upper bound, encoded as twice its scaled value, plus one if it is inclusive.
///
/// So `< 3` is 6 and `<= 3` is 7, and a tighter bound always compares as less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bound(i128);

impl Bound {
    /// No bound at all: infinity.
    pub(super) const NONE: Self = Self(i128::MAX);
    pub(super) const AT_MOST_ZERO: Self = Self(1);

    #[inline]
    pub(super) fn new(scaled: i128, is_strict: bool) -> Self {
        Self(2 * scaled + i128::from(!is_strict))
    }

    /// The scaled value, and whether the bound is strict. `None` if there is no bound.
    pub(super) fn parts(self) -> Option<(i128, bool)> {
        (self != Self::NONE).then_some((self.0 >> 1, self.0 & 1 == 0))
    }

    /// The bound on a sum of two differences. It is strict if either is.
    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0 + other.0 - ((self.0 | other.0) & 1))
    }

    /// This bound with its scaled value increased by `by`.
    #[inline]
    pub(super) fn shifted(self, by: i128) -> Self {
        if self == Self::NONE { self } else { Self(self.0 + 2 * by) }
    }

    /// The negation, as a bound on the opposite difference: `a - b <= 3` gives `b - a < -3`.
    #[inline]
    fn complement(self) -> Self {
        Self(1 - self.0)
    }

    /// The bounds from above and from below that say "a difference is in `relation` to `limit`", or
    /// for `!=` its opposite.
    #[inline]
    pub(super) fn both_for(relation: Relation, limit: i128) -> [Self; 2] {
        let is_strict = matches!(relation, Relation::Lt | Relation::Gt);
        match relation {
            Relation::Le | Relation::Lt => [Self::new(limit, is_strict), Self::NONE],
            Relation::Ge | Relation::Gt => [Self::NONE, Self::new(-limit, is_strict)],
            Relation::Eq | Relation::Ne => [Self::new(limit, false), Self::new(-limit, false)],
        }
    }
}

/// A matrix whose bounds can hold together, kept closed: each entry is the tightest that the others
/// imply. So a bound is checked by one comparison, and a symbol is projected away by deleting its
/// row and column.
///
/// For example, `1 <= x <= 4` and `y - x <= 2` give these upper bounds on row minus column, where
/// the 6 is implied:
///
/// ```text
///       0     x     y
/// 0     0    -1    none
/// x     4     0    none
/// y     6     2     0
/// ```
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    /// The number of indices, with that of 0.
    size: usize,
    /// Row `i`, column `j` bounds symbol `i` minus symbol `j` from above. A matrix with no symbol,
    /// which is what exact times give, may leave this empty and so allocate nothing.
    bounds: Vec<Bound>,
}

impl Default for Matrix {
    fn default() -> Self {
        Self { size: 1, bounds: Vec::new() }
    }
}

impl Matrix {
    #[inline]
    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The upper bound on `row` minus `column`.
    #[inline]
    pub(super) fn at(&self, row: Index, column: Index) -> Bound {
        self.bounds.get(row * self.size + column).copied().unwrap_or(Bound::AT_MOST_ZERO)
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (Index, Index)> + use<> {
        let size = self.size;
        (0..size).flat_map(move |row| (0..size).map(move |column| (row, column)))
    }

    /// Becomes a copy of `other`, reusing its own allocation.
    pub(super) fn copy_from(&mut self, other: &Self) {
        self.size = other.size;
        self.bounds.clone_from(&other.bounds);
    }

    /// Becomes `other` with one more symbol, at the last index. All that is known of that symbol is
    /// a bound on it minus the index `to`, and one on the index `from` minus it. Together they must
    /// say nothing new of those two.
    #[inline]
    pub(super) fn extend_from(
        &mut self,
        other: &Self,
        [(to, above), (from, below)]: [(Index, Bound); 2],
    ) {
        let size = other.size;
        let old = if size == 1 { &[Bound::AT_MOST_ZERO][..] } else { &other.bounds };
        self.size = size + 1;
        self.bounds.clear();
        self.bounds.reserve_exact(self.size * self.size);
        for row in old.chunks_exact(size) {
            self.bounds.extend(row.iter().copied());
            self.bounds.push(row[from].plus(below));
        }
        self.bounds.extend(old[to * size..][..size].iter().map(|it| above.plus(*it)));
        self.bounds.push(Bound::AT_MOST_ZERO);
    }

    /// Whether this matrix includes what `other` says of the terms at `positions`. There is one of
    /// those for each index of this matrix: an index of `other`, and an offset.
    pub(super) fn includes(&self, other: &Self, positions: &[(Index, i128)]) -> bool {
        let rows = self.bounds.chunks_exact(self.size).zip(positions);
        rows.into_iter().all(|(own, &(row, above))| {
            own.iter()
                .zip(positions)
                .all(|(own, &(column, below))| other.at(row, column).shifted(above - below) <= *own)
        })
    }

    /// Whether `test` holds for each row and column of `earlier` whose entry differs here.
    pub(super) fn all_changes_from(
        &self,
        earlier: &Self,
        mut test: impl FnMut(Index, Index) -> bool,
    ) -> bool {
        let rows =
            self.bounds.chunks_exact(self.size).zip(earlier.bounds.chunks_exact(earlier.size));
        rows.enumerate().all(|(row, (own, old))| {
            let mut entries = own.iter().zip(old).enumerate();
            entries.all(|(column, (own, old))| own == old || test(row, column))
        })
    }

    /// Projects away all but the `kept` indices, which start with [`ZERO`] and are in order.
    pub(super) fn retain(&mut self, kept: &[Index]) {
        if kept.len() == self.size {
            return;
        }
        // No entry moves to a later position, so the matrix shrinks in place.
        let mut next = 0;
        let (size, bounds) = (self.size, self.bounds.as_mut_slice());
        for row in kept {
            for column in kept {
                bounds[next] = bounds[row * size + column];
                next += 1;
            }
        }
        self.bounds.truncate(next);
        self.size = kept.len();
    }

    /// This matrix in a scale that is `factor` times finer. `None` if a bound would grow too large.
    pub(super) fn refined(&self, factor: i128) -> Option<Self> {
        let bound = |bound: &Bound| match bound.parts() {
            None => Some(Bound::NONE),
            Some((it, is_strict)) => {
                Some(Bound::new(admitted(it.checked_mul(factor)?)?, is_strict))
            }
        };
        Some(Self {
            size: self.size,
            bounds: self.bounds.iter().map(bound).collect::<Option<_>>()?,
        })
    }

    /// Whether the bounds from `above` and from `below` on `plus` minus `minus` hold everywhere, or
    /// nowhere. `None` if they hold in a part.
    #[inline]
    pub(super) fn truth_of(
        &self,
        (plus, minus): (Index, Index),
        [above, below]: [Bound; 2],
    ) -> Option<bool> {
        let (high, low) = (self.at(plus, minus), self.at(minus, plus));
        if high <= above && low <= below {
            return Some(true);
        }
        let is_refuted =
            above.plus(low) < Bound::AT_MOST_ZERO || below.plus(high) < Bound::AT_MOST_ZERO;
        is_refuted.then_some(false)
    }

    /// Adds a bound on `row` minus `column`. Returns false, and changes nothing, if that would make
    /// the zone empty.
    #[must_use]
    #[inline]
    pub(super) fn constrain(&mut self, row: Index, column: Index, bound: Bound) -> bool {
        if self.at(row, column) <= bound {
            return true;
        }
        let is_possible = self.at(column, row) > bound.complement();
        if is_possible {
            self.tighten(row, column, bound);
        }
        is_possible
    }

    /// Closes the matrix again after one new bound, in quadratic time. The entries are shortest
    /// paths, and any that gets shorter goes through the new bound once.
    fn tighten(&mut self, row: Index, column: Index, bound: Bound) {
        let size = self.size;
        // The row of `column` does not change: a way from there through the bound leads back to it.
        let (before, rest) = self.bounds.split_at_mut(column * size);
        let (onwards, after) = rest.split_at_mut(size);
        for entries in before.chunks_exact_mut(size).chain(after.chunks_exact_mut(size)) {
            let through = entries[row].plus(bound);
            if through < entries[column] {
                for (entry, last) in entries.iter_mut().zip(&*onwards) {
                    *entry = through.plus(*last).min(*entry);
                }
            }
        }
    }

    /// The matrix of this size whose entries `entry` gives. They must be closed already.
    pub(super) fn map(&self, entry: impl Fn(Index, Index) -> Bound) -> Self {
        let mut bounds = Vec::with_capacity(self.size * self.size);
        for row in 0..self.size {
            bounds.extend((0..self.size).map(|column| entry(row, column)));
        }
        Self { size: self.size, bounds }
    }

    /// The smallest matrix that holds both this one and `other`, which has the same size.
    pub(super) fn hull(&self, other: &Self) -> Self {
        self.map(|row, column| self.at(row, column).max(other.at(row, column)))
    }

    /// Whether every point of this matrix is in `one` or in `other`, which have its size.
    pub(super) fn is_covered_by(&self, one: &Self, other: &Self) -> bool {
        let mut cuts =
            self.pairs().filter(|&(row, column)| one.at(row, column) < self.at(row, column));
        cuts.all(|(row, column)| {
            // The part that this bound of `one` cuts off must lie within `other`.
            let beyond = one.at(row, column).complement();
            self.pairs().all(|(from, to)| {
                self.at(from, to) <= other.at(from, to)
                    || self.at(from, column).plus(beyond).plus(self.at(row, to))
                        <= other.at(from, to)
            })
        })
    }
}
