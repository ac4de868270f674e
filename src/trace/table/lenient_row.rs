//! The time and the event of a row, however a person or a spreadsheet has written it.

use std::borrow::Cow;
use std::time::Duration;

use super::columns::Columns;
use super::port_cells::{list, parameters, port_of};
use super::rows::Row;
use super::{Table, truncation};
use crate::logic::Number;
use crate::model::Ports;
use crate::text::shortened;
use crate::trace::cells::CellsError;
use crate::trace::event::{Event, EventKind};
use crate::trace::format_reader::{Entry, Next, Other};
use crate::trace::notation::NotationError;
use crate::trace::time::{When, WhenError};
use crate::trace::titles::Clock;
use crate::trace::{cells, names, notation};

/// Why a row is no event.
#[derive(Debug, thiserror::Error)]
pub(super) enum RowError {
    #[error("the row has no time")]
    NoTime,
    #[error("the row does not name its session")]
    NoSession,
    #[error("there are values both beside the port and apart")]
    ValuesTwice,
    #[error("no columns are titled with the names of the values of {0}")]
    NoNamedColumns(String),
    #[error("an event has a port or is a quiescence, not both")]
    PortAndQuiescence,
    #[error("the quiescence `{}` must be true or false", shortened(.0, 40))]
    Quiescence(String),
    #[error(
        "`{}` is in a column with no title: give it one, or quote a cell that holds a separator",
        shortened(.0, 40)
    )]
    UntitledColumn(String),
    #[error(
        "`{}` in the column `{}` may or may not be a value of the message: call the columns \
         of values arg1, arg2, …, and any other `comment`",
        shortened(.cell, 40),
        shortened(.title, 40)
    )]
    UnclearColumn { cell: String, title: String },
    #[error(transparent)]
    When(#[from] WhenError),
    #[error(transparent)]
    Notation(#[from] NotationError),
    #[error(transparent)]
    Cells(#[from] CellsError),
}

impl Table {
    pub(super) fn interpret(&mut self, row: &Row, ports: &Ports) -> Result<Next, RowError> {
        let is_silent = || {
            self.columns.quiescence.is_some_and(|it| matches!(is_ticked(row.cell(it)), Ok(true)))
        };
        if self.skips_unknown
            && notation::is_on_no_port(row.cell(self.columns.port), ports)
            && !is_silent()
        {
            let when = match self.when(row) {
                Err(cause) if self.columns.clock == Clock::Delay => return Err(cause),
                when => when.ok(),
            };
            let text = row.cells.join(char::from(self.separator).encode_utf8(&mut [0; 4]));
            let resembles = names::resembled(row.cell(self.columns.port), ports);
            return Ok(Next::PassedOver(Other { when, place: row.place, text, resembles }));
        }
        let (when, kind) = (self.when(row)?, self.kind(row, ports)?);
        // A silence with no key is about every session.
        let session = match self.columns.session.map(|column| row.cell(column)) {
            Some("") if kind.is_message() => return Err(RowError::NoSession),
            key => key.filter(|it| !it.is_empty()).map(Into::into),
        };
        let mut event = Event::new(Number::ZERO, kind);
        event.link = self.columns.link.and_then(|column| self.links.named(row.cell(column)));
        let warning = truncation::doubt(row, &self.columns, ports);
        Ok(Next::Entry(Entry { when, event, session, place: row.place, warning }))
    }

    fn when(&mut self, row: &Row) -> Result<When, RowError> {
        let Columns { time, clock, unit, second_time, .. } = self.columns;
        let second = second_time.filter(|(column, _)| !row.cell(*column).is_empty());
        let second = second.map(|(at, unit)| self.read_clock(row.cell(at), Clock::Time, unit));
        match (row.cell(time), second) {
            ("", None) => Err(RowError::NoTime),
            ("", Some(second)) => Ok(second?),
            (first, None) => Ok(self.read_clock(first, clock, unit)?),
            (first, Some(second)) => {
                Ok(When::Both(Box::new((self.read_clock(first, clock, unit)?, second))))
            }
        }
    }

    fn read_clock(
        &mut self,
        cell: &str,
        clock: Clock,
        unit: Option<Duration>,
    ) -> Result<When, WhenError> {
        // A narrow column rounds the ten digits of a count of seconds from 1970 too.
        if cells::is_rounded(cell, 10) {
            return Err(WhenError::Rounded(cell.into()));
        }
        let text = self.numerals.normalise(cell)?;
        Ok(match clock {
            Clock::Delay => When::read_delay(&text)?.counted_in(unit),
            Clock::Time => When::read_time(&text)?.counted_in(unit),
            Clock::Untitled => match When::read_time(&text)? {
                When::At(number) => When::AfterOrAt(number),
                date => date,
            },
        })
    }

    fn kind(&mut self, row: &Row, ports: &Ports) -> Result<EventKind, RowError> {
        let written = row.cell(self.columns.port);
        let silent = self.columns.quiescence.map_or(Ok(false), |it| is_ticked(row.cell(it)))?;
        let (name, mut values) = match written {
            "" if silent && self.values(row).all(str::is_empty) => {
                return Ok(EventKind::Quiescence);
            }
            _ if names::is_known(written, ports) => (written, Vec::new()),
            _ => notation::action(written)?,
        };
        let wanted = parameters(name, ports).len();
        let apart: Vec<&str> = self.values(row).collect();
        let filled = apart.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        match (values.is_empty(), filled) {
            (true, 1) if self.columns.listed && is_list(apart[0], wanted) => {
                values = list(apart[0])?
            }
            (true, _) => values = apart.into_iter().map(Cow::Borrowed).collect(),
            (false, 0) => {}
            (false, _) => return Err(RowError::ValuesTwice),
        }
        if let Some(port) = port_of(name, ports).filter(|it| self.columns.lacks_names_of(*it))
            && values.is_empty()
        {
            return Err(RowError::NoNamedColumns(ports[port].name.clone()));
        }
        let kind = cells::message(name, &values, ports, &mut self.numerals)?;
        match &kind {
            EventKind::Message { .. } if silent => {
                return Err(RowError::PortAndQuiescence);
            }
            EventKind::Message { args, .. } => {
                self.refuse_strays(row, args.len() < wanted, ports)?
            }
            _ => {}
        }
        Ok(kind)
    }

    /// The cells of values that the row has.
    fn values<'a>(&self, row: &'a Row) -> impl Iterator<Item = &'a str> {
        let columns: Vec<usize> = self.columns.values(row.cells.len()).collect();
        let present = columns.iter().rposition(|column| *column < row.cells.len());
        columns.into_iter().take(present.map_or(0, |last| last + 1)).map(|it| row.cell(it))
    }

    /// Refuses a cell that may be a value of the message, in a column that does not say so.
    fn refuse_strays(&self, row: &Row, too_few: bool, ports: &Ports) -> Result<(), RowError> {
        let columns = &self.columns;
        let mut beyond = row.cells.iter().skip(columns.width).filter(|_| !columns.is_open());
        if let Some(cell) = beyond.find(|cell| !cell.is_empty()) {
            return Err(RowError::UntitledColumn(cell.clone()));
        }
        let unplaced = !columns.places_values() && ports.iter().any(|it| !it.parameters.is_empty());
        let mut unknown = columns.unknown.iter().filter(|_| too_few || unplaced);
        unknown.find(|(column, _)| !row.cell(*column).is_empty()).map_or(
            Ok(()),
            |(column, title)| {
                Err(RowError::UnclearColumn {
                    cell: row.cell(*column).into(),
                    title: title.clone(),
                })
            },
        )
    }
}

fn is_ticked(cell: &str) -> Result<bool, RowError> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "x" | "1" => Ok(true),
        "false" | "no" | "" | "0" => Ok(false),
        _ => Err(RowError::Quiescence(cell.into())),
    }
}

fn is_list(cell: &str, wanted: usize) -> bool {
    wanted > 1 || (cell.starts_with('[') && cell.ends_with(']'))
}
