//! The error of a question that Z3 has left open.

/// Z3 answered neither yes nor no. Nothing may be concluded from it.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Z3 answered unknown ({0})")]
pub(crate) struct Undecided(pub(super) String);
