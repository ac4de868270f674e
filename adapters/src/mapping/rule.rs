//! One entry of `receive`: the lines of a reply, and the message that they stand for.

use serde_json::Value;

use super::kind::Kind;
use super::pattern::Pattern;
use super::pieces::count_positions;
use crate::Message;

#[derive(Debug)]
pub(super) struct Rule {
    pub port: String,
    /// At least one.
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

#[derive(Debug)]
enum Arg {
    /// By its index in the order of matching.
    Capture(usize),
    Constant(Value),
}

impl Rule {
    pub fn new(
        port: String,
        lines: Vec<Pattern>,
        args: Option<Vec<Value>>,
    ) -> Result<Self, String> {
        if lines.is_empty() {
            return Err("`match` needs at least one line".into());
        }
        let captures = captures_by_position(&lines)?;
        let args = match args {
            None => captures.into_iter().map(Arg::Capture).collect(),
            Some(args) => {
                let args = args.into_iter().map(|arg| Arg::new(arg, &captures));
                args.collect::<Result<_, _>>()?
            }
        };
        Ok(Self { port, lines, args })
    }

    pub fn arity(&self) -> usize {
        self.args.len()
    }

    pub fn gives(&self) -> Vec<Gives> {
        let kinds: Vec<Kind> = self.lines.iter().flat_map(Pattern::kinds).collect();
        let gives = |arg: &Arg| match arg {
            Arg::Constant(value) => Gives::Constant(value.clone()),
            Arg::Capture(index) => match kinds[*index] {
                Kind::Int | Kind::Number => Gives::Number,
                Kind::Bool => Gives::Bool,
                Kind::Word | Kind::Text | Kind::Quoted => Gives::Text,
            },
        };
        self.args.iter().map(gives).collect()
    }

    pub fn message(&self, captured: &[Value]) -> Message {
        let args = self.args.iter().map(|arg| match arg {
            Arg::Capture(index) => captured[*index].clone(),
            Arg::Constant(value) => value.clone(),
        });
        Message::new(&self.port, args.collect())
    }
}

fn captures_by_position(lines: &[Pattern]) -> Result<Vec<usize>, String> {
    let all: Vec<_> = lines.iter().flat_map(|line| &line.positions).collect();
    let named: Vec<_> = all.iter().filter_map(|position| **position).collect();
    if !named.is_empty() && named.len() < all.len() {
        return Err("give a position to every capture, or to none".into());
    }
    if count_positions(&named)? < named.len() {
        return Err("two captures have the same position".into());
    }
    let mut captures: Vec<_> = (0..all.len()).collect();
    captures.sort_by_key(|&index| all[index]);
    Ok(captures)
}

impl Arg {
    fn new(arg: Value, captures: &[usize]) -> Result<Self, String> {
        let inside = arg.as_str().and_then(|text| text.strip_prefix('{')?.strip_suffix('}'));
        match (inside, &arg) {
            (Some(inside), _) => {
                let position = inside.parse().ok();
                let capture = position.and_then(|position: usize| captures.get(position));
                let count = captures.len();
                let missing = || format!("{arg} is none of the {count} capture(s), counted from 0");
                capture.copied().map(Self::Capture).ok_or_else(missing)
            }
            (None, Value::Bool(_) | Value::Number(_) | Value::String(_)) => Ok(Self::Constant(arg)),
            (None, _) => Err(format!("{arg} is not a number, a Boolean or a string")),
        }
    }
}
