//! Quantifier elimination for the formulas that models mostly give: equations and linear bounds.
//!
//! Z3's own elimination costs milliseconds a formula, which a judge cannot spend on each event nor
//! a generator on each rule. What is done here is exact; what cannot be done stays quantified.
//!
//! To *project* a variable away is to say what the others must satisfy for some value of it to fit.
//! For a real `t`, projecting it from `a <= t && t < b` gives `a < b`. The methods are tried
//! cheapest first: substituting an equation, pairing bounds, splitting into cases, and naming the
//! whole part of a floor.

use std::collections::BTreeSet;

use super::arithmetic::Linear;
use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Quantifier, Term};
use super::value::{Sort, Value};
use super::variable::Var;

/// The case splits allowed in one call, which could otherwise be exponential.
const MAX_SPLITS: usize = 400;
/// The bounds that eliminating one variable may create.
const MAX_PAIRS: usize = 400;

impl Term {
    /// An equivalent formula with as few quantifiers as we can manage.
    pub(crate) fn eliminate_quantifiers(&self) -> Term {
        match self.node() {
            _ if !self.is_quantified() => self.clone(),
            Node::Quantified(Quantifier::Exists, vars, body) => {
                body.eliminate_quantifiers().project(vars.iter().cloned())
            }
            Node::Quantified(Quantifier::Forall, vars, body) => {
                body.eliminate_quantifiers().not().project(vars.iter().cloned()).not()
            }
            _ => self.map_children(&mut Term::eliminate_quantifiers),
        }
    }

    /// A formula equivalent to "some `vars` make this true".
    pub(crate) fn project(&self, vars: impl IntoIterator<Item = Var>) -> Term {
        let vars: Vec<Var> = vars.into_iter().collect();
        Eliminator { splits_left: MAX_SPLITS }.exists(&vars, self)
    }

    /// Projects away every free variable that `keep` refuses.
    pub(crate) fn project_onto(&self, keep: impl Fn(&Var) -> bool) -> Term {
        if !self.mentions_any(&|var| !keep(var)) {
            return self.clone();
        }
        self.project(self.free_vars().into_iter().filter(|var| !keep(var)))
    }

    /// The term that `var` equals whenever this formula, one conjunct, holds. It may be a real
    /// term although `var` is an integer.
    pub(crate) fn solve_for(&self, var: &Var) -> Option<Term> {
        let is_var = |term: &Term| term.as_var() == Some(var);
        match self.node() {
            Node::Compare(_, Relation::Eq, _) => isolate(self, var).map(|(_, value)| value),
            Node::Same(a, b) if is_var(a) && !b.mentions(var) => Some(b.clone()),
            Node::Same(a, b) if is_var(b) && !a.mentions(var) => Some(a.clone()),
            Node::Not(inner) if is_var(inner) => Some(false.into()),
            _ => is_var(self).then(|| true.into()),
        }
    }

    /// The string constants within the term.
    pub(crate) fn strings(&self) -> BTreeSet<Value> {
        let mut strings = BTreeSet::new();
        self.walk(&mut |term| {
            strings.extend(term.as_value().filter(|value| value.sort() == Sort::String).cloned());
        });
        strings
    }
}

/// Rewrites a comparison that is linear in `var` as `var RELATION term`: for `y`, `x - 2*y <= 4`
/// gives `y >= x/2 - 2`.
pub(super) fn isolate(atom: &Term, var: &Var) -> Option<(Relation, Term)> {
    let Node::Compare(form, relation, bound) = atom.node() else { return None };
    if form.as_var() == Some(var) {
        return Some((*relation, bound.into()));
    }
    let mut rest = Linear::of(form);
    let position = rest.parts.iter().position(|(part, _)| part.as_var() == Some(var))?;
    let (_, by) = rest.parts.remove(position);
    if rest.parts.iter().any(|(part, _)| part.mentions(var)) {
        return None;
    }
    rest.constant = -bound;
    let relation = if by.is_negative() { relation.mirrored() } else { *relation };
    Some((relation, rest.into_term().scaled(&(Number::from(-1) / &by))))
}

/// One projection, with the case splits that it may still make.
struct Eliminator {
    splits_left: usize,
}

impl Eliminator {
    /// A formula equivalent to "some `vars` make `formula` true". The variables that no method
    /// eliminates stay under a quantifier, with only the conjuncts that mention them.
    fn exists(&mut self, vars: &[Var], formula: &Term) -> Term {
        if vars.is_empty() {
            return formula.clone();
        }
        if let Node::Or(cases) = formula.node() {
            return Term::or(cases.iter().map(|case| self.exists(vars, case)));
        }
        let mut conjuncts = formula.conjuncts().to_vec();
        let mut left = vars.to_vec();
        // Equations first, as they cost nothing; those that need no rounding before the others.
        for method in [by_exact_equation, by_equation, by_bounds] {
            left.retain(|var| !replace(&mut conjuncts, var, |about| method(var, about)));
        }
        left.retain(|var| !replace(&mut conjuncts, var, |about| self.one(var, about)));
        let (about, mut others): (Vec<_>, Vec<_>) =
            conjuncts.into_iter().partition(|it| it.mentions_any(&|var| left.contains(var)));
        others.push(Term::quantified(Quantifier::Exists, left, &Term::and(about)));
        Term::and(others)
    }

    /// Eliminates `var` from `about`, the conjuncts that mention it, by the first method that
    /// works.
    fn one(&mut self, var: &Var, about: &[Term]) -> Option<Term> {
        by_equation(var, about)
            .or_else(|| by_bounds(var, about))
            .or_else(|| self.by_cases(var, &Term::and(about.iter().cloned())))
            .or_else(|| self.by_whole_part(var, &Term::and(about.iter().cloned())))
    }

    /// Frees a real from under a floor. The floor gets an integer of its own, which leaves the real
    /// in plain bounds; then the real is eliminated, and then that integer.
    fn by_whole_part(&mut self, var: &Var, formula: &Term) -> Option<Term> {
        let mut found = None;
        formula.walk(&mut |term| match term.node() {
            Node::Floor(inner) if isolate(&inner.equals(&0.into()), var).is_some() => {
                found.get_or_insert((term, inner));
            }
            _ => {}
        });
        let (floor, inner) =
            found.filter(|_| var.sort() == Sort::Real && !formula.is_quantified())?;
        self.splits_left = self.splits_left.checked_sub(1)?;
        let whole = Var::internal(format_args!("whole part {}", self.splits_left), Sort::Int);
        let fraction = inner.minus(&whole.term());
        let freed = Term::and([
            formula.replaced(floor, &whole.term()),
            fraction.compare(Relation::Ge, &0.into()),
            fraction.compare(Relation::Lt, &1.into()),
        ]);
        let without_real = self.exists(std::slice::from_ref(var), &freed);
        Some(self.exists(&[whole], &without_real)).filter(|it| !it.is_quantified())
    }

    /// Splits `formula` into cases that are simpler in `var`, and eliminates `var` from each.
    /// `None` if a case keeps a quantifier, or the splits are used up.
    fn by_cases(&mut self, var: &Var, formula: &Term) -> Option<Term> {
        if formula.is_quantified() {
            return None;
        }
        let cases = match var.sort() {
            Sort::Bool => vec![formula.with(var, &true.into()), formula.with(var, &false.into())],
            _ if [true, false].iter().any(|&up| far_away(formula, var, up).is_true()) => {
                return Some(true.into());
            }
            Sort::String => split_on_ite(formula, var).or_else(|| string_cases(formula, var))?,
            Sort::Int | Sort::Real => split_on_ite(formula, var).or_else(|| split(formula, var))?,
        };
        let mut results = Vec::new();
        for case in cases {
            self.splits_left = self.splits_left.checked_sub(1)?;
            let result = self.exists(std::slice::from_ref(var), &case);
            if result.is_quantified() {
                return None;
            }
            results.push(result);
        }
        Some(Term::or(results))
    }
}

/// Replaces the conjuncts that mention `var` by what `method` makes of them, if it can.
fn replace(
    conjuncts: &mut Vec<Term>,
    var: &Var,
    method: impl FnOnce(&[Term]) -> Option<Term>,
) -> bool {
    let about: Vec<Term> = conjuncts.extract_if(.., |it| it.mentions(var)).collect();
    if about.is_empty() {
        return true;
    }
    let result = method(&about);
    conjuncts.extend_from_slice(result.as_ref().map_or(&about, Term::conjuncts));
    result.is_some()
}

/// Substitutes the smallest term that an equation gives `var`, among those of its sort.
fn by_exact_equation(var: &Var, about: &[Term]) -> Option<Term> {
    let fits = |value: &Term| var.sort() != Sort::Int || value.sort() == Sort::Int;
    let value =
        about.iter().filter_map(|it| it.solve_for(var)).filter(fits).min_by_key(Term::size)?;
    Some(Term::and(about.iter().map(|it| it.with(var, &value))))
}

/// As `by_exact_equation`, but an integer may equal a real term, which must then be whole:
/// `2*i == x` leaves "`x / 2` is an integer".
fn by_equation(var: &Var, about: &[Term]) -> Option<Term> {
    by_exact_equation(var, about).or_else(|| {
        let value = about.iter().find_map(|it| it.solve_for(var))?;
        let rest = about.iter().map(|it| it.with(var, &value));
        Some(Term::and(rest.chain([value.is_whole()])))
    })
}

/// Fourier-Motzkin elimination: some value fits if each lower bound lies below each upper bound.
/// For an integer, the least whole number above the lower bound must lie below the upper one.
///
/// `None` unless every conjunct is a bound on `var`. A disequality is a hole, which can be ignored
/// only if `var` is unbounded on one side.
fn by_bounds(var: &Var, about: &[Term]) -> Option<Term> {
    let (mut lower, mut upper, mut holes) = (Vec::new(), Vec::new(), false);
    for conjunct in about {
        match isolate(conjunct, var)? {
            (Relation::Eq, _) => return None,
            (Relation::Ne, _) => holes = true,
            (relation @ (Relation::Ge | Relation::Gt), low) => lower.push((relation, low)),
            (relation, high) => upper.push((relation, high)),
        }
    }
    let pairs = lower.len() * upper.len();
    if pairs > MAX_PAIRS || (holes && pairs > 0) {
        return None;
    }
    let fits = |(from, low): &(Relation, Term), (to, high): &(Relation, Term)| {
        let (strict_low, strict_high) = (*from == Relation::Gt, *to == Relation::Lt);
        match var.sort() {
            // Rounding the side that is whole already keeps a floor out of the result.
            Sort::Int if high.sort() == Sort::Int => {
                high.minus(&i64::from(strict_high).into()).compare(*from, low)
            }
            Sort::Int if strict_low => low.floor().plus(&1.into()).compare(*to, high),
            Sort::Int => low.ceil().compare(*to, high),
            _ if strict_low || strict_high => low.compare(Relation::Lt, high),
            _ => low.compare(Relation::Le, high),
        }
    };
    Some(Term::and(lower.iter().flat_map(|low| upper.iter().map(move |high| fits(low, high)))))
}

/// What `formula` becomes for a `var` above every other value, or below if not `up`; for a string,
/// unlike every other. If that is true, some value of `var` fits whatever the others are.
fn far_away(formula: &Term, var: &Var, up: bool) -> Term {
    match formula.node() {
        Node::And(_) | Node::Or(_) | Node::Not(_) => {
            formula.map_children(&mut |child| far_away(child, var, up))
        }
        Node::Same(..) if formula.solve_for(var).is_some() => false.into(),
        _ => match isolate(formula, var) {
            Some((relation, _)) => {
                relation.holds(&(if up { 1 } else { -1 }).into(), &Number::ZERO).into()
            }
            None => formula.clone(),
        },
    }
}

/// A string equals one of the terms that it is compared with, or none of them.
fn string_cases(formula: &Term, var: &Var) -> Option<Vec<Term>> {
    let mut partners = BTreeSet::new();
    formula.walk(&mut |term| {
        partners.extend(term.solve_for(var).filter(|it| it.sort() == Sort::String))
    });
    let mut cases: Vec<Term> = partners.iter().map(|it| formula.with(var, it)).collect();
    let unlike_all = partners.iter().fold(formula.clone(), |formula, partner| {
        formula.replaced(&var.term().equals(partner), &false.into())
    });
    (!unlike_all.mentions(var)).then(|| {
        cases.push(unlike_all);
        cases
    })
}

/// The two cases of the first if-then-else that mentions `var`: with its condition, and without.
fn split_on_ite(formula: &Term, var: &Var) -> Option<Vec<Term>> {
    let mut found = None;
    formula.walk(&mut |term| match term.node() {
        Node::Ite(condition, then, otherwise) if found.is_none() && term.mentions(var) => {
            found = Some((term, condition, then, otherwise));
        }
        _ => {}
    });
    let (ite, condition, then, otherwise) = found?;
    Some(vec![
        Term::and([condition.clone(), formula.replaced(ite, then)]),
        Term::and([condition.not(), formula.replaced(ite, otherwise)]),
    ])
}

/// Distributes the conjunction over its first conjunct that is a choice.
fn split(formula: &Term, var: &Var) -> Option<Vec<Term>> {
    let conjuncts = formula.conjuncts();
    let either =
        |a: &Term, b: &Term| vec![Term::and([a.clone(), b.clone()]), Term::and([a.not(), b.not()])];
    let (index, choices) = conjuncts.iter().enumerate().find_map(|(index, conjunct)| {
        let choices = match conjunct.node() {
            Node::Or(choices) => choices.clone(),
            Node::Compare(form, Relation::Ne, bound) if isolate(conjunct, var).is_some() => {
                [Relation::Lt, Relation::Gt].map(|side| form.compare(side, &bound.into())).into()
            }
            Node::Same(a, b) if a.sort() == Sort::Bool => either(a, b),
            Node::Not(inner) => match inner.node() {
                Node::Same(a, b) if a.sort() == Sort::Bool => either(a, &b.not()),
                _ => return None,
            },
            _ => return None,
        };
        Some((index, choices))
    })?;
    let others = || conjuncts[..index].iter().chain(&conjuncts[index + 1..]).cloned();
    Some(choices.into_iter().map(|choice| Term::and(others().chain([choice]))).collect())
}
