//! Events close enough to have crossed, on the wire or on two links.
//!
//! The recorded order is judged as it comes. The other orders matter only if that one fails, so
//! events wait in a backlog and are followed in every possible order only then, or in batches.

use std::sync::Arc;

use super::knowledge::{Knowledge, merge_duplicates};
use super::occurrence::Occurrence;
use super::step::{Outcome, Stepper, Timing};
use crate::logic::Number;
use crate::model::Direction;
use crate::testcase::Verdict;
use crate::trace::Event;

/// How many events one event may overtake, and how many wait in the backlog.
const WINDOW: usize = 32;
/// How many states, over all other orders, may be moved on for one event.
const MAX_EFFORT: usize = 200;

const CROSSED: &str = "events this close may have crossed, and would not fail in another order";
const TOO_MANY: &str =
    "too many events came too close together to try every order that they may have had";

pub(super) enum Finding {
    /// No order conforms.
    Proven,
    /// None does so far, but a later event could still have overtaken the failing one.
    Pending,
    Excused(&'static str),
}

/// The states that result from taking all the events so far except `skipped`, in any order.
struct Cut {
    skipped: Vec<Arc<Occurrence>>,
    states: Vec<Knowledge>,
}

impl Cut {
    fn ids(&self) -> impl Iterator<Item = usize> {
        self.skipped.iter().map(|event| event.at.id)
    }
}

#[derive(Default)]
pub(super) struct Crossings {
    cuts: Vec<Cut>,
    /// The events that `cuts` do not know of yet, each with the states that the recorded order gave.
    backlog: Vec<(Arc<Occurrence>, Vec<Knowledge>)>,
    /// The recorded order, up to the backlog.
    recorded: Vec<Knowledge>,
    latest: Option<Arc<Occurrence>>,
    failure: Option<Arc<Occurrence>>,
    /// Once this is set, nothing can be failed any more, and no order need be followed.
    excuse: Option<&'static str>,
}

impl Crossings {
    /// Whether nothing has come that could have crossed, and `event` cannot either. So it is in a
    /// trace with no tolerance that no live tester recorded.
    pub(super) fn is_idle_for(&self, event: &Event, tolerance: &Number) -> bool {
        self.cuts.is_empty()
            && self.latest.is_none()
            && tolerance.is_zero()
            && event.stall.is_zero()
            && event.link.is_none()
    }

    pub(super) fn abandon(&mut self) {
        self.excuse.get_or_insert(CROSSED);
    }

    /// Takes an event, with the states before and after it in the recorded order.
    pub(super) fn note(
        &mut self,
        event: &Arc<Occurrence>,
        before: &[Knowledge],
        after: &[Knowledge],
        stepper: &Stepper<'_>,
    ) {
        if self.excuse.is_some() {
            return;
        }
        if self.cuts.is_empty() && self.latest.is_none() {
            self.cuts.push(Cut { skipped: Vec::new(), states: before.to_vec() });
            self.recorded = before.to_vec();
        }
        if after.is_empty() {
            self.failure.get_or_insert_with(|| event.clone());
        }
        self.backlog.push((event.clone(), after.to_vec()));
        if self.backlog.len() >= WINDOW {
            self.catch_up(stepper);
        }
    }

    /// The latest timestamp of an event that could overtake the failing one without a stall.
    pub(super) fn reach(&self, timing: &Timing) -> Option<Number> {
        Some(&self.failure.as_ref()?.at.stamp + &timing.tolerance + &timing.tolerance)
    }

    pub(super) fn finding(&mut self, stepper: &Stepper<'_>) -> Finding {
        self.catch_up(stepper);
        let (Some(failure), Some(latest)) = (&self.failure, &self.latest) else {
            return self.excuse.map_or(Finding::Proven, Finding::Excused);
        };
        let survives = |cut: &Cut| cut.ids().all(|id| id > failure.at.id);
        // On a live link, a stall can make a much later timestamp belong to an early event.
        let out_of_reach =
            latest.link.is_none() && !latest.is_close_to(failure, &stepper.timing.tolerance);
        match self.excuse {
            Some(excuse) => Finding::Excused(excuse),
            None if self.cuts.iter().any(survives) => Finding::Excused(CROSSED),
            None if self.cuts.is_empty() || out_of_reach || failure.is_proven_silence() => {
                Finding::Proven
            }
            None => Finding::Pending,
        }
    }

    fn catch_up(&mut self, stepper: &Stepper<'_>) {
        let stepper = stepper.aside();
        for (event, states) in std::mem::take(&mut self.backlog) {
            if self.excuse.is_none() {
                self.excuse = self.extend(&event, &states, &stepper).err();
            }
            self.recorded = states;
            self.latest = Some(event);
        }
    }

    /// Adds `event` to every order. An error is an excuse for whatever follows.
    fn extend(
        &mut self,
        event: &Arc<Occurrence>,
        recorded: &[Knowledge],
        stepper: &Stepper<'_>,
    ) -> Result<(), &'static str> {
        let tolerance = &stepper.timing.tolerance;
        let overtakes = |event: &Occurrence, skipped: &[Arc<Occurrence>]| {
            skipped.iter().all(|it| event.may_overtake(it, tolerance))
        };
        let mut effort = 0;
        let mut take = |states: &[Knowledge], event: &Occurrence, early: bool| {
            effort += states.len();
            if effort > MAX_EFFORT + recorded.len() {
                Err(TOO_MANY)
            } else {
                take(states, event, early, stepper)
            }
        };
        let mut waiting = Vec::new();
        for cut in self.cuts.iter().filter(|cut| overtakes(event, &cut.skipped)) {
            if cut.skipped.len() >= WINDOW && self.failure.is_none() {
                return Err(TOO_MANY);
            }
            let is_recorded_order = cut.skipped.is_empty()
                && super::knowledge::same_states(&cut.states, &self.recorded);
            let states = match is_recorded_order {
                true => recorded.to_vec(),
                false => take(&cut.states, event, !cut.skipped.is_empty())?,
            };
            add(&mut waiting, Cut { skipped: cut.skipped.clone(), states });
        }
        self.cuts.retain_mut(|cut| {
            cut.skipped.push(event.clone());
            cut.ids().all(|id| id + WINDOW > event.at.id)
        });

        // Catch up on what was skipped, from the cuts that skipped most to the one that skips none.
        while let Some(index) = (0..waiting.len()).max_by_key(|&index| waiting[index].skipped.len())
        {
            let cut = waiting.swap_remove(index);
            for (position, next) in
                cut.skipped.iter().enumerate().filter(|(at, it)| overtakes(it, &cut.skipped[..*at]))
            {
                let mut skipped = cut.skipped.clone();
                skipped.remove(position);
                add(&mut waiting, Cut { skipped, states: take(&cut.states, next, position > 0)? });
            }
            self.cuts.push(cut);
        }
        Ok(())
    }
}

fn add(cuts: &mut Vec<Cut>, new: Cut) {
    match cuts.iter_mut().find(|cut| cut.ids().eq(new.ids())) {
        Some(cut) => {
            cut.states.extend(new.states);
            merge_duplicates(&mut cut.states);
        }
        None if new.states.is_empty() => {}
        None => cuts.push(new),
    }
}

/// The states after `event`, which is `early` if it overtakes another. None, if it fails there.
fn take(
    states: &[Knowledge],
    event: &Occurrence,
    early: bool,
    stepper: &Stepper<'_>,
) -> Result<Vec<Knowledge>, &'static str> {
    // A trace that names no links gives no ground to think that an input came early, at a point
    // where it is not even specified. Otherwise every quick answer would excuse what follows.
    let must_be_specified =
        early && event.link.is_none() && event.action.direction() != Some(Direction::Output);
    let step = |states: &[Knowledge]| stepper.step(states, event).map_err(|_| TOO_MANY);
    // Most other orders fail at once, which is cheaper to find than whether the times allow them.
    if matches!(step(states)?.outcome, Outcome::Ended(verdict, _) if verdict.is_fail()) {
        return Ok(Vec::new());
    }
    let times_allow = |state: &&Knowledge| {
        stepper.solver.satisfiable(&stepper.scene(state, None, &[], &event.at).facts) != Ok(false)
    };
    let in_order: Vec<Knowledge> = states.iter().filter(times_allow).cloned().collect();
    if in_order.is_empty() {
        return Ok(Vec::new());
    }
    let step = step(&in_order)?;
    match step.outcome {
        Outcome::Moved(_) if step.doubtful && !must_be_specified => Err(CROSSED),
        Outcome::Moved(states) => Ok(states),
        Outcome::Ended(verdict, _) if verdict.is_fail() => Ok(Vec::new()),
        Outcome::Ended(Verdict::InconclusiveInputUnspecified, _) if must_be_specified => {
            Ok(Vec::new())
        }
        Outcome::Ended(..) => Err(CROSSED),
    }
}
