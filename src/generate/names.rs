//! The names that we give to test cases, and those of transitions in messages.

use super::purpose_step::PurposeStep;
use crate::model::{Edge, EdgeId, Locations, Network};
use crate::planner::{named, with_machine};
use crate::text::{self, Diagnostic};

/// The longest name of a test case that spells out all of its transitions.
const MAX_NAME: usize = 60;

/// The short names of `edges`, as `--path` would take them.
pub(super) fn listed(network: &Network, edges: &[EdgeId]) -> String {
    Vec::from_iter(edges.iter().map(|&it| network.short_name(it))).join(",")
}

pub(super) fn require_some<T>(names: &[T]) -> Result<(), Diagnostic> {
    if names.is_empty() { Err(Diagnostic::new("the purpose names no transition")) } else { Ok(()) }
}

/// The error for a `name` at `step` that fits no edge which can come next at `locations`.
pub(super) fn misplaced(
    network: &Network,
    locations: &Locations,
    (step, name): (usize, &str),
) -> Diagnostic {
    let here = network.locations_name(locations);
    let error = named(network, name).err();
    let error = error.unwrap_or_else(|| Diagnostic::new(format!("{name} does not leave {here}")));
    let edges = locations.iter().flat_map(|&it| network.outgoing(it));
    let choice = |(id, edge): (EdgeId, &Edge)| match locations.len() {
        1 => edge.name.clone(),
        _ => with_machine(network, id),
    };
    let choices: Vec<String> = edges.map(choice).collect();
    let choices = if choices.is_empty() { "none".to_owned() } else { choices.join(", ") };
    error
        .within(format_args!("step {step} of the purpose"))
        .note(format_args!("The transitions from {here} are: {choices}."))
}

/// For each of `names`, the edges of which a purpose must take one.
pub(super) fn waypoints(
    network: &Network,
    names: &[impl AsRef<str>],
) -> Result<Vec<Vec<EdgeId>>, Diagnostic> {
    require_some(names)?;
    names.iter().map(|name| named(network, name.as_ref())).collect()
}

/// The name of the test case for `path`: the edges that the purpose asks for, joined by `-`, with
/// their machines where those are needed.
pub(super) fn of_path(network: &Network, path: &[PurposeStep]) -> String {
    let name = |&edge: &EdgeId| {
        let own = &network.edges[edge].name;
        let mut namesakes = network.edges.indices().filter(|&it| network.edges[it].name == *own);
        match network.machines.len() > 1
            && namesakes.any(|it| network.machine_of(it) != network.machine_of(edge))
        {
            true => with_machine(network, edge),
            false => own.clone(),
        }
    };
    file_name(&Vec::from_iter(path.iter().flat_map(|it| &it.required).map(name)).join("-"))
}

pub(super) fn of_waypoints(names: &[impl AsRef<str>]) -> String {
    let names: Vec<&str> = names.iter().map(|it| it.as_ref().trim()).collect();
    file_name(&format!("through-{}", names.join("-")))
}

/// `name` in characters that any file system takes. A long one is cut, and ends in a hash.
pub(super) fn file_name(name: &str) -> String {
    let kept: String = text::file_name(name).chars().take(MAX_NAME).collect();
    if kept == name {
        return kept;
    }
    // FNV-1a, because the standard library's hash may change between releases.
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    format!("{}-{:08x}", kept.trim_end_matches('-'), name.bytes().fold(0x811c_9dc5, mix))
}
