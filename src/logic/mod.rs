//! Values, terms and SMT-LIB text. All arithmetic is exact, and nothing here calls a solver.
//!
//! Every guard, assignment and constraint in tioco is a [`Term`]. The files build on each other:
//!
//! 1. `rational` and `number` are exact numbers. `value`, `variable` and `relation` are the other
//!    leaves of a term.
//! 2. `term` defines terms. They are made only by the constructors in `arithmetic` and
//!    `connective`, which keep them in a normal form.
//! 3. `substitute` puts terms in for variables, which is also how a term is evaluated.
//! 4. `simplify`, `bounds` and `floors` make a term smaller. `eliminate` projects variables away,
//!    and `range` solves a formula for one variable.
//! 5. `infix` prints terms for people, and `smt` reads and writes them as SMT-LIB.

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
