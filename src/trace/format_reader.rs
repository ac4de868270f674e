//! What the reader of each format is asked for, and what it gives.

use smol_str::SmolStr;

use super::event::Event;
use super::stream::TextPosition;
use super::time::When;
use crate::model::PortId;
use crate::text::Diagnostic;

/// What to take from a trace that holds more than the events of one system.
#[derive(Clone, Debug, Default)]
pub(crate) struct TraceSelection {
    /// The column or the key that tells sessions apart.
    pub(crate) by: Option<String>,
    /// Whether what is on no port is passed over.
    pub(crate) skips_unknown: bool,
}

/// An event as a format's reader gives it, before its time is placed on the timeline.
pub(super) struct Entry {
    pub(super) when: When,
    /// The event, whose delay is still zero.
    pub(super) event: Event,
    pub(super) session: Option<SmolStr>,
    pub(super) place: TextPosition,
    pub(super) warning: Option<Diagnostic>,
}

/// A line that is on no port.
pub(super) struct Other {
    /// `None` if its time cannot be read.
    pub(super) when: Option<When>,
    pub(super) place: TextPosition,
    /// The start of its text.
    pub(super) text: String,
    /// The position of a port whose name it has, but for stray characters.
    pub(super) resembles: Option<PortId>,
}

/// What a format's reader has found next.
#[allow(clippy::large_enum_variant, reason = "nearly all are events")]
pub(super) enum Next {
    Entry(Entry),
    PassedOver(Other),
    /// The file stops in the middle of what starts on this line.
    CutOff(usize),
    End,
}
