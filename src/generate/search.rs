//! A bounded search of the symbolic execution, cheapest path first.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap, HashMap, HashSet};

use super::events::delay_at;
use super::execution::{Branch, Context, Execution};

use crate::logic::{Bindings, Relation, Term, Var};
use crate::model::{Direction, Transition};

/// The execution contexts that one search may keep.
const MAX_CONTEXTS: usize = 5_000;
/// The steps of a path that a search may find.
const MAX_STEPS: usize = 1_000;
/// The nodes of the terms of one context. A path that needs more is given up.
const MAX_CONTEXT_SIZE: usize = 2_000;
/// A new context is compared with this many of its state's first ones, and of its latest.
const MAX_COMPARED: usize = 24;
/// A path that brings nothing new waits as if it were this many times as long. So a counter is
/// turned many times before all the interleavings of several counters are tried.
const PATIENCE_WITH_NOVELTY: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stimuli {
    /// Whenever the model accepts them.
    AnyTime,
    /// Only after a silence that a correct system may keep. Other purposes can never PASS.
    WhileSilent,
}

/// A step that may be taken. The search goes on from it only if it is handed back.
pub(super) struct Arrival {
    from: usize,
    pub(super) branch: Branch,
    /// What the caller noted of the path before this step.
    pub(super) stage: usize,
    /// Another transition that the same event may fit.
    pub(super) rival: Option<usize>,
}

struct Node {
    context: Context,
    stage: usize,
    cost: usize,
    /// The node before it, and the transition from there.
    origin: Option<(usize, usize)>,
}

/// The values that the live variables may have in a context.
struct Valuations {
    constants: Bindings,
    formula: Term,
}

/// A state, a stage, and the variables whose values an observer does not know.
type Place = (usize, usize, BTreeSet<Var>);

pub(super) struct Search<'a> {
    execution: &'a Execution<'a>,
    stimuli: Stimuli,
    costs: Vec<usize>,
    nodes: Vec<Node>,
    /// Priority, node and transition.
    queue: BinaryHeap<Reverse<(usize, usize, usize)>>,
    seen: HashMap<Place, Vec<Valuations>>,
    /// Each fact that has held in a state, at a stage.
    facts: HashSet<(usize, usize, Term)>,
    /// The prover's effort before this search.
    earlier_effort: usize,
    skipped: bool,
}

impl<'a> Search<'a> {
    pub(super) fn new(execution: &'a Execution<'a>, stimuli: Stimuli) -> Self {
        let mut search = Self {
            execution,
            stimuli,
            costs: execution.model.transitions.iter().map(|it| cost(execution, it)).collect(),
            nodes: Vec::new(),
            queue: BinaryHeap::new(),
            seen: HashMap::new(),
            facts: HashSet::new(),
            earlier_effort: execution.prover.effort(),
            skipped: false,
        };
        search.add(Node { context: execution.initial(), stage: 0, cost: 0, origin: None });
        search
    }

    /// Whether every step that can follow those handed back has arrived.
    pub(super) fn was_exhaustive(&self) -> bool {
        !self.skipped && self.queue.is_empty()
    }

    pub(super) fn effort(&self) -> usize {
        self.execution.prover.effort() - self.earlier_effort
    }

    pub(super) fn next(&mut self) -> Option<Arrival> {
        let execution = self.execution;
        while self.effort() < execution.search_effort {
            let Reverse((_, from, transition)) = self.queue.pop()?;
            let Node { context, stage, .. } = &self.nodes[from];
            let branch = execution.branch(context, transition);
            let port = execution.model.transitions[transition].port;
            let siblings = execution.model.outgoing(context.state);
            let mut siblings = siblings.filter(|it| it.0 != transition && it.1.port == port);
            let timely = self.in_time(context, &branch);
            if execution.may_hold(context, &timely.as_ref().unwrap_or(&branch).guard) {
                let overlaps =
                    |it| execution.may_overlap(context, &branch, &execution.branch(context, it));
                let rival = siblings.find(|it| overlaps(it.0)).map(|it| it.0);
                return Some(Arrival {
                    from,
                    branch: timely.unwrap_or(branch),
                    stage: *stage,
                    rival,
                });
            }
        }
        None
    }

    /// The branch with the further condition of [`Stimuli::WhileSilent`], if that applies.
    fn in_time(&self, context: &Context, branch: &Branch) -> Option<Branch> {
        let (execution, transition) = (self.execution, branch.transition);
        let direction = execution.model.direction(&execution.model.transitions[transition]);
        (self.stimuli == Stimuli::WhileSilent && direction == Direction::Input).then(|| {
            let at_once = delay_at(context.step).term().compare(Relation::Le, &0.into());
            let mut step = branch.step.clone();
            step.condition =
                Term::and([step.condition, Term::or([at_once, execution.silence(context)])]);
            Branch { transition, guard: execution.observable(context, &step.condition), step }
        })
    }

    /// The context that `arrival` leaves.
    pub(super) fn context(&self, arrival: &Arrival) -> &Context {
        &self.nodes[arrival.from].context
    }

    /// The transitions from the initial state up to and including that of `arrival`.
    pub(super) fn path(&self, arrival: &Arrival) -> Vec<usize> {
        let last = Some((arrival.from, arrival.branch.transition));
        let steps = std::iter::successors(last, |(node, _)| self.nodes[*node].origin);
        let mut path: Vec<usize> = steps.map(|(_, transition)| transition).collect();
        path.reverse();
        path
    }

    /// Searches on after `arrival`. Paths at different stages never stand in for each other.
    pub(super) fn go_on(&mut self, arrival: Arrival, stage: usize) {
        if self.nodes.len() == MAX_CONTEXTS {
            self.skipped = true;
            return;
        }
        let (before, transition) = (&self.nodes[arrival.from], arrival.branch.transition);
        let context = self.execution.after(&before.context, arrival.branch);
        if context.size() > MAX_CONTEXT_SIZE || context.step > MAX_STEPS {
            self.skipped = true;
            return;
        }
        let cost = before.cost + self.costs[transition];
        self.add(Node { context, stage, cost, origin: Some((arrival.from, transition)) });
    }

    fn add(&mut self, node: Node) {
        let Node { context, stage, cost, .. } = &node;
        let (valuations, exact) = valuations(context);
        self.execution.prover.charge(valuations.formula.size());
        let hidden = context.values.iter().filter(|(_, value)| self.execution.hides(value));
        let place = (context.state, *stage, hidden.map(|(var, _)| var.clone()).collect());
        let seen = self.seen.entry(place).or_default();
        if valuations.are_among(seen, self.execution) {
            return;
        }
        self.skipped |= !exact;
        let facts = valuations.formula.conjuncts().iter().cloned().chain([true.into()]);
        let known = self.facts.len();
        self.facts.extend(facts.map(|fact| (context.state, *stage, fact)));
        let wait = if self.facts.len() > known { 1 } else { PATIENCE_WITH_NOVELTY };
        seen.push(valuations);
        for (transition, _) in self.execution.model.outgoing(context.state) {
            let priority = (cost + self.costs[transition]) * wait;
            self.queue.push(Reverse((priority, self.nodes.len(), transition)));
        }
        self.nodes.push(node);
    }
}

/// A step costs more where a correct system, or a third party, is free to do something else, since
/// the test would then end INCONCLUSIVE.
fn cost(execution: &Execution<'_>, transition: &Transition) -> usize {
    let (model, solver) = (execution.model, &execution.prover.solver);
    let possible = |it: &Transition| model.possible(it, |_| true.into(), &true.into(), solver);
    let others = model.outgoing(transition.source).map(|(_, other)| other);
    let mut others =
        others.filter(|it| it.name != transition.name && model.direction(it) == Direction::Output);
    let own = std::cell::LazyCell::new(|| possible(transition));
    let contested = others.any(|other| {
        let both = Term::and([own.clone(), possible(other)]);
        both.is_nonlinear() || solver.satisfiable(&both) != Ok(false)
    });
    1 + usize::from(contested)
        + usize::from(model.direction(transition) == Direction::Uncontrollable)
}

/// They may be more than the context has, unless the flag says that they are exact.
fn valuations(context: &Context) -> (Valuations, bool) {
    let now = |var: &Var| Var::internal(format_args!("{var:?} now"), var.sort());
    let live: BTreeSet<Var> = context.values.keys().map(now).collect();
    let equations = context.values.iter().map(|(var, value)| now(var).term().equals(value));
    let all = Term::and(equations.chain([context.known.clone(), context.hidden.clone()]));
    let (formula, exact) = all.weakened_onto(|var| live.contains(var));
    let mut constants = context.values.clone();
    constants.retain(|_, value| value.as_value().is_some());
    (Valuations { constants, formula }, exact)
}

impl Valuations {
    fn are_among(&self, seen: &[Self], execution: &Execution<'_>) -> bool {
        let agrees = |other: &&Self| {
            let differs = |(var, it)| self.constants.get(var).is_some_and(|own| own != it);
            !other.constants.iter().any(differs)
        };
        let alike = || seen.iter().filter(agrees).map(|it| &it.formula);
        // The first are the most general, and the latest the most like this one.
        let mut alike: Vec<&Term> =
            alike().take(MAX_COMPARED).chain(alike().rev().take(MAX_COMPARED)).collect();
        alike.sort();
        alike.dedup();
        if alike.is_empty() || alike.contains(&&self.formula) {
            return !alike.is_empty();
        }
        let outside = alike.iter().map(|it| it.not());
        !execution.prover.may_hold(&Term::and(outside.chain([self.formula.clone()])))
    }
}
