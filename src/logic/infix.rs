//! Terms as people write them, for messages and drawings.

use std::fmt::{self, Display, Formatter};

use super::arithmetic::Linear;
use super::number::Number;
use super::relation::Relation;
use super::term::{Node, Operator, Quantifier, Term};

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Eq => "==",
            Self::Ne => "!=",
            Self::Ge => ">=",
            Self::Gt => ">",
            Self::Le => "<=",
            Self::Lt => "<",
        })
    }
}

/// A term in parentheses, unless it needs none anywhere.
struct Operand<'a>(&'a Term);

impl Display for Operand<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.0.node() {
            Node::Const(_) | Node::Var(_) | Node::Floor(_) => self.0.fmt(f),
            _ => write!(f, "({})", self.0),
        }
    }
}

/// The two sides of a comparison, arranged so that no coefficient is negative.
pub(super) fn sides(form: &Term, bound: &Number) -> (Term, Term) {
    let (left, right): (Vec<_>, Vec<_>) =
        Linear::of(form).parts.into_iter().partition(|(_, by)| by.is_positive());
    let right = right.into_iter().map(|(part, by)| (part, -&by)).collect();
    (
        Linear { parts: left, constant: Number::ZERO }.into_term(),
        Linear { parts: right, constant: bound.clone() }.into_term(),
    )
}

fn write_sum(f: &mut Formatter<'_>, parts: &[(Term, Number)], constant: &Number) -> fmt::Result {
    let size = |part: &Term, by: &Number| match by.abs() {
        by if by.is_one() => Operand(part).to_string(),
        by => format!("{by} * {}", Operand(part)),
    };
    let mut items: Vec<(bool, String)> =
        parts.iter().map(|(part, by)| (by.is_negative(), size(part, by))).collect();
    if !constant.is_zero() {
        items.push((constant.is_negative(), constant.abs().to_string()));
    }
    items.sort_by_key(|(negative, _)| *negative);
    for (index, (negative, text)) in items.iter().enumerate() {
        let sign = match (index, negative) {
            (0, false) => "",
            (0, true) => "-",
            (_, false) => " + ",
            (_, true) => " - ",
        };
        write!(f, "{sign}{text}")?;
    }
    Ok(())
}

fn write_junction(f: &mut Formatter<'_>, children: &[Term], connective: &str) -> fmt::Result {
    for (index, child) in children.iter().enumerate() {
        f.write_str(if index == 0 { "" } else { connective })?;
        match child.node() {
            Node::And(_) | Node::Or(_) | Node::Ite(..) | Node::Quantified(..) => {
                Operand(child).fmt(f)?
            }
            _ => child.fmt(f)?,
        }
    }
    Ok(())
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.node() {
            Node::Const(value) => value.fmt(f),
            Node::Var(var) => var.fmt(f),
            Node::Sum(parts, constant) => write_sum(f, parts, constant),
            Node::Apply(operator, left, right) => {
                let sign = match operator {
                    Operator::Multiply => "*",
                    Operator::Divide => "/",
                    Operator::Quotient => "div",
                    Operator::Modulo => "mod",
                };
                write!(f, "{} {sign} {}", Operand(left), Operand(right))
            }
            Node::Floor(inner) => write!(f, "floor({inner})"),
            Node::Compare(form, relation, bound) => {
                let (left, right) = sides(form, bound);
                write!(f, "{left} {relation} {right}")
            }
            Node::Same(left, right) => write!(f, "{} == {}", Operand(left), Operand(right)),
            Node::Not(inner) => match inner.node() {
                Node::Same(left, right) => write!(f, "{} != {}", Operand(left), Operand(right)),
                _ => write!(f, "!{}", Operand(inner)),
            },
            Node::And(children) => write_junction(f, children, " && "),
            Node::Or(children) => write_junction(f, children, " || "),
            Node::Ite(condition, then, otherwise) => {
                write!(f, "{} ? {} : {}", Operand(condition), Operand(then), Operand(otherwise))
            }
            Node::Quantified(quantifier, vars, body) => {
                let word = if *quantifier == Quantifier::Exists { "exists" } else { "forall" };
                let names: Vec<String> = vars.iter().map(|var| var.term().to_string()).collect();
                write!(f, "{word} {}: {body}", names.join(", "))
            }
        }
    }
}
