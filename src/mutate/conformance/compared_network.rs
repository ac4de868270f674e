//! One of the two networks of a comparison, with its moves as formulas over a delay.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, PoisonError};

use crate::logic::{Bindings, Relation, Term, Var};
use crate::model::{Direction, Locations, Move, Network, Until, Urgency, delay};
use crate::solver::Solver;

/// The original or the mutant. The mutant has its own copy of each variable.
pub(super) struct ComparedNetwork {
    pub(super) network: Arc<Network>,
    /// The side's own variable for each of the network's. The original needs none.
    copies: Bindings,
    views: Mutex<HashMap<Locations, Arc<View>>>,
}

/// What a side can do from some locations. All terms are over its variables as the last move left
/// them, the [`delay`] since then, and the arguments and fresh values of a move.
pub(super) struct View {
    /// The condition under which it may wait for the delay, and then move.
    pub(super) waits: Term,
    /// The condition under which it may stay silent through the delay and beyond.
    pub(super) stays: Term,
    /// Its moves. Each takes place after the delay, and its updates advance the clocks too.
    pub(super) moves: Vec<Move>,
    /// The updates of a delay with no move.
    pub(super) idle: Bindings,
    /// The condition under which its silence has a last instant, at which a hidden move is
    /// possible. It has no delay in it, and is computed for the original only.
    pub(super) ends_unseen: Term,
    /// Whether some machine is in an urgent or a committed location.
    pub(super) is_urgent: bool,
}

/// The mutant's copy of a variable.
pub(super) fn copy_of(var: &Var) -> Var {
    var.numbered(var.kind(), var.number() + 1)
}

/// The formula "time does not run backwards".
pub(super) fn forwards() -> Term {
    delay().term().compare(Relation::Ge, &0.into())
}

impl ComparedNetwork {
    pub(super) fn original(network: Arc<Network>) -> Self {
        Self { network, copies: Bindings::new(), views: Mutex::default() }
    }

    pub(super) fn mutant(network: Arc<Network>) -> Self {
        let copy = |it: &crate::model::Variable| (it.var.clone(), copy_of(&it.var).term());
        Self { copies: network.variables.iter().map(copy).collect(), ..Self::original(network) }
    }

    /// A term of the network, over the side's own variables.
    pub(super) fn own(&self, term: &Term) -> Term {
        if self.copies.is_empty() { term.clone() } else { term.substitute(&self.copies) }
    }

    fn own_variable(&self, var: &Var) -> Var {
        if self.copies.is_empty() { var.clone() } else { copy_of(var) }
    }

    fn own_updates(&self, updates: &Bindings) -> Bindings {
        updates.iter().map(|(var, value)| (self.own_variable(var), self.own(value))).collect()
    }

    /// The first value of each of its variables. The two sides share their unknowns.
    pub(super) fn initial(&self) -> Bindings {
        self.own_updates(&self.network.initial)
    }

    /// Its own variables that can still matter at `locations`.
    pub(super) fn live(&self, locations: &Locations) -> BTreeSet<Var> {
        self.network.live(locations).iter().map(|var| self.own_variable(var)).collect()
    }

    pub(super) fn view(&self, locations: &Locations, solver: &Solver) -> Arc<View> {
        let known = || self.views.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(view) = known().get(locations) {
            return view.clone();
        }
        let view = Arc::new(self.build(locations, solver));
        known().insert(locations.clone(), view.clone());
        view
    }

    fn build(&self, locations: &Locations, solver: &Solver) -> View {
        let network = &*self.network;
        let moves = network.moves(locations);
        let [mut waits, mut stays] =
            [Until::Move, Until::Beyond].map(|it| network.silence((locations, &moves), it, solver));
        let idle = network.after_delay(&Bindings::new(), &delay().term());
        let delayed = |taken: Move| {
            let mut effect = taken.effect.without_determined_values().substitute(&idle);
            effect.updates = idle.clone().into_iter().chain(effect.updates).collect();
            Move { effect, ..taken }
        };
        let mut moves: Vec<Move> = moves.into_iter().map(delayed).collect();
        // The formula "some move that `is_wanted` can come after a delay for which `when` holds".
        let possible = |is_wanted: &dyn Fn(&Move) -> bool, when: Term| {
            Term::or(moves.iter().filter(|it| is_wanted(it)).map(|it| {
                let carried = it.port.into_iter().flat_map(|port| network.ports[port].arguments());
                let locals = [delay()].into_iter().chain(carried).chain(it.effect.fresh.clone());
                solver
                    .exists(locals, &Term::and([forwards(), when.clone(), it.effect.guard.clone()]))
            }))
        };
        let here = || locations.iter().map(|it| &network.locations[*it]);
        let is_urgent = here().any(|it| it.urgency != Urgency::Ordinary);
        let mut ends_unseen = false.into();
        if self.copies.is_empty() {
            ends_unseen =
                possible(&|it| it.port.is_none(), Term::and([waits.clone(), stays.not()]));
        } else if is_urgent
            || here().any(|it| !it.invariant.is_true())
            || moves.iter().any(|it| !it.effect.mistakes.is_empty())
        {
            // A mutant that can neither move nor wait is played as silent for ever.
            let is_own = |it: &Move| network.sender(it) != Some(Direction::Input);
            let hangs = possible(&is_own, waits.clone()).not();
            [waits, stays] = [waits, stays].map(|it| Term::or([it, hangs.clone()]));
        }
        for Move { effect, .. } in &mut moves {
            (effect.guard, effect.updates) =
                (self.own(&effect.guard), self.own_updates(&effect.updates));
        }
        let [waits, stays] = [waits, stays].map(|it| self.own(&it));
        View { waits, stays, moves, idle: self.own_updates(&idle), ends_unseen, is_urgent }
    }
}
