//! One session of a log, from its first record until it is reported and forgotten.

mod ending;

use std::mem::{replace, take};

use super::results::{Gauge, JudgedSession, ReplayNews};
use super::session_judge::{LocatedVerdict, SessionJudge, Timed};
use super::worker::Worker;
use crate::judge::{Checkpoint, Idle};
use crate::logic::Number;
use crate::logs::{Key, Record, RecordContent, RecordOrigin};
use crate::model::PortId;
use crate::testcase::Verdict;
use crate::text::Diagnostic;
use crate::trace::{Event, EventKind, TimeError};

const NOT_MIDWAY: &str =
    "the session began before the log, and only a smaller model can be judged from midway";
const GAP: &str = "lines may have been lost when the log was truncated";

/// A session that has begun and has not been forgotten.
///
/// Give it each of its records with [`OpenSession::take`], which reports the verdict through the
/// worker as soon as there is one. [`OpenSession::tidy`] may put it to sleep between records. It
/// ends with [`OpenSession::close`], or with [`OpenSession::abandon`] if the log was cut short.
pub(super) struct OpenSession<'a> {
    /// Where its first record is.
    pub(super) first: RecordOrigin,
    /// Where its latest event is.
    last: RecordOrigin,
    /// The latest time that it has had, on the log's clock. This never goes back.
    time: Number,
    stage: Stage<'a>,
    has_events: bool,
    /// Whether its latest event is on a port that may end a session.
    may_have_ended: bool,
    /// Whether its source has said when it began, and so will say when it ends.
    is_delimited: bool,
    /// Whether a finding has been reported although the session goes on.
    has_reported: bool,
}

enum Stage<'a> {
    Judging(Box<SessionJudge<'a>>),
    /// It has no judge for now, to save memory. It is idle in the given state. With no state, lines
    /// were lost, and it may be in any.
    Asleep(Box<(Checkpoint, Option<Idle>)>),
    /// It has its verdict, and is remembered so that its later events start no new session.
    Decided {
        has_passed: bool,
    },
}

impl<'a> OpenSession<'a> {
    /// A session whose time starts at `start`, in any state if `midway`.
    pub(super) fn new(
        (start, first): (&Number, RecordOrigin),
        midway: bool,
        worker: &mut Worker<'a, impl Gauge>,
    ) -> Self {
        Self {
            first,
            last: first,
            time: start.clone(),
            stage: Stage::Judging(new_session_judge(start, midway, worker)),
            has_events: false,
            may_have_ended: false,
            is_delimited: false,
            has_reported: false,
        }
    }

    /// The session's judge, which is made anew if it was asleep, or `None` if it is decided. A
    /// session that has lost track starts again in any state at `time`.
    fn session_judge(
        &mut self,
        time: &Number,
        worker: &mut Worker<'a, impl Gauge>,
    ) -> Option<&mut SessionJudge<'a>> {
        if matches!(self.stage, Stage::Asleep(_))
            && let Stage::Asleep(asleep) =
                replace(&mut self.stage, Stage::Decided { has_passed: false })
        {
            let (progress, idle) = *asleep;
            let start = if idle.is_some() { &self.time } else { time.max(&self.time) };
            let mut session_judge = new_session_judge(start, idle.is_none(), worker);
            idle.into_iter().for_each(|idle| session_judge.judge.start_in(idle));
            session_judge.judge.count_from(&progress);
            self.stage = Stage::Judging(session_judge);
        }
        if let Stage::Judging(session_judge) = &mut self.stage { Some(session_judge) } else { None }
    }

    pub(super) fn is_awake(&self) -> bool {
        matches!(self.stage, Stage::Judging(_))
    }

    pub(super) fn is_decided(&self) -> bool {
        matches!(self.stage, Stage::Decided { .. })
    }

    /// The time and the origin of its latest event, which tell whether it has had another since.
    pub(super) fn latest(&self) -> (&Number, RecordOrigin) {
        (&self.time, self.last)
    }

    /// Takes the session's next record, and reports any verdict that this settles.
    pub(super) fn take(&mut self, record: Record, worker: &mut Worker<'a, impl Gauge>) {
        let Record { time, session: key, origin, what } = record;
        match what {
            RecordContent::Event(event) => self.take_event((time, origin), event, worker),
            RecordContent::Tick => {}
            RecordContent::Begin { .. } => self.is_delimited = true,
            RecordContent::Clock => {
                if let Stage::Judging(session_judge) = &mut self.stage {
                    session_judge.wait_until((&time, origin), worker);
                }
            }
            RecordContent::Gap => self.lose_track(worker),
            RecordContent::Doubt(why) => {
                if let Some(session_judge) = self.session_judge(&time, worker) {
                    session_judge.release(worker);
                    session_judge.settle_suspicion(Some(&time), worker);
                    session_judge.doubt.get_or_insert(why);
                }
            }
            RecordContent::Unwatched { ports, why } => {
                if let Some(session_judge) = self.session_judge(&time, worker) {
                    session_judge.release(worker);
                    if session_judge.doubt.is_none() && session_judge.judge.may_give(&ports) {
                        session_judge.doubt = Some(why);
                    }
                }
            }
            RecordContent::Lost(why) => {
                // What is lost came at `time` or later, so it cannot excuse a much earlier event.
                if let Some(session_judge) = self.session_judge(&time, worker) {
                    session_judge.release(worker);
                    session_judge.settle_suspicion(Some(&time), worker);
                }
                self.give_up((Verdict::InconclusiveIncomplete, why), Some(origin), worker)
            }
            RecordContent::Unreadable(error) => self.refuse(error, (&time, origin), worker),
            RecordContent::End => {
                if let Some(session_judge) = self.session_judge(&time, worker) {
                    session_judge.close((&time, origin), worker);
                }
            }
        }
        self.report(&key, worker);
    }

    fn take_event(
        &mut self,
        (mut time, origin): (Number, RecordOrigin),
        mut event: Event,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        let stepped_back = time < self.time;
        if stepped_back {
            let step = &self.time - &time;
            if step > worker.setup.timing.tolerance {
                return self.refuse_order(step, origin, worker);
            }
            // It stays in its place, at the time before it, and may have been that much earlier.
            (time, event.stall) = (self.time.clone(), &event.stall + &step);
        }
        let may_end =
            |port: &PortId| worker.setup.lifetime.as_ref().is_some_and(|it| it.may_end[*port]);
        self.may_have_ended = !self.is_delimited
            && !matches!(&event.kind, EventKind::Typed { port, .. } if !may_end(port));
        if let Some(session_judge) = self.session_judge(&time, worker) {
            session_judge.take(Timed { time: time.clone(), event, origin, stepped_back }, worker);
        }
        (self.time, self.last, self.has_events) = (time, origin, true);
    }

    /// A log whose time runs backwards proves nothing, so that is an error even after a verdict.
    fn refuse_order(
        &mut self,
        step: Number,
        origin: RecordOrigin,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        let error = Diagnostic::new(TimeError::Backwards(step)).on_line(origin.number);
        let error = error.note("a step back is allowed up to the --tolerance; if the log holds several sessions, give --by");
        let error = worker
            .setup
            .files
            .get(origin.file)
            .into_iter()
            .fold(error, |it, file| it.in_file(file));
        let reason = "its time runs backwards, by more than the tolerance".to_owned();
        worker.found.push(ReplayNews::Error(error));
        self.give_up((Verdict::Error, reason), Some(origin), worker);
    }

    /// An event that cannot be read takes back a PASS, and no other verdict.
    fn refuse(
        &mut self,
        error: Diagnostic,
        (time, origin): (&Number, RecordOrigin),
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        let matters = match self.session_judge(time, worker) {
            Some(session_judge) => {
                session_judge.release(worker);
                session_judge.settle_suspicion(Some(time), worker);
                session_judge.findings.first().is_none_or(|it| it.outcome.verdict == Verdict::Pass)
            }
            None => matches!(self.stage, Stage::Decided { has_passed: true }),
        };
        self.give_up((Verdict::Error, error.cause().to_owned()), Some(origin), worker);
        worker.found.extend(matters.then_some(ReplayNews::Error(error)));
    }

    fn give_up(
        &mut self,
        ending: (Verdict, String),
        origin: Option<RecordOrigin>,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if let Some(session_judge) = self.session_judge(&self.time.clone(), worker) {
            session_judge.give_up(ending, origin, worker);
        }
    }

    /// After a gap in the log, goes on from any state at the next event. Where that cannot be done,
    /// the session keeps its judge but can no longer fail.
    fn lose_track(&mut self, worker: &mut Worker<'a, impl Gauge>) {
        let can_go_on = worker.setup.lifetime.as_ref().is_some_and(|it| it.can_start_midway());
        let Some(session_judge) = self.session_judge(&self.time.clone(), worker) else { return };
        session_judge.release(worker);
        if can_go_on && session_judge.is_plain() && session_judge.judge.is_clear() {
            self.stage = Stage::Asleep(Box::new((session_judge.judge.progress(), None)));
        } else {
            session_judge.doubt.get_or_insert_with(|| GAP.into());
        }
    }

    /// Reports the session if it has its verdict. While a log is followed, each finding is reported
    /// as it is made.
    #[inline]
    fn report(&mut self, key: &Option<Key>, worker: &mut Worker<'a, impl Gauge>) {
        let Stage::Judging(session_judge) = &mut self.stage else { return };
        if session_judge.findings.is_empty()
            || !(session_judge.is_over || worker.setup.options.follows)
        {
            return;
        }
        let (findings, is_over) = (take(&mut session_judge.findings), session_judge.is_over);
        for LocatedVerdict { mut outcome, at, history } in findings {
            let has_passed = outcome.verdict == Verdict::Pass;
            if is_over {
                self.stage = Stage::Decided { has_passed };
            }
            // A session with no event has shown nothing, and one that has been faulted cannot pass.
            if !(has_passed && (self.has_reported || !self.has_events)) {
                outcome.seed = worker.setup.seed;
                let Self { first, last, .. } = *self;
                worker.report(JudgedSession {
                    key: key.clone(),
                    outcome,
                    first,
                    last,
                    at,
                    history,
                });
                self.has_reported = true;
            }
        }
    }
}

/// The judge of a session that starts at `start`. If that is `midway` and the specification cannot
/// start in any state, the session is inconclusive at once.
fn new_session_judge<'a>(
    start: &Number,
    midway: bool,
    worker: &mut Worker<'a, impl Gauge>,
) -> Box<SessionJudge<'a>> {
    match midway.then(|| worker.judge_midway()) {
        None => SessionJudge::new(worker.judge(), start, false),
        Some(Some(judge)) => SessionJudge::new(judge, start, true),
        Some(None) => {
            let mut session_judge = SessionJudge::new(worker.judge(), start, false);
            session_judge.give_up(
                (Verdict::InconclusiveIncomplete, NOT_MIDWAY.to_owned()),
                None,
                worker,
            );
            session_judge
        }
    }
}
