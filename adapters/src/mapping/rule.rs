//! One entry of `receive`: the lines of a reply, and the message that they stand for.

use serde_json::Value;

use super::capture_type::{CaptureType, decimal};
use super::pattern::Pattern;
use super::placeholders::{MissingPosition, count_positions};
use super::text_template::bare;
use crate::message::Message;

/// Why the captures and the `args` of a rule make no message.
#[derive(Debug, thiserror::Error)]
pub(super) enum RuleError {
    #[error("`match` needs at least one line")]
    NoLines,
    #[error("give a position to every capture, or to none")]
    SomePositions,
    #[error(transparent)]
    MissingPosition(#[from] MissingPosition),
    #[error("two captures have the same position")]
    RepeatedPosition,
    #[error("{arg} is none of the {count} capture(s), counted from 0")]
    NoSuchCapture { arg: Value, count: usize },
    #[error("{0} is not a number, a Boolean or a string")]
    NotScalar(Value),
}

/// A sequence of patterns, one for each frame of a reply, and how to make a message of what they
/// capture.
#[derive(Debug)]
pub(super) struct Rule {
    pub port: String,
    /// A pattern for each frame. There is at least one.
    pub lines: Vec<Pattern>,
    args: Vec<Arg>,
}

/// What a rule of `receive` gives for one value of its message.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Gives {
    /// A captured number.
    Number,
    /// A captured Boolean.
    Bool,
    /// Captured text, as a string.
    Text,
    /// Always this.
    Constant(Value),
}

/// Where one value of the message comes from.
#[derive(Debug)]
enum Arg {
    /// A capture, by its index in the order of matching.
    Capture(usize),
    /// A numeric capture times ten to this power, as `"{0}e3"` asks.
    Scaled(usize, i32),
    Constant(Value),
}

impl Rule {
    pub fn new(
        port: String,
        lines: Vec<Pattern>,
        args: Option<Vec<Value>>,
    ) -> Result<Self, RuleError> {
        if lines.is_empty() {
            return Err(RuleError::NoLines);
        }
        let captures = captures_by_position(&lines)?;
        let args = match args {
            None => captures.into_iter().map(Arg::Capture).collect(),
            Some(args) => {
                let kinds: Vec<CaptureType> = lines.iter().flat_map(Pattern::kinds).collect();
                let args = args.into_iter().map(|arg| match Arg::scaled(&arg, &captures, &kinds) {
                    Some(scaled) => Ok(scaled),
                    None => Arg::new(arg, &captures),
                });
                args.collect::<Result<_, _>>()?
            }
        };
        Ok(Self { port, lines, args })
    }

    pub fn arity(&self) -> usize {
        self.args.len()
    }

    pub fn gives(&self) -> Vec<Gives> {
        let kinds: Vec<CaptureType> = self.lines.iter().flat_map(Pattern::kinds).collect();
        let gives = |arg: &Arg| match arg {
            Arg::Constant(value) => Gives::Constant(value.clone()),
            Arg::Scaled(..) => Gives::Number,
            Arg::Capture(index) => match kinds[*index] {
                CaptureType::Int | CaptureType::Number => Gives::Number,
                CaptureType::Bool => Gives::Bool,
                CaptureType::Word | CaptureType::Text | CaptureType::Quoted => Gives::Text,
            },
        };
        self.args.iter().map(gives).collect()
    }

    /// The message for a reply. `captured` must hold the captures of all the rule's patterns.
    pub fn message(&self, captured: &[Value]) -> Message {
        let args = self.args.iter().map(|arg| match arg {
            Arg::Capture(index) => captured[*index].clone(),
            Arg::Scaled(index, power) => scaled(&captured[*index], *power),
            Arg::Constant(value) => value.clone(),
        });
        Message::new(&self.port, args.collect())
    }
}

/// For each position, the index of its capture in the order of matching. `{1:int} {0:int}` gives
/// `[1, 0]`. If no capture names a position, they keep their order.
fn captures_by_position(lines: &[Pattern]) -> Result<Vec<usize>, RuleError> {
    let all: Vec<_> = lines.iter().flat_map(|line| &line.positions).collect();
    let named: Vec<_> = all.iter().filter_map(|position| **position).collect();
    if !named.is_empty() && named.len() < all.len() {
        return Err(RuleError::SomePositions);
    }
    if count_positions(&named)? < named.len() {
        return Err(RuleError::RepeatedPosition);
    }
    let mut captures: Vec<_> = (0..all.len()).collect();
    captures.sort_by_key(|&index| all[index]);
    Ok(captures)
}

/// `number` times ten to `power`, computed on its digits so that it stays exact. A fraction has no
/// exponent to add to, so it gets zeros instead: `1/3` with the power 2 is `100/3`.
fn scaled(number: &Value, power: i32) -> Value {
    let text = bare(number);
    if let Some((above, below)) = text.split_once('/') {
        let zeros = |count: i32| "0".repeat(count.try_into().unwrap_or(0));
        return format!("{above}{}/{below}{}", zeros(power), zeros(-power)).into();
    }
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let exponent = exponent.parse::<i32>().ok().and_then(|it| it.checked_add(power));
    let scaled = exponent.and_then(|it| shifted(digits, it));
    scaled.unwrap_or_else(|| format!("{text} times 1e{power}").into())
}

/// `digits` with its decimal point moved to the right, as a plain decimal if that is short.
fn shifted(digits: &str, places: i32) -> Option<Value> {
    const ROOM: usize = 30;
    let Some(point) = ROOM.checked_add_signed(places as isize).filter(|it| *it <= 2 * ROOM) else {
        return decimal(&format!("{digits}e{places}"));
    };
    let (sign, digits) = digits.split_at(usize::from(digits.starts_with('-')));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let padded = format!("{0}{whole}{fraction}{0}", "0".repeat(ROOM));
    let (whole, fraction) = padded.split_at(whole.len() + point);
    decimal(&format!("{sign}{whole}.{fraction}"))
}

impl Arg {
    /// Reads `"{0}e3"`, if that capture is a number.
    fn scaled(arg: &Value, captures: &[usize], kinds: &[CaptureType]) -> Option<Self> {
        let (position, power) = arg.as_str()?.strip_prefix('{')?.split_once("}e")?;
        let capture = *captures.get(position.parse::<usize>().ok()?)?;
        let power = power.parse::<i8>().ok()?.into();
        matches!(kinds[capture], CaptureType::Int | CaptureType::Number)
            .then_some(Self::Scaled(capture, power))
    }

    fn new(arg: Value, captures: &[usize]) -> Result<Self, RuleError> {
        let inside = arg.as_str().and_then(|text| text.strip_prefix('{')?.strip_suffix('}'));
        match (inside, &arg) {
            (Some(inside), _) => {
                let position = inside.parse().ok();
                let capture = position.and_then(|position: usize| captures.get(position));
                let count = captures.len();
                let missing = || RuleError::NoSuchCapture { arg: arg.clone(), count };
                capture.copied().map(Self::Capture).ok_or_else(missing)
            }
            (None, Value::Bool(_) | Value::Number(_) | Value::String(_)) => Ok(Self::Constant(arg)),
            (None, _) => Err(RuleError::NotScalar(arg)),
        }
    }
}
