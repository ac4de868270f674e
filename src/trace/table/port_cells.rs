//! The cell that names a row's port, and a cell that lists several of its values.

use std::borrow::Cow;

use crate::model::{Parameter, PortId, Ports};
use crate::trace::names::{self, Named};
use crate::trace::notation::{self, NotationError};

pub(super) fn port_of(name: &str, ports: &Ports) -> Option<PortId> {
    match names::resolve(name.trim_matches(['?', '!']), ports) {
        Ok(Named::Port(port)) => Some(port),
        _ => None,
    }
}

pub(super) fn parameters<'a>(name: &str, ports: &'a Ports) -> &'a [Parameter] {
    port_of(name, ports).map_or(&[], |port| &ports[port].parameters)
}

/// `[50, 4]`, `(50,4)`, `50;4` or `50 4`.
pub(super) fn list(cell: &str) -> Result<Vec<Cow<'_, str>>, NotationError> {
    Ok(match () {
        () if cell.starts_with(['[', '(']) || cell.contains('"') => notation::values(cell)?,
        () if cell.contains([';', '|']) => {
            cell.split([';', '|']).map(|it| it.trim().into()).collect()
        }
        () if cell.contains(',') => notation::values(cell)?,
        () => cell.split_whitespace().map(Cow::Borrowed).collect(),
    })
}
