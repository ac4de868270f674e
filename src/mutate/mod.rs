//! Mutation analysis: which faults would these tests miss?
//!
//! `mutants` makes small edits to a model. Each mutant is played as a system, in virtual time, and
//! `trial` tests it against the original. Some mutants are correct systems too, and `conformance`
//! sets those apart without looking at any test. `analysis` does all this on several threads, and
//! `finding` is what it learns of each mutant.

mod analysis;
mod conformance;
mod finding;
mod mutants;
mod trial;

pub(crate) use analysis::{MutationAnalysis, MutationOptions};
pub(crate) use finding::{Fate, MutantResult, Score};
pub(crate) use mutants::Mutant;
pub(crate) use trial::{Method, Trial};
