//! Renders a request or a response. No value can add a header, a path segment or a second message.

use http::{Method, StatusCode};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Map, Value};

use super::declared::{DeclaredHttp, HttpKeysError};
use crate::mapping::json_template::JsonTemplate;
use crate::mapping::text_template::{
    Part, TextTemplateError, TextValueError, compile, literals, render_verbatim,
};
use crate::mapping::toml_values::{FormError, json_source, scalar};

/// All but the unreserved characters of RFC 3986.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Why `{ http = … }` is no template.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum HttpTemplateError {
    #[error(transparent)]
    Keys(#[from] HttpKeysError),
    #[error(transparent)]
    Form(#[from] FormError),
    #[error(transparent)]
    Text(#[from] TextTemplateError),
    /// Its fixed text would be refused with any values.
    #[error(transparent)]
    Unsendable(#[from] HttpRenderError),
    #[error("a request needs a `path`, and a response a `status`")]
    NoStartLine,
    #[error("leave Content-Length out: it is computed")]
    ContentLength,
    #[error(r#"the only Transfer-Encoding is "chunked""#)]
    TransferEncoding,
    #[error("a `path` starts with `/`")]
    RelativePath,
    #[error("{0:?} needs percent-encoding in a path, as in %20")]
    UnencodedPath(String),
}

/// Why a template and its values make no valid HTTP message.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum HttpRenderError {
    #[error(transparent)]
    Value(#[from] TextValueError),
    #[error("{0:?} is no HTTP method")]
    Method(String),
    #[error("{0:?} is no status from 100 to 999")]
    Status(String),
    #[error("a response with status {0} can have no body")]
    BodyNotAllowed(StatusCode),
    #[error("{value:?} holds a control character, so it cannot go in {header}")]
    ControlCharacter { header: String, value: String },
    #[error("{0:?} would not stay one segment of the path")]
    NotOneSegment(String),
}

type Text = Vec<Part>;
pub(super) type Pairs = Vec<(String, Text)>;

/// An HTTP request or response with placeholders. Rendering adds `Host`, `Content-Type` and
/// `Content-Length` where they are needed and the template has none.
#[derive(Debug)]
pub(in crate::mapping) struct HttpTemplate {
    pub(super) start: Start,
    pub(super) headers: Pairs,
    pub(super) body: Body,
    is_chunked: bool,
}

#[derive(Debug)]
pub(super) enum Start {
    Request { method: Text, path: Text, query: Pairs },
    Response { status: Text },
}

#[derive(Debug)]
pub(super) enum Body {
    None,
    Text(Text),
    Json(JsonTemplate),
    Form(Pairs),
}

impl HttpTemplate {
    pub fn compile(source: Value, positions: &mut Vec<usize>) -> Result<Self, HttpTemplateError> {
        let DeclaredHttp { method, path, query, status, headers, body, json, form } =
            DeclaredHttp::read(source)?;
        let start = match (status, path) {
            (Some(status), _) => Start::Response { status: text(&status, positions)? },
            (None, Some(path)) => Start::Request {
                method: text(&method.unwrap_or("GET".into()), positions)?,
                path: text(&path, positions)?,
                query: pairs(&query, positions)?,
            },
            (None, None) => {
                return Err(HttpTemplateError::NoStartLine);
            }
        };
        let body = match (body, json, form) {
            (Some(body), ..) => Body::Text(text(&body, positions)?),
            (_, Some(json), _) => {
                Body::Json(JsonTemplate::compile(&json_source(json)?, positions)?)
            }
            (_, _, Some(form)) => Body::Form(pairs(&form, positions)?),
            _ => Body::None,
        };
        let headers = pairs(&headers, positions)?;
        let is_chunked =
            headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("transfer-encoding"));
        let template = Self { start, headers, body, is_chunked };
        template.check().map(|()| template)
    }

    /// Refuses now whatever would be refused with any values.
    fn check(&self) -> Result<(), HttpTemplateError> {
        fn constant(parts: &[Part]) -> Option<String> {
            (literals(parts).count() == parts.len()).then(|| literals(parts).collect())
        }
        for (name, value) in &self.headers {
            literals(value).try_for_each(|text| check_header(name, text))?;
            match name.to_ascii_lowercase().as_str() {
                "content-length" => return Err(HttpTemplateError::ContentLength),
                "transfer-encoding" if constant(value).as_deref() != Some("chunked") => {
                    return Err(HttpTemplateError::TransferEncoding);
                }
                _ => {}
            }
        }
        match &self.start {
            Start::Response { status } => {
                Ok(constant(status).map_or(Ok(()), |it| status_code(&it).map(drop))?)
            }
            Start::Request { method, path, .. } => {
                constant(method).map_or(Ok(()), |it| check_method(&it))?;
                if !matches!(path.first(), Some(Part::Literal(it)) if it.starts_with(['/', '*']) || it.contains("://"))
                {
                    return Err(HttpTemplateError::RelativePath);
                }
                match literals(path).find(|it| !it.bytes().all(|byte| byte.is_ascii_graphic())) {
                    Some(text) => Err(HttpTemplateError::UnencodedPath(text.into())),
                    None => Ok(()),
                }
            }
        }
    }

    pub fn has_header(&self, name: &str) -> bool {
        self.headers.iter().any(|(own, _)| own.eq_ignore_ascii_case(name))
    }

    pub fn parts(&self) -> Vec<&Part> {
        fn of(pairs: &Pairs) -> Vec<&Part> {
            pairs.iter().flat_map(|(_, text)| text).collect()
        }
        let start = match &self.start {
            Start::Request { method, path, query } => {
                method.iter().chain(path).chain(of(query)).collect()
            }
            Start::Response { status } => status.iter().collect(),
        };
        let body = match &self.body {
            Body::None => Vec::new(),
            Body::Text(text) => text.iter().collect(),
            Body::Json(json) => json.parts(),
            Body::Form(form) => of(form),
        };
        [start, of(&self.headers), body].concat()
    }

    /// `host` is the default for the `Host` header of a request.
    pub fn render(&self, args: &[Value], host: &str) -> Result<String, HttpRenderError> {
        let (mut body, content_type) = match &self.body {
            Body::None => (String::new(), None),
            Body::Text(text) => (render_verbatim(text, args)?, Some("text/plain; charset=utf-8")),
            Body::Json(json) => (json.render(args)?.to_string(), Some("application/json")),
            Body::Form(form) => {
                (encoded_pairs(form, args)?, Some("application/x-www-form-urlencoded"))
            }
        };
        let mut headers = Vec::new();
        let (start_line, needs_length) = match &self.start {
            Start::Request { method, path, query } => {
                let method = render_verbatim(method, args)?;
                check_method(&method)?;
                headers.push(("Host", host.to_owned()));
                let usually_has_body = ["POST", "PUT", "PATCH"].contains(&method.as_str());
                let line = format!("{method} {} HTTP/1.1", target(path, query, args)?);
                (line, usually_has_body || content_type.is_some())
            }
            Start::Response { status } => {
                let status = status_code(&render_verbatim(status, args)?)?;
                let may_have_body = !matches!(status.as_u16(), ..200 | 204 | 304);
                if !may_have_body && (content_type.is_some() || self.is_chunked) {
                    return Err(HttpRenderError::BodyNotAllowed(status));
                }
                let reason = status.canonical_reason().unwrap_or_default();
                (format!("HTTP/1.1 {} {reason}", status.as_str()), may_have_body)
            }
        };
        headers.extend(content_type.map(|it| ("Content-Type", it.to_owned())));
        if self.is_chunked {
            let chunk = (!body.is_empty()).then(|| format!("{:x}\r\n{body}\r\n", body.len()));
            body = chunk.unwrap_or_default() + "0\r\n\r\n";
        } else if needs_length {
            headers.push(("Content-Length", body.len().to_string()));
        }
        headers.retain(|(usual, _)| !self.has_header(usual));
        for (name, value) in &self.headers {
            headers.push((name, render_verbatim(value, args)?));
        }
        let mut message = start_line + "\r\n";
        for (name, value) in headers {
            check_header(name, &value)?;
            message += &format!("{name}: {value}\r\n");
        }
        Ok(message + "\r\n" + &body)
    }
}

fn text(source: &Value, positions: &mut Vec<usize>) -> Result<Text, HttpTemplateError> {
    Ok(compile(&scalar(source)?, positions)?)
}

fn pairs(
    source: &Map<String, Value>,
    positions: &mut Vec<usize>,
) -> Result<Pairs, HttpTemplateError> {
    source.iter().map(|(name, value)| Ok((name.clone(), text(value, positions)?))).collect()
}

fn check_header(name: &str, value: &str) -> Result<(), HttpRenderError> {
    match value.contains(char::is_control) {
        true => Err(HttpRenderError::ControlCharacter { header: name.into(), value: value.into() }),
        false => Ok(()),
    }
}

fn check_method(method: &str) -> Result<(), HttpRenderError> {
    Method::try_from(method).map(drop).map_err(|_| HttpRenderError::Method(method.into()))
}

fn status_code(status: &str) -> Result<StatusCode, HttpRenderError> {
    status.parse().map_err(|_| HttpRenderError::Status(status.into()))
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED).to_string()
}

fn encoded_pairs(pairs: &Pairs, args: &[Value]) -> Result<String, HttpRenderError> {
    let pair = |(name, value): &(String, Text)| {
        Ok(format!("{}={}", escaped(name), escaped(&render_verbatim(value, args)?)))
    };
    Ok(pairs.iter().map(pair).collect::<Result<Vec<_>, HttpRenderError>>()?.join("&"))
}

fn target(path: &[Part], query: &Pairs, args: &[Value]) -> Result<String, HttpRenderError> {
    let mut target = String::new();
    for part in path {
        let text = render_verbatim(std::slice::from_ref(part), args)?;
        let is_dots = text.bytes().all(|byte| byte == b'.') && !target.contains('?');
        match part {
            Part::Literal(_) => target += &text,
            // Servers resolve `.` and `..` even when those are percent-encoded, and merge slashes.
            Part::Value(..) if is_dots => return Err(HttpRenderError::NotOneSegment(text)),
            Part::Value(..) => target += &escaped(&text),
        }
    }
    if !query.is_empty() {
        target.push(if target.contains('?') { '&' } else { '?' });
        target += &encoded_pairs(query, args)?;
    }
    Ok(target)
}
