//! Whether a last row with no line ending is whole. Editors save such rows, and so does a logger
//! that is killed, and a number that was cut short is still a number.

use super::columns::Columns;
use super::port_cells::{list, parameters};
use super::rows::{Row, RowEnding};
use crate::model::Ports;
use crate::text::{Diagnostic, shortened};
use crate::trace::{cells, names};

/// What the rows so far show of whether the file fills short rows up with empty cells. In a file
/// that does, a short last row has been cut off.
#[derive(Default)]
pub(super) struct Padding {
    some_padded: bool,
    some_short: bool,
}

impl Padding {
    /// Takes a row of `length` cells, which has `last` under the last title.
    pub(super) fn learn(&mut self, length: usize, last: &str, columns: &Columns) {
        self.some_short |= length < columns.width;
        self.some_padded |= last.is_empty();
    }
}

/// Whether a last row with no line ending shows that more was to come: it lacks a value that its
/// port needs, say, or ends in `tru` or in the start of a port's name.
pub(super) fn is_cut_off(row: &Row, columns: &Columns, padding: &Padding, ports: &Ports) -> bool {
    match row.ending {
        RowEnding::Line => return false,
        RowEnding::Open => return true,
        RowEnding::Quote | RowEnding::Bare => {}
    }
    let last = row.cells.len() - 1;
    let (port, text) = (row.cell(columns.port), row.cell(last));
    let silent = port.is_empty() && columns.quiescence.is_some_and(|it| !row.cell(it).is_empty());
    let parameters = parameters(port, ports);
    let wanted = match columns.listed && last < columns.width {
        true => parameters.len().min(1),
        false => parameters.len(),
    };
    let known = ports.iter().map(|port| port.name.as_str()).chain(names::SILENCES);
    let mut values = columns.values(usize::MAX).zip(&parameters[..wanted]);
    let values_stop = values.any(|(column, parameter)| {
        column > last || (column == last && cells::is_start_of(text, &parameter.of))
    });
    let list_stops = wanted < parameters.len()
        && row.ending == RowEnding::Bare
        && columns.values(0).eq([last])
        && list(text).is_ok_and(|values| values.len() < parameters.len());
    // A row shorter than all the others has lost its end, which matters if that is a value.
    let shorter = padding.some_padded && !padding.some_short && last + 1 < columns.width;
    values_stop
        || list_stops
        || (shorter && doubt(row, columns, ports).is_some())
        || last < columns.time
        || columns.session.is_some_and(|it| last < it || (last == it && text.is_empty()))
        || (last == columns.time && text.is_empty())
        || (!silent && port.is_empty() && last <= columns.port.max(columns.quiescence.unwrap_or(0)))
        || (!silent && last == columns.port && names::is_start_of(port, known))
}

/// The warning for a row that looks whole, and may not be.
pub(super) fn doubt(row: &Row, columns: &Columns, ports: &Ports) -> Option<Diagnostic> {
    let text = row.cells.last().filter(|_| row.ending == RowEnding::Bare)?;
    let last = row.cells.len() - 1;
    let wanted = parameters(row.cell(columns.port), ports).len();
    let mut read =
        columns.values(last + 1).take(wanted).chain([columns.time]).chain(columns.session);
    read.any(|column| column == last).then(|| {
        row.place.error(format!(
            "the last row has no line ending, and `{}` is taken as whole: if the file was cut off \
             there, remove the row",
            shortened(text, 40)
        ))
    })
}
