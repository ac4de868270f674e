//! One thing that a campaign tests.

use super::model_file::ModelFile;
use super::setup::Setup;
use crate::campaign::walk::Walk;
use crate::executor::{self, Outcome, Settings, Specification};
use crate::model::Ports;
use crate::testcase::TestCase;
use crate::text::Diagnostic;

/// A test case or a walk, with all that it takes to run it.
pub(crate) struct Purpose {
    pub(crate) name: String,
    pub(crate) test: Test,
    /// The model, if this purpose gives its constants values of its own.
    pub(crate) varied: Option<ModelFile>,
    pub(crate) setup: Setup,
    pub(crate) settings: Settings,
    /// How many runs a campaign makes of it.
    pub(crate) repeat: u32,
    /// How often a run is tried again while it is INCONCLUSIVE.
    pub(crate) retries: u32,
}

pub(crate) enum Test {
    /// A test case, and its JSON text for the run's folder.
    Case(TestCase, String),
    Walk(Box<Walk>),
}

impl Purpose {
    /// Runs it once against a fresh system. `specification` is that of its test.
    pub(crate) async fn run(
        &self,
        specification: &Specification,
        settings: &Settings,
    ) -> Result<Outcome, Diagnostic> {
        match &self.test {
            Test::Case(..) => {
                Ok(executor::run(specification, &self.setup.system(settings)?, settings).await)
            }
            Test::Walk(walk) => walk.run(specification, &self.setup, settings).await,
        }
    }
}

impl Test {
    pub(crate) fn ports(&self) -> &Ports {
        match self {
            Self::Case(case, _) => &case.ports,
            Self::Walk(walk) => &walk.model.network.ports,
        }
    }

    pub(crate) fn specification(&self) -> Specification {
        match self {
            Self::Case(case, _) => case.into(),
            Self::Walk(walk) => (&walk.model).into(),
        }
    }
}
