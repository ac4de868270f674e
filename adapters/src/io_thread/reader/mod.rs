//! Reading frames from one channel, with rigorous stamps.
//!
//! A stamp must hold the time at which the system wrote, or a correct system could be failed as
//! late. The basic bounds are the last instant at which the channel was seen empty, and the instant
//! after the read. The kernel's receive timestamp narrows them where there is one.
//!
//! The tester can itself delay the system's bytes: by leaving a buffer full, so that the writer
//! blocks, or by acknowledging late, so that Nagle's algorithm holds them back. That is called
//! congestion here. While it may last, `earliest` stays where it was when it began.

use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use super::poll::{Poll, TICK};
use super::stamper::{Stamped, Stamper, Timing};
use crate::arrival::Stamp;
use crate::framing::{Boundary, Ending, Framer, Framing, History};
use crate::transport::receive_timestamps::{self, Clocks};
use crate::transport::{Channel, Medium};

/// The size of a read. No pipe holds less, so a writer that we blocked shows as a full read.
pub(super) const READ_SIZE: usize = 16 << 10;

/// No datagram is larger.
const DATAGRAM_SIZE: usize = 64 << 10;

/// An upper bound on the bytes that a terminal or a UDP socket still holds. Those tell it neither
/// by a short read nor by `FIONREAD`.
const HIDDEN_BACKLOG: u64 = 256 << 10;

/// Terminals and Unix sockets can be full with this few bytes, if those were written one by one.
const SMALL_CAPACITY: usize = 256;

/// How long a writer that we may have blocked is given to catch up.
const CATCH_UP: Duration = Duration::from_millis(50);

/// Bytes that waited this long for us may also have waited for their acknowledgement.
const LATE_READ: Duration = Duration::from_millis(2);

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// The end of a stream.
pub(super) struct End {
    pub stamp: Stamp,
    pub error: Option<io::Error>,
}

/// Reads stamped frames from one channel, and knows up to which instant that has been read, which
/// is what proves a silence.
///
/// Call [`Reader::frames`] after every poll, even one that found the channel empty: that is how
/// `read_until` advances. Then take `end`, which is set when the stream has ended.
pub(crate) struct Reader {
    pub(super) channel: Arc<Channel>,
    stamper: Stamper,
    buffer: Vec<u8>,
    /// Whether bytes may have come in with the TLS handshake, which no poll would show.
    may_hold_bytes: bool,
    /// Every byte that arrived before this has been read.
    read_until: Instant,
    /// The clocks when the channel was last seen empty, for converting the kernel's timestamps.
    clocks: Clocks,
    /// An instant, and how many of the bytes that were waiting then are still unread.
    backlog: Option<(Instant, u64)>,
    /// From when to when the writer may have been waiting for us.
    congestion: Option<Stamp>,
    open: bool,
    /// How the stream ended. It is set once, for the owner to take.
    pub(super) end: Option<End>,
}

impl Reader {
    /// Reads `channel`, on which nothing arrived before it was `opened`.
    pub fn new(channel: Arc<Channel>, framing: &Framing, history: &History, opened: Stamp) -> Self {
        let (size, boundary) = match channel.medium {
            Medium::Udp(_) => (DATAGRAM_SIZE, Boundary::Datagram),
            _ => (READ_SIZE, framing.boundary.clone()),
        };
        let framer = Framer::new(&Framing { boundary, ..*framing }, history);
        Self {
            stamper: Stamper::new(framer, opened),
            buffer: vec![0; size],
            may_hold_bytes: channel.is_encrypted(),
            channel,
            read_until: opened.earliest,
            clocks: Clocks::now(),
            backlog: None,
            congestion: None,
            open: true,
            end: None,
        }
    }

    /// Reads plain lines.
    pub fn of_lines(medium: Medium, since: Instant) -> Self {
        let opened = Stamp { earliest: since, latest: since };
        Self::new(Arc::new(medium.into()), &Framing::default(), &History::default(), opened)
    }

    pub(super) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.open.then(|| self.channel.as_fd())
    }

    /// `None` once everything has been read.
    pub(super) fn read_until(&self) -> Option<Instant> {
        self.open.then_some(self.read_until)
    }

    pub(super) fn is_pipe(&self) -> bool {
        matches!(self.channel.medium, Medium::Output(_))
    }

    /// Reads no more, and reports no end.
    pub(super) fn abandon(&mut self) {
        self.open = false;
    }

    /// The frame that has not ended yet.
    pub(super) fn pending(&self) -> &[u8] {
        self.stamper.pending()
    }

    pub(super) fn frames(&mut self, poll: &Poll) -> Vec<Stamped> {
        self.frames_and_bytes(poll, |_| {})
    }

    /// Reads once, unless `poll` shows that there is nothing, and shows `relay` the raw bytes.
    pub(super) fn frames_and_bytes(
        &mut self,
        poll: &Poll,
        relay: impl FnOnce(&[u8]),
    ) -> Vec<Stamped> {
        if !self.open || poll.found_empty(&*self.channel) && !self.may_hold_bytes {
            self.caught_up(poll.before);
            return Vec::new();
        }
        self.read(relay)
    }

    /// Reads once without a poll, shows `relay` the raw bytes, and returns the frames that they
    /// complete.
    pub(super) fn read(&mut self, relay: impl FnOnce(&[u8])) -> Vec<Stamped> {
        if !self.open {
            return Vec::new();
        }
        if std::mem::take(&mut self.may_hold_bytes) {
            relay(&[]);
            return self.cut(0, Stamp::since(self.read_until).into());
        }
        let before = Clocks::now();
        match self.channel.read(&mut self.buffer) {
            Ok(None) => self.finish(self.read_until, None),
            Ok(Some((length, wall))) => {
                let timing = self.stamp(length, wall);
                self.advance(length, before);
                relay(&self.buffer[..length]);
                self.cut(length, timing)
            }
            Err(error) if is_transient(&error) => {
                if error.kind() == ErrorKind::WouldBlock {
                    self.caught_up(before);
                }
                Vec::new()
            }
            Err(error) => self.finish(self.read_until, Some(error)),
        }
    }

    /// The frames that the first `length` bytes of the buffer complete.
    fn cut(&mut self, length: usize, timing: Timing) -> Vec<Stamped> {
        let (bytes, has_ended) = match self.channel.decrypt(&self.buffer[..length]) {
            Ok(decrypted) => decrypted,
            Err(error) => return self.finish(timing.stamp.earliest, Some(error)),
        };
        let mut frames = match self.channel.medium {
            Medium::Udp(_) => self.stamper.push_whole(&bytes, timing),
            _ => self.stamper.push(&bytes, timing),
        };
        if has_ended {
            frames.extend(self.finish(timing.stamp.earliest, None));
        }
        frames
    }

    /// Whether the writer may have had to wait for room before a read of `length` bytes.
    fn may_have_been_full(&self, length: usize, now: Instant) -> bool {
        match self.channel.medium {
            Medium::Udp(_) => false,
            _ if length == READ_SIZE => true,
            Medium::Unix(_) | Medium::Terminal(_) => {
                length >= SMALL_CAPACITY && now - self.read_until > LATE_READ
            }
            _ => false,
        }
    }

    /// Works out when the `length` bytes that have just been read arrived. `wall` is the kernel's
    /// timestamp, if it gave one.
    fn stamp(&mut self, length: usize, wall: Option<SystemTime>) -> Timing {
        let after = Clocks::now();
        let now = after.monotonic.latest;
        // Bytes that waited for room arrive late through our fault, so they keep the old bound.
        self.congestion = self.congestion.filter(|span| self.read_until < span.latest);
        let earliest = self.congestion.map_or(self.read_until, |span| span.earliest);
        if self.may_have_been_full(length, now) {
            let latest = now + CATCH_UP;
            self.congestion = Some(Stamp { earliest, latest });
        }
        let known = Stamp { earliest, latest: now };
        let last =
            wall.map_or(known, |at| receive_timestamps::narrow(known, at, [self.clocks, after]));
        if matches!(self.channel.medium, Medium::Udp(_)) {
            // A datagram has a stamp of its own, and waits for no acknowledgement.
            return last.into();
        }
        // Queued segments merge and keep the newest stamp, even that of a FIN. So the kernel's
        // stamp is the last byte's own only if nothing at all follows that byte. Under TLS, the
        // last byte may belong to a later record than the message does.
        let exact = wall.is_some()
            && self.congestion.is_none()
            && !self.channel.is_encrypted()
            && Poll::wait(&[self.channel.as_fd()], Duration::ZERO).all_empty;
        // Nagle's algorithm holds bytes back for want of our acknowledgement, so those that a late
        // one sets free keep the old bound.
        if wall.is_some() && self.congestion.is_none() && now - last.latest > LATE_READ {
            self.congestion = Some(Stamp { earliest, latest: now + TICK });
        }
        Timing {
            stamp: Stamp { earliest, latest: last.latest },
            last_byte_earliest: if exact { last.earliest } else { earliest },
        }
    }

    /// Moves `read_until` on, after a read of `length` bytes that began at `before`.
    ///
    /// A short read has emptied the channel. After a full one, the backlog is measured: if 40 KiB
    /// are waiting at some instant, then the channel has been read up to that instant once 40 KiB
    /// more have been taken, however much has come since.
    fn advance(&mut self, length: usize, before: Clocks) {
        let hides_backlog = matches!(self.channel.medium, Medium::Udp(_) | Medium::Terminal(_));
        if length < READ_SIZE && !hides_backlog {
            return self.caught_up(before);
        }
        let length = length.max(1);
        // A flood may never leave the descriptor empty, and time must move on all the same.
        self.backlog = match self.backlog {
            Some((at, unread)) if unread > length as u64 => Some((at, unread - length as u64)),
            cleared => {
                self.read_until = cleared.map_or(self.read_until, |(at, _)| at);
                let now = Instant::now();
                let unread = if hides_backlog {
                    Ok(HIDDEN_BACKLOG)
                } else {
                    rustix::io::ioctl_fionread(&*self.channel)
                };
                unread.ok().map(|unread| (now, unread))
            }
        };
    }

    fn caught_up(&mut self, at: Clocks) {
        self.read_until = self.read_until.max(at.monotonic.earliest);
        self.clocks = at;
        self.backlog = None;
    }

    /// The stream has ended, and not before `earliest`.
    fn finish(&mut self, earliest: Instant, error: Option<io::Error>) -> Vec<Stamped> {
        let stamp = Stamp::since(earliest);
        let mut last = self.stamper.finish(stamp);
        // A reset may have discarded bytes, so only an orderly close can complete a frame.
        if let (Some(last), Some(_)) = (&mut last, &error) {
            last.frame.ending = Ending::Cut;
        }
        self.open = false;
        self.end = Some(End { stamp, error });
        last.into_iter().collect()
    }
}

#[cfg(test)]
mod tests;
