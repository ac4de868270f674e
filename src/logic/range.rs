//! The solutions of a formula in one numeric variable, as intervals.

use std::collections::BTreeSet;
use std::fmt;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::RangeBounds;

use super::eliminate::isolate;
use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Term};
use super::value::Sort;
use super::variable::Var;

/// The numbers between two ends, each of which is included, excluded or absent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Interval {
    pub(crate) from: Bound<Number>,
    pub(crate) to: Bound<Number>,
}

fn edge(bound: &Bound<Number>) -> Option<&Number> {
    match bound {
        Included(number) | Excluded(number) => Some(number),
        Unbounded => None,
    }
}

impl Interval {
    pub(crate) fn low(&self) -> Option<&Number> {
        edge(&self.from)
    }

    pub(crate) fn high(&self) -> Option<&Number> {
        edge(&self.to)
    }

    pub(crate) fn contains(&self, number: &Number) -> bool {
        (self.from.as_ref(), self.to.as_ref()).contains(number)
    }

    pub(crate) fn as_point(&self) -> Option<&Number> {
        self.low().filter(|low| Some(*low) == self.high())
    }

    /// A member of an interval that is not empty.
    fn sample(&self) -> Number {
        match (&self.from, self.low(), self.high()) {
            (Included(low), ..) => low.clone(),
            (_, Some(low), Some(high)) => (low + high) / &Number::from(2),
            (_, Some(low), None) => low + &Number::ONE,
            (_, None, Some(high)) => high - &Number::ONE,
            (_, None, None) => Number::ZERO,
        }
    }

    /// The whole numbers within, if there are any.
    fn whole(&self) -> Option<Self> {
        let from = match &self.from {
            Excluded(low) => Included(low.floor() + &Number::ONE),
            other => other.as_ref().map(Number::ceil),
        };
        let to = match &self.to {
            Excluded(high) => Included(high.ceil() - &Number::ONE),
            other => other.as_ref().map(Number::floor),
        };
        let empty = edge(&from).zip(edge(&to)).is_some_and(|(low, high)| low > high);
        (!empty).then_some(Self { from, to })
    }
}

/// Disjoint intervals, in rising order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Range(pub(crate) Vec<Interval>);

impl Range {
    /// The values of `var` for which some values of the other variables make `formula` true.
    /// `None` if they are not a finite union of intervals that we can compute. Whatever does not
    /// bear on `var`, and needs a solver, is taken to be satisfiable.
    ///
    /// The constants that `var` is compared with cut the line into pieces, and one sample decides
    /// each piece. For a real `x`, `1 <= x && x <= 4 && x != 2` is cut at 1, 2 and 4, and gives "1
    /// to under 2" and "over 2 to 4".
    pub(crate) fn of(formula: &Term, var: &Var) -> Option<Self> {
        let projected = formula.project_onto(|other| other == var);
        let is_closed = |it: &Term| it.is_quantified() && !it.mentions(var);
        let formula = Term::and(projected.conjuncts().iter().filter(|it| !is_closed(it)).cloned());
        let mut cuts = BTreeSet::new();
        collect_cuts(&formula, var, &mut cuts)?;

        // The formula's truth is constant at each cut, and between two neighbouring cuts.
        let mut pieces = Vec::new();
        let mut from = Unbounded;
        for cut in cuts {
            pieces.push(Interval { from, to: Excluded(cut.clone()) });
            pieces.push(Interval { from: Included(cut.clone()), to: Included(cut.clone()) });
            from = Excluded(cut);
        }
        pieces.push(Interval { from, to: Unbounded });
        if var.sort() == Sort::Int {
            pieces = pieces.iter().filter_map(Interval::whole).collect();
        }

        let mut intervals: Vec<Interval> = Vec::new();
        let mut joined = false;
        for piece in pieces {
            let holds = formula.with(var, &piece.sample().into()).as_bool()?;
            match intervals.last_mut() {
                Some(last) if holds && joined => last.to = piece.to,
                _ if holds => intervals.push(piece),
                _ => {}
            }
            joined = holds;
        }
        Some(Self(intervals))
    }

    /// The real numbers that are in either.
    pub(crate) fn union(self, other: Self) -> Self {
        let var = Var::internal("member", Sort::Real);
        let side = |bound: &Bound<Number>, closed, open| match bound {
            Included(edge) => var.term().compare(closed, &edge.into()),
            Excluded(edge) => var.term().compare(open, &edge.into()),
            Unbounded => true.into(),
        };
        let within = |it: &Interval| {
            Term::and([
                side(&it.from, Relation::Ge, Relation::Gt),
                side(&it.to, Relation::Le, Relation::Lt),
            ])
        };
        Self::of(&Term::or(self.0.iter().chain(&other.0).map(within)), &var).unwrap_or(self)
    }
}

/// Adds the number that each atom compares `var` with. `None` if some atom is of another kind.
fn collect_cuts(formula: &Term, var: &Var, cuts: &mut BTreeSet<Number>) -> Option<()> {
    match formula.node() {
        Node::Const(_) => {}
        Node::And(children) | Node::Or(children) => {
            return children.iter().try_for_each(|child| collect_cuts(child, var, cuts));
        }
        _ => {
            cuts.insert(isolate(formula, var)?.1.as_number()?.clone());
        }
    }
    Some(())
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.from, &self.to) {
            (Included(low), Included(high)) if low == high => write!(f, "{low}"),
            (Included(low), Included(high)) => write!(f, "{low} to {high}"),
            (Included(low), Excluded(high)) => write!(f, "{low} to under {high}"),
            (Excluded(low), Included(high)) => write!(f, "over {low} to {high}"),
            (Excluded(low), Excluded(high)) => write!(f, "over {low} to under {high}"),
            (Included(low), Unbounded) => write!(f, "{low} or more"),
            (Excluded(low), Unbounded) => write!(f, "over {low}"),
            (Unbounded, Included(high)) => write!(f, "{high} or less"),
            (Unbounded, Excluded(high)) => write!(f, "under {high}"),
            (Unbounded, Unbounded) => f.write_str("any"),
        }
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let intervals: Vec<String> = self.0.iter().map(Interval::to_string).collect();
        f.write_str(&intervals.join(" | "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::arbitrary::formula;

    fn range(text: &str, var: Var) -> Option<String> {
        Range::of(&formula(text), &var).map(|range| range.to_string())
    }

    #[test]
    fn ranges_read_as_people_say_them() {
        let (i, x) = (|| Var::new("i", Sort::Int), || Var::new("x", Sort::Real));
        for (text, var, expected) in [
            ("(and (> i 0) (< i 10) (distinct i 5))", i(), "1 to 4 | 6 to 9"),
            ("(or (= i 1) (= i 2))", i(), "1 to 2"),
            ("(and (= i (+ 50 j)) (> j 0))", i(), "51 or more"),
            ("(and (<= 0 x) (< (+ x y) 4) (= y 0.5))", x(), "0 to under 3.5"),
            ("(= (* 3 x) 1)", x(), "1/3"),
            ("(> y 0)", x(), "any"),
        ] {
            assert_eq!(range(text, var).as_deref(), Some(expected), "{text}");
        }
        assert_eq!(range("(= (mod i 2) 0)", i()), None);
    }
}
