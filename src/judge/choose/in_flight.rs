//! How many of a walk's stimuli still await their answers.
//!
//! A model does not say which output answers which input, so this is only a count: each stimulus
//! adds one, and each output takes one away. It never bears on a verdict. A walk uses it to put off
//! planning, since the next answer would overtake a plan that is made while several are due.

use super::route::Foresight;
use crate::judge::Judge;
use crate::judge::place::AutomatonEdge;
use crate::judge::state::State;

/// How many of the present states are asked whether the system is busy.
const STATES_ASKED: usize = 4;

/// Call [`InFlight::update`] before each decision.
#[derive(Default)]
pub(super) struct InFlight {
    /// The stimuli that seem to be unanswered.
    pub(super) count: usize,
    /// Whether an output has come since the decision before.
    pub(super) has_just_heard: bool,
    /// The judge's counts of stimuli and of outputs at that decision.
    totals: (usize, usize),
}

impl InFlight {
    pub(super) fn update(&mut self, judge: &Judge<'_>, foresight: Foresight<'_>) {
        let (stimuli, outputs) =
            std::mem::replace(&mut self.totals, (judge.stimuli, judge.outputs));
        let heard = judge.outputs.saturating_sub(outputs);
        self.count = (self.count + judge.stimuli.saturating_sub(stimuli)).saturating_sub(heard);
        self.has_just_heard = heard > 0;
        // Many inputs have no answer. A system that cannot move at once owes none.
        let is_busy = |state: &State| {
            let (automaton, departure) =
                (foresight.automaton, foresight.from(state.place, &state.store));
            let is_ready =
                |it: &AutomatonEdge| automaton.is_the_systems(it) && departure.is_ready_for(it);
            automaton.place(state.place).edges.iter().any(is_ready)
        };
        if self.count > 0 && !judge.present().iter().take(STATES_ASKED).all(is_busy) {
            self.count = 0;
        }
    }
}
