//! A stream of bytes as numbered lines of text, in bounded memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::text::{Diagnostic, decode, marked_encoding};

/// Far above the longest line of the wire, even once that is escaped in a recording.
const MAX_LINE_BYTES: usize = 16 << 20;

pub(super) struct Lines {
    input: BufReader<Box<dyn Read>>,
    /// The number of the current line, from 1.
    pub(super) number: usize,
    /// The current line, without its ending.
    pub(super) text: String,
    /// Whether the current line had an ending. Only the last can lack one.
    pub(super) ended: bool,
    after_carriage_return: bool,
}

fn unreadable(error: io::Error) -> Diagnostic {
    Diagnostic::new(format!("cannot be read: {error}"))
}

impl Lines {
    pub(super) fn new(mut input: Box<dyn Read>) -> Result<Self, Diagnostic> {
        let mut start = Vec::new();
        input.by_ref().take(3).read_to_end(&mut start).map_err(unreadable)?;
        let (encoding, mark) = marked_encoding(&start).unwrap_or((UTF_8, 0));
        let bytes = Cursor::new(start.split_off(mark)).chain(input);
        let input: Box<dyn Read> = match encoding == UTF_8 {
            true => Box::new(bytes),
            false => {
                Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(bytes))
            }
        };
        let input = BufReader::with_capacity(1 << 16, input);
        Ok(Self {
            input,
            number: 0,
            text: String::new(),
            ended: true,
            after_carriage_return: false,
        })
    }

    /// Moves to the next line, if there is one. A line ends with LF, CRLF or a lone CR.
    pub(super) fn advance(&mut self) -> Result<bool, Diagnostic> {
        let mut line = std::mem::take(&mut self.text).into_bytes();
        line.clear();
        self.ended = false;
        while !self.ended {
            let available = self.input.fill_buf().map_err(unreadable)?;
            let Some(&first) = available.first() else { break };
            if std::mem::take(&mut self.after_carriage_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', available);
            let length = end.unwrap_or(available.len());
            line.extend_from_slice(&available[..length]);
            self.ended = end.is_some();
            self.after_carriage_return = available.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(self.ended));
            if line.len() > MAX_LINE_BYTES {
                let cause =
                    format!("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
                return Err(Diagnostic::new(cause).on_line(self.number + 1));
            }
        }
        if line.is_empty() && !self.ended {
            return Ok(false);
        }
        self.number += 1;
        self.text = String::from_utf8(line).unwrap_or_else(|error| decode(error.as_bytes()));
        Ok(true)
    }

    /// Moves to the next line that is not blank.
    pub(super) fn advance_to_text(&mut self) -> Result<bool, Diagnostic> {
        while self.advance()? {
            if !self.text.trim().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
