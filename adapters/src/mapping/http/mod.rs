//! The HTTP/1.1 codec: templates and patterns for requests and responses.

mod declared;
mod extra_parts;
mod pattern;
mod reverse;
mod template;
#[cfg(test)]
mod tests;

pub(super) use pattern::{HttpPattern, HttpPatternError};
pub(super) use template::{HttpRenderError, HttpTemplate, HttpTemplateError};
