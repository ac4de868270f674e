//! Sets a live run up, drives it, and takes it down.

use std::time::Duration;

use tioco_adapters::Links;
use tracing::Instrument;

use super::driver::Driver;
use super::real::{RealWire, Scale};
use super::virtual_time::VirtualWire;
use super::wire::Routing;
use super::{Outcome, Settings, Specification, System, diagnosis};
use crate::judge::{
    Arithmetic, Automaton, FollowPurpose, Judge, Judgement, Pace, Policy, Strategy, Timing,
};
use crate::logic::{Number, STACK_BYTES};
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::trace::{Event, Header, Kind, Recorder};

/// The name of the recording in a run's folder.
pub(crate) const TRACE_FILE: &str = "trace.jsonl";

/// Executes a test case against a live system. Whatever goes wrong on the way is an ERROR verdict.
///
/// The run has threads of its own, so it neither blocks the caller's runtime nor is slowed by it.
/// Dropping the future stops the run and its processes.
pub async fn run(specification: &Specification, system: &System, settings: &Settings) -> Outcome {
    if specification.is_model() {
        return Outcome::error("a model has no purpose to run: generate a test case from it");
    }
    let Some(time_out) = settings.time_out.clone().filter(Number::is_positive) else {
        return Outcome::error("a test case needs a time-out, TM, above zero");
    };
    let (seed, pace) = (settings.seed, if settings.at_once { Pace::AtOnce } else { Pace::Spread });
    let strategy = move |automaton: &Automaton, timing: &Timing| {
        FollowPurpose::new(automaton, timing, seed, pace)
    };
    execute(specification, system, settings, Some(time_out), None, strategy).await
}

/// Runs on a new thread, since a Z3 context belongs to one and the solver blocks it.
pub(super) async fn execute<S: Strategy>(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    time_out: Option<Number>,
    duration: Option<Duration>,
    strategy: impl FnOnce(&Automaton, &Timing) -> S + Send + 'static,
) -> Outcome {
    let settings = Settings { cancel: settings.cancel.child_token(), ..settings.clone() };
    let _stop_on_drop = settings.cancel.clone().drop_guard();
    let run = Run {
        automaton: specification.automaton.clone(),
        system: system.clone(),
        timing: Timing { time_out, tolerance: settings.live_tolerance() },
        settings,
        duration,
    };
    let (seed, span) = (run.settings.seed, tracing::Span::current());
    let (sender, receiver) = tokio::sync::oneshot::channel();
    let thread =
        std::thread::Builder::new().name("judge".into()).stack_size(STACK_BYTES).spawn(move || {
            let mut strategy = strategy(&run.automaton, &run.timing);
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let outcome = runtime
                .and_then(|runtime| runtime.block_on(run.execute(&mut strategy).instrument(span)));
            sender.send(outcome).ok();
        });
    let outcome = match thread {
        Ok(_) => receiver
            .await
            .unwrap_or_else(|_| Ok(Outcome::error("the judge stopped: this is a bug in tioco"))),
        Err(error) => Err(error),
    };
    Outcome {
        seed: Some(seed),
        ..outcome.unwrap_or_else(|error| Outcome::error(format!("the run cannot start: {error}")))
    }
}

struct Run {
    automaton: std::sync::Arc<Automaton>,
    system: System,
    timing: Timing,
    settings: Settings,
    /// The real time that a walk may take.
    duration: Option<Duration>,
}

impl Run {
    async fn execute(&self, strategy: &mut dyn Strategy) -> std::io::Result<Outcome> {
        let Self { automaton, system, timing, settings, duration } = self;
        let solver = Solver::warm();
        let mut recorder = settings
            .folder
            .as_ref()
            .map(|folder| Recorder::create(&folder.join(TRACE_FILE)))
            .transpose()?;
        let links = settings.cancel.run_until_cancelled(self.open()).await;
        let scale =
            |links: &Links| Scale::new(links.started(), settings.unit(), timing.tolerance.clone());
        let stall = match &links {
            Some(Ok(links)) if !settings.virtual_time => {
                -&scale(links).bounds(links.start_stamp()).0
            }
            _ => Number::ZERO,
        };
        recorder.as_mut().map_or(Ok(()), |recorder| recorder.begin(&self.header(&stall)))?;
        let policy = Policy::of(&self.header(&stall));
        let mut judge =
            Judge::new(automaton, &solver, (timing.clone(), policy), Arithmetic::Z3, &stall);
        let mut links = match links {
            Some(Ok(links)) => links,
            Some(Err(reason)) => {
                let event = Event::new(
                    Number::ZERO,
                    Kind::Error { reason: reason.clone(), undecided: false },
                );
                recorder.as_mut().map_or(Ok(()), |recorder| recorder.record(&event))?;
                return Ok(Outcome::error(reason));
            }
            None => return Ok(self.outcome(judge.finish(), None)),
        };

        let driver =
            Driver { judge, strategy, recorder: &mut recorder, settings, duration: *duration };
        let routing = Routing { ports: &automaton.ports, system };
        let mut outcome = if settings.virtual_time {
            self.outcome(driver.drive(&mut VirtualWire::new(&mut links, routing)).await, None)
        } else {
            let scale = scale(&links);
            let mut wire = RealWire::new(&mut links, routing, scale);
            self.outcome(driver.drive(&mut wire).await, Some(wire.lateness))
        };
        if settings.cancel.is_cancelled() {
            links.close().await;
        } else {
            diagnosis::close_and_explain(links, &mut outcome).await;
        }
        Ok(outcome)
    }

    async fn open(&self) -> Result<Links, String> {
        if self.settings.virtual_time && self.system.plan.links.len() != 1 {
            return Err(
                "virtual time needs exactly one link: the system reports its third parties there"
                    .into(),
            );
        }
        if self.settings.virtual_time && self.system.plan.links[0].mapping.receives().is_some() {
            return Err(
                "virtual time needs JSON lines from the system: a mapped reply has no `delay`"
                    .into(),
            );
        }
        let plan = self.system.plan_logging_to(self.settings.folder.as_deref());
        Links::open(plan).await.map_err(|error| diagnosis::cannot_open(&error, &self.system.plan))
    }

    fn header(&self, stall: &Number) -> Header {
        let uncontrollable =
            self.automaton.ports.iter().filter(|port| port.direction == Direction::Uncontrollable);
        Header {
            time_out: self.timing.time_out.clone(),
            unit: Some(self.settings.unit()),
            tolerance: self.timing.tolerance.clone(),
            seed: Some(self.settings.seed),
            stall: stall.clone(),
            strict: self.settings.strict || self.automaton.purpose().is_some(),
            stops_when_overdue: true,
            uncontrollable: uncontrollable.map(|port| port.name.clone()).collect(),
        }
    }

    /// `lateness` is known on a real clock only.
    fn outcome(&self, judgement: Judgement, lateness: Option<Duration>) -> Outcome {
        let unit = self.settings.unit();
        let margins = judgement.margins.clone();
        let mut outcome = Outcome::from(judgement);
        if outcome.verdict == Verdict::InconclusiveIncomplete && self.settings.cancel.is_cancelled()
        {
            outcome.reason = "the run was interrupted before a verdict".to_owned();
        }
        let Some(lateness) = lateness else { return outcome };
        let milliseconds = |duration: Duration| duration.as_micros() as f64 / 1000.0;
        let signed = |units: Number| {
            milliseconds(units.abs().to_duration(unit))
                * if units.is_negative() { -1.0 } else { 1.0 }
        };
        outcome.lateness_ms = Some(milliseconds(lateness));
        if margins.are_blurred() {
            outcome.warnings.push(format!(
                "the unit of {unit:?} is too short for the tolerance of {:?}: a late answer could pass. \
                 Lengthen the unit, or lower the tolerance",
                self.timing.tolerance.to_duration(unit)
            ));
        }
        outcome.margin_ms = margins.smallest.map(signed);
        outcome
    }
}
