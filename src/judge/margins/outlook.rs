//! What a judge could see coming at some step, kept so that it can be asked about later.

use crate::judge::Judge;
use crate::judge::crossing::States;
use crate::judge::expectation::{self, Expectation, by_timestamps};
use crate::judge::place::{AutomatonEdge, Label};
use crate::judge::state::State;
use crate::model::PortId;

/// The states in which the system could be between two events. It is cheap to take and to keep.
#[derive(Clone)]
pub(crate) struct Outlook(pub(super) States);

impl Judge<'_> {
    pub(crate) fn outlook(&self) -> Outlook {
        Outlook(self.known.clone())
    }

    /// What could happen next when `outlook` was taken.
    pub(crate) fn expected_in(&self, outlook: &Outlook) -> Vec<Expectation> {
        expectation::all(&self.stepper, &outlook.0, None).0
    }

    /// Whether the next event may be a message on one of `ports`. A guard that is not plainly false
    /// counts as possible. The answer is false once an event has failed, which no later output
    /// undoes.
    pub(crate) fn may_give(&self, ports: &[PortId]) -> bool {
        if self.suspects_until().is_some() {
            return false;
        }
        let automaton = self.stepper.automaton;
        let may_give = |state: &State| {
            let is_wanted = |edge: &&AutomatonEdge| {
                edge.is_specified() && matches!(edge.label, Label::Port(it) if ports.contains(&it))
            };
            automaton.place(state.place).edges.iter().filter(is_wanted).any(|edge| {
                !by_timestamps(&edge.enabled, &state.store.nominal(), &state.last.stamp).is_false()
            })
        };
        automaton
            .rules
            .prospects(&self.stepper, &self.outlook().0, None)
            .states
            .iter()
            .any(may_give)
    }
}
