//! The variables of terms.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::value::Sort;

/// What a variable stands for. Variables of different kinds differ, whatever their names.
///
/// The last four kinds are symbols: they stand for one value that is fixed but not known, and a
/// symbolic state says what is known of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum VarKind {
    /// A variable that a model or a test case names.
    Declared,
    /// A variable of a symbolic state that holds an instant, such as that at which a clock was zero.
    Origin,
    /// A variable of tioco's own formulas, such as the delay before an event.
    Auxiliary,
    /// A value that the system has kept to itself, such as that of an uninitialised constant.
    Unknown,
    /// A value that the system chose with `newfresh`.
    Fresh,
    /// The true time of an event: its timestamp plus its timing error.
    EventTime,
    /// The time of a hidden move, of which there is no timestamp.
    InternalInstant,
}

impl VarKind {
    /// Whether it is a symbol for an instant.
    pub(crate) fn is_time(self) -> bool {
        matches!(self, Self::EventTime | Self::InternalInstant)
    }
}

/// A name that the clones of a variable share, so that comparing those reads no text.
#[derive(Clone, Eq)]
struct Name(Arc<str>);

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Ord for Name {
    fn cmp(&self, other: &Self) -> Ordering {
        if Arc::ptr_eq(&self.0, &other.0) { Ordering::Equal } else { self.0.cmp(&other.0) }
    }
}

impl PartialOrd for Name {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Name {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

/// A variable of a term. Two are the same if their kind, number, name and sort all are.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var {
    kind: VarKind,
    /// Tells apart variables of one name. It is compared first, so numbered variables are quick to
    /// find. It is 0 where the name is enough.
    number: u64,
    name: Name,
    sort: Sort,
}

impl Var {
    /// A declared variable: one that a model or a test case names.
    pub(crate) fn new(name: impl Into<Arc<str>>, sort: Sort) -> Self {
        Self { kind: VarKind::Declared, number: 0, name: Name(name.into()), sort }
    }

    /// An auxiliary variable, which no file can name.
    pub(crate) fn internal(name: impl fmt::Display, sort: Sort) -> Self {
        Self { kind: VarKind::Auxiliary, ..Self::new(name.to_string(), sort) }
    }

    /// A variable with this one's name and sort, but of another `kind` and `number`.
    pub(crate) fn numbered(&self, kind: VarKind, number: u64) -> Self {
        Self { kind, number, ..self.clone() }
    }

    pub(crate) fn renamed(&self, name: impl Into<Arc<str>>) -> Self {
        Self { name: Name(name.into()), ..self.clone() }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name.0
    }

    pub(crate) fn sort(&self) -> Sort {
        self.sort
    }

    pub(crate) fn kind(&self) -> VarKind {
        self.kind
    }

    pub(crate) fn number(&self) -> u64 {
        self.number
    }
}

impl fmt::Display for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())?;
        // All instants have one name, so only the number tells a reader which is meant.
        if self.kind.is_time() { write!(f, "{}", self.number) } else { Ok(()) }
    }
}

impl fmt::Debug for Var {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
