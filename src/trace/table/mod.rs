//! CSV and TSV: one event a row.

mod columns;
mod cut;
mod plain_row;
mod rows;

use std::borrow::Cow;
use std::collections::VecDeque;
use std::time::Duration;

use self::columns::Columns;
use self::cut::Padding;
use self::rows::{Row, Rows};
use super::entry::{Entry, Next, Other, Selection};
use super::names::{self, Links, Named};
use super::numerals::Numerals;
use super::stream::{TextStream, is_remark};
use super::time::When;
use super::titles::{self, Clock};
use super::{Event, Kind, cells, notation};
use crate::logic::Number;
use crate::model::{Parameter, Ports};
use crate::text::{Diagnostic, shortened};

const SEPARATORS: [u8; 4] = *b"\t;,|";
/// How far to read on for a number that shows the decimal mark.
const LOOK_AHEAD_BYTES: usize = 1 << 20;

pub(super) struct Table {
    rows: Rows,
    separator: u8,
    columns: Columns,
    numerals: Numerals,
    padding: Padding,
    ahead: VecDeque<Row>,
    links: Links,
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
        selection: &Selection,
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
                links: Links::default(),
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

    /// As [`Table::next`], with no short cut.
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
        if cut::is_cut_off(&row, &self.columns, &self.padding, ports) {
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

    fn interpret(&mut self, row: &Row, ports: &Ports) -> Result<Next, String> {
        let is_silent =
            || self.columns.quiescence.is_some_and(|it| is_ticked(row.cell(it)) == Ok(true));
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
            Some("") if kind.is_message() => return Err("the row does not name its session".into()),
            key => key.filter(|it| !it.is_empty()).map(Into::into),
        };
        let mut event = Event::new(Number::ZERO, kind);
        event.link = self.columns.link.and_then(|column| self.links.named(row.cell(column)));
        let warning = cut::doubt(row, &self.columns, ports);
        Ok(Next::Entry(Entry { when, event, session, place: row.place, warning }))
    }

    fn read_row(&mut self, source: &mut TextStream) -> Result<Option<Row>, Diagnostic> {
        // `#N/A,Cash,50` is a damaged event, and `# 1,0,Cash,50` may be one with an index.
        let (separator, time_is_first) = (char::from(self.separator), self.columns.time == 0);
        let is_comment = |line: &str| {
            let spaced = line.starts_with("# ") || line.starts_with("//");
            is_remark(line) && (!line.contains(separator) || (spaced && time_is_first))
        };
        while let Some(row) = self.rows.next(source, is_comment)? {
            if row.cells.iter().any(|cell| !cell.is_empty()) || row.ending == rows::Ending::Open {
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
            let last = later.cells.last().filter(|_| later.ending == rows::Ending::Bare);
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

    fn when(&mut self, row: &Row) -> Result<When, String> {
        let Columns { time, clock, unit, second_time, .. } = self.columns;
        let second = second_time.filter(|(column, _)| !row.cell(*column).is_empty());
        let second = second.map(|(at, unit)| self.read_clock(row.cell(at), Clock::Time, unit));
        match (row.cell(time), second) {
            ("", None) => Err("the row has no time".into()),
            ("", Some(second)) => second,
            (first, None) => self.read_clock(first, clock, unit),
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
    ) -> Result<When, String> {
        // A narrow column rounds the ten digits of a count of seconds from 1970 too.
        if cells::is_rounded(cell, 10) {
            return Err(format!("a spreadsheet may have rounded `{cell}`: write all its digits"));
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

    fn kind(&mut self, row: &Row, ports: &Ports) -> Result<Kind, String> {
        let written = row.cell(self.columns.port);
        let silent = self.columns.quiescence.map_or(Ok(false), |it| is_ticked(row.cell(it)))?;
        let (name, mut values) = match written {
            "" if silent && self.values(row).all(str::is_empty) => return Ok(Kind::Quiescence),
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
            (false, _) => return Err("there are values both beside the port and apart".into()),
        }
        if let Some(port) = port_of(name, ports).filter(|it| self.columns.lacks_names_of(*it))
            && values.is_empty()
        {
            let name = &ports[port].name;
            return Err(format!("no columns are titled with the names of the values of {name}"));
        }
        let kind = cells::message(name, &values, ports, &mut self.numerals)?;
        match &kind {
            Kind::Message { .. } if silent => {
                return Err("an event has a port or is a quiescence, not both".into());
            }
            Kind::Message { args, .. } => self.refuse_strays(row, args.len() < wanted, ports)?,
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
    fn refuse_strays(&self, row: &Row, too_few: bool, ports: &Ports) -> Result<(), String> {
        let columns = &self.columns;
        let mut beyond = row.cells.iter().skip(columns.width).filter(|_| !columns.is_open());
        if let Some(cell) = beyond.find(|cell| !cell.is_empty()) {
            return Err(format!(
                "`{}` is in a column with no title: give it one, or quote a cell that holds a separator",
                shortened(cell, 40)
            ));
        }
        let unplaced = !columns.places_values() && ports.iter().any(|it| !it.parameters.is_empty());
        let mut unknown = columns.unknown.iter().filter(|_| too_few || unplaced);
        unknown.find(|(column, _)| !row.cell(*column).is_empty()).map_or(Ok(()), |(column, title)| {
            Err(format!(
                "`{}` in the column `{}` may or may not be a value of the message: call the columns \
                 of values arg1, arg2, …, and any other `comment`",
                shortened(row.cell(*column), 40),
                shortened(title, 40)
            ))
        })
    }
}

fn starts_as_event(cells: &[String], ports: &Ports) -> bool {
    let [time, port, ..] = cells else { return false };
    When::read_time(&time.replace(',', ".")).is_ok()
        && notation::action(port).is_ok_and(|(name, _)| names::is_known(name, ports))
}

fn port_of(name: &str, ports: &Ports) -> Option<usize> {
    match names::resolve(name.trim_matches(['?', '!']), ports) {
        Ok(Named::Port(port)) => Some(port),
        _ => None,
    }
}

fn parameters<'a>(name: &str, ports: &'a Ports) -> &'a [Parameter] {
    port_of(name, ports).map_or(&[], |port| &ports[port].parameters)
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

fn is_ticked(cell: &str) -> Result<bool, String> {
    match cell.to_lowercase().as_str() {
        "true" | "yes" | "x" | "1" => Ok(true),
        "false" | "no" | "" | "0" => Ok(false),
        _ => Err(format!("the quiescence `{}` must be true or false", shortened(cell, 40))),
    }
}

fn is_list(cell: &str, wanted: usize) -> bool {
    wanted > 1 || (cell.starts_with('[') && cell.ends_with(']'))
}

/// `[50, 4]`, `(50,4)`, `50;4` or `50 4`.
fn list(cell: &str) -> Result<Vec<Cow<'_, str>>, String> {
    Ok(match () {
        () if cell.starts_with(['[', '(']) || cell.contains('"') => notation::values(cell)?,
        () if cell.contains([';', '|']) => {
            cell.split([';', '|']).map(|it| it.trim().into()).collect()
        }
        () if cell.contains(',') => notation::values(cell)?,
        () => cell.split_whitespace().map(Cow::Borrowed).collect(),
    })
}
