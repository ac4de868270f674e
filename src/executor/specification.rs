//! What a system is held to.

use std::fmt;
use std::sync::Arc;

use crate::judge::Automaton;
use crate::solver::Solver;
use crate::testcase::TestCase;

/// A test case made ready to judge: its quantifiers are eliminated once, here. It is cheap to
/// clone, and serves any number of runs and replays.
#[derive(Clone)]
pub struct Specification {
    pub(crate) automaton: Arc<Automaton>,
}

impl From<&TestCase> for Specification {
    fn from(case: &TestCase) -> Self {
        Self { automaton: Arc::new(Solver::shared(|solver| Automaton::of_test_case(case, solver))) }
    }
}

impl fmt::Debug for Specification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Specification").finish_non_exhaustive()
    }
}
