//! The strategy of a walk: it asks its aim for a route, follows that while the system does, and
//! asks again when the system chooses otherwise.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rand::{RngExt, SeedableRng};

use super::aim::{Aim, NextAim, Situation};
use super::coverage::Coverage;
use super::deadlines::Duty;
use super::ending::LastAnswers;
use super::figure::CoverageFigure;
use super::goal::{Goal, Pursue};
use super::in_flight::InFlight;
use super::observed_behaviour::Habits;
use super::readiness::{is_the_systems_turn, resting};
use super::route::{Foresight, Leg};
use super::steering::{Care, Steering};
use super::stimulus::Stimulus;
use super::strategy::{Decision, Strategy};
use super::suggest::Random;
use super::waiting::Patience;
use crate::judge::Judge;
use crate::judge::automaton::{Automaton, Timing};
use crate::judge::place::Label;
use crate::judge::state::State;
use crate::logic::Number;
use crate::solver::{Solver, Undecided};

/// How many places are built before the clock starts. Any others are built when they are reached.
const PLACES_PREPARED: usize = 400;
/// From how many of the present states the rest of a route is tried, after an event.
const STATES_TRIED: usize = 4;
/// For how many events in a row a walk only listens, before it looks at its aim again.
const MAX_EVENTS_UNPLANNED: usize = 16;

/// What a walk sets out to do, and when it stops.
#[derive(Clone, Debug, Default)]
pub(crate) struct WalkLimits {
    pub(crate) steps: Option<usize>,
    /// Whether it stops when no objective is left that it can reach.
    pub(crate) until_covered: bool,
    /// With a goal, it stops when that is reached, and does not pass otherwise.
    pub(crate) goal: Option<Goal>,
    /// A model time. The silence up to it is judged too.
    pub(crate) end: Option<Number>,
    /// Set from outside, to stop before the next move.
    pub(crate) is_over: Arc<AtomicBool>,
    /// Whether the walk can have a fresh system.
    pub(crate) may_restart: bool,
    /// At its end the walk waits for a timer's output only if that may come within this delay.
    /// `None` in virtual time, where waiting costs nothing.
    pub(crate) longest_last_wait: Option<Number>,
}

/// What the walk does once the last answers have been heard.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Afterwards {
    Restart,
    End,
}

/// The legs of a route that the latest events stood for.
struct Passed {
    legs: Vec<Leg>,
    /// The delay of the message, if there was just one.
    delay: Option<Number>,
}

/// Chooses the moves of a walk. Make it before the clock starts, and use it as a [`Strategy`].
///
/// A decision has three parts. The events since the last one are taken off the route. If no present
/// state can follow the rest, the aim plans a new route. Then the route's first visible leg becomes
/// a stimulus, or a wait if it is the system's.
pub(crate) struct Explore<'a> {
    aim: Box<dyn Aim + 'a>,
    random: Random,
    limits: WalkLimits,
    patience: Patience,
    habits: Habits,
    in_flight: InFlight,
    /// The legs that are still to come. It is empty if there is no plan.
    route: Vec<Leg>,
    /// The judge's count of steps when the route was last brought up to date.
    reviewed_at: usize,
    /// The judge's count of steps when the present system was started.
    started_at: usize,
    /// The judge's count of steps when the route was last checked or planned.
    planned_at: usize,
    /// The timestamp of the last message, as of when the route was last brought up to date.
    last_message: Number,
    /// Set once the walk only waits for the last answers, with what it does after them.
    closing: Option<(LastAnswers, Afterwards)>,
}

impl<'a> Explore<'a> {
    /// The time-out of `timing` is the longest single wait, if the user gave one. `exact_time` says
    /// that stimuli arrive just when they are meant to. Call this before the clock starts. It gives
    /// `None` for a test case, which cannot be walked.
    pub(crate) fn new(
        automaton: &'a Automaton,
        timing: Timing,
        exact_time: bool,
        limits: WalkLimits,
        seed: u64,
    ) -> Option<Self> {
        automaton.nearest_places(PLACES_PREPARED);
        let model = (automaton, automaton.rules.planner()?);
        let is_virtual = limits.longest_last_wait.is_none();
        let timers = model.1.network().largest_constants().into_values().flatten();
        let longest_timer = timers.max().filter(|it| is_virtual && it.is_positive());
        let aim: Box<dyn Aim> = match limits.goal.clone() {
            Some(goal) => Box::new(Pursue::new(model, goal)),
            None => {
                Box::new(Coverage::new(model, &timing.tolerance, limits.until_covered, is_virtual))
            }
        };
        Some(Self {
            aim,
            random: Random::seed_from_u64(seed),
            limits,
            patience: Patience { timing, exact_time, longest_timer },
            habits: Habits::default(),
            in_flight: InFlight::default(),
            route: Vec::new(),
            reviewed_at: 0,
            started_at: 0,
            planned_at: 0,
            last_message: Number::ZERO,
            closing: None,
        })
    }

    fn has_met_a_limit(&self, judge: &Judge<'_>) -> bool {
        let WalkLimits { steps, end, is_over, .. } = &self.limits;
        steps.is_some_and(|limit| judge.steps >= limit)
            || end.as_ref().is_some_and(|end| judge.now() >= end)
            || is_over.load(Ordering::Relaxed)
    }

    /// Whether the walk may have a fresh system. One that has done nothing yet is fresh enough.
    fn may_restart(&self, judge: &Judge<'_>) -> bool {
        self.limits.may_restart && judge.steps > self.started_at
    }

    /// Whether a long search can make the tester miss nothing: time is exact, or nothing is due.
    fn has_time_to_think(&self, judge: &Judge<'_>) -> bool {
        let is_timeless =
            |state: &State| judge.stepper.automaton.place(state.place).waits.is_true();
        self.patience.exact_time || judge.present().iter().all(is_timeless)
    }

    /// Takes the events since the last move off the route, and gives the legs that they stood for.
    /// A route that is no longer wanted is dropped.
    fn catch_up(&mut self, judge: &Judge<'_>) -> Option<Passed> {
        let (automaton, present) = (judge.stepper.automaton, judge.present());
        let events = judge.steps - std::mem::replace(&mut self.reviewed_at, judge.steps);
        let last = &present.first()?.last;
        let messages = events.saturating_sub(usize::from(last.id != judge.seen));
        let delay = &last.stamp - &std::mem::replace(&mut self.last_message, last.stamp.clone());
        let is_wanted = (0..events).fold(true, |_, _| self.aim.review(present));

        let is_seen = |(_, leg): &(usize, &Leg)| automaton.edge_at(leg.hop).label != Label::Hidden;
        let ends = self.route.iter().enumerate().filter(is_seen).map(|(position, _)| position + 1);
        let end = ends.chain(std::iter::repeat(self.route.len())).take(messages).last();
        let legs = self.route.drain(..end.unwrap_or(0)).collect();
        if !is_wanted {
            self.route.clear();
        }
        Some(Passed { legs, delay: (messages == 1).then_some(delay) })
    }

    /// Gives the position of a present state from which the route can be followed, and otherwise
    /// drops the route. Notes whether the system took the legs that were `passed`.
    fn find_the_way_on(
        &mut self,
        present: &[State],
        foresight: Foresight<'_>,
        passed: Passed,
    ) -> Option<usize> {
        let edge_of = |leg: &Leg| foresight.automaton.edge_at(leg.hop);
        let mut route = std::mem::take(&mut self.route);
        // Hidden moves may have been made already.
        let hidden = route.iter().take_while(|it| edge_of(it).label == Label::Hidden).count();
        let starts = (0..=hidden).flat_map(|skipped| {
            let place = route.get(skipped).map(|it| it.hop.0);
            (0..present.len())
                .filter(move |&it| Some(present[it].place) == place)
                .map(move |it| (skipped, it))
        });
        let can_follow = |&(skipped, state): &(usize, usize)| {
            foresight.can_follow(&present[state], &route[skipped..])
        };
        let start = starts.take(STATES_TRIED).find(can_follow);

        let as_planned = start.is_some() || route.is_empty();
        for edge in
            passed.legs.iter().map(edge_of).filter(|it| foresight.automaton.is_spontaneous(it))
        {
            self.habits.note_awaited(edge, as_planned);
            if let Some((port, delay)) =
                edge.port().zip(passed.delay.clone()).filter(|_| as_planned)
            {
                self.habits.note_delay(port, delay);
            }
        }
        let (skipped, state) = start?;
        self.route = route.split_off(skipped);
        Some(state)
    }

    /// A wait with no plan, for when an answer that is due would overtake any plan. `None` if the
    /// walk has only listened for too long, or must do something else.
    fn only_listen(&mut self, judge: &Judge<'_>) -> Option<Decision> {
        let present = judge.present();
        let may_listen = judge.steps < self.planned_at + MAX_EVENTS_UNPLANNED
            && *judge.now() == present.first()?.last.stamp
            && !judge.has_input_deadlines()
            && !self.aim.is_done(present);
        may_listen
            .then(|| self.patience.wait(judge, &resting(judge), &mut self.random))?
            .map(Decision::Wait)
    }

    /// The next decision of a walk that has met no limit and is not closing.
    fn choose(
        &mut self,
        judge: &Judge<'_>,
        foresight: Foresight<'_>,
        not_before: &Number,
    ) -> Result<Decision, Undecided> {
        let present = judge.present();
        let Some(passed) = self.catch_up(judge) else { return Ok(Decision::Stop) };
        self.in_flight.update(judge, foresight);
        // Answers that are due together come in a burst. Only a goal may need a stimulus within it.
        let InFlight { count: in_flight, has_just_heard, .. } = self.in_flight;
        let is_in_a_run = has_just_heard && in_flight >= 2 && self.limits.goal.is_none();
        if (is_in_a_run || is_the_systems_turn(judge))
            && let Some(listen) = self.only_listen(judge)
        {
            return Ok(listen);
        }
        let mut start = self.find_the_way_on(present, foresight, passed);
        if start.is_none()
            && in_flight > 0
            && present.len() > 1
            && let Some(listen) = self.only_listen(judge)
        {
            return Ok(listen);
        }
        self.planned_at = judge.steps;
        if start.is_none() {
            let reluctance = &|edge: &_| self.habits.reluctance(edge);
            let (may_restart, has_time) = (self.may_restart(judge), self.has_time_to_think(judge));
            let situation = Situation { foresight, present, reluctance, may_restart, has_time };
            match self.aim.plan(&situation, &mut self.random) {
                NextAim::Route(state, route) => (start, self.route) = (Some(state), route),
                NextAim::Wander => {}
                NextAim::Restart if judge.excuse_for_silence().is_some() => {}
                NextAim::Restart => return Ok(self.close(judge, Afterwards::Restart)),
                NextAim::End => return Ok(self.close(judge, Afterwards::End)),
            }
        }
        let start = start.unwrap_or_else(|| {
            let state = self.random.random_range(0..present.len());
            let State { place, store, .. } = &present[state];
            self.route = foresight.at_random((*place, store.nominal()), None, &mut self.random);
            state
        });
        let chosen = self.along_the_route(judge, foresight, &present[start], not_before)?;
        let timing = (not_before, self.patience.exact_time);
        match chosen.map(|it| judge.keeping_deadlines(it, timing, &mut self.random)).transpose()? {
            None | Some(Decision::Stuck) => Ok(self.at_a_dead_end(judge)),
            Some(chosen) => Ok(chosen),
        }
    }

    /// The next move along the route from `state`, or else any move. `None` if there is none.
    fn along_the_route(
        &mut self,
        judge: &Judge<'_>,
        foresight: Foresight<'_>,
        state: &State,
        not_before: &Number,
    ) -> Result<Option<Decision>, Undecided> {
        let automaton = foresight.automaton;
        let is_hidden = |it: &&Leg| automaton.edge_at(it.hop).label == Label::Hidden;
        let (hidden, route) = self.route.split_at(self.route.iter().take_while(is_hidden).count());
        let ready = foresight.after_hidden(state, hidden);
        let room = self.limits.steps.map_or(usize::MAX, |it| it.saturating_sub(judge.steps + 1));
        let has_goal = self.limits.goal.is_some();
        let Self { habits, patience, random, .. } = self;
        let mut steering =
            Steering { judge, foresight, habits, patience, not_before, has_goal, random };
        if let Some(ready) = &ready
            && let Some(mut stimulus) = steering.stimulus((ready, route), Care::Sure)?
        {
            steering.add_followers(&mut stimulus, (ready, route), room)?;
            return Ok(Some(Decision::Send(stimulus)));
        }

        let states = resting(judge);
        let has_waited = *judge.now() > state.last.stamp;
        let awaits = !hidden.is_empty()
            || route.first().is_none_or(|it| automaton.is_spontaneous(automaton.edge_at(it.hop)));
        let after_hidden = ready.filter(|_| !hidden.is_empty());
        let wait = patience.wait(judge, &states, steering.random);
        let wait = wait.max(after_hidden.and_then(|it| patience.wait_for_hidden_moves(judge, &it)));
        // What is only allowed may never come, so a wait in vain is often followed by a stimulus.
        if let Some(until) =
            wait.clone().filter(|_| awaits && (!has_waited || steering.random.random()))
        {
            return Ok(Some(Decision::Wait(until)));
        }
        if let Some(stimulus) = steering.any_stimulus(&states, Care::Sure)? {
            return Ok(Some(Decision::Send(stimulus)));
        }
        // A stimulus that may miss its window raises a doubt, so it is the last resort.
        if (has_waited || wait.is_none())
            && let Some(stimulus) = steering.any_stimulus(&states, Care::Risky)?
        {
            return Ok(Some(Decision::Send(stimulus)));
        }
        // Where nothing more may happen, check once that nothing does.
        Ok(wait.or_else(|| (!has_waited).then(|| judge.now() + &Number::ONE)).map(Decision::Wait))
    }

    /// The decision where there is nothing to send and nothing to wait for. The system's part is
    /// over if it is in a terminal state, or if a restart may get further. Otherwise the walk is
    /// stuck.
    fn at_a_dead_end(&mut self, judge: &Judge<'_>) -> Decision {
        let automaton = judge.stepper.automaton;
        let is_done = resting(judge).iter().any(|it| automaton.place(it.place).is_terminal);
        // A system that has died looks just like one that an unknown keeps silent.
        if is_done
            || (self.limits.may_restart
                && judge.excuse_for_silence().is_none()
                && judge.steps > self.started_at + 1)
        {
            return self.system_is_done(judge);
        }
        Decision::Stuck
    }

    /// Waits for any last answers, and then does what comes `afterwards`.
    fn close(&mut self, judge: &Judge<'_>, afterwards: Afterwards) -> Decision {
        let horizon = self.limits.longest_last_wait.as_ref().map(|it| judge.now() + it);
        let (answers, planned) =
            self.closing.get_or_insert_with(|| (LastAnswers::new(horizon), afterwards));
        if afterwards == Afterwards::End {
            *planned = Afterwards::End;
        }
        // The walk sends no more, so it listens only as long as no input is due.
        let pending =
            answers.pending_until(judge).and_then(|until| match judge.duty(judge.now(), &until) {
                Duty::Listen(until) => Some(until),
                Duty::Send(..) | Duty::Impossible => None,
            });
        match (pending, *planned) {
            (Some(until), _) => Decision::Wait(until),
            (None, Afterwards::Restart) => self.restart(judge),
            (None, Afterwards::End) => self.aim.ending(judge),
        }
    }

    /// Resets the plan for a fresh system, whose time starts at zero again.
    fn restart(&mut self, judge: &Judge<'_>) -> Decision {
        self.aim.restarted();
        self.limits.end = self.limits.end.take().map(|end| end - judge.now());
        (self.reviewed_at, self.started_at) = (judge.steps + 1, judge.steps + 1);
        (self.route, self.last_message, self.closing) = (Vec::new(), Number::ZERO, None);
        Decision::Restart
    }
}

impl Strategy for Explore<'_> {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Decision, Undecided> {
        judge.stepper.watch.get_or_init(|| self.aim.watch().clone());
        if self.has_met_a_limit(judge) {
            return Ok(self.close(judge, Afterwards::End));
        }
        if let Some((_, afterwards)) = self.closing {
            return Ok(self.close(judge, afterwards));
        }
        let automaton = judge.stepper.automaton;
        let chosen = Solver::hasty(|solver| {
            self.choose(judge, Foresight { automaton, solver, now: judge.now() }, not_before)
        });
        Ok(match (chosen?, &self.limits.end) {
            (Decision::Send(Stimulus { at, .. }) | Decision::Wait(at), Some(end))
                if at > *end && self.closing.is_none() =>
            {
                Decision::Wait(end.clone())
            }
            (chosen, _) => chosen,
        })
    }

    fn system_is_done(&mut self, judge: &Judge<'_>) -> Decision {
        // A restart is worth making only if there is a step left for the fresh system.
        let has_room = self.limits.steps.is_none_or(|limit| judge.steps + 1 < limit);
        let goes_on = has_room && self.may_restart(judge) && !self.has_met_a_limit(judge);
        match goes_on && !self.aim.is_done(judge.present()) {
            true => self.restart(judge),
            false => self.aim.ending(judge),
        }
    }

    fn figures(&mut self, judge: &Judge<'_>) -> Vec<CoverageFigure> {
        self.aim.figures(judge.present())
    }
}
