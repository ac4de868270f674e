//! The moves of a network, each by itself, whatever the other machines are doing.
//!
//! In the planner a [`LocalMove`] is called a step. It allows all that the move allows and perhaps
//! more: it ignores invariants, urgency and the deadlines of other edges. So what no sequence of
//! steps can do, the network cannot do either.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Arc, OnceLock};

use index_vec::{IndexVec, define_index_type, index_vec};

use super::target::Way;
use crate::logic::{Relation, Term, Var};
use crate::model::{Action, ChannelId, Delivery, Direction, EdgeId, Effect, LocationId, Network};

/// A channel with more pairs of a sender and a receiver than this has a step for each side alone.
const MAX_PAIRS: usize = 400;

define_index_type! {
    /// A position in [`LocalMoves::all`].
    pub(super) struct StepId = u32;
}

/// An edge, or a sender and its receiver.
pub(super) struct LocalMove {
    pub(super) edges: Vec<EdgeId>,
    pub(super) effect: Effect,
    /// Who sends its event. `None` if it is hidden.
    pub(super) direction: Option<Direction>,
    /// The guard, for some time and some values of the event.
    enabled: OnceLock<Term>,
}

impl LocalMove {
    /// The way that takes this step.
    pub(super) fn way(&self) -> Way {
        Way { partner: self.edges.get(1).copied(), ..Way::by(self.edges[0]) }
    }

    pub(super) fn is_input(&self) -> bool {
        matches!(self.direction, Some(Direction::Input | Direction::Uncontrollable))
    }
}

/// All the steps of a network, with the indices that a search backwards needs.
pub(crate) struct LocalMoves {
    pub(super) network: Arc<Network>,
    pub(super) all: IndexVec<StepId, LocalMove>,
    /// For each edge, the steps that take it.
    pub(super) taking: IndexVec<EdgeId, Vec<StepId>>,
    /// The edges that lead to each location from another.
    pub(super) entering: IndexVec<LocationId, Vec<EdgeId>>,
    /// For each variable, the steps that assign it.
    pub(super) writing: BTreeMap<Var, Vec<StepId>>,
    pub(super) clocks: BTreeSet<Var>,
    /// The variables that are not clocks.
    data: BTreeSet<Var>,
    /// A cache for [`LocalMoves::arrows`]: for each destination, the distance from each location.
    arrows_to: IndexVec<LocationId, OnceLock<IndexVec<LocationId, Option<u32>>>>,
}

impl LocalMoves {
    pub(crate) fn of(network: Arc<Network>) -> Self {
        let all: IndexVec<StepId, LocalMove> = steps_of(&network).collect();
        let mut taking = index_vec![Vec::new(); network.edges.len()];
        let mut writing: BTreeMap<Var, Vec<StepId>> = BTreeMap::new();
        for (id, step) in all.iter_enumerated() {
            step.edges.iter().for_each(|&edge| taking[edge].push(id));
            for var in step.effect.updates.keys() {
                writing.entry(var.clone()).or_default().push(id);
            }
        }
        let mut entering = index_vec![Vec::new(); network.locations.len()];
        for (id, edge) in network.edges.iter_enumerated().filter(|it| it.1.source != it.1.target) {
            entering[edge.target].push(id);
        }
        let data = network.variables.iter().filter(|it| !it.is_clock);
        Self {
            all,
            taking,
            entering,
            writing,
            clocks: network.clocks().cloned().collect(),
            data: data.map(|it| it.var.clone()).collect(),
            arrows_to: index_vec![OnceLock::new(); network.locations.len()],
            network,
        }
    }

    pub(super) fn is_data(&self, var: &Var) -> bool {
        self.data.contains(var)
    }

    /// Whether `var` is a variable, a clock, or a value that the environment sends in `step`.
    pub(super) fn is_known(&self, step: &LocalMove, var: &Var) -> bool {
        let port = self.network.edges[step.edges[0]].port().filter(|_| step.is_input());
        self.is_data(var)
            || self.clocks.contains(var)
            || port.is_some_and(|it| self.network.ports[it].arguments().contains(var))
    }

    /// Whether `condition` reads only data that a judge still knows just before `step`.
    pub(super) fn can_be_tested(&self, step: &LocalMove, condition: &Term) -> bool {
        let sources = step.edges.iter().map(|&it| self.network.edges[it].source).collect();
        let live = self.network.live(&sources);
        !condition.mentions_any(&|it| {
            !self.is_known(step, it)
                || self.clocks.contains(it)
                || (self.is_data(it) && !live.contains(it))
        })
    }

    pub(super) fn reads_a_clock(&self, term: &Term) -> bool {
        term.mentions_any(&|var| self.clocks.contains(var))
    }

    /// What `formula` says of the variables that `keep` accepts, or a part of that.
    pub(super) fn weakened(&self, formula: &Term, keep: impl Fn(&Var) -> bool) -> Term {
        let dropped = formula.free_vars().into_iter().filter(|it| !keep(it));
        let running = |var: Var| {
            self.clocks.contains(&var).then(|| var.term().compare(Relation::Ge, &0.into()))
        };
        Term::and(dropped.filter_map(running).chain([formula.clone()])).weakened_onto(keep).0
    }

    /// A formula over the data that holds whenever `step` can be taken so that `condition` holds
    /// just before it, and `afterwards` just after.
    ///
    /// For example, if the step has the guard `n < 4` and does `n := n + 1`, then `n >= 4`
    /// afterwards needs `n == 3` before.
    pub(super) fn before(&self, step: &LocalMove, condition: &Term, afterwards: &Term) -> Term {
        let is_data = |var: &Var| self.is_data(var);
        let wanted = Term::and([condition.clone(), afterwards.substitute(&step.effect.updates)]);
        if wanted.mentions_any(&|var| !is_data(var)) {
            return self.weakened(&Term::and([step.effect.guard.clone(), wanted]), is_data);
        }
        let enabled = step.enabled.get_or_init(|| self.weakened(&step.effect.guard, is_data));
        Term::and([enabled.clone(), wanted]).simplified()
    }

    /// The steps in which the edge that starts the move leaves `location`.
    pub(super) fn leaving(&self, location: LocationId) -> impl Iterator<Item = &LocalMove> {
        let starting_with = |edge: EdgeId| {
            self.taking[edge].iter().map(|&it| &self.all[it]).filter(move |it| it.edges[0] == edge)
        };
        self.network.locations[location].outgoing.iter().copied().flat_map(starting_with)
    }

    /// The fewest edges from one location of a machine to another, whatever their guards.
    pub(crate) fn arrows(&self, from: LocationId, to: LocationId) -> Option<usize> {
        let counts = self.arrows_to[to].get_or_init(|| {
            let mut counts = index_vec![None; self.entering.len()];
            let mut waiting = VecDeque::from([(to, 0)]);
            while let Some((location, count)) = waiting.pop_front() {
                if counts[location].is_none() {
                    counts[location] = Some(count);
                    let edges = self.entering[location].iter();
                    waiting.extend(edges.map(|&it| (self.network.edges[it].source, count + 1)));
                }
            }
            counts
        });
        counts[from].map(|it| it as usize)
    }
}

/// A step for each edge, or for each pair of a sender and a receiver where a channel has few pairs
/// and is no broadcast.
fn steps_of(network: &Network) -> impl Iterator<Item = LocalMove> {
    let mut senders = index_vec![Vec::new(); network.channels.len()];
    let mut receivers = senders.clone();
    for (id, edge) in network.edges.iter_enumerated() {
        match edge.action {
            Action::Send(channel, _) => senders[channel].push(id),
            Action::Receive(channel) => receivers[channel].push(id),
            _ => {}
        }
    }
    let step = |edges: Vec<EdgeId>, effect| {
        let direction = network.direction(&network.edges[edges[0]]);
        LocalMove { edges, effect, direction, enabled: OnceLock::new() }
    };
    network.edges.iter_enumerated().flat_map(move |(id, edge)| {
        let is_paired = |channel: ChannelId| {
            network.channels[channel].delivery != Delivery::Broadcast
                && senders[channel].len() * receivers[channel].len() <= MAX_PAIRS
        };
        match edge.action {
            Action::Send(channel, _) if is_paired(channel) => {
                let is_other = |it: &&EdgeId| network.machine_of(**it) != network.machine_of(id);
                let joint = |&it: &EdgeId| step(vec![id, it], network.joint_effect(id, it));
                receivers[channel].iter().filter(is_other).map(joint).collect()
            }
            Action::Receive(channel) if is_paired(channel) => Vec::new(),
            // This receiver is a step alone. In the real move its guard may be read before the
            // other edges have assigned anything, so the conditions on what they assign are
            // dropped.
            Action::Receive(channel) => {
                let others = senders[channel].iter().chain(&receivers[channel]);
                let is_written = |var: &Var| {
                    let writes = |&it: &EdgeId| network.edges[it].effect.updates.contains_key(var);
                    others.clone().filter(|it| **it != id).any(writes)
                };
                let conjuncts = edge.effect.guard.conjuncts().iter();
                let guard =
                    Term::and(conjuncts.filter(|it| !it.mentions_any(&is_written)).cloned());
                vec![step(vec![id], Effect { guard, ..edge.effect.clone() })]
            }
            _ => vec![step(vec![id], edge.effect.clone())],
        }
    })
}
