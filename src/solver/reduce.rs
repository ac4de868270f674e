//! Keeping formulas small, and finding the few among many that conflict.

use std::ops::Range;

use super::Solver;
use crate::logic::{Node, Term, Var};

/// The numbers of atoms at which a formula is worth the two questions that each atom costs.
const WORTH_PRUNING: Range<usize> = 12..80;

fn atoms(formula: &Term) -> usize {
    match formula.node() {
        Node::And(children) | Node::Or(children) => children.iter().map(atoms).sum(),
        _ => 1,
    }
}

/// How many questions [`Solver::without_redundancy`] may ask about `formula`.
pub(crate) fn questions_to_prune(formula: &Term, facts: &Term) -> usize {
    let count = atoms(formula);
    if WORTH_PRUNING.contains(&count) && is_easy(formula) && is_easy(facts) { 2 * count } else { 0 }
}

/// Quantifiers, products and the floors of reals can each make a question take all of its time.
fn is_easy(formula: &Term) -> bool {
    let mut easy = !formula.is_quantified() && !formula.is_nonlinear();
    formula.walk(&mut |term| {
        easy &= !matches!(term.node(), Node::Floor(inner) if inner.as_integer_fraction().is_none());
    });
    easy
}

impl Solver {
    /// A small formula for "some `vars` make `body` true", without quantifiers where that works.
    pub(crate) fn exists(&self, vars: impl IntoIterator<Item = Var>, body: &Term) -> Term {
        let projected = body.project_wholes(vars);
        // Z3 would spend all of its time limit on products, to no end.
        let hopeless = !projected.is_quantified() || projected.is_nonlinear();
        let formula = if hopeless { projected } else { self.eliminate_quantifiers(&projected) };
        self.without_redundancy(&formula.simplified(), &true.into())
    }

    /// A formula that is equivalent wherever `facts` hold, and smaller if it was large.
    pub(crate) fn without_redundancy(&self, formula: &Term, facts: &Term) -> Term {
        if questions_to_prune(formula, facts) == 0 {
            return formula.clone();
        }
        self.prune(formula, facts)
    }

    /// Replaces by true or false each atom that `facts` and its neighbours decide. For example,
    /// `x > 5 and (x > 2 or y > 0)` becomes `x > 5`.
    fn prune(&self, formula: &Term, facts: &Term) -> Term {
        let refuted = |it: Term| self.satisfiable(&Term::and([facts.clone(), it])) == Ok(false);
        match formula.node() {
            Node::Or(_) => self.prune(&formula.not(), facts).not(),
            Node::And(children) => {
                let mut children = children.clone();
                for index in 0..children.len() {
                    let child = std::mem::replace(&mut children[index], true.into());
                    let around = Term::and(children.iter().chain([facts]).cloned());
                    children[index] = self.prune(&child, &around);
                }
                Term::and(children)
            }
            _ if refuted(formula.not()) => true.into(),
            _ if refuted(formula.clone()) => false.into(),
            _ => formula.clone(),
        }
    }

    /// A minimal conflict: the positions of some of `formulas` that cannot hold along with `facts`,
    /// none of which can be spared. All of them together must be in such a conflict. Later ones are
    /// preferred.
    ///
    /// Each round bisects for the shortest tail of the list that conflicts along with those found
    /// so far. The first formula of that tail is needed too.
    pub(crate) fn conflict(&self, formulas: &[Term], facts: &Term) -> Vec<usize> {
        let mut needed: Vec<usize> = Vec::new();
        let mut first = 0;
        loop {
            let conflicts_from = |start: usize| {
                let chosen = needed.iter().map(|&at| &formulas[at]).chain(&formulas[start..]);
                self.satisfiable(&Term::and(chosen.chain([facts]).cloned())) == Ok(false)
            };
            let starts: Vec<usize> = (first + 1..=formulas.len()).collect();
            let next = first + starts.partition_point(|&start| conflicts_from(start));
            if next == formulas.len() {
                return needed;
            }
            needed.push(next);
            first = next + 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::{formula, formula_text, seeded};

    #[test]
    fn a_conflict_holds_only_what_it_needs() {
        let formulas = ["(> i 9)", "p", "(> i 5)", "(< j 0)", "(< x 3)", "q"].map(formula);
        assert_eq!(Solver::new().conflict(&formulas, &formula("(= x i)")), [2, 4]);
    }

    /// An atom that Z3 leaves undecided is kept, so only this test shows that pruning does
    /// anything.
    #[test]
    fn pruning_drops_the_atoms_that_the_facts_settle() {
        let guard = formula("(and (> (+ i j) 0) (or (< (+ i j) 2) p))");
        assert_eq!(Solver::new().prune(&guard, &formula("(and (> i 1) (> j 1))")), formula("p"));
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn pruning_keeps_the_meaning(a in formula_text(), b in formula_text()) {
            let (solver, facts, guard) = (Solver::new(), formula(&a), formula(&b));
            let differs = guard.equals(&solver.prune(&guard, &facts)).not();
            prop_assert_eq!(solver.satisfiable(&Term::and([facts, differs])), Ok(false));
        }
    }
}
