//! Builds choices between values, and substitutes into them, so that terms stay small.
//!
//! A term is evaluated as a tree. If each conditional update mentioned the old value twice, a loop
//! over sixteen slots would give a term of 65,536 leaves.

use crate::logic::{Bindings, Node, Relation, Sort, Term, Var};

/// Formulas up to this size are simplified, which takes quadratic time.
const MAX_SIMPLIFIED: usize = 400;
/// A choice between constants is worth looking into from this size on.
const MIN_TABLE: usize = 50;

/// `condition ? then : otherwise`. What two numbers share is kept outside, so `p ? n + 1 : n`
/// becomes `n + (p ? 1 : 0)`. Otherwise each conditional increment would double the size of a
/// counter's term.
pub(super) fn either(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    let plain = Term::ite(condition, then, otherwise);
    if !then.sort().is_numeric() {
        return plain;
    }
    let difference = then.minus(otherwise);
    let cancelled = |var| then.mentions(&var) && !difference.mentions(&var);
    if otherwise.free_vars().into_iter().any(cancelled) {
        return otherwise.plus(&Term::ite(condition, &difference, &0.into()));
    }
    plain
}

/// As [`either`], and a side that is a conditional update of the other mentions it only once:
/// `p ? (q ? 1 : x) : x` becomes `p && q ? 1 : x`.
pub(super) fn choose(condition: &Term, then: &Term, otherwise: &Term) -> Term {
    if then == otherwise || condition.as_bool().is_some() {
        return Term::ite(condition, then, otherwise);
    }
    if then.sort() == Sort::Bool {
        let conjunction = factored(condition, then, otherwise);
        let disjunction = || Some(factored(condition, &then.not(), &otherwise.not())?.not());
        let chosen = conjunction.or_else(disjunction);
        return shortened(chosen.unwrap_or_else(|| Term::ite(condition, then, otherwise)));
    }
    let gated =
        gated(then, otherwise, condition).or_else(|| gated(otherwise, then, &condition.not()));
    let plain = either(condition, then, otherwise);
    gated.filter(|it| it.size() <= plain.size()).unwrap_or(plain)
}

/// A simpler formula with the same meaning, if it is small enough to try.
pub(super) fn shortened(formula: Term) -> Term {
    if formula.size() <= MAX_SIMPLIFIED { formula.simplified() } else { formula }
}

/// A choice between two formulas, with the conjuncts that they share taken out, if there are any.
fn factored(condition: &Term, then: &Term, otherwise: &Term) -> Option<Term> {
    let is_shared =
        |it: &&Term| then.conjuncts().contains(it) && otherwise.conjuncts().contains(it);
    let rest =
        |side: &Term| Term::and(side.conjuncts().iter().filter(|it| !is_shared(it)).cloned());
    let mut shared = then.conjuncts().iter().filter(is_shared).cloned().peekable();
    shared.peek()?;
    Some(Term::and(shared.chain([Term::ite(condition, &rest(then), &rest(otherwise))])))
}

/// `condition ? updated : old`, if `updated` is `old` after some conditional updates. Each of those
/// then has `condition` added to its own.
fn gated(updated: &Term, old: &Term, condition: &Term) -> Option<Term> {
    if updated == old {
        return Some(old.clone());
    }
    let Node::Ite(test, then, otherwise) = updated.node() else { return None };
    let (test, value, rest) = match then == old {
        true => (test.not(), otherwise, old.clone()),
        false => (test.clone(), then, gated(otherwise, old, condition)?),
    };
    Some(Term::ite(&shortened(Term::and([condition.clone(), test])), value, &rest))
}

/// Whether `term` is a choice between constants, such as the index that a loop has found.
fn has_constant_leaves(term: &Term) -> bool {
    match term.node() {
        Node::Ite(_, then, otherwise) => {
            has_constant_leaves(then) && has_constant_leaves(otherwise)
        }
        _ => term.as_value().is_some(),
    }
}

/// The choice `term`, with what `map` makes of each of the values between which it chooses.
pub(super) fn map_leaves(term: &Term, map: &impl Fn(&Term) -> Term) -> Term {
    match term.node() {
        Node::Ite(test, then, otherwise) => {
            choose(test, &map_leaves(then, map), &map_leaves(otherwise, map))
        }
        _ => map(term),
    }
}

/// `term` with `values` for its variables. Where an array is indexed by a choice between constants,
/// the result is that choice between the elements, and does not repeat it for each of them.
pub(super) fn substituted(term: &Term, values: &Bindings) -> Term {
    let table =
        |var: &Var| values.get(var).filter(|it| it.size() > MIN_TABLE && has_constant_leaves(it));
    if term.as_var().is_some() || !term.mentions_any(&|var| table(var).is_some()) {
        return term.substitute(values);
    }
    if let Node::Ite(test, ..) = term.node()
        && let Node::Compare(index, ..) = test.node()
        && let Some((var, choice)) = index.as_var().and_then(|it| Some((it, table(it)?)))
    {
        let plain = term.substitute(values);
        if plain.size() > 2 * choice.size() {
            let lifted = map_leaves(choice, &|leaf| term.with(var, leaf).substitute(values));
            return std::cmp::min_by_key(plain, lifted, Term::size);
        }
        return plain;
    }
    term.map_children(&mut |child| substituted(child, values))
}

/// The condition and the new value, if `update` either gives `var` a new value or leaves it alone.
pub(super) fn as_conditional_update(var: &Var, update: &Term) -> Option<(Term, Term)> {
    match update.node() {
        Node::Ite(test, value, old) if old.as_var() == Some(var) => {
            Some((test.clone(), value.clone()))
        }
        Node::Ite(test, old, value) if old.as_var() == Some(var) => {
            Some((test.not(), value.clone()))
        }
        _ => None,
    }
}

/// `var == constant`, if `test` requires that of a variable that `values` leave alone.
pub(super) fn case_of(test: &Term, values: &Bindings) -> Option<(Var, Term)> {
    test.conjuncts().iter().find_map(|it| match it.node() {
        Node::Compare(form, Relation::Eq, constant) => {
            Some((form.as_var().filter(|it| !values.contains_key(it))?.clone(), constant.into()))
        }
        _ => None,
    })
}

/// Those of the `values` that the `terms` read, as they are if the variable equals the constant.
pub(super) fn values_in_case(
    terms: &[&Term],
    values: &Bindings,
    (var, constant): &(Var, Term),
) -> Bindings {
    let in_case = |it: Var| Some((it.clone(), values.get(&it)?.with(var, constant)));
    terms.iter().flat_map(|it| it.free_vars()).filter_map(in_case).collect()
}

/// As [`substituted`]. What is done only in one case, as under `if position == k`, is given the
/// values of that case, without what earlier turns of a loop have done in the other cases.
pub(super) fn substituted_by_case(term: &Term, values: &Bindings) -> Term {
    let Node::Ite(test, then, otherwise) = term.node() else { return substituted(term, values) };
    let Some(case) = case_of(test, values) else { return substituted(term, values) };
    let own = values_in_case(&[test, then], values, &case);
    let otherwise = substituted_by_case(otherwise, values);
    Term::ite(&substituted(test, &own), &substituted(then, &own), &otherwise)
}
