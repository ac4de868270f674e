//! Values, terms and SMT-LIB text. All arithmetic is exact.

mod arithmetic;
mod bounds;
mod connective;
mod eliminate;
mod floors;
mod infix;
mod number;
mod range;
mod rational;
mod relation;
mod simplify;
pub(crate) mod smt;
mod substitute;
mod term;
mod value;
mod variable;

#[cfg(test)]
pub(crate) mod arbitrary;

pub(crate) use bounds::Bounds;
pub use number::{Number, ParseNumberError};
pub(crate) use range::{Interval, Range};
pub(crate) use relation::Relation;
pub(crate) use substitute::Bindings;
pub(crate) use term::{Node, Operator, Quantifier, Term};
pub(crate) use value::{Sort, Value};
pub(crate) use variable::{Var, VarKind};

/// The stack for a thread that works on terms. They recurse, as does Z3.
pub(crate) const STACK_BYTES: usize = 64 << 20;
