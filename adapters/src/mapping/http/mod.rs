//! The HTTP/1.1 codec: templates and patterns for requests and responses.
//!
//! `declared` reads the keys, which `template` renders and `pattern` matches. For packet captures,
//! `reverse` turns a template into a pattern, restricted by `extra_parts`. Where a message ends is
//! the framer's business.

mod declared;
mod extra_parts;
mod pattern;
mod reverse;
mod template;
#[cfg(test)]
mod tests;

pub(super) use pattern::{HttpPattern, HttpPatternError};
pub(super) use template::{HttpRenderError, HttpTemplate, HttpTemplateError};
