//! The faults that a comparison within a term can have.

use super::edit::{COMPARISON, CONSTANT};
use crate::logic::{Node, Number, Relation, Sort, Term};

/// How many comparisons of one term are edited. An unrolled loop repeats its own many times.
const MAX_ATOMS: usize = 8;

/// A term with one of its comparisons replaced.
pub(super) struct Variant {
    pub(super) operator: &'static str,
    pub(super) old: Term,
    pub(super) new: Term,
    pub(super) whole: Term,
}

/// The variants of `term` in those of its comparisons and truth variables that `is_wanted` accepts.
pub(super) fn variants(term: &Term, is_wanted: impl Fn(&Term) -> bool) -> Vec<Variant> {
    let mut atoms: Vec<&Term> = Vec::new();
    if !term.is_quantified() {
        term.walk(&mut |inner| {
            let is_atom = matches!(inner.node(), Node::Compare(..) | Node::Same(..) | Node::Var(_));
            if is_atom && inner.sort() == Sort::Bool && is_wanted(inner) && !atoms.contains(&inner)
            {
                atoms.push(inner);
            }
        });
    }
    let of_atom = |old: &Term| {
        let variant = |(operator, new): (_, Term)| Variant {
            operator,
            old: old.clone(),
            whole: term.replaced(old, &new),
            new,
        };
        replacements(old).into_iter().map(variant).collect::<Vec<_>>()
    };
    atoms.into_iter().take(MAX_ATOMS).flat_map(of_atom).filter(|it| it.whole != *term).collect()
}

/// What `atom` may wrongly be, each with its operator. For a clock's `c < 5` that is `c >= 5`,
/// `c <= 5`, `c < 6` and `c < 4`.
fn replacements(atom: &Term) -> Vec<(&'static str, Term)> {
    let mut others = vec![(COMPARISON, atom.not())];
    let Node::Compare(form, relation, bound) = atom.node() else { return others };
    let at_the_boundary: &[Relation] = match relation {
        Relation::Eq => &[Relation::Le, Relation::Ge],
        Relation::Ne => &[Relation::Lt, Relation::Gt],
        // Between integers, the other strictness is the same as a bound that is off by one.
        _ if form.sort() == Sort::Int => &[],
        Relation::Lt => &[Relation::Le],
        Relation::Le => &[Relation::Lt],
        Relation::Gt => &[Relation::Ge],
        Relation::Ge => &[Relation::Gt],
    };
    others.extend(at_the_boundary.iter().map(|it| (COMPARISON, form.compare(*it, &bound.into()))));
    let shifted = [bound + &Number::ONE, bound - &Number::ONE];
    others.extend(shifted.map(|bound| (CONSTANT, form.compare(*relation, &bound.into()))));
    others
}
