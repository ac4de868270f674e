//! A bounded search of the symbolic execution, cheapest path first.

use std::cell::OnceCell;
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use index_vec::{IndexVec, define_index_type};

use super::cost;
use super::determinism::{Obstacle, Step, narrow};
use super::events::delay_at;
use super::execution::{Branch, Context, Execution};
use super::run::Run;
use super::successors::Successors;
use crate::logic::{Relation, Term, Var};
use crate::model::{Direction, EdgeId, LocationId, Locations, Move};
use crate::symbolic::Valuations;

/// The execution contexts that one search may keep.
const MAX_CONTEXTS: usize = 5_000;
/// The steps of a path that a search may find.
const MAX_STEPS: usize = 1_000;
/// The nodes of the terms of one context. A path that needs more is given up.
const MAX_CONTEXT_SIZE: usize = 2_000;
/// A path that brings nothing new waits as if it were this many times as long. So a counter is
/// turned many times before all the interleavings of several counters are tried.
const PATIENCE_WITH_NOVELTY: usize = 4;

/// What a search takes as one step.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Steps {
    /// The step of a purpose, with only those stimuli that a correct system waits for and is sure
    /// to accept. Other purposes may never PASS.
    Safe,
    /// The step of a purpose, with any stimulus that the model accepts.
    Any,
    /// One move, hidden or not. The search then finds all that the model can do.
    Moves,
}

define_index_type! {
    /// A position in [`Search::nodes`].
    pub(super) struct NodeId = u32;
}

/// A step that may be taken. The search goes on from it only if it is handed back.
pub(super) struct Arrival {
    pub(super) from: NodeId,
    pub(super) branch: Branch,
    /// What the caller noted of the path before this step.
    pub(super) stage: usize,
    /// Why no purpose can take this step.
    pub(super) obstacle: Option<Obstacle>,
    cost: usize,
}

/// A context that the search has reached.
pub(super) struct Node {
    pub(super) context: Context,
    stage: usize,
    cost: usize,
    /// By how much its steps are put off.
    patience: usize,
    /// The node before it, and the edges from there.
    origin: Option<(NodeId, Vec<EdgeId>)>,
    /// Computed when the search first goes on from the node.
    at_rest: OnceCell<Run>,
    /// With the cost of each branch.
    successors: Option<(Successors, Vec<usize>)>,
}

impl Node {
    pub(super) fn at_rest(&self, execution: &Execution<'_>) -> &Run {
        self.at_rest.get_or_init(|| execution.at_rest(&self.context))
    }
}

/// Locations, a stage, and the variables whose values an observer does not know.
type Kind = (Locations, usize, BTreeSet<Var>);

/// Gives one [`Arrival`] at a time. The caller decides which of them to go on from.
pub(super) struct Search<'a> {
    execution: &'a Execution<'a>,
    steps: Steps,
    /// The cost of each edge as a step by itself.
    costs: IndexVec<EdgeId, usize>,
    pub(super) nodes: IndexVec<NodeId, Node>,
    /// Priority, node, and the position of a move or a branch. With no position, the entry asks
    /// for the node's branches to be found.
    queue: BinaryHeap<Reverse<(usize, NodeId, Option<usize>)>>,
    seen: HashMap<Kind, Vec<Valuations>>,
    /// Each fact that has held in a location, at a stage.
    facts: HashSet<(LocationId, usize, Term)>,
    /// Moves that take one of these edges are tried before all others.
    pub(super) pressing: BTreeSet<EdgeId>,
    /// The prover's effort before this search.
    earlier_effort: usize,
    skipped: bool,
    /// Why some hidden runs were not followed, if that happened.
    pub(super) unfollowed: Option<String>,
}

impl<'a> Search<'a> {
    pub(super) fn new(execution: &'a Execution<'a>, steps: Steps) -> Self {
        let mut search = Self {
            execution,
            steps,
            costs: execution
                .network
                .edges
                .indices()
                .map(|it| cost::of_edge(execution, it))
                .collect(),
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

    fn goes_by_moves(&self) -> bool {
        self.steps == Steps::Moves || self.execution.is_tiosts
    }

    pub(super) fn next(&mut self) -> Option<Arrival> {
        let limit = self.earlier_effort + self.execution.search_effort;
        while !self.execution.prover.must_stop_at(limit) {
            let Reverse((_, from, position)) = self.queue.pop()?;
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

    fn by_move(&self, from: NodeId, position: usize) -> Option<Arrival> {
        let (execution, node) = (self.execution, &self.nodes[from]);
        let Node { context, stage, .. } = node;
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
            let rival = siblings.find(|it| execution.may_overlap(context, &branch, &branch_of(it)));
            Arrival {
                from,
                cost: self.costs[branch.last()],
                branch: timely.unwrap_or(branch),
                stage: *stage,
                obstacle: rival.map(|it| Obstacle::Rival(it.edges.clone())),
            }
        })
    }

    /// The branch of a TIOSTS with the further condition of [`Steps::Safe`], if that applies.
    fn in_time(&self, node: &Node, branch: &Branch) -> Option<Branch> {
        let (execution, context) = (self.execution, &node.context);
        let is_stimulus = execution.direction(branch.last()) == Some(Direction::Input);
        (self.steps == Steps::Safe && is_stimulus).then(|| {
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
            self.queue.push(Reverse(((node.cost + cost) * node.patience, from, Some(position))));
        }
        self.nodes[from].successors = Some((successors, costs));
    }

    fn by_branch(&self, from: NodeId, position: usize) -> Option<Arrival> {
        let Node { context, stage, successors, .. } = &self.nodes[from];
        let (successors, costs) = successors.as_ref()?;
        let whole = &successors.branches[position];
        let (branch, obstacle) =
            match narrow(self.execution, (context, successors), position, &whole.edges) {
                Ok(narrowed) if !narrowed.is_sure && self.steps == Steps::Safe => return None,
                Ok(narrowed) => {
                    let rival =
                        narrowed.rivals.first().map(|&it| successors.branches[it].edges.clone());
                    (narrowed.branch, rival.map(Obstacle::Rival))
                }
                Err(obstacle) => (whole.clone(), Some(obstacle)),
            };
        Some(Arrival { from, branch, stage: *stage, obstacle, cost: costs[position] })
    }

    /// The steps from the initial state to `node`.
    pub(super) fn path_to(&self, node: NodeId) -> Vec<Step> {
        let origin = |node: NodeId| self.nodes[node].origin.as_ref();
        let steps = std::iter::successors(origin(node), |(before, _)| origin(*before));
        let mut path: Vec<Step> = steps.map(|(_, edges)| Step::of(edges)).collect();
        path.reverse();
        path
    }

    /// The steps from the initial state up to and including that of `arrival`.
    pub(super) fn path(&self, arrival: &Arrival) -> Vec<Step> {
        let mut path = self.path_to(arrival.from);
        path.push(Step::of(&arrival.branch.edges));
        path
    }

    /// Searches on after `arrival`. Paths at different stages never stand in for each other.
    pub(super) fn go_on(&mut self, arrival: Arrival, stage: usize) {
        if self.nodes.len() == MAX_CONTEXTS {
            self.skipped = true;
            return;
        }
        let (before, edges) = (&self.nodes[arrival.from], arrival.branch.edges.clone());
        let context = self.execution.after(&before.context, arrival.branch);
        if context.size() > MAX_CONTEXT_SIZE || context.step > MAX_STEPS {
            self.skipped = true;
            return;
        }
        self.add(context, stage, before.cost + arrival.cost, Some((arrival.from, edges)));
    }

    fn add(
        &mut self,
        context: Context,
        stage: usize,
        cost: usize,
        origin: Option<(NodeId, Vec<EdgeId>)>,
    ) {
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
        let patience = if self.facts.len() > known { 1 } else { PATIENCE_WITH_NOVELTY };
        seen.push(valuations);
        let id = self.nodes.next_idx();
        if self.goes_by_moves() {
            for (position, taken) in context.place.moves.iter().enumerate() {
                let priority = match taken.edges.iter().any(|it| self.pressing.contains(it)) {
                    true => 0,
                    false => (cost + self.costs[taken.edges[0]]) * patience,
                };
                self.queue.push(Reverse((priority, id, Some(position))));
            }
        } else {
            self.queue.push(Reverse(((cost + 1) * patience, id, None)));
        }
        let (at_rest, successors) = (OnceCell::new(), None);
        self.nodes.push(Node { context, stage, cost, patience, origin, at_rest, successors });
    }
}
