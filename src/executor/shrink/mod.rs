//! Turns a failed walk into a short test case that fails too, or else into a short run.
//!
//! The walk's recording is retraced through the model first. For one machine with no hidden moves,
//! `candidates` generates test cases that end in the failing step, and each is run until one fails.
//! For any other model, `script` sends fewer and fewer of the walk's own stimuli.

mod candidates;
mod script;

use std::path::Path;

use tracing::info;

use super::entry_points::run;
use super::settings::Settings;
use super::specification::Specification;
use super::system::System;
use crate::judge::{Retraced, StimulusScript, retrace};
use crate::logic::Number;
use crate::model::{Direction, Model};
use crate::solver::Solver;
use crate::testcase::{TestCase, Verdict};
use crate::text::{Diagnostic, printable};
use crate::trace::{Event, EventKind, TraceReader};
use candidates::{Candidate, Pinned, candidates, pin};

/// The most runs that a search may cost.
const MAX_RUNS: u64 = 200;
/// With this many ERRORs in a row, the system cannot be run again.
const MAX_ERRORS: usize = 3;
/// Third parties go their own way, so an inconclusive test case is tried with new seeds, for about
/// this many steps in all. The shortest, which are worth most, get the most attempts.
const STEPS_PER_CASE: usize = 96;

/// A test case, and the settings under which it has failed.
pub(crate) struct Reproduction {
    pub(crate) case: TestCase,
    pub(crate) settings: Settings,
}

/// What a failed walk has been shrunk to.
pub(crate) enum Shrunk {
    TestCase(Reproduction),
    /// A short run that fails. A model with hidden moves or several machines seldom has a test case
    /// for a given run.
    Run(script::ShortRun),
}

/// Looks for a short way to make a `fresh` system fail as it did in the recording `trace`. The
/// files of the failing run, if there is one, are left in `settings.folder`.
pub(crate) async fn shrink(
    model: &Model,
    trace: &Path,
    settings: &Settings,
    fresh: impl Fn(&Settings) -> Result<System, Diagnostic>,
) -> Result<Option<Shrunk>, Diagnostic> {
    let network = &model.network;
    let walked = read_walk(model, trace, &settings.live_tolerance(), |_| Ok(()))?;
    if network.machines.len() == 1 && !network.has_hidden_moves() && network.program.is_none() {
        return Ok(test_case(model, &walked, settings, fresh).await?.map(Shrunk::TestCase));
    }
    let (specification, script) =
        (Specification::from(model), StimulusScript::of(&walked, network));
    Ok(script::shortest(&specification, &script, settings, fresh).await?.map(Shrunk::Run))
}

/// The stimuli of the recording `trace`, up to its first failure.
///
/// It refuses a trace with no events, and one that goes on after a port that `model` lacks: had the
/// system sent that message, the run would have ended there. It reads once, since it may be a pipe.
pub(crate) fn script_of(
    model: &Model,
    trace: &Path,
    settings: &Settings,
) -> Result<StimulusScript, Diagnostic> {
    let (mut count, mut foreign) = (0, None);
    let walked = read_walk(model, trace, &settings.live_tolerance(), |event| {
        if let Some(port) = &foreign {
            let cause = format!("event {count} is on `{port}`, which is no port of this model");
            return Err(Diagnostic::new(cause));
        }
        count += 1;
        if let EventKind::Message { port, .. } = &event.kind {
            let is_foreign = model.network.ports.position(port).is_none();
            foreign = is_foreign.then(|| printable(port).to_string());
        }
        Ok(())
    })?;
    if count == 0 {
        return Err(Diagnostic::new("this recording has no events").in_file(trace));
    }
    Ok(StimulusScript::of(&walked, &model.network))
}

/// Runs purposes that end in the failing step, the shortest first.
async fn test_case(
    model: &Model,
    walked: &Retraced,
    settings: &Settings,
    fresh: impl Fn(&Settings) -> Result<System, Diagnostic>,
) -> Result<Option<Reproduction>, Diagnostic> {
    let tolerance = settings.live_tolerance();
    let (mut runs, mut errors) = (0, 0);
    // The beginnings of purposes that no run has got through. Those that share one get no retries.
    let mut dead_ends: Vec<Vec<String>> = Vec::new();
    for candidate in candidates(model, walked) {
        let purpose = &candidate.case.purpose;
        let time_outs = time_outs(model, walked, &candidate, &tolerance);
        let attempts = match dead_ends.iter().any(|it| purpose.starts_with(it)) {
            true => 1,
            false => (STEPS_PER_CASE / purpose.len()).clamp(4, 32),
        };
        let mut advanced = 0;
        for pinned in [Pinned::Values, Pinned::ValuesAndDelays, Pinned::Nothing] {
            let Some(case) = pin(&candidate, model, walked, pinned, &tolerance) else { continue };
            let specification = Specification::from(&case);
            let attempts = if pinned == Pinned::Values { attempts } else { 1 };
            for time_out in time_outs.iter().cycle().take(attempts) {
                if runs == MAX_RUNS || settings.cancel.is_cancelled() {
                    return Ok(None);
                }
                let settings = Settings {
                    time_out: Some(time_out.clone()),
                    seed: settings.seed.wrapping_add(runs),
                    ..settings.clone()
                };
                runs += 1;
                let outcome = run(&specification, &fresh(&settings)?, &settings).await;
                let verdict = outcome.verdict;
                info!("{}: {verdict}", purpose.join(" "));
                let strayed = usize::from(verdict != Verdict::Pass);
                advanced = advanced.max(outcome.steps.saturating_sub(strayed));
                errors = if verdict == Verdict::Error { errors + 1 } else { 0 };
                match verdict {
                    _ if verdict.is_fail() => return Ok(Some(Reproduction { case, settings })),
                    Verdict::Error if errors == MAX_ERRORS => {
                        return Err(Diagnostic::new(outcome.reason));
                    }
                    Verdict::Pass => break,
                    _ => {}
                }
            }
        }
        if attempts > 1 {
            dead_ends.extend(purpose.get(..=advanced).map(<[String]>::to_vec));
        }
    }
    Ok(None)
}

/// A TM with room for the repeated `steps`. After a missed deadline, also one no longer than the
/// silence that failed: a third party that speaks before TM makes a test case inconclusive.
fn time_outs(
    model: &Model,
    walked: &Retraced,
    Candidate { case, steps }: &Candidate<'_>,
    tolerance: &Number,
) -> Vec<Number> {
    let repeated = steps.iter().rev().take(case.purpose.len()).map(|step| &step.delay);
    let longest = repeated.fold(&walked.delay, Ord::max);
    let roomy = (longest * &Number::ratio(5, 4)).ceil() + &Number::from(2);
    let tight = match walked.port.map(|port| model.network.ports[port].direction) {
        None => Some(walked.delay.clone()),
        Some(Direction::Uncontrollable) => Some(&walked.delay - tolerance),
        Some(_) => None,
    };
    [roomy].into_iter().chain(tight.filter(Number::is_positive)).collect()
}

/// Retraces the recording `trace`, and gives each of its events to `check` on the way.
fn read_walk(
    model: &Model,
    trace: &Path,
    tolerance: &Number,
    mut check: impl FnMut(&Event) -> Result<(), Diagnostic>,
) -> Result<Retraced, Diagnostic> {
    let mut reader = TraceReader::open(trace, &model.network.ports)?;
    let mut next = || {
        let event = reader.next_event()?;
        event.iter().try_for_each(&mut check).map(|()| event)
    };
    let mut failure = None;
    let events = std::iter::from_fn(|| next().map_err(|it| failure = Some(it)).ok().flatten());
    let walked = Solver::shared(|solver| retrace(model, solver, tolerance, events.fuse()));
    failure.map_or(Ok(walked), |error| Err(error.in_file(trace)))
}
