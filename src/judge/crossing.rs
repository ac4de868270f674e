//! Events close enough to have crossed, on the wire or on two links.
//!
//! The judge follows the recorded order. This module follows all the others, which matter only if
//! that one fails. While that is cheap it is done at once. Otherwise events wait in a backlog until
//! there is a failure, so that a live run is not slowed by orders that it may never need.
//!
//! For example, the tester sends `Cancel` and reads `Done` a moment later. The model may forbid
//! `Done` after `Cancel`, though the system sent it before `Cancel` arrived. The order `Done`,
//! `Cancel` conforms, so the run is INCONCLUSIVE and not FAIL.
//!
//! Orders are not listed one by one. All those that have taken the same events share a `cut`, and
//! `orders` adds each new event to the cuts.

mod cut;
mod orders;

pub(super) use cut::{States, WINDOW};

use std::collections::VecDeque;
use std::rc::Rc;

use super::automaton::Stepper;
use super::doubt::{Doubt, Policy};
use super::occurrence::Occurrence;
use super::step_result::Continuation;
use crate::logic::Number;
use cut::{Cut, Stop, TOO_MANY, describe};
use orders::OrderSearch;

/// Under a strict policy, how many states over all other orders may be stepped for one event.
const STRICT_EFFORT: usize = 200;
/// Where doubts end, how many states may be stepped over the whole run: this many, and
/// [`EFFORT_PER_EVENT`] more for each event.
const FIRST_EFFORT: usize = 250_000;
const EFFORT_PER_EVENT: usize = 300;
/// An event that needs more states stepped than this goes to the backlog, as do those after it.
const EAGER_EFFORT: usize = 24;
/// How many events the backlog holds before it is worked off, failure or not.
const MAX_BACKLOG: usize = 50_000;

/// What the other orders say of an event that fails in the recorded one.
pub(super) enum CrossingResult {
    /// No order conforms.
    Proven,
    /// None does so far, but a later event could still have overtaken the failing one.
    Pending,
    /// Some order gets past the failing event, for this reason. If the states after all the events
    /// in such an order are known, the run can go on from them.
    Excused(String, Option<States>),
    /// Some order gets past the failing event, but not yet past the events after it.
    Unfinished(String),
}

/// The other orders of one run.
///
/// Call [`Crossings::note`] for each event. Once one has failed, ask [`Crossings::finding`] after
/// each further event, and call [`Crossings::go_on`] if the run continues in another order. Running
/// out of effort sets an excuse, so a limit here never causes a FAIL.
#[derive(Default)]
pub(super) struct Crossings {
    cuts: Vec<Cut>,
    /// The events that the cuts know of, the latest first.
    recent: VecDeque<Rc<Occurrence>>,
    /// The events that the cuts do not know of yet, the oldest first.
    backlog: Vec<Rc<Occurrence>>,
    /// The first event that failed in the recorded order.
    failure: Option<Rc<Occurrence>>,
    /// Once this is set, nothing can be failed any more, and no order need be followed.
    excuse: Option<String>,
    /// The doubts that other orders have raised, for the judge to take.
    pub(super) doubts: Vec<Doubt>,
    /// How many states have been stepped in other orders so far.
    effort: usize,
}

impl Crossings {
    /// Whether it knows of no event.
    pub(super) fn is_idle(&self) -> bool {
        self.recent.is_empty() && self.backlog.is_empty()
    }

    /// Whether other orders are still being followed, which they are until all is excused.
    pub(super) fn matter(&self) -> bool {
        self.excuse.is_none()
    }

    /// Whether the backlog ends in `count` events of which none is close to the one before.
    pub(super) fn have_been_calm_for(&self, count: usize) -> bool {
        let mut latest = self.backlog.windows(2).rev().take(count);
        self.backlog.len() > count && latest.all(|it| !it[1].is_close_to(&it[0]))
    }

    /// Whether the events so far can have no other order with one that comes at `earliest` or later
    /// and has no stall, and no other order of theirs has left states of its own.
    pub(super) fn are_settled_before(&self, earliest: &Number, tolerance: &Number) -> bool {
        let mut close = self.recent.iter().take_while(|it| *earliest <= it.at.latest);
        !self.matter()
            || (self.backlog.is_empty()
                && self.failure.is_none()
                && close.all(|it| tolerance.is_zero() && it.at.is_exact())
                && self.cuts.iter().all(|it| it.skipped != 0 || it.swap.is_none()))
    }

    /// Forgets all events, which must be settled and out of the reach of any to come.
    pub(super) fn forget_events(&mut self) {
        (self.cuts, self.recent) = Default::default();
    }

    /// Takes an event, with the states before and after it in the recorded order. There are none
    /// after it if it fails there.
    pub(super) fn note(
        &mut self,
        event: &Rc<Occurrence>,
        (before, after): (&States, &States),
        (stepper, policy): (&Stepper<'_>, Policy),
    ) {
        // In a trace with no tolerance that no live tester recorded, nothing can cross.
        if !self.matter() || (self.is_idle() && event.at.is_exact() && event.link.is_none()) {
            return;
        }
        if self.is_idle() {
            self.cuts.push(Cut { skipped: 0, states: before.clone(), swap: None });
        }
        if after.is_empty() {
            self.failure.get_or_insert_with(|| event.clone());
        }
        let extended = self
            .backlog
            .is_empty()
            .then(|| self.extend(event, after, EAGER_EFFORT, (stepper, policy)));
        match extended {
            Some(Ok(())) => {}
            Some(Err(Stop::Excused(why))) => self.excuse = Some(why),
            Some(Err(Stop::Exhausted)) | None => self.backlog.push(event.clone()),
        }
        if self.backlog.len() >= MAX_BACKLOG {
            self.catch_up((stepper, policy));
        }
    }

    /// The latest timestamp of an event that could overtake the failing one without a stall.
    pub(super) fn reach(&self, tolerance: &Number) -> Option<Number> {
        Some(&self.failure.as_ref()?.at.latest + tolerance)
    }

    /// Works off the backlog, and says whether some other order excuses the failing event.
    pub(super) fn finding(&mut self, (stepper, policy): (&Stepper<'_>, Policy)) -> CrossingResult {
        self.catch_up((stepper, policy));
        if let Some(excuse) = &self.excuse {
            return CrossingResult::Excused(excuse.clone(), None);
        }
        let (Some(failure), Some(latest)) = (&self.failure, self.recent.front()) else {
            return CrossingResult::Proven;
        };
        // A cut has got past the failure if all that it has skipped came after the failure.
        let later = (latest.at.id - failure.at.id).min(WINDOW);
        let survivors = || self.cuts.iter().filter(|cut| cut.skipped >> later == 0);
        // On a live link, a stall can make a much later timestamp belong to an early event.
        let is_out_of_reach = latest.link.is_none() && !latest.is_close_to(failure);
        let Some(best) = survivors().min_by_key(|cut| cut.skipped) else {
            let is_proven = self.cuts.is_empty() || is_out_of_reach || failure.is_proven_silence();
            return if is_proven { CrossingResult::Proven } else { CrossingResult::Pending };
        };
        let crossed = best.swap.as_ref().map(|it| describe(it, stepper)).unwrap_or_default();
        let why = format!("{crossed} may have crossed, and conform in the other order");
        match best.skipped {
            _ if policy.strict => CrossingResult::Excused(why, None),
            0 => CrossingResult::Excused(why, Some(best.states.clone())),
            _ => CrossingResult::Unfinished(why),
        }
    }

    /// Makes the order that has excused the failure the one that the judge follows.
    pub(super) fn go_on(&mut self) {
        self.failure = None;
        self.cuts.iter_mut().filter(|cut| cut.skipped == 0).for_each(|cut| cut.swap = None);
    }

    /// Works off the backlog.
    pub(super) fn catch_up(&mut self, (stepper, policy): (&Stepper<'_>, Policy)) {
        for event in std::mem::take(&mut self.backlog) {
            if self.excuse.is_some() {
                break;
            }
            let before = self.cuts.iter().find(|cut| cut.skipped == 0 && cut.swap.is_none());
            let step =
                before.map(|cut| policy.outcome_of(stepper.step(&cut.states, &event)?, stepper));
            let after = match step {
                Some(Ok(Continuation::Moved(states))) => Ok(Rc::new(states)),
                Some(Ok(Continuation::Ended(..))) | None => Ok(States::default()),
                Some(Err(_)) => Err(Stop::Exhausted),
            };
            let allowed = match policy.strict {
                true => STRICT_EFFORT + after.as_ref().map_or(0, |it| it.len()),
                false => {
                    (FIRST_EFFORT + EFFORT_PER_EVENT * event.at.id).saturating_sub(self.effort)
                }
            };
            self.excuse =
                match after.and_then(|it| self.extend(&event, &it, allowed, (stepper, policy))) {
                    Ok(()) => None,
                    Err(Stop::Excused(why)) => Some(why),
                    Err(Stop::Exhausted) => Some(format!("by step {}, {TOO_MANY}", event.at.id)),
                };
        }
    }

    /// Adds `event` to every order. If that stops short, nothing has changed.
    fn extend(
        &mut self,
        event: &Rc<Occurrence>,
        recorded: &States,
        allowed: usize,
        (stepper, policy): (&Stepper<'_>, Policy),
    ) -> Result<(), Stop> {
        self.recent.push_front(event.clone());
        let mut orders = OrderSearch {
            recent: &self.recent,
            stepper,
            policy,
            allowed,
            effort: 0,
            doubts: Vec::new(),
        };
        let found = orders.with_latest(&self.cuts, recorded, self.failure.is_some());
        let OrderSearch { effort, doubts, .. } = orders;
        let new = found.inspect_err(|_| drop(self.recent.pop_front()))?;
        self.effort += effort;
        self.doubts.extend(doubts);
        // The old cuts have not taken the new event, so they skip it too.
        self.cuts.retain_mut(|cut| {
            cut.skipped = cut.skipped << 1 | 1;
            cut.skipped >> WINDOW == 0
        });
        self.cuts.extend((!recorded.is_empty()).then(|| Cut {
            skipped: 0,
            states: recorded.clone(),
            swap: None,
        }));
        self.cuts.extend(new);
        self.recent.truncate(WINDOW + 1);
        if policy.has_short_stalls && self.failure.is_none() {
            let tolerance = &stepper.timing.tolerance;
            let earliest = &event.at.stamp - tolerance - tolerance;
            let reach = self.recent.iter().take_while(|it| earliest <= it.at.latest).count();
            self.recent.truncate(reach);
            self.cuts.retain(|cut| cut.skipped >> reach == 0);
        }
        Ok(())
    }
}
