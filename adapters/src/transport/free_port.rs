//! Loopback ports for a run's own use.

use std::collections::BTreeSet;
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, TcpListener, UdpSocket};
use std::sync::{Mutex, PoisonError};

/// A loopback port that is free now, and that this process has not been given before. On Linux, no
/// other tioco is given it soon either.
pub fn free_port() -> io::Result<u16> {
    static GIVEN: Mutex<BTreeSet<u16>> = Mutex::new(BTreeSet::new());
    let mut given = GIVEN.lock().unwrap_or_else(PoisonError::into_inner);
    let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    // A bare port is dialled on both addresses, and must not reach a stranger on the second.
    // It may be used for UDP, too.
    let is_free_otherwise = |port| {
        let refusal = TcpListener::bind((Ipv6Addr::LOCALHOST, port)).err();
        refusal.is_none_or(|error| error.kind() != ErrorKind::AddrInUse)
            && UdpSocket::bind((Ipv4Addr::LOCALHOST, port)).is_ok()
    };
    for _ in 0..16 {
        let port = bind(0)?.local_addr()?.port();
        if given.insert(port) && claim(port) && is_free_otherwise(port) {
            return Ok(port);
        }
    }
    // The kernel draws from a few thousand ports only, which a long campaign uses up.
    (1024..=u16::MAX)
        .rev()
        .find(|&port| {
            given.insert(port) && claim(port) && bind(port).is_ok() && is_free_otherwise(port)
        })
        .ok_or_else(|| io::Error::new(ErrorKind::AddrInUse, "every port has been used"))
}

/// Claims `port` against other tioco processes, and tells whether this one came first.
///
/// A port stays free until its server has started, so the kernel may offer it to another tester
/// too. The claim is an abstract Unix socket named after the port, which ends with its process.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_port_is_given_twice() {
        let ports: BTreeSet<_> = (0..500).map(|_| free_port().unwrap()).collect();
        assert_eq!(ports.len(), 500);
        #[cfg(target_os = "linux")]
        assert!(!claim(free_port().unwrap()), "another tester could take it");
    }
}
