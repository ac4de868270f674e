//! Zones: conjunctions of bounds on symbols and on differences of two, as difference-bound matrices.

use std::sync::Arc;

use crate::logic::{Number, Relation, Sort, Term, Var};

/// Bounds are whole multiples of one over the scale. Most timestamps are, of this first scale.
const FIRST_SCALE: i128 = 1_000_000_000;
/// No bound is admitted beyond this, so that no sum of bounds can overflow.
const LARGEST: i128 = 1 << 100;

/// The position of a symbol in a zone.
pub(super) type Index = usize;
/// The position of the constant 0, against which a single symbol is bounded.
pub(super) const ZERO: Index = 0;

/// A symbol that a zone can hold.
#[derive(Debug)]
pub(crate) struct Symbol {
    pub(super) var: Var,
    /// The timestamp, if the symbol is the true time of an event.
    pub(super) stamp: Option<Number>,
}

impl Symbol {
    pub(crate) fn stamped(var: Var, stamp: Number) -> Arc<Self> {
        Arc::new(Self { var, stamp: Some(stamp) })
    }

    pub(super) fn plain(var: Var) -> Arc<Self> {
        Arc::new(Self { var, stamp: None })
    }
}

/// An upper bound: twice its scaled value, plus one if it is inclusive. So a tighter bound is less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Bound(i128);

impl Bound {
    const NONE: Self = Self(i128::MAX);
    pub(super) const AT_MOST_ZERO: Self = Self(1);

    pub(super) fn new(scaled: i128, is_strict: bool) -> Self {
        Self(2 * scaled + i128::from(!is_strict))
    }

    pub(super) fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0 + other.0 - ((self.0 | other.0) & 1))
    }

    /// The bound on the opposite difference that holds just where this one does not.
    fn complement(self) -> Self {
        Self(1 - self.0)
    }
}

/// A zone that is not empty, kept closed: each entry is the tightest that the others imply. So a
/// bound is checked by one comparison, and a symbol is projected away by deleting its row and column.
///
/// An integer symbol is only ever bounded against another or against 0, and by a whole number. The
/// closure is then exact for integers too.
#[derive(Clone, Debug)]
pub(super) struct Zone {
    /// The symbol at index `i` is at position `i - 1`.
    symbols: Vec<Arc<Symbol>>,
    /// Row `i`, column `j` bounds symbol `i` minus symbol `j` from above.
    bounds: Vec<Bound>,
    scale: i128,
}

impl Default for Zone {
    fn default() -> Self {
        Self { symbols: Vec::new(), bounds: Vec::new(), scale: FIRST_SCALE }
    }
}

impl Zone {
    /// The number of indices, with that of 0.
    pub(super) fn size(&self) -> usize {
        self.symbols.len() + 1
    }

    pub(super) fn symbols(&self) -> impl Iterator<Item = (Index, &Symbol)> {
        (1..).zip(self.symbols.iter().map(Arc::as_ref))
    }

    pub(super) fn symbol(&self, index: Index) -> &Symbol {
        &self.symbols[index - 1]
    }

    pub(super) fn index_of(&self, var: &Var) -> Option<Index> {
        self.symbols.iter().position(|it| it.var == *var).map(|it| it + 1)
    }

    pub(super) fn at(&self, row: Index, column: Index) -> Bound {
        // A zone with no symbol, which is what exact times give, allocates nothing.
        self.bounds.get(row * self.size() + column).copied().unwrap_or(Bound::AT_MOST_ZERO)
    }

    /// The same with one more symbol, of which nothing is known, at the last index.
    pub(super) fn with_symbol(&self, symbol: Arc<Symbol>) -> Self {
        let size = self.size();
        let mut bounds = Vec::with_capacity((size + 1) * (size + 1));
        for row in 0..size {
            bounds.extend_from_slice(
                self.bounds.get(row * size..(row + 1) * size).unwrap_or(&[Bound::AT_MOST_ZERO]),
            );
            bounds.push(Bound::NONE);
        }
        bounds.resize(bounds.len() + size, Bound::NONE);
        bounds.push(Bound::AT_MOST_ZERO);
        let mut symbols = Vec::with_capacity(size);
        symbols.extend_from_slice(&self.symbols);
        symbols.push(symbol);
        Self { symbols, bounds, scale: self.scale }
    }

    /// Projects away the symbols that `keep` refuses.
    pub(super) fn retain(&mut self, keep: impl Fn(&Var) -> bool) {
        let kept = self.symbols().filter(|(_, it)| keep(&it.var)).map(|(index, _)| index);
        let kept: smallvec::SmallVec<[Index; 16]> = [ZERO].into_iter().chain(kept).collect();
        let size = self.size();
        if kept.len() == size {
            return;
        }
        // No entry moves to a later position, so the matrix shrinks in place.
        let mut next = 0;
        for row in &kept {
            for column in &kept {
                self.bounds[next] = self.bounds[row * size + column];
                next += 1;
            }
        }
        self.bounds.truncate(next);
        let mut index = ZERO;
        self.symbols.retain(|_| {
            index += 1;
            kept.contains(&index)
        });
    }

    /// `number` in the zone's scale, if it is a whole multiple of it and not too large.
    pub(super) fn scaled(&self, number: &Number) -> Option<i128> {
        let (numerator, denominator) = number.as_fraction()?;
        // Dividing machine words is several times quicker than dividing 128 bits.
        let factor = match (u64::try_from(self.scale), u64::try_from(denominator)) {
            (_, Ok(1)) => self.scale,
            (Ok(scale), Ok(by)) => (scale % by == 0).then(|| (scale / by).into())?,
            _ => (self.scale % denominator == 0).then(|| self.scale / denominator)?,
        };
        let product = match (i64::try_from(numerator), i64::try_from(factor)) {
            (Ok(numerator), Ok(factor)) => i128::from(numerator) * i128::from(factor),
            _ => numerator.checked_mul(factor)?,
        };
        (product.unsigned_abs() < LARGEST.unsigned_abs()).then_some(product)
    }

    /// As [`Zone::scaled`], with a finer scale if that is needed and there is room for it.
    fn make_room_for(&mut self, number: &Number) -> Option<i128> {
        self.scaled(number).or_else(|| {
            let scale = Number::of_fraction(self.scale, 1);
            *self = self.refined((number * &scale).denominator().as_fraction()?.0)?;
            self.scaled(number)
        })
    }

    fn refined(&self, factor: i128) -> Option<Self> {
        let times = |it: i128| it.checked_mul(factor).filter(|it| it.abs() < LARGEST);
        let bound = |&bound: &Bound| match bound {
            Bound::NONE => Some(bound),
            Bound(raw) => Some(Bound(2 * times(raw >> 1)? + (raw & 1))),
        };
        let bounds = self.bounds.iter().map(bound).collect::<Option<_>>()?;
        Some(Self { symbols: self.symbols.clone(), bounds, scale: times(self.scale)? })
    }

    pub(super) fn has_scale_of(&self, other: &Self) -> bool {
        self.scale == other.scale
    }

    /// The upper bound on `row` minus `column`, and whether it is strict.
    pub(super) fn limit(&self, row: Index, column: Index) -> Option<(Number, bool)> {
        let Bound(raw) = Some(self.at(row, column)).filter(|it| *it != Bound::NONE)?;
        Some((Number::of_fraction(raw >> 1, self.scale), raw & 1 == 0))
    }

    /// The indices of `plus` and `minus`, where none stands for 0, if the zone has both.
    pub(super) fn indices_of(&self, plus: &Var, minus: Option<&Var>) -> Option<(Index, Index)> {
        Some((self.index_of(plus)?, minus.map_or(Some(ZERO), |it| self.index_of(it))?))
    }

    /// The bounds from above and from below that say `plus - minus RELATION limit`, or for `!=` its
    /// opposite. The limit is scaled already.
    fn bounds_for(
        &self,
        (plus, minus): (Index, Index),
        relation: Relation,
        limit: i128,
    ) -> [Bound; 2] {
        let is_strict = matches!(relation, Relation::Lt | Relation::Gt);
        let bound = |limit: i128| match self.is_integer(plus) && self.is_integer(minus) {
            true => Bound::new(
                (limit - i128::from(is_strict)).div_euclid(self.scale) * self.scale,
                false,
            ),
            false => Bound::new(limit, is_strict),
        };
        match relation {
            Relation::Le | Relation::Lt => [bound(limit), Bound::NONE],
            Relation::Ge | Relation::Gt => [Bound::NONE, bound(-limit)],
            Relation::Eq | Relation::Ne => [bound(limit), bound(-limit)],
        }
    }

    /// Whether `plus - minus RELATION limit` holds everywhere in the zone, or nowhere. `None` if it
    /// holds in a part.
    pub(super) fn truth_of(
        &self,
        (plus, minus): (Index, Index),
        relation: Relation,
        limit: &Number,
    ) -> Option<bool> {
        let Some(scaled) = self.scaled(limit) else {
            // No entry equals a limit that is not of the scale, so strictness plays no part.
            let high = self.limit(plus, minus).map(|it| it.0).filter(|it| it < limit);
            let low = self.limit(minus, plus).map(|it| -&it.0).filter(|it| it > limit);
            return high.or(low).map(|it| relation.holds(&it, limit));
        };
        let [above, below] = self.bounds_for((plus, minus), relation, scaled);
        let (high, low) = (self.at(plus, minus), self.at(minus, plus));
        let is_refuted =
            above.plus(low) < Bound::AT_MOST_ZERO || below.plus(high) < Bound::AT_MOST_ZERO;
        (is_refuted || (high <= above && low <= below))
            .then_some(is_refuted == (relation == Relation::Ne))
    }

    /// Adds `plus - minus RELATION limit`, for any relation but `!=`, and says whether anything is
    /// left. `None` if the limit does not fit any scale, and then nothing has changed.
    pub(super) fn add(
        &mut self,
        (plus, minus): (Index, Index),
        relation: Relation,
        limit: &Number,
    ) -> Option<bool> {
        let limit = self.make_room_for(limit)?;
        let [above, below] = self.bounds_for((plus, minus), relation, limit);
        Some(self.constrain(plus, minus, above) && self.constrain(minus, plus, below))
    }

    /// Adds a bound on `row` minus `column`. False if nothing is left, and then nothing has changed.
    #[must_use]
    pub(super) fn constrain(&mut self, row: Index, column: Index, bound: Bound) -> bool {
        if self.at(row, column) <= bound {
            return true;
        }
        if self.at(column, row) <= bound.complement() {
            return false;
        }
        let size = self.size();
        for from in 0..size {
            let through = self.bounds[from * size + row].plus(bound);
            if through >= self.bounds[from * size + column] {
                continue;
            }
            for to in 0..size {
                let shorter = through.plus(self.bounds[column * size + to]);
                let entry = &mut self.bounds[from * size + to];
                *entry = shorter.min(*entry);
            }
        }
        true
    }

    /// The value of the symbol at `index`, if it has only one.
    pub(super) fn only_value(&self, index: Index) -> Option<Number> {
        let is_point = self.at(index, ZERO).plus(self.at(ZERO, index)) == Bound::AT_MOST_ZERO;
        is_point.then(|| self.limit(index, ZERO)).flatten().map(|(value, _)| value)
    }

    /// The values between the bounds of the integer `symbol`, if there are no more than `limit`.
    pub(super) fn few_values(&self, symbol: &Var, limit: usize) -> Option<Vec<Term>> {
        let index = self.index_of(symbol).filter(|it| self.is_integer(*it))?;
        let (low, high) = (-&self.limit(ZERO, index)?.0, self.limit(index, ZERO)?.0);
        let width = (high - &low).to_i64().filter(|it| it.unsigned_abs() < limit as u64)?;
        Some((0..=width).map(|offset| (&low + &Number::from(offset)).into()).collect())
    }

    /// Whether this zone, which was made from `earlier` by adding symbols and bounds, says just
    /// what that one did of the symbols that `matters` accepts.
    pub(super) fn says_no_more_than(&self, earlier: &Self, matters: impl Fn(&Var) -> bool) -> bool {
        let chosen = earlier.symbols().filter(|(_, it)| matters(&it.var)).map(|(index, _)| index);
        let chosen: smallvec::SmallVec<[Index; 16]> = [ZERO].into_iter().chain(chosen).collect();
        chosen
            .iter()
            .all(|&row| chosen.iter().all(|&column| self.has_entry_of(earlier, row, column)))
    }

    pub(super) fn has_entry_of(&self, other: &Self, row: Index, column: Index) -> bool {
        match self.has_scale_of(other) {
            true => self.at(row, column) == other.at(row, column),
            false => self.limit(row, column) == other.limit(row, column),
        }
    }

    /// The zone as formulas, for the pairs of indices that `wanted` accepts. A bound on a
    /// difference is left out where the bounds on its two symbols imply it.
    pub(super) fn formulas(&self, wanted: impl Fn(Index, Index) -> bool) -> Vec<Term> {
        let term = |index| if index == ZERO { 0.into() } else { self.symbol(index).var.term() };
        let formula = |(row, column): (Index, Index)| {
            let through_zero = self.at(row, ZERO).plus(self.at(ZERO, column));
            let is_implied = row != ZERO && column != ZERO && through_zero <= self.at(row, column);
            let is_needed = row != column && !is_implied && wanted(row, column);
            let (limit, is_strict) = is_needed.then(|| self.limit(row, column))??;
            let relation = if is_strict { Relation::Lt } else { Relation::Le };
            Some(term(row).minus(&term(column)).compare(relation, &limit.into()))
        };
        self.pairs().filter_map(formula).collect()
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = (Index, Index)> + use<> {
        let size = self.size();
        (0..size).flat_map(move |row| (0..size).map(move |column| (row, column)))
    }

    fn is_integer(&self, index: Index) -> bool {
        index == ZERO || self.symbol(index).var.sort() == Sort::Int
    }

    /// The zone over the same symbols whose entries `entry` gives. They must be closed already.
    pub(super) fn map(&self, entry: impl Fn(Index, Index) -> Bound) -> Self {
        let bounds = self.pairs().map(|(row, column)| entry(row, column)).collect();
        Self { symbols: self.symbols.clone(), bounds, scale: self.scale }
    }

    /// The smallest zone that holds both this one and `other`, which has the same symbols and scale.
    pub(super) fn hull(&self, other: &Self) -> Self {
        self.map(|row, column| self.at(row, column).max(other.at(row, column)))
    }

    /// Whether every point of this zone is in `one` or in `other`, which have its symbols and scale.
    pub(super) fn is_covered_by(&self, one: &Self, other: &Self) -> bool {
        let mut cuts =
            self.pairs().filter(|&(row, column)| one.at(row, column) < self.at(row, column));
        cuts.all(|(row, column)| {
            // The part that this bound of `one` cuts off must lie within `other`.
            let beyond = one.at(row, column).complement();
            self.pairs().all(|(from, to)| {
                let through = self.at(from, column).plus(beyond).plus(self.at(row, to));
                self.at(from, to).min(through) <= other.at(from, to)
            })
        })
    }
}
