//! Renders a binary frame. A value that does not fit its field is refused.

use serde_json::Value;

use super::field::{self, Field, Number, Placeholders, StringEnd};
use super::pattern::BinaryPattern;
use crate::integer::Encoded;
use crate::mapping::capture_type::CaptureType;
use crate::mapping::reversal::{self, Reversal};
use crate::mapping::text_template::{Format, Part, compile, render_with};

/// The placeholder of an integer is the position of its value.
#[derive(Debug)]
pub(in crate::mapping) struct BinaryTemplate(Vec<Field<usize, Vec<Part>>>);

/// Collects the positions that a template uses.
struct Positions<'a>(&'a mut Vec<usize>);

impl Placeholders for Positions<'_> {
    type Number = usize;
    type Text = Vec<Part>;

    fn number(&mut self, inside: &str) -> Result<usize, String> {
        let position = match inside.split_once(':') {
            Some((position, "int" | "bit" | "bool")) => position,
            _ => inside,
        };
        let unknown = |_| format!("{{{inside}}} is no position, such as {{0}}, and no variable");
        position.parse().map_err(unknown).inspect(|position| self.0.push(*position))
    }

    fn text(&mut self, source: &str) -> Result<Vec<Part>, String> {
        compile(source, self.0)
    }
}

impl BinaryTemplate {
    pub fn compile(sources: &[String], positions: &mut Vec<usize>) -> Result<Self, String> {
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

    /// It goes from the last field to the first, since a length counts the bytes after it.
    pub fn render(&self, args: &[Value]) -> Result<Vec<u8>, String> {
        let (mut parts, mut bits_after) = (Vec::new(), 0);
        for (index, field) in self.0.iter().enumerate().rev() {
            let part = encode(field, args, bits_after / 8);
            let part = part.map_err(|cause| format!("field {}: {cause}", index + 1))?;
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
) -> Result<Encoded, String> {
    match field {
        Field::Constant(bytes) => Ok(Encoded::Bytes(bytes.clone())),
        Field::Integer(integer, number) => {
            let value = match number {
                Number::Constant(value) => *value,
                Number::Any => 0,
                Number::Length(added) => bytes_after as i128 + added,
                Number::Placeholder(position) => whole(&args[*position])?,
            };
            integer.encode(value).map_err(|error| error.to_string())
        }
        Field::String(extent, parts) => {
            let text = render_with(parts.as_deref().unwrap_or_default(), args, Ok)?;
            string(*extent, text).map(Encoded::Bytes)
        }
    }
}

fn whole(value: &Value) -> Result<i128, String> {
    let whole = match value {
        Value::Bool(truth) => Some((*truth).into()),
        Value::Number(number) => number.as_i128(),
        _ => None,
    };
    whole.ok_or_else(|| format!("{value} is no integer of up to 64 bits"))
}

fn string(extent: StringEnd, text: String) -> Result<Vec<u8>, String> {
    match extent {
        StringEnd::Rest => Ok(text.into()),
        StringEnd::Prefixed(integer) => {
            let length = integer.encode(text.len() as i128);
            let length = length.map_err(|error| format!("the string's length of {error}"))?;
            Ok(Encoded::pack([length, Encoded::Bytes(text.into())]))
        }
        _ if text.contains('\0') => Err(format!("{text:?} holds a NUL, which would end it")),
        StringEnd::Terminated => Ok((text + "\0").into()),
        StringEnd::Padded(length) if text.len() > length => {
            Err(format!("{text:?} does not fit {length} byte(s)"))
        }
        StringEnd::Padded(length) => {
            let mut bytes = Vec::from(text);
            bytes.resize(length, 0);
            Ok(bytes)
        }
    }
}
