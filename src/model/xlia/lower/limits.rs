//! The limits on a model's size, and on the work of lowering it. A short text is no bound on either.

use std::time::{Duration, Instant};

use super::Lowering;
use crate::logic::Term;
use crate::model::xlia::tokens::{Parsed, Span};
use crate::solver::Solver;

/// Statements can double a term each.
pub(super) const MAX_TERM_SIZE: usize = 50_000;
/// The most elements of one array or queue, and the most turns of one loop.
pub(super) const MAX_LENGTH: usize = 1024;
/// The most scalars in one type.
pub(super) const MAX_WIDTH: usize = 10_000;
/// The most scalars in a whole model.
pub(super) const MAX_VARIABLES: usize = 100_000;
/// How deep statements and expressions may be nested once routines are inlined.
const MAX_DEPTH: usize = 1000;
/// The work allowed for unrolling and for aggregates, counted roughly in nodes of terms.
const MAX_WORK: usize = 15_000_000;
/// What lowering one statement or expression counts as.
const STEP_WORK: usize = 50;
/// Z3 only makes terms smaller here, so its time is limited: for one question, and for all.
const QUESTION_TIME: Duration = Duration::from_secs(10);
const SOLVER_TIME: Duration = Duration::from_secs(60);

/// What has been spent on a model so far, in work and in the solver's time.
#[derive(Default)]
pub(super) struct Allowance {
    work: usize,
    solver: Option<Solver>,
    solver_time: Duration,
}

impl Lowering<'_> {
    fn is_expanding(&self) -> bool {
        self.position.is_unrolling || self.position.is_checking
    }

    /// Counts `work`, and fails at `span` once the whole model has taken too much.
    pub(super) fn spend(&mut self, work: usize, span: &Span) -> Parsed<()> {
        self.allowance.work = self.allowance.work.saturating_add(work);
        if self.allowance.work > MAX_WORK {
            let cause = "the model is too large once its loops, routines and arrays are unrolled";
            return self.tokens.fail(span.clone(), cause);
        }
        Ok(())
    }

    /// `term`, unless it is too large.
    pub(super) fn bounded(&mut self, term: Term, span: &Span) -> Parsed<Term> {
        if term.is_too_large() || term.size() > MAX_TERM_SIZE {
            return self.tokens.fail(span.clone(), "this value is too large to work with");
        }
        if self.is_expanding() {
            self.spend(term.size(), span)?;
        }
        Ok(term)
    }

    /// Lowers a part of a statement or of an expression, within the limit on nesting.
    pub(super) fn deeper<T>(
        &mut self,
        span: &Span,
        lower: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        if self.position.depth == MAX_DEPTH {
            let cause = format!("with its routines, this is nested more than {MAX_DEPTH} deep");
            return self.tokens.fail(span.clone(), cause);
        }
        if self.is_expanding() {
            self.spend(STEP_WORK, span)?;
        }
        self.position.depth += 1;
        let result = lower(self);
        self.position.depth -= 1;
        result
    }

    /// Whether Z3 shows, in the time that it is given, that no values satisfy `formula`.
    pub(super) fn is_refuted(&mut self, formula: &Term) -> bool {
        let Allowance { solver, solver_time, .. } = &mut self.allowance;
        if formula.as_bool().is_some() || formula.is_nonlinear() || *solver_time > SOLVER_TIME {
            return formula.is_false();
        }
        let started = Instant::now();
        let solver = solver.get_or_insert_with(|| Solver::with_time_limit(QUESTION_TIME));
        let answer = solver.satisfiable(formula);
        *solver_time += started.elapsed();
        answer == Ok(false)
    }
}
