//! What every framer gives, and the limit that they share.

use tokio_util::bytes::BytesMut;

/// The most bytes that a line, or any other frame, may hold. A longer one is undecodable.
pub const LINE_LIMIT: usize = 1 << 20;

/// How much of a broken frame is kept, to show.
pub(super) const EXCERPT: usize = 200;

/// The bytes of one line, binary frame, datagram or HTTP message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Frame {
    /// A line has no line ending here, and an HTTP body no chunk sizes.
    pub bytes: Vec<u8>,
    /// Where the content starts, after a length prefix or an HTTP head.
    pub payload_at: usize,
    pub ending: Ending,
    pub role: Role,
}

/// How a frame ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Complete,
    Broken(Flaw),
    /// The stream ended in the middle of the frame.
    Cut,
}

/// What the framer knows about a frame's part in the protocol, before any pattern sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Ordinary,
    /// A prompt, or an interim HTTP response. It means nothing unless a pattern asks for it.
    Optional,
    /// The system repeats what the tester sent.
    Echo,
    /// Its sender has said that it will close the connection.
    Last,
}

/// Why bytes could not be cut into a frame.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Flaw {
    #[error("the line is over {} MiB long", LINE_LIMIT >> 20)]
    LineTooLong,
    #[error("the frame is over {} MiB long", LINE_LIMIT >> 20)]
    TooLong,
    #[error("it declares {0} bytes, and the limit is {limit} MiB", limit = LINE_LIMIT >> 20)]
    DeclaresTooMuch(i128),
    #[error("its length field is invalid")]
    InvalidLength,
    #[error("no line ending follows the {0} bytes that were declared")]
    BodyGoesOn(usize),
    #[error("it matches no pattern in `receive`")]
    NoPattern,
    #[error("it is not valid HTTP/1.1: {0}")]
    Http(String),
}

impl Frame {
    pub fn complete(bytes: impl Into<Vec<u8>>) -> Self {
        Self { bytes: bytes.into(), payload_at: 0, ending: Ending::Complete, role: Role::Ordinary }
    }

    pub(super) fn broken(bytes: &[u8], flaw: Flaw) -> Self {
        Self { ending: Ending::Broken(flaw), ..Self::complete(&bytes[..bytes.len().min(EXCERPT)]) }
    }

    /// `None` if there are no bytes.
    pub(super) fn cut(bytes: &[u8]) -> Option<Self> {
        (!bytes.is_empty()).then(|| Self { ending: Ending::Cut, ..Self::complete(bytes) })
    }
}

/// One way of finding where frames end. Its result must not depend on how the bytes were split on
/// arrival, and it never reserves memory for a length that is only declared.
pub(super) trait Cutter: Send {
    /// Takes the next frame from the front of `buffer`, if all of it is there.
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame>;

    /// What is left when the stream ends.
    fn finish(&mut self, rest: &[u8]) -> Option<Frame> {
        Frame::cut(rest)
    }

    /// The start of the frame that has not ended.
    fn pending<'a>(&'a self, buffer: &'a [u8]) -> &'a [u8] {
        buffer
    }
}

/// `bytes` without the line ending that it may end in.
pub(super) fn without_line_ending(bytes: &[u8]) -> &[u8] {
    let line = bytes.strip_suffix(b"\n").unwrap_or(bytes);
    line.strip_suffix(b"\r").unwrap_or(line)
}
