//! Purposes that cover the transitions.
//!
//! Each is as short as its goal allows. A long tour would need fewer test cases, but one free choice
//! of the system would end it INCONCLUSIVE, and lose all that comes after.
//!
//! The transitions are taken furthest first, each by a search of `through`: first with safe stimuli
//! only, then with any. Purposes that add no transition are dropped at the end.

use std::collections::{BTreeSet, HashSet, VecDeque};

use index_vec::{IndexVec, index_vec};

use super::determinism::{BranchObstacle, edges_of};
use super::execution::Execution;
use super::named_case::NamedCase;
use super::names;
use super::purpose_step::PurposeStep;
use super::reachability::{EdgeReachability, Reachability, never_alone};
use super::search::StepSize;
use super::through::{self, Shortfall};
use crate::model::{EdgeId, Network};
use crate::solver::cancelled_for;
use crate::testcase::TestCase;

/// The search for one transition gets the usual effort divided by this. Each search that spends its
/// effort in vain doubles the divisor for the next.
const FIRST_SHARE: usize = 4;
/// The largest divisor of the effort.
const LEAST_SHARE: usize = 128;

/// Test cases that between them take every transition which a test purpose can.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Cover {
    /// Each is named after a transition that no other takes.
    pub cases: Vec<NamedCase>,
    /// The transitions that none of them takes.
    pub unreached: Vec<Unreached>,
}

/// A transition for which no test purpose was found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unreached {
    /// As `state.transition`, after the name of its machine if there are several.
    pub transition: String,
    /// Why, in words.
    pub reason: String,
}

/// The purposes found so far, and the transitions that still need one.
struct Coverage<'a> {
    execution: &'a Execution<'a>,
    /// The edges that no purpose counts for yet, without those that plainly never fire.
    wanted: BTreeSet<EdgeId>,
    /// Each test case, with the edges that it counts for.
    purposes: Vec<(Vec<EdgeId>, TestCase)>,
    /// For each transition, how far the last search for it came.
    shortfalls: IndexVec<EdgeId, Shortfall>,
}

/// Test cases for all the transitions that a search can reach, and a reason for each other one.
pub(super) fn transitions(execution: &Execution<'_>) -> Cover {
    let network = execution.network;
    let never = never_alone(execution);
    let wanted = never.indices().filter(|&it| never[it].is_none()).collect();
    let shortfalls = never.iter().map(|_| Shortfall::default()).collect();
    let mut coverage = Coverage { execution, wanted, purposes: Vec::new(), shortfalls };
    coverage.extend(StepSize::Safe);
    coverage.extend(StepSize::Any);
    coverage.drop_redundant_purposes();

    let reachability = std::cell::LazyCell::new(|| Reachability::of(execution));
    let uses = coverage.uses();
    let unreached = |transition: EdgeId| Unreached {
        transition: network.full_name(transition),
        reason: never[transition]
            .clone()
            .unwrap_or_else(|| coverage.why_not(transition, &reachability.fates[transition])),
    };
    let unreached = uses.indices().filter(|&it| uses[it] == 0).map(unreached).collect();
    Cover { cases: coverage.named(), unreached }
}

/// The edges, those that are most arrows away from the start first. A purpose for one of those takes
/// many of the others on its way.
fn furthest_first(network: &Network) -> Vec<EdgeId> {
    let mut is_reached = index_vec![false; network.locations.len()];
    let (mut edges, mut waiting) = (Vec::new(), VecDeque::from(network.start().raw));
    while let Some(location) = waiting.pop_front() {
        if !std::mem::replace(&mut is_reached[location], true) {
            edges.extend(network.outgoing(location).map(|it| it.0));
            waiting.extend(network.outgoing(location).map(|it| it.1.target));
        }
    }
    edges.reverse();
    edges
}

impl Coverage<'_> {
    /// Looks for a purpose for each edge that is still wanted.
    fn extend(&mut self, steps: StepSize) {
        let (execution, network) = (self.execution, self.execution.network);
        let mut share = FIRST_SHARE;
        for edge in furthest_first(network) {
            if !self.wanted.contains(&edge) || !cancelled_for().is_zero() {
                continue;
            }
            let mut waypoints = vec![vec![edge]];
            if steps == StepSize::Safe && can_be_shown(network, edge) {
                let others = network.edges.indices().filter(|&it| it != edge);
                waypoints.push(others.filter(|&it| is_shown(network, edge, &[it])).collect());
            }
            match through::purpose(execution, (steps, execution.search_effort / share), &waypoints)
            {
                Ok((path, case)) => self.keep(&path, case, steps),
                Err(shortfall) => {
                    share = if shortfall.exhaustive { share } else { (2 * share).min(LEAST_SHARE) };
                    self.shortfalls[edge] = shortfall;
                }
            }
        }
    }

    /// Keeps the test case of the purpose `steps`, for the edges that it counts for.
    fn keep(&mut self, steps: &[PurposeStep], case: TestCase, kind: StepSize) {
        let (network, all) = (self.execution.network, edges_of(steps));
        let counts = |&at: &usize| {
            kind == StepSize::Any
                || !can_be_shown(network, all[at])
                || is_shown(network, all[at], &all[at + 1..])
        };
        let path: Vec<EdgeId> = (0..all.len()).filter(counts).map(|at| all[at]).collect();
        self.wanted.retain(|it| !path.contains(it));
        self.purposes.push((path, case));
    }

    /// Why no purpose takes `edge`, in words. A search that met its limit blames only what it saw.
    fn why_not(&self, edge: EdgeId, fate: &EdgeReachability) -> String {
        let network = self.execution.network;
        let Shortfall { stage, exhaustive, refusal, obstacle, unfollowed } = &self.shortfalls[edge];
        match (fate, obstacle, refusal, unfollowed) {
            (EdgeReachability::Never(why), ..) => why.clone(),
            (_, Some(BranchObstacle::Rival(rival)), ..) if *stage == 0 => {
                let rival = Vec::from_iter(rival.iter().map(|&it| network.full_name(it)));
                format!("a trace that fits it also fits {}", rival.join(","))
            }
            (_, Some(BranchObstacle::Blank(cause)), ..) if *stage == 0 => cause.clone(),
            (.., Some(cause)) => format!("a step cannot be judged, since {cause}"),
            (_, _, Some(refusal), _) if *stage > 0 && self.execution.is_output(edge) => {
                format!("on one path, {}", refusal.to_string().lines().next().unwrap_or_default())
            }
            _ if !exhaustive => "the search reached its limit first".to_owned(),
            (_, _, Some(_), _) if *stage == 0 => {
                "no trace-deterministic path to it was found".to_owned()
            }
            _ if self.execution.is_output(edge) => "no test purpose leads to it".to_owned(),
            _ => {
                let kind = if network.edges[edge].port().is_some() { "an input" } else { "hidden" };
                format!("it is {kind}, and no purpose was found that goes on to an output")
            }
        }
    }

    /// For each transition, the number of purposes that take it.
    fn uses(&self) -> IndexVec<EdgeId, usize> {
        let mut uses = index_vec![0; self.shortfalls.len()];
        for (path, _) in &self.purposes {
            BTreeSet::from_iter(path).into_iter().for_each(|&it| uses[it] += 1);
        }
        uses
    }

    /// Drops, in order, each purpose whose transitions are all taken by others that remain.
    fn drop_redundant_purposes(&mut self) {
        let mut uses = self.uses();
        self.purposes.retain(|(path, _)| {
            let needed = path.iter().any(|&it| uses[it] == 1);
            if !needed {
                BTreeSet::from_iter(path).into_iter().for_each(|&it| uses[it] -= 1);
            }
            needed
        });
    }

    /// In the model's order, each named after the last transition that it alone takes.
    fn named(self) -> Vec<NamedCase> {
        let uses = self.uses();
        let own = |path: &[EdgeId]| path.iter().copied().rfind(|&it| uses[it] == 1);
        let mut cases: Vec<(EdgeId, TestCase)> = self
            .purposes
            .into_iter()
            .filter_map(|(path, case)| Some((own(&path)?, case)))
            .collect();
        cases.sort_by_key(|(transition, _)| *transition);
        let mut taken = HashSet::new();
        let named = |(transition, case)| {
            let mut name = names::file_name(&self.execution.network.short_name(transition));
            // Some file systems do not tell upper from lower case.
            while !taken.insert(name.to_lowercase()) {
                name.push('_');
            }
            NamedCase { name, case }
        };
        cases.into_iter().map(named).collect()
    }
}

/// Whether `edge` is a hidden self-loop, such as a timer's, whose assignments another edge tests. A
/// purpose that merely waits for it would pass a system that never takes it.
fn can_be_shown(network: &Network, edge: EdgeId) -> bool {
    let own = &network.edges[edge];
    let mut others = network.edges.indices().filter(|&it| it != edge);
    own.port().is_none()
        && own.source == own.target
        && others.any(|it| is_shown(network, edge, &[it]))
}

/// Whether one of the `later` edges tests a value that `edge` has assigned.
fn is_shown(network: &Network, edge: EdgeId, later: &[EdgeId]) -> bool {
    let mut assigned = BTreeSet::from_iter(network.edges[edge].effect.updates.keys());
    later.iter().map(|&it| &network.edges[it].effect).any(|effect| {
        let is_tested = effect.guard.mentions_any(&|var| assigned.contains(var));
        assigned.retain(|var| effect.updates.get(var).is_none_or(|value| value.mentions(var)));
        is_tested
    })
}
