//! What is known of a program without running it: which values still matter at each location, and
//! which variables may be held.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use super::code::{CellId, Role};
use super::static_facts::ProgramAnalysis;
use super::usage::{Reader, Usage};
use super::variable_set::VariableSet;
use super::{Configuration, EdgeCode, HELD, Program, View};
use crate::logic::{Number, Var};
use crate::model::indices::{ChannelId, EdgeId, LocationId, MachineId};
use crate::model::network::Network;

impl ProgramAnalysis {
    fn of(network: &Network, program: &Program) -> Self {
        let mut reader = Reader::new(program);
        let of_edge = |edge: &EdgeCode| {
            let (given, carried) = exchanged(network, program, edge);
            reader.of_edge(edge, given, &carried)
        };
        let edges: IndexVec<EdgeId, Usage> = program.edges.iter().map(of_edge).collect();
        let invariants = program.invariants.iter().map(|it| it.as_ref().map(|it| &it.0));
        let invariants: IndexVec<_, _> = invariants.map(|it| reader.of_invariant(it)).collect();
        Self {
            live: live_by_location(network, &edges, &invariants),
            counters: counters(program, &reader),
            largest: reader.largest,
            edges,
            invariants,
        }
    }
}

/// The cells that the outside surely assigns before `edge`, and those that it may read after it.
pub(super) fn exchanged<'a>(
    network: &Network,
    program: &'a Program,
    edge: &EdgeCode,
) -> (&'a [CellId], Vec<CellId>) {
    let Some(synchronisation) = &edge.synchronisation else { return (&[], Vec::new()) };
    let observed = synchronisation.candidates.iter().map(|it| program.observed[*it].as_ref());
    if synchronisation.sends {
        return (&[], observed.flatten().flat_map(|it| &it.carried).copied().collect());
    }
    let mut given = observed.map(|observed| {
        let open = observed.filter(|it| it.is_open && network.is_input(it.port));
        open.map_or(&[][..], |it| &it.carried)
    });
    let first = given.next().unwrap_or_default();
    (if given.all(|it| it == first) { first } else { &[] }, Vec::new())
}

/// For each location, the variables that its machine may read from there on before it has assigned
/// them. They are followed backwards along the edges, until no set grows.
fn live_by_location(
    network: &Network,
    edges: &IndexVec<EdgeId, Usage>,
    invariants: &IndexVec<LocationId, Usage>,
) -> IndexVec<LocationId, VariableSet> {
    let mut live: IndexVec<LocationId, _> = invariants.iter().map(|it| it.reads.clone()).collect();
    let mut incoming: IndexVec<LocationId, _> = live.iter().map(|_| Vec::new()).collect();
    for (id, edge) in network.edges.iter_enumerated() {
        live[edge.source].add(&edges[id].reads);
        incoming[edge.target].push(id);
    }
    let mut grown: BTreeSet<LocationId> = live.indices().collect();
    while let Some(location) = grown.pop_last() {
        let later = live[location].clone();
        for &edge in &incoming[location] {
            let source = network.edges[edge].source;
            if live[source].add_except(&later, &edges[edge].overwrites) {
                grown.insert(source);
            }
        }
    }
    live
}

/// The variables that are computed from themselves, as by `sent++`, and whose values reach nothing
/// that steers, such as an index or the test of a loop. These may be held.
pub(super) fn counters(program: &Program, reader: &Reader<'_>) -> VariableSet {
    let mut steering = reader.steering.clone();
    let mut found = Vec::from_iter(steering.iter().copied());
    while let Some(cell) = found.pop() {
        let sources = reader.flows.range((cell, CellId::new(0))..(cell + 1, CellId::new(0)));
        found.extend(sources.map(|it| it.1).filter(|it| steering.insert(*it)));
    }
    let mut counters = VariableSet::default();
    for (position, (_, cell)) in program.variables.iter().enumerate() {
        if reader.flows.contains(&(*cell, *cell)) && !steering.contains(cell) {
            counters.insert(position);
        }
    }
    counters
}

impl Network {
    pub(super) fn analysis(&self, program: &Program) -> &ProgramAnalysis {
        self.derived.analysis.get_or_init(|| ProgramAnalysis::of(self, program))
    }

    /// Where the network starts. A variable that is dead there is 0, so that equal states are
    /// equal.
    pub(crate) fn first_configuration(&self) -> Configuration {
        let locations = self.start();
        let Some(program) = &self.program else { return locations.into() };
        let live = self.analysis(program).live(&locations);
        let first = |(position, (_, cell)): (usize, &(Var, CellId))| match live.contains(position) {
            true => program.cells[*cell].initial,
            false => 0,
        };
        let data = program.variables.iter().enumerate().map(first).collect();
        Configuration { locations, data, view: View::Whole }
    }

    /// The variables and clocks that the judge must keep at `configuration`: those that can still
    /// matter, and to which the configuration does not give a value itself.
    pub(crate) fn kept_at(&self, configuration: &Configuration) -> BTreeSet<Var> {
        let Some(program) = &self.program else { return self.live(&configuration.locations) };
        let live = self.analysis(program).live(&configuration.locations);
        let is_kept = |it: &usize| self.variables[*it].is_clock || configuration.data[*it] == HELD;
        live.iter().filter(is_kept).map(|it| self.variables[it].var.clone()).collect()
    }

    /// If there is a program, then for each clock the largest value that it is compared with, or
    /// `None` if it is read in another way.
    pub(crate) fn largest_clock_bounds(&self) -> Option<BTreeMap<Var, Option<Number>>> {
        let largest = &self.analysis(self.program.as_ref()?).largest;
        let clocks = self.variables.iter().zip(largest).filter(|it| it.0.is_clock);
        let bound = |it: &Option<i32>| it.map(|it| i64::from(it).into());
        Some(clocks.map(|(clock, largest)| (clock.var.clone(), bound(largest))).collect())
    }

    /// The variables that a sender on one of `channels` assigns, and that a machine of the other
    /// side reads. `outside` is the machines of one side.
    pub(in crate::model) fn passed_on(
        &self,
        channels: &[ChannelId],
        outside: &BTreeSet<MachineId>,
    ) -> Vec<&str> {
        let Some(program) = &self.program else { return Vec::new() };
        let usage = &self.analysis(program).edges;
        let (mut written, mut read) = <([VariableSet; 2], [VariableSet; 2])>::default();
        for (edge, code) in program.edges.iter_enumerated() {
            let side = usize::from(outside.contains(&self.machine_of(edge)));
            let own = code
                .synchronisation
                .as_ref()
                .filter(|it| it.candidates.iter().any(|it| channels.contains(it)));
            read[side].add(&usage[edge].reads);
            if own.is_some_and(|it| it.sends) {
                written[side].add(&usage[edge].writes);
            }
        }
        let passed = (0..self.variables.len()).filter(|it| {
            [0, 1].iter().any(|side| written[*side].contains(*it) && read[1 - side].contains(*it))
        });
        let variables = passed.map(|it| &self.variables[it]).filter(|it| !it.is_clock);
        variables.map(|it| it.var.name()).collect()
    }

    /// The variables that a machine of one side assigns and one of the other reads, though no
    /// event carries them. Each comes with such a writer and such a reader.
    pub(in crate::model) fn shared_across_sides(&self) -> Vec<(&Var, MachineId, MachineId)> {
        let Some(program) = &self.program else { return Vec::new() };
        let analysis = self.analysis(program);
        let mut used: IndexVec<MachineId, _> =
            self.machines.iter().map(|_| Usage::default()).collect();
        for (edge, usage) in analysis.edges.iter_enumerated() {
            used[self.machine_of(edge)].reads.add(&usage.reads);
            used[self.machine_of(edge)].writes.add(&usage.writes);
        }
        for (location, usage) in self.locations.iter().zip(&analysis.invariants) {
            used[location.machine].reads.add(&usage.reads);
        }
        let carried = program.observed.iter().flatten().flat_map(|it| &it.carried);
        let carried: Vec<Role> = carried.map(|it| program.cells[*it].role).collect();
        let crossing = |position: usize| {
            let mut writers = used.indices().filter(|it| used[*it].writes.contains(position));
            writers.find_map(|writer| {
                let mut others =
                    used.indices().filter(|it| program.sides[*it] != program.sides[writer]);
                let reader = others.find(|it| used[*it].reads.contains(position))?;
                Some((&self.variables[position].var, writer, reader))
            })
        };
        let hidden = (0..self.variables.len()).filter(|it| !carried.contains(&Role::Variable(*it)));
        hidden.filter_map(crossing).collect()
    }
}
