//! What a model means: its symbolic step (Def. 2), and the silences that it allows (Def. 3).

use super::{Direction, Model, Transition, delay};
use crate::logic::{Bindings, Relation, Sort, Term, Var};
use crate::solver::Solver;

/// A transition taken symbolically.
#[derive(Clone)]
pub(crate) struct Step {
    /// What it adds to the path condition, besides that the delay is not negative.
    pub(crate) condition: Term,
    /// The values afterwards, of the variables that are live in its target.
    pub(crate) values: Bindings,
}

impl Model {
    /// Takes `transition` after `delay`, on an event that carries `arguments` (Def. 2). A variable
    /// that `values` lacks stands for itself.
    pub(crate) fn step(
        &self,
        transition: &Transition,
        values: &Bindings,
        delay: &Term,
        arguments: &[Term],
    ) -> Step {
        let now = self.at_event(transition, values, delay, arguments);
        let after = |var: &Var| match transition.updates.get(var) {
            Some(update) => update.substitute(&now),
            None => now.get(var).cloned().unwrap_or_else(|| var.term()),
        };
        let live = &self.states[transition.target].live;
        Step {
            condition: transition.guard.substitute(&now),
            values: live.iter().map(|var| (var.clone(), after(var))).collect(),
        }
    }

    /// What the names in the terms of `transition` stand for: `values` with the clocks advanced,
    /// and the arguments.
    pub(crate) fn at_event(
        &self,
        transition: &Transition,
        values: &Bindings,
        delay: &Term,
        arguments: &[Term],
    ) -> Bindings {
        let mut now = values.clone();
        for clock in self.variables.iter().filter(|it| it.is_clock) {
            let value = now.entry(clock.var.clone()).or_insert_with(|| clock.var.term());
            *value = value.plus(delay);
        }
        let carried = self.ports[transition.port].arguments();
        now.extend(carried.into_iter().zip(arguments.iter().cloned()));
        now
    }

    /// The formula "some event takes `transition` after a delay for which `when` holds, and then
    /// `afterwards` holds". Both it and `afterwards` are over the model's variables.
    pub(crate) fn possible(
        &self,
        transition: &Transition,
        when: impl FnOnce(&Term) -> Term,
        afterwards: &Term,
        solver: &Solver,
    ) -> Term {
        let wait = Var::internal("wait", Sort::Real);
        let carried = self.ports[transition.port].arguments();
        let arguments: Vec<Term> = carried.iter().map(Var::term).collect();
        let step = self.step(transition, &Bindings::new(), &wait.term(), &arguments);
        let body = Term::and([
            wait.term().compare(Relation::Ge, &0.into()),
            when(&wait.term()),
            step.condition,
            afterwards.substitute(&step.values),
        ]);
        // The delay goes first: eliminating an integer may put it under a floor.
        solver.exists([wait].into_iter().chain(carried), &body)
    }

    /// The formula "the system may stay silent in `state` for [`delay`]", over that and the
    /// variables as the previous event left them. It may, if an output or an uncontrollable input
    /// is possible later still, or if no output is ever possible (Def. 3).
    ///
    /// It can cost milliseconds, so keep it.
    pub(crate) fn silence(&self, state: usize, solver: &Solver) -> Term {
        self.silence_with(Relation::Gt, state, solver)
    }

    /// As [`Model::silence`], for the silence before an input. It ends at the input, which may come
    /// at the very instant at which an output is due.
    pub(crate) fn silence_before_input(&self, state: usize, solver: &Solver) -> Term {
        self.silence_with(Relation::Ge, state, solver)
    }

    /// The formula "no output is ever possible in `state`".
    pub(crate) fn mute(&self, state: usize, solver: &Solver) -> Term {
        let outputs = self.outgoing_on(state, &[Direction::Output]);
        Term::and(outputs.map(|it| self.possible(it, |_| true.into(), &true.into(), solver).not()))
    }

    fn silence_with(&self, later: Relation, state: usize, solver: &Solver) -> Term {
        let later = |wait: &Term| wait.compare(later, &delay().term());
        let possible_later = self
            .outgoing_on(state, &[Direction::Output, Direction::Uncontrollable])
            .map(|it| self.possible(it, later, &true.into(), solver));
        Term::or(possible_later.chain([self.mute(state, solver)])).simplified()
    }

    fn outgoing_on(&self, state: usize, wanted: &[Direction]) -> impl Iterator<Item = &Transition> {
        let all = self.outgoing(state).map(|(_, transition)| transition);
        all.filter(move |it| wanted.contains(&self.direction(it)))
    }
}
