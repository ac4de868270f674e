//! The names that users give for transitions and locations.

use crate::model::{EdgeId, Location, LocationId, Network};
use crate::text::{Diagnostic, same_name, suggestion};

/// Whether `name`, as `t`, `state.t`, `machine.t` or `machine.state.t`, fits `edge`.
pub(crate) fn fits(network: &Network, edge: EdgeId, name: &str) -> bool {
    let own = &network.edges[edge];
    let is_state = |it: &str| same_name(it, &network.locations[own.source].name);
    let is_machine = |it: &str| same_name(it, &network.machines[network.machine_of(edge)].name);
    let parts: Vec<&str> = name.trim().rsplit('.').collect();
    same_name(parts[0], &own.name)
        && match parts[1..] {
            [] => true,
            [either] => is_state(either) || is_machine(either),
            [state, machine] => is_state(state) && is_machine(machine),
            _ => false,
        }
}

/// All the edges that `name` fits: at least one.
pub(crate) fn named(network: &Network, name: &str) -> Result<Vec<EdgeId>, Diagnostic> {
    named_or_near(network, name, &[])
}

/// As [`named`], where the error may also suggest one of the `others`.
fn named_or_near(
    network: &Network,
    name: &str,
    others: &[String],
) -> Result<Vec<EdgeId>, Diagnostic> {
    let found: Vec<EdgeId> =
        network.edges.indices().filter(|&it| fits(network, it, name)).collect();
    if found.is_empty() {
        let longer = network.edges.indices().map(|it| network.full_name(it));
        let by_machine = network.edges.indices().map(|it| with_machine(network, it));
        let longer: Vec<String> =
            longer.chain(by_machine.filter(|_| network.machines.len() > 1)).collect();
        let known = network.edges.iter().map(|it| &it.name).chain(&longer).chain(others);
        let nearest = suggestion(name, known.map(String::as_str));
        return Err(Diagnostic::new(format!("there is no transition `{name}`{nearest}")));
    }
    Ok(found)
}

/// The edge's name after that of its machine.
pub(crate) fn with_machine(network: &Network, edge: EdgeId) -> String {
    format!("{}.{}", network.machines[network.machine_of(edge)].name, network.edges[edge].name)
}

/// For each of `names`, the edges of which a run must take one. A name that no transition has may
/// be that of a location, as `state` or `machine.state`, and then stands for the edges into it.
pub(crate) fn waypoints_named(
    network: &Network,
    names: &[impl AsRef<str>],
) -> Result<Vec<Vec<EdgeId>>, Diagnostic> {
    let longer = |it: &Location| format!("{}.{}", network.machines[it.machine].name, it.name);
    let longer: Vec<String> = network.locations.iter().map(longer).collect();
    let entering = |name: &str| {
        let is_named = |&id: &LocationId| {
            same_name(name.trim(), &network.locations[id].name)
                || same_name(name.trim(), &longer[id.index()])
        };
        let locations: Vec<LocationId> = network.locations.indices().filter(is_named).collect();
        let enters = |&edge: &EdgeId| locations.contains(&network.edges[edge].target);
        (!locations.is_empty()).then(|| network.edges.indices().filter(enters).collect())
    };
    let edges = |name: &str| {
        named_or_near(network, name, &longer).or_else(|error| entering(name).ok_or(error))
    };
    names.iter().map(|name| edges(name.as_ref())).collect()
}
