//! Cuts a file of JSON into its objects: one a line, or laid out freely, as in an array.

use super::object::{Object, WANTED};
use crate::text::{Diagnostic, json_cause};
use crate::trace::stream::{TextPiece, TextStream};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Layout {
    Lines,
    /// Objects over several lines each, or in an array.
    Free {
        in_array: bool,
    },
}

impl Layout {
    /// The layout of a file that starts with `line`, if that is JSON.
    pub(crate) fn starting(line: &str) -> Option<Self> {
        let free = Self::Free { in_array: false };
        match line.strip_prefix('[').map(str::trim_start) {
            Some(rest) => (rest.is_empty() || rest == "]" || rest.starts_with('{')).then_some(free),
            None if line == "{" => Some(free),
            None => line.starts_with('{').then_some(Self::Lines),
        }
    }

    /// The next line or object. An array that is never closed ends with a piece that is cut off.
    pub(crate) fn next<'a>(
        &mut self,
        stream: &'a mut TextStream,
    ) -> Result<Option<TextPiece<'a>>, Diagnostic> {
        while let Self::Free { in_array } = *self {
            match stream.skip(b",")? {
                Some(b'{') => return stream.take_group(b'{', b'}').map(Some),
                None if in_array => {
                    *self = Self::Free { in_array: false };
                    return Ok(Some(TextPiece {
                        text: "{".into(),
                        place: stream.place(),
                        ended: false,
                    }));
                }
                None => return Ok(None),
                _ if stream.eat(if in_array { b']' } else { b'[' })? => {
                    *self = Self::Free { in_array: !in_array };
                }
                _ => return Err(stream.unexpected(WANTED)),
            }
        }
        stream.take_line()
    }
}

/// The object in `text`, which is `piece` without its padding. `None` if the file is cut off in it.
pub(crate) fn parse<'a>(
    text: &'a str,
    piece: &TextPiece<'_>,
) -> Result<Option<Object<'a>>, Diagnostic> {
    let text = text.strip_suffix(',').filter(|it| it.trim_end().ends_with('}')).unwrap_or(text);
    let error = match serde_json::from_str(text) {
        Ok(object) => return Ok(Some(object)),
        Err(error) => error,
    };
    if !piece.ended && text.starts_with('{') && stops_short(text, &error) {
        return Ok(None);
    }
    let below = error.line().saturating_sub(1);
    let at = error.column().saturating_sub(1);
    Err(Diagnostic::new(format!("not an event: {}", json_cause(&error)))
        .on_line(piece.place.line + below)
        .quoting(text.lines().nth(below).unwrap_or_default(), at..at + 1))
}

/// Whether `text` is right as far as it goes. A number that stops at `0.` or `1e` is reported as
/// invalid and not as the end of the text, so the question is asked again with one more digit.
fn stops_short(text: &str, error: &serde_json::Error) -> bool {
    error.is_eof()
        || serde_json::from_str::<Object<'_>>(&format!("{text}0")).is_err_and(|it| it.is_eof())
}
