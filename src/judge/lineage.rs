//! Which earlier states each state comes from, to tell whether an input is specified at every
//! timing.
//!
//! An input raises no doubt if, whatever the true times were, some state that they lead to takes
//! it. A state that is `certain` is such a witness. But one event near an edge leaves no state
//! certain, and with hidden moves the set may never again shrink to one. So each state also notes
//! its roots: the states before the latest event that it may come from, and those that it comes
//! from whatever the times since then were. A state that refuses an input is of no account if each
//! of its roots, at the latest event or at one of those before, surely leads to a state that takes
//! it.
//!
//! For example, an output near an edge leaves the states A and B, neither of them certain. Hidden
//! moves then lead from A to C or D, and from B to C, at any timing. C takes the next input and D
//! refuses it. D's only root is A, which surely leads to C as well, so there is no doubt.

use std::rc::Rc;

/// How many events back the roots are remembered.
const GENERATIONS: usize = 24;

/// Bit `n` stands for the state at position `n` of a set. A larger set starts its lineage afresh.
type Bits = u128;

/// Where a state comes from, among the states before one event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Roots {
    /// The states that may lead to it, at some true timing.
    possible: Bits,
    /// Some of the states that lead to it whatever the true times are.
    sure: Bits,
}

impl Roots {
    const UNKNOWN: Self = Self { possible: Bits::MAX, sure: 0 };

    /// The roots of a successor of a state with these roots. The step `is_robust` if no true timing
    /// rules it out, and only then do the sure roots stay sure.
    pub(super) fn after(self, is_robust: bool) -> Self {
        Self { sure: if is_robust { self.sure } else { 0 }, ..self }
    }

    /// The roots of a state into which two have been merged.
    pub(super) fn joined(self, other: Self) -> Self {
        Self { possible: self.possible | other.possible, sure: self.sure | other.sure }
    }
}

/// For the sets before each of the latest events, the latest last: the roots of each member.
type Past = Rc<[Rc<[Roots]>]>;

/// A state's roots, and theirs in turn.
#[derive(Clone, Debug)]
pub(super) struct Lineage {
    pub(super) roots: Roots,
    /// All the states of one set share it. `None` if nothing is known.
    past: Option<Past>,
}

impl Default for Lineage {
    fn default() -> Self {
        Self { roots: Roots::UNKNOWN, past: None }
    }
}

impl Lineage {
    /// The lineage of each member of a whole set, by its position, as the set faces the next event.
    pub(super) fn renewed<'a>(
        members: impl ExactSizeIterator<Item = &'a Self> + Clone,
    ) -> impl Fn(usize) -> Self {
        // A state that is alone is certain, which says more than any lineage could.
        let past = (2..=Bits::BITS as usize).contains(&members.len()).then(|| {
            let first = members.clone().next();
            let shared = first.filter(|first| members.clone().all(|it| it.has_past_of(first)));
            match shared.and_then(|it| it.past.as_deref()) {
                Some(past) => {
                    let kept = past[past.len().saturating_sub(GENERATIONS)..].iter().cloned();
                    kept.chain([members.map(|it| it.roots).collect()]).collect()
                }
                None => Past::from([members.map(|_| Roots::UNKNOWN).collect()]),
            }
        });
        move |position| match &past {
            Some(_) => Self {
                roots: Roots { possible: 1 << position, sure: 1 << position },
                past: past.clone(),
            },
            None => Self::default(),
        }
    }

    /// Whether it is worth finding out which steps from the state are robust.
    pub(super) fn is_known(&self) -> bool {
        self.past.is_some()
    }

    /// Whether some root leads to the state whatever the true times are.
    pub(super) fn has_sure_roots(&self) -> bool {
        self.roots.sure != 0
    }

    fn has_past_of(&self, other: &Self) -> bool {
        self.past.as_ref().zip(other.past.as_ref()).is_some_and(|(own, it)| Rc::ptr_eq(own, it))
    }

    /// Joins in the lineage of `other`, whose state has been merged into this one's.
    pub(super) fn absorb(&mut self, other: &Self) {
        match self.has_past_of(other) {
            true => self.roots = self.roots.joined(other.roots),
            false => *self = Self::default(),
        }
    }

    /// Whether any true timing that leads to the state also leads to one of the `witnesses`, which
    /// are states of the same set, joined.
    pub(super) fn is_covered_by(&self, witnesses: &Self) -> bool {
        let Some(past) = self.past.as_ref().filter(|_| self.has_past_of(witnesses)) else {
            return false;
        };
        // Goes back one event at a time. `open` has the ancestors that may lead to the state, and
        // `covered` those that surely lead to a witness.
        let (mut open, mut covered) = (self.roots.possible, witnesses.roots.sure);
        for generation in past.iter().rev() {
            let among = |bits: Bits| {
                let chosen = generation.iter().enumerate().filter(move |it| bits >> it.0 & 1 == 1);
                chosen.map(|it| *it.1).reduce(Roots::joined)
            };
            let Some(uncovered) = among(open & !covered) else { return true };
            let Some(sure) = among(covered).map(|it| it.sure) else { return false };
            (open, covered) = (uncovered.possible, sure);
        }
        false
    }
}
