//! The framer for HTTP/1.1. `httparse` reads the heads and the chunk sizes, and section 6.3 of
//! RFC 9112 says where a body ends.

use httparse::{EMPTY_HEADER, Header, Status};
use tokio_util::bytes::{Buf, BytesMut};

use super::frame::{Cutter, Flaw, Frame, LINE_LIMIT, Role};
use super::history::History;

/// The most bytes in a head, in the line of a chunk's size, or in the trailers.
const HEAD_LIMIT: usize = 64 << 10;
const MAX_HEADERS: usize = 256;
const RESPONSE_START: &[u8] = b"HTTP/";

/// The start line and the headers of a request or a response.
pub(crate) struct Head<'a> {
    /// The method and the target of a request.
    pub request: Option<(&'a str, &'a str)>,
    pub status: Option<u16>,
    is_http_1_0: bool,
    headers: Vec<Header<'a>>,
    length: usize,
}

fn invalid(cause: impl ToString) -> Flaw {
    Flaw::Http(cause.to_string())
}

impl<'a> Head<'a> {
    /// `None` if the head goes on after `bytes`.
    pub fn parse(bytes: &'a [u8]) -> Result<Option<Self>, Flaw> {
        let mut room = [EMPTY_HEADER; MAX_HEADERS];
        let (parsed, request, status, version, headers);
        if RESPONSE_START.starts_with(&bytes[..bytes.len().min(RESPONSE_START.len())]) {
            let mut it = httparse::Response::new(&mut room);
            parsed = it.parse(bytes);
            (request, status, version, headers) = (None, it.code, it.version, it.headers);
        } else {
            let mut it = httparse::Request::new(&mut room);
            parsed = it.parse(bytes);
            (request, status, version, headers) =
                (it.method.zip(it.path), None, it.version, it.headers);
        }
        let Status::Complete(length) = parsed.map_err(invalid)? else { return Ok(None) };
        let (is_http_1_0, headers) = (version == Some(0), headers.to_vec());
        Ok(Some(Self { request, status, is_http_1_0, headers, length }))
    }

    /// The value of each header of that name, in any letter case.
    pub fn values(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        let named = self.headers.iter().filter(move |it| it.name.eq_ignore_ascii_case(name));
        named.map(|header| header.value.trim_ascii())
    }

    /// The items of a header that is a list with commas.
    fn items(&self, name: &str) -> Vec<&'a [u8]> {
        let items = self.values(name).flat_map(|value| value.split(|&byte| byte == b','));
        items.map(<[u8]>::trim_ascii).collect()
    }

    fn ends_connection(&self) -> bool {
        let options = self.items("connection");
        let says = |word: &[u8]| options.iter().any(|it| it.eq_ignore_ascii_case(word));
        says(b"close") || self.is_http_1_0 && !says(b"keep-alive")
    }

    /// How the body after this head is delimited. Conflicting headers are a flaw, since two readers
    /// could then disagree on where the message ends.
    fn body(&self) -> Result<Next, Flaw> {
        let (codings, lengths) = (self.items("transfer-encoding"), self.items("content-length"));
        match (codings.last(), lengths.first()) {
            (Some(_), Some(_)) => Err(invalid("it has both Transfer-Encoding and Content-Length")),
            (Some(last), _) if last.eq_ignore_ascii_case(b"chunked") => Ok(Next::ChunkSize),
            (_, Some(first)) if lengths.iter().any(|other| other != first) => {
                Err(invalid("its Content-Length headers differ"))
            }
            (_, Some(digits)) => {
                let digits = str::from_utf8(digits).ok().filter(|it| !it.starts_with(['+', '-']));
                let length = digits.and_then(|it| it.parse().ok());
                within_limit(length.ok_or_else(|| invalid("its Content-Length is no number"))?, 0)
                    .map(Next::Body)
            }
            _ if self.status.is_some() => Ok(Next::Close),
            (Some(_), _) => Err(invalid("its last Transfer-Encoding is not chunked")),
            (None, None) => Ok(Next::Body(0)),
        }
    }
}

/// `more`, if a body that has `so_far` bytes has room for that many.
fn within_limit(more: i128, so_far: usize) -> Result<usize, Flaw> {
    let total = more.saturating_add(so_far as i128);
    if total <= LINE_LIMIT as i128 { Ok(more as usize) } else { Err(Flaw::DeclaresTooMuch(total)) }
}

/// What the framer waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Head,
    Body(usize),
    ChunkSize,
    Chunk(usize),
    Trailers,
    /// The end of the connection, which ends a response that declares no length.
    Close,
    /// Nothing: the message is complete.
    Nothing,
}

/// Cuts HTTP requests and responses alike. Each frame is a head and its body, with chunks joined.
///
/// It is a state machine over [`Next`]. A chunked message goes `Head`, then `ChunkSize` and `Chunk`
/// for each chunk, then `ChunkSize` (zero), `Trailers` and `Nothing`.
pub(super) struct Messages {
    history: History,
    next: Next,
    /// The head and the body so far.
    message: Frame,
}

impl Messages {
    pub fn new(history: History) -> Self {
        Self { history, next: Next::Head, message: Frame::complete([]) }
    }

    fn body_length(&self) -> usize {
        self.message.bytes.len() - self.message.payload_at
    }

    fn take_message(&mut self) -> Frame {
        self.next = Next::Head;
        std::mem::replace(&mut self.message, Frame::complete([]))
    }

    /// Takes what it waits for from `buffer` and tells what comes next, or `None` if that must wait.
    fn step(&mut self, buffer: &mut BytesMut) -> Result<Option<Next>, Flaw> {
        if self.next == Next::Head {
            buffer.advance(buffer.iter().take_while(|byte| b"\r\n".contains(byte)).count());
        }
        let start = &buffer[..buffer.len().min(HEAD_LIMIT)];
        let unfinished = || match start.len() {
            HEAD_LIMIT => Err(invalid(format!("its head is over {} KiB long", HEAD_LIMIT >> 10))),
            _ => Ok(None),
        };
        let (length, next) = match self.next {
            Next::Head => match Head::parse(start)? {
                Some(head) => (head.length, self.begin(&head, &start[..head.length])?),
                None => return unfinished(),
            },
            // `httparse` reads a line with no digits as the last chunk.
            Next::ChunkSize if start.first().is_some_and(|it| !it.is_ascii_hexdigit()) => {
                return Err(invalid(httparse::InvalidChunkSize));
            }
            Next::ChunkSize => match httparse::parse_chunk_size(start).map_err(invalid)? {
                Status::Complete((length, 0)) => (length, Next::Trailers),
                Status::Complete((length, size)) => {
                    (length, Next::Chunk(within_limit(size.into(), self.body_length())?))
                }
                Status::Partial => return unfinished(),
            },
            Next::Trailers => {
                let mut room = [EMPTY_HEADER; MAX_HEADERS];
                match httparse::parse_headers(start, &mut room).map_err(invalid)? {
                    Status::Complete((length, _)) => (length, Next::Nothing),
                    Status::Partial => return unfinished(),
                }
            }
            Next::Body(length) if buffer.len() >= length => {
                self.message.bytes.extend(&buffer[..length]);
                (length, Next::Nothing)
            }
            Next::Chunk(length) if buffer.len() >= length + 2 => {
                if &buffer[length..length + 2] != b"\r\n" {
                    return Err(Flaw::BodyGoesOn(length));
                }
                self.message.bytes.extend(&buffer[..length]);
                (length + 2, Next::ChunkSize)
            }
            Next::Close if buffer.len() > LINE_LIMIT => return Err(Flaw::TooLong),
            _ => return Ok(None),
        };
        buffer.advance(length);
        Ok(Some(next))
    }

    /// Starts a message with `head`, whose text is `bytes`, and tells what follows the head.
    /// Interim responses, responses to HEAD, and statuses 101, 204 and 304 have no body, whatever
    /// their headers declare.
    fn begin(&mut self, head: &Head, bytes: &[u8]) -> Result<Next, Flaw> {
        let is_interim = matches!(head.status, Some(100 | 102..200));
        let next = match head.status {
            _ if is_interim => Next::Nothing,
            Some(status) if self.history.take_is_head() || matches!(status, 101 | 204 | 304) => {
                Next::Nothing
            }
            Some(_) => head.body()?,
            None => {
                self.history.expect_response(bytes);
                head.body()?
            }
        };
        let role = match is_interim {
            true => Role::Optional,
            false if head.ends_connection() || next == Next::Close => Role::Last,
            false => Role::Ordinary,
        };
        self.message = Frame { payload_at: bytes.len(), role, ..Frame::complete(bytes) };
        Ok(next)
    }
}

impl Cutter for Messages {
    fn next(&mut self, buffer: &mut BytesMut) -> Option<Frame> {
        while self.next != Next::Nothing {
            match self.step(buffer) {
                Ok(next) => self.next = next?,
                Err(flaw) => {
                    return Some(Frame::broken(&[&self.message.bytes, &buffer[..]].concat(), flaw));
                }
            }
        }
        Some(self.take_message())
    }

    fn finish(&mut self, rest: &[u8]) -> Option<Frame> {
        self.message.bytes.extend(rest);
        if self.next == Next::Close {
            Some(self.take_message())
        } else {
            Frame::cut(&self.message.bytes)
        }
    }

    fn pending<'a>(&'a self, buffer: &'a [u8]) -> &'a [u8] {
        if self.next == Next::Head { buffer } else { &self.message.bytes }
    }
}
