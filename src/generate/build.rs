//! The test case of a purpose: the rules, applied along its path.

use std::collections::BTreeSet;

use super::events::{delay_at, time_goes_forwards};
use super::execution::Execution;
use super::purpose::{bounded, futures, require_determinism};
use super::purpose_step::PurposeStep;
use super::rules::GenerationRules;
use super::successors::Successors;
use crate::logic::{Bindings, Sort, Term, Var};
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::{State, TestCase, TransitionTarget, clock};
use crate::text::Diagnostic;

/// The test case whose purpose is `path`, which must lead from the initial state to an output. It
/// has one state for each step. The error says why the path is no purpose.
///
/// A stimulus must leave the rest of the path feasible (R1). For a TIOSTS that condition is
/// computed beforehand, as `futures`. For any other network a step is known only once it has been
/// narrowed, so `keep_the_rest_feasible` adds the condition afterwards.
pub(super) fn test_case(
    execution: &Execution<'_>,
    path: &[PurposeStep],
) -> Result<TestCase, Diagnostic> {
    let network = execution.network;
    let futures = execution.is_tiosts.then(|| futures(execution, path)).transpose()?;
    let mut context = execution.initial();
    let mut meanings = Meanings::default();
    let (mut states, mut pasts) = (Vec::with_capacity(path.len()), Vec::new());
    for (index, step) in path.iter().enumerate() {
        meanings.define(&context.abbreviations, context.step)?;
        let successors = Successors::of(execution, &context, &step.edges);
        let taken =
            require_determinism(execution, (&context, &successors), (&path[..index], step))?;
        let rules = GenerationRules {
            execution,
            context: &context,
            successors: &successors,
            taken: &taken,
            future: futures.as_ref().map(|it| &it[index]),
            is_last: index + 1 == path.len(),
        };
        let mut transitions = rules.transitions();
        for transition in &mut transitions {
            transition.guard = bounded(meanings.expand(&transition.guard), context.step)?;
        }
        let sut_state = network.locations_name(&context.place.locations);
        states.push(State { name: format!("ec_{index}"), sut_state, transitions });
        pasts.extend(futures.is_none().then(|| meanings.expand(&context.known)));
        meanings.shorten_by(&taken.branch.guard);
        context = execution.after(&context, taken.branch);
        context.values.values().try_for_each(|it| bounded(it.clone(), index + 1).map(drop))?;
    }
    if futures.is_none() {
        keep_the_rest_feasible(execution, &mut states, &pasts)?;
    }
    bind_delays(&mut states);
    let purpose = path.iter().map(|it| network.full_name(it.last())).collect();
    Ok(TestCase { ports: network.ports.clone(), states, purpose })
}

/// Completes R1 where steps may have been narrowed: holds each stimulus to the values after which
/// the later guards along the purpose can all hold. `pasts` says what is known in each state.
fn keep_the_rest_feasible(
    execution: &Execution<'_>,
    states: &mut [State],
    pasts: &[Term],
) -> Result<(), Diagnostic> {
    let (ports, prover) = (&execution.network.ports, &execution.prover);
    let mut rest = Term::from(true);
    for (index, (state, past)) in states.iter_mut().zip(pasts).enumerate().rev() {
        let (onwards, step) = (&mut state.transitions[0], index + 1);
        let facts = Term::and([past.clone(), time_goes_forwards(step)]);
        let whole = Term::and([onwards.guard.clone(), rest]).given(&facts);
        let whole = bounded(prover.tidied(&whole, &facts), step)?;
        if onwards.port.is_some_and(|it| ports[it].direction == Direction::Input) {
            onwards.guard = whole.clone();
        }
        rest = for_some_event(
            &Term::and([whole, time_goes_forwards(step)]),
            step,
            &onwards.parameters,
        );
    }
    match Solver::new().satisfiable(&rest) {
        Ok(true) => Ok(()),
        Ok(false) => {
            Err(Diagnostic::new("the purpose is infeasible: no trace determines all of its steps"))
        }
        Err(undecided) => Err(Diagnostic::new(format!(
            "cannot decide whether the purpose is feasible: {undecided}"
        ))),
    }
}

/// The formula "some event at `step` satisfies `guard`", or a weaker one where that would have a
/// floor or a quantifier. A weaker one can only let through a stimulus that does not lead to PASS.
fn for_some_event(guard: &Term, step: usize, parameters: &[Var]) -> Term {
    let exact = guard.project_wholes([delay_at(step)].into_iter().chain(parameters.to_vec()));
    if !exact.is_quantified() && !exact.has_floor() {
        return exact.simplified();
    }
    let as_real = |var: &Var| match var.sort() {
        Sort::Int => Var::new(var.name(), Sort::Real),
        _ => var.clone(),
    };
    let is_easy = |it: &&Term| !it.is_quantified() && !it.has_floor() && !it.is_nonlinear();
    let easy = Term::and(guard.conjuncts().iter().filter(is_easy).cloned());
    let easy =
        easy.substitute(&parameters.iter().map(|it| (it.clone(), as_real(it).term())).collect());
    let relaxed = easy.project([delay_at(step)].into_iter().chain(parameters.iter().map(as_real)));
    Term::and(relaxed.conjuncts().iter().filter(is_easy).cloned()).simplified()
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

    /// Uses the equations that a guard has `established` to shorten the meanings. If an
    /// abbreviation stands for `a_1 + a_2 + a_3`, and step 4 outputs that total as `t_4`, then
    /// later guards can say `t_4`, and need not grow with the path.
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
            let goes_on = matches!(transition.target, TransitionTarget::State(_));
            if (kept && goes_on) || transition.guard.mentions(&delay) {
                let binding = delay.term().equals(&clock().term());
                transition.timed_guard = Term::and([binding, transition.timed_guard.clone()]);
            }
            transition.guard.add_free_vars(&mut read_later);
        }
    }
}
