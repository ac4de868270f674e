//! Trace-determinism (Def. 5): cutting a step down to the events that determine it.
//!
//! A test case follows one context, so after an event it must know where the model is. Another
//! branch that the same event fits is dealt with in one of three ways:
//!
//! - A twin has the same outcome, so it need not be told apart.
//! - One that differs by whether some hidden move has come yet, such as a timer's, narrows the step
//!   to the events that it does not fit.
//! - Any other is a rival, and the path is no purpose.
//!
//! For example, let a hidden timer fire at `c == 5`, and let `Ask` be accepted both before and
//! after it, with different outcomes. That is a *race*: the step `Ask` without the timer is
//! narrowed to delays below 5. Two edges that both output `Done(n)`, one for `n >= 0` and one for
//! `n <= 0`, are rivals, since `Done(0)` fits both.

use super::events::delay_at;
use super::execution::{Branch, Context, Execution};
use super::hidden_run::HiddenRun;
use super::names;
use super::purpose_step::PurposeStep;
use super::successors::{Successors, is_within};
use crate::logic::Term;
use crate::model::{Direction, EdgeId, Network, PortId};

/// The edges of all the steps, in order.
pub(super) fn edges_of(path: &[PurposeStep]) -> Vec<EdgeId> {
    path.iter().flat_map(|step| &step.edges).copied().collect()
}

/// Why a branch is no step of a purpose.
#[derive(Clone)]
pub(super) enum BranchObstacle {
    /// An event that fits it may also fit these edges.
    Rival(Vec<EdgeId>),
    /// Each event that fits it is in a blank, which has this cause.
    Blank(String),
}

impl BranchObstacle {
    /// A clause about the branch of `edges`.
    pub(super) fn described(&self, network: &Network, edges: &[EdgeId]) -> String {
        let own = names::listed(network, edges);
        match self {
            Self::Rival(other) => {
                format!("{own} cannot be told from {}", names::listed(network, other))
            }
            Self::Blank(cause) => format!("{own} cannot be judged, since {cause}"),
        }
    }
}

/// A branch, cut down to the events after which a test case can go on.
pub(super) struct Narrowed {
    /// Where the branch is among the successors.
    pub(super) position: usize,
    /// Its condition includes those of its twins, since the system may have taken one of them.
    pub(super) branch: Branch,
    /// The edges that such an event shows to have been taken.
    pub(super) covers: Vec<EdgeId>,
    /// The positions of the branches that such an event may fit, and that are no rivals.
    pub(super) twins: Vec<usize>,
    /// The positions of the rivals that such an event may fit.
    pub(super) rivals: Vec<usize>,
    /// False for a stimulus that the model accepts only if its hidden moves fall right.
    pub(super) is_sure: bool,
}

/// Narrows the branch at `position`, of which the purpose requires the `required` edges.
///
/// Its guard is widened by the twins that take those edges too. Blanks and races are then cut out
/// of it, and for a stimulus, so are the events that the model might refuse, if any others remain.
/// The error is the blank or the race that leaves no event at all. Rivals are only listed: the
/// caller decides what to do about them.
pub(super) fn narrow(
    execution: &Execution<'_>,
    (context, successors): (&Context, &Successors),
    position: usize,
    required: &[EdgeId],
) -> Result<Narrowed, BranchObstacle> {
    let own = &successors.branches[position];
    let (mut branch, mut covers) = (own.clone(), own.edges.clone());
    let others = successors.branches.iter().enumerate();
    let others = others.filter(|(at, it)| *at != position && it.port == own.port);
    let (mut twins, others): (Vec<_>, Vec<_>) = others.partition(|(_, it)| are_twins(own, it));
    for (_, twin) in twins.iter().filter(|(_, it)| is_within(required, &it.edges)) {
        branch.guard = Term::or([branch.guard, twin.guard.clone()]).simplified();
        covers.retain(|edge| twin.edges.contains(edge));
    }

    let (races, mut rivals): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|it| is_race(own, it.1));
    let races = races.iter().map(|(_, it)| (&it.guard, BranchObstacle::Rival(it.edges.clone())));
    let blanks = successors
        .blanks_on(own.port)
        .map(|it| (&it.guard, BranchObstacle::Blank(it.cause.clone())));
    for (excluded, obstacle) in blanks.chain(races) {
        branch.guard = without(execution, context, &branch.guard, excluded).ok_or(obstacle)?;
    }
    let mut is_sure = true;
    if !execution.is_tiosts && execution.direction(own.last()) == Some(Direction::Input) {
        let refused = |run| refusal(execution, context, run, own.port);
        let sure =
            successors.runs.iter().map(refused).try_fold(branch.guard.clone(), |guard, it| {
                without(execution, context, &guard, &it)
            });
        is_sure = sure.is_some();
        branch.guard = sure.unwrap_or(branch.guard);
    }

    twins.retain(|(_, it)| execution.may_overlap(context, &branch, it));
    rivals.retain(|(_, it)| execution.may_overlap(context, &branch, it));
    if !twins.is_empty() {
        let conditions = twins.iter().map(|(_, it)| &it.condition).chain([&own.condition]);
        branch.condition = Term::or(conditions.cloned()).simplified();
    }
    let positions = |branches: Vec<(usize, _)>| branches.into_iter().map(|it| it.0).collect();
    Ok(Narrowed {
        position,
        branch,
        covers,
        twins: positions(twins),
        rivals: positions(rivals),
        is_sure,
    })
}

/// Whether two branches have the same outcome, so that a test case need not tell them apart. Two
/// edges that are each a whole step are never twins, as in the paper.
pub(super) fn are_twins(one: &Branch, other: &Branch) -> bool {
    one.edges.len() + other.edges.len() > 2 && one.has_outcome_of(other)
}

/// Whether the two differ in which hidden moves have come yet, or in the order in which they came.
pub(super) fn is_race(one: &Branch, other: &Branch) -> bool {
    let [fewer, more] = match one.edges.len() <= other.edges.len() {
        true => [one, other],
        false => [other, one],
    };
    let is_part = is_within(&fewer.edges[..fewer.edges.len() - 1], &more.edges);
    let (is_shorter, ends_alike) =
        (fewer.edges.len() < more.edges.len(), one.last() == other.last());
    (ends_alike && (is_shorter || is_part)) || (is_shorter && is_part)
}

/// `guard`, but not where `excluded` holds. `None` if that leaves nothing.
fn without(
    execution: &Execution<'_>,
    context: &Context,
    guard: &Term,
    excluded: &Term,
) -> Option<Term> {
    if !execution.may_hold(context, &Term::and([guard.clone(), excluded.clone()])) {
        return Some(guard.clone());
    }
    let rest = Term::and([guard.clone(), excluded.not()]).simplified();
    execution.may_hold(context, &rest).then(|| execution.prover.tidied(&rest, &context.facts()))
}

/// The condition under which the network may be at the end of `run`, and have no move for the next
/// event on `port`.
fn refusal(
    execution: &Execution<'_>,
    context: &Context,
    run: &HiddenRun,
    port: Option<PortId>,
) -> Term {
    let accepts = run.place.moves.iter().filter(|it| it.port == port).map(|taken| {
        let now = execution.attempt(context.step, run, taken).now;
        let fresh = taken.effect.fresh.iter().filter_map(|it| now[it].as_var().cloned());
        taken.effect.guard.substitute(&now).project(fresh)
    });
    let waiting = run.waiting_until(&delay_at(context.step).term());
    execution.observable(context, &Term::and([waiting, Term::or(accepts).not()]))
}
