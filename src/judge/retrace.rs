//! The way through a model by which a trace came to its failure.

use std::collections::VecDeque;

use super::automaton::Automaton;
use super::knowledge::Knowledge;
use super::occurrence::{Action, Instant, Occurrence};
use super::step::{Arithmetic, MAX_STATES, Outcome, Stepper, Timing};
use crate::logic::{Number, Term};
use crate::solver::Solver;
use crate::trace::Event;

/// How many of the last steps are remembered.
const REMEMBERED: usize = 40;

#[derive(Clone, Debug)]
pub(crate) struct Taken {
    /// A position in the model's transitions.
    pub(crate) transition: usize,
    pub(crate) args: Vec<Term>,
    /// Since the transition before, across any silences.
    pub(crate) delay: Number,
}

pub(crate) struct Retraced {
    /// The last steps that the model allowed.
    pub(crate) steps: Vec<Taken>,
    /// The model's state after them.
    pub(crate) state: usize,
    /// The port of the message that failed, if one did.
    pub(crate) port: Option<usize>,
    /// The time from then to the failure.
    pub(crate) delay: Number,
}

/// Follows `events` up to the first that the model does not allow. Of several ways, it gives one.
pub(crate) fn retrace(
    automaton: &Automaton,
    solver: &Solver,
    tolerance: &Number,
    events: impl Iterator<Item = Event>,
) -> Retraced {
    let timing = Timing { time_out: None, tolerance: tolerance.clone() };
    let stepper = Stepper { automaton, solver, timing, arithmetic: Arithmetic::Own };
    let start =
        Knowledge::initial(automaton, Instant::new(0, Number::ZERO, Number::ZERO, tolerance));
    let mut ways = vec![(start, VecDeque::new())];
    let (mut now, mut port) = (Number::ZERO, None);
    for (index, event) in events.enumerate() {
        now = now + &event.delay;
        let at = Instant::new(index + 1, now.clone(), event.stall.clone(), tolerance);
        let occurrence = Occurrence::new(at, &event, &automaton.ports);
        let mut longer: Vec<(Knowledge, VecDeque<Taken>)> = Vec::new();
        for (state, steps) in &ways {
            let Ok(Outcome::Moved(next)) =
                stepper.step(std::slice::from_ref(state), &occurrence).map(|it| it.outcome)
            else {
                continue;
            };
            for mut next in next {
                let mut steps = steps.clone();
                if let (Action::Message { args, .. }, Some(transition)) =
                    (&occurrence.action, next.trail.pop())
                {
                    steps.push_back(Taken {
                        transition,
                        args: args.clone(),
                        delay: &now - &state.last.stamp,
                    });
                    steps.drain(..steps.len().saturating_sub(REMEMBERED));
                }
                if longer.len() < MAX_STATES
                    && !longer.iter().any(|(other, _)| other.is_like(&next))
                {
                    longer.push((next, steps));
                }
            }
        }
        if longer.is_empty() {
            if let Action::Message { port: failed, .. } = occurrence.action {
                port = Some(failed);
            }
            break;
        }
        ways = longer;
    }
    let (state, steps) = ways.swap_remove(0);
    Retraced { steps: steps.into(), state: state.place, port, delay: now - &state.last.stamp }
}
