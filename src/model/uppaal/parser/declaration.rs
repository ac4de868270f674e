//! Types, declarations, parameters and the system section, in today's syntax and in UPPAAL 3's.

use std::rc::Rc;

use super::Parser;
use crate::model::uppaal::source::Parsed;
use crate::model::uppaal::syntax::{
    Base, Declaration, Dimension, Function, Instance, Type, Variable,
};

impl Parser<'_> {
    /// The declarations of the model, of a template, or of the system section.
    pub(in crate::model::uppaal) fn declarations(&mut self) -> Parsed<Vec<Declaration>> {
        let mut declarations = Vec::new();
        while !self.is_at_end() {
            let (first, second) = (self.peek(0), self.peek(1));
            if first.is(";") {
                self.advance();
            } else if first.is("system") && second.is_name() {
                declarations.push(self.system_line()?);
            } else if (first.is("progress") || first.is("gantt")) && second.is("{") {
                // These only guide UPPAAL's search and its display.
                self.position +=
                    self.after_brackets(1, ["{", "}"]).min(self.tokens.len() - 1 - self.position);
            } else if (first.is("before_update") || first.is("after_update")) && second.is("{") {
                return self.refuse("`before_update` and `after_update`");
            } else if first.is_name() && ["=", ":=", "("].iter().any(|it| second.is(it)) {
                declarations.push(Declaration::Instance(self.instance()?));
            } else {
                declarations.extend(self.declaration()?);
            }
        }
        Ok(declarations)
    }

    /// The distance to the first token after the bracketed groups that start at the distance
    /// `ahead`. That skips the `[2][3]` of `a[2][3] = ...`.
    fn after_brackets(&self, mut ahead: usize, [open, close]: [&str; 2]) -> usize {
        let mut depth = 0usize;
        while (depth > 0 || self.peek(ahead).is(open)) && self.position + ahead < self.tokens.len()
        {
            depth = depth + usize::from(self.peek(ahead).is(open))
                - usize::from(self.peek(ahead).is(close));
            ahead += 1;
        }
        ahead
    }

    fn system_line(&mut self) -> Parsed<Declaration> {
        self.advance();
        let names = self.list(Self::name)?;
        if self.peek(0).is("<") {
            return self.refuse("priorities");
        }
        self.expect(";").map(|()| Declaration::System(names))
    }

    fn instance(&mut self) -> Parsed<Instance> {
        let name = self.name()?;
        let parameters = if self.eat("(") { self.parameters_until_bracket()? } else { Vec::new() };
        if !self.eat(":=") {
            self.expect("=")?;
        }
        let template = self.name()?;
        self.expect("(")?;
        let arguments = self.list_until(")", Self::expression)?;
        self.expect(";").map(|()| Instance { name, parameters, template, arguments })
    }

    /// Whether a declaration comes next, in a function.
    pub(super) fn is_at_declaration(&self) -> bool {
        let (first, second) = (self.peek(0), self.peek(1));
        let is_operator = ["and", "or", "imply", "xor"].iter().any(|it| second.is(it));
        (first.is_name() && second.is_name() && !first.is("not") && !is_operator)
            || (first.is("int") && second.is("["))
            || (first.is("struct") && second.is("{"))
    }

    /// Variables or types, up to their semicolon; or a function.
    pub(super) fn declaration(&mut self) -> Parsed<Vec<Declaration>> {
        match (self.peek(0), self.peek(1)) {
            (first, second)
                if first.is("chan") && second.is("priority") && self.peek(2).is_name() =>
            {
                return self.refuse("priorities");
            }
            (first, second) if first.is("import") && second.is("\"") => {
                return self.refuse("external functions");
            }
            (first, _) if first.is("dynamic") && self.peek(2).is("(") => {
                return self.refuse("dynamic templates");
            }
            _ => {}
        }
        if self.eat("typedef") {
            let of = Rc::new(self.type_name()?);
            let names = self.list(|parser| parser.variable(&of).map(Declaration::Typedef))?;
            return self.expect(";").map(|()| names);
        }
        let after_name = self.peek(self.after_brackets(3, ["[", "]"]));
        let is_typed = ["=", ":="].iter().any(|it| after_name.is(it)) || self.peek(3).is("(");
        let old = self.untyped_constant(self.peek(2).is_name() && is_typed);
        let is_old = old.is_some();
        let of = Rc::new(old.map_or_else(|| self.type_name(), Ok)?);
        if !is_old && self.peek(1).is("(") {
            let name = self.name()?;
            self.advance();
            let parameters = self.parameters_until_bracket()?;
            let body = self.block()?;
            return Ok(vec![Declaration::Function(Function {
                result: of,
                name,
                parameters,
                body,
            })]);
        }
        let variables = self.list(|parser| {
            let mut variable = parser.variable(&of)?;
            if parser.eat("=") || parser.eat(":=") || is_old {
                variable.value = Some(parser.initialiser()?);
            }
            Ok(Declaration::Variable(variable))
        })?;
        self.expect(";").map(|()| variables)
    }

    /// Takes the `const` of the old `const N 5`, unless what follows `is_typed`.
    fn untyped_constant(&mut self, is_typed: bool) -> Option<Type> {
        let words = ["int", "bool", "struct", "double", "string", "meta", "scalar"];
        let is_typed = is_typed || words.iter().any(|it| self.peek(1).is(it));
        (self.peek(0).is("const") && !is_typed).then(|| Type {
            base: Base::Int(None),
            is_const: true,
            is_urgent: false,
            is_broadcast: false,
            extent: self.advance().extent,
        })
    }

    /// A name with its dimensions.
    fn variable(&mut self, of: &Rc<Type>) -> Parsed<Variable> {
        let (name, mut dimensions) = (self.name()?, Vec::new());
        let depth = self.depth;
        while self.eat("[") {
            self.deeper()?;
            let is_type = ["int", "bool"].iter().any(|it| self.peek(0).is(it))
                || (self.peek(0).is("scalar") && self.peek(1).is("["));
            dimensions.push(match is_type {
                true => Dimension::Type(self.type_name()?),
                false => Dimension::Expression(self.expression()?),
            });
            self.expect("]")?;
        }
        self.depth = depth;
        Ok(Variable { of: of.clone(), name, dimensions, is_reference: false, value: None })
    }

    fn parameters_until_bracket(&mut self) -> Parsed<Vec<Variable>> {
        let parameters = if self.peek(0).is(")") { Vec::new() } else { self.parameters()? };
        self.expect(")").map(|()| parameters)
    }

    /// `const int a, chan &b`, or the old `const a, b; chan c`.
    pub(in crate::model::uppaal) fn parameters(&mut self) -> Parsed<Vec<Variable>> {
        let mut parameters: Vec<Variable> = Vec::new();
        while !self.is_at_end() {
            let is_bare_name = |ahead: usize| {
                let next = self.peek(self.after_brackets(ahead + 1, ["[", "]"]));
                self.peek(ahead).is_name() && !next.is_name() && !next.is("&") && !next.is("{")
            };
            let of = match parameters.last().filter(|_| is_bare_name(0)) {
                Some(previous) => previous.of.clone(),
                None => Rc::new(
                    self.untyped_constant(!is_bare_name(1)).map_or_else(|| self.type_name(), Ok)?,
                ),
            };
            let is_reference = self.eat("&");
            parameters.push(Variable { is_reference, ..self.variable(&of)? });
            if !self.eat(",") && !self.eat(";") {
                break;
            }
        }
        Ok(parameters)
    }

    pub(super) fn type_name(&mut self) -> Parsed<Type> {
        let start = self.start();
        let (mut is_const, mut is_urgent, mut is_broadcast) = (false, false, false);
        while self.peek(1).is_name() {
            match () {
                () if self.eat("const") => is_const = true,
                () if self.eat("urgent") => is_urgent = true,
                () if self.eat("broadcast") => is_broadcast = true,
                // A meta variable is an ordinary one here.
                () if self.eat("meta") => {}
                () if self.peek(0).is("hybrid") && self.peek(1).is("clock") => {
                    return self.refuse("hybrid clocks");
                }
                () => break,
            }
        }
        if !self.peek(0).is_name() {
            return self.unexpected("a type");
        }
        let name = self.name()?;
        let base = match name.text.as_str() {
            "int" if self.eat("[") => {
                let low = self.expression()?;
                self.expect(",")?;
                let bounds = Box::new([low, self.expression()?]);
                self.expect("]").map(|()| Base::Int(Some(bounds)))?
            }
            "scalar" if self.eat("[") => {
                let count = Box::new(self.expression()?);
                self.expect("]").map(|()| Base::Scalars(count))?
            }
            "struct" => Base::Struct(self.nested(Self::fields)?),
            "int" => Base::Int(None),
            "bool" => Base::Bool,
            "clock" => Base::Clock,
            "chan" => Base::Channel,
            "void" => Base::Void,
            "double" => return self.source.refuse(&name.extent, "doubles"),
            _ => Base::Named(name.text),
        };
        Ok(Type { base, is_const, is_urgent, is_broadcast, extent: self.since(start) })
    }

    fn fields(&mut self) -> Parsed<Vec<Variable>> {
        self.expect("{")?;
        let mut fields = Vec::new();
        while fields.is_empty() || !self.eat("}") {
            let of = Rc::new(self.type_name()?);
            fields.extend(self.list(|parser| parser.variable(&of))?);
            self.expect(";")?;
        }
        Ok(fields)
    }
}
