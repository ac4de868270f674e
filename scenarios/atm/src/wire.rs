//! Connections that carry messages, and the clock of a session.

use std::fs::File;
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::message::Message;

/// Bytes beyond this are dropped, which leaves a line that is no message.
const LINE_LIMIT: usize = 1 << 20;

/// A peer that does not read for this long is given up.
const WRITE_TIMEOUT: Duration = Duration::from_secs(5);

/// Model time since the start of a session.
#[derive(Clone, Copy)]
pub struct Clock {
    start: Instant,
    unit: Duration,
}

impl Clock {
    pub fn start(unit: Duration) -> Self {
        let start = Instant::now();
        Self { start, unit }
    }

    pub fn now(&self) -> f64 {
        self.units(self.start.elapsed())
    }

    pub fn units(&self, duration: Duration) -> f64 {
        duration.div_duration_f64(self.unit)
    }

    pub fn seconds(&self, units: f64) -> f64 {
        units * self.unit.as_secs_f64()
    }

    /// Waits until one of `wires` is readable, or until `wake_at`; tells which are readable.
    pub fn wait<const N: usize>(
        &self,
        wires: [Option<&Wire>; N],
        wake_at: Option<f64>,
    ) -> [bool; N] {
        let seconds = wake_at.map_or(f64::INFINITY, |at| self.seconds(at - self.now()));
        // The kernel may oversleep by a thousandth of the time asked for, so ask for little.
        let timeout = Timespec::try_from(Duration::from_secs_f64(seconds.clamp(0.0, 1.0)));
        let open = wires.iter().flatten();
        let mut fds: Vec<_> =
            open.map(|wire| PollFd::from_borrowed_fd(wire.input(), PollFlags::IN)).collect();
        let answered = poll(&mut fds, Some(&timeout.unwrap_or_default())).is_ok();
        let mut ready = fds.iter().map(|fd| answered && !fd.revents().is_empty());
        wires.map(|wire| wire.is_some() && ready.next() == Some(true))
    }
}

/// A message, with the model times at which it reached this machine and was read.
pub struct Input {
    pub message: Message,
    pub arrived: f64,
    pub read: f64,
}

enum Channel {
    Socket(TcpStream),
    /// Standard input, without the buffer that would hide lines from `poll`.
    Stdio(File),
}

/// A connection that carries one JSON message a line.
pub struct Wire {
    channel: Channel,
    /// The start of a line that has not ended.
    partial: Vec<u8>,
}

impl Wire {
    pub fn socket(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        stream.set_write_timeout(Some(WRITE_TIMEOUT))?;
        request_arrival_times(&stream);
        Ok(Self::new(Channel::Socket(stream)))
    }

    pub fn stdio() -> io::Result<Self> {
        let stdin = io::stdin().as_fd().try_clone_to_owned()?;
        Ok(Self::new(Channel::Stdio(stdin.into())))
    }

    fn new(channel: Channel) -> Self {
        let partial = Vec::new();
        Self { channel, partial }
    }

    fn input(&self) -> BorrowedFd<'_> {
        match &self.channel {
            Channel::Socket(stream) => stream.as_fd(),
            Channel::Stdio(stdin) => stdin.as_fd(),
        }
    }

    /// Reads once, and skips lines that are no messages. `None` is the end of the input.
    pub fn read(&mut self, clock: &Clock) -> Option<Vec<Input>> {
        let mut buffer = [0; 4096];
        let outcome = match &mut self.channel {
            Channel::Socket(stream) => receive(stream, &mut buffer),
            Channel::Stdio(stdin) => stdin.read(&mut buffer).map(|length| (length, None)),
        };
        let (length, age) = outcome.ok().filter(|&(length, _)| length > 0)?;
        let read = clock.now();
        let arrived = read - clock.units(age.unwrap_or_default());
        let mut inputs = Vec::new();
        for &byte in &buffer[..length] {
            if byte == b'\n' {
                let message = Message::parse(&std::mem::take(&mut self.partial));
                inputs.extend(message.map(|message| Input { message, arrived, read }));
            } else if self.partial.len() < LINE_LIMIT {
                self.partial.push(byte);
            }
        }
        Some(inputs)
    }

    pub fn write(&mut self, message: &Message) -> io::Result<()> {
        match &mut self.channel {
            Channel::Socket(stream) => stream.write_all(&message.to_line()),
            Channel::Stdio(_) => io::stdout().write_all(&message.to_line()),
        }
    }
}

/// Asks the kernel to stamp what arrives on `socket`. On a busy machine most lateness comes before
/// the read, where only the kernel can see it.
#[cfg(target_os = "linux")]
pub fn request_arrival_times(socket: &impl AsFd) {
    use nix::sys::socket::{setsockopt, sockopt};
    // Without them, an input counts as arriving when it is read.
    let _ = setsockopt(socket, sockopt::ReceiveTimestampns, &true);
}

/// Reads, and tells how long the bytes had been waiting.
#[cfg(target_os = "linux")]
fn receive(stream: &mut TcpStream, buffer: &mut [u8]) -> io::Result<(usize, Option<Duration>)> {
    use std::os::fd::AsRawFd;
    use std::time::UNIX_EPOCH;

    use nix::sys::socket::{ControlMessageOwned, MsgFlags, recvmsg};

    let mut control = nix::cmsg_space!(nix::sys::time::TimeSpec);
    let mut parts = [io::IoSliceMut::new(buffer)];
    let (fd, flags) = (stream.as_raw_fd(), MsgFlags::empty());
    let read = recvmsg::<()>(fd, &mut parts, Some(&mut control), flags)?;
    let age = read.cmsgs()?.find_map(|note| match note {
        ControlMessageOwned::ScmTimestampns(at) => {
            UNIX_EPOCH.checked_add(at.into())?.elapsed().ok()
        }
        _ => None,
    });
    Ok((read.bytes, age))
}

#[cfg(not(target_os = "linux"))]
pub fn request_arrival_times(_: &impl AsFd) {}

#[cfg(not(target_os = "linux"))]
fn receive(stream: &mut TcpStream, buffer: &mut [u8]) -> io::Result<(usize, Option<Duration>)> {
    Ok((stream.read(buffer)?, None))
}
