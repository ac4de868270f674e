//! Exact numbers.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::str::FromStr;
use std::time::Duration;

use dashu_base::{Abs, BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// The most digits, and the largest exponent, that a written number may have. `1e999999999` is
/// eleven bytes to send and gigabytes to hold.
const MAX_DIGITS: usize = 4096;

/// An exact rational of any size. It reads `42`, `0.1`, `2.5e-3` and `1/3`.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(RBig);

/// Why a text is not a [`Number`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseNumberError {
    /// The text has another form.
    #[error("not a number such as 42, 0.25 or 1/3")]
    Malformed,
    /// A fraction over zero.
    #[error("a fraction over zero")]
    ZeroDenominator,
    /// Too many digits, or too large an exponent.
    #[error("a number with more than {MAX_DIGITS} digits, or an exponent beyond that")]
    TooLarge,
}

impl Number {
    pub(crate) const ZERO: Self = Self(RBig::ZERO);
    pub(crate) const ONE: Self = Self(RBig::ONE);

    pub(crate) fn ratio(numerator: i64, denominator: u64) -> Self {
        Self(RBig::from_parts(numerator.into(), denominator.into()))
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    pub(crate) fn is_one(&self) -> bool {
        self.0.is_one()
    }

    pub(crate) fn is_negative(&self) -> bool {
        *self.0.numerator() < IBig::ZERO
    }

    pub(crate) fn is_positive(&self) -> bool {
        *self.0.numerator() > IBig::ZERO
    }

    pub(crate) fn is_integer(&self) -> bool {
        self.0.is_int()
    }

    /// Whether it is beyond any number that can be written.
    pub(crate) fn is_huge(&self) -> bool {
        self.0.numerator().bit_len().max(self.0.denominator().bit_len()) > 16 * MAX_DIGITS
    }

    pub(crate) fn floor(&self) -> Self {
        Self(self.0.floor().into())
    }

    pub(crate) fn ceil(&self) -> Self {
        Self(self.0.ceil().into())
    }

    pub(crate) fn abs(&self) -> Self {
        Self(self.0.clone().abs())
    }

    pub(crate) fn numerator(&self) -> Self {
        Self(self.0.numerator().clone().into())
    }

    pub(crate) fn denominator(&self) -> Self {
        Self(self.0.denominator().clone().into())
    }

    /// The largest number of which both are whole multiples. They must not both be zero.
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        let (left, right) = (self.0.denominator(), other.0.denominator());
        let numerator = self.0.numerator().gcd(other.0.numerator());
        Self(RBig::from_parts(numerator.into(), left / left.gcd(right) * right))
    }

    /// The multiple of `step` nearest to this number.
    pub(crate) fn round_to(&self, step: &Self) -> Self {
        Self(RBig::from((&self.0 / &step.0).round()) * &step.0)
    }

    /// The largest power of ten, up to 1, that is at most this positive number. Its multiples are
    /// short, and plain JSON.
    pub(crate) fn power_of_ten_below(&self) -> Self {
        let mut power = Self::ONE;
        while power > *self && self.is_positive() {
            power = power / &Self::from(10);
        }
        power
    }

    pub(crate) fn to_i64(&self) -> Option<i64> {
        self.is_integer().then(|| self.0.numerator().try_into().ok())?
    }

    /// How many `unit`s make `duration`. The unit must not be zero.
    pub(crate) fn of_duration(duration: Duration, unit: Duration) -> Self {
        Self(RBig::from_parts(duration.as_nanos().into(), unit.as_nanos().into()))
    }

    /// This many `unit`s, rounded up to a nanosecond, and held between zero and about a century so
    /// that adding it to an instant cannot overflow.
    pub(crate) fn to_duration(&self, unit: Duration) -> Duration {
        const CENTURY: u64 = 100 * 365 * 24 * 3600 * 1_000_000_000;
        let nanos = (&self.0 * RBig::from(unit.as_nanos())).ceil().max(IBig::ZERO);
        Duration::from_nanos(u64::try_from(nanos).map_or(CENTURY, |nanos| nanos.min(CENTURY)))
    }

    /// The decimal expansion, if it ends.
    pub(crate) fn decimal(&self) -> Option<String> {
        if self.is_integer() {
            return Some(self.0.numerator().to_string());
        }
        let mut rest = self.0.denominator().clone();
        let twos = rest.remove(&UBig::from(2u8))?;
        let fives = rest.remove(&UBig::from(5u8))?;
        if !rest.is_one() {
            return None;
        }
        let places = twos.max(fives);
        let scaled =
            self.0.numerator().unsigned_abs() * power_of_ten(places) / self.0.denominator();
        let digits = format!("{:0>width$}", scaled.to_string(), width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        Some(format!("{}{whole}.{fraction}", if self.is_negative() { "-" } else { "" }))
    }

    /// Reads `-12` or `-12/5` of any length, as the solver prints them.
    pub(crate) fn from_solver(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }
}

fn power_of_ten(exponent: usize) -> UBig {
    UBig::from(10u8).pow(exponent)
}

fn parse_decimal(text: &str) -> Result<RBig, ParseNumberError> {
    let negative = text.starts_with('-');
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = || whole.bytes().chain(fraction.bytes());
    let count = whole.len() + fraction.len();
    let exponent_digits = exponent.strip_prefix(['-', '+']).unwrap_or(exponent);
    if count == 0
        || exponent_digits.is_empty()
        || !digits().chain(exponent_digits.bytes()).all(|byte| byte.is_ascii_digit())
    {
        return Err(ParseNumberError::Malformed);
    }
    let exponent: isize = exponent.parse().map_err(|_| ParseNumberError::TooLarge)?;
    if count > MAX_DIGITS || exponent.unsigned_abs() > MAX_DIGITS {
        return Err(ParseNumberError::TooLarge);
    }

    let magnitude: IBig = if count <= 19 {
        digits().fold(0u64, |sum, byte| sum * 10 + u64::from(byte - b'0')).into()
    } else {
        format!("{whole}{fraction}").parse().map_err(|_| ParseNumberError::Malformed)?
    };
    let numerator = if negative { -magnitude } else { magnitude };
    let shift = exponent - fraction.len() as isize;
    Ok(match shift {
        0 => numerator.into(),
        1.. => (numerator * power_of_ten(shift.unsigned_abs())).into(),
        _ => RBig::from_parts(numerator, power_of_ten(shift.unsigned_abs())),
    })
}

impl FromStr for Number {
    type Err = ParseNumberError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let Some((numerator, denominator)) = text.split_once('/') else {
            return parse_decimal(text.trim()).map(Self);
        };
        let numerator = parse_decimal(numerator.trim())?;
        let denominator = parse_decimal(denominator.trim())?;
        if denominator.is_zero() {
            return Err(ParseNumberError::ZeroDenominator);
        }
        Ok(Self(numerator / denominator))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decimal() {
            Some(decimal) => f.write_str(&decimal),
            None => write!(f, "{}/{}", self.0.numerator(), self.0.denominator()),
        }
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Self {
        Self(integer.into())
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        Number(-&self.0)
    }
}

macro_rules! operator {
    ($($name:ident $method:ident),*) => {$(
        impl $name for &Number {
            type Output = Number;

            fn $method(self, other: &Number) -> Number {
                Number((&self.0).$method(&other.0))
            }
        }

        impl $name<&Number> for Number {
            type Output = Number;

            fn $method(self, other: &Number) -> Number {
                Number(self.0.$method(&other.0))
            }
        }
    )*};
}

operator!(Add add, Sub sub, Mul mul, Div div);

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::seeded;

    #[test]
    fn reads_every_written_form_exactly() {
        for (text, numerator, denominator) in [
            ("0.1", 1, 10),
            ("-2.50", -5, 2),
            ("1e3", 1000, 1),
            ("25E-2", 1, 4),
            ("-1/3", -1, 3),
            (" 1 / -3 ", -1, 3),
            (".5", 1, 2),
            ("+7.", 7, 1),
        ] {
            assert_eq!(text.parse(), Ok(Number::ratio(numerator, denominator)), "{text}");
        }
        let big = "123456789012345678901234567890.000000000000000000001";
        assert_eq!(big.parse::<Number>().unwrap().to_string(), big);
    }

    #[test]
    fn refuses_what_is_no_number_or_too_large() {
        for text in ["", "-", ".", "1e", "0x10", "1_000", "NaN", "--1", "1/2/3", "1e+-2"] {
            assert_eq!(text.parse::<Number>(), Err(ParseNumberError::Malformed), "{text}");
        }
        assert_eq!("1/0".parse::<Number>(), Err(ParseNumberError::ZeroDenominator));
        for text in ["1e999999999", "1e-99999999999999999999", &"9".repeat(5000)] {
            assert_eq!(text.parse::<Number>(), Err(ParseNumberError::TooLarge));
        }
    }

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn reads_back_what_it_prints(numerator: i64, denominator in 1u64..2000) {
            let number = Number::ratio(numerator, denominator);
            prop_assert_eq!(number.to_string().parse(), Ok(number));
        }
    }
}
