//! Output that comes only as a system exits, which shows that it was held in a buffer.

use std::time::Duration;

/// Output that comes within this time of the end of its stream has come at exit.
pub(crate) const AT_EXIT: Duration = Duration::from_millis(100);

pub(crate) const HOW_TO_FLUSH: &str = "If it buffers its output, flush after each line: \
    `python3 -u` or `flush=True` in Python, `fflush` or `stdbuf -oL` in C";

/// What the tester has waited for in vain.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Awaited {
    /// A ready line, or a reply to the set-up.
    Line,
    /// A line that decodes to a message.
    Message,
}

/// What a stream did once the run was over.
#[derive(Default)]
pub(super) struct AfterTheRun {
    /// Excerpts of its first line, and of its first that was a message or the start of one.
    pub line: Option<String>,
    pub message: Option<String>,
    /// Whether it stayed open when the system's input ended.
    pub stayed_open: bool,
}
