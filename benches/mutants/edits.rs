//! The mutants of a model: each is one edit of its text.

use std::fmt;
use std::ops::Range;

use crate::model::Model;
use crate::model::tokens::{Kind, Token, Tokens};

pub struct Mutant {
    pub operator: &'static str,
    pub text: String,
    line: usize,
    edit: String,
}

impl fmt::Display for Mutant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.edit)
    }
}

/// The operator, what it replaces, and with what.
type Edit = (&'static str, Range<usize>, String);

/// Every mutant that is still a model. That leaves out the `<` of `state< start >`, for example.
pub fn mutants(text: &str, model: &Model) -> Vec<Mutant> {
    let mut tokens = Tokens::new(text).unwrap();
    let mut found = Vec::new();
    while tokens.peek().kind != Kind::End {
        let ahead = [0, 1, 2, 3].map(|by| tokens.ahead(by));
        found.extend(edits(ahead, model).into_iter().map(|edit| apply(text, edit)));
        tokens.take();
    }
    found.retain(|mutant| Model::from_xlia(&mutant.text).is_ok());
    found
}

/// The edits that start at the first of these tokens.
fn edits([first, second, third, fourth]: [Token<'_>; 4], model: &Model) -> Vec<Edit> {
    let is_clock = model.network.clocks().any(|it| it.name() == first.text);
    if is_clock && matches!((second.text, third.text, fourth.text), (":=" | "=", "0", ";")) {
        return vec![("clock reset", first.span().start..fourth.span().end, String::new())];
    }
    if let Ok(number) = first.text.parse::<i64>() {
        return [number + 1, number - 1]
            .map(|it| ("constant", first.span(), it.to_string()))
            .into();
    }
    if first.text == "-->" {
        let states = other_targets(second.text, model).into_iter();
        return states.map(|state| ("target state", second.span(), state.into())).collect();
    }
    let signs = other_comparisons(first.text).iter();
    signs.map(|&sign| ("comparison", first.span(), sign.into())).collect()
}

/// Those that differ at the boundary or on one side of it, and the opposite.
fn other_comparisons(sign: &str) -> &'static [&'static str] {
    match sign {
        "<" => &["<=", ">="],
        "<=" => &["<", ">"],
        ">" => &[">=", "<="],
        ">=" => &[">", "<"],
        "==" => &["<=", ">=", "!="],
        "!=" => &["<", ">", "=="],
        _ => &[],
    }
}

/// The states that are written just before and just after `target`.
fn other_targets<'a>(target: &str, model: &'a Model) -> Vec<&'a str> {
    let states = &model.network.locations.raw;
    let count = states.len();
    let at = states.iter().position(|state| state.name == target).unwrap();
    let mut others = vec![(at + count - 1) % count, (at + 1) % count];
    others.dedup();
    others.into_iter().filter(|it| *it != at).map(|it| states[it].name.as_str()).collect()
}

fn apply(text: &str, (operator, span, new): Edit) -> Mutant {
    let (before, old, after) = (&text[..span.start], &text[span.clone()], &text[span.end..]);
    let left = before.rsplit('\n').next().unwrap_or_default();
    let right = after.lines().next().unwrap_or_default();
    let shown = if new.is_empty() { "removed".to_owned() } else { format!("to {new}") };
    let edit = format!("{left}[{old} {shown}]{right}");
    Mutant {
        operator,
        text: format!("{before} {new} {after}"),
        line: 1 + before.matches('\n').count(),
        edit: edit.split_whitespace().collect::<Vec<_>>().join(" "),
    }
}
