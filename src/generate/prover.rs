//! The solver, with a meter on it.
//!
//! A search is bounded by the size of what it asks and not by the clock, so that it finds the same
//! purposes on a slow machine as on a fast one.

use std::cell::Cell;
use std::cmp::Reverse;
use std::time::Duration;

use crate::logic::{Node, Term, Var};
use crate::solver::{Solver, cancelled_for, questions_to_prune};

/// For questions that we can do without, such as whether a guard may be dropped.
const TIME_LIMIT: Duration = Duration::from_secs(2);
/// The effort of any question, beside that of the nodes of its formula.
const QUESTION: usize = 30;
/// The effort of a question with a quantifier or a product, which takes a new solver.
const HARD_QUESTION: usize = 3_000;
/// The effort of a question that took all of its time.
const OPEN_QUESTION: usize = 600_000;
/// The nodes of the largest formula that is worth a question for each of its parts.
const MAX_TIDIED: usize = 1_000;

/// The solver of an execution, and the effort that has been spent on it.
///
/// The effort only grows. A search notes it at its start, and polls [`Prover::must_stop_at`].
/// Questions that are put to `solver` directly are not counted.
pub(super) struct Prover {
    pub(super) solver: Solver,
    effort: Cell<usize>,
}

impl Prover {
    pub(super) fn new() -> Self {
        Self { solver: Solver::with_time_limit(TIME_LIMIT), effort: Cell::new(0) }
    }

    /// All that was asked so far, counted in nodes of formulas.
    pub(super) fn effort(&self) -> usize {
        self.effort.get()
    }

    /// Whether the effort has reached `limit`, or the work has been cancelled.
    pub(super) fn must_stop_at(&self, limit: usize) -> bool {
        self.effort() >= limit || !cancelled_for().is_zero()
    }

    pub(super) fn charge(&self, effort: usize) {
        self.effort.set(self.effort().saturating_add(effort));
    }

    /// Whether `formula` is satisfiable. What Z3 cannot decide is taken to be possible.
    pub(super) fn may_hold(&self, formula: &Term) -> bool {
        let hard = formula.is_quantified() || formula.is_nonlinear();
        self.charge(formula.size() + if hard { HARD_QUESTION } else { QUESTION });
        self.solver.satisfiable(formula).inspect_err(|_| self.charge(OPEN_QUESTION)).unwrap_or(true)
    }

    /// The formula "some `vars` make `body` true": by our own elimination, and by Z3's for what
    /// that leaves. The result may still have a quantifier.
    pub(super) fn exists(&self, vars: impl IntoIterator<Item = Var>, body: &Term) -> Term {
        let projected = body.project_wholes(vars);
        self.charge(body.size() + projected.size());
        if !projected.is_quantified() {
            return self.without_redundancy(&projected.simplified(), &true.into());
        }
        let formula = self.solver.exists([], &projected);
        let gave_up = formula.is_quantified() && !formula.is_nonlinear();
        self.charge(if gave_up { OPEN_QUESTION / 4 } else { 4 * HARD_QUESTION });
        formula
    }

    /// `formula` without those cases of its disjunctions that `facts` and its other conjuncts
    /// refute. Each case that is kept doubles the work of a later projection.
    pub(super) fn without_impossible_cases(&self, formula: &Term, facts: &Term) -> Term {
        let mut conjuncts = formula.conjuncts().to_vec();
        for index in 0..conjuncts.len() {
            let Node::Or(cases) = conjuncts[index].node().clone() else { continue };
            conjuncts[index] = true.into();
            let around = Term::and(conjuncts.iter().chain([facts]).cloned());
            let is_possible =
                |case: &Term| self.may_hold(&Term::and([&around, case].map(Term::clone)));
            conjuncts[index] = Term::or(cases.into_iter().filter(is_possible));
        }
        Term::and(conjuncts)
    }

    /// A formula that is equivalent wherever `facts` hold, without the conjuncts that the others
    /// imply, and without the cases that they refute or include.
    pub(super) fn tidied(&self, formula: &Term, facts: &Term) -> Term {
        let is_hard = |it: &Term| it.is_quantified() || it.is_nonlinear() || it.has_floor();
        match formula.node() {
            _ if is_hard(formula) || is_hard(facts) || formula.size() > MAX_TIDIED => {
                formula.clone()
            }
            Node::Or(_) => self.tidied(&formula.not(), facts).not(),
            _ => {
                let mut parts = formula.conjuncts().to_vec();
                // The longest go first, so that of two which say the same the shorter stays.
                parts.sort_by_key(|it| Reverse(it.size()));
                for index in 0..parts.len() {
                    let part = std::mem::replace(&mut parts[index], true.into());
                    let around = Term::and(parts.iter().chain([facts]).cloned());
                    if self.may_hold(&Term::and([around.clone(), part.not()])) {
                        let is_choice = matches!(part.node(), Node::Or(_));
                        parts[index] = if is_choice { self.tidied(&part, &around) } else { part };
                    }
                }
                Term::and(parts)
            }
        }
    }

    /// `formula` without what `facts` and its other parts make needless, at a charge to the effort.
    pub(super) fn without_redundancy(&self, formula: &Term, facts: &Term) -> Term {
        self.charge(
            questions_to_prune(formula, facts) * (formula.size() + facts.size() + QUESTION),
        );
        self.solver.without_redundancy(formula, facts)
    }
}
