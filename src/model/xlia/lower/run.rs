//! What some statements do, in terms of the variables just before the first of them.

use crate::logic::{Bindings, Term, Var};
use crate::model::effect::Mistake;
use crate::model::port::Direction;
use crate::model::xlia::tokens::Span;

/// Statements that have been composed. It becomes an edge's effect once its transition is complete.
///
/// All its terms are over the variables before the first statement. A jump does not end it: the
/// jump is kept in `exits`, and what follows counts only where no exit was taken.
///
/// ```text
/// statements   x := 1; if p { break; } x := 2;
/// exits        break when p, with x := 1
/// values       x := 2
/// ```
#[derive(Clone, Default)]
pub(super) struct Run {
    /// The values at the end, if no exit is taken.
    pub(super) values: Bindings,
    /// The guard in pieces, each with the words that the model has for it.
    pub(super) conditions: Vec<(String, Term)>,
    pub(super) pitfalls: Vec<Pitfall>,
    pub(super) fresh: Vec<Var>,
    pub(super) event: Option<Event>,
    /// The statements as written, in the paper's notation.
    pub(super) statements: Vec<String>,
    /// The jumps that have not reached their loop or routine yet. The first that can is taken.
    pub(super) exits: Vec<Exit>,
    /// Whether every way through takes an exit, so that `values` mean nothing.
    pub(super) is_over: bool,
    /// The condition of the branch that these statements are in, if it is known.
    pub(super) premise: Option<Term>,
}

/// A mistake that the statements may run into.
#[derive(Clone)]
pub(super) struct Pitfall {
    pub(super) mistake: Mistake,
    /// As the mistake's `when`, without the guards before it. Its negation goes into the guard.
    pub(super) cause: Term,
}

/// An `input` or an `output`.
#[derive(Clone)]
pub(super) struct Event {
    /// A position among the declared ports.
    pub(super) port: usize,
    pub(super) direction: Direction,
    pub(super) span: Span,
    /// The statement in the paper's notation, such as `Cash!(amount)`.
    pub(super) words: String,
    /// The scalars that an output carries.
    pub(super) emitted: Vec<Term>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Break,
    Continue,
    Return,
}

/// A `break`, a `continue` or a `return`: the condition under which it is taken, and the values at
/// that point.
#[derive(Clone)]
pub(super) struct Exit {
    pub(super) jump: Jump,
    pub(super) when: Term,
    pub(super) values: Bindings,
}

/// The value of `var` in `values`, where a variable that is absent stands for itself.
pub(super) fn value_in(values: &Bindings, var: &Var) -> Term {
    values.get(var).cloned().unwrap_or_else(|| var.term())
}

impl Run {
    pub(super) fn guard(&self) -> Term {
        Term::and(self.conditions.iter().map(|(_, condition)| condition.clone()))
    }

    /// The formula "no exit has been taken".
    pub(super) fn is_running(&self) -> Term {
        Term::and(self.exits.iter().map(|it| it.when.not()))
    }

    /// Adds a guard, which binds only if no exit has been taken.
    pub(super) fn require(&mut self, wording: String, condition: Term) {
        if !condition.is_true() {
            self.conditions.push((wording, self.is_running().implies(&condition)));
        }
    }

    /// Adds a pitfall that lies after all that has run so far, and is reached if `reached` holds.
    pub(super) fn add_pitfall(&mut self, Pitfall { mistake, cause }: Pitfall, reached: &Term) {
        let running = self.is_running();
        let when = Term::and([self.guard(), running.clone(), reached.clone(), mistake.when]);
        if when.is_false() {
            return;
        }
        let cause = Term::and([running, reached.clone(), cause]);
        let (what, line) = (mistake.what, mistake.line);
        // Each turn of a loop meets the same mistake.
        match self.pitfalls.iter_mut().find(|it| it.mistake.line == line && it.mistake.what == what)
        {
            Some(same) => {
                same.mistake.when = Term::or([same.mistake.when.clone(), when]);
                same.cause = Term::or([same.cause.clone(), cause]);
            }
            None => self.pitfalls.push(Pitfall { mistake: Mistake { what, line, when }, cause }),
        }
    }

    /// Jumps, with the present values, if `when` holds.
    pub(super) fn exit(&mut self, jump: Jump, when: Term) {
        if !self.is_over && !when.is_false() {
            self.is_over = when.is_true();
            self.exits.push(Exit { jump, when, values: self.values.clone() });
        }
    }

    /// Drops a local variable that has gone out of sight.
    pub(super) fn forget(&mut self, var: &Var) {
        self.values.remove(var);
        self.exits.iter_mut().for_each(|exit| _ = exit.values.remove(var));
    }
}
