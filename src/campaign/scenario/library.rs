//! A scenario as the library offers it to a Rust test.

use std::path::{Path, PathBuf};

use super::load::Scenario;
use super::overrides::Overrides;
use crate::campaign::digest::run_seed;
use crate::campaign::names::scenario_in;
use crate::executor::{self, Outcome, Settings, System, WalkOptions};
use crate::model::Model;
use crate::text::{Diagnostic, suggestion};

/// Loads a [`Scenario`] with changes, as the command line's options would make them.
#[derive(Clone, Debug)]
#[must_use]
pub struct ScenarioLoader {
    path: PathBuf,
    overrides: Overrides,
}

impl ScenarioLoader {
    /// Gives a value to one of the scenario's variables or its model's constants, as `--set` does.
    pub fn set(mut self, name: impl Into<String>, value: impl ToString) -> Self {
        self.overrides.variables.insert(name.into(), value.to_string());
        self
    }

    /// Tests `system` in the place of the scenario's processes and its one link, with that link's
    /// wire mapping. This is for a server that the test itself has started.
    pub fn system(mut self, system: System) -> Self {
        self.overrides.system = Some(system);
        self
    }

    /// Replaces the scenario's seed, as `--seed` does.
    pub fn seed(mut self, seed: u64) -> Self {
        self.overrides.seed = Some(seed);
        self
    }

    /// Reads the scenario and the files that it names, and generates its test cases.
    pub fn load(self) -> Result<Scenario, Diagnostic> {
        let scenario = Scenario::load_with(&scenario_in(&self.path), &self.overrides)?;
        self.overrides.check_variables(&scenario.variables)?;
        Ok(scenario)
    }
}

impl Scenario {
    /// Reads a scenario file, or the `scenario.toml` of a folder, and generates its test cases.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        Self::loader(path).load()
    }

    /// As [`Scenario::load`], with changes.
    pub fn loader(path: impl AsRef<Path>) -> ScenarioLoader {
        ScenarioLoader { path: path.as_ref().to_owned(), overrides: Overrides::default() }
    }

    /// What is legal in the scenario, but probably not meant.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The names of its test cases, goals and walks.
    pub fn purposes(&self) -> impl Iterator<Item = &str> {
        self.purposes.iter().map(|it| it.name.as_str())
    }

    /// Its model, with the variables under `[walk]`.
    pub fn model(&self) -> Option<&Model> {
        self.walked.as_ref().map(|it| &it.model)
    }

    /// Its time-out, unit, tolerance and seed.
    pub fn settings(&self) -> Settings {
        Settings { seed: self.seed.unwrap_or_default(), ..self.settings.clone() }
    }

    /// Its processes, links and mappings, with the variables under `[walk]`, for one call of
    /// [`run`](crate::run) or [`walk`](crate::walk) with `settings`. Each call chooses new free ports.
    pub fn system(&self, settings: &Settings) -> Result<System, Diagnostic> {
        self.walk.restartable_system(settings)
    }

    /// Runs the purpose that has this name, and again while it is inconclusive and has `retries`
    /// left. It writes no results. Whatever goes wrong is an ERROR verdict.
    pub async fn run(&self, purpose: &str) -> Outcome {
        let Some(found) = self.purposes.iter().find(|it| it.name == purpose) else {
            let nearest = suggestion(purpose, self.purposes());
            return Outcome::error(format!("the scenario has no purpose `{purpose}`{nearest}"));
        };
        let (specification, name) =
            (found.test.specification(), format!("{}/{purpose}", self.name));
        let mut attempt = 1;
        loop {
            let seed = run_seed(self.seed.unwrap_or_default(), &name, attempt);
            let settings = Settings { seed, ..found.settings.clone() };
            let outcome = found.run(&specification, &settings).await.unwrap_or_else(Outcome::error);
            if !outcome.verdict.is_inconclusive() || attempt > found.retries as usize {
                return outcome;
            }
            attempt += 1;
        }
    }

    /// Walks its [`model`](Scenario::model) against its [`system`](Scenario::system), with its
    /// [`settings`](Scenario::settings).
    pub async fn walk(&self, options: &WalkOptions) -> Outcome {
        let Some(model) = self.model() else { return Outcome::error("a walk needs a `model`") };
        let settings = self.settings();
        match self.system(&settings) {
            Ok(system) => executor::walk(&model.into(), &system, &settings, options).await,
            Err(error) => Outcome::error(error),
        }
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Scenario").field("name", &self.name).finish_non_exhaustive()
    }
}
