//! Endpoints, and TCP sockets with the options that keep timestamps true.

use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::time::{Duration, Instant};

use super::receive_timestamps::request_kernel_stamps;
use crate::arrival::Stamp;

/// The port of an endpoint that names no host.
fn bare_port(endpoint: &str) -> Option<u16> {
    endpoint.strip_prefix(':').unwrap_or(endpoint).parse().ok()
}

/// Both loopback addresses. `localhost` may be either, depending on the machine and on the system's
/// programming language.
fn loopback(port: u16) -> [SocketAddr; 2] {
    [(Ipv4Addr::LOCALHOST, port).into(), (Ipv6Addr::LOCALHOST, port).into()]
}

pub(super) fn addresses(endpoint: &str) -> io::Result<Vec<SocketAddr>> {
    Ok(match bare_port(endpoint) {
        Some(port) => loopback(port).to_vec(),
        None => endpoint.to_socket_addrs()?.collect(),
    })
}

/// The name or the address in an endpoint, as a certificate has it.
pub(super) fn host(endpoint: &str) -> &str {
    let host = endpoint.rsplit_once(':').map_or("", |(host, _)| host.trim_matches(['[', ']']));
    if host.is_empty() { "localhost" } else { host }
}

/// The endpoint as the `Host` header of HTTP has it, with `name` for its host if that is given.
pub(crate) fn authority(endpoint: &str, name: Option<&str>) -> String {
    let (host, port) = endpoint.rsplit_once(':').unwrap_or(("", endpoint));
    format!("{}:{port}", name.unwrap_or(if host.is_empty() { "localhost" } else { host }))
}

/// The endpoint as `HOST:PORT`, for a message.
pub(crate) fn name(endpoint: &str) -> String {
    bare_port(endpoint).map_or_else(|| endpoint.to_owned(), |port| loopback(port)[0].to_string())
}

/// As [`name`], with each address that is tried.
pub(crate) fn name_as_dialled(endpoint: &str) -> String {
    match bare_port(endpoint).map(loopback) {
        Some([first, second]) => format!("{first} or {second}"),
        None => endpoint.to_owned(),
    }
}

/// As [`name`], with the address that `stream` has turned out to use.
pub(crate) fn name_as_connected(endpoint: &str, stream: &TcpStream) -> String {
    match (bare_port(endpoint), stream.local_addr()) {
        (Some(port), Ok(SocketAddr::V6(_))) => loopback(port)[1].to_string(),
        _ => name(endpoint),
    }
}

/// The sockets that listen at one endpoint. None of them blocks.
pub(crate) struct Listeners(Vec<TcpListener>);

impl Listeners {
    pub fn bind(endpoint: &str) -> io::Result<Self> {
        let sockets = match bare_port(endpoint).map(loopback) {
            // Many machines have no IPv6, so the second address is optional.
            Some([first, second]) => {
                [TcpListener::bind(first)?].into_iter().chain(TcpListener::bind(second)).collect()
            }
            None => vec![TcpListener::bind(endpoint)?],
        };
        for socket in &sockets {
            socket.set_nonblocking(true)?;
            // Connections inherit this, so bytes that come before the accept are stamped too.
            request_kernel_stamps(socket);
        }
        Ok(Self(sockets))
    }

    pub fn fds(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        self.0.iter().map(AsFd::as_fd)
    }

    /// The next waiting connection, if there is one.
    pub fn accept(&self) -> io::Result<Option<TcpStream>> {
        self.0.iter().find_map(|socket| accept(socket).transpose()).transpose()
    }
}

fn accept(listener: &TcpListener) -> io::Result<Option<TcpStream>> {
    unless_empty(|| listener.accept())?.map(|(stream, _)| configure(stream)).transpose()
}

/// What `accept` gives, or `None` if no connection is waiting.
pub(super) fn unless_empty<T>(accept: impl Fn() -> io::Result<T>) -> io::Result<Option<T>> {
    loop {
        match accept() {
            Ok(accepted) => return Ok(Some(accepted)),
            Err(error) => match error.kind() {
                ErrorKind::WouldBlock => return Ok(None),
                ErrorKind::Interrupted | ErrorKind::ConnectionAborted => {}
                _ => return Err(error),
            },
        }
    }
}

fn configure(stream: TcpStream) -> io::Result<TcpStream> {
    stream.set_nonblocking(true)?;
    stream.set_nodelay(true)?;
    request_kernel_stamps(&stream);
    Ok(stream)
}

/// Sends any acknowledgement that the kernel is holding back, and has it hold back no more.
///
/// A system with default socket options keeps a second small write until its first is acknowledged
/// (Nagle's algorithm), and Linux delays that by 40 ms in the hope of a reply to carry it. The
/// kernel goes back to delaying by itself, so this must follow every read and every write.
pub(crate) fn acknowledge_at_once(stream: &TcpStream) {
    // It fails only on a socket that is broken, which the next read reports.
    #[cfg(target_os = "linux")]
    let _ = std::os::linux::net::TcpStreamExt::set_quickack(stream, true);
    #[cfg(not(target_os = "linux"))]
    let _ = stream;
}

/// Writes, and keeps the kernel from delaying its acknowledgement of the answer.
pub(crate) fn write(mut stream: &TcpStream, bytes: &[u8]) -> io::Result<usize> {
    let written = stream.write(bytes)?;
    acknowledge_at_once(stream);
    Ok(written)
}

/// Tries each address of the endpoint once. This blocks.
pub(crate) fn connect(endpoint: &str, timeout: Duration) -> io::Result<(TcpStream, Stamp)> {
    let mut failure: Option<io::Error> = None;
    for address in addresses(endpoint)? {
        match connect_to(address, timeout) {
            Ok(connection) => return Ok(connection),
            // A refusal says more than that the machine lacks the other kind of address.
            Err(error) if error.kind() == ErrorKind::ConnectionRefused => failure = Some(error),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    Err(failure.unwrap_or_else(|| ErrorKind::AddrNotAvailable.into()))
}

fn connect_to(address: SocketAddr, timeout: Duration) -> io::Result<(TcpStream, Stamp)> {
    let before = Instant::now();
    let stream = TcpStream::connect_timeout(&address, timeout.max(Duration::from_millis(10)))?;
    let stamp = Stamp::since(before);
    // With nobody listening, TCP can connect a socket to itself, which would echo each stimulus.
    if stream.local_addr()? == address {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    Ok((configure(stream)?, stamp))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_port_is_on_loopback() {
        assert_eq!(name("7000"), "127.0.0.1:7000");
        assert_eq!(name(":7000"), "127.0.0.1:7000");
        assert_eq!(name("[::1]:7000"), "[::1]:7000");
    }
}
