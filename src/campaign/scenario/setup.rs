//! Makes a fresh system for each run.

use std::path::PathBuf;
use std::sync::Arc;

use tioco_adapters::{Ready, Transport, free_port};

use super::built_in::{UNCHOSEN, scope, trial_scope};
use super::document::Read;
use super::placeholder::Variables;
use super::transport::port_of;
use super::wiring::Wiring;
use crate::campaign::folder::cannot_hold;
use crate::executor::{Settings, System};
use crate::text::Diagnostic;

/// A recipe for a system under test, checked when it is made. Each call of [`Setup::system`] gives
/// a description with new free ports, and starts nothing: the executor does that.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    recipe: Recipe,
    /// Whether it uses an endpoint that is not a run's own, so that runs must take turns.
    pub(crate) is_shared: bool,
    /// Whether each system that it makes is in its initial state, so that a walk may ask for another.
    pub(crate) can_restart: bool,
}

#[derive(Clone, Debug)]
enum Recipe {
    /// A system from the command line, with no scenario.
    Given(System),
    /// The scenario's own processes and links.
    Declared(Arc<Wiring>, Variables),
    /// A system from the command line, which speaks with the scenario's mappings.
    Replaced(Arc<Wiring>, Variables, System),
}

impl From<System> for Setup {
    fn from(system: System) -> Self {
        let can_restart = !system.plan.processes.is_empty();
        Self { is_shared: has_fixed_endpoint(&system), can_restart, recipe: Recipe::Given(system) }
    }
}

impl Setup {
    /// Fills every placeholder once, so that no mistake waits for a run.
    pub(super) fn declared(wiring: &Arc<Wiring>, variables: Variables) -> Read<Self> {
        let scope = trial_scope(&wiring.free_ports, &variables)?;
        scope.check_variables()?;
        let system = wiring.fill(&scope)?;
        let is_shared = has_fixed_endpoint(&system) || wiring.has_fixed_path(&scope);
        // Behind a fixed endpoint there may be a system that none of the processes is.
        let can_restart = !system.plan.processes.is_empty() && !is_shared;
        Ok(Self { recipe: Recipe::Declared(wiring.clone(), variables), is_shared, can_restart })
    }

    /// As [`Setup::declared`], with `system` in the place of the scenario's processes and links.
    pub(super) fn replaced(
        wiring: &Arc<Wiring>,
        variables: Variables,
        system: &System,
    ) -> Read<Self> {
        wiring.replaced_by(system, &trial_scope(&wiring.free_ports, &variables)?)?;
        let recipe = Recipe::Replaced(wiring.clone(), variables, system.clone());
        Ok(Self { recipe, ..system.clone().into() })
    }

    /// Applies the scenario's `restart` key. `true` cannot make a system from the command line
    /// restartable, since the scenario knows nothing about that one.
    pub(super) fn with_restart(self, restart: Option<bool>) -> Self {
        let is_own = matches!(self.recipe, Recipe::Declared(..));
        Self {
            can_restart: restart.map_or(self.can_restart, |it| it && (is_own || self.can_restart)),
            ..self
        }
    }

    /// A system with new free ports, for a run with the seed, unit and folder of `settings`.
    pub(crate) fn system(&self, settings: &Settings) -> Result<System, Diagnostic> {
        match &self.recipe {
            Recipe::Given(system) => Ok(system.clone()),
            Recipe::Declared(wiring, variables) => {
                wiring.fill(&scope(&wiring.free_ports, variables, settings, free_port)?)
            }
            Recipe::Replaced(wiring, variables, system) => {
                let scope = scope(&wiring.free_ports, variables, settings, || Ok(UNCHOSEN))?;
                wiring.replaced_by(system, &scope)
            }
        }
    }

    /// As [`Setup::system`], with a way to fresh ones if it [can restart](Setup::can_restart).
    pub(crate) fn restartable_system(&self, settings: &Settings) -> Result<System, Diagnostic> {
        let (system, setup, settings) = (self.system(settings)?, self.clone(), settings.clone());
        Ok(match self.can_restart {
            true => system.restartable(move |number| setup.restarted(&settings, number)),
            false => system,
        })
    }

    /// A system that shares no port, no folder and no seed with those before it.
    fn restarted(&self, settings: &Settings, number: u64) -> Result<System, Diagnostic> {
        let folder = restart_folder(settings, number);
        folder.iter().try_for_each(|it| std::fs::create_dir_all(it).map_err(cannot_hold(it)))?;
        let seed = settings.seed.wrapping_add(number);
        self.system(&Settings { folder, seed, ..settings.clone() })
    }
}

/// The `{folder}` of the system that a walk starts at its restart with this `number`.
pub(in crate::campaign) fn restart_folder(settings: &Settings, number: u64) -> Option<PathBuf> {
    Some(settings.folder.as_ref()?.join(format!("restart-{number}")))
}

/// Whether `system`, filled in a trial scope, has an endpoint that is no free port.
fn has_fixed_endpoint(system: &System) -> bool {
    let is_fixed = |endpoint: &str| port_of(endpoint) != Some(UNCHOSEN);
    let mut readiness = system.plan.processes.iter().map(|process| &process.ready);
    readiness.any(|ready| matches!(ready, Some(Ready::Port(at)) if is_fixed(at)))
        || system.plan.links.iter().any(|link| match &link.transport {
            Transport::Connect(at)
            | Transport::Listen(at)
            | Transport::Udp(at)
            | Transport::UdpListen(at) => is_fixed(at),
            Transport::Tap { listen, upstream } => is_fixed(listen) || is_fixed(upstream),
            _ => false,
        })
}
