//! Events, and trace files.

mod cells;
mod detect;
mod entry;
mod epoch;
mod event;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod header;
pub(crate) mod json;
pub(crate) mod names;
mod notation;
mod numerals;
pub(crate) mod plain;
mod reader;
mod recorder;
mod stream;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;
mod titles;

pub(crate) use entry::Selection;
pub use epoch::Times;
pub(crate) use event::{Event, Kind, Values, call};
pub(crate) use header::{Header, MARK};
pub(crate) use reader::{CUT_OFF, Line, SAMPLE, TraceReader};
pub(crate) use recorder::Recorder;
pub(crate) use stream::{Piece, TextStream, trimmed};
pub(crate) use table::split_row;
pub(crate) use time::When;
pub(crate) use timeline::{TimeError, Timeline};
pub(crate) use titles::likely_session;
