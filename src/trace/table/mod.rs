//! CSV and TSV: one event a row.
//!
//! `columns` reads the header. A row as programs write it takes the fast path in `exact_row`. Any
//! other is split by `rows` and read by `lenient_row`, and `truncation` decides whether a last row
//! with no line ending is whole.

mod columns;
mod exact_row;
mod lenient_row;
mod port_cells;
mod rows;
mod truncation;

use std::collections::VecDeque;
use std::time::Duration;

use self::columns::Columns;
use self::port_cells::{parameters, port_of};
use self::rows::{Row, Rows};
use self::truncation::Padding;
use super::format_reader::{Next, TraceSelection};
use super::names::{self, LinkNames};
use super::notation;
use super::numerals::Numerals;
use super::stream::{TextStream, is_remark};
use super::time::When;
use super::titles::{self, Clock};
use crate::model::Ports;
use crate::text::Diagnostic;

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// How far to read on for a number that shows the decimal mark.
const LOOK_AHEAD_BYTES: usize = 1 << 20;

/// The reader of one table. [`Table::starting`] makes it from the first line, and [`Table::next`]
/// gives each row.
pub(super) struct Table {
    rows: Rows,
    separator: u8,
    columns: Columns,
    numerals: Numerals,
    padding: Padding,
    /// The rows that were read ahead, in search of the decimal mark, and are still to be given.
    ahead: VecDeque<Row>,
    links: LinkNames,
    skips_unknown: bool,
    /// The title of a column that may tell sessions apart.
    pub(super) likely_session: Option<String>,
}

/// The cells of a row that is all on `line`, and the first of the usual separators that it has,
/// unless `separator` is known.
pub(crate) fn split_row(line: &str, separator: Option<u8>) -> Option<(Vec<String>, u8)> {
    let separator = separator.or(SEPARATORS.into_iter().find(|it| line.as_bytes().contains(it)))?;
    Some((Rows::split(separator, line)?, separator))
}

/// The separator that a line such as `sep=;` declares.
pub(super) fn declared_separator(line: &str) -> Option<u8> {
    match line.trim_matches('"').to_ascii_lowercase().strip_prefix("sep=")?.as_bytes() {
        // The line has been trimmed.
        [] => Some(b'\t'),
        [separator, ..] => separator.is_ascii_punctuation().then_some(*separator),
    }
    .filter(|separator| *separator != b'"')
}

impl Table {
    /// The table that starts at `line`, the next of `source`, with a header or with an event.
    pub(super) fn starting(
        source: &mut TextStream,
        line: &str,
        declared: Option<u8>,
        selection: &TraceSelection,
        ports: &Ports,
    ) -> Result<Option<Self>, Diagnostic> {
        // A file that is saved again may keep a declaration that is no longer true.
        let separators = declared.into_iter().chain(SEPARATORS);
        for separator in separators.filter(|it| line.as_bytes().contains(it)) {
            let Some(cells) = Rows::split(separator, line) else { continue };
            let titled = Columns::titled(&cells, selection.by.as_deref(), ports);
            let columns = match titled.map_err(|it| source.place().error(it))? {
                Some(columns) => source.take_line().map(|_| columns)?,
                None if !starts_as_event(&cells, ports) => continue,
                None if selection.by.is_none() => Columns::untitled(),
                None => return Err(source.place().error("--by needs a header above this row")),
            };
            let titles =
                cells.iter().map(String::as_str).filter(|_| columns.clock != Clock::Untitled);
            let others = titles.filter(|it| !columns.is_named() || !names::is_parameter(it, ports));
            let likely_session = titles::likely_session(others).map(str::to_owned);
            return Ok(Some(Self {
                rows: Rows::new(separator),
                separator,
                columns,
                numerals: Numerals::new(separator == b','),
                padding: Padding::default(),
                ahead: VecDeque::new(),
                links: LinkNames::default(),
                skips_unknown: selection.skips_unknown,
                likely_session,
            }));
        }
        Ok(None)
    }

    /// The unit in the title of the time's column.
    pub(super) fn unit(&self) -> Option<Duration> {
        self.columns.unit
    }

    pub(super) fn next(
        &mut self,
        source: &mut TextStream,
        ports: &Ports,
    ) -> Result<Next, Diagnostic> {
        if self.ahead.is_empty()
            && source.peek()?.is_some()
            && let Some(entry) = self.plain_row(source, ports)
        {
            return Ok(Next::Entry(entry));
        }
        self.any_row(source, ports)
    }

    /// As [`Table::next`], without the fast path.
    pub(super) fn any_row(
        &mut self,
        source: &mut TextStream,
        ports: &Ports,
    ) -> Result<Next, Diagnostic> {
        let row = match self.ahead.pop_front() {
            Some(row) => Some(row),
            None => self.read_row(source)?,
        };
        let Some(row) = row else { return Ok(Next::End) };
        self.point_at(&row, ports);
        if truncation::is_cut_off(&row, &self.columns, &self.padding, ports) {
            return Ok(Next::CutOff(row.place.line));
        }
        self.padding.learn(row.cells.len(), row.cell(self.columns.width - 1), &self.columns);
        self.find_decimal_mark(&row, source, ports)?;
        self.point_at(&row, ports);
        self.interpret(&row, ports).map_err(|cause| row.place.error(cause))
    }

    fn point_at(&mut self, row: &Row, ports: &Ports) {
        if self.columns.is_named() {
            self.columns.point_at(port_of(row.cell(self.columns.port), ports));
        }
    }

    fn read_row(&mut self, source: &mut TextStream) -> Result<Option<Row>, Diagnostic> {
        // `#N/A,Cash,50` is a damaged event, and `# 1,0,Cash,50` may be one with an index.
        let (separator, time_is_first) = (char::from(self.separator), self.columns.time == 0);
        let is_comment = |line: &str| {
            let spaced = line.starts_with("# ") || line.starts_with("//");
            is_remark(line) && (!line.contains(separator) || (spaced && time_is_first))
        };
        while let Some(row) = self.rows.next(source, is_comment)? {
            if row.cells.iter().any(|cell| !cell.is_empty()) || row.ending == rows::RowEnding::Open
            {
                return Ok(Some(row));
            }
        }
        Ok(None)
    }

    /// Reads on while `row` has a number such as `1.250` and nothing has shown what that means.
    fn find_decimal_mark(
        &mut self,
        row: &Row,
        source: &mut TextStream,
        ports: &Ports,
    ) -> Result<(), Diagnostic> {
        let numbers = numbers(row, &self.columns, ports);
        let Some(unclear) = numbers.iter().find(|it| self.numerals.awaits_mark(it)) else {
            return Ok(());
        };
        numbers.iter().for_each(|number| self.numerals.learn(number));
        let mut bytes = 0;
        while self.numerals.awaits_mark(unclear) && bytes < LOOK_AHEAD_BYTES {
            let Some(later) = self.read_row(source)? else { break };
            self.point_at(&later, ports);
            // A last row with no ending may be cut from `1,250` to `1,25`.
            let last = later.cells.last().filter(|_| later.ending == rows::RowEnding::Bare);
            for number in self::numbers(&later, &self.columns, ports) {
                if last.is_none_or(|last| last != number) {
                    self.numerals.learn(number);
                }
            }
            bytes += later.bytes;
            self.ahead.push_back(later);
        }
        Ok(())
    }
}

fn starts_as_event(cells: &[String], ports: &Ports) -> bool {
    let [time, port, ..] = cells else { return false };
    When::read_time(&time.replace(',', ".")).is_ok()
        && notation::action(port).is_ok_and(|(name, _)| names::is_known(name, ports))
}

/// The cells that should hold numbers. Text says nothing of the decimal mark.
fn numbers<'a>(row: &'a Row, columns: &Columns, ports: &Ports) -> Vec<&'a str> {
    let parameters = parameters(row.cell(columns.port), ports);
    let values = columns.values(row.cells.len()).zip(parameters);
    let numeric = values.filter(|(_, it)| it.of.sort.is_numeric()).map(|(column, _)| column);
    let numeric = numeric.filter(|_| !columns.listed || parameters.len() == 1);
    numeric
        .chain([columns.time])
        .chain(columns.second_time.map(|(column, _)| column))
        .map(|column| row.cell(column))
        .collect()
}
