//! The strategy of a walk: towards the transitions not yet covered, and the boundaries of guards.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::lookahead::{self, LOOKAHEAD};
use super::pace::Pace;
use super::readiness::{is_offered_by_all, is_welcome, resting};
use super::route::{Hop, Routes};
use super::stimulus::{Choice, Stimulus};
use super::suggest::Random;
use super::waiting::Patience;
use super::{Move, Strategy};
use crate::judge::Judge;
use crate::judge::automaton::Automaton;
use crate::judge::state::State;
use crate::judge::step::Timing;
use crate::logic::{Number, Term};
use crate::model::Direction;
use crate::solver::Undecided;

/// How many lists of wishes are kept for reuse.
const MAX_REMEMBERED: usize = 4096;
/// How many places are built before the clock starts. Any others are built when they are reached.
const PLACES_PREPARED: usize = 400;
/// How many stimuli are tried for one move, before the walk waits or takes a risk.
const MAX_TRIED: usize = 64;

/// When a walk stops.
#[derive(Clone, Debug, Default)]
pub(crate) struct Limits {
    pub(crate) steps: Option<usize>,
    pub(crate) until_covered: bool,
    /// A model time. The silence up to it is judged too.
    pub(crate) end: Option<Number>,
    /// Set from outside, to stop before the next move.
    pub(crate) is_over: Arc<AtomicBool>,
}

impl Limits {
    fn are_reached(&self, steps: usize, is_covered: bool) -> bool {
        self.steps.is_some_and(|limit| steps >= limit)
            || (self.until_covered && is_covered)
            || self.is_over.load(Ordering::Relaxed)
    }
}

/// Chooses the moves of a walk.
pub(crate) struct Explore {
    random: Random,
    limits: Limits,
    patience: Patience,
    routes: Routes,
    wishes: HashMap<Vec<Hop>, Vec<Term>>,
}

/// Whether a stimulus must be one that the system is sure to be ready for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Care {
    Sure,
    Risky,
}

impl Explore {
    /// The time-out of `timing` is the longest single wait, if the user gave one. `exact_time` says
    /// that stimuli arrive just when they are meant to. Call this before the clock starts.
    pub(crate) fn new(
        automaton: &Automaton,
        timing: Timing,
        exact_time: bool,
        limits: Limits,
        seed: u64,
    ) -> Self {
        automaton.nearest_places(PLACES_PREPARED);
        Self {
            random: Random::seed_from_u64(seed),
            limits,
            patience: Patience { timing, exact_time },
            routes: Routes::new(automaton),
            wishes: HashMap::new(),
        }
    }

    /// The stimulus at the head of `route`, with values that lead along the rest of it. A wish to
    /// take a guard's branch makes that guard's boundary an edge of the values to choose from.
    fn stimulus(
        &mut self,
        judge: &Judge<'_>,
        (state, route): (&State, &[Hop]),
        not_before: &Number,
        care: Care,
    ) -> Result<Option<Stimulus>, Undecided> {
        let stepper = &judge.stepper;
        let automaton = stepper.automaton;
        let edge = automaton.edge_at(route[0]);
        let Some(port) =
            edge.port().filter(|_| automaton.direction(edge) == Some(Direction::Input))
        else {
            return Ok(None);
        };
        if self.wishes.len() == MAX_REMEMBERED {
            self.wishes.clear();
        }
        // An input with no values and no window leaves nothing for a wish to decide.
        let has_choices = !(edge.is_independent && automaton.arguments[port].is_empty());
        let route = &route[..route.len().min(if has_choices { LOOKAHEAD + 1 } else { 1 })];
        let onwards = self.wishes.entry(route.to_vec()).or_insert_with(|| {
            let path = route[1..].iter().map(|&hop| automaton.edge_at(hop));
            lookahead::wishes(automaton, edge, path, &self.patience.timing)
        });

        let choice = Choice::new(stepper, (state, edge), not_before);
        let tolerance = &stepper.timing.tolerance;
        let sure = choice.sure(tolerance);
        let mut wishes = vec![sure.clone()];
        wishes.extend(onwards.iter().map(|wish| choice.wish(wish)));
        let mut required = choice.possible();
        if !edge.is_independent {
            let wide = tolerance * &Number::from(4);
            let rivals =
                automaton.place(state.place).edges.iter().filter(|it| automaton.is_spontaneous(it));
            wishes.push(choice.ahead_of(&rivals.collect::<Vec<_>>(), &wide));
            if tolerance.is_positive() {
                wishes.extend([choice.on_time(), choice.sure(&wide)]);
            }
        }
        if tolerance.is_positive() && care == Care::Sure {
            required = Term::and([required, sure]);
        }
        let pace = if self.patience.exact_time { Pace::Edges } else { Pace::Spread };
        let pace = pace.or(Pace::Soon, &mut self.random);
        let chosen = choice.solve(required, &wishes, pace, &mut self.random)?.map(|it| it.on(port));
        Ok(chosen.filter(|it| care == Care::Risky || is_welcome(judge, edge, it)))
    }

    /// Any stimulus that is possible, followed by a few steps at random.
    fn any_stimulus(
        &mut self,
        judge: &Judge<'_>,
        states: &[State],
        not_before: &Number,
        care: Care,
    ) -> Result<Option<Stimulus>, Undecided> {
        let automaton = judge.stepper.automaton;
        let mut all: Vec<_> = states
            .iter()
            .flat_map(|state| automaton.stimuli(state.place).map(move |it| (state, it.0)))
            .collect();
        all.shuffle(&mut self.random);
        all.sort_by_key(|(state, _)| !state.certain);
        let limit =
            MAX_TRIED.max(states.first().map_or(0, |it| automaton.stimuli(it.place).count()));
        for (state, index) in all.into_iter().take(limit) {
            let route =
                self.routes.prolonged(automaton, vec![(state.place, index)], &mut self.random);
            if let Some(stimulus) = self.stimulus(judge, (state, &route), not_before, care)? {
                return Ok(Some(stimulus));
            }
        }
        Ok(None)
    }

    /// Half of the time, gives `stimulus` followers for some other machines. Otherwise a quick system
    /// would answer each request before the next was chosen, and no two would ever contend.
    fn with_followers(
        &mut self,
        judge: &Judge<'_>,
        state: &State,
        mut stimulus: Stimulus,
    ) -> Result<Stimulus, Undecided> {
        let automaton = judge.stepper.automaton;
        let mut others: Vec<_> =
            automaton.stimuli(state.place).filter(|it| it.1.is_independent).collect();
        let Some((_, first)) =
            automaton.stimuli(state.place).find(|it| it.1.port() == Some(stimulus.port))
        else {
            return Ok(stimulus);
        };
        if others.is_empty() || self.random.random() {
            return Ok(stimulus);
        }
        others.shuffle(&mut self.random);
        let room =
            self.limits.steps.map_or(usize::MAX, |limit| limit.saturating_sub(judge.steps + 1));
        let mut taken = vec![first];
        for (index, edge) in others {
            let is_new =
                taken.iter().all(|it| it.machine != edge.machine && it.label != edge.label);
            if is_new
                && stimulus.followers.len() < room
                && is_offered_by_all(judge, edge)
                && self.random.random_ratio(3, 4)
            {
                let follower = self.stimulus(
                    judge,
                    (state, &[(state.place, index)]),
                    &stimulus.at,
                    Care::Sure,
                )?;
                stimulus.followers.extend(follower);
                taken.push(edge);
            }
        }
        Ok(stimulus)
    }

    fn choose(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided> {
        let automaton = judge.stepper.automaton;
        let states = resting(judge);
        let Some(state) = states.choose(&mut self.random) else { return Ok(Move::Stop) };
        let has_waited = *judge.now() > state.last.stamp;
        let route = self.routes.next(
            automaton,
            state.place,
            &judge.stepper.covered.borrow(),
            &mut self.random,
        );
        let awaits =
            route.first().is_none_or(|&hop| automaton.is_spontaneous(automaton.edge_at(hop)));
        if !awaits
            && let Some(stimulus) = self.stimulus(judge, (state, &route), not_before, Care::Sure)?
        {
            return Ok(Move::Send(self.with_followers(judge, state, stimulus)?));
        }
        // What is only allowed may never come, so a wait in vain is mostly followed by a stimulus.
        let wait = self.patience.wait(judge, &states, &mut self.random);
        if let Some(until) =
            wait.clone().filter(|_| awaits && (!has_waited || self.random.random_ratio(1, 4)))
        {
            return Ok(Move::Wait(until));
        }
        if let Some(stimulus) = self.any_stimulus(judge, &states, not_before, Care::Sure)? {
            return Ok(Move::Send(self.with_followers(judge, state, stimulus)?));
        }
        // A stimulus that may miss its window raises a doubt, so it is the last resort.
        let risky = match has_waited || wait.is_none() {
            true => self.any_stimulus(judge, &states, not_before, Care::Risky)?,
            false => None,
        };
        let is_done = || states.iter().any(|it| automaton.place(it.place).is_terminal);
        Ok(match (risky, wait) {
            (Some(stimulus), _) => Move::Send(stimulus),
            (None, Some(until)) => Move::Wait(until),
            // Nothing more may happen. Check once that nothing does.
            (None, None) if !has_waited => Move::Wait(judge.now() + &Number::ONE),
            (None, None) if is_done() => Move::Stop,
            (None, None) => Move::Stuck,
        })
    }
}

impl Strategy for Explore {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided> {
        let is_covered = judge.stepper.covered.borrow().iter().all(|it| *it);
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
            (chosen, _) => chosen,
        })
    }
}
