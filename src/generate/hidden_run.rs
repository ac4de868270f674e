//! Runs of hidden moves, and taking one more move at the end of one.
//!
//! A step is built up from `at_rest`, the run with no move. `attempt_unseen` and `extended` add one
//! hidden move to a run. `attempt` and `branch` end the run with the step's last move.

use std::rc::Rc;

use super::events::delay_at;
use super::execution::{Branch, Context, Execution};
use super::place::ExecutionPlace;
use crate::logic::{Bindings, Relation, Sort, Term, Var, VarKind};
use crate::model::{EdgeId, Mistake, Move, Until, delay};

/// Hidden moves, or none, that follow the previous event. Instants are counted from that event.
#[derive(Clone)]
pub(super) struct HiddenRun {
    pub(super) edges: Vec<EdgeId>,
    pub(super) place: Rc<ExecutionPlace>,
    /// The instant of its last move, or 0.
    pub(super) instant: Term,
    /// How many of its moves may come later than the move before, and so let time pass.
    pub(super) waits: usize,
    /// The live variables, with the clocks at `instant`.
    pub(super) values: Bindings,
    /// What it adds to the path condition.
    pub(super) condition: Term,
    /// The condition under which the machines let the next move come [`delay`] after `instant`.
    patience: Term,
}

/// A move that is tried at the end of a run.
pub(super) struct AttemptedMove<'a> {
    run: &'a HiddenRun,
    pub(super) taken: &'a Move,
    pub(super) instant: Term,
    /// The condition under which the run is taken, and the network then waits until `instant`.
    pub(super) waiting: Term,
    /// What the variables, arguments and fresh values of the move's effect stand for.
    pub(super) now: Bindings,
}

impl AttemptedMove<'_> {
    /// The condition under which the run and then the move are taken.
    pub(super) fn condition(&self) -> Term {
        Term::and([self.waiting.clone(), self.taken.effect.guard.substitute(&self.now)])
    }

    /// Each mistake of the move, and the condition under which it is met.
    pub(super) fn mistakes(&self) -> impl Iterator<Item = (&Mistake, Term)> {
        let is_met =
            |it: &Mistake| Term::and([self.waiting.clone(), it.when.substitute(&self.now)]);
        self.taken.effect.mistakes.iter().map(move |it| (it, is_met(it)))
    }

    /// The values afterwards of the variables that are live at `target`.
    fn values(&self, target: &ExecutionPlace) -> Bindings {
        let after = |var: &Var| match self.taken.effect.updates.get(var) {
            Some(update) => update.substitute(&self.now),
            None => self.now.get(var).cloned().unwrap_or_else(|| var.term()),
        };
        target.live.iter().map(|var| (var.clone(), after(var))).collect()
    }

    fn edges(&self) -> Vec<EdgeId> {
        [&self.run.edges[..], &self.taken.edges].concat()
    }
}

impl HiddenRun {
    /// The formula "the run is taken, and the next move can come at `instant`".
    pub(super) fn waiting_until(&self, instant: &Term) -> Term {
        self.lasting(instant, &self.patience)
    }

    /// The formula "the run is taken by `instant`, and `silence` holds of the time that is left".
    fn lasting(&self, instant: &Term, silence: &Term) -> Term {
        // The delay of an event is known not to be negative.
        let in_order = (!self.edges.is_empty()).then(|| self.is_over_by(instant));
        let silence = silence.with(&delay(), &instant.minus(&self.instant));
        Term::and([self.condition.clone(), silence].into_iter().chain(in_order))
    }

    /// The formula "the run's last move comes no later than `instant`".
    pub(super) fn is_over_by(&self, instant: &Term) -> Term {
        self.instant.compare(Relation::Le, instant)
    }

    /// An unknown of the move `taken` at the end of this run. It is named after the move's edge and
    /// not its position, so that independent moves give the same values in any order.
    fn unknown(&self, like: &Var, kind: VarKind, (step, taken): (usize, &Move)) -> Var {
        let edge = taken.edges[0];
        let turn = self.edges.iter().filter(|&&it| it == edge).count();
        like.renamed(format!("{like} {}.{turn}@", edge.index())).numbered(kind, step as u64)
    }
}

impl Execution<'_> {
    /// The run from `context` that has no move.
    pub(super) fn at_rest(&self, context: &Context) -> HiddenRun {
        let run = HiddenRun {
            edges: Vec::new(),
            place: context.place.clone(),
            instant: 0.into(),
            waits: 0,
            values: context.values.clone(),
            condition: true.into(),
            patience: true.into(),
        };
        // The paper lets a stimulus come at any time, and no other event can be overdue.
        if self.is_tiosts { run } else { self.with_patience(context, run) }
    }

    fn with_patience(&self, context: &Context, run: HiddenRun) -> HiddenRun {
        HiddenRun { patience: self.silence_rule(context, &run, Until::Move), ..run }
    }

    /// The formula "the network may stay at the end of `run` for [`delay`]".
    fn silence_rule(&self, context: &Context, run: &HiddenRun, until: Until) -> Term {
        let rule = run.place.silence(self.network, until, &self.prover.solver);
        let rule = rule.substitute(&run.values);
        if self.is_tiosts {
            return rule;
        }
        let forwards = delay().term().compare(Relation::Ge, &0.into());
        let facts = [&context.known, &context.hidden, &run.condition, &forwards];
        let facts = Term::and(facts.map(Term::clone));
        self.prover.without_impossible_cases(&rule.given(&facts), &facts)
    }

    /// The formula "`run` is taken, and the network may then stay silent for all of the next
    /// delay".
    pub(super) fn silence(&self, context: &Context, run: &HiddenRun) -> Term {
        let rule = self.silence_rule(context, run, Until::Beyond);
        run.lasting(&delay_at(context.step).term(), &rule)
    }

    /// Tries `taken` as the step's last move, which ends its delay.
    pub(super) fn attempt<'a>(
        &self,
        step: usize,
        run: &'a HiddenRun,
        taken: &'a Move,
    ) -> AttemptedMove<'a> {
        self.attempt_at(step, run, taken, delay_at(step).term())
    }

    /// Tries `taken` as one more hidden move within the step. Nobody sees its instant.
    pub(super) fn attempt_unseen<'a>(
        &self,
        step: usize,
        run: &'a HiddenRun,
        taken: &'a Move,
    ) -> AttemptedMove<'a> {
        let instant = Var::internal("instant", Sort::Real);
        let instant = run.unknown(&instant, VarKind::InternalInstant, (step, taken));
        let at = |instant: Term| {
            let in_order = run.is_over_by(&instant);
            let attempt = self.attempt_at(step, run, taken, instant);
            AttemptedMove { waiting: Term::and([attempt.waiting.clone(), in_order]), ..attempt }
        };
        let attempt = at(instant.term());
        // A choice, or a guard such as `c == 5`, leaves the move only one instant.
        let attempted = taken.effect.is_attempted().substitute(&attempt.now);
        let timing = Term::and([attempt.waiting.clone(), attempted]);
        timing.conjuncts().iter().find_map(|it| it.solve_for(&instant)).map_or(attempt, at)
    }

    fn attempt_at<'a>(
        &self,
        step: usize,
        run: &'a HiddenRun,
        taken: &'a Move,
        instant: Term,
    ) -> AttemptedMove<'a> {
        let mut now = self.network.after_delay(&run.values, &instant.minus(&run.instant));
        if let Some(port) = taken.port {
            let carried = self.network.ports[port].arguments();
            now.extend(carried.into_iter().zip(self.events.argument_terms(port, step)));
        }
        for fresh in &taken.effect.fresh {
            now.insert(fresh.clone(), run.unknown(fresh, VarKind::Fresh, (step, taken)).term());
        }
        AttemptedMove { run, taken, waiting: run.waiting_until(&instant), instant, now }
    }

    /// The run that goes on with the hidden move of `attempt`, unless that is impossible.
    pub(super) fn extended(
        &self,
        context: &Context,
        attempt: &AttemptedMove<'_>,
    ) -> Option<HiddenRun> {
        let condition = attempt.condition();
        self.may_happen(context, &condition).then(|| {
            let place = self.place(&attempt.taken.target);
            let run = HiddenRun {
                edges: attempt.edges(),
                values: attempt.values(&place),
                place,
                instant: attempt.instant.clone(),
                waits: attempt.run.waits + usize::from(attempt.instant != attempt.run.instant),
                condition,
                patience: true.into(),
            };
            self.with_patience(context, run)
        })
    }

    /// The branch that ends with the move of `attempt`. It may be impossible.
    pub(super) fn branch(&self, context: &Context, attempt: &AttemptedMove<'_>) -> Branch {
        let (target, condition) = (self.place(&attempt.taken.target), attempt.condition());
        Branch {
            edges: attempt.edges(),
            other_orders: Vec::new(),
            port: attempt.taken.port,
            values: attempt.values(&target),
            target,
            guard: self.observable(context, &condition),
            condition,
        }
    }
}
