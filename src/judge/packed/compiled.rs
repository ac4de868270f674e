//! The formulas of a model's place, compiled for packed stores when a step first needs them.

use std::sync::OnceLock;

use super::formulas::{CompiledEdge, Formulas};
use crate::judge::automaton::Automaton;
use crate::judge::place::{AutomatonEdge, Label, Place};
use crate::judge::variables::{EVENT, LAST, NOW};
use crate::logic::Var;
use crate::model::{Direction, PortId};
use crate::symbolic::{PackedStep, ReadableVariables};

/// What a packed store makes of an event.
pub(super) enum Answer<'a> {
    /// This edge takes it, and the new store has been made. A silence has no edge and no new store.
    Taken(Option<&'a AutomatonEdge>),
    /// The place has no edge that takes it.
    Refused,
}

fn names<'a>(place: &'a Place, arguments: &'a [Var]) -> ReadableVariables<'a> {
    ReadableVariables { variables: &place.live, arguments, now: &NOW }
}

impl Formulas {
    #[inline]
    pub(super) fn of<'a>(place: &'a Place, automaton: &Automaton) -> &'a Self {
        place.compiled.0.get_or_init(|| Self::new(place, automaton).into())
    }

    fn new(place: &Place, automaton: &Automaton) -> Self {
        let names = names(place, &[]);
        let is_own = |edge: &&AutomatonEdge| {
            edge.label == Label::Hidden || automaton.direction(edge) == Some(Direction::Output)
        };
        let mistakes = place.edges.iter().filter(is_own).flat_map(|it| &it.mistakes);
        let hidden = place.edges_on(Label::Hidden).map(|it| &it.guard);
        Self {
            last: place.live.partition_point(|it| *it < *LAST),
            waits: names.compile(&place.waits),
            stays: names.compile(&place.stays),
            unseen: hidden.chain(mistakes.map(|it| &it.when)).map(|it| names.compile(it)).collect(),
            edges: place.edges.iter().map(|_| OnceLock::new()).collect(),
            start: OnceLock::new(),
        }
    }

    /// The answer to a message on `port`, or else to a silence. `None` if it is not that plain.
    #[inline]
    pub(super) fn answer<'a>(
        &self,
        (place, automaton): (&'a Place, &Automaton),
        mut step: PackedStep<'_>,
        port: Option<PortId>,
    ) -> Option<Answer<'a>> {
        if !step.assume_since(self.last)?
            || !(self.unseen.is_empty() || step.rules_out_since(self.last, &self.unseen))
        {
            return None;
        }
        let Some(port) = port else {
            return step.assume(&self.stays)?.then_some(Answer::Taken(None));
        };
        let mut found = None;
        for (edge, compiled) in place.edges.iter().zip(&self.edges) {
            if edge.label != Label::Port(port) {
                continue;
            }
            let compiled =
                compiled.get_or_init(|| CompiledEdge::new(edge, place, automaton).into());
            if compiled.mistakes.iter().any(|it| step.truth(it) != Some(false)) {
                return None;
            }
            let truth = step.truth(&compiled.guard);
            if truth != Some(false) && found.replace((edge, compiled, truth)).is_some() {
                return None;
            }
        }
        let Some((edge, compiled, truth)) = found else { return Some(Answer::Refused) };
        let is_taken = match automaton.ports[port].direction {
            Direction::Output => {
                (truth.is_some() || step.assume(&compiled.guard)?) && step.assume(&self.waits)?
            }
            // An input that only some true timings let in may raise a doubt.
            _ => truth.is_some() && step.truth(&self.waits)?,
        };
        if !is_taken {
            return None;
        }
        step.assign(&compiled.assignment)?;
        Some(Answer::Taken(Some(edge)))
    }
}

impl CompiledEdge {
    fn new(edge: &AutomatonEdge, place: &Place, automaton: &Automaton) -> Self {
        let names = names(place, automaton.arguments_on(edge));
        let live = edge.next_place().map_or(&place.live, |it| &automaton.place(it).live);
        let mut updates = edge.updates.clone();
        updates.insert(EVENT.clone(), NOW.term());
        Self {
            guard: names.compile(&edge.guard),
            mistakes: edge.mistakes.iter().map(|it| names.compile(&it.when)).collect(),
            assignment: names.assignment(&updates, live),
        }
    }
}
