//! What the title of a column, or a key of JSON, says that it holds.

use std::time::Duration;

const VALUE: [&str; 6] = ["arg", "argument", "value", "val", "param", "parameter"];
/// Titles of columns that surely hold no value of a message.
#[rustfmt::skip]
const ASIDE: [&str; 21] = [
    "comment", "note", "remark", "description", "index", "idx", "no", "nr", "n", "row", "line",
    "step", "seq", "sequence", "id", "direction", "dir", "source", "level", "date", "time",
];
/// Titles that often tell sessions apart, as do those that end in the word `id`.
#[rustfmt::skip]
const SESSION: [&str; 16] = [
    "session", "connection", "conn", "client", "user", "request", "transaction", "txn", "instance",
    "device", "trace", "case", "job", "order", "correlation", "thread",
];

/// What a column of times counts from: the previous event, or the start.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Clock {
    Delay,
    Time,
    /// The table has no header.
    Untitled,
}

/// What a column or a key holds, going by its title.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Title {
    /// Times or delays: a rank, which of the two, and any unit in the title. Where several columns
    /// could give the time, the one of the lowest rank does.
    Clock(u8, Clock, Option<Duration>),
    /// The port, with a rank as for the time.
    Port(u8),
    Quiescence,
    /// One value, by the number in its title, as in `arg2`.
    Value(usize),
    /// All the values, as in `args`.
    List,
    Link,
    /// Something that is surely no value, such as a comment.
    Aside,
    Unknown,
}

/// `title` in lower case, with nothing but its letters and digits.
fn word_of(title: &str) -> String {
    title.to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

impl Title {
    pub(super) fn of(cell: &str) -> Self {
        let word = word_of(cell);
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
            _ if word == "link" => Self::Link,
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

/// A title or a key, `by`, counts time in a unit of its own, and the model's unit is not given.
#[derive(Debug, thiserror::Error)]
#[error(
    "{by} counts time in units of {}: give the model's unit with --unit",
    humantime::format_duration(*.own)
)]
pub(crate) struct UnitNeeded {
    by: String,
    own: Duration,
}

/// Refuses a title such as `time (ms)`, which cannot be converted. Call it only if the model's unit
/// was not given. Seconds are allowed, since that is the default unit.
pub(super) fn refuse_unit(counted_in: Option<Duration>, by: &str) -> Result<(), UnitNeeded> {
    match counted_in {
        Some(own) if own != Duration::from_secs(1) => Err(UnitNeeded { by: by.into(), own }),
        _ => Ok(()),
    }
}

/// The likeliest of `titles` to tell sessions apart, if any is likely to.
pub(crate) fn likely_session<'a>(titles: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let rank = |title: &str| {
        let word = word_of(title);
        let stem = word.strip_suffix("id").unwrap_or(&word);
        let is_id = word == "id"
            || ["_id", "-id", ".id", " id"].iter().any(|it| title.to_lowercase().ends_with(it))
            || title.ends_with("Id");
        SESSION.iter().position(|it| *it == stem).or(is_id.then_some(SESSION.len()))
    };
    titles.filter_map(|title| Some((rank(title)?, title))).min_by_key(|it| it.0).map(|it| it.1)
}
