//! The library's ways into a live run: [`run`] and [`walk`].

use std::time::Duration;

use super::outcome::Outcome;
use super::run::run_case;
use super::settings::Settings;
use super::specification::Specification;
use super::system::System;
use super::walk::explore;
use crate::judge::WalkLimits;

/// How many events a walk has, if nothing says when it is to stop.
const USUAL_STEPS: usize = 200;

/// What a [`walk`] aims at, and when it stops. It stops at the first limit that it meets. With
/// none, it takes 200 steps, or the `timeout` of an UPPAAL model's interface.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct WalkOptions {
    /// Stop after this many events, and after any answers that are then due.
    pub steps: Option<usize>,
    /// Stop after this much real time.
    pub duration: Option<Duration>,
    /// Stop once nothing is left to cover that can be reached.
    pub until_covered: bool,
    /// A goal: take these transitions in this order, with any others between, and then stop. A walk
    /// that stops short of its goal is inconclusive.
    pub reach: Vec<String>,
    /// Never go on with a fresh system, even where tioco starts the system itself.
    pub no_restart: bool,
}

impl WalkOptions {
    /// A walk of this many events.
    pub fn steps(steps: usize) -> Self {
        Self { steps: Some(steps), ..Self::default() }
    }

    /// A walk that goes on until nothing is left to cover.
    pub fn until_covered() -> Self {
        Self { until_covered: true, ..Self::default() }
    }

    /// A walk whose goal is to take these transitions, in their order.
    pub fn reach(transitions: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { reach: transitions.into_iter().map(Into::into).collect(), ..Self::default() }
    }
}

/// Tests a live system on the fly: the model of `specification` judges each event, and the next
/// stimulus is chosen from what the system has done so far.
///
/// Whatever goes wrong is an ERROR verdict, as is a goal that the model is proved not to reach.
/// Like [`run`], the walk has threads of its own, and dropping the future stops it.
pub async fn walk(
    specification: &Specification,
    system: &System,
    settings: &Settings,
    options: &WalkOptions,
) -> Outcome {
    let WalkOptions { steps, duration, until_covered, ref reach, no_restart } = *options;
    let Some(model) = specification.model() else {
        return Outcome::error("a test case cannot be walked: give a model");
    };
    if steps == Some(0) || duration == Some(Duration::ZERO) {
        return Outcome::error("a walk of no length tests nothing");
    }
    if until_covered && !reach.is_empty() {
        return Outcome::error("a walk stops either at its goal or once all is covered");
    }
    let goal = match (!reach.is_empty()).then(|| model.goal(reach)).transpose() {
        Ok(goal) => goal,
        Err(error) => return Outcome::error(error),
    };
    let is_endless = steps.is_none() && duration.is_none() && !until_covered && goal.is_none();
    let end = model.walk_length().filter(|_| is_endless);
    let limits = WalkLimits {
        steps: steps.or((is_endless && end.is_none()).then_some(USUAL_STEPS)),
        end,
        until_covered,
        goal,
        may_restart: !no_restart,
        ..WalkLimits::default()
    };
    let settings = Settings { unit: settings.unit.or(model.unit()), ..settings.clone() };
    explore(specification, system, &settings, limits, duration).await
}

/// Executes a test case against a live system, or makes a [`walk`] of the usual length
/// with a model. Whatever goes wrong on the way is an ERROR verdict.
///
/// The run has threads of its own, so it neither blocks the caller's runtime nor is slowed by it.
/// Dropping the future stops the run and its processes.
pub async fn run(specification: &Specification, system: &System, settings: &Settings) -> Outcome {
    match specification.is_model() {
        true => walk(specification, system, settings, &WalkOptions::default()).await,
        false => run_case(specification, system, settings).await,
    }
}
