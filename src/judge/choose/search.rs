//! The search for a route from the present states to a target.
//!
//! It is exact in data and in time, and takes the system's choices to be ours. The planner's
//! [`Guide`] says which state to go on from, so it mostly goes straight to the target.
//!
//! The search is best first. A node's priority is the cost of the way to it, plus the guide's
//! distance from it. A node that the guide proves hopeless, or that an earlier one includes, is not
//! explored.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rand::RngExt;
use rustc_hash::FxHashMap;

use super::route::{Foresight, Leg};
use super::suggest::Random;
use crate::judge::automaton::{Automaton, Stepper, Timing};
use crate::judge::occurrence::Instant;
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::target_watch::passings;
use crate::judge::variables::EVENT;
use crate::logic::{Number, Term, Var, VarKind};
use crate::model::{Direction, Network};
use crate::planner::{Distance, Guide, Position, Target};
use crate::solver::{Solver, cancelled_for};
use crate::symbolic::Store;

/// The cost of one move.
const MOVE: usize = 4;
/// What a step of the guide's distance counts for. It is more than [`MOVE`], which makes the search
/// greedy, since any route will do.
const STEP_AHEAD: usize = 8;
/// The further cost of a move for which the system must be slow, since it could have moved first.
const OVERTAKING: usize = 6;
/// A new state is compared with this many of the latest that are like it.
const MAX_COMPARED: usize = 12;
/// How many of a guide's regions Z3 is asked about for one state. The state may be in any later one.
const MAX_QUESTIONS: usize = 3;
/// The effort of a move that Z3 could not decide, counted in moves.
const UNDECIDED: usize = 100;
/// Facts of fewer nodes than this add nothing to the effort of a move.
const CHEAP_FACTS: usize = 16;

/// The effort of a move to `store`, counted in moves. Where each move adds facts, as when it adds a
/// free value to a sum, the moves grow dearer and the search must not go as deep.
fn effort_of(store: &Store) -> usize {
    1 + (store.constraint.size_of_facts() / CHEAP_FACTS).pow(2)
}

/// A state of the search: a root to start from, or a node that has been reached.
pub(super) struct Root {
    pub(super) place: PlaceId,
    pub(super) store: Store,
    /// How many of the target's waypoints have been passed.
    pub(super) stage: usize,
}

impl Root {
    /// The state of a fresh system, at time zero.
    pub(super) fn initial(automaton: &Automaton, solver: &Solver) -> Self {
        let timing = Timing { time_out: None, tolerance: Number::ZERO };
        let start = Rc::new(Instant::exact(0, Number::ZERO));
        let State { place, store, .. } = Stepper::new(automaton, solver, timing).initial(&start);
        Self { place, store, stage: 0 }
    }
}

/// What a search has found.
pub(super) enum RouteResult {
    /// A route, with the position of the root from which it starts.
    Route(usize, Vec<Leg>),
    /// It is proved that there is no route from these roots.
    Nothing,
    /// The search has met its limit, or could not decide some move.
    Limit,
}

/// How much one search may do.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The regions that the guide may work back from.
    pub(super) regions: usize,
    /// The moves that may be tried, beside those that a straight way needs.
    pub(super) moves: usize,
}

struct Node {
    state: Root,
    cost: usize,
    /// The node before it, and the move from there.
    origin: Option<(usize, Leg)>,
}

/// One search. The guide's target and `target` are the same, in the network's terms and in the
/// automaton's.
pub(super) struct RouteSearch<'a> {
    pub(super) foresight: Foresight<'a>,
    pub(super) network: &'a Network,
    pub(super) target: &'a Target,
    pub(super) guide: &'a mut Guide,
    pub(super) effort: Effort,
    /// What an edge costs beside [`MOVE`].
    pub(super) reluctance: &'a dyn Fn(&AutomatonEdge) -> usize,
    /// Whether to prefer sending an input only once the other machines have answered. The system
    /// decides a race, so a goal does better without one. A walk wants them, since faults live there.
    pub(super) avoids_races: bool,
}

impl Foresight<'_> {
    /// How far `state` is from the target of `guide`. See [`Guide::distance`] for the limits.
    pub(super) fn distance(
        self,
        state: &Root,
        guide: &mut Guide,
        limits: (usize, usize),
    ) -> Distance {
        let Root { place, store, stage } = state;
        let constraint = &store.constraint;
        let value = |var: &Var| {
            let held = self.automaton.rules.held(var)?;
            store.value(held).cloned().or_else(|| self.automaton.place(*place).value(held))
        };
        // A zone answers at once. Other facts need Z3, and a guide may ask of hundreds of regions.
        let questions = Cell::new(if constraint.is_a_zone() { usize::MAX } else { MAX_QUESTIONS });
        let may_hold = |formula: &Term| {
            formula.is_nonlinear()
                || questions.replace(questions.get().saturating_sub(1)) == 0
                || constraint.allows(&constraint.residue(formula), self.solver) != Ok(false)
        };
        let locations = &self.automaton.place(*place).locations;
        let position = Position { locations, stage: *stage, value: &value, may_hold: &may_hold };
        guide.distance(&position, limits.0, limits.1)
    }
}

impl RouteSearch<'_> {
    /// Searches from all the `roots` at once. `random` breaks ties, so that routes vary.
    pub(super) fn run(mut self, roots: Vec<Root>, random: &mut Random) -> RouteResult {
        let (foresight, regions) = (self.foresight, self.effort.regions);
        let mut tree = Tree::default();
        let (mut nearest, mut horizon) = (usize::MAX, 0);
        for root in roots {
            let distance = foresight.distance(&root, self.guide, (regions, usize::MAX));
            if let Distance::Steps(steps) | Distance::Roughly(steps) = distance {
                (nearest, horizon) = (nearest.min(steps), horizon.max(steps.saturating_add(2)));
            }
            tree.is_new(&root, foresight);
            tree.add(Node { state: root, cost: 0, origin: None }, distance);
        }
        let mut left = self.effort.moves + nearest.min(regions) * 8;
        let mut is_exhaustive = true;
        while let Some(Reverse((_, Reverse(from)))) = tree.queue.pop() {
            if left == 0 || !cancelled_for().is_zero() {
                return RouteResult::Limit;
            }
            let (successors, undecided) = self.successors(from, &tree.nodes[from], random);
            let effort: usize = successors.iter().map(|it| effort_of(&it.state.store)).sum();
            left = left.saturating_sub(1 + effort + undecided * UNDECIDED);
            is_exhaustive &= undecided == 0;
            let mut arrived: Option<Node> = None;
            for node in successors {
                if node.state.stage == self.target.length() {
                    arrived = arrived.filter(|it| it.cost <= node.cost).or(Some(node));
                } else if tree.is_new(&node.state, foresight) {
                    let distance = foresight.distance(&node.state, self.guide, (regions, horizon));
                    tree.add(node, distance);
                }
            }
            if let Some(node) = arrived {
                let (root, mut legs) = tree.route_to(&node);
                // An input, or a hidden move, tests nothing until an output has followed it.
                let last = legs.last().map(|it| foresight.automaton.edge_at(it.hop));
                if last
                    .is_some_and(|it| foresight.automaton.direction(it) != Some(Direction::Output))
                {
                    legs.extend(foresight.at_random(
                        (node.state.place, node.state.store),
                        None,
                        random,
                    ));
                }
                return RouteResult::Route(root, legs);
            }
        }
        if is_exhaustive { RouteResult::Nothing } else { RouteResult::Limit }
    }

    /// The nodes one move after `node`, and the number of moves that could not be decided.
    fn successors(&mut self, from: usize, node: &Node, random: &mut Random) -> (Vec<Node>, usize) {
        let Root { place: id, store, stage } = &node.state;
        let automaton = self.foresight.automaton;
        let (place, departure) = (automaton.place(*id), self.foresight.from(*id, store));
        let is_ready =
            |edge: &AutomatonEdge| automaton.is_the_systems(edge) && departure.is_ready_for(edge);
        let is_busy = place.edges.iter().any(is_ready);
        let is_output = |edge: &AutomatonEdge| automaton.direction(edge) == Some(Direction::Output);
        let is_owing = is_busy || place.edges.iter().any(is_output);
        let (mut successors, mut undecided) = (Vec::new(), 0);
        for (index, edge) in place.edges.iter().enumerate() {
            let Some(target) = edge.next_place() else { continue };
            let overtakes = match edge.is_independent {
                true => self.avoids_races && is_owing,
                false => is_busy && !is_ready(edge),
            };
            let cost = node.cost + MOVE + OVERTAKING * usize::from(overtakes);
            let cost = cost + (self.reluctance)(edge) + random.random_range(0..2);
            for (next, condition) in passings(self.network, (self.target, *stage), (place, edge)) {
                let stores = departure.take(edge, &condition);
                undecided += usize::from(stores.is_err());
                successors.extend(stores.into_iter().flatten().map(|store| Node {
                    state: Root { place: target, store, stage: next },
                    cost,
                    origin: Some((from, Leg { hop: (*id, index), condition: condition.clone() })),
                }));
                // With no setbacks, a higher stage can do all that a lower one can.
                if condition.is_true() && !self.target.has_setbacks() {
                    break;
                }
            }
        }
        (successors, undecided)
    }
}

/// The states found so far. The roots come first.
#[derive(Default)]
struct Tree {
    nodes: Vec<Node>,
    /// The nodes to explore, by priority. Of two with the same priority, the newer goes first.
    queue: BinaryHeap<Reverse<(usize, Reverse<usize>)>>,
    /// The stores that are worth comparing with each other, as [`shifted`] gives them.
    alike: FxHashMap<(PlaceId, usize, u64), Vec<Store>>,
}

impl Tree {
    /// Whether no earlier state includes `state`. If so, later ones are compared with it too.
    fn is_new(&mut self, state: &Root, foresight: Foresight<'_>) -> bool {
        let store = shifted(&state.store, &foresight.automaton.place(state.place).live);
        let alike = self.alike.entry((state.place, state.stage, store.discrete_key())).or_default();
        let mut latest = alike.iter().rev().take(MAX_COMPARED);
        let is_new = !latest.any(|it| it.includes(&store, foresight.solver));
        alike.extend(is_new.then_some(store));
        is_new
    }

    /// Keeps `node`, and queues it unless the target is unreachable from it.
    fn add(&mut self, node: Node, distance: Distance) {
        if let Distance::Steps(steps) | Distance::Roughly(steps) = distance {
            self.queue.push(Reverse((node.cost + steps * STEP_AHEAD, Reverse(self.nodes.len()))));
        }
        self.nodes.push(node);
    }

    /// The position of the root from which `last` was reached, and the legs from there.
    fn route_to(&self, last: &Node) -> (usize, Vec<Leg>) {
        let origins =
            std::iter::successors(last.origin.as_ref(), |it| self.nodes[it.0].origin.as_ref());
        let (nodes, mut legs): (Vec<usize>, Vec<Leg>) = origins.cloned().unzip();
        legs.reverse();
        (nodes.last().copied().unwrap_or_default(), legs)
    }
}

/// `store` with its instants counted from the latest that is known exactly. Guards read only
/// durations, so states that a timer has brought round again then compare as equal.
fn shifted(store: &Store, live: &[Var]) -> Store {
    let instants = || live.iter().filter(|it| it.kind() == VarKind::Origin && **it != *EVENT);
    let latest = instants().filter_map(|it| store.value(it)?.as_number()).max();
    let mut shifted = store.clone();
    shifted.set(&EVENT, 0.into());
    if let Some(latest) = latest.filter(|it| !it.is_zero()).map(Term::from) {
        for (var, value) in instants().filter_map(|it| Some((it, store.value(it)?))) {
            shifted.set(var, value.minus(&latest));
        }
    }
    shifted
}
