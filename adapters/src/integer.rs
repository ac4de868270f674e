//! Integers as binary protocols write them. Length prefixes and binary fields share them.

use std::fmt;
use std::str::FromStr;

/// The most bytes that a varint of 64 bits takes.
const VARINT_BYTES: u32 = 10;

/// The type of an integer on the wire, such as `u16`, `i32le`, `u4` or `varint`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Integer {
    Fixed {
        bits: u32,
        is_signed: bool,
        is_little_endian: bool,
    },
    /// Seven bits a byte, the lowest first, as in MQTT and Protocol Buffers (LEB128).
    Varint,
    /// A varint that holds 0, -1, 1, -2, … as 0, 1, 2, 3, …
    Zigzag,
}

/// Why bytes do not match an integer type or a binary pattern.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Miss {
    /// The bytes end too soon, so they may still match once more have come.
    Short,
    /// The bytes cannot match, whatever follows them.
    Wrong,
    /// The bytes declare a frame of this length, which is above the limit.
    TooLong(i128),
}

#[derive(Debug, thiserror::Error)]
#[error("{value} does not fit {integer}, which holds {} to {}", integer.range().0, integer.range().1)]
pub(crate) struct OutOfRange {
    value: i128,
    integer: Integer,
}

#[derive(Debug, thiserror::Error)]
#[error("`{0}` is no integer type, such as u8, u16, i32le, u4 or varint")]
pub(crate) struct UnknownInteger(String);

/// A part of a frame, which need not fill whole bytes.
#[derive(Debug)]
pub(crate) enum Encoded {
    Bits { value: u64, count: u32 },
    Bytes(Vec<u8>),
}

impl Encoded {
    pub fn bit_count(&self) -> usize {
        match self {
            Self::Bits { count, .. } => *count as usize,
            Self::Bytes(bytes) => 8 * bytes.len(),
        }
    }

    /// Joins `parts`, most significant bit first. Each `Bytes` must start at a whole byte.
    pub fn pack(parts: impl IntoIterator<Item = Self>) -> Vec<u8> {
        let (mut packed, mut pending, mut pending_count) = (Vec::new(), 0_u128, 0);
        for part in parts {
            match part {
                Self::Bytes(bytes) => packed.extend(bytes),
                Self::Bits { value, count } => {
                    pending = pending << count | u128::from(value);
                    pending_count += count;
                    while pending_count >= 8 {
                        pending_count -= 8;
                        packed.push((pending >> pending_count) as u8);
                    }
                }
            }
        }
        packed
    }
}

impl Integer {
    /// `None` for a varint, which takes whole bytes.
    pub fn bits(self) -> Option<u32> {
        match self {
            Self::Fixed { bits, .. } => Some(bits),
            Self::Varint | Self::Zigzag => None,
        }
    }

    fn range(self) -> (i128, i128) {
        match self {
            Self::Fixed { bits, is_signed: true, .. } => {
                (-(1 << (bits - 1)), (1 << (bits - 1)) - 1)
            }
            Self::Fixed { bits, .. } => (0, (1 << bits) - 1),
            Self::Varint => (0, u64::MAX.into()),
            Self::Zigzag => (i64::MIN.into(), i64::MAX.into()),
        }
    }

    pub fn encode(self, value: i128) -> Result<Encoded, OutOfRange> {
        let (least, most) = self.range();
        if !(least..=most).contains(&value) {
            return Err(OutOfRange { value, integer: self });
        }
        Ok(match self {
            Self::Fixed { bits, is_little_endian, .. } => {
                let value = (value & ((1 << bits) - 1)) as u64;
                let value = if is_little_endian { swapped(value, bits) } else { value };
                Encoded::Bits { value, count: bits }
            }
            Self::Varint => varint(value as u64),
            Self::Zigzag => varint((value << 1 ^ value >> 127) as u64),
        })
    }

    /// Reads at the bit position `at`, and moves that on.
    pub fn decode(self, bytes: &[u8], at: &mut usize) -> Result<i128, Miss> {
        let Self::Fixed { bits, is_signed, is_little_endian } = self else {
            let value = read_varint(bytes, at)?;
            return Ok(if self == Self::Zigzag { value >> 1 ^ -(value & 1) } else { value });
        };
        let value = read_bits(bytes, at, bits)?;
        let value = i128::from(if is_little_endian { swapped(value, bits) } else { value });
        Ok(if is_signed && value >> (bits - 1) == 1 { value - (1 << bits) } else { value })
    }
}

/// Reverses the order of the bytes in the low `bits` of `value`, which are whole bytes.
fn swapped(value: u64, bits: u32) -> u64 {
    value.swap_bytes() >> (64 - bits)
}

fn varint(mut value: u64) -> Encoded {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    Encoded::Bytes(bytes)
}

fn read_bits(bytes: &[u8], at: &mut usize, count: u32) -> Result<u64, Miss> {
    let mut value = 0;
    for position in *at..*at + count as usize {
        let byte = bytes.get(position / 8).ok_or(Miss::Short)?;
        value = value << 1 | u64::from(byte >> (7 - position % 8) & 1);
    }
    *at += count as usize;
    Ok(value)
}

fn read_varint(bytes: &[u8], at: &mut usize) -> Result<i128, Miss> {
    let mut value = 0;
    for index in 0..VARINT_BYTES {
        let byte = read_bits(bytes, at, 8)?;
        value |= i128::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            return if value <= u64::MAX.into() { Ok(value) } else { Err(Miss::Wrong) };
        }
    }
    Err(Miss::Wrong)
}

impl FromStr for Integer {
    type Err = UnknownInteger;

    fn from_str(name: &str) -> Result<Self, UnknownInteger> {
        let fixed = || {
            let (is_signed, rest) = (name.starts_with('i'), name.strip_prefix(['u', 'i'])?);
            let is_little_endian = rest.ends_with("le");
            let digits = rest.strip_suffix("le").or(rest.strip_suffix("be")).unwrap_or(rest);
            let bits: u32 = digits.parse().ok().filter(|bits| (1..=64).contains(bits))?;
            let has_byte_order = bits.is_multiple_of(8);
            (has_byte_order || !is_little_endian).then_some(Self::Fixed {
                bits,
                is_signed,
                is_little_endian,
            })
        };
        match name {
            "varint" => Ok(Self::Varint),
            "zigzag" => Ok(Self::Zigzag),
            _ => fixed().ok_or_else(|| UnknownInteger(name.to_owned())),
        }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Fixed { bits, is_signed, is_little_endian } => {
                let order = if is_little_endian { "le" } else { "" };
                write!(f, "{}{bits}{order}", if is_signed { 'i' } else { 'u' })
            }
            Self::Varint => f.write_str("varint"),
            Self::Zigzag => f.write_str("zigzag"),
        }
    }
}
