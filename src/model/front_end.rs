//! What a front end takes besides the text of a model, and what it gives.

use std::collections::BTreeMap;

use super::network::Network;
use crate::text::Diagnostic;

/// Values for a model's constants, as text, by `NAME` or `Machine.NAME`.
pub(crate) type Constants = BTreeMap<String, String>;

/// What a front end makes of a model's text.
pub(super) struct LoweredFile {
    pub(super) network: Network,
    /// What is legal, but probably not what the author meant.
    pub(super) warnings: Vec<Diagnostic>,
    /// Every name under which one of its constants can be given a value.
    pub(super) constant_names: Vec<String>,
}
