//! Loops of hidden moves that can turn for ever while no time passes.
//!
//! A loop is reported only with a proof: from some state that the search has reached, a turn either
//! changes nothing that its guards read, or always leaves them true. So a loop that counts to a
//! bound is not reported, and nor is one that must wait for a clock.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use index_vec::IndexVec;

use crate::generate::execution::{Context, Execution};
use crate::generate::names;
use crate::generate::reachability::originals;
use crate::logic::{Term, Var};
use crate::model::{EdgeId, Effect, LocationId, Locations, Network};
use crate::text::Diagnostic;

/// The moves that are tried in the search for the cycles through one vector of locations.
const MAX_TRIED: usize = 200;

/// Hidden moves that lead back to the locations at which they began, all at one instant.
struct Cycle {
    edges: Vec<EdgeId>,
    effect: Effect,
}

/// The endless loops found so far. Call `inspect` on each context, and then `into_warnings`.
pub(super) struct Loops<'a> {
    execution: &'a Execution<'a>,
    originals: IndexVec<EdgeId, EdgeId>,
    /// The hidden edges from whose targets hidden edges lead back to their sources.
    cyclic: BTreeSet<EdgeId>,
    cycles: HashMap<Locations, Vec<Cycle>>,
    /// The warnings, each under the originals of its loop's edges.
    found: BTreeMap<BTreeSet<EdgeId>, Diagnostic>,
}

impl<'a> Loops<'a> {
    pub(super) fn new(execution: &'a Execution<'a>) -> Self {
        let network = execution.network;
        let cyclic =
            network.edges.indices().filter(|&it| is_on_hidden_cycle(network, it)).collect();
        Self {
            execution,
            originals: originals(network),
            cyclic,
            cycles: HashMap::new(),
            found: BTreeMap::new(),
        }
    }

    pub(super) fn into_warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.found.into_values()
    }

    pub(super) fn inspect(&mut self, context: &Context) {
        let (execution, locations) = (self.execution, &context.place.locations);
        if self.cyclic.is_empty() {
            return;
        }
        if !self.cycles.contains_key(locations) {
            self.cycles.insert(locations.clone(), self.cycles_through(locations));
        }
        for cycle in &self.cycles[locations] {
            let edges: BTreeSet<EdgeId> =
                cycle.edges.iter().map(|&it| self.originals[it]).collect();
            if self.found.keys().all(|it| !it.is_subset(&edges))
                && cycle.can_turn_for_ever(execution, context)
            {
                let names = names::listed(execution.network, &cycle.edges);
                let cause =
                    format!("the hidden loop {names} can turn for ever while no time passes");
                let warning =
                    Diagnostic::new(cause).on_line(execution.network.edges[cycle.edges[0]].line);
                self.found.insert(
                    edges,
                    warning.note("Make it wait for a clock that it resets, or count to a bound."),
                );
            }
        }
    }

    /// The cycles that take no move twice and may be taken twice in a row, the shortest first.
    fn cycles_through(&self, start: &Locations) -> Vec<Cycle> {
        let execution = self.execution;
        let mut paths =
            vec![(start.clone(), Cycle { edges: Vec::new(), effect: Effect::default() })];
        let mut next = 0;
        while next < paths.len() && paths.len() < MAX_TRIED {
            let place = execution.place(&paths[next].0);
            for taken in place.hidden_moves() {
                let before = &paths[next].1;
                if before.edges.contains(&taken.edges[0])
                    || !taken.edges.iter().all(|it| self.cyclic.contains(it))
                {
                    continue;
                }
                let effect = before.effect.then(&taken.effect);
                if !effect.guard.is_false() {
                    let edges = [&before.edges[..], &taken.edges].concat();
                    paths.push((taken.target.clone(), Cycle { edges, effect }));
                }
            }
            next += 1;
        }
        let cycles = paths.into_iter().skip(1).filter(|it| it.0 == *start).map(|it| it.1);
        cycles
            .filter(|it| {
                execution.prover.may_hold(&Term::and([it.effect.guard.clone(), it.again()]))
            })
            .collect()
    }
}

/// The edges of each hidden cycle that its guards alone would let turn twice at one instant. Unlike
/// a warning this is no proof: the cycle may count to a bound, or never be reached.
pub(in crate::generate) fn timeless_cycles(
    execution: &Execution<'_>,
) -> BTreeSet<BTreeSet<EdgeId>> {
    let (loops, network) = (Loops::new(execution), execution.network);
    let at_its_source = |&edge: &EdgeId| {
        let mut locations = network.start();
        locations[network.machine_of(edge)] = network.edges[edge].source;
        locations
    };
    let starts: BTreeSet<Locations> = loops.cyclic.iter().map(at_its_source).collect();
    let cycles = starts.iter().flat_map(|it| loops.cycles_through(it));
    cycles.map(|it| it.edges.into_iter().collect()).collect()
}

impl Cycle {
    /// The condition under which a second turn can follow the first, over the variables before
    /// both.
    fn again(&self) -> Term {
        self.effect.guard.project(self.effect.fresh.clone()).substitute(&self.effect.updates)
    }

    fn can_turn_for_ever(&self, execution: &Execution<'_>, context: &Context) -> bool {
        let Effect { guard, updates, .. } = &self.effect;
        let may_happen =
            |formula: &Term| execution.may_happen(context, &formula.substitute(&context.values));
        if guard.is_nonlinear() || !may_happen(guard) {
            return false;
        }
        let unchanged = |var: Var| Some(var.term().equals(updates.get(&var)?));
        let repeats =
            Term::and(self.relevant().into_iter().filter_map(unchanged).chain([guard.clone()]));
        // Whatever the loop assigns may have any value by a later turn.
        let mut lasting = context.values.clone();
        lasting.retain(|var, _| !updates.contains_key(var));
        let ends = Term::and([guard.clone(), self.again().not()]).substitute(&lasting);
        may_happen(&repeats) || !execution.may_happen(context, &ends)
    }

    /// The variables that the guard reads, and those from which the loop computes them.
    fn relevant(&self) -> BTreeSet<Var> {
        let mut relevant = BTreeSet::new();
        let mut found = Vec::from_iter(self.effect.guard.free_vars());
        while let Some(var) = found.pop() {
            if relevant.insert(var.clone()) {
                found.extend(self.effect.updates.get(&var).into_iter().flat_map(Term::free_vars));
            }
        }
        relevant
    }
}

fn is_on_hidden_cycle(network: &Network, edge: EdgeId) -> bool {
    let edge = &network.edges[edge];
    let mut reached: BTreeSet<LocationId> = BTreeSet::new();
    let mut found = Vec::from_iter(edge.port().is_none().then_some(edge.target));
    while let Some(location) = found.pop() {
        if reached.insert(location) {
            found.extend(
                network.outgoing(location).filter(|it| it.1.port().is_none()).map(|it| it.1.target),
            );
        }
    }
    reached.contains(&edge.source)
}
