//! Test purposes (Def. 5): paths that are feasible and trace-deterministic.

use super::execution::{Branch, Context, Execution};
use super::explain;
use crate::logic::Term;
use crate::solver::Solver;
use crate::text::Diagnostic;

/// For each step of a feasible `path`, the formula over the model's variables for "the rest of the
/// path can be taken after this step". Each is projected from the next, so none grows with the path.
pub(super) fn futures(execution: &Execution<'_>, path: &[usize]) -> Result<Vec<Term>, Diagnostic> {
    let (model, solver) = (execution.model, &execution.prover.solver);
    let mut futures = Vec::with_capacity(path.len());
    let mut rest = Term::from(true);
    for (index, &transition) in path.iter().enumerate().rev() {
        let whole = model.possible(&model.transitions[transition], |_| true.into(), &rest, solver);
        futures.push(std::mem::replace(&mut rest, bounded(whole, index + 1)?));
    }
    futures.reverse();
    let from_the_start = Term::and([model.assumed.clone(), rest.substitute(&model.initial)]);
    match solver.satisfiable(&from_the_start) {
        Ok(true) => Ok(futures),
        _ => explain::require_feasible(execution, path, &Solver::new()).map(|()| futures),
    }
}

/// Refuses a purpose that `taken`, its next step from `context`, does not determine.
pub(super) fn require_determinism<'a>(
    execution: &Execution<'_>,
    context: &Context,
    (before, taken): (&[usize], &Branch),
    siblings: impl IntoIterator<Item = &'a Branch>,
) -> Result<(), Diagnostic> {
    for rival in siblings.into_iter().filter(|it| execution.may_overlap(context, taken, it)) {
        let pair = [taken.transition, rival.transition];
        let [one, other] = pair.map(|it| execution.model.short_name(it));
        let step = context.step;
        // The context may have forgotten what tells the two apart, so ask the whole path.
        match explain::common_trace(execution, before, pair, &Solver::new()) {
            Ok(None) => {}
            Ok(Some(trace)) => {
                let cause = format!(
                    "the purpose is not trace-deterministic: at step {step}, {one} cannot be told from {other}"
                );
                return Err(
                    Diagnostic::new(cause).note(format_args!("This trace fits both: {trace}"))
                );
            }
            Err(undecided) => {
                return Err(Diagnostic::new(format!(
                    "cannot decide whether {one} can be told from {other} at step {step}: {undecided}"
                )));
            }
        }
    }
    Ok(())
}

pub(super) fn bounded(formula: Term, step: usize) -> Result<Term, Diagnostic> {
    const MAX_SIZE: usize = 200_000;
    if formula.is_too_large() || formula.size() > MAX_SIZE {
        let cause = format!("the guards grow too large at step {step} of the purpose");
        return Err(Diagnostic::new(cause).note("Choose a shorter purpose."));
    }
    Ok(formula)
}
