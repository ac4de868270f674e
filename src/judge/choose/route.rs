//! A route: the moves that a walk hopes will come next, its own and the system's.

use std::cell::LazyCell;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::suggest::Random;
use crate::judge::automaton::Automaton;
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::step::{IN_ORDER, StepValues, with_fresh};
use crate::judge::variables::{LAST, NOW};
use crate::logic::{Number, Relation, Term, Var, VarKind};
use crate::solver::Solver;
use crate::symbolic::{Cases, Constraint, Residue, Store, TooComplex};

/// How many legs of a route are checked before a walk goes on along it.
const LEGS_CHECKED: usize = 10;
/// How many of the stores after one leg are kept, when a route is followed.
const CASES_FOLLOWED: usize = 3;

/// A place, and a position among its edges.
pub(super) type Hop = (PlaceId, usize);

/// One move of a route.
#[derive(Clone, Debug)]
pub(super) struct Leg {
    pub(super) hop: Hop,
    /// What a target asks of the move, beside its guard.
    pub(super) condition: Term,
}

impl From<Hop> for Leg {
    fn from(hop: Hop) -> Self {
        Self { hop, condition: true.into() }
    }
}

impl Automaton {
    pub(super) fn edge_at(&self, (place, index): Hop) -> &AutomatonEdge {
        &self.place(place).edges[index]
    }
}

/// Takes moves that have not happened yet. Their instants, and the values of their events, are new
/// symbols.
///
/// [`Foresight::from`] gives a [`Departure`] from a store, and [`Departure::take`] tries one edge
/// from there. Nothing here touches the judge's states.
#[derive(Clone, Copy)]
pub(super) struct Foresight<'a> {
    pub(super) automaton: &'a Automaton,
    pub(super) solver: &'a Solver,
    /// The present. No move can come earlier.
    pub(super) now: &'a Number,
}

/// A store that has waited at its place for the next move. The wait is worked out once, and shared
/// by all the edges that are tried.
pub(super) struct Departure<'a> {
    foresight: Foresight<'a>,
    store: &'a Store,
    instant: StepValues,
    waited: LazyCell<Waited, Box<dyn FnOnce() -> Waited + 'a>>,
}

/// The store's constraint with the wait added, in cases. `None` if Z3 could not decide.
type Waited = Option<Cases<Constraint>>;

impl<'a> Foresight<'a> {
    pub(super) fn from(self, place: PlaceId, store: &'a Store) -> Departure<'a> {
        let place = self.automaton.place(place);
        let instant = match store.value(&LAST).filter(|_| place.is_urgent) {
            Some(last) => last.clone(),
            None => store.new_symbol(&NOW, VarKind::InternalInstant),
        };
        let instant: StepValues = [(NOW.clone(), instant)].into_iter().collect();
        let values = instant.clone();
        let wait = move || {
            let ahead =
                (!place.is_urgent).then(|| NOW.term().compare(Relation::Ge, &self.now.into()));
            let limits = [&*IN_ORDER, &place.waits].into_iter().chain(&ahead);
            let timely = Residue::all(limits.map(|it| store.residue(it, &values)));
            store.constraint.assuming(&timely, self.solver).ok()
        };
        Departure { foresight: self, store, instant, waited: LazyCell::new(Box::new(wait)) }
    }

    /// The stores after `legs`, or some of them. There are none if the legs cannot be taken.
    fn after(self, store: &Store, legs: &[Leg]) -> Vec<Store> {
        legs.iter().fold(vec![store.clone()], |stores, leg| {
            let edge = self.automaton.edge_at(leg.hop);
            let take = |store| self.from(leg.hop.0, store).take(edge, &leg.condition);
            stores.iter().flat_map(take).flatten().take(CASES_FOLLOWED).collect()
        })
    }

    /// Whether the first few of `legs` can still be taken from `state`.
    pub(super) fn can_follow(self, state: &State, legs: &[Leg]) -> bool {
        let first = &legs[..legs.len().min(LEGS_CHECKED)];
        first.first().is_some_and(|it| it.hop.0 == state.place)
            && !self.after(&state.store.nominal(), first).is_empty()
    }

    /// `state` after the hidden moves `legs`.
    pub(super) fn after_hidden(self, state: &State, legs: &[Leg]) -> Option<State> {
        let place = legs.last().and_then(|it| self.automaton.edge_at(it.hop).next_place());
        let store = self.after(&state.store, legs).into_iter().next()?;
        Some(State { place: place.unwrap_or(state.place), ..state.with(store) })
    }

    /// A few moves at random that can be taken from a state, the first being `first` if it is
    /// given. The guards that read a stimulus's values come after it, so even a walk with nothing
    /// to aim at needs a route.
    pub(super) fn at_random(
        self,
        (mut place, mut store): (PlaceId, Store),
        first: Option<usize>,
        random: &mut Random,
    ) -> Vec<Leg> {
        let mut legs = Vec::new();
        for _ in 0..random.random_range(2..=4) {
            let edges = &self.automaton.place(place).edges;
            let mut order = match first.filter(|_| legs.is_empty()) {
                Some(first) => vec![first],
                None => (0..edges.len()).collect(),
            };
            order.shuffle(random);
            let departure = self.from(place, &store);
            let take = |index: usize| {
                let next = departure.take(&edges[index], &true.into()).ok()?.pop()?;
                Some((index, edges[index].next_place()?, next))
            };
            let Some((index, target, next)) = order.into_iter().find_map(take) else { break };
            drop(departure);
            legs.push((place, index).into());
            (place, store) = (target, next);
        }
        legs
    }
}

impl Departure<'_> {
    /// The stores after `edge` is taken so that `condition` holds.
    pub(super) fn take(
        &self,
        edge: &AutomatonEdge,
        condition: &Term,
    ) -> Result<Cases<Store>, TooComplex> {
        let (Foresight { automaton, solver, .. }, store) = (self.foresight, self.store);
        let mut values = with_fresh(&self.instant, edge, store).into_owned();
        let symbol = |var: &Var| (var.clone(), store.new_symbol(var, VarKind::Unknown));
        values.extend(automaton.arguments_on(edge).iter().map(symbol));
        let guard = Residue::all([&edge.guard, condition].map(|it| store.residue(it, &values)));
        let mut stores = Cases::new();
        let Some(target) = edge.next_place().filter(|_| guard.as_bool() != Some(false)) else {
            return Ok(stores);
        };
        for waited in self.waited.as_ref().ok_or(TooComplex::TooLarge)? {
            for case in waited.assuming(&guard, solver)? {
                let live = &automaton.place(target).live;
                stores.extend(store.updated(case, (&edge.updates, &values), live, solver)?);
            }
        }
        Ok(stores)
    }

    /// Whether `edge` may be taken without waiting at all.
    pub(super) fn is_ready_for(&self, edge: &AutomatonEdge) -> bool {
        let last = self.store.value(&LAST).map(|it| (NOW.clone(), it.clone()));
        self.store.residue(&edge.enabled, last.as_slice()).as_bool() != Some(false)
    }
}
