//! One session's judge at work: it takes events by their times, and gives findings.

use std::mem::take;
use std::sync::Arc;

use smallvec::SmallVec;

use super::history::History;
use super::results::{Gauge, Past};
use super::worker::Worker;
use crate::executor::outcome::Outcome;
use crate::judge::{Judge, Judgement};
use crate::logic::Number;
use crate::logs::RecordOrigin;
use crate::testcase::Verdict;
use crate::trace::{Event, EventKind};

/// How many findings after the first are listed.
const MAX_LATER: usize = 1000;
/// How many events with one timestamp may wait for their order to be found.
const MAX_HELD: usize = 256;
/// The judge knows a record's origin as one number: the line in this many low bits, and the file in
/// those above.
const LINE_BITS: u32 = usize::BITS * 3 / 4;
const TOO_MANY_ORDERS: &str =
    "too many events share a timestamp to try every order that they may have had";

/// An event at its time on the log's clock.
pub(super) struct Timed {
    pub(super) time: Number,
    pub(super) event: Event,
    pub(super) origin: RecordOrigin,
    /// Whether its own timestamp was earlier, so that it may belong before the events above it.
    pub(super) stepped_back: bool,
}

/// A verdict, where it fell, and the events that led to it.
pub(super) struct LocatedVerdict {
    pub(super) outcome: Outcome,
    pub(super) at: Option<RecordOrigin>,
    pub(super) history: Vec<Past>,
}

/// The judge of one session, with what turns a log's times into the judge's delays.
///
/// Give it events with [`SessionJudge::take`] until `is_over` is set, or end it with
/// [`SessionJudge::close`] or [`SessionJudge::give_up`]. Then its `findings` hold the session's
/// result. An event may be held back until the next one comes, so call [`SessionJudge::release`]
/// before reading the judge.
pub(super) struct SessionJudge<'a> {
    pub(super) judge: Judge<'a>,
    /// The judge's time zero, on the log's clock.
    start: Number,
    /// The time of what the judge last observed.
    judged_until: Number,
    /// The judge's line, and the time until which a silence after that is known to be allowed.
    safe_until: (Option<usize>, Number),
    /// Events with one timestamp, which the judge has not seen yet.
    held: SmallVec<[Timed; 1]>,
    history: History,
    /// A flaw in the log, such as lost lines, that turns any later FAIL into INCONCLUSIVE.
    pub(super) doubt: Option<Arc<str>>,
    is_midway: bool,
    /// The finding that has not been reported yet, if there is one. Where the replay keeps going,
    /// later findings are listed in its outcome. The first keeps the verdict: after it, nothing is
    /// a proof.
    pub(super) findings: Vec<LocatedVerdict>,
    /// How many findings there were beyond [`MAX_LATER`].
    unlisted: usize,
    pub(super) is_over: bool,
}

impl<'a> SessionJudge<'a> {
    /// `start` is the judge's time zero, on the log's clock.
    pub(super) fn new(judge: Judge<'a>, start: &Number, is_midway: bool) -> Box<Self> {
        Box::new(Self {
            judge,
            start: start.clone(),
            judged_until: start.clone(),
            safe_until: (None, start.clone()),
            held: SmallVec::new(),
            history: History::default(),
            doubt: None,
            is_midway,
            findings: Vec::new(),
            unlisted: 0,
            is_over: false,
        })
    }

    /// Whether it holds nothing of the past but its judge.
    pub(super) fn is_plain(&self) -> bool {
        self.held.is_empty() && self.findings.is_empty() && self.doubt.is_none() && !self.is_over
    }

    /// Takes the session's next event. It is judged at once, or held if the next may be tied with
    /// it.
    pub(super) fn take(&mut self, mut timed: Timed, worker: &mut Worker<'a, impl Gauge>) {
        let setup = worker.setup;
        if !setup.has_stalls && timed.event.stall > setup.timing.tolerance {
            self.doubt.get_or_insert_with(|| "an event has a `stall` above the tolerance".into());
        }
        if !setup.holds_events {
            return self.judge_event(&mut timed, worker);
        }
        let may_be_tied = timed.stepped_back || setup.files.len() > 1;
        if !(may_be_tied && self.held.last().is_some_and(|last| last.time == timed.time)) {
            self.release(worker);
        } else if self.held.len() >= MAX_HELD {
            self.doubt.get_or_insert_with(|| TOO_MANY_ORDERS.into());
            self.release(worker);
        }
        self.held.push(timed);
    }

    /// Judges the events that are held. Those of different files may have come in any order, as may
    /// one whose timestamp stepped back, so an order is sought that the model takes.
    pub(super) fn release(&mut self, worker: &mut Worker<'a, impl Gauge>) {
        if self.held.len() <= 1 {
            return self.held.pop().map_or((), |mut only| self.judge_event(&mut only, worker));
        }
        let mut held = take(&mut self.held);
        let queue = |at, it: &Timed| if it.stepped_back { usize::MAX - at } else { it.origin.file };
        let events: Vec<_> =
            held.iter().enumerate().map(|(at, it)| (queue(at, it), &it.event)).collect();
        let is_unordered = events.iter().any(|(queue, _)| *queue != events[0].0) && !self.is_over;
        worker.budget.begin_step();
        let mut orders =
            is_unordered.then(|| self.judge.orders(&self.delay_until(&held[0].time), &events));
        // With a tolerance the judge itself allows for the orders that were not tried.
        if orders.as_ref().is_some_and(|it| !it.is_complete)
            && worker.setup.timing.tolerance.is_zero()
        {
            self.doubt.get_or_insert_with(|| TOO_MANY_ORDERS.into());
        }
        let fitting = orders.as_mut().and_then(|it| it.fitting.take());
        for at in fitting.unwrap_or_else(|| (0..held.len()).collect()) {
            self.judge_event(&mut held[at], worker);
        }
        if let Some(orders) = orders.filter(|_| !self.is_over) {
            self.judge.allow_for(orders);
        }
    }

    fn delay_until(&self, time: &Number) -> Number {
        Some(time - &self.judged_until).filter(Number::is_positive).unwrap_or_default()
    }

    fn judge_event(&mut self, timed: &mut Timed, worker: &mut Worker<'a, impl Gauge>) {
        if !self.is_over {
            worker.count_event();
            self.observe((&timed.time, timed.origin), &mut timed.event, worker);
        }
    }

    fn observe(
        &mut self,
        at: (&Number, RecordOrigin),
        event: &mut Event,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if let Some(judgement) = self.step(at, event, worker) {
            self.conclude(judgement, true, worker);
        }
    }

    /// Gives `event` to the judge, with its delay worked out from `time`.
    fn step(
        &mut self,
        (time, origin): (&Number, RecordOrigin),
        event: &mut Event,
        worker: &mut Worker<'a, impl Gauge>,
    ) -> Option<Judgement> {
        let delay = self.delay_until(time);
        if !delay.is_zero() {
            event.delay = if event.delay.is_zero() { delay } else { delay + &event.delay };
            self.judged_until = time.clone();
        }
        if let length @ 1.. = worker.setup.options.history {
            self.history.push(
                (&self.judged_until - &self.start, origin),
                event,
                &self.judge,
                length,
            );
        }
        self.judge.line = Some(origin.file << LINE_BITS | origin.number);
        worker.begin_step(&self.judge, event);
        let mut judgement = self.judge.observe(event);
        if worker.budget.was_interrupted() || (judgement.is_none() && worker.cancel.is_cancelled())
        {
            judgement = self.judge.observe(&Event::new(Number::ZERO, EventKind::Interrupted));
        }
        match (&mut judgement, &event.kind) {
            // The mark also outweighs a FAIL that was only suspected so far.
            (Some(judgement), EventKind::Error { reason, undecided: true }) => {
                (judgement.verdict, judgement.reason) = (Verdict::Error, reason.clone());
            }
            (None, _) if self.is_midway => self.judge.forget_mistake(),
            _ => {}
        }
        judgement
    }

    /// Notes a judgement. If `may_go_on`, and the replay keeps going, the judge finds its state
    /// again.
    fn conclude(
        &mut self,
        judgement: Judgement,
        may_go_on: bool,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        let mut outcome = Outcome::from(judgement);
        let at = outcome
            .line
            .map(|it| RecordOrigin { file: it >> LINE_BITS, number: it & ((1 << LINE_BITS) - 1) });
        outcome.line = at.map(|it| it.number);
        if let Some(why) = self.doubt.as_ref().filter(|_| outcome.verdict.is_fail()) {
            outcome.reason =
                format!("{why}; otherwise it would be {}: {}", outcome.verdict, outcome.reason);
            outcome.verdict = Verdict::InconclusiveIncomplete;
        }
        let keeps_going = worker.setup.settings.keep_going && worker.setup.lifetime.is_some();
        self.is_over =
            !(may_go_on && keeps_going && at.is_some() && outcome.verdict != Verdict::Error);
        if !self.is_over {
            self.judge.start_over();
        }
        if let Some(first) = self.findings.first_mut() {
            let first = &mut first.outcome;
            (first.covered, first.uncovered) =
                (take(&mut outcome.covered), take(&mut outcome.uncovered));
            match at {
                Some(_) if first.later.len() < MAX_LATER => first.later.push(outcome),
                Some(_) => self.unlisted += 1,
                None => {}
            }
            let unlisted = Some(self.unlisted).filter(|it| self.is_over && *it > 0);
            first
                .warnings
                .extend(unlisted.map(|it| format!("{it} further findings are not listed")));
        } else {
            let is_shown = outcome.verdict != Verdict::Pass && !self.history.is_empty();
            if is_shown && worker.may_explain(outcome.verdict) {
                self.history.explain(at, &self.judge);
            }
            let history = if is_shown { self.history.take() } else { Vec::new() };
            self.findings.push(LocatedVerdict { outcome, at, history });
        }
    }

    /// Ends the session, which has been silent until `time`.
    pub(super) fn close(
        &mut self,
        (time, origin): (&Number, RecordOrigin),
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        self.release(worker);
        if self.is_over {
            return;
        }
        let (is_silent, had_suspect) =
            (*time > self.judged_until, self.judge.is_convicted_after(None));
        let silence = &mut Event::new(Number::ZERO, EventKind::Quiescence);
        let judgement = is_silent.then(|| self.step((time, origin), silence, worker)).flatten();
        let mut judgement = judgement.unwrap_or_else(|| self.judge.finish());
        // A line with that very timestamp may have been next, so a deadline there is not yet
        // missed.
        if judgement.verdict == Verdict::FailDuration
            && is_silent
            && !had_suspect
            && worker.setup.lifetime.is_some()
            && self.judge.may_stay_silent_for(&Number::ratio(-1, 1_000_000_000_000))
        {
            judgement = self.judge.finish();
        }
        // That silence is no event of the log.
        judgement.steps -= usize::from(is_silent && judgement.verdict == Verdict::Pass);
        self.conclude(judgement, false, worker);
    }

    /// Ends the session with no judgement of its own, unless it has had one.
    pub(super) fn give_up(
        &mut self,
        (verdict, reason): (Verdict, String),
        origin: Option<RecordOrigin>,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        self.release(worker);
        if !self.is_over {
            let mut judgement = self.judge.abandon(verdict, &reason);
            judgement.line = origin.map(|it| it.file << LINE_BITS | it.number);
            self.conclude(judgement, false, worker);
        }
    }

    /// Takes it that nothing has happened until `time`, and concludes if that settles anything.
    pub(super) fn wait_until(
        &mut self,
        (time, origin): (&Number, RecordOrigin),
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if self.held.last().is_some_and(|it| it.time < *time) {
            self.release(worker);
        }
        if self.is_over || !self.held.is_empty() || *time <= self.judged_until {
            return;
        }
        if self.safe_until.0 == self.judge.line && *time <= self.safe_until.1 {
            return;
        }
        worker.budget.begin_step();
        // Trying twice the silence means that a long wait costs only a few steps in all.
        let delay = self.delay_until(time);
        let longer = &delay * &Number::from(2);
        if self.judge.may_stay_silent_for(&longer) {
            self.safe_until = (self.judge.line, &self.judged_until + &longer);
        } else if !self.judge.may_stay_silent_for(&delay) {
            self.observe(
                (time, origin),
                &mut Event::new(Number::ZERO, EventKind::Quiescence),
                worker,
            );
            // A judge waits for an event that could excuse the silence, and none will come.
            self.settle_suspicion(None, worker);
        }
    }

    /// Concludes if an event is suspected, and nothing that comes from `time` on could excuse it.
    /// With no `time`, nothing more is to come.
    pub(super) fn settle_suspicion(
        &mut self,
        time: Option<&Number>,
        worker: &mut Worker<'a, impl Gauge>,
    ) {
        if !self.is_over
            && self.judge.is_convicted_after(time.map(|it| self.delay_until(it)).as_ref())
        {
            let judgement = self.judge.finish();
            self.conclude(judgement, true, worker);
        }
    }
}
