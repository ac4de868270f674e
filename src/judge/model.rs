//! A whole model as an automaton, so that the one judge follows it too (Def. 4).

use std::collections::BTreeSet;

use super::automaton::{Automaton, DELAY, Edge, Place};
use super::knowledge::Knowledge;
use super::occurrence::Instant;
use crate::logic::{Bindings, Relation, Term, Var};
use crate::model::{Direction, Model};
use crate::solver::Solver;
use crate::testcase::Target;

impl Automaton {
    pub(crate) fn of_model(model: &Model, solver: &Solver) -> Self {
        let mut automaton = Self::new(&model.ports, true);
        let edge = |port, guard, updates, target, covers| Edge {
            port,
            guard,
            updates,
            typed: true.into(),
            assumed: true.into(),
            target: Target::State(target),
            covers,
        };
        for (place, state) in model.states.iter().enumerate() {
            let silences =
                [model.silence(place, solver), model.silence_before_input(place, solver)]
                    .map(|silence| silence.with(&crate::model::delay(), &DELAY.term()));
            let mut edges = Vec::new();
            for (index, transition) in model.outgoing(place) {
                let arguments: Vec<Term> =
                    automaton.arguments[transition.port].iter().map(Var::term).collect();
                let mut step = model.step(transition, &Bindings::new(), &DELAY.term(), &arguments);
                step.values.retain(|var, value| value.as_var() != Some(var));
                let mut taken = edge(
                    Some(transition.port),
                    step.condition,
                    step.values,
                    transition.target,
                    vec![index],
                );
                if model.direction(transition) != Direction::Output {
                    taken.assumed = silences[1].clone();
                }
                edges.push(taken);
            }
            edges.extend(
                silences.map(|guard| edge(None, guard, Bindings::new(), place, Vec::new())),
            );
            automaton.places.push(Place { edges, live: state.live.clone() });
        }
        automaton.start = model.start;
        automaton.initial = model.initial.clone();
        automaton.assumed = model.assumed.clone();
        automaton.covers =
            (0..model.transitions.len()).map(|index| model.full_name(index)).collect();
        let assigned: BTreeSet<&Var> =
            model.transitions.iter().flat_map(|it| it.updates.keys()).collect();
        for variable in &model.variables {
            if variable.is_clock {
                automaton.clocks.insert(variable.var.clone());
            } else if !assigned.contains(&variable.var) {
                automaton.constants.insert(variable.var.clone());
            }
        }
        automaton
    }

    /// Every state of a model, with nothing known but the constants that `lost` had all settled.
    pub(super) fn anywhere(&self, lost: &[Knowledge], at: &Instant) -> Vec<Knowledge> {
        let settled = |var: &Var| {
            let value = lost.first()?.values.get(var).or(self.initial.get(var))?;
            let agreed =
                lost.iter().all(|it| it.values.get(var).is_none_or(|other| other == value));
            (self.constants.contains(var) && agreed && value.as_value().is_some())
                .then(|| value.clone())
        };
        let value = |var: &Var| {
            settled(var).unwrap_or_else(|| {
                Var::internal(format_args!("{}?{}", var.name(), at.id), var.sort()).term()
            })
        };
        let in_place = |(place, Place { live, .. }): (usize, &Place)| {
            let values: Bindings = live.iter().map(|var| (var.clone(), value(var))).collect();
            let running = self
                .clocks
                .iter()
                .filter_map(|clock| Some(values.get(clock)?.compare(Relation::Ge, &0.into())));
            Knowledge {
                place,
                facts: Term::and(running),
                values,
                ..Knowledge::initial(self, at.clone())
            }
        };
        self.places.iter().enumerate().map(in_place).collect()
    }
}
