//! Symbolic states: what is known of a system's variables when not every value is.
//!
//! A [`Store`] gives each variable a term over symbols, and holds a [`Constraint`] on those. Bounds
//! on symbols and on their differences, which is nearly all that clocks and timing errors give,
//! live in a zone and need no solver. Terms and Z3 carry the rest.
//!
//! A step has three parts: [`Store::residue`] evaluates a guard as far as the values allow,
//! [`Constraint::assuming`] adds what is left of it, and [`Store::updated`] assigns and summarises.
//! [`Store::includes`] then tells which states say nothing new.

mod constraint;
mod inclusion;
mod residue;
mod store;
mod summary;
#[cfg(test)]
mod tests;
mod zone;

pub(crate) use constraint::{Cases, Constraint};
pub(crate) use inclusion::Merging;
pub(crate) use residue::Residue;
pub(crate) use store::{Extra, Store, TooComplex};
pub(crate) use zone::Symbol;
