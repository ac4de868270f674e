//! The grammar of expressions.

use super::Parser;
use crate::logic::{Number, Value};
use crate::model::xlia::syntax::{Argument, Binder, Call, Domain, Expression, Form, Selector};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};

/// The binary operators, from the loosest to the tightest.
const LEVELS: &[&[&str]] = &[
    &["||", "or"],
    &["=>", "implies"],
    &["&&", "and"],
    &["xor"],
    &["==", "!="],
    &["<", "<=", ">", ">=", "in"],
    &["+", "-"],
    &["*", "/", "%", "mod"],
];
/// The position of `+` in `LEVELS`.
const SUMS: usize = 6;
/// The operations that may be written before their operand, without parentheses.
const PREFIX_WORDS: &[&str] = &[
    "size",
    "empty",
    "nonempty",
    "singleton",
    "populated",
    "full",
    "pop",
    "top",
    "clear",
    "newfresh",
];

impl<'a> Parser<'_, 'a> {
    pub(super) fn expression(&mut self) -> Parsed<Expression<'a>> {
        let first = self.binary(0)?;
        if !self.tokens.eat("?") {
            return Ok(first);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::expression)?;
        Ok(self.since(first.span.start, Form::Choice(Box::new([first, then, otherwise]))))
    }

    /// An expression with no comparison, which can therefore stand before a closing `>`.
    pub(super) fn sum(&mut self) -> Parsed<Expression<'a>> {
        self.binary(SUMS)
    }

    fn since(&self, start: usize, form: Form<'a>) -> Expression<'a> {
        Expression { span: self.tokens.since(start), form }
    }

    fn level(&self) -> Option<usize> {
        LEVELS.iter().position(|signs| signs.contains(&self.tokens.peek().text))
    }

    /// An expression with no operator looser than the level `loosest`. Operators of one level make
    /// one flat chain, so `a + b * c - d` is a chain of three operands, and a long sum does not
    /// nest.
    fn binary(&mut self, loosest: usize) -> Parsed<Expression<'a>> {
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
            left = self.since(left.span.start, Form::Chain(Box::new(left), rest));
        }
        Ok(left)
    }

    pub(super) fn unary(&mut self) -> Parsed<Expression<'a>> {
        let first = self.tokens.peek();
        let operation = match first.text {
            ">=>" => Some(first.respelt("pop")),
            "^=>" => Some(first.respelt("top")),
            "!" | "-" | "+" => None,
            "not" if !self.value_names.contains("not") => None,
            _ if self.at_prefix_word() => Some(first),
            _ => return self.primary().and_then(|it| self.selected(it)),
        };
        self.tokens.take();
        let operand = Box::new(self.nested(Self::unary)?);
        let form = match operation {
            Some(name) => Form::Call(Call { name, receiver: Some(operand), arguments: Vec::new() }),
            None => Form::Unary(first, operand),
        };
        Ok(self.since(first.span().start, form))
    }

    /// Whether an operation such as `size q` comes next. Its word must not be a declared name, and
    /// its operand must be one.
    fn at_prefix_word(&self) -> bool {
        let (word, operand) = (self.tokens.peek().text, self.tokens.ahead(1).text);
        PREFIX_WORDS.contains(&word)
            && !self.value_names.contains(word)
            && self.value_names.contains(operand)
    }

    /// Whether a call comes next that is spelt `(: q size )`, `${ size q }` or `size q`.
    pub(super) fn at_invocation(&self) -> bool {
        let opening = [self.tokens.peek().text, self.tokens.ahead(1).text];
        opening == ["(", ":"] || opening == ["$", "{"] || self.at_prefix_word()
    }

    fn primary(&mut self) -> Parsed<Expression<'a>> {
        let token = self.tokens.peek();
        let is_declared = self.value_names.contains(token.text);
        if !is_declared {
            self.refuse_unsupported()?;
        }
        let is_invocation = self.at_invocation();
        let opens = ["(", "{", "["].contains(&token.text);
        if !opens && ![TokenKind::Word, TokenKind::Number, TokenKind::Text].contains(&token.kind) {
            return self.tokens.unexpected("a value", []);
        }
        self.tokens.take();
        let form = match (token.kind, token.text) {
            _ if is_invocation => Form::Call(self.invocation()?),
            (_, "(") => {
                let inner = self.expression()?;
                self.expect(")")?;
                Form::Parenthesised(Box::new(inner))
            }
            (_, "{") => Form::List(self.list("}", |parser| parser.argument(&[":"]))?),
            (_, "[") => Form::List(self.list("]", |parser| parser.argument(&[":"]))?),
            (_, "true" | "false") => Form::Literal(Value::Bool(token.text == "true")),
            (TokenKind::Number, digits) => match digits.parse::<Number>() {
                Ok(number) => Form::Literal(Value::Number(number)),
                Err(error) => return self.tokens.fail(token.span(), format!("this is {error}")),
            },
            (TokenKind::Text, _) => Form::Literal(Value::String(self.unescaped(token)?.into())),
            (_, "forall" | "exists") if !is_declared => self.quantified(token)?,
            (_, "if") if !is_declared => self.conditional_value()?,
            _ if self.tokens.at("(") => Form::Call(self.call(token, None)?),
            _ => Form::Name(token),
        };
        Ok(self.since(token.span().start, form))
    }

    /// `base`, with the fields, indices and method calls that follow it.
    pub(super) fn selected(&mut self, base: Expression<'a>) -> Parsed<Expression<'a>> {
        let (start, mut selectors) = (base.span.start, Vec::new());
        let mut end = base.span.end;
        let select = |base, selectors: Vec<_>, end| match selectors.is_empty() {
            true => base,
            false => {
                Expression { span: start..end, form: Form::Selection(Box::new(base), selectors) }
            }
        };
        loop {
            // In `interval< int [ 0, N [ >` the bracket closes the interval.
            if self.tokens.ahead(1).text != ">" && self.tokens.eat("[") {
                let index = self.nested(Self::expression)?;
                self.expect("]")?;
                selectors.push(Selector::Index(index, self.tokens.since(start).end));
            } else if self.tokens.eat_any(&[".", "::"]).is_some() {
                let name = self.tokens.word("a name")?;
                if self.tokens.at("(") {
                    let call = self.call(name, Some(select(base, selectors, end)))?;
                    let called = self.since(start, Form::Call(call));
                    return self.nested(|parser| parser.selected(called));
                }
                selectors.push(Selector::Field(name));
            } else {
                return Ok(select(base, selectors, end));
            }
            end = self.tokens.since(start).end;
        }
    }

    /// A call, from its opening parenthesis on.
    fn call(&mut self, name: Token<'a>, receiver: Option<Expression<'a>>) -> Parsed<Call<'a>> {
        self.tokens.take();
        let arguments = self.list(")", |parser| parser.argument(&[":"]))?;
        Ok(Call { name, receiver: receiver.map(Box::new), arguments })
    }

    /// A value, after its label if that is followed by one of `separators`.
    pub(super) fn argument(&mut self, separators: &[&str]) -> Parsed<Argument<'a>> {
        let is_labelled = separators.contains(&self.tokens.ahead(1).text);
        let label = is_labelled.then(|| self.tokens.eat_kind(TokenKind::Word)).flatten();
        if label.is_some() {
            self.tokens.take();
        }
        Ok(Argument { label, value: self.expression()? })
    }

    /// `(: q push x )` or `${ push q x }`, after its first token.
    fn invocation(&mut self) -> Parsed<Call<'a>> {
        let is_prefix = self.tokens.take().text == "{";
        let mut receiver = (!is_prefix).then(|| self.nested(Self::unary)).transpose()?;
        let name = match self.tokens.peek().text {
            "<=<" => self.tokens.take().respelt("push"),
            ">=>" => self.tokens.take().respelt("pop"),
            "^=>" => self.tokens.take().respelt("top"),
            "^=<" => self.tokens.take().respelt("assign_top"),
            _ => self.tokens.word("the name of an operation, such as `size`")?,
        };
        if is_prefix {
            receiver = Some(self.nested(Self::unary)?);
        }
        let mut arguments = Vec::new();
        while !self.tokens.eat(if is_prefix { "}" } else { ")" }) {
            let operand = if is_prefix { self.nested(Self::unary) } else { self.expression() };
            arguments.push(operand?.into());
        }
        Ok(Call { name, receiver: receiver.map(Box::new), arguments })
    }

    /// `if c { a } else { b }`, after its first word.
    fn conditional_value(&mut self) -> Parsed<Form<'a>> {
        let braced = |parser: &mut Self| {
            parser.expect("{")?;
            let value = parser.expression()?;
            parser.expect("}").map(|()| value)
        };
        let (test, then) = (self.expression()?, braced(self)?);
        let start = self.position();
        let is_chained = self.tokens.eat("elseif") || {
            self.expect("else")?;
            self.tokens.eat("if")
        };
        let otherwise = if is_chained {
            self.nested(Self::conditional_value).map(|form| self.since(start, form))?
        } else {
            braced(self)?
        };
        Ok(Form::Choice(Box::new([test, then, otherwise])))
    }

    /// `forall< i : Index > body`, after its first word. As in Diversity, the body reaches as far
    /// to the right as it can, even if it starts with a parenthesis.
    fn quantified(&mut self, keyword: Token<'a>) -> Parsed<Form<'a>> {
        let is_negated = ["!", "not"].contains(&self.tokens.behind(2).text);
        let close = if self.tokens.eat("(") { ")" } else { self.expect("<").map(|()| ">")? };
        let binders = self.list(close, Self::binder)?;
        if binders.is_empty() {
            return self.tokens.fail(keyword.span(), "this binds no variable");
        }
        let starts_parenthesised = self.tokens.at("(");
        let body = self.expression()?;
        if let Form::Chain(_, rest) = &body.form
            && starts_parenthesised
            && (is_negated || ["=>", "implies", "xor", "==", "!="].contains(&rest[0].0.text))
        {
            let (word, sign) = (keyword.text, rest[0].0);
            let cause = format!("the body of `{word}` goes on beyond `{}`", sign.text);
            let advice = format!("Put parentheses around the whole `{word}`, or around its body.");
            self.warn(sign.span(), &cause, &advice);
        }
        Ok(Form::Quantified(keyword, binders, Box::new(body)))
    }

    /// `i : Index`, `i : 0 .. N - 1` or `x in slots`.
    pub(super) fn binder(&mut self) -> Parsed<Binder<'a>> {
        let name = self.new_name()?;
        if !self.tokens.eat("in") {
            self.expect(":")?;
        }
        let is_value = self.value_names.contains(self.tokens.peek().text);
        let domain = if self.at_type() && !is_value {
            Domain::Type(self.written_type()?)
        } else {
            let first = self.sum()?;
            match self.tokens.eat("..") {
                true => Domain::Range(first, self.sum()?),
                false => Domain::Collection(first),
            }
        };
        Ok(Binder { name, of: None, domain })
    }

    /// The text of a string, with its escapes resolved.
    pub(super) fn unescaped(&self, token: Token<'_>) -> Parsed<String> {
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
}
