//! What a system is held to.

use std::fmt;
use std::sync::Arc;

use crate::judge::Automaton;
use crate::model::{Direction, Model};
use crate::solver::Solver;
use crate::testcase::TestCase;
use crate::text::Diagnostic;

/// A test case or a model, made ready to judge: its quantifiers are eliminated once, here. It is
/// cheap to clone, and serves any number of runs and replays.
#[derive(Clone)]
pub struct Specification {
    pub(crate) automaton: Arc<Automaton>,
    model: Option<Arc<Model>>,
}

impl From<&TestCase> for Specification {
    fn from(case: &TestCase) -> Self {
        let automaton = Solver::shared(|solver| Automaton::of_test_case(case, solver));
        Self { automaton: Arc::new(automaton), model: None }
    }
}

impl From<&Model> for Specification {
    fn from(model: &Model) -> Self {
        let automaton = Automaton::of_model(model);
        Self { automaton: Arc::new(automaton), model: Some(Arc::new(model.clone())) }
    }
}

impl Specification {
    /// Whether it is a whole model, which has no purpose to run and no TM.
    pub(crate) fn is_model(&self) -> bool {
        self.model.is_some()
    }

    /// The whole model, if it is one.
    pub(crate) fn model(&self) -> Option<&Model> {
        self.model.as_deref()
    }

    /// This specification with the inputs in `names` made uncontrollable, as a recording says they
    /// were. A test case stays as it is.
    pub(super) fn with_uncontrollable(&self, names: &[String]) -> Result<Self, Diagnostic> {
        let ports = &self.automaton.ports;
        let is_input = |name: &&String| {
            ports.position(name).is_some_and(|it| ports[it].direction == Direction::Input)
        };
        let unmarked: Vec<&String> = names.iter().filter(is_input).collect();
        match &self.model {
            Some(model) if !unmarked.is_empty() => {
                Ok(Self::from(&Model::clone(model).with_uncontrollable(unmarked)?))
            }
            _ => Ok(self.clone()),
        }
    }
}

impl fmt::Debug for Specification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Specification").finish_non_exhaustive()
    }
}
