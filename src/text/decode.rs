//! The one place where the bytes of a user's file become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::code_page::{Guessed, decode_unmarked};
use super::diagnostic::Diagnostic;

/// The largest model, test case or scenario. Traces are streamed, and may be of any length.
const MAX_FILE_BYTES: u64 = 256 << 20;

pub(crate) fn open_file(path: &Path) -> Result<Box<dyn Read + Send>, Diagnostic> {
    match File::open(path) {
        Ok(file) => Ok(Box::new(file)),
        Err(error) => Err(Diagnostic::new(format!("cannot be read: {error}")).in_file(path)),
    }
}

/// The text of a file, unchecked. A model, a test case or a scenario is first read as a
/// [`SourceFile`](super::SourceFile), which tells the user of any doubt about it.
pub(crate) fn read_file(path: &Path) -> Result<String, Diagnostic> {
    read_and_decode(path).map(|(text, _)| text)
}

pub(super) fn read_and_decode(path: &Path) -> Result<(String, Guessed), Diagnostic> {
    let unreadable = |cause: String| Diagnostic::new(cause).in_file(path);
    let mut bytes = Vec::new();
    open_file(path)?
        .take(MAX_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| unreadable(format!("cannot be read: {error}")))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(unreadable(format!(
            "is larger than the limit of {} MiB",
            MAX_FILE_BYTES >> 20
        )));
    }
    Ok(decode(&bytes))
}

/// The encoding that a file marks by a byte-order mark, or as UTF-16 by the zero half of its first
/// character, and the length of that mark.
pub(crate) fn marked_encoding(start: &[u8]) -> Option<(&'static Encoding, usize)> {
    Encoding::for_bom(start).or(match start {
        [1..=127, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=127, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

fn decode(bytes: &[u8]) -> (String, Guessed) {
    let (encoding, mark) = marked_encoding(bytes).unwrap_or((UTF_8, 0));
    let (text, guessed) = match encoding == UTF_8 {
        true => decode_unmarked(&bytes[mark..]),
        false => (encoding.decode_without_bom_handling(&bytes[mark..]).0, Guessed::default()),
    };
    (text.into_owned(), guessed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_encoding_gives_the_same_text() {
        for bytes in [
            "{é".as_bytes(),
            b"\xef\xbb\xbf{\xc3\xa9",
            b"\xff\xfe{\0\xe9\0",
            b"\xfe\xff\0{\0\xe9",
            b"{\0\xe9\0",
            b"{\xe9",
            b"\xef\xbb\xbf{\xe9",
        ] {
            assert_eq!(decode(bytes).0, "{é", "{bytes:?}");
        }
    }
}
