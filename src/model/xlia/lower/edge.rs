//! Turns the run of a whole transition into the action and the effect of an edge.

use super::Lowering;
use super::connection::Endpoint;
use super::context::Trust;
use super::merge::shortened;
use super::run::{Event, Pitfall, Run};
use crate::logic::{Bindings, Term, Var};
use crate::model::effect::{Effect, Mistake};
use crate::model::indices::PortId;
use crate::model::moves::argument;
use crate::model::network::Action;
use crate::model::port::Direction;
use crate::model::xlia::syntax::Transition;
use crate::model::xlia::tokens::{Parsed, Span};

/// A transition that lacks only its name and its states.
pub(super) struct Lowered {
    /// Where its name, or else its keyword, is written.
    pub(super) head: Span,
    /// There are several only for a port that is in several rendezvous.
    pub(super) actions: Vec<Action>,
    pub(super) effect: Effect,
    pub(super) conditions: Vec<(String, Term)>,
    pub(super) statements: Vec<String>,
    is_else: bool,
    /// The declared port on which it takes an input.
    input: Option<usize>,
    arguments: Vec<Var>,
}

impl Lowering<'_> {
    /// Completes a transition of the machine at position `machine`: finds its actions, drops the
    /// mistakes that Z3 refutes, and adds to the guard that none of the others is met.
    pub(super) fn finished(
        &mut self,
        mut run: Run,
        machine: usize,
        written: &Transition<'_>,
    ) -> Parsed<Lowered> {
        let head = written.head.span();
        let cells = run.event.iter().flat_map(|it| self.declared.ports[it.port].cells());
        let arguments: Vec<Var> =
            cells.enumerate().map(|(at, it)| argument(at, it.scalar.of.sort)).collect();
        let actions =
            run.event.as_ref().map_or(vec![Action::Internal], |it| self.actions(it, machine));
        let values = run.event.iter().flat_map(|it| it.emitted.iter().cloned());
        let mut emitted: Bindings = arguments.iter().cloned().zip(values).collect();
        if matches!(actions[0], Action::Send(..)) {
            // The values go with the action, so the guard keeps only what the port's types say of them.
            for (wording, condition) in std::mem::take(&mut run.conditions) {
                run.require(wording, condition.substitute(&emitted));
            }
        } else {
            // What was emitted tells which fresh value was chosen, and so bears on a later mistake.
            emitted.retain(|_, value| !value.mentions_any(&|var| run.fresh.contains(var)));
        }
        let mut mistakes = Vec::new();
        for Pitfall { mistake, cause } in std::mem::take(&mut run.pitfalls) {
            let when = shortened(self.bounded(mistake.when.substitute(&emitted), &head)?);
            if !self
                .is_refuted(&Term::and([self.ranges_in(&when, Trust::QueueSizes), when.clone()]))
            {
                run.require(format!("not ({})", mistake.what), cause.not());
                mistakes.push(Mistake { when, ..mistake });
            }
        }
        run.values.retain(|var, value| value.as_var() != Some(var));
        let guard = self.bounded(run.guard(), &head)?;
        Ok(Lowered {
            head,
            actions,
            effect: Effect { guard, updates: run.values, fresh: run.fresh, mistakes },
            conditions: run.conditions,
            statements: run.statements,
            is_else: written.is_else,
            input: run.event.filter(|it| it.direction == Direction::Input).map(|it| it.port),
            arguments,
        })
    }

    /// With whom an event takes place: on each channel that has its port, or else with the environment.
    fn actions(
        &self,
        Event { port, direction, emitted, .. }: &Event,
        machine: usize,
    ) -> Vec<Action> {
        let endpoint = Endpoint { machine, port: *port };
        let all = self.declared.rendezvous.iter().enumerate();
        let action = |(at, _): (usize, _)| match direction {
            Direction::Output => Action::Send(at.into(), emitted.clone()),
            _ => Action::Receive(at.into()),
        };
        let hidden: Vec<Action> =
            all.filter(|it| it.1.side(*direction).contains(&endpoint)).map(action).collect();
        if hidden.is_empty() { vec![Action::Port(PortId::new(*port))] } else { hidden }
    }

    /// Enables each `else` among the transitions of a state only when no other's guard holds.
    ///
    /// A sibling's guard holds if it does for some fresh values and some arguments. Only a sibling
    /// that takes the same input as the `else` is asked about the same values.
    pub(super) fn add_else_guards(&mut self, transitions: Vec<&mut Lowered>) -> Parsed<()> {
        let (fallbacks, siblings): (Vec<_>, Vec<_>) =
            transitions.into_iter().partition(|it| it.is_else);
        for fallback in fallbacks {
            let mut enabled = Vec::new();
            for sibling in &siblings {
                let is_same_input = sibling.input.is_some() && sibling.input == fallback.input;
                let open = sibling.arguments.iter().filter(|_| !is_same_input);
                let attempted = sibling.effect.is_attempted();
                self.spend(attempted.size(), &fallback.head)?;
                enabled.push(attempted.project(open.chain(&sibling.effect.fresh).cloned()));
            }
            let none = shortened(self.bounded(Term::or(enabled), &fallback.head)?.not());
            fallback.effect = Effect::guarded(none.clone()).then(&fallback.effect);
            fallback.conditions.insert(0, ("no other transition is enabled".to_owned(), none));
            fallback.statements.insert(0, "[else]".to_owned());
        }
        Ok(())
    }
}
