//! Constructors of numeric terms and of comparisons.

use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Operator, Term};
use super::value::{Sort, Value};

/// A linear sum under construction. Its parts may repeat and be in any order, until `into_term` or
/// `compare_with_zero` puts it in normal form.
#[derive(Default)]
pub(super) struct Linear {
    /// Each part with its coefficient. No part is itself a sum or a number.
    pub(super) parts: Vec<(Term, Number)>,
    pub(super) constant: Number,
}

impl Linear {
    pub(super) fn of(term: &Term) -> Self {
        let mut linear = Self::default();
        linear.add(term, &Number::ONE);
        linear
    }

    /// Adds `by` times `term`.
    pub(super) fn add(&mut self, term: &Term, by: &Number) {
        let scaled = |number: &Number| if by.is_one() { number.clone() } else { number * by };
        if let Some(number) = term.as_number() {
            self.constant = scaled(number) + &self.constant;
        } else if let Node::Sum(parts, constant) = term.node() {
            self.parts.extend(parts.iter().map(|(part, factor)| (part.clone(), scaled(factor))));
            self.constant = scaled(constant) + &self.constant;
        } else {
            self.parts.push((term.clone(), by.clone()));
        }
    }

    fn collect_like_parts(&mut self) {
        self.parts.sort_by(|a, b| a.0.cmp(&b.0));
        self.parts.dedup_by(|later, earlier| {
            let alike = later.0 == earlier.0;
            if alike {
                earlier.1 = &earlier.1 + &later.1;
            }
            alike
        });
        self.parts.retain(|(_, by)| !by.is_zero());
    }

    pub(super) fn into_term(mut self) -> Term {
        self.collect_like_parts();
        match self.parts.as_slice() {
            [] => self.constant.into(),
            [(part, by)] if by.is_one() && self.constant.is_zero() => part.clone(),
            _ => Term::new(Node::Sum(self.parts, self.constant)),
        }
    }

    /// The formula `self RELATION 0`, in normal form: divided through so that the coefficients are
    /// coprime whole numbers, of which the first is positive.
    ///
    /// So `4*y - 2*x - 6 < 0` becomes `x - 2*y > -3`. Comparisons that differ only in scale then
    /// have the same left side, their *form*, and `connective` can merge their bounds.
    pub(super) fn compare_with_zero(mut self, mut relation: Relation) -> Term {
        self.collect_like_parts();
        let Some((_, first)) = self.parts.first() else {
            return relation.holds(&self.constant, &Number::ZERO).into();
        };
        let mut scale = self.parts[1..].iter().fold(first.abs(), |gcd, (_, by)| gcd.gcd(by));
        if first.is_negative() {
            scale = -&scale;
            relation = relation.mirrored();
        }
        let mut bound = -&std::mem::take(&mut self.constant);
        if !scale.is_one() {
            self.parts.iter_mut().for_each(|(_, by)| *by = &*by / &scale);
            bound = bound / &scale;
        }
        Term::bounded(self.into_term(), relation, bound)
    }
}

impl Term {
    /// Compares a normalised `form` with `bound`. Bounds on integers become whole and inclusive, so
    /// that `x < 3` and `x <= 2` are one formula.
    pub(super) fn bounded(form: Term, relation: Relation, bound: Number) -> Term {
        let (relation, bound) = match relation {
            _ if form.sort() != Sort::Int => (relation, bound),
            Relation::Eq | Relation::Ne if !bound.is_integer() => {
                return (relation == Relation::Ne).into();
            }
            Relation::Eq | Relation::Ne => (relation, bound),
            Relation::Ge => (Relation::Ge, bound.ceil()),
            Relation::Gt => (Relation::Ge, bound.floor() + &Number::ONE),
            Relation::Le => (Relation::Le, bound.floor()),
            Relation::Lt => (Relation::Le, bound.ceil() - &Number::ONE),
        };
        Term::new(Node::Compare(form, relation, bound))
    }

    pub(crate) fn sum<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Term {
        let mut linear = Linear::default();
        terms.into_iter().for_each(|term| linear.add(term, &Number::ONE));
        linear.into_term()
    }

    pub(crate) fn plus(&self, other: &Term) -> Term {
        Term::sum([self, other])
    }

    fn difference(&self, other: &Term) -> Linear {
        let mut linear = Linear::of(self);
        linear.add(other, &Number::from(-1));
        linear
    }

    pub(crate) fn minus(&self, other: &Term) -> Term {
        self.difference(other).into_term()
    }

    pub(crate) fn scaled(&self, by: &Number) -> Term {
        let mut linear = Linear::default();
        linear.add(self, by);
        linear.into_term()
    }

    pub(crate) fn negative(&self) -> Term {
        self.scaled(&Number::from(-1))
    }

    /// The term `left OPERATOR right`, as a linear sum or a floor where a constant operand allows
    /// it. A division by zero is left as it is: as in SMT-LIB, its value is some unknown number.
    pub(crate) fn apply(operator: Operator, left: &Term, right: &Term) -> Term {
        let divisor = right.as_number().filter(|number| !number.is_zero());
        match (operator, divisor) {
            (Operator::Multiply, _) => match (left.as_number(), right.as_number()) {
                (Some(by), _) => right.scaled(by),
                (_, Some(by)) => left.scaled(by),
                _ => Term::new(Node::Apply(
                    operator,
                    left.min(right).clone(),
                    left.max(right).clone(),
                )),
            },
            (Operator::Divide, Some(by)) => left.scaled(&(Number::ONE / by)),
            (Operator::Divide, None) => {
                Term::new(Node::Apply(operator, left.clone(), right.clone()))
            }
            (Operator::Quotient, Some(by)) => {
                left.scaled(&(Number::ONE / &by.abs())).floor().scaled(&(by / &by.abs()))
            }
            (Operator::Modulo, Some(by)) => {
                left.minus(&Term::apply(Operator::Quotient, left, right).scaled(by))
            }
            (Operator::Quotient | Operator::Modulo, None) => {
                Term::new(Node::Apply(operator, left.floor(), right.floor()))
            }
        }
    }

    pub(crate) fn floor(&self) -> Term {
        match self.as_number() {
            Some(number) => number.floor().into(),
            None if self.sort() == Sort::Int => self.clone(),
            None => Term::new(Node::Floor(self.clone())),
        }
    }

    pub(crate) fn ceil(&self) -> Term {
        self.negative().floor().negative()
    }

    /// The formula "this number is an integer".
    pub(crate) fn is_whole(&self) -> Term {
        self.floor().compare(Relation::Eq, self)
    }

    pub(crate) fn abs(&self) -> Term {
        Term::ite(&self.compare(Relation::Ge, &0.into()), self, &self.negative())
    }

    /// A sum of integers with fractional coefficients, as a whole sum and its positive divisor:
    /// `i/2 + j/3` gives `3*i + 2*j` and 6. Solvers do far better with `div` than with the floor of
    /// a real.
    pub(crate) fn as_integer_fraction(&self) -> Option<(Term, Number)> {
        let Node::Sum(parts, constant) = self.node() else { return None };
        parts.iter().all(|(part, _)| part.sort() == Sort::Int).then(|| {
            let step = parts.iter().fold(Number::ONE.gcd(constant), |gcd, (_, by)| gcd.gcd(by));
            let divisor = step.denominator();
            (self.scaled(&divisor), divisor)
        })
    }

    /// Compares two numeric terms.
    pub(crate) fn compare(&self, relation: Relation, other: &Term) -> Term {
        match other.as_number() {
            Some(bound) => self.compare_with(relation, bound),
            None => self.difference(other).compare_with_zero(relation),
        }
    }

    pub(super) fn compare_with(&self, relation: Relation, bound: &Number) -> Term {
        match self.node() {
            Node::Const(Value::Number(number)) => relation.holds(number, bound).into(),
            Node::Var(_) => Term::bounded(self.clone(), relation, bound.clone()),
            _ => {
                let mut linear = Linear::of(self);
                linear.constant = &linear.constant - bound;
                linear.compare_with_zero(relation)
            }
        }
    }

    /// `low <= self <= high`.
    pub(crate) fn between(&self, low: &Number, high: &Number) -> Term {
        Term::and([self.compare_with(Relation::Ge, low), self.compare_with(Relation::Le, high)])
    }
}
