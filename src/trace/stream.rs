//! A stream of bytes as pieces of text, in bounded memory. It never waits for more input than the
//! piece needs, so a log can be judged while it is being written.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::ops::Range;

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::text::{Diagnostic, Guessed, decode_unmarked, marked_encoding};

/// The most bytes in one event. It is far above the longest line of the wire, even once that is
/// escaped in a recording.
pub(super) const MAX_EVENT_BYTES: usize = 16 << 20;
const CHUNK: usize = 1 << 16;

/// Where a piece of text came from.
#[derive(Clone, Copy, Default)]
pub(crate) struct TextPosition {
    /// The line on which it starts, from 1.
    pub(crate) line: usize,
    /// Its bytes that were not Unicode, and were read as Windows-1252.
    pub(crate) guessed: Guessed,
}

impl TextPosition {
    pub(crate) fn error(self, cause: impl std::fmt::Display) -> Diagnostic {
        Diagnostic::new(cause).on_line(self.line)
    }

    pub(super) fn too_long(self) -> Diagnostic {
        self.error(format!("the event is longer than the limit of {} MiB", MAX_EVENT_BYTES >> 20))
    }
}

pub(crate) struct TextPiece<'a> {
    pub(crate) text: Cow<'a, str>,
    pub(crate) place: TextPosition,
    /// Whether it has its line ending or its closing bracket. Only the last can lack it.
    pub(crate) ended: bool,
}

/// Cuts its input into lines or bracketed groups, and counts the lines.
///
/// UTF-16 with a byte order mark is converted as it is read. Other input is decoded piece by piece:
/// as UTF-8, or else as Windows-1252, which the piece's [`TextPosition`] then says.
pub(crate) struct TextStream {
    input: Box<dyn Read + Send>,
    buffer: Vec<u8>,
    /// How much of `buffer` has been read into.
    filled: usize,
    /// The first byte of `buffer` that has not been taken.
    next: usize,
    /// The line of that byte.
    line: usize,
    after_carriage_return: bool,
    exhausted: bool,
    /// The last piece that was not Unicode, and its text.
    not_unicode: Option<(TextPosition, String)>,
}

fn unreadable(error: io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot be read: {error}"))
}

/// Whether a line says nothing: it is blank, a comment, or the fence of a pasted code block.
pub(super) fn is_remark(line: &str) -> bool {
    line.is_empty() || ["#", "//", "```"].iter().any(|start| line.starts_with(start))
}

/// `text` without white space around it, or a byte order mark before it. Files that were joined
/// have such marks within. A log that was truncated under its writer starts with NULs, which go too.
pub(crate) fn trimmed(text: &str) -> &str {
    text.trim_start_matches(['\u{feff}', '\0']).trim()
}

impl TextStream {
    pub(crate) fn new(mut input: Box<dyn Read + Send>) -> Result<Self, Diagnostic> {
        let mut start = Vec::new();
        input.by_ref().take(3).read_to_end(&mut start).map_err(unreadable)?;
        let (encoding, mark) = marked_encoding(&start).unwrap_or((UTF_8, 0));
        let bytes = Cursor::new(start.split_off(mark)).chain(input);
        let input: Box<dyn Read + Send> = match encoding == UTF_8 {
            true => Box::new(bytes),
            false => {
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
            }
        };
        Ok(Self {
            input,
            buffer: Vec::new(),
            filled: 0,
            next: 0,
            line: 1,
            after_carriage_return: false,
            exhausted: false,
            not_unicode: None,
        })
    }

    pub(super) fn place(&self) -> TextPosition {
        TextPosition { line: self.line, guessed: Guessed::default() }
    }

    /// The bytes after the first `offset` that are not yet taken: some, unless the input has ended.
    fn ahead(&mut self, offset: usize) -> Result<&[u8], Diagnostic> {
        while self.next + offset >= self.filled && !self.exhausted {
            if self.filled == self.buffer.len() {
                self.buffer.copy_within(self.next.., 0);
                self.filled -= std::mem::take(&mut self.next);
                self.buffer.resize(self.filled + CHUNK, 0);
            }
            match self.input.read(&mut self.buffer[self.filled..]) {
                Ok(0) => self.exhausted = true,
                Ok(count) => self.filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(unreadable(error)),
            }
        }
        Ok(&self.buffer[self.next + offset..self.filled])
    }

    /// The next byte. The line feed of a CRLF is no byte of its own.
    pub(super) fn peek(&mut self) -> Result<Option<u8>, Diagnostic> {
        if std::mem::take(&mut self.after_carriage_return) && self.ahead(0)?.first() == Some(&b'\n')
        {
            self.next += 1;
        }
        Ok(self.ahead(0)?.first().copied())
    }

    /// Takes the byte that was peeked at.
    fn step(&mut self) {
        let byte = self.buffer[self.next];
        self.next += 1;
        self.after_carriage_return = byte == b'\r';
        self.line += usize::from(matches!(byte, b'\r' | b'\n'));
    }

    /// The length of the rest of the line, or of more than `limit` of it, and whether it ends there.
    fn measure_line(&mut self, limit: usize) -> Result<(usize, bool), Diagnostic> {
        let mut length = 0;
        while length <= limit {
            let bytes = self.ahead(length)?;
            match memchr::memchr2(b'\n', b'\r', bytes) {
                Some(end) => return Ok((length + end, true)),
                None if bytes.is_empty() => break,
                None => length += bytes.len(),
            }
        }
        Ok((length, false))
    }

    /// The start of the rest of the line, which stays to be taken.
    pub(crate) fn peek_line(&mut self) -> Result<Option<String>, Diagnostic> {
        if self.peek()?.is_none() {
            return Ok(None);
        }
        let (length, _) = self.measure_line(CHUNK)?;
        Ok(Some(self.piece(self.next..self.next + length, self.line, true).text.into_owned()))
    }

    /// The rest of the line, without its ending: LF, CRLF or a lone CR.
    pub(crate) fn take_line(&mut self) -> Result<Option<TextPiece<'_>>, Diagnostic> {
        if self.peek()?.is_none() {
            return Ok(None);
        }
        let (length, ended) = self.measure_line(MAX_EVENT_BYTES)?;
        let (start, line) = (self.next, self.line);
        if length > MAX_EVENT_BYTES {
            return Err(self.place().too_long());
        }
        self.next += length;
        if ended {
            self.step();
        }
        Ok(Some(self.piece(start..start + length, line, ended)))
    }

    /// What has been read and not taken. It starts at the byte that [`TextStream::peek`] last gave.
    pub(super) fn buffered(&self) -> &[u8] {
        &self.buffer[self.next..self.filled]
    }

    /// Takes `length` of the buffered bytes, and the line ending that follows them.
    pub(super) fn take_buffered_line(&mut self, length: usize) {
        self.next += length;
        self.step();
    }

    /// Passes over white space, remarks and `separators`, and peeks at what follows.
    pub(super) fn skip(&mut self, separators: &[u8]) -> Result<Option<u8>, Diagnostic> {
        while let Some(byte) = self.peek()? {
            if byte.is_ascii_whitespace() || separators.contains(&byte) {
                self.step();
            } else if b"#/`".contains(&byte) && self.peek_line()?.is_some_and(|it| is_remark(&it)) {
                self.take_line()?;
            } else {
                return Ok(Some(byte));
            }
        }
        Ok(None)
    }

    /// Takes `byte` if it is next.
    pub(super) fn eat(&mut self, byte: u8) -> Result<bool, Diagnostic> {
        let found = self.peek()? == Some(byte);
        if found {
            self.step();
        }
        Ok(found)
    }

    /// From the `open` that was peeked at to its `close`, over any lines. Brackets within double
    /// quotes do not count.
    pub(super) fn take_group(&mut self, open: u8, close: u8) -> Result<TextPiece<'_>, Diagnostic> {
        let (mut length, mut depth, mut quoted, mut escaped) = (0, 0usize, false, false);
        let ended = loop {
            let Some(&byte) = self.ahead(length)?.first() else { break false };
            length += 1;
            match byte {
                _ if length > MAX_EVENT_BYTES => return Err(self.place().too_long()),
                _ if escaped => escaped = false,
                b'"' => quoted = !quoted,
                _ if quoted => escaped = byte == b'\\',
                _ if byte == open => depth += 1,
                _ if byte == close && depth <= 1 => break true,
                _ if byte == close => depth -= 1,
                _ => {}
            }
        };
        let bytes = &self.buffer[self.next..][..length];
        let (start, line) = (self.next, self.line);
        self.next += length;
        self.line += memchr::memchr2_iter(b'\n', b'\r', bytes)
            .filter(|&at| !bytes[at..].starts_with(b"\r\n"))
            .count();
        Ok(self.piece(start..start + length, line, ended))
    }

    /// An error about what comes next.
    pub(super) fn unexpected(&mut self, wanted: &str) -> Diagnostic {
        let line = self.peek_line().ok().flatten().unwrap_or_default();
        self.place().error(format!("expected {wanted}")).quoting(&line, 0..1)
    }

    /// Adds to `error` the code page of its line, if that is the likely cause. The second byte of
    /// a Shift-JIS character can be a backslash or a bar, which breaks the syntax around it.
    pub(super) fn blame_code_page(&self, error: Diagnostic) -> Diagnostic {
        let piece = self.not_unicode.as_ref().filter(|(place, text)| {
            let lines = place.line..=place.line + text.matches('\n').count();
            error.line().is_some_and(|line| lines.contains(&line))
        });
        match piece.and_then(|(place, text)| place.guessed.foreign_code_page(text)) {
            Some(name) => {
                error.note(format!("The line seems to be in {name}: save the file as UTF-8."))
            }
            None => error,
        }
    }

    fn piece(&mut self, range: Range<usize>, line: usize, ended: bool) -> TextPiece<'_> {
        let bytes = &self.buffer[range];
        // Half a character of UTF-16 is decoded as the replacement character.
        let whole = bytes.strip_suffix("\u{fffd}".as_bytes()).filter(|_| !ended);
        let (text, guessed) = decode_unmarked(whole.unwrap_or(bytes));
        let place = TextPosition { line, guessed };
        if !guessed.is_empty() {
            self.not_unicode = Some((place, text.to_string()));
        }
        TextPiece { text, place, ended }
    }
}
