//! Helpers for reading the values in a mapping, which have several forms each.

use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::json;

/// Why a value has none of the forms that its key takes.
#[derive(Debug, thiserror::Error)]
pub(super) enum FormError {
    #[error(transparent)]
    Table(serde_json::Error),
    #[error("{0} is not a string or a number")]
    NotScalar(Value),
    #[error("`json`: {0}")]
    Json(serde_json::Error),
}

/// A list, where a single entry may stand without brackets.
pub(super) fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items,
        single => vec![single],
    }
}

pub(super) fn table<T: DeserializeOwned>(value: Value) -> Result<T, FormError> {
    serde_json::from_value(value).map_err(FormError::Table)
}

/// A string, or a number or a Boolean as text.
pub(super) fn scalar(value: &Value) -> Result<String, FormError> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Number(_) | Value::Bool(_) => Ok(value.to_string()),
        _ => Err(FormError::NotScalar(value.clone())),
    }
}

/// JSON is given as a TOML value, or as text, which can also hold `null`.
pub(super) fn json_source(value: Value) -> Result<Value, FormError> {
    match value {
        Value::String(text) => json::parse(&text).map_err(FormError::Json),
        value => Ok(value),
    }
}
