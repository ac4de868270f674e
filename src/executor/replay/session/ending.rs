//! How a session ends, or gives up its judge while it is idle.

use super::{OpenSession, Stage};
use crate::executor::replay::results::Gauge;
use crate::executor::replay::worker::Worker;
use crate::logic::Number;
use crate::logs::{Key, Record, RecordContent, RecordOrigin};
use crate::testcase::Verdict;
use crate::trace::EventKind;

impl<'a> OpenSession<'a> {
    /// Ends the session, which has been silent until `time`.
    pub(in crate::executor::replay) fn close(
        mut self,
        key: Option<Key>,
        (time, origin): (&Number, RecordOrigin),
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        // Nothing is due from a session that is asleep.
        let time = if self.is_awake() { time.clone() } else { self.time.clone() };
        self.take(Record { time, session: key, origin, what: RecordContent::End }, worker);
    }

    /// Ends the session at `time`, as the rest of the log cannot be had.
    pub(in crate::executor::replay) fn abandon(
        mut self,
        key: &Option<Key>,
        time: &Number,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if !self.tidy(key, time, worker) {
            let reason = "the log was not read to its end".to_owned();
            self.give_up((Verdict::InconclusiveIncomplete, reason), None, worker);
            self.report(key, worker);
        }
    }

    /// Ends the session if the model allows nothing more, and says whether it did.
    fn finish_if_ended(&mut self, key: &Option<Key>, worker: &mut Worker<'a, impl Gauge>) -> bool {
        let setup = worker.setup;
        let (Stage::Judging(session_judge), Some(lifetime)) = (&mut self.stage, &setup.lifetime)
        else {
            return false;
        };
        session_judge.release(worker);
        let has_ended = self.may_have_ended
            && !session_judge.is_over
            && session_judge.judge.has_ended(lifetime);
        if has_ended {
            session_judge.close((&self.time, self.last), worker);
        }
        self.report(key, worker);
        has_ended
    }

    /// Whether the session is over, and `record` belongs to a new one with the same key. An event
    /// so close to the last that it may have come before it does not, unless it is how sessions
    /// begin.
    pub(in crate::executor::replay) fn ends_before(
        &mut self,
        record: &Record,
        worker: &mut Worker<'a, impl Gauge>,
    ) -> bool {
        let setup = worker.setup;
        let (true, RecordContent::Event(event), Some(lifetime)) =
            (self.may_have_ended, &record.what, &setup.lifetime)
        else {
            return false;
        };
        let begins =
            matches!(event.kind, EventKind::Typed { port, .. } if lifetime.may_begin[port]);
        let is_apart = || !setup.holds_events || record.time > &self.time + &setup.reach;
        record.time >= self.time
            && (begins || is_apart())
            && self.finish_if_ended(&record.session, worker)
    }

    /// Frees what it can, given that no event before `time` is still to come. True if the session
    /// is over, and can be forgotten.
    pub(in crate::executor::replay) fn tidy(
        &mut self,
        key: &Option<Key>,
        time: &Number,
        worker: &mut Worker<'a, impl Gauge>,
    ) -> bool {
        if self.finish_if_ended(key, worker) {
            return true;
        }
        self.catch_up(key, time, worker);
        if let Stage::Judging(session_judge) = &self.stage
            && !worker.setup.has_stalls
        {
            let may_sleep = session_judge.is_plain() && worker.setup.lifetime.is_some();
            if let Some(idle) = may_sleep.then(|| session_judge.judge.idle()).flatten() {
                self.stage = Stage::Asleep(Box::new((session_judge.judge.progress(), Some(idle))));
            }
        }
        false
    }

    /// Gives any verdict that the events so far have settled, as none before `time` is still to
    /// come.
    pub(in crate::executor::replay) fn catch_up(
        &mut self,
        key: &Option<Key>,
        time: &Number,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if let Stage::Judging(session_judge) = &mut self.stage {
            session_judge.release(worker);
            if !worker.setup.has_stalls {
                session_judge.settle_suspicion(Some(time), worker);
            }
            self.report(key, worker);
        }
    }
}
