//! Measures each output of a replay against its deadlines, on the clocks that those read.
//!
//! It goes by the timestamps, and takes no part in a verdict.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use rustc_hash::FxHashMap;

use super::histogram::Histogram;
use super::limits::{ClockReading, GuardLimits, ease};
use crate::judge::Judge;
use crate::judge::occurrence::{EventAction, Instant, Occurrence};
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::step_result::Continuation;
use crate::logic::{Bindings, Number};
use crate::model::{Direction, PortId};
use crate::trace::{Event, EventKind};

/// From how many of the possible states an output is measured.
const MAX_STATES: usize = 64;
/// How many edges' limits are kept. A network may have any number of places.
const MAX_KEPT: usize = 10_000;

/// An upper bound on a clock, in the guard of an output.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Deadline {
    pub(crate) port: String,
    pub(crate) transition: String,
    pub(crate) clock: String,
}

/// A histogram for each deadline that the replay has come across. Call [`Delays::measure`] before
/// the judge observes each event.
#[derive(Default)]
pub(crate) struct Delays {
    pub(crate) histograms: BTreeMap<Deadline, Histogram>,
    /// A cache of each edge's limits, by its place and its position there.
    limits: FxHashMap<(PlaceId, usize), GuardLimits>,
}

/// An edge that an output may take, with what its clocks read.
type Candidate<'a> = (&'a AutomatonEdge, Vec<ClockReading>);

impl Delays {
    /// Measures `event`, which `judge` is about to observe.
    pub(crate) fn measure(&mut self, judge: &Judge<'_>, event: &Event) {
        let is_judged = !matches!(
            event.kind,
            EventKind::Error { .. } | EventKind::Interrupted | EventKind::NoStimulus
        );
        if !is_judged || judge.suspects_until().is_some() {
            return;
        }
        let automaton = judge.stepper.automaton;
        let now = judge.now() + &event.delay;
        let slack = &judge.stepper.timing.tolerance * &Number::from(2);
        match Occurrence::new(Instant::exact(0, now.clone()), event, &automaton.ports).action {
            EventAction::Message { port, direction: Direction::Output, args } => {
                let arguments = automaton.arguments[port].iter().cloned().zip(args).collect();
                let candidates = self.candidates(judge, &|it| it == port, &now, &arguments);
                // Of the transitions that it may be, it counts for the one that it suits best.
                let margin =
                    |(_, it): &Candidate| ease(it.iter().filter_map(ClockReading::margin).min());
                let Some((edge, readings)) = candidates.into_iter().rev().max_by_key(margin) else {
                    return;
                };
                for reading in &readings {
                    if let Some(histogram) = self.histogram(judge, edge, reading, &slack) {
                        histogram.note(reading, &slack, &event.stall);
                    }
                }
            }
            EventAction::Invalid { from: Direction::Output, .. } => {}
            _ => self.note_silence(judge, &now, &slack),
        }
    }

    /// If the silence until `now` is too long, counts that for the deadline that passed last.
    fn note_silence(&mut self, judge: &Judge<'_>, now: &Number, slack: &Number) {
        let ports = &judge.stepper.automaton.ports;
        let is_output = |port: PortId| ports[port].direction == Direction::Output;
        let candidates = self.candidates(judge, &is_output, now, &Bindings::new());
        let overdue = candidates.iter().filter_map(|(edge, readings)| {
            let late_by =
                readings.iter().filter_map(|it| Some((&it.value - it.window.high()?, it)));
            let (late_by, reading) = late_by.max_by_key(|(late_by, _)| late_by.clone())?;
            late_by.is_positive().then_some((late_by, *edge, reading))
        });
        let Some((_, edge, reading)) = overdue.min_by_key(|(late_by, ..)| late_by.clone()) else {
            return;
        };
        let step = judge.stepper.step(&judge.outlook().0, &judge.silence_until(now));
        let has_failed = step.is_ok_and(
            |it| matches!(it.outcome, Continuation::Ended(verdict, _) if verdict.is_fail()),
        );
        if has_failed && let Some(histogram) = self.histogram(judge, edge, reading, slack) {
            histogram.note_missed(reading, slack);
        }
    }

    /// The edges on the `wanted` ports that the data allow, now or after hidden steps.
    fn candidates<'a>(
        &mut self,
        judge: &Judge<'a>,
        wanted: &dyn Fn(PortId) -> bool,
        now: &Number,
        arguments: &Bindings,
    ) -> Vec<Candidate<'a>> {
        let (automaton, known) = (judge.stepper.automaton, judge.outlook().0);
        let may_move = |state: &State| automaton.place(state.place).has_hidden_edges();
        let prospects = known
            .iter()
            .any(may_move)
            .then(|| automaton.rules.prospects(&judge.stepper, &known, None).states);
        if self.limits.len() > MAX_KEPT {
            self.limits.clear();
        }
        let (mut candidates, mut states_used) = (Vec::new(), 0);
        for state in prospects.as_ref().unwrap_or(&known) {
            let (place, before) = (automaton.place(state.place), candidates.len());
            let edges = place.edges.iter().enumerate();
            for (index, edge) in
                edges.filter(|(_, it)| it.advances() && it.port().is_some_and(wanted))
            {
                let limits = self.limits.entry((state.place, index));
                let limits = limits
                    .or_insert_with(|| GuardLimits::of(edge, place, automaton.arguments_on(edge)));
                candidates.extend(limits.read(state, now, arguments).map(|it| (edge, it)));
            }
            states_used += usize::from(candidates.len() > before);
            if states_used == MAX_STATES {
                break;
            }
        }
        candidates
    }

    /// `None` if the window of `reading` never closes.
    fn histogram(
        &mut self,
        judge: &Judge<'_>,
        edge: &AutomatonEdge,
        reading: &ClockReading,
        slack: &Number,
    ) -> Option<&mut Histogram> {
        reading.window.high()?;
        let automaton = judge.stepper.automaton;
        let deadline = Deadline {
            port: automaton.ports[edge.port()?].name.clone(),
            transition: edge
                .covers
                .last()
                .map_or_else(String::new, |it| automaton.covers[*it].clone()),
            clock: reading.clock_name().to_owned(),
        };
        Some(match self.histograms.entry(deadline) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(Histogram::new(reading, slack)?),
        })
    }

    /// Merges in the histograms of `other`.
    pub(crate) fn add(&mut self, other: &Self) {
        for (deadline, histogram) in &other.histograms {
            let own = self.histograms.entry(deadline.clone());
            own.and_modify(|own| own.merge(histogram)).or_insert_with(|| histogram.clone());
        }
    }
}
