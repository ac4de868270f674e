//! Composes runs: one after another, as the branches of a condition, and around their exits.
//!
//! There are two ways to begin a run within another. One that is lowered `apart` starts with no
//! values, and `append` substitutes the present ones into it. One that is a `fork` starts with the
//! present values, and `join` only has to choose between the two branches.

use std::collections::BTreeSet;
use std::mem::{replace, take};

use super::Lowering;
use super::merge::{choose, either, substituted, substituted_by_case};
use super::run::{Event, Exit, Jump, Pitfall, Run, value_in};
use crate::logic::{Bindings, Term, Var};
use crate::model::effect::Mistake;
use crate::model::xlia::tokens::{Parsed, Span};

/// A mistake whose condition grows beyond this size is dropped if Z3 shows it to be impossible.
const LARGE_CAUSE: usize = 100;

/// Whether `var` is part of an array or a queue.
pub(super) fn is_element(var: &Var) -> bool {
    var.name().contains('[')
}

impl Lowering<'_> {
    /// Lowers something as a run of its own, over the variables as they are by now.
    pub(super) fn apart<T>(
        &mut self,
        lower: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<(Run, T)> {
        self.enclosing.push(take(&mut self.now));
        let result = lower(self);
        let run = replace(&mut self.now, self.enclosing.pop().unwrap_or_default());
        Ok((run, result?))
    }

    /// Lowers a branch that may not be taken. Its run goes on from the present values.
    pub(super) fn fork<T>(
        &mut self,
        premise: Option<&Term>,
        lower: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<(Run, T)> {
        let values = take(&mut self.now.values);
        self.position.conditions += 1;
        let result = self.apart(|this| {
            this.now = Run { values: values.clone(), premise: premise.cloned(), ..Run::default() };
            lower(this)
        });
        self.position.conditions -= 1;
        self.now.values = values;
        result
    }

    /// Lowers an operand that is evaluated only if `condition`, which is written at `test`, holds.
    pub(super) fn only_if<T>(
        &mut self,
        condition: impl FnOnce() -> Term,
        test: &Span,
        lower: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let (run, result) = self.fork(None, lower)?;
        let does_nothing = run.values == self.now.values
            && (run.conditions.is_empty() && run.pitfalls.is_empty() && run.fresh.is_empty())
            && (run.exits.is_empty() && run.event.is_none());
        if !does_nothing {
            let skipped = Run { values: self.now.values.clone(), ..Run::default() };
            self.join(&condition(), [run, skipped], test, test)?;
        }
        Ok(result)
    }

    /// Continues with the first of two forks if `condition` holds, and else with the second.
    ///
    /// Values become choices, and each branch's guards and mistakes count only under its condition:
    /// `if p { guard q; x := 1; }` gives the guard `p => q` and the value `x := p ? 1 : x`.
    pub(super) fn join(
        &mut self,
        condition: &Term,
        [mut then, mut otherwise]: [Run; 2],
        test: &Span,
        span: &Span,
    ) -> Parsed<()> {
        self.refuse_event(then.event.as_ref().or(otherwise.event.as_ref()), "within `if`")?;
        self.now.values = match (then.is_over, otherwise.is_over) {
            _ if condition.is_true() => take(&mut then.values),
            _ if condition.is_false() => take(&mut otherwise.values),
            (true, _) => take(&mut otherwise.values),
            (_, true) => take(&mut then.values),
            _ => self.merged(condition, &then.values, &otherwise.values, span)?,
        };
        let mut branches =
            [(then, "if", condition.clone()), (otherwise, "unless", condition.not())];
        self.now.is_over |= branches.iter().all(|(run, _, taken)| run.is_over || taken.is_false());
        for (branch, _, taken) in &mut branches {
            branch.pitfalls.drain(..).for_each(|it| self.now.add_pitfall(it, taken));
        }
        for (branch, word, taken) in &mut branches {
            for (wording, inner) in branch.conditions.drain(..) {
                let test = self.tokens.wording(test);
                self.now.require(format!("{wording} {word} {test}"), taken.implies(&inner));
            }
        }
        for (branch, _, taken) in branches {
            let within = |it: Exit| Exit { when: Term::and([taken.clone(), it.when]), ..it };
            self.now
                .exits
                .extend(branch.exits.into_iter().map(within).filter(|it| !it.when.is_false()));
            self.now.fresh.extend(branch.fresh);
        }
        Ok(())
    }

    /// Fails on an event that would come only in some cases, or more than once.
    pub(super) fn refuse_event(&self, event: Option<&Event>, place: &str) -> Parsed<()> {
        let Some(event) = event else { return Ok(()) };
        let refusal = self.tokens.refuse(event.span.clone(), format!("communications {place}"));
        refusal.map_err(|it| it.note("Write one transition for each case, with a guard."))
    }

    /// The values `then` if `condition` holds, and else `otherwise`.
    fn merged(
        &mut self,
        condition: &Term,
        then: &Bindings,
        otherwise: &Bindings,
        span: &Span,
    ) -> Parsed<Bindings> {
        let assigned: BTreeSet<&Var> = then.keys().chain(otherwise.keys()).collect();
        let merge = |var: &Var| {
            let (then, otherwise) = (value_in(then, var), value_in(otherwise, var));
            if then == otherwise {
                return Ok((var.clone(), then));
            }
            // A plain `if` keeps the form in which it is written, which test cases show.
            let pick = if self.position.is_unrolling || is_element(var) { choose } else { either };
            Ok((var.clone(), self.bounded(pick(condition, &then, &otherwise), span)?))
        };
        assigned.into_iter().map(merge).collect()
    }

    /// Adds to the present run what `next` does after it.
    pub(super) fn append(&mut self, mut next: Run, span: &Span) -> Parsed<()> {
        for Pitfall { mistake, cause } in take(&mut next.pitfalls) {
            let when = self.afterwards(&mistake.when, span)?;
            let has_grown = when.size() > LARGE_CAUSE.max(2 * mistake.when.size());
            if !(has_grown && self.is_refuted(&when)) {
                let cause = self.afterwards(&cause, span)?;
                let pitfall = Pitfall { mistake: Mistake { when, ..mistake }, cause };
                self.now.add_pitfall(pitfall, &true.into());
            }
        }
        if !self.now.exits.is_empty() {
            self.refuse_event(next.event.as_ref(), "after a `return`, a `break` or a `continue`")?;
        }
        if !next.conditions.is_empty() {
            let running = self.now.is_running();
            for (_, condition) in &mut next.conditions {
                *condition = running.implies(&self.afterwards(condition, span)?);
            }
        }
        for emitted in next.event.iter_mut().flat_map(|it| &mut it.emitted) {
            *emitted = self.afterwards(emitted, span)?;
        }
        for Exit { jump, when, values } in take(&mut next.exits) {
            let when = self.afterwards(&when, span)?;
            let changed = self.all_afterwards(values, span)?;
            self.spend(self.now.values.len(), span)?;
            if !self.now.is_over && !when.is_false() {
                self.now.is_over = when.is_true();
                let values = self.now.values.clone().into_iter().chain(changed).collect();
                self.now.exits.push(Exit { jump, when, values });
            }
        }
        self.now.is_over |= next.is_over;
        next.values = self.all_afterwards(take(&mut next.values), span)?;
        let mut now = take(&mut self.now);
        let result = self.absorb(&mut now, next);
        self.now = now;
        result
    }

    /// `term`, which is over the variables as they are by now, in terms of the present run's start.
    pub(super) fn afterwards(&mut self, term: &Term, span: &Span) -> Parsed<Term> {
        let substitute = if self.position.is_unrolling { substituted_by_case } else { substituted };
        self.bounded(substitute(term, &self.now.values), span)
    }

    fn all_afterwards(&mut self, values: Bindings, span: &Span) -> Parsed<Bindings> {
        values.into_iter().map(|(var, it)| Ok((var, self.afterwards(&it, span)?))).collect()
    }

    /// Adds to `run` the values, guards and event of `other`, which is over the same variables.
    pub(super) fn absorb(&self, run: &mut Run, other: Run) -> Parsed<()> {
        if let (Some(_), Some(second)) = (&run.event, &other.event) {
            let error = self.tokens.error(second.span.clone(), "this is a second communication");
            let advice = "A transition has one input or one output. Put a state between the two.";
            return Err(error.note(advice));
        }
        run.event = run.event.take().or(other.event);
        run.values.extend(other.values);
        run.conditions.extend(other.conditions);
        run.fresh.extend(other.fresh);
        run.statements.extend(other.statements);
        Ok(())
    }

    /// Marks the point at which the exits of the kind `jump` arrive, such as the end of a loop for
    /// `break`. Each value becomes a choice between those at the exits and that of the way with no
    /// exit. Exits of other kinds go on.
    pub(super) fn land(&mut self, jump: Jump, span: &Span) -> Parsed<()> {
        let mut arrived: Vec<Exit> = Vec::new();
        for mut exit in take(&mut self.now.exits) {
            if exit.jump == jump {
                arrived.push(exit);
            } else {
                let not_earlier = arrived.iter().map(|it| it.when.not());
                exit.when = self.bounded(Term::and(not_earlier.chain([exit.when])), span)?;
                self.now.exits.push(exit);
            }
        }
        for exit in arrived.into_iter().rev() {
            let rest = take(&mut self.now.values);
            self.spend(rest.len(), span)?;
            self.now.values = match take(&mut self.now.is_over) {
                true => exit.values,
                false => self.merged(&exit.when, &exit.values, &rest, span)?,
            };
        }
        Ok(())
    }

    /// Notes that the model makes a mistake here, at `span`, if `cause` holds.
    pub(super) fn mistake(&mut self, what: String, span: &Span, cause: Term) {
        if !cause.is_false() && !self.now.is_over {
            let mistake = Mistake { what, line: self.tokens.line_of(span), when: cause.clone() };
            self.now.add_pitfall(Pitfall { mistake, cause }, &true.into());
        }
    }
}
