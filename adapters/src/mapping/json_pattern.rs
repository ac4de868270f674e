//! Patterns for the structure of JSON.

use serde_json::Value;

use super::kind::{Kind, decimal};
use super::pieces::{Piece, pieces};
use super::text_pattern::TextPattern;

#[derive(Clone, Debug)]
pub(super) enum JsonPattern {
    Anything,
    Constant(Value),
    String(TextPattern),
    /// A lone numeric or Boolean placeholder, which takes its value bare or in a string.
    Scalar(TextPattern),
    Array(Vec<JsonPattern>),
    Object(Vec<(String, JsonPattern)>),
}

impl JsonPattern {
    pub fn compile(source: &Value, positions: &mut Vec<Option<usize>>) -> Result<Self, String> {
        Ok(match source {
            Value::String(text) => match pieces(text)?[..] {
                [Piece::Placeholder("_")] => Self::Anything,
                [Piece::Placeholder(inside)]
                    if matches!(inside.rsplit(':').next(), Some("int" | "number" | "bool")) =>
                {
                    Self::Scalar(TextPattern::compile(text, positions)?)
                }
                _ => Self::String(TextPattern::compile(text, positions)?),
            },
            Value::Array(items) => {
                let items = items.iter().map(|item| Self::compile(item, positions));
                Self::Array(items.collect::<Result<_, _>>()?)
            }
            Value::Object(members) => {
                let member = |(key, value): (&String, _)| {
                    Self::compile(value, positions).map(|node| (key.clone(), node))
                };
                Self::Object(members.iter().map(member).collect::<Result<_, _>>()?)
            }
            constant => Self::Constant(plain(constant)),
        })
    }

    pub fn kinds(&self) -> Vec<Kind> {
        match self {
            Self::Anything | Self::Constant(_) => Vec::new(),
            Self::String(text) | Self::Scalar(text) => text.kinds.clone(),
            Self::Array(nodes) => nodes.iter().flat_map(Self::kinds).collect(),
            Self::Object(nodes) => nodes.iter().flat_map(|(_, node)| node.kinds()).collect(),
        }
    }

    pub fn capture(&self, value: &Value, values: &mut Vec<Value>) -> Option<()> {
        match (self, value) {
            (Self::Anything, _) => Some(()),
            (Self::Constant(constant), _) => (*constant == plain(value)).then_some(()),
            (Self::String(text) | Self::Scalar(text), Value::String(string)) => {
                text.capture(string, values)
            }
            (Self::Scalar(text), Value::Number(_) | Value::Bool(_)) => {
                text.capture(&plain(value).to_string(), values)
            }
            (Self::Array(nodes), Value::Array(items)) if nodes.len() == items.len() => {
                let mut pairs = nodes.iter().zip(items);
                pairs.try_for_each(|(node, item)| node.capture(item, values))
            }
            (Self::Object(nodes), Value::Object(members)) => {
                let mut nodes = nodes.iter();
                nodes.try_for_each(|(key, node)| node.capture(members.get(key)?, values))
            }
            _ => None,
        }
    }
}

/// Makes `5.0` the same as `5`.
fn plain(value: &Value) -> Value {
    let number = value.as_number().and_then(|it| decimal(it.as_str()));
    number.unwrap_or_else(|| value.clone())
}
