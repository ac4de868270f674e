//! TOML values that know where they stand, so that every mistake gets a caret.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value as Json;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::logic::Number;
use crate::text::{Diagnostic, composed, parse_duration, suggestion};

pub(super) type Read<T> = Result<T, Diagnostic>;

/// The text of a scenario file. It is shared, so that any value can quote it in an error.
#[derive(Debug)]
pub(super) struct Document {
    pub(super) path: PathBuf,
    pub(super) text: String,
}

impl Document {
    pub(super) fn parse(self: &Arc<Self>) -> Read<Spanned<DeValue<'_>>> {
        match DeTable::parse(&self.text) {
            Ok(table) => Ok(Spanned::new(0..0, DeValue::Table(table.into_inner()))),
            Err(error) => Err(self.place(error.span().unwrap_or_default()).error(error.message())),
        }
    }

    fn place(self: &Arc<Self>, span: Range<usize>) -> FileSpan {
        FileSpan { document: self.clone(), span }
    }

    /// What the paths in the file are relative to.
    pub(super) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }
}

/// A piece of the file, kept for mistakes that show only later.
#[derive(Clone, Debug)]
pub(super) struct FileSpan {
    document: Arc<Document>,
    span: Range<usize>,
}

impl FileSpan {
    pub(super) fn error(&self, cause: impl Display) -> Diagnostic {
        let error = Diagnostic::new(cause).in_file(&self.document.path);
        // The file as a whole has no line to point at.
        if self.span == (0..0) { error } else { error.at(&self.document.text, self.span.clone()) }
    }

    /// The first occurrence of `part` within this span, or the whole span if it has none, as when
    /// the file writes `part` with escapes.
    pub(super) fn narrowed_to(&self, part: &str) -> Self {
        let found = self.document.text.get(self.span.clone()).and_then(|text| text.find(part));
        let start = found.map(|offset| self.span.start + offset);
        self.document.place(start.map_or(self.span.clone(), |start| start..start + part.len()))
    }
}

/// A TOML value with its key and its place. The items of a list have the list's key.
///
/// Each reader, such as [`Item::string`] or [`Item::duration`], returns the value in that form, or
/// an error that points at it. Call [`Item::allow`] on a table first, so that a misspelt key is
/// refused and not ignored.
#[derive(Clone)]
pub(super) struct Item<'a> {
    pub(super) key: &'a str,
    key_span: Range<usize>,
    value: &'a Spanned<DeValue<'a>>,
    document: &'a Arc<Document>,
}

impl<'a> Item<'a> {
    pub(super) fn root(document: &'a Arc<Document>, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { key: "", key_span: 0..0, value, document }
    }

    pub(super) fn place(&self) -> FileSpan {
        self.document.place(self.value.span())
    }

    pub(super) fn key_place(&self) -> FileSpan {
        self.document.place(self.key_span.clone())
    }

    pub(super) fn error(&self, cause: impl Display) -> Diagnostic {
        self.place().error(cause)
    }

    /// An `error` that has no place of its own, with a caret under this item.
    pub(super) fn quoting(&self, error: &Diagnostic) -> Diagnostic {
        let text = error.to_string();
        let mut lines = text.lines().map(|line| line.strip_prefix("  ").unwrap_or(line));
        let error = self.error(lines.next().unwrap_or_default());
        lines.fold(error, Diagnostic::note)
    }

    pub(super) fn must_be(&self, what: &str) -> Diagnostic {
        self.error(format!("`{}` must be {what}", self.key))
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub(super) fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub(super) fn entries(&self) -> Read<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.must_be("a table"))?;
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| Self {
            key: key.get_ref(),
            key_span: key.span(),
            value,
            document: self.document,
        };
        Ok(table.iter().map(entry).collect())
    }

    /// Requires a table with no keys but `known`.
    pub(super) fn allow(&self, known: &[&str]) -> Read<()> {
        match self.entries()?.iter().find(|entry| !known.contains(&entry.key)) {
            None => Ok(()),
            Some(entry) => Err(entry.unknown_key(known)),
        }
    }

    pub(super) fn unknown_key(&self, known: &[&str]) -> Diagnostic {
        let nearest = suggestion(self.key, known.iter().copied());
        let error = self.key_place().error(format!("unknown key `{}`{nearest}", self.key));
        if nearest.is_empty() {
            error.note(format!("the keys here are {}", known.join(", ")))
        } else {
            error
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<Self> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    /// Reads the value under `key` with `read`, if this table has that key.
    pub(super) fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self) -> Read<T>,
    ) -> Read<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    pub(super) fn required(&self, key: &str) -> Read<Self> {
        self.get(key).ok_or_else(|| self.error(format!("this `{}` needs `{key}`", self.key)))
    }

    /// The entry whose key is among `keys`, which exclude each other.
    pub(super) fn one_of(&self, keys: &[&str]) -> Read<Self> {
        let mut found = self.entries()?.into_iter().filter(|entry| keys.contains(&entry.key));
        let needs = format!("a `{}` needs exactly one of `{}`", self.key, keys.join("`, `"));
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only),
            (_, Some(second)) => Err(second.key_place().error(needs)),
            (None, _) => Err(self.error(needs)),
        }
    }

    /// The items of a list. A single item needs no brackets.
    pub(super) fn list(&self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(items) => items.iter().map(|value| Self { value, ..self.clone() }).collect(),
            None => vec![self.clone()],
        }
    }

    pub(super) fn list_at(&self, key: &str) -> Vec<Self> {
        self.get(key).map_or_else(Vec::new, |item| item.list())
    }

    pub(super) fn string(&self) -> Read<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.must_be("a string, in quotes"))
    }

    pub(super) fn name(&self) -> Read<String> {
        let name = self.string()?.trim();
        if name.is_empty() { Err(self.must_be("a name, not empty")) } else { Ok(name.to_owned()) }
    }

    /// A list of names, which may also be one string with commas, as on the command line. Each
    /// comes in Unicode's normal form C, as the names of a model do.
    pub(super) fn names(&self) -> Read<Vec<(String, FileSpan)>> {
        let mut names = Vec::new();
        for item in self.list() {
            let parts = item.string()?.split(',').map(str::trim).filter(|it| !it.is_empty());
            names.extend(parts.map(|name| (composed(name).into(), item.place().narrowed_to(name))));
        }
        Ok(names)
    }

    pub(super) fn path(&self) -> Read<PathBuf> {
        Ok(self.document.folder().join(self.string()?))
    }

    pub(super) fn boolean(&self) -> Read<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.must_be("true or false"))
    }

    /// A string, a number or a Boolean, as text. A float keeps the digits that were written.
    pub(super) fn scalar(&self) -> Read<String> {
        Ok(match self.value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Boolean(truth) => truth.to_string(),
            DeValue::Float(float) => float.as_str().trim_start_matches('+').to_owned(),
            DeValue::Integer(integer) => i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| integer.to_string(), |it| it.to_string()),
            _ => return Err(self.must_be("a string, a number or a Boolean")),
        })
    }

    /// Reads a scalar with `parse`, or says `what` it must be.
    pub(super) fn parsed<T>(&self, what: &str, parse: impl FnOnce(&str) -> Option<T>) -> Read<T> {
        self.scalar().ok().and_then(|text| parse(&text)).ok_or_else(|| self.must_be(what))
    }

    pub(super) fn whole(&self, least: u32) -> Read<u32> {
        let what = format!("a whole number from {least}");
        self.parsed(&what, |text| text.parse().ok().filter(|it| *it >= least))
    }

    pub(super) fn units(&self) -> Read<Number> {
        let what = r#"model units above zero, such as 5, 0.5 or "1/3""#;
        self.parsed(what, |text| text.parse().ok().filter(Number::is_positive))
    }

    pub(super) fn duration(&self) -> Read<Duration> {
        let what = r#"a duration above zero, such as "1s" or "100ms""#;
        self.parsed(what, |text| parse_duration(text).ok().filter(|it| !it.is_zero()))
    }

    pub(super) fn json(&self) -> Read<Json> {
        Ok(match self.value.get_ref() {
            DeValue::String(text) => text.as_ref().into(),
            DeValue::Boolean(truth) => (*truth).into(),
            DeValue::Datetime(date) => date.to_string().into(),
            DeValue::Integer(_) | DeValue::Float(_) => {
                Json::Number(self.parsed("a finite number", |text| text.parse().ok())?)
            }
            DeValue::Array(_) => self.list().iter().map(Self::json).collect::<Read<_>>()?,
            DeValue::Table(_) => {
                let entry = |entry: &Self| Ok((entry.key.to_owned(), entry.json()?));
                Json::Object(self.entries()?.iter().map(entry).collect::<Read<_>>()?)
            }
        })
    }
}
