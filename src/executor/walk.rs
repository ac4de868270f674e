//! Tests on the fly, with no purpose.

use std::time::Duration;

use super::run::execute;
use super::{Outcome, Settings, Specification, System};
use crate::judge::{Automaton, Explore, Limits, Timing};
use crate::testcase::Verdict;

/// Walks the model of `specification` until a limit, a verdict or `duration` of real time ends it.
pub(crate) async fn walk(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    limits: Limits,
    duration: Option<Duration>,
) -> Outcome {
    let settings = Settings { cancel: settings.cancel.child_token(), ..settings.clone() };
    let (patience, seed, virtual_time) =
        (settings.time_out.clone(), settings.seed, settings.virtual_time);
    let (steps, until_covered) = (limits.steps, limits.until_covered);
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
        tokio::time::sleep(duration.unwrap_or(Duration::MAX)).await;
        settings.cancel.cancel();
        std::future::pending().await
    };
    let mut outcome: Outcome = tokio::select! {
        outcome = execute(specification, system, &settings, None, strategy) => outcome,
        never = timer => never,
    };

    let is_done = steps.is_some_and(|steps| outcome.steps >= steps)
        || (until_covered && outcome.uncovered.is_empty());
    if outcome.verdict == Verdict::Pass && !is_done && !settings.cancel.is_cancelled() {
        outcome.warnings.push(format!(
            "the walk ended after step {}: the model allows nothing more from there",
            outcome.steps
        ));
    }
    outcome
}
