//! Symbolic stores: what is known of a system's variables when not every value is.
//!
//! A [`Store`] gives each variable a term over symbols, and holds a [`Constraint`] on those. Bounds
//! on symbols and on their differences, which is nearly all that clocks and timing errors give,
//! live in a zone and need no solver. Terms and Z3 carry the rest.
//!
//! A step has three parts: [`Store::residue`] evaluates a guard as far as the values allow,
//! [`Constraint::assuming`] adds what is left of it, and [`Store::updated`] assigns and summarises.
//! [`Store::includes`] then tells which states say nothing new. For example, where `u` is an
//! unknown:
//!
//! ```text
//! store       n = 3, limit = u     0 <= u <= 10
//! guard       n > 0 and n < limit
//! residue     u > 3
//! assuming    n = 3, limit = u     4 <= u <= 10
//! updated     n = 4, limit = u     4 <= u <= 10     by n := n + 1
//! ```
//!
//! The files, from the bottom up:
//!
//! - `matrix` and `zone` hold the bounds, and `constraint` adds the facts that no zone can hold.
//! - `evaluator` turns a guard into a `residue`.
//! - `store` takes the step, at whose end `splitting` and `summary` keep the terms small.
//! - `inclusion` compares and merges stores, once `outline` has ruled out most pairs.
//! - `z3_check` has Z3 decide a guard instead, for the live run of a test case.
//!
//! Most steps of a long trace start from one store whose values are all known but for some times.
//! Such a store can be packed into machine words, and stepped with compiled guards: see `packed`.
//!
//! A test case must name the variables of past events, which a store would project away. So the
//! generator keeps its states as terms, summarises them with `facts`, and compares [`Valuations`].

mod constraint;
mod evaluator;
mod facts;
mod inclusion;
mod matrix;
mod outline;
mod packed;
mod residue;
mod splitting;
mod store;
mod summary;
#[cfg(test)]
mod tests;
mod valuations;
mod z3_check;
mod zone;

pub(crate) use constraint::{Cases, Constraint, is_satisfiable};
pub(crate) use facts::{tied_to, times_first, without_determined, without_unused};
pub(crate) use inclusion::Merging;
pub(crate) use outline::Outline;
pub(crate) use packed::{
    Assignment, Code, PackedStep, PackedStore, ReadableVariables, Ticks, Word,
};
pub(crate) use residue::Residue;
pub(crate) use store::{Extra, Store, TooComplex};
pub(crate) use valuations::Valuations;
pub(crate) use zone::Symbol;
