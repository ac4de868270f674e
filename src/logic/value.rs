//! Sorts, and the values that messages carry.

use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;

use super::number::{Number, ParseNumberError};

/// The type of a term, as a solver sees it. A model's type adds bounds or names to a sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Sort {
    Bool,
    Int,
    Real,
    /// Text, with equality alone. An enumeration is a string held to a list of names.
    String,
}

impl Sort {
    pub(crate) fn named(name: &str) -> Option<Self> {
        [Self::Bool, Self::Int, Self::Real, Self::String]
            .into_iter()
            .find(|sort| sort.name() == name)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Bool => "Bool",
            Self::Int => "Int",
            Self::Real => "Real",
            Self::String => "String",
        }
    }

    pub(crate) fn is_numeric(self) -> bool {
        matches!(self, Self::Int | Self::Real)
    }

    /// The sort that holds values of both, where integers count as reals.
    pub(crate) fn join(self, other: Self) -> Option<Self> {
        if self == other {
            Some(self)
        } else {
            (self.is_numeric() && other.is_numeric()).then_some(Self::Real)
        }
    }
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// A constant. Integers and reals are both numbers, so 2 and 2.0 are one value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Value {
    Bool(bool),
    Number(Number),
    String(Arc<str>),
}

impl Value {
    /// The narrowest sort that holds this value.
    pub(crate) fn sort(&self) -> Sort {
        match self {
            Self::Bool(_) => Sort::Bool,
            Self::Number(number) if number.is_integer() => Sort::Int,
            Self::Number(_) => Sort::Real,
            Self::String(_) => Sort::String,
        }
    }

    /// Reads `json` as a value of `sort`. A number may be written as a string, such as `"1/3"`.
    pub(crate) fn from_json(json: &Json, sort: Sort) -> Option<Self> {
        let value = match (json, sort) {
            (Json::Bool(truth), _) => Self::Bool(*truth),
            (Json::String(text), Sort::String) => Self::String(text.as_str().into()),
            _ => Self::Number(Number::from_json(json).ok()?),
        };
        (value.sort().join(sort) == Some(sort)).then_some(value)
    }

    pub(crate) fn to_json(&self) -> Json {
        match self {
            Self::Bool(truth) => Json::Bool(*truth),
            Self::Number(number) => number.to_json(),
            Self::String(text) => Json::String(text.to_string()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(truth) => truth.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::String(text) => write!(f, "{text:?}"),
        }
    }
}

impl Number {
    pub(crate) fn from_json(json: &Json) -> Result<Self, ParseNumberError> {
        match json {
            Json::Number(number) => number.as_str().parse(),
            Json::String(text) => text.parse(),
            _ => Err(ParseNumberError::Malformed),
        }
    }

    /// A JSON number where one is exact, and otherwise a string such as `"1/3"`.
    pub(crate) fn to_json(&self) -> Json {
        match self.decimal().and_then(|decimal| decimal.parse().ok()) {
            Some(number) => Json::Number(number),
            None => Json::String(self.to_string()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(json: &str, sort: Sort) -> Option<String> {
        Value::from_json(&serde_json::from_str(json).unwrap(), sort).map(|value| value.to_string())
    }

    #[test]
    fn json_is_read_by_the_sort_of_its_port() {
        assert_eq!(read("5.0", Sort::Int).as_deref(), Some("5"));
        assert_eq!(read("0.1", Sort::Real).as_deref(), Some("0.1"));
        assert_eq!(read(r#""1/3""#, Sort::Real).as_deref(), Some("1/3"));
        assert_eq!(read(r#""1/3""#, Sort::String).as_deref(), Some(r#""1/3""#));
        for (json, sort) in [
            ("0.5", Sort::Int),
            ("1", Sort::Bool),
            ("true", Sort::Int),
            ("1", Sort::String),
            ("null", Sort::Real),
            ("[1]", Sort::Int),
        ] {
            assert_eq!(read(json, sort), None, "{json} as {sort}");
        }
    }
}
