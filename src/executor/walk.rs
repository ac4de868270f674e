//! Tests on the fly, with no purpose.

use std::sync::atomic::Ordering;
use std::time::Duration;

use super::run::execute;
use super::{Outcome, Settings, Specification, System};
use crate::judge::{Automaton, Explore, Limits, Repeat, Script, Timing};
use crate::logic::Number;

/// Sends the stimuli of `script` to the system, and judges it by the model of `specification`.
pub(crate) async fn repeat(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    script: Script,
) -> Outcome {
    let (patience, seed, virtual_time) =
        (settings.time_out.clone(), settings.seed, settings.virtual_time);
    let strategy = move |_: &Automaton, timing: &Timing| {
        let exact_time = virtual_time && timing.tolerance.is_zero();
        Repeat::new(script, Timing { time_out: patience, ..timing.clone() }, exact_time, seed)
    };
    execute(specification, system, settings, None, None, strategy).await
}

/// Walks the model of `specification` until a limit, a verdict or `duration` of real time ends it.
pub(crate) async fn walk(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    limits: Limits,
    duration: Option<Duration>,
) -> Outcome {
    let (patience, seed, virtual_time) =
        (settings.time_out.clone(), settings.seed, settings.virtual_time);
    // On a real clock the duration is a model time, so no wait is cut off before it is judged.
    let end = duration.filter(|_| !virtual_time).map(|it| Number::of_duration(it, settings.unit()));
    let limits = Limits { end, ..limits };
    let is_over = limits.is_over.clone();
    let strategy = move |automaton: &Automaton, timing: &Timing| {
        let exact_time = virtual_time && timing.tolerance.is_zero();
        Explore::new(
            automaton,
            Timing { time_out: patience, ..timing.clone() },
            exact_time,
            limits,
            seed,
        )
    };
    let timer = async {
        tokio::time::sleep(duration.filter(|_| virtual_time).unwrap_or(Duration::MAX)).await;
        is_over.store(true, Ordering::Relaxed);
        std::future::pending().await
    };
    tokio::select! {
        outcome = execute(specification, system, settings, None, duration, strategy) => outcome,
        never = timer => never,
    }
}
