//! Events, and trace files.

mod event;
mod header;
mod json_lines;
mod lines;
mod reader;
mod recorder;
mod time;

pub(crate) use event::{Event, Kind, call};
pub(crate) use header::Header;
pub(crate) use reader::TraceReader;
pub(crate) use recorder::Recorder;
