//! Interval arithmetic on terms, which shows that a loop over the digits of an open value ends.

use super::code::IntegerSpan;
use crate::logic::{Node, Number, Relation, Term, Var};

/// The ranges of some variables.
pub(super) type Ranges = [(Var, IntegerSpan)];

/// A lower and an upper bound on the number `term`, which need not be tight.
fn extent(term: &Term, ranges: &Ranges) -> Option<[Number; 2]> {
    match term.node() {
        Node::Const(_) => term.as_number().map(|it| [it.clone(), it.clone()]),
        Node::Var(var) => {
            let (_, span) = ranges.iter().find(|it| it.0 == *var)?;
            Some([span.low, span.high].map(|it| i64::from(it).into()))
        }
        Node::Floor(inner) => extent(inner, ranges).map(|it| it.map(|end| end.floor())),
        Node::Ite(_, first, second) => {
            let ([a, b], [c, d]) = (extent(first, ranges)?, extent(second, ranges)?);
            Some([a.min(c), b.max(d)])
        }
        Node::Sum(parts, constant) => parts.iter().try_fold(
            [constant.clone(), constant.clone()],
            |[low, high], (part, by)| {
                let mut scaled = extent(part, ranges)?.map(|it| it * by);
                scaled.sort();
                Some([low + &scaled[0], high + &scaled[1]])
            },
        ),
        _ => None,
    }
}

/// A formula that is equivalent to `formula` within the `ranges`.
pub(super) fn settle(formula: &Term, ranges: &Ranges) -> Term {
    match formula.node() {
        Node::And(_) | Node::Or(_) => formula.map_children(&mut |it| settle(it, ranges)),
        Node::Compare(form, relation, bound) => {
            let Some([low, high]) = extent(form, ranges) else { return formula.clone() };
            let at_the_ends = [&low, &high].map(|it| relation.holds(it, bound));
            let is_inside =
                matches!(relation, Relation::Eq | Relation::Ne) && low < *bound && *bound < high;
            if at_the_ends[0] == at_the_ends[1] && !is_inside {
                at_the_ends[0].into()
            } else {
                formula.clone()
            }
        }
        _ => formula.clone(),
    }
}
