//! Which variables can still matter. Forgetting the others lets more states compare as equal.

use std::collections::BTreeSet;

use index_vec::{IndexVec, index_vec};

use super::indices::{EdgeId, LocationId, Locations};
use super::network::{Action, Network};
use crate::logic::Var;

impl Network {
    /// The variables and clocks whose values at `locations` can still matter to a guard or an output.
    ///
    /// A variable that every path assigns before it reads it is dead. For example, a clock that the
    /// only edge from a location resets without testing it is dead in that location.
    pub(crate) fn live(&self, locations: &Locations) -> BTreeSet<Var> {
        let by_location = self.derived.live.get_or_init(|| self.live_by_location());
        locations.iter().flat_map(|&location| &by_location[location]).cloned().collect()
    }

    /// For each location, what its machine may read from there on before it has assigned it.
    ///
    /// This is backward data flow with a work list: each read is followed back along the incoming
    /// edges, and becomes a read of whatever such an edge computes the variable from.
    fn live_by_location(&self) -> IndexVec<LocationId, BTreeSet<Var>> {
        let declared: BTreeSet<&Var> = self.variables.iter().map(|it| &it.var).collect();
        let mut live = index_vec![BTreeSet::new(); self.locations.len()];
        let mut incoming: IndexVec<LocationId, Vec<EdgeId>> =
            index_vec![Vec::new(); self.locations.len()];
        let mut found: Vec<(LocationId, Var)> = Vec::new();
        for (id, location) in self.locations.iter_enumerated() {
            found.extend(location.invariant.free_vars().into_iter().map(|var| (id, var)));
        }
        for (id, edge) in self.edges.iter_enumerated() {
            incoming[edge.target].push(id);
            let mut read = edge.effect.tested();
            if let Action::Send(_, values) = &edge.action {
                values.iter().for_each(|value| value.add_free_vars(&mut read));
            }
            found.extend(read.into_iter().map(|var| (edge.source, var)));
        }
        let mut read_by = BTreeSet::new();
        while let Some((location, var)) = found.pop() {
            if !declared.contains(&var) || !live[location].insert(var.clone()) {
                continue;
            }
            // What another machine assigns to the variable may be read here at any time.
            let machine = self.locations[location].machine;
            let is_new_reader = read_by.insert((machine, var.clone()));
            let elsewhere = is_new_reader.then(|| self.edges.indices()).into_iter().flatten();
            let elsewhere = elsewhere.filter(|&it| {
                self.machine_of(it) != machine && self.edges[it].effect.updates.contains_key(&var)
            });
            for edge in incoming[location].iter().copied().chain(elsewhere) {
                let edge = &self.edges[edge];
                let read = edge.effect.updates.get(&var).unwrap_or(&var.term()).free_vars();
                found.extend(read.into_iter().map(|it| (edge.source, it)));
            }
        }
        live
    }
}
