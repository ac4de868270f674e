//! Z3's terms as ours. Whatever we do not recognise gives `None`, never a guess.

use std::collections::HashMap;

use z3::ast::{Ast, Bool, Dynamic};
use z3::{AstKind, DeclKind};

use super::encode::Encoder;
use crate::logic::{Number, Operator, Relation, Sort, Term, Value};

/// The value that a model gives to a variable of `sort`.
pub(super) fn value(found: &Dynamic, sort: Sort, encoder: &Encoder) -> Option<Value> {
    Some(match sort {
        Sort::Bool => Value::Bool(found.as_bool()?.as_bool()?),
        Sort::Int | Sort::Real => Value::Number(numeral(found)?),
        Sort::String => {
            let code = numeral(found)?;
            let known = encoder.strings();
            let index = code.to_i64().and_then(|index| usize::try_from(index).ok());
            Value::String(index.and_then(|index| known.get(index)).cloned().unwrap_or_else(|| {
                let mut fresh = format!("s{code}");
                while known.iter().any(|text| **text == fresh) {
                    fresh.push('x');
                }
                fresh.into()
            }))
        }
    })
}

/// Z3 prints a rational as `5`, `5.0`, `(- 5)`, `(/ 1.0 3.0)` or `(- (/ 1.0 3.0))`.
fn numeral(found: &Dynamic) -> Option<Number> {
    if found.kind() != AstKind::Numeral {
        return None;
    }
    let printed = found.to_string();
    let words = printed.split(|c: char| c.is_whitespace() || "()/-".contains(c));
    let digits: Vec<&str> = words
        .filter(|word| !word.is_empty())
        .map(|word| word.strip_suffix(".0").unwrap_or(word))
        .collect();
    let magnitude = Number::from_solver(&digits.join("/"))?;
    Some(if printed.contains('-') { -&magnitude } else { magnitude })
}

pub(super) fn formula(formula: &Bool, encoder: &Encoder) -> Option<Term> {
    term(&formula.into(), encoder, &mut HashMap::new())
}

fn term(found: &Dynamic, encoder: &Encoder, seen: &mut HashMap<Dynamic, Term>) -> Option<Term> {
    if let Some(known) = seen.get(found) {
        return Some(known.clone());
    }
    if let Some(number) = numeral(found) {
        return Some(number.into());
    }
    let kind = found.safe_decl().ok()?.kind();
    let children: Vec<Term> =
        found.children().iter().map(|child| term(child, encoder, seen)).collect::<Option<_>>()?;
    let decoded = match (kind, children.as_slice()) {
        (DeclKind::True, []) => true.into(),
        (DeclKind::False, []) => false.into(),
        (DeclKind::Uninterpreted, []) => encoder.var_of(found)?.term(),
        (DeclKind::And, _) => Term::and(children),
        (DeclKind::Or, _) => Term::or(children),
        (DeclKind::Not, [a]) => a.not(),
        (DeclKind::Implies, [a, b]) => a.implies(b),
        (DeclKind::Eq | DeclKind::Iff, [a, b]) => a.equals(b),
        (DeclKind::Xor | DeclKind::Distinct, [a, b]) => a.equals(b).not(),
        (DeclKind::Ite, [a, b, c]) => Term::ite(a, b, c),
        (DeclKind::Le, [a, b]) => a.compare(Relation::Le, b),
        (DeclKind::Lt, [a, b]) => a.compare(Relation::Lt, b),
        (DeclKind::Ge, [a, b]) => a.compare(Relation::Ge, b),
        (DeclKind::Gt, [a, b]) => a.compare(Relation::Gt, b),
        (DeclKind::Add, _) => Term::sum(&children),
        (DeclKind::Sub, [a, rest @ ..]) => a.minus(&Term::sum(rest)),
        (DeclKind::Uminus, [a]) => a.negative(),
        (DeclKind::Mul, _) => {
            children.into_iter().reduce(|a, b| Term::apply(Operator::Multiply, &a, &b))?
        }
        (DeclKind::Div, [a, b]) => Term::apply(Operator::Divide, a, b),
        (DeclKind::Idiv, [a, b]) => Term::apply(Operator::Quotient, a, b),
        (DeclKind::Mod, [a, b]) => Term::apply(Operator::Modulo, a, b),
        (DeclKind::ToReal, [a]) => a.clone(),
        (DeclKind::ToInt, [a]) => a.floor(),
        (DeclKind::IsInt, [a]) => a.is_whole(),
        _ => return None,
    };
    seen.insert(found.clone(), decoded.clone());
    (!decoded.is_too_large()).then_some(decoded)
}
