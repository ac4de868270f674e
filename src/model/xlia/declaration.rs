//! Declarations of ports, variables and constants.

use super::tokens::{Kind, Parsed, Token};
use super::types::Declared;
use super::{Named, Reader};
use crate::logic::{Term, Var};
use crate::model::{Direction, Parameter, Port, Variable};

impl<'a> Reader<'a> {
    /// One item, or any number of them in braces.
    pub(super) fn one_or_group(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<()>,
    ) -> Parsed<()> {
        if !self.tokens.eat("{") {
            return item(self);
        }
        while !self.tokens.eat("}") {
            item(self)?;
        }
        Ok(())
    }

    pub(super) fn direction(&mut self) -> Parsed<Direction> {
        self.refuse_beyond()?;
        match self.tokens.eat_any(&["input", "output"]) {
            Some(Token { text: "input", .. }) => Ok(Direction::Input),
            Some(_) => Ok(Direction::Output),
            None => self.tokens.unexpected("`input` or `output`", ["input", "output"]),
        }
    }

    /// `port input A( int );`, `input port A;` or `port { input A; output B; }`.
    pub(super) fn ports(&mut self) -> Parsed<()> {
        self.tokens.eat_any(&["port", "signal"]);
        self.one_or_group(|reader| {
            let direction = reader.direction()?;
            if reader.tokens.ahead(1).kind == Kind::Word || reader.tokens.ahead(1).text == "{" {
                reader.tokens.eat_any(&["port", "signal"]);
            }
            reader.one_or_group(|reader| reader.port_declaration(direction))
        })
    }

    fn port_declaration(&mut self, direction: Direction) -> Parsed<()> {
        let name = self.tokens.word("the name of a port")?;
        if self.ports.position(name.text).is_some() {
            return self.declared_twice(name);
        }
        let parameter = |reader: &mut Self| {
            let declared = reader.written_type()?;
            let name = reader.tokens.eat_kind(Kind::Word).map_or("", |it| it.text).to_owned();
            Ok((Parameter { name, of: declared.of.clone() }, declared))
        };
        let listed = if self.tokens.eat("(") { self.list(")", parameter)? } else { Vec::new() };
        self.expect(";")?;
        let (parameters, carried) = listed.into_iter().unzip();
        self.ports.0.push(Port { name: name.text.to_owned(), direction, parameters });
        self.carried.push(carried);
        Ok(())
    }

    /// The position of the port that is named next, which must go in `direction`.
    pub(super) fn port(&mut self, direction: Direction) -> Parsed<usize> {
        let name = self.tokens.word("the name of a port")?;
        let Some(port) = self.ports.position(name.text) else {
            return Err(self.undeclared("the port ", name, self.ports.names()));
        };
        let cause = match (self.ports[port].direction, direction) {
            (Direction::Input, Direction::Output) => "an input, not an output",
            (Direction::Output, Direction::Input) => "an output, not an input",
            _ => return Ok(port),
        };
        self.tokens.fail(name.span(), format!("`{}` is {cause}", name.text))
    }

    /// `var int x = 1, y;`, `const uint N;` or `var { int x; bool b; }`.
    pub(super) fn variables(&mut self) -> Parsed<()> {
        let constant = self.tokens.eat_any(&["const", "final"]).is_some();
        self.tokens.eat("var");
        self.one_or_group(|reader| {
            let declared = reader.written_type()?;
            loop {
                reader.variable(&declared, constant)?;
                if !reader.tokens.eat(",") {
                    return reader.expect(";");
                }
            }
        })
    }

    fn variable(&mut self, declared: &Declared, constant: bool) -> Parsed<()> {
        let name = self.tokens.word("a name")?;
        if name.text.starts_with('$') || ["true", "false"].contains(&name.text) {
            return self.tokens.fail(name.span(), format!("`{}` is reserved", name.text));
        }
        if self.names.contains_key(name.text) || self.enumerations_with(name.text).next().is_some()
        {
            return self.declared_twice(name);
        }
        if constant && declared.is_clock {
            return self.tokens.fail(name.span(), "a clock cannot be a constant");
        }
        self.tokens.eat_kind(Kind::Text);
        let value = match self.tokens.eat_any(&["=", ":="]) {
            Some(_) => Some(self.first_value(name, declared, constant)?),
            None => declared.is_clock.then(|| 0.into()),
        };
        let term = match value {
            Some(value) if constant => value,
            value => self.add_variable(name, declared, value)?,
        };
        self.names.insert(name.text, Named { term, of: declared.clone(), constant });
        Ok(())
    }

    fn first_value(&mut self, name: Token<'_>, of: &Declared, constant: bool) -> Parsed<Term> {
        let written = self.expression()?;
        let varies = |var: &Var| !self.names[var.name()].constant;
        if constant && written.term.mentions_any(&varies) {
            return self.tokens.fail(written.span, "a constant cannot depend on a variable");
        }
        self.fitted(&written, of, &format!("`{}`", name.text))
    }

    fn add_variable(
        &mut self,
        name: Token<'_>,
        declared: &Declared,
        value: Option<Term>,
    ) -> Parsed<Term> {
        let Declared { of, is_clock, .. } = declared.clone();
        let var = Var::new(name.text, of.sort);
        let variable = Variable { var: var.clone(), of, is_clock };
        let value = match value {
            Some(value) => {
                self.bounded(value.substitute(&self.first_values.values), &name.span())?
            }
            None => {
                let (of, unknown) = (&variable.of, variable.unknown().term());
                self.first_values.require(format!("{} is {of}", name.text), of.holds(&unknown));
                unknown
            }
        };
        self.first_values.values.insert(var.clone(), value);
        self.variables.push(variable);
        Ok(var.term())
    }
}
