//! One link of a plan: how its bytes travel, and what the model sees of its connections.

use std::path::PathBuf;

use crate::framing::Boundary;
use crate::mapping::Mapping;

/// A named way to the system, with one connection or several.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Link {
    /// The name in messages and logs.
    pub name: String,
    /// How the bytes travel.
    pub transport: Transport,
    /// How the messages look. On a tap, `receive` decodes both directions.
    pub mapping: Mapping,
    /// The ports that stand for the opening and the closing of connections.
    pub events: Events,
    /// Encryption, on TCP or on a Unix socket.
    pub tls: Option<Tls>,
}

/// How a link's bytes travel. An endpoint is `HOST:PORT`, or a bare port, which stands for both
/// loopback addresses in TCP, and for `127.0.0.1` in UDP.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// Connect to the system at this endpoint.
    Connect(String),
    /// Take the system's connections at this endpoint. Links with the same endpoint share them.
    Listen(String),
    /// The standard input and output of a process.
    Stdio {
        /// Its index in [`Plan::processes`](crate::Plan::processes).
        process: usize,
    },
    /// Relay between the system and a third party, and observe both directions.
    Tap {
        /// Where the system connects, at any time and any number of times.
        listen: String,
        /// Where the third party listens.
        upstream: String,
    },
    /// As `Connect`, on a Unix socket.
    Unix(PathBuf),
    /// As `Listen`, on a Unix socket.
    UnixListen(PathBuf),
    /// Exchange datagrams with the system at this endpoint.
    Udp(String),
    /// Take datagrams at this endpoint, and answer whoever sent the last.
    UdpListen(String),
    /// As `Stdio`, on a pseudo-terminal.
    Pty {
        /// Its index in [`Plan::processes`](crate::Plan::processes).
        process: usize,
    },
    /// A serial device.
    Serial(PathBuf, Serial),
}

/// The settings of a serial line. The default is 8N1, at the speed that the device has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Serial {
    /// The speed.
    pub baud: Option<u32>,
    /// The parity bit, if there is one.
    pub parity: Option<Parity>,
    /// Two stop bits, in the place of one.
    pub two_stop_bits: bool,
}

/// The parity of a serial line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it all")]
pub enum Parity {
    Even,
    Odd,
}

/// Which ports stand for what happens to a link's connections. By default none does: the link is
/// connected before model time starts, and its end is [`What::Closed`](crate::What::Closed).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Events {
    /// Inputs that open the link, which then starts closed. One that has a template sends it too.
    pub connect: Vec<String>,
    /// Inputs that close it. One that has a template sends it first.
    pub disconnect: Vec<String>,
    /// The output for a connection that the system has closed or reset.
    pub on_close: Option<String>,
    /// The output for a connection that the system has opened.
    pub on_accept: Option<String>,
    /// Whether connections may come and go unseen. The tester dials again when it has to.
    pub reconnect: bool,
}

/// The settings of TLS. The default verifies a server against the machine's authorities.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tls {
    /// Whether the peer's certificate is checked.
    pub verify: bool,
    /// A PEM file of the authorities to trust. A link that listens then requires client certificates.
    pub ca: Option<PathBuf>,
    /// The server's name, if not the endpoint's host.
    pub name: Option<String>,
    /// PEM files of our own certificates and key, which a link that listens must have.
    pub identity: Option<(PathBuf, PathBuf)>,
    /// The protocols to offer by ALPN.
    pub alpn: Vec<String>,
}

impl Default for Tls {
    fn default() -> Self {
        Self { verify: true, ca: None, name: None, identity: None, alpn: Vec::new() }
    }
}

/// A setting of a link that does not go with its others.
#[derive(Debug, thiserror::Error)]
#[error("`{key}` {cause}")]
#[non_exhaustive]
pub struct Conflict {
    /// The setting, by its key in a scenario.
    pub key: &'static str,
    cause: &'static str,
}

impl Transport {
    /// The process on whose input and output it speaks.
    pub fn process(&self) -> Option<usize> {
        match *self {
            Self::Stdio { process } | Self::Pty { process } => Some(process),
            _ => None,
        }
    }

    /// Whether it carries datagrams, which keep no order.
    pub fn is_udp(&self) -> bool {
        matches!(self, Self::Udp(_) | Self::UdpListen(_))
    }

    /// Whether the tester opens its connections.
    pub(crate) fn dials(&self) -> bool {
        matches!(self, Self::Connect(_) | Self::Unix(_))
    }

    /// Whether the system opens its connections, and the tester answers on them.
    pub(crate) fn accepts(&self) -> bool {
        matches!(self, Self::Listen(_) | Self::UnixListen(_))
    }
}

impl Link {
    /// A link that speaks the default JSON lines.
    pub fn new(name: impl Into<String>, transport: Transport) -> Self {
        let (mapping, events) = Default::default();
        Self { name: name.into(), transport, mapping, events, tls: None }
    }

    /// Requires that its settings suit its transport, and each other.
    pub fn check(&self) -> Result<(), Conflict> {
        let Self { transport, events, mapping, tls, .. } = self;
        let (dials, accepts) = (transport.dials(), transport.accepts());
        let is_socket = dials || accepts;
        let is_stdio = matches!(transport, Transport::Stdio { .. });
        let can_end = !transport.is_udp() && !matches!(transport, Transport::Tap { .. });
        let comes_and_goes =
            !events.connect.is_empty() || events.on_accept.is_some() || events.reconnect;
        let is_datagram = matches!(mapping.framing().boundary, Boundary::Datagram);
        let lacks_identity = tls.as_ref().is_some_and(|tls| tls.identity.is_none());
        let conflicts = [
            (
                !events.connect.is_empty() && !dials,
                "connect",
                "needs a `tcp` or `unix` link, which the tester opens",
            ),
            (
                !events.disconnect.is_empty() && !is_socket && !is_stdio,
                "disconnect",
                "needs a `tcp`, `unix`, `listen` or `stdio` link",
            ),
            (
                events.on_accept.is_some() && !accepts,
                "on_accept",
                "needs a link that listens for connections",
            ),
            (
                events.on_close.is_some() && !can_end,
                "on_close",
                "has no meaning on UDP, or on a tap",
            ),
            (events.reconnect && !is_socket, "reconnect", "needs a `tcp`, `unix` or `listen` link"),
            (tls.is_some() && !is_socket, "tls", "needs a `tcp`, `unix` or `listen` link"),
            (
                lacks_identity && accepts,
                "tls",
                "needs `certificate` and `key` on a link that listens",
            ),
            (
                mapping.has_setup() && comes_and_goes,
                "setup",
                "comes before model time, so on a link that is opened later that exchange belongs in the model",
            ),
            (is_datagram && !transport.is_udp(), "frame", "can be \"datagram\" only on UDP"),
        ];
        let conflict = conflicts.into_iter().find(|(is_met, ..)| *is_met);
        conflict.map_or(Ok(()), |(_, key, cause)| Err(Conflict { key, cause }))
    }
}
