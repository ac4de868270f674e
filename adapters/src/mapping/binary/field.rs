//! Reads the fields of a binary frame. Each is a type and a value, or bytes in hex.

use crate::framing::LINE_LIMIT;
use crate::integer::{Integer, OutOfRange};
use crate::mapping::text_pattern::TextPatternError;
use crate::mapping::text_template::TextTemplateError;

const TYPES: &str = "the types are u8, u16, i32le and the like, varint, zigzag, str8, str16, str32, \
    varstr, cstr, text, text[N] and skip";

/// Why a list of fields describes no frame. Fields are numbered from 1.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum LayoutError {
    #[error("field {number}, `{text}`: {cause}")]
    Field { number: usize, text: String, cause: FieldError },
    #[error("`binary` needs at least one field")]
    NoFields,
    #[error("the bit fields end {0} bit(s) into a byte")]
    Unaligned(u32),
    #[error("field {0} takes the rest of the frame, so those after it need fixed sizes")]
    UnsizedAfterRest(usize),
}

/// Why one field cannot be read.
#[derive(Debug, thiserror::Error)]
pub(in crate::mapping) enum FieldError {
    #[error("it is neither pairs of hex digits, nor a type and a value; {TYPES}")]
    UnknownType,
    #[error("`{0}` is no number of bytes from 0 to {LINE_LIMIT}")]
    ByteCount(String),
    #[error("its value must be a number, a placeholder such as {{0}}, `length` or `_`")]
    IntegerValue,
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    #[error("the bit fields before it end {0} bit(s) into a byte")]
    Unaligned(u32),
    #[error("{{{0}}} is not of the form {{0}}, {{int}} or {{0:bool}}, and no variable")]
    PatternPlaceholder(String),
    #[error("{{{0}}} is no position, such as {{0}}, and no variable")]
    TemplatePlaceholder(String),
    #[error(transparent)]
    TextPattern(#[from] TextPatternError),
    #[error(transparent)]
    TextTemplate(#[from] TextTemplateError),
}

/// One field. `N` is the placeholder of an integer, and `T` the content of a string.
#[derive(Clone, Debug)]
pub(super) enum Field<N, T> {
    Constant(Vec<u8>),
    Integer(Integer, Number<N>),
    /// With no content, it is any bytes in a pattern, and empty or zeros in a template.
    String(StringEnd, Option<T>),
}

/// The value of an integer field.
#[derive(Clone, Debug)]
pub(super) enum Number<N> {
    Constant(i128),
    /// Any value in a pattern, and zero in a template.
    Any,
    /// The number of bytes from the end of this field to the end of the frame, plus this.
    Length(i128),
    Placeholder(N),
}

/// Where a string ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum StringEnd {
    /// Its length in bytes comes first.
    Prefixed(Integer),
    /// A NUL follows it.
    Terminated,
    /// NULs pad it to this many bytes.
    Padded(usize),
    /// It takes all that the fields after it leave of the frame.
    Rest,
}

/// What templates and patterns each do with the placeholders in a field.
pub(super) trait Placeholders {
    type Number;
    type Text;

    /// `inside` is what stands between the braces.
    fn number(&mut self, inside: &str) -> Result<Self::Number, FieldError>;

    fn text(&mut self, source: &str) -> Result<Self::Text, FieldError>;
}

type Fields<P> = Vec<Field<<P as Placeholders>::Number, <P as Placeholders>::Text>>;

/// Reads the fields of one frame. Integers may take any number of bits, but every other field, and
/// the frame's end, must fall on a whole byte.
pub(super) fn read<P: Placeholders>(
    sources: &[String],
    placeholders: &mut P,
) -> Result<Fields<P>, LayoutError> {
    let (mut fields, mut spare_bits) = (Vec::new(), 0);
    for (source, number) in sources.iter().zip(1..) {
        let about = |cause| LayoutError::Field { number, text: source.clone(), cause };
        let field = read_one(source.trim_start(), placeholders).map_err(about)?;
        match &field {
            Field::Integer(Integer::Fixed { bits, .. }, _) => spare_bits = (spare_bits + bits) % 8,
            _ if spare_bits > 0 => {
                return Err(about(FieldError::Unaligned(spare_bits)));
            }
            _ => {}
        }
        fields.push(field);
    }
    match spare_bits {
        _ if fields.is_empty() => Err(LayoutError::NoFields),
        0 => Ok(fields),
        _ => Err(LayoutError::Unaligned(spare_bits)),
    }
}

fn read_one<P: Placeholders>(
    source: &str,
    placeholders: &mut P,
) -> Result<Field<P::Number, P::Text>, FieldError> {
    let (name, value) = source.split_once(' ').unwrap_or((source, ""));
    if let Ok(integer) = name.parse::<Integer>() {
        return Ok(Field::Integer(integer, number(integer, value.trim(), placeholders)?));
    }
    match (name, extent(name)?, value) {
        ("skip", _, _) if value.trim() == "rest" => Ok(Field::String(StringEnd::Rest, None)),
        ("skip", _, _) => Ok(Field::String(StringEnd::Padded(byte_count(value)?), None)),
        (_, Some(extent), "_" | "{_}") => Ok(Field::String(extent, None)),
        (_, Some(StringEnd::Rest), _) if !value.contains(['{', '}']) => {
            Ok(Field::Constant(value.into()))
        }
        (_, Some(extent), _) => Ok(Field::String(extent, Some(placeholders.text(value)?))),
        (_, None, _) => hex(source).map(Field::Constant).ok_or(FieldError::UnknownType),
    }
}

fn extent(name: &str) -> Result<Option<StringEnd>, FieldError> {
    if let Some(count) = name.strip_prefix("text[").and_then(|rest| rest.strip_suffix(']')) {
        return Ok(Some(StringEnd::Padded(byte_count(count)?)));
    }
    Ok(match name {
        "text" => Some(StringEnd::Rest),
        "cstr" => Some(StringEnd::Terminated),
        "varstr" => Some(StringEnd::Prefixed(Integer::Varint)),
        _ => {
            (name.strip_prefix("str").and_then(|width| format!("u{width}").parse::<Integer>().ok()))
                .filter(|length| length.bits().is_some_and(|bits| bits.is_multiple_of(8)))
                .map(StringEnd::Prefixed)
        }
    })
}

fn byte_count(text: &str) -> Result<usize, FieldError> {
    let count = text.trim().parse().ok().filter(|count| *count <= LINE_LIMIT);
    count.ok_or_else(|| FieldError::ByteCount(text.into()))
}

fn number<P: Placeholders>(
    integer: Integer,
    value: &str,
    placeholders: &mut P,
) -> Result<Number<P::Number>, FieldError> {
    if matches!(value, "_" | "{_}") {
        Ok(Number::Any)
    } else if let Some(inside) = value.strip_prefix('{').and_then(|it| it.strip_suffix('}')) {
        placeholders.number(inside).map(Number::Placeholder)
    } else if let Some(offset) = value.strip_prefix("length") {
        let offset = offset.replace(' ', "");
        let added = offset.parse::<i32>().ok().filter(|_| offset.starts_with(['+', '-']));
        let added = added.or(offset.is_empty().then_some(0)).ok_or(FieldError::IntegerValue)?;
        Ok(Number::Length(added.into()))
    } else {
        let constant = constant(value).ok_or(FieldError::IntegerValue)?;
        integer.encode(constant)?;
        Ok(Number::Constant(constant))
    }
}

fn constant(text: &str) -> Option<i128> {
    let digits = text.replace('_', "");
    match digits.split_at_checked(2) {
        Some(("0x", digits)) => i128::from_str_radix(digits, 16).ok(),
        Some(("0b", digits)) => i128::from_str_radix(digits, 2).ok(),
        _ if text == "true" || text == "false" => Some((text == "true").into()),
        _ => digits.parse().ok(),
    }
}

/// Reads `40 02`, `0x40 0x02` or `4002`.
fn hex(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for word in text.split_whitespace() {
        for pair in word.strip_prefix("0x").unwrap_or(word).as_bytes().chunks(2) {
            let digit = |index| char::from(*pair.get(index)?).to_digit(16);
            bytes.push((digit(0)? * 16 + digit(1)?) as u8);
        }
    }
    (!bytes.is_empty()).then_some(bytes)
}
