//! Values that are known or open, and C's arithmetic on them.

use super::code::CodeOperator;
use crate::logic::{self, Number, Relation, Sort, Term};

/// What an expression evaluates to.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    Known(i32),
    /// A number or a formula that depends on clocks, held variables or the event's values.
    Open(Term),
}

impl From<Term> for Value {
    fn from(term: Term) -> Self {
        let number = || i32::try_from(term.as_number()?.to_i64()?).ok();
        term.as_bool().map(i32::from).or_else(number).map_or(Self::Open(term), Self::Known)
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Known(truth.into())
    }
}

impl Value {
    pub(super) fn number(&self) -> Term {
        match self {
            Self::Known(value) => i64::from(*value).into(),
            Self::Open(term) if term.sort() == Sort::Bool => Term::ite(term, &1.into(), &0.into()),
            Self::Open(term) => term.clone(),
        }
    }

    /// The formula "it is not zero".
    pub(super) fn truth(&self) -> Term {
        match self {
            Self::Known(value) => (*value != 0).into(),
            Self::Open(term) if term.sort() == Sort::Bool => term.clone(),
            Self::Open(term) => term.compare(Relation::Ne, &0.into()),
        }
    }
}

/// The operator on 32-bit integers, which wrap. A divisor is not zero, and a shift not negative.
pub(super) fn on_known(operator: CodeOperator, left: i32, right: i32) -> i32 {
    match operator {
        CodeOperator::Add => left.wrapping_add(right),
        CodeOperator::Subtract => left.wrapping_sub(right),
        CodeOperator::Multiply => left.wrapping_mul(right),
        CodeOperator::Divide => left.wrapping_div(right),
        CodeOperator::Remainder => left.wrapping_rem(right),
        CodeOperator::ShiftLeft => left.checked_shl(right.unsigned_abs()).unwrap_or(0),
        CodeOperator::ShiftRight => left >> right.min(31),
        CodeOperator::BitAnd => left & right,
        CodeOperator::BitOr => left | right,
        CodeOperator::BitXor => left ^ right,
        CodeOperator::Minimum => left.min(right),
        CodeOperator::Maximum => left.max(right),
        CodeOperator::Compare(relation) => i32::from(match relation {
            Relation::Lt => left < right,
            Relation::Le => left <= right,
            Relation::Eq => left == right,
            Relation::Ne => left != right,
            Relation::Ge => left >= right,
            Relation::Gt => left > right,
        }),
    }
}

/// The operator on terms, before any wrapping. The count of a shift is known, and at most 32.
/// `settled` simplifies a formula by what is known of its variables.
pub(super) fn on_open(
    operator: CodeOperator,
    [left, right]: [&Value; 2],
    settled: impl Fn(&Term) -> Term,
) -> Term {
    let (a, b) = (left.number(), right.number());
    let truncated = |euclidean| {
        let of_negative = Term::apply(euclidean, &a.negative(), &b).negative();
        let is_natural = settled(&a.compare(Relation::Ge, &0.into()));
        Term::ite(&is_natural, &Term::apply(euclidean, &a, &b), &of_negative)
    };
    let count = || if let Value::Known(count) = right { count.unsigned_abs() } else { 0 };
    let common = || match (left, right) {
        (Value::Known(mask), _) => masked(&b, *mask),
        (_, Value::Known(mask)) => masked(&a, *mask),
        _ => common_bits(&a, &b),
    };
    match operator {
        CodeOperator::Add => a.plus(&b),
        CodeOperator::Subtract => a.minus(&b),
        CodeOperator::Multiply => Term::apply(logic::Operator::Multiply, &a, &b),
        CodeOperator::Divide => truncated(logic::Operator::Quotient),
        CodeOperator::Remainder => truncated(logic::Operator::Modulo),
        CodeOperator::ShiftLeft => a.scaled(&power(count())),
        CodeOperator::ShiftRight => above(&a, count()),
        CodeOperator::BitAnd => common(),
        CodeOperator::BitOr => a.plus(&b).minus(&common()),
        CodeOperator::BitXor => a.plus(&b).minus(&common().scaled(&2.into())),
        CodeOperator::Minimum => Term::ite(&settled(&a.compare(Relation::Le, &b)), &a, &b),
        CodeOperator::Maximum => Term::ite(&settled(&a.compare(Relation::Ge, &b)), &a, &b),
        CodeOperator::Compare(relation) => a.compare(relation, &b),
    }
}

/// `term` as a 32-bit integer would hold it.
pub(super) fn wrapped(term: &Term) -> Term {
    term.minus(&above(&term.plus(&power(31).into()), 32).scaled(&power(32)))
}

fn power(exponent: u32) -> Number {
    (1i64 << exponent).into()
}

/// `term >> count`, which rounds down.
fn above(term: &Term, count: u32) -> Term {
    Term::apply(logic::Operator::Quotient, term, &power(count).into())
}

/// `term & mask`. The bits from `n` upwards are worth `(term >> n) << n`, so each run of ones in
/// the mask is the difference of two such values.
///
/// For example, `x & 0b0110` is `((x >> 1) << 1) - ((x >> 3) << 3)`.
fn masked(term: &Term, mask: i32) -> Term {
    let bit = |at: u32| i64::from(mask >> at & 1);
    let part = |at: u32| {
        let change = bit(at) - at.checked_sub(1).map_or(0, bit);
        (change != 0).then(|| above(term, at).scaled(&(change << at).into()))
    };
    Term::sum(&(0..32).filter_map(part).collect::<Vec<_>>())
}

/// `a & b` where neither is known, bit by bit.
fn common_bits(a: &Term, b: &Term) -> Term {
    let part = |at: u32| {
        let mask = 1 << at;
        Term::ite(&masked(a, mask).compare(Relation::Ne, &0.into()), &masked(b, mask), &0.into())
    };
    Term::sum(&(0..32).map(part).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::CodeOperator::*;
    use super::*;
    use crate::logic::Var;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 64,
            rng_seed: proptest::test_runner::RngSeed::Fixed(15),
            ..ProptestConfig::default()
        })]

        #[test]
        fn open_values_compute_as_known_ones_do(
            left in prop_oneof![-20..20, any::<i32>()],
            right in prop_oneof![-20..20, any::<i32>()],
        ) {
            let (a, b) = (Var::new("a", Sort::Int), Var::new("b", Sort::Int));
            let all = [
                Add, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, BitAnd, BitOr,
                BitXor, Minimum, Maximum, Compare(Relation::Lt),
            ];
            for operator in all {
                let is_shift = matches!(operator, ShiftLeft | ShiftRight);
                let right = if is_shift { i32::rem_euclid(right, 33) } else { right | i32::from(right == 0) };
                let values = [(&a, left), (&b, right)].map(|it| (it.0.clone(), i64::from(it.1).into()));
                let open = (!is_shift).then(|| Value::Open(b.term()));
                for second in open.into_iter().chain([Value::Known(right)]) {
                    let term = on_open(operator, [&Value::Open(a.term()), &second], Term::clone);
                    let result = wrapped(&Value::from(term).number()).substitute(&values.clone().into());
                    let expected = Value::Known(on_known(operator, left, right));
                    prop_assert_eq!(Value::from(result), expected, "{:?}", operator);
                }
            }
        }
    }
}
