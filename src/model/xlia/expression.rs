//! The grammar of expressions. Their terms are over the model's variables.

use super::Reader;
use super::operation::{Class, FUNCTIONS, Typed};
use super::tokens::{Kind, Parsed, Token};
use crate::logic::{Number, Term, Value};

/// The binary operators, from the loosest to the tightest.
const LEVELS: &[&[&str]] = &[
    &["||", "or"],
    &["=>", "implies"],
    &["&&", "and"],
    &["xor"],
    &["==", "!="],
    &["<", "<=", ">", ">="],
    &["+", "-"],
    &["*", "/", "%", "mod"],
];

impl<'a> Reader<'a> {
    pub(super) fn expression(&mut self) -> Parsed<Typed> {
        let first = self.binary(0)?;
        if !self.tokens.eat("?") {
            return Ok(first);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::expression)?;
        self.choice(&first, &then, &otherwise)
    }

    pub(super) fn constant_number(&mut self) -> Parsed<Number> {
        let written = self.expression()?;
        match self.number(&written)?.as_number() {
            Some(number) => Ok(number.clone()),
            None => self.tokens.fail(written.span, "this must be a constant with a known value"),
        }
    }

    fn level(&self) -> Option<usize> {
        LEVELS.iter().position(|signs| signs.contains(&self.tokens.peek().text))
    }

    /// An expression with no operator looser than `loosest`.
    fn binary(&mut self, loosest: usize) -> Parsed<Typed> {
        let mut left = self.nested(Self::unary)?;
        if self.tokens.at("=") {
            let sign = self.tokens.peek().span();
            return self.tokens.fail(sign, "`=` assigns; to compare, write `==`");
        }
        while let Some(level) = self.level().filter(|level| *level >= loosest) {
            let mut rest = Vec::new();
            while self.level() == Some(level) {
                rest.push((self.tokens.take(), self.binary(level + 1)?));
            }
            left = self.chain(left, &rest)?;
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Typed> {
        let is_name = self.names.contains_key(self.tokens.peek().text);
        let sign = if is_name { None } else { self.tokens.eat_any(&["!", "not", "-", "+"]) };
        let Some(sign) = sign else { return self.primary() };
        let operand = self.nested(Self::unary)?;
        let span = self.tokens.since(sign.span().start);
        Ok(match sign.text {
            "-" => Typed::new(self.number(&operand)?.negative(), Class::Number, span),
            "+" => Typed::new(self.number(&operand)?, Class::Number, span),
            _ => Typed::new(self.truth(&operand)?.not(), Class::Truth, span),
        })
    }

    fn primary(&mut self) -> Parsed<Typed> {
        let token = self.tokens.peek();
        let (term, class) = match (token.kind, token.text) {
            (_, "(") => {
                self.tokens.take();
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(Typed { span: self.tokens.since(token.span().start), ..inner });
            }
            (_, "true" | "false") => ((token.text == "true").into(), Class::Truth),
            (Kind::Word, _) => return self.named(),
            (Kind::Number, digits) => match digits.parse::<Number>() {
                Ok(number) => (number.into(), Class::Number),
                Err(error) => return self.tokens.fail(token.span(), format!("this is {error}")),
            },
            (Kind::Text, _) => (Value::String(self.unescaped(token)?.into()).into(), Class::Text),
            _ => {
                self.refuse_beyond()?;
                return self.tokens.unexpected("a value", []);
            }
        };
        Ok(Typed::new(term, class, self.tokens.take().span()))
    }

    fn unescaped(&self, token: Token<'_>) -> Parsed<String> {
        let mut characters = token.quoted().chars();
        let mut text = String::new();
        while let Some(character) = characters.next() {
            text.push(match (character == '\\').then(|| characters.next()).flatten() {
                None => character,
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                Some(plain @ ('\\' | '"' | '\'')) => plain,
                Some(other) => {
                    let cause = format!("`\\{other}` is no escape; a backslash is written `\\\\`");
                    return self.tokens.fail(token.span(), cause);
                }
            });
        }
        Ok(text)
    }

    pub(super) fn enumerations_with(&self, member: &str) -> impl Iterator<Item = usize> {
        let has = move |at: &usize| self.enumerations[*at].members.iter().any(|it| it.0 == member);
        (0..self.enumerations.len()).filter(has)
    }

    /// A variable, a constant, a member of an enumeration, or a call.
    fn named(&mut self) -> Parsed<Typed> {
        let name = self.tokens.peek();
        if self.tokens.ahead(1).text == "(" {
            return self.call();
        }
        if let Some(named) = self.names.get(name.text) {
            self.tokens.take();
            return Ok(Typed::new(named.term.clone(), Class::of(&named.of), name.span()));
        }
        let qualifier = self.types.get(name.text).and_then(|it| it.enumeration);
        let qualifier = qualifier.filter(|_| [".", "::"].contains(&self.tokens.ahead(1).text));
        if qualifier.is_some() {
            self.tokens.take();
            self.tokens.take();
        }
        let member = self.tokens.peek();
        let wanted = |at: &usize| qualifier.is_none_or(|it| it == *at);
        let found: Vec<usize> = self.enumerations_with(member.text).filter(wanted).collect();
        match found[..] {
            [enumeration] => {
                self.tokens.take();
                let term = Term::from(Value::String(member.text.into()));
                Ok(Typed::new(
                    term,
                    Class::Member(enumeration),
                    self.tokens.since(name.span().start),
                ))
            }
            [first, ..] => {
                let (member, of) = (member.text, self.enumerations[first].name);
                let cause = format!("several enumerations have `{member}`: write `{of}.{member}`");
                self.tokens.fail(name.span(), cause)
            }
            [] => {
                self.refuse_beyond()?;
                let members = self.enumerations.iter().flat_map(|it| &it.members).map(|it| it.0);
                let known = self.names.keys().copied().chain(members).chain(["true", "false"]);
                Err(self.undeclared("", member, known))
            }
        }
    }

    fn call(&mut self) -> Parsed<Typed> {
        let name = self.tokens.peek();
        if !FUNCTIONS.contains(&name.text) {
            self.refuse_beyond()?;
            let cause = format!("routines (`{}`) are not supported", name.text);
            let error = self.tokens.error(name.span(), cause);
            return Err(error.note(format_args!("The functions are {}.", FUNCTIONS.join(", "))));
        }
        self.tokens.take();
        self.tokens.take();
        let arguments = self.list(")", Self::expression)?;
        self.function(name, &arguments)
    }
}
