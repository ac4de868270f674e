//! From a model to test cases: symbolic execution, purposes, and the rules R1 to R10.
//!
//! A model and a request go in: a path, some transitions to pass through, or all transitions. Test
//! cases come out, or a diagnostic that says why there is none. From the bottom up:
//!
//! 1. `execution` defines a *context*: where the model is just after an event, and what is known
//!    there. `summary` keeps it small, `place` caches its moves, `events` names the variables of
//!    events, and `prover` meters the solver.
//! 2. `successors` finds each *branch* from a context: a run of hidden moves (`hidden_run`), and
//!    then one event.
//! 3. `determinism` cuts a branch down to the events that tell it from the others. It is then a
//!    step of a purpose (`purpose_step`).
//! 4. `named_path`, `through` and `cover` choose the steps. The last two use `search`, which weighs
//!    steps by `cost`.
//! 5. `build` applies the `rules` at each step. `purpose` checks on the way that the path is
//!    feasible and trace-deterministic, and `explain` says why it is not.
//!
//! `reachability` and `warnings` use the same search for `tioco check`. `workflow` reads SPTG's
//! requests, and `names` names the results.

mod build;
mod cost;
mod cover;
mod determinism;
mod events;
mod execution;
mod explain;
mod hidden_run;
mod named_case;
mod named_path;
mod names;
mod place;
mod prover;
mod purpose;
mod purpose_step;
mod reachability;
mod rules;
mod search;
mod successors;
mod summary;
#[cfg(test)]
mod tests;
mod through;
mod warnings;
mod workflow;

pub use cover::{Cover, Unreached};
pub use named_case::NamedCase;
pub use workflow::Workflow;

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::model::{Model, Network};
use crate::solver::Budget;
use crate::text::Diagnostic;
use execution::Execution;

impl Model {
    /// The test case whose purpose is `path`: transitions from the initial state on, each named as
    /// `t`, `state.t`, `machine.t` or `machine.state.t`. Hidden ones may be left out. The path must
    /// be feasible and trace-deterministic, and end in an output.
    pub fn generate_path(&self, path: &[impl AsRef<str>]) -> Result<NamedCase, Diagnostic> {
        self.require_effects()?;
        let execution = Execution::new(&self.network);
        let path = named_path::steps(&execution, path)?;
        through::require_final_output(&execution, &path)?;
        let case = build::test_case(&execution, &path)?;
        Ok(NamedCase { name: names::of_path(&self.network, &path), case })
    }

    /// A test case whose purpose takes `transitions` in that order, and whichever others it needs
    /// before, between and after them.
    pub fn generate_through(
        &self,
        transitions: &[impl AsRef<str>],
    ) -> Result<NamedCase, Diagnostic> {
        self.require_effects()?;
        let waypoints = names::waypoints(&self.network, transitions)?;
        let case = through::test_case(&Execution::new(&self.network), &waypoints)?;
        Ok(NamedCase { name: names::of_waypoints(transitions), case })
    }

    /// Short test cases that cover the transitions, as far as a bounded search finds them.
    pub fn generate_cover(&self) -> Cover {
        let Err(error) = self.require_effects() else {
            return cover::transitions(&Execution::new(&self.network));
        };
        let unreached = |edge| Unreached {
            transition: self.network.full_name(edge),
            reason: error.to_string(),
        };
        Cover {
            cases: Vec::new(),
            unreached: self.network.edges.indices().map(unreached).collect(),
        }
    }

    /// Refuses an UPPAAL model. A test case can neither keep the deadlines of an environment nor
    /// run a program, so only a network whose edges are effects gives one.
    pub(crate) fn require_effects(&self) -> Result<(), Diagnostic> {
        let cause = "an UPPAAL model gives no test cases: test with `walk`, and aim with `reach`";
        self.network.program.as_ref().map_or(Ok(()), |_| Err(Diagnostic::new(cause)))
    }

    /// What is legal but probably not meant: transitions that cannot fire, nondeterminism, missing
    /// deadlines, an index that can be out of range, and the like.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        if self.network.program.is_some() {
            return self.reader_warnings.clone();
        }
        [self.reader_warnings.clone(), warnings::all(&Execution::new(&self.network))].concat()
    }

    /// Whether this edit of `original` has a new loop of hidden moves that may take no time.
    pub(crate) fn adds_a_timeless_loop_to(&self, original: &Arc<Network>) -> bool {
        let own = warnings::timeless_cycles(&Execution::new(&self.network));
        !own.is_empty() && !own.is_subset(&warnings::timeless_cycles(&Execution::new(original)))
    }

    /// Those of the [`Model::warnings`] that a short search finds, for the start of a run.
    pub(crate) fn quick_warnings(&self) -> Vec<Diagnostic> {
        if self.network.program.is_some() {
            return self.reader_warnings.clone();
        }
        let deadline = Instant::now() + Duration::from_millis(250);
        let budget = Budget::open(&Default::default(), Some(deadline));
        let found = warnings::all(&Execution::hurried(&self.network, 1));
        // An interrupted question counts as a yes, so keep only what takes no search to prove.
        let found = match budget.was_interrupted() {
            true => warnings::all(&Execution::hurried(&self.network, 0)),
            false => found,
        };
        [self.reader_warnings.clone(), found].concat()
    }
}
