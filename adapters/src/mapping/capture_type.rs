//! The types of captures.

use std::str::FromStr;

use serde_json::Value;

/// What a placeholder of a pattern matches, and what value it gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CaptureType {
    /// A whole number.
    Int,
    /// A decimal or a fraction.
    Number,
    /// `true`, `false`, `1` or `0`.
    Bool,
    /// A string with no space.
    Word,
    /// Any string, as short as possible.
    Text,
    /// A string in JSON's quotes.
    Quoted,
}

/// A name that is no [`CaptureType`].
#[derive(Debug, thiserror::Error)]
#[error("`{0}` is no type; the types are int, number, bool, word, text and quoted")]
pub struct UnknownCaptureType(String);

impl FromStr for CaptureType {
    type Err = UnknownCaptureType;

    fn from_str(name: &str) -> Result<Self, UnknownCaptureType> {
        Ok(match name {
            "int" => Self::Int,
            "number" => Self::Number,
            "bool" => Self::Bool,
            "word" => Self::Word,
            "text" => Self::Text,
            "quoted" => Self::Quoted,
            _ => return Err(UnknownCaptureType(name.into())),
        })
    }
}

impl CaptureType {
    /// The regular expression for its text.
    pub fn regex(self) -> &'static str {
        match self {
            Self::Int => "[-+]?[0-9]+",
            Self::Number => {
                r"[-+]?(?:[0-9]+/[0-9]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
            }
            Self::Bool => "(?i:true|false)|0|1",
            Self::Word => r"\S+?",
            Self::Text => "(?s:.*?)",
            Self::Quoted => r#""(?:[^"\\]|\\.)*""#,
        }
    }

    /// The value that `text` stands for. A group of the user's own regex may hold anything.
    pub fn value(self, text: &str) -> Option<Value> {
        match self {
            Self::Int => is_integer(text).then(|| decimal(text))?,
            Self::Number => match text.split_once('/') {
                Some((above, below)) => (is_integer(above) && is_digits(below))
                    .then(|| text.trim_start_matches('+').into()),
                None => decimal(text),
            },
            Self::Bool => match text.to_ascii_lowercase().as_str() {
                "true" | "1" => Some(true.into()),
                "false" | "0" => Some(false.into()),
                _ => None,
            },
            Self::Word | Self::Text => Some(text.into()),
            Self::Quoted => serde_json::from_str(text).ok().map(Value::String),
        }
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_integer(text: &str) -> bool {
    is_digits(text.strip_prefix(['-', '+']).unwrap_or(text))
}

/// Reads `+007.50` or `.5`, which JSON forbids, as the shortest JSON number of the same value.
pub(super) fn decimal(text: &str) -> Option<Value> {
    let sign = if text.starts_with('-') { "-" } else { "" };
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if !is_digits(&format!("{whole}{fraction}")) {
        return None;
    }
    let (whole, fraction) = (whole.trim_start_matches('0'), fraction.trim_end_matches('0'));
    let point = if fraction.is_empty() { "" } else { "." };
    let number = format!("{sign}{whole:0>1}{point}{fraction}{exponent}");
    number.parse().ok().map(Value::Number)
}
