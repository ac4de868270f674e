//! What is allowed next, in the model's terms: ports, values and time windows.

use std::collections::HashSet;
use std::fmt;
use std::ops::Bound;
use std::time::Duration;

use super::automaton::Stepper;
use super::occurrence::Instant;
use super::place::{AutomatonEdge, Place};
use super::state::State;
use super::step::IN_ORDER;
use super::variables::{DELAY, NOW, TIME_OUT};
use crate::logic::{Interval, Number, Range, Relation, Term, Var};
use crate::model::Direction;
use crate::solver::Solver;
use crate::symbolic::Store;
use crate::trace::call;

/// How many different guards are put in words.
const MAX_DESCRIBED: usize = 80;
/// The verdict is settled by now, so Z3 gets only this long for each question about its wording.
const WORDING_LIMIT: Duration = Duration::from_millis(250);

/// A nondeterministic model can allow more than anyone would read.
const MAX_LISTED: usize = 20;

/// One message that may come next.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Expectation {
    pub(crate) port: String,
    pub(crate) direction: Direction,
    /// For each argument, the values that it may have.
    pub(crate) args: Vec<String>,
    /// The delays after the previous event, if they are a few intervals.
    pub(crate) window: Option<Range>,
    /// The delays in words, where they cannot be given as a window.
    pub(crate) delays: Option<String>,
    /// Whether it keeps to the purpose.
    pub(crate) advances: bool,
    /// The machine that allows it, if there are several.
    pub(crate) machine: Option<String>,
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

/// A formula of an edge or a place, in a `nominal` store, over the event's arguments and the
/// [`DELAY`] since the timestamp `last`. The result includes what is known of its symbols. TM is
/// put beyond the delay, so that it limits nothing.
///
/// For example, if the clock `c` was reset at 10 and `last` is 12, `c <= 5` becomes
/// `0 <= DELAY <= 3`.
pub(super) fn by_timestamps(formula: &Term, nominal: &Store, last: &Number) -> Term {
    let now = DELAY.term().plus(&last.into());
    let values = [(NOW.clone(), now), (TIME_OUT.clone(), DELAY.term().plus(&1.into()))];
    let in_order = Term::and([formula.clone(), IN_ORDER.clone()]);
    Term::and([
        nominal.in_context(&in_order, &values),
        DELAY.term().compare(Relation::Ge, &0.into()),
    ])
}

/// When `edge` can be taken from `place`, before a hidden move must have led elsewhere, and
/// within the invariants of a model that has a program.
pub(super) fn while_there(edge: &AutomatonEdge, place: &Place) -> Term {
    Term::and(
        [edge.enabled.clone()].into_iter().chain(
            (place.has_hidden_edges() || !place.data.is_empty()).then(|| place.waits.clone()),
        ),
    )
}

/// What may happen next, with the delays counted from the last message. A model's hidden moves
/// are followed as far as `by`, and some way beyond. Also gives whether the list is complete.
pub(super) fn all(
    stepper: &Stepper<'_>,
    states: &[State],
    by: Option<&Instant>,
) -> (Vec<Expectation>, bool) {
    let automaton = stepper.automaton;
    let Some(last) = states.first().map(|it| &it.last.stamp) else { return (Vec::new(), true) };
    thread_local!(static SOLVER: Solver = Solver::with_time_limit(WORDING_LIMIT));
    let describe = |guard: &Term, var: &Var| SOLVER.with(|solver| describe(guard, var, solver));
    let mut expected: Vec<Expectation> = Vec::new();
    let mut seen = HashSet::new();
    for state in &automaton.rules.prospects(stepper, states, by).states {
        let (place, nominal) = (automaton.place(state.place), state.store.nominal());
        for edge in place.edges.iter().filter(|edge| edge.is_specified()) {
            let Some(port) = edge.port() else { continue };
            let guard = by_timestamps(&while_there(edge, place), &nominal, last);
            if guard.is_false() || !seen.insert((port, edge.advances(), guard.clone())) {
                continue;
            }
            let window = Range::of(&guard, &DELAY);
            let is_impossible = match &window {
                Some(window) if !guard.is_quantified() && !guard.has_floor() => window.0.is_empty(),
                _ => SOLVER.with(|solver| solver.satisfiable(&guard)) == Ok(false),
            };
            if is_impossible {
                continue;
            }
            let delays = window.is_none().then(|| describe(&guard, &DELAY));
            let new = Expectation {
                port: automaton.ports[port].name.clone(),
                direction: automaton.ports[port].direction,
                args: automaton.arguments[port].iter().map(|it| describe(&guard, it)).collect(),
                window,
                delays: delays
                    .filter(|it| it != "any")
                    .map(|it| if it.starts_with("such") { it } else { format!("of {it}") }),
                advances: edge.advances(),
                machine: edge
                    .machine
                    .and_then(|it| automaton.rules.machine_name(it))
                    .map(str::to_owned),
            };
            // Different hidden moves may allow one message at different times.
            let is_joined = |it: &&mut Expectation| {
                (&it.port, &it.args, &it.machine) == (&new.port, &new.args, &new.machine)
                    && (it.window.is_some() && new.window.is_some() && edge.machine.is_some())
            };
            let is_listed = expected.contains(&new);
            match expected.iter_mut().find(is_joined) {
                Some(old) => {
                    old.window = old.window.iter().chain(&new.window).cloned().reduce(Range::union)
                }
                None if is_listed => {}
                None => expected.push(new),
            }
        }
        if seen.len() > MAX_DESCRIBED {
            break;
        }
    }
    expected
        .sort_by_key(|it| (!it.advances, it.direction != Direction::Output, it.machine.clone()));
    let is_complete = seen.len() <= MAX_DESCRIBED && expected.len() <= MAX_LISTED;
    expected.truncate(MAX_LISTED);
    (expected, is_complete)
}

/// In words, the values that `guard` leaves to `argument`: a range, a short list, or a condition.
fn describe(guard: &Term, argument: &Var, solver: &Solver) -> String {
    if let Some(range) = argument.sort().is_numeric().then(|| Range::of(guard, argument)).flatten()
    {
        return range.to_string();
    }
    // List a few solutions, and say whether there are more.
    const LISTED: usize = 4;
    let condition = guard.project_onto(|var| var == argument);
    let mut left = condition.clone();
    let mut values: Vec<Term> = Vec::new();
    while let Some(solution) = solver.solve(&left, std::slice::from_ref(argument)).transpose() {
        let solution = match solution {
            _ if condition.is_true() => return "any".to_owned(),
            Ok(solution) if values.len() < LISTED => solution,
            Err(_) if !values.is_empty() => return format!("such as {}", values[0]),
            _ => return format!("such that {condition}"),
        };
        left = Term::and([left, argument.term().equals(&solution[argument]).not()]);
        values.push(solution[argument].clone());
    }
    values.sort();
    values.iter().map(Term::to_string).collect::<Vec<_>>().join(" | ")
}
