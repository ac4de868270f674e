//! One step, from the states before an event to those after it: what a test case and a model share.

use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use index_vec::index_vec;
use smallvec::SmallVec;

use super::automaton::{Arithmetic, Automaton, Stepper, Timing};
use super::lineage::Lineage;
use super::occurrence::{EventAction, Instant, Occurrence};
use super::place::{AutomatonEdge, PlaceId};
use super::state::{State, Trail, merged};
use super::step_result::{JudgeError, MAX_STATES, StepResult};
use super::variables::{EVENT, LAST, NOW};
use crate::logic::{Bindings, Relation, Term, Var, VarKind};
use crate::solver::{Solver, Undecided};
use crate::symbolic::{Cases, Constraint, Extra, Merging, Store};

/// How many edges a state's history holds.
pub(super) const REMEMBERED: usize = 400;

/// The formula "time does not run backwards from the last edge".
pub(super) static IN_ORDER: std::sync::LazyLock<Term> =
    std::sync::LazyLock::new(|| LAST.term().compare(Relation::Le, &NOW.term()));

/// The values of the variables that belong to one step.
pub(super) type StepValues = SmallVec<[(Var, Term); 4]>;

impl<'a> Stepper<'a> {
    pub(super) fn new(automaton: &'a Automaton, solver: &'a Solver, timing: Timing) -> Self {
        let covered = RefCell::new(index_vec![false; automaton.covers.len()]);
        Self { automaton, solver, timing, covered, watch: OnceCell::new() }
    }

    /// The state in which a run starts at `start`.
    pub(super) fn initial(&self, start: &Rc<Instant>) -> State {
        let Automaton { start: place, initial, assumed, .. } = self.automaton;
        self.state_at(*place, initial, assumed, start)
    }

    /// The state with `values`, which are over unknowns and [`NOW`], at the instant `at`.
    pub(super) fn state_at(
        &self,
        place: PlaceId,
        values: &Bindings,
        assumed: &Term,
        at: &Rc<Instant>,
    ) -> State {
        let at_start = |(var, value): (&Var, &Term)| (var.clone(), value.with(&NOW, &at.time));
        let own = [&*LAST, &*EVENT].map(|var| (var.clone(), at.time.clone()));
        let mut store = at.added_to(&Store::new(values.iter().map(at_start).chain(own).collect()));
        store.constraint.absorb(&assumed.with(&NOW, &at.time));
        store.summarise();
        State::new(place, store, at.clone())
    }

    /// The result of `event` from `states`, by our own arithmetic. Nothing is recorded, so this
    /// also serves to try an event out.
    pub(super) fn step(
        &self,
        states: &[State],
        event: &Occurrence,
    ) -> Result<StepResult, JudgeError> {
        self.automaton.rules.step(self, states, event, Arithmetic::Own)
    }

    /// `states` as they face the event `at`: each has its true time in the variable [`EVENT`], and
    /// a renewed lineage. A state is left out if its last edge was surely later than the event.
    pub(super) fn facing(&self, states: &[State], at: &Instant) -> Result<Vec<State>, Undecided> {
        let now = [(NOW.clone(), at.time.clone())];
        let mut facing = Vec::with_capacity(states.len());
        // With exact times every state is certain.
        let members = if at.blur.is_zero() { &[] } else { states };
        let lineage = Lineage::renewed(members.iter().map(|it| &it.lineage));
        for (position, state) in states.iter().enumerate() {
            let mut store = at.added_to(&state.store);
            store.set(&EVENT, at.time.clone());
            let in_order = store.residue(&IN_ORDER, &now);
            let with = |store| State { lineage: lineage(position), ..state.with(store) };
            if in_order.as_bool() == Some(true) {
                facing.push(with(store));
            } else {
                // Even one bound may give several cases, by narrowing the values of a fresh integer.
                let cases = store.constraint.assuming(&in_order, self.solver)?;
                facing.extend(cases.into_iter().map(|ordered| with(store.under(ordered))));
            }
        }
        Ok(facing)
    }

    /// What [`NOW`] and the arguments stand for, when `state` faces `action`.
    pub(super) fn values_of(&self, state: &State, action: &EventAction) -> StepValues {
        let mut values: StepValues =
            state.store.value(&EVENT).map(|it| (NOW.clone(), it.clone())).into_iter().collect();
        if let EventAction::Message { port, args, .. } = action {
            values
                .extend(self.automaton.arguments[*port].iter().cloned().zip(args.iter().cloned()));
        }
        values
    }

    /// The states after `edge` is taken from `state`. `constraint` is one case of the state's own
    /// with the guard assumed, and `values` are those with which the guard was evaluated.
    pub(super) fn successors(
        &self,
        (state, edge): (&State, &AutomatonEdge),
        constraint: Constraint,
        values: Extra<'_>,
        event: &Rc<Instant>,
    ) -> Result<Cases<State>, JudgeError> {
        let place = edge.next_place().unwrap_or(state.place);
        let live = &self.automaton.place(place).live;
        let watch = self.watch.get();
        let progress =
            watch.and_then(|it| it.progress_after(self, (state, edge), (&constraint, values)));
        let stores = state.store.updated(constraint, (&edge.updates, values), live, self.solver)?;
        let successor = |store| {
            let mut next =
                State { place, trail: self.trail_after(state, edge), ..state.with(store) };
            next.progress.clone_from(&progress);
            if edge.port().is_some() {
                next.last = event.clone();
                if let Some(history) = next.history.as_mut().map(Rc::make_mut) {
                    history.extend(edge.covers.first().map(|it| (*it, event.id)));
                    history.drain(..history.len().saturating_sub(REMEMBERED));
                }
            }
            next
        };
        Ok(stores.into_iter().map(successor).collect())
    }

    /// The trail of `state` with the transitions of `edge`, less those that are covered already.
    pub(super) fn trail_after(&self, state: &State, edge: &AutomatonEdge) -> Trail {
        let covered = self.covered.borrow();
        let new = edge.covers.iter().filter(|it| !state.trail.contains(it));
        state.trail.iter().chain(new).filter(|it| !covered[**it]).copied().collect()
    }

    /// The states after an event, merged into one set. A state that is left alone becomes certain,
    /// since a conforming system can be nowhere else. Too many states are an error.
    pub(super) fn gathered(&self, states: Vec<State>) -> Result<Vec<State>, JudgeError> {
        let mut states = merged(states, Merging::Exact, self.solver);
        match states.as_mut_slice() {
            [only] => only.certain = true,
            many if many.len() > MAX_STATES => return Err(self.too_many(many)),
            _ => {}
        }
        Ok(states)
    }

    pub(super) fn too_many(&self, states: &[State]) -> JudgeError {
        JudgeError::TooManyStates(self.automaton.rules.causes_of_variety(states))
    }
}

/// `values` with a new symbol for each fresh value of `edge`.
pub(super) fn with_fresh<'a>(
    values: Extra<'a>,
    edge: &AutomatonEdge,
    store: &Store,
) -> Cow<'a, [(Var, Term)]> {
    if edge.fresh.is_empty() {
        return values.into();
    }
    let fresh = edge.fresh.iter().map(|var| (var.clone(), store.new_symbol(var, VarKind::Fresh)));
    values.iter().cloned().chain(fresh).collect()
}
