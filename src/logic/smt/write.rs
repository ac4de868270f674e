//! Writes formulas as strictly legal SMT-LIB: symbols quoted, and integers converted to reals.

use crate::logic::infix::sides;
use crate::logic::number::Number;
use crate::logic::relation::Relation;
use crate::logic::term::{Node, Operator, Quantifier, Term};
use crate::logic::value::{Sort, Value};
use crate::logic::variable::{Var, VarKind};

/// Words that a solver would not take for a variable. Quoting frees the reserved ones.
const RESERVED: &[&str] = &[
    "as", "let", "exists", "forall", "match", "par", "_", "!", "assert", "exit", "pop", "push",
    "reset", "echo",
];

/// A script that declares the free variables and asserts `formula`. Each of `ranges`, a formula in
/// one variable, comes right after its declaration, where a reader takes it for a type's range.
pub(crate) fn write_script(ranges: &[Term], formula: &Term) -> String {
    let assert = |formula: &Term| format!("(assert {})", write(formula, Sort::Bool));
    let mut vars = formula.free_vars();
    ranges.iter().for_each(|range| range.add_free_vars(&mut vars));
    let mut script = String::new();
    for var in vars {
        script += &format!("(declare-const {} {})", symbol(&var), var.sort());
        script.extend(ranges.iter().filter(|range| range.mentions(&var)).map(assert));
    }
    script + &assert(formula)
}

fn symbol(var: &Var) -> String {
    // A variable of our own is marked with `?`, with which no model's name starts, to keep it apart
    // from one of the same name in a file. SMT-LIB cannot quote a bar or a backslash.
    let mark = if var.kind() == VarKind::Declared { "" } else { "?" };
    let name = format!("{mark}{var}").replace(['|', '\\'], "?");
    let plain = |c: char| c.is_ascii_alphanumeric() || "_$?".contains(c);
    let simple = name.chars().all(plain) && name.starts_with(|c: char| !c.is_ascii_digit());
    if simple && !RESERVED.contains(&name.as_str()) { name } else { format!("|{name}|") }
}

fn number(number: &Number, sort: Sort) -> String {
    if number.is_negative() {
        return format!("(- {})", self::number(&-number, sort));
    }
    match number.decimal() {
        Some(digits) if sort == Sort::Real && number.is_integer() => digits + ".0",
        Some(digits) => digits,
        None => format!("(/ {}.0 {}.0)", number.numerator(), number.denominator()),
    }
}

fn string(text: &str) -> String {
    let escape = |character: char| match character {
        '"' => "\"\"".to_owned(),
        ' '..='~' if character != '\\' => character.to_string(),
        // SMT-LIB has no escape for these.
        '\u{30000}'.. => character.to_string(),
        _ => format!("\\u{{{:x}}}", u32::from(character)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn call<'a>(function: &str, arguments: impl IntoIterator<Item = &'a Term>, sort: Sort) -> String {
    list(function, arguments.into_iter().map(|argument| write(argument, sort)))
}

fn list(function: &str, arguments: impl IntoIterator<Item = String>) -> String {
    let mut text = format!("({function}");
    arguments.into_iter().for_each(|argument| text.extend([" ", &argument]));
    text + ")"
}

fn sum(parts: &[(Term, Number)], constant: &Number, sort: Sort) -> String {
    let scaled = |(part, by): &(Term, Number)| match by {
        _ if by.is_one() => write(part, sort),
        _ if by.abs().is_one() => call("-", [part], sort),
        _ => list("*", [number(by, sort), write(part, sort)]),
    };
    let mut items: Vec<String> = parts.iter().map(scaled).collect();
    items.extend((!constant.is_zero()).then(|| number(constant, sort)));
    if items.len() == 1 { items.swap_remove(0) } else { list("+", items) }
}

fn comparison(form: &Term, relation: Relation, bound: &Number) -> String {
    let (left, right) = sides(form, bound);
    let function = match relation {
        Relation::Eq => "=",
        Relation::Ne => "distinct",
        Relation::Ge => ">=",
        Relation::Gt => ">",
        Relation::Le => "<=",
        Relation::Lt => "<",
    };
    call(function, [&left, &right], form.sort())
}

/// Writes `term` where the context needs `sort`.
fn write(term: &Term, sort: Sort) -> String {
    match term.node() {
        Node::Const(Value::Bool(truth)) => truth.to_string(),
        Node::Const(Value::Number(value)) => number(value, sort),
        Node::Const(Value::String(text)) => string(text),
        _ if sort != term.sort() => call("to_real", [term], Sort::Int),
        Node::Var(var) => symbol(var),
        Node::Sum(parts, constant) => sum(parts, constant, sort),
        Node::Apply(operator, left, right) => {
            let function = match operator {
                Operator::Multiply => "*",
                Operator::Divide => "/",
                Operator::Quotient => "div",
                Operator::Modulo => "mod",
            };
            call(function, [left, right], sort)
        }
        Node::Floor(inner) => match inner.as_integer_fraction() {
            Some((dividend, divisor)) => call("div", [&dividend, &divisor.into()], Sort::Int),
            None => call("to_int", [inner], Sort::Real),
        },
        Node::Compare(form, relation, bound) => comparison(form, *relation, bound),
        Node::Same(left, right) => call("=", [left, right], left.sort()),
        Node::Not(inner) => call("not", [inner], Sort::Bool),
        Node::And(children) => call("and", children, Sort::Bool),
        Node::Or(children) => call("or", children, Sort::Bool),
        Node::Ite(condition, then, otherwise) => {
            list("ite", [write(condition, Sort::Bool), write(then, sort), write(otherwise, sort)])
        }
        Node::Quantified(quantifier, vars, body) => {
            let word = if *quantifier == Quantifier::Exists { "exists" } else { "forall" };
            let binding = |var: &Var| format!("({} {})", symbol(var), var.sort());
            let bindings: Vec<String> = vars.iter().map(binding).collect();
            format!("({word} ({}) {})", bindings.join(" "), write(body, Sort::Bool))
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::logic::arbitrary::{formula, formula_text, seeded};
    use crate::logic::smt::read_script;

    #[test]
    fn symbols_are_quoted_and_sorts_never_mixed() {
        let guard = formula("(<= x (+ i 0.5))")
            .with(&Var::new("x", Sort::Real), &Var::new("#2", Sort::Real).term());
        assert_eq!(
            write_script(&[], &guard),
            "(declare-const |#2| Real)(declare-const i Int)(assert (<= |#2| (+ (to_real i) 0.5)))"
        );
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn reads_back_any_string(text in r#"(\\|u|\{|\}|"|00e9|\n|\PC|\u{e0041}|\u{10ffff}){0,12}"#) {
            let value = Term::from(Value::String(text.into()));
            let written = Var::new("s", Sort::String).term().equals(&value);
            let read = read_script(&write_script(&[], &written)).unwrap();
            prop_assert_eq!(Term::and(read.assertions), written);
        }

        #[test]
        fn reads_back_what_it_writes(text in formula_text()) {
            let written = formula(&text);
            let read = read_script(&write_script(&[], &written)).unwrap();
            prop_assert_eq!(Term::and(read.assertions), written);
        }
    }
}
