//! Interval reasoning: a comparison that no values within their bounds can change is settled.
//!
//! Timing errors are tiny beside most margins, so this keeps them out of nearly every fact.
//!
//! For example, with `-0.01 <= error <= 0.01` and `0 <= x <= 2`, `x + error < 5` is simply true.

use super::arithmetic::Linear;
use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Term};
use super::variable::Var;

/// The least and the greatest value of some variables. A strict bound is kept as if it were
/// inclusive, which only settles fewer comparisons.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bounds(Vec<(Var, [Option<Number>; 2])>);

impl Bounds {
    /// What the conjuncts of `facts` say of single variables.
    pub(crate) fn of(facts: &Term) -> Self {
        let mut bounds = Self::default();
        for fact in facts.conjuncts() {
            let Node::Compare(form, relation, bound) = fact.node() else { continue };
            let Some(var) = form.as_var() else { continue };
            // The conjuncts are sorted, so those on one variable are neighbours.
            if bounds.0.last().is_none_or(|(last, _)| last != var) {
                bounds.0.push((var.clone(), [None, None]));
            }
            let Some((_, [low, high])) = bounds.0.last_mut() else { continue };
            match relation {
                Relation::Ge | Relation::Gt => *low = Some(bound.clone()),
                Relation::Le | Relation::Lt => *high = Some(bound.clone()),
                Relation::Eq => (*low, *high) = (Some(bound.clone()), Some(bound.clone())),
                Relation::Ne => {}
            }
        }
        bounds
    }

    /// The least value of a linear `form`, or the greatest.
    fn extreme(&self, form: &Term, greatest: bool) -> Option<Number> {
        let of_var = |part: &Term, greatest: bool| {
            let var = part.as_var()?;
            self.0.iter().find(|(other, _)| other == var)?.1[usize::from(greatest)].as_ref()
        };
        let Node::Sum(parts, constant) = form.node() else {
            return of_var(form, greatest).cloned();
        };
        parts.iter().try_fold(constant.clone(), |sum, (part, by)| {
            Some(sum + &(by * of_var(part, greatest == by.is_positive())?))
        })
    }

    /// Whether `form RELATION bound` is sure to hold for all values within the bounds.
    fn always(&self, form: &Term, relation: Relation, bound: &Number) -> bool {
        match relation {
            Relation::Eq => false,
            Relation::Ne => {
                self.always(form, Relation::Lt, bound) || self.always(form, Relation::Gt, bound)
            }
            _ => {
                let worst = self.extreme(form, matches!(relation, Relation::Le | Relation::Lt));
                worst.is_some_and(|worst| relation.holds(&worst, bound))
            }
        }
    }

    /// A formula that is equivalent to `formula` within the bounds.
    pub(crate) fn settle(&self, formula: &Term) -> Term {
        match formula.node() {
            _ if self.0.is_empty() => formula.clone(),
            Node::Compare(form, relation, bound) if self.always(form, *relation, bound) => {
                true.into()
            }
            Node::Compare(form, relation, bound)
                if self.always(form, relation.negated(), bound) =>
            {
                false.into()
            }
            Node::And(_) | Node::Or(_) => formula.map_children(&mut |child| self.settle(child)),
            _ => formula.clone(),
        }
    }
}

impl Term {
    /// A formula that implies this one, in which an inequality has no floor of a real: each is
    /// taken at its worst, up to 1 below. Such floors come from integers that depend on a clock.
    ///
    /// For example, `floor(t) >= n` becomes `t - 1 >= n`, and `floor(t) <= n` becomes `t <= n`.
    pub(crate) fn without_rounding(&self) -> Term {
        let (form, relation, bound) = match self.node() {
            Node::And(_) | Node::Or(_) => return self.map_children(&mut Term::without_rounding),
            Node::Compare(_, Relation::Eq | Relation::Ne, _) => return self.clone(),
            Node::Compare(form, relation, bound) => (form, *relation, bound),
            _ => return self.clone(),
        };
        let mut worst = Linear::default();
        for (part, by) in Linear::of(form).parts {
            match part.node() {
                Node::Floor(inner) if inner.as_integer_fraction().is_none() => {
                    let smaller_is_worse =
                        matches!(relation, Relation::Ge | Relation::Gt) == by.is_positive();
                    worst.add(&inner.minus(&i64::from(smaller_is_worse).into()), &by);
                }
                _ => worst.add(&part, &by),
            }
        }
        worst.into_term().compare(relation, &bound.into())
    }
}
