//! The way through a model by which a trace came to its failure.

use std::rc::Rc;

use super::automaton::{Automaton, Stepper, Timing};
use super::doubt::Policy;
use super::occurrence::{EventAction, Instant, Occurrence};
use super::state::State;
use super::step::REMEMBERED;
use super::step_result::Continuation;
use crate::logic::{Number, Term};
use crate::model::{Direction, EdgeId, Locations, Model, PortId};
use crate::solver::Solver;
use crate::trace::{Event, EventKind};

/// A message of the trace, and the edge that took it.
#[derive(Clone, Debug)]
pub(crate) struct Taken {
    pub(crate) transition: EdgeId,
    pub(crate) port: PortId,
    pub(crate) args: Vec<Term>,
    /// Since the message before, across any silences.
    pub(crate) delay: Number,
}

/// The end of a trace, as the model saw it.
pub(crate) struct Retraced {
    /// The last steps that the model allowed.
    pub(crate) steps: Vec<Taken>,
    /// The model's locations after those steps.
    pub(crate) state: Locations,
    /// The port of the message that failed, if one did.
    pub(crate) port: Option<PortId>,
    /// The time from the last allowed message to the failure.
    pub(crate) delay: Number,
    /// How many stimuli the trace has from that restart on, whether or not they are among the steps.
    pub(crate) stimuli: usize,
}

/// Follows `events` up to the first that the model does not allow. Of several ways, it gives one,
/// from the last restart on.
pub(crate) fn retrace(
    model: &Model,
    solver: &Solver,
    tolerance: &Number,
    mut events: impl Iterator<Item = Event>,
) -> Retraced {
    let automaton = Automaton::of_model(model);
    let stepper =
        Stepper::new(&automaton, solver, Timing { time_out: None, tolerance: tolerance.clone() });
    let start = Rc::new(Instant::new(0, Number::ZERO, Number::ZERO, tolerance));
    let fresh = || vec![State { history: Some(Rc::default()), ..stepper.initial(&start) }];
    let mut states = fresh();
    let (mut now, mut port) = (Number::ZERO, None);
    let mut messages = std::collections::VecDeque::new();
    let mut stimuli = 0;
    let is_stimulus = |event: &Event| {
        let port = match &event.kind {
            EventKind::Message { port, .. } => automaton.ports.position(port),
            EventKind::Typed { port, .. } => Some(*port),
            _ => None,
        };
        port.is_some_and(|it| automaton.ports[it].direction == Direction::Input)
    };
    for (index, event) in events.by_ref().enumerate() {
        if event.kind == EventKind::Restart {
            (states, now, stimuli) = (fresh(), Number::ZERO, 0);
            continue;
        }
        stimuli += usize::from(is_stimulus(&event));
        now = now + &event.delay;
        let at = Instant::new(index + 1, now.clone(), event.stall.clone(), tolerance);
        let occurrence = Occurrence::new(at, &event, &automaton.ports);
        let step = stepper.step(&states, &occurrence);
        let Ok(Continuation::Moved(next)) =
            step.and_then(|it| Policy::default().outcome_of(it, &stepper))
        else {
            port = occurrence.action.port();
            break;
        };
        if let EventAction::Message { args, port, .. } = occurrence.action {
            messages.push_back((index + 1, port, args, &now - &states[0].last.stamp));
            messages.drain(..messages.len().saturating_sub(REMEMBERED));
        }
        states = next;
    }
    let state = &states[0];
    let edges = state.history.iter().flat_map(|it| it.iter());
    let visible = edges.map(|(cover, id)| (EdgeId::new(cover.index()), *id));
    let taken = |(transition, id): (EdgeId, usize)| {
        let (_, port, args, delay) = messages.iter().find(|it| it.0 == id)?.clone();
        Some(Taken { transition, port, args, delay })
    };
    Retraced {
        steps: visible.filter_map(taken).collect(),
        state: automaton.place(state.place).locations.clone(),
        port,
        delay: now - &state.last.stamp,
        stimuli: stimuli + events.filter(is_stimulus).count(),
    }
}
