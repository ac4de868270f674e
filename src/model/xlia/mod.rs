//! Reads XLIA: text, then tokens, then a syntax tree, and from that one [`Network`].
//!
//! `parser` knows the spellings and nothing of types. `lower` resolves names, checks types, and
//! turns arrays, queues, routines and loops into statements over scalars.

mod lower;
mod parser;
mod syntax;
#[cfg(test)]
mod tests;
pub(crate) mod tokens;

use std::collections::BTreeMap;
use std::thread;

use super::Network;
use crate::logic::STACK_BYTES;
use crate::text::Diagnostic;
use tokens::{Parsed, Tokens};

/// Values for a model's constants, as text, by `NAME` or `Machine.NAME`.
pub(crate) type Constants = BTreeMap<String, String>;

/// What a file gives.
pub(super) struct Read {
    pub(super) network: Network,
    /// What is legal, but probably not what the author meant.
    pub(super) warnings: Vec<Diagnostic>,
    /// Every name under which one of its constants can be given a value.
    pub(super) constant_names: Vec<String>,
}

/// Reads a model. Those of the `constants` that it does not declare are ignored.
pub(super) fn read(text: &str, constants: &Constants) -> Parsed<Read> {
    let work = || {
        let mut tokens = Tokens::new(text)?;
        let (system, warnings) = parser::parse(&mut tokens)?;
        let mut read = lower::lower(&system, &tokens, constants)?;
        read.warnings.splice(..0, warnings);
        Ok(read)
    };
    // Routines within loops within routines recurse deeper than a caller's stack may allow.
    thread::scope(|scope| {
        let reader = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let reader =
            reader.map_err(|it| Diagnostic::new(format!("cannot start a thread: {it}")))?;
        reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
