//! The links of a scenario, as a capture is read by them.

use std::collections::HashMap;

use tioco_adapters::captured::{Protocol, Side};
use tioco_adapters::{Events, Gives, Link, Transport};

use super::endpoints::{Endpoint, ServerAddress};
use super::piece::End;
use crate::logic::Sort;
use crate::model::{Direction, PortId, Ports};
use crate::text::{Diagnostic, same_name, suggestion};

/// Where a link's connections go, as far as its scenario says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Address {
    Port(u16),
    /// A free port, or a path. Links that have the same text here have the same server.
    Unknown(String),
}

/// All that a scenario says of how its system speaks.
#[derive(Clone)]
pub(crate) struct CaptureLinks {
    pub(super) all: Vec<CapturedLink>,
    pub(super) ports: Ports,
    /// The link on which a port travels, if it has one of its own.
    pub(super) routes: HashMap<String, usize>,
    /// For each endpoint, its address and whether it is UDP.
    addresses: Vec<(Address, bool)>,
}

/// One link, with what the reader of a capture needs to know of it worked out.
#[derive(Clone)]
pub(super) struct CapturedLink {
    pub(super) name: String,
    pub(super) protocol: Protocol,
    pub(super) events: Events,
    /// Its position among the endpoints, which links may share.
    pub(super) endpoint: usize,
    /// Which end of a connection the system is.
    pub(super) system: End,
    pub(super) is_udp: bool,
    pub(super) is_tap: bool,
    is_encrypted: bool,
    /// The inputs in `connect` and in `disconnect` that send nothing.
    pub(super) bare_connects: Vec<String>,
    pub(super) bare_disconnects: Vec<String>,
    /// The ports that are observed on it.
    pub(super) outputs: Vec<PortId>,
}

impl CapturedLink {
    pub(super) fn side_of(&self, end: End) -> Side {
        if end == self.system { Side::System } else { Side::Peer }
    }

    /// Whether the model knows when its connection opens or closes, and so of one at a time.
    pub(super) fn has_connection_events(&self) -> bool {
        let Events { connect, disconnect, on_close, on_accept, .. } = &self.events;
        !connect.is_empty() || !disconnect.is_empty() || on_close.is_some() || on_accept.is_some()
    }

    /// Whether a connection is an event before anything is sent on it.
    pub(super) fn opens_with_event(&self) -> bool {
        !self.bare_connects.is_empty() || self.events.on_accept.is_some()
    }
}

impl CaptureLinks {
    pub(crate) fn new(
        links: Vec<(Link, Address)>,
        routes: HashMap<String, usize>,
        ports: &Ports,
    ) -> Result<Self, Diagnostic> {
        let mut new = Self { all: Vec::new(), ports: ports.clone(), routes, addresses: Vec::new() };
        links.into_iter().try_for_each(|(link, address)| new.add(link, address))?;
        Ok(new)
    }

    /// For a model with no scenario: one TCP link that speaks the default JSON lines.
    pub(crate) fn json_lines(ports: &Ports) -> Result<Self, Diagnostic> {
        let link = Link::new("link", Transport::Connect(String::new()));
        Self::new(vec![(link, Address::Unknown(String::new()))], HashMap::new(), ports)
    }

    fn add(&mut self, link: Link, address: Address) -> Result<(), Diagnostic> {
        let protocol = Protocol::new(&link, &|port| self.types_of(port))
            .map_err(|error| Diagnostic::new(format!("link `{}`: {error}", link.name)))?;
        let address = (address, link.transport.is_udp());
        let known = self.addresses.iter().position(|it| *it == address);
        let endpoint = known.unwrap_or(self.addresses.len());
        self.addresses.extend(known.is_none().then_some(address));
        let sends = link.mapping.sends().unwrap_or_default();
        let bare = |ports: &[String]| {
            ports.iter().filter(|it| !sends.contains_key(it.as_str())).cloned().collect()
        };
        let system = match link.transport {
            Transport::Listen(_)
            | Transport::UnixListen(_)
            | Transport::UdpListen(_)
            | Transport::Tap { .. } => End::Client,
            _ => End::Server,
        };
        self.all.push(CapturedLink {
            protocol,
            endpoint,
            system,
            is_udp: link.transport.is_udp(),
            is_tap: matches!(link.transport, Transport::Tap { .. }),
            is_encrypted: link.tls.is_some(),
            bare_connects: bare(&link.events.connect),
            bare_disconnects: bare(&link.events.disconnect),
            outputs: self.outputs_of(&link),
            events: link.events,
            name: link.name,
        });
        Ok(())
    }

    fn types_of(&self, port: &str) -> Vec<Gives> {
        let parameters = self.ports.position(port).map(|it| &self.ports[it].parameters);
        let types = parameters.into_iter().flatten().map(|parameter| match parameter.of.sort {
            Sort::Int | Sort::Real => Gives::Number,
            Sort::Bool => Gives::Bool,
            Sort::String => Gives::Text,
        });
        types.collect()
    }

    /// The ports that may be observed on `link`, which is to be added next.
    fn outputs_of(&self, Link { mapping, events, .. }: &Link) -> Vec<PortId> {
        let receives = mapping.receives();
        let is_carried = |name: &str| {
            let is_of_instance = mapping.instance().is_none() || mapping.local_name(name).is_some();
            self.routes.get(name).is_none_or(|own| *own == self.all.len())
                && receives.as_ref().map_or(is_of_instance, |it| it.contains_key(name))
                || events.on_close.iter().chain(&events.on_accept).any(|it| it == name)
        };
        let is_output = |at: &PortId| {
            self.ports[*at].direction != Direction::Input && is_carried(&self.ports[*at].name)
        };
        self.ports.indices().filter(is_output).collect()
    }

    /// Where the links' servers are. One of `servers` that names no link is the first link's.
    pub(super) fn endpoints(&self, servers: &[ServerAddress]) -> Result<Vec<Endpoint>, Diagnostic> {
        if let Some(link) = self.all.iter().find(|it| it.is_encrypted) {
            let cause =
                format!("link `{}` has `tls`, so a capture cannot be read by it", link.name);
            return Err(Diagnostic::new(cause)
                .note("capture where the bytes are plain, and leave `tls` out"));
        }
        let declared = |(address, is_udp): &(Address, bool)| {
            let port = if let Address::Port(port) = address { Some(*port) } else { None };
            Endpoint { is_udp: *is_udp, address: None, port }
        };
        let mut endpoints: Vec<Endpoint> = self.addresses.iter().map(declared).collect();
        let mut given: Vec<Option<&ServerAddress>> = vec![None; endpoints.len()];
        for server in servers {
            let at = self.endpoint_for(server)?;
            if let Some(earlier) = given[at].replace(server) {
                let cause =
                    format!("--server {earlier} and --server {server} are for the same link");
                return Err(Diagnostic::new(cause).note("name each link, as in --server LINK=PORT"));
            }
            (endpoints[at].address, endpoints[at].port) = (server.address, Some(server.port));
        }
        Ok(endpoints)
    }

    fn endpoint_for(&self, server: &ServerAddress) -> Result<usize, Diagnostic> {
        let Some(name) = &server.link else { return Ok(0) };
        let link = self.all.iter().find(|it| same_name(&it.name, name));
        link.map(|it| it.endpoint).ok_or_else(|| {
            let names = || self.all.iter().map(|it| it.name.as_str());
            let cause =
                format!("--server names `{name}`, which is no link{}", suggestion(name, names()));
            Diagnostic::new(cause)
                .note(format!("the links are {}", Vec::from_iter(names()).join(", ")))
        })
    }
}
