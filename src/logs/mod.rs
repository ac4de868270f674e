//! Logs as people have them, read as one stream of timestamped records.
//!
//! A file is opened and unpacked (`input`), and its [`Dialect`] makes a [`Source`] of it: either a
//! trace in one of tioco's formats, or a program's own lines under a [`Mapping`]. Sources are then
//! merged by time, or followed as they grow. Nothing here judges.

mod dialect;
mod follow;
mod input;
pub(crate) mod mapping;
mod merge;
mod open;
mod record;
mod trace_source;

pub(crate) use dialect::Dialect;
pub(crate) use follow::Follow;
pub(crate) use input::{Input, name_of};
pub(crate) use mapping::Mapping;
pub(crate) use merge::Merge;
pub(crate) use record::{Key, ReadingTally, Record, RecordContent, RecordOrigin, Source};
