//! The text of an XML file, and pieces of it as UPPAAL's language sees them.

use std::fmt::Display;
use std::ops::Range;

use crate::text::Diagnostic;

pub(super) type Parsed<T> = Result<T, Diagnostic>;
/// Bytes of the file. Errors point at the file as it is, with its `&lt;` and `&amp;`.
pub(super) type Extent = Range<usize>;

/// How many characters of the model are quoted in a message.
const MAX_QUOTED: usize = 80;

/// The text of a file, which every [`Extent`] refers to.
pub(super) struct Source<'a> {
    pub(super) text: &'a str,
    /// Where each line after the first starts.
    lines: Vec<usize>,
}

impl<'a> Source<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self { text, lines: text.match_indices('\n').map(|(at, _)| at + 1).collect() }
    }

    pub(super) fn line(&self, offset: usize) -> usize {
        self.lines.partition_point(|start| *start <= offset) + 1
    }

    pub(super) fn error(&self, extent: &Extent, cause: impl Display) -> Diagnostic {
        Diagnostic::new(cause).at(self.text, extent.clone())
    }

    pub(super) fn fail<T>(&self, extent: &Extent, cause: impl Display) -> Parsed<T> {
        Err(self.error(extent, cause))
    }

    /// The error for a part of UPPAAL's language that tioco does not have, such as "clock rates".
    pub(super) fn refuse<T>(&self, extent: &Extent, features: &str) -> Parsed<T> {
        self.fail(extent, format_args!("{features} are not supported"))
    }

    /// The characters of an element's content, each with its offset in the file. References are
    /// resolved, and the markup of comments and CDATA sections is left out.
    pub(super) fn characters(&self, extent: &Extent) -> impl Iterator<Item = (char, usize)> {
        let (mut at, mut is_raw) = (extent.start, false);
        let text = &self.text[..extent.end];
        std::iter::from_fn(move || {
            loop {
                let rest = &text[at..];
                let until = |end: &str| rest.find(end).map_or(rest.len(), |it| it + end.len());
                let (length, character) = match rest.chars().next()? {
                    ']' if is_raw && rest.starts_with("]]>") => {
                        is_raw = false;
                        (3, None)
                    }
                    '<' if !is_raw && rest.starts_with("<![CDATA[") => {
                        is_raw = true;
                        (9, None)
                    }
                    '<' if !is_raw && rest.starts_with("<!--") => (until("-->"), None),
                    '&' if !is_raw => (until(";"), Some(referred_to(&rest[..until(";")]))),
                    plain => (plain.len_utf8(), Some(plain)),
                };
                at += length;
                if let Some(character) = character {
                    return Some((character, at - length));
                }
            }
        })
    }

    pub(super) fn decoded(&self, extent: &Extent) -> String {
        self.characters(extent).map(|it| it.0).collect()
    }

    /// A short piece of the model, on one line.
    pub(super) fn quoted(&self, extent: &Extent) -> String {
        let start: String = self.characters(extent).take(8 * MAX_QUOTED).map(|it| it.0).collect();
        crate::text::shortened(&Vec::from_iter(start.split_whitespace()).join(" "), MAX_QUOTED)
    }
}

/// The character that a reference such as `&lt;` or `&#10;` stands for.
fn referred_to(reference: &str) -> char {
    let code = |digits: &str, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    let character = match reference.trim_start_matches('&').trim_end_matches(';') {
        "lt" => Some('<'),
        "gt" => Some('>'),
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        name => match name.strip_prefix("#x") {
            Some(digits) => code(digits, 16),
            None => name.strip_prefix('#').and_then(|digits| code(digits, 10)),
        },
    };
    character.unwrap_or(char::REPLACEMENT_CHARACTER)
}
