//! A bounded search of the symbolic execution, cheapest path first. With a target, the planner's
//! guide adds the distance that is left, so the search goes only where that target may be.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use index_vec::{IndexVec, define_index_type};

use super::cost;
use super::determinism::{BranchObstacle, narrow};
use super::events::delay_at;
use super::execution::{Branch, Context, Execution};
use super::hidden_run::HiddenRun;
use super::purpose_step::PurposeStep;
use super::successors::Successors;
use crate::logic::{Relation, Term, Var};
use crate::model::{Direction, EdgeId, LocationId, Locations, Move};
use crate::planner::{Distance, Guide, Position, Target};
use crate::symbolic::Valuations;

/// The execution contexts that one search may keep, beside two for each edge of the network.
const MAX_CONTEXTS: usize = 5_000;
/// The steps of a path that a search may find, beside as many as the network has edges.
const MAX_STEPS: usize = 1_000;
/// The effort that is allowed for each step of the way to a target.
const EFFORT_OF_A_STEP: usize = 1_000;
/// The nodes of the terms of one context. A path that needs more is given up.
const MAX_CONTEXT_SIZE: usize = 2_000;
/// A path that brings no new fact is queued as if it cost this many times as much. So one counter
/// is turned many times before all the interleavings of several counters are tried.
const PATIENCE_WITH_NOVELTY: usize = 4;

/// The regions that a guide may work back from, beside two for each edge of the network.
const GUIDE_EFFORT: usize = 3_000;

/// Within this many moves of its target a search finds the cheapest path. From further away any path
/// will do, so each further move counts for [`FAR_MOVE`], which is more than a step can cost.
/// Otherwise the search would try every detour that is as cheap as the steps still to come.
const NEAR: usize = 8;
const FAR_MOVE: usize = 8;
/// With up to this many moves from a context, those that cost the same are tried in the model's
/// order. With more, the one that the guide names goes first.
const FEW_MOVES: usize = 8;

/// What a search expects that `moves` more will cost.
fn cost_ahead(moves: usize) -> usize {
    moves.min(NEAR).saturating_add(moves.saturating_sub(NEAR).saturating_mul(FAR_MOVE))
}

/// What a search takes as one step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum StepSize {
    /// The step of a purpose, with only those stimuli that a correct system waits for and is sure
    /// to accept. Other purposes may never PASS.
    Safe,
    /// The step of a purpose, with any stimulus that the model accepts.
    Any,
    /// One move, hidden or not. The search then finds all that the model can do.
    Moves,
}

define_index_type! {
    /// A position in [`PathSearch::nodes`].
    pub(super) struct NodeId = u32;
}

/// A step that may be taken. The search goes on from it only if it is handed back to
/// [`PathSearch::go_on`].
pub(super) struct Arrival {
    pub(super) from: NodeId,
    pub(super) branch: Branch,
    /// The caller's measure of progress before this step, such as the number of waypoints passed.
    pub(super) stage: usize,
    /// Why no purpose can take this step, if none can.
    pub(super) obstacle: Option<BranchObstacle>,
    cost: usize,
}

/// A context that the search has reached.
pub(super) struct SearchNode {
    pub(super) context: Context,
    stage: usize,
    /// The cost of the path from the initial state.
    cost: usize,
    /// The factor on the cost of its steps in the queue: 1, or `PATIENCE_WITH_NOVELTY`.
    patience: usize,
    /// The fewest moves to the target, as far as the guide can tell.
    distance: usize,
    /// The node before it, and the edges from there.
    origin: Option<(NodeId, Vec<EdgeId>)>,
    /// Computed when the search first goes on from the node.
    at_rest: OnceCell<HiddenRun>,
    /// Its successors with the cost of each branch, once they have been computed.
    successors: Option<(Successors, Vec<usize>)>,
}

impl SearchNode {
    /// The edges of the step that led here.
    pub(super) fn last_edges(&self) -> &[EdgeId] {
        self.origin.as_ref().map_or(&[], |(_, edges)| edges)
    }

    pub(super) fn at_rest(&self, execution: &Execution<'_>) -> &HiddenRun {
        self.at_rest.get_or_init(|| execution.at_rest(&self.context))
    }
}

/// Locations, a stage, and the variables whose values an observer does not know. A context can be
/// dropped only in favour of others of its class.
type ContextClass = (Locations, usize, BTreeSet<Var>);

/// Priority, distance, node, and the position of a move or a branch. With no position, the entry
/// asks for the node's branches to be found.
type QueueEntry = (usize, usize, NodeId, Option<usize>);

/// A best-first search over execution contexts, which its caller steers.
///
/// Make one with [`PathSearch::new`] or [`PathSearch::towards`]. Then call [`PathSearch::next`] for
/// one [`Arrival`] at a time, and hand those that are worth following to [`PathSearch::go_on`].
/// When `next` gives `None`, [`PathSearch::was_exhaustive`] tells whether nothing is left or a
/// limit was met. Only the first proves that a path does not exist.
pub(super) struct PathSearch<'a> {
    execution: &'a Execution<'a>,
    steps: StepSize,
    guide: Option<Guide>,
    /// The distance up to which the guide works exactly. A state that is much further from the
    /// target than the start is not worth that.
    horizon: usize,
    pub(super) nodes: IndexVec<NodeId, SearchNode>,
    queue: BinaryHeap<Reverse<QueueEntry>>,
    /// The values that the kept contexts allow, by class. A context that adds none is dropped.
    seen: HashMap<ContextClass, Vec<Valuations>>,
    /// Each fact that has held in a location, at a stage. It tells whether a context is novel.
    facts: HashSet<(LocationId, usize, Term)>,
    /// Moves that take one of these edges are tried before all others.
    pub(super) pressing: BTreeSet<EdgeId>,
    /// The prover's effort before this search.
    earlier_effort: usize,
    /// The prover's effort that this search may spend.
    allowance: usize,
    /// Whether a context was dropped for a limit, or was recorded inexactly. The search then proves
    /// nothing impossible.
    skipped: bool,
    /// Why some hidden runs were not followed, if that happened.
    pub(super) unfollowed: Option<String>,
}

impl<'a> PathSearch<'a> {
    /// A search of all that the network can do.
    pub(super) fn new(execution: &'a Execution<'a>, steps: StepSize) -> Self {
        Self::start(execution, steps, None, execution.search_effort)
    }

    /// A search for `target`, whose stages the caller must give to [`PathSearch::go_on`]. It may spend
    /// `allowance` of the prover's effort, and more if the target is far away.
    pub(super) fn towards(
        execution: &'a Execution<'a>,
        steps: StepSize,
        target: Target,
        allowance: usize,
    ) -> Self {
        let guide = Guide::new(execution.planner.steps().clone(), target);
        let mut search = Self::start(execution, steps, Some(guide), allowance);
        let distance = search.nodes.first().map_or(0, |it| it.distance);
        search.allowance += distance.min(search.longest_path()) * EFFORT_OF_A_STEP;
        search.horizon = distance.saturating_mul(2).saturating_add(8);
        search
    }

    fn longest_path(&self) -> usize {
        MAX_STEPS + self.execution.network.edges.len()
    }

    fn start(
        execution: &'a Execution<'a>,
        steps: StepSize,
        guide: Option<Guide>,
        allowance: usize,
    ) -> Self {
        let mut search = Self {
            execution,
            steps,
            guide,
            horizon: usize::MAX,
            allowance,
            nodes: IndexVec::new(),
            queue: BinaryHeap::new(),
            seen: HashMap::new(),
            facts: HashSet::new(),
            pressing: BTreeSet::new(),
            earlier_effort: execution.prover.effort(),
            skipped: false,
            unfollowed: None,
        };
        search.add(execution.initial(), 0, 0, None);
        search
    }

    /// Whether every step that can follow those handed back has arrived.
    pub(super) fn was_exhaustive(&self) -> bool {
        !self.skipped && self.unfollowed.is_none() && self.queue.is_empty()
    }

    pub(super) fn effort(&self) -> usize {
        self.execution.prover.effort() - self.earlier_effort
    }

    /// Whether each step is a single move, so that no hidden runs need to be followed.
    fn goes_by_moves(&self) -> bool {
        self.steps == StepSize::Moves || self.execution.is_tiosts
    }

    /// The next step that may be taken, cheapest first. `None` if none is left, or the effort is
    /// spent.
    pub(super) fn next(&mut self) -> Option<Arrival> {
        let limit = self.earlier_effort + self.allowance;
        while !self.execution.prover.must_stop_at(limit) {
            let Reverse((_, _, from, position)) = self.queue.pop()?;
            let arrival = match position {
                Some(position) if self.goes_by_moves() => self.by_move(from, position),
                Some(position) => self.by_branch(from, position),
                None => {
                    self.queue_branches(from);
                    None
                }
            };
            if arrival.is_some() {
                return arrival;
            }
        }
        None
    }

    /// Searches on until some path has taken one edge of each of the `waypoints`, in their order.
    pub(super) fn reaches(&mut self, waypoints: &[Vec<EdgeId>]) -> bool {
        while let Some(arrival) = self.next() {
            let stage = arrival.branch.stage_after(arrival.stage, waypoints);
            if stage == waypoints.len() {
                return true;
            }
            self.go_on(arrival, stage);
        }
        false
    }

    /// The arrival by the move at `position` of the node `from`, if that move can be taken.
    fn by_move(&self, from: NodeId, position: usize) -> Option<Arrival> {
        let (execution, node) = (self.execution, &self.nodes[from]);
        let SearchNode { context, stage, .. } = node;
        let branch_of = |taken: &Move| {
            execution
                .branch(context, &execution.attempt(context.step, node.at_rest(execution), taken))
        };
        let moves = &context.place.moves;
        let branch = branch_of(&moves[position]);
        let timely = self.in_time(node, &branch);
        execution.may_hold(context, &timely.as_ref().unwrap_or(&branch).guard).then(|| {
            let siblings = moves.iter().filter(|it| it.port.is_some() && it.port == branch.port);
            let mut siblings = siblings.filter(|it| it.edges != branch.edges);
            // An observer knows the event's values, and each variable that hides no unknown.
            let own = &moves[position].effect;
            let is_known = |var: &Var| {
                !own.fresh.contains(var)
                    && context.values.get(var).is_none_or(|it| !execution.hides(it))
            };
            let rival = siblings.find(|it| {
                !cost::are_exclusive(own, &it.effect, is_known)
                    && execution.may_overlap(context, &branch, &branch_of(it))
            });
            Arrival {
                from,
                cost: cost::of_edge(execution, branch.last()),
                branch: timely.unwrap_or(branch),
                stage: *stage,
                obstacle: rival.map(|it| BranchObstacle::Rival(it.edges.clone())),
            }
        })
    }

    /// For a stimulus under [`StepSize::Safe`], `branch` with the further condition that it is sent
    /// at once, or while the model may still be silent. Later, a correct system would have spoken
    /// first. `None` for any other step.
    fn in_time(&self, node: &SearchNode, branch: &Branch) -> Option<Branch> {
        let (execution, context) = (self.execution, &node.context);
        let is_stimulus = execution.direction(branch.last()) == Some(Direction::Input);
        (self.steps == StepSize::Safe && is_stimulus).then(|| {
            let at_once = delay_at(context.step).term().compare(Relation::Le, &0.into());
            let silence = execution.silence(context, node.at_rest(execution));
            let condition = Term::and([branch.condition.clone(), Term::or([at_once, silence])]);
            Branch { guard: execution.observable(context, &condition), condition, ..branch.clone() }
        })
    }

    fn queue_branches(&mut self, from: NodeId) {
        let (execution, node) = (self.execution, &self.nodes[from]);
        let successors = Successors::of(execution, &node.context, &[]);
        if let Some(cut) = successors.cut() {
            self.unfollowed.get_or_insert_with(|| cut.cause.clone());
        }
        let cost = |it| cost::of_branch(execution, (&node.context, &successors), it);
        let costs: Vec<usize> = successors.branches.iter().map(cost).collect();
        for (position, cost) in costs.iter().enumerate() {
            let taken = successors.branches[position].edges.len();
            let left = cost_ahead(node.distance.saturating_sub(taken));
            let priority = (node.cost + cost) * node.patience + left;
            self.queue.push(Reverse((priority, left, from, Some(position))));
        }
        self.nodes[from].successors = Some((successors, costs));
    }

    /// The arrival by the branch at `position` of the node `from`, narrowed to a step of a purpose.
    fn by_branch(&self, from: NodeId, position: usize) -> Option<Arrival> {
        let SearchNode { context, stage, successors, .. } = &self.nodes[from];
        let (successors, costs) = successors.as_ref()?;
        let whole = &successors.branches[position];
        let (branch, obstacle) =
            match narrow(self.execution, (context, successors), position, &whole.edges) {
                Ok(narrowed) if !narrowed.is_sure && self.steps == StepSize::Safe => return None,
                Ok(narrowed) => {
                    let rival =
                        narrowed.rivals.first().map(|&it| successors.branches[it].edges.clone());
                    (narrowed.branch, rival.map(BranchObstacle::Rival))
                }
                Err(obstacle) => (whole.clone(), Some(obstacle)),
            };
        Some(Arrival { from, branch, stage: *stage, obstacle, cost: costs[position] })
    }

    /// The steps from the initial state to `node`.
    pub(super) fn path_to(&self, node: NodeId) -> Vec<PurposeStep> {
        let origin = |node: NodeId| self.nodes[node].origin.as_ref();
        let steps = std::iter::successors(origin(node), |(before, _)| origin(*before));
        let mut path: Vec<PurposeStep> = steps.map(|(_, edges)| PurposeStep::of(edges)).collect();
        path.reverse();
        path
    }

    /// The steps from the initial state up to and including that of `arrival`.
    pub(super) fn path(&self, arrival: &Arrival) -> Vec<PurposeStep> {
        let mut path = self.path_to(arrival.from);
        path.push(PurposeStep::of(&arrival.branch.edges));
        path
    }

    /// Searches on after `arrival`. Paths at different stages never stand in for each other.
    pub(super) fn go_on(&mut self, arrival: Arrival, stage: usize) {
        if self.nodes.len() == MAX_CONTEXTS + 2 * self.execution.network.edges.len() {
            self.skipped = true;
            return;
        }
        let (before, edges) = (&self.nodes[arrival.from], arrival.branch.edges.clone());
        let context = self.execution.after(&before.context, arrival.branch);
        if context.size() > MAX_CONTEXT_SIZE || context.step > self.longest_path() {
            self.skipped = true;
            return;
        }
        self.add(context, stage, before.cost + arrival.cost, Some((arrival.from, edges)));
    }

    /// What the guide says of `context`. With no guide, every context is as near as any other.
    fn advice(&mut self, context: &Context, stage: usize) -> (Distance, Option<EdgeId>) {
        let execution = self.execution;
        let Some(guide) = &mut self.guide else { return (Distance::Roughly(0), None) };
        let position = Position {
            locations: &context.place.locations,
            stage,
            value: &|var| context.values.get(var).cloned(),
            may_hold: &|formula| formula.is_nonlinear() || execution.may_happen(context, formula),
        };
        guide.advice(&position, GUIDE_EFFORT + 2 * execution.network.edges.len(), self.horizon)
    }

    /// Keeps `context` as a node and queues its steps, unless the target is out of its reach, or
    /// the contexts seen before allow all of its values.
    fn add(
        &mut self,
        context: Context,
        stage: usize,
        cost: usize,
        origin: Option<(NodeId, Vec<EdgeId>)>,
    ) {
        let (distance, is_exact, advised) = match self.advice(&context, stage) {
            (Distance::Steps(distance), edge) => (distance, true, edge),
            (Distance::Roughly(distance), _) => (distance, false, None),
            (Distance::Unreachable, _) => return,
        };
        let facts = Term::and([context.known.clone(), context.hidden.clone()]);
        let (valuations, exact) = Valuations::of(&context.values, &facts);
        self.execution.prover.charge(valuations.formula.size());
        let hidden = context.values.iter().filter(|(_, value)| self.execution.hides(value));
        let locations = &context.place.locations;
        let kind = (locations.clone(), stage, hidden.map(|(var, _)| var.clone()).collect());
        let seen = self.seen.entry(kind).or_default();
        if valuations.are_among(seen, |it| self.execution.prover.may_hold(it)) {
            return;
        }
        self.skipped |= !exact;
        let known = self.facts.len();
        for fact in valuations.formula.conjuncts().iter().chain([&true.into()]) {
            self.facts.extend(locations.iter().map(|&it| (it, stage, fact.clone())));
        }
        let patience = if is_exact || self.facts.len() > known { 1 } else { PATIENCE_WITH_NOVELTY };
        seen.push(valuations);
        let id = self.nodes.next_idx();
        let left = cost_ahead(distance.saturating_sub(1));
        if self.goes_by_moves() {
            let advised = advised.filter(|_| context.place.moves.len() > FEW_MOVES);
            for (position, taken) in context.place.moves.iter().enumerate() {
                let priority = match taken.edges.iter().any(|it| self.pressing.contains(it)) {
                    true => 0,
                    false => {
                        (cost + cost::of_edge(self.execution, taken.edges[0])) * patience + left
                    }
                };
                let is_astray = advised.is_some_and(|it| !taken.edges.contains(&it));
                self.queue.push(Reverse((
                    priority,
                    left + usize::from(is_astray),
                    id,
                    Some(position),
                )));
            }
        } else {
            self.queue.push(Reverse(((cost + 1) * patience + left, left, id, None)));
        }
        let (at_rest, successors) = (OnceCell::new(), None);
        self.nodes.push(SearchNode {
            context,
            stage,
            cost,
            patience,
            distance,
            origin,
            at_rest,
            successors,
        });
    }
}
