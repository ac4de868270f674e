//! Text with places for values. A value stays one value: whatever could break out is refused.

use serde_json::Value;

use super::placeholders::{Piece, PlaceholderError, pieces};

/// Besides letters and digits, what a value may hold where nothing quotes it.
const PLAIN_MARKS: &str = "_-+.:/@";

/// Why a text is no template.
#[derive(Debug, thiserror::Error)]
pub(super) enum TextTemplateError {
    #[error(transparent)]
    Placeholder(#[from] PlaceholderError),
    #[error("{{{0}}} is not of the form {{0}}, {{0:json}}, {{0:bit}} or {{0:len}}")]
    UnknownForm(String),
}

/// Why a value cannot take its place in a text.
#[derive(Debug, thiserror::Error)]
pub(super) enum TextValueError {
    #[error("{0} is no Boolean, which `bit` needs")]
    NotBoolean(Value),
    #[error("{0} holds a control character")]
    ControlCharacter(Value),
    #[error("{value} would not stay one argument; {{{position}:json}} puts a string in quotes")]
    NotOneArgument { value: Value, position: usize },
}

/// A piece of a text template: fixed text, or the value at a position.
#[derive(Debug)]
pub(super) enum Part {
    Literal(String),
    Value(usize, Format),
}

/// How a placeholder writes its value: `{0}`, `{0:json}`, `{0:bit}` or `{0:len}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Plain,
    Json,
    Bit,
    Length,
}

/// Adds the position of each placeholder to `positions`.
pub(super) fn compile(
    source: &str,
    positions: &mut Vec<usize>,
) -> Result<Vec<Part>, TextTemplateError> {
    let part = |piece| {
        let inside: &str = match piece {
            Piece::Literal(text) => return Ok(Part::Literal(text)),
            Piece::Placeholder(inside) => inside,
        };
        let unknown = || TextTemplateError::UnknownForm(inside.into());
        let (position, format) = match inside.split_once(':') {
            None => (inside, Format::Plain),
            Some((position, "json")) => (position, Format::Json),
            Some((position, "bit")) => (position, Format::Bit),
            Some((position, "len")) => (position, Format::Length),
            Some(_) => return Err(unknown()),
        };
        let position = position.parse().map_err(|_| unknown())?;
        positions.push(position);
        Ok(Part::Value(position, format))
    };
    pieces(source)?.into_iter().map(part).collect()
}

impl Format {
    pub fn apply(self, value: &Value) -> Result<Value, TextValueError> {
        Ok(match (self, value) {
            (Self::Plain, _) => value.clone(),
            (Self::Json, _) => value.to_string().into(),
            (Self::Bit, Value::Bool(bit)) => u8::from(*bit).into(),
            (Self::Bit, _) => return Err(TextValueError::NotBoolean(value.clone())),
            (Self::Length, _) => bare(value).len().into(),
        })
    }
}

/// A string without its quotes, or any other value as JSON.
pub(super) fn bare(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), Into::into)
}

/// The characters next to the placeholders, which are what separates this protocol's arguments.
pub(super) fn separators(parts: &[Part]) -> Vec<char> {
    let separators = parts.windows(2).filter_map(|pair| match pair {
        [Part::Literal(text), _] => text.chars().last(),
        [_, Part::Literal(text)] => text.chars().next(),
        _ => None,
    });
    separators.collect()
}

/// Renders a line of a protocol, in which a value must stay one argument. With `GET {0}`, the value
/// `a b` is refused: the system would read another request than the one that is judged.
pub(super) fn render_line(parts: &[Part], args: &[Value]) -> Result<String, TextValueError> {
    let separators = separators(parts);
    let plain =
        |it: char| it.is_alphanumeric() || PLAIN_MARKS.contains(it) && !separators.contains(&it);
    let breaks_line = |it: char| it.is_control() || matches!(it, '\u{2028}' | '\u{2029}');
    let render = |part: &Part| match *part {
        Part::Literal(ref text) => Ok(text.clone()),
        Part::Value(position, format) => {
            let value = &args[position];
            let text = bare(&format.apply(value)?);
            let quoted = format == Format::Json && value.is_string();
            if format != Format::Length && bare(value).contains(breaks_line) {
                Err(TextValueError::ControlCharacter(value.clone()))
            } else if quoted || (!text.is_empty() && text.chars().all(plain)) {
                Ok(text)
            } else {
                Err(TextValueError::NotOneArgument { value: value.clone(), position })
            }
        }
    };
    parts.iter().map(render).collect()
}

/// Renders text whose end is marked by other means.
pub(super) fn render_verbatim(parts: &[Part], args: &[Value]) -> Result<String, TextValueError> {
    let render = |part: &Part| match part {
        Part::Literal(text) => Ok(text.clone()),
        Part::Value(position, format) => Ok(bare(&format.apply(&args[*position])?)),
    };
    parts.iter().map(render).collect()
}

/// The text that `parts` hold whatever the values are.
pub(super) fn literals(parts: &[Part]) -> impl Iterator<Item = &str> {
    parts.iter().filter_map(|part| match part {
        Part::Literal(text) => Some(text.as_str()),
        Part::Value(..) => None,
    })
}
