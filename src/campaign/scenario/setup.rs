//! Makes a fresh system for each run.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use tioco_adapters::{Ready, Transport, free_port};

use super::document::Read;
use super::link::port_of;
use super::placeholder::{Scope, Variables};
use super::wiring::Wiring;
use crate::executor::{Settings, System};
use crate::logic::Number;
use crate::text::Diagnostic;

/// Stands for every free port while a setup is only being checked.
const UNCHOSEN: u16 = 0;

/// A recipe for a system under test.
#[derive(Clone, Debug)]
pub(crate) struct Setup {
    recipe: Recipe,
    /// Whether it uses an endpoint that is not a run's own, so that runs must take turns.
    pub(crate) is_shared: bool,
}

#[derive(Clone, Debug)]
enum Recipe {
    Given(System),
    Declared(Arc<Wiring>, Variables),
}

impl From<System> for Setup {
    fn from(system: System) -> Self {
        Self { is_shared: has_fixed_endpoint(&system), recipe: Recipe::Given(system) }
    }
}

impl Setup {
    /// Fills every placeholder once, so that no mistake waits for a run.
    pub(super) fn declared(wiring: &Arc<Wiring>, variables: Variables) -> Read<Self> {
        let scope = scope(wiring, &variables, &Settings::default(), || Ok(UNCHOSEN))?;
        scope.check_variables()?;
        let is_shared = has_fixed_endpoint(&wiring.fill(&scope)?);
        Ok(Self { recipe: Recipe::Declared(wiring.clone(), variables), is_shared })
    }

    /// A system with new free ports, for a run with the seed, unit and folder of `settings`.
    pub(crate) fn system(&self, settings: &Settings) -> Result<System, Diagnostic> {
        match &self.recipe {
            Recipe::Given(system) => Ok(system.clone()),
            Recipe::Declared(wiring, variables) => {
                wiring.fill(&scope(wiring, variables, settings, free_port)?)
            }
        }
    }
}

fn scope<'a>(
    wiring: &Wiring,
    variables: &'a Variables,
    settings: &Settings,
    choose_port: fn() -> io::Result<u16>,
) -> Read<Scope<'a>> {
    let failed = |what| move |error| Diagnostic::new(format!("cannot find {what}: {error}"));
    let tioco = std::env::current_exe().map_err(failed("the tioco executable"))?;
    let folder = std::path::absolute(settings.folder.as_deref().unwrap_or(Path::new(".")));
    let milliseconds = Number::of_duration(settings.unit(), Duration::from_millis(1));
    let built_in = [
        ("tioco", tioco.display().to_string()),
        ("unit", in_one_word(settings.unit())),
        ("unit_ms", milliseconds.to_string()),
        ("folder", folder.map_err(failed("the run's folder"))?.display().to_string()),
        ("seed", settings.seed.to_string()),
    ];
    let mut given = BTreeMap::from(built_in.map(|(name, value)| (name.to_owned(), value)));
    for name in &wiring.free_ports {
        let port = choose_port().map_err(failed("a free port"))?;
        given.insert(format!("port.{name}"), port.to_string());
    }
    Ok(Scope { variables, given })
}

/// `1500ms`, where the usual form is `1s 500ms`.
fn in_one_word(duration: Duration) -> String {
    let nanoseconds = duration.as_nanos();
    let mut units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")].into_iter();
    let (length, unit) =
        units.find(|(length, _)| nanoseconds.is_multiple_of(*length)).unwrap_or((1, "ns"));
    format!("{}{unit}", nanoseconds / length)
}

fn has_fixed_endpoint(system: &System) -> bool {
    let is_fixed = |endpoint: &str| port_of(endpoint) != Some(UNCHOSEN);
    let mut readiness = system.plan.processes.iter().map(|process| &process.ready);
    readiness.any(|ready| matches!(ready, Some(Ready::Port(at)) if is_fixed(at)))
        || system.plan.links.iter().any(|link| match &link.transport {
            Transport::Connect(at) | Transport::Listen(at) => is_fixed(at),
            Transport::Tap { listen, upstream } => is_fixed(listen) || is_fixed(upstream),
            _ => false,
        })
}
