//! Events, and trace files.

mod cells;
mod detect;
mod entry;
mod epoch;
mod event;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod header;
mod json;
mod names;
mod notation;
mod numerals;
mod reader;
mod recorder;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod timeline;

pub use epoch::Times;
pub(crate) use event::{Event, Kind, call};
pub(crate) use header::Header;
pub(crate) use reader::TraceReader;
pub(crate) use recorder::Recorder;
