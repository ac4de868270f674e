//! Zones: conjunctions of bounds on symbols and on differences of two.

use std::sync::Arc;

use super::matrix::{self, Bound, FIRST_SCALE, Index, Matrix, ZERO};
use crate::logic::{Node, Number, Relation, Sort, Term, Var};

/// A symbol that a zone can hold.
#[derive(Debug)]
pub(crate) struct Symbol {
    pub(super) var: Var,
    /// The timestamp, if the symbol is the true time of an event.
    pub(super) stamp: Option<Number>,
}

impl Symbol {
    /// The true time of the event with this timestamp.
    pub(crate) fn stamped(var: Var, stamp: Number) -> Arc<Self> {
        Arc::new(Self { var, stamp: Some(stamp) })
    }

    pub(super) fn plain(var: Var) -> Arc<Self> {
        Arc::new(Self { var, stamp: None })
    }
}

/// A zone that is not empty: a closed matrix, with a symbol for each of its indices.
///
/// An integer symbol is only ever bounded against another or against 0, and by a whole number. The
/// closure is then exact for integers too.
#[derive(Clone, Debug)]
pub(super) struct Zone {
    /// The symbol at index `i` is at position `i - 1`.
    pub(super) symbols: Vec<Arc<Symbol>>,
    pub(super) matrix: Matrix,
    /// The entries of the matrix count in units of one over this. It is made finer when a bound
    /// needs that, as 1/3 does.
    pub(super) scale: i128,
}

impl Default for Zone {
    fn default() -> Self {
        Self { symbols: Vec::new(), matrix: Matrix::default(), scale: FIRST_SCALE }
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

    #[inline]
    pub(super) fn index_of(&self, var: &Var) -> Option<Index> {
        self.symbols.iter().position(|it| it.var == *var).map(|it| it + 1)
    }

    /// The index and the scaled offset of a term that is a number, or a symbol plus a number.
    #[inline]
    pub(super) fn locate(&self, term: &Term) -> Option<(Index, i128)> {
        match term.node() {
            Node::Var(var) => Some((self.index_of(var)?, 0)),
            Node::Sum(parts, constant) => match parts.as_slice() {
                [(part, by)] if by.is_one() => {
                    self.index_of(part.as_var()?).zip(self.scaled(constant))
                }
                _ => None,
            },
            _ => Some((ZERO, self.scaled(term.as_number()?)?)),
        }
    }

    #[inline]
    pub(super) fn at(&self, row: Index, column: Index) -> Bound {
        self.matrix.at(row, column)
    }

    /// This zone with one more symbol, at the last index, of which only its own `bounds` are known:
    /// one from above, and one on its negative.
    pub(super) fn with_symbol(&self, symbol: Arc<Symbol>, bounds: [Bound; 2]) -> Self {
        let mut matrix = Matrix::default();
        matrix.extend_from(&self.matrix, bounds.map(|it| (ZERO, it)));
        self.extended(symbol, matrix)
    }

    /// This zone with one more symbol, at the last index, that lies anywhere from `earlier` to
    /// `later`. `None` unless the zone has both, and says that they are in that order.
    pub(super) fn with_symbol_between(
        &self,
        symbol: Arc<Symbol>,
        [earlier, later]: [&Term; 2],
    ) -> Option<Self> {
        let ((from, after), (to, beyond)) = (self.locate(earlier)?, self.locate(later)?);
        if self.at(from, to) > Bound::new(beyond - after, false) {
            return None;
        }
        let mut matrix = Matrix::default();
        let limits = [(to, Bound::new(beyond, false)), (from, Bound::new(-after, false))];
        matrix.extend_from(&self.matrix, limits);
        Some(self.extended(symbol, matrix))
    }

    fn extended(&self, symbol: Arc<Symbol>, matrix: Matrix) -> Self {
        let mut symbols = Vec::with_capacity(self.size());
        symbols.extend_from_slice(&self.symbols);
        symbols.push(symbol);
        Self { symbols, matrix, scale: self.scale }
    }

    /// Projects away the symbols that `keep` refuses.
    pub(super) fn retain(&mut self, keep: impl Fn(&Var) -> bool) {
        let kept = self.symbols().filter(|(_, it)| keep(&it.var)).map(|(index, _)| index);
        let kept: smallvec::SmallVec<[Index; 16]> = [ZERO].into_iter().chain(kept).collect();
        if kept.len() == self.size() {
            return;
        }
        self.matrix.retain(&kept);
        let mut index = ZERO;
        self.symbols.retain(|_| {
            index += 1;
            kept.contains(&index)
        });
    }

    /// `number` in the zone's scale, if it is a whole multiple of it and not too large.
    #[inline]
    pub(super) fn scaled(&self, number: &Number) -> Option<i128> {
        matrix::scaled(number, self.scale)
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
        let scale = matrix::admitted(self.scale.checked_mul(factor)?)?;
        Some(Self { symbols: self.symbols.clone(), matrix: self.matrix.refined(factor)?, scale })
    }

    pub(super) fn has_scale_of(&self, other: &Self) -> bool {
        self.scale == other.scale
    }

    /// The upper bound on `row` minus `column`, and whether it is strict.
    pub(super) fn limit(&self, row: Index, column: Index) -> Option<(Number, bool)> {
        let (scaled, is_strict) = self.at(row, column).parts()?;
        Some((Number::of_fraction(scaled, self.scale), is_strict))
    }

    /// The indices of `plus` and `minus`, where none stands for 0, if the zone has both.
    pub(super) fn indices_of(&self, plus: &Var, minus: Option<&Var>) -> Option<(Index, Index)> {
        Some((self.index_of(plus)?, minus.map_or(Some(ZERO), |it| self.index_of(it))?))
    }

    /// The bounds from above and from below that say `plus - minus RELATION limit`, or for `!=` its
    /// opposite. The limit is scaled already.
    ///
    /// Between integers a bound is rounded down to an inclusive one: `i < 3` becomes `i <= 2`.
    #[inline]
    fn bounds_for(
        &self,
        (plus, minus): (Index, Index),
        relation: Relation,
        limit: i128,
    ) -> [Bound; 2] {
        let bounds = Bound::both_for(relation, limit);
        if plus == minus || !(self.is_integer(plus) && self.is_integer(minus)) {
            return bounds;
        }
        let whole = |(limit, is_strict): (i128, bool)| {
            Bound::new((limit - i128::from(is_strict)).div_euclid(self.scale) * self.scale, false)
        };
        bounds.map(|it| it.parts().map_or(it, whole))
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
        self.scaled_truth_of((plus, minus), relation, scaled)
    }

    /// As [`Zone::truth_of`], with a limit that is scaled already.
    #[inline]
    pub(super) fn scaled_truth_of(
        &self,
        indices: (Index, Index),
        relation: Relation,
        limit: i128,
    ) -> Option<bool> {
        let bounds = self.bounds_for(indices, relation, limit);
        self.matrix.truth_of(indices, bounds).map(|it| it != (relation == Relation::Ne))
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
        Some(self.matrix.constrain(plus, minus, above) && self.matrix.constrain(minus, plus, below))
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

    /// Whether both zones have the same bound on `row` minus `column`, whatever their scales.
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
        self.matrix.pairs()
    }

    fn is_integer(&self, index: Index) -> bool {
        index == ZERO || self.symbol(index).var.sort() == Sort::Int
    }
}
