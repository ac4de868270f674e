//! Framers for text: lines, with prompts and counted bodies, and text up to a mark.

use regex::Regex;
use tokio_util::bytes::{Buf, BytesMut};

use super::frame::{Cutter, EXCERPT, Flaw, Frame, LINE_LIMIT, Role, without_line_ending};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// The longest prompt, in bytes.
const PROMPT_LIMIT: usize = 256;

/// How a protocol of lines looks.
#[derive(Clone, Debug)]
pub(crate) struct LineRules {
    pub terminator: u8,
    /// The start of a line that matches this as a whole is a frame, though no line ending follows.
    pub prompt: Option<Regex>,
    /// The patterns of lines that announce a counted body, with its length as their first group.
    /// After `$5`, say, come five bytes, which may hold line endings, and then a line ending.
    pub headers: Vec<Regex>,
}

impl Default for LineRules {
    fn default() -> Self {
        Self { terminator: b'\n', prompt: None, headers: Vec::new() }
    }
}

/// Cuts lines, prompts and counted bodies. Unlike tokio's `LinesCodec`, it keeps invalid UTF-8 and
/// the start of an overlong line, so that a report can show them.
pub(super) struct Lines {
    rules: LineRules,
    /// How many bytes of the buffer are known to end no frame.
    searched: usize,
    /// Whether the rest of an overlong line, which has been reported, is being dropped.
    skipping: bool,
    /// Whether no frame has been cut yet. Only the first may begin with a byte order mark.
    first: bool,
    /// The length of the body that comes next.
    body: Option<usize>,
}

impl Lines {
    pub fn new(rules: LineRules) -> Self {
        Self { rules, searched: 0, skipping: false, first: true, body: None }
    }

    fn trim<'a>(&self, mut line: &'a [u8]) -> &'a [u8] {
        if self.first {
            line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        }
        // With another terminator, a system may still put each message on a line of its own.
        while let [b'\r' | b'\n', rest @ ..] = line {
            line = rest;
        }
        line.strip_suffix(b"\r").unwrap_or(line)
    }

    /// The length of the shortest start of `line` that is a prompt. Taking the shortest makes the
    /// result the same however the bytes arrive.
    fn prompt_length(&self, line: &[u8]) -> Option<usize> {
        let prompt = self.rules.prompt.as_ref().filter(|_| !self.skipping)?;
        (self.searched + 1..=line.len().min(PROMPT_LIMIT)).find(|&length| {
            str::from_utf8(self.trim(&line[..length])).is_ok_and(|text| prompt.is_match(text))
        })
    }

    fn line(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        loop {
            let found = memchr::memchr(self.rules.terminator, &buffer[self.searched..]);
            let length = found.map_or(buffer.len(), |offset| self.searched + offset);
            if let Some(length) = self.prompt_length(&buffer[..length]) {
                self.searched = 0;
                let prompt = Frame::complete(self.trim(&buffer.split_to(length)));
                return Some(Frame { role: Role::Optional, ..prompt });
            }
            if found.is_none() && !self.skipping && length <= LINE_LIMIT {
                self.searched = length;
                return None;
            }
            self.searched = 0;
            let line = buffer.split_to(length + usize::from(found.is_some()));
            let reported = std::mem::replace(&mut self.skipping, found.is_none());
            match (reported, length > LINE_LIMIT) {
                (true, _) if found.is_none() => return None,
                (true, _) => {}
                (false, true) => {
                    return Some(Frame::broken(self.trim(&line[..EXCERPT]), Flaw::LineTooLong));
                }
                (false, false) => return Some(self.note_header(self.trim(&line[..length]))),
            }
        }
    }

    /// Makes a frame of `line`, and notes the length of the body if the line announces one.
    fn note_header(&mut self, line: &[u8]) -> Frame {
        let declared = self.rules.headers.iter().find_map(|header| {
            let digits = header.captures(str::from_utf8(line).ok()?)?.get(1)?;
            Some(digits.as_str().parse::<i128>())
        });
        match declared {
            Some(Err(_)) => return Frame::broken(line, Flaw::InvalidLength),
            Some(Ok(length)) if length > LINE_LIMIT as i128 => {
                return Frame::broken(line, Flaw::DeclaresTooMuch(length));
            }
            Some(Ok(length)) => self.body = Some(length as usize),
            None => {}
        }
        Frame::complete(line)
    }

    fn body(&mut self, length: usize, buffer: &mut BytesMut) -> Option<Frame> {
        let ending = match *buffer.get(length..)? {
            [byte, ..] if byte == self.rules.terminator => 1,
            [] | [b'\r'] => return None,
            [b'\r', byte, ..] if byte == self.rules.terminator => 2,
            _ => return Some(Frame::broken(buffer, Flaw::BodyGoesOn(length))),
        };
        self.body = None;
        Some(Frame::complete(&buffer.split_to(length + ending)[..length]))
    }
}

impl Cutter for Lines {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        let frame = match self.body {
            Some(length) => self.body(length, buffer),
            None => self.line(buffer),
        };
        self.first &= frame.is_none();
        frame
    }

    fn finish(&mut self, rest: &[u8]) -> Option<Frame> {
        Frame::cut(self.trim(rest))
    }
}

/// Text of any number of lines, up to a mark that is no part of the frame.
pub(super) struct Until {
    mark: String,
    /// How many bytes of the buffer are known to begin no mark.
    searched: usize,
}

impl Until {
    pub fn new(mark: String) -> Self {
        Self { mark, searched: 0 }
    }
}

impl Cutter for Until {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        let found = memchr::memmem::find(&buffer[self.searched..], self.mark.as_bytes());
        let unseen = buffer.len().saturating_sub(self.mark.len() - 1);
        self.searched = found.map_or(unseen, |offset| self.searched + offset);
        if self.searched > LINE_LIMIT {
            return Some(Frame::broken(buffer, Flaw::TooLong));
        }
        found?;
        let text = buffer.split_to(std::mem::take(&mut self.searched));
        buffer.advance(self.mark.len());
        let start = text.iter().take_while(|byte| b"\r\n".contains(byte)).count();
        Some(Frame::complete(without_line_ending(&text[start..])))
    }

    fn finish(&mut self, rest: &[u8]) -> Option<Frame> {
        Frame::cut(rest.trim_ascii())
    }
}
