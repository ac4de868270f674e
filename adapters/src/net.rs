//! Endpoints, listening, dialling and free ports.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind, Write};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use crate::Stamp;
use crate::pump::request_kernel_stamps;

const RETRY_PAUSE: Duration = Duration::from_millis(10);

/// A loopback port that is free now, and that this process has not been given before. On Linux, no
/// other tioco is given it soon either.
pub fn free_port() -> io::Result<u16> {
    static GIVEN: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());
    let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
    let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    // A bare port is dialled on both addresses, and must not reach a stranger on the second.
    let is_free_on_ipv6 = |port| {
        let refusal = TcpListener::bind((Ipv6Addr::LOCALHOST, port)).err();
        refusal.is_none_or(|error| error.kind() != ErrorKind::AddrInUse)
    };
    for _ in 0..16 {
        let port = bind(0)?.local_addr()?.port();
        if given.insert(port) && claim(port) && is_free_on_ipv6(port) {
            return Ok(port);
        }
    }
    // The kernel draws from a few thousand ports only, which a long campaign uses up.
    (1024..=u16::MAX)
        .rev()
        .find(|&port| {
            given.insert(port) && claim(port) && bind(port).is_ok() && is_free_on_ipv6(port)
        })
        .ok_or_else(|| io::Error::new(ErrorKind::AddrInUse, "every port has been used"))
}

/// A port stays free until its server has started, so the kernel may offer it to another tester
/// too. A socket named after it, which ends with its process, shows who came first.
#[cfg(target_os = "linux")]
fn claim(port: u16) -> bool {
    use std::collections::VecDeque;
    use std::os::linux::net::SocketAddrExt;
    use std::os::unix::net::{SocketAddr, UnixDatagram};

    const MAX_CLAIMS: usize = 128;
    static CLAIMS: Mutex<VecDeque<UnixDatagram>> = Mutex::new(VecDeque::new());
    let name = SocketAddr::from_abstract_name(format!("tioco-port-{port}"));
    match name.and_then(|name| UnixDatagram::bind_addr(&name)) {
        Ok(socket) => {
            let mut claims = CLAIMS.lock().unwrap_or_else(PoisonError::into_inner);
            claims.truncate(MAX_CLAIMS - 1);
            claims.push_front(socket);
            true
        }
        Err(error) => error.kind() != ErrorKind::AddrInUse,
    }
}

#[cfg(not(target_os = "linux"))]
fn claim(_: u16) -> bool {
    true
}

/// The port of an endpoint that names no host.
fn bare_port(endpoint: &str) -> Option<u16> {
    endpoint.strip_prefix(':').unwrap_or(endpoint).parse().ok()
}

/// `localhost` is either of these, depending on the machine and on the system's language.
fn loopback(port: u16) -> [SocketAddr; 2] {
    [(Ipv4Addr::LOCALHOST, port).into(), (Ipv6Addr::LOCALHOST, port).into()]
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
pub(crate) struct Listener(Vec<TcpListener>);

impl Listener {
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
    loop {
        match listener.accept() {
            Ok((stream, _)) => return configure(stream).map(Some),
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

/// A connection in the making. Dropping it ends the retries.
pub(crate) type Dialling = oneshot::Receiver<io::Result<(TcpStream, Stamp)>>;

/// Connects on a thread of its own, since resolving a name can block for seconds.
pub(crate) fn dial(endpoint: &str, retry_for: Duration, timeout: Duration) -> io::Result<Dialling> {
    let (sender, receiver) = oneshot::channel();
    let (endpoint, began) = (endpoint.to_owned(), Instant::now());
    let retry = move || {
        let outcome = loop {
            match connect(&endpoint, timeout) {
                Err(error) if error.kind() == ErrorKind::InvalidInput => break Err(error),
                Err(_) if began.elapsed() < retry_for && !sender.is_closed() => {
                    thread::sleep(RETRY_PAUSE);
                }
                outcome => break outcome,
            }
        };
        // If nobody waits any longer, the connection is simply closed.
        let _ = sender.send(outcome);
    };
    thread::Builder::new().name("tioco-dial".into()).spawn(retry)?;
    Ok(receiver)
}

fn connect(endpoint: &str, timeout: Duration) -> io::Result<(TcpStream, Stamp)> {
    let addresses = match bare_port(endpoint) {
        Some(port) => loopback(port).to_vec(),
        None => endpoint.to_socket_addrs()?.collect(),
    };
    let mut failure: Option<io::Error> = None;
    for address in addresses {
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
    let stream = TcpStream::connect_timeout(&address, timeout.max(RETRY_PAUSE))?;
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

    #[test]
    fn no_port_is_given_twice() {
        let ports: BTreeSet<_> = (0..500).map(|_| free_port().unwrap()).collect();
        assert_eq!(ports.len(), 500);
        #[cfg(target_os = "linux")]
        assert!(!claim(free_port().unwrap()), "another tester could take it");
    }
}
