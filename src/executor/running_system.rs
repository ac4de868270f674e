//! One system that has been started, from then until it is stopped. A walk may have several in
//! turn.

use std::path::Path;
use std::time::Duration;

use tioco_adapters::Links;

use super::diagnosis;
use super::driver::{Driver, DriverExit};
use super::played_model::PlayedWire;
use super::real_time::{RealWire, Scale};
use super::settings::Settings;
use super::system::{System, SystemOrigin};
use super::virtual_time::VirtualWire;
use super::wire::Routing;
use crate::judge::{Automaton, Timing};
use crate::logic::Number;
use crate::solver::Solver;

/// Why a system could not be started.
#[derive(Debug, thiserror::Error)]
pub(super) enum StartError {
    #[error("virtual time needs exactly one link: the system reports its third parties there")]
    SeveralVirtualLinks,
    #[error("virtual time needs JSON lines from the system: a mapped reply has no `delay`")]
    MappedVirtualLink,
    #[error("{cause}{advice}")]
    Open { cause: Box<tioco_adapters::Error>, advice: String },
}

/// A system whose processes are running and whose links are open.
///
/// After [`RunningSystem::new`], read its [`RunningSystem::stall`] and call
/// [`RunningSystem::drive`]. It ends with [`RunningSystem::make_way`] for a restart, or else with
/// [`RunningSystem::into_links`], whose caller closes the links.
pub(super) struct RunningSystem {
    system: System,
    /// A model that this process plays has none.
    links: Option<Links>,
}

impl RunningSystem {
    /// Starts the processes of `system` and opens its links, or says why that has failed.
    pub(super) async fn new(system: System, settings: &Settings) -> Result<Self, StartError> {
        if matches!(system.origin, SystemOrigin::Played(..)) {
            return Ok(Self { system, links: None });
        }
        if settings.virtual_time && system.plan.links.len() != 1 {
            return Err(StartError::SeveralVirtualLinks);
        }
        if settings.virtual_time && system.plan.links[0].mapping.receives().is_some() {
            return Err(StartError::MappedVirtualLink);
        }
        let links = Links::open(system.plan_logging_to(settings.folder.as_deref())).await;
        let links = links.map_err(|cause| StartError::Open {
            advice: diagnosis::opening_advice(&cause, &system.plan),
            cause: Box::new(cause),
        })?;
        Ok(Self { system, links: Some(links) })
    }

    /// How much earlier than its time zero the system may have started.
    pub(super) fn stall(&self, settings: &Settings, timing: &Timing) -> Number {
        match self.links.as_ref().filter(|_| !settings.virtual_time) {
            Some(links) => -&scale(links, settings, timing).bounds(links.start_stamp()).0,
            None => Number::ZERO,
        }
    }

    /// Has `driver` test the system. On a real clock, also gives the most that the tester was late.
    pub(super) async fn drive(
        &mut self,
        driver: &mut Driver<'_>,
        automaton: &Automaton,
        solver: &Solver,
        timing: &Timing,
    ) -> (DriverExit, Option<Duration>) {
        let (settings, ports) = (driver.settings, &automaton.ports);
        let routing = Routing { ports, system: &self.system };
        match (&mut self.links, &self.system.origin) {
            (Some(links), _) if !settings.virtual_time => {
                let scale = scale(links, settings, timing);
                let mut wire = RealWire::new(links, routing, scale);
                (driver.drive(&mut wire).await, Some(wire.lateness))
            }
            (Some(links), _) => (driver.drive(&mut VirtualWire::new(links, routing)).await, None),
            (None, origin) => {
                let SystemOrigin::Played(played, seed) = origin else {
                    unreachable!("it has links")
                };
                (driver.drive(&mut PlayedWire::new(played, ports, solver, *seed)).await, None)
            }
        }
    }

    pub(super) fn into_links(self) -> Option<Links> {
        self.links
    }

    /// Stops the system for the restart with this `number`. Its logs in `folder` get that number,
    /// as in `wire.1.log`, so that the plain names are always those of the last system.
    pub(super) async fn make_way(self, folder: Option<&Path>, number: u64) {
        if let Some(links) = self.links {
            links.close().await;
        }
        let plan = self.system.plan_logging_to(folder);
        for log in plan.processes.iter().filter_map(|it| it.log.as_ref()).chain(&plan.wire_log) {
            let extension = log.extension().unwrap_or_default().to_string_lossy();
            std::fs::rename(log, log.with_extension(format!("{number}.{extension}"))).ok();
        }
    }
}

fn scale(links: &Links, settings: &Settings, timing: &Timing) -> Scale {
    Scale::new(links.started(), settings.unit(), timing.tolerance.clone())
}
