//! Sets a live run up, drives it, and takes it down.

use std::time::Duration;

use tracing::Instrument;

use super::diagnosis;
use super::driver::{Driver, DriverExit};
use super::outcome::Outcome;
use super::running_system::RunningSystem;
use super::settings::Settings;
use super::specification::Specification;
use super::system::System;
use crate::judge::{
    Arithmetic, Automaton, FollowPurpose, Judge, Judgement, Pace, Policy, Strategy, Timing,
};
use crate::logic::{Number, STACK_BYTES};
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::{EventKind, Header, Recorder};

/// The name of the recording in a run's folder.
pub(crate) const TRACE_FILE: &str = "trace.jsonl";

/// Executes a test case against a live system. Whatever goes wrong on the way is an ERROR verdict.
pub(crate) async fn run_case(
    specification: &Specification,
    system: &System,
    settings: &Settings,
) -> Outcome {
    let Some(time_out) = settings.time_out.clone().filter(Number::is_positive) else {
        return Outcome::error("a test case needs a time-out, TM, above zero");
    };
    let (seed, pace) = (settings.seed, if settings.at_once { Pace::AtOnce } else { Pace::Spread });
    execute(specification, system, settings, Some(time_out), None, move |automaton, timing| {
        Some(Box::new(FollowPurpose::new(automaton, timing, seed, pace)))
    })
    .await
}

/// Makes one live run with the strategy that `strategy` builds. `time_out` is a test case's TM, and
/// `duration` the real time that a walk may take.
///
/// The run has a new thread, since a Z3 context belongs to one and the solver blocks it. Dropping
/// the future cancels the run.
pub(super) async fn execute(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    time_out: Option<Number>,
    duration: Option<Duration>,
    strategy: impl for<'a> FnOnce(&'a Automaton, &Timing) -> Option<Box<dyn Strategy + 'a>>
    + Send
    + 'static,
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
            let Some(mut strategy) = strategy(&run.automaton, &run.timing) else {
                sender.send(Ok(Outcome::error("a test case cannot be walked: give a model"))).ok();
                return;
            };
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            let outcome = runtime.and_then(|runtime| {
                runtime.block_on(run.execute(strategy.as_mut()).instrument(span))
            });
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

/// All that the judge's thread needs for one live run.
struct Run {
    automaton: std::sync::Arc<Automaton>,
    system: System,
    timing: Timing,
    settings: Settings,
    /// The real time that a walk may take.
    duration: Option<Duration>,
}

impl Run {
    /// Starts the system, drives it and any fresh ones that replace it, and closes the last.
    async fn execute(&self, strategy: &mut dyn Strategy) -> std::io::Result<Outcome> {
        let Self { automaton, timing, settings, duration, .. } = self;
        let solver = Solver::warm();
        let mut recorder = settings
            .folder
            .as_ref()
            .map(|folder| Recorder::create(&folder.join(TRACE_FILE)))
            .transpose()?;
        let mut started = self.start(Ok(self.system.clone())).await;
        let stall = started.as_ref().map_or(Number::ZERO, |it| it.stall(settings, timing));
        recorder.as_mut().map_or(Ok(()), |recorder| recorder.begin(&self.header(&stall)))?;
        let policy = Policy::of(&self.header(&stall));
        let judge =
            Judge::new(automaton, &solver, (timing.clone(), policy), Arithmetic::Z3, &stall);
        let mut driver = Driver::new(judge, strategy, &mut recorder, settings, *duration);
        let (mut lateness, mut restarts) = (None, 0);
        let (judgement, last) = loop {
            let mut system = match started {
                Ok(system) => system,
                Err(mark) => break (driver.end_with(mark), None),
            };
            let (ending, late) = system.drive(&mut driver, automaton, &solver, timing).await;
            lateness = lateness.max(late);
            if let DriverExit::Judged(judgement) = ending {
                break (*judgement, Some(system));
            }
            restarts += 1;
            system.make_way(settings.folder.as_deref(), restarts).await;
            started = self.start(self.system.fresh(restarts)).await;
            let stall = started.as_ref().map_or(Number::ZERO, |it| it.stall(settings, timing));
            if let Some(judgement) = driver.restarted(stall) {
                break (judgement, started.ok());
            }
        };
        let mut outcome = Outcome { restarts, ..self.outcome(judgement, lateness) };
        match last.and_then(RunningSystem::into_links) {
            Some(links) if settings.cancel.is_cancelled() => links.close().await,
            Some(links) => diagnosis::close_and_explain(links, &mut outcome).await,
            None => {}
        }
        outcome.criteria = driver.figures();
        Ok(outcome)
    }

    /// Starts `system`, or gives the mark with which the run ends instead.
    async fn start(&self, system: Result<System, Diagnostic>) -> Result<RunningSystem, EventKind> {
        let error = |reason| EventKind::Error { reason, undecided: false };
        let system = system.map_err(|it| error(it.to_string()))?;
        let started =
            self.settings.cancel.run_until_cancelled(RunningSystem::new(system, &self.settings));
        started.await.ok_or(EventKind::Interrupted)?.map_err(|it| error(it.to_string()))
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

    /// The judgement as an outcome, with the margin and the lateness in milliseconds. `lateness` is
    /// known on a real clock only.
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
