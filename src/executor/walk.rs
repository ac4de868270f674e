//! Tests on the fly, with a whole model as the judge.

use std::sync::atomic::Ordering;
use std::time::Duration;

use super::outcome::Outcome;
use super::run::execute;
use super::settings::Settings;
use super::specification::Specification;
use super::system::{System, SystemOrigin};
use crate::judge::{Explore, Repeat, StimulusScript, Timing, WalkLimits};
use crate::logic::Number;

/// The events that a goal may take, if the walk has no other limit.
const STEPS_FOR_A_GOAL: usize = 200;
/// At its end, a walk on a real clock waits for a timer only if that may fire this soon.
const LONGEST_LAST_WAIT: Duration = Duration::from_secs(5);

/// The timing for a walk's strategy, whose time-out is its longest single wait, and whether stimuli
/// arrive just when they are meant to.
fn pacing(settings: &Settings) -> (Timing, bool) {
    let tolerance = settings.live_tolerance();
    let exact_time = settings.virtual_time && tolerance.is_zero();
    (Timing { time_out: settings.time_out.clone(), tolerance }, exact_time)
}

/// Sends the stimuli of `script` to the system, and judges it by the model of `specification`.
pub(crate) async fn repeat(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    script: StimulusScript,
) -> Outcome {
    let ((timing, exact_time), seed) = (pacing(settings), settings.seed);
    execute(specification, system, settings, None, None, move |_, _| {
        Some(Box::new(Repeat::new(script, timing, exact_time, seed)))
    })
    .await
}

/// Walks the model of `specification` until a limit, a verdict or `duration` of real time ends it.
/// The walk restarts the system where that helps, if `limits` allow it and the system has a way to.
pub(crate) async fn explore(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    limits: WalkLimits,
    duration: Option<Duration>,
) -> Outcome {
    let ((timing, exact_time), seed) = (pacing(settings), settings.seed);
    let on_the_clock =
        |it| (!settings.virtual_time).then(|| Number::of_duration(it, settings.unit()));
    let needs_a_limit = limits.goal.is_some() && duration.is_none();
    let limits = WalkLimits {
        steps: limits.steps.or(needs_a_limit.then_some(STEPS_FOR_A_GOAL)),
        // On a real clock the duration is a model time, so no wait is cut off before it is judged.
        end: duration.and_then(on_the_clock).or(limits.end.clone()),
        may_restart: limits.may_restart && !matches!(system.origin, SystemOrigin::Given),
        longest_last_wait: on_the_clock(LONGEST_LAST_WAIT),
        ..limits
    };
    let (is_over, has_goal) = (limits.is_over.clone(), limits.goal.is_some());
    let walked = execute(specification, system, settings, None, duration, move |automaton, _| {
        Some(Box::new(Explore::new(automaton, timing, exact_time, limits, seed)?))
    });
    // Restarts take real time that is no model time, so this timer runs on a real clock too.
    let timer = async {
        tokio::time::sleep(duration.unwrap_or(Duration::MAX)).await;
        is_over.store(true, Ordering::Relaxed);
        std::future::pending().await
    };
    let mut outcome = tokio::select! {
        outcome = walked => outcome,
        never = timer => never,
    };
    if has_goal && outcome.verdict == crate::testcase::Verdict::Pass {
        outcome.reason = "the goal was reached".to_owned();
    }
    outcome
}
