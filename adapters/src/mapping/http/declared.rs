//! The keys of `{ http = … }`, which templates and patterns share.

use serde::Deserialize;
use serde_json::{Map, Value};

use crate::mapping::toml_values::{FormError, scalar, table};

/// Why the keys of `{ http = … }` describe no message.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum HttpKeysError {
    #[error(transparent)]
    Form(#[from] FormError),
    #[error("give the status alone, as in http = {0}")]
    StatusWithReason(String),
    #[error(r#"`{0}` is neither like "GET /path", nor a status"#)]
    ShortForm(String),
    #[error("`status` is for a response, and `method`, `path` and `query` for a request")]
    RequestAndResponse,
    #[error("give only one of `body`, `json` and `form`")]
    SeveralBodies,
    #[error("{0:?} cannot be the name of a header")]
    HeaderName(String),
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = r#""GET /path", a status, or a table"#)]
pub(super) struct DeclaredHttp {
    pub method: Option<Value>,
    pub path: Option<Value>,
    pub query: Map<String, Value>,
    pub status: Option<Value>,
    pub headers: Map<String, Value>,
    pub body: Option<Value>,
    pub json: Option<Value>,
    pub form: Option<Map<String, Value>>,
}

impl DeclaredHttp {
    /// `"GET /path"` and a bare status are short for a table with no other keys.
    pub fn read(source: Value) -> Result<Self, HttpKeysError> {
        let declared: Self = match scalar(&source) {
            Ok(text) => match text.split_once(' ') {
                Some((method, _)) if method.parse::<u16>().is_ok() => {
                    return Err(HttpKeysError::StatusWithReason(method.into()));
                }
                Some((method, path)) => {
                    Self { method: Some(method.into()), path: Some(path.into()), ..Self::default() }
                }
                None if text.starts_with(|it: char| it.is_ascii_digit() || it == '{') => {
                    Self { status: Some(text.into()), ..Self::default() }
                }
                None => {
                    return Err(HttpKeysError::ShortForm(text));
                }
            },
            Err(_) => table(source)?,
        };
        if declared.status.is_some() && declared.is_request() {
            return Err(HttpKeysError::RequestAndResponse);
        }
        let bodies = [declared.body.is_some(), declared.json.is_some(), declared.form.is_some()];
        if bodies.into_iter().filter(|is_given| *is_given).count() > 1 {
            return Err(HttpKeysError::SeveralBodies);
        }
        match declared.headers.keys().find(|name| http::HeaderName::try_from(*name).is_err()) {
            Some(name) => Err(HttpKeysError::HeaderName(name.clone())),
            None => Ok(declared),
        }
    }

    pub fn is_request(&self) -> bool {
        self.method.is_some() || self.path.is_some() || !self.query.is_empty()
    }
}
