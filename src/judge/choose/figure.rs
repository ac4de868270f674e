//! How much of one coverage criterion a walk has met.

use serde::{Deserialize, Serialize};

/// How much of one coverage criterion a walk has met.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CoverageFigure {
    /// The criterion: `transitions`, `boundaries`, `pairs` or `assignments`.
    pub name: String,
    /// How many of its objectives have surely been met.
    pub covered: usize,
    /// How many are proved to be impossible in the model.
    pub unreachable: usize,
    /// How many objectives it has, with the unreachable ones.
    pub total: usize,
    /// The first of the unreachable ones, by name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unreachable_names: Vec<String>,
    /// The first of those that are neither covered nor unreachable.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missed_names: Vec<String>,
}
