//! Constructors of formulas, which keep them in normal form.
//!
//! A negation is pushed down to the atoms. A conjunction or a disjunction is flattened and sorted,
//! and its comparisons of one form are merged: `x >= 1 && x >= 3 && x <= 3` becomes `x == 3`.

use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Quantifier, Term};
use super::variable::Var;

impl Term {
    /// Equality of two terms of any one sort.
    pub(crate) fn equals(&self, other: &Term) -> Term {
        if self.sort().is_numeric() {
            return self.compare(Relation::Eq, other);
        }
        // Constants sort first.
        let (first, second) = (self.min(other), self.max(other));
        match first.as_bool() {
            Some(true) => second.clone(),
            Some(false) => second.not(),
            None if first == second => true.into(),
            None if second.as_value().is_some() => false.into(),
            None => Term::new(Node::Same(second.clone(), first.clone())),
        }
    }

    pub(crate) fn not(&self) -> Term {
        match self.node() {
            Node::Const(_) => self.is_false().into(),
            Node::Not(inner) => inner.clone(),
            Node::Compare(form, relation, bound) => {
                Term::bounded(form.clone(), relation.negated(), bound.clone())
            }
            Node::And(children) => Term::or(children.iter().map(Term::not)),
            Node::Or(children) => Term::and(children.iter().map(Term::not)),
            Node::Quantified(quantifier, vars, body) => {
                let dual = match quantifier {
                    Quantifier::Exists => Quantifier::Forall,
                    Quantifier::Forall => Quantifier::Exists,
                };
                Term::new(Node::Quantified(dual, vars.clone(), body.not()))
            }
            _ => Term::new(Node::Not(self.clone())),
        }
    }

    pub(crate) fn and(formulas: impl IntoIterator<Item = Term>) -> Term {
        junction(true, formulas)
    }

    pub(crate) fn or(formulas: impl IntoIterator<Item = Term>) -> Term {
        junction(false, formulas)
    }

    pub(crate) fn implies(&self, other: &Term) -> Term {
        Term::or([self.not(), other.clone()])
    }

    /// If-then-else, for terms of any sort.
    pub(crate) fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Term {
        match (condition.as_bool(), then.as_bool(), otherwise.as_bool()) {
            (Some(true), ..) => then.clone(),
            (Some(false), ..) => otherwise.clone(),
            _ if then == otherwise => then.clone(),
            (_, Some(true), _) => Term::or([condition.clone(), otherwise.clone()]),
            (_, Some(false), _) => Term::and([condition.not(), otherwise.clone()]),
            (_, _, Some(true)) => condition.implies(then),
            (_, _, Some(false)) => Term::and([condition.clone(), then.clone()]),
            _ => Term::new(Node::Ite(condition.clone(), then.clone(), otherwise.clone())),
        }
    }

    /// Binds `vars` and eliminates nothing; see [`Term::project`] for that.
    pub(crate) fn quantified(
        quantifier: Quantifier,
        vars: impl IntoIterator<Item = Var>,
        body: &Term,
    ) -> Term {
        let mut free = body.free_vars();
        let vars: Vec<Var> = vars.into_iter().filter(|var| free.remove(var)).collect();
        if vars.is_empty() {
            return body.clone();
        }
        Term::new(Node::Quantified(quantifier, vars, body.clone()))
    }
}

/// The conjunction of `formulas` if `all`, and otherwise their disjunction.
fn junction(all: bool, formulas: impl IntoIterator<Item = Term>) -> Term {
    let mut children = Vec::new();
    for formula in formulas {
        match (formula.as_bool(), formula.node()) {
            (Some(truth), _) if truth == all => {}
            (Some(_), _) => return formula,
            (_, Node::And(inner)) if all => children.extend_from_slice(inner),
            (_, Node::Or(inner)) if !all => children.extend_from_slice(inner),
            _ => children.push(formula),
        }
    }
    if children.len() > 1 {
        children.sort();
        children.dedup();
        let opposed = |child: &Term| matches!(child.node(), Node::Not(inner) if children.binary_search(inner).is_ok());
        if children.iter().any(opposed) {
            return (!all).into();
        }
        if children.chunk_by(same_form).any(|group| group.len() > 1 && !(all && is_span(group))) {
            match merge_bounds(all, &children) {
                Some(merged) => children = merged,
                None => return (!all).into(),
            }
        }
    }
    match children.len() {
        0 => all.into(),
        1 => children.swap_remove(0),
        _ if all => Term::new(Node::And(children)),
        _ => Term::new(Node::Or(children)),
    }
}

/// Whether both are comparisons with the same left side, such as `x - y < 1` and `x - y != 0`.
fn same_form(a: &Term, b: &Term) -> bool {
    matches!((a.node(), b.node()), (Node::Compare(a, ..), Node::Compare(b, ..)) if a == b)
}

/// Whether sorted comparisons on one form are just a lower bound and a greater upper bound.
fn is_span(group: &[Term]) -> bool {
    let [lower, upper] = group else { return false };
    matches!(
        (lower.node(), upper.node()),
        (
            Node::Compare(_, Relation::Ge | Relation::Gt, low),
            Node::Compare(_, Relation::Le | Relation::Lt, high),
        ) if low < high
    )
}

/// Keeps, of the sorted comparisons on each form, those that matter. `None` if they settle the
/// whole junction. A disjunction is merged as the conjunction of its negations.
fn merge_bounds(all: bool, children: &[Term]) -> Option<Vec<Term>> {
    let mut merged = Vec::with_capacity(children.len());
    for group in children.chunk_by(same_form) {
        let (Node::Compare(form, ..), [_, _, ..]) = (group[0].node(), group) else {
            merged.extend_from_slice(group);
            continue;
        };
        let signed = |atom: Term| if all { atom } else { atom.not() };
        let atoms: Vec<Term> = group.iter().cloned().map(signed).collect();
        let start = merged.len();
        merged.extend(tightest(form, &atoms)?.into_iter().map(signed));
        merged[start..].sort();
    }
    Some(merged)
}

/// The fewest comparisons on `form` that say what all of `atoms` do; `None` if nothing fits them.
fn tightest(form: &Term, atoms: &[Term]) -> Option<Vec<Term>> {
    let bounds: Vec<(Relation, &Number)> = atoms
        .iter()
        .filter_map(|atom| match atom.node() {
            Node::Compare(_, relation, bound) => Some((*relation, bound)),
            _ => None,
        })
        .collect();
    let of = |wanted: [Relation; 2]| bounds.iter().copied().filter(move |b| wanted.contains(&b.0));
    let lower = of([Relation::Ge, Relation::Gt]).max_by_key(|b| (b.1, b.0 == Relation::Gt));
    let upper = of([Relation::Le, Relation::Lt]).min_by_key(|b| (b.1, b.0 == Relation::Le));
    let atom = |(relation, bound): (Relation, &Number)| {
        Term::bounded(form.clone(), relation, bound.clone())
    };

    let pinched = lower.zip(upper).filter(|(low, high)| low.1 >= high.1).map(|(low, _)| low);
    if let Some((_, point)) = of([Relation::Eq; 2]).next().or(pinched) {
        let fits = bounds.iter().all(|(relation, bound)| relation.holds(point, bound));
        return fits.then(|| vec![atom((Relation::Eq, point))]);
    }
    let edges = || lower.into_iter().chain(upper);
    let holes =
        of([Relation::Ne; 2]).filter(|hole| edges().all(|edge| edge.0.holds(hole.1, edge.1)));
    Some(edges().chain(holes).map(atom).collect())
}
