//! The `capture` table of a mapping: what real clients send, where that is not what the tester does.

use super::pattern::Pattern;
use super::rule::Rule;

/// The compiled `capture` table. It has no effect on a live link.
#[derive(Debug, Default)]
pub(super) struct CaptureKeys {
    /// Other spellings of the inputs.
    pub read: Vec<Rule>,
    pub skip: Vec<Skip>,
}

/// An exchange that means nothing to the model.
#[derive(Debug)]
pub(super) struct Skip {
    /// At least one frame.
    pub request: Vec<Pattern>,
    pub reply: Reply,
}

/// What the system sends in answer to a skipped request.
#[derive(Debug)]
pub(super) enum Reply {
    /// These frames, of which there may be none.
    Frames(Vec<Pattern>),
    /// All that the system sends until the client speaks again.
    Anything,
}
