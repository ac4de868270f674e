//! Forgets how far a clock has run beyond the largest constant that it is compared with.
//!
//! A timer that may stop at any tick leaves one state for each tick, which differ only in such a
//! clock. No guard can tell those apart, so they become one.
//!
//! For example, if no guard compares `c` with more than 30, the states with `c = 31` and `c = 45`
//! both get one standard value far beyond 30.

use super::places::Places;
use crate::judge::state::State;
use crate::judge::variables::LAST;
use crate::logic::{Number, Relation, Term, Var};

/// How long before the start a stale clock is taken to have been zero, beyond its largest constant.
const LONG_AGO: i64 = 1_000_000_000;

/// A clock that is only ever compared with constants.
pub(super) struct BoundedClock {
    /// The variable that states hold for it.
    pub(super) held: Var,
    /// The formula "at the last edge, the clock was beyond the largest of those constants".
    is_stale: Term,
    /// The one value that stands for every stale one.
    pub(super) stale: Term,
}

pub(super) fn bounded_clocks(places: &Places) -> Vec<BoundedClock> {
    let bounded = |(clock, largest): (Var, Option<Number>)| {
        let (held, largest) = (places.held(&clock).clone(), largest?);
        let is_stale = LAST.term().minus(&held.term()).compare(Relation::Gt, &(&largest).into());
        Some(BoundedClock { held, is_stale, stale: (-&(largest + &LONG_AGO.into())).into() })
    };
    places.network.largest_constants().into_iter().filter_map(bounded).collect()
}

/// Gives each stale clock in `states` the value that stands for all.
pub(super) fn forget_stale(clocks: &[BoundedClock], states: &mut [State]) {
    for store in states.iter_mut().map(|it| &mut it.store) {
        let mut has_changed = false;
        for BoundedClock { held, is_stale, stale } in clocks {
            if store.value(held).is_some_and(|it| it != stale)
                && store.residue(is_stale, &[]).as_bool() == Some(true)
            {
                store.set(held, stale.clone());
                has_changed = true;
            }
        }
        if has_changed {
            store.summarise();
        }
    }
}
