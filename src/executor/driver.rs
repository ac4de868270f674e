//! The one loop of every live run. All that the judge learns is recorded first, so the recording
//! replays to the same verdict.

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tracing::{debug, info};

use super::settings::Settings;
use super::wire::{Heard, Wire};
use crate::judge::{CoverageFigure, Decision, Judge, Judgement, Strategy};
use crate::logic::Number;
use crate::solver::Budget;
use crate::testcase::Verdict;
use crate::text::printable;
use crate::trace::{Event, EventKind, Recorder};

/// The reason given when a walk's duration ends with Z3 still at work.
const HELD_UP: &str = "the walk's duration ended while Z3 was still working on a guard that is \
    too hard for it, as one with a product of variables can be";

/// The reason given when a walk would end, or restart, with bytes that it has not judged.
const UNREAD_OUTPUT: &str = "some output was never read as a message";

/// How long a run goes on listening for an output that is overdue, so that the verdict can say how
/// late it was.
const OVERTIME: Duration = Duration::from_secs(2);
/// How often a waiting run checks whether an output is overdue.
const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Asks the strategy for a decision, carries it out on the wire, and has the judge judge what came
/// of it.
///
/// Call [`Driver::drive`] once for each system. If that asks for a restart, start a fresh system,
/// call [`Driver::restarted`], and drive again. [`Driver::end_with`] ends a run whose system could
/// not be started.
///
/// A decision and the judgement of the next event share one step of the [`Budget`].
pub(super) struct Driver<'a> {
    judge: Judge<'a>,
    strategy: &'a mut dyn Strategy,
    recorder: &'a mut Option<Recorder>,
    pub(super) settings: &'a Settings,
    /// The real time that a walk may take. The strategy stops then, unless Z3 holds it up.
    duration: Option<Duration>,
    budget: Budget,
}

/// Why the driver is done with a system.
pub(super) enum DriverExit {
    Judged(Box<Judgement>),
    /// The run goes on with a fresh system. Call [`Driver::restarted`] once that has started.
    Restart,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        judge: Judge<'a>,
        strategy: &'a mut dyn Strategy,
        recorder: &'a mut Option<Recorder>,
        settings: &'a Settings,
        duration: Option<Duration>,
    ) -> Self {
        let deadline = duration.and_then(|it| Instant::now().checked_add(it));
        let budget = Budget::open(&settings.cancel, deadline);
        Self { judge, strategy, recorder, settings, duration, budget }
    }

    /// Tests the system on `wire` until there is a judgement, or the strategy asks for a restart.
    pub(super) async fn drive(&mut self, wire: &mut impl Wire) -> DriverExit {
        let cancel = &self.settings.cancel;
        self.budget.begin_step();
        loop {
            let acted = tokio::select! {
                biased;
                () = cancel.cancelled() => Continue(vec![self.interruption()]),
                acted = self.act(wire) => acted,
            };
            let heard = match acted {
                Continue(heard) => heard,
                Break(Decision::Stop | Decision::Restart)
                    if wire.has_stalled_in_a_message().await =>
                {
                    return self.ending(Decision::GiveUp(UNREAD_OUTPUT.to_owned()));
                }
                Break(last) => return self.ending(last),
            };
            for heard in heard {
                // A system may leave once the model says that its work is done.
                if heard.is_close && self.judge.may_be_done_at(&heard.latest) {
                    let last = self.strategy.system_is_done(&self.judge);
                    return self.ending(last);
                }
                if let Some(mut judgement) = self.judge(heard) {
                    if self.budget.was_interrupted() && !cancel.is_cancelled() {
                        judgement.reason = HELD_UP.to_owned();
                    }
                    return DriverExit::Judged(Box::new(judgement));
                }
                self.budget.begin_step();
                if cancel.is_cancelled() {
                    break;
                }
            }
        }
    }

    /// The exit for the strategy's `last` decision on this system.
    fn ending(&mut self, last: Decision) -> DriverExit {
        match last {
            Decision::Restart => DriverExit::Restart,
            Decision::GiveUp(reason) => {
                DriverExit::Judged(Box::new(self.end_with(EventKind::GaveUp { reason })))
            }
            _ => DriverExit::Judged(Box::new(self.judge.finish())),
        }
    }

    /// Records a mark that ends the run, such as an error, and gives the judgement.
    pub(super) fn end_with(&mut self, mark: EventKind) -> Judgement {
        let judgement = self.judge(Heard::at(self.judge.now().clone(), mark));
        judgement.unwrap_or_else(|| self.judge.finish())
    }

    /// Records a restart. The fresh system may have started `stall` before its time zero.
    pub(super) fn restarted(&mut self, stall: Number) -> Option<Judgement> {
        let restart = Event { stall, ..Event::new(Number::ZERO, EventKind::Restart) };
        info!("{restart}");
        let failure = self.record(&restart).err();
        self.judge.observe(failure.as_deref().unwrap_or(&restart))
    }

    /// How much the run has covered by each criterion, if its strategy keeps count.
    pub(super) fn figures(&mut self) -> Vec<CoverageFigure> {
        self.strategy.figures(&self.judge)
    }

    fn interruption(&self) -> Heard {
        Heard::at(self.judge.now().clone(), EventKind::Interrupted)
    }

    /// Carries out the strategy's next decision, and gives the events that came of it. Breaks with
    /// the decision instead if it ends this system's part.
    async fn act(&mut self, wire: &mut impl Wire) -> ControlFlow<Decision, Vec<Heard>> {
        // An event has failed. Send nothing, and listen only for one that may have overtaken it.
        if let Some(until) = self.judge.suspects_until() {
            let heard = if wire.may_reorder() { wire.listen(&until).await } else { Vec::new() };
            return if heard.is_empty() { Break(Decision::Stop) } else { Continue(heard) };
        }
        // The first choice ignores the real clock, so that it depends on the seed alone.
        let mut not_before = self.judge.now().clone();
        let began = Instant::now();
        loop {
            let mut next = self.strategy.next(&self.judge, &not_before);
            if self.budget.was_interrupted() {
                // A walk whose duration ends in the middle of a choice ends as usual, unless that
                // one choice took most of the duration: such a walk has tested too little to pass.
                let is_usual_end = self.duration.is_some_and(|it| began.elapsed() < it / 2);
                if self.settings.cancel.is_cancelled() || !is_usual_end {
                    return Continue(vec![self.interruption()]);
                }
                self.budget.begin_step();
                next = Ok(Decision::Wait(wire.now()));
            }
            debug!("next: {next:?}");
            let (until, otherwise) = match next {
                Ok(Decision::Send(stimulus)) => {
                    let heard = wire.send(&stimulus).await;
                    if !heard.is_empty() {
                        return Continue(heard);
                    }
                    // The tester woke too late for that stimulus, so it chooses another.
                    not_before = wire.now();
                    tokio::task::yield_now().await;
                    continue;
                }
                Ok(last @ (Decision::Stop | Decision::GiveUp(_) | Decision::Restart)) => {
                    return Break(last);
                }
                Ok(Decision::Wait(until)) => return Continue(self.wait(wire, until).await),
                Ok(Decision::Stuck) => (not_before, EventKind::NoStimulus),
                Err(undecided) => (
                    not_before,
                    EventKind::Error {
                        reason: format!("{undecided} in choosing a stimulus"),
                        undecided: false,
                    },
                ),
            };
            let heard = wire.listen(&until).await;
            return Continue(if heard.is_empty() {
                vec![Heard::at(until, otherwise)]
            } else {
                heard
            });
        }
    }

    /// Listens until the first events, or else gives the silence up to `until`. It gives a shorter
    /// silence if a test case can only fail, and that has been so for [`OVERTIME`].
    async fn wait(&mut self, wire: &mut impl Wire, until: Number) -> Vec<Heard> {
        let in_units = |duration| Number::of_duration(duration, self.settings.unit());
        let (overtime, pause) = (in_units(OVERTIME), in_units(LOOK_EVERY));
        // Whole milliseconds or finer keep the recording's delays plain decimals.
        let grain = in_units(Duration::from_millis(1)).power_of_ten_below();
        let mut end =
            if self.settings.virtual_time { &until + &grain } else { self.judge.now() + &overtime };
        loop {
            end = (end + &pause).round_to(&grain).min(until.clone());
            let heard = wire.listen(&end).await;
            if !heard.is_empty() {
                return heard;
            }
            if end == until
                || (self.judge.is_overdue_at(&(&end - &overtime)) && self.judge.is_overdue_at(&end))
            {
                return vec![Heard::at(end, EventKind::Quiescence)];
            }
        }
    }

    /// Turns what was heard into an event, records it, and gives it to the judge.
    fn judge(&mut self, heard: Heard) -> Option<Judgement> {
        // Timestamps never run backwards. An event held behind another keeps its own time as a
        // stall.
        let stamp = heard.latest.max(self.judge.now().clone());
        let event = Event {
            delay: &stamp - self.judge.now(),
            stall: if heard.link.is_some() { stamp - &heard.earliest } else { Number::ZERO },
            link: heard.link,
            relayed: heard.relayed,
            kind: heard.kind,
        };
        info!("{}", printable(&event.to_string()));
        if let Err(failure) = self.record(&event) {
            return self.judge.observe(&failure);
        }
        let judgement = self.judge.observe(&event);
        self.settings.events_judged.fetch_add(1, Ordering::Relaxed);
        if self.budget.was_interrupted() && !matches!(event.kind, EventKind::Interrupted) {
            return self.leave_undecided();
        }
        let judgement = judgement?;
        if judgement.verdict == Verdict::Error && !matches!(event.kind, EventKind::Error { .. }) {
            self.mark_undecided(&judgement.reason);
        }
        Some(judgement)
    }

    /// Z3 might decide in a replay what it could not in time here, so the recording says so.
    fn mark_undecided(&mut self, reason: &str) {
        let mark = EventKind::Error { reason: reason.to_owned(), undecided: true };
        self.record(&Event::new(Number::ZERO, mark)).ok();
    }

    /// Ends a run whose last event Z3 was still judging when it was interrupted.
    fn leave_undecided(&mut self) -> Option<Judgement> {
        self.mark_undecided("Z3 was interrupted while it judged the last event");
        let interruption = Event::new(Number::ZERO, EventKind::Interrupted);
        self.record(&interruption).ok();
        self.judge.observe(&interruption)
    }

    /// Appends `event` to the recording. If that fails, gives the error event to judge in its
    /// place.
    fn record(&mut self, event: &Event) -> Result<(), Box<Event>> {
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.record(event)).map_err(|error| {
            let reason = format!("the trace cannot be written: {error}");
            Box::new(Event::new(Number::ZERO, EventKind::Error { reason, undecided: false }))
        })
    }
}
