//! The cache of the questions that `silence` asks about a guard.

use std::collections::HashMap;
use std::sync::Mutex;

use super::indices::PortId;
use crate::logic::Term;

/// What ends a silence.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Until {
    /// A move, which may come at the very instant at which an output is due.
    Move,
    /// Nothing: the silence is seen to last through its final instant.
    Beyond,
}

/// A guard, the port of its event, and the end of the silence after which it is to hold, if any.
type Question = (Term, Option<PortId>, Option<Until>);

/// The formulas "this guard can hold", which can each cost milliseconds. Many locations of a
/// network share one guard, so they are kept by guard.
#[derive(Debug, Default)]
pub(super) struct Possibilities(pub(super) Mutex<HashMap<Question, Term>>);
