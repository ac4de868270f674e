//! Framers: they cut a stream of bytes into frames, in bounded memory.
//!
//! Nothing here does I/O or reads a clock. A [`Framing`] says how a protocol marks its frames, and
//! a [`Framer`] follows one direction of one connection.
//!
//! A framer passes each piece through the filter in `strip`, and gives the result to a `Cutter`
//! (declared in `frame`): one of those in `lines`, `length` and `http`. `history` carries what a
//! framer must know about the other direction.

mod frame;
mod history;
mod http;
mod length;
mod lines;
mod strip;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use tokio_util::bytes::BytesMut;

use self::frame::Cutter;
pub use self::frame::LINE_LIMIT;
pub(crate) use self::frame::{Ending, Flaw, Frame, Role};
pub(crate) use self::history::History;
pub(crate) use self::http::Head;
pub(crate) use self::length::{Fixed, Measure, Prefix};
pub(crate) use self::lines::LineRules;
use self::strip::Filter;
pub(crate) use self::strip::Strip;

/// How a protocol marks its frames, and what to remove from them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Framing {
    pub boundary: Boundary,
    pub strip: Strip,
}

/// Where a frame ends.
#[derive(Clone, Debug)]
pub(crate) enum Boundary {
    Lines(LineRules),
    /// Where the mapping's binary patterns end. It is used when no `frame` key is given.
    Until(String),
    Fixed(Fixed),
    Prefixed(Prefix),
    /// Where the mapping's binary patterns say.
    Patterns(Arc<dyn Measure>),
    Http,
    /// Each piece that arrives is one frame.
    Datagram,
}

impl Default for Boundary {
    fn default() -> Self {
        Self::Lines(LineRules::default())
    }
}

/// Cuts one direction of one connection into frames. Call [`Framer::push`] with each piece that
/// arrives, and [`Framer::finish`] at the end.
pub(crate) struct Framer {
    /// `None` for datagrams.
    cutter: Option<Box<dyn Cutter>>,
    filter: Filter,
    /// The connection's history, if `strip = "echo"` asks for echoes to be recognised.
    echoes: Option<History>,
    buffer: BytesMut,
    /// Whether the framer has given up and drops all further bytes. After any flaw but an overlong
    /// line, nobody can tell where the next frame starts.
    is_lost: bool,
}

impl Framer {
    /// `history` is that of the connection, which both its directions share.
    pub fn new(framing: &Framing, history: &History) -> Self {
        let cutter: Option<Box<dyn Cutter>> = match framing.boundary.clone() {
            Boundary::Lines(rules) => Some(Box::new(lines::Lines::new(rules))),
            Boundary::Until(mark) => Some(Box::new(lines::Until::new(mark))),
            Boundary::Fixed(length) => Some(Box::new(length)),
            Boundary::Prefixed(prefix) => Some(Box::new(prefix)),
            Boundary::Patterns(patterns) => Some(Box::new(patterns)),
            Boundary::Http => Some(Box::new(http::Messages::new(history.clone()))),
            Boundary::Datagram => None,
        };
        Self {
            cutter,
            filter: Filter::new(framing.strip),
            echoes: framing.strip.echo.then(|| history.clone()),
            buffer: BytesMut::new(),
            is_lost: false,
        }
    }

    /// Takes the next piece of the stream, and returns the frames that it completes.
    pub fn push(&mut self, bytes: &[u8]) -> Vec<Frame> {
        let mut frames = Vec::new();
        if !self.is_lost {
            self.filter.append(bytes, &mut self.buffer);
        }
        match &mut self.cutter {
            None => frames.push(Frame::complete(self.buffer.split())),
            Some(cutter) => {
                while !self.is_lost
                    && let Some(frame) = cutter.next(&mut self.buffer)
                {
                    self.is_lost =
                        matches!(&frame.ending, Ending::Broken(flaw) if *flaw != Flaw::LineTooLong);
                    frames.push(frame);
                }
            }
        }
        for frame in &mut frames {
            if self.echoes.as_ref().is_some_and(|sent| sent.take_echo(&frame.bytes)) {
                frame.role = Role::Echo;
            }
        }
        frames
    }

    /// The start of the frame that has not ended yet.
    pub fn pending(&self) -> &[u8] {
        let cutter = self.cutter.as_ref().filter(|_| !self.is_lost);
        cutter.map_or(&[], |cutter| cutter.pending(&self.buffer))
    }

    /// How many bytes it holds.
    pub fn buffered(&self) -> usize {
        self.buffer.len().max(self.pending().len())
    }

    /// The frame that the end of the stream completes or cuts off, if there is one.
    pub fn finish(&mut self) -> Option<Frame> {
        let was_lost = std::mem::replace(&mut self.is_lost, true);
        self.cutter.as_mut().filter(|_| !was_lost)?.finish(&self.buffer.split())
    }
}
