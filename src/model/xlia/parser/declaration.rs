//! Declarations of ports, variables, constants and routines.

use std::rc::Rc;

use super::Parser;
use crate::model::port::Direction;
use crate::model::xlia::syntax::{Member, Port, Routine, Type, Variable};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};

const BY_VALUE: &[&str] = &["in", "input", "->", "const", "final", "var"];
const BY_REFERENCE: &[&str] = &["ref", "&", "inout", "out", "output", "return"];

impl<'a> Parser<'_, 'a> {
    /// The direction that the next word gives, which is not taken.
    pub(super) fn direction(&self) -> Option<Direction> {
        match self.tokens.peek().text {
            "input" => Some(Direction::Input),
            "output" => Some(Direction::Output),
            _ => None,
        }
    }

    /// `port input A( int );`, `input port A;` or `port { input A; output B; }`.
    pub(super) fn ports(&mut self, members: &mut Vec<Member<'a>>) -> Parsed<()> {
        self.tokens.eat_any(&["port", "signal"]);
        self.one_or_group(|parser| {
            let (keyword, direction) = (parser.tokens.peek(), parser.direction());
            if direction.is_some() || keyword.text == "inout" {
                parser.tokens.take();
            } else if !["(", ";"].contains(&parser.tokens.ahead(1).text) {
                return parser.tokens.unexpected("`input` or `output`", ["input", "output"]);
            }
            if parser.tokens.ahead(1).kind == TokenKind::Word || parser.tokens.ahead(1).text == "{"
            {
                parser.tokens.eat_any(&["port", "signal"]);
            }
            parser.one_or_group(|parser| {
                members.push(Member::Port(parser.port(keyword, direction)?));
                Ok(())
            })
        })
    }

    fn port(&mut self, keyword: Token<'a>, direction: Option<Direction>) -> Parsed<Port<'a>> {
        let name = self.tokens.word("the name of a port")?;
        self.tokens.eat_kind(TokenKind::Text);
        let parameter = |parser: &mut Self| {
            let of = parser.written_type()?;
            Ok((parser.tokens.eat_kind(TokenKind::Word), parser.dimensions(of)?))
        };
        let parameters = if self.tokens.eat("(") { self.list(")", parameter)? } else { Vec::new() };
        self.expect(";")?;
        Ok(Port { name, direction, keyword, parameters })
    }

    pub(super) fn at_variables(&self) -> bool {
        ["var", "val", "const", "final"].contains(&self.tokens.peek().text) || self.at_type()
    }

    /// `var int x = 1, y;`, `const uint N;` or `var { int x; bool b; }`.
    pub(super) fn variables(&mut self, is_parameter: bool) -> Parsed<Vec<Variable<'a>>> {
        let is_constant = self.tokens.eat_any(&["const", "final"]).is_some()
            || !self.at_type() && self.tokens.eat("val");
        self.tokens.eat("var");
        let mut variables = Vec::new();
        self.one_or_group(|parser| {
            let of = parser.written_type()?;
            loop {
                variables.push(Variable { is_constant, is_parameter, ..parser.variable(&of)? });
                if !parser.tokens.eat(",") {
                    return parser.expect(";");
                }
            }
        })?;
        Ok(variables)
    }

    /// What follows the type in a declaration: `x[ 3 ] = { 1, 2, 3 }`.
    pub(super) fn variable(&mut self, of: &Rc<Type<'a>>) -> Parsed<Variable<'a>> {
        let name = self.new_name()?;
        let of = self.dimensions(of.clone())?;
        self.tokens.eat_kind(TokenKind::Text);
        let has_value = self.tokens.eat_any(&["=", ":="]).is_some() || self.tokens.at("(");
        let value = has_value.then(|| self.expression()).transpose()?;
        Ok(Variable { name, of, value, is_constant: false, is_parameter: false })
    }

    /// The name that is being declared for a value.
    pub(super) fn new_name(&mut self) -> Parsed<Token<'a>> {
        let name = self.tokens.word("a name")?;
        if name.text.starts_with('$') || ["true", "false"].contains(&name.text) {
            return self.tokens.fail(name.span(), format!("`{}` is reserved", name.text));
        }
        self.value_names.insert(name.text);
        Ok(name)
    }

    /// A parameter of a routine or a template, and whether it is passed by reference.
    pub(super) fn parameter(&mut self) -> Parsed<(Variable<'a>, bool)> {
        let mut is_reference = false;
        while !self.at_type() {
            match self.tokens.eat_any(BY_REFERENCE) {
                Some(_) => is_reference = true,
                None if self.tokens.eat_any(BY_VALUE).is_some() => {}
                None => break,
            }
        }
        let of = self.written_type()?;
        is_reference |= self.tokens.eat("&");
        Ok((Variable { is_parameter: true, ..self.variable(&of)? }, is_reference))
    }

    /// `routine f( int a ) --> int { ... }`, or with `returns:` for the arrow.
    pub(super) fn routine(&mut self) -> Parsed<Routine<'a>> {
        self.tokens.eat("macro");
        self.tokens.eat("routine");
        let is_type_first = self.at_type() && !["(", "{"].contains(&self.tokens.ahead(1).text);
        let mut results = Vec::new();
        if is_type_first {
            let of = self.written_type()?;
            results.push(self.unnamed_result(of));
        }
        let name = self.new_name()?;
        let parameters =
            if self.tokens.eat("(") { self.list(")", Self::parameter)? } else { Vec::new() };
        if !is_type_first && (self.eat_result_arrow() || self.tokens.eat(":")) {
            let is_listed = self.tokens.eat("(");
            results = if is_listed { self.list(")", Self::result)? } else { vec![self.result()?] };
        }
        self.is_in_routine = true;
        let body = self.block().map_err(|it| it.within(format_args!("routine {}", name.text)))?;
        self.is_in_routine = false;
        self.tokens.eat(";");
        Ok(Routine { name, parameters, results, body })
    }

    /// Takes what stands before the results of a routine or of a call, if it comes next.
    pub(super) fn eat_result_arrow(&mut self) -> bool {
        self.eat_label("returns") || self.tokens.eat_any(&["-->", "->", "returns"]).is_some()
    }

    fn result(&mut self) -> Parsed<Variable<'a>> {
        let of = self.written_type()?;
        if self.tokens.peek().kind == TokenKind::Word {
            return self.variable(&of);
        }
        let result = self.unnamed_result(of);
        let value = self.tokens.eat_any(&["=", ":="]).map(|_| self.expression()).transpose()?;
        Ok(Variable { value, ..result })
    }

    fn unnamed_result(&self, of: Rc<Type<'a>>) -> Variable<'a> {
        let name = self.tokens.peek().respelt("");
        Variable { name, of, value: None, is_constant: false, is_parameter: false }
    }
}
