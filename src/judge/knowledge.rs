//! One state in which the run may be, with what is known of its variables there.

use std::collections::BTreeSet;

use super::automaton::{Automaton, Edge};
use super::occurrence::{Instant, is_timing_error};
use crate::logic::{Bindings, Number, Term, Var};

/// A value that adds up many uncertain times gets a name of its own, so that it stops growing.
const MAX_VALUE_SIZE: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Knowledge {
    pub(super) place: usize,
    /// Terms over unknowns and timing errors. A live variable that is missing here is an unknown.
    pub(super) values: Bindings,
    /// What is known of the unknowns and the timing errors.
    pub(super) facts: Term,
    /// The event that led here.
    pub(super) last: Instant,
    /// Whether the events lead here whatever their true times were.
    pub(super) certain: bool,
    /// The model's transitions taken on the way, which other possible states did not all take.
    pub(super) trail: Vec<usize>,
}

impl Knowledge {
    pub(super) fn initial(automaton: &Automaton, start: Instant) -> Self {
        let facts = automaton.assumed.clone();
        Self {
            place: automaton.start,
            values: automaton.initial.clone(),
            facts,
            last: start,
            certain: true,
            trail: Vec::new(),
        }
    }

    /// The values that `edge` leaves to the `live` variables. `scene` binds the edge's own.
    pub(super) fn updated(&self, edge: &Edge, live: &BTreeSet<Var>, scene: &Bindings) -> Bindings {
        let value = |var: &Var| match edge.updates.get(var) {
            Some(update) => Some((var.clone(), update.substitute(scene))),
            None => Some((var.clone(), self.values.get(var)?.clone())),
        };
        live.iter().filter_map(value).collect()
    }

    /// The same in as few words as will serve the rest of the run.
    pub(super) fn tidied(mut self, live: &BTreeSet<Var>) -> Self {
        self.name_large_values();
        if !self.facts.is_true() {
            self.settle_unknowns(live);
            self.forget(live);
        }
        self
    }

    pub(super) fn trail_with(&self, edge: &Edge) -> Vec<usize> {
        self.trail
            .iter()
            .chain(edge.covers.iter().filter(|it| !self.trail.contains(it)))
            .copied()
            .collect()
    }

    fn name_large_values(&mut self) {
        for (var, value) in
            self.values.iter_mut().filter(|(_, value)| value.size() > MAX_VALUE_SIZE)
        {
            let name =
                Var::internal(format_args!("{}@{}", var.name(), self.last.id), value.sort()).term();
            self.facts = Term::and([self.facts.clone(), name.equals(value)]);
            *value = name;
        }
    }

    /// Turns each unknown that has only one possible value into that value.
    fn settle_unknowns(&mut self, live: &BTreeSet<Var>) {
        let settled = |fact: &Term| {
            let var = fact.free_vars().pop_first().filter(|var| !is_timing_error(var))?;
            fact.solve_for(&var)
                .filter(|value| value.as_value().is_some())
                .map(|value| (var, value))
        };
        while let Some((unknown, value)) = self.facts.conjuncts().iter().find_map(settled) {
            self.facts = self.facts.with(&unknown, &value);
            self.values.values_mut().for_each(|it| *it = it.with(&unknown, &value));
            if live.contains(&unknown) {
                self.values.entry(unknown).or_insert(value);
            }
        }
    }

    /// Keeps only the facts that can still matter, so that a step costs the same late as early.
    fn forget(&mut self, live: &BTreeSet<Var>) {
        let mut needed: BTreeSet<Var> = self.last.error.iter().cloned().collect();
        self.values.values().for_each(|value| value.add_free_vars(&mut needed));
        let is_unknown = |var: &Var| live.contains(var) && !self.values.contains_key(var);
        let facts =
            self.facts.project_onto(|var| needed.contains(var) || is_unknown(var)).without_slack();
        // The facts are satisfiable, so one that speaks of nothing is true.
        self.facts = Term::and(
            facts.conjuncts().iter().filter(|fact| fact.mentions_any(&|_| true)).cloned(),
        );
    }

    /// The same, were every timestamp exact.
    pub(super) fn nominal(&self) -> Self {
        let exact = |term: &Term| {
            term.substitute_by(&|var| is_timing_error(var).then(|| Number::ZERO.into()))
        };
        Self {
            values: self.values.iter().map(|(var, value)| (var.clone(), exact(value))).collect(),
            facts: self.facts.project_onto(|var| !is_timing_error(var)),
            ..self.clone()
        }
    }

    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }

    fn identity(&self) -> (usize, &Bindings, &Term, &Instant) {
        (self.place, &self.values, &self.facts, &self.last)
    }
}

/// Whether two sets, each without duplicates, say the same.
pub(super) fn same_states(left: &[Knowledge], right: &[Knowledge]) -> bool {
    left.iter().map(Knowledge::identity).eq(right.iter().map(Knowledge::identity))
}

pub(super) fn merge_duplicates(states: &mut Vec<Knowledge>) {
    states.sort_by(|a, b| a.identity().cmp(&b.identity()));
    states.dedup_by(|later, earlier| {
        let same = later.identity() == earlier.identity();
        if same {
            earlier.certain |= later.certain;
            earlier.trail.retain(|taken| later.trail.contains(taken));
        }
        same
    });
}

/// Removes and returns the transitions that were taken whichever state is the true one.
pub(super) fn take_agreed_trail(states: &mut [Knowledge]) -> Vec<usize> {
    let Some((first, others)) = states.split_first_mut() else { return Vec::new() };
    let agreed: Vec<usize> = first
        .trail
        .extract_if(.., |taken| others.iter().all(|it| it.trail.contains(taken)))
        .collect();
    others.iter_mut().for_each(|other| other.trail.retain(|taken| !agreed.contains(taken)));
    agreed
}
