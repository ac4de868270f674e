//! SMT-LIB scripts, read into our own typed terms and written from them.
//!
//! No text ever goes to Z3: its parser answers a malformed script by asserting nothing, which
//! would make a broken guard true.
//!
//! The guards of a test case's file are such scripts. `syntax` parses one into S-expressions,
//! `read` runs its commands, and `expression` type-checks each term. `write` goes the other way.

mod expression;
mod read;
mod syntax;
mod write;

use std::ops::Range;

pub(crate) use read::read_guard;
#[cfg(test)]
pub(crate) use read::read_script;
pub(crate) use write::write_script;

/// What is wrong with a script, and at which bytes of it.
#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(crate) struct SmtError {
    pub(crate) span: Range<usize>,
    pub(crate) cause: String,
}

impl SmtError {
    fn at<T>(span: &Range<usize>, cause: impl Into<String>) -> Result<T, Self> {
        Err(Self { span: span.clone(), cause: cause.into() })
    }
}
