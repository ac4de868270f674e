//! The rows that programs write: ASCII, with no quotes, exact names and plain numbers.
//!
//! They are read in place, with no allocation. Any other row is left to the general reader, which a
//! property test holds this one equal to.

use smallvec::SmallVec;

use super::Table;
use crate::logic::{Number, Sort, Value};
use crate::model::{Ports, Type};
use crate::trace::event::{Event, EventKind, Values};
use crate::trace::exact_values::{self, Decimal};
use crate::trace::format_reader::Entry;
use crate::trace::stream::{TextPosition, TextStream};
use crate::trace::time::When;
use crate::trace::titles::Clock;

type Cells<'a> = SmallVec<[&'a str; 12]>;

/// The cells of the line at the start of `text`, and its length, if it is plain and is all there.
fn split(text: &[u8], separator: u8) -> Option<(Cells<'_>, usize)> {
    let length = memchr::memchr2(b'\n', b'\r', text)?;
    let line = str::from_utf8(&text[..length]).ok()?;
    let (mut cells, mut start) = (Cells::new(), 0);
    for (at, byte) in line.bytes().enumerate() {
        if byte == separator {
            cells.push(&line[start..at]);
            start = at + 1;
        } else if byte == b'"' || !(b' '..=b'~').contains(&byte) {
            return None;
        }
    }
    cells.push(&line[start..]);
    let is_padded = |cell: &&str| cell.starts_with(' ') || cell.ends_with(' ');
    let may_be_remark = line.starts_with(['#', '/', '`']);
    (!may_be_remark && !cells.iter().any(is_padded)).then_some((cells, length))
}

impl Table {
    /// Takes the next row, if it is a plain one.
    pub(super) fn plain_row(&mut self, stream: &mut TextStream, ports: &Ports) -> Option<Entry> {
        let place = stream.place();
        let (cells, length) = split(stream.buffered(), self.separator)?;
        let entry = self.plain_entry(&cells, place, ports)?;
        drop(cells);
        stream.take_buffered_line(length);
        Some(entry)
    }

    fn plain_entry(&mut self, cells: &[&str], place: TextPosition, ports: &Ports) -> Option<Entry> {
        let cell = |column: usize| cells.get(column).copied().unwrap_or_default();
        let name = cell(self.columns.port);
        let port = ports.0.position(|port| port.name == name)?;
        let parameters = &ports[port].parameters;
        self.columns.point_at(Some(port));
        let columns = &self.columns;
        if columns.second_time.is_some()
            || columns.quiescence.is_some_and(|it| !cell(it).is_empty())
            || (columns.listed && parameters.len() > 1)
            || (cells.len() > columns.width && !columns.is_open())
            || cells.len() >= super::rows::MAX_COLUMNS
            || (!columns.places_values() && !columns.unknown.is_empty())
        {
            return None;
        }
        let texts: Cells = columns.values(cells.len()).map(cell).collect();
        let (texts, surplus) = texts.split_at_checked(parameters.len())?;
        if surplus.iter().any(|it| !it.is_empty()) {
            return None;
        }
        let session = match columns.session {
            Some(column) => Some(Some(cell(column)).filter(|it| !it.is_empty())?.into()),
            None => None,
        };
        let when = self.plain_time(cell(self.columns.time))?;
        let mut values = Values::new();
        for (text, parameter) in texts.iter().zip(parameters) {
            values.push(self.plain_value(text, &parameter.of)?);
        }
        self.padding.learn(cells.len(), cell(self.columns.width - 1), &self.columns);
        let mut event =
            Event::new(Number::ZERO, EventKind::Typed { port, name: name.into(), values });
        event.link = self.columns.link.and_then(|column| self.links.named(cell(column)));
        Some(Entry { when, event, session, place, warning: None })
    }

    fn plain_time(&mut self, text: &str) -> Option<When> {
        let (clock, unit) = (self.columns.clock, self.columns.unit);
        let Some(decimal) = Decimal::read(text) else {
            return When::read_plain_date(text).filter(|_| clock != Clock::Delay);
        };
        if decimal.is_negative() || !self.numerals.reads_by_point(text, decimal.places) {
            return None;
        }
        Some(match clock {
            Clock::Delay => When::read_delay(text).ok()?.counted_in(unit),
            Clock::Time => When::At(decimal.number()).counted_in(unit),
            Clock::Untitled => When::AfterOrAt(decimal.number()),
        })
    }

    fn plain_value(&mut self, text: &str, of: &Type) -> Option<Value> {
        match of.sort {
            Sort::Bool => exact_values::truth(text),
            Sort::String if text.is_empty() || text.starts_with('[') => None,
            Sort::String => exact_values::string(text, of),
            Sort::Int | Sort::Real => {
                let decimal = Decimal::read(text)?;
                let is_clear = self.numerals.reads_by_point(text, decimal.places);
                exact_values::number(is_clear.then(|| decimal.number())?, of)
            }
        }
    }
}
