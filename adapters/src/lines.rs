//! Cutting bytes into stamped lines, in bounded memory.

use std::borrow::Cow;
use std::io;
use std::time::Instant;

use tokio_util::bytes::BytesMut;
use tokio_util::codec::Decoder;

use crate::Stamp;

/// The most bytes that a line may hold. A longer one is undecodable.
pub const LINE_LIMIT: usize = 1 << 20;

/// How much of an overlong line is kept, to show.
const EXCERPT: usize = 200;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// How a line ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Complete,
    TooLong,
    /// The stream ended first.
    Cut,
}

#[derive(Debug)]
pub(crate) struct Line {
    pub bytes: Vec<u8>,
    pub ending: Ending,
    pub stamp: Stamp,
}

impl Line {
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.bytes)
    }
}

/// The bytes of one read or write.
pub(crate) struct Chunk<'a> {
    pub bytes: &'a [u8],
    /// Holds for every byte.
    pub stamp: Stamp,
    /// A tighter `earliest`, which holds for the last byte only.
    pub last_byte_earliest: Instant,
}

pub(crate) struct Lines {
    codec: Codec,
    buffer: BytesMut,
    last: Option<Stamp>,
}

impl Lines {
    pub fn new(terminator: u8) -> Self {
        Self {
            codec: Codec { terminator, searched: 0, skipping: false, first: true },
            buffer: BytesMut::new(),
            last: None,
        }
    }

    /// The lines that `chunk` completes.
    pub fn push(&mut self, chunk: &Chunk) -> Vec<Line> {
        // Lines are sorted by stamp later, so stamps must not run backwards within a stream.
        let mut stamp = chunk.stamp;
        stamp.latest = self.last.map_or(stamp, |last| last.max(stamp)).latest;
        self.last = Some(stamp);
        self.buffer.extend_from_slice(chunk.bytes);
        let mut lines = Vec::new();
        while let Ok(Some((bytes, ending))) = self.codec.decode(&mut self.buffer) {
            if self.buffer.is_empty() && ending == Ending::Complete {
                stamp.earliest = chunk.last_byte_earliest;
            }
            lines.push(Line { bytes, ending, stamp });
        }
        lines
    }

    /// Whether `bytes` go on after the end of a line.
    pub fn holds_several(&self, bytes: &[u8]) -> bool {
        bytes.split_last().is_some_and(|(_, before)| before.contains(&self.codec.terminator))
    }

    /// The line that has not ended yet.
    pub fn pending(&self) -> &[u8] {
        &self.buffer
    }

    /// The unterminated line at the end of the stream, if there is one.
    pub fn finish(&mut self) -> Option<Line> {
        let (bytes, ending) = self.codec.decode_eof(&mut self.buffer).ok()??;
        Some(Line { bytes, ending, stamp: Stamp::since(self.last?.earliest) })
    }
}

/// Unlike `LinesCodec`, it keeps invalid UTF-8 and the start of an overlong line, to show them.
struct Codec {
    terminator: u8,
    searched: usize,
    /// Within an overlong line that has been reported.
    skipping: bool,
    first: bool,
}

impl Codec {
    fn trim(&mut self, mut line: &[u8]) -> Vec<u8> {
        if std::mem::take(&mut self.first) {
            line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        }
        // With another terminator, a system may still put each message on a line of its own.
        while let [b'\r' | b'\n', rest @ ..] = line {
            line = rest;
        }
        line.strip_suffix(b"\r").unwrap_or(line).to_vec()
    }
}

impl Decoder for Codec {
    type Item = (Vec<u8>, Ending);
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        loop {
            let mut unseen = buffer[self.searched..].iter();
            let found = unseen.position(|&byte| byte == self.terminator);
            let length = found.map_or(buffer.len(), |offset| self.searched + offset);
            if found.is_none() && !self.skipping && length <= LINE_LIMIT {
                self.searched = length;
                return Ok(None);
            }
            self.searched = 0;
            let line = buffer.split_to(length + usize::from(found.is_some()));
            let reported = std::mem::replace(&mut self.skipping, found.is_none());
            match (reported, length > LINE_LIMIT) {
                (true, _) if found.is_none() => return Ok(None),
                (true, _) => {}
                (false, true) => return Ok(Some((self.trim(&line[..EXCERPT]), Ending::TooLong))),
                (false, false) => return Ok(Some((self.trim(&line[..length]), Ending::Complete))),
            }
        }
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Self::Item>> {
        self.searched = 0;
        let rest = self.trim(&buffer.split());
        Ok((!rest.is_empty()).then_some((rest, Ending::Cut)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn push(lines: &mut Lines, bytes: &[u8]) -> Vec<Line> {
        let stamp = Stamp::since(Instant::now());
        lines.push(&Chunk { bytes, stamp, last_byte_earliest: stamp.latest })
    }

    #[test]
    fn an_endless_line_is_reported_once_and_not_kept() {
        let mut lines = Lines::new(b'\n');
        assert!(push(&mut lines, &vec![b'x'; LINE_LIMIT]).is_empty());
        assert_eq!(push(&mut lines, b"x")[0].ending, Ending::TooLong);
        assert!(push(&mut lines, &vec![b'x'; 2 * LINE_LIMIT]).is_empty());
        assert!(lines.buffer.is_empty());
        let after = push(&mut lines, b"x\nnext\n");
        assert_eq!((after.len(), &*after[0].text()), (1, "next"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn chunking_does_not_matter(
            written in prop::collection::vec("[a-cé ]{0,6}", 1..8),
            ending in "\r?\n",
            mark in "\u{feff}?",
            size in 1..20_usize,
        ) {
            let text = mark + &written.join(&ending) + &ending;
            let mut lines = Lines::new(b'\n');
            let read = text.as_bytes().chunks(size).flat_map(|chunk| push(&mut lines, chunk));
            let read: Vec<_> = read.map(|line| line.text().into_owned()).collect();
            prop_assert_eq!(read, written);
            prop_assert!(lines.finish().is_none());
        }
    }
}
