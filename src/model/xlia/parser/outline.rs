//! The file's outline: the system, its machines and instances, and the connectors between them.

use super::Parser;
use crate::model::port::Direction;
use crate::model::xlia::syntax::{Connector, End, Instance, Machine, Member, Setting, System};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};
use crate::text::Diagnostic;

/// Headings that group what follows them.
const HEADINGS: &[&str] = &[
    "@public",
    "@private",
    "@protected",
    "@local",
    "@declaration",
    "@property",
    "@parameter",
    "@param",
    "@input",
    "@routine",
    "@macro",
    "@composite",
    "@executable",
    "@machine",
    "@model",
    "@prototype",
    "@instance",
    "@statemachine",
    "@region",
    "@state",
    "@behavior",
    "@moe",
    "@com",
    "@interaction",
];
const PARAMETER_HEADINGS: &[&str] = &["@parameter", "@param", "@input"];
const MODIFIERS: &[&str] = &["timed", "lifeline", "public", "private", "protected", "static"];
/// Modifiers whose names a model may also have given to its types.
const UNRESERVED_MODIFIERS: &[&str] = &["model", "prototype", "timed#dense", "volatile"];
const MEMBERS: &[&str] = &[
    "port",
    "var",
    "const",
    "type",
    "enum",
    "struct",
    "routine",
    "state",
    "statemachine",
    "instance",
    "connect",
    "@init",
];

impl<'a> Parser<'_, 'a> {
    /// The whole file: an optional header such as `@xlia< system, 1.0 >:`, one system or machine,
    /// and any `@set` lines.
    pub(super) fn file(&mut self) -> Parsed<System<'a>> {
        if self.tokens.peek().kind == TokenKind::End {
            return Err(Diagnostic::new("the file holds no model"));
        }
        if self.tokens.eat_any(&["@xlia", "@xfsp", "@diversity", "@FormalML"]).is_some() {
            self.tokens.expect("<")?;
            self.list(">", |parser| Ok(parser.tokens.take()))?;
            self.tokens.expect(":")?;
        }
        let is_template = self.modifiers();
        let (name, members) = match self.tokens.peek().text {
            "system" => {
                let Machine { name, members, .. } = self.container(false)?;
                (name, members)
            }
            "statemachine" | "machine" => {
                let machine = self.container(is_template)?;
                (machine.name, vec![Member::Machine(machine)])
            }
            _ => {
                self.refuse_unsupported()?;
                return self.tokens.unexpected("`system`", ["system", "timed", "@xlia"]);
            }
        };
        let mut settings = Vec::new();
        while self.tokens.eat("@set") {
            settings.push(self.setting()?);
        }
        match self.tokens.peek() {
            Token { kind: TokenKind::End, .. } => Ok(System { name, members, settings }),
            next if MODIFIERS.contains(&next.text)
                || ["system", "statemachine", "model", "instance"].contains(&next.text) =>
            {
                self.tokens.fail(next.span(), "several machines must be within one `system { }`")
            }
            _ => self.tokens.unexpected("the end of the file", []),
        }
    }

    /// `Machine.NAME = "VALUE";`, after `@set`.
    fn setting(&mut self) -> Parsed<Setting> {
        let start = self.position();
        let mut name = self.tokens.word("the name of a constant")?.text.to_owned();
        if self.tokens.eat(".") {
            name = format!("{name}.{}", self.tokens.word("the name of a constant")?.text);
        }
        let span = self.tokens.since(start);
        self.tokens.expect("=")?;
        let Some(text) = self.tokens.eat_kind(TokenKind::Text) else {
            return self.tokens.unexpected("a value in quotes", []);
        };
        self.tokens.expect(";")?;
        Ok(Setting { name, value: self.unescaped(text)?, span })
    }

    /// Takes the modifiers that come next, and says whether `model` is among them.
    fn modifiers(&mut self) -> bool {
        let mut is_template = false;
        loop {
            let word = self.tokens.peek().text;
            let is_unreserved = UNRESERVED_MODIFIERS.contains(&word);
            if !(MODIFIERS.contains(&word) || is_unreserved && !self.type_names.contains(word)) {
                return is_template;
            }
            is_template |= self.tokens.take().text == "model";
        }
    }

    /// A system or a machine, from its keyword on.
    fn container(&mut self, is_template: bool) -> Parsed<Machine<'a>> {
        let is_system = self.tokens.take().text == "system";
        let traits = self.traits()?;
        let odd = traits.iter().find(|it| !["or", "and", "timed", "start"].contains(&it.text));
        if let Some(odd) = odd {
            return self.tokens.refuse(odd.span(), format!("machines of the kind `{}`", odd.text));
        }
        let name = self.tokens.word("a name")?;
        self.tokens.eat_kind(TokenKind::Text);
        let mut members = Vec::new();
        if let Some(open) = self.tokens.eat_any(&["(", "["]) {
            let close = if open.text == "(" { ")" } else { "]" };
            members = self.list(close, |parser| Ok(Member::Variable(parser.parameter()?.0)))?;
        }
        self.expect("{")?;
        let (mut heading, mut states, mut machines) = ("", 0, 0);
        while !self.tokens.eat("}") {
            let is_model = self.modifiers() || heading == "@model";
            let next = self.tokens.peek();
            let is_instance = next.text == "instance" && !self.type_names.contains(next.text);
            let is_machine = is_instance || ["statemachine", "machine"].contains(&next.text);
            if is_machine && !is_system {
                return self.tokens.refuse(next.span(), "machines within machines");
            }
            states += usize::from(next.text == "state");
            machines += usize::from(is_machine);
            if states > 0 && machines > 0 {
                return self.tokens.refuse(next.span(), "states outside the machine");
            }
            if is_instance {
                members.push(Member::Instance(self.instance()?));
            } else if is_machine {
                members.push(Member::Machine(self.container(is_model)?));
            } else if HEADINGS.contains(&next.text) {
                heading = self.tokens.take().text;
                self.tokens.expect(":")?;
            } else {
                self.member(PARAMETER_HEADINGS.contains(&heading), &mut members)?;
            }
        }
        let with = |word| traits.iter().find(|it| it.text == word);
        match (with("and"), with("or")) {
            (Some(and), _) if states > 1 => {
                self.tokens.refuse(and.span(), "parallel states (`and`)")
            }
            (_, Some(or)) if machines > 1 => {
                self.tokens.refuse(or.span(), "machines that run one at a time (`or`)")
            }
            _ => Ok(Machine { name, is_template, members }),
        }
    }

    /// The words between `<` and `>`, if that is what comes next.
    pub(super) fn traits(&mut self) -> Parsed<Vec<Token<'a>>> {
        let mut traits = Vec::new();
        if !self.tokens.eat("<") {
            return Ok(traits);
        }
        while !self.tokens.eat(">") {
            self.eat_label("moc");
            let word = self.tokens.word("a kind, such as `start`")?;
            if ["multiplicity", "instance"].contains(&word.text) {
                return self.tokens.refuse(word.span(), "multiplicities");
            }
            traits.push(word);
            if self.tokens.eat(":") {
                self.tokens.take();
            }
            if self.tokens.eat_any(&[",", "&"]).is_none() {
                self.expect(">")?;
                break;
            }
        }
        Ok(traits)
    }

    /// One declaration, state or connector. `is_parameter` says whether it stands under a heading
    /// such as `@parameter:`.
    fn member(&mut self, is_parameter: bool, members: &mut Vec<Member<'a>>) -> Parsed<()> {
        let next = self.tokens.peek();
        let is_type_name = self.type_names.contains(next.text);
        let is_macro_routine = next.text == "macro"
            && (self.tokens.ahead(1).text == "routine"
                || ["(", "{"].contains(&self.tokens.ahead(2).text));
        match next.text {
            "state" => members.push(Member::State(self.state()?)),
            "@init" => members.push(Member::Initialiser(self.initialiser()?)),
            "port" | "signal" | "input" | "output" | "inout" => self.ports(members)?,
            "type" | "enum" => self.type_definitions(members)?,
            "struct" | "class" if !is_type_name => self.type_definitions(members)?,
            "connect" | "connector" | "route" => members.push(Member::Connector(self.connector()?)),
            "transition" => return self.tokens.refuse(next.span(), "transitions outside a state"),
            _ if (next.text == "routine" || is_macro_routine) && !is_type_name => {
                members.push(Member::Routine(self.routine()?));
            }
            _ if self.at_variables() => {
                members.extend(self.variables(is_parameter)?.into_iter().map(Member::Variable));
            }
            "macro" => return self.tokens.refuse(next.span(), "macro variables"),
            _ => {
                self.refuse_unsupported()?;
                let known = HEADINGS.iter().chain(MEMBERS).copied();
                return self.tokens.unexpected("a declaration, a state or `}`", known);
            }
        }
        Ok(())
    }

    /// `instance statemachine< Client > a( me: 1 );`.
    fn instance(&mut self) -> Parsed<Instance<'a>> {
        self.tokens.take();
        self.tokens.eat_any(&["statemachine", "machine"]);
        self.expect("<")?;
        self.eat_label("model");
        let mut template = self.tokens.word("the name of a machine")?;
        while self.tokens.eat_any(&[".", "::"]).is_some() {
            template = self.tokens.word("the name of a machine")?;
        }
        if self.tokens.eat(",") {
            return self.tokens.refuse(self.tokens.peek().span(), "multiplicities");
        }
        self.expect(">")?;
        let name = self.tokens.word("the name of the instance")?;
        self.tokens.eat_kind(TokenKind::Text);
        let arguments = if self.tokens.eat("(") {
            self.list(")", |parser| parser.argument(&[":", "=", ":="]))?
        } else {
            Vec::new()
        };
        let body = self.tokens.at("{").then(|| self.block()).transpose()?;
        if !self.tokens.eat(";") && body.is_none() {
            self.expect(";")?;
        }
        Ok(Instance { name, template, arguments, body })
    }

    fn connector(&mut self) -> Parsed<Connector<'a>> {
        let keyword = self.tokens.take();
        let protocol = self.tokens.eat("<").then(|| self.tokens.take());
        let cast = self.tokens.eat(",").then(|| self.tokens.take());
        let is_read = protocol.is_some_and(|it| ["env", "rdv"].contains(&it.text))
            && cast.is_none_or(|it| ["unicast", "anycast"].contains(&it.text));
        if !is_read {
            let what = "connections other than `connect< env >` and `connect< rdv >`";
            return self.tokens.refuse(self.tokens.since(keyword.span().start), what);
        }
        self.tokens.expect(">")?;
        let is_named = self.tokens.ahead(1).text == "{" && self.direction().is_none();
        let name = is_named.then(|| self.tokens.word("a name")).transpose()?;
        let mut ends = Vec::new();
        self.one_or_group(|parser| {
            let direction = parser.direction();
            if direction.is_some() || parser.tokens.at("inout") {
                parser.tokens.take();
            }
            parser.one_or_group(|parser| {
                parser.list(";", |parser| parser.ends(direction, None, &mut ends)).map(drop)
            })
        })?;
        let is_rendezvous = protocol.is_some_and(|it| it.text == "rdv");
        Ok(Connector { keyword, name, is_rendezvous, ends })
    }

    /// `P`, `A->P`, `A.P`, `A->[ P, Q ]` or `[ * ]`.
    fn ends(
        &mut self,
        direction: Option<Direction>,
        mut machine: Option<Token<'a>>,
        ends: &mut Vec<End<'a>>,
    ) -> Parsed<()> {
        while ["->", ".", "::"].contains(&self.tokens.ahead(1).text) {
            machine = Some(self.tokens.word("the name of the machine")?);
            self.tokens.take();
        }
        if self.tokens.eat("[") {
            let each = |parser: &mut Self| parser.nested(|it| it.ends(direction, machine, ends));
            return self.list("]", each).map(drop);
        }
        let every = self.tokens.eat_any(&["*"]);
        let port = every.map_or_else(|| self.tokens.word("the name of a port"), Ok)?;
        ends.push(End { direction, machine, port });
        Ok(())
    }
}
