//! What `tioco check` has to say of a model that is legal, but probably not what was meant.
//!
//! A template is written once, so each fault in it gets one warning however many instances it has.
//!
//! One search (`reachability`) finds the transitions that cannot fire, and shows each context to
//! `findings` and `loops`, whose faults depend on values. `deadlines` and `replies` then look at
//! the shape of the edges that do fire. `subjects` words the start of a warning.

mod deadlines;
mod findings;
mod loops;
mod replies;
mod subjects;

use std::collections::HashSet;

use super::execution::Execution;
use super::reachability::{EdgeReachability, Reachability, connected, originals};
use crate::model::{Direction, EdgeId, Network, Port, PortId};
use crate::text::Diagnostic;
use findings::Findings;
pub(super) use loops::timeless_cycles;
use subjects::{about, as_written};

/// Every warning about the network of `execution`, as far as its search effort finds them.
pub(super) fn all(execution: &Execution<'_>) -> Vec<Diagnostic> {
    let network = execution.network;
    if !execution.prover.may_hold(&network.assumed) {
        return vec![Diagnostic::new("no first values satisfy the guards of `@init`")];
    }
    let mut findings = Findings::new(execution);
    let reachability = Reachability::inspected(execution, &mut findings);
    let fires = |edge: EdgeId| reachability.fates[edge] == EdgeReachability::Fires;
    let mut warnings = unused_ports(network);
    warnings.extend(dead_parts(execution, &reachability));
    warnings.extend(findings.into_warnings());
    let mut of_edges = vec![deadlines::stale_clocks(network, &fires)];
    // A model with no clock at all is untimed on purpose, and need not be told so at every run.
    if network.clocks().next().is_some() || !execution.is_hurried() {
        of_edges.push(replies::without_deadline(network, &fires));
    }
    let originals = originals(network);
    for found in of_edges {
        let mut seen = HashSet::new();
        warnings.extend(found.into_iter().filter(|it| seen.insert(originals[it.0])).map(|it| it.1));
    }
    warnings
}

/// The states and transitions of which no instance makes any use.
fn dead_parts(execution: &Execution<'_>, Reachability { fates }: &Reachability) -> Vec<Diagnostic> {
    let network = execution.network;
    let reachable = connected(network, |it| matches!(fates[it], EdgeReachability::Never(_)));
    let originals = originals(network);
    let reached = reachable.indices().filter(|&it| reachable[it]);
    let mut settled_states: HashSet<_> = reached.map(|it| as_written(network, it)).collect();
    let fired = fates.indices().filter(|&it| fates[it] == EdgeReachability::Fires);
    let mut settled_edges: HashSet<EdgeId> = fired.map(|it| originals[it]).collect();
    let mut warnings = Vec::new();
    for (id, location) in network.locations.iter_enumerated() {
        if settled_states.insert(as_written(network, id)) {
            let cause = format!("the state {} cannot be reached", network.location_name(id));
            warnings.push(Diagnostic::new(cause).on_line(location.line));
        }
        let edges = location
            .outgoing
            .iter()
            .filter(|&&it| reachable[id] && settled_edges.insert(originals[it]));
        warnings.extend(edges.filter_map(|&it| match &fates[it] {
            EdgeReachability::Never(why) => {
                Some(about(network, it, format_args!("can never fire: {why}")))
            }
            _ if execution.is_hurried() => None,
            _ => Some(about(network, it, "did not fire within the limit of the search")),
        }));
    }
    warnings
}

fn unused_ports(network: &Network) -> Vec<Diagnostic> {
    let unused = |(port, _): &(PortId, _)| network.edges.iter().all(|it| it.port() != Some(*port));
    // The port `a.Ask` belongs to the instance `a`.
    let own_name = |port: &'_ Port| port.name.rsplit('.').next().unwrap_or_default().to_owned();
    let mut seen = HashSet::new();
    let warning = |(_, port): (PortId, &Port)| {
        let effect = if port.direction == Direction::Output {
            ", so any output on it is a FAIL"
        } else {
            ""
        };
        Diagnostic::new(format!("no transition uses the port {}{effect}", port.name))
    };
    let ports = network.ports.iter_enumerated().filter(unused);
    ports.filter(|it| seen.insert(own_name(it.1))).map(warning).collect()
}
