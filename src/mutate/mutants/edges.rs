//! The faults of one transition: in its guard, in what it sends or assigns, and in its target.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::comparisons::variants;
use super::edit::{ASSIGNMENT, CLOCK_RESET, Change, Edit, OUTPUT, TARGET};
use super::wording::Wording;
use crate::logic::{Sort, Term, Value, Var};
use crate::model::{Action, Direction, Edge, EdgeId, Locations, Network, Type};

/// An operator, the words for its edit, and the edge that results.
type Fault = (&'static str, String, Edge);

/// The edits of the edge `id`, without those that change nothing or repeat an earlier one.
pub(super) fn edits(network: &Network, id: EdgeId) -> Vec<Edit> {
    let site = Site { network, edge: &network.edges[id], words: Wording { network, edge: id } };
    let edge = site.edge;
    let faults = [site.in_guard(), site.in_outputs(), site.in_assignments(), site.in_target()];
    let behaviour = |it: &Edge| {
        (it.effect.guard.clone(), it.effect.updates.clone(), it.action.clone(), it.target)
    };
    let mut seen = vec![behaviour(edge)];
    let mut edits = Vec::new();
    for (operator, words, faulty) in faults.into_iter().flatten() {
        if !seen.contains(&behaviour(&faulty)) {
            seen.push(behaviour(&faulty));
            edits.push(Edit {
                line: edge.line,
                place: network.short_name(id),
                origin: format!("{}.{}", network.locations[edge.source].name, edge.name),
                operator,
                words,
                change: Change::Edge(id, Arc::new(faulty)),
            });
        }
    }
    edits
}

/// Whether the edge's first condition says that none of its siblings is enabled.
pub(super) fn is_else(edge: &Edge) -> bool {
    edge.statements.first().is_some_and(|it| it == "[else]")
}

/// The edge with another condition at `position`.
pub(super) fn with_condition(edge: &Edge, position: usize, condition: Term) -> Edge {
    let mut edge = edge.clone();
    edge.conditions[position].1 = condition;
    edge.effect.guard = Term::and(edge.conditions.iter().map(|it| it.1.clone()));
    // The mistakes were worked out for the old guard. The new one still keeps the edge out of them.
    edge.effect.mistakes.clear();
    edge
}

/// Wrong values to have in the place of `value`, each with the words for it.
fn wrong_values(value: &Term, of: Option<&Type>) -> Vec<(String, Term)> {
    match (value.sort(), value.as_value()) {
        (Sort::Bool, _) => vec![("the opposite".into(), value.not())],
        (Sort::Int | Sort::Real, _) => {
            vec![
                ("1 more".into(), value.plus(&1.into())),
                ("1 less".into(), value.minus(&1.into())),
            ]
        }
        (Sort::String, Some(Value::String(name))) => {
            let names = of.map_or(&[][..], |it| &it.names);
            let next =
                names.iter().position(|it| it == name).map(|at| &names[(at + 1) % names.len()]);
            Vec::from_iter(next.map(|it| (it.to_string(), Value::String(it.clone()).into())))
        }
        (Sort::String, _) => Vec::new(),
    }
}

/// The edge that is being mutated. Each `in_` method lists the faults of one of its parts.
struct Site<'a> {
    network: &'a Network,
    edge: &'a Edge,
    words: Wording<'a>,
}

impl Site<'_> {
    /// The values that the edge sends to the environment.
    fn emitted(&self) -> Vec<Var> {
        let port = self.edge.port().map(|it| &self.network.ports[it]);
        port.filter(|it| it.direction == Direction::Output).map_or(Vec::new(), |it| it.arguments())
    }

    /// The conditions that the model's author wrote, each with its position. The others come from
    /// the ranges of types, the bounds of arrays, and `else`.
    fn written(&self) -> impl Iterator<Item = (usize, &(String, Term))> {
        let Self { network, edge, .. } = self;
        let parameters = network.ports.iter().flat_map(|it| &it.parameters).map(|it| &it.of);
        let types = network.variables.iter().map(|it| &it.of).chain(parameters);
        let ranges: BTreeSet<String> = types.map(|it| format!(" is {it}")).collect();
        edge.conditions.iter().enumerate().skip(is_else(edge).into()).filter(move |(_, it)| {
            !ranges.iter().any(|range| it.0.ends_with(range))
                && !edge.effect.mistakes.iter().any(|mistake| it.0.contains(&mistake.what))
        })
    }

    fn in_guard(&self) -> Vec<Fault> {
        let emitted = self.emitted();
        let is_emitted = |term: &Term| term.mentions_any(&|var| emitted.contains(var));
        let mut faults = Vec::new();
        for (position, (written, condition)) in self.written() {
            for variant in variants(condition, |atom| !is_emitted(atom)) {
                let words = match is_emitted(condition) {
                    true => self.words.within("what is sent", &variant),
                    false => self.words.condition(written, &variant),
                };
                let faulty = with_condition(self.edge, position, variant.whole);
                faults.push((variant.operator, words, faulty));
            }
        }
        faults
    }

    fn in_outputs(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        if let Action::Send(channel, values) = &self.edge.action {
            for (position, value) in values.iter().enumerate() {
                for (how, wrong) in wrong_values(value, None) {
                    let (mut values, name) =
                        (values.clone(), &self.network.channels[*channel].name);
                    values[position] = wrong;
                    let faulty =
                        Edge { action: Action::Send(*channel, values), ..self.edge.clone() };
                    faults.push((
                        OUTPUT,
                        format!("value {} of {name} is {how}", position + 1),
                        faulty,
                    ));
                }
            }
        }
        let Some(port) = self.edge.port().map(|it| &self.network.ports[it]) else { return faults };
        for (index, (argument, parameter)) in
            self.emitted().iter().zip(&port.parameters).enumerate()
        {
            let stated = self.written().find_map(|(at, it)| Some((at, it.1.solve_for(argument)?)));
            let Some((position, value)) = stated else { continue };
            for (how, wrong) in wrong_values(&value, Some(&parameter.of)) {
                let faulty = with_condition(self.edge, position, argument.term().equals(&wrong));
                faults.push((
                    OUTPUT,
                    format!("value {} of {} is {how}", index + 1, port.name),
                    faulty,
                ));
            }
        }
        faults
    }

    fn in_assignments(&self) -> Vec<Fault> {
        let Self { network, edge, words } = self;
        // Another machine may be anywhere when it reads what this one has assigned.
        let own = network.locations[edge.source].machine;
        let elsewhere = network.locations.iter_enumerated().filter(|it| it.1.machine != own);
        let read =
            network.live(&elsewhere.map(|it| it.0).chain([edge.target]).collect::<Locations>());
        let mut faults = Vec::new();
        for variable in network.variables.iter().filter(|it| read.contains(&it.var)) {
            let Some(value) = edge.effect.updates.get(&variable.var) else { continue };
            let (mut untouched, name) = (Edge::clone(edge), words.name(&variable.var));
            // One statement on an array or a queue assigns many scalars, which go together.
            if let Some(aggregate) = self.aggregate_of(&variable.var) {
                untouched.effect.updates.retain(|var, _| self.aggregate_of(var) != Some(aggregate));
                faults.push((ASSIGNMENT, format!("`{aggregate}` is not changed"), untouched));
                continue;
            }
            untouched.effect.updates.remove(&variable.var);
            if variable.is_clock {
                faults.push((CLOCK_RESET, format!("`{name}` is not reset"), untouched));
                continue;
            }
            faults.push((ASSIGNMENT, format!("`{name}` is not assigned"), untouched));
            let assigning = |value: Term| {
                let mut edge = Edge::clone(edge);
                edge.effect.updates.insert(variable.var.clone(), value);
                edge
            };
            for (how, wrong) in wrong_values(value, Some(&variable.of)) {
                faults.push((ASSIGNMENT, format!("`{name}` is assigned {how}"), assigning(wrong)));
            }
            for variant in variants(value, |atom| atom != value) {
                let described = words.within(&format!("the value of `{name}`"), &variant);
                faults.push((variant.operator, described, assigning(variant.whole)));
            }
        }
        faults
    }

    /// The name of the array or the queue of which `var` is an element, or the size.
    fn aggregate_of<'v>(&self, var: &'v Var) -> Option<&'v str> {
        let has_elements = |name: &&str| {
            let first = format!("{name}[");
            self.network.variables.iter().any(|it| it.var.name().starts_with(&first))
        };
        let of_element = var.name().split_once('[').map(|it| it.0);
        of_element.or_else(|| var.name().rsplit_once('.').map(|it| it.0).filter(has_elements))
    }

    /// The edge with a wrong target: the state that is written just before the right one, or just
    /// after.
    fn in_target(&self) -> Vec<Fault> {
        let Self { network, edge, .. } = self;
        let right = &network.locations[edge.target];
        let states = network.locations.iter_enumerated().filter(|it| it.1.machine == right.machine);
        let states: Vec<_> = states.collect();
        let at = states.iter().position(|it| it.0 == edge.target).unwrap_or_default();
        let fault = |at: usize| {
            let (target, wrong) = states[at % states.len()];
            let words = format!("it leads to `{}`, not to `{}`", wrong.name, right.name);
            (TARGET, words, Edge { target, ..Edge::clone(edge) })
        };
        vec![fault(at + states.len() - 1), fault(at + 1)]
    }
}
