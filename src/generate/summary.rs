//! The summary of a path condition that an execution context keeps.
//!
//! It keeps apart what an observer knows, which is over the variables of events, and what only the
//! system knows. Only the first may appear in a test case.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::execution::{Context, Execution, instants_first};
use super::place::Place;
use crate::logic::{Bindings, Sort, Term, Var};

/// A value larger than this is replaced by an abbreviation.
const LONGEST_VALUE: usize = 6;
/// Of more knowledge than this, only the bounds on single variables are kept.
const MAX_KNOWN: usize = 1_000;

impl Execution<'_> {
    /// The context with these `values`, from the two halves of its path condition.
    pub(super) fn summarised(
        &self,
        place: Rc<Place>,
        step: usize,
        mut values: Bindings,
        hidden: Term,
        known: Term,
    ) -> Context {
        let hidden = self.without_revealed_unknowns(hidden, &mut values);
        let hidden = self.without_dead_unknowns(hidden, &values);
        let (hidden, mut facts): (Vec<Term>, Vec<Term>) =
            hidden.conjuncts().iter().cloned().partition(|it| self.hides(it));
        let hidden = self.prover.without_redundancy(&Term::and(hidden), &known);
        facts.push(known);

        let mut abbreviations = Bindings::new();
        for (var, value) in &mut values {
            if value.size() > LONGEST_VALUE && !self.hides(value) {
                let short = Var::internal(format_args!("{var:?}@{step}"), value.sort());
                facts.push(short.term().equals(value));
                abbreviations.insert(short.clone(), std::mem::replace(value, short.term()));
            }
        }
        let mut live = hidden.free_vars();
        values.values().for_each(|value| value.add_free_vars(&mut live));
        let known = self.knowledge_of(&live, &Term::and(facts));
        Context { place, step, values, hidden, known, abbreviations }
    }

    /// Replaces each unknown that an equation ties to other variables.
    fn without_revealed_unknowns(&self, mut hidden: Term, values: &mut Bindings) -> Term {
        let solved = |equation: &Term| {
            let mut unknowns = instants_first(self.unknowns_in(equation)).into_iter();
            unknowns.find_map(|unknown| equation.solve_for(&unknown).map(|value| (unknown, value)))
        };
        while let Some((unknown, value)) = hidden.conjuncts().iter().find_map(solved) {
            let whole = (unknown.sort() == Sort::Int).then(|| value.is_whole());
            hidden = Term::and(whole.into_iter().chain([hidden.with(&unknown, &value)]));
            values.values_mut().for_each(|it| *it = it.with(&unknown, &value));
        }
        hidden
    }

    fn without_dead_unknowns(&self, hidden: Term, values: &Bindings) -> Term {
        let is_dead = |unknown: &Var| !values.values().any(|value| value.mentions(unknown));
        let projected =
            hidden.project(instants_first(self.unknowns_in(&hidden).into_iter().filter(is_dead)));
        if projected.is_quantified() { hidden } else { projected.simplified() }
    }

    fn knowledge_of(&self, live: &BTreeSet<Var>, facts: &Term) -> Term {
        let known = facts.weakened_onto(|var| live.contains(var)).0;
        let known = self.prover.without_redundancy(&known, &true.into());
        if known.size() <= MAX_KNOWN {
            return known;
        }
        Term::and(known.conjuncts().iter().filter(|it| it.size() <= 2).cloned())
    }
}
