//! Unrolls `for` loops.
//!
//! Each turn is lowered as if all before it had run, and a test that may fail becomes an exit. A
//! loop whose end depends on variables is unrolled until their types or an array's length say that it
//! must be over. To go on beyond that is a mistake in the model.

use super::Lowering;
use super::context::Trust;
use super::domain::{Extent, Values};
use super::limits::MAX_LENGTH;
use super::place::Place;
use super::resolved_type::Shape;
use super::run::{Jump, Run};
use super::scope::{Access, Named};
use super::selection::Selections;
use crate::logic::{Sort, Term, Var};
use crate::model::xlia::syntax::{Binder, Block, CountedLoop, Form, Statement, StatementForm};
use crate::model::xlia::tokens::{Parsed, Span};
use crate::text::counted;

const IN_A_LOOP: &str = "within a loop";

impl<'a> Lowering<'a> {
    /// `for start; test; step { ... }`.
    pub(super) fn counted_loop(&mut self, written: &'a CountedLoop<'a>, span: &Span) -> Parsed<()> {
        let counter = self.start_loop(&written.start)?;
        let ((), indices) = self.check(IN_A_LOOP, |this| {
            this.now.values.clear();
            this.condition(&written.test)?;
            this.block(&written.body)?;
            this.apart(|this| this.statement(&written.step, 0)).map(drop)
        })?;
        if self.position.is_checking {
            return Ok(());
        }
        self.unrolled(|this| {
            let unknown = counter.filter(|it| this.read(it).as_value().is_none());
            match unknown.and_then(|it| Some((indices.range_of(&it)?, it))) {
                Some((range, counter)) => this.turns_by_start(written, &counter, range, span),
                None => this.turns(written, span),
            }
        })
    }

    /// Runs the first statement of a loop, and gives the counter. One that is new is declared.
    fn start_loop(&mut self, start: &'a Statement<'a>) -> Parsed<Option<Var>> {
        let name = match &start.form {
            StatementForm::Locals(variables) => Some(variables[0].name),
            StatementForm::Assignment(target, ..) => match target.form {
                Form::Name(name) => {
                    if self.named(name.text).is_none() {
                        self.add_local(name.text, &Shape::plain(Sort::Int), &[0.into()]);
                    }
                    Some(name)
                }
                _ => None,
            },
            _ => None,
        };
        self.statement(start, self.position.locals.len())?;
        let name = name.filter(|it| self.referent(it.text).is_none());
        let counter = name.and_then(|it| self.named(it.text)?.cells[0].as_var());
        Ok(counter.filter(|it| it.sort() == Sort::Int).cloned())
    }

    /// Unrolls the loop once for each value in `range` at which its counter may start. Each turn
    /// then has constant indices, where an unknown one would touch every element.
    fn turns_by_start(
        &mut self,
        written: &'a CountedLoop<'a>,
        counter: &Var,
        (low, high): (i64, i64),
        span: &Span,
    ) -> Parsed<()> {
        let start = self.read(counter);
        for value in (low - 1..=high.min(low + MAX_LENGTH as i64) + 1).map(Term::from) {
            self.only_if(
                || start.equals(&value),
                &written.start.span,
                |this| {
                    this.now.values.insert(counter.clone(), value.clone());
                    this.turns(written, span)?;
                    this.now.exit(Jump::Break, true.into());
                    Ok(())
                },
            )?;
        }
        let goes_on = self.loop_test(written, span)?;
        self.mistake("this loop starts beyond the end of its array".to_owned(), span, goes_on);
        self.land(Jump::Break, span)
    }

    /// Evaluates the loop's test once more, and gives it in terms of the present run's start.
    fn loop_test(&mut self, written: &'a CountedLoop<'a>, span: &Span) -> Parsed<Term> {
        let (run, test) = self.apart(|this| this.condition(&written.test))?;
        let test = self.afterwards(&test, span)?;
        self.append(run, span).map(|()| test)
    }

    /// Unrolls the turns of a loop that has been started, until its test is sure to fail.
    ///
    /// Take `for i := 0; i < n; i++`, where `n` has the type 0 to 3. There are three turns, each
    /// after an exit for the case that `i >= n`. A fourth needs `n` outside its type, and is a
    /// mistake.
    fn turns(&mut self, written: &'a CountedLoop<'a>, span: &Span) -> Parsed<()> {
        let (mut selections, mut overrun) = (Selections::default(), None);
        for count in 0.. {
            let goes_on = self.loop_test(written, span)?;
            if goes_on.is_false() {
                break;
            }
            if !(goes_on.is_true() && self.now.exits.is_empty()) {
                self.spend(10 * (self.now.exits.len() + self.now.conditions.len()), span)?;
                if self.is_ruled_out(&goes_on, Trust::QueueSizes) {
                    break;
                }
                let has_overrun =
                    !goes_on.is_true() && overrun.is_some_and(|length| count > length);
                if has_overrun || self.is_ruled_out(&goes_on, Trust::Types) {
                    let what = format!("this loop takes more than {}", counted(count, "turn"));
                    self.mistake(what, span, goes_on);
                    break;
                }
                self.now.exit(Jump::Break, goes_on.not());
            }
            if count == MAX_LENGTH {
                let cause =
                    format!("this loop is unbounded, or takes more than {MAX_LENGTH} turns");
                let advice =
                    "Bound it by a constant, by a variable of an interval type, or by an array.";
                return Err(self.tokens.error(written.test.span.clone(), cause).note(advice));
            }
            self.position.overrun = None;
            let turn = self.turn(span, |this| this.block(&written.body), Some(&written.step))?;
            overrun = self.position.overrun.take();
            self.append_turn(turn, &mut selections, span)?;
            if self.now.is_over {
                break;
            }
        }
        self.land(Jump::Break, span)
    }

    /// One turn of a loop, as a run of its own.
    fn turn(
        &mut self,
        span: &Span,
        body: impl FnOnce(&mut Self) -> Parsed<()>,
        step: Option<&'a Statement<'a>>,
    ) -> Parsed<Run> {
        let (run, ()) = self.apart(|this| {
            body(this)?;
            this.land(Jump::Continue, span)?;
            let Some(step) = step.filter(|_| !this.now.is_over) else { return Ok(()) };
            let (run, ()) = this.apart(|this| this.statement(step, 0))?;
            this.append(run, span)
        })?;
        Ok(run)
    }

    /// `for x : domain { ... }`. The elements are those that the domain has when the loop starts.
    pub(super) fn loop_over(
        &mut self,
        binder: &'a Binder<'a>,
        body: &'a Block<'a>,
        span: &Span,
    ) -> Parsed<()> {
        let Extent { shape, values } = self.extent(binder)?;
        self.scoped(|this| {
            let variable = this.loop_variable(binder, &shape)?;
            this.note_assigned(&variable);
            let ((), indices) = this.check(IN_A_LOOP, |this| {
                this.now.values.clear();
                this.block(body)
            })?;
            if this.position.is_checking {
                return Ok(());
            }
            let counter = variable.first_cells()[0]
                .as_var()
                .filter(|_| matches!(values, Values::Integers(..)))
                .filter(|_| this.referent(binder.name.text).is_none());
            let indexed = counter.and_then(|it| indices.range_of(it));
            let values = this.unrolled_values(binder, values, &true.into(), indexed)?;
            let flag = Place::of(this.add_local("", &Shape::plain(Sort::Bool), &[]), span.clone());
            // Each value waits in a copy, since the variable gets only those that are there.
            let copy = Place::of(this.add_local("", &variable.shape, &[]), binder.name.span());
            this.unrolled(|this| {
                let mut selections = Selections::default();
                for (is_there, value) in values.into_iter().filter(|it| !it.0.is_false()) {
                    this.assign(&copy, &value)?;
                    this.write(&flag, &[is_there])?;
                    let body = |this: &mut Self| {
                        let is_there = this.cell(&flag, 0);
                        this.only_if(
                            || is_there,
                            &binder.name.span(),
                            |this| {
                                // A reference's index is read anew within each turn.
                                let variable =
                                    this.local_place(binder.name.text, binder.name.span());
                                let cells = this.cells(&copy)?;
                                variable.iter().try_for_each(|it| this.write(it, &cells))?;
                                this.block(body)
                            },
                        )
                    };
                    let turn = this.turn(span, body, None)?;
                    this.append_turn(turn, &mut selections, span)?;
                    if this.now.is_over {
                        break;
                    }
                }
                this.land(Jump::Break, span)
            })
        })
    }

    /// The variable that `binder` names. It is a new local one, unless a variable has that name.
    fn loop_variable(&mut self, binder: &'a Binder<'a>, element: &Shape) -> Parsed<Place> {
        let is_variable =
            |it: &&Named| matches!(it.access, Access::Variable | Access::Parameter(_));
        let named = match (&binder.of, self.named(binder.name.text).filter(is_variable)) {
            (None, Some(existing)) => existing.clone(),
            (of, _) => {
                let shape = of.as_ref().map_or_else(|| Ok(element.clone()), |it| self.shape(it))?;
                self.add_local(binder.name.text, &shape, &shape.blank())
            }
        };
        let place = Place::of(named, binder.name.span());
        self.check_writable(&place).map(|()| place)
    }
}
