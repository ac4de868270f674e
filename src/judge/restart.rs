//! A restart: the tester has stopped the system and started a fresh one.

use std::mem::take;

use super::Judge;
use super::doubt::Policy;
use super::judgement::Judgement;
use crate::testcase::Verdict;
use crate::trace::Event;

impl Judge<'_> {
    /// Goes back to the initial state, at time zero. Whatever has kept the trace so far from
    /// passing still does, and what it has covered still counts.
    pub(super) fn restart(&mut self, event: &Event) -> Option<Judgement> {
        if self.suspicion.is_some() || self.stepper.automaton.purpose().is_some() {
            return Some(self.finish());
        }
        let so_far = Some(self.pass("")).filter(|it| it.verdict != Verdict::Pass);
        if let (Some(watch), Some(states)) = (self.stepper.watch.get(), &mut self.after_silence) {
            watch.count_agreed(states);
        }
        let rules: (_, Policy) = (self.stepper.timing.clone(), self.policy);
        let (automaton, solver) = (self.stepper.automaton, self.stepper.solver);
        let mut fresh = Self::new(automaton, solver, rules, self.arithmetic, &event.stall);
        fresh.stepper.covered.swap(&self.stepper.covered);
        fresh.stepper.watch = take(&mut self.stepper.watch);
        (fresh.seen, fresh.steps, fresh.line) = (self.seen + 1, self.steps + 1, self.line);
        (fresh.excused, fresh.excused_silence) =
            (so_far.map(Box::new), self.excused_silence.take());
        fresh.margins = take(&mut self.margins);
        *self = fresh;
        None
    }
}
