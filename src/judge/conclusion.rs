//! How the judge words the end of a run.

use std::collections::BTreeSet;

use super::automaton::Stepper;
use super::judgement::Judgement;
use super::occurrence::EventAction;
use super::pending_verdict::Suspicion;
use super::step_result::{Explanation, JudgeError};
use super::variables::NOW;
use super::{Judge, diagnosis, expectation, judgement};
use crate::logic::VarKind;
use crate::testcase::Verdict;
use crate::trace::{Event, EventKind};

impl Judge<'_> {
    /// The judgement of an event that ends the run. Windows are counted from the last
    /// message, however many silences came after it.
    pub(super) fn explained(&self, suspicion: &Suspicion) -> Judgement {
        let Suspicion { ref occurrence, ref event, line, verdict } = *suspicion;
        let Stepper { automaton, timing, .. } = &self.stepper;
        let (action, at, last) = (&occurrence.action, &occurrence.at, &self.known[0].last);
        let Explanation { verdict, reason, machines } = match &self.mistake {
            Some(mistake) => {
                let reason = Some(format!("the model has met a mistake of its own: {mistake}"));
                Explanation { verdict: Verdict::Error, reason, machines: Vec::new() }
            }
            None => automaton.rules.explain(&self.stepper, &self.known, occurrence, verdict),
        };
        let (expected, is_complete) = expectation::all(&self.stepper, &self.known, Some(at));
        let delay = &at.stamp - &last.stamp;
        let slack = &timing.tolerance * &2.into() + &at.stall + &last.stall;
        let blamed = reason.as_deref().filter(|_| verdict == Verdict::FailDuration);
        let diagnosis = diagnosis::diagnose(
            verdict,
            action,
            (&delay, &slack),
            (&expected, blamed),
            &automaton.ports,
        )
        .filter(|_| is_complete)
        .unwrap_or_else(|| judgement::reason(verdict, action, automaton));
        let reason = match reason {
            Some(reason) if !verdict.is_fail() => reason,
            Some(machines) => format!("in {machines}: {diagnosis}"),
            None => diagnosis,
        };
        let observed = match (action, &event.kind, &timing.time_out) {
            (EventAction::Silence, kind, Some(time_out)) if *kind != EventKind::Quiescence => {
                format!("silence for {time_out}, the time-out; then {event}")
            }
            _ => Event { delay, ..event.clone() }.to_string(),
        };
        Judgement {
            line,
            observed: Some(observed),
            expected,
            machines,
            ..self.conclude(verdict, &reason)
        }
    }

    /// The judgement when the tester has no stimulus to send and nothing to wait for.
    pub(super) fn stuck(&self, event: &Event) -> Judgement {
        let reason = match (self.stepper.automaton.purpose(), event.delay.is_zero()) {
            (Some(_), true) => "no stimulus is possible here".to_owned(),
            (Some(_), false) => {
                "the tester was late, and no stimulus is possible any more".to_owned()
            }
            (None, _) => {
                let names = self
                    .present()
                    .iter()
                    .map(|it| self.stepper.automaton.place(it.place).name.as_str());
                let places =
                    Vec::from_iter(names.collect::<BTreeSet<_>>().into_iter().take(4)).join(" or ");
                let cause = self
                    .excuse_for_silence()
                    .unwrap_or_else(|| "the model allows nothing more there".to_owned());
                format!(
                    "the walk ended early in {places}, which is not a `terminal` state: {cause}"
                )
            }
        };
        Judgement {
            expected: self.expected(),
            ..self.conclude(Verdict::InconclusiveStimulus, &reason)
        }
    }

    /// In words, the unknowns without which the silence so far might not have been allowed.
    pub(super) fn excuse_for_silence(&self) -> Option<String> {
        let mut unknowns = BTreeSet::new();
        for state in self.after_silence.as_ref()? {
            let stays = &self.stepper.automaton.place(state.place).stays;
            let open = state.store.residue(stays, &[(NOW.clone(), (&self.now).into())]).formula();
            let is_needed = || {
                state
                    .store
                    .constraint
                    .allows(&state.store.constraint.residue(&open.not()), self.stepper.solver)
            };
            let own = open
                .free_vars()
                .into_iter()
                .filter(|it| matches!(it.kind(), VarKind::Unknown | VarKind::Fresh));
            let own: Vec<String> = own.map(|it| it.name().to_owned()).collect();
            if own.is_empty() || is_needed() != Ok(true) {
                return None;
            }
            unknowns.extend(own);
        }
        let names = Vec::from_iter(unknowns).join(" and ");
        Some(format!(
            "the system is silent, and only some values of the unknown {names} excuse that"
        ))
    }

    /// PASS for `reason`, unless something earlier forbids it: an event that only another order got
    /// past, an input that the system must have ignored, or a step that a stall has hidden. Each of
    /// those makes the run INCONCLUSIVE.
    pub(super) fn pass(&self, reason: &str) -> Judgement {
        if let Some(excused) = &self.excused {
            let Judgement { covered, uncovered, margins, .. } = self.conclude(excused.verdict, "");
            return Judgement { covered, uncovered, margins, ..Judgement::clone(excused) };
        }
        if let Some(doubt) = self.doubts.unconfirmed(|| self.present(), self.outputs) {
            let reason = format!("the trace conforms only if the system ignored an input: {doubt}");
            return self.conclude(Verdict::InconclusiveTiming, &reason);
        }
        match self.stalls.hid_a_step() {
            None => Judgement {
                warning: self.excused_silence.clone(),
                ..self.conclude(Verdict::Pass, reason)
            },
            Some(step) => {
                let reason = format!(
                    "the tester was held up, and cannot tell whether step {step} was on time"
                );
                self.conclude(Verdict::InconclusiveTiming, &reason)
            }
        }
    }

    /// The judgement of a run that was cut short, with what was expected next.
    pub(super) fn incomplete(&self, reason: &str) -> Judgement {
        Judgement {
            expected: self.expected(),
            ..self.conclude(Verdict::InconclusiveIncomplete, reason)
        }
    }

    /// The judgement when the step for `event` could not be worked out: ERROR, unless the run was
    /// interrupted.
    pub(super) fn troubled(&self, trouble: &JudgeError, event: &Event) -> Judgement {
        if matches!(trouble, JudgeError::Interrupted) {
            return self.conclude(Verdict::InconclusiveIncomplete, &trouble.to_string());
        }
        Judgement {
            line: self.line,
            observed: Some(event.to_string()),
            ..self.conclude(Verdict::Error, &trouble.to_string())
        }
    }

    /// A judgement with the run's steps, coverage and margins, and no details of any event. All the
    /// others are built on it.
    pub(super) fn conclude(&self, verdict: Verdict, reason: &str) -> Judgement {
        let automaton = self.stepper.automaton;
        let mut margins = self.margins.clone();
        self.unmeasured.iter().for_each(|(from, event)| margins.note(&self.stepper, from, event));
        let covered = self.stepper.covered.borrow();
        let names = |wanted: bool| {
            let chosen =
                automaton.covers.iter_enumerated().filter(|(id, _)| covered[*id] == wanted);
            chosen.map(|(_, name)| name.clone()).collect()
        };
        Judgement {
            verdict,
            reason: reason.to_owned(),
            steps: self.steps,
            planned_steps: automaton.purpose().and_then(|it| it.length),
            line: None,
            observed: None,
            expected: Vec::new(),
            machines: Vec::new(),
            assumption: None,
            warning: None,
            covered: names(true),
            uncovered: if automaton.purpose().is_none() { names(false) } else { Vec::new() },
            margins,
        }
    }
}
