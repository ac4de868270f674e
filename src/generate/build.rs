//! The test case of a purpose: the rules, applied along its path.

use std::collections::BTreeSet;

use super::events::delay_at;
use super::execution::{Branch, Execution};
use super::purpose::{bounded, futures, require_determinism};
use super::rules::Rules;
use crate::logic::{Bindings, Term, Var};
use crate::testcase::{State, Target, TestCase, clock};
use crate::text::Diagnostic;

/// `path` must lead from the initial state to an output.
pub(super) fn test_case(execution: &Execution<'_>, path: &[usize]) -> Result<TestCase, Diagnostic> {
    let model = execution.model;
    let futures = futures(execution, path)?;
    let mut context = execution.initial();
    let mut meanings = Meanings::default();
    let mut states = Vec::with_capacity(path.len());
    for (index, &transition) in path.iter().enumerate() {
        meanings.define(&context.abbreviations, context.step)?;
        let taken = execution.branch(&context, transition);
        let others = model.outgoing(context.state).filter(|(other, _)| *other != transition);
        let others = others.map(|(other, _)| execution.branch(&context, other));
        let others: Vec<Branch> =
            others.filter(|it| execution.may_hold(&context, &it.guard)).collect();
        require_determinism(execution, &context, (&path[..index], &taken), &others)?;

        let future = (index + 1 < path.len()).then(|| &futures[index]);
        let rules = Rules { execution, context: &context, taken: &taken, others: &others, future };
        let mut transitions = rules.transitions();
        for transition in &mut transitions {
            transition.guard = bounded(meanings.expand(&transition.guard), context.step)?;
        }
        let sut_state = model.states[context.state].name.clone();
        states.push(State { name: format!("ec_{index}"), sut_state, transitions });
        meanings.shorten_by(&taken.guard);
        context = execution.after(&context, taken);
        context.values.values().try_for_each(|it| bounded(it.clone(), index + 1).map(drop))?;
    }
    bind_delays(&mut states);
    let purpose = path.iter().map(|&it| model.full_name(it)).collect();
    Ok(TestCase { ports: model.ports.clone(), states, purpose })
}

/// What each abbreviation stands for, in the variables of events, which are all that a test case has.
#[derive(Default)]
struct Meanings(Bindings);

impl Meanings {
    fn expand(&self, term: &Term) -> Term {
        let abbreviated = term.mentions_any(&|var| self.0.contains_key(var));
        if abbreviated { term.substitute(&self.0) } else { term.clone() }
    }

    fn define(&mut self, abbreviations: &Bindings, step: usize) -> Result<(), Diagnostic> {
        for (short, value) in abbreviations {
            self.0.insert(short.clone(), bounded(self.expand(value), step)?);
        }
        Ok(())
    }

    /// Once an event has shown a running total, later guards can start from what it showed.
    fn shorten_by(&mut self, established: &Term) {
        for equation in established.conjuncts() {
            for short in equation.free_vars() {
                let Some(size) = self.0.get(&short).map(Term::size) else { continue };
                let shown = equation.solve_for(&short).map(|value| self.expand(&value));
                self.0.extend(shown.filter(|it| it.size() < size).map(|it| (short, it)));
            }
        }
    }
}

/// Adds `delay = cl` to the timed guard of each transition whose delay is read, by it or later.
fn bind_delays(states: &mut [State]) {
    let mut read_later: BTreeSet<Var> = BTreeSet::new();
    for (index, state) in states.iter_mut().enumerate().rev() {
        let delay = delay_at(index + 1);
        let kept = read_later.contains(&delay);
        for transition in &mut state.transitions {
            let goes_on = matches!(transition.target, Target::State(_));
            if (kept && goes_on) || transition.guard.mentions(&delay) {
                let binding = delay.term().equals(&clock().term());
                transition.timed_guard = Term::and([binding, transition.timed_guard.clone()]);
            }
            transition.guard.add_free_vars(&mut read_later);
        }
    }
}
