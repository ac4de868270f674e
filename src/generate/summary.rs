//! The summary of a path condition that an execution context keeps.
//!
//! It keeps apart what an observer knows, which is over the variables of events, and what only the
//! system knows. Only the first may appear in a test case.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::execution::{Context, Execution};
use super::place::ExecutionPlace;
use crate::logic::{Bindings, Term, Var};
use crate::symbolic::{without_determined, without_unused};

/// A value larger than this is replaced by an abbreviation.
const LONGEST_VALUE: usize = 6;
/// Of more knowledge than this, only the bounds on single variables are kept.
const MAX_KNOWN: usize = 1_000;

impl Execution<'_> {
    /// The context with these `values`, from the two halves of its path condition.
    ///
    /// Unknowns with one possible value are substituted, and those that no value needs are
    /// projected away. Long values are then abbreviated, and what is known is projected onto the
    /// variables that are still in use. So a context is about as large late in a path as early.
    pub(super) fn summarised(
        &self,
        place: Rc<ExecutionPlace>,
        step: usize,
        mut values: Bindings,
        hidden: Term,
        known: Term,
    ) -> Context {
        let hidden = without_determined(hidden, &mut values, |it| self.is_unknown(it));
        let hidden = without_unused(hidden, &values, |it| self.is_unknown(it));
        let (hidden, mut facts): (Vec<Term>, Vec<Term>) =
            hidden.conjuncts().iter().cloned().partition(|it| self.hides(it));
        let hidden = match self.is_tiosts {
            true => self.prover.without_redundancy(&Term::and(hidden), &known),
            false => self.prover.tidied(&Term::and(hidden), &known),
        };
        facts.push(known);

        let mut abbreviations = Bindings::new();
        for (var, value) in &mut values {
            // A clock that a hidden move reset is a sum of delays, less the instant of that move.
            let seen = value.substitute_by(&|it| it.kind().is_time().then(|| 0.into()));
            let can_be_split = seen == *value || value.sort().is_numeric();
            if seen.size() > LONGEST_VALUE && can_be_split && !self.hides(&seen) {
                let short = Var::internal(format_args!("{var:?}@{step}"), seen.sort());
                facts.push(short.term().equals(&seen));
                *value = if seen == *value {
                    short.term()
                } else {
                    value.minus(&seen).plus(&short.term())
                };
                abbreviations.insert(short, seen);
            }
        }
        let mut live = hidden.free_vars();
        values.values().for_each(|value| value.add_free_vars(&mut live));
        let known = self.knowledge_of(&live, &Term::and(facts));
        Context { place, step, values, hidden, known, abbreviations }
    }

    /// What `facts` say of the `live` variables, or something weaker if that is large or hard.
    fn knowledge_of(&self, live: &BTreeSet<Var>, facts: &Term) -> Term {
        let known = facts.weakened_onto(|var| live.contains(var)).0;
        let known = self.prover.without_redundancy(&known, &true.into());
        if known.size() <= MAX_KNOWN {
            return known;
        }
        Term::and(known.conjuncts().iter().filter(|it| it.size() <= 2).cloned())
    }
}
