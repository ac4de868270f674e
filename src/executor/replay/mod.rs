//! Judges a recorded trace.

mod results;

use std::io::Read;
use std::mem::take;
use std::path::Path;
use std::sync::atomic::Ordering;

pub(crate) use results::{Gauge, Past, Session, Summary};

use super::{Outcome, Settings, Specification};
use crate::judge::{Arithmetic, Judge, Policy, Timing};
use crate::logic::Number;
use crate::solver::{Budget, Solver};
use crate::testcase::Verdict;
use crate::text::{Diagnostic, open_file};
use crate::trace::{Event, Kind, TraceReader};

/// How many findings after the first are listed.
const MAX_LATER: usize = 1000;

/// Judges the trace in a file. A recording brings its own settings, which `settings` override.
pub fn replay(
    specification: &Specification,
    trace: impl AsRef<Path>,
    settings: &Settings,
) -> Result<Outcome, Diagnostic> {
    let path = trace.as_ref();
    replay_from(specification, open_file(path)?, path, settings)
}

/// `name` stands for the input in messages.
pub(crate) fn replay_from(
    specification: &Specification,
    input: Box<dyn Read>,
    name: &Path,
    settings: &Settings,
) -> Result<Outcome, Diagnostic> {
    let judged = TraceReader::new(
        input,
        settings.unit.map(|_| settings.unit()),
        &specification.automaton.ports,
    )
    .map(|reader| reader.with_times(settings.times))
    .and_then(|mut reader| {
        let mut outcome =
            Solver::shared(|solver| judge(specification, &mut reader, settings, solver))?;
        if let Some(line) = outcome.line {
            // A pipe may never end.
            if name.is_file() {
                reader.check_order()?;
            }
            reader.question_verdict(outcome.steps, line);
        }
        outcome
            .warnings
            .extend(reader.warnings.into_iter().map(|warning| warning.in_file(name).to_string()));
        Ok(outcome)
    });
    judged.map_err(|error| error.in_file(name))
}

fn judge(
    specification: &Specification,
    reader: &mut TraceReader,
    settings: &Settings,
    solver: &Solver,
) -> Result<Outcome, Diagnostic> {
    let header = reader.header.clone().unwrap_or_default();
    let automaton = &specification.with_uncontrollable(&header.uncontrollable)?.automaton;
    let policy = Policy { strict: header.strict || settings.strict, ..Policy::of(&header) };
    let time_out = settings.time_out.clone().or(header.time_out).filter(Number::is_positive);
    if time_out.is_none() && !specification.is_model() {
        return Err(Diagnostic::new(
            "the trace has no header that gives TM, so give the time-out with --tm",
        ));
    }
    let timing = Timing {
        time_out: time_out.filter(|_| !specification.is_model()),
        tolerance: settings
            .tolerance
            .as_ref()
            .map_or(header.tolerance, |it| it.in_units(reader.unit())),
    };

    let mut judge = Judge::new(automaton, solver, (timing, policy), Arithmetic::Own, &header.stall);
    let mut outcome = Outcome { seed: header.seed, ..next_finding(&mut judge, reader, settings)? };
    if settings.keep_going && specification.is_model() {
        keep_going(&mut outcome, &mut judge, reader, settings)?;
    }

    if reader.header.is_some() {
        heed_closing_marks(&mut outcome, reader);
    }
    // What follows the verdict is not judged, but a trace that cannot be read does not pass.
    while outcome.verdict == Verdict::Pass && reader.next_event()?.is_some() {}
    Ok(outcome)
}

/// A recording marks an event that the live run could not decide, which Z3 might decide now. If
/// the run was interrupted over that event, a second mark says so.
fn heed_closing_marks(outcome: &mut Outcome, reader: &mut TraceReader) {
    let mut next = || reader.next_event().ok().flatten().map(|event| event.kind);
    let mut mark = next();
    if let Some(Kind::Error { reason, undecided: true }) = mark {
        (outcome.verdict, outcome.reason) = (Verdict::Error, reason);
        mark = next();
    }
    if outcome.verdict == Verdict::Error && matches!(mark, Some(Kind::Interrupted)) {
        outcome.verdict = Verdict::InconclusiveIncomplete;
    }
}

/// Reads on to a verdict, or to the end. Each event is a step, with a budget of its own.
fn next_finding(
    judge: &mut Judge<'_>,
    reader: &mut TraceReader,
    settings: &Settings,
) -> Result<Outcome, Diagnostic> {
    let budget = Budget::open(&settings.cancel, None);
    let judgement = loop {
        let Some(event) = reader.next_event()? else { break judge.finish() };
        judge.line = Some(reader.line());
        budget.begin_step();
        let mut judgement = judge.observe(&event);
        settings.events_judged.fetch_add(1, Ordering::Relaxed);
        if budget.was_interrupted() || (judgement.is_none() && settings.cancel.is_cancelled()) {
            judgement = judge.observe(&Event::new(Number::ZERO, Kind::Interrupted));
        }
        if let Some(mut judgement) = judgement {
            if let Kind::Error { reason, undecided: true } = event.kind {
                // The mark also outweighs a FAIL that was only suspected so far.
                (judgement.verdict, judgement.reason) = (Verdict::Error, reason);
            }
            break judgement;
        }
    };
    Ok(judgement.into())
}

/// Adds the later findings to the first, which keeps the verdict: after it, nothing is a proof.
fn keep_going(
    first: &mut Outcome,
    judge: &mut Judge<'_>,
    reader: &mut TraceReader,
    settings: &Settings,
) -> Result<(), Diagnostic> {
    let mut goes_on = first.line.is_some() && first.verdict != Verdict::Error;
    let mut unlisted = 0usize;
    while goes_on {
        judge.start_over();
        let mut found = next_finding(judge, reader, settings)?;
        (first.covered, first.uncovered) = (take(&mut found.covered), take(&mut found.uncovered));
        goes_on = found.line.is_some() && found.verdict != Verdict::Error;
        match found.line {
            Some(_) if first.later.len() < MAX_LATER => first.later.push(found),
            Some(_) => unlisted += 1,
            None => {}
        }
    }
    first
        .warnings
        .extend((unlisted > 0).then(|| format!("{unlisted} further findings are not listed")));
    Ok(())
}
