//! Forgets how far a clock has run beyond the largest constant that it is compared with.
//!
//! A timer that may stop at any tick leaves one state for each tick, which differ only in such a
//! clock. No guard can tell those apart, so they become one.

use std::collections::BTreeMap;

use super::places::Places;
use crate::judge::automaton::LAST;
use crate::judge::state::State;
use crate::logic::{Node, Number, Relation, Term, Var};
use crate::model::{Action, Network};

/// How long before the start a stale clock is taken to have been zero, beyond its largest constant.
const LONG_AGO: i64 = 1_000_000_000;

/// A clock that is only ever compared with constants.
pub(super) struct BoundedClock {
    /// The variable that states hold for it.
    pub(super) held: Var,
    /// The formula "it is beyond all of them".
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
    largest_constants(&places.network).into_iter().filter_map(bounded).collect()
}

/// For each clock the largest constant that it is compared with, or `None` if it is read otherwise.
fn largest_constants(network: &Network) -> BTreeMap<Var, Option<Number>> {
    if let Some(largest) = network.largest_clock_bounds() {
        return largest;
    }
    let mut largest = network.clocks().map(|it| (it.clone(), Some(Number::ZERO))).collect();
    network.locations.iter().for_each(|it| note_readings(&it.invariant, &mut largest));
    for edge in &network.edges {
        let sent = if let Action::Send(_, values) = &edge.action { &values[..] } else { &[] };
        let mistakes = edge.effect.mistakes.iter().map(|it| &it.when);
        let terms =
            edge.effect.updates.values().chain(sent).chain(mistakes).chain([&edge.effect.guard]);
        terms.for_each(|term| note_readings(term, &mut largest));
    }
    largest
}

fn note_readings(term: &Term, largest: &mut BTreeMap<Var, Option<Number>>) {
    match term.node() {
        Node::Compare(form, _, bound) if form.as_var().is_some() => {
            if let Some(Some(largest)) = form.as_var().and_then(|it| largest.get_mut(it)) {
                *largest = bound.max(largest).clone();
            }
        }
        Node::Var(var) => largest.get_mut(var).into_iter().for_each(|it| *it = None),
        node => node.for_each_child(|child| note_readings(child, largest)),
    }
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
