//! Routes through a model's graph, for a walk to steer along.

use std::collections::{BTreeSet, VecDeque};

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use super::suggest::Random;
use crate::judge::automaton::{Automaton, Edge};
use crate::testcase::Target;

/// A place, and a position among its edges.
pub(super) type Hop = (usize, usize);

impl Automaton {
    pub(super) fn edge_at(&self, (place, index): Hop) -> &Edge {
        &self.places[place].edges[index]
    }

    /// The model's transitions from `place`, each with where it leads.
    fn hops(&self, place: usize) -> Vec<(Hop, usize)> {
        let hop = |(index, edge): (usize, &Edge)| match edge.target {
            Target::State(next) if edge.port.is_some() => Some(((place, index), next)),
            _ => None,
        };
        self.places[place].edges.iter().enumerate().filter_map(hop).collect()
    }
}

pub(super) struct Routes {
    /// How often each transition has been the goal. The graph does not show which are infeasible,
    /// or not ours to bring about, so each gets its turn.
    attempts: Vec<usize>,
    /// The transition aimed at, and for how many more moves.
    goal: Option<(usize, usize)>,
}

impl Routes {
    pub(super) fn new(automaton: &Automaton) -> Self {
        Self { attempts: vec![0; automaton.covers.len()], goal: None }
    }

    /// A route from `place`: to a transition not yet covered, or at random. It is empty only at a
    /// dead end.
    pub(super) fn next(
        &mut self,
        automaton: &Automaton,
        place: usize,
        covered: &BTreeSet<usize>,
        random: &mut Random,
    ) -> Vec<Hop> {
        self.goal = self
            .goal
            .filter(|(goal, moves)| *moves > 0 && !covered.contains(goal))
            .map(|(goal, moves)| (goal, moves - 1));
        // A goal behind a counter needs turns round a loop, which no shortest route takes.
        let wanders = covered.len() == self.attempts.len()
            || (self.goal.is_none() && random.random_ratio(1, 3));
        let route =
            if wanders { None } else { self.towards_goal(automaton, place, covered, random) };
        let first = || automaton.hops(place).choose(random).map(|(hop, _)| vec![*hop]);
        route.or_else(first).map_or_else(Vec::new, |route| self.prolonged(automaton, route, random))
    }

    fn towards_goal(
        &mut self,
        automaton: &Automaton,
        start: usize,
        covered: &BTreeSet<usize>,
        random: &mut Random,
    ) -> Option<Vec<Hop>> {
        let mut came_by: Vec<Option<Hop>> = vec![None; automaton.places.len()];
        let mut open = Vec::new();
        let mut queue = VecDeque::from([start]);
        while let Some(place) = queue.pop_front() {
            let mut hops = automaton.hops(place);
            hops.shuffle(random);
            for (hop, next) in hops {
                open.extend(
                    automaton
                        .edge_at(hop)
                        .covers
                        .iter()
                        .filter(|it| !covered.contains(it))
                        .map(|&goal| (goal, hop)),
                );
                if next != start && came_by[next].is_none() {
                    came_by[next] = Some(hop);
                    queue.push_back(next);
                }
            }
        }
        let kept = open.iter().find(|(goal, _)| self.goal.is_some_and(|it| it.0 == *goal));
        let &(goal, last) =
            kept.or_else(|| open.iter().min_by_key(|(goal, _)| self.attempts[*goal]))?;
        let mut route: Vec<Hop> = std::iter::successors(Some(last), |hop| came_by[hop.0]).collect();
        route.reverse();
        if kept.is_none() {
            self.attempts[goal] += 1;
            self.goal = Some((goal, route.len() + 1));
        }
        Some(route)
    }

    /// A short route goes on at random, since the guards that read a stimulus's values come later.
    pub(super) fn prolonged(
        &self,
        automaton: &Automaton,
        mut route: Vec<Hop>,
        random: &mut Random,
    ) -> Vec<Hop> {
        let length = random.random_range(2..=4);
        while route.len() < length
            && let Some(Target::State(place)) =
                route.last().map(|&hop| automaton.edge_at(hop).target)
            && let Some((hop, _)) = automaton.hops(place).choose(random)
        {
            route.push(*hop);
        }
        route
    }
}
