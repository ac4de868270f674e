//! The file's outline: the system, its one machine, and their sections.

use super::Reader;
use super::tokens::{Kind, Parsed, Token};
use crate::model::Direction;
use crate::text::Diagnostic;

/// Headings that only group what follows them.
const HEADINGS: &[&str] = &[
    "@public",
    "@private",
    "@protected",
    "@declaration",
    "@property",
    "@parameter",
    "@param",
    "@composite",
    "@machine",
    "@statemachine",
    "@region",
    "@behavior",
    "@moe",
    "@com",
    "@interaction",
];
const MODIFIERS: &[&str] = &["timed", "lifeline", "public", "private", "protected", "static"];
const MEMBERS: &[&str] =
    &["port", "var", "const", "type", "enum", "state", "statemachine", "connect", "@init"];

impl<'a> Reader<'a> {
    /// Reads the whole file, and gives the system's name.
    pub(super) fn file(&mut self) -> Parsed<Token<'a>> {
        if self.tokens.peek().kind == Kind::End {
            return Err(Diagnostic::new("the file holds no model"));
        }
        if self.tokens.eat_any(&["@xlia", "@xfsp", "@diversity", "@FormalML"]).is_some() {
            self.tokens.expect("<")?;
            self.list(">", |reader| Ok(reader.tokens.take()))?;
            self.tokens.expect(":")?;
        }
        while self.tokens.eat_any(MODIFIERS).is_some() {}
        let name = match self.tokens.peek().text {
            "system" => self.container()?,
            "statemachine" | "machine" => self.machine()?,
            _ => {
                self.refuse_beyond()?;
                return self.tokens.unexpected("`system`", ["system", "timed", "@xlia"]);
            }
        };
        match self.tokens.peek() {
            Token { kind: Kind::End, .. } => Ok(name),
            next if MODIFIERS.contains(&next.text)
                || ["system", "statemachine"].contains(&next.text) =>
            {
                self.refuse(next.span(), "several machines")
            }
            _ => self.tokens.unexpected("the end of the file", []),
        }
    }

    fn machine(&mut self) -> Parsed<Token<'a>> {
        let keyword = self.tokens.peek();
        if self.machine.replace(keyword).is_some() || !self.states.is_empty() {
            return self.refuse(keyword.span(), "several machines");
        }
        let name = self.container()?;
        self.machine = Some(name);
        Ok(name)
    }

    /// A system or a machine, from its keyword on.
    fn container(&mut self) -> Parsed<Token<'a>> {
        let is_system = self.tokens.take().text == "system";
        let traits = self.traits()?;
        let odd = traits.iter().find(|it| !["or", "and", "timed", "start"].contains(&it.text));
        if let Some(odd) = odd {
            return self.refuse(odd.span(), &format!("machines of the kind `{}`", odd.text));
        }
        let name = self.tokens.word("a name")?;
        self.tokens.eat_kind(Kind::Text);
        self.expect("{")?;
        let (outer, mut own_states) = (self.initialisers.len(), 0);
        let mut own_initialisers = Vec::new();
        while !self.tokens.eat("}") {
            while self.tokens.eat_any(MODIFIERS).is_some() {}
            match self.tokens.peek().text {
                "state" if is_system && self.machine.is_some() => {
                    return self.refuse(self.tokens.peek().span(), "states outside the machine");
                }
                "state" => own_states += self.state().map(|()| 1)?,
                "@init" => own_initialisers.push(self.initialiser()?),
                _ => self.member()?,
            }
        }
        self.initialisers.splice(outer..outer, own_initialisers);
        match traits.iter().find(|it| it.text == "and") {
            Some(and) if own_states > 1 => self.refuse(and.span(), "parallel states (`and`)"),
            _ => Ok(name),
        }
    }

    /// The words between `<` and `>`, if that is what comes next.
    pub(super) fn traits(&mut self) -> Parsed<Vec<Token<'a>>> {
        if !self.tokens.eat("<") {
            return Ok(Vec::new());
        }
        self.list(">", |reader| {
            let word = reader.tokens.word("a kind, such as `start`")?;
            if !reader.tokens.eat(":") {
                return Ok(word);
            }
            let value = reader.tokens.take();
            Ok(if word.text == "moc" { value } else { word })
        })
    }

    fn member(&mut self) -> Parsed<()> {
        match self.tokens.peek().text {
            heading if HEADINGS.contains(&heading) => {
                self.tokens.take();
                self.tokens.expect(":")
            }
            "statemachine" | "machine" => self.machine().map(drop),
            "port" | "signal" | "input" | "output" => self.ports(),
            "var" | "const" | "final" => self.variables(),
            "type" | "enum" => self.type_definitions(),
            "connect" | "connector" | "route" => self.connector(),
            "transition" => self.refuse(self.tokens.peek().span(), "transitions outside a state"),
            _ if self.at_type() => self.variables(),
            _ => {
                self.refuse_beyond()?;
                let known = HEADINGS.iter().chain(MEMBERS).copied();
                self.tokens.unexpected("a declaration, a state or `}`", known)
            }
        }
    }

    /// Every port is connected to the environment anyway, so this only checks the names.
    fn connector(&mut self) -> Parsed<()> {
        let keyword = self.tokens.take();
        if !(self.tokens.eat("<") && self.tokens.eat("env")) {
            return self.refuse(keyword.span(), "connections other than `connect< env >`");
        }
        self.tokens.expect(">")?;
        self.tokens.eat_kind(Kind::Word);
        self.tokens.expect("{")?;
        while !self.tokens.eat("}") {
            let direction = self.direction()?;
            if self.tokens.eat("[") {
                self.list("]", |reader| reader.connected_port(direction))?;
                self.tokens.expect(";")?;
            } else {
                self.list(";", |reader| reader.connected_port(direction))?;
            }
        }
        Ok(())
    }

    fn connected_port(&mut self, direction: Direction) -> Parsed<()> {
        while ["->", "."].contains(&self.tokens.ahead(1).text) {
            self.tokens.word("the name of the machine")?;
            self.tokens.take();
        }
        if self.tokens.eat("*") { Ok(()) } else { self.port(direction).map(drop) }
    }
}
