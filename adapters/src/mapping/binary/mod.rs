//! The binary codec: a frame as a list of fields, such as `["40 02", "u16 {0}"]`.
//!
//! Templates and patterns share the syntax of fields. They differ only in their placeholders.

mod field;
mod pattern;
mod template;
#[cfg(test)]
mod tests;

pub(super) use field::LayoutError;
pub(super) use pattern::{BinaryPattern, BinaryPatterns};
pub(super) use template::{BinaryRenderError, BinaryTemplate};
