//! Operations on a conjunction of facts about symbols, for states that keep their facts as terms.

use std::collections::BTreeSet;

use crate::logic::{Bindings, Sort, Term, Var};

/// Those of `facts` that a chain of shared symbols ties to one of `symbols`, to which it adds the
/// symbols on the way. If all the facts can hold together, the others say nothing of `symbols`.
///
/// For example, `a < b` and `b < c` are both tied to `a`, and `d > 0` is not.
pub(crate) fn tied_to(
    facts: &[Term],
    symbols: &mut BTreeSet<Var>,
    is_symbol: impl Fn(&Var) -> bool,
) -> Vec<Term> {
    let (mut others, mut tied) = (facts.to_vec(), Vec::new());
    loop {
        let before = tied.len();
        tied.extend(others.extract_if(.., |it| it.mentions_any(&|var| symbols.contains(var))));
        if tied.len() == before {
            return tied;
        }
        symbols.extend(tied[before..].iter().flat_map(Term::free_vars).filter(&is_symbol));
    }
}

/// `facts` without each symbol that an equation determines, which is replaced in `values` too.
///
/// For example, `a == b + 1 and a > 5` with the value `x = a` becomes `b > 4` with `x = b + 1`.
pub(crate) fn without_determined(
    mut facts: Term,
    values: &mut Bindings,
    is_symbol: impl Fn(&Var) -> bool,
) -> Term {
    let solved = |equation: &Term| {
        let mut symbols =
            times_first(equation.free_vars().into_iter().filter(&is_symbol)).into_iter();
        symbols.find_map(|symbol| equation.solve_for(&symbol).map(|value| (symbol, value)))
    };
    while let Some((symbol, value)) = facts.conjuncts().iter().find_map(solved) {
        let whole = (symbol.sort() == Sort::Int).then(|| value.is_whole());
        facts = Term::and(whole.into_iter().chain([facts.with(&symbol, &value)]));
        values.values_mut().for_each(|it| *it = it.with(&symbol, &value));
    }
    facts
}

/// `facts` without the symbols that none of `values` depends on, if those can be projected away.
pub(crate) fn without_unused(
    facts: Term,
    values: &Bindings,
    is_symbol: impl Fn(&Var) -> bool,
) -> Term {
    let is_unused = |var: &Var| is_symbol(var) && !values.values().any(|value| value.mentions(var));
    let projected = facts.project(times_first(facts.free_vars().into_iter().filter(is_unused)));
    if projected.is_quantified() { facts } else { projected.simplified() }
}

/// `symbols` in the order in which to eliminate them: times first, since eliminating an integer
/// first may put a time under a floor, which is hard to eliminate in turn.
pub(crate) fn times_first(symbols: impl IntoIterator<Item = Var>) -> Vec<Var> {
    let mut symbols = Vec::from_iter(symbols);
    symbols.sort_by_key(|it| !it.kind().is_time());
    symbols
}
