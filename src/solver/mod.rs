//! Z3. This is the only module that names the `z3` crate.
//!
//! Formulas go in as our own terms. Out comes a yes, a no, some values, a simpler formula, or
//! [`Undecided`], which a caller must never take for either yes or no.
//!
//! For each question, `encode` builds Z3's terms, [`Solver`] asks within the limits of `budget`,
//! and `decode` reads the answer back. `reduce` has the helpers that ask many questions: to prune a
//! formula, or to find which few of many conflict.

mod budget;
mod decode;
mod encode;
mod reduce;
#[cfg(test)]
mod tests;
mod undecided;

use std::cell::OnceCell;
use std::time::Duration;

use z3::ast::{Ast, Bool};
use z3::{Goal, Params, SatResult, Tactic};

use crate::logic::{Bindings, Relation, Sort, Term, Var};
use budget::solver_limited_to;
pub(crate) use budget::{Budget, cancelled_for};
use encode::Encoder;
pub(crate) use reduce::questions_to_prune;
pub(crate) use undecided::Undecided;

/// How long Z3 may think about one question. A [`Budget`] may allow it less.
const TIME_LIMIT: Duration = Duration::from_secs(10);
/// Z3's time limit wakes a timer thread twice a question, which costs as much as an easy question
/// does. So a first attempt is limited by effort instead, to some tens of milliseconds.
const QUICK_EFFORT: u32 = 100_000;
/// How long Z3 may try to eliminate quantifiers, which is never required.
const ELIMINATION_LIMIT: Duration = Duration::from_millis(500);

/// A handle on the calling thread's Z3 context, so it is not `Send`.
///
/// Questions are independent: nothing that one asserts is left for the next. Make one with
/// [`Solver::new`], or with [`Solver::warm`] before a clock starts, or borrow the thread's own with
/// [`Solver::shared`]. A [`Budget`] that is open on the thread limits them all.
pub(crate) struct Solver {
    /// Reused through push and pop, which is ten times cheaper than a new solver. It is made at
    /// the first search, as is the thread's context: most replays need neither.
    incremental: OnceCell<z3::Solver>,
    time_limit: Duration,
}

impl Solver {
    pub(crate) fn new() -> Self {
        Self::with_time_limit(TIME_LIMIT)
    }

    pub(crate) fn with_time_limit(limit: Duration) -> Self {
        Self { incremental: OnceCell::new(), time_limit: limit }
    }

    /// A solver that has paid Z3's start-up costs, for use against a clock.
    pub(crate) fn warm() -> Self {
        let solver = Self::new();
        let (whole, real) = (Var::internal("whole", Sort::Int), Var::internal("real", Sort::Real));
        solver.solve(&whole.term().compare(Relation::Lt, &real.term()), &[whole, real]).ok();
        solver
    }

    /// Lends the thread's own solver, which saves setting one up for each of many small jobs.
    pub(crate) fn shared<T>(work: impl FnOnce(&Self) -> T) -> T {
        thread_local!(static SHARED: Solver = Solver::new());
        SHARED.with(work)
    }

    /// As [`Solver::shared`], with one that gives up soon, for answers that we can do without.
    pub(crate) fn hasty<T>(work: impl FnOnce(&Self) -> T) -> T {
        thread_local!(static HASTY: Solver = Solver::with_time_limit(Duration::from_millis(200)));
        HASTY.with(work)
    }

    /// Whether some values of its free variables make `formula` true.
    pub(crate) fn satisfiable(&self, formula: &Term) -> Result<bool, Undecided> {
        match formula.as_bool() {
            Some(truth) => Ok(truth),
            None => self.search(formula, &Bindings::new(), &true.into()),
        }
    }

    /// Whether `facts`, and `guard` with `bindings` for its variables, can hold together. The
    /// substitution and all of the arithmetic are Z3's.
    pub(crate) fn satisfiable_with(
        &self,
        guard: &Term,
        bindings: &Bindings,
        facts: &Term,
    ) -> Result<bool, Undecided> {
        Ok(holds_at_zero(guard, bindings, facts) || self.search(guard, bindings, facts)?)
    }

    fn search(&self, guard: &Term, bindings: &Bindings, facts: &Term) -> Result<bool, Undecided> {
        let mut encoder = Encoder::default();
        let formulas = [encoder.formula_with(guard, bindings), encoder.formula(facts)];
        Ok(self.check(&formulas, encoder.is_hard(), |_| Some(()))?.is_some())
    }

    /// Values of `vars` with which `formula` can hold, if there are any.
    pub(crate) fn solve(
        &self,
        formula: &Term,
        vars: &[Var],
    ) -> Result<Option<Bindings>, Undecided> {
        // If the formula states each value outright, as in `x == 3`, Z3 need only evaluate it.
        let stated = |var: &Var| {
            let value = |it: &Term| it.solve_for(var).filter(|it| it.as_value().is_some());
            Some((var.clone(), formula.conjuncts().iter().find_map(value)?))
        };
        let stated: Option<Bindings> = vars.iter().map(stated).collect();
        if stated.as_ref().is_some_and(|values| holds_at_zero(formula, values, &true.into())) {
            return Ok(stated);
        }
        let mut encoder = Encoder::default();
        let formulas = [encoder.formula(formula)];
        self.check(&formulas, encoder.is_hard(), |solver| {
            let model = solver.get_model()?;
            let value = |var: &Var| {
                let found = model.eval(&encoder.variable(var), true)?;
                Some((var.clone(), decode::value(&found, var.sort(), &encoder)?.into()))
            };
            vars.iter().map(value).collect()
        })
    }

    /// An equivalent formula, without quantifiers where they can be eliminated.
    pub(crate) fn eliminate_quantifiers(&self, formula: &Term) -> Term {
        let formula = formula.eliminate_quantifiers();
        if !formula.is_quantified() {
            return formula;
        }
        let each = |part: &Term| part.is_quantified().then(|| eliminate_in_z3(part)).flatten();
        Term::and(formula.conjuncts().iter().map(|part| each(part).unwrap_or_else(|| part.clone())))
    }

    /// Searches for a solution of all the `formulas`, and has `read` take what is wanted from it.
    /// `None` if there is no solution.
    ///
    /// A question that is not `hard` first gets a quick search, limited by effort. Any that is
    /// still open gets a new solver, limited by time.
    fn check<T>(
        &self,
        formulas: &[Bool],
        hard: bool,
        mut read: impl FnMut(&z3::Solver) -> Option<T>,
    ) -> Result<Option<T>, Undecided> {
        let mut ask = |solver: &z3::Solver| {
            formulas.iter().for_each(|formula| solver.assert(formula));
            match solver.check() {
                SatResult::Unsat => Ok(None),
                SatResult::Sat => read(solver)
                    .map(Some)
                    .ok_or_else(|| Undecided("its solution is not rational".into())),
                SatResult::Unknown => {
                    Err(Undecided(solver.get_reason_unknown().unwrap_or_default()))
                }
            }
        };
        // Z3 uses its complete methods for quantifiers and products only when nothing was pushed.
        if !hard {
            let answer = budget::spend(|| {
                let incremental = self.incremental.get_or_init(quick_solver);
                incremental.push();
                let answer = ask(incremental);
                incremental.pop(1);
                answer
            });
            if answer.is_ok() {
                return answer;
            }
        }
        budget::spend_watched(self.time_limit, |limit| ask(&solver_limited_to(limit)))
    }
}

/// A new solver, each of whose searches gives up after [`QUICK_EFFORT`].
fn quick_solver() -> z3::Solver {
    let mut parameters = Params::new();
    parameters.set_u32("rlimit", QUICK_EFFORT);
    parameters.set_bool("ctrl_c", false);
    let solver = z3::Solver::new();
    solver.set_params(&parameters);
    solver
}

/// Whether Z3 computes both formulas to be true, with `bindings` in `guard` and zero for any other
/// variable. Zero is the likeliest timing error, and computing costs a tenth of searching.
fn holds_at_zero(guard: &Term, bindings: &Bindings, facts: &Term) -> bool {
    if guard.is_quantified() || facts.is_quantified() || bindings.values().any(Term::is_quantified)
    {
        return false;
    }
    let mut encoder = Encoder::zeroed();
    let both = Bool::and(&[encoder.formula_with(guard, bindings), encoder.formula(facts)]);
    both.simplify().as_bool() == Some(true)
}

/// `formula` without quantifiers, by Z3's `qe2` tactic. `None` if that fails or takes too long.
fn eliminate_in_z3(formula: &Term) -> Option<Term> {
    let mut encoder = Encoder::default();
    let goal = Goal::new(false, false, false);
    goal.assert(&encoder.formula(formula));
    // Strings are integers to Z3, and its result might put them in an order.
    if encoder.has_strings() {
        return None;
    }
    let tactic = Tactic::new("qe2").and_then(&Tactic::new("simplify"));
    let eliminate = |limit| tactic.try_for(limit).apply(&goal, None).map_err(Undecided);
    let cases = budget::spend_watched(ELIMINATION_LIMIT, eliminate).ok()?.list_subgoals();
    let cases = cases.map(|case| decode::formula(&Bool::and(&case.get_formulas()), &encoder));
    Some(Term::or(cases.collect::<Option<Vec<_>>>()?))
}
