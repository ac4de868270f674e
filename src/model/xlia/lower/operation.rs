//! The types and the meaning of comparisons, arithmetic and the functions on numbers.

use super::Lowering;
use super::merge::either;
use super::resolved_type::Class;
use super::value::Typed;
use crate::logic::{Number, Operator, Relation, Sort, Term};
use crate::model::xlia::tokens::{Parsed, Span, Token};

pub(super) const FUNCTIONS: &[&str] = &["abs", "min", "max", "floor", "ceil", "trunc"];

impl Lowering<'_> {
    /// Operands with operators of one level between them, all of which are evaluated.
    pub(super) fn operation(
        &mut self,
        first: &Typed,
        rest: &[(Token<'_>, Typed)],
        span: Span,
    ) -> Parsed<Typed> {
        let (term, class) = match rest[0].0.text {
            "xor" => {
                let (left, right) = (self.truth(first)?, self.truth(&rest[0].1)?);
                if let Some((second, _)) = rest.get(1) {
                    return self
                        .tokens
                        .fail(second.span(), "say what comes first, with parentheses");
                }
                (left.equals(&right).not(), Class::Truth)
            }
            "==" | "!=" | "<" | "<=" | ">" | ">=" | "in" => {
                let pairs = [first].into_iter().chain(rest.iter().map(|it| &it.1)).zip(rest);
                let each =
                    pairs.map(|(left, (sign, right))| self.comparison(left, sign.text, right));
                (Term::and(each.collect::<Parsed<Vec<Term>>>()?), Class::Truth)
            }
            "+" | "-" => {
                let mut all = vec![self.number(first)?];
                for (sign, operand) in rest {
                    let term = self.number(operand)?;
                    all.push(if sign.text == "-" { term.negative() } else { term });
                }
                (Term::sum(&all), Class::Number)
            }
            _ => {
                let mut product = self.number(first)?;
                for (sign, right) in rest {
                    product = self.product(&product, *sign, right)?;
                    product = self.bounded(product, &span)?;
                }
                (product, Class::Number)
            }
        };
        Ok(Typed::new(self.bounded(term, &span)?, class, span))
    }

    fn comparison(&mut self, left: &Typed, sign: &str, right: &Typed) -> Parsed<Term> {
        let relation = match sign {
            "<" => Relation::Lt,
            "<=" => Relation::Le,
            ">" => Relation::Gt,
            ">=" => Relation::Ge,
            "in" => return self.contains(right, left),
            "==" => return self.same(left, right),
            _ => return Ok(self.same(left, right)?.not()),
        };
        Ok(self.number(left)?.compare(relation, &self.number(right)?))
    }

    /// The formula "the two values are equal".
    pub(super) fn same(&mut self, left: &Typed, right: &Typed) -> Parsed<Term> {
        let (lefts, rights, _) = self.alike(left, right)?;
        Ok(Term::and(lefts.iter().zip(&rights).map(|(left, right)| left.equals(right))))
    }

    /// The formula "`item` is an element of `collection`".
    pub(super) fn contains(&mut self, collection: &Typed, item: &Typed) -> Parsed<Term> {
        let elements = self.elements(collection)?.into_iter();
        let each = elements.map(|(is_there, it)| Ok(Term::and([is_there, self.same(&it, item)?])));
        Ok(Term::or(each.collect::<Parsed<Vec<Term>>>()?))
    }

    fn product(&mut self, left: &Term, sign: Token<'_>, written: &Typed) -> Parsed<Term> {
        let right = self.number(written)?;
        let operator = match sign.text {
            "*" => Operator::Multiply,
            _ if right.as_number().is_some_and(Number::is_zero) && !self.position.is_unrolling => {
                return self.tokens.fail(written.span.clone(), "this divides by zero");
            }
            "/" => Operator::Divide,
            _ if left.sort() == Sort::Int && right.sort() == Sort::Int => Operator::Modulo,
            _ => return self.tokens.fail(sign.span(), "a remainder needs an integer on each side"),
        };
        Ok(Term::apply(operator, left, &right))
    }

    /// One of the [`FUNCTIONS`].
    pub(super) fn function(
        &mut self,
        name: &str,
        arguments: &[Typed],
        span: Span,
    ) -> Parsed<Typed> {
        let numbers = arguments.iter().map(|it| self.number(it)).collect::<Parsed<Vec<Term>>>()?;
        let term = match (name, &numbers[..]) {
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let wins = if name == "min" { Relation::Le } else { Relation::Ge };
                let better = |best: Term, next: &Term| {
                    self.bounded(either(&best.compare(wins, next), &best, next), &span)
                };
                rest.iter().try_fold(first.clone(), better)?
            }
            ("min" | "max", _) => return self.tokens.fail(span, "expected two values or more"),
            ("abs", [only]) => only.abs(),
            ("floor", [only]) => only.floor(),
            ("ceil", [only]) => only.ceil(),
            (_, [only]) => {
                Term::ite(&only.compare(Relation::Ge, &0.into()), &only.floor(), &only.ceil())
            }
            _ => return self.tokens.fail(span, "expected one value"),
        };
        Ok(Typed::new(self.bounded(term, &span)?, Class::Number, span))
    }
}
