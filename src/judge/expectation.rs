//! What is allowed next, in the model's terms: ports, values and time windows.

use std::fmt;
use std::ops::Bound;

use super::automaton::{DELAY, Edge, TIME_OUT};
use super::knowledge::Knowledge;
use super::step::{Stepper, leaves};
use crate::logic::{Interval, Number, Range, Relation, Term, Var};
use crate::model::Direction;
use crate::testcase::{Target, Verdict};
use crate::trace::call;

/// A nondeterministic model can allow more than anyone would read.
pub(super) const MAX_LISTED: usize = 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expectation {
    pub(crate) port: String,
    pub(crate) direction: Direction,
    /// For each argument, the values that it may have.
    pub(crate) args: Vec<String>,
    /// The delays after the previous event, if they are a few intervals.
    pub(crate) window: Option<Range>,
    /// Those delays in words, where they are no intervals.
    pub(crate) delays: Option<String>,
    /// Whether it keeps to the purpose.
    pub(crate) advances: bool,
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&call(&self.port, &self.args))?;
        let always = Interval { from: Bound::Included(Number::ZERO), to: Bound::Unbounded };
        match &self.window {
            Some(window) if window.0 == [always] => f.write_str(" at any time")?,
            Some(window) => write!(f, " after {window}")?,
            None => {
                self.delays.iter().try_for_each(|delays| write!(f, " after a delay {delays}"))?
            }
        }
        let role = match self.direction {
            Direction::Output => None,
            Direction::Input => Some("a stimulus"),
            Direction::Uncontrollable => Some("from a third party"),
        };
        let remarks: Vec<&str> =
            role.into_iter().chain((!self.advances).then_some("off the purpose")).collect();
        if remarks.is_empty() { Ok(()) } else { write!(f, " ({})", remarks.join(", ")) }
    }
}

/// The edge's guard over its arguments and its delay, with exact timestamps and no time-out.
pub(super) fn nominal_guard(edge: &Edge, nominal: &Knowledge) -> Term {
    let guard =
        edge.guard.with(&TIME_OUT, &DELAY.term().plus(&1.into())).substitute(&nominal.values);
    Term::and([guard, nominal.facts.clone(), DELAY.term().compare(Relation::Ge, &0.into())])
}

/// What may happen next, with the delays counted from the last message.
pub(super) fn all(stepper: &Stepper<'_>, states: &[Knowledge]) -> Vec<Expectation> {
    let automaton = stepper.automaton;
    let is_specified = |edge: &&Edge| {
        edge.target.advances()
            || (leaves(edge)
                && edge.target != Target::Verdict(Verdict::InconclusiveInputUnspecified))
    };
    let mut expected = Vec::new();
    for state in states.iter().take(MAX_LISTED).map(Knowledge::nominal) {
        for edge in automaton.places[state.place].edges.iter().filter(is_specified) {
            let Some(port) = edge.port else { continue };
            let guard = nominal_guard(edge, &state);
            if stepper.solver.satisfiable(&guard) == Ok(false) {
                continue;
            }
            let window = Range::of(&guard, &DELAY);
            let delays = window.is_none().then(|| describe(&guard, &DELAY, stepper));
            let expectation = Expectation {
                port: automaton.ports[port].name.clone(),
                direction: automaton.ports[port].direction,
                args: automaton.arguments[port]
                    .iter()
                    .map(|argument| describe(&guard, argument, stepper))
                    .collect(),
                window,
                delays: delays
                    .filter(|it| it != "any")
                    .map(|it| if it.starts_with("such") { it } else { format!("of {it}") }),
                advances: edge.target.advances(),
            };
            if !expected.contains(&expectation) {
                expected.push(expectation);
            }
        }
    }
    expected.sort_by_key(|it| (!it.advances, it.direction != Direction::Output));
    expected.truncate(MAX_LISTED);
    expected
}

/// The values that `guard` leaves to `argument`.
fn describe(guard: &Term, argument: &Var, stepper: &Stepper<'_>) -> String {
    if let Some(range) = argument.sort().is_numeric().then(|| Range::of(guard, argument)).flatten()
    {
        return range.to_string();
    }
    // List a few solutions, and say whether there are more.
    const LISTED: usize = 4;
    let condition = guard.project_onto(|var| var == argument);
    let mut left = condition.clone();
    let mut values = Vec::new();
    while let Ok(Some(solution)) = stepper.solver.solve(&left, std::slice::from_ref(argument)) {
        if condition.is_true() || values.len() == LISTED {
            return if condition.is_true() {
                "any".to_owned()
            } else {
                format!("such that {condition}")
            };
        }
        left = Term::and([left, argument.term().equals(&solution[argument]).not()]);
        values.push(solution[argument].clone());
    }
    values.sort();
    values.iter().map(Term::to_string).collect::<Vec<_>>().join(" | ")
}
