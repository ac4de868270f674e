//! Type-checks an SMT-LIB expression and builds its term.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::SmtError;
use super::syntax::{Expression, MAX_DEPTH, Shape, unescape};
use crate::logic::number::Number;
use crate::logic::relation::Relation;
use crate::logic::term::{Operator, Quantifier, Term};
use crate::logic::value::{Sort, Value};
use crate::logic::variable::Var;
use crate::text::{same_name, suggestion};

/// `distinct` compares every pair of its arguments.
const MAX_DISTINCT: usize = 1000;

const FUNCTIONS: &[&str] = &[
    "and", "or", "not", "=>", "xor", "ite", "=", "distinct", "<", "<=", ">", ">=", "+", "-", "*",
    "/", "div", "mod", "%", "abs", "to_real", "to_int", "is_int", "let", "exists", "forall",
];

/// A term with the sort that it was written with, which may be wider than the term's own.
#[derive(Clone)]
pub(super) struct Typed {
    pub(super) term: Term,
    pub(super) sort: Sort,
}

impl From<Term> for Typed {
    fn from(term: Term) -> Self {
        Self { sort: term.sort(), term }
    }
}

/// What each name means. A binder shadows earlier meanings until it ends.
#[derive(Default)]
pub(super) struct Scope<'a> {
    names: HashMap<&'a str, Vec<Typed>>,
    /// The names that some quantifier has bound.
    pub(super) quantified: HashSet<&'a str>,
    /// The names of the enumerations, in Unicode's normal form C.
    pub(super) enumerated: &'a [Arc<str>],
}

pub(super) fn sort(expression: &Expression<'_>) -> Result<Sort, SmtError> {
    match expression.symbol("a sort").ok().and_then(Sort::named) {
        Some(sort) => Ok(sort),
        None => SmtError::at(&expression.span, "the sort must be Bool, Int, Real or String"),
    }
}

impl<'a> Scope<'a> {
    pub(super) fn get(&self, name: &str) -> Option<&Typed> {
        self.names.get(name)?.last()
    }

    pub(super) fn bind(&mut self, name: &'a str, meaning: Typed) {
        self.names.entry(name).or_default().push(meaning);
    }

    /// The term of `expression`, which must be of `sort`. An integer will do for a real.
    pub(super) fn expect(
        &mut self,
        expression: &Expression<'a>,
        sort: Sort,
    ) -> Result<Term, SmtError> {
        let typed = self.typed(expression)?;
        check(expression, &typed, sort)?;
        Ok(typed.term)
    }

    fn typed(&mut self, expression: &Expression<'a>) -> Result<Typed, SmtError> {
        let span = &expression.span;
        let typed = match &expression.shape {
            Shape::Numeral(text) => match text.parse::<Number>() {
                Ok(number) if text.contains(['.', '/']) => {
                    Typed { term: number.into(), sort: Sort::Real }
                }
                Ok(number) => Term::from(number).into(),
                Err(error) => return SmtError::at(span, format!("this is {error}")),
            },
            Shape::String(written) => match unescape(written) {
                Ok(text) => Term::from(Value::String(self.respelled(&text))).into(),
                Err(_) => return SmtError::at(span, "this string has half of a surrogate pair"),
            },
            Shape::Symbol(name) => match (self.get(name), *name) {
                (Some(meaning), _) => meaning.clone(),
                (None, "true" | "false") => Term::from(*name == "true").into(),
                (None, _) => {
                    let known = self.names.keys().copied().filter(|it| self.get(it).is_some());
                    let hint = suggestion(name, known);
                    return SmtError::at(span, format!("`{name}` is not declared{hint}"));
                }
            },
            Shape::List(items) => self.application(expression, items)?,
        };
        if typed.term.is_too_large() {
            return SmtError::at(span, "this term is too large once its definitions are expanded");
        }
        Ok(typed)
    }

    /// A string that is the name of an enumeration takes that name's normal form.
    fn respelled(&self, text: &str) -> Arc<str> {
        let name = self.enumerated.iter().find(|name| same_name(name, text));
        name.map_or_else(|| text.into(), Arc::clone)
    }

    fn application(
        &mut self,
        whole: &Expression<'a>,
        items: &[Expression<'a>],
    ) -> Result<Typed, SmtError> {
        let Some((head, written)) = items.split_first() else {
            return SmtError::at(&whole.span, "expected a term, not empty parentheses");
        };
        let name = head.symbol("the name of a function")?;
        match (name, written) {
            ("let" | "exists" | "forall", [bindings, body]) => self.binder(name, bindings, body),
            ("!", [annotated, ..]) => self.typed(annotated),
            _ if !FUNCTIONS.contains(&name) => {
                let hint = suggestion(name, FUNCTIONS.iter().copied());
                SmtError::at(
                    &head.span,
                    format!("`{name}` is not a function that tioco knows{hint}"),
                )
            }
            _ => {
                let typed = written.iter().map(|it| self.typed(it)).collect::<Result<_, _>>()?;
                Call { name, whole, written, typed }.build()
            }
        }
    }

    /// Reads a `let`, an `exists` or a `forall`. Its names are in scope in `body` only.
    fn binder(
        &mut self,
        kind: &str,
        bindings: &Expression<'a>,
        body: &Expression<'a>,
    ) -> Result<Typed, SmtError> {
        let mut bound = Vec::new();
        let mut vars = Vec::new();
        for binding in bindings.list("a list of bindings")? {
            let [name, meaning] = binding.list("a binding such as (x Int)")? else {
                return SmtError::at(&binding.span, "expected a binding such as (x Int)");
            };
            let name = name.symbol("a name")?;
            let meaning = if kind == "let" {
                self.typed(meaning)?
            } else {
                // The variable gets a name of its own, as a `let` may still refer to the one that
                // it shadows.
                let shadows = self.names.get(name).map_or(0, Vec::len);
                let var = Var::internal(format_args!("{name}'{shadows}"), sort(meaning)?);
                vars.push(var.clone());
                self.quantified.insert(name);
                var.term().into()
            };
            bound.push((name, meaning));
        }
        bound.iter().for_each(|(name, meaning)| self.bind(name, meaning.clone()));
        let result = match kind {
            "let" => self.typed(body)?,
            "exists" => {
                Term::quantified(Quantifier::Exists, vars, &self.expect(body, Sort::Bool)?).into()
            }
            _ => Term::quantified(Quantifier::Forall, vars, &self.expect(body, Sort::Bool)?).into(),
        };
        for (name, _) in bound {
            self.names.entry(name).or_default().pop();
        }
        Ok(result)
    }
}

fn check(expression: &Expression<'_>, typed: &Typed, wanted: Sort) -> Result<(), SmtError> {
    if typed.sort.join(wanted) == Some(wanted) {
        return Ok(());
    }
    let wanted = if wanted == Sort::Real { "a number" } else { wanted.name() };
    SmtError::at(&expression.span, format!("expected {wanted}, but this is {}", typed.sort))
}

/// SPTG writes XLIA's `%`, which is no SMT-LIB. In Diversity it has the sign of the dividend, as in
/// C, whereas `mod` is never negative.
fn signed_remainder(dividend: &Term, divisor: &Term) -> Term {
    let modulo = |dividend: &Term| Term::apply(Operator::Modulo, dividend, divisor);
    let is_natural = dividend.compare(Relation::Ge, &0.into());
    Term::ite(&is_natural, &modulo(dividend), &modulo(&dividend.negative()).negative())
}

/// A function with its checked arguments.
struct Call<'a, 'e> {
    name: &'a str,
    whole: &'e Expression<'a>,
    written: &'e [Expression<'a>],
    typed: Vec<Typed>,
}

impl Call<'_, '_> {
    /// The terms of the arguments, each of which must be of `sort`.
    fn all(&self, sort: Sort) -> Result<Vec<Term>, SmtError> {
        let checked = |(written, typed)| check(written, typed, sort).map(|()| typed.term.clone());
        self.written.iter().zip(&self.typed).map(checked).collect()
    }

    /// The one sort that the arguments from `first` on share.
    fn common_sort(&self, first: usize) -> Result<Sort, SmtError> {
        let mut sort = self.typed[first].sort;
        for (written, typed) in self.written.iter().zip(&self.typed).skip(first) {
            sort = sort.join(typed.sort).unwrap_or(sort);
            check(written, typed, if sort.is_numeric() { Sort::Real } else { sort })?;
        }
        Ok(sort)
    }

    fn build(&self) -> Result<Typed, SmtError> {
        let formula = match (self.name, self.typed.as_slice()) {
            ("and", [_, ..]) => Term::and(self.all(Sort::Bool)?),
            ("or", [_, ..]) => Term::or(self.all(Sort::Bool)?),
            ("not", [_]) => self.all(Sort::Bool)?[0].not(),
            ("=>", [premises @ .., conclusion]) if !premises.is_empty() => {
                self.all(Sort::Bool)?;
                Term::and(premises.iter().map(|it| it.term.clone())).implies(&conclusion.term)
            }
            ("xor", [_, _, ..]) => self.fold(Sort::Bool, |a, b| a.equals(b).not())?,
            ("=", [_, _, ..]) => self.chain(self.common_sort(0)?, Term::equals)?,
            ("distinct", [_, _, ..]) if self.typed.len() <= MAX_DISTINCT => {
                let terms = &self.all(self.common_sort(0)?)?;
                let unlike_earlier =
                    |i: usize| terms[..i].iter().map(move |it| it.equals(&terms[i]).not());
                Term::and((1..terms.len()).flat_map(unlike_earlier))
            }
            ("<", [_, _, ..]) => self.chain(Sort::Real, |a, b| a.compare(Relation::Lt, b))?,
            ("<=", [_, _, ..]) => self.chain(Sort::Real, |a, b| a.compare(Relation::Le, b))?,
            (">", [_, _, ..]) => self.chain(Sort::Real, |a, b| a.compare(Relation::Gt, b))?,
            (">=", [_, _, ..]) => self.chain(Sort::Real, |a, b| a.compare(Relation::Ge, b))?,
            ("is_int", [_]) => self.all(Sort::Real)?[0].is_whole(),
            ("ite", [condition, then, otherwise]) => {
                check(&self.written[0], condition, Sort::Bool)?;
                let sort = self.common_sort(1)?;
                return Ok(Typed {
                    term: Term::ite(&condition.term, &then.term, &otherwise.term),
                    sort,
                });
            }
            _ => return self.arithmetic(),
        };
        Ok(formula.into())
    }

    fn arithmetic(&self) -> Result<Typed, SmtError> {
        let apply = |operator| move |a: &Term, b: &Term| Term::apply(operator, a, b);
        let is_zero = |it: &Typed| it.term.as_number().is_some_and(Number::is_zero);
        let (term, sort) = match (self.name, self.typed.as_slice()) {
            ("/" | "div" | "mod" | "%", [_, divisors @ ..]) if divisors.iter().any(is_zero) => {
                return SmtError::at(&self.whole.span, "this divides by zero");
            }
            ("+", [_, ..]) => (Term::sum(&self.all(Sort::Real)?), None),
            ("-", [_]) => (self.all(Sort::Real)?[0].negative(), None),
            ("-", [_, ..]) => (self.fold(Sort::Real, Term::minus)?, None),
            ("*", [_, ..]) => (self.fold(Sort::Real, apply(Operator::Multiply))?, None),
            ("abs", [_]) => (self.all(Sort::Real)?[0].abs(), None),
            ("/", [_, _, ..]) => {
                (self.fold(Sort::Real, apply(Operator::Divide))?, Some(Sort::Real))
            }
            ("div", [_, _, ..]) => (self.fold(Sort::Int, apply(Operator::Quotient))?, None),
            ("mod", [_, _]) => (self.fold(Sort::Int, apply(Operator::Modulo))?, None),
            ("%", [_, _, ..]) => (self.fold(Sort::Int, signed_remainder)?, None),
            ("to_real", [_]) => (self.all(Sort::Real)?[0].clone(), Some(Sort::Real)),
            ("to_int", [_]) => (self.all(Sort::Real)?[0].floor(), Some(Sort::Int)),
            (name, arguments) => {
                let cause = format!("`{name}` cannot take {} argument(s)", arguments.len());
                return SmtError::at(&self.whole.span, cause);
            }
        };
        Ok(Typed { term, sort: sort.map_or_else(|| self.common_sort(0), Ok)? })
    }

    /// Joins the arguments from the left: `(- a b c)` is `(a - b) - c`.
    fn fold(&self, sort: Sort, join: impl Fn(&Term, &Term) -> Term) -> Result<Term, SmtError> {
        let terms = self.all(sort)?;
        if terms.len() > MAX_DEPTH {
            return SmtError::at(&self.whole.span, format!("more than {MAX_DEPTH} arguments"));
        }
        Ok(terms[1..].iter().fold(terms[0].clone(), |left, right| join(&left, right)))
    }

    /// Relates each argument to the next: `(< a b c)` is `a < b && b < c`.
    fn chain(&self, sort: Sort, link: impl Fn(&Term, &Term) -> Term) -> Result<Term, SmtError> {
        Ok(Term::and(self.all(sort)?.windows(2).map(|pair| link(&pair[0], &pair[1]))))
    }
}
