//! Events, and trace files.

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
