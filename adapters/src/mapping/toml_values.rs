//! Helpers for reading the values in a mapping, which have several forms each.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::json;

/// A list, where a single entry may stand without brackets.
pub(super) fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items,
        single => vec![single],
    }
}

pub(super) fn table<T: DeserializeOwned>(value: Value) -> Result<T, String> {
    serde_json::from_value(value).map_err(|error| error.to_string())
}

/// A string, or a number or a Boolean as text.
pub(super) fn scalar(value: &Value) -> Result<String, String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err(format!("{value} is not a string or a number")),
    }
}

/// JSON is given as a TOML value, or as text, which can also hold `null`.
pub(super) fn json_source(value: Value) -> Result<Value, String> {
    match value {
        Value::String(text) => json::parse(&text).map_err(|error| format!("`json`: {error}")),
        value => Ok(value),
    }
}
