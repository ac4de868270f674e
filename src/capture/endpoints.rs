//! Which sockets of a capture are the servers of the scenario's links.

use std::collections::BTreeMap;
use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use super::layers::Transmission;
use crate::text::{Diagnostic, counted};

/// How many other ports are remembered, to name them in a message.
const MAX_OTHERS: usize = 1000;
const MAX_NAMED: usize = 5;

/// What `--server` says: `[LINK=][ADDRESS:]PORT`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct ServerAddress {
    pub(super) link: Option<String>,
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
}

#[derive(Debug, thiserror::Error)]
#[error("expected a port such as 6379, or 10.0.0.5:6379, [::1]:6379 or LINK=6379")]
pub(crate) struct NoServer;

impl FromStr for ServerAddress {
    type Err = NoServer;

    fn from_str(text: &str) -> Result<Self, NoServer> {
        let (link, place) = match text.rsplit_once('=') {
            Some((link, place)) => (Some(link.to_owned()), place),
            None => (None, text),
        };
        match (place.parse(), place.parse::<SocketAddr>()) {
            (Ok(port @ 1..), _) => Ok(Self { link, address: None, port }),
            (_, Ok(it)) if it.port() > 0 => {
                Ok(Self { link, address: Some(it.ip()), port: it.port() })
            }
            _ => Err(NoServer),
        }
    }
}

impl fmt::Display for ServerAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.link.iter().try_for_each(|link| write!(f, "{link}="))?;
        match self.address {
            Some(address) => SocketAddr::new(address, self.port).fmt(f),
            None => self.port.fmt(f),
        }
    }
}

/// Where the connections of some links go.
#[derive(Clone, Debug)]
pub(super) struct Endpoint {
    pub(super) is_udp: bool,
    /// The server's address, or `None` for any.
    pub(super) address: Option<IpAddr>,
    /// The server's port, or `None` while it is not known.
    pub(super) port: Option<u16>,
}

/// The endpoints of all the links, and a count of the other traffic, for the error message if none
/// of them is used.
pub(super) struct Endpoints {
    all: Vec<Endpoint>,
    /// Whether no port was given, so that the first endpoint has the only one in the capture.
    is_guessing: bool,
    /// For the ports that seem to be other servers', whether they are UDP, and their packets.
    others: BTreeMap<(u16, bool), usize>,
}

impl Endpoints {
    pub(super) fn new(all: Vec<Endpoint>) -> Self {
        Self { is_guessing: all.iter().all(|it| it.port.is_none()), all, others: BTreeMap::new() }
    }

    /// The position of the endpoint that `socket` is.
    pub(super) fn position(&self, socket: SocketAddr, is_udp: bool) -> Option<usize> {
        self.all.iter().position(|it| {
            (it.is_udp, it.port) == (is_udp, Some(socket.port()))
                && it.address.is_none_or(|address| address == socket.ip())
        })
    }

    /// If no port was given, learns it from the first connection. A connection to a second port is
    /// an error, since a verdict on the wrong server would be worthless.
    pub(super) fn learn_from(&mut self, sent: &Transmission) -> Result<(), Diagnostic> {
        let is_udp = sent.tcp.is_none();
        let Some(first) = self.all.first_mut().filter(|it| self.is_guessing && it.is_udp == is_udp)
        else {
            return Ok(());
        };
        let port = match sent.tcp {
            Some(header) if !header.is_syn => return Ok(()),
            Some(header) if header.acknowledged.is_some() => sent.from.port(),
            None if first.port == Some(sent.from.port()) => return Ok(()),
            _ => sent.to.port(),
        };
        let cause = match first.port.replace(port) {
            Some(known) if known != port => {
                format!("the capture has connections to port {known}, and to port {port}")
            }
            None if self.others.contains_key(&(port, is_udp)) => {
                format!("port {port} was in use before the capture began")
            }
            _ => return Ok(()),
        };
        Err(Diagnostic::new(cause).note(SAY_WHICH))
    }

    /// Notes a packet that is for no endpoint. Of two ports, a server's is usually the lower.
    pub(super) fn note_other(&mut self, sent: &Transmission) {
        let key = (sent.from.port().min(sent.to.port()), sent.tcp.is_none());
        if self.others.len() < MAX_OTHERS || self.others.contains_key(&key) {
            *self.others.entry(key).or_default() += 1;
        }
    }

    /// The error of a capture with no connection to any endpoint.
    pub(super) fn unused(&self) -> Diagnostic {
        let name = |port, is_udp| format!("{} port {port}", if is_udp { "UDP" } else { "TCP" });
        let ports = self.all.iter().filter_map(|it| Some(name(it.port?, it.is_udp)));
        let error = match ports.collect::<Vec<_>>().join(" or ") {
            ports if ports.is_empty() => Diagnostic::new("no connection begins in the capture"),
            ports => Diagnostic::new(format!("the capture has no connection to {ports}")),
        };
        let mut others: Vec<_> = self.others.iter().collect();
        others.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
        let others = others.into_iter().take(MAX_NAMED).map(|(&(port, is_udp), count)| {
            format!("{} on {}", counted(*count, "packet"), name(port, is_udp))
        });
        match others.collect::<Vec<_>>().join(", ") {
            others if others.is_empty() => error,
            others => error.note(format!("it has {others}")).note(SAY_WHICH),
        }
    }
}

const SAY_WHICH: &str = "say where the server is with --server PORT, or --server LINK=PORT";
