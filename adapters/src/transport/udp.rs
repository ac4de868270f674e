//! UDP, towards a server or as one.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use super::{receive_timestamps, tcp};

/// A UDP socket. One that connects talks to a fixed peer; one that listens answers the last sender.
pub(crate) struct Datagrams {
    socket: UdpSocket,
    /// For a socket that listens: who sent the last datagram, and so gets the next.
    last_sender: Option<Mutex<Option<SocketAddr>>>,
}

/// Nothing shows which of several addresses a UDP server has, so IPv4 is preferred.
fn resolve(endpoint: &str) -> io::Result<SocketAddr> {
    let first = tcp::addresses(endpoint)?.into_iter().min_by_key(SocketAddr::is_ipv6);
    first.ok_or_else(|| ErrorKind::AddrNotAvailable.into())
}

impl Datagrams {
    pub fn connect(endpoint: &str) -> io::Result<Self> {
        let peer = resolve(endpoint)?;
        let own = match peer {
            _ if peer.ip().is_loopback() => peer.ip(),
            SocketAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            SocketAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own, 0))?;
        socket.connect(peer)?;
        Self::new(socket, None)
    }

    pub fn listen(endpoint: &str) -> io::Result<Self> {
        Self::new(UdpSocket::bind(resolve(endpoint)?)?, Some(Mutex::default()))
    }

    fn new(socket: UdpSocket, last_sender: Option<Mutex<Option<SocketAddr>>>) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        receive_timestamps::request_kernel_stamps(&socket);
        Ok(Self { socket, last_sender })
    }

    pub(super) fn receive(&self, buffer: &mut [u8]) -> io::Result<(usize, Option<SystemTime>)> {
        if let Some(last_sender) = &self.last_sender {
            let (_, sender) = self.socket.peek_from(buffer)?;
            *last_sender.lock().unwrap_or_else(PoisonError::into_inner) = Some(sender);
        }
        receive_timestamps::receive(&self.socket, buffer)
    }

    pub(super) fn send(&self, datagram: &[u8]) -> io::Result<usize> {
        let Some(last_sender) = &self.last_sender else { return self.socket.send(datagram) };
        let peer = *last_sender.lock().unwrap_or_else(PoisonError::into_inner);
        let unknown = || io::Error::other("no datagram has come yet, so its address is unknown");
        self.socket.send_to(datagram, peer.ok_or_else(unknown)?)
    }
}

impl AsFd for Datagrams {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
