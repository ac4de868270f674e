//! The constants with which a network compares its clocks.

use std::collections::BTreeMap;

use super::network::{Action, Network};
use crate::logic::{Node, Number, Term, Var};

impl Network {
    /// For each clock, the largest constant that it is compared with. Beyond that, the clock's
    /// exact value changes no guard, so the judge may forget it.
    ///
    /// With the guards `c < 3` and `c >= 5`, the constant of `c` is 5. It is `None` if the clock is
    /// read in any other way, as in `c < limit` or `x := c`: then every value may matter.
    pub(crate) fn largest_constants(&self) -> BTreeMap<Var, Option<Number>> {
        if let Some(largest) = self.largest_clock_bounds() {
            return largest;
        }
        let mut largest = self.clocks().map(|it| (it.clone(), Some(Number::ZERO))).collect();
        self.locations.iter().for_each(|it| note_readings(&it.invariant, &mut largest));
        for edge in &self.edges {
            let sent = if let Action::Send(_, values) = &edge.action { &values[..] } else { &[] };
            let mistakes = edge.effect.mistakes.iter().map(|it| &it.when);
            let terms = edge
                .effect
                .updates
                .values()
                .chain(sent)
                .chain(mistakes)
                .chain([&edge.effect.guard]);
            terms.for_each(|term| note_readings(term, &mut largest));
        }
        largest
    }
}

/// Raises the entry in `largest` of each clock that `term` compares with a constant, and sets it to
/// `None` for a clock that `term` reads otherwise.
fn note_readings(term: &Term, largest: &mut BTreeMap<Var, Option<Number>>) {
    match term.node() {
        Node::Compare(form, _, bound) if form.as_var().is_some() => {
            if let Some(Some(largest)) = form.as_var().and_then(|it| largest.get_mut(it)) {
                *largest = bound.max(largest).clone();
            }
        }
        Node::Var(var) => largest.get_mut(var).into_iter().for_each(|it| *it = None),
        node => node.for_each_child(|child| note_readings(child, largest)),
    }
}
