//! What the columns of a table hold, going by their titles.

use std::time::Duration;

use index_vec::IndexVec;

use crate::model::{Port, PortId, Ports};
use crate::text::shortened;
use crate::trace::names::{self, AmbiguousName, NoSuchKey};
use crate::trace::titles::{Clock, Title};

/// Why a header does not say what its columns hold.
#[derive(Debug, thiserror::Error)]
pub(super) enum ColumnsError {
    #[error("two columns are called `{}`: rename one", shortened(.0, 40))]
    RepeatedTitle(String),
    #[error("number the columns of values arg1, arg2, …, each once")]
    Numbering,
    #[error(transparent)]
    AmbiguousSession(#[from] AmbiguousName),
    #[error(transparent)]
    NoSession(#[from] NoSuchKey),
}

/// Which column holds each part of an event, by indices from 0.
///
/// If columns are titled with the names of parameters, the columns of the values depend on the
/// row's port. So call [`Columns::point_at`] for each row before [`Columns::values`].
pub(super) struct Columns {
    pub(super) time: usize,
    pub(super) clock: Clock,
    /// The unit in the time's title, as in `time (ms)`.
    pub(super) unit: Option<Duration>,
    /// Where `time` is a column of delays, the column of times beside it, and its unit.
    pub(super) second_time: Option<(usize, Option<Duration>)>,
    pub(super) port: usize,
    pub(super) quiescence: Option<usize>,
    pub(super) link: Option<usize>,
    /// The column that tells sessions apart.
    pub(super) session: Option<usize>,
    /// The columns of the values, in the order of the message.
    values: Vec<usize>,
    /// If columns are titled with the names of parameters, those of each port that has them all.
    named: IndexVec<PortId, Option<Vec<usize>>>,
    /// Whether the one column of values may list several, as `args` may.
    pub(super) listed: bool,
    /// The columns that may or may not hold values, with their titles.
    pub(super) unknown: Vec<(usize, String)>,
    /// How many columns there are, up to the last that has a title.
    pub(super) width: usize,
}

/// The column of the lowest rank in `ranked`, which must not be empty. A tie is an error.
fn best<T>(mut ranked: Vec<(u8, usize, T)>, cells: &[String]) -> Result<(usize, T), ColumnsError> {
    ranked.sort_by_key(|(rank, ..)| *rank);
    match &ranked[..] {
        [(one, column, _), (other, ..), ..] if one == other => {
            Err(ColumnsError::RepeatedTitle(cells[*column].clone()))
        }
        _ => {
            let (_, column, detail) = ranked.swap_remove(0);
            Ok((column, detail))
        }
    }
}

impl Columns {
    /// The columns of a table with no header: the time, the port, and then its values.
    pub(super) fn untitled() -> Self {
        Self {
            time: 0,
            clock: Clock::Untitled,
            unit: None,
            second_time: None,
            port: 1,
            quiescence: None,
            link: None,
            session: None,
            values: Vec::new(),
            named: IndexVec::new(),
            listed: false,
            unknown: Vec::new(),
            width: 2,
        }
    }

    /// `None` if the row is no header. `by` is the title of the column of sessions.
    pub(super) fn titled(
        cells: &[String],
        by: Option<&str>,
        known: &Ports,
    ) -> Result<Option<Self>, ColumnsError> {
        let width = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let mut columns = Self { width, ..Self::untitled() };
        let (mut clocks, mut ports, mut numbered, mut lists) = (vec![], vec![], vec![], vec![]);
        let titles = || cells.iter().map(String::as_str);
        columns.session = by.map(|by| names::find(by, titles())).transpose()?.flatten();
        for (column, cell) in cells[..width].iter().enumerate() {
            match Title::of(cell) {
                Title::Clock(rank, clock, unit) => clocks.push((rank, column, (clock, unit))),
                Title::Link => columns.link = Some(column),
                Title::Port(_) | Title::Unknown if columns.session == Some(column) => {}
                Title::Port(rank) => ports.push((rank, column, ())),
                Title::Quiescence => columns.quiescence = Some(column),
                Title::Value(number) => numbered.push((number, column)),
                Title::List => lists.push(column),
                // A first column with no title is an index.
                Title::Unknown if column > 0 || !cell.is_empty() => {
                    columns.unknown.push((column, cell.clone()));
                }
                Title::Unknown | Title::Aside => {}
            }
        }
        if clocks.is_empty() || ports.is_empty() {
            return Ok(None);
        }
        if let (Some(by), None) = (by, columns.session) {
            return Err(names::no_such_key("column", by, titles()).into());
        }
        let times = clocks.iter().filter(|(.., (clock, _))| *clock == Clock::Time);
        let time = times.min_by_key(|(rank, ..)| *rank).map(|&(_, at, (_, unit))| (at, unit));
        (columns.time, (columns.clock, columns.unit)) = best(clocks, cells)?;
        columns.second_time = time.filter(|_| columns.clock == Clock::Delay);
        (columns.port, ()) = best(ports, cells)?;
        numbered.sort_unstable();
        let first = numbered.first().map_or(1, |(number, _)| *number.min(&1));
        if !numbered.iter().map(|(number, _)| *number).eq(first..first + numbered.len())
            || (!lists.is_empty() && lists.len() + numbered.len() > 1)
        {
            return Err(ColumnsError::Numbering);
        }
        columns.listed = !lists.is_empty();
        columns.values = numbered.into_iter().map(|(_, column)| column).chain(lists).collect();
        columns.find_named(cells, known);
        Ok(Some(columns))
    }

    /// Takes the values from the columns that are titled with their names, unless other titles say
    /// where they are.
    fn find_named(&mut self, titles: &[String], ports: &Ports) {
        let column = |name: &str| {
            let found = names::find(name, titles.iter().map(String::as_str)).ok()??;
            (!name.is_empty() && found != self.time && found != self.port).then_some(found)
        };
        let of_port = |port: &Port| port.parameters.iter().map(|it| column(&it.name)).collect();
        let named: IndexVec<PortId, Option<Vec<usize>>> = ports.iter().map(of_port).collect();
        // `value` is one of several names as well as the title of all the values.
        let replaces_titled = |columns: &Vec<usize>| match self.values[..] {
            [] => !columns.is_empty(),
            [list] => self.listed && columns.len() > 1 && columns.contains(&list),
            _ => false,
        };
        if named.iter().flatten().any(replaces_titled) {
            (self.named, self.listed) = (named, false);
            self.unknown.clear();
        }
    }

    /// Whether columns are titled with the names of parameters.
    pub(super) fn is_named(&self) -> bool {
        !self.named.is_empty()
    }

    /// Makes the columns of values those of `port`, if ports have columns of their own.
    pub(super) fn point_at(&mut self, port: Option<PortId>) {
        if self.is_named() {
            self.values.clear();
            self.values.extend(port.iter().flat_map(|port| &self.named[*port]).flatten());
        }
    }

    /// Whether the other ports have columns titled with the names of their values, and `port` not.
    pub(super) fn lacks_names_of(&self, port: PortId) -> bool {
        self.named.get(port).is_some_and(Option::is_none)
    }

    /// Whether the titles say where the values are.
    pub(super) fn places_values(&self) -> bool {
        !self.values.is_empty() || self.is_named()
    }

    /// Whether cells beyond the header continue the values.
    pub(super) fn is_open(&self) -> bool {
        !self.is_named() && self.values.last().unwrap_or(&self.port) + 1 == self.width
    }

    /// The columns of the values, in a row of `length` cells.
    pub(super) fn values(&self, length: usize) -> impl Iterator<Item = usize> {
        let beyond = if self.is_open() { self.width..length } else { 0..0 };
        self.values.iter().copied().chain(beyond)
    }
}
