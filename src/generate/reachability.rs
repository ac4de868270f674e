//! Which edges of a network can fire, as far as a bounded search over single moves can tell.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use index_vec::{IndexVec, index_vec};

use super::execution::Execution;
use super::search::{Arrival, NodeId, PathSearch, SearchNode, StepSize};
use crate::logic::Term;
use crate::model::{Action, Edge, EdgeId, LocationId, Network};
use crate::planner::Target;

/// Once every edge has fired, the search for other faults gets this fraction of its effort.
const SHORTENED_BY: usize = 20;
/// The vectors of locations that are searched for the partners of a rendezvous.
const MAX_PLACES: usize = 500;

/// What is known of whether an edge can fire.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum EdgeReachability {
    /// It fires, or else the same transition of another instance does.
    Fires,
    /// It is proved never to fire, for the reason given.
    Never(String),
    /// The search reached its limit before it fired, which proves nothing.
    NotFound,
}

/// A visitor of the search, for a caller that wants more than which edges fire.
pub(super) trait Inspector {
    /// Called once for each context that the search keeps, the initial one included.
    fn inspect_context(&mut self, _search: &PathSearch<'_>, _node: NodeId) {}

    /// Called for each move that can be taken from such a context.
    fn inspect_arrival(&mut self, _search: &PathSearch<'_>, _arrival: &Arrival) {}

    /// How many times as long as usual the search should go on once every edge has fired.
    fn persistence(&self) -> usize {
        1
    }
}

impl Inspector for () {}

/// For each edge, whether it can fire.
pub(super) struct Reachability {
    pub(super) fates: IndexVec<EdgeId, EdgeReachability>,
}

impl Reachability {
    pub(super) fn of(execution: &Execution<'_>) -> Self {
        Self::inspected(execution, &mut ())
    }

    /// Searches the network, and shows `inspector` all that the search reaches.
    ///
    /// Edges that plainly never fire are settled first. One broad search follows. If that is
    /// exhaustive, the edges that it missed never fire; if not, each of them gets a guided search
    /// of its own, unless the execution is hurried.
    pub(super) fn inspected(execution: &Execution<'_>, inspector: &mut impl Inspector) -> Self {
        let network = execution.network;
        let originals = originals(network);
        let fates = never_alone(execution).into_iter();
        let mut fates: IndexVec<EdgeId, EdgeReachability> = fates
            .map(|it| it.map_or(EdgeReachability::NotFound, EdgeReachability::Never))
            .collect();
        let mut missing = BTreeSet::from_iter(
            fates.indices().filter(|&it| fates[it] == EdgeReachability::NotFound),
        );
        let mut search = PathSearch::new(execution, StepSize::Moves);
        inspector.inspect_context(&search, NodeId::new(0));
        while let Some(arrival) = search.next() {
            for &edge in &arrival.branch.edges {
                if std::mem::replace(&mut fates[edge], EdgeReachability::Fires)
                    != EdgeReachability::Fires
                {
                    missing.retain(|&it| originals[it] != originals[edge]);
                    // Among many interleavings, what has not fired yet would wait too long.
                    if network.machines.len() > 1 {
                        search.pressing.clone_from(&missing);
                    }
                }
            }
            inspector.inspect_arrival(&search, &arrival);
            let enough = execution.search_effort / SHORTENED_BY * inspector.persistence();
            if missing.is_empty() && search.effort() >= enough {
                break;
            }
            let next = search.nodes.next_idx();
            search.go_on(arrival, 0);
            if search.nodes.get(next).is_some() {
                inspector.inspect_context(&search, next);
            }
        }
        let mut reachability = Self { fates };
        if search.was_exhaustive() {
            reachability.conclude(execution, |_| true);
        } else if !execution.is_hurried() {
            let impossible = reachability.search_for_each(execution, &mut missing, &originals);
            reachability.conclude(execution, |edge| impossible.contains(&edge));
        }
        for (edge, fate) in reachability.fates.iter_mut_enumerated() {
            if *fate == EdgeReachability::NotFound && !missing.contains(&edge) {
                *fate = EdgeReachability::Fires;
            }
        }
        reachability
    }

    /// Searches for each of the `missing` edges by itself, with a guide. Gives those that are proved
    /// never to fire.
    fn search_for_each(
        &mut self,
        execution: &Execution<'_>,
        missing: &mut BTreeSet<EdgeId>,
        originals: &IndexVec<EdgeId, EdgeId>,
    ) -> BTreeSet<EdgeId> {
        let limit = execution.prover.effort() + execution.search_effort;
        let mut impossible = BTreeSet::new();
        for edge in missing.clone() {
            if execution.prover.must_stop_at(limit) {
                break;
            }
            if !missing.contains(&edge) {
                continue;
            }
            let target = Target::through([&[edge][..]]);
            let allowance = execution.search_effort / SHORTENED_BY;
            let mut search = PathSearch::towards(execution, StepSize::Moves, target, allowance);
            if search.reaches(&[vec![edge]]) {
                let on_the_way = search.nodes.iter().flat_map(SearchNode::last_edges);
                for &fired in on_the_way.chain([&edge]) {
                    if std::mem::replace(&mut self.fates[fired], EdgeReachability::Fires)
                        != EdgeReachability::Fires
                    {
                        missing.retain(|&it| originals[it] != originals[fired]);
                    }
                }
            } else if search.was_exhaustive() {
                impossible.insert(edge);
            }
        }
        impossible
    }

    /// Says why each edge that has not fired cannot, if that `is_proved`.
    fn conclude(&mut self, execution: &Execution<'_>, is_proved: impl Fn(EdgeId) -> bool) {
        let network = execution.network;
        let is_dead = |it: EdgeId| match self.fates[it] {
            EdgeReachability::Fires => false,
            EdgeReachability::Never(_) => true,
            EdgeReachability::NotFound => is_proved(it),
        };
        let reached = connected(network, is_dead);
        for ((id, fate), edge) in self.fates.iter_mut_enumerated().zip(&network.edges) {
            if *fate != EdgeReachability::NotFound || !is_proved(id) {
                continue;
            }
            let source = network.location_name(edge.source);
            *fate = EdgeReachability::Never(match channel_of(network, &edge.action) {
                _ if !reached[edge.source] => format!("{source} cannot be reached"),
                Some(channel) => {
                    format!("its rendezvous on {channel} is never possible for both sides at once")
                }
                None if execution.is_tiosts => {
                    format!("its guard holds for none of the values with which {source} is reached")
                }
                None => format!("its guard never holds while the model can be in {source}"),
            });
        }
    }
}

/// For each edge, its *original*: the first edge that comes from the same text. The instances of a
/// template have edges of their own, and this maps them to those of the first instance.
pub(super) fn originals(network: &Network) -> IndexVec<EdgeId, EdgeId> {
    let mut first = HashMap::new();
    let original = |id: EdgeId| {
        let edge = &network.edges[id];
        *first.entry((edge.line, &edge.name, &network.locations[edge.source].name)).or_insert(id)
    };
    network.edges.indices().map(original).collect()
}

/// The locations that the arrows lead to from the start, if they avoid those that `is_dead`.
pub(super) fn connected(
    network: &Network,
    is_dead: impl Fn(EdgeId) -> bool,
) -> IndexVec<LocationId, bool> {
    let mut connected = index_vec![false; network.locations.len()];
    let mut found = network.start().raw;
    while let Some(location) = found.pop() {
        if !std::mem::replace(&mut connected[location], true) {
            found.extend(
                network.outgoing(location).filter(|it| !is_dead(it.0)).map(|it| it.1.target),
            );
        }
    }
    connected
}

/// For each edge, why it can never fire, if that takes no symbolic search to see.
pub(super) fn never_alone(execution: &Execution<'_>) -> IndexVec<EdgeId, Option<String>> {
    let network = execution.network;
    let mut constants = network.initial.clone();
    constants.retain(|var, _| network.edges.iter().all(|it| !it.effect.updates.contains_key(var)));
    network.clocks().for_each(|clock| drop(constants.remove(clock)));
    let unmatched = without_partner(execution);
    let own_fault = |edge: EdgeId| {
        let guard = network.edges[edge].effect.is_attempted().substitute(&constants);
        if !execution.prover.may_hold(&Term::and([guard, network.assumed.clone()])) {
            return Some("its guard can never hold".to_owned());
        }
        let channel =
            channel_of(network, &network.edges[edge].action).filter(|_| unmatched.contains(&edge));
        channel.map(|it| format!("no other machine is ever ready for its rendezvous on {it}"))
    };
    let faults: IndexVec<EdgeId, Option<String>> = network.edges.indices().map(own_fault).collect();
    let connected = connected(network, |it| faults[it].is_some());
    let why = |(fault, edge): (Option<String>, &Edge)| match connected[edge.source] {
        true => fault,
        false => Some(format!("{} cannot be reached", network.location_name(edge.source))),
    };
    faults.into_iter().zip(&network.edges).map(why).collect()
}

fn channel_of<'a>(network: &'a Network, action: &Action) -> Option<&'a str> {
    match action {
        Action::Send(channel, _) | Action::Receive(channel) => {
            Some(&network.channels[*channel].name)
        }
        Action::Internal | Action::Port(_) => None,
    }
}

/// The edges on channels that are part of no move wherever the arrows lead, whatever the guards.
fn without_partner(execution: &Execution<'_>) -> BTreeSet<EdgeId> {
    let network = execution.network;
    let on_channels = network
        .edges
        .indices()
        .filter(|&it| channel_of(network, &network.edges[it].action).is_some());
    let mut unmatched = BTreeSet::from_iter(on_channels);
    let (mut seen, mut waiting) =
        (HashSet::from([network.start()]), VecDeque::from([network.start()]));
    while let Some(locations) = waiting.pop_front().filter(|_| !unmatched.is_empty()) {
        if seen.len() > MAX_PLACES {
            return BTreeSet::new();
        }
        for taken in &execution.place(&locations).moves {
            unmatched.retain(|it| !taken.edges.contains(it));
            if seen.insert(taken.target.clone()) {
                waiting.push_back(taken.target.clone());
            }
        }
    }
    unmatched
}
