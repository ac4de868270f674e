//! Our terms as Z3's.

use std::collections::HashMap;
use std::sync::Arc;

use z3::ast::{self, Ast, Bool, Dynamic, Int, Real};

use crate::logic::{
    Bindings, Node, Number, Operator, Quantifier, Relation, Sort, Term, Value, Var,
};

// The crate gives `Int` and `Real` the same methods, but no trait to share them by.
macro_rules! compare {
    ($left:expr, $relation:expr, $right:expr) => {{
        let (left, right) = ($left, $right);
        match $relation {
            Relation::Eq => left.eq(right),
            Relation::Ne => left.eq(right).not(),
            Relation::Ge => left.ge(right),
            Relation::Gt => left.gt(right),
            Relation::Le => left.le(right),
            Relation::Lt => left.lt(right),
        }
    }};
}

macro_rules! sum {
    ($sort:ident, $parts:expr, $constant:expr, $number:ident, |$part:ident| $encoded:expr) => {{
        let mut items = Vec::from_iter((!$constant.is_zero()).then(|| $number($constant)));
        for ($part, by) in $parts {
            items.push(if by.is_one() { $encoded } else { $number(by) * $encoded });
        }
        $sort::add(&items)
    }};
}

/// Translates the formulas of one question.
///
/// Variables go by number, so no name from a file reaches Z3. Strings have equality alone, so each
/// is an integer, which keeps every question within arithmetic.
#[derive(Default)]
pub(super) struct Encoder {
    /// The variables in the order in which they were met. Z3 knows each by its position.
    vars: Vec<Var>,
    encoded: HashMap<Var, Dynamic>,
    /// The string constants met so far. Each is encoded as its position.
    strings: Vec<Arc<str>>,
    hard: bool,
    zeroed: bool,
}

impl Encoder {
    /// An encoder that puts zero, or false, for every variable. It is not for quantified formulas.
    pub(super) fn zeroed() -> Self {
        Self { zeroed: true, ..Self::default() }
    }

    pub(super) fn formula(&mut self, formula: &Term) -> Bool {
        self.formula_with(formula, &Bindings::new())
    }

    /// Encodes `formula`, with the terms of `bindings` in place of those variables.
    pub(super) fn formula_with(&mut self, formula: &Term, bindings: &Bindings) -> Bool {
        if formula.is_quantified() && !bindings.is_empty() {
            // Substitution knows how to avoid capture.
            return self.formula(&formula.substitute(bindings));
        }
        self.truth(formula, bindings)
    }

    /// Whether there was a quantifier, or arithmetic that is not linear.
    pub(super) fn is_hard(&self) -> bool {
        self.hard
    }

    pub(super) fn has_strings(&self) -> bool {
        !self.strings.is_empty() || self.vars.iter().any(|var| var.sort() == Sort::String)
    }

    pub(super) fn strings(&self) -> &[Arc<str>] {
        &self.strings
    }

    /// The variable that Z3's `constant` stands for.
    pub(super) fn var_of(&self, constant: &Dynamic) -> Option<&Var> {
        self.vars.iter().find(|var| self.encoded[*var].ast_eq(constant))
    }

    pub(super) fn variable(&mut self, var: &Var) -> Dynamic {
        if let Some(encoded) = self.encoded.get(var) {
            return encoded.clone();
        }
        let number = self.vars.len() as u32;
        let encoded: Dynamic = match var.sort() {
            Sort::Bool if self.zeroed => Bool::from_bool(false).into(),
            Sort::Int | Sort::String if self.zeroed => int(&Number::ZERO).into(),
            Sort::Real if self.zeroed => real(&Number::ZERO).into(),
            Sort::Bool => Bool::new_const(number).into(),
            Sort::Int | Sort::String => Int::new_const(number).into(),
            Sort::Real => Real::new_const(number).into(),
        };
        self.vars.push(var.clone());
        self.encoded.insert(var.clone(), encoded.clone());
        encoded
    }

    fn string(&mut self, text: &Arc<str>) -> Int {
        let index = self.strings.iter().position(|known| known == text).unwrap_or_else(|| {
            self.strings.push(text.clone());
            self.strings.len() - 1
        });
        Int::from_u64(index as u64)
    }

    fn truths(&mut self, formulas: &[Term], bindings: &Bindings) -> Vec<Bool> {
        formulas.iter().map(|formula| self.truth(formula, bindings)).collect()
    }

    fn truth(&mut self, formula: &Term, bindings: &Bindings) -> Bool {
        match formula.node() {
            Node::Var(var) => match bindings.get(var) {
                Some(value) => self.formula(value),
                None => self.variable(var).as_bool().expect("a formula is of sort Bool"),
            },
            Node::Compare(form, relation, bound) if form.sort() == Sort::Int => {
                compare!(self.int(form, bindings), relation, int(bound))
            }
            Node::Compare(form, relation, bound) => {
                compare!(self.real(form, bindings), relation, real(bound))
            }
            Node::Same(a, b) if a.sort() == Sort::Bool => {
                self.truth(a, bindings).iff(self.truth(b, bindings))
            }
            Node::Same(a, b) => self.int(a, bindings).eq(self.int(b, bindings)),
            Node::Not(inner) => self.truth(inner, bindings).not(),
            Node::And(children) => Bool::and(&self.truths(children, bindings)),
            Node::Or(children) => Bool::or(&self.truths(children, bindings)),
            Node::Ite(condition, a, b) => self
                .truth(condition, bindings)
                .ite(&self.truth(a, bindings), &self.truth(b, bindings)),
            Node::Quantified(quantifier, vars, body) => {
                self.hard = true;
                let vars: Vec<Dynamic> = vars.iter().map(|var| self.variable(var)).collect();
                let vars: Vec<&dyn Ast> = vars.iter().map(|var| var as &dyn Ast).collect();
                let body = self.truth(body, bindings);
                match quantifier {
                    Quantifier::Exists => ast::exists_const(&vars, &[], &body),
                    Quantifier::Forall => ast::forall_const(&vars, &[], &body),
                }
            }
            _ => Bool::from_bool(formula.as_bool().expect("a formula is of sort Bool")),
        }
    }

    /// Encodes a term of sort `Int` or `String`.
    fn int(&mut self, term: &Term, bindings: &Bindings) -> Int {
        match term.node() {
            Node::Const(Value::String(text)) => self.string(text),
            Node::Const(Value::Number(number)) if number.is_integer() => int(number),
            Node::Var(var) if var.sort() != Sort::Real => match bindings.get(var) {
                Some(value) => self.int(value, &Bindings::new()),
                None => self.variable(var).as_int().expect("the term is not a formula"),
            },
            Node::Sum(parts, constant) if term.sort() == Sort::Int => {
                sum!(Int, parts, constant, int, |part| self.int(part, bindings))
            }
            Node::Apply(operator, a, b) if term.sort() == Sort::Int => {
                self.hard = true;
                let (a, b) = (self.int(a, bindings), self.int(b, bindings));
                match operator {
                    Operator::Multiply => a * b,
                    Operator::Modulo => a.modulo(b),
                    Operator::Quotient | Operator::Divide => a.div(b),
                }
            }
            Node::Floor(inner) => match inner.as_integer_fraction() {
                Some((dividend, divisor)) => self.int(&dividend, bindings).div(int(&divisor)),
                None => self.real(inner, bindings).to_int(),
            },
            Node::Ite(condition, a, b) => {
                self.truth(condition, bindings).ite(&self.int(a, bindings), &self.int(b, bindings))
            }
            // A real term that is known to be whole may be bound to an integer variable.
            _ => self.real(term, bindings).to_int(),
        }
    }

    fn real(&mut self, term: &Term, bindings: &Bindings) -> Real {
        match term.node() {
            Node::Const(Value::Number(number)) => real(number),
            _ if term.sort() == Sort::Int => self.int(term, bindings).to_real(),
            Node::Var(var) => match bindings.get(var) {
                Some(value) => self.real(value, &Bindings::new()),
                None => self.variable(var).as_real().expect("the term is numeric"),
            },
            Node::Sum(parts, constant) => {
                sum!(Real, parts, constant, real, |part| self.real(part, bindings))
            }
            Node::Apply(operator, a, b) => {
                self.hard = true;
                let (a, b) = (self.real(a, bindings), self.real(b, bindings));
                if *operator == Operator::Multiply { a * b } else { a / b }
            }
            Node::Ite(condition, a, b) => self
                .truth(condition, bindings)
                .ite(&self.real(a, bindings), &self.real(b, bindings)),
            _ => unreachable!("terms are type-checked when they are read"),
        }
    }
}

fn int(number: &Number) -> Int {
    match number.to_i64() {
        Some(small) => Int::from_i64(small),
        None => number.to_string().parse().expect("Z3 reads decimal digits"),
    }
}

fn real(number: &Number) -> Real {
    let (numerator, denominator) = (number.numerator(), number.denominator());
    match (numerator.to_i64(), denominator.to_i64()) {
        (Some(numerator), Some(denominator)) => Real::from_rational(numerator, denominator),
        _ => Real::from_rational_str(&numerator.to_string(), &denominator.to_string())
            .expect("Z3 reads decimal digits"),
    }
}
