//! The types and the meaning of operators and functions.

use super::Reader;
use super::tokens::{Parsed, Span, Token};
use super::types::Declared;
use crate::logic::{Number, Operator, Relation, Sort, Term, Value};

pub(super) const FUNCTIONS: &[&str] = &["abs", "min", "max", "floor", "ceil", "trunc"];

/// What an expression may be used as. Integers, rationals and clocks are all numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Truth,
    Number,
    Text,
    /// Of the enumeration at this position.
    Member(usize),
}

impl Class {
    pub(super) fn of(declared: &Declared) -> Self {
        match declared.of.sort {
            Sort::Bool => Self::Truth,
            Sort::Int | Sort::Real => Self::Number,
            Sort::String => declared.enumeration.map_or(Self::Text, Self::Member),
        }
    }
}

pub(super) struct Typed {
    pub(super) term: Term,
    pub(super) class: Class,
    pub(super) span: Span,
    /// The formulas that it joins with `&&`, or else itself without its parentheses.
    pub(super) parts: Vec<(Span, Term)>,
}

impl Typed {
    pub(super) fn new(term: Term, class: Class, span: Span) -> Self {
        Self { parts: vec![(span.clone(), term.clone())], term, class, span }
    }
}

/// `condition ? then : otherwise`. What two numbers share is kept outside, or each conditional
/// increment would double the size of a counter's term.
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

impl Reader<'_> {
    fn mismatch<T>(&self, found: &Typed, wanted: Class) -> Parsed<T> {
        let describe = |class| match class {
            Class::Truth => "true or false".to_owned(),
            Class::Number => "a number".to_owned(),
            Class::Text => "a string".to_owned(),
            Class::Member(of) => format!("a value of {}", self.enumerations[of].name),
        };
        let cause = format!("expected {}, but this is {}", describe(wanted), describe(found.class));
        self.tokens.fail(found.span.clone(), cause)
    }

    fn of_class(&self, written: &Typed, wanted: Class) -> Parsed<Term> {
        match (written.class, wanted) {
            (class, _) if class == wanted => Ok(written.term.clone()),
            (Class::Member(of), Class::Number) => {
                let members = &self.enumerations[of].members;
                let pick = |rest: Term, (name, value): &(&str, Number)| {
                    let is = written.term.equals(&Value::String((*name).into()).into());
                    self.bounded(Term::ite(&is, &value.into(), &rest), &written.span)
                };
                members[1..].iter().try_fold((&members[0].1).into(), pick)
            }
            _ => self.mismatch(written, wanted),
        }
    }

    pub(super) fn truth(&self, written: &Typed) -> Parsed<Term> {
        self.of_class(written, Class::Truth)
    }

    pub(super) fn number(&self, written: &Typed) -> Parsed<Term> {
        self.of_class(written, Class::Number)
    }

    /// The value of `written` for `place`, a variable or a port's parameter.
    pub(super) fn fitted(&self, written: &Typed, declared: &Declared, place: &str) -> Parsed<Term> {
        let term = self.of_class(written, Class::of(declared))?;
        let refusal = |cause: &str| {
            self.tokens.error(written.span.clone(), format!("{place} is {}, {cause}", declared.of))
        };
        if declared.of.sort == Sort::Int && term.sort() != Sort::Int {
            return Err(refusal("and this may not be whole")
                .note("Division is exact. Say how to round, with floor(), ceil() or trunc()."));
        }
        if declared.of.holds(&term).is_false() {
            return Err(refusal("and this is not"));
        }
        Ok(term)
    }

    /// Two values as terms of one class.
    fn alike(&self, left: &Typed, right: &Typed) -> Parsed<(Term, Term, Class)> {
        let numeric = matches!((left.class, right.class), (Class::Member(_), Class::Number));
        let class = if numeric { Class::Number } else { left.class };
        Ok((self.of_class(left, class)?, self.of_class(right, class)?, class))
    }

    pub(super) fn choice(&self, test: &Typed, then: &Typed, otherwise: &Typed) -> Parsed<Typed> {
        let (condition, span) = (self.truth(test)?, test.span.start..otherwise.span.end);
        let (then, otherwise, class) = self.alike(then, otherwise)?;
        Ok(Typed::new(self.bounded(either(&condition, &then, &otherwise), &span)?, class, span))
    }

    /// Operands with operators of one level between them.
    pub(super) fn chain(&self, first: Typed, rest: &[(Token<'_>, Typed)]) -> Parsed<Typed> {
        let span = self.tokens.since(first.span.start);
        let operands = || std::iter::once(&first).chain(rest.iter().map(|(_, operand)| operand));
        let truths = || operands().map(|it| self.truth(it)).collect::<Parsed<Vec<Term>>>();
        let (term, class) = match rest[0].0.text {
            "&&" | "and" => {
                let term = self.bounded(Term::and(truths()?), &span)?;
                let parts = operands().flat_map(|it| it.parts.clone()).collect();
                return Ok(Typed { term, class: Class::Truth, span, parts });
            }
            "||" | "or" => (Term::or(truths()?), Class::Truth),
            "=>" | "implies" | "xor" => {
                let [left, right] = &truths()?[..] else {
                    return self
                        .tokens
                        .fail(rest[1].0.span(), "say what comes first, with parentheses");
                };
                let xor = rest[0].0.text == "xor";
                (if xor { left.equals(right).not() } else { left.implies(right) }, Class::Truth)
            }
            "==" | "!=" | "<" | "<=" | ">" | ">=" => {
                let pairs = operands().zip(rest);
                let each =
                    pairs.map(|(left, (sign, right))| self.comparison(left, sign.text, right));
                (Term::and(each.collect::<Parsed<Vec<Term>>>()?), Class::Truth)
            }
            "+" | "-" => {
                let signed = |(sign, operand): &(Token<'_>, Typed)| {
                    self.number(operand).map(|it| if sign.text == "-" { it.negative() } else { it })
                };
                let all = [self.number(&first)].into_iter().chain(rest.iter().map(signed));
                (Term::sum(&all.collect::<Parsed<Vec<Term>>>()?), Class::Number)
            }
            _ => {
                let apply = |left: Term, (sign, right): &(Token<'_>, Typed)| {
                    self.bounded(self.product(&left, *sign, right)?, &span)
                };
                (rest.iter().try_fold(self.number(&first)?, apply)?, Class::Number)
            }
        };
        Ok(Typed::new(self.bounded(term, &span)?, class, span))
    }

    fn comparison(&self, left: &Typed, sign: &str, right: &Typed) -> Parsed<Term> {
        let relation = match sign {
            "<" => Relation::Lt,
            "<=" => Relation::Le,
            ">" => Relation::Gt,
            ">=" => Relation::Ge,
            _ => {
                let (left, right, _) = self.alike(left, right)?;
                let same = left.equals(&right);
                return Ok(if sign == "==" { same } else { same.not() });
            }
        };
        Ok(self.number(left)?.compare(relation, &self.number(right)?))
    }

    fn product(&self, left: &Term, sign: Token<'_>, written: &Typed) -> Parsed<Term> {
        let right = self.number(written)?;
        let operator = match sign.text {
            "*" => Operator::Multiply,
            _ if right.as_number().is_some_and(Number::is_zero) => {
                return self.tokens.fail(written.span.clone(), "this divides by zero");
            }
            "/" => Operator::Divide,
            _ if left.sort() == Sort::Int && right.sort() == Sort::Int => Operator::Modulo,
            _ => return self.tokens.fail(sign.span(), "a remainder needs an integer on each side"),
        };
        Ok(Term::apply(operator, left, &right))
    }

    pub(super) fn function(&self, name: Token<'_>, arguments: &[Typed]) -> Parsed<Typed> {
        let span = self.tokens.since(name.span().start);
        let numbers = arguments.iter().map(|it| self.number(it)).collect::<Parsed<Vec<Term>>>()?;
        let term = match (name.text, &numbers[..]) {
            ("min" | "max", [first, rest @ ..]) if !rest.is_empty() => {
                let wins = if name.text == "min" { Relation::Le } else { Relation::Ge };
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
