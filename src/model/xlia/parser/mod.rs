//! Parses XLIA into a syntax tree, by recursive descent.
//!
//! No word is reserved. The parser remembers which words were declared as types and as values, so
//! that a variable may be called `size`, `list` or `forall`.
//!
//! `outline` reads the file, its machines and their sections, and calls on `declaration`, `types`
//! and `state`. Those call on `statement` and `expression`. `unsupported` has the errors for XLIA
//! that is known and not read.

mod declaration;
mod expression;
mod outline;
mod state;
mod statement;
mod types;
mod unsupported;

use std::collections::BTreeSet;

use super::syntax::System;
use super::tokens::{Parsed, Span, Tokens};
use crate::text::Diagnostic;

/// Expressions, blocks and types are read by recursion, so their nesting is bounded.
pub(super) const MAX_DEPTH: usize = 100;

/// The tree of the file, and warnings about spellings that are easily misread.
pub(super) fn parse<'a>(tokens: &mut Tokens<'a>) -> Parsed<(System<'a>, Vec<Diagnostic>)> {
    let mut parser = Parser {
        tokens,
        depth: 0,
        type_names: BTreeSet::new(),
        value_names: BTreeSet::new(),
        loops: 0,
        is_in_routine: false,
        warnings: Vec::new(),
    };
    Ok((parser.file()?, parser.warnings))
}

/// The state of the parser. Each file adds the methods for its own part of the language.
struct Parser<'t, 'a> {
    tokens: &'t mut Tokens<'a>,
    depth: usize,
    type_names: BTreeSet<&'a str>,
    /// The variables, constants, routines and members of enumerations that were declared so far.
    value_names: BTreeSet<&'a str>,
    /// How many loops enclose the next statement.
    loops: usize,
    is_in_routine: bool,
    warnings: Vec<Diagnostic>,
}

impl Parser<'_, '_> {
    /// Runs `read` one level deeper, within the limit on nesting.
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

    fn warn(&mut self, span: Span, cause: &str, advice: &str) {
        self.warnings.push(Diagnostic::new(cause).on_line(self.tokens.line_of(&span)).note(advice));
    }

    /// Where the next token starts.
    fn position(&self) -> usize {
        self.tokens.peek().span().start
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

    /// Reads one item, or any number of them in braces.
    fn one_or_group(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<()>) -> Parsed<()> {
        if !self.tokens.eat("{") {
            return item(self);
        }
        while !self.tokens.eat("}") {
            item(self)?;
        }
        Ok(())
    }

    /// Takes a label such as `size:`, if that is what comes next.
    fn eat_label(&mut self, label: &str) -> bool {
        let is_next = self.tokens.at(label) && self.tokens.ahead(1).text == ":";
        is_next && self.tokens.eat(label) && self.tokens.eat(":")
    }
}
