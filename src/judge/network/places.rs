//! The places of a network: one for each vector of locations, built when a run first reaches it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rustc_hash::FxHashMap;

use crate::judge::automaton::{self, EVENT, Edge, LAST, Label, NOW, Place, PlaceId, Target};
use crate::logic::{Bindings, Term, Var};
use crate::model::{
    Direction, LocationId, Locations, MachineId, Mistake, Move, Network, Until, Urgency, delay,
};
use crate::solver::Solver;

/// It only grows, so a place can be borrowed while others are added, by any thread.
pub(super) struct Places {
    pub(super) network: Arc<Network>,
    arguments: Vec<Vec<Var>>,
    /// For each variable of the network, the one that states hold.
    numbered: BTreeMap<Var, Var>,
    clocks: BTreeSet<Var>,
    all: boxcar::Vec<(Locations, OnceLock<Place>)>,
    ids: Mutex<FxHashMap<Locations, PlaceId>>,
}

impl Places {
    pub(super) fn new(network: Arc<Network>, arguments: Vec<Vec<Var>>) -> Self {
        let clocks = network.clocks().cloned().collect();
        Self {
            numbered: automaton::numbered(network.variables.iter().map(|it| &it.var), &clocks),
            clocks,
            network,
            arguments,
            all: boxcar::Vec::new(),
            ids: Mutex::default(),
        }
    }

    pub(super) fn id(&self, locations: &Locations) -> PlaceId {
        let mut ids = self.ids.lock().unwrap_or_else(PoisonError::into_inner);
        let add = || self.all.push((locations.clone(), OnceLock::new())).into();
        *ids.entry(locations.clone()).or_insert_with(add)
    }

    pub(super) fn get(&self, id: PlaceId) -> &Place {
        let (locations, place) = &self.all[id.index()];
        place.get_or_init(|| Solver::shared(|solver| self.build(locations, solver)))
    }

    pub(super) fn reached(&self) -> impl Iterator<Item = &Locations> {
        self.all.iter().map(|(_, (locations, _))| locations)
    }

    /// The variable that states hold for one of the network's.
    pub(super) fn held(&self, var: &Var) -> &Var {
        &self.numbered[var]
    }

    /// The variables that states hold for the network's clocks.
    pub(super) fn held_clocks(&self) -> impl Iterator<Item = &Var> {
        self.clocks.iter().map(|clock| self.held(clock))
    }

    /// The update that gives the network's `var` this value at [`NOW`].
    pub(super) fn assignment(&self, var: &Var, value: Term) -> (Var, Term) {
        let value = if self.clocks.contains(var) { NOW.term().minus(&value) } else { value };
        (self.held(var).clone(), value)
    }

    /// A term of the network over the variables that states hold, with the clocks read at `instant`.
    fn read_at(&self, instant: &Var, term: &Term, own: &Bindings) -> Term {
        term.substitute_by(&|var| match self.numbered.get(var) {
            Some(held) if self.clocks.contains(var) => Some(instant.term().minus(&held.term())),
            Some(held) => Some(held.term()),
            None => own.get(var).cloned(),
        })
    }

    /// A term of the network just before a move on `port`, as an [`Edge`] speaks of it.
    pub(super) fn translated(&self, term: &Term, port: Option<usize>) -> Term {
        let carried = port.into_iter().flat_map(|port| {
            let own = self.arguments[port].iter().map(Var::term);
            self.network.ports[port].arguments().into_iter().zip(own)
        });
        self.read_at(&NOW, term, &carried.collect())
    }

    /// A formula of [`Network::silence`], for the silence from the last edge to [`NOW`].
    fn since_last(&self, silence: &Term) -> Term {
        self.read_at(&LAST, silence, &[(delay(), NOW.term().minus(&LAST.term()))].into())
    }

    /// When one machine lets time pass at `place`, as [`Place::waits`] or [`Place::stays`] does.
    pub(super) fn silence_of(
        &self,
        machine: MachineId,
        place: &Place,
        until: Until,
        solver: &Solver,
    ) -> Term {
        let moves = self.network.moves(&place.locations);
        self.since_last(&self.network.silence_of(
            machine,
            (&place.locations, &moves),
            until,
            solver,
        ))
    }

    fn build(&self, locations: &Locations, solver: &Solver) -> Place {
        let network = &self.network;
        let moves = network.moves(locations);
        let silence = |until| self.since_last(&network.silence((locations, &moves), until, solver));
        let live = network.live(locations).into_iter().map(|var| self.held(&var).clone());
        let live: BTreeSet<Var> = live.chain([LAST.clone(), EVENT.clone()]).collect();
        let names: Vec<String> = locations.iter().map(|it| network.location_name(*it)).collect();
        Place {
            edges: moves.iter().map(|it| self.edge(it, solver)).collect(),
            live: live.into_iter().collect(),
            waits: silence(Until::Move),
            stays: silence(Until::Beyond),
            is_urgent: locations
                .iter()
                .any(|it| network.locations[*it].urgency != Urgency::Ordinary),
            is_terminal: self.is_terminal(locations),
            locations: locations.clone(),
            name: names.join(", "),
            compiled: Default::default(),
        }
    }

    /// A machine that the environment never sees, such as a timer, need not have come to an end.
    fn is_terminal(&self, locations: &Locations) -> bool {
        let network = &self.network;
        let is_terminal = |location: &LocationId| network.locations[*location].is_terminal;
        let is_seen = |machine| {
            let mut own =
                network.edges.iter().filter(|it| network.locations[it.source].machine == machine);
            own.any(|edge| network.direction(edge).is_some())
        };
        locations.iter().any(is_terminal)
            && locations.iter_enumerated().all(|(machine, it)| is_terminal(it) || !is_seen(machine))
    }

    fn edge(&self, taken: &Move, solver: &Solver) -> Edge {
        let effect = taken.effect.clone().without_determined_values();
        let now = |term: &Term| self.translated(term, taken.port);
        let label = taken.port.map_or(Label::Hidden, Label::Port);
        let mut edge = Edge::new(label, now(&effect.guard), Target::Place(self.id(&taken.target)));
        if !effect.fresh.is_empty() {
            edge.enabled = solver.exists(effect.fresh.iter().cloned(), &edge.guard);
        }
        edge.updates.extend(effect.updates.iter().map(|(var, it)| self.assignment(var, now(it))));
        let mistake = |it: &Mistake| Mistake { when: now(&it.when), ..it.clone() };
        Edge {
            mistakes: effect.mistakes.iter().map(mistake).collect(),
            covers: taken.edges.iter().map(|it| it.index().into()).collect(),
            machine: Some(taken.machine),
            is_independent: self.is_independent(taken),
            fresh: effect.fresh,
            ..edge
        }
    }

    /// Only another input can move the machine on, and the guard reads only what it alone assigns.
    fn is_independent(&self, taken: &Move) -> bool {
        let network = &self.network;
        let source = network.edges[taken.edges[0]].source;
        let is_input = |edge| network.direction(edge) == Some(Direction::Input);
        let is_shared = |var: &Var| {
            let mut writers = network.edges.iter().filter(|it| it.effect.updates.contains_key(var));
            writers.any(|it| network.locations[it.source].machine != taken.machine)
        };
        network.machines.len() > 1
            && network.outgoing(source).all(|(_, edge)| is_input(edge))
            && !taken
                .effect
                .is_attempted()
                .mentions_any(&|var| self.clocks.contains(var) || is_shared(var))
    }
}
