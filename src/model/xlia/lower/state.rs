//! States and transitions, and the network that they add up to.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::mem::take;

use index_vec::IndexVec;

use super::Lowering;
use super::edge::Lowered;
use super::entry::{Behaviour, LoweredState, foldable_entries};
use super::machine::Instance;
use super::run::Run;
use super::scope::SYSTEM;
use crate::model::indices::{EdgeId, LocationId, MachineId, PortId};
use crate::model::network::{
    Action, Channel, Deadlines, Delivery, Edge, Location, Machine, Network, Urgency,
};
use crate::model::port::Ports;
use crate::model::xlia::syntax::{Block, Member, Role, State, Transition};
use crate::model::xlia::tokens::{Parsed, Span, Token};
use crate::text::Diagnostic;

/// The parts of the network that grow machine by machine.
#[derive(Default)]
struct Graph {
    machines: IndexVec<MachineId, Machine>,
    locations: IndexVec<LocationId, Location>,
    /// Until the end, a port is named by its position among the declared ones.
    edges: IndexVec<EdgeId, Edge>,
}

fn within_state(state: &State<'_>) -> impl Fn(Diagnostic) -> Diagnostic {
    |error| error.within(format_args!("state {}", state.name.text))
}

impl<'a> Lowering<'a> {
    /// Lowers the behaviour of a model that has been declared.
    pub(super) fn network(&mut self) -> Parsed<Network> {
        self.check_routines()?;
        self.connect()?;
        self.run_initialisers(&self.system.members)?;
        let (machines, mut behaviours) = (self.declared.machines.clone(), Vec::new());
        for machine in &machines {
            self.position.scope = machine.scope;
            behaviours.push(self.behaviour(machine).map_err(|it| machine.locate(it))?);
        }
        let foldable = foldable_entries(&behaviours);
        let mut graph = Graph::default();
        for ((machine, behaviour), folds) in machines.iter().zip(behaviours).zip(foldable) {
            self.position.scope = machine.scope;
            self.add_machine(machine, behaviour, folds, &mut graph)
                .map_err(|it| machine.locate(it))?;
        }
        let port =
            |it: &Edge| if let Action::Port(port) = it.action { Some(port.index()) } else { None };
        let used: BTreeSet<usize> = graph.edges.iter().filter_map(port).collect();
        let (positions, ports): (Vec<_>, Vec<_>) = self.external_ports(&used)?.into_iter().unzip();
        for edge in &mut graph.edges {
            if let Action::Port(port) = &mut edge.action {
                *port = PortId::new(positions.partition_point(|it| *it < port.index()));
            }
        }
        let channel = |name: &String| Channel {
            name: name.clone(),
            delivery: Delivery::InSequence,
            is_urgent: false,
        };
        let name = match &self.declared.machines[..] {
            [only] if only.scope == SYSTEM => only.name,
            _ => self.system.name,
        };
        Ok(Network {
            name: name.text.to_owned(),
            ports: Ports(ports.into()),
            variables: take(&mut self.declared.variables),
            machines: graph.machines,
            locations: graph.locations,
            edges: graph.edges,
            channels: self.declared.rendezvous.iter().map(|it| channel(&it.name)).collect(),
            assumed: self.now.guard(),
            initial: take(&mut self.now.values),
            deadlines: Deadlines::OfOutputs,
            program: None,
            derived: Default::default(),
        })
    }

    fn run_initialisers(&mut self, members: &'a [Member<'a>]) -> Parsed<()> {
        members.iter().try_for_each(|member| match member {
            Member::Initialiser(it) => self.initialise(&it.body, &it.keyword.span()),
            _ => Ok(()),
        })
    }

    fn initialise(&mut self, block: &'a Block<'a>, span: &Span) -> Parsed<()> {
        let (run, ()) = self.apart(|this| this.block(block))?;
        self.append_to_beginning(run, span)
    }

    /// Adds `run` to what happens before the first state.
    pub(super) fn append_to_beginning(&mut self, run: Run, span: &Span) -> Parsed<()> {
        if let Some(event) = run.event {
            return self.tokens.fail(event.span, "`@init` cannot communicate");
        }
        let has_guards = !run.conditions.is_empty();
        self.append(run, span)?;
        for pitfall in take(&mut self.now.pitfalls) {
            if !self.is_refuted(&pitfall.mistake.when) {
                let cause = format!("before the first state, {}", pitfall.mistake.what);
                return self.tokens.fail(span.clone(), cause);
            }
        }
        if has_guards && self.now.guard().is_false() {
            return self.tokens.fail(span.clone(), "no first values satisfy these guards");
        }
        Ok(())
    }

    /// Lowers the transitions of a machine, and runs its `@init` blocks.
    fn behaviour(&mut self, machine: &Instance<'a>) -> Parsed<Behaviour<'a>> {
        if machine.scope != SYSTEM {
            self.check_routines()?;
        }
        // A transition knows nothing of the first values, so their run is set aside.
        let beginning = take(&mut self.now);
        let mut states = Vec::new();
        for member in machine.members {
            if let Member::State(state) = member {
                let runs = state.transitions.iter().map(|it| self.transition(it));
                states.push((state, runs.collect::<Parsed<_>>().map_err(within_state(state))?));
            }
        }
        self.now = beginning;
        let start = self.begin(machine, &states)?;
        Ok(Behaviour { states, start })
    }

    /// Adds a machine to the `graph`. If its entry transition `folds`, that goes into the first
    /// values instead, and the machine starts at its target.
    fn add_machine(
        &mut self,
        machine: &Instance<'a>,
        behaviour: Behaviour<'a>,
        folds: bool,
        graph: &mut Graph,
    ) -> Parsed<()> {
        let is_urgent = behaviour.starts_in_a_pseudo_state() && !folds;
        let Behaviour { mut states, start } = behaviour;
        let start = if folds {
            let (state, mut runs) = states.remove(start);
            let only = &state.transitions[0];
            self.append_to_beginning(runs.swap_remove(0), &only.head.span())?;
            only.target
        } else {
            states[start].0.name
        };
        let mut ids = HashMap::new();
        for (at, (state, _)) in states.iter().enumerate() {
            if ids.insert(state.name.text, graph.locations.next_idx() + at).is_some() {
                return self.tokens.declared_twice(state.name);
            }
        }
        let start = self.state_named(start, &ids)?;
        let id = graph.machines.push(Machine { name: machine.name.text.to_owned(), start });
        for (state, runs) in states {
            let source = graph.locations.next_idx();
            let edges = self.edges(id, (source, state), runs, &ids).map_err(within_state(state))?;
            let is_urgent = state.is_choice || is_urgent && source == start;
            graph.locations.push(Location {
                name: state.name.text.to_owned(),
                line: state.name.line,
                machine: id,
                urgency: if is_urgent { Urgency::Urgent } else { Urgency::Ordinary },
                invariant: true.into(),
                is_terminal: state.is_terminal,
                outgoing: edges.into_iter().map(|it| graph.edges.push(it)).collect(),
            });
        }
        Ok(())
    }

    fn transition(&mut self, written: &'a Transition<'a>) -> Parsed<Run> {
        if self.position.scope != SYSTEM {
            // Each instance of a template is another copy of its transitions.
            self.spend(written.body.statements.len() * 30 + 30, &written.head.span())?;
        }
        let lowered = self.apart(|this| this.block(&written.body));
        lowered.map(|it| it.0).map_err(|error| match written.name {
            Some(name) => error.within(format_args!("transition {}", name.text)),
            None => error,
        })
    }

    /// Runs all that happens before a machine's first state, and gives the position of that state.
    fn begin(&mut self, machine: &Instance<'a>, states: &[LoweredState<'a>]) -> Parsed<usize> {
        let mut starts = (0..states.len()).filter(|&at| states[at].0.role != Role::Plain);
        let start = match (starts.next(), starts.next()) {
            (Some(start), None) => start,
            (_, Some(second)) => {
                return self
                    .tokens
                    .fail(states[second].0.name.span(), "this is a second start state");
            }
            (None, _) => {
                let name =
                    if machine.scope == SYSTEM { self.system.name } else { machine.definition };
                return self.tokens.fail(name.span(), "there is no `state< start >`");
            }
        };
        if let Some(body) = machine.body {
            self.initialise(body, &machine.name.span())?;
        }
        if !std::ptr::eq(machine.members, &*self.system.members) {
            self.run_initialisers(machine.members)?;
        }
        let state = states[start].0;
        for it in &state.initialisers {
            self.initialise(&it.body, &it.keyword.span()).map_err(within_state(state))?;
        }
        Ok(start)
    }

    fn state_named(&self, name: Token<'_>, ids: &HashMap<&str, LocationId>) -> Parsed<LocationId> {
        let unknown = || self.tokens.undeclared("the state ", name, ids.keys().copied());
        ids.get(name.text).copied().ok_or_else(unknown)
    }

    /// The edges that leave a state.
    fn edges(
        &mut self,
        machine: MachineId,
        (source, state): (LocationId, &State<'_>),
        runs: Vec<Run>,
        ids: &HashMap<&str, LocationId>,
    ) -> Parsed<Vec<Edge>> {
        let mut taken = HashSet::new();
        let mut names = state.transitions.iter().filter_map(|it| it.name);
        if let Some(repeated) = names.find(|name| !taken.insert(name.text.to_owned())) {
            return self.tokens.declared_twice(repeated);
        }
        let mut lowered = Vec::new();
        for (written, run) in state.transitions.iter().zip(runs) {
            let unnamed = || unused_name(&format!("to_{}", written.target.text), &mut taken);
            let name = written.name.map_or_else(unnamed, |it| it.text.to_owned());
            let within = |error: Diagnostic| error.within(format_args!("transition {name}"));
            let target = self.state_named(written.target, ids).map_err(within)?;
            let finished = self.finished(run, machine.index(), written).map_err(within)?;
            lowered.push((name, target, finished));
        }
        self.add_else_guards(lowered.iter_mut().map(|it| &mut it.2).collect())?;
        let mut edges = Vec::new();
        for (name, target, Lowered { head, actions, effect, conditions, statements, .. }) in lowered
        {
            // A port that is on several channels has an edge for each.
            for (at, action) in actions.into_iter().enumerate() {
                edges.push(Edge {
                    name: if at == 0 { name.clone() } else { unused_name(&name, &mut taken) },
                    line: self.tokens.line_of(&head),
                    source,
                    target,
                    action,
                    effect: effect.clone(),
                    conditions: conditions.clone(),
                    statements: statements.clone(),
                });
            }
        }
        Ok(edges)
    }
}

/// `base`, or else the first of `base_2`, `base_3` and so on that is not `taken`.
fn unused_name(base: &str, taken: &mut HashSet<String>) -> String {
    let (mut name, mut count) = (base.to_owned(), 1);
    while !taken.insert(name.clone()) {
        count += 1;
        name = format!("{base}_{count}");
    }
    name
}
