//! Gives each frame the stamp of the bytes that completed it.

use std::borrow::Cow;
use std::time::Instant;

use crate::arrival::Stamp;
use crate::framing::{Ending, Frame, Framer};

#[derive(Debug)]
pub(crate) struct Stamped {
    pub frame: Frame,
    pub stamp: Stamp,
}

impl Stamped {
    pub fn text(&self) -> Cow<'_, str> {
        String::from_utf8_lossy(&self.frame.bytes)
    }
}

/// When the bytes of one read or write arrived.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// An interval in which every one of the bytes arrived.
    pub stamp: Stamp,
    /// A tighter `earliest`, which holds for the last byte only.
    pub last_byte_earliest: Instant,
}

impl From<Stamp> for Timing {
    fn from(stamp: Stamp) -> Self {
        Self { stamp, last_byte_earliest: stamp.earliest }
    }
}

/// A framer whose frames carry stamps. A frame counts as arriving with its last byte, and the
/// `latest` of the stamps never decreases along a stream.
pub(super) struct Stamper {
    framer: Framer,
    last: Stamp,
}

impl Stamper {
    /// `opened` is when the stream began.
    pub fn new(framer: Framer, opened: Stamp) -> Self {
        Self { framer, last: opened }
    }

    /// The frames that `bytes` of a stream complete. The last byte is pushed by itself, because
    /// only a frame that it completes may have the tighter bound in `timing`.
    pub fn push(&mut self, bytes: &[u8], timing: Timing) -> Vec<Stamped> {
        let (most, last_byte) = bytes.split_at(bytes.len().saturating_sub(1));
        let mut frames = self.push_whole(most, timing.stamp.into());
        // The kernel's stamp is not the system's own if an earlier frame was waiting unread: for
        // want of our acknowledgement of that one, Nagle's algorithm may have held this one back.
        frames.extend(
            self.push_whole(
                last_byte,
                if frames.is_empty() { timing } else { timing.stamp.into() },
            ),
        );
        frames
    }

    /// As [`Stamper::push`], for bytes that all came at once, as those of a datagram do.
    pub fn push_whole(&mut self, bytes: &[u8], timing: Timing) -> Vec<Stamped> {
        // Frames are sorted by stamp later, so stamps must not run backwards within a stream.
        self.last = Stamp { latest: self.last.latest.max(timing.stamp.latest), ..timing.stamp };
        let stamp = Stamp { earliest: timing.last_byte_earliest, ..self.last };
        self.framer.push(bytes).into_iter().map(|frame| Stamped { frame, stamp }).collect()
    }

    /// The frame that has not ended yet.
    pub fn pending(&self) -> &[u8] {
        self.framer.pending()
    }

    /// The frame that the end of the stream completes or cuts off, if there is one.
    pub fn finish(&mut self, ended: Stamp) -> Option<Stamped> {
        let frame = self.framer.finish()?;
        let earliest =
            if frame.ending == Ending::Cut { self.last.earliest } else { ended.earliest };
        Some(Stamped { frame, stamp: Stamp { earliest, ..ended } })
    }
}
