//! Whether a system with hidden moves is ready for a stimulus, in every state that it may be in.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::stimulus::Stimulus;
use crate::judge::Judge;
use crate::judge::occurrence::{Instant, Occurrence};
use crate::judge::place::{AutomatonEdge, Label};
use crate::judge::state::State;
use crate::logic::{Number, Value};
use crate::trace::{Event, EventKind};

/// How many places are searched for an input.
const MAX_PLACES_ASKED: usize = 300;

/// The states in which the system may be now, past any choices, which take no time.
pub(super) fn resting<'a>(judge: &'a Judge<'_>) -> Cow<'a, [State]> {
    let (automaton, present) = (judge.stepper.automaton, judge.present());
    let is_passing = |state: &State| {
        let place = automaton.place(state.place);
        place.is_urgent && place.edges.iter().all(|edge| edge.port().is_none())
    };
    if !present.iter().any(is_passing) {
        return present.into();
    }
    let mut states = automaton.rules.at_once(&judge.stepper, present);
    states.retain(|it| !is_passing(it));
    if states.is_empty() { present.into() } else { states.into() }
}

/// Whether the next event can only be the system's: neither the present states, nor any that hidden
/// moves lead to, have an input for the tester. It is false if there are too many places to search.
pub(super) fn is_the_systems_turn(judge: &Judge<'_>) -> bool {
    let automaton = judge.stepper.automaton;
    let mut waiting = Vec::from_iter(judge.present().iter().map(|it| it.place));
    let mut seen = FxHashSet::default();
    while let Some(place) = waiting.pop() {
        if seen.insert(place) {
            if seen.len() > MAX_PLACES_ASKED || automaton.stimuli(place).next().is_some() {
                return false;
            }
            waiting.extend(
                automaton
                    .place(place)
                    .edges_on(Label::Hidden)
                    .filter_map(AutomatonEdge::next_place),
            );
        }
    }
    true
}

/// Whether the machine of `edge`, an independent input, offers it in every state that the system
/// may be in, with the same values to test.
pub(super) fn is_offered_by_all(judge: &Judge<'_>, edge: &AutomatonEdge) -> bool {
    let (automaton, states) = (judge.stepper.automaton, judge.present());
    let has_edge = |state: &State| {
        automaton.place(state.place).edges.iter().any(|it| it.covers == edge.covers)
    };
    let differs =
        |var: &_| states.iter().any(|it| it.store.value(var) != states[0].store.value(var));
    edge.is_independent && states.iter().all(has_edge) && !edge.enabled.mentions_any(&differs)
}

/// Whether the system takes `stimulus` whatever hidden moves it has made by then. The model would
/// hold it to an input that only some of its states specify, but its author seldom means that.
pub(super) fn is_welcome(judge: &Judge<'_>, edge: &AutomatonEdge, stimulus: &Stimulus) -> bool {
    let stepper = &judge.stepper;
    let has_hidden_moves = |state: &State| stepper.automaton.place(state.place).has_hidden_edges();
    if !judge.known.iter().any(has_hidden_moves) || is_offered_by_all(judge, edge) {
        return true;
    }
    let ports = &stepper.automaton.ports;
    let args = stimulus.args.iter().map(Value::to_json).collect();
    let event = Event::new(
        Number::ZERO,
        EventKind::Message { port: ports[stimulus.port].name.clone(), args },
    );
    let at =
        Instant::new(judge.seen + 1, stimulus.at.clone(), Number::ZERO, &stepper.timing.tolerance);
    let step = stepper.step(&judge.known, &Occurrence::new(at, &event, ports));
    step.is_ok_and(|it| it.outcome.advances() && !it.is_refused_somewhere)
}
