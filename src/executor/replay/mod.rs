//! Judges recorded traces and logs.
//!
//! The records of a [`Source`] go in. Each session's result is handed over as it is settled, and a
//! [`Summary`] comes at the end; both are in `results`. A record goes through:
//!
//! 1. `router`, on a thread that only reads, and a `queue` to a thread that judges.
//! 2. `single_session` on the caller's thread, or `split_log` on every core, where each thread
//!    finds the record's session in its `session_table`.
//! 3. `session`, which keeps that session's time in order, and puts it to sleep while it is idle.
//! 4. `session_judge`, which orders tied events, drives the judge, and keeps a `history`.
//!
//! `worker` has what the sessions of a log, and those of a thread, share.

mod history;
mod options;
mod queue;
mod results;
mod router;
mod session;
mod session_judge;
mod session_table;
mod single_session;
mod split_log;
mod threads;
mod worker;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use self::options::ReplayOptions;
pub(crate) use results::{Gauge, JudgedSession, Past, ReplayNews, Summary};
use tokio_util::sync::CancellationToken;

use self::router::Routed;
use self::worker::{ReplaySetup, Totals};
use super::outcome::Outcome;
use super::settings::Settings;
use super::specification::Specification;
use crate::logic::Number;
use crate::logs::{Dialect, Input, ReadingTally, RecordOrigin, Source};
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::text::{Diagnostic, counted};
use crate::trace::TraceSelection;

/// Judges the trace in a file, which may be compressed. A recording brings its own settings, which
/// `settings` override.
pub fn replay(
    specification: &Specification,
    trace: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Outcome, Diagnostic> {
    let dialect = Dialect {
        ports: Arc::new(specification.automaton.ports.clone()),
        unit: settings.unit.map(|_| settings.unit()),
        times: settings.times,
        selection: TraceSelection::default(),
        mapping: None,
    };
    let stop = CancellationToken::new();
    let input = Input::open(trace.as_ref(), &stop)?;
    let (files, options) = (
        [input.name.clone()],
        ReplayOptions { is_endless: input.is_endless, stop, ..ReplayOptions::default() },
    );
    let mut outcome = Outcome::error("the trace was not judged");
    let mut keep = |found: Vec<ReplayNews>| {
        if let Some(ReplayNews::Session(session)) = found.into_iter().next() {
            outcome = session.outcome;
        }
    };
    let summary = replay_log::<()>(
        specification,
        (dialect.read(input)?, &files),
        settings,
        &options,
        &mut keep,
    )?;
    outcome.warnings.extend(summary.reading.warnings.iter().map(ToString::to_string));
    Ok(outcome)
}

/// Judges the log that `source` reads from `files`, and hands its sessions to `report` on this
/// thread. There is at least one, unless there is an error. A log that is split goes on after one.
pub(crate) fn replay_log<G: Gauge>(
    specification: &Specification,
    (source, files): (Box<dyn Source + '_>, &[PathBuf]),
    settings: &Settings,
    options: &ReplayOptions,
    report: &mut dyn FnMut(Vec<ReplayNews>),
) -> Result<Summary<G>, Diagnostic> {
    let setup = ReplaySetup::new(specification, (&*source, files), settings, options);
    let setup = setup.map_err(|error| error.in_file(&files[0]))?;
    let (Routed { mut reading, error }, mut totals, mut session) = match options.is_split {
        true => split_log::judge::<G>(&setup, source, report)
            .map(|(routed, totals)| (routed, totals, None))?,
        false => single_session::judge(&setup, source, report)?,
    };
    if totals.verdicts.iter().all(|count| *count == 0) {
        if let Some(error) = error.clone().or_else(|| nothing_judged(&reading, &setup)) {
            return Err(error);
        }
        let (empty, more) = empty_session(&setup);
        (session, totals) = (Some(empty), totals.and(more));
    }
    add_doubts(&mut reading, (&totals, session.as_ref()), &setup);
    report(
        session
            .map(|it| ReplayNews::Session(it.into()))
            .into_iter()
            .chain(error.map(ReplayNews::Error))
            .collect(),
    );
    Ok(summarise(reading, totals, &setup))
}

/// The error for a log that has lines, none of which is an event.
fn nothing_judged(reading: &ReadingTally, setup: &ReplaySetup<'_>) -> Option<Diagnostic> {
    let lines = counted(reading.passed_over, reading.noun);
    let error = match &setup.options.only {
        Some(key) => Diagnostic::new(format!("the log has no session `{key}`")),
        None if reading.passed_over == 0 => return None,
        None => {
            let error =
                Diagnostic::new(format!("no event was found in {lines}, so nothing was judged"));
            let first = reading.sample.iter().map(|line| format!("| {line}"));
            let heading = (!reading.sample.is_empty()).then(|| "the log begins:".to_owned());
            heading.into_iter().chain(first).fold(error, Diagnostic::note)
        }
    };
    Some(error.in_file(&setup.files[0]))
}

/// The result of a log in which nothing happened.
fn empty_session<G: Gauge>(setup: &ReplaySetup<'_>) -> (JudgedSession, Totals<G>) {
    Solver::shared(|solver| {
        let mut worker = worker::Worker::<G>::new(setup, solver);
        let outcome = Outcome { seed: setup.seed, ..worker.judge().finish().into() };
        let (first, last) = (RecordOrigin::default(), RecordOrigin::default());
        let session =
            JudgedSession { key: None, outcome, first, last, at: None, history: Vec::new() };
        worker.report(session.clone());
        (session, worker.totals)
    })
}

/// Leaves in `reading` the warnings that bear on the verdicts.
fn add_doubts<G>(
    reading: &mut ReadingTally,
    (totals, session): (&Totals<G>, Option<&JudgedSession>),
    setup: &ReplaySetup<'_>,
) {
    let occurred = |is: fn(Verdict) -> bool| {
        Verdict::ALL.into_iter().zip(totals.verdicts).any(|it| is(it.0) && it.1 > 0)
    };
    let settled_on = session
        .filter(|it| it.outcome.later.is_empty() && setup.files.len() == 1)
        .and_then(|it| it.outcome.line);
    let is_before = |it: &Diagnostic| settled_on.is_none_or(|line| it.line() <= Some(line));
    reading.warnings.retain(is_before);
    if session.map_or(occurred(|it| it != Verdict::Pass), |it| it.outcome.line.is_some()) {
        reading.warnings.extend(reading.doubts.drain(..).filter(is_before));
        let is_at_start = session.is_some_and(|it| it.outcome.steps == 1) && !setup.options.midway;
        reading.warnings.extend(reading.doubt_on_start.take().filter(|_| is_at_start));
    }
    let half_second = Number::of_duration(std::time::Duration::from_millis(500), setup.unit);
    if reading.is_coarse && setup.timing.tolerance < half_second && occurred(Verdict::is_fail) {
        let cause =
            "the timestamps are whole seconds: if they were rounded, give --tolerance 500ms";
        reading.warnings.push(Diagnostic::new(cause).in_file(&setup.files[0]));
    }
}

fn summarise<G>(
    mut reading: ReadingTally,
    totals: Totals<G>,
    setup: &ReplaySetup<'_>,
) -> Summary<G> {
    // A line is one event, as a packet is not.
    let after_verdict =
        if reading.noun == "line" { reading.judged.saturating_sub(totals.events) } else { 0 };
    reading.judged -= after_verdict;
    let covers = setup.specification.automaton.covers.iter().filter(|_| setup.lifetime.is_some());
    let (covered, uncovered) = covers.cloned().partition(|name| totals.covered.contains(name));
    Summary {
        reading,
        after_verdict,
        files: setup.files.to_vec(),
        verdicts: Verdict::ALL.into_iter().zip(totals.verdicts).filter(|it| it.1 > 0).collect(),
        covered,
        uncovered,
        tolerance: setup.timing.tolerance.clone(),
        unit: setup.unit,
        gauge: totals.gauge,
    }
}
