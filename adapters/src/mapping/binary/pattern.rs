//! Matches a binary frame, and finds where one ends if nothing else says so.

use serde_json::Value;

use super::field::{self, Field, FieldError, LayoutError, Number, Placeholders, StringEnd};
use crate::framing::{LINE_LIMIT, Measure};
use crate::integer::Miss;
use crate::mapping::capture_type::CaptureType;
use crate::mapping::text_pattern::{Positions, TextPattern};

/// A field of a pattern, in which the placeholder of an integer holds the type of its capture.
type PatternField = Field<CaptureType, TextPattern>;

/// The fields of one binary frame, matched from first to last with no backtracking.
#[derive(Clone, Debug)]
pub(in crate::mapping) struct BinaryPattern(pub(super) Vec<PatternField>);

/// Collects the positions that a pattern's captures name.
struct Captures<'a>(&'a mut Positions);

impl Placeholders for Captures<'_> {
    type Number = CaptureType;
    type Text = TextPattern;

    fn number(&mut self, inside: &str) -> Result<CaptureType, FieldError> {
        let (position, kind) = match inside.split_once(':') {
            Some(both) => both,
            None if inside.starts_with(|it: char| it.is_ascii_digit()) => (inside, "int"),
            None => ("", inside),
        };
        let unknown = || FieldError::PatternPlaceholder(inside.into());
        let position = (!position.is_empty()).then(|| position.parse()).transpose();
        self.0.push(position.map_err(|_| unknown())?);
        match kind {
            "int" => Ok(CaptureType::Int),
            "bool" | "bit" => Ok(CaptureType::Bool),
            _ => Err(unknown()),
        }
    }

    fn text(&mut self, source: &str) -> Result<TextPattern, FieldError> {
        // A field's type says that it is a string, so `{0}` needs no type of its own.
        let inside = source.strip_prefix('{').and_then(|it| it.strip_suffix('}'));
        Ok(match inside.and_then(|it| it.parse::<usize>().ok()) {
            Some(position) => TextPattern::compile(&format!("{{{position}:text}}"), self.0)?,
            None => TextPattern::compile(source, self.0)?,
        })
    }
}

impl BinaryPattern {
    pub fn compile(sources: &[String], positions: &mut Positions) -> Result<Self, LayoutError> {
        let fields = field::read(sources, &mut Captures(positions))?;
        if let Some(rest) = fields.iter().position(takes_the_rest)
            && fixed_length(&fields[rest + 1..]).is_none()
        {
            return Err(LayoutError::UnsizedAfterRest(rest + 1));
        }
        Ok(Self(fields))
    }

    pub fn kinds(&self) -> Vec<CaptureType> {
        let kinds = self.0.iter().flat_map(|field| match field {
            Field::Integer(_, Number::Placeholder(kind)) => std::slice::from_ref(kind),
            Field::String(_, Some(text)) => &text.kinds,
            _ => &[],
        });
        kinds.copied().collect()
    }

    /// Whether its own fields show where a frame ends.
    pub fn shows_its_end(&self) -> bool {
        let mut before_length =
            self.0.iter().take_while(|it| !matches!(it, Field::Integer(_, Number::Length(_))));
        !before_length.any(takes_the_rest)
    }

    /// If all of `bytes` match, appends what it captures to `values`.
    pub fn capture(&self, bytes: &[u8], values: &mut Vec<Value>) -> Option<()> {
        Reading { bytes, at: 0, end: Some(bytes.len()), values }.all(&self.0).ok().map(drop)
    }
}

fn takes_the_rest(field: &PatternField) -> bool {
    matches!(field, Field::String(StringEnd::Rest, _))
}

/// The number of bytes that `fields` take, if that is always the same.
fn fixed_length(fields: &[PatternField]) -> Option<usize> {
    let bits = fields.iter().map(|field| match field {
        Field::Constant(bytes) => Some(8 * bytes.len()),
        Field::Integer(integer, _) => integer.bits().map(|bits| bits as usize),
        Field::String(StringEnd::Padded(length), _) => Some(8 * length),
        Field::String(..) => None,
    });
    Some(bits.sum::<Option<usize>>()? / 8)
}

/// All the patterns of a mapping, in the order in which they are tried.
#[derive(Debug)]
pub(in crate::mapping) struct BinaryPatterns(pub Vec<BinaryPattern>);

impl Measure for BinaryPatterns {
    fn measure(&self, bytes: &[u8]) -> Result<usize, Miss> {
        let mut miss = Miss::Wrong;
        for pattern in &self.0 {
            match (Reading { bytes, at: 0, end: None, values: &mut Vec::new() }).all(&pattern.0) {
                Ok(0) | Err(Miss::Wrong) => {}
                Err(too_long @ Miss::TooLong(_)) => miss = too_long,
                // The first pattern that can still match is waited for.
                outcome => return outcome,
            }
        }
        Err(miss)
    }
}

/// One attempt to match the start of some bytes.
///
/// It serves two callers. [`BinaryPattern::capture`] has a whole frame, so `end` is known. The
/// framer has a stream, so `end` is unknown until a `length` field gives it, and [`Miss::Short`]
/// tells the framer to wait for more bytes.
struct Reading<'a> {
    bytes: &'a [u8],
    /// The position, in bits.
    at: usize,
    /// The length of the frame, once that is known.
    end: Option<usize>,
    values: &'a mut Vec<Value>,
}

impl<'a> Reading<'a> {
    /// The length of the frame, if it matches.
    fn all(mut self, fields: &[PatternField]) -> Result<usize, Miss> {
        for (index, field) in fields.iter().enumerate() {
            match self.field(field, &fields[index + 1..]) {
                Err(Miss::Short) if self.end == Some(self.bytes.len()) => return Err(Miss::Wrong),
                outcome => outcome?,
            }
        }
        let length = self.at / 8;
        require(self.end.is_none_or(|end| end == length)).map(|()| length)
    }

    fn field(&mut self, field: &PatternField, later: &[PatternField]) -> Result<(), Miss> {
        match field {
            Field::Constant(constant) => {
                require(self.rest().iter().zip(constant).all(|(byte, wanted)| byte == wanted))?;
                self.take(constant.len() as i128).map(drop)
            }
            Field::Integer(integer, number) => {
                let value = integer.decode(self.bytes, &mut self.at)?;
                self.number(value, number)
            }
            Field::String(extent, pattern) => {
                let bytes = self.string(*extent, later)?;
                let Some(pattern) = pattern else { return Ok(()) };
                let text = str::from_utf8(bytes).map_err(|_| Miss::Wrong)?;
                pattern.capture(text, self.values).ok_or(Miss::Wrong)
            }
        }
    }

    fn number(&mut self, value: i128, number: &Number<CaptureType>) -> Result<(), Miss> {
        match number {
            Number::Any => {}
            Number::Constant(constant) => require(value == *constant)?,
            Number::Placeholder(kind) => {
                self.values.push(kind.value(&value.to_string()).ok_or(Miss::Wrong)?);
            }
            Number::Length(added) => {
                let end = self.position_after(value - added)?;
                require(*self.end.get_or_insert(end) == end)?;
                self.bytes = &self.bytes[..end.min(self.bytes.len())];
            }
        }
        Ok(())
    }

    fn string(&mut self, extent: StringEnd, later: &[PatternField]) -> Result<&'a [u8], Miss> {
        match extent {
            StringEnd::Prefixed(integer) => {
                let length = integer.decode(self.bytes, &mut self.at)?;
                self.take(length)
            }
            StringEnd::Terminated => {
                let length = memchr::memchr(0, self.rest()).ok_or(Miss::Short)?;
                Ok(&self.take(length as i128 + 1)?[..length])
            }
            StringEnd::Padded(length) => {
                let padded = self.take(length as i128)?;
                Ok(&padded[..padded.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)])
            }
            StringEnd::Rest => {
                let (end, reserved) = self.end.zip(fixed_length(later)).ok_or(Miss::Wrong)?;
                self.take(end as i128 - (self.at / 8 + reserved) as i128)
            }
        }
    }

    fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at / 8..]
    }

    fn take(&mut self, count: i128) -> Result<&'a [u8], Miss> {
        let end = self.position_after(count)?;
        require(self.end.is_none_or(|limit| end <= limit))?;
        let taken = self.bytes.get(self.at / 8..end).ok_or(Miss::Short)?;
        self.at = 8 * end;
        Ok(taken)
    }

    /// The position, in bytes, after `count` more of them.
    fn position_after(&self, count: i128) -> Result<usize, Miss> {
        require(count >= 0)?;
        match usize::try_from(count) {
            Ok(count @ ..=LINE_LIMIT) => Ok(self.at.div_ceil(8) + count),
            _ => Err(Miss::TooLong(count)),
        }
    }
}

fn require(holds: bool) -> Result<(), Miss> {
    if holds { Ok(()) } else { Err(Miss::Wrong) }
}
