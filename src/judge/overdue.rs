//! Tells when a test case can only fail, so that a live run need not wait for the whole of TM.
//!
//! A test case is sound for any TM. So the tester may time out sooner, once doing so fails the
//! system and waiting longer could not help it.

use super::Judge;
use super::step_result::Continuation;
use super::variables::{NOW, TIME_OUT};
use crate::logic::{Number, Relation, Term, VarKind};
use crate::testcase::Verdict;

impl Judge<'_> {
    /// Whether a silence until `time` fails the test case, as does whatever could come after it.
    pub(crate) fn is_overdue_at(&self, time: &Number) -> bool {
        let timing = &self.stepper.timing;
        let Some(time_out) = timing.time_out.as_ref().filter(|_| self.policy.fails_when_overdue)
        else {
            return false;
        };
        let last = &self.known[0].last.stamp;
        time > last
            && self.silence_fails(&(time - last))
            && self.silence_fails(time_out)
            && !self.allows_message_from(&(time - &timing.tolerance), time_out)
    }

    /// Whether the test case fails a system that says nothing, if TM is `length`.
    fn silence_fails(&self, length: &Number) -> bool {
        let mut silence = self.silence_until(&(&self.known[0].last.stamp + length));
        silence.shortened_time_out = Some(length.clone());
        let outcome = self.stepper.step(&self.known, &silence).map(|it| it.outcome);
        matches!(outcome, Ok(Continuation::Ended(Verdict::FailDuration, _)))
    }

    /// Whether the system or a third party may still send some specified message at `time` or
    /// later.
    fn allows_message_from(&self, time: &Number, time_out: &Number) -> bool {
        let automaton = self.stepper.automaton;
        let is_later = NOW.term().compare(Relation::Ge, &time.into());
        self.known.iter().any(|state| {
            let now = state.store.new_symbol(&NOW, VarKind::InternalInstant);
            let values = [(NOW.clone(), now), (TIME_OUT.clone(), time_out.into())];
            let edges = automaton.place(state.place).edges.iter();
            edges.filter(|edge| edge.is_specified() && automaton.is_spontaneous(edge)).any(|edge| {
                let later = Term::and([edge.guard.clone(), is_later.clone()]);
                state.store.allows(&later, &values, self.stepper.solver) != Ok(false)
            })
        })
    }
}
