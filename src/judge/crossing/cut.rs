//! A cut: some of the recent events, with the states that taking them in any order leads to.

use std::rc::Rc;

use crate::judge::automaton::Stepper;
use crate::judge::occurrence::Occurrence;
use crate::judge::state::State;

/// A set of states, which the judge and several cuts may share.
pub(in crate::judge) type States = Rc<Vec<State>>;

/// How many events one event may overtake.
pub(in crate::judge) const WINDOW: usize = 32;

pub(super) const TOO_MANY: &str =
    "too many events came too close together to try every order that they may have had";

/// A set of recent events. Bit `n` stands for the event of age `n`: that which came `n` events
/// before the latest.
pub(super) type Recent = u64;

/// An event that was recorded first, and one that is taken before it.
pub(super) type Swap = Rc<[Rc<Occurrence>; 2]>;

/// The states that result from taking all the events so far except the `skipped` ones.
///
/// For example, after the events A, B and C, the cut with `skipped == 0b010` has taken A and C, and
/// still owes B. With `skipped == 0` it has taken all three, in some order.
pub(super) struct Cut {
    pub(super) skipped: Recent,
    pub(super) states: States,
    /// Where the order first departs from the recorded one. `None` if it does not.
    pub(super) swap: Option<Swap>,
}

/// Why the orders were not followed for an event.
pub(super) enum Stop {
    /// It needs more effort than was allowed.
    Exhausted,
    /// Whatever follows is excused, for this reason.
    Excused(String),
}

/// The two events of `swap` in words, as the subject of a sentence.
pub(super) fn describe(swap: &Swap, stepper: &Stepper<'_>) -> String {
    let [first, second] = swap.each_ref().map(|it| it.describe(&stepper.automaton.ports));
    format!("{first}, and {second},")
}
