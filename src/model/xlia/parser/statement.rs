//! Blocks and statements.

use super::Parser;
use crate::logic::Value;
use crate::model::port::Direction;
use crate::model::xlia::syntax::{
    Binder, Block, Call, Communication, CountedLoop, Expression, Form, Statement, StatementForm,
};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};

const KEYWORDS: &[&str] = &["input", "output", "guard", "tguard", "if", "for", "newfresh", "var"];
const ASSIGNMENTS: &[&str] = &[
    ":=", "=", "+=", "-=", "*=", "/=", "%=", "&&=", "||=", "+:=", "-:=", "*:=", "/:=", "%:=",
    "&&:=", "||:=", "++", "--",
];
/// The operators on a queue, and the names of what they do.
const QUEUE_OPERATORS: &[(&str, &str)] =
    &[("<=<", "push"), (">=>", "pop"), ("^=>", "top"), ("^=<", "assign_top")];
const BLOCK_OPERATORS: &[&str] = &["|,|", "|parallel|", "|;|"];

impl<'a> Parser<'_, 'a> {
    /// `{ ... }`, with `|,|` before or after the brace if the statements are simultaneous.
    pub(super) fn block(&mut self) -> Parsed<Block<'a>> {
        let before = self.tokens.eat_any(BLOCK_OPERATORS);
        self.expect("{")?;
        // An operator that follows a brace belongs to that brace, whatever comes after it.
        let own = before.is_none().then(|| self.tokens.eat_any(BLOCK_OPERATORS)).flatten();
        let is_simultaneous = before.or(own).is_some_and(|it| it.text != "|;|");
        let opens_plain_block =
            self.tokens.at("{") && !BLOCK_OPERATORS.contains(&self.tokens.ahead(1).text);
        let mut statements = Vec::new();
        while !self.tokens.eat("}") {
            if !self.tokens.eat(";") {
                statements.push(self.nested(Self::statement)?);
            }
        }
        if let Some(operator) = own.filter(|_| is_simultaneous && opens_plain_block)
            && let StatementForm::Block(inner) = &statements[0].form
            && inner.statements.len() > 1
        {
            let cause = "`|,|` applies to the outer block, and the inner one runs in order";
            let advice = "Write `{ {|,| ... } ... }` to make the inner one simultaneous.";
            self.warn(operator.span(), cause, advice);
        }
        Ok(Block { is_simultaneous, statements })
    }

    /// One statement. No word is reserved, so the second token helps to tell which: `guard := 1;`
    /// is an assignment.
    fn statement(&mut self) -> Parsed<Statement<'a>> {
        let (first, second) = (self.tokens.peek(), self.tokens.ahead(1));
        let is_value = self.value_names.contains(first.text);
        let is_target = first.kind == TokenKind::Word
            && (ASSIGNMENTS.contains(&second.text) || is_value && second.text == ".");
        let form = match first.text {
            "{" | "|,|" | "|parallel|" | "|;|" => StatementForm::Block(self.block()?),
            _ if is_target => self.ended(Self::action)?,
            "guard" | "tguard" => {
                self.tokens.take();
                StatementForm::Guard(self.ended(Self::expression)?)
            }
            "input" | "input#env" | "input#rdv" => self.communication(Direction::Input)?,
            "output" | "output#env" | "output#rdv" => self.communication(Direction::Output)?,
            "if" => self.conditional()?,
            "for" => self.repetition()?,
            "break" | "continue" | "return" => self.ended(Self::jump)?,
            _ if self.at_variables() && (!is_value || second.kind == TokenKind::Word) => {
                StatementForm::Locals(self.variables(false)?)
            }
            "call" if second.kind == TokenKind::Word => {
                self.tokens.take();
                self.ended(Self::action)?
            }
            _ => {
                if !is_value {
                    self.refuse_unsupported()?;
                }
                let is_misspelt_keyword = second.text == "(" && self.is_like_a_keyword(first);
                let goes_on = ["(", "[", ".", "::"].contains(&second.text)
                    || QUEUE_OPERATORS.iter().any(|it| it.0 == second.text);
                let starts_action = is_value
                    || ["++", "--", ">=>"].contains(&first.text)
                    || self.at_invocation()
                    || first.kind == TokenKind::Word && goes_on && !is_misspelt_keyword;
                if !starts_action {
                    return self.tokens.unexpected("a statement or `}`", KEYWORDS.iter().copied());
                }
                self.ended(Self::action)?
            }
        };
        Ok(Statement { span: self.tokens.since(first.span().start), form })
    }

    /// Whether `word` is one typing error from a keyword, as `ouput` is, and names no routine.
    fn is_like_a_keyword(&self, word: Token<'_>) -> bool {
        let is_near = |keyword: &&str| strsim::osa_distance(keyword, word.text) == 1;
        word.text.len() < 10
            && ["input", "output", "guard", "tguard"].iter().any(is_near)
            && !self.tokens.has_sequence(["routine", word.text])
    }

    /// What `read` reads, and the `;` after it.
    fn ended<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let read = read(self)?;
        self.expect(";").map(|()| read)
    }

    /// An assignment, a call, or an operation on a queue.
    fn action(&mut self) -> Parsed<StatementForm<'a>> {
        let prefix = self.tokens.eat_any(&["++", "--"]);
        let is_call = prefix.is_none()
            && (self.at_invocation() || self.tokens.at(">=>") || self.tokens.ahead(1).text == "(");
        let target = if is_call { self.unary()? } else { self.target()? };
        let operator = QUEUE_OPERATORS.iter().find(|it| self.tokens.at(it.0));
        if let Some(sign) = prefix.or_else(|| self.tokens.eat_any(ASSIGNMENTS)) {
            let value = match sign.text {
                "++" | "--" => {
                    Expression { span: sign.span(), form: Form::Literal(Value::Number(1.into())) }
                }
                _ => self.expression()?,
            };
            let operator = sign.text[..sign.text.len() - 1].trim_end_matches(':');
            let operator = (!operator.is_empty()).then(|| sign.respelt(operator));
            Ok(StatementForm::Assignment(target, operator, value))
        } else if let Some((sign, name)) = operator {
            let name = self.tokens.take().respelt(name);
            let mut arguments = Vec::new();
            while !self.tokens.at(";") && (arguments.is_empty() || name.text != "push") {
                arguments.push(self.expression()?.into());
                while self.tokens.eat(sign) {
                    arguments.push(self.expression()?.into());
                }
            }
            let span = self.tokens.since(target.span.start);
            let form = Form::Call(Call { name, receiver: Some(Box::new(target)), arguments });
            Ok(StatementForm::Call(Expression { span, form }, Vec::new()))
        } else if matches!(target.form, Form::Call(_)) {
            let results = match self.eat_result_arrow() {
                true if self.tokens.eat("(") => self.list(")", Self::target)?,
                true => vec![self.target()?],
                false => Vec::new(),
            };
            Ok(StatementForm::Call(target, results))
        } else {
            self.refuse_unsupported()?;
            self.tokens.unexpected("`:=`", [])
        }
    }

    /// A variable, an element or a field that is to be given a value.
    fn target(&mut self) -> Parsed<Expression<'a>> {
        let name = self.tokens.word("the name of a variable")?;
        self.selected(Expression { span: name.span(), form: Form::Name(name) })
    }

    fn communication(&mut self, direction: Direction) -> Parsed<StatementForm<'a>> {
        let start = self.tokens.take().span().start;
        let port = self.tokens.word("the name of a port")?;
        let argument = |parser: &mut Self| match direction {
            _ if parser.tokens.ahead(1).text == ":" && !parser.at_invocation() => {
                parser.tokens.refuse(parser.tokens.peek().span(), "arguments given by name")
            }
            Direction::Output => parser.expression(),
            _ => parser.target(),
        };
        let arguments = if self.tokens.eat("(") { self.list(")", argument)? } else { Vec::new() };
        let span = self.tokens.since(start);
        if let Some(arrow) = self.tokens.eat_any(&["<--", "-->"])
            && !self.tokens.eat("env")
        {
            let advice = "Connect the two ports with `connect< rdv >`.";
            let refusal = self.tokens.refuse(arrow.span(), "messages addressed to a machine");
            return refusal.map_err(|error| error.note(advice));
        }
        self.expect(";")?;
        Ok(StatementForm::Communication(Communication { direction, port, arguments, span }))
    }

    fn conditional(&mut self) -> Parsed<StatementForm<'a>> {
        self.tokens.take();
        let (test, then) = (self.expression()?, self.block()?);
        let has_else = self.tokens.eat("else");
        let start = self.position();
        let otherwise = if self.tokens.at(if has_else { "if" } else { "elseif" }) {
            let form = self.nested(Self::conditional)?;
            let statements = vec![Statement { span: self.tokens.since(start), form }];
            Block { is_simultaneous: false, statements }
        } else if has_else {
            self.block()?
        } else {
            Block::default()
        };
        Ok(StatementForm::If(test, then, otherwise))
    }

    /// `for i := 0; i < N; i++ { ... }` or `for x : a { ... }`, with or without parentheses.
    fn repetition(&mut self) -> Parsed<StatementForm<'a>> {
        self.tokens.take();
        let is_parenthesised = self.tokens.eat("(");
        let start = self.position();
        let is_declared = self.tokens.eat("var")
            || self.at_type() && ![":", "in", ":=", "="].contains(&self.tokens.ahead(1).text);
        let of = is_declared.then(|| self.written_type()).transpose()?;
        if [":", "in"].contains(&self.tokens.ahead(1).text) {
            let binder = Binder { of, ..self.binder()? };
            return Ok(StatementForm::ForEach(Box::new(binder), self.loop_body(is_parenthesised)?));
        }
        let form = match of {
            Some(of) => StatementForm::Locals(vec![self.variable(&of)?]),
            None => self.action()?,
        };
        let start = Statement { span: self.tokens.since(start), form };
        self.expect(";")?;
        let test = self.ended(Self::expression)?;
        let (position, form) = (self.position(), self.action()?);
        let step = Statement { span: self.tokens.since(position), form };
        let body = self.loop_body(is_parenthesised)?;
        Ok(StatementForm::For(Box::new(CountedLoop { start, test, step, body })))
    }

    fn loop_body(&mut self, is_parenthesised: bool) -> Parsed<Block<'a>> {
        if is_parenthesised {
            self.expect(")")?;
        }
        self.loops += 1;
        let body = self.block();
        self.loops -= 1;
        body
    }

    fn jump(&mut self) -> Parsed<StatementForm<'a>> {
        let keyword = self.tokens.take();
        let (is_within, what) = match keyword.text {
            "return" => (self.is_in_routine, "a routine"),
            _ => (self.loops > 0, "a loop"),
        };
        if !is_within {
            let cause = format!("`{}` must be within {what}", keyword.text);
            return self.tokens.fail(keyword.span(), cause);
        }
        let mut values = Vec::new();
        match keyword.text {
            "break" => return Ok(StatementForm::Break),
            "continue" => return Ok(StatementForm::Continue),
            _ if self.tokens.at(";") => {}
            _ => values.push(self.expression()?),
        }
        while self.tokens.eat(",") {
            values.push(self.expression()?);
        }
        Ok(StatementForm::Return(values))
    }
}
