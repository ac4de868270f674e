//! Removes what terminals add to text: escape sequences, such as colours, and NUL bytes.

use tokio_util::bytes::{BufMut, BytesMut};

const ESCAPE: u8 = 0x1b;
const BELL: u8 = 0x07;

/// What the `strip` key of a mapping asks for.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Strip {
    pub colour: bool,
    pub nul: bool,
    pub echo: bool,
}

/// Where the filter is within an escape sequence of ECMA-48.
#[derive(Clone, Copy)]
enum Within {
    Text,
    /// After ESC, and any intermediate bytes, as in `ESC ( B`.
    Escape,
    /// After `ESC [`, as in the colour `ESC [ 3 2 m`.
    ControlSequence,
    /// After `ESC ]`, as in a window's title. BEL or `ESC \` ends it.
    Command,
}

/// Works a byte at a time, so a sequence may be split between reads.
pub(super) struct Filter {
    strip: Strip,
    within: Within,
}

impl Filter {
    pub fn new(strip: Strip) -> Self {
        Self { strip, within: Within::Text }
    }

    /// Appends to `buffer` those of `bytes` that are kept.
    pub fn append(&mut self, bytes: &[u8], buffer: &mut BytesMut) {
        if !self.strip.colour && !self.strip.nul {
            return buffer.extend_from_slice(bytes);
        }
        for &byte in bytes {
            if self.keeps(byte) {
                buffer.put_u8(byte);
            }
        }
    }

    fn keeps(&mut self, byte: u8) -> bool {
        let (within, is_kept) = match (self.within, byte) {
            (_, 0) if self.strip.nul => return false,
            (_, ESCAPE) if self.strip.colour => (Within::Escape, false),
            // A sequence that is never finished must not swallow the lines after it.
            (Within::Text, _) | (_, b'\n') => (Within::Text, true),
            (Within::Escape, b'[') => (Within::ControlSequence, false),
            (Within::Escape, b']') => (Within::Command, false),
            (Within::Command, BELL) => (Within::Text, false),
            (Within::Escape, 0x20..=0x2f)
            | (Within::ControlSequence, 0x20..=0x3f)
            | (Within::Command, _) => (self.within, false),
            (_, 0x30..=0x7e) => (Within::Text, false),
            _ => (Within::Text, true),
        };
        self.within = within;
        is_kept
    }
}
