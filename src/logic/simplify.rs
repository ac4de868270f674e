//! Simplification of a formula by what is known around each of its parts. No solver takes part.
//!
//! Each part of a conjunction is simplified as if the others were true, and each part of a
//! disjunction as if they were false. So `x > 5 && (x < 3 || p)` becomes `x > 5 && p`.

use super::eliminate::isolate;
use super::relation::Relation;
use super::term::{Node, Term};
use super::value::Sort;
use super::variable::Var;

/// Beyond this, comparing each atom with each fact would cost more than it saves.
const MAX_FACTS: usize = 200;

impl Term {
    /// An equivalent formula, without the atoms that their neighbours settle.
    pub(crate) fn simplified(&self) -> Term {
        self.given(&true.into())
    }

    /// A formula that is equivalent to this one wherever `facts` hold.
    pub(crate) fn given(&self, facts: &Term) -> Term {
        simplify(self, &mut facts.conjuncts().to_vec())
    }

    /// Whether it has a product or a quotient of two unknowns.
    pub(crate) fn is_nonlinear(&self) -> bool {
        let mut found = false;
        self.walk(&mut |term| found |= matches!(term.node(), Node::Apply(..)));
        found
    }

    /// Whether the formula holds `var` to one interval, whatever the other variables are. The test
    /// is syntactic, so `false` may only mean that this is not plain to see.
    pub(crate) fn is_convex_in(&self, var: &Var) -> bool {
        let is_bound =
            |it: &Term| isolate(it, var).is_some_and(|(relation, _)| relation != Relation::Ne);
        self.conjuncts().iter().all(|it| !it.mentions(var) || is_bound(it))
    }

    /// As [`Term::project`]. A real that the formula holds to be whole is eliminated as an integer.
    pub(crate) fn project_wholes(&self, vars: impl IntoIterator<Item = Var>) -> Term {
        let mut formula = self.clone();
        let narrowed = |var: Var| {
            if var.sort() != Sort::Real || !formula.conjuncts().contains(&var.term().is_whole()) {
                return var;
            }
            let whole = Var::internal(format_args!("whole {}", var.term()), Sort::Int);
            formula = formula.with(&var, &whole.term());
            whole
        };
        let vars: Vec<Var> = vars.into_iter().map(narrowed).collect();
        formula.project(vars)
    }

    /// A consequence of this formula, without quantifiers, in the variables that `keep` accepts;
    /// and whether it says all that the formula does of them.
    pub(crate) fn weakened_onto(&self, keep: impl Fn(&Var) -> bool) -> (Term, bool) {
        let mut others: Vec<Var> = self.free_vars().into_iter().filter(|it| !keep(it)).collect();
        // Eliminating an integer may put a real under a floor, out of our reach.
        others.sort_by_key(|var| var.sort() != Sort::Real);
        let projected = self.project_wholes(others);
        let plain = projected.conjuncts().iter().filter(|it| !it.is_quantified());
        (Term::and(plain.cloned()).simplified(), !projected.is_quantified())
    }
}

/// `formula`, simplified on the assumption that all the `facts` hold. They are the same on return.
fn simplify(formula: &Term, facts: &mut Vec<Term>) -> Term {
    match formula.node() {
        _ if facts.len() > MAX_FACTS => formula.clone(),
        _ if facts.contains(formula) => true.into(),
        Node::And(children) => match factored(&formula.not()) {
            Some(negation) => simplify(&negation.not(), facts),
            None => Term::and(among_neighbours(children, facts, Term::clone)),
        },
        Node::Or(children) => match factored(formula) {
            Some(shorter) => simplify(&shorter, facts),
            None => Term::or(among_neighbours(children, facts, Term::not)),
        },
        Node::Compare(form, ..) => {
            let alike = |it: &&Term| matches!(it.node(), Node::Compare(other, ..) if other == form);
            let refuted = |atom: Term| {
                Term::and(facts.iter().filter(alike).cloned().chain([atom])).is_false()
            };
            match facts.iter().find(alike) {
                Some(_) if refuted(formula.clone()) => false.into(),
                Some(_) if refuted(formula.not()) => true.into(),
                _ => formula.clone(),
            }
        }
        _ if facts.contains(&formula.not()) => false.into(),
        Node::Same(a, b) => either_string(a, b, facts).unwrap_or_else(|| formula.clone()),
        Node::Not(inner) => simplify(inner, facts).not(),
        _ => formula.clone(),
    }
}

/// `a && (b || c)` for `(a && b) || (a && c)`, if all the cases of a disjunction share anything.
fn factored(formula: &Term) -> Option<Term> {
    let Node::Or(cases) = formula.node() else { return None };
    let is_shared = |it: &&Term| cases.iter().all(|case| case.conjuncts().contains(it));
    let shared: Vec<Term> = cases[0].conjuncts().iter().filter(is_shared).cloned().collect();
    let rest =
        |case: &Term| Term::and(case.conjuncts().iter().filter(|it| !shared.contains(it)).cloned());
    (!shared.is_empty())
        .then(|| Term::and(shared.iter().cloned().chain([Term::or(cases.iter().map(rest))])))
}

/// Whether the string `term` is `constant`, if a fact gives its value.
fn either_string(term: &Term, constant: &Term, facts: &[Term]) -> Option<Term> {
    constant.as_value()?;
    facts.iter().find_map(|fact| match fact.node() {
        Node::Same(other, value) if other == term && value.as_value().is_some() => {
            Some(value.equals(constant))
        }
        _ => None,
    })
}

/// Simplifies each child in turn, with the others as further facts. `assume` turns a neighbour into
/// the fact: itself in a conjunction, and its negation in a disjunction.
fn among_neighbours(
    children: &[Term],
    facts: &mut Vec<Term>,
    assume: fn(&Term) -> Term,
) -> Vec<Term> {
    let mut children = children.to_vec();
    if children.len() > MAX_FACTS {
        return children;
    }
    let mut assumed: Vec<Term> = children.iter().map(assume).collect();
    let outer = facts.len();
    for index in 0..children.len() {
        let others = assumed[..index].iter().chain(&assumed[index + 1..]);
        facts.extend(others.flat_map(Term::conjuncts).cloned());
        let simpler = simplify(&children[index], facts);
        facts.truncate(outer);
        if simpler != children[index] {
            assumed[index] = assume(&simpler);
            children[index] = simpler;
        }
    }
    children
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::{formula, formula_text, seeded};
    use crate::solver::Solver;

    #[test]
    fn drops_what_is_settled() {
        let guard = formula(r#"(and (>= i 0) (or (< i 3) (= s "b") p) (or (not p) q))"#);
        assert_eq!(guard.given(&formula(r#"(and (> i 5) (= s "a"))"#)), formula("(and p q)"));
    }

    #[test]
    fn takes_out_what_all_cases_share() {
        let guard = formula("(or (and (< x 1) p q) (and (< x 1) (or (not p) (not q))))");
        assert_eq!(guard.simplified(), formula("(< x 1)"));
        assert_eq!(guard.not().simplified(), formula("(>= x 1)"));
    }

    #[test]
    fn a_whole_real_is_eliminated() {
        let guard = formula("(and (is_int x) (< 0 x) (< x i))");
        assert_eq!(guard.project_wholes([Var::new("x", Sort::Real)]), formula("(>= i 2)"));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn keeps_the_meaning_where_the_facts_hold(a in formula_text(), b in formula_text()) {
            let facts = formula(&a);
            let guard = formula(&format!("(or (and {a} {b}) (and (not {b}) (or p {b})))"));
            let differs = guard.equals(&guard.given(&facts)).not();
            prop_assert_eq!(Solver::new().satisfiable(&Term::and([facts, differs])), Ok(false));
        }
    }
}
