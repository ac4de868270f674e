//! Stores whose values are all known but for some times, packed into machine words.
//!
//! A step of a packed store builds no term and allocates nothing. It does what a step of the
//! [`Store`] would do, or gives `None`: for a number that is no whole multiple of a billionth, a
//! guard that would split the zone, a value that no zone can hold. The caller then unpacks it.
//!
//! [`Store::packed`] makes a [`PackedStore`], `code` compiles the guards and assignments of an
//! edge, `step` runs those, and [`PackedStore::unpacked`] gives an ordinary store back.

mod code;
mod step;

use std::sync::Arc;

pub(crate) use code::{Assignment, Code, ReadableVariables};
pub(crate) use step::PackedStep;

use super::constraint::Constraint;
use super::matrix::{self, FIRST_SCALE, Index, Matrix, ZERO};
use super::store::Store;
use super::zone::{Symbol, Zone};
use crate::logic::{Number, Term, Value, Var, VarKind};

/// The most symbols that a packed store has, so that a set of them fits in a word.
const MAX_SYMBOLS: usize = 32;

/// A number, in billionths.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticks(i128);

impl Ticks {
    /// `None` if `number` is too large, or has too many decimals.
    #[inline]
    pub(crate) fn of(number: &Number) -> Option<Self> {
        matrix::scaled(number, FIRST_SCALE).map(Self)
    }

    pub(crate) fn number(self) -> Number {
        Number::of_fraction(self.0, FIRST_SCALE)
    }

    /// Whether this time is at most `count * length` after `earlier`.
    #[inline]
    pub(crate) fn is_within(self, (count, length): (u8, Self), earlier: Self) -> bool {
        self.0 - earlier.0 <= i128::from(count) * length.0
    }
}

/// The value of a variable or of an argument.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Word {
    Bool(bool),
    Text(Arc<str>),
    /// The symbol at this index of the zone, plus a constant. A known number has the index
    /// [`ZERO`].
    Number(Index, Ticks),
}

impl Word {
    #[inline]
    pub(crate) fn of(value: &Value) -> Option<Self> {
        Some(match value {
            Value::Bool(truth) => Self::Bool(*truth),
            Value::Number(number) => Self::Number(ZERO, Ticks::of(number)?),
            Value::String(text) => Self::Text(text.clone()),
        })
    }

    /// The value, or for a symbol plus a constant that constant.
    pub(crate) fn constant(&self) -> Term {
        match self {
            Self::Bool(truth) => (*truth).into(),
            Self::Text(text) => Value::String(text.clone()).into(),
            Self::Number(_, ticks) => ticks.number().into(),
        }
    }
}

/// A symbol of a packed store's zone.
#[derive(Clone, Debug)]
enum Time {
    /// The true time of the event with this number and this timestamp.
    Event(u64, Ticks),
    /// Any other instant, such as that of a hidden move.
    Other(Arc<Symbol>),
}

/// A [`Store`] with no facts, in which each value is a constant, or a time plus a constant.
#[derive(Clone, Debug, Default)]
pub(crate) struct PackedStore {
    /// The value of each variable, in the order of the store's variables. That list is not kept
    /// here: the caller has it, as the live variables of the place.
    values: Vec<Word>,
    /// The symbol at index `i` is at position `i - 1`.
    symbols: Vec<Time>,
    matrix: Matrix,
    symbols_made: u64,
}

impl Store {
    /// `None` if the store cannot be packed, or its variables are not just `variables`.
    pub(crate) fn packed(&self, variables: &Arc<[Var]>) -> Option<PackedStore> {
        let Constraint { zone, facts } = &self.constraint;
        if !facts.is_true()
            || zone.scale != FIRST_SCALE
            || zone.symbols.len() > MAX_SYMBOLS
            || !zone.symbols.iter().all(|it| it.var.kind().is_time())
            || !(Arc::ptr_eq(variables, &self.variables) || *variables == self.variables)
        {
            return None;
        }
        let word = |term: &Term| match term.as_value() {
            Some(value) => Word::of(value),
            None => zone.locate(term).map(|(index, offset)| Word::Number(index, Ticks(offset))),
        };
        let time = |symbol: &Arc<Symbol>| match symbol.stamp.as_ref().and_then(Ticks::of) {
            Some(stamp) => Time::Event(symbol.var.number(), stamp),
            None => Time::Other(symbol.clone()),
        };
        Some(PackedStore {
            values: self.values.iter().map(word).collect::<Option<_>>()?,
            symbols: zone.symbols.iter().map(time).collect(),
            matrix: zone.matrix.clone(),
            symbols_made: self.symbols_made,
        })
    }
}

impl PackedStore {
    /// The store of `variables` that this stands for. The times of events are named like `now`.
    pub(crate) fn unpacked(&self, variables: &Arc<[Var]>, now: &Var) -> Store {
        let symbol = |time: &Time| match time {
            Time::Event(number, stamp) => {
                Symbol::stamped(now.numbered(VarKind::EventTime, *number), stamp.number())
            }
            Time::Other(symbol) => symbol.clone(),
        };
        let symbols = self.symbols.iter().map(symbol).collect();
        let zone = Zone { symbols, matrix: self.matrix.clone(), scale: FIRST_SCALE };
        let term = |word: &Word| match word {
            Word::Number(index, Ticks(0)) if *index != ZERO => zone.symbol(*index).var.term(),
            Word::Number(index, _) if *index != ZERO => {
                zone.symbol(*index).var.term().plus(&word.constant())
            }
            _ => word.constant(),
        };
        let mut store = Store {
            variables: variables.clone(),
            values: self.values.iter().map(term).collect(),
            constraint: Constraint { zone, facts: true.into() },
            symbols_made: self.symbols_made,
        };
        store.summarise();
        store
    }

    /// Becomes a copy of `other`, reusing its own allocations.
    pub(crate) fn copy_from(&mut self, other: &Self) {
        self.values.clone_from(&other.values);
        self.symbols.clone_from(&other.symbols);
        self.matrix.copy_from(&other.matrix);
        self.symbols_made = other.symbols_made;
    }
}
