//! Matches a request or a response. What a pattern leaves out may be anything.

use percent_encoding::percent_decode_str;
use serde::Deserialize;
use serde_json::{Map, Value};

use super::declared::{DeclaredHttp, HttpKeysError};
use super::extra_parts::Extras;
use crate::framing::Head;
use crate::mapping::capture_type::CaptureType;
use crate::mapping::frame_views::Subject;
use crate::mapping::json_pattern::JsonPattern;
use crate::mapping::text_pattern::{Positions, TextPattern, TextPatternError};
use crate::mapping::toml_values::{FormError, json_source, scalar, table};

/// Why `{ http = … }` is no pattern.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum HttpPatternError {
    #[error(transparent)]
    Keys(#[from] HttpKeysError),
    #[error(transparent)]
    Form(#[from] FormError),
    #[error(transparent)]
    Text(#[from] TextPatternError),
    #[error("keys have no order, so give each capture its position, as in {{0:int}}")]
    UnorderedCaptures,
    #[error(r#"{0} is no status, such as 200, "5xx" or "{{int}}""#)]
    Status(Value),
}

/// Matches an HTTP message if each part that it names matches. Captures come in the order of
/// `texts`, and then those of `json`.
#[derive(Clone, Debug)]
pub(in crate::mapping) struct HttpPattern {
    pub(super) texts: Vec<(Place, TextPattern)>,
    pub(super) json: Option<JsonPattern>,
    /// Set if the pattern is a reversed template, which must match only messages that mean the same
    /// as the template's own.
    pub(super) extras: Option<Extras>,
    /// Whether it names a status from 100 to 199.
    pub is_for_interim: bool,
}

/// The part of a message that a text pattern looks at.
#[derive(Clone, Debug)]
pub(super) enum Place {
    Method,
    /// The target up to any `?`.
    Path,
    /// The whole target, for a `path` that has a `?` itself.
    Target,
    Query(String),
    Status,
    Header(String),
    Form(String),
    Body,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a string, or { regex = … }")]
struct RegexTable {
    regex: String,
    #[serde(default)]
    types: Vec<String>,
}

impl HttpPattern {
    pub fn compile(source: Value, positions: &mut Positions) -> Result<Self, HttpPatternError> {
        let DeclaredHttp { method, path, query, status, headers, body, json, form } =
            DeclaredHttp::read(source)?;
        let status = status.map(checked_status).transpose()?;
        let is_for_interim =
            status.as_ref().and_then(Value::as_str).is_some_and(|it| it.starts_with('1'));
        let has_query = path.as_ref().and_then(Value::as_str).is_some_and(|it| it.contains('?'));
        let named = |place: fn(String) -> Place, members: Map<String, Value>| {
            members.into_iter().map(move |(name, source)| (place(name), source))
        };
        let sources = (method.map(|it| (Place::Method, it)).into_iter())
            .chain(path.map(|it| (if has_query { Place::Target } else { Place::Path }, it)))
            .chain(named(Place::Query, query))
            .chain(status.map(|it| (Place::Status, it)))
            .chain(named(Place::Header, headers))
            .chain(named(Place::Form, form.unwrap_or_default()))
            .chain(body.map(|it| (Place::Body, it)));
        let texts = sources.map(|(place, source)| Ok((place, text(source, positions)?)));
        let texts = texts.collect::<Result<Vec<_>, HttpPatternError>>()?;
        let json = json.map(json_source).transpose()?;
        let json = json.map(|it| JsonPattern::compile(&it, positions)).transpose()?;
        let are_in_one_text = texts.iter().any(|(_, text)| text.kinds.len() == positions.len());
        if positions.len() > 1 && positions.contains(&None) && !are_in_one_text {
            return Err(HttpPatternError::UnorderedCaptures);
        }
        Ok(Self { texts, json, extras: None, is_for_interim })
    }

    pub fn kinds(&self) -> Vec<CaptureType> {
        let of_texts = self.texts.iter().flat_map(|(_, text)| text.kinds.clone());
        of_texts.chain(self.json.iter().flat_map(JsonPattern::kinds)).collect()
    }

    pub fn capture(&self, subject: &Subject, values: &mut Vec<Value>) -> Option<()> {
        let (head, body) = (subject.head()?, subject.is_utf8().then_some(&*subject.text));
        if self.extras.as_ref().is_some_and(|it| !it.allow(head, &subject.text)) {
            return None;
        }
        for (place, pattern) in &self.texts {
            let first = values.len();
            // A header or a parameter may be repeated, and any one of them may match.
            let mut texts = place.texts(head, body)?;
            // A template adds no line ending to a body, so the whole of that comes first.
            if self.extras.is_some() && matches!(place, Place::Body) {
                texts.reverse();
            }
            texts.iter().find_map(|text| {
                values.truncate(first);
                pattern.capture(text, values)
            })?;
            if matches!(place, Place::Path | Place::Target) {
                for value in &mut values[first..] {
                    if let Value::String(text) = value {
                        *text = decoded(text)?;
                    }
                }
            }
        }
        let Some(json) = &self.json else { return Some(()) };
        json.capture(body.and(subject.json())?, values)
    }
}

impl Place {
    /// The texts at this place, of which one must match; `None` if the message has no such place. A
    /// body that ends in a line ending is offered both without and with it.
    fn texts(&self, head: &Head, body: Option<&str>) -> Option<Vec<String>> {
        let target = || head.request.map(|(_, target)| target);
        Some(match self {
            Self::Method => vec![head.request?.0.to_owned()],
            Self::Path => vec![target()?.split('?').next()?.to_owned()],
            Self::Target => vec![target()?.to_owned()],
            Self::Query(name) => parameters(target()?.split_once('?')?.1, name),
            Self::Status => vec![head.status?.to_string()],
            Self::Header(name) => {
                head.values(name).filter_map(|it| String::from_utf8(it.to_vec()).ok()).collect()
            }
            Self::Form(name) => parameters(body?, name),
            Self::Body => {
                let line = body?.strip_suffix('\n').map(|it| it.strip_suffix('\r').unwrap_or(it));
                line.into_iter().chain(body).map(str::to_owned).collect()
            }
        })
    }
}

fn decoded(text: &str) -> Option<String> {
    percent_decode_str(text).decode_utf8().ok().map(Into::into)
}

/// The values of `name` in a query or a form.
fn parameters(pairs: &str, name: &str) -> Vec<String> {
    let value = |pair: &str| {
        let pair = pair.replace('+', " ");
        let (key, value) = pair.split_once('=').unwrap_or((&pair, ""));
        (decoded(key)? == name).then(|| decoded(value))?
    };
    pairs.split('&').filter_map(value).collect()
}

/// Makes a pattern of `"5xx"`, and refuses a constant that no status could be.
fn checked_status(source: Value) -> Result<Value, HttpPatternError> {
    let Ok(text) = scalar(&source) else { return Ok(source) };
    match text.as_bytes() {
        [class @ b'1'..=b'9', b'x', b'x'] => Ok(format!("{}{{_}}", char::from(*class)).into()),
        _ if text.contains('{') || text.parse::<http::StatusCode>().is_ok() => Ok(text.into()),
        _ => Err(HttpPatternError::Status(source)),
    }
}

fn text(source: Value, positions: &mut Positions) -> Result<TextPattern, HttpPatternError> {
    match scalar(&source) {
        Ok(text) => Ok(TextPattern::compile(&text, positions)?),
        Err(_) => {
            let RegexTable { regex, types } = table(source)?;
            Ok(TextPattern::regex(&regex, &types, positions)?)
        }
    }
}
