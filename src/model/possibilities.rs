//! The cache of the questions that `silence` asks about a guard.

use std::collections::HashMap;
use std::sync::Mutex;

use super::indices::PortId;
use crate::logic::Term;

/// What ends a silence, which decides whether it may last right up to a deadline.
///
/// If an output is due at `c <= 5`, then the delay before a move may be 5, but a silence that is
/// observed to last for 5 has missed the output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Until {
    /// A move ends it, and may come at the very instant at which an output is due.
    Move,
    /// No move ends it: the silence is seen to last through its final instant.
    Beyond,
}

/// A guard, the port of its event, and the end of the silence after which it is to hold, if any.
type Question = (Term, Option<PortId>, Option<Until>);

/// The formulas "this guard can hold", which can each cost milliseconds. Many locations of a
/// network share one guard, so they are kept by guard.
#[derive(Debug, Default)]
pub(super) struct Possibilities(pub(super) Mutex<HashMap<Question, Term>>);
