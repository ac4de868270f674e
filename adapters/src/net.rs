//! Endpoints, dialling and free ports.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream, ToSocketAddrs};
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
    for _ in 0..16 {
        let port = bind(0)?.local_addr()?.port();
        if given.insert(port) && claim(port) {
            return Ok(port);
        }
    }
    // The kernel draws from a few thousand ports only, which a long campaign uses up.
    (1024..=u16::MAX)
        .rev()
        .find(|&port| given.insert(port) && claim(port) && bind(port).is_ok())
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

/// `HOST:PORT`, where a missing host is loopback.
pub(crate) fn endpoint(text: &str) -> String {
    match text.strip_prefix(':').unwrap_or(text).parse::<u16>() {
        Ok(port) => format!("{}:{port}", Ipv4Addr::LOCALHOST),
        Err(_) => text.to_owned(),
    }
}

pub(crate) fn listen(endpoint: &str) -> io::Result<TcpListener> {
    let listener = TcpListener::bind(endpoint)?;
    listener.set_nonblocking(true)?;
    // Connections inherit this, so bytes that come before the accept are stamped too.
    request_kernel_stamps(&listener);
    Ok(listener)
}

/// The next waiting connection, if there is one.
pub(crate) fn accept(listener: &TcpListener) -> io::Result<Option<TcpStream>> {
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
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for address in endpoint.to_socket_addrs()? {
        outcome = connect_to(address, timeout);
        if outcome.is_ok() {
            break;
        }
    }
    outcome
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
        assert_eq!(endpoint("7000"), "127.0.0.1:7000");
        assert_eq!(endpoint(":7000"), "127.0.0.1:7000");
        assert_eq!(endpoint("[::1]:7000"), "[::1]:7000");
    }

    #[test]
    fn no_port_is_given_twice() {
        let ports: BTreeSet<_> = (0..500).map(|_| free_port().unwrap()).collect();
        assert_eq!(ports.len(), 500);
        #[cfg(target_os = "linux")]
        assert!(!claim(free_port().unwrap()), "another tester could take it");
    }
}
