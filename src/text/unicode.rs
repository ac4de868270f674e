//! Text that looks the same and is not: accents in two spellings, and characters that cannot be seen.

use std::borrow::Cow;

use unicode_normalization::{UnicodeNormalization, is_nfc};

/// `text` in Unicode's normal form C, in which `å` is one character and not `a` and a ring.
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect() }
}

/// Whether two names differ at most in their Unicode normal form. Only names are compared in this
/// way: a string is data, and a system that respells it has changed it.
pub(crate) fn same_name(one: &str, other: &str) -> bool {
    one == other || !(one.is_ascii() && other.is_ascii()) && composed(one) == composed(other)
}

/// A character that an editor shows as a plain space, or not at all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Invisible {
    character: char,
    name: &'static str,
}

impl Invisible {
    pub(crate) fn of(character: char) -> Option<Self> {
        let name = match character {
            '\u{a0}' => "a no-break space",
            '\u{202f}' => "a narrow no-break space",
            '\u{2000}'..='\u{200a}' | '\u{205f}' => "a typographic space",
            '\u{3000}' => "an ideographic space",
            '\u{200b}' | '\u{2060}' => "a zero-width space",
            '\u{ad}' => "a soft hyphen",
            '\u{200e}' | '\u{200f}' => "a mark of writing direction",
            '\u{feff}' => "a byte-order mark",
            _ => return None,
        };
        Some(Self { character, name })
    }

    pub(crate) fn len_utf8(self) -> usize {
        self.character.len_utf8()
    }

    pub(crate) fn first_in(text: &str) -> Option<Self> {
        text.chars().find_map(Self::of)
    }
}

impl std::fmt::Display for Invisible {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (U+{:04X})", self.name, u32::from(self.character))
    }
}
