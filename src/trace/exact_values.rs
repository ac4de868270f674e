//! Values as programs write them, which need none of the care that a spreadsheet's do.

use crate::logic::{Number, Sort, Value};
use crate::model::Type;

/// A number such as `-12.50`, of at most 18 digits.
#[derive(Clone, Copy)]
pub(super) struct Decimal {
    /// All its digits, as one integer with the sign.
    digits: i64,
    /// How many of them follow the point.
    pub(super) places: u32,
}

impl Decimal {
    pub(super) fn read(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
        if unsigned.is_empty() || unsigned.len() > 18 {
            return None;
        }
        let (mut digits, mut point) = (0, None);
        for (at, byte) in unsigned.iter().enumerate() {
            match byte {
                b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
                b'.' if point.is_none() && at > 0 && at + 1 < unsigned.len() => point = Some(at),
                _ => return None,
            }
        }
        let places = point.map_or(0, |at| unsigned.len() - at - 1) as u32;
        Some(Self { digits: if unsigned.len() < text.len() { -digits } else { digits }, places })
    }

    pub(super) fn is_negative(self) -> bool {
        self.digits < 0
    }

    pub(super) fn number(self) -> Number {
        Number::ratio(self.digits, 10u64.pow(self.places))
    }
}

/// `number` as a value of the type, if it is one.
pub(crate) fn number(number: Number, of: &Type) -> Option<Value> {
    let fits = (of.sort == Sort::Real || (of.sort == Sort::Int && number.is_integer()))
        && of.min.as_ref().is_none_or(|min| *min <= number)
        && of.max.as_ref().is_none_or(|max| number <= *max);
    fits.then_some(Value::Number(number))
}

pub(super) fn truth(text: &str) -> Option<Value> {
    match text {
        "true" => Some(Value::Bool(true)),
        "false" => Some(Value::Bool(false)),
        _ => None,
    }
}

/// `text` as a value of a type whose sort is `String`, if it is one to the letter.
pub(super) fn string(text: &str, of: &Type) -> Option<Value> {
    match of.names.is_empty() {
        true => Some(text.into()),
        false => of.names.iter().find(|name| ***name == *text).cloned(),
    }
    .map(Value::String)
}
