//! Packed steps: those of a model from one state whose values are known, which is most of any long
//! trace.
//!
//! Such a step is taken on a packed store, with compiled guards, and builds no term. It is taken
//! only if its outcome is plain: one edge takes the event, no hidden move can have come first, no
//! doubt arises, and no other order of close events gets anywhere. For any other event the judge is
//! unpacked, and is then just as if every step had been a general one. A property test checks that.
//!
//! [`Judge::step_packed`] is tried first for each event. `history` holds the stretch of packed
//! steps, `compiled` answers one event at one place, and `formulas` is what a place caches for
//! that.

mod compiled;
mod formulas;
mod history;

use std::cell::OnceCell;
use std::ops::Deref;

pub(super) use formulas::CompiledPlace;

use super::Judge;
use super::automaton::{Arithmetic, Stepper};
use super::crossing::States;
use super::state::State;
use crate::model::Direction;
use crate::trace::Event;
use history::Stretch;

/// After so many events in a row that are clear of each other, the other orders of an earlier burst
/// are tried though nothing has failed, so that the rest of a long trace can be packed. Where
/// bursts keep coming, that would cost far more than it saves.
const PATIENCE: usize = 256;

/// The states that the system may be in just after the latest message, with the events in their
/// recorded order.
///
/// It dereferences to those states. While the steps are packed, they are built when asked for.
pub(super) struct Known<'a> {
    /// Always set if there is no stretch. During one it is a cache, which each packed step clears.
    states: OnceCell<States>,
    stretch: Option<Box<Stretch<'a>>>,
}

impl From<States> for Known<'_> {
    fn from(states: States) -> Self {
        Self { states: states.into(), stretch: None }
    }
}

impl Deref for Known<'_> {
    type Target = States;

    fn deref(&self) -> &States {
        self.states.get_or_init(|| self.stretch.as_ref().map(|it| it.states()).unwrap_or_default())
    }
}

impl<'a> Known<'a> {
    /// The state at a start that no stall has widened, if it can be packed.
    pub(super) fn packed_start(stepper: &Stepper<'a>) -> Option<Self> {
        Some(Self { states: OnceCell::new(), stretch: Some(Stretch::at_start(stepper)?.into()) })
    }

    /// The place of the only state, if there is only one. No state is built for this.
    pub(super) fn only_place(&self) -> Option<super::place::PlaceId> {
        match &self.stretch {
            Some(stretch) => Some(stretch.place()),
            None => (self.len() == 1).then(|| self[0].place),
        }
    }

    /// If the latest event was a packed silence, the states at its end.
    pub(super) fn after_silence(&self, stepper: &Stepper<'_>) -> Option<&[State]> {
        self.stretch.as_ref()?.after_silence(stepper)
    }

    #[cfg(test)]
    pub(super) fn is_packed(&self) -> bool {
        self.stretch.is_some()
    }
}

/// Whether a run's steps may be packed at all. A live run's are not: its strategy reads the states
/// at each step, and its margins are measured there.
pub(super) fn is_allowed(stepper: &Stepper<'_>, arithmetic: Arithmetic) -> bool {
    arithmetic == Arithmetic::Own
        && stepper.timing.time_out.is_none()
        && stepper.automaton.purpose().is_none()
}

impl Judge<'_> {
    /// Takes `event` by a packed step, if it can. Otherwise the judge is left ready for a general
    /// one.
    #[inline]
    pub(super) fn step_packed(&mut self, event: &Event) -> bool {
        if self.stepper.watch.get().is_some() {
            self.unpack();
            return false;
        }
        if self.known.stretch.is_none() {
            self.known.stretch = self.packed_for(event);
        }
        let Some(stretch) = self.known.stretch.as_mut() else { return false };
        let now = &self.now + &event.delay;
        let minds_order = self.crossings.matter() && !self.doubts.are_permanent(self.policy);
        let counts = (self.seen + 1, self.outputs);
        let Some(edge) = stretch.take((event, &now), counts, (self.policy, minds_order)) else {
            self.unpack();
            return false;
        };
        if let Some(edge) = edge {
            let direction = self.stepper.automaton.direction(edge);
            self.outputs += usize::from(direction == Some(Direction::Output));
            self.stimuli += usize::from(direction == Some(Direction::Input));
            edge.covers.iter().for_each(|it| self.stepper.covered.get_mut()[*it] = true);
        }
        self.known.states.take();
        self.after_silence = None;
        (self.now, self.seen, self.steps) = (now, self.seen + 1, self.steps + 1);
        true
    }

    /// Whether `event`, and all that follow, can be judged with no regard to what came before.
    fn has_nothing_pending(&mut self, event: &Event) -> bool {
        if self.doubts.are_permanent(self.policy) {
            return true;
        }
        if self.crossings.have_been_calm_for(PATIENCE) {
            self.crossings.catch_up((&self.stepper, self.policy));
            self.take_doubts_of_other_orders();
        }
        let earliest = &self.now + &event.delay - &self.stepper.timing.tolerance;
        self.crossings.are_settled_before(&earliest, &self.stepper.timing.tolerance)
    }

    /// Ends the stretch, and tells the crossings of those of its events that may still matter.
    #[cold]
    fn unpack(&mut self) {
        let after_silence = self.known.after_silence(&self.stepper).map(<[State]>::to_vec);
        let Some(stretch) = self.known.stretch.take() else { return };
        if stretch.is_empty() {
            self.known.states.get_or_init(|| stretch.states());
            return;
        }
        self.after_silence = after_silence;
        if stretch.has_forgotten() {
            self.crossings.forget_events();
        }
        let (before, steps) = stretch.unpacked(&self.crossings);
        self.known = before.into();
        for (occurrence, after) in steps {
            self.note_crossings(&occurrence, &after);
            self.known = after.into();
        }
    }
}

impl<'a> Judge<'a> {
    /// A stretch that starts with `event`, if the judge knows enough for one.
    fn packed_for(&mut self, event: &Event) -> Option<Box<Stretch<'a>>> {
        let is_plain = is_allowed(&self.stepper, self.arithmetic)
            && self.known.len() == 1
            && self.suspicion.is_none()
            && self.stalls.are_settled()
            && event.stall.is_zero();
        let stretch =
            is_plain.then(|| Stretch::new(&self.stepper, &self.known[0], &self.blur))??;
        self.has_nothing_pending(event).then(|| stretch.into())
    }
}
