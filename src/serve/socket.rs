//! The sockets of a served model.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, Ipv6Addr, Shutdown, TcpListener, TcpStream};

/// Listens at `endpoint`. A bare port is on both loopback addresses, if the machine has both.
pub(crate) fn listen(endpoint: &str) -> io::Result<Vec<TcpListener>> {
    let Ok(port) = endpoint.trim_start_matches(':').parse::<u16>() else {
        return Ok(vec![TcpListener::bind(endpoint)?]);
    };
    let first = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
    let second = TcpListener::bind((Ipv6Addr::LOCALHOST, first.local_addr()?.port()));
    Ok([first].into_iter().chain(second).collect())
}

/// A connection that delays neither side: it sends at once, and acknowledges at once.
///
/// A peer with default socket options holds a second small write back until its first has been
/// acknowledged, which Linux would put off for 40 ms.
pub(super) struct Connection(TcpStream);

impl Connection {
    pub(super) fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_nodelay(true)?;
        Ok(Self(stream))
    }

    pub(super) fn try_clone(&self) -> io::Result<Self> {
        self.0.try_clone().map(Self)
    }

    /// Ends the connection for every clone.
    pub(super) fn close(&self) {
        self.0.shutdown(Shutdown::Both).ok();
    }

    /// The kernel goes back to delaying by itself, so this follows every read and write.
    fn acknowledge_at_once(&self) {
        #[cfg(target_os = "linux")]
        std::os::linux::net::TcpStreamExt::set_quickack(&self.0, true).ok();
    }
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|_| self.acknowledge_at_once())
    }
}

impl Write for Connection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).inspect(|_| self.acknowledge_at_once())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
