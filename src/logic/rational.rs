//! Rationals of any size, held in machine words while they fit. Nearly all do, and that is several
//! times quicker than the general arithmetic, which a property test holds it equal to.

use std::borrow::Cow;
use std::cmp::Ordering;

use dashu_base::Gcd;
use dashu_ratio::RBig;

/// Each number has one form, so equal forms mean equal numbers.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Rational {
    /// In lowest terms, over a positive denominator. Never `i64::MIN`, which cannot be negated.
    Small(i64, i64),
    Big(Box<RBig>),
}

use Rational::{Big, Small};

impl Rational {
    /// The fraction in lowest terms. The denominator must be positive.
    pub(super) fn new(numerator: i128, denominator: i128) -> Self {
        match (word(numerator), word(denominator)) {
            (Some(numerator), Some(1)) => Small(numerator, 1),
            (Some(numerator), Some(denominator)) => {
                let size = denominator.unsigned_abs();
                match (numerator.unsigned_abs() % size).gcd(size).cast_signed() {
                    1 => Small(numerator, denominator),
                    common => Small(numerator / common, denominator / common),
                }
            }
            // A late time in a zone's scale is too wide for a word only until it is reduced.
            (None, Some(size)) => {
                let rest = (numerator.unsigned_abs() % size.unsigned_abs() as u128) as u64;
                let common = i128::from(rest.gcd(size.unsigned_abs()));
                match word(numerator / common) {
                    Some(numerator) => Small(numerator, (denominator / common) as i64),
                    None => Self::general(numerator, denominator),
                }
            }
            _ => Self::general(numerator, denominator),
        }
    }

    fn general(numerator: i128, denominator: i128) -> Self {
        RBig::from_parts(numerator.into(), denominator.unsigned_abs().into()).into()
    }

    pub(super) fn big(&self) -> Cow<'_, RBig> {
        match self {
            Small(numerator, denominator) => {
                Cow::Owned(RBig::from_parts((*numerator).into(), denominator.unsigned_abs().into()))
            }
            Big(big) => Cow::Borrowed(big),
        }
    }

    /// The parts of both, wide enough for sums of their products, if both are small.
    fn parts_with(&self, other: &Self) -> Option<[i128; 4]> {
        match (self, other) {
            (Small(a, b), Small(c, d)) => Some([*a, *b, *c, *d].map(i128::from)),
            _ => None,
        }
    }

    pub(super) fn neg(&self) -> Self {
        match self {
            Small(numerator, denominator) => Small(-numerator, *denominator),
            Big(big) => Big(Box::new(-&**big)),
        }
    }

    pub(super) fn add(&self, other: &Self) -> Self {
        match self.parts_with(other) {
            Some([0, ..]) => other.clone(),
            Some([.., 0, _]) => self.clone(),
            // Adding a whole number leaves a fraction in its lowest terms, so no gcd is needed.
            Some([a, b, c, 1] | [c, 1, a, b]) if word(a + c * b).is_some() => {
                Small((a + c * b) as i64, b as i64)
            }
            Some([a, b, c, d]) if b == d => Self::new(a + c, b),
            Some([a, b, c, d]) => Self::new(a * d + c * b, b * d),
            None => (&*self.big() + &*other.big()).into(),
        }
    }

    pub(super) fn sub(&self, other: &Self) -> Self {
        self.add(&other.neg())
    }

    pub(super) fn mul(&self, other: &Self) -> Self {
        match self.parts_with(other) {
            Some([1, 1, ..]) => other.clone(),
            Some([-1, 1, ..]) => other.neg(),
            Some([.., 1, 1] | [0, ..]) => self.clone(),
            Some([a, b, c, d]) => Self::new(a * c, b * d),
            None => (&*self.big() * &*other.big()).into(),
        }
    }

    pub(super) fn div(&self, other: &Self) -> Self {
        match self.parts_with(other) {
            Some([.., 1, 1]) => self.clone(),
            Some([.., -1, 1]) => self.neg(),
            Some([a, b, c, d]) if c != 0 => Self::new(a * d * c.signum(), b * c.abs()),
            _ => (&*self.big() / &*other.big()).into(),
        }
    }

    pub(super) fn floor(&self) -> Self {
        match self {
            Small(numerator, denominator) => Small(numerator.div_euclid(*denominator), 1),
            Big(big) => RBig::from(big.floor()).into(),
        }
    }

    /// The numerator and the denominator.
    pub(super) fn parts(&self) -> (Self, Self) {
        match self {
            Small(numerator, denominator) => (Small(*numerator, 1), Small(*denominator, 1)),
            Big(big) => (
                RBig::from(big.numerator().clone()).into(),
                RBig::from(big.denominator().clone()).into(),
            ),
        }
    }

    /// The largest number of which both are whole multiples. They must not both be zero.
    pub(super) fn gcd(&self, other: &Self) -> Self {
        if let (Small(left, 1), Small(right, 1)) = (self, other) {
            return Small(left.unsigned_abs().gcd(right.unsigned_abs()).cast_signed(), 1);
        }
        let (this, other) = (self.big(), other.big());
        let (left, right) = (this.denominator(), other.denominator());
        let numerator = this.numerator().gcd(other.numerator());
        RBig::from_parts(numerator.into(), left / left.gcd(right) * right).into()
    }
}

/// `wide` as a part of a `Small`, if it fits.
fn word(wide: i128) -> Option<i64> {
    i64::try_from(wide).ok().filter(|it| *it != i64::MIN)
}

impl From<RBig> for Rational {
    fn from(big: RBig) -> Self {
        let numerator = i128::try_from(big.numerator()).ok().and_then(word);
        match numerator.zip(i64::try_from(big.denominator()).ok()) {
            Some((numerator, denominator)) => Small(numerator, denominator),
            None => Big(Box::new(big)),
        }
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match self.parts_with(other) {
            Some([a, b, c, d]) => (a * d).cmp(&(c * b)),
            None => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::seeded;

    /// Mostly near zero, and near the sizes at which a word or a product of words overflows.
    fn integer() -> impl Strategy<Value = i128> {
        let near =
            |edge: i128| (edge - 3..=edge + 3).prop_flat_map(|it| prop_oneof![Just(it), Just(-it)]);
        prop_oneof![
            near(0),
            near(0),
            near(1 << 32),
            near(1 << 63),
            any::<i64>().prop_map(i128::from)
        ]
    }

    fn both_forms() -> impl Strategy<Value = (Rational, RBig)> {
        (integer(), integer()).prop_map(|(numerator, denominator)| {
            let denominator = denominator.abs().max(1);
            let big = RBig::from_parts(numerator.into(), denominator.unsigned_abs().into());
            (Rational::new(numerator, denominator), big)
        })
    }

    proptest! {
        #![proptest_config(seeded(4096))]

        #[test]
        fn agrees_with_the_general_arithmetic((x, a) in both_forms(), (y, b) in both_forms()) {
            let agrees = |ours: Rational, general: RBig| *ours.big() == general && ours == general.into();
            prop_assert!(agrees(x.clone(), a.clone()));
            prop_assert!(agrees(x.neg(), -&a));
            prop_assert!(agrees(x.floor(), a.floor().into()));
            prop_assert!(agrees(x.parts().0, a.numerator().clone().into()));
            prop_assert!(agrees(x.parts().1, a.denominator().clone().into()));
            prop_assert!(agrees(x.add(&y), &a + &b));
            prop_assert!(agrees(x.sub(&y), &a - &b));
            prop_assert!(agrees(x.mul(&y), &a * &b));
            prop_assert_eq!(x.cmp(&y), a.cmp(&b));
            if !b.is_zero() {
                prop_assert!(agrees(x.div(&y), &a / &b));
                let common = x.gcd(&y).big().into_owned();
                let (left, right) = (a / &common, b / &common);
                prop_assert!(common > RBig::ZERO && left.is_int() && right.is_int());
                prop_assert!(left.numerator().gcd(right.numerator()).is_one());
            }
        }
    }
}
