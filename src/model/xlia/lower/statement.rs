//! Blocks and statements. Each statement is lowered as a run of its own, and then appended.

use super::Lowering;
use super::compose::is_element;
use super::resolved_type::Class;
use super::run::{Jump, Run};
use super::value::Typed;
use crate::logic::{Term, Var};
use crate::model::xlia::syntax::{Block, Expression, Form, Statement, StatementForm};
use crate::model::xlia::tokens::{Parsed, Span, Token};
use crate::text::counted;

impl<'a> Lowering<'a> {
    /// Adds what `block` does to the present run.
    pub(super) fn block(&mut self, block: &'a Block<'a>) -> Parsed<()> {
        if block.is_simultaneous {
            return self.simultaneous(&block.statements);
        }
        self.scoped(|this| {
            let first_local = this.position.locals.len();
            for statement in &block.statements {
                if this.now.is_over && this.uses_known_values() {
                    break;
                }
                let (run, ()) = this.apart(|this| this.statement(statement, first_local))?;
                this.append(run, &statement.span)?;
            }
            Ok(())
        })
    }

    fn simultaneous(&mut self, statements: &'a [Statement<'a>]) -> Parsed<()> {
        let mut all = Run::default();
        for statement in statements {
            let span = &statement.span;
            let (mut next, ()) = self.apart(|this| this.statement(statement, 0))?;
            if matches!(statement.form, StatementForm::Locals(_)) || !next.exits.is_empty() {
                return self.tokens.refuse(span.clone(), "declarations and jumps within `|,|`");
            }
            next.pitfalls.drain(..).for_each(|it| all.add_pitfall(it, &true.into()));
            for (var, second) in &mut next.values {
                if let Some(first) = all.values.get(var).cloned() {
                    *second = self.both_assigned(&mut all, var, [&first, second], span)?;
                }
            }
            self.absorb(&mut all, next)?;
        }
        all.statements = vec![format!("|,| {{ {} }}", all.statements.join("; "))];
        let span = statements.first().map_or(0..0, |it| it.span.clone());
        self.append(all, &span)
    }

    /// The value of `var`, which two simultaneous statements assign. That is legal for an element
    /// that either may leave alone, as in a swap of `a[i]` and `a[j]`.
    fn both_assigned(
        &mut self,
        run: &mut Run,
        var: &Var,
        [first, second]: [&Term; 2],
        span: &Span,
    ) -> Parsed<Term> {
        let what = format!("`{}` gets two values at once", var.term());
        if !(is_element(var) && first.mentions(var) && second.mentions(var)) {
            return self.tokens.fail(span.clone(), what);
        }
        let differ = |one: &Term, other: &Term| one.equals(other).not();
        let [by_first, by_second] = [first, second].map(|it| differ(it, &var.term()));
        let clash = Term::and([by_first, by_second.clone(), differ(first, second)]);
        std::mem::swap(&mut self.now, run);
        self.mistake("an element gets two values at once".to_owned(), span, clash);
        std::mem::swap(&mut self.now, run);
        self.bounded(Term::ite(&by_second, second, first), span)
    }

    /// Lowers a statement into the present run. Its block's locals start at `first_local`.
    pub(super) fn statement(
        &mut self,
        statement: &'a Statement<'a>,
        first_local: usize,
    ) -> Parsed<()> {
        let span = &statement.span;
        self.deeper(span, |this| match &statement.form {
            StatementForm::Block(block) => this.block(block),
            StatementForm::Guard(written) => this.guard(written),
            StatementForm::Communication(written) => this.communication(written),
            StatementForm::Locals(variables) => variables.iter().try_for_each(|it| {
                this.check_new_local(it.name, first_local)?;
                this.declare_local(it).map(drop)
            }),
            StatementForm::Assignment(target, operator, value) => {
                this.assignment(target, *operator, value)
            }
            StatementForm::If(test, then, otherwise) => {
                this.conditional(test, [then, otherwise], span)
            }
            StatementForm::Call(call, targets) => this.call_statement(call, targets),
            StatementForm::For(counted) => this.scoped(|this| this.counted_loop(counted, span)),
            StatementForm::ForEach(binder, body) => this.loop_over(binder, body, span),
            StatementForm::Break => {
                this.now.exit(Jump::Break, true.into());
                Ok(())
            }
            StatementForm::Continue => {
                this.now.exit(Jump::Continue, true.into());
                Ok(())
            }
            StatementForm::Return(values) => this.leave_routine(values, span),
        })?;
        let has_own_words = matches!(
            statement.form,
            StatementForm::Block(_) | StatementForm::Guard(_) | StatementForm::Communication(_)
        );
        if !has_own_words && !self.position.is_unrolling {
            let wording = self.tokens.wording(span);
            let wording = wording.strip_suffix(';').unwrap_or(&wording).to_owned();
            // A routine may hold the transition's event.
            let event = self.now.event.iter().map(|it| it.words.clone());
            self.now.statements = [wording].into_iter().chain(event).collect();
        }
        Ok(())
    }

    fn guard(&mut self, written: &'a Expression<'a>) -> Parsed<()> {
        let value = self.expression(written)?;
        self.truth(&value)?;
        self.position.guards += 1;
        let mut wordings = Vec::new();
        let is_joined = value.parts.len() > 1;
        for (span, condition) in value.parts {
            let wording = self.tokens.wording(&span);
            let is_loose =
                ["||", " or ", "=>", " implies ", "?"].iter().any(|it| wording.contains(it));
            wordings.push(if is_joined && is_loose {
                format!("({wording})")
            } else {
                wording.clone()
            });
            self.now.require(wording, condition);
        }
        self.now.statements = vec![format!("[{}]", wordings.join(" && "))];
        Ok(())
    }

    fn assignment(
        &mut self,
        target: &'a Expression<'a>,
        operator: Option<Token<'a>>,
        written: &'a Expression<'a>,
    ) -> Parsed<()> {
        let place = self.target(target)?;
        let span = target.span.start.min(written.span.start)..target.span.end.max(written.span.end);
        let value = match operator {
            None => self.expression(written)?,
            Some(Token { text: sign @ ("&&" | "||"), .. }) => {
                let old = self.value_at(&place).and_then(|it| self.truth(&it))?;
                let is_open = || if sign == "&&" { old.clone() } else { old.not() };
                let new = self.only_if(is_open, &target.span, |this| this.condition(written))?;
                let term = if sign == "&&" { Term::and([old, new]) } else { Term::or([old, new]) };
                Typed::new(term, Class::Truth, span)
            }
            Some(sign) => {
                let (old, operand) = (self.value_at(&place)?, self.expression(written)?);
                self.operation(&old, &[(sign, operand)], span)?
            }
        };
        self.assign(&place, &value)
    }

    fn conditional(
        &mut self,
        test: &'a Expression<'a>,
        [then, otherwise]: [&'a Block<'a>; 2],
        span: &Span,
    ) -> Parsed<()> {
        let condition = self.condition(test)?;
        let mut branch = |block, taken: Term| {
            let is_skipped = taken.is_false() && self.uses_known_values();
            let lower = |this: &mut Self| if is_skipped { Ok(()) } else { this.block(block) };
            self.fork(Some(&taken), lower).map(|it| it.0)
        };
        let branches = [branch(then, condition.clone())?, branch(otherwise, condition.not())?];
        self.join(&condition, branches, &test.span, span)
    }

    fn call_statement(
        &mut self,
        written: &'a Expression<'a>,
        targets: &'a [Expression<'a>],
    ) -> Parsed<()> {
        let Form::Call(call) = &written.form else { return self.expression(written).map(drop) };
        let results = self.call(call, &written.span)?;
        if !targets.is_empty() && targets.len() != results.len() {
            let (name, count) = (call.name.text, counted(results.len(), "result"));
            let cause = format!("`{name}` has {count}, not {}", targets.len());
            return self.tokens.fail(written.span.clone(), cause);
        }
        for (target, result) in targets.iter().zip(&results) {
            self.target(target).and_then(|it| self.assign(&it, result))?;
        }
        Ok(())
    }
}
