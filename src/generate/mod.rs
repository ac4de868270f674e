//! From a model to test cases: symbolic execution, purposes, and the rules R1 to R10.

mod build;
mod cover;
mod events;
mod execution;
mod explain;
mod names;
mod prover;
mod purpose;
mod rules;
mod search;
mod survey;
#[cfg(test)]
mod tests;
mod through;
mod workflow;

pub use workflow::Workflow;

use std::time::{Duration, Instant};

use crate::model::Model;
use crate::solver::Budget;
use crate::testcase::TestCase;
use crate::text::Diagnostic;
use execution::Execution;

/// A generated test case, with a name.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NamedCase {
    /// The same for the same request, unique within a [`Cover`], and safe as a file's name.
    pub name: String,
    /// The test case itself.
    pub case: TestCase,
}

/// Test cases that between them take every transition which a test purpose can.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cover {
    /// Each is named after a transition that no other takes.
    pub cases: Vec<NamedCase>,
    /// The transitions that none of them takes.
    pub unreached: Vec<Unreached>,
}

/// A transition for which no test purpose was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unreached {
    /// As `state.transition`.
    pub transition: String,
    /// Why, in words.
    pub reason: String,
}

impl Model {
    /// The test case whose purpose is `path`: transitions from the initial state on, each named as
    /// `tr1` or `q0.tr1`. The path must be feasible and trace-deterministic, and end in an output.
    pub fn generate_path(&self, path: &[impl AsRef<str>]) -> Result<NamedCase, Diagnostic> {
        let execution = Execution::new(self);
        let path = names::path(self, path)?;
        through::require_final_output(&execution, &path)?;
        let case = build::test_case(&execution, &path)?;
        Ok(NamedCase { name: names::of_path(self, &path), case })
    }

    /// A test case whose purpose takes `transitions` in that order, and whichever others it needs
    /// before, between and after them.
    pub fn generate_through(
        &self,
        transitions: &[impl AsRef<str>],
    ) -> Result<NamedCase, Diagnostic> {
        let waypoints = names::waypoints(self, transitions)?;
        let case = through::test_case(&Execution::new(self), &waypoints)?;
        Ok(NamedCase { name: names::of_waypoints(transitions), case })
    }

    /// Short test cases that cover the transitions, as far as a bounded search finds them.
    pub fn generate_cover(&self) -> Cover {
        cover::transitions(&Execution::new(self))
    }

    /// What is legal but probably not meant: states that cannot be reached, transitions that cannot
    /// fire, nondeterminism, unused ports, and assignments that leave a variable's type.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        survey::warnings(&Execution::new(self))
    }

    /// Those of the [`Model::warnings`] that a short search finds, for the start of a run.
    pub(crate) fn quick_warnings(&self) -> Vec<Diagnostic> {
        let deadline = Instant::now() + Duration::from_millis(250);
        let budget = Budget::open(&Default::default(), Some(deadline));
        let found = survey::warnings(&Execution::hurried(self, 1));
        // An interrupted question counts as a yes, so keep only what takes no search to prove.
        if budget.was_interrupted() {
            survey::warnings(&Execution::hurried(self, 0))
        } else {
            found
        }
    }
}
