//! The strategy of a walk: towards the transitions not yet covered, and the boundaries of guards.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::pace::Pace;
use super::room::{self, LOOKAHEAD};
use super::route::{Hop, Routes};
use super::stimulus::{Choice, Stimulus};
use super::suggest::Random;
use super::{Move, Strategy};
use crate::judge::Judge;
use crate::judge::automaton::{Automaton, DELAY, Edge};
use crate::judge::expectation::nominal_guard;
use crate::judge::knowledge::Knowledge;
use crate::judge::step::Timing;
use crate::logic::{Interval, Number, Range, Term};
use crate::model::Direction;
use crate::solver::Undecided;

/// How many lists of wishes are kept for reuse.
const MAX_REMEMBERED: usize = 4096;
/// The longest wait, in model units, for an event that has no deadline: on a real clock, and where
/// waiting costs nothing.
const LONGEST_WAIT: i64 = 16;
const LONGEST_VIRTUAL_WAIT: i64 = 1 << 20;

/// When a walk stops.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    pub(crate) steps: Option<usize>,
    pub(crate) until_covered: bool,
    /// A model time. The silence up to it is judged too.
    pub(crate) end: Option<Number>,
    /// Set from outside, to stop before the next move.
    pub(crate) is_over: Arc<AtomicBool>,
    /// Set by the walk, if it stops short of them all because the model allows nothing more.
    pub(crate) is_stuck: Arc<AtomicBool>,
}

impl Limits {
    fn are_reached(&self, steps: usize, is_covered: bool) -> bool {
        self.steps.is_some_and(|limit| steps >= limit)
            || (self.until_covered && is_covered)
            || self.is_over.load(Ordering::Relaxed)
    }
}

pub(crate) struct Explore {
    random: Random,
    limits: Limits,
    /// As the run's, but with the longest single wait as its time-out, if the user gave one.
    patience: Timing,
    exact_time: bool,
    routes: Routes,
    wishes: HashMap<Vec<Hop>, Vec<Term>>,
}

impl Explore {
    /// `exact_time` says that stimuli arrive just when they are meant to.
    pub(crate) fn new(
        automaton: &Automaton,
        patience: Timing,
        exact_time: bool,
        limits: Limits,
        seed: u64,
    ) -> Self {
        Self {
            random: Random::seed_from_u64(seed),
            limits,
            patience,
            exact_time,
            routes: Routes::new(automaton),
            wishes: HashMap::new(),
        }
    }

    /// The stimulus at the head of `route`, with values that lead along the rest of it. A wish to
    /// take a guard's branch makes that guard's boundary an edge of the values to choose from.
    fn stimulus(
        &mut self,
        judge: &Judge<'_>,
        state: &Knowledge,
        route: &[Hop],
        not_before: &Number,
        must_be_sure: bool,
    ) -> Result<Option<Stimulus>, Undecided> {
        let stepper = &judge.stepper;
        let automaton = stepper.automaton;
        let edge = automaton.edge_at(route[0]);
        let Some(port) =
            edge.port.filter(|&port| automaton.ports[port].direction == Direction::Input)
        else {
            return Ok(None);
        };
        if self.wishes.len() == MAX_REMEMBERED {
            self.wishes.clear();
        }
        let route = &route[..route.len().min(LOOKAHEAD + 1)];
        let onwards = self.wishes.entry(route.to_vec()).or_insert_with(|| {
            room::wishes(
                automaton,
                edge,
                route[1..].iter().map(|&hop| automaton.edge_at(hop)),
                &self.patience,
            )
        });

        let choice = Choice { stepper, state, edge, port, not_before };
        let tolerance = &stepper.timing.tolerance;
        let nominal = state.nominal();
        let sure = choice.sure(tolerance);
        let mut wishes = vec![sure.clone()];
        wishes.extend(onwards.iter().map(|wish| choice.wish(wish, &nominal)));
        let wide = tolerance * &Number::from(4);
        let rivals =
            automaton.places[state.place].edges.iter().filter(|it| automaton.is_spontaneous(it));
        wishes.push(choice.ahead_of(&rivals.collect::<Vec<_>>(), &wide, &nominal));
        let mut required = choice.possible();
        if tolerance.is_positive() {
            wishes.extend([choice.on_time(&nominal), choice.sure(&wide)]);
            required = Term::and([required].into_iter().chain(must_be_sure.then_some(sure)));
        }
        let pace = if self.exact_time { Pace::Edges } else { Pace::Spread };
        choice.solve(required, &wishes, pace.or(Pace::Soon, &mut self.random), &mut self.random)
    }

    /// Any stimulus that is possible, followed by a few steps at random.
    fn any_stimulus(
        &mut self,
        judge: &Judge<'_>,
        not_before: &Number,
        must_be_sure: bool,
    ) -> Result<Option<Stimulus>, Undecided> {
        let automaton = judge.stepper.automaton;
        let mut all: Vec<_> = judge
            .known
            .iter()
            .flat_map(|state| automaton.stimuli(state.place).map(move |it| (state, it.0)))
            .collect();
        all.shuffle(&mut self.random);
        all.sort_by_key(|(state, _)| !state.certain);
        for (state, index) in all {
            let route =
                self.routes.prolonged(automaton, vec![(state.place, index)], &mut self.random);
            if let Some(stimulus) = self.stimulus(judge, state, &route, not_before, must_be_sure)? {
                return Ok(Some(stimulus));
            }
        }
        Ok(None)
    }

    /// Until when to listen, if the system may still do something by itself: past its deadline if
    /// it has one, and otherwise for a while after it next may.
    fn wait(&self, judge: &Judge<'_>) -> Option<Number> {
        let automaton = judge.stepper.automaton;
        let last = &judge.known[0].last.stamp;
        let elapsed = judge.now() - last;
        let states: Vec<Knowledge> = judge.known.iter().map(Knowledge::nominal).collect();
        let delays = |of: &dyn Fn(&Edge) -> bool| {
            let guards = states.iter().flat_map(|state| {
                let edges = automaton.places[state.place].edges.iter();
                edges.filter(|edge| of(edge)).map(move |edge| nominal_guard(edge, state))
            });
            Range::of(&Term::or(guards), &DELAY)
        };
        let silences = delays(&|edge| edge.port.is_none());
        let beyond = &self.patience.tolerance * &Number::from(4) + &Number::ratio(1, 10);
        let until = match silences.as_ref().and_then(|range| range.0.last()?.high()) {
            Some(deadline) => deadline.max(&elapsed) + &beyond,
            None => {
                let is_ahead =
                    |window: &&Interval| window.high().is_none_or(|high| *high >= elapsed);
                let opens = match delays(&|edge| automaton.is_spontaneous(edge)) {
                    Some(windows) => {
                        windows.0.iter().find(is_ahead)?.low().cloned().unwrap_or_default()
                    }
                    None => Number::ZERO,
                };
                // Each wait in vain doubles the next.
                let usual = if self.exact_time { LONGEST_VIRTUAL_WAIT } else { LONGEST_WAIT };
                let longest = self.patience.time_out.clone().unwrap_or_else(|| usual.into());
                (&opens).max(&elapsed) + &(&elapsed - &opens).max(Number::from(2)).min(longest)
            }
        };
        let longest = self.patience.time_out.iter().map(|it| &elapsed + it);
        Some(last + &longest.fold(until, Number::min))
    }

    fn choose(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided> {
        let automaton = judge.stepper.automaton;
        let Some(state) = judge.known.choose(&mut self.random) else { return Ok(Move::Stop) };
        let has_waited = *judge.now() > state.last.stamp;
        let route = self.routes.next(automaton, state.place, &judge.covered, &mut self.random);
        let awaits = route.first().is_none_or(|&hop| {
            automaton.direction(automaton.edge_at(hop)) != Some(Direction::Input)
        });
        if !awaits && let Some(stimulus) = self.stimulus(judge, state, &route, not_before, true)? {
            return Ok(Move::Send(stimulus));
        }
        // What is only allowed may never come, so a wait in vain is mostly followed by a stimulus.
        let wait = self.wait(judge);
        if let Some(until) =
            wait.clone().filter(|_| awaits && (!has_waited || self.random.random_ratio(1, 4)))
        {
            return Ok(Move::Wait(until));
        }
        if let Some(stimulus) = self.any_stimulus(judge, not_before, true)? {
            return Ok(Move::Send(stimulus));
        }
        // A stimulus that may miss its window ends all proof, so it is the last resort.
        let risky = if has_waited || wait.is_none() {
            self.any_stimulus(judge, not_before, false)?
        } else {
            None
        };
        Ok(match (risky, wait) {
            (Some(stimulus), _) => Move::Send(stimulus),
            (None, Some(until)) => Move::Wait(until),
            // Nothing more may happen. Check once that nothing does.
            (None, None) if !has_waited => Move::Wait(judge.now() + &Number::ONE),
            (None, None) => Move::Stop,
        })
    }
}

impl Automaton {
    /// Whether the edge is an event that is not the tester's to bring about.
    fn is_spontaneous(&self, edge: &Edge) -> bool {
        self.direction(edge).is_some_and(|it| it != Direction::Input)
    }
}

impl Strategy for Explore {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided> {
        let is_covered = judge.covered.len() == judge.stepper.automaton.covers.len();
        let end = self.limits.end.clone();
        if self.limits.are_reached(judge.steps, is_covered)
            || end.as_ref().is_some_and(|end| judge.now() >= end)
        {
            return Ok(Move::Stop);
        }
        Ok(match (self.choose(judge, not_before)?, end) {
            (Move::Send(Stimulus { at, .. }) | Move::Wait(at), Some(end)) if at > end => {
                Move::Wait(end)
            }
            (Move::Stop, _) => {
                self.limits.is_stuck.store(true, Ordering::Relaxed);
                Move::Stop
            }
            (chosen, _) => chosen,
        })
    }
}
