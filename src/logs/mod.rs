//! Logs as people have them, read as one stream of timestamped records.

mod record;

pub(crate) use record::{Key, Origin, Reading, Record, Source, What};
