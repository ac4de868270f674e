//! The step of a long replay in the usual case: one state, exact time, nothing unknown, and one
//! transition that goes on. Any other case is left, untouched, to the general step.

use super::automaton::{DELAY, Edge, TIME_OUT};
use super::knowledge::Knowledge;
use super::step::Stepper;
use crate::logic::{Number, Term, Value, Var};
use crate::model::Direction;
use crate::testcase::Target;
use crate::trace::{Event, Kind};

impl<'a> Stepper<'a> {
    /// Moves `state` on to `now` and gives the edge taken, if this is the usual case.
    pub(super) fn plain_step(
        &self,
        state: &mut Knowledge,
        event: &Event,
        now: &Number,
    ) -> Option<&'a Edge> {
        let automaton = self.automaton;
        let Kind::Message { port, args } = &event.kind else { return None };
        let time_out = self.timing.time_out.as_ref();
        if !state.facts.is_true()
            || state.last.error.is_some()
            || time_out.is_some_and(|it| event.delay >= *it)
        {
            return None;
        }
        let port = automaton.ports.position(port)?;
        let args = automaton.ports[port].read(args).ok()?;
        let (delay, time_out) =
            (Value::Number(now - &state.last.stamp), time_out.cloned().map(Value::Number));
        let lookup = |var: &Var| match automaton.arguments[port].iter().position(|it| it == var) {
            Some(position) => args.get(position),
            None if *var == *DELAY => Some(&delay),
            None if *var == *TIME_OUT => time_out.as_ref(),
            None => state.values.get(var)?.as_value(),
        };

        let place = &automaton.places[state.place];
        if automaton.is_model
            && automaton.ports[port].direction != Direction::Output
            && !place.silence(true).guard.holds(&lookup)?
        {
            return None;
        }
        let mut taken = None;
        for edge in place.edges.iter().filter(|edge| edge.port == Some(port)) {
            let fails = matches!(edge.target, Target::Verdict(verdict) if verdict.is_fail());
            if !fails && edge.guard.holds(&lookup)? && taken.replace(edge).is_some() {
                return None;
            }
        }
        let edge = taken?;
        let Target::State(next) = edge.target else { return None };
        let live = &automaton.places[next].live;
        let mut updated = Vec::new();
        for (var, update) in edge.updates.iter().filter(|(var, _)| live.contains(var)) {
            let value = Term::from(update.evaluate(&lookup)?.into_owned());
            updated.push((var.clone(), Some(value).filter(|it| !it.is_too_large())?));
        }

        state.values.retain(|var, _| live.contains(var));
        state.values.extend(updated);
        state.place = next;
        state.last.stamp = now.clone();
        state.last.id += 1;
        Some(edge)
    }
}
