//! Purposes that cover the transitions.
//!
//! Each is as short as its goal allows. A long tour would need fewer test cases, but one free choice
//! of the system would end it INCONCLUSIVE, and lose all that comes after.

use std::collections::{BTreeSet, HashSet};

use super::execution::Execution;
use super::search::{Search, Stimuli};
use super::survey::{Fate, Survey, never_alone};
use super::through::is_output;
use super::{Cover, NamedCase, Unreached, build, names};
use crate::testcase::TestCase;

/// The paths that may turn out to be no purposes before a search gives up.
const MAX_REFUSED: usize = 20;

struct Coverage<'a> {
    execution: &'a Execution<'a>,
    wanted: BTreeSet<usize>,
    purposes: Vec<(Vec<usize>, TestCase)>,
    /// For each transition, what has stood in the way of a purpose that takes it.
    obstacles: Vec<Option<String>>,
}

pub(super) fn transitions(execution: &Execution<'_>) -> Cover {
    let model = execution.model;
    let obstacles = never_alone(execution);
    let wanted = (0..obstacles.len()).filter(|&it| obstacles[it].is_none()).collect();
    let mut coverage = Coverage { execution, wanted, purposes: Vec::new(), obstacles };
    coverage.extend(Stimuli::WhileSilent);
    coverage.extend(Stimuli::AnyTime);
    coverage.drop_redundant_purposes();

    let survey = std::cell::LazyCell::new(|| Survey::of(execution));
    let uses = coverage.uses();
    let unreached = |transition: usize| Unreached {
        transition: model.full_name(transition),
        reason: coverage.obstacles[transition].clone().unwrap_or_else(|| {
            match &survey.fates[transition] {
                Fate::Fires => "no trace-deterministic path to it was found".to_owned(),
                Fate::Never(why) => why.clone(),
                Fate::NotFound => "the search reached its limit first".to_owned(),
            }
        }),
    };
    let unreached = (0..uses.len()).filter(|&it| uses[it] == 0).map(unreached).collect();
    Cover { cases: coverage.named(), unreached }
}

impl Coverage<'_> {
    fn extend(&mut self, stimuli: Stimuli) {
        if self.wanted.is_empty() {
            return;
        }
        let model = self.execution.model;
        let mut search = Search::new(self.execution, stimuli);
        let mut refused = 0;
        while let Some(arrival) = search.next().filter(|_| refused < MAX_REFUSED) {
            let transition = arrival.branch.transition;
            // A stage other than 0 is a wanted input, plus 1, that still waits for an output.
            let waiting = arrival.stage.checked_sub(1).filter(|it| self.wanted.contains(it));
            if let Some(rival) = arrival.rival {
                let obstacle = format!("a trace that fits it also fits {}", model.full_name(rival));
                self.obstacles[transition].get_or_insert(obstacle);
            } else if is_output(model, transition) {
                refused += usize::from(!self.offer(search.path(&arrival)));
                if self.wanted.is_empty() {
                    return;
                }
                search.go_on(arrival, 0);
            } else if self.wanted.contains(&transition) {
                let obstacle = "it is an input, and no purpose was found that goes on to an output";
                self.obstacles[transition].get_or_insert_with(|| obstacle.to_owned());
                search.go_on(arrival, waiting.unwrap_or(transition) + 1);
            } else {
                search.go_on(arrival, waiting.map_or(0, |it| it + 1));
            }
        }
    }

    /// Keeps `path` if it takes a wanted transition. False if it does, but is no purpose.
    fn offer(&mut self, path: Vec<usize>) -> bool {
        let new: Vec<usize> = path.iter().copied().filter(|it| self.wanted.contains(it)).collect();
        if new.is_empty() {
            return true;
        }
        match build::test_case(self.execution, &path) {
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
    fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.obstacles.len()];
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
        let own = |path: &[usize]| path.iter().copied().rfind(|&it| uses[it] == 1);
        let mut cases: Vec<(usize, TestCase)> = self
            .purposes
            .into_iter()
            .filter_map(|(path, case)| Some((own(&path)?, case)))
            .collect();
        cases.sort_by_key(|(transition, _)| *transition);
        let mut taken = HashSet::new();
        let named = |(transition, case)| {
            let mut name = names::file_name(&self.execution.model.short_name(transition));
            // Some file systems do not tell upper from lower case.
            while !taken.insert(name.to_lowercase()) {
                name.push('_');
            }
            NamedCase { name, case }
        };
        cases.into_iter().map(named).collect()
    }
}
