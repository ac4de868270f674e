//! Chooses the values and the delay of a stimulus.

use rand::seq::{IndexedRandom, SliceRandom};

use super::automaton::{DELAY, Edge};
use super::expectation::nominal_guard;
use super::knowledge::Knowledge;
use super::occurrence::Instant;
use super::step::{Stepper, Timing};
use super::suggest::{self, Random};
use crate::logic::{Interval, Number, Range, Relation, Sort, Term, Value, Var};
use crate::solver::Undecided;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stimulus {
    pub(crate) port: usize,
    pub(crate) args: Vec<Value>,
    /// When to send it, in model units since the start.
    pub(crate) at: Number,
    /// When it is too late to send it.
    pub(crate) expires: Option<Number>,
}

/// One stimulus edge in one state.
pub(super) struct Choice<'a> {
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) state: &'a Knowledge,
    pub(super) edge: &'a Edge,
    pub(super) port: usize,
    /// The earliest time at which it can be sent.
    pub(super) not_before: &'a Number,
}

impl Choice<'_> {
    fn arguments(&self) -> &[Var] {
        &self.stepper.automaton.arguments[self.port]
    }

    /// Keeps of `formula` what it says of the tester's own choices.
    fn ours(&self, formula: &Term) -> Term {
        formula.project_onto(|var| *var == *DELAY || self.arguments().contains(var))
    }

    /// What is known, and the edge's guard, if the stimulus is planned for [`DELAY`] after the last
    /// timestamp and its true time is within `reach` of the plan.
    fn at_true_time(&self, edge: &Edge, reach: &Number) -> (Term, Term) {
        let error = Var::internal("slip", Sort::Real).term();
        let last = &self.state.last;
        let delay = DELAY.term().plus(&error).plus(&(&last.stamp).into()).minus(&last.term());
        let exact = Instant::new(0, last.stamp.clone(), Number::ZERO, &Number::ZERO);
        let mut bindings = self.stepper.scene(self.state, None, &[], &exact).bindings;
        bindings.insert(DELAY.clone(), delay.clone());
        let known = [
            self.state.facts.clone(),
            edge.assumed.substitute(&bindings),
            error.between(&-reach, reach),
            delay.compare(Relation::Ge, &0.into()),
        ];
        (
            Term::and(known.into_iter().chain(last.bounds(&self.stepper.timing.tolerance))),
            edge.guard.substitute(&bindings),
        )
    }

    /// The guard holds for some values of the unknowns, if the stimulus is sent just as planned.
    pub(super) fn possible(&self) -> Term {
        let (known, guard) = self.at_true_time(self.edge, &Number::ZERO);
        let soonest = self.not_before - &self.state.last.stamp;
        let in_time = self
            .stepper
            .timing
            .time_out
            .iter()
            .map(|it| DELAY.term().compare(Relation::Lt, &it.into()));
        let typed = self
            .arguments()
            .iter()
            .zip(&self.stepper.automaton.ports[self.port].parameters)
            .map(|(var, it)| it.of.holds(&var.term()));
        let all = [
            self.ours(&Term::and([known, guard])),
            DELAY.term().compare(Relation::Ge, &soonest.into()),
        ];
        Term::and(all.into_iter().chain(in_time).chain(typed))
    }

    /// The guard holds whatever the unknowns are, and `reach` early or late. A free variable is the
    /// system's, never ours to choose.
    pub(super) fn sure(&self, reach: &Number) -> Term {
        let (known, guard) = self.at_true_time(self.edge, reach);
        self.ours(&Term::and([known, guard.not()])).not()
    }

    /// The stimulus comes before any of `rivals`, the events that the system may produce instead.
    pub(super) fn ahead_of(&self, rivals: &[&Edge], lead: &Number) -> Term {
        let nominal = self.state.nominal();
        let when = Var::internal("rival", Sort::Real);
        let by_then = when.term().compare(Relation::Le, &DELAY.term().plus(&lead.into()));
        let may_come = |rival: &&Edge| {
            let window = nominal_guard(rival, &nominal).project_onto(|var| *var == *DELAY);
            Term::and([window.with(&DELAY, &when.term()), by_then.clone()]).project([when.clone()])
        };
        Term::or(rivals.iter().map(may_come)).not()
    }

    /// A wish over the state's variables, as a condition on our choices.
    pub(super) fn wish(&self, wish: &Term, nominal: &Knowledge) -> Term {
        self.ours(&Term::and([wish.substitute(&nominal.values), nominal.facts.clone()]))
    }

    /// Has Z3 solve `required`, with as many of `wishes` as it can grant, in their order.
    pub(super) fn solve(
        &self,
        required: Term,
        wishes: &[Term],
        pace: Pace,
        random: &mut Random,
    ) -> Result<Option<Stimulus>, Undecided> {
        let solver = self.stepper.solver;
        // Z3 may give up on a wish, which is then simply not granted.
        let granted = |formula: &Term, wish: &Term| {
            Some(Term::and([formula.clone(), wish.clone()]))
                .filter(|it| solver.satisfiable(it) == Ok(true))
        };
        let mut formula = match granted(&required, &Term::and(wishes.iter().cloned())) {
            Some(formula) => formula,
            None if !solver.satisfiable(&required)? => return Ok(None),
            None => wishes
                .iter()
                .fold(required, |formula, wish| granted(&formula, wish).unwrap_or(formula)),
        };

        let mut arguments = self.arguments().to_vec();
        arguments.shuffle(random);
        for argument in &arguments {
            formula = match suggest::values(&formula, argument, random) {
                (suggestions, true) => Term::and([formula, suggestions[0].clone()]),
                (suggestions, false) => {
                    suggestions.iter().find_map(|it| granted(&formula, it)).unwrap_or(formula)
                }
            };
        }
        arguments.push(DELAY.clone());
        let window = Range::of(&formula, &DELAY).and_then(|range| range.0.choose(random).cloned());
        if let Some(window) = &window {
            formula = Term::and([
                formula,
                DELAY.term().equals(&self.delay_in(window, pace, random).into()),
            ]);
        }
        let Some(solution) = solver.solve(&formula, &arguments)? else { return Ok(None) };

        let since_start = |delay: &Number| &self.state.last.stamp + delay;
        Ok(Some(Stimulus {
            port: self.port,
            args: self
                .arguments()
                .iter()
                .filter_map(|argument| solution[argument].as_value().cloned())
                .collect(),
            at: solution[&*DELAY].as_number().map_or_else(|| self.not_before.clone(), since_start),
            expires: window.as_ref().and_then(Interval::high).map(since_start),
        }))
    }

    /// Clear of the window's edges. Where the system sets no deadline, a long wait would test
    /// little, so the stimulus comes soon after the window opens.
    fn delay_in(&self, window: &Interval, pace: Pace, random: &mut Random) -> Number {
        let Timing { time_out, tolerance } = &self.stepper.timing;
        let low = window.low().cloned().unwrap_or_default();
        if window.as_point().is_some() || (pace == Pace::AtOnce && window.contains(&low)) {
            return low;
        }
        let near_time_out = |high: &Number| {
            time_out.as_ref().is_some_and(|it| high + &(tolerance * &Number::from(8)) >= *it)
        };
        let soon = time_out.iter().map(|it| it / &Number::from(10)).fold(Number::ONE, Number::min);
        let width = match window.high() {
            Some(high) if pace == Pace::Spread && !near_time_out(high) => high - &low,
            Some(high) => (high - &low).min(soon),
            None => soon,
        };
        suggest::inside(&low, &(&low + &width), &suggest::grain(&width), 10, random)
    }
}

/// Where in its window a stimulus is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Anywhere clear of the edges.
    Spread,
    /// As soon as is safe.
    AtOnce,
}
