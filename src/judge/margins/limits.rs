//! What an output's guard says of each clock, and what those clocks read when the output comes.

use std::borrow::Cow;

use crate::judge::place::{AutomatonEdge, Place};
use crate::judge::state::State;
use crate::judge::variables::{DELAY, EVENT, LAST, NOW, TIME_OUT};
use crate::logic::{Bindings, Interval, Number, Range, Term, Var, VarKind};

/// The guard of one edge, sorted by the clocks that it reads.
pub(super) struct GuardLimits {
    /// The part that does not depend on time.
    on_data: Term,
    on_clocks: Vec<ClockLimit>,
}

/// The conjuncts of a guard that read one clock.
struct ClockLimit {
    clock: Var,
    /// The conjuncts, with [`DELAY`] in place of the clock's reading.
    formula: Term,
    /// Its solutions, if they are the same in every state.
    constant: Option<Range>,
}

/// What one clock read by the timestamps, and the window that the guard gave it.
pub(super) struct ClockReading {
    clock: Var,
    pub(super) value: Number,
    pub(super) window: Interval,
}

impl ClockReading {
    pub(super) fn clock_name(&self) -> &str {
        if self.clock == *LAST { "delay" } else { self.clock.name() }
    }

    /// How far inside its window it is. Outside, that is negative.
    pub(super) fn margin(&self) -> Option<Number> {
        let opening = self.window.low().filter(|low| low.is_positive());
        let since_opening = opening.map(|low| &self.value - low);
        since_opening.into_iter().chain(self.window.high().map(|high| high - &self.value)).min()
    }
}

impl GuardLimits {
    /// Splits the guard of `edge` by clock. `arguments` stand for the event's values. A condition
    /// that ties one to a clock, as a time-to-live in a reply does, limits the value and is no
    /// deadline.
    pub(super) fn of(edge: &AutomatonEdge, place: &Place, arguments: &[Var]) -> Self {
        let (timed, on_data): (Vec<&Term>, Vec<&Term>) =
            edge.enabled.conjuncts().iter().partition(|it| it.mentions(&NOW));
        // A test case has one clock, which each event resets.
        let is_test_case = place.locations.is_empty();
        let is_foreign = |var: &Var| {
            arguments.contains(var) || *var == *TIME_OUT || *var == *LAST && !is_test_case
        };
        let is_clock = |var: &Var| var.kind() == VarKind::Origin && *var != *EVENT;
        // An invariant limits the output too, if it is about a clock that the edge reads or resets.
        let is_own = |var: &Var| {
            is_clock(var)
                && (place.locations.len() == 1
                    || edge.guard.mentions(var)
                    || edge.updates.contains_key(var))
        };
        let invariant = place.waits.conjuncts().iter().filter(|it| it.mentions_any(&is_own));
        let timed = timed.into_iter().chain(invariant).filter(|it| !it.mentions_any(&is_foreign));
        let timed = Term::and(timed.cloned());
        let limit = |clock: Var| {
            let own = timed.conjuncts().iter().filter(|it| it.mentions(&clock)).cloned();
            let formula = Term::and(own).with(&clock, &NOW.term().minus(&DELAY.term()));
            let is_constant = !formula.mentions_any(&|var| *var != *DELAY);
            let constant = is_constant.then(|| Range::of(&formula, &DELAY)).flatten();
            ClockLimit { clock, formula, constant }
        };
        Self {
            on_data: Term::and(on_data.into_iter().cloned()),
            on_clocks: timed.free_vars().into_iter().filter(is_clock).map(limit).collect(),
        }
    }

    /// The clocks at the timestamp `now`, or `None` if `state` and the `arguments` rule the edge
    /// out. A clock that a hidden step has reset cannot be read, and is left out.
    pub(super) fn read(
        &self,
        state: &State,
        now: &Number,
        arguments: &Bindings,
    ) -> Option<Vec<ClockReading>> {
        let stamps = state.store.stamps();
        let value = |var: &Var| match state.store.value(var) {
            Some(value) => Some(value.substitute(&stamps)),
            None if *var == *NOW => Some(now.into()),
            None => arguments.get(var).cloned(),
        };
        if self.on_data.substitute_by(&value).is_false() {
            return None;
        }
        let reading = |ClockLimit { clock, formula, constant }: &ClockLimit| {
            let reads = now - value(clock)?.as_number()?;
            let range = match constant {
                Some(range) => Cow::Borrowed(range),
                None => Cow::Owned(Range::of(&formula.substitute_by(&value), &DELAY)?),
            };
            let in_window = |window: &Interval| ClockReading {
                clock: clock.clone(),
                value: reads.clone(),
                window: window.clone(),
            };
            range.0.iter().map(in_window).max_by_key(|it| ease(it.margin()))
        };
        Some(self.on_clocks.iter().filter_map(reading).collect())
    }
}

/// A sort key for margins, by which `None`, a window with no edge, is the widest.
pub(super) fn ease(margin: Option<Number>) -> (bool, Option<Number>) {
    (margin.is_none(), margin)
}
