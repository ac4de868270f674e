//! A program's own log, as a scenario's `[log]` table describes it. See `docs/logs.md`.
//!
//! A line is first cut into named fields (`fields`), by a pattern or as JSON, logfmt or CSV. Then
//! its meaning is sought (`line_meaning`): the first `rule` that fits gives an event, or a field names the
//! port. `reader` does this for each line of a file, and places it in time (`calendar`).
//!
//! For example, `line = "{time} {message}"` cuts `12:00:01 paid 5` into two fields, and a rule for
//! the port `Pay` with `match = "paid {int}"` makes the event `Pay(5)` of the message.
//!
//! A line that is about something else is passed over. But to pass over an event could fail a
//! correct system, so a line that *nearly* fits a rule, such as `paid five`, is an error.

mod absent;
mod calendar;
mod fields;
mod line_meaning;
mod pattern;
mod reader;
mod rule;

pub(crate) use calendar::Calendar;
pub(crate) use pattern::Pattern;
pub(super) use reader::MappedLog;
pub(crate) use rule::{Arg, Condition, Rule};

/// How a line that no `line` pattern matches holds its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldFormat {
    /// It has none, as a line of a stack trace has none.
    Text,
    Json,
    Logfmt,
    /// JSON if it starts with a brace, and otherwise logfmt.
    JsonOrLogfmt,
    /// In cells, under the titles of the file's first line.
    Csv,
}

/// For each part of an event, the fields that may hold it. The first that a line has counts.
#[derive(Debug)]
pub(crate) struct FieldNames {
    pub(crate) time: Vec<String>,
    pub(crate) message: Vec<String>,
    /// Empty if only rules give events.
    pub(crate) port: Vec<String>,
    pub(crate) args: Vec<String>,
    pub(crate) link: Vec<String>,
    /// Empty unless the log is split into sessions even without `--by`.
    pub(crate) session: Vec<String>,
}

/// A `[log]` table, compiled. All the files of a replay share one.
#[derive(Debug)]
pub(crate) struct Mapping {
    /// The forms that a line of text may have.
    pub(crate) lines: Vec<Pattern>,
    pub(crate) format: FieldFormat,
    pub(crate) names: FieldNames,
    pub(crate) calendar: Calendar,
    pub(crate) rules: Vec<Rule>,
    /// Lines and messages that are no events, whatever they look like.
    pub(crate) ignored: Vec<Pattern>,
}
