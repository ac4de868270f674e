//! Symbolic execution (Def. 2), with a summary of the past in place of the path condition.
//!
//! The paper's guards quantify the initial unknowns over the whole path condition. Ours say only
//! what a step adds, given that the earlier guards held, so a step's cost does not grow with the
//! length of the path.
//!
//! An unknown is a value that the system knows and an observer may not: a first value, a fresh
//! value, or the instant of a hidden move.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use index_vec::{IndexVec, index_vec};

use super::events::{Events, time_goes_forwards};
use super::place::{ExecutionPlace, ExecutionPlaces};
use super::prover::Prover;
use crate::logic::{Bindings, Node, Term, Var, VarKind};
use crate::model::{
    Direction, EdgeId, Locations, Network, PortId, Urgency, without_roomy_integers,
};
use crate::planner::Planner;
use crate::symbolic::{tied_to, times_first};

/// The effort that one search may spend, as the prover counts it. It takes some seconds.
const SEARCH_EFFORT: usize = 3_000_000;

/// An execution context: where the network is just after an event, and what is known there.
///
/// The path condition is kept in two halves, `hidden` and `known`. Say that `fee` is an unknown,
/// and that step 1 took `Pay(amount)` under the guard `0 <= fee <= amount`. While both variables
/// are live, the context is:
///
/// ```text
/// values   amount = amount_1, fee = fee_0
/// hidden   0 <= fee_0 <= amount_1
/// known    amount_1 >= 0
/// ```
///
/// Only the variables of events, such as `amount_1`, can appear in a test case.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) place: Rc<ExecutionPlace>,
    /// The number of the next step, from 1.
    pub(super) step: usize,
    /// The live variables, as terms over past events, abbreviations and unknowns.
    pub(super) values: Bindings,
    /// All that the path condition says of the unknowns which still matter.
    pub(super) hidden: Term,
    /// A consequence of the path condition, with no unknown in it. It is weaker than it could be
    /// only where projection failed, which at worst keeps a transition that is never taken.
    pub(super) known: Term,
    /// The abbreviations that the last step introduced, and what they stand for. An abbreviation is
    /// a variable that replaces a long value, such as a sum of many delays.
    pub(super) abbreviations: Bindings,
}

impl Context {
    /// What an observer knows of the next event before it comes.
    pub(super) fn facts(&self) -> Term {
        Term::and([self.known.clone(), time_goes_forwards(self.step)])
    }

    pub(super) fn size(&self) -> usize {
        self.values.values().chain([&self.hidden, &self.known]).map(Term::size).sum()
    }
}

/// One way to go on from a context: some hidden moves, and then one more move.
#[derive(Clone)]
pub(super) struct Branch {
    /// The edges of all its moves, in the order in which they are taken.
    pub(super) edges: Vec<EdgeId>,
    /// Other orders of the same edges that have the same outcome. The branch stands for them too.
    pub(super) other_orders: Vec<Vec<EdgeId>>,
    /// The port of the last move. Only a search over single moves has branches without one.
    pub(super) port: Option<PortId>,
    pub(super) target: Rc<ExecutionPlace>,
    /// What it adds to the path condition, besides that the delay is not negative.
    pub(super) condition: Term,
    /// The values afterwards, of the variables that are live in its target.
    pub(super) values: Bindings,
    /// The condition under which an observer must think it possible: `condition`, for some values
    /// of the unknowns. It has no unknown in it, so a test case can use it.
    pub(super) guard: Term,
}

impl Branch {
    pub(super) fn last(&self) -> EdgeId {
        self.edges[self.edges.len() - 1]
    }

    pub(super) fn orders(&self) -> impl Iterator<Item = &Vec<EdgeId>> {
        [&self.edges].into_iter().chain(&self.other_orders)
    }

    /// The number of `waypoints` that are passed after this branch, if `stage` of them were before
    /// it. A waypoint is passed by taking any one of its edges.
    pub(super) fn stage_after(&self, stage: usize, waypoints: &[Vec<EdgeId>]) -> usize {
        let pass = |stage: usize, edge: &EdgeId| {
            stage + usize::from(waypoints.get(stage).is_some_and(|it| it.contains(edge)))
        };
        self.orders().map(|it| it.iter().fold(stage, pass)).max().unwrap_or(stage)
    }

    /// Whether both take the same event to the same locations and values.
    pub(super) fn has_outcome_of(&self, other: &Self) -> bool {
        self.port == other.port
            && Rc::ptr_eq(&self.target, &other.target)
            && self.values == other.values
    }
}

/// The symbolic execution of one network, with the caches and the prover that its searches share.
///
/// [`Execution::initial`] gives the first context. `Successors::of` gives the branches from a
/// context, `narrow` makes a step of one, and [`Execution::after`] gives the next context. Contexts
/// are values, so a search can keep many and go on from any.
pub(super) struct Execution<'a> {
    pub(super) network: &'a Network,
    pub(super) planner: Planner,
    pub(super) prover: Prover,
    pub(super) events: Events,
    /// The prover's effort that one search may spend.
    pub(super) search_effort: usize,
    /// Whether the network is the paper's TIOSTS: one machine, each of whose moves is an event.
    /// Then a step is one edge, and no deadline can forbid it.
    pub(super) is_tiosts: bool,
    /// The cost of each edge as a step by itself, once a search has needed it.
    pub(super) edge_costs: IndexVec<EdgeId, OnceCell<usize>>,
    places: ExecutionPlaces,
    initial_unknowns: BTreeSet<Var>,
}

impl<'a> Execution<'a> {
    pub(super) fn new(network: &'a Arc<Network>) -> Self {
        let mut initial_unknowns = network.assumed.free_vars();
        network.initial.values().for_each(|value| value.add_free_vars(&mut initial_unknowns));
        let mut locations = network.locations.iter();
        Self {
            network,
            planner: Planner::new(network.clone()),
            edge_costs: index_vec![OnceCell::new(); network.edges.len()],
            prover: Prover::new(),
            search_effort: SEARCH_EFFORT,
            events: Events::new(&network.ports),
            is_tiosts: network.machines.len() == 1
                && !network.has_hidden_moves()
                && locations.all(|it| it.urgency == Urgency::Ordinary && it.invariant.is_true()),
            places: ExecutionPlaces::default(),
            initial_unknowns,
        }
    }

    /// An execution whose search gets only `percent` of the usual effort.
    pub(super) fn hurried(network: &'a Arc<Network>, percent: usize) -> Self {
        Self { search_effort: SEARCH_EFFORT / 100 * percent, ..Self::new(network) }
    }

    /// Whether this execution was made by [`Execution::hurried`], with less than the usual effort.
    pub(super) fn is_hurried(&self) -> bool {
        self.search_effort < SEARCH_EFFORT
    }

    pub(super) fn place(&self, locations: &Locations) -> Rc<ExecutionPlace> {
        self.places.at(self.network, locations)
    }

    pub(super) fn initial(&self) -> Context {
        let Network { initial, assumed, .. } = self.network;
        let place = self.place(&self.network.start());
        let values = place.live.iter().map(|var| (var.clone(), initial[var].clone())).collect();
        self.summarised(place, 1, values, assumed.clone(), true.into())
    }

    /// Who sends the event of `edge`. `None` if nobody sees it.
    pub(super) fn direction(&self, edge: EdgeId) -> Option<Direction> {
        self.network.direction(&self.network.edges[edge])
    }

    pub(super) fn is_output(&self, edge: EdgeId) -> bool {
        self.direction(edge) == Some(Direction::Output)
    }

    pub(super) fn is_unknown(&self, var: &Var) -> bool {
        matches!(var.kind(), VarKind::Fresh | VarKind::InternalInstant)
            || self.initial_unknowns.contains(var)
    }

    /// Whether `term` depends on an unknown.
    pub(super) fn hides(&self, term: &Term) -> bool {
        term.mentions_any(&|var| self.is_unknown(var))
    }

    pub(super) fn unknowns_in(&self, term: &Term) -> BTreeSet<Var> {
        term.free_vars().into_iter().filter(|var| self.is_unknown(var)).collect()
    }

    /// The formula "some values of the unknowns fit both the past and `condition`": what an
    /// observer can check of `condition`. It is simplified by what the context already knows.
    ///
    /// If the past says `0 <= fee_0 <= 3`, then `paid_2 == 10 + fee_0` becomes
    /// `10 <= paid_2 <= 13`.
    pub(super) fn observable(&self, context: &Context, condition: &Term) -> Term {
        let facts = context.facts();
        let mut unknowns = self.unknowns_in(condition);
        if unknowns.is_empty() {
            return condition.given(&facts);
        }
        // What the past says of unrelated unknowns is sure to have a solution.
        let past = tied_to(context.hidden.conjuncts(), &mut unknowns, |it| self.is_unknown(it));
        if self.is_tiosts && unknowns.is_subset(&self.initial_unknowns) {
            return self.fitting(&Vec::from_iter(unknowns), &past, condition).given(&facts);
        }
        // Eliminating instants restates much of what is known, in ways that only Z3 can see.
        let fresh = unknowns.iter().filter(|it| it.kind() == VarKind::Fresh);
        let whole = Term::and(past.into_iter().chain([condition.clone()]));
        let whole = without_roomy_integers(whole, fresh, &self.prover.solver);
        let projected = whole.project_wholes(times_first(unknowns));
        self.prover.charge(whole.size() + projected.size());
        match projected.is_quantified() {
            true => self.prover.exists([], &projected).given(&facts),
            false => self.prover.tidied(&projected.given(&facts), &facts),
        }
    }

    /// "Some `unknowns` satisfy `past` and `condition`", given that some satisfy `past`.
    fn fitting(&self, unknowns: &[Var], past: &[Term], condition: &Term) -> Term {
        let with = |past: &[Term], case: &Term| {
            self.prover.exists(unknowns.to_vec(), &Term::and(past.iter().chain([case]).cloned()))
        };
        let cases = match condition.node() {
            Node::Or(cases) => cases,
            _ => std::slice::from_ref(condition),
        };
        // Intervals meet if every two of them do (Helly). So an unknown time limit, which each
        // answer bounds anew, needs no comparison of the old bounds with each other.
        match unknowns {
            [only]
                if past.len() > 2 && past.iter().chain(cases).all(|it| it.is_convex_in(only)) =>
            {
                let fits_each = |case| Term::and(past.chunks(1).map(|bound| with(bound, case)));
                Term::or(cases.iter().map(fits_each))
            }
            _ => with(past, condition),
        }
    }

    /// Whether the next event can satisfy `guard`. If the solver cannot decide, the answer is yes.
    pub(super) fn may_hold(&self, context: &Context, guard: &Term) -> bool {
        guard.as_bool().unwrap_or_else(|| {
            let all = [context.known.clone(), time_goes_forwards(context.step), guard.clone()];
            self.prover.may_hold(&Term::and(all))
        })
    }

    /// As [`Execution::may_hold`], for a `condition` that may speak of unknowns.
    pub(super) fn may_happen(&self, context: &Context, condition: &Term) -> bool {
        self.may_hold(context, &Term::and([condition.clone(), context.hidden.clone()]))
    }

    /// Whether one event may fit both branches, each with its own values of the unknowns (Def. 5).
    pub(super) fn may_overlap(&self, context: &Context, one: &Branch, other: &Branch) -> bool {
        one.port == other.port
            && self.may_hold(context, &Term::and([one.guard.clone(), other.guard.clone()]))
    }

    /// The successor of `context` by `branch`.
    pub(super) fn after(&self, context: &Context, branch: Branch) -> Context {
        let known = [context.known.clone(), time_goes_forwards(context.step), branch.guard];
        let hiding = branch.condition.conjuncts().iter().filter(|it| self.hides(it));
        let hidden = Term::and(hiding.chain([&context.hidden]).cloned());
        self.summarised(branch.target, context.step + 1, branch.values, hidden, Term::and(known))
    }
}
