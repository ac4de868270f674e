//! Judges a log as one session, on this thread, while another reads it.

use std::mem::take;
use std::thread;

use super::queue::{self, Receiver};
use super::results::{Gauge, JudgedSession, ReplayNews};
use super::router::{Routed, Router};
use super::session::OpenSession;
use super::threads::{join, spawn};
use super::worker::{ReplaySetup, Totals, Worker};
use crate::executor::outcome::Outcome;
use crate::logic::Number;
use crate::logs::{Record, RecordContent, Source};
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::{Event, EventKind};

/// Gives the session, unless the log has no event. While a log is followed and the replay keeps
/// going, each finding goes to `report` instead.
pub(super) fn judge<G: Gauge>(
    setup: &ReplaySetup<'_>,
    source: Box<dyn Source + '_>,
    report: &mut dyn FnMut(Vec<ReplayNews>),
) -> Result<(Routed, Totals<G>, Option<JudgedSession>), Diagnostic> {
    let (sender, receiver) = queue::queue();
    let mut router = Router::new(source, vec![sender], None);
    let judge_all = || {
        let judged = Solver::shared(|solver| {
            let mut whole =
                Whole { worker: Worker::new(setup, solver), session: None, may_be_marked: true };
            whole.judge(receiver, report);
            (whole.worker.totals, whole.worker.found)
        });
        setup.options.stop.cancel();
        judged
    };
    // A short file is read here, since starting a thread would cost more than judging it.
    let may_wait = setup.options.is_endless || setup.options.follows;
    let (mut routed, (totals, found)) = if !may_wait && router.read_some() {
        (router.finish(), judge_all())
    } else {
        thread::scope(|scope| {
            let reader = spawn(scope, "read", || router.finish())?;
            let judged = judge_all();
            Ok::<_, Diagnostic>((join(reader), judged))
        })?
    };
    let mut session = None;
    for found in found {
        match found {
            ReplayNews::Error(error) => return Err(error),
            ReplayNews::Session(found) => session = Some(*found),
        }
    }
    // What follows a verdict is not judged. But a trace that cannot be read does not pass, and in
    // one whose times contradict each other the verdict is on a trace that never happened.
    let stands = session.as_ref().is_some_and(|it| it.outcome.verdict != Verdict::Pass);
    match routed.error.take().filter(|_| !stands || routed.reading.is_inconsistent) {
        Some(error) => Err(error),
        None => Ok((routed, totals, session)),
    }
}

/// The whole log as one session, which its first record opens.
struct Whole<'a, G> {
    worker: Worker<'a, G>,
    session: Option<OpenSession<'a>>,
    /// Whether the next record of a recording may still be a mark on the verdict.
    may_be_marked: bool,
}

impl<G: Gauge> Whole<'_, G> {
    fn judge(&mut self, receiver: Receiver, report: &mut dyn FnMut(Vec<ReplayNews>)) {
        let (setup, mut batch) = (self.worker.setup, Vec::new());
        let ending = loop {
            let ending = receiver.receive(&mut batch);
            batch.drain(..).for_each(|record| self.take(record));
            let is_decided = self.session.as_ref().is_some_and(OpenSession::is_decided);
            let found = &mut self.worker.found;
            let has_passed = matches!(&found[..], [ReplayNews::Session(it)] if it.outcome.verdict == Verdict::Pass);
            // A pipe may never end, so it is read on only to see that a PASS stands.
            let has_stopped =
                is_decided && (setup.options.follows || (setup.options.is_endless && !has_passed));
            if has_stopped || found.iter().any(|it| matches!(it, ReplayNews::Error(_))) {
                return;
            } else if !is_decided && !found.is_empty() {
                report(take(found));
            }
            if self.worker.cancel.is_cancelled() {
                let what = RecordContent::Lost("the run was interrupted".into());
                return self.take(Record {
                    time: Number::ZERO,
                    session: None,
                    origin: Default::default(),
                    what,
                });
            } else if let Some(ending) = ending {
                break ending;
            }
        };
        match (self.session.take(), ending.last) {
            (Some(session), Some((time, origin))) if ending.is_whole => {
                session.close(None, (&time, origin), &mut self.worker);
            }
            (Some(mut session), Some((time, _))) => {
                session.catch_up(&None, &time, &mut self.worker)
            }
            _ => {}
        }
    }

    fn take(&mut self, record: Record) {
        let setup = self.worker.setup;
        let session = match &mut self.session {
            Some(session) => session,
            None if matches!(record.what, RecordContent::Clock | RecordContent::Gap) => return,
            None => {
                let (start, midway) = match record.what {
                    RecordContent::Begin { midway } => (&record.time, midway),
                    _ if setup.options.midway => (&record.time, true),
                    _ => (&Number::ZERO, false),
                };
                self.session.insert(OpenSession::new(
                    (start, record.origin),
                    midway,
                    &mut self.worker,
                ))
            }
        };
        if setup.is_recording
            && self.may_be_marked
            && let ([ReplayNews::Session(decided)], RecordContent::Event(event)) =
                (&mut self.worker.found[..], &record.what)
        {
            self.may_be_marked = heed_mark(&mut decided.outcome, event);
        }
        session.take(record, &mut self.worker);
    }
}

/// A recording marks an event that the live run could not decide, which Z3 might decide now. If the
/// run was interrupted over that event, a second mark says so. True if that may follow.
fn heed_mark(outcome: &mut Outcome, next: &Event) -> bool {
    match &next.kind {
        EventKind::Error { reason, undecided: true } => {
            (outcome.verdict, outcome.reason) = (Verdict::Error, reason.clone());
            return true;
        }
        EventKind::Interrupted if outcome.verdict == Verdict::Error => {
            outcome.verdict = Verdict::InconclusiveIncomplete;
        }
        _ => {}
    }
    false
}
