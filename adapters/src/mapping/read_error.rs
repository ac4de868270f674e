//! The errors of reading a mapping, each with the key or the entry that it is about.

use serde_json::Value;

use super::binary::LayoutError;
use super::http::{HttpPatternError, HttpTemplateError};
use super::read_framing::FramingError;
use super::rule::RuleError;
use super::template::{PositionError, RenderError};
use super::text_pattern::TextPatternError;
use super::text_template::TextTemplateError;
use super::toml_values::FormError;

/// Why a mapping is refused.
#[derive(Debug, thiserror::Error)]
pub(super) enum MappingError {
    #[error("{key}: {cause}")]
    InKey { key: String, cause: Box<Self> },
    /// The entries of a list are numbered from 1.
    #[error("{key}, entry {number}: {cause}")]
    InEntry { key: String, number: usize, cause: Box<Self> },
    #[error("`receive` is a list, since its order counts: receive = [{{ port = …, match = … }}]")]
    ReceiveIsTable,
    #[error(r#"a field is a string, such as "10" in hex or "u8 16", not {0}"#)]
    FieldNotText(Value),
    #[error("it needs at least one line")]
    NoLines,
    #[error("`request` needs at least one line")]
    NoRequest,
    #[error("give one of `json`, `binary` and `http`")]
    TemplateCodec,
    #[error("give one of `regex`, with its `types`, `json`, `binary` and `http`")]
    PatternCodec,
    #[error("{0:?} holds a line break; write several lines as a list")]
    LineBreak(String),
    #[error(r#"a pattern for the body must follow {{len}}, as in ["${{len}}", "{{text}}"]"#)]
    NoBody,
    #[error("the keys of JSON have no order, so give each capture its position, as in {{0:int}}")]
    UnorderedCaptures,
    #[error("{port} has {arity} value(s) here, but {earlier} above")]
    Arity { port: String, arity: usize, earlier: usize },
    #[error(transparent)]
    Form(#[from] FormError),
    #[error(transparent)]
    Framing(#[from] FramingError),
    #[error(transparent)]
    Rule(#[from] RuleError),
    #[error(transparent)]
    Positions(#[from] PositionError),
    /// A template's own text would be refused with any values.
    #[error(transparent)]
    Unsendable(#[from] RenderError),
    #[error(transparent)]
    TextTemplate(#[from] TextTemplateError),
    #[error(transparent)]
    TextPattern(#[from] TextPatternError),
    #[error(transparent)]
    Binary(#[from] LayoutError),
    #[error(transparent)]
    HttpTemplate(#[from] HttpTemplateError),
    #[error(transparent)]
    HttpPattern(#[from] HttpPatternError),
}

/// For `map_err`: says that an error is about `key`.
pub(super) fn about<E: Into<MappingError>>(key: &str) -> impl Fn(E) -> MappingError {
    move |cause| MappingError::InKey { key: key.into(), cause: Box::new(cause.into()) }
}

/// For `map_err`: says that an error is about one entry of the list under `key`.
pub(super) fn about_entry<E: Into<MappingError>>(
    key: &str,
    number: usize,
) -> impl Fn(E) -> MappingError {
    move |cause| MappingError::InEntry { key: key.into(), number, cause: Box::new(cause.into()) }
}
