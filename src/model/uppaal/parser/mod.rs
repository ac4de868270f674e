//! Parses UPPAAL's declarations and labels. It knows the spellings, and nothing of types.
//!
//! Each label or block of declarations is parsed by itself: [`parse`] cuts it into tokens, and
//! applies one rule, such as `Parser::declarations` or `Parser::expressions`, by recursive descent.

mod declaration;
mod expression;
mod statement;

use super::source::{Extent, Parsed, Source};
use super::syntax::{Binder, Expression, Name};
use super::tokens::{Lexeme, Token, tokens};

/// How deeply expressions, statements and types may nest. Each operator of a chain such as
/// `a + b + c` counts, but not those of `&&` and `||`.
pub(super) const MAX_DEPTH: usize = 300;

/// A cursor over the tokens of one piece of the file. It stays at the last, which is the end.
pub(super) struct Parser<'a> {
    pub(super) source: &'a Source<'a>,
    tokens: Vec<Token>,
    position: usize,
    depth: usize,
}

/// What `rule` makes of the whole of `extent`.
pub(super) fn parse<'a, T>(
    source: &'a Source<'a>,
    extent: &Extent,
    rule: impl FnOnce(&mut Parser<'a>) -> Parsed<T>,
) -> Parsed<T> {
    let mut parser = Parser { source, tokens: tokens(source, extent)?, position: 0, depth: 0 };
    let parsed = rule(&mut parser)?;
    if parser.is_at_end() { Ok(parsed) } else { parser.unexpected("the end") }
}

impl Parser<'_> {
    /// The token that is `ahead` tokens after the next one.
    pub(super) fn peek(&self, ahead: usize) -> &Token {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn is_at_end(&self) -> bool {
        self.peek(0).kind == Lexeme::End
    }

    pub(super) fn advance(&mut self) -> Token {
        let token = self.peek(0).clone();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token
    }

    /// Takes this symbol or word, if it is next.
    pub(super) fn eat(&mut self, text: &str) -> bool {
        self.peek(0).is(text).then(|| self.advance()).is_some()
    }

    pub(super) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    pub(super) fn unexpected<T>(&self, wanted: &str) -> Parsed<T> {
        let Token { kind, extent } = self.peek(0);
        match kind {
            Lexeme::End => {
                self.source.fail(extent, format_args!("expected {wanted}, but the text ends"))
            }
            _ => {
                let found = self.source.quoted(extent);
                self.source.fail(extent, format_args!("expected {wanted}, not `{found}`"))
            }
        }
    }

    fn refuse<T>(&self, features: &str) -> Parsed<T> {
        self.source.refuse(&self.peek(0).extent, features)
    }

    pub(super) fn name(&mut self) -> Parsed<Name> {
        let Lexeme::Name(text) = self.peek(0).kind.clone() else {
            return self.unexpected("a name");
        };
        Ok(Name { text, extent: self.advance().extent })
    }

    /// The offset of the next token.
    pub(super) fn start(&self) -> usize {
        self.peek(0).extent.start
    }

    /// From `start` to the end of the last token taken.
    pub(super) fn since(&self, start: usize) -> Extent {
        start..self.tokens[self.position.saturating_sub(1)].extent.end.max(start)
    }

    fn deeper(&mut self) -> Parsed<()> {
        self.depth += 1;
        if self.depth <= MAX_DEPTH {
            return Ok(());
        }
        let cause = format_args!("this is nested more than {MAX_DEPTH} deep, which is the limit");
        self.source.fail(&self.peek(0).extent, cause)
    }

    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let depth = self.depth;
        let parsed = self.deeper().and_then(|()| rule(self));
        self.depth = depth;
        parsed
    }

    /// One item or more, with commas between them.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Any number of items, and then `end`.
    pub(super) fn list_until<T>(
        &mut self,
        end: &str,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let items = if self.peek(0).is(end) { Vec::new() } else { self.list(item)? };
        self.expect(end).map(|()| items)
    }

    /// The parts of a guard, an invariant or an update. A label may hold only a comment.
    pub(super) fn expressions(&mut self) -> Parsed<Vec<Expression>> {
        if self.is_at_end() { Ok(Vec::new()) } else { self.list(Self::expression) }
    }

    pub(super) fn selection(&mut self) -> Parsed<Vec<Binder>> {
        if self.is_at_end() { Ok(Vec::new()) } else { self.list(Self::binder) }
    }

    /// The channel of a label, and whether it is sent on.
    pub(super) fn synchronisation(&mut self) -> Parsed<Option<(Expression, bool)>> {
        if self.is_at_end() {
            return Ok(None);
        }
        let channel = self.postfix()?;
        match () {
            () if self.eat("!") => Ok(Some((channel, true))),
            () if self.eat("?") => Ok(Some((channel, false))),
            () => self.unexpected("`!` or `?`"),
        }
    }

    fn binder(&mut self) -> Parsed<Binder> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Binder { name, of: self.type_name()? })
    }
}
