//! The options of a replay that a live run does not have.

use tokio_util::sync::CancellationToken;

/// How a log is to be judged, beyond its [`Settings`](crate::executor::Settings).
#[derive(Clone, Default)]
pub(crate) struct ReplayOptions {
    /// Whether its records name their sessions.
    pub(crate) is_split: bool,
    /// The one session to judge.
    pub(crate) only: Option<String>,
    /// Whether a session may begin in any state.
    pub(crate) midway: bool,
    /// Whether the log is still being written, so that each result is wanted at once.
    pub(crate) follows: bool,
    /// Whether it comes through a pipe, and is not to be read on after a verdict.
    pub(crate) is_endless: bool,
    /// How many events before a verdict to keep, for a report.
    pub(crate) history: usize,
    /// Is cancelled once no more of the log is wanted. A source that waits must then end.
    pub(crate) stop: CancellationToken,
}
