//! Routes through a model's graph, for a walk to steer along.

use std::collections::VecDeque;

use index_vec::{IndexSlice, IndexVec, index_vec};
use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashMap;

use super::suggest::Random;
use crate::judge::automaton::{Automaton, CoverId, Edge, PlaceId};

/// How many edges a search for a goal looks at. A network has far more places than edges of its own.
const MAX_SEARCHED: usize = 4000;

/// A place, and a position among its edges.
pub(super) type Hop = (PlaceId, usize);
/// For each of the model's transitions, whether it has been taken.
type Covered = IndexSlice<CoverId, [bool]>;

impl Automaton {
    pub(super) fn edge_at(&self, (place, index): Hop) -> &Edge {
        &self.place(place).edges[index]
    }

    /// The model's transitions from `place`, each with where it leads.
    fn hops(&self, place: PlaceId) -> Vec<(Hop, PlaceId)> {
        let hop = |(index, edge): (usize, &Edge)| Some(((place, index), edge.next_place()?));
        self.place(place).edges.iter().enumerate().filter_map(hop).collect()
    }
}

/// Keeps a walk on its way to one transition at a time.
pub(super) struct Routes {
    /// How often each transition has been the goal. The graph does not show which are infeasible,
    /// or not ours to bring about, so each gets its turn.
    attempts: IndexVec<CoverId, usize>,
    /// The transition aimed at, and for how many more moves.
    goal: Option<(CoverId, usize)>,
}

impl Routes {
    pub(super) fn new(automaton: &Automaton) -> Self {
        Self { attempts: index_vec![0; automaton.covers.len()], goal: None }
    }

    /// A route from `place`: to a transition not yet covered, or at random. It is empty only at a
    /// dead end.
    pub(super) fn next(
        &mut self,
        automaton: &Automaton,
        place: PlaceId,
        covered: &Covered,
        random: &mut Random,
    ) -> Vec<Hop> {
        self.goal = self
            .goal
            .filter(|(goal, moves)| *moves > 0 && !covered[*goal])
            .map(|(goal, moves)| (goal, moves - 1));
        // A goal behind a counter needs turns round a loop, which no shortest route takes.
        let wanders =
            covered.iter().all(|it| *it) || (self.goal.is_none() && random.random_ratio(1, 3));
        let route =
            if wanders { None } else { self.towards_goal(automaton, place, covered, random) };
        let first = || automaton.hops(place).choose(random).map(|(hop, _)| vec![*hop]);
        route.or_else(first).map_or_else(Vec::new, |route| self.prolonged(automaton, route, random))
    }

    fn towards_goal(
        &mut self,
        automaton: &Automaton,
        start: PlaceId,
        covered: &Covered,
        random: &mut Random,
    ) -> Option<Vec<Hop>> {
        let mut came_by: FxHashMap<PlaceId, Hop> = FxHashMap::default();
        let (mut searched, mut unseen) = (0, covered.iter().filter(|it| !**it).count());
        let mut is_seen = covered.to_vec();
        let mut open = Vec::new();
        let mut queue = VecDeque::from([start]);
        while let Some(place) = queue.pop_front().filter(|_| unseen > 0 && searched < MAX_SEARCHED)
        {
            let mut hops = automaton.hops(place);
            searched += hops.len();
            hops.shuffle(random);
            for (hop, next) in hops {
                for &goal in &automaton.edge_at(hop).covers {
                    if !std::mem::replace(&mut is_seen[goal], true) {
                        open.push((goal, hop));
                        unseen -= 1;
                    }
                }
                if next != start && !came_by.contains_key(&next) {
                    came_by.insert(next, hop);
                    queue.push_back(next);
                }
            }
        }
        let kept = open.iter().find(|(goal, _)| self.goal.is_some_and(|it| it.0 == *goal));
        let &(goal, last) =
            kept.or_else(|| open.iter().min_by_key(|(goal, _)| self.attempts[*goal]))?;
        let mut route: Vec<Hop> =
            std::iter::successors(Some(last), |hop| came_by.get(&hop.0).copied()).collect();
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
            && let Some(place) = route.last().and_then(|&hop| automaton.edge_at(hop).next_place())
            && let Some((hop, _)) = automaton.hops(place).choose(random)
        {
            route.push(*hop);
        }
        route
    }
}
