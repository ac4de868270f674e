//! Renders a binary frame. A value that does not fit its field is refused.

use serde_json::Value;

use super::field::{self, Field, FieldError, LayoutError, Number, Placeholders, StringEnd};
use super::pattern::BinaryPattern;
use crate::integer::{Encoded, OutOfRange};
use crate::mapping::capture_type::CaptureType;
use crate::mapping::reversal::{self, Reversal};
use crate::mapping::text_template::{Format, Part, TextValueError, compile, render_verbatim};

/// A field, numbered from 1, that cannot hold its value.
#[derive(Debug, thiserror::Error)]
#[error("field {number}: {cause}")]
pub(in crate::mapping) struct BinaryRenderError {
    number: usize,
    cause: FieldValueError,
}

/// Why a value does not fit its field.
#[derive(Debug, thiserror::Error)]
enum FieldValueError {
    #[error(transparent)]
    Text(#[from] TextValueError),
    #[error("{0} is no integer of up to 64 bits")]
    NotInteger(Value),
    #[error(transparent)]
    OutOfRange(OutOfRange),
    #[error("the string's length of {0}")]
    Length(OutOfRange),
    #[error("{0:?} holds a NUL, which would end it")]
    Nul(String),
    #[error("{text:?} does not fit {length} byte(s)")]
    TooLong { text: String, length: usize },
}

/// The fields of one binary frame. The placeholder of an integer holds the position of its value.
#[derive(Debug)]
pub(in crate::mapping) struct BinaryTemplate(Vec<Field<usize, Vec<Part>>>);

/// Collects the positions that a template uses.
struct Positions<'a>(&'a mut Vec<usize>);

impl Placeholders for Positions<'_> {
    type Number = usize;
    type Text = Vec<Part>;

    fn number(&mut self, inside: &str) -> Result<usize, FieldError> {
        let position = match inside.split_once(':') {
            Some((position, "int" | "bit" | "bool")) => position,
            _ => inside,
        };
        let unknown = |_| FieldError::TemplatePlaceholder(inside.into());
        position.parse().map_err(unknown).inspect(|position| self.0.push(*position))
    }

    fn text(&mut self, source: &str) -> Result<Vec<Part>, FieldError> {
        Ok(compile(source, self.0)?)
    }
}

impl BinaryTemplate {
    pub fn compile(sources: &[String], positions: &mut Vec<usize>) -> Result<Self, LayoutError> {
        field::read(sources, &mut Positions(positions)).map(Self)
    }

    /// The pattern for what it renders, in which `_` and `skip` match anything.
    pub fn reversed(&self, reversal: &mut Reversal) -> Result<BinaryPattern, regex::Error> {
        let field = |field: &Field<usize, Vec<Part>>| {
            Ok(match field {
                Field::Constant(bytes) => {
                    reversal.count_literal(bytes.len());
                    Field::Constant(bytes.clone())
                }
                Field::Integer(integer, number) => {
                    Field::Integer(*integer, reversed_number(number, reversal))
                }
                Field::String(extent, parts) => {
                    let text = parts.as_ref().map(|it| reversal.text(it, reversal::Extent::Any));
                    Field::String(*extent, text.transpose()?)
                }
            })
        };
        self.0.iter().map(field).collect::<Result<_, _>>().map(BinaryPattern)
    }

    /// Renders the frame from its last field to its first, since a length counts the bytes after
    /// it.
    pub fn render(&self, args: &[Value]) -> Result<Vec<u8>, BinaryRenderError> {
        let (mut parts, mut bits_after) = (Vec::new(), 0);
        for (index, field) in self.0.iter().enumerate().rev() {
            let part = encode(field, args, bits_after / 8);
            let part = part.map_err(|cause| BinaryRenderError { number: index + 1, cause })?;
            bits_after += part.bit_count();
            parts.push(part);
        }
        Ok(Encoded::pack(parts.into_iter().rev()))
    }
}

fn reversed_number(number: &Number<usize>, reversal: &mut Reversal) -> Number<CaptureType> {
    match *number {
        Number::Constant(value) => {
            reversal.count_literal(1);
            Number::Constant(value)
        }
        Number::Any => Number::Any,
        Number::Length(added) => Number::Length(added),
        Number::Placeholder(position) => {
            Number::Placeholder(reversal.placeholder(position, Format::Plain))
        }
    }
}

fn encode(
    field: &Field<usize, Vec<Part>>,
    args: &[Value],
    bytes_after: usize,
) -> Result<Encoded, FieldValueError> {
    match field {
        Field::Constant(bytes) => Ok(Encoded::Bytes(bytes.clone())),
        Field::Integer(integer, number) => {
            let value = match number {
                Number::Constant(value) => *value,
                Number::Any => 0,
                Number::Length(added) => bytes_after as i128 + added,
                Number::Placeholder(position) => whole(&args[*position])?,
            };
            integer.encode(value).map_err(FieldValueError::OutOfRange)
        }
        Field::String(extent, parts) => {
            let text = render_verbatim(parts.as_deref().unwrap_or_default(), args)?;
            string(*extent, text).map(Encoded::Bytes)
        }
    }
}

fn whole(value: &Value) -> Result<i128, FieldValueError> {
    let whole = match value {
        Value::Bool(truth) => Some((*truth).into()),
        Value::Number(number) => number.as_i128(),
        _ => None,
    };
    whole.ok_or_else(|| FieldValueError::NotInteger(value.clone()))
}

fn string(extent: StringEnd, text: String) -> Result<Vec<u8>, FieldValueError> {
    match extent {
        StringEnd::Rest => Ok(text.into()),
        StringEnd::Prefixed(integer) => {
            let length = integer.encode(text.len() as i128);
            let length = length.map_err(FieldValueError::Length)?;
            Ok(Encoded::pack([length, Encoded::Bytes(text.into())]))
        }
        _ if text.contains('\0') => Err(FieldValueError::Nul(text)),
        StringEnd::Terminated => Ok((text + "\0").into()),
        StringEnd::Padded(length) if text.len() > length => {
            Err(FieldValueError::TooLong { text, length })
        }
        StringEnd::Padded(length) => {
            let mut bytes = Vec::from(text);
            bytes.resize(length, 0);
            Ok(bytes)
        }
    }
}
