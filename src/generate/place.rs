//! The vectors of locations that an execution has reached, each with its moves.

use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use crate::logic::{Term, Var};
use crate::model::{Locations, Move, Network, Until};
use crate::solver::Solver;

/// One vector of locations, with what the network's semantics says of it.
pub(super) struct ExecutionPlace {
    pub(super) locations: Locations,
    pub(super) moves: Vec<Move>,
    /// The variables and clocks whose values here can still matter.
    pub(super) live: BTreeSet<Var>,
    /// The cached silence for `Until::Move`.
    until_a_move: OnceCell<Term>,
    /// The cached silence for `Until::Beyond`.
    beyond: OnceCell<Term>,
}

impl ExecutionPlace {
    /// [`Network::silence`] at this place. It can cost milliseconds, so it is computed once.
    pub(super) fn silence(&self, network: &Network, until: Until, solver: &Solver) -> &Term {
        let cell = match until {
            Until::Move => &self.until_a_move,
            Until::Beyond => &self.beyond,
        };
        cell.get_or_init(|| network.silence((&self.locations, &self.moves), until, solver))
    }

    pub(super) fn hidden_moves(&self) -> impl Iterator<Item = &Move> {
        self.moves.iter().filter(|it| it.port.is_none())
    }
}

/// Builds each place when it is first asked for, and keeps it.
#[derive(Default)]
pub(super) struct ExecutionPlaces(RefCell<HashMap<Locations, Rc<ExecutionPlace>>>);

impl ExecutionPlaces {
    pub(super) fn at(&self, network: &Network, locations: &Locations) -> Rc<ExecutionPlace> {
        if let Some(place) = self.0.borrow().get(locations) {
            return place.clone();
        }
        let place = Rc::new(ExecutionPlace {
            locations: locations.clone(),
            moves: network.moves(locations),
            live: network.live(locations),
            until_a_move: OnceCell::new(),
            beyond: OnceCell::new(),
        });
        self.0.borrow_mut().insert(locations.clone(), place.clone());
        place
    }
}
