//! What a step costs a search. It costs more where a correct system, or a third party, is free to
//! do something else, since the test would then end INCONCLUSIVE.

use std::cell::LazyCell;

use super::events::{delay_at, time_goes_forwards};
use super::execution::{Branch, Context, Execution};
use super::successors::Successors;
use crate::logic::{Relation, Sort, Term, Var, VarKind};
use crate::model::{Direction, Edge, EdgeId, Effect};

/// The cost of a step that only a slow system would take.
const SLOWNESS: usize = 4;

/// The cost of `edge` as a step by itself.
pub(super) fn of_edge(execution: &Execution<'_>, edge: EdgeId) -> usize {
    match execution.is_tiosts {
        true => *execution.edge_costs[edge].get_or_init(|| of_tiosts_edge(execution, edge)),
        false => 1,
    }
}

/// 1 for the step, 1 more if another output can be possible in the same state, and 1 more if a
/// third party must send the event.
fn of_tiosts_edge(execution: &Execution<'_>, edge: EdgeId) -> usize {
    let (network, solver) = (execution.network, &execution.prover.solver);
    let possible = |it: &Edge| {
        network.possible((&it.effect, it.port()), |_| true.into(), &true.into(), solver)
    };
    let is_lasting =
        |var: &Var| var.kind() == VarKind::Declared && network.clocks().all(|it| it != var);
    let own = LazyCell::new(|| possible(&network.edges[edge]));
    let others = network.outgoing(network.edges[edge].source);
    let is_contested =
        others.filter(|it| it.0 != edge && execution.is_output(it.0)).any(|(_, other)| {
            if are_exclusive(&network.edges[edge].effect, &other.effect, is_lasting) {
                return false;
            }
            let both = Term::and([own.clone(), possible(other)]);
            !both.is_false() && (both.is_nonlinear() || solver.satisfiable(&both) != Ok(false))
        });
    1 + usize::from(is_contested) + usize::from(is_uncontrollable(execution, edge))
}

/// Whether two guards plainly contradict each other in the variables that `is_common` to both.
pub(super) fn are_exclusive(
    one: &Effect,
    other: &Effect,
    is_common: impl Fn(&Var) -> bool,
) -> bool {
    let conjuncts = one.guard.conjuncts().iter().chain(other.guard.conjuncts());
    Term::and(conjuncts.filter(|it| !it.mentions_any(&|var| !is_common(var))).cloned()).is_false()
}

/// The cost of `branch`, which is one of the `successors` of the `context`.
pub(super) fn of_branch(
    execution: &Execution<'_>,
    (context, successors): (&Context, &Successors),
    branch: &Branch,
) -> usize {
    let is_contested = successors.branches.iter().any(|other| {
        let may_come_first = other.edges.len() <= branch.edges.len();
        other.last() != branch.last() && execution.is_output(other.last()) && may_come_first
    });
    1 + usize::from(is_contested)
        + usize::from(is_uncontrollable(execution, branch.last()))
        + SLOWNESS * usize::from(needs_a_slow_system(execution, (context, successors), branch))
}

/// Whether `branch` is an observation with hidden moves that can have to wait, while the system is
/// free to answer earlier. The tester can wait for a timer itself, but cannot make the system wait.
pub(super) fn needs_a_slow_system(
    execution: &Execution<'_>,
    (context, successors): (&Context, &Successors),
    branch: &Branch,
) -> bool {
    let others = successors.branches.iter();
    let others = others.filter(|it| it.edges != branch.edges && execution.is_output(it.last()));
    let other_output = Term::or(others.map(|it| it.guard.clone()));
    let is_stimulus = execution.direction(branch.last()) == Some(Direction::Input);
    if is_stimulus || branch.edges.len() == 1 || other_output.is_false() {
        return false;
    }
    let (delay, own) = (delay_at(context.step), Var::internal("own delay", Sort::Real));
    let arguments =
        branch.port.into_iter().flat_map(|it| execution.events.arguments(it, context.step));
    let timing = Term::and([branch.guard.project(arguments), time_goes_forwards(context.step)]);
    let timing = timing.with(&delay, &own.term());
    let no_later = Term::and([timing.clone(), own.term().compare(Relation::Le, &delay.term())]);
    let overtaken = Term::and([other_output, no_later.project([own]).not(), timing]);
    overtaken.is_quantified() || execution.may_hold(context, &overtaken)
}

fn is_uncontrollable(execution: &Execution<'_>, edge: EdgeId) -> bool {
    execution.direction(edge) == Some(Direction::Uncontrollable)
}
