//! Says which transition or state of the file a warning is about.

use crate::model::{EdgeId, LocationId, Network};
use crate::text::Diagnostic;

/// A warning on the line of `edge`, which goes on from its name with `what`.
pub(super) fn about(network: &Network, edge: EdgeId, what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("{} {what}", network.full_name(edge))).on_line(network.edges[edge].line)
}

/// The line and the name of a location, which are the same in every instance of its template.
pub(super) fn as_written(network: &Network, location: LocationId) -> (usize, &str) {
    (network.locations[location].line, &network.locations[location].name)
}
