//! States and transitions.

use super::Parser;
use crate::model::xlia::syntax::{Block, Initialiser, Role, State, Transition};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};

impl<'a> Parser<'_, 'a> {
    pub(super) fn state(&mut self) -> Parsed<State<'a>> {
        self.tokens.take();
        let (mut role, mut is_terminal, mut is_choice) = (Role::Plain, false, false);
        for kind in self.traits()? {
            match kind.text {
                "start" => role = Role::Start,
                "initial" => role = Role::Entry,
                "final" | "terminal" => is_terminal = true,
                "choice" => is_choice = true,
                "simple" => {}
                "and" | "or" => return self.tokens.refuse(kind.span(), "states within states"),
                "junction" | "fork" | "join" | "dhistory" | "shistory" | "return" => {
                    let what = format!("pseudo-states (`{}`)", kind.text);
                    return self.tokens.refuse(kind.span(), what);
                }
                _ => {
                    let known = ["start", "initial", "final", "terminal", "choice"];
                    return Err(self.tokens.undeclared("the kind of state ", kind, known));
                }
            }
        }
        let name = self.tokens.word("the name of a state")?;
        self.tokens.eat_kind(TokenKind::Text);
        let (initialisers, transitions) = (Vec::new(), Vec::new());
        let mut state = State { name, role, is_terminal, is_choice, initialisers, transitions };
        if !self.tokens.eat(";") {
            self.state_body(&mut state)
                .map_err(|it| it.within(format_args!("state {}", name.text)))?;
        }
        Ok(state)
    }

    fn state_body(&mut self, state: &mut State<'a>) -> Parsed<()> {
        self.expect("{")?;
        while !self.tokens.eat("}") {
            let next = self.tokens.peek();
            let is_short_transition = next.kind == TokenKind::Section
                && ["-->", "<"].contains(&self.tokens.ahead(1).text);
            match next.text {
                _ if is_short_transition => state.transitions.push(self.transition()?),
                "transition" => state.transitions.push(self.transition()?),
                "@init" if state.role == Role::Plain => {
                    let cause = "only the start state can have an `@init`";
                    return self.tokens.fail(next.span(), cause);
                }
                "@init" => state.initialisers.push(self.initialiser()?),
                "@moe" | "@transition" => {
                    self.tokens.take();
                    self.expect(":")?;
                }
                "state" | "statemachine" | "@region" | "@state" | "@composite" | "@machine" => {
                    let error =
                        self.tokens.error(next.span(), "states within states are not supported");
                    return Err(error.note("If none was meant, a `}` is missing above."));
                }
                "var" | "const" | "@declaration" | "@private" | "@public" => {
                    return self.tokens.refuse(next.span(), "declarations within a state");
                }
                _ => {
                    self.refuse_unsupported()?;
                    return self.tokens.unexpected("`transition` or `}`", ["transition", "@init"]);
                }
            }
        }
        Ok(())
    }

    pub(super) fn initialiser(&mut self) -> Parsed<Initialiser<'a>> {
        Ok(Initialiser { keyword: self.tokens.take(), body: self.block()? })
    }

    /// `transition t --> q { ... }`, `transition t { ... } --> q;` or `@t --> q { ... }`.
    fn transition(&mut self) -> Parsed<Transition<'a>> {
        let keyword = self.tokens.take();
        let traits = self.traits()?;
        if let Some(kind) = traits.iter().find(|it| !["simple", "else"].contains(&it.text)) {
            let what = format!("transitions of the kind `{}`", kind.text);
            return self.tokens.refuse(kind.span(), what);
        }
        let name = match keyword.text.strip_prefix('@') {
            Some(name) => (!name.is_empty()).then(|| keyword.respelt(name)),
            None => self.tokens.eat_kind(TokenKind::Word),
        };
        self.tokens.eat_kind(TokenKind::Text);
        let (target, body) = self.target_and_body().map_err(|error| match name {
            Some(name) => error.within(format_args!("transition {}", name.text)),
            None => error,
        })?;
        self.tokens.eat(";");
        let is_else = traits.iter().any(|it| it.text == "else");
        Ok(Transition { name, head: name.unwrap_or(keyword), is_else, target, body })
    }

    fn target_and_body(&mut self) -> Parsed<(Token<'a>, Block<'a>)> {
        let early = self.tokens.at("{").then(|| self.block()).transpose()?;
        if early.is_none() || self.tokens.ahead(1).text != ";" || self.tokens.at("-->") {
            self.tokens.expect("-->")?;
        }
        let target = self.tokens.word("the name of a state")?;
        match early {
            None if !self.tokens.at(";") => Ok((target, self.block()?)),
            early => Ok((target, early.unwrap_or_default())),
        }
    }
}
