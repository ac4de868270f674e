//! Test purposes (Def. 5): paths that are feasible and trace-deterministic.

use super::determinism::{BranchObstacle, Narrowed, edges_of, narrow};
use super::execution::{Context, Execution};
use super::purpose_step::PurposeStep;
use super::successors::Successors;
use super::{explain, names};
use crate::logic::Term;
use crate::model::EdgeId;
use crate::solver::Solver;
use crate::text::Diagnostic;

/// For each step of a feasible `path` of a TIOSTS, the formula over its variables for "the rest of
/// the path can be taken after this step". Each is projected from the next, so none grows with the
/// path.
///
/// For example, if step 1 receives `n` and step 2 has the guard `n > 100`, the future of step 1 is
/// `n > 100`, and the tester sends nothing less.
pub(super) fn futures(
    execution: &Execution<'_>,
    path: &[PurposeStep],
) -> Result<Vec<Term>, Diagnostic> {
    let (network, solver) = (execution.network, &execution.prover.solver);
    let mut futures = Vec::with_capacity(path.len());
    let mut rest = Term::from(true);
    for (index, step) in path.iter().enumerate().rev() {
        let edge = &network.edges[step.last()];
        let whole = network.possible((&edge.effect, edge.port()), |_| true.into(), &rest, solver);
        futures.push(std::mem::replace(&mut rest, bounded(whole, index + 1)?));
    }
    futures.reverse();
    let from_the_start = Term::and([network.assumed.clone(), rest.substitute(&network.initial)]);
    match solver.satisfiable(&from_the_start) {
        Ok(true) => Ok(futures),
        _ => {
            explain::require_feasible(execution, &edges_of(path), &Solver::new()).map(|()| futures)
        }
    }
}

/// Narrows `step`, which follows the steps `before`, or refuses a purpose that it does not determine.
pub(super) fn require_determinism(
    execution: &Execution<'_>,
    (context, successors): (&Context, &Successors),
    (before, step): (&[PurposeStep], &PurposeStep),
) -> Result<Narrowed, Diagnostic> {
    let mut branches = successors.branches.iter();
    let Some(position) = branches.position(|it| it.orders().any(|order| *order == step.edges))
    else {
        return Err(why_impossible(execution, successors, (before, step)));
    };
    let refusal = |obstacle: &BranchObstacle, trace: Option<String>| {
        let what = obstacle.described(execution.network, &step.edges);
        let kind = match obstacle {
            BranchObstacle::Rival(_) => "is not trace-deterministic",
            BranchObstacle::Blank(_) => "has no test case",
        };
        let cause =
            Diagnostic::new(format!("the purpose {kind}: at step {}, {what}", context.step));
        trace
            .into_iter()
            .fold(cause, |it, trace| it.note(format_args!("This trace fits both: {trace}")))
    };
    let common_trace = |rival: &[EdgeId]| {
        explain::common_trace(execution, &edges_of(before), [&step.edges, rival], &Solver::new())
    };
    let narrowed = narrow(execution, (context, successors), position, &step.required);
    let narrowed = narrowed.map_err(|obstacle| match &obstacle {
        BranchObstacle::Rival(rival) => refusal(&obstacle, common_trace(rival).ok().flatten()),
        BranchObstacle::Blank(_) => refusal(&obstacle, None),
    })?;
    for rival in narrowed.rivals.iter().map(|&it| &successors.branches[it].edges) {
        match common_trace(rival) {
            // The context has forgotten what tells the two apart, and the whole path has not. With
            // hidden moves this proves nothing, as a step may stand for several ways.
            Ok(None) if execution.is_tiosts => {}
            Ok(trace) => return Err(refusal(&BranchObstacle::Rival(rival.clone()), trace)),
            Err(undecided) => {
                let [one, other] =
                    [&step.edges, rival].map(|it| names::listed(execution.network, it));
                return Err(Diagnostic::new(format!(
                    "cannot decide whether {one} can be told from {other} at step {}: {undecided}",
                    context.step
                )));
            }
        }
    }
    Ok(narrowed)
}

/// Why `step` is not among the `successors` of the steps `before`.
pub(super) fn why_impossible(
    execution: &Execution<'_>,
    successors: &Successors,
    (before, step): (&[PurposeStep], &PurposeStep),
) -> Diagnostic {
    let number = before.len() + 1;
    let path = [edges_of(before), step.edges.clone()].concat();
    if let Some(cut) = successors.cut() {
        let what =
            BranchObstacle::Blank(cut.cause.clone()).described(execution.network, &step.edges);
        return Diagnostic::new(format!("the purpose has no test case: at step {number}, {what}"));
    }
    explain::require_feasible(execution, &path, &Solver::new()).err().unwrap_or_else(|| {
        Diagnostic::new(format!(
            "the purpose is not trace-deterministic: step {number}, {}, can be taken only after \
             events that leave open which hidden moves came before them",
            names::listed(execution.network, &step.edges)
        ))
    })
}

/// Refuses a formula at `step` that has grown too large to go into a test case.
pub(super) fn bounded(formula: Term, step: usize) -> Result<Term, Diagnostic> {
    const MAX_SIZE: usize = 200_000;
    if formula.is_too_large() || formula.size() > MAX_SIZE {
        let cause = format!("the guards grow too large at step {step} of the purpose");
        return Err(Diagnostic::new(cause).note("Choose a shorter purpose."));
    }
    Ok(formula)
}
