//! What the columns of a table hold, going by their titles.

use std::time::Duration;

use crate::text::shortened;

const VALUE: [&str; 6] = ["arg", "argument", "value", "val", "param", "parameter"];
/// Titles of columns that surely hold no value of a message.
const ASIDE: [&str; 22] = [
    "comment",
    "note",
    "remark",
    "description",
    "index",
    "idx",
    "no",
    "nr",
    "n",
    "row",
    "line",
    "step",
    "seq",
    "sequence",
    "id",
    "direction",
    "dir",
    "link",
    "source",
    "level",
    "date",
    "time",
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Delay,
    Time,
    /// The table has no header.
    Untitled,
}

pub(super) struct Columns {
    pub(super) time: usize,
    pub(super) clock: Clock,
    /// The unit in the time's title, as in `time (ms)`.
    pub(super) unit: Option<Duration>,
    /// Where `time` is a column of delays, the column of times beside it, and its unit.
    pub(super) second_time: Option<(usize, Option<Duration>)>,
    pub(super) port: usize,
    pub(super) quiescence: Option<usize>,
    /// In the order of the message.
    values: Vec<usize>,
    /// Whether the one column of values may list several, as `args` may.
    pub(super) listed: bool,
    /// The columns that may or may not hold values, with their titles.
    pub(super) unknown: Vec<(usize, String)>,
    /// The columns up to the last that has a title.
    pub(super) width: usize,
}

enum Title {
    /// With its rank, where several could give the time: the lowest does.
    Clock(u8, Clock, Option<Duration>),
    /// With its rank.
    Port(u8),
    Quiescence,
    Value(usize),
    List,
    Aside,
    Unknown,
}

impl Title {
    fn of(cell: &str) -> Self {
        let word: String = cell.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect();
        let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let singular = word.strip_suffix('s').unwrap_or(&word);
        let clocks = [
            ("delay", Clock::Delay),
            ("time", Clock::Time),
            ("timestamp", Clock::Time),
            ("datetime", Clock::Time),
        ];
        let clock = (0..).zip(clocks).find_map(|(rank, (name, clock))| {
            Some(Self::Clock(rank, clock, unit(word.strip_prefix(name)?)?))
        });
        let port = (0..).zip(["port", "channel", "action", "event"]).find(|(_, it)| *it == word);
        match (clock, port, word[stem.len()..].parse()) {
            (Some(clock), ..) => clock,
            (_, Some((rank, _)), _) => Self::Port(rank),
            (.., Ok(number)) if VALUE.contains(&stem) => Self::Value(number),
            _ if VALUE.contains(&singular) => Self::List,
            _ if word == "quiescence" || word == "silence" => Self::Quiescence,
            _ if ASIDE.contains(&singular) || cell == "#" || stem == "unnamed" => Self::Aside,
            _ => Self::Unknown,
        }
    }
}

/// What follows `time` in a title: nothing, or a unit.
fn unit(suffix: &str) -> Option<Option<Duration>> {
    match suffix {
        "" | "utc" | "units" => Some(None),
        _ if suffix.starts_with(char::is_numeric) => None,
        _ => humantime::parse_duration(&format!("1{suffix}")).ok().map(Some),
    }
}

/// The column of the best rank, if no other has that rank.
fn best<T>(mut ranked: Vec<(u8, usize, T)>, cells: &[String]) -> Result<(usize, T), String> {
    ranked.sort_by_key(|(rank, ..)| *rank);
    match &ranked[..] {
        [(one, column, _), (other, ..), ..] if one == other => {
            Err(format!("two columns are called `{}`: rename one", shortened(&cells[*column], 40)))
        }
        _ => {
            let (_, column, detail) = ranked.swap_remove(0);
            Ok((column, detail))
        }
    }
}

impl Columns {
    /// The time, the port, and then its values.
    pub(super) fn untitled() -> Self {
        Self {
            time: 0,
            clock: Clock::Untitled,
            unit: None,
            second_time: None,
            port: 1,
            quiescence: None,
            values: Vec::new(),
            listed: false,
            unknown: Vec::new(),
            width: 2,
        }
    }

    /// `None` if the row is no header.
    pub(super) fn titled(cells: &[String]) -> Result<Option<Self>, String> {
        let width = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let mut columns = Self { width, ..Self::untitled() };
        let (mut clocks, mut ports, mut numbered, mut lists) = (vec![], vec![], vec![], vec![]);
        for (column, cell) in cells[..width].iter().enumerate() {
            match Title::of(cell) {
                Title::Clock(rank, clock, unit) => clocks.push((rank, column, (clock, unit))),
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
            return Err("number the columns of values arg1, arg2, …, each once".into());
        }
        columns.listed = !lists.is_empty();
        columns.values = numbered.into_iter().map(|(_, column)| column).chain(lists).collect();
        Ok(Some(columns))
    }

    pub(super) fn titles_values(&self) -> bool {
        !self.values.is_empty()
    }

    /// Whether cells beyond the header continue the values.
    pub(super) fn is_open(&self) -> bool {
        self.values.last().unwrap_or(&self.port) + 1 == self.width
    }

    /// The columns of the values, in a row of `length` cells.
    pub(super) fn values(&self, length: usize) -> impl Iterator<Item = usize> {
        let beyond = if self.is_open() { self.width..length } else { 0..0 };
        self.values.iter().copied().chain(beyond)
    }
}
