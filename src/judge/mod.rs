//! The judge: the execution relation (Def. 7). Events go in; verdicts and stimuli come out.
//!
//! It has no clock and does no I/O, so a live run and the replay of its recording are one
//! computation. FAIL is a proof: it is given only if no unknown value, no true timing within the
//! tolerance and no order in which close events may have crossed lets the trace conform.

mod automaton;
mod choose;
mod crossing;
mod diagnosis;
mod expectation;
mod judgement;
mod knowledge;
mod lint;
mod margins;
mod model;
mod occurrence;
mod plain;
mod retrace;
mod scene;
mod stalls;
mod step;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use automaton::Automaton;
pub(crate) use choose::{Explore, FollowPurpose, Limits, Move, Pace, Player, Stimulus, Strategy};
pub(crate) use expectation::Expectation;
pub(crate) use judgement::Judgement;
pub(crate) use lint::lint;
use margins::Margins;
pub(crate) use retrace::{Retraced, Taken, retrace};
pub(crate) use step::{Arithmetic, Timing};

use crate::logic::Number;
use crate::solver::Solver;
use crate::testcase::Verdict;
use crate::trace::{Event, Kind};
use crossing::{Crossings, Finding};
use knowledge::Knowledge;
use occurrence::{Action, Instant, Occurrence};
use stalls::Stalls;
use step::{Outcome, Step, Stepper, Trouble};

pub(crate) struct Judge<'a> {
    stepper: Stepper<'a>,
    /// Where the run may be, taking the events in their recorded order.
    known: Vec<Knowledge>,
    /// The timestamp of the latest event.
    now: Number,
    /// The events taken in, and those of them that were judged.
    seen: usize,
    steps: usize,
    /// How the run may have left the purpose already, after which nothing can be failed.
    doubt: Option<String>,
    crossings: Crossings,
    stalls: Stalls,
    /// A FAIL that an event yet to come could excuse, by having crossed the failing one.
    suspected: Option<Judgement>,
    covered: BTreeSet<usize>,
    margins: Margins,
}

impl<'a> Judge<'a> {
    /// `stall` is how much earlier than time zero the system may have started.
    pub(crate) fn new(
        automaton: &'a Automaton,
        solver: &'a Solver,
        timing: Timing,
        arithmetic: Arithmetic,
        stall: &Number,
    ) -> Self {
        let start = Instant::new(0, Number::ZERO, stall.clone(), &timing.tolerance);
        let known = vec![Knowledge::initial(automaton, start)];
        Self {
            stepper: Stepper { automaton, solver, timing, arithmetic },
            crossings: Crossings::default(),
            seen: 0,
            known,
            now: Number::ZERO,
            steps: 0,
            doubt: None,
            stalls: Stalls::default(),
            suspected: None,
            covered: BTreeSet::new(),
            margins: Margins::default(),
        }
    }

    /// The timestamp of the latest event, in model units since the start.
    pub(crate) fn now(&self) -> &Number {
        &self.now
    }

    /// While a FAIL is suspected, the time until which an event could still excuse it.
    pub(crate) fn suspects_until(&self) -> Option<Number> {
        self.suspected.as_ref().and_then(|_| self.crossings.reach(&self.stepper.timing))
    }

    /// Takes the next event of the trace, and gives the judgement if that settles it.
    pub(crate) fn observe(&mut self, event: &Event) -> Option<Judgement> {
        let is_exact = self.crossings.is_idle_for(event, &self.stepper.timing.tolerance);
        if is_exact && self.stepper.arithmetic == Arithmetic::Own && self.take_plainly(event) {
            return None;
        }
        let occurrence = match (&event.kind, self.suspected.is_some()) {
            (Kind::Interrupted, _) => return Some(self.incomplete("the run was interrupted")),
            (Kind::Error { .. } | Kind::NoStimulus, true) => return Some(self.finish()),
            (Kind::Error { reason, .. }, _) => return Some(self.conclude(Verdict::Error, reason)),
            (Kind::NoStimulus, _) => {
                let reason = match event.delay.is_zero() {
                    true => "no stimulus is possible here",
                    false => "the tester was late, and no stimulus is possible any more",
                };
                let judgement = self.conclude(Verdict::InconclusiveStimulus, reason);
                return Some(Judgement { expected: self.expected(), ..judgement });
            }
            _ => self.place_in_time(event),
        };
        if self.suspected.is_some() {
            self.crossings.note(&occurrence, &self.known, &[], &self.stepper);
            return self.weigh_suspicion();
        }
        let delay = || &occurrence.at.stamp - &self.known[0].last.stamp;
        if matches!(occurrence.action, Action::Silence)
            && self.stepper.timing.time_out.as_ref().is_some_and(|it| delay() < *it)
        {
            return Some(self.finish());
        }

        self.steps += 1;
        match self.stepper.step(&self.known, &occurrence) {
            Ok(step) => self.follow(step, &occurrence, event, is_exact),
            Err(trouble) => Some(self.troubled(&trouble, event)),
        }
    }

    /// The judgement of a trace that ends here.
    pub(crate) fn finish(&mut self) -> Judgement {
        match self.suspected.take() {
            Some(failure) => failure,
            None if self.stepper.automaton.is_model && self.steps > 0 => {
                self.pass("the whole trace conforms to the model")
            }
            None => self.incomplete("the trace ends before a verdict"),
        }
    }

    /// After a judgement with a model, goes on as if the system could be in any of its states.
    pub(crate) fn start_over(&mut self) {
        let at =
            Instant::new(self.seen, self.now.clone(), Number::ZERO, &self.stepper.timing.tolerance);
        self.known = self.stepper.automaton.anywhere(&self.known, &at);
        (self.steps, self.doubt) = (self.seen, None);
        self.crossings = Crossings::default();
        self.stalls = Stalls::default();
    }

    /// What may happen next.
    pub(crate) fn expected(&self) -> Vec<Expectation> {
        expectation::all(&self.stepper, &self.known)
    }

    fn take_plainly(&mut self, event: &Event) -> bool {
        let now = &self.now + &event.delay;
        let [state] = self.known.as_mut_slice() else { return false };
        let Some(edge) = self.stepper.plain_step(state, event, &now) else { return false };
        self.covered.extend(&edge.covers);
        (self.seen, self.steps) = (self.seen + 1, self.steps + 1);
        self.now = now;
        true
    }

    fn place_in_time(&mut self, event: &Event) -> Arc<Occurrence> {
        let (timing, ports) = (&self.stepper.timing, &self.stepper.automaton.ports);
        self.seen += 1;
        // A live tester would have timed out before an event that surely came at TM or later.
        let timed_out =
            timing.time_out.as_ref().filter(|time_out| &event.delay - &event.stall >= **time_out);
        let now = &self.now + &event.delay;
        let at = |stamp, stall| {
            Occurrence::new(Instant::new(self.seen, stamp, stall, &timing.tolerance), event, ports)
        };
        let occurrence = match timed_out {
            Some(time_out) => at(&self.now + time_out, Number::ZERO).into_silence(),
            None => at(now.clone(), event.stall.clone()),
        };
        self.now = now;
        Arc::new(occurrence)
    }

    fn follow(
        &mut self,
        step: Step,
        occurrence: &Arc<Occurrence>,
        event: &Event,
        is_exact: bool,
    ) -> Option<Judgement> {
        let Step { outcome, doubtful } = step;
        let is_on_a_real_clock = self.stepper.arithmetic == Arithmetic::Z3 && event.link.is_some();
        if is_on_a_real_clock && outcome.advances() {
            self.margins.note(&self.stepper, &self.known, occurrence);
        }
        match outcome {
            Outcome::Moved(next) => {
                if doubtful && self.doubt.is_none() {
                    self.doubt = Some(format!(
                        "step {}, {event}, may already have left the specified path",
                        self.steps
                    ));
                }
                self.stalls.note(occurrence, &self.known, Some(&next), &self.stepper);
                if self.doubt.is_some() {
                    self.crossings.abandon();
                } else if !is_exact {
                    self.crossings.note(occurrence, &self.known, &next, &self.stepper);
                }
                self.known = next;
                self.covered.extend(knowledge::take_agreed_trail(&mut self.known));
                None
            }
            Outcome::Ended(Verdict::Pass, trail) => {
                self.stalls.note(occurrence, &self.known, None, &self.stepper);
                self.covered.extend(trail);
                Some(self.pass("the purpose was reached"))
            }
            Outcome::Ended(verdict, _) => {
                let judgement = self.explained(verdict, occurrence, event);
                if !verdict.is_fail() {
                    return Some(judgement);
                }
                self.suspected = Some(judgement);
                if !is_exact {
                    self.crossings.note(occurrence, &self.known, &[], &self.stepper);
                }
                self.weigh_suspicion()
            }
        }
    }

    /// Windows are counted from the last message, however many silences came after it.
    fn explained(&self, verdict: Verdict, occurrence: &Occurrence, event: &Event) -> Judgement {
        let Stepper { automaton, timing, .. } = &self.stepper;
        let (action, at, last) = (&occurrence.action, &occurrence.at, &self.known[0].last);
        let expected = self.expected();
        let delay = &at.stamp - &last.stamp;
        let slack = &timing.tolerance * &2.into() + &at.stall + &last.stall;
        let reason =
            diagnosis::diagnose(verdict, action, (&delay, &slack), &expected, &automaton.ports)
                .filter(|_| self.known.len() <= expectation::MAX_LISTED)
                .unwrap_or_else(|| judgement::reason(verdict, action, automaton));
        let observed = match (action, &event.kind, &timing.time_out) {
            (Action::Silence, Kind::Message { .. } | Kind::Unreadable { .. }, Some(time_out)) => {
                format!("silence for {time_out}, the time-out; then {event}")
            }
            _ => Event { delay, ..event.clone() }.to_string(),
        };
        Judgement { observed: Some(observed), expected, ..self.conclude(verdict, &reason) }
    }

    fn weigh_suspicion(&mut self) -> Option<Judgement> {
        let excuse = match (self.doubt.clone(), self.crossings.finding(&self.stepper)) {
            (Some(doubt), _) => doubt,
            (None, Finding::Excused(why)) => why.to_owned(),
            (None, Finding::Pending) => return None,
            (None, Finding::Proven) => return self.suspected.take(),
        };
        let failure = self.suspected.take()?;
        let reason = format!("it would be {}, but {excuse}", failure.verdict);
        Some(Judgement { verdict: Verdict::InconclusiveTiming, reason, ..failure })
    }

    fn pass(&self, reason: &str) -> Judgement {
        match self.stalls.hid_a_step() {
            None => self.conclude(Verdict::Pass, reason),
            Some(step) => {
                let reason = format!(
                    "the tester was held up, and cannot tell whether step {step} was on time"
                );
                self.conclude(Verdict::InconclusiveTiming, &reason)
            }
        }
    }

    fn incomplete(&self, reason: &str) -> Judgement {
        Judgement {
            expected: self.expected(),
            ..self.conclude(Verdict::InconclusiveIncomplete, reason)
        }
    }

    fn troubled(&self, trouble: &Trouble, event: &Event) -> Judgement {
        Judgement {
            observed: Some(event.to_string()),
            ..self.conclude(Verdict::Error, &trouble.to_string())
        }
    }

    fn conclude(&self, verdict: Verdict, reason: &str) -> Judgement {
        let automaton = self.stepper.automaton;
        let name = |index: usize| automaton.covers[index].clone();
        Judgement {
            verdict,
            reason: reason.to_owned(),
            steps: self.steps,
            planned_steps: automaton.length,
            observed: None,
            expected: Vec::new(),
            covered: self.covered.iter().copied().map(name).collect(),
            uncovered: (0..automaton.covers.len())
                .filter(|it| automaton.is_model && !self.covered.contains(it))
                .map(name)
                .collect(),
            margins: self.margins.clone(),
        }
    }
}
