//! Exact numbers.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::str::FromStr;
use std::time::Duration;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::rational::Rational::{self, Big, Small};

/// The most digits, and the largest exponent, that a written number may have. `1e999999999` is
/// eleven bytes to send and gigabytes to hold.
const MAX_DIGITS: usize = 4096;

/// An exact rational of any size. It reads `42`, `0.1`, `2.5e-3` and `1/3`.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Number(Rational);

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
    pub(crate) const ZERO: Self = Self(Small(0, 1));
    pub(crate) const ONE: Self = Self(Small(1, 1));

    pub(crate) fn ratio(numerator: i64, denominator: u64) -> Self {
        Self(Rational::new(numerator.into(), denominator.into()))
    }

    pub(crate) fn is_zero(&self) -> bool {
        matches!(self.0, Small(0, _))
    }

    pub(crate) fn is_one(&self) -> bool {
        matches!(self.0, Small(1, 1))
    }

    pub(crate) fn is_negative(&self) -> bool {
        match &self.0 {
            Small(numerator, _) => *numerator < 0,
            Big(big) => *big.numerator() < IBig::ZERO,
        }
    }

    pub(crate) fn is_positive(&self) -> bool {
        !self.is_negative() && !self.is_zero()
    }

    pub(crate) fn is_integer(&self) -> bool {
        match &self.0 {
            Small(_, denominator) => *denominator == 1,
            Big(big) => big.is_int(),
        }
    }

    /// Whether it is far beyond any number that can be written, so that a reader should refuse it.
    pub(crate) fn is_huge(&self) -> bool {
        let Big(big) = &self.0 else { return false };
        big.numerator().bit_len().max(big.denominator().bit_len()) > 16 * MAX_DIGITS
    }

    pub(crate) fn floor(&self) -> Self {
        Self(self.0.floor())
    }

    pub(crate) fn ceil(&self) -> Self {
        Self(self.0.neg().floor().neg())
    }

    pub(crate) fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    pub(crate) fn numerator(&self) -> Self {
        Self(self.0.parts().0)
    }

    pub(crate) fn denominator(&self) -> Self {
        Self(self.0.parts().1)
    }

    /// The largest number of which both are whole multiples. They must not both be zero.
    pub(crate) fn gcd(&self, other: &Self) -> Self {
        Self(self.0.gcd(&other.0))
    }

    /// The multiple of `step` nearest to this number.
    pub(crate) fn round_to(&self, step: &Self) -> Self {
        Self(RBig::from((self / step).0.big().round()).into()) * step
    }

    /// Rounded for a message: to three decimals, or to three digits where that is finer.
    pub(crate) fn rounded(&self) -> Self {
        self.round_to(&(self.power_of_ten_below() / &100.into()).min(Self::ratio(1, 1000)))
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
        match self.0 {
            Small(integer, 1) => Some(integer),
            _ => None,
        }
    }

    /// The numerator and the positive denominator, if both fit in 128 bits.
    #[inline]
    pub(crate) fn as_fraction(&self) -> Option<(i128, i128)> {
        match &self.0 {
            Small(numerator, denominator) => Some(((*numerator).into(), (*denominator).into())),
            Big(big) => big.numerator().try_into().ok().zip(big.denominator().try_into().ok()),
        }
    }

    /// The number `numerator / denominator`. The denominator must be positive.
    pub(crate) fn of_fraction(numerator: i128, denominator: i128) -> Self {
        Self(Rational::new(numerator, denominator))
    }

    /// How many `unit`s make `duration`. The unit must not be zero.
    pub(crate) fn of_duration(duration: Duration, unit: Duration) -> Self {
        Self(Rational::new(duration.as_nanos().cast_signed(), unit.as_nanos().cast_signed()))
    }

    /// This many `unit`s, rounded up to a nanosecond, and held between zero and about a century so
    /// that adding it to an instant cannot overflow.
    pub(crate) fn to_duration(&self, unit: Duration) -> Duration {
        const CENTURY: i64 = 100 * 365 * 24 * 3600 * 1_000_000_000;
        let nanos = (self * &Self::of_duration(unit, Duration::from_nanos(1))).ceil();
        let nanos = nanos.clamp(Self::ZERO, CENTURY.into()).to_i64().unwrap_or(CENTURY);
        Duration::from_nanos(nanos.unsigned_abs())
    }

    /// The decimal expansion, if it ends.
    pub(crate) fn decimal(&self) -> Option<String> {
        let big = self.0.big();
        if self.is_integer() {
            return Some(big.numerator().to_string());
        }
        let mut rest = big.denominator().clone();
        let twos = rest.remove(&UBig::from(2u8))?;
        let fives = rest.remove(&UBig::from(5u8))?;
        if !rest.is_one() {
            return None;
        }
        let places = twos.max(fives);
        let scaled = big.numerator().unsigned_abs() * power_of_ten(places) / big.denominator();
        let digits = format!("{:0>width$}", scaled.to_string(), width = places + 1);
        let (whole, fraction) = digits.split_at(digits.len() - places);
        Some(format!("{}{whole}.{fraction}", if self.is_negative() { "-" } else { "" }))
    }

    /// Reads `-12` or `-12/5` of any length, as the solver prints them.
    pub(crate) fn from_solver(text: &str) -> Option<Self> {
        text.parse::<RBig>().ok().map(|big| Self(big.into()))
    }
}

fn power_of_ten(exponent: usize) -> UBig {
    UBig::from(10u8).pow(exponent)
}

/// The fast path of parsing: a short decimal with no exponent and no space, which is nearly every
/// number in a trace. `None` leaves the text to the general parser.
fn parse_plain(text: &str) -> Option<Number> {
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    if unsigned.len() > 18 || !unsigned.starts_with(|it: char| it.is_ascii_digit()) {
        return None;
    }
    let (mut digits, mut scale, mut step) = (0i64, 1i64, 1);
    for byte in unsigned.bytes() {
        match byte {
            b'0'..=b'9' => (digits, scale) = (digits * 10 + i64::from(byte - b'0'), scale * step),
            b'.' if step == 1 => step = 10,
            _ => return None,
        }
    }
    let digits = if unsigned.len() < text.len() { -digits } else { digits };
    Some(Number(Rational::new(digits.into(), scale.into())))
}

fn parse_decimal(text: &str) -> Result<Number, ParseNumberError> {
    if let Some(number) = parse_plain(text) {
        return Ok(number);
    }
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

    let shift = exponent - fraction.len() as isize;
    let digits: IBig =
        format!("{whole}{fraction}").parse().map_err(|_| ParseNumberError::Malformed)?;
    let scale = power_of_ten(shift.unsigned_abs());
    let magnitude: Rational =
        if shift < 0 { RBig::from_parts(digits, scale) } else { (digits * scale).into() }.into();
    Ok(Number(if negative { magnitude.neg() } else { magnitude }))
}

impl FromStr for Number {
    type Err = ParseNumberError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Some(number) = parse_plain(text) {
            return Ok(number);
        }
        let Some((numerator, denominator)) = text.split_once('/') else {
            return parse_decimal(text.trim());
        };
        let numerator = parse_decimal(numerator.trim())?;
        let denominator = parse_decimal(denominator.trim())?;
        if denominator.is_zero() {
            return Err(ParseNumberError::ZeroDenominator);
        }
        Ok(numerator / &denominator)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.decimal() {
            Some(decimal) => f.write_str(&decimal),
            None => write!(f, "{}/{}", self.numerator(), self.denominator()),
        }
    }
}

impl fmt::Debug for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Default for Number {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Self {
        if integer == i64::MIN { Self::ratio(integer, 1) } else { Self(Small(integer, 1)) }
    }
}

impl Neg for &Number {
    type Output = Number;

    fn neg(self) -> Number {
        Number(self.0.neg())
    }
}

macro_rules! operator {
    ($($name:ident $method:ident),*) => {$(
        impl $name for &Number {
            type Output = Number;

            fn $method(self, other: &Number) -> Number {
                Number(self.0.$method(&other.0))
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
