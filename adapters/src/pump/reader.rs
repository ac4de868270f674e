//! Reading lines from one descriptor, with rigorous stamps.

use std::io::{self, ErrorKind, PipeReader, Read};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use super::TICK;
use super::kernel::{self, Clocks};
use crate::lines::{Chunk, Line, Lines};
use crate::{Stamp, net};

/// The size of a read. No pipe holds less, so a writer that we blocked shows as a full read.
pub(super) const READ_SIZE: usize = 16 << 10;

/// How long a writer that we may have blocked is given to catch up.
const CATCH_UP: Duration = Duration::from_millis(50);

/// Bytes that waited this long for us may also have waited for their acknowledgement.
const LATE_READ: Duration = Duration::from_millis(2);

/// Which descriptors one `poll` found empty.
pub(super) struct Poll {
    /// Read before the poll: no byte that comes later can be older.
    pub before: Clocks,
    empty: Vec<RawFd>,
    pub all_empty: bool,
}

impl Poll {
    pub fn wait(watched: &[BorrowedFd], timeout: Duration) -> Self {
        let watch = |&fd| PollFd::from_borrowed_fd(fd, PollFlags::IN);
        let mut fds: Vec<_> = watched.iter().map(watch).collect();
        let timeout = Timespec::try_from(timeout).unwrap_or_default();
        let before = Clocks::now();
        // A poll that fails proves nothing empty, so each descriptor will be read instead.
        let answered = poll(&mut fds, Some(&timeout)).is_ok();
        let empty = fds.iter().filter(|fd| answered && fd.revents().is_empty());
        let empty: Vec<_> = empty.map(|fd| fd.as_fd().as_raw_fd()).collect();
        Self { before, all_empty: empty.len() == watched.len(), empty }
    }

    pub fn found_empty(&self, fd: &impl AsFd) -> bool {
        self.empty.contains(&fd.as_fd().as_raw_fd())
    }
}

/// A descriptor that does not block.
pub(crate) enum Source {
    Socket(Arc<TcpStream>),
    Pipe(PipeReader),
}

impl AsFd for Source {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match self {
            Self::Socket(stream) => stream.as_fd(),
            Self::Pipe(pipe) => pipe.as_fd(),
        }
    }
}

impl Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<(usize, Option<SystemTime>)> {
        match self {
            Self::Socket(stream) => {
                kernel::receive(stream, buffer).inspect(|_| net::acknowledge_at_once(stream))
            }
            Self::Pipe(pipe) => Ok((pipe.read(buffer)?, None)),
        }
    }
}

pub(super) fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// The end of a stream.
pub(super) struct End {
    pub stamp: Stamp,
    pub error: Option<io::Error>,
}

pub(crate) struct Reader {
    source: Source,
    lines: Lines,
    /// Every byte that arrived before this has been read.
    read_until: Instant,
    clocks: Clocks,
    /// An instant, and how many of the bytes that were waiting then are still unread.
    backlog: Option<(Instant, u64)>,
    /// From when to when the writer may have been waiting for us.
    congestion: Option<Stamp>,
    open: bool,
    /// Set once, for the owner to take.
    pub(super) end: Option<End>,
}

impl Reader {
    /// Reads `source`, on which nothing arrived before `since`.
    pub fn new(source: Source, terminator: u8, since: Instant) -> Self {
        Self {
            source,
            lines: Lines::new(terminator),
            read_until: since,
            clocks: Clocks::now(),
            backlog: None,
            congestion: None,
            open: true,
            end: None,
        }
    }

    pub(super) fn fd(&self) -> Option<BorrowedFd<'_>> {
        self.open.then(|| self.source.as_fd())
    }

    /// `None` once everything has been read.
    pub(super) fn read_until(&self) -> Option<Instant> {
        self.open.then_some(self.read_until)
    }

    pub(super) fn is_pipe(&self) -> bool {
        matches!(self.source, Source::Pipe(_))
    }

    /// Closes the sending half of a socket.
    pub(super) fn shut_down_sending(&self) {
        if let Source::Socket(stream) = &self.source {
            // It fails only if the connection has ended already.
            let _ = stream.shutdown(Shutdown::Write);
        }
    }

    /// The line that has not ended yet.
    pub(super) fn pending(&self) -> &[u8] {
        self.lines.pending()
    }

    pub(super) fn lines(&mut self, poll: &Poll) -> Vec<Line> {
        self.lines_and_bytes(poll, |_| {})
    }

    /// Reads once, unless `poll` shows that there is nothing, and shows `relay` the raw bytes.
    pub(super) fn lines_and_bytes(&mut self, poll: &Poll, relay: impl FnOnce(&[u8])) -> Vec<Line> {
        if !self.open || poll.found_empty(&self.source) {
            self.caught_up(poll.before);
            return Vec::new();
        }
        self.read(relay)
    }

    pub(super) fn read(&mut self, relay: impl FnOnce(&[u8])) -> Vec<Line> {
        if !self.open {
            return Vec::new();
        }
        let mut buffer = [0; READ_SIZE];
        let before = Clocks::now();
        match self.source.read(&mut buffer) {
            Ok((0, _)) => self.finish(None),
            Ok((length, wall)) => {
                let chunk = self.stamp(&buffer[..length], wall);
                self.advance(length, before);
                relay(chunk.bytes);
                self.lines.push(&chunk)
            }
            Err(error) if is_transient(&error) => {
                if error.kind() == ErrorKind::WouldBlock {
                    self.caught_up(before);
                }
                Vec::new()
            }
            Err(error) => self.finish(Some(error)),
        }
    }

    fn stamp<'a>(&mut self, bytes: &'a [u8], wall: Option<SystemTime>) -> Chunk<'a> {
        let after = Clocks::now();
        let now = after.monotonic.latest;
        // Bytes that waited for room arrive late through our fault, so they keep the old bound.
        self.congestion = self.congestion.filter(|span| self.read_until < span.latest);
        let earliest = self.congestion.map_or(self.read_until, |span| span.earliest);
        if bytes.len() == READ_SIZE {
            let latest = now + CATCH_UP;
            self.congestion = Some(Stamp { earliest, latest });
        }
        let known = Stamp { earliest, latest: now };
        let last = wall.map_or(known, |at| kernel::narrow(known, at, [self.clocks, after]));
        // Queued segments merge and keep the newest stamp, even that of a FIN. So the kernel's
        // stamp is the last byte's own only if nothing at all follows that byte.
        // Nor is it the system's own if an earlier line was waiting unread: for want of our
        // acknowledgement of that line, Nagle's algorithm may have held this one back.
        let exact = wall.is_some()
            && self.congestion.is_none()
            && !self.lines.holds_several(bytes)
            && Poll::wait(&[self.source.as_fd()], Duration::ZERO).all_empty;
        // For the same reason, the bytes that our late acknowledgement sets free keep the old bound.
        if wall.is_some() && self.congestion.is_none() && now - last.latest > LATE_READ {
            self.congestion = Some(Stamp { earliest, latest: now + TICK });
        }
        Chunk {
            bytes,
            stamp: Stamp { earliest, latest: last.latest },
            last_byte_earliest: if exact { last.earliest } else { earliest },
        }
    }

    fn advance(&mut self, length: usize, before: Clocks) {
        if length < READ_SIZE {
            return self.caught_up(before);
        }
        // A flood may never leave the descriptor empty, and time must move on all the same.
        self.backlog = match self.backlog {
            Some((at, unread)) if unread > length as u64 => Some((at, unread - length as u64)),
            cleared => {
                self.read_until = cleared.map_or(self.read_until, |(at, _)| at);
                let (now, unread) = (Instant::now(), rustix::io::ioctl_fionread(&self.source));
                unread.ok().map(|unread| (now, unread))
            }
        };
    }

    fn caught_up(&mut self, at: Clocks) {
        self.read_until = self.read_until.max(at.monotonic.earliest);
        self.clocks = at;
        self.backlog = None;
    }

    fn finish(&mut self, error: Option<io::Error>) -> Vec<Line> {
        let last = self.lines.finish();
        let stamp = Stamp::since(self.read_until);
        self.open = false;
        self.end = Some(End { stamp, error });
        last.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::net::TcpListener;
    use std::thread::sleep;

    use super::*;

    const PAUSE: Duration = Duration::from_millis(30);

    fn connection() -> (TcpStream, Reader) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        kernel::request_kernel_stamps(&listener);
        let since = Instant::now();
        let system = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        system.set_nodelay(true).unwrap();
        let (ours, _) = listener.accept().unwrap();
        ours.set_nonblocking(true).unwrap();
        let source = Source::Socket(Arc::new(ours));
        (system, Reader::new(source, b'\n', since))
    }

    /// Writes between two pauses, in which nobody reads.
    fn write(mut system: impl Write, text: &str) -> Stamp {
        sleep(PAUSE);
        let before = Instant::now();
        system.write_all(text.as_bytes()).unwrap();
        let written = Stamp::since(before);
        sleep(PAUSE);
        written
    }

    fn assert_holds(line: &Line, written: Stamp) {
        assert!(line.stamp.earliest <= written.latest, "{line:?} is late");
        assert!(written.earliest <= line.stamp.latest, "{line:?} is early");
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn the_kernel_dates_a_line_read_after_a_stall() {
        let (system, mut reader) = connection();
        // The kernel turns stamping on in the background, so the first tries may have none.
        let dated = (0..50).any(|_| {
            sleep(PAUSE);
            assert!(reader.read(|_| {}).is_empty());
            let written = write(&system, "a\n");
            let line = reader.read(|_| {}).remove(0);
            assert_holds(&line, written);
            line.stamp.width() < PAUSE / 2
        });
        assert!(dated);
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn a_line_that_waited_for_our_acknowledgement_is_not_made_late() {
        use std::os::linux::net::TcpStreamExt;

        let (mut system, mut reader) = connection();
        system.set_nodelay(false).unwrap();
        // The second line is set free by our late read, or before that by the kernel's timer.
        for stall in [PAUSE / 2, 4 * PAUSE].repeat(3) {
            sleep(PAUSE);
            assert!(reader.read(|_| {}).is_empty());
            let Source::Socket(ours) = &reader.source else { unreachable!() };
            ours.set_quickack(false).unwrap();
            let before = Instant::now();
            system.write_all(b"a\n").and_then(|()| system.write_all(b"b\n")).unwrap();
            let written = Stamp::since(before);
            sleep(stall);
            let mut lines = Vec::new();
            while lines.len() < 2 {
                lines.extend(reader.read(|_| {}));
            }
            assert_holds(&lines[1], written);
        }
    }

    #[test]
    fn a_later_close_does_not_make_a_line_late() {
        let (system, mut reader) = connection();
        let written = write(&system, "a\n");
        system.shutdown(Shutdown::Write).unwrap();
        sleep(PAUSE);
        assert_holds(&reader.read(|_| {})[0], written);
    }

    #[test]
    fn a_stall_on_a_pipe_is_a_wide_stamp() {
        let (pipe, system) = io::pipe().unwrap();
        let mut reader = Reader::new(Source::Pipe(pipe), b'\n', Instant::now());
        let written = write(&system, "a\n");
        let line = reader.read(|_| {}).remove(0);
        assert_holds(&line, written);
        assert!(line.stamp.width() >= 2 * PAUSE);
    }

    #[test]
    fn time_moves_on_in_a_flood_but_its_lines_keep_the_old_bound() {
        let (mut system, mut reader) = connection();
        let block = "x".repeat(READ_SIZE - 1) + "\n";
        let first = write(&system, &block.repeat(2));
        for _ in 0..4 {
            assert_holds(&reader.read(|_| {})[0], first);
            system.write_all(block.as_bytes()).unwrap();
        }
        assert!(reader.read_until > first.latest);
    }
}
