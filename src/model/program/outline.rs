//! Outlines the code of each edge as an [`Effect`] and an [`Action`], for those who read a network's
//! edges to steer by.
//!
//! An outline allows all that its edge can do. It has the plain comparisons of its guard and its
//! plain assignments, as far as running the code with every variable open is cheap. Whatever else
//! it may assign gets a fresh value. Reasoning about more than that costs more than it saves.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use index_vec::index_vec;

use super::analysis::exchanged;
use super::code::Role;
use super::enabled_edges::{Given, chosen};
use super::paths::{explore_within, within};
use super::value::Value;
use super::variable_set::VariableSet;
use super::{EdgeCode, HELD, Program};
use crate::logic::{Bindings, Node, Sort, Term, Var};
use crate::model::effect::Effect;
use crate::model::indices::{ChannelId, EdgeId};
use crate::model::moves::argument;
use crate::model::network::{Action, Network};

/// The most work that running an edge may take, to outline it.
const MAX_STEPS: usize = 400;

impl Network {
    /// Gives the network its program, which has code for each of its edges and locations.
    pub(in crate::model) fn set_program(&mut self, program: Program) {
        self.derived = Default::default();
        let open = vec![HELD; program.variables.len()];
        let positions: BTreeMap<&Var, usize> =
            program.variables.iter().map(|it| &it.0).zip(0..).collect();
        // The channels that some edge finds by its data, and what a move on each channel may assign.
        let (mut computed, mut written) =
            (BTreeSet::new(), index_vec![VariableSet::default(); self.channels.len()]);
        for (code, usage) in program.edges.iter().zip(&self.analysis(&program).edges) {
            let channels = code.synchronisation.as_ref().map_or(&[][..], |it| &it.candidates);
            computed.extend(channels.iter().filter(|_| channels.len() > 1));
            for channel in channels {
                [&usage.writes, &usage.overwrites]
                    .into_iter()
                    .for_each(|it| written[*channel].add(it));
            }
        }
        for (edge, code) in program.edges.iter_enumerated() {
            let plain = self.plain_effect((&program, &open), edge);
            let mut effect = plain.unwrap_or_else(|| self.vague_effect(&program, edge));
            let action = action(&program, code, &computed);
            // On its own, a receiver seems to come after its sender, though its guard is read before.
            if let Some(own) = code.synchronisation.as_ref().filter(|it| !it.sends)
                && !matches!(action, Action::Receive(_))
            {
                let is_written = |var: &Var| {
                    let at = positions.get(var);
                    at.is_some_and(|at| own.candidates.iter().any(|it| written[*it].contains(*at)))
                };
                let kept =
                    effect.guard.conjuncts().iter().filter(|it| !it.mentions_any(&is_written));
                effect.guard = Term::and(kept.cloned());
            }
            (self.edges[edge].action, self.edges[edge].effect) = (action, effect);
        }
        self.program = Some(Arc::new(program));
    }

    /// The outline of `edge` from running its code with every variable open. `None` if that takes
    /// more than `MAX_STEPS`.
    fn plain_effect(&self, (program, open): (&Program, &[i32]), edge: EdgeId) -> Option<Effect> {
        let code = &program.edges[edge];
        let selected: Vec<Var> =
            (0..code.selected.len()).map(|at| chosen(edge, "selected", at)).collect();
        let arguments = exchanged(self, program, code).0.iter().enumerate();
        let arguments =
            arguments.map(|(at, cell)| (*cell, Value::Open(argument(at, Sort::Int).term())));
        let open_values =
            code.selected.iter().zip(&selected).map(|(cell, var)| (*cell, Value::Open(var.term())));
        let given: Given = arguments.chain(open_values).collect();
        let mut steps = 0;
        let paths =
            explore_within((program, Some(open)), (code.site, &mut steps), MAX_STEPS, |run| {
                run.give(&given);
                let guard = run.evaluate(&code.guard)?.truth();
                code.updates.iter().try_for_each(|it| run.evaluate(it).map(drop))?;
                let changed = run.written.iter().filter_map(|(cell, value)| {
                    match program.cells[*cell].role {
                        Role::Variable(at) | Role::Clock(at) => {
                            Some((program.variables[at].0.clone(), value.number()))
                        }
                        _ => None,
                    }
                });
                Ok((guard, changed.collect::<Bindings>()))
            });
        if steps > MAX_STEPS {
            return None;
        }
        let (mut guards, mut updates) = (Vec::new(), Bindings::new());
        for (condition, (guard, own)) in
            paths.into_iter().filter_map(|it| Some((it.condition, it.result?)))
        {
            let either = |var: &Var| {
                let [own, others] =
                    [&own, &updates].map(|it| it.get(var).cloned().unwrap_or_else(|| var.term()));
                (
                    var.clone(),
                    if guards.is_empty() { own } else { Term::ite(&condition, &own, &others) },
                )
            };
            updates = own.keys().chain(updates.keys()).map(either).collect();
            guards.push(Term::and([condition, guard]));
        }
        let ranges =
            given.iter().map(|(cell, value)| within(&value.number(), program.cells[*cell].span));
        let guard = Term::and(ranges.chain([Term::or(guards)]));
        let is_plain = |term: &Term| {
            let mut is_linear = true;
            term.walk(&mut |it| {
                is_linear &= matches!(
                    it.node(),
                    Node::Const(_) | Node::Var(_) | Node::Sum(..) | Node::Compare(..)
                )
            });
            is_linear && !term.mentions_any(&|var| selected.contains(var))
        };
        let mut fresh = Vec::new();
        for value in updates.values_mut().filter(|it| !is_plain(it)) {
            fresh.push(chosen(edge, "assigned", fresh.len()));
            *value = fresh[fresh.len() - 1].term();
        }
        let guard = Term::and(guard.conjuncts().iter().filter(|it| is_plain(it)).cloned());
        Some(Effect { guard, updates, fresh, mistakes: Vec::new() })
    }

    /// The coarsest outline of `edge`: it is always enabled, and gives any value to all that it may
    /// assign.
    fn vague_effect(&self, program: &Program, edge: EdgeId) -> Effect {
        let usage = &self.analysis(program).edges[edge];
        let mut written = usage.writes.clone();
        written.add(&usage.overwrites);
        let value =
            |at: usize| (program.variables[at].0.clone(), chosen(edge, "assigned", at).term());
        let updates: Bindings = written.iter().map(value).collect();
        let fresh = updates.values().filter_map(Term::as_var).cloned().collect();
        Effect { updates, fresh, ..Effect::default() }
    }
}

/// The action in the outline of an edge. An edge whose partner depends on the data is outlined as
/// if it needed none. Of several ports that it may be on, it has the first.
fn action(program: &Program, code: &EdgeCode, computed: &BTreeSet<ChannelId>) -> Action {
    let first =
        code.synchronisation.as_ref().and_then(|it| Some((*it.candidates.first()?, it.sends)));
    let Some((channel, sends)) = first else { return Action::Internal };
    match &program.observed[channel] {
        Some(observed) => Action::Port(observed.port),
        None if computed.contains(&channel) => Action::Internal,
        None if sends => Action::Send(channel, Vec::new()),
        None => Action::Receive(channel),
    }
}
