//! The statements of functions.

use super::Parser;
use crate::model::uppaal::source::Parsed;
use crate::model::uppaal::syntax::{Expression, Statement};

impl Parser<'_> {
    pub(super) fn block(&mut self) -> Parsed<Statement> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.eat("}") {
            if self.is_at_end() {
                return self.unexpected("`}`");
            }
            statements.push(self.statement()?);
        }
        Ok(Statement::Block(statements))
    }

    fn statement(&mut self) -> Parsed<Statement> {
        self.nested(|parser| {
            let (start, opens) = (parser.start(), parser.peek(1).is("("));
            let statement = match () {
                () if parser.peek(0).is("{") => return parser.block(),
                () if parser.eat(";") => return Ok(Statement::Block(Vec::new())),
                () if opens && parser.eat("if") => return parser.branches(),
                () if opens && parser.eat("for") => return parser.for_loop(),
                () if opens && parser.eat("while") => {
                    let test = Some(parser.condition()?);
                    let body = Box::new(parser.statement()?);
                    return Ok(Statement::Loop { test, tests_first: true, body, step: Vec::new() });
                }
                () if parser.eat("do") => {
                    let body = Box::new(parser.statement()?);
                    parser.expect("while")?;
                    let test = Some(parser.condition()?);
                    Statement::Loop { test, tests_first: false, body, step: Vec::new() }
                }
                () if parser.eat("return") => {
                    let value =
                        (!parser.peek(0).is(";")).then(|| parser.expression()).transpose()?;
                    Statement::Return(value, parser.since(start))
                }
                () if opens && parser.eat("assert") => Statement::Assert(parser.condition()?),
                () if parser.eat("break") => Statement::Break(parser.since(start)),
                () if parser.eat("continue") => Statement::Continue(parser.since(start)),
                () if parser.is_at_declaration() => {
                    return parser.declaration().map(Statement::Declare);
                }
                () => return parser.expressions_until(";"),
            };
            parser.expect(";").map(|()| statement)
        })
    }

    fn expressions_until(&mut self, end: &str) -> Parsed<Statement> {
        let expressions = self.list_until(end, Self::expression)?;
        Ok(Statement::Block(expressions.into_iter().map(Statement::Do).collect()))
    }

    fn condition(&mut self) -> Parsed<Expression> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")").map(|()| condition)
    }

    /// What follows an `if`. A chain of `else if` does not nest, as generated models have long ones.
    fn branches(&mut self) -> Parsed<Statement> {
        let mut branches = vec![(Some(self.condition()?), self.statement()?)];
        while self.eat("else") {
            let condition = self.eat("if").then(|| self.condition()).transpose()?;
            let is_last = condition.is_none();
            branches.push((condition, self.statement()?));
            if is_last {
                break;
            }
        }
        Ok(Statement::If(branches))
    }

    fn for_loop(&mut self) -> Parsed<Statement> {
        self.expect("(")?;
        if self.peek(1).is(":") {
            let binder = self.binder()?;
            self.expect(")")?;
            return Ok(Statement::Each(binder, Box::new(self.statement()?)));
        }
        let first = match self.is_at_declaration() {
            true => Statement::Declare(self.declaration()?),
            false => self.expressions_until(";")?,
        };
        let test = (!self.peek(0).is(";")).then(|| self.expression()).transpose()?;
        self.expect(";")?;
        let step = self.list_until(")", Self::expression)?;
        let body = Box::new(self.statement()?);
        Ok(Statement::Block(vec![first, Statement::Loop { test, tests_first: true, body, step }]))
    }
}
