//! Statements, composed as they are read.

use std::collections::BTreeSet;

use super::Reader;
use super::operation::{Class, Typed, either};
use super::tokens::{Kind, Parsed, Span, Token};
use super::types::Declared;
use crate::logic::{Bindings, Term, Var};
use crate::model::Direction;

const KEYWORDS: &[&str] = &["input", "output", "guard", "tguard", "if"];
const ASSIGNMENTS: &[&str] = &[":=", "=", "+=", "-=", "*=", "/=", "%=", "&&=", "||=", "++", "--"];

/// What some statements do, in terms of the variables before the first of them.
#[derive(Clone, Default)]
pub(super) struct Effect {
    pub(super) values: Bindings,
    pub(super) conditions: Vec<(String, Term)>,
    /// The port on which they communicate, and where they say so.
    pub(super) communication: Option<(usize, Span)>,
    pub(super) statements: Vec<String>,
}

impl Effect {
    pub(super) fn require(&mut self, wording: String, condition: Term) {
        if !condition.is_true() {
            self.conditions.push((wording, condition));
        }
    }

    pub(super) fn guard(&self) -> Term {
        Term::and(self.conditions.iter().map(|(_, condition)| condition.clone()))
    }

    fn value(&self, var: &Var) -> Term {
        self.values.get(var).cloned().unwrap_or_else(|| var.term())
    }
}

impl<'a> Reader<'a> {
    /// Adds to `effect` what `next` does after it.
    pub(super) fn sequence(&self, effect: &mut Effect, next: Effect, span: &Span) -> Parsed<()> {
        let now = |term: &Term| self.bounded(term.substitute(&effect.values), span);
        let conditions = next.conditions.into_iter().map(|(words, it)| Ok((words, now(&it)?)));
        let conditions = conditions.collect::<Parsed<_>>()?;
        let values = next.values.into_iter().map(|(var, it)| Ok((var, now(&it)?)));
        let values = values.collect::<Parsed<_>>()?;
        self.merge(effect, Effect { conditions, values, ..next })
    }

    /// Adds to `effect` what `other` does at the same time.
    fn merge(&self, effect: &mut Effect, other: Effect) -> Parsed<()> {
        if let (Some(_), Some((_, second))) = (&effect.communication, &other.communication) {
            let error = self.tokens.error(second.clone(), "this is a second communication");
            return Err(error
                .note("A transition has one input or one output. Put a state between the two."));
        }
        effect.communication = effect.communication.take().or(other.communication);
        effect.values.extend(other.values);
        effect.conditions.extend(other.conditions);
        effect.statements.extend(other.statements);
        Ok(())
    }

    /// `{ ... }`, with `|,|` before or after the brace if the statements are simultaneous.
    pub(super) fn block(&mut self) -> Parsed<Effect> {
        let before = self.tokens.eat_any(&["|,|", "|;|"]);
        let brace = self.tokens.peek().span().end;
        self.expect("{")?;
        // In `{ |,| { ... } ... }` the operator belongs to the inner block, unless it is `{|,|`.
        let is_inner = self.tokens.ahead(1).text == "{" && self.tokens.peek().span().start > brace;
        let own = || (!is_inner).then(|| self.tokens.eat_any(&["|,|", "|;|"])).flatten();
        let operator = before.or_else(own);
        let simultaneous = operator.is_some_and(|it| it.text == "|,|");
        let mut effect = Effect::default();
        while !self.tokens.eat("}") {
            let start = self.tokens.peek().span().start;
            let next = self.nested(Self::statement)?;
            let span = self.tokens.since(start);
            match next.values.keys().find(|var| effect.values.contains_key(var)) {
                _ if !simultaneous => self.sequence(&mut effect, next, &span)?,
                Some(var) => {
                    return self.tokens.fail(span, format!("`{var:?}` gets two values at once"));
                }
                None => self.merge(&mut effect, next)?,
            }
        }
        if simultaneous {
            effect.statements = vec![format!("|,| {{ {} }}", effect.statements.join("; "))];
        }
        Ok(effect)
    }

    fn statement(&mut self) -> Parsed<Effect> {
        let first = self.tokens.peek();
        let assigns = ASSIGNMENTS.contains(&self.tokens.ahead(1).text);
        let mut effect = match first.text {
            "{" | "|,|" | "|;|" => return self.block(),
            ";" => return self.expect(";").map(|()| Effect::default()),
            "++" | "--" => self.assignment()?,
            _ if assigns && first.kind == Kind::Word => self.assignment()?,
            "guard" | "tguard" => self.guard()?,
            "input" | "input#env" => self.communication(Direction::Input)?,
            "output" | "output#env" => self.communication(Direction::Output)?,
            "if" => self.conditional()?,
            name => {
                self.refuse_beyond()?;
                if self.names.contains_key(name) {
                    self.tokens.take();
                    return self.expect(":=").map(|()| Effect::default());
                }
                return self.tokens.unexpected("a statement or `}`", KEYWORDS.iter().copied());
            }
        };
        if effect.statements.is_empty() {
            effect.statements.push(self.tokens.wording(&self.tokens.since(first.span().start)));
        }
        if first.text != "if" {
            self.expect(";")?;
        }
        Ok(effect)
    }

    fn guard(&mut self) -> Parsed<Effect> {
        self.tokens.take();
        let written = self.expression()?;
        self.truth(&written)?;
        let mut effect = Effect::default();
        let mut wordings = Vec::new();
        let joined = written.parts.len() > 1;
        for (span, condition) in written.parts {
            let wording = self.tokens.wording(&span);
            let loose =
                ["||", " or ", "=>", " implies ", "?"].iter().any(|it| wording.contains(it));
            wordings.push(if joined && loose { format!("({wording})") } else { wording.clone() });
            effect.require(wording, condition);
        }
        effect.statements.push(format!("[{}]", wordings.join(" && ")));
        Ok(effect)
    }

    /// The variable that is named next, to be given a value.
    pub(super) fn assigned(&mut self) -> Parsed<(Token<'a>, Var, Declared)> {
        let name = self.tokens.word("the name of a variable")?;
        let Some(named) = self.names.get(name.text) else {
            if self.enumerations_with(name.text).next().is_some() {
                let cause = format!(
                    "`{}` is a value: name a variable, and compare it in a guard",
                    name.text
                );
                return self.tokens.fail(name.span(), cause);
            }
            return Err(self.undeclared("", name, self.names.keys().copied()));
        };
        match named.term.as_var().filter(|_| !named.constant) {
            Some(var) => Ok((name, var.clone(), named.of.clone())),
            None => self.tokens.fail(name.span(), format!("`{}` is a constant", name.text)),
        }
    }

    fn assignment(&mut self) -> Parsed<Effect> {
        let prefix = self.tokens.eat_any(&["++", "--"]);
        let (name, var, declared) = self.assigned()?;
        let mut sign = prefix.unwrap_or_else(|| self.tokens.take());
        let mut value = match sign.text {
            "++" | "--" => Typed::new(1.into(), Class::Number, sign.span()),
            _ => self.expression()?,
        };
        if ![":=", "="].contains(&sign.text) {
            sign.text = &sign.text[..sign.text.len() - 1];
            let old = Typed::new(var.term(), Class::of(&declared), name.span());
            value = self.chain(old, &[(sign, value)])?;
        }
        let value = self.fitted(&value, &declared, &format!("`{}`", name.text))?;
        Ok(Effect { values: [(var, value)].into(), ..Effect::default() })
    }

    fn conditional(&mut self) -> Parsed<Effect> {
        let start = self.tokens.take().span().start;
        let test = self.expression()?;
        let condition = self.truth(&test)?;
        let then = self.block()?;
        let has_else = self.tokens.eat("else");
        let otherwise = match self.tokens.peek().text {
            "if" if has_else => self.nested(Self::conditional)?,
            _ if has_else => self.block()?,
            "elseif" => self.nested(Self::conditional)?,
            _ => Effect::default(),
        };
        if let Some((_, span)) = then.communication.as_ref().or(otherwise.communication.as_ref()) {
            let error =
                self.tokens.error(span.clone(), "communications within `if` are not supported");
            return Err(error.note("Write one transition for each case, with a guard."));
        }
        let (mut effect, span) = (Effect::default(), self.tokens.since(start));
        let assigned: BTreeSet<&Var> = then.values.keys().chain(otherwise.values.keys()).collect();
        for var in assigned {
            let value = either(&condition, &then.value(var), &otherwise.value(var));
            effect.values.insert(var.clone(), self.bounded(value, &span)?);
        }
        let test = self.tokens.wording(&test.span);
        for (branch, word, taken) in
            [(then, "if", condition.clone()), (otherwise, "unless", condition.not())]
        {
            for (wording, inner) in branch.conditions {
                effect.require(format!("{wording} {word} {test}"), taken.implies(&inner));
            }
        }
        Ok(effect)
    }
}
