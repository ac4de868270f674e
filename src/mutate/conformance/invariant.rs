//! What holds wherever the original can be. It is worked out once, for all of its mutants.

use std::collections::{BTreeMap, VecDeque};

use super::candidates::{self, Ladder};
use super::compared_network::{ComparedNetwork, forwards};
use super::facts::{self, Facts, Image};
use crate::logic::Term;
use crate::model::Locations;
use crate::solver::Solver;

/// How often vectors of locations are visited in all, before the network counts as too large.
const MAX_VISITS: usize = 5000;

/// Facts that hold just after each move, for every vector of locations that may be reached. They
/// are inductive: a move from a state that has them leads to a state that has them.
pub(super) struct Invariants {
    pub(super) ladders: Vec<Ladder>,
    pub(super) at: BTreeMap<Locations, Facts>,
}

impl Invariants {
    /// Spreads facts from the initial state along the moves, until no move weakens them any more.
    /// `None` if the search meets its limit, or Z3 cannot decide one of its questions.
    pub(super) fn of(original: &ComparedNetwork, solver: &Solver) -> Option<Self> {
        let network = &original.network;
        let ladders = candidates::of(network);
        let (strongest, before) = (vec![0; ladders.len()], &facts::none(&ladders));
        let (guard, updates) = (&network.assumed, &network.initial);
        let first = Image { ladders: &ladders, before, guard, updates, solver };
        let mut at = BTreeMap::from([(network.start(), first.joined(&strongest, true).ok()??)]);
        let mut changed = VecDeque::from([network.start()]);
        for _ in 0..MAX_VISITS {
            let Some(locations) = changed.pop_front() else { return Some(Self { ladders, at }) };
            let view = original.view(&locations, solver);
            for taken in &view.moves {
                let guard =
                    &Term::and([forwards(), view.waits.clone(), taken.effect.guard.clone()]);
                let (before, updates) = (&at[&locations], &taken.effect.updates);
                let so_far = at.get(&taken.target);
                let image = Image { before, guard, updates, ..first };
                if let Some(facts) =
                    image.joined(so_far.unwrap_or(&strongest), so_far.is_none()).ok()?
                {
                    at.insert(taken.target.clone(), facts);
                    if !changed.contains(&taken.target) {
                        changed.push_back(taken.target.clone());
                    }
                }
            }
        }
        None
    }
}
