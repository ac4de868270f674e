//! What a scenario says of packet captures: its links, and their `capture` tables.

use tioco_adapters::{Link, Transport};

use super::built_in::{UNCHOSEN, trial_scope};
use super::document::Read;
use super::placeholder::Variables;
use super::transport::port_of;
use super::wiring::Wiring;
use crate::capture::{Address, CaptureLinks};
use crate::model::{Direction, Ports};

/// The scenario's links, as the reader of packet captures needs them. A scenario with no link
/// speaks the default JSON lines.
pub(super) fn links(wiring: &Wiring, variables: &Variables, ports: &Ports) -> Read<CaptureLinks> {
    wiring.check_names(&ports.iter().collect::<Vec<_>>())?;
    // An output with no rule would be undecodable, and fail a correct system.
    let outputs = ports.iter().filter(|it| it.direction == Direction::Output);
    outputs.filter_map(|port| wiring.obstacle(port)).next().map_or(Ok(()), Err)?;

    let mut scope = trial_scope(&wiring.free_ports, variables)?;
    let system = wiring.fill(&scope)?;
    // Every free port is the same in a trial, so they are numbered to tell which links share one.
    for (number, name) in wiring.free_ports.iter().enumerate() {
        scope.given.insert(format!("port.{name}"), number.to_string());
    }
    let numbered = wiring.fill(&scope)?.plan.links;
    let addresses: Vec<_> = system.plan.links.iter().zip(&numbered).map(address).collect();
    match system.plan.links.is_empty() {
        true => CaptureLinks::json_lines(ports),
        false => CaptureLinks::new(
            system.plan.links.into_iter().zip(addresses).collect(),
            system.routes,
            ports,
        ),
    }
}

/// The address by which a capture shows a link: its fixed port, or else a name that is equal for
/// links which share a free port. `numbered` is the link filled with distinct free ports.
fn address((link, numbered): (&Link, &Link)) -> Address {
    match (endpoint(link).and_then(port_of), endpoint(numbered)) {
        (Some(port), _) if port != UNCHOSEN => Address::Port(port),
        (_, Some(free)) => Address::Unknown(free.to_owned()),
        (_, None) => Address::Unknown(format!("{:?}", link.transport)),
    }
}

/// The endpoint that a capture shows for a link. For a tap it is the third party's, since with no
/// tester in between the system speaks to that directly.
fn endpoint(link: &Link) -> Option<&str> {
    match &link.transport {
        Transport::Connect(at)
        | Transport::Listen(at)
        | Transport::Udp(at)
        | Transport::UdpListen(at)
        | Transport::Tap { upstream: at, .. } => Some(at),
        _ => None,
    }
}
