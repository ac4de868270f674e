//! One test that every mutant gets: a test case or a walk, against the mutant played as a system.

use crate::campaign::{Purpose, Test};
use crate::executor::{self, Outcome, Settings, Specification, System};
use crate::judge::WalkLimits;
use crate::model::Model;

/// A test, with the settings and the number of runs that it has for each mutant.
pub(crate) struct Trial {
    pub(crate) name: String,
    /// The model whose mutant is played, and its text, if the trial has constants of its own.
    pub(crate) varied: Option<(Model, String)>,
    pub(crate) method: Method,
    /// Only its time-out, its tolerance and its rule for doubt count.
    pub(crate) settings: Settings,
    /// How often it is run, with different seeds.
    pub(crate) repeat: usize,
}

pub(crate) enum Method {
    /// A test case, which gives the verdict itself.
    Case(Specification),
    /// A walk, which the whole original model judges.
    Walk(WalkLimits),
}

impl Trial {
    /// A scenario's purpose. Time is exact here, so the only tolerance is one that the user has `given`.
    /// A walk with no limit on its steps gets `steps`, since real time means nothing here.
    pub(crate) fn of(purpose: Purpose, steps: usize, given: &Settings) -> Self {
        let method = match purpose.test {
            Test::Case(case, _) => Method::Case(Specification::from(&case)),
            Test::Walk(walk) => {
                Method::Walk(WalkLimits { steps: walk.limits.steps.or(Some(steps)), ..walk.limits })
            }
        };
        Self {
            name: purpose.name,
            varied: purpose.varied.map(|it| (it.model, it.copy)),
            method,
            settings: Settings { tolerance: given.tolerance.clone(), ..purpose.settings },
            repeat: purpose.repeat as usize,
        }
    }

    /// Runs it once against `mutant`, a mutant of `original`. `settings` are those of this one run.
    pub(super) async fn run(
        &self,
        original: &Specification,
        mutant: &Specification,
        settings: &Settings,
    ) -> Outcome {
        let system = System::played(mutant.automaton.clone(), settings.seed);
        match &self.method {
            Method::Case(case) => executor::run(case, &system, settings).await,
            Method::Walk(limits) => {
                executor::explore(original, &system, settings, limits.clone(), None).await
            }
        }
    }
}
