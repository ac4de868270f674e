//! States and transitions, and the model that they add up to.

use std::collections::{HashMap, HashSet};

use super::Reader;
use super::statement::Effect;
use super::tokens::{Kind, Parsed, Span, Token};
use crate::model::{self, Action, Deadlines, Edge, Location, Machine, Network, Urgency};
use crate::text::Diagnostic;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Plain,
    Start,
    /// `state< initial >`: no state of the model, but a way into the first one.
    Entry,
}

pub(super) struct WrittenState<'a> {
    name: Token<'a>,
    role: Role,
    is_terminal: bool,
    initialisers: Vec<(Span, Effect)>,
    transitions: Vec<WrittenTransition<'a>>,
}

struct WrittenTransition<'a> {
    name: Option<Token<'a>>,
    /// Its name, or else its keyword.
    head: Token<'a>,
    target: Token<'a>,
    effect: Effect,
}

impl<'a> Reader<'a> {
    pub(super) fn state(&mut self) -> Parsed<()> {
        self.tokens.take();
        let (mut role, mut is_terminal) = (Role::Plain, false);
        for kind in self.traits()? {
            match kind.text {
                "start" => role = Role::Start,
                "initial" => role = Role::Entry,
                "final" | "terminal" => is_terminal = true,
                "simple" => {}
                "and" | "or" => return self.refuse(kind.span(), "states within states"),
                "junction" | "choice" | "fork" | "join" | "dhistory" | "shistory" | "return" => {
                    return self.refuse(kind.span(), &format!("pseudo-states (`{}`)", kind.text));
                }
                _ => {
                    let known = ["start", "initial", "final", "terminal"];
                    return Err(self.undeclared("the kind of state ", kind, known));
                }
            }
        }
        let name = self.tokens.word("the name of a state")?;
        self.tokens.eat_kind(Kind::Text);
        let mut state =
            WrittenState { name, role, is_terminal, initialisers: vec![], transitions: vec![] };
        if !self.tokens.eat(";") {
            self.state_body(&mut state)
                .map_err(|it| it.within(format_args!("state {}", name.text)))?;
        }
        self.states.push(state);
        Ok(())
    }

    fn state_body(&mut self, state: &mut WrittenState<'a>) -> Parsed<()> {
        self.expect("{")?;
        while !self.tokens.eat("}") {
            let next = self.tokens.peek();
            match next.text {
                "transition" => state.transitions.push(self.transition()?),
                "@init" if state.role == Role::Plain => {
                    return self
                        .tokens
                        .fail(next.span(), "only the start state can have an `@init`");
                }
                "@init" => state.initialisers.push(self.initialiser()?),
                "@moe" | "@transition" => {
                    self.tokens.take();
                    self.expect(":")?;
                }
                "state" | "statemachine" | "@region" | "@composite" | "@machine" => {
                    let error =
                        self.tokens.error(next.span(), "states within states are not supported");
                    return Err(error.note("If none was meant, a `}` is missing above."));
                }
                "var" | "const" | "@declaration" | "@private" | "@public" => {
                    return self.refuse(next.span(), "declarations within a state");
                }
                _ => {
                    self.refuse_beyond()?;
                    return self.tokens.unexpected("`transition` or `}`", ["transition", "@init"]);
                }
            }
        }
        Ok(())
    }

    pub(super) fn initialiser(&mut self) -> Parsed<(Span, Effect)> {
        let keyword = self.tokens.take();
        Ok((keyword.span(), self.block()?))
    }

    /// `transition t --> q { ... }` or `transition t { ... } --> q;`.
    fn transition(&mut self) -> Parsed<WrittenTransition<'a>> {
        let keyword = self.tokens.take();
        if let Some(kind) = self.traits()?.iter().find(|it| it.text != "simple") {
            return self.refuse(kind.span(), &format!("transitions of the kind `{}`", kind.text));
        }
        let name = self.tokens.eat_kind(Kind::Word);
        self.tokens.eat_kind(Kind::Text);
        let (target, effect) = self.target_and_effect().map_err(|error| match name {
            Some(name) => error.within(format_args!("transition {}", name.text)),
            None => error,
        })?;
        self.tokens.eat(";");
        Ok(WrittenTransition { name, head: name.unwrap_or(keyword), target, effect })
    }

    fn target_and_effect(&mut self) -> Parsed<(Token<'a>, Effect)> {
        let early = self.tokens.at("{").then(|| self.block()).transpose()?;
        self.tokens.expect("-->")?;
        let target = self.tokens.word("the name of a state")?;
        match early {
            None if !self.tokens.at(";") => Ok((target, self.block()?)),
            early => Ok((target, early.unwrap_or_default())),
        }
    }

    pub(super) fn finish(mut self, system: Token<'a>) -> Parsed<Network> {
        let mut written = std::mem::take(&mut self.states);
        let (start, first) = self.beginning(&mut written, system)?;
        let mut positions = HashMap::new();
        for (position, state) in written.iter().enumerate() {
            if positions.insert(state.name.text, position).is_some() {
                return self.declared_twice(state.name);
            }
        }
        let start = self.state_named(start, &positions)?;
        let (mut states, mut transitions) = (Vec::new(), Vec::new());
        for state in written {
            let (name, line) = (state.name.text.to_owned(), state.name.line);
            let is_terminal = state.is_terminal;
            let own = self.transitions_of(state, &positions);
            let first = transitions.len();
            transitions.extend(own.map_err(|it| it.within(format_args!("state {name}")))?);
            let outgoing = (first..transitions.len()).map(Into::into).collect();
            states.push(Location {
                name,
                line,
                machine: 0usize.into(),
                urgency: Urgency::Ordinary,
                invariant: true.into(),
                is_terminal,
                outgoing,
            });
        }
        for port in &mut self.ports.0 {
            let unnamed = port.parameters.iter_mut().enumerate().filter(|it| it.1.name.is_empty());
            unnamed.for_each(|(index, it)| it.name = format!("arg{}", index + 1));
        }
        let name = self.machine.unwrap_or(system).text.to_owned();
        Ok(Network {
            machines: [Machine { name: name.clone(), start: start.into() }].into_iter().collect(),
            name,
            ports: self.ports,
            variables: self.variables,
            locations: states.into(),
            edges: transitions.into(),
            channels: Default::default(),
            deadlines: Deadlines::OfOutputs,
            derived: Default::default(),
            assumed: first.guard(),
            initial: first.values,
        })
    }

    /// The name of the first state, and all that happens before it.
    fn beginning(
        &mut self,
        states: &mut Vec<WrittenState<'a>>,
        system: Token<'_>,
    ) -> Parsed<(Token<'a>, Effect)> {
        let mut starts = (0..states.len()).filter(|&at| states[at].role != Role::Plain);
        let (Some(start), None) = (starts.next(), starts.next()) else {
            return match states.iter().filter(|it| it.role != Role::Plain).nth(1) {
                Some(second) => {
                    self.tokens.fail(second.name.span(), "this is a second start state")
                }
                None => self.tokens.fail(system.span(), "there is no `state< start >`"),
            };
        };
        let mut name = states[start].name;
        let mut blocks = std::mem::take(&mut self.initialisers);
        blocks.append(&mut states[start].initialisers);
        // One that waits for an event is an ordinary start state.
        let waits = states[start].transitions.iter().all(|it| it.effect.communication.is_some());
        if states[start].role == Role::Entry && !waits {
            let Ok([only]) = <[_; 1]>::try_from(states.remove(start).transitions) else {
                return self.refuse(name.span(), "initial pseudo-states with several transitions");
            };
            name = only.target;
            blocks.push((only.head.span(), only.effect));
        }
        let mut first = std::mem::take(&mut self.first_values);
        for (span, block) in blocks {
            if let Some((_, span)) = block.communication {
                return self.tokens.fail(span, "`@init` cannot communicate");
            }
            self.sequence(&mut first, block, &span)?;
            if first.guard().is_false() {
                return self.tokens.fail(span, "no first values satisfy these guards");
            }
        }
        Ok((name, first))
    }

    fn state_named(&self, name: Token<'_>, positions: &HashMap<&str, usize>) -> Parsed<usize> {
        let unknown = || self.undeclared("the state ", name, positions.keys().copied());
        positions.get(name.text).copied().ok_or_else(unknown)
    }

    fn transitions_of(
        &self,
        state: WrittenState<'_>,
        positions: &HashMap<&str, usize>,
    ) -> Parsed<Vec<Edge>> {
        let mut taken = HashSet::new();
        let mut names = state.transitions.iter().filter_map(|it| it.name);
        if let Some(repeated) = names.find(|name| !taken.insert(name.text.to_owned())) {
            return self.declared_twice(repeated);
        }
        let transition = |WrittenTransition { name, head, target, mut effect }| {
            let name =
                name.map_or_else(|| fresh_name(target.text, &mut taken), |it| it.text.into());
            let within = |error: Diagnostic| error.within(format_args!("transition {name}"));
            let Some((port, _)) = effect.communication else {
                let error =
                    self.tokens.error(head.span(), "there is neither an `input` nor an `output`");
                return Err(
                    within(error).note("Silent transitions are not supported: each is one event.")
                );
            };
            effect.values.retain(|var, value| value.as_var() != Some(var));
            let target = self.state_named(target, positions).map_err(within)?.into();
            let guard = self.bounded(effect.guard(), &head.span()).map_err(within)?;
            Ok(Edge {
                source: positions[state.name.text].into(),
                target,
                action: Action::Port(port),
                effect: model::Effect { updates: effect.values, ..model::Effect::guarded(guard) },
                name,
                line: head.line,
                conditions: effect.conditions,
                statements: effect.statements,
            })
        };
        state.transitions.into_iter().map(transition).collect()
    }
}

/// `to_q1`, then `to_q1_2`, and so on.
fn fresh_name(target: &str, taken: &mut HashSet<String>) -> String {
    let mut name = format!("to_{target}");
    let mut count = 1;
    while !taken.insert(name.clone()) {
        count += 1;
        name = format!("to_{target}_{count}");
    }
    name
}
