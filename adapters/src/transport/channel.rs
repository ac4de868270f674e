//! One open connection, on any transport.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::time::SystemTime;

use super::tls::Session;
use super::udp::Datagrams;
use super::{receive_timestamps, tcp};

/// A descriptor that does not block.
pub(crate) enum Medium {
    Tcp(TcpStream),
    Unix(UnixStream),
    Udp(Datagrams),
    /// An output of a process.
    Output(PipeReader),
    /// The input of a process.
    Input {
        pipe: PipeWriter,
        /// With a reader of our own a write never raises SIGPIPE, and a dead child is reported
        /// by its exit status instead.
        _reader: PipeReader,
    },
    /// Our side of a pseudo-terminal, or a serial device.
    Terminal(File),
}

/// One open connection, with its TLS session if it has one. No call on it blocks. The I/O thread
/// reads it, with [`Channel::read`] and then [`Channel::decrypt`], while the tester's thread writes
/// it.
pub(crate) struct Channel {
    pub medium: Medium,
    pub(super) tls: Option<Session>,
}

impl From<Medium> for Channel {
    fn from(medium: Medium) -> Self {
        Self { medium, tls: None }
    }
}

impl AsFd for Channel {
    fn as_fd(&self) -> BorrowedFd<'_> {
        match &self.medium {
            Medium::Tcp(stream) => stream.as_fd(),
            Medium::Unix(stream) => stream.as_fd(),
            Medium::Udp(datagrams) => datagrams.as_fd(),
            Medium::Output(pipe) => pipe.as_fd(),
            Medium::Input { pipe, .. } => pipe.as_fd(),
            Medium::Terminal(file) => file.as_fd(),
        }
    }
}

impl Channel {
    pub fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    /// Reads what has arrived, and tells when the kernel received the last of it, if it knows.
    /// `None` is the end of the stream.
    pub fn read(&self, buffer: &mut [u8]) -> io::Result<Option<(usize, Option<SystemTime>)>> {
        let (length, wall) = match &self.medium {
            // An empty datagram is a message like any other.
            Medium::Udp(datagrams) => return datagrams.receive(buffer).map(Some),
            Medium::Tcp(stream) => receive_timestamps::receive(stream, buffer)
                .inspect(|_| tcp::acknowledge_at_once(stream))?,
            Medium::Unix(stream) => ((&*stream).read(buffer)?, None),
            Medium::Output(pipe) => ((&*pipe).read(buffer)?, None),
            Medium::Input { .. } => return Err(ErrorKind::Unsupported.into()),
            Medium::Terminal(file) => match rustix::io::read(file, buffer) {
                // This is how a terminal says that its other side is closed.
                Err(rustix::io::Errno::IO) => (0, None),
                length => (length?, None),
            },
        };
        Ok((length > 0).then_some((length, wall)))
    }

    /// The system's own bytes within those that were read, and whether TLS says that they are its
    /// last. With nothing read, it gives any that came in together with the handshake.
    pub fn decrypt<'a>(&self, read: &'a [u8]) -> io::Result<(Cow<'a, [u8]>, bool)> {
        let Some(tls) = &self.tls else { return Ok((read.into(), false)) };
        tls.decrypt(read, &mut &self.medium).map(|(bytes, has_ended)| (bytes.into(), has_ended))
    }

    /// Writes all of `unsent`. After `WouldBlock` it holds what is left, and the call must be repeated.
    pub fn write(&self, unsent: &mut &[u8]) -> io::Result<()> {
        match (&self.tls, &self.medium) {
            (Some(tls), mut medium) => tls.encrypt(std::mem::take(unsent), &mut medium),
            (None, Medium::Udp(datagrams)) => datagrams.send(unsent).map(drop),
            (None, mut medium) => {
                while !unsent.is_empty() {
                    *unsent = &unsent[medium.write(unsent)?..];
                }
                Ok(())
            }
        }
    }

    /// Lets the system see the end of its input on a socket, whose other direction stays open.
    pub fn stop_sending(&self) {
        if let Some(tls) = &self.tls {
            tls.close(&mut &self.medium);
        }
        // It fails only if the connection has ended already.
        let _ = match &self.medium {
            Medium::Tcp(stream) => stream.shutdown(Shutdown::Write),
            Medium::Unix(stream) => stream.shutdown(Shutdown::Write),
            _ => Ok(()),
        };
    }
}

impl Write for &Medium {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Medium::Tcp(stream) => tcp::write(stream, bytes),
            #[cfg(target_os = "linux")]
            Medium::Unix(stream) => {
                Ok(rustix::net::send(stream, bytes, rustix::net::SendFlags::NOSIGNAL)?)
            }
            #[cfg(not(target_os = "linux"))]
            Medium::Unix(stream) => (&*stream).write(bytes),
            Medium::Udp(datagrams) => datagrams.send(bytes),
            Medium::Output(_) => Err(ErrorKind::Unsupported.into()),
            Medium::Input { pipe, .. } => (&*pipe).write(bytes),
            Medium::Terminal(file) => (&*file).write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
