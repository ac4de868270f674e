//! What the reader of each format gives.

use super::Event;
use super::source::Place;
use super::time::When;
use crate::text::Diagnostic;

pub(super) struct Entry {
    pub(super) when: When,
    /// Its delay is still zero.
    pub(super) event: Event,
    pub(super) place: Place,
    pub(super) warning: Option<Diagnostic>,
}

#[allow(clippy::large_enum_variant, reason = "all but the last are events")]
pub(super) enum Next {
    Entry(Entry),
    /// The file stops in the middle of what starts on this line.
    CutOff(usize),
    End,
}
