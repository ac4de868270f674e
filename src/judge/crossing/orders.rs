//! Adds one event to every order in which the recent events may have come.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use super::cut::{Cut, Recent, Stop, Swap, TOO_MANY, WINDOW, describe};
use crate::judge::automaton::Stepper;
use crate::judge::doubt::{Doubt, Policy};
use crate::judge::occurrence::Occurrence;
use crate::judge::state::{State, is_among, merged};
use crate::judge::step_result::Continuation;
use crate::model::Direction;
use crate::symbolic::Merging;
use crate::testcase::Verdict;

/// The work of adding one event to every order.
pub(super) struct OrderSearch<'a> {
    /// The recent events, indexed by age, so that the one being added is first.
    pub(super) recent: &'a VecDeque<Rc<Occurrence>>,
    pub(super) stepper: &'a Stepper<'a>,
    pub(super) policy: Policy,
    /// How many states may be stepped before the search gives up.
    pub(super) allowed: usize,
    /// How many states have been stepped.
    pub(super) effort: usize,
    pub(super) doubts: Vec<Doubt>,
}

impl OrderSearch<'_> {
    /// The earlier events that the one at `age` may have overtaken.
    fn overtaken_by(&self, age: usize) -> Recent {
        let event = &self.recent[age];
        let close = self
            .recent
            .iter()
            .enumerate()
            .skip(age + 1)
            .take_while(|it| event.at.earliest <= it.1.at.latest);
        close.filter(|(_, earlier)| event.may_overtake(earlier)).map(|(age, _)| 1 << age).sum()
    }

    /// The cuts, other than the recorded order's, in which the latest event has been taken.
    ///
    /// First the event is taken in each cut whose skipped events it may all have overtaken. Then
    /// each new cut takes the events that it still owes, in every order that their times and links
    /// allow. `recorded` has the states of the recorded order, which need not be kept twice.
    pub(super) fn with_latest(
        &mut self,
        cuts: &[Cut],
        recorded: &[State],
        has_failed: bool,
    ) -> Result<Vec<Cut>, Stop> {
        let overtaken = self.overtaken_by(0);
        // The key puts last those that have skipped most, which are caught up on first.
        let mut waiting: BTreeMap<(u32, Recent), Cut> = BTreeMap::new();
        for cut in cuts.iter().filter(|it| it.skipped << 1 & !overtaken == 0) {
            if cut.skipped.count_ones() as usize >= WINDOW && !has_failed {
                return Err(Stop::Excused(format!("by step {}, {TOO_MANY}", self.recent[0].at.id)));
            }
            if cut.skipped != 0 || cut.swap.is_some() {
                self.take(cut, cut.skipped << 1 | 1, 0, &mut waiting)?;
            }
        }
        let mut found = Vec::new();
        while let Some((_, mut cut)) = waiting.pop_last() {
            let solver = self.stepper.solver;
            let mut states = Rc::unwrap_or_clone(cut.states);
            if cut.skipped == 0 {
                states.retain(|state| !is_among(state, recorded, solver));
            }
            // Another order can only excuse, never pass, so more states than it has do no harm.
            let merging = if self.policy.strict { Merging::Exact } else { Merging::Hull };
            cut.states = Rc::new(merged(states, merging, solver));
            for age in (1..self.recent.len()).filter(|age| cut.skipped >> age & 1 == 1) {
                let earlier = cut.skipped >> (age + 1) << (age + 1);
                if earlier == 0 || earlier & !self.overtaken_by(age) == 0 {
                    self.take(&cut, cut.skipped, age, &mut waiting)?;
                }
            }
            found.extend((!cut.states.is_empty()).then_some(cut));
        }
        Ok(found)
    }

    /// Takes the event at `age`, which is one of those that `cut` has `skipped`, and adds the
    /// states after it to the cut in `waiting` that has taken the same events.
    fn take(
        &mut self,
        cut: &Cut,
        skipped: Recent,
        age: usize,
        waiting: &mut BTreeMap<(u32, Recent), Cut>,
    ) -> Result<(), Stop> {
        self.effort += cut.states.len();
        if self.effort > self.allowed {
            return Err(Stop::Exhausted);
        }
        let (event, skipped) = (&self.recent[age], skipped & !(1 << age));
        let overtaken = (skipped >> age != 0).then(|| &self.recent[skipped.ilog2() as usize]);
        let swap =
            || cut.swap.clone().or_else(|| Some(Rc::new([overtaken?.clone(), event.clone()])));
        let mut states = self.states_after(&cut.states, event, overtaken.is_some(), &swap)?;
        if states.is_empty() {
            return Ok(());
        }
        match waiting.get_mut(&(skipped.count_ones(), skipped)) {
            Some(other) => {
                // What one order specifies says nothing of another.
                let both = Rc::make_mut(&mut other.states);
                both.append(&mut states);
                both.iter_mut().for_each(|it| it.certain &= self.policy.strict);
            }
            None => {
                let cut = Cut { skipped, states: Rc::new(states), swap: swap() };
                waiting.insert((skipped.count_ones(), skipped), cut);
            }
        }
        Ok(())
    }

    /// The states after `event`, which `is_early` if it overtakes another. There are none if it
    /// fails there. If this order leaves the specified path, that raises a doubt, or under a strict
    /// policy excuses all that follows.
    fn states_after(
        &mut self,
        states: &[State],
        event: &Occurrence,
        is_early: bool,
        swap: &dyn Fn() -> Option<Swap>,
    ) -> Result<Vec<State>, Stop> {
        let (stepper, policy) = (self.stepper, self.policy);
        // A trace that names no links gives no ground to believe in an order with an input that is
        // not even specified there. Otherwise every quick answer would excuse what follows.
        let is_input = event.action.direction() != Some(Direction::Output);
        let must_be_specified = is_input && event.link.is_none() && (is_early || !policy.strict);
        if self.cannot_take(states, event) && (must_be_specified || !is_input) {
            return Ok(Vec::new());
        }
        let mut step = stepper.step(states, event).map_err(|_| Stop::Exhausted)?;
        let leaves = match &step.outcome {
            _ if step.mistake.is_some() => true,
            Continuation::Moved(_) => step.doubtful && !must_be_specified,
            Continuation::Ended(Verdict::InconclusiveInputUnspecified, _) => !must_be_specified,
            Continuation::Ended(verdict, _) => !verdict.is_fail(),
        };
        if leaves {
            let crossed = swap().map(|it| describe(&it, stepper)).unwrap_or_default();
            let cause = match step.outcome {
                Continuation::Ended(Verdict::Pass, _) => {
                    format!("{crossed} may have crossed, and would not fail in the other order")
                }
                _ => format!(
                    "{crossed} may have crossed, and the other order leaves the specified path"
                ),
            };
            if policy.strict || step.mistake.is_some() {
                return Err(Stop::Excused(cause));
            }
            self.doubts.push(Doubt { cause, outputs: self.recent[0].outputs });
        } else {
            step.ignored.clear();
        }
        match policy.outcome_of(step, stepper).map_err(|_| Stop::Exhausted)? {
            Continuation::Moved(states) => Ok(states),
            Continuation::Ended(..) => Ok(Vec::new()),
        }
    }

    /// Whether a glance at a model's places shows that none has an edge for `event`. Most other
    /// orders end so.
    fn cannot_take(&self, states: &[State], event: &Occurrence) -> bool {
        let automaton = self.stepper.automaton;
        let Some(port) = event.action.port().filter(|_| automaton.purpose().is_none()) else {
            return false;
        };
        let mut edges = states.iter().flat_map(|it| &automaton.place(it.place).edges);
        edges.all(|edge| edge.port().is_some_and(|it| it != port))
    }
}
