//! Purposes that cover the transitions.
//!
//! Each is as short as its goal allows. A long tour would need fewer test cases, but one free choice
//! of the system would end it INCONCLUSIVE, and lose all that comes after.

use std::collections::{BTreeSet, HashSet};

use index_vec::{IndexVec, index_vec};

use super::determinism::{Obstacle, Step, edges_of};
use super::execution::Execution;
use super::reachability::{Fate, Reachability, never_alone};
use super::search::{Search, Steps};
use super::{Cover, NamedCase, Unreached, build, names};
use crate::model::{EdgeId, Network};
use crate::testcase::TestCase;

/// The paths that may turn out to be no purposes before a search gives up.
const MAX_REFUSED: usize = 20;

struct Coverage<'a> {
    execution: &'a Execution<'a>,
    wanted: BTreeSet<EdgeId>,
    /// Each test case, with the edges that it counts for.
    purposes: Vec<(Vec<EdgeId>, TestCase)>,
    /// For each transition, what has stood in the way of a purpose that takes it.
    obstacles: IndexVec<EdgeId, Option<String>>,
    /// Why the search could not follow some hidden runs, if it could not.
    unfollowed: Option<String>,
}

pub(super) fn transitions(execution: &Execution<'_>) -> Cover {
    let network = execution.network;
    let obstacles = never_alone(execution);
    let wanted = obstacles.indices().filter(|&it| obstacles[it].is_none()).collect();
    let mut coverage =
        Coverage { execution, wanted, purposes: Vec::new(), obstacles, unfollowed: None };
    coverage.extend(Steps::Safe);
    coverage.extend(Steps::Any);
    coverage.drop_redundant_purposes();

    let reachability = std::cell::LazyCell::new(|| Reachability::of(execution));
    let uses = coverage.uses();
    let unreached = |transition: EdgeId| Unreached {
        transition: network.full_name(transition),
        reason: coverage.obstacles[transition].clone().unwrap_or_else(|| {
            match &reachability.fates[transition] {
                Fate::Fires => match &coverage.unfollowed {
                    Some(cause) => format!("a step cannot be judged, since {cause}"),
                    None => "no trace-deterministic path to it was found".to_owned(),
                },
                Fate::Never(why) => why.clone(),
                Fate::NotFound => "the search reached its limit first".to_owned(),
            }
        }),
    };
    let unreached = uses.indices().filter(|&it| uses[it] == 0).map(unreached).collect();
    Cover { cases: coverage.named(), unreached }
}

impl Coverage<'_> {
    fn extend(&mut self, steps: Steps) {
        if self.wanted.is_empty() {
            return;
        }
        let network = self.execution.network;
        let mut search = Search::new(self.execution, steps);
        let mut refused = 0;
        while let Some(arrival) = search.next().filter(|_| refused < MAX_REFUSED) {
            let edges = &arrival.branch.edges;
            // A stage other than 0 is a wanted edge, plus 1, that still waits for an output.
            let waiting = arrival.stage.checked_sub(1).map(EdgeId::new);
            let waiting = waiting.filter(|it| self.wanted.contains(it));
            if let Some(obstacle) = &arrival.obstacle {
                let obstacle = match obstacle {
                    Obstacle::Rival(rival) => {
                        let rival = Vec::from_iter(rival.iter().map(|&it| network.full_name(it)));
                        format!("a trace that fits it also fits {}", rival.join(","))
                    }
                    Obstacle::Blank(cause) => cause.clone(),
                };
                edges.iter().for_each(|&it| self.note(it, &obstacle));
            } else if self.execution.is_output(arrival.branch.last()) {
                let path = search.path(&arrival);
                refused += usize::from(!self.offer(&path, steps));
                if self.wanted.is_empty() {
                    return;
                }
                let mut taken = waiting.iter().chain(edges).filter(|it| self.wanted.contains(it));
                let unshown = taken.find(|&&it| steps == Steps::Safe && can_be_shown(network, it));
                let stage = unshown.map_or(0, |it| it.index() + 1);
                search.go_on(arrival, stage);
            } else {
                let wanted = edges.iter().copied().find(|it| self.wanted.contains(it));
                for &edge in edges {
                    let kind = if edge == arrival.branch.last() { "an input" } else { "hidden" };
                    self.note(
                        edge,
                        &format!(
                            "it is {kind}, and no purpose was found that goes on to an output"
                        ),
                    );
                }
                search.go_on(arrival, waiting.or(wanted).map_or(0, |it| it.index() + 1));
            }
        }
        self.unfollowed = search.unfollowed;
    }

    /// Keeps the first obstacle that a wanted edge meets.
    fn note(&mut self, edge: EdgeId, obstacle: &str) {
        if self.wanted.contains(&edge) {
            self.obstacles[edge].get_or_insert_with(|| obstacle.to_owned());
        }
    }

    /// Keeps `steps` if they take a wanted edge. False if they do, but are no purpose.
    fn offer(&mut self, steps: &[Step], kind: Steps) -> bool {
        let (network, all) = (self.execution.network, edges_of(steps));
        let counts = |&at: &usize| {
            kind == Steps::Any
                || !can_be_shown(network, all[at])
                || is_shown(network, all[at], &all[at + 1..])
        };
        let path: Vec<EdgeId> = (0..all.len()).filter(counts).map(|at| all[at]).collect();
        let new: Vec<EdgeId> = path.iter().copied().filter(|it| self.wanted.contains(it)).collect();
        if new.is_empty() {
            return true;
        }
        match build::test_case(self.execution, steps) {
            Ok(case) => {
                self.wanted.retain(|it| !new.contains(it));
                self.purposes.push((path, case));
                true
            }
            Err(refusal) => {
                let reason =
                    refusal.to_string().lines().next().map(|it| format!("on one path, {it}"));
                new.into_iter().for_each(|it| self.obstacles[it].clone_from(&reason));
                false
            }
        }
    }

    /// For each transition, the number of purposes that take it.
    fn uses(&self) -> IndexVec<EdgeId, usize> {
        let mut uses = index_vec![0; self.obstacles.len()];
        for (path, _) in &self.purposes {
            BTreeSet::from_iter(path).into_iter().for_each(|&it| uses[it] += 1);
        }
        uses
    }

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
