//! Bytes that are not UTF-8. A file does not name its code page, so they are read as Windows-1252,
//! and the user is told wherever a name or a string depends on that guess.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{SHIFT_JIS, WINDOWS_1252};

use super::diagnostic::Diagnostic;
use super::shortened;

/// How many characters are enough to tell a code page.
const SAMPLE_LENGTH: usize = 4096;

/// The set of byte values, from 128 to 255, that were read as Windows-1252 in some text.
#[derive(Clone, Copy, Default)]
pub(crate) struct Guessed(u128);

/// How far a name or a string that was read as Windows-1252 can be trusted, with the message for
/// it.
pub(crate) enum Guess {
    /// It reads as a Western language, though the file may still be in a similar code page.
    Plausible(Diagnostic),
    /// It reads as another alphabet does when it is misread.
    Garbled(Diagnostic),
}

/// Reads `bytes` as UTF-8, and only those that are not valid there as Windows-1252. So one stray
/// byte leaves the rest of a file as it is.
pub(crate) fn decode_unmarked(bytes: &[u8]) -> (Cow<'_, str>, Guessed) {
    if let Ok(text) = str::from_utf8(bytes) {
        return (text.into(), Guessed::default());
    }
    let (mut text, mut guessed) = (String::with_capacity(bytes.len()), Guessed::default());
    let mut guess = |bytes: &[u8], text: &mut String| {
        bytes.iter().for_each(|byte| guessed.0 |= 1 << (byte & 0x7f));
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(bytes).0);
    };
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            let mut buffer = [0; 4];
            let encoded = character.encode_utf8(&mut buffer).as_bytes();
            if is_utf8_by_accident(encoded) && text.ends_with(|c: char| c.is_ascii_alphabetic()) {
                guess(encoded, &mut text);
            } else {
                text.push(character);
            }
        }
        guess(chunk.invalid(), &mut text);
    }
    (text.into(), guessed)
}

/// Whether the bytes of `character` are more likely the end of a word in Windows-1252. Such an end,
/// as in `Fuß“` or `café »`, can be valid UTF-8 too.
fn is_utf8_by_accident(character: &[u8]) -> bool {
    let is_punctuation = |byte: &u8| matches!(byte, 0x85 | 0x91..=0x97 | 0xa0 | 0xab | 0xbb);
    // These are É, ß, à, è and é.
    matches!(character, [0xc9 | 0xdf | 0xe0 | 0xe8 | 0xe9, rest @ ..] if rest.iter().all(is_punctuation))
}

impl Guessed {
    pub(crate) fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub(crate) fn extend(&mut self, other: Self) {
        self.0 |= other.0;
    }

    /// The byte that was read as `character`, if that was a guess.
    fn byte_of(self, character: char) -> Option<u8> {
        if character.is_ascii() {
            return None;
        }
        let mut buffer = [0; 4];
        match *WINDOWS_1252.encode(character.encode_utf8(&mut buffer)).0 {
            [byte @ 0x80..=0xff] if self.0 & (1 << (byte & 0x7f)) != 0 => Some(byte),
            _ => None,
        }
    }

    /// Whether `character` was read from a byte that is not UTF-8.
    fn contains(self, character: char) -> bool {
        self.byte_of(character).is_some()
    }

    /// The words of `text` that hold a guess.
    fn words(self, text: &str) -> impl Iterator<Item = &str> {
        text.split_ascii_whitespace().filter(move |word| word.chars().any(|c| self.contains(c)))
    }

    /// The bytes that the guessed words of `text` were read from, with spaces between the words.
    fn sample(self, text: &str) -> Vec<u8> {
        let mut bytes = Vec::new();
        let characters = self.words(text).flat_map(|word| word.chars().chain([' ']));
        for character in characters.take(SAMPLE_LENGTH) {
            match self.byte_of(character) {
                Some(byte) => bytes.push(byte),
                None => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
        }
        bytes
    }

    /// Weighs the reading of `text`, a part of what was decoded. `None` if none of it is a guess.
    pub(crate) fn weigh(self, text: &str) -> Option<Guess> {
        let word = self.words(text).next()?;
        let reading = format!("as Windows-1252 it gives `{}`", shortened(word, 40));
        Some(match self.foreign_code_page(text) {
            None => Guess::Plausible(Diagnostic::new(format!(
                "the line is not UTF-8, and {reading}: if that is wrong, save the file as UTF-8"
            ))),
            Some(name) => Guess::Garbled(Diagnostic::new(format!(
                "the line is not UTF-8 and seems to be in {name}; {reading}: save the file as UTF-8"
            ))),
        })
    }

    /// The likely name of the code page, if `text` is plainly not in Windows-1252.
    pub(crate) fn foreign_code_page(self, text: &str) -> Option<&'static str> {
        // French sets its quotation marks off with no-break spaces, right next to an accent.
        let ends_run = |c: char| !self.contains(c) || "\u{a0}«»".contains(c);
        let longest_run = text.split(ends_run).map(|run| run.chars().count()).max().unwrap_or(0);
        let bytes = self.sample(text);
        if is_shift_jis(&bytes, longest_run) {
            return Some("Shift-JIS");
        }
        let is_unassigned = |byte: &u8| matches!(byte, 0x81 | 0x8d | 0x8f | 0x90 | 0x9d);
        let has_unassigned =
            text.chars().filter_map(|c| self.byte_of(c)).any(|it| is_unassigned(&it));
        if longest_run <= 2 && !has_unassigned {
            return None;
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes, true);
        match detector.guess(None, Utf8Detection::Deny) {
            likely if likely == SHIFT_JIS => Some("Shift-JIS"),
            likely if likely != WINDOWS_1252 => Some(likely.name()),
            _ => (longest_run > 3 || has_unassigned).then_some("another code page"),
        }
    }
}

/// Whether `bytes` have a word that reads as Japanese in Shift-JIS.
///
/// The second byte of a Shift-JIS character may be ASCII, so a word of it can look like a few stray
/// signs, and is too short for the detector. But Western text does not decode to kana, and hardly
/// ever to two kanji in a row. The first bytes of both are signs in Windows-1252, such as `ƒ`.
fn is_shift_jis(bytes: &[u8], longest_run: usize) -> bool {
    let starts_with_sign =
        |word: &[u8]| matches!(word.iter().find(|it| !it.is_ascii()), Some(0x81..=0x9f));
    let is_kana = |c: char| ('\u{3041}'..='\u{30ff}').contains(&c);
    let is_kanji = |c: char| ('\u{4e00}'..='\u{9fff}').contains(&c);
    let is_japanese = |text: Cow<'_, str>| {
        let mut runs = text.split(|c| !is_kanji(c));
        text.contains(is_kana) || (longest_run > 1 && runs.any(|run| run.chars().count() > 1))
    };
    bytes.split(|byte| *byte == b' ').filter(|word| starts_with_sign(word)).any(|word| {
        SHIFT_JIS.decode_without_bom_handling_and_without_replacement(word).is_some_and(is_japanese)
    })
}

#[cfg(test)]
mod tests {
    use encoding_rs::{EUC_KR, Encoding, GBK, WINDOWS_1251, WINDOWS_1253};
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::seeded;

    fn foreign_code_page(text: &str, encoding: &'static Encoding) -> Option<&'static str> {
        let bytes = encoding.encode(text).0;
        let (text, guessed) = decode_unmarked(&bytes);
        guessed.foreign_code_page(&text)
    }

    #[test]
    fn western_text_is_read_and_trusted() {
        for text in [
            "„Fuß“",
            "«\u{a0}café\u{a0}»",
            "Größe",
            "20°C",
            "“I’m here”",
            "5 €",
            "š’s",
            "l’été",
            "“Über”",
            "„Öl“",
        ] {
            assert_eq!(decode_unmarked(&WINDOWS_1252.encode(text).0).0, text);
            assert_eq!(foreign_code_page(text, WINDOWS_1252), None, "{text}");
        }
    }

    #[test]
    fn other_alphabets_are_told_from_accents() {
        for text in ["エラー", "テスト", "はい", "表示", "温度", "完了", "成功", "応答"]
        {
            assert_eq!(foreign_code_page(text, SHIFT_JIS), Some("Shift-JIS"), "{text}");
        }
        assert_eq!(foreign_code_page("Привет", WINDOWS_1251), Some("windows-1251"));
        for (text, encoding) in
            [("θερμοκρασία", WINDOWS_1253), ("温度过高", GBK), ("안녕하세요", EUC_KR)]
        {
            assert!(foreign_code_page(text, encoding).is_some(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn a_stray_byte_changes_nothing_around_it(
            before in "[a-z éßδЖ温😀]{0,8}",
            after in "[a-z éßδЖ温😀]{0,8}",
            stray in 0xa0u8..,
        ) {
            let bytes = [before.as_bytes(), &[stray], after.as_bytes()].concat();
            let expected = format!("{before}{}{after}", char::from(stray));
            prop_assert_eq!(decode_unmarked(&bytes).0, expected);
        }
    }
}
