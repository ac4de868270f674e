//! The JSON files of a results folder, each of which says which format it has.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::write_atomically;
use crate::text::{Diagnostic, json_cause, read_file};

/// The version of manifests, of `result.json` and of `walk.json`. Format 1 had no walks.
pub(super) const FORMAT: u64 = 2;

pub(super) fn read_versioned<T: DeserializeOwned>(path: &Path) -> Result<T, Diagnostic> {
    #[derive(Deserialize)]
    struct Versioned {
        format: u64,
    }
    let text = read_file(path)?;
    let damaged = |error: serde_json::Error| {
        Diagnostic::new(json_cause(&error)).on_line(error.line()).in_file(path)
    };
    match serde_json::from_str::<Versioned>(&text).map_err(damaged)?.format {
        1..=FORMAT => serde_json::from_str(&text).map_err(damaged),
        other => {
            let cause =
                format!("it has format {other}, but this tioco reads formats up to {FORMAT}");
            Err(Diagnostic::new(cause).in_file(path))
        }
    }
}

pub(super) fn write_json(path: &Path, value: &impl Serialize) -> Result<(), Diagnostic> {
    let text = serde_json::to_string_pretty(value).map_err(Diagnostic::new)?;
    write_atomically(path, &(text + "\n"))
}

/// The present instant, in a form that sorts.
pub(super) fn now() -> String {
    format!("{:.3}", jiff::Timestamp::now())
}
