//! Events, and the files that hold them: recordings, which [`Recorder`] writes, and traces that
//! people or other programs wrote.
//!
//! [`TraceReader`] reads them all, in these stages:
//!
//! - `stream` decodes the bytes, and cuts them into lines or bracketed groups.
//! - `detect` tells the format, and reads a recording's `header`.
//! - `json`, `table` or `notation` reads each entry: an event, and its `time` as written. `names`,
//!   `cells` and `numerals` read its port and values.
//! - `timeline` turns those times into model time, with `epoch` to tell what a number counts.
//!
//! The rule throughout is never to guess. What could be read in two ways is an error of the file,
//! since a wrong reading could fail a correct system. What is clear but wrong, such as an unknown
//! port, goes to the judge.

mod cells;
mod detect;
mod epoch;
mod event;
pub(crate) mod exact_values;
mod format_reader;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod header;
pub(crate) mod json;
pub(crate) mod names;
mod notation;
mod numerals;
mod reader;
mod recorder;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;
mod titles;

pub use epoch::Times;
pub(crate) use event::{Event, EventKind, Values, call};
pub(crate) use format_reader::TraceSelection;
pub(crate) use header::{Header, MARK};
pub(crate) use reader::{CUT_OFF, Line, SAMPLE, TraceReader};
pub(crate) use recorder::Recorder;
pub(crate) use stream::{TextPiece, TextStream, trimmed};
pub(crate) use table::split_row;
pub(crate) use time::When;
pub(crate) use timeline::{TimeError, Timeline};
pub(crate) use titles::likely_session;
