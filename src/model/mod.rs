//! Models: the paper's timed input/output symbolic transition systems.

#![allow(dead_code, unused_imports, unfulfilled_lint_expectations)]

mod effect;
mod liveness;
mod moves;
mod network;
#[cfg(test)]
pub(crate) mod oracle;
mod port;
mod semantics;
mod silence;
#[cfg(test)]
mod tests;
mod xlia;

use std::collections::BTreeSet;
use std::path::Path;

pub(crate) use effect::{Effect, Mistake, without_roomy_integers};
pub(crate) use moves::{Locations, Move, argument};
pub(crate) use network::{
    Action, Channel, ChannelId, Deadlines, Delivery, Derived, Edge, EdgeId, Location, LocationId,
    Machine, MachineId, Network, Urgency, Variable,
};
pub(crate) use port::{Direction, Parameter, Port, Ports, Type};
pub(crate) use semantics::Step;
pub(crate) use silence::{Until, delay};
pub(crate) use xlia::{Constants, tokens};

use crate::logic::{Bindings, Term, Var};
use crate::text::{Diagnostic, SourceFile, Syntax, log_warning, suggestion};

/// What a system may do, and when: a timed input/output symbolic transition system (Def. 1).
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) network: Network,
    /// What the reader found to be legal, but probably not meant.
    pub(crate) reader_warnings: Vec<Diagnostic>,
    /// Every name under which one of its constants can be given a value.
    pub(crate) constant_names: Vec<String>,
    // The fields below are the flat view of a network with one machine and no hidden move.
    pub(crate) name: String,
    pub(crate) ports: Ports,
    /// A constant that was given no value is a variable that no transition updates.
    pub(crate) variables: Vec<Variable>,
    pub(crate) states: Vec<State>,
    pub(crate) transitions: Vec<Transition>,
    /// The initial state.
    pub(crate) start: usize,
    /// The first value of every variable and clock, as a term over the initial unknowns. These are
    /// internal variables, shown as `fee_0`.
    pub(crate) initial: Bindings,
    /// What is known of the initial unknowns.
    pub(crate) assumed: Term,
}

#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) name: String,
    pub(crate) line: usize,
    /// Positions in the model's transitions.
    pub(crate) outgoing: Vec<usize>,
    /// The variables and clocks whose values here can still matter to a guard or an output.
    pub(crate) live: BTreeSet<Var>,
}

/// A transition with its statements composed. Its terms speak of the event's [`argument`]s, and of
/// the variables as they are just before the event, with the clocks at its instant.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    /// Unique among the transitions of its source.
    pub(crate) name: String,
    pub(crate) line: usize,
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) port: usize,
    /// It holds the ranges of the types, and for an output says what each argument equals.
    pub(crate) guard: Term,
    /// All take effect at once.
    pub(crate) updates: Bindings,
    /// The guard in pieces, each with the words that the model has for it.
    pub(crate) conditions: Vec<(String, Term)>,
    /// The statements as written, in the paper's notation.
    pub(crate) statements: Vec<String>,
}

impl Model {
    /// Reads a model written in XLIA.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Diagnostic> {
        SourceFile::load(path.as_ref(), Syntax::Xlia, Self::from_xlia, log_warning)
    }

    /// As [`Model::load`], from the file's text.
    pub fn from_xlia(text: &str) -> Result<Self, Diagnostic> {
        Self::with_constants(text, &Constants::new())
    }

    /// As [`Model::from_xlia`], with values for its constants. Other names are ignored.
    pub(crate) fn with_constants(text: &str, constants: &Constants) -> Result<Self, Diagnostic> {
        xlia::read(&tokens::normalise(text)?, constants).map(Self::of)
    }

    /// The `text` of this model with its `constants` written into it, so that a copy in a results
    /// folder is the very model that was tested.
    pub(crate) fn text_with(&self, text: &str, constants: &Constants) -> String {
        xlia::with_settings(text, constants.iter().filter(|it| self.constant_names.contains(it.0)))
    }

    fn of(xlia::Read { network, warnings, constant_names }: xlia::Read) -> Self {
        let is_flat = network.machines.len() == 1 && !network.has_hidden_moves();
        let state = |(id, it): (LocationId, &Location)| State {
            name: it.name.clone(),
            line: it.line,
            outgoing: it.outgoing.iter().filter(|_| is_flat).map(|it| it.index()).collect(),
            live: network.live(&[id].into_iter().collect()),
        };
        let transition = |it: &Edge| Transition {
            name: it.name.clone(),
            line: it.line,
            source: it.source.index(),
            target: it.target.index(),
            port: if let Action::Port(port) = it.action { port } else { 0 },
            guard: it.effect.guard.clone(),
            updates: it.effect.updates.clone(),
            conditions: it.conditions.clone(),
            statements: it.statements.clone(),
        };
        Self {
            name: network.name.clone(),
            ports: network.ports.clone(),
            variables: network.variables.clone(),
            states: network.locations.iter_enumerated().map(state).collect(),
            transitions: network.edges.iter().filter(|_| is_flat).map(transition).collect(),
            start: network.machines[0].start.index(),
            initial: network.initial.clone(),
            assumed: network.assumed.clone(),
            network,
            reader_warnings: warnings,
            constant_names,
        }
    }

    /// Marks input ports as uncontrollable: a third party sends on them, and the tester watches.
    pub fn with_uncontrollable(
        mut self,
        ports: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Self, Diagnostic> {
        for name in ports {
            let name = name.as_ref();
            let cause = match self.ports.position(name) {
                Some(port) if self.ports[port].direction != Direction::Output => {
                    self.ports.0[port].direction = Direction::Uncontrollable;
                    self.network.ports = self.ports.clone();
                    continue;
                }
                Some(_) => "it is an output".to_owned(),
                None => format!("there is no such port{}", suggestion(name, self.ports.names())),
            };
            return Err(Diagnostic::new(format!(
                "`{name}` cannot be an uncontrollable input: {cause}"
            )));
        }
        Ok(self)
    }

    /// The transitions that leave `state`, each with its position.
    pub(crate) fn outgoing(&self, state: usize) -> impl Iterator<Item = (usize, &Transition)> {
        self.states[state].outgoing.iter().map(|&index| (index, &self.transitions[index]))
    }

    pub(crate) fn direction(&self, transition: &Transition) -> Direction {
        self.ports[transition.port].direction
    }

    /// The transition's own name, after its state's if another has the same.
    pub(crate) fn short_name(&self, transition: usize) -> String {
        let name = &self.transitions[transition].name;
        let shared = self.transitions.iter().filter(|it| it.name == *name).nth(1).is_some();
        if shared { self.full_name(transition) } else { name.clone() }
    }

    /// `state.transition`, which is unique in the model.
    pub(crate) fn full_name(&self, transition: usize) -> String {
        let Transition { name, source, .. } = &self.transitions[transition];
        format!("{}.{name}", self.states[*source].name)
    }
}
