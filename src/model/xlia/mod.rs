//! Reads the part of XLIA that describes one TIOSTS.
//!
//! XLIA declares a name before its use, so one pass parses, checks types and composes statements.
//! Only the targets of transitions wait for the end.

mod beyond;
mod communication;
mod declaration;
mod expression;
mod machine;
mod operation;
mod state;
mod statement;
pub(crate) mod tokens;
mod types;

use std::collections::BTreeMap;

use super::{Network, Ports, Variable};
use crate::logic::Term;
use crate::text::{Diagnostic, suggestion};
use state::WrittenState;
use statement::Effect;
use tokens::{Parsed, Span, Token, Tokens};
use types::{Declared, Enumeration};

/// Expressions and blocks are read by recursion, so their nesting is bounded.
const MAX_DEPTH: usize = 100;
/// Statements can double a term each, so a short text is no bound on its size.
const MAX_TERM_SIZE: usize = 50_000;

pub(super) fn read(text: &str) -> Result<Network, Diagnostic> {
    let mut reader = Reader {
        tokens: Tokens::new(text)?,
        depth: 0,
        machine: None,
        names: BTreeMap::new(),
        types: BTreeMap::new(),
        enumerations: Vec::new(),
        ports: Ports::default(),
        carried: Vec::new(),
        variables: Vec::new(),
        first_values: Effect::default(),
        initialisers: Vec::new(),
        states: Vec::new(),
    };
    let system = reader.file()?;
    reader.finish(system)
}

/// What a name stands for in an expression.
#[derive(Clone)]
struct Named {
    term: Term,
    of: Declared,
    constant: bool,
}

struct Reader<'a> {
    tokens: Tokens<'a>,
    depth: usize,
    machine: Option<Token<'a>>,
    names: BTreeMap<&'a str, Named>,
    types: BTreeMap<&'a str, Declared>,
    enumerations: Vec<Enumeration<'a>>,
    ports: Ports,
    /// The types of each port's parameters.
    carried: Vec<Vec<Declared>>,
    variables: Vec<Variable>,
    /// What the declarations give each variable, and what they assume of the unknowns.
    first_values: Effect,
    /// The `@init` blocks outside the states, from the outermost in.
    initialisers: Vec<(Span, Effect)>,
    states: Vec<WrittenState<'a>>,
}

impl<'a> Reader<'a> {
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == MAX_DEPTH {
            let cause = format!("this is nested more than {MAX_DEPTH} deep");
            return self.tokens.fail(self.tokens.peek().span(), cause);
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn bounded(&self, term: Term, span: &Span) -> Parsed<Term> {
        if term.is_too_large() || term.size() > MAX_TERM_SIZE {
            return self.tokens.fail(span.clone(), "this value is too large to work with");
        }
        Ok(term)
    }

    /// Reads items with commas between them, up to `close`.
    fn list<T>(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.tokens.eat(close) {
            items.push(item(self)?);
            if !self.tokens.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(items)
    }

    fn undeclared<'k>(
        &self,
        what: &str,
        name: Token<'_>,
        known: impl IntoIterator<Item = &'k str>,
    ) -> Diagnostic {
        let nearest = suggestion(name.text, known);
        self.tokens.error(name.span(), format!("{what}`{}` is not declared{nearest}", name.text))
    }

    fn declared_twice<T>(&self, name: Token<'_>) -> Parsed<T> {
        self.tokens.fail(name.span(), format!("`{}` is already declared", name.text))
    }
}
