//! How to reach a system under test.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

use tioco_adapters::{Link, Plan, Process, Ready, Transport};

use crate::judge::Automaton;
use crate::text::{Diagnostic, file_name};

/// A system under test: the processes to start for a run, and the links to them.
#[derive(Clone, Debug)]
pub struct System {
    pub(crate) plan: Plan,
    /// The link on which each port travels. A stimulus with no entry goes on the first link that
    /// is no tap, and an observation with none may come on any.
    pub(crate) routes: HashMap<String, usize>,
    pub(crate) origin: SystemOrigin,
}

/// Gives the system for a walk's restart with this number, counted from 1.
type Maker = dyn Fn(u64) -> Result<System, Diagnostic> + Send + Sync;

/// Where a system comes from, and so whether a walk can have a fresh one.
#[derive(Clone, Default)]
pub(crate) enum SystemOrigin {
    /// There is only this one system, which cannot be restarted.
    #[default]
    Given,
    /// A command, which is in its initial state each time that it is started.
    Command,
    /// A system whose maker gives a fresh one for each restart.
    Restartable(Arc<Maker>),
    /// A model that this process plays in virtual time, with a seed. It has no links.
    Played(Arc<Automaton>, u64),
}

impl fmt::Debug for SystemOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Given => "Given",
            Self::Command => "Command",
            Self::Restartable(_) => "Restartable",
            Self::Played(..) => "Played",
        })
    }
}

impl System {
    /// A system that listens at `HOST:PORT`.
    pub fn tcp(endpoint: impl Into<String>) -> Self {
        Self::on(Transport::Connect(endpoint.into()))
    }

    /// A shell command that speaks on its standard input and output. A walk may restart it.
    pub fn exec(command: impl Into<String>) -> Self {
        let system = Self::on(Transport::Stdio { process: 0 }).starting(command);
        Self { origin: SystemOrigin::Command, ..system }
    }

    pub(crate) fn on(transport: Transport) -> Self {
        Self {
            plan: Plan { links: vec![Link::new("main", transport)], ..Plan::default() },
            routes: HashMap::new(),
            origin: SystemOrigin::Given,
        }
    }

    /// A system that behaves as `automaton` does, with the choices that `seed` makes.
    pub(crate) fn played(automaton: Arc<Automaton>, seed: u64) -> Self {
        let origin = SystemOrigin::Played(automaton, seed);
        Self { plan: Plan::default(), routes: HashMap::new(), origin }
    }

    /// This system, which a walk may replace by those that `fresh` makes. Each must be in its
    /// initial state, so it needs a folder and free ports of its own.
    pub(crate) fn restartable(
        self,
        fresh: impl Fn(u64) -> Result<Self, Diagnostic> + Send + Sync + 'static,
    ) -> Self {
        Self { origin: SystemOrigin::Restartable(Arc::new(fresh)), ..self }
    }

    /// The system for the restart with this `number`, counted from 1.
    pub(super) fn fresh(&self, number: u64) -> Result<Self, Diagnostic> {
        match &self.origin {
            SystemOrigin::Given => Err(Diagnostic::new("this system cannot be restarted")),
            SystemOrigin::Command => Ok(self.clone()),
            SystemOrigin::Restartable(fresh) => fresh(number),
            SystemOrigin::Played(automaton, seed) => {
                Ok(Self::played(automaton.clone(), seed.wrapping_add(number << 32)))
            }
        }
    }

    /// This system, with a shell command that is started for each run.
    pub(crate) fn starting(mut self, command: impl Into<String>) -> Self {
        self.plan.processes.push(Process::shell("system", command));
        self
    }

    /// Starts model time only once the command prints a line that matches the regular expression.
    pub fn ready(mut self, pattern: &str) -> Result<Self, String> {
        let pattern = regex::Regex::new(pattern).map_err(|error| error.to_string())?;
        self.plan.processes.last_mut().ok_or("no command is started")?.ready =
            Some(Ready::Line(pattern));
        Ok(self)
    }

    /// Watches the system talk to a third party: the system connects to `listen`, and the third
    /// party listens at `upstream`.
    pub fn tap(mut self, listen: impl Into<String>, upstream: impl Into<String>) -> Self {
        let name = match self.plan.links.len() {
            1 => "tap".to_owned(),
            count => format!("tap{count}"),
        };
        self.plan.links.push(Link::new(
            name,
            Transport::Tap { listen: listen.into(), upstream: upstream.into() },
        ));
        self
    }

    /// The link for a stimulus on this port: the one that its route names, or else the first whose
    /// mapping has a local name for it, or else the first that is no tap.
    pub(super) fn link_for(&self, stimulus: &str) -> usize {
        let direct = || {
            self.plan.links.iter().position(|link| !matches!(link.transport, Transport::Tap { .. }))
        };
        let of_instance =
            || self.plan.links.iter().position(|it| it.mapping.local_name(stimulus).is_some());
        self.routes.get(stimulus).copied().or_else(of_instance).or_else(direct).unwrap_or(0)
    }

    /// The plan, with the wire log and each process's log in `folder`.
    pub(super) fn plan_logging_to(&self, folder: Option<&Path>) -> Plan {
        let mut plan = self.plan.clone();
        if let Some(folder) = folder {
            plan.wire_log = Some(folder.join("wire.log"));
            for process in &mut plan.processes {
                process.log = Some(folder.join(format!("{}.stderr", file_name(&process.name))));
            }
        }
        plan
    }
}
