//! Skips the turns of a hidden loop that only repeat earlier ones.
//!
//! A timer that ticks unseen makes the states at one instant those of an earlier instant, shifted
//! in time. They then repeat with that period until the next event, so a silence of a million
//! ticks need cost no more than one of a few dozen.

use std::collections::BTreeSet;

use super::closure::Closure;
use crate::judge::lineage::Lineage;
use crate::judge::place::{Label, PlaceId};
use crate::judge::state::{State, are_same};
use crate::judge::variables::LAST;
use crate::logic::{Number, Term, Var};

/// Looks for a period by Brent's method: each slice is compared with one that was kept, and that
/// one is replaced after twice as many slices each time.
#[derive(Default)]
pub(super) struct Repetition {
    /// The states at the end of an earlier slice, and the instant of that end.
    kept: Option<(Vec<State>, Number)>,
    slices: usize,
    /// The places that have been passed through.
    places: BTreeSet<PlaceId>,
}

impl Repetition {
    pub(super) fn note_places(&mut self, states: &[State]) {
        self.places.extend(states.iter().map(|it| it.place));
    }

    /// `states`, which are all those at `instant`, moved on by as many periods as fit before `end`.
    pub(super) fn skip(
        &mut self,
        closure: &Closure<'_>,
        states: Vec<State>,
        instant: Number,
        end: &Number,
    ) -> (Vec<State>, Number) {
        if let Some((earlier, then)) = &self.kept {
            let (period, clocks) = (&instant - then, self.clocks_in_use(closure));
            let turns = ((end - &instant) / &period).floor();
            if turns.is_positive()
                && are_same(
                    &shifted(closure, earlier, &clocks, &period),
                    &states,
                    closure.stepper.solver,
                )
            {
                let skipped = period * &turns;
                *self = Self::default();
                return (shifted(closure, &states, &clocks, &skipped), instant + &skipped);
            }
        }
        self.slices += 1;
        if self.slices.is_power_of_two() {
            self.kept = Some((states.clone(), instant.clone()));
        }
        (states, instant)
    }

    /// The clocks that can affect what has happened, or that it sets. Any other just runs on.
    fn clocks_in_use(&self, closure: &Closure<'_>) -> Vec<Var> {
        let mut used = BTreeSet::new();
        for place in self.places.iter().map(|it| closure.places.get(*it)) {
            place.waits.add_free_vars(&mut used);
            place
                .edges
                .iter()
                .flat_map(|it| &it.mistakes)
                .for_each(|it| it.when.add_free_vars(&mut used));
            for edge in place.edges_on(Label::Hidden) {
                used.extend(edge.updates.keys().cloned());
                edge.updates
                    .values()
                    .chain([&edge.guard])
                    .for_each(|it| it.add_free_vars(&mut used));
            }
        }
        let clocks = closure.places.held_clocks().filter(|it| used.contains(it));
        clocks.chain([&*LAST]).cloned().collect()
    }
}

/// `states` with each of `instants` later by `delay`. A stale clock stays as it is.
fn shifted(
    closure: &Closure<'_>,
    states: &[State],
    instants: &[Var],
    delay: &Number,
) -> Vec<State> {
    let mut states = states.to_vec();
    for State { store, lineage, .. } in &mut states {
        // Any state of one turn may have led to any of a later one.
        *lineage = Lineage::default();
        for var in instants {
            let is_stale = |value: &&Term| {
                closure.bounded_clocks.iter().any(|it| it.held == *var && it.stale == **value)
            };
            if let Some(later) =
                store.value(var).filter(|it| !is_stale(it)).map(|it| it.plus(&delay.into()))
            {
                store.set(var, later);
            }
        }
    }
    states
}
