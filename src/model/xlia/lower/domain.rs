//! What a `for`, a `forall` or an `exists` ranges over, and the two quantifiers themselves.

use super::Lowering;
use super::context::{Indices, Trust};
use super::limits::MAX_LENGTH;
use super::merge::shortened;
use super::resolved_type::{Class, Shape};
use super::scope::{Access, Named, is_placeholder};
use super::value::Typed;
use crate::logic::{Node, Number, Range, Relation, Sort, Term, Value, Var};
use crate::model::xlia::syntax::{Binder, Domain, Expression};
use crate::model::xlia::tokens::Parsed;

/// The values of a bound variable.
pub(super) struct Extent {
    pub(super) shape: Shape,
    pub(super) values: Values,
}

pub(super) enum Values {
    /// Values that are listed one by one, each with the formula "it is among them".
    Listed(Vec<(Term, Typed)>),
    /// The integers that satisfy the formula, which is over this variable.
    Integers(Var, Term),
}

/// The least and the greatest value that `formula` leaves `var`, as far as it has them.
fn limits(formula: &Term, var: &Var) -> (Option<i64>, Option<i64>) {
    let Some(Range(intervals)) = Range::of(formula, var) else { return (None, None) };
    match intervals.first().zip(intervals.last()) {
        Some((first, last)) => {
            (first.low().and_then(Number::to_i64), last.high().and_then(Number::to_i64))
        }
        None => (Some(0), Some(-1)),
    }
}

/// The two limits, if there are both and they are close enough to unroll a loop between them.
fn narrow((low, high): (Option<i64>, Option<i64>)) -> Option<(i64, i64)> {
    low.zip(high).filter(|(low, high)| high.saturating_sub(*low) < MAX_LENGTH as i64)
}

impl<'a> Lowering<'a> {
    /// The type and the values of the variable of `binder`.
    pub(super) fn extent(&mut self, binder: &'a Binder<'a>) -> Parsed<Extent> {
        let (shape, var) = match &binder.domain {
            Domain::Collection(written) => {
                let collection = self.expression(written)?;
                let elements = self.elements(&collection)?;
                let mut shapes = elements
                    .iter()
                    .map(|it| Ok(self.laid_out(&it.1)?.0))
                    .collect::<Parsed<Vec<_>>>()?;
                // A list of numbers is of integers only if each of them is one.
                shapes.sort_by_key(|it| it.as_scalar().is_none_or(|it| it.of.sort != Sort::Real));
                let Some(shape) = shapes.into_iter().next() else {
                    return self.tokens.fail(written.span.clone(), "this list is empty");
                };
                return Ok(Extent { shape, values: Values::Listed(elements) });
            }
            Domain::Range(low, high) => {
                let var = self.auxiliary(binder.name.text, Sort::Int);
                let mut bounds = Vec::new();
                for (written, relation) in [(low, Relation::Ge), (high, Relation::Le)] {
                    let bound = self.expression(written)?;
                    bounds.push(var.term().compare(relation, &self.number(&bound)?));
                }
                let shape = Shape::plain(Sort::Int);
                return Ok(Extent { shape, values: Values::Integers(var, Term::and(bounds)) });
            }
            Domain::Type(written) => {
                (self.shape(written)?, self.auxiliary(binder.name.text, Sort::Int))
            }
        };
        let listed = |values: Vec<Value>| {
            let each =
                |it: Value| (true.into(), Typed::of(&shape, vec![it.into()], binder.name.span()));
            Values::Listed(values.into_iter().map(each).collect())
        };
        let values = match shape.as_scalar().map(|it| &it.of) {
            Some(of) if of.sort == Sort::Int => {
                Values::Integers(var.clone(), of.holds(&var.term()))
            }
            Some(of) if of.sort == Sort::Bool => {
                listed(vec![Value::Bool(false), Value::Bool(true)])
            }
            Some(of) if !of.names.is_empty() => {
                listed(of.names.iter().cloned().map(Value::String).collect())
            }
            _ => return self.unbounded(binder),
        };
        Ok(Extent { shape, values })
    }

    fn unbounded<T>(&self, binder: &Binder<'_>) -> Parsed<T> {
        let name = binder.name.text;
        let cause =
            format!("`{name}` has an unbounded range, or one of more than {MAX_LENGTH} values");
        let advice = "Range over an interval of integers, an enumeration, an array or a queue.";
        Err(self.tokens.error(binder.name.span(), cause).note(advice))
    }

    /// The values to unroll, each with the formula "it is among them". Integers that do not satisfy
    /// `matters` may be left out. `indexed` are those with which the body stays within its arrays.
    ///
    /// Where the range depends on variables, its limits are a guess, and to pass them is a mistake.
    ///
    /// The limits are sought in the range as it is written, then with the help of the variables'
    /// types, and last in the arrays that the body indexes. For `0 .. n`, where `n` has the type 0
    /// to 3, the values are 0 to 3, and 2 is among them if `n >= 2`.
    pub(super) fn unrolled_values(
        &mut self,
        binder: &Binder<'_>,
        values: Values,
        matters: &Term,
        indexed: Option<(i64, i64)>,
    ) -> Parsed<Vec<(Term, Typed)>> {
        let (var, bounds) = match values {
            Values::Listed(values) => return Ok(values),
            Values::Integers(var, bounds) => (var, bounds),
        };
        let span = binder.name.span();
        let wanted = Term::and([bounds.clone(), matters.clone()]);
        let stated = limits(&wanted, &var);
        let (low, high) = limits(&self.bounds_with(&wanted, Trust::Types), &var);
        let within_arrays = indexed.map_or((None, None), |(first, last)| {
            (
                Some(low.map_or(first, |it| it.max(first))),
                Some(high.map_or(last, |it| it.min(last))),
            )
        });
        // A body such as `if i > 0 { a[i - 1] }` does run at a stated limit that is beyond its array.
        let half_stated = (stated.0.or(within_arrays.0), stated.1.or(within_arrays.1));
        let guesses = [stated, (low, high), half_stated, within_arrays];
        let Some((low, high)) = guesses.into_iter().find_map(narrow) else {
            return self.unbounded(binder);
        };
        for (relation, limit) in [(Relation::Lt, low), (Relation::Gt, high)] {
            let beyond = Term::and([wanted.clone(), var.term().compare(relation, &limit.into())]);
            let beyond = beyond.project([var.clone()]);
            if beyond.is_true() {
                return self.unbounded(binder);
            }
            if !self.is_ruled_out(&beyond, Trust::QueueSizes) {
                let what = format!("`{}` ranges beyond {low} to {high}", binder.name.text);
                self.mistake(what, &span, beyond);
            }
        }
        let each = |at: i64| {
            (bounds.with(&var, &at.into()), Typed::new(at.into(), Class::Number, span.clone()))
        };
        Ok((low..=high).map(each).collect())
    }

    /// `forall` if `is_universal`, and else `exists`. The values are tried in order, until one decides.
    pub(super) fn quantified(
        &mut self,
        is_universal: bool,
        binders: &'a [Binder<'a>],
        body: &'a Expression<'a>,
    ) -> Parsed<Term> {
        let Some((binder, inner)) = binders.split_first() else { return self.condition(body) };
        let Extent { shape, values } = self.extent(binder)?;
        let counter = if let Values::Integers(var, _) = &values { Some(var.clone()) } else { None };
        let (matters, indices) =
            self.check_quantified(is_universal, (&shape, &counter), binders, body)?;
        if self.position.is_checking {
            return Ok(self.placeholder(Sort::Bool));
        }
        let indexed = counter.and_then(|it| indices.range_of(&it));
        let values = self.unrolled_values(binder, values, &matters, indexed)?;
        // Each is the formula "this value decides", which for `forall` means that it refutes.
        let mut deciding: Vec<Term> = Vec::new();
        for (is_there, value) in values.into_iter().filter(|it| !it.0.is_false()) {
            let cells = self.unrolled(|this| this.fitted(&value, &shape, "the variable"))?;
            let is_open = || Term::and(deciding.iter().map(Term::not).chain([is_there.clone()]));
            let holds = self.only_if(is_open, &binder.name.span(), |this| {
                this.scoped(|this| {
                    this.bind(binder, &shape, cells);
                    this.unrolled(|this| {
                        this.deeper(&body.span, |it| it.quantified(is_universal, inner, body))
                    })
                })
            })?;
            deciding.push(Term::and([is_there, if is_universal { holds.not() } else { holds }]));
            if deciding.last().is_some_and(Term::is_true) {
                break;
            }
        }
        let is_decided = shortened(self.bounded(Term::or(deciding), &body.span)?);
        Ok(if is_universal { is_decided.not() } else { is_decided })
    }

    fn bind(&mut self, binder: &Binder<'a>, shape: &Shape, cells: Vec<Term>) {
        let named = Named { shape: shape.clone(), cells: cells.into(), access: Access::Constant };
        self.add_alias(binder.name.text, named);
    }

    /// Checks the body, and gives the bounds outside which the first variable cannot decide the
    /// quantifier. They are what makes `forall< i : int >( 0 <= i < N => ... )` finite.
    ///
    /// A body that assigns a variable or has a guard gets no bounds, since each of its turns counts.
    fn check_quantified(
        &mut self,
        is_universal: bool,
        (shape, counter): (&Shape, &Option<Var>),
        binders: &'a [Binder<'a>],
        body: &'a Expression<'a>,
    ) -> Parsed<(Term, Indices)> {
        self.check("within a quantifier", |this| {
            let (mut others, mut facts) = (Vec::new(), Vec::new());
            let earlier = std::mem::take(&mut this.position.assigned);
            let guards = this.position.guards;
            this.bind_unknown(&binders[0], shape, counter.as_ref());
            for binder in &binders[1..] {
                let Extent { shape, values } = this.extent(binder)?;
                let counter = match values {
                    Values::Integers(var, bounds) => Some((var, bounds)),
                    Values::Listed(_) => None,
                };
                this.bind_unknown(binder, &shape, counter.as_ref().map(|it| &it.0));
                others.extend(counter.iter().map(|it| it.0.clone()));
                facts.extend(counter.map(|it| it.1));
            }
            let holds = this.condition(body)?;
            let has_effects = !this.position.assigned.is_empty() || this.position.guards > guards;
            this.position.assigned.extend(earlier);
            if has_effects {
                return Ok(true.into());
            }
            facts.push(if is_universal { holds.not() } else { holds });
            let is_counter = |var: &Var| counter.as_ref() == Some(var) || others.contains(var);
            let is_bound = |it: &&Term| {
                let is_comparison =
                    matches!(it.node(), Node::Compare(_, relation, _) if *relation != Relation::Ne);
                is_comparison && it.mentions_any(&is_counter) && !it.mentions_any(&is_placeholder)
            };
            let bounds = facts.iter().flat_map(Term::conjuncts).filter(is_bound).cloned();
            let projected = Term::and(bounds).project(others.iter().cloned());
            Ok(Term::and(projected.conjuncts().iter().filter(|it| !it.is_quantified()).cloned()))
        })
    }

    fn bind_unknown(&mut self, binder: &Binder<'a>, shape: &Shape, counter: Option<&Var>) {
        let cells = match counter {
            Some(counter) => vec![counter.term()],
            None => shape.cells("").iter().map(|it| self.placeholder(it.scalar.of.sort)).collect(),
        };
        self.bind(binder, shape, cells);
    }
}
