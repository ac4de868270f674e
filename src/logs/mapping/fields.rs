//! A line of a log as named fields: those that patterns capture, and those of its JSON or logfmt.

use std::borrow::Cow;
use std::cell::OnceCell;

use serde_json::value::RawValue;
use smallvec::SmallVec;

use crate::trace::json::object::{Object, scalar};

pub(super) type Pairs<'a> = SmallVec<[(&'a str, Cow<'a, str>); 6]>;

/// What patterns have taken from a line.
#[derive(Default)]
pub(super) struct Captures<'a> {
    pub(super) fields: Pairs<'a>,
    /// In the order of matching.
    pub(super) values: SmallVec<[Cow<'a, str>; 4]>,
}

#[allow(clippy::large_enum_variant, reason = "there is one at a time, and it needs no allocation")]
enum Structure<'a> {
    Json(Object<'a>),
    Pairs(Pairs<'a>),
}

/// One line, whose fields are looked up by name: first among those that a pattern has captured, and
/// then in its JSON or logfmt.
pub(super) struct Fields<'a> {
    pub(super) line: &'a str,
    captured: Pairs<'a>,
    /// The text that may hold more fields, as JSON or as logfmt. It is parsed only when a field is
    /// wanted that no pattern has captured.
    body: &'a str,
    structure: OnceCell<Structure<'a>>,
}

impl<'a> Fields<'a> {
    /// A line of which a pattern has `captured` these fields. Any others are in its message.
    pub(super) fn of_text(line: &'a str, captured: Pairs<'a>) -> Self {
        let body = captured.iter().find_map(|field| match field {
            ("message", Cow::Borrowed(text)) => Some(*text),
            _ => None,
        });
        Self { line, captured, body: body.unwrap_or(line), structure: OnceCell::new() }
    }

    pub(super) fn of_json(line: &'a str, object: Object<'a>) -> Self {
        Self { line, captured: Pairs::new(), body: "", structure: Structure::Json(object).into() }
    }

    fn structure(&self) -> &Structure<'a> {
        self.structure.get_or_init(|| {
            let json = self.body.starts_with('{').then(|| serde_json::from_str(self.body).ok());
            json.flatten().map_or_else(|| Structure::Pairs(logfmt(self.body)), Structure::Json)
        })
    }

    pub(super) fn get(&self, name: &str) -> Option<Cow<'a, str>> {
        find(&self.captured, name).or_else(|| match self.structure() {
            Structure::Json(object) => object.find(name).map(scalar),
            Structure::Pairs(pairs) => find(pairs, name),
        })
    }

    /// The first of these fields that the line has.
    pub(super) fn first_of(&self, names: &[String]) -> Option<Cow<'a, str>> {
        names.iter().find_map(|name| self.get(name))
    }

    /// The field as JSON, if the line is that.
    pub(super) fn json(&self, name: &str) -> Option<&'a RawValue> {
        match self.structure() {
            Structure::Json(object) => object.find(name),
            Structure::Pairs(_) => None,
        }
    }

    pub(super) fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.captured.iter().map(|(name, _)| *name).collect();
        match self.structure() {
            Structure::Json(object) => names.extend(object.keys()),
            Structure::Pairs(pairs) => names.extend(pairs.iter().map(|(name, _)| *name)),
        }
        names
    }
}

pub(super) fn find<'a>(pairs: &Pairs<'a>, name: &str) -> Option<Cow<'a, str>> {
    pairs.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.clone())
}

/// The `key=value` and `key="a value"` of `text`. Other words are passed over.
fn logfmt(text: &str) -> Pairs<'_> {
    let (mut pairs, mut rest) = (Pairs::new(), text);
    while let Some((before, after)) = rest.split_once('=') {
        let key = before.rsplit([' ', '\t']).next().unwrap_or_default();
        let length =
            quoted_length(after).or_else(|| after.find([' ', '\t'])).unwrap_or(after.len());
        let value;
        (value, rest) = after.split_at(length);
        pairs.push((key, unquoted(value)));
    }
    pairs
}

/// The length of the string in double quotes with which `text` starts.
fn quoted_length(text: &str) -> Option<usize> {
    let mut is_escaped = false;
    let closes = |byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    };
    let inside = text.strip_prefix('"')?;
    Some(inside.bytes().position(closes).map_or(text.len(), |end| end + 2))
}

fn unquoted(value: &str) -> Cow<'_, str> {
    match value.strip_prefix('"').and_then(|it| it.strip_suffix('"')) {
        Some(inside) if inside.contains('\\') => {
            serde_json::from_str::<String>(value).map_or(inside.into(), Cow::Owned)
        }
        inside => inside.unwrap_or(value).into(),
    }
}
