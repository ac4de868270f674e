//! The transition out of a `state< initial >`, and when it can be folded into the first values.
//!
//! It is a hidden move at time zero, after every `@init`. Folding it saves a location, which keeps a
//! plain model free of hidden moves. But machines interleave, so that is right only if no other
//! machine could tell whether the move has been made yet.

use std::collections::BTreeSet;

use super::run::Run;
use crate::logic::Var;
use crate::model::xlia::syntax::{Role, State};

/// A state, with what each of its transitions does.
pub(super) type LoweredState<'a> = (&'a State<'a>, Vec<Run>);

/// The states of one machine.
pub(super) struct Behaviour<'a> {
    pub(super) states: Vec<LoweredState<'a>>,
    /// The position of the first state.
    pub(super) start: usize,
}

impl Behaviour<'_> {
    /// Whether no time passes in the first state. An initial state that waits for an event is an
    /// ordinary start state.
    pub(super) fn starts_in_a_pseudo_state(&self) -> bool {
        let (state, runs) = &self.states[self.start];
        state.role == Role::Entry && runs.iter().any(|it| it.event.is_none())
    }

    /// What the way out of its pseudo-state does, if there is just one way.
    fn only_entry(&self) -> Option<&Run> {
        let [only] = &self.states[self.start].1[..] else { return None };
        self.starts_in_a_pseudo_state().then_some(only)
    }
}

/// The variables that some transitions read, and those that they assign.
#[derive(Default)]
struct Footprint {
    read: BTreeSet<Var>,
    assigned: BTreeSet<Var>,
}

impl Footprint {
    fn of<'r>(runs: impl IntoIterator<Item = &'r Run>) -> Self {
        let mut footprint = Self::default();
        for run in runs {
            let guards = run.conditions.iter().map(|it| &it.1);
            let causes = run.pitfalls.iter().map(|it| &it.cause);
            let emitted = run.event.iter().flat_map(|it| &it.emitted);
            let terms = guards.chain(causes).chain(emitted).chain(run.values.values());
            terms.for_each(|it| it.add_free_vars(&mut footprint.read));
            footprint.assigned.extend(run.values.keys().cloned());
        }
        footprint
    }

    /// Whether the order of the two can make no difference.
    fn commutes_with(&self, other: &Self) -> bool {
        self.assigned.is_disjoint(&other.assigned)
            && self.assigned.is_disjoint(&other.read)
            && self.read.is_disjoint(&other.assigned)
    }
}

/// For each machine, whether it has an entry transition that can be folded.
pub(super) fn foldable_entries(machines: &[Behaviour<'_>]) -> Vec<bool> {
    let of_machine = |it: &Behaviour<'_>| Footprint::of(it.states.iter().flat_map(|it| &it.1));
    let footprints: Vec<Footprint> = machines.iter().map(of_machine).collect();
    let folds = |(position, machine): (usize, &Behaviour<'_>)| {
        machine.only_entry().is_some_and(|entry| {
            let own = Footprint::of([entry]);
            footprints.iter().enumerate().all(|(at, it)| at == position || own.commutes_with(it))
        })
    };
    machines.iter().enumerate().map(folds).collect()
}
