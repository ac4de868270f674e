//! What a walk has learnt of the system that is really there.

use rustc_hash::FxHashMap;

use crate::judge::place::{AutomatonEdge, CoverId};
use crate::logic::Number;
use crate::model::PortId;

/// The most that surprises add to the cost of an edge, in a search for a route.
const MAX_RELUCTANCE: usize = 16;

/// The delays and the choices that the system has shown. They steer routes and wishes, and never
/// bear on a verdict.
#[derive(Default)]
pub(super) struct Habits {
    /// For each port, the least and the greatest delay with which the system has sent on it.
    delays: FxHashMap<PortId, [Number; 2]>,
    /// For each transition, a score that rises by two when it is awaited in vain, and falls by one
    /// when it comes.
    surprises: FxHashMap<CoverId, usize>,
}

impl Habits {
    pub(super) fn note_delay(&mut self, port: PortId, delay: Number) {
        let [least, greatest] =
            self.delays.entry(port).or_insert_with(|| [delay.clone(), delay.clone()]);
        (*least, *greatest) = (least.clone().min(delay.clone()), greatest.clone().max(delay));
    }

    /// Notes whether the system took `edge` when a route needed it.
    pub(super) fn note_awaited(&mut self, edge: &AutomatonEdge, was_taken: bool) {
        let Some(&transition) = edge.covers.first() else { return };
        let surprises = self.surprises.entry(transition).or_default();
        *surprises = if was_taken { surprises.saturating_sub(1) } else { *surprises + 2 };
    }

    /// The extra cost of `edge` in a route, for having been awaited in vain.
    pub(super) fn reluctance(&self, edge: &AutomatonEdge) -> usize {
        let surprises = edge.covers.first().and_then(|it| self.surprises.get(it));
        surprises.map_or(0, |it| (*it).min(MAX_RELUCTANCE))
    }

    /// The delays to expect before `edge`: those seen on its port, or else the quickest seen on
    /// any.
    pub(super) fn usual_delays(&self, edge: &AutomatonEdge) -> [Number; 2] {
        let own = edge.port().and_then(|port| self.delays.get(&port)).cloned();
        let quickest = || self.delays.values().map(|it| &it[1]).min().cloned().unwrap_or_default();
        own.unwrap_or_else(|| [Number::ZERO, quickest()])
    }
}
