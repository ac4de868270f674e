//! Turns a failed walk into a short test case that fails too.

use std::collections::BTreeSet;
use std::path::Path;

use tracing::info;

use super::{Settings, Specification, System, run};
use crate::judge::{Retraced, retrace};
use crate::logic::{Number, Term};
use crate::model::{Direction, Model};
use crate::solver::Solver;
use crate::testcase::{self, Target, TestCase, Verdict};
use crate::text::Diagnostic;
use crate::trace::TraceReader;

/// The most runs that a search may cost.
const MAX_RUNS: u64 = 200;
/// Third parties go their own way, so an inconclusive test case is tried with new seeds, for about
/// this many steps in all. The shortest, which are worth most, get the most attempts.
const STEPS_PER_CASE: usize = 96;
/// How many of the steps before the failure a purpose repeats.
const SUFFIXES: [usize; 12] = [0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 40];

/// A test case, and the settings under which it has failed.
pub(crate) struct Reproduction {
    pub(crate) case: TestCase,
    pub(crate) settings: Settings,
}

/// What is repeated of the walk's own stimuli.
#[derive(Clone, Copy, PartialEq)]
enum Pinned {
    Values,
    ValuesAndDelays,
    Nothing,
}

/// Runs purposes that end in the failing step, the shortest first, each against a `fresh` system.
/// The files of the last run, the failing one if any, are left in `settings.folder`.
pub(crate) async fn shrink(
    model: &Model,
    trace: &Path,
    settings: &Settings,
    fresh: impl Fn(&Settings) -> Result<System, Diagnostic>,
) -> Result<Option<Reproduction>, Diagnostic> {
    let tolerance = settings.live_tolerance();
    let walked = read_walk(model, trace, &tolerance)?;
    let mut runs = 0;
    for case in purposes(model, &walked) {
        let time_outs = time_outs(model, &walked, case.purpose.len(), &tolerance);
        let attempts = (STEPS_PER_CASE / case.purpose.len()).clamp(4, 32);
        for pinned in [Pinned::Values, Pinned::ValuesAndDelays, Pinned::Nothing] {
            let Some(case) = pin(&case, model, &walked, pinned, &tolerance) else { continue };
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
                let verdict = run(&specification, &fresh(&settings)?, &settings).await.verdict;
                info!("{}: {verdict}", case.purpose.join(" "));
                match verdict {
                    _ if verdict.is_fail() => return Ok(Some(Reproduction { case, settings })),
                    Verdict::Error => return Ok(None),
                    Verdict::Pass => break,
                    _ => {}
                }
            }
        }
    }
    Ok(None)
}

/// A TM with room for the walk's last `steps`. After a missed deadline, also one no longer than the
/// silence that failed: a third party that speaks before TM makes a test case inconclusive.
fn time_outs(model: &Model, walked: &Retraced, steps: usize, tolerance: &Number) -> Vec<Number> {
    let repeated = walked.steps.iter().rev().take(steps).map(|step| &step.delay);
    let longest = repeated.fold(&walked.delay, Ord::max);
    let roomy = (longest * &Number::ratio(5, 4)).ceil() + &Number::from(2);
    let tight = match walked.port.map(|port| model.ports[port].direction) {
        None => Some(walked.delay.clone()),
        Some(Direction::Uncontrollable) => Some(&walked.delay - tolerance),
        Some(_) => None,
    };
    [roomy].into_iter().chain(tight.filter(Number::is_positive)).collect()
}

fn read_walk(model: &Model, trace: &Path, tolerance: &Number) -> Result<Retraced, Diagnostic> {
    let mut reader = TraceReader::open(trace, &model.ports)?;
    let events = std::iter::from_fn(|| reader.next_event().ok().flatten());
    let automaton = Specification::from(model).automaton;
    Ok(Solver::shared(|solver| retrace(&automaton, solver, tolerance, events)))
}

/// Test cases that repeat the walk's last steps and go on from the state where it failed.
fn purposes(model: &Model, walked: &Retraced) -> Vec<TestCase> {
    let mut seen = BTreeSet::new();
    let mut cases = Vec::new();
    for length in
        SUFFIXES.map(|length| length.min(walked.steps.len())).into_iter().collect::<BTreeSet<_>>()
    {
        let suffix = walked.steps[walked.steps.len() - length..].iter().map(|step| step.transition);
        for (onwards, _) in model.outgoing(walked.state) {
            let through: Vec<String> =
                suffix.clone().chain([onwards]).map(|it| model.full_name(it)).collect();
            let case = model.generate_through(&through).ok().map(|it| it.case);
            cases.extend(case.filter(|case| seen.insert(case.purpose.clone())));
        }
    }
    let ends_elsewhere = |case: &TestCase| {
        let passing = case.transitions().find(|it| it.target == Target::Verdict(Verdict::Pass));
        passing.and_then(|it| it.port) != walked.port
    };
    cases.sort_by_key(|case| (case.purpose.len(), ends_elsewhere(case)));
    cases
}

/// Holds the stimuli before the failing state to what the walk sent, counting back from there. A
/// stricter stimulus leaves a test case sound. `None` if that changes nothing.
fn pin(
    case: &TestCase,
    model: &Model,
    walked: &Retraced,
    pinned: Pinned,
    tolerance: &Number,
) -> Option<TestCase> {
    if pinned == Pinned::Nothing {
        return Some(case.clone());
    }
    let failing = &model.states[walked.state].name;
    let in_common = |end: usize| {
        let same = |(name, step): &(&String, &crate::judge::Taken)| {
            **name == model.full_name(step.transition)
        };
        case.purpose[..end].iter().rev().zip(walked.steps.iter().rev()).take_while(same).count()
    };
    let end = (0..case.states.len())
        .filter(|&it| case.states[it].sut_state == *failing)
        .max_by_key(|&it| in_common(it))?;

    let mut case = case.clone();
    let mut changed = false;
    let ports = case.ports.clone();
    for (state, step) in case.states[..end].iter_mut().rev().zip(walked.steps.iter().rev()) {
        let port = model.transitions[step.transition].port;
        let name = &model.ports[port].name;
        let is_stimulus =
            |it: usize| ports[it].direction == Direction::Input && ports[it].name == *name;
        let Some(stimulus) =
            state.transitions.iter_mut().find(|it| it.port.is_some_and(is_stimulus))
        else {
            continue;
        };
        let mut pins: Vec<Term> = stimulus
            .parameters
            .iter()
            .zip(&step.args)
            .map(|(var, value)| var.term().equals(value))
            .collect();
        if pinned == Pinned::ValuesAndDelays {
            let room = tolerance * &Number::from(6);
            pins.push(
                testcase::clock().term().between(&(&step.delay - &room), &(&step.delay + &room)),
            );
        }
        let stricter = Term::and(pins.into_iter().chain([stimulus.guard.clone()]));
        if stricter != stimulus.guard
            && Solver::shared(|solver| solver.satisfiable(&stricter)) == Ok(true)
        {
            (stimulus.guard, changed) = (stricter, true);
        }
    }
    (changed || pinned == Pinned::Values).then_some(case)
}
