//! Assignments, each followed by an output that shows it.
//!
//! A wrong assignment is seen only once its value decides something. So the objective is to take
//! the assignment when it changes the variable, to keep the value, and to go on to where it matters
//! most: an output that carries it, or else a guard that tests it at its very bound. A counter that
//! is reset is thus counted all the way up to its limit again.

use std::collections::BTreeSet;

use super::boundaries::comparisons;
use super::local_moves::{LocalMove, LocalMoves};
use super::objective::{Criterion, Objective};
use super::target::{Setback, Way, Waypoint};
use crate::logic::{Node, Relation, Sort, Term, Var};
use crate::model::Direction;

/// Through how many other variables a value is followed.
const MAX_COPIES: usize = 3;
/// How many assignments of one step become objectives. Those to the elements of an array are much
/// alike.
const MAX_ASSIGNMENTS: usize = 8;

/// An objective for each assignment that some output can show.
pub(super) fn all(steps: &LocalMoves) -> impl Iterator<Item = Objective> {
    steps.all.iter().flat_map(move |step| {
        let objective = move |(var, value): (&Var, &Term)| {
            let mut waypoints = vec![Waypoint::any_of([assigning(steps, step, (var, value))])];
            waypoints.extend(showing(steps, (var, value), MAX_COPIES)?);
            let name = format!("{}, setting {var}", steps.network.full_name(step.edges[0]));
            Some(Objective::new(Criterion::Assignments, (name, step.edges[0]), waypoints))
        };
        step.effect.updates.iter().filter_map(objective).take(MAX_ASSIGNMENTS)
    })
}

/// The way that takes `step` when it changes `var`. If the judge no longer knows the old value by
/// then, any taking of the step will do.
fn assigning(steps: &LocalMoves, step: &LocalMove, (var, value): (&Var, &Term)) -> Way {
    let changes = value.equals(&var.term()).not();
    if steps.can_be_tested(step, &changes) { step.way().when(changes) } else { step.way() }
}

/// The waypoints from the assignment to an output that shows it. `None` if no output can.
///
/// The first choice is an output that carries the variable. The next is a guard that reads it, and
/// then an output. Failing both, the value is followed into another variable, at most `copies`
/// times.
fn showing(
    steps: &LocalMoves,
    (var, value): (&Var, &Term),
    copies: usize,
) -> Option<Vec<Waypoint>> {
    let kept = |ways: Vec<Way>| Waypoint::any_of(ways).unless(Setback::Overwriting(var.clone()));
    let is_output = |step: &&LocalMove| step.direction == Some(Direction::Output);
    let readers: Vec<&LocalMove> =
        steps.all.iter().filter(|it| it.effect.guard.mentions(var)).collect();
    let carries = |step: &&LocalMove| {
        let is_sent = |it: &Var| !steps.is_known(step, it) && !step.effect.fresh.contains(it);
        step.effect.guard.conjuncts().iter().any(|it| it.mentions(var) && it.mentions_any(&is_sent))
    };
    let carriers = readers.iter().copied().filter(is_output).filter(carries);
    let carriers: Vec<Way> = carriers.map(LocalMove::way).collect();
    if !carriers.is_empty() {
        return Some(vec![kept(carriers)]);
    }
    if !readers.is_empty() {
        let testers = most_telling(steps, &readers, (var, value));
        let mut waypoints =
            vec![kept(testers.iter().map(|it| at_its_bound(steps, it, var)).collect())];
        if !testers.iter().all(is_output) {
            let machines = BTreeSet::from_iter(
                testers.iter().flat_map(|it| &it.edges).map(|&it| steps.network.machine_of(it)),
            );
            let is_own =
                |it: &&LocalMove| machines.contains(&steps.network.machine_of(it.edges[0]));
            let outputs = || steps.all.iter().filter(is_output);
            let has_own = outputs().any(|it| is_own(&it));
            let outputs = outputs().filter(|it| !has_own || is_own(it));
            waypoints.push(Waypoint::any_of(outputs.map(LocalMove::way)));
        }
        return Some(waypoints);
    }
    let copies = copies.checked_sub(1)?;
    let copy_in = |step: &LocalMove| {
        let mut updates = step.effect.updates.iter();
        let copy = updates.find(|(other, value)| *other != var && value.mentions(var))?;
        Some([vec![kept(vec![step.way()])], showing(steps, copy, copies)?].concat())
    };
    let copiers =
        steps.all.iter().filter(|it| it.effect.updates.values().any(|it| it.mentions(var)));
    copiers.take(MAX_ASSIGNMENTS).find_map(copy_in)
}

/// The `readers` that best show the assignment. For a counter those are the ones whose guards are
/// false at `value`, so that it must be counted up to them.
fn most_telling<'a>(
    steps: &LocalMoves,
    readers: &[&'a LocalMove],
    (var, value): (&Var, &Term),
) -> Vec<&'a LocalMove> {
    if !accumulates(steps, var) {
        return readers.to_vec();
    }
    let start = value.as_value().map(|_| value).or_else(|| steps.network.initial.get(var));
    let is_far =
        |it: &&LocalMove| start.is_some_and(|start| it.effect.guard.with(var, start).is_false());
    let far: Vec<&LocalMove> = readers.iter().copied().filter(is_far).collect();
    if far.is_empty() { readers.to_vec() } else { far }
}

fn updates_of<'a>(steps: &'a LocalMoves, var: &'a Var) -> impl Iterator<Item = &'a Term> {
    steps.writing.get(var).into_iter().flatten().map(move |&it| &steps.all[it].effect.updates[var])
}

/// Whether some assignment to `var` reads its old value.
fn accumulates(steps: &LocalMoves, var: &Var) -> bool {
    var.sort().is_numeric() && updates_of(steps, var).any(|it| it.mentions(var))
}

/// The step, with a comparison of `var` on its bound, if `var` can be expected to meet that
/// exactly.
fn at_its_bound(steps: &LocalMoves, step: &LocalMove, var: &Var) -> Way {
    let is_one = |it: &Term| it.minus(&var.term()).as_number().is_some_and(|it| it.abs().is_one());
    let counts = var.sort() == Sort::Int && updates_of(steps, var).any(is_one);
    let found = comparisons(steps, step).into_iter().find(|it| {
        it.form.mentions(var)
            && it.form.sort() == Sort::Int
            && (counts || it.form.as_var().is_none())
            && step.effect.guard.conjuncts().contains(it.whole)
            && !matches!(it.whole.node(), Node::Compare(_, Relation::Ne, _))
    });
    step.way().when(found.map_or(true.into(), |it| it.form.equals(&it.bound.into())))
}
