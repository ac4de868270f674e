//! The places of a network: one for each configuration, built when a run first reaches it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::judge::place::{AutomatonEdge, EdgeTarget, Label, Place, PlaceId};
use crate::judge::variables::{self, EVENT, LAST, NOW};
use crate::logic::{Bindings, Term, Var};
use crate::model::{
    Configuration, Direction, LocationId, Locations, MachineId, Mistake, Move, Network, PortId,
    Until, Urgency, View, delay,
};
use crate::solver::Solver;

/// The places of one network. [`Places::id`] numbers a configuration, and [`Places::get`] builds
/// its place on first use, which numbers the targets of its edges in turn.
///
/// The collection only grows, so a place can be borrowed while others are added, by any thread.
pub(super) struct Places {
    pub(super) network: Arc<Network>,
    arguments: IndexVec<PortId, Vec<Var>>,
    /// For each variable of the network, the one that states hold.
    numbered: BTreeMap<Var, Var>,
    clocks: BTreeSet<Var>,
    /// Indexed by [`PlaceId`]: each configuration, and its place once that is built.
    all: boxcar::Vec<(Arc<Configuration>, OnceLock<Box<Built>>)>,
    ids: Mutex<FxHashMap<Arc<Configuration>, PlaceId>>,
    shared: Mutex<Shared>,
}

pub(super) struct Built {
    pub(super) place: Place,
    pub(super) environment: Option<Environment>,
}

/// The part that the machines of the environment play at one place.
pub(super) struct Environment {
    /// For each port on which the environment may send, the condition under which it may.
    pub(super) offered: Vec<(PortId, Term)>,
    /// As [`Place::waits`], but only for the system's machines and for those of the environment
    /// that have a hidden move here.
    pub(super) waits_for_input: Term,
    /// As [`Place::waits`], but only for the environment's machines.
    pub(super) waits: Term,
}

/// A program has many places, which differ in little but their data. They share what they can.
#[derive(Default)]
struct Shared {
    /// A cache of [`Places::now`]: each term of the network, translated.
    terms: FxHashMap<Term, Term>,
    /// For each set of the network's variables that a place keeps, its [`Place::live`].
    live: FxHashMap<BTreeSet<Var>, Arc<[Var]>>,
}

impl Places {
    pub(super) fn new(network: Arc<Network>, arguments: IndexVec<PortId, Vec<Var>>) -> Self {
        let clocks = network.clocks().cloned().collect();
        Self {
            numbered: variables::numbered(network.variables.iter().map(|it| &it.var), &clocks),
            clocks,
            network,
            arguments,
            all: boxcar::Vec::new(),
            ids: Mutex::default(),
            shared: Mutex::default(),
        }
    }

    /// The place of `configuration`, which is numbered now if it is new, but not yet built.
    pub(super) fn id(&self, configuration: Configuration) -> PlaceId {
        let mut ids = self.ids.lock().unwrap_or_else(PoisonError::into_inner);
        let add = |it: &Arc<Configuration>| self.all.push((it.clone(), OnceLock::new())).into();
        *ids.entry(Arc::new(configuration)).or_insert_with_key(add)
    }

    fn built(&self, id: PlaceId) -> &Built {
        let (configuration, built) = &self.all[id.index()];
        built.get_or_init(|| Box::new(Solver::shared(|solver| self.build(configuration, solver))))
    }

    pub(super) fn get(&self, id: PlaceId) -> &Place {
        &self.built(id).place
    }

    /// `None` if no machine models the environment.
    pub(super) fn environment(&self, id: PlaceId) -> Option<&Environment> {
        self.built(id).environment.as_ref()
    }

    pub(super) fn configuration(&self, id: PlaceId) -> &Configuration {
        &self.all[id.index()].0
    }

    /// The place with the same locations and data under another `view`, such as one that lifts the
    /// deadlines of one side. It has the same variables, so a store can be moved there.
    pub(super) fn in_view(&self, id: PlaceId, view: View) -> PlaceId {
        self.id(Configuration { view, ..self.configuration(id).clone() })
    }

    /// The configurations that have been numbered so far, by any run.
    pub(super) fn reached(&self) -> impl Iterator<Item = &Configuration> {
        self.all.iter().map(|(_, (configuration, _))| &**configuration)
    }

    /// The variable that states hold for one of the network's.
    pub(super) fn held(&self, var: &Var) -> &Var {
        &self.numbered[var]
    }

    /// The variables that states hold for the network's clocks.
    pub(super) fn held_clocks(&self) -> impl Iterator<Item = &Var> {
        self.clocks.iter().map(|clock| self.held(clock))
    }

    /// The update that gives the network's `var` this value at [`NOW`]. A clock holds its origin,
    /// so `c := 2` becomes `c := NOW - 2`.
    pub(super) fn assignment(&self, var: &Var, value: Term) -> (Var, Term) {
        let value = if self.clocks.contains(var) { NOW.term().minus(&value) } else { value };
        (self.held(var).clone(), value)
    }

    /// A term of the network over the variables that states hold, with the clocks read at
    /// `instant`.
    ///
    /// `own` gives the values of any variables that are not the network's.
    pub(super) fn read_at(&self, instant: &Var, term: &Term, own: &Bindings) -> Term {
        term.substitute_by(&|var| match self.numbered.get(var) {
            Some(held) if self.clocks.contains(var) => Some(instant.term().minus(&held.term())),
            Some(held) => Some(held.term()),
            None => own.get(var).cloned(),
        })
    }

    /// A term of the network just before a move on `port`, as an [`AutomatonEdge`] speaks of it.
    pub(super) fn translated(&self, term: &Term, port: Option<PortId>) -> Term {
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

    /// For each machine, when it lets time pass at the place, as [`Place::waits`] or
    /// [`Place::stays`] does.
    pub(super) fn silences(
        &self,
        id: PlaceId,
        until: Until,
        solver: &Solver,
    ) -> Vec<(MachineId, Term)> {
        let (network, at) = (&self.network, self.configuration(id));
        let machines = network.machines.indices();
        if let Some(program) = &network.program {
            let behaviour = network.behaviour(program, at);
            return machines.map(|it| (it, self.waits(&behaviour, &[it]))).collect();
        }
        let moves = network.moves(&at.locations);
        let silence = |machine| network.silence_of(machine, (&at.locations, &moves), until, solver);
        machines.map(|it| (it, self.since_last(&silence(it)))).collect()
    }

    /// As [`Places::translated`], but shared with other places.
    pub(super) fn now(&self, term: &Term, port: Option<PortId>) -> Term {
        if term.as_value().is_some() {
            return term.clone();
        }
        if self.network.program.is_none() {
            return self.translated(term, port);
        }
        // All the values of a program's events are integers, so the port makes no difference.
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        shared.terms.entry(term.clone()).or_insert_with(|| self.translated(term, port)).clone()
    }

    fn live(&self, at: &Configuration) -> Arc<[Var]> {
        let mut shared = self.shared.lock().unwrap_or_else(PoisonError::into_inner);
        let held = |kept: &BTreeSet<Var>| {
            let held = kept.iter().map(|var| self.held(var)).chain([&*LAST, &*EVENT]);
            BTreeSet::from_iter(held).into_iter().cloned().collect()
        };
        shared.live.entry(self.network.kept_at(at)).or_insert_with_key(held).clone()
    }

    fn build(&self, at: &Configuration, solver: &Solver) -> Built {
        let (network, locations) = (&self.network, &at.locations);
        if let Some(program) = &network.program {
            return self.built_from(at, network.behaviour(program, at), solver);
        }
        let moves = network.moves(locations);
        let silences = [Until::Move, Until::Beyond]
            .map(|until| self.since_last(&network.silence((locations, &moves), until, solver)));
        let edges = moves.iter().map(|it| self.edge(it, it.target.clone().into(), solver));
        let place = Place {
            is_urgent: locations
                .iter()
                .any(|it| network.locations[*it].urgency != Urgency::Ordinary),
            is_terminal: self.is_terminal(locations),
            ..self.place(at, edges.collect(), silences)
        };
        Built { place, environment: None }
    }

    /// A place that is neither urgent nor terminal.
    pub(super) fn place(
        &self,
        at: &Configuration,
        edges: Vec<AutomatonEdge>,
        [waits, stays]: [Term; 2],
    ) -> Place {
        Place {
            edges,
            live: self.live(at),
            waits,
            stays,
            is_urgent: false,
            is_terminal: false,
            locations: at.locations.clone(),
            data: at.data.clone(),
            name: self.network.locations_name(&at.locations),
            compiled: Default::default(),
        }
    }

    /// Whether some machine is in a terminal location, and every machine that has visible edges is.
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

    /// The move `taken` as an edge to the place of `target`, over the variables that stores hold.
    pub(super) fn edge(
        &self,
        taken: &Move,
        target: Configuration,
        solver: &Solver,
    ) -> AutomatonEdge {
        let effect = taken.effect.clone().without_determined_values();
        let now = |term: &Term| self.now(term, taken.port);
        let label = taken.port.map_or(Label::Hidden, Label::Port);
        let mut edge =
            AutomatonEdge::new(label, now(&effect.guard), EdgeTarget::Place(self.id(target)));
        if !effect.fresh.is_empty() {
            edge.enabled = solver.exists(effect.fresh.iter().cloned(), &edge.guard);
        }
        edge.updates.extend(effect.updates.iter().map(|(var, it)| self.assignment(var, now(it))));
        let mistake = |it: &Mistake| Mistake { when: now(&it.when), ..it.clone() };
        AutomatonEdge {
            mistakes: effect.mistakes.iter().map(mistake).collect(),
            covers: taken.edges.iter().map(|it| it.index().into()).collect(),
            machine: Some(taken.machine),
            is_independent: self.network.program.is_none() && self.is_independent(taken),
            fresh: effect.fresh,
            ..edge
        }
    }

    /// Whether the move is an input that the rest of the network cannot affect: only an input can
    /// move its machine on, and its guard reads no clock and nothing that another machine assigns.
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
