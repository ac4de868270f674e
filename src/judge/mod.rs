//! The judge: events go in; verdicts and stimuli come out.
//!
//! It has no clock and does no I/O, so a live run and the replay of its recording are one
//! computation. FAIL is given only if no unknown value, no hidden move, no true timing within the
//! tolerance and no order in which close events may have crossed lets the trace conform.
//!
//! The judge keeps the set of states that the system may be in. Each event takes every state along
//! every edge that fits, and the trace stops conforming when no state is left.
//!
//! The files, in the order in which they work:
//!
//! 1. `test_case` or `network` makes an `automaton`: each `place`, with edges over the judge's
//!    `variables`.
//! 2. `occurrence` reads an event by the types of the ports, and bounds its true time.
//! 3. The automaton's rules take each `state` through a `step`, and give a `step_result`. In a
//!    replay, `packed` does the common case faster.
//! 4. Beside the step, `lineage` and `doubt` track whether the system may rightly have left the
//!    model, `crossing` follows the other orders of close events, and `stalls` checks that a stall
//!    of the tester hides nothing. `margins` measures, and `target_watch` counts a walk's targets
//!    in each state's `target_progress`.
//! 5. An event that fails waits in `pending_verdict` until no other order can excuse it.
//! 6. `conclusion` words the `judgement`, with `expectation` and `diagnosis`.
//!
//! `choose` has the strategies, which read the judge's states to pick stimuli. `overdue`, `restart`
//! and `session` add to [`Judge`] what a test case's live run, a walk and a log need. `lint` and
//! `retrace` use an automaton with no judge.

mod automaton;
mod choose;
mod conclusion;
mod crossing;
mod diagnosis;
mod doubt;
mod expectation;
mod judgement;
mod lineage;
mod lint;
mod margins;
mod network;
mod occurrence;
mod overdue;
mod packed;
mod pending_verdict;
mod place;
mod restart;
mod retrace;
mod session;
mod stalls;
mod state;
mod step;
mod step_result;
mod target_progress;
mod target_watch;
mod test_case;
#[cfg(test)]
mod tests;
mod variables;

use std::rc::Rc;

pub(crate) use automaton::{Arithmetic, Automaton, Timing};
pub use choose::CoverageFigure;
pub(crate) use choose::{
    Decision, Explore, FollowPurpose, Pace, Player, Repeat, Stimulus, StimulusScript, Strategy,
    WalkLimits,
};
pub(crate) use doubt::Policy;
pub(crate) use expectation::Expectation;
pub(crate) use judgement::Judgement;
pub(crate) use lint::lint;
use margins::Margins;
pub(crate) use margins::{
    BINS_BESIDE, BINS_INSIDE, Counts, Deadline, Delays, Extremes, Histogram, Outlook,
};
pub(crate) use retrace::{Retraced, Taken, retrace};
pub(crate) use session::{Anywhere, Checkpoint, Idle, Lifetime, MAX_STARTS};
pub(crate) use step_result::JudgeError;

use crate::logic::Number;
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::trace::{Event, EventKind};
use automaton::Stepper;
use crossing::{Crossings, States};
use doubt::{Doubt, Doubts};
use occurrence::{EventAction, Instant, Occurrence};
use packed::Known;
use pending_verdict::Suspicion;
use stalls::Stalls;
use state::State;
use step_result::{Continuation, StepResult};

/// Follows one trace through a test case or a model.
///
/// Call it in this order:
///
/// 1. [`Judge::new`], with an automaton, which any number of judges may share.
/// 2. [`Judge::observe`] for each event, stimuli included, until it returns a judgement. Between
///    events a strategy may read the judge to choose the next stimulus.
/// 3. [`Judge::finish`], if the trace ends with no judgement.
///
/// While [`Judge::suspects_until`] gives a time, an event has failed and the judge is waiting for
/// one that could have overtaken it: send nothing more. After a judgement, only
/// [`Judge::start_over`] makes the judge ready for more events.
///
/// The set of states is never empty: an event that would empty it leaves it as it was, and the
/// verdict is explained from there. All times are in model units.
pub(crate) struct Judge<'a> {
    stepper: Stepper<'a>,
    arithmetic: Arithmetic,
    policy: Policy,
    /// The states that the system may be in just after the latest message, with the events in their
    /// recorded order.
    known: Known<'a>,
    /// If a silence has come since, the states in which the system may be at its end.
    after_silence: Option<Vec<State>>,
    /// The timestamp of the latest event.
    now: Number,
    /// The most by which the timing errors so far can change a duration.
    blur: Number,
    /// How many events have been taken in, including those that came while one was suspected.
    seen: usize,
    /// How many events have been judged.
    steps: usize,
    /// How many of the events were outputs. Doubts are dated by this count.
    outputs: usize,
    /// How many of the events were stimuli.
    stimuli: usize,
    /// The line of the trace that is being judged, if it has lines.
    pub(crate) line: Option<usize>,
    doubts: Doubts,
    /// A mistake in the model that the system may have met, after which the model says nothing.
    mistake: Option<String>,
    crossings: Crossings,
    stalls: Stalls,
    /// The event that has ended the run in the recorded order, while another order may excuse it.
    suspicion: Option<Box<Suspicion>>,
    /// The judgement of the first event that only another order got past. It is the run's, unless
    /// something later fails.
    excused: Option<Box<Judgement>>,
    /// In words, the first silence that only an unknown has kept from failing.
    excused_silence: Option<String>,
    margins: Margins,
    /// A test case's events, each with the states before it. Their margins are measured when the
    /// run ends, so that its reactions are not held up.
    unmeasured: Vec<(States, Rc<Occurrence>)>,
}

impl<'a> Judge<'a> {
    /// A judge at time zero, in the automaton's initial state. `stall` is how much earlier than
    /// that the system may have started.
    pub(crate) fn new(
        automaton: &'a Automaton,
        solver: &'a Solver,
        (timing, policy): (Timing, Policy),
        arithmetic: Arithmetic,
        stall: &Number,
    ) -> Self {
        let stepper = Stepper::new(automaton, solver, timing);
        let tolerance = &stepper.timing.tolerance;
        let may_pack = stall.is_zero() && packed::is_allowed(&stepper, arithmetic);
        let known =
            may_pack.then(|| Known::packed_start(&stepper)).flatten().unwrap_or_else(|| {
                let start = Rc::new(Instant::new(0, Number::ZERO, stall.clone(), tolerance));
                Rc::new(vec![stepper.initial(&start)]).into()
            });
        Self {
            known,
            blur: Instant::blur_of(stall, tolerance),
            stepper,
            arithmetic,
            policy: Policy { strict: policy.strict || automaton.purpose().is_some(), ..policy },
            after_silence: None,
            now: Number::ZERO,
            seen: 0,
            steps: 0,
            outputs: 0,
            stimuli: 0,
            line: None,
            doubts: Doubts::default(),
            mistake: None,
            crossings: Crossings::default(),
            stalls: Stalls::default(),
            suspicion: None,
            excused: None,
            excused_silence: None,
            margins: Margins::default(),
            unmeasured: Vec::new(),
        }
    }

    /// The same judge, for a trace in which no stall is longer than the tolerance. It then
    /// remembers only the events that can still be overtaken, which makes it several times smaller.
    pub(crate) fn with_short_stalls(mut self) -> Self {
        self.policy.has_short_stalls = true;
        self
    }

    /// The timestamp of the latest event, in model units since the start.
    pub(crate) fn now(&self) -> &Number {
        &self.now
    }

    /// While an event is suspected, the time until which another could still excuse it.
    pub(crate) fn suspects_until(&self) -> Option<Number> {
        self.suspicion.as_ref().and_then(|_| self.crossings.reach(&self.stepper.timing.tolerance))
    }

    /// Takes the next event of the trace, and gives the judgement if that settles it.
    pub(crate) fn observe(&mut self, event: &Event) -> Option<Judgement> {
        if self.step_packed(event) {
            return None;
        }
        let mut occurrence = match (&event.kind, self.suspicion.is_some()) {
            (EventKind::Interrupted, _) => return Some(self.incomplete("the run was interrupted")),
            (EventKind::Restart, _) => return self.restart(event),
            (EventKind::GaveUp { reason }, false) => return Some(self.incomplete(reason)),
            (EventKind::Error { .. } | EventKind::NoStimulus | EventKind::GaveUp { .. }, true) => {
                return Some(self.finish());
            }
            (EventKind::Error { reason, .. }, _) => {
                return Some(self.conclude(Verdict::Error, reason));
            }
            (EventKind::NoStimulus, _) => return Some(self.stuck(event)),
            _ => self.place_in_time(event),
        };
        if self.suspicion.is_some() {
            self.note_crossings(&Rc::new(occurrence), &States::default());
            return self.weigh_suspicion();
        }
        // A test case has no edge for a silence shorter than TM. Such a silence ends the trace,
        // unless the system is overdue already: then it is judged as if TM had been that short.
        let delay = || &occurrence.at.stamp - &self.known[0].last.stamp;
        if occurrence.action == EventAction::Silence
            && self.stepper.timing.time_out.as_ref().is_some_and(|it| delay() < *it)
        {
            if !self.is_overdue_at(&occurrence.at.stamp) {
                return Some(self.finish());
            }
            occurrence.shortened_time_out = Some(delay());
        }

        self.steps += 1;
        let Stepper { automaton, .. } = self.stepper;
        let step = automaton.rules.step(&self.stepper, &self.known, &occurrence, self.arithmetic);
        step.and_then(|step| self.follow(step, Rc::new(occurrence), event))
            .unwrap_or_else(|trouble| Some(self.troubled(&trouble, event)))
    }

    /// The judgement of a trace that ends here. With a model, a trace of at least one step that has
    /// conformed so far can pass. A test case that has reached no verdict is incomplete.
    pub(crate) fn finish(&mut self) -> Judgement {
        match self.settle_suspicion() {
            Some(judgement) => judgement,
            None if self.stepper.automaton.purpose().is_none() && self.steps > 0 => {
                self.pass("the whole trace conforms to the model")
            }
            None => self.incomplete("the trace ends before a verdict"),
        }
    }

    /// After a judgement with a model, goes on as if the system could be in any of the model's
    /// states, so that a replay can find the later failures too.
    pub(crate) fn start_over(&mut self) {
        let Self { stepper, .. } = &*self;
        let at = Rc::new(Instant::new(
            self.seen,
            self.now.clone(),
            Number::ZERO,
            &stepper.timing.tolerance,
        ));
        let state = |(place, values)| {
            stepper.state_at(place, &values, &network::clocks_are_running(&values), &at)
        };
        let anywhere = stepper.automaton.rules.anywhere(&self.known).into_iter().map(state);
        self.known = States::new(anywhere.collect()).into();
        self.steps = self.seen;
        (self.doubts, self.crossings, self.stalls) = Default::default();
        (self.after_silence, self.mistake, self.excused) = (None, None, None);
    }

    /// The messages that may come next, with their values and windows.
    pub(crate) fn expected(&self) -> Vec<Expectation> {
        expectation::all(&self.stepper, &self.known, None).0
    }

    /// Whether the system may have come to the end of its work by `time`, so that it may close or
    /// exit.
    pub(crate) fn may_be_done_at(&self, time: &Number) -> bool {
        let step = self.stepper.step(&self.known, &self.silence_until(time.max(&self.now)));
        let is_terminal = |state: &State| self.stepper.automaton.place(state.place).is_terminal;
        self.suspicion.is_none() && step.is_ok_and(|it| it.sources.iter().any(is_terminal))
    }

    /// A hypothetical silence up to the timestamp `time`, to try a step with.
    fn silence_until(&self, time: &Number) -> Occurrence {
        let Stepper { automaton, timing, .. } = &self.stepper;
        let at = Instant::new(self.seen + 1, time.clone(), Number::ZERO, &timing.tolerance);
        Occurrence::new(at, &Event::new(Number::ZERO, EventKind::Quiescence), &automaton.ports)
    }

    /// The states in which the system may be at the latest event.
    fn present(&self) -> &[State] {
        let after_silence = self.after_silence.as_deref();
        after_silence
            .or_else(|| self.known.after_silence(&self.stepper))
            .unwrap_or_else(|| &self.known)
    }

    /// Counts `event`, moves the judge's time on to it, and gives it as an occurrence. An event
    /// that surely came after the time-out becomes a silence of TM.
    fn place_in_time(&mut self, event: &Event) -> Occurrence {
        let (timing, ports) = (&self.stepper.timing, &self.stepper.automaton.ports);
        self.seen += 1;
        // A live tester would have timed out before an event that surely came at TM or later.
        let timed_out = timing.time_out.as_ref().filter(|it| &event.delay - &event.stall >= **it);
        let now = &self.now + &event.delay;
        let at = match timed_out {
            Some(time_out) => {
                Instant::new(self.seen, &self.now + time_out, Number::ZERO, &timing.tolerance)
            }
            None => Instant::new(self.seen, now.clone(), event.stall.clone(), &timing.tolerance),
        };
        let at = at.with_blur(&self.blur);
        (self.now, self.blur) = (now, at.blur.clone());
        let occurrence = Occurrence::new(at, event, ports);
        let mut occurrence =
            if timed_out.is_some() { occurrence.into_silence() } else { occurrence };
        self.outputs += usize::from(occurrence.action.direction() == Some(Direction::Output));
        self.stimuli += usize::from(occurrence.action.direction() == Some(Direction::Input));
        occurrence.outputs = self.outputs;
        occurrence
    }

    /// Takes in the result of a step: moves on to its states, passes, or suspects the event. Gives
    /// the judgement if that ends the run.
    fn follow(
        &mut self,
        mut step: StepResult,
        occurrence: Rc<Occurrence>,
        event: &Event,
    ) -> Result<Option<Judgement>, JudgeError> {
        self.mistake = self.mistake.take().or(step.mistake.take());
        let sources = std::mem::take(&mut step.sources);
        let is_on_a_real_clock = self.arithmetic == Arithmetic::Z3 && event.link.is_some();
        if is_on_a_real_clock && step.outcome.advances() {
            let from = if sources.is_empty() { self.known.as_slice() } else { &sources };
            match self.stepper.automaton.purpose() {
                Some(_) => self.unmeasured.push((self.known.clone(), occurrence.clone())),
                None => self.margins.note(&self.stepper, from, &occurrence),
            }
        }
        if step.doubtful {
            let cause =
                format!("step {}, {event}, may already have left the specified path", self.steps);
            self.doubts.raise(Doubt { cause, outputs: occurrence.outputs }, self.policy);
        }
        let with = (&self.stepper, self.policy);
        match self.policy.outcome_of(step, &self.stepper)? {
            Continuation::Moved(mut next) => {
                self.stalls.note(&occurrence, &self.known, Some(&next), with);
                self.cover(state::take_agreed_trail(&mut next));
                self.stepper.watch.get().inspect(|it| it.count_agreed(&mut next));
                tracing::debug!("step {}: {} possible states", self.steps, next.len());
                let next = Rc::new(next);
                self.note_crossings(&occurrence, &next);
                self.known = next.into();
                self.after_silence = (occurrence.action == EventAction::Silence
                    && !sources.is_empty())
                .then_some(sources);
                // A silence shows the hidden moves that must have been made in it.
                let sure = self.after_silence.as_mut().map(|it| state::take_agreed_trail(it));
                self.cover(sure.unwrap_or_default());
                if self.excused_silence.is_none() {
                    let step = self.steps;
                    self.excused_silence =
                        self.excuse_for_silence().map(|it| format!("at step {step} {it}"));
                }
                Ok(None)
            }
            Continuation::Ended(Verdict::Pass, trail) => {
                self.stalls.note(&occurrence, &self.known, None, with);
                self.cover(trail);
                Ok(Some(self.pass("the purpose was reached")))
            }
            Continuation::Ended(verdict, _) => {
                let suspicion =
                    Suspicion { occurrence, event: event.clone(), line: self.line, verdict };
                // Where doubt ends, it is worth going on in an order that does specify an input.
                let may_be_excused = verdict.is_fail()
                    || (!self.policy.strict && verdict == Verdict::InconclusiveInputUnspecified);
                if !may_be_excused || self.mistake.is_some() {
                    return Ok(Some(self.explained(&suspicion)));
                }
                self.note_crossings(&suspicion.occurrence, &States::default());
                self.suspicion = Some(suspicion.into());
                Ok(self.weigh_suspicion())
            }
        }
    }

    /// Counts the transitions of `trail` as covered.
    fn cover(&mut self, trail: state::Trail) {
        trail.into_iter().for_each(|taken| self.stepper.covered.get_mut()[taken] = true);
    }

    /// Tells the crossings of an event and of the states `after` it, which are none if it failed.
    /// The judge's own states must still be those before the event.
    fn note_crossings(&mut self, occurrence: &Rc<Occurrence>, after: &States) {
        if !self.doubts.are_permanent(self.policy) {
            self.crossings.note(occurrence, (&self.known, after), (&self.stepper, self.policy));
            self.take_doubts_of_other_orders();
        }
    }

    fn take_doubts_of_other_orders(&mut self) {
        self.crossings.doubts.drain(..).for_each(|doubt| self.doubts.raise(doubt, self.policy));
    }
}
