//! Substitution. The result is built by the normalising constructors, so this also evaluates:
//! putting 2 for `x` in `x < 3 && p` gives `p`.

use std::collections::{BTreeMap, BTreeSet};

use super::arithmetic::Linear;
use super::number::Number;
use super::term::{Node, Quantifier, Term};
use super::variable::Var;

/// A substitution: the paper's interpretation, where a variable may also stand for a term.
pub(crate) type Bindings = BTreeMap<Var, Term>;

impl Term {
    /// Replaces all the variables of `bindings` at once.
    pub(crate) fn substitute(&self, bindings: &Bindings) -> Term {
        self.substitute_by(&|var| bindings.get(var).cloned())
    }

    /// This term with `value` in place of `var`.
    pub(crate) fn with(&self, var: &Var, value: &Term) -> Term {
        self.substitute_by(&|other| (other == var).then(|| value.clone()))
    }

    /// Replaces each free variable for which `lookup` gives a term, all at once.
    pub(crate) fn substitute_by(&self, lookup: &dyn Fn(&Var) -> Option<Term>) -> Term {
        match self.node() {
            Node::Var(var) => lookup(var).unwrap_or_else(|| self.clone()),
            Node::Quantified(quantifier, bound, body) => {
                substitute_under(*quantifier, bound, body, lookup)
            }
            Node::Compare(form, relation, bound) if form.as_var().is_some() => {
                match form.as_var().and_then(lookup) {
                    Some(value) => value.compare_with(*relation, bound),
                    None => self.clone(),
                }
            }
            _ => self.map_children(&mut |child| child.substitute_by(lookup)),
        }
    }

    /// Replaces a whole subterm, in a term with no quantifier.
    pub(crate) fn replaced(&self, from: &Term, to: &Term) -> Term {
        if self == from { to.clone() } else { self.map_children(&mut |it| it.replaced(from, to)) }
    }

    /// The condition of some choice between two values within a term with no quantifier.
    pub(crate) fn open_condition(&self) -> Option<&Term> {
        let mut found = None;
        self.walk(&mut |term| {
            if let Node::Ite(condition, ..) = term.node() {
                found.get_or_insert(condition);
            }
        });
        found
    }

    /// Builds the term again from what `map` makes of its children. It stops at the first child
    /// that settles a conjunction or a disjunction.
    pub(crate) fn map_children(&self, map: &mut dyn FnMut(&Term) -> Term) -> Term {
        match self.node() {
            Node::Const(_) | Node::Var(_) => self.clone(),
            Node::Sum(..) => map_sum(self, Number::ZERO, map).into_term(),
            Node::Compare(form, relation, bound) => {
                map_sum(form, -bound, map).compare_with_zero(*relation)
            }
            Node::Apply(operator, left, right) => Term::apply(*operator, &map(left), &map(right)),
            Node::Floor(inner) => map(inner).floor(),
            Node::Same(left, right) => map(left).equals(&map(right)),
            Node::Not(inner) => map(inner).not(),
            Node::And(children) => Term::and(children.iter().map(map)),
            Node::Or(children) => Term::or(children.iter().map(map)),
            Node::Ite(condition, then, otherwise) => {
                Term::ite(&map(condition), &map(then), &map(otherwise))
            }
            Node::Quantified(quantifier, bound, body) => {
                Term::quantified(*quantifier, bound.iter().cloned(), &map(body))
            }
        }
    }
}

fn map_sum(sum: &Term, constant: Number, map: &mut dyn FnMut(&Term) -> Term) -> Linear {
    let mut linear = Linear { parts: Vec::new(), constant };
    if let Node::Sum(parts, constant) = sum.node() {
        linear.constant = constant + &linear.constant;
        parts.iter().for_each(|(part, by)| linear.add(&map(part), by));
    } else {
        linear.add(&map(sum), &Number::ONE);
    }
    linear
}

/// Substitutes in the `body` of a quantifier. Each bound variable that would capture a variable of
/// what is substituted is renamed first.
fn substitute_under(
    quantifier: Quantifier,
    bound: &[Var],
    body: &Term,
    lookup: &dyn Fn(&Var) -> Option<Term>,
) -> Term {
    let mut bindings = Bindings::new();
    let mut taken = BTreeSet::new();
    for var in body.free_vars().into_iter().filter(|var| !bound.contains(var)) {
        let value = lookup(&var).unwrap_or_else(|| var.term());
        value.add_free_vars(&mut taken);
        bindings.insert(var, value);
    }
    let mut names: BTreeSet<String> = taken.iter().map(|var| var.name().to_owned()).collect();
    let mut renamed = Vec::with_capacity(bound.len());
    for var in bound {
        let mut name = var.name().to_owned();
        while !names.insert(name.clone()) {
            name.push('_');
        }
        let fresh = var.renamed(name);
        bindings.insert(var.clone(), fresh.term());
        renamed.push(fresh);
    }
    Term::quantified(quantifier, renamed, &body.substitute(&bindings))
}
