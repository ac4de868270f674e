//! Turns the head of a route into a stimulus: its values, its time, and any that go with it.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::lookahead;
use super::observed_behaviour::Habits;
use super::pace::Pace;
use super::readiness::{is_offered_by_all, is_welcome};
use super::route::{Foresight, Leg};
use super::stimulus::{Choice, Stimulus};
use super::suggest::Random;
use super::waiting::Patience;
use crate::judge::Judge;
use crate::judge::place::AutomatonEdge;
use crate::judge::state::State;
use crate::judge::variables::{DELAY, LAST, NOW};
use crate::logic::{Number, Relation, Term};
use crate::model::Direction;
use crate::solver::Undecided;

/// How many stimuli are tried for one move, before the walk waits or takes a risk.
const MAX_TRIED: usize = 64;

/// Whether a stimulus must be one that the system is sure to be ready for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Care {
    /// It is specified at every true timing within the tolerance, in every state that hidden moves
    /// may have led to.
    Sure,
    /// It is within its window by the timestamps, but a timing error could put it outside.
    Risky,
}

/// What choosing the stimuli for one move needs.
pub(super) struct Steering<'a> {
    pub(super) judge: &'a Judge<'a>,
    pub(super) foresight: Foresight<'a>,
    pub(super) habits: &'a Habits,
    pub(super) patience: &'a Patience,
    pub(super) not_before: &'a Number,
    pub(super) has_goal: bool,
    pub(super) random: &'a mut Random,
}

impl Steering<'_> {
    /// The stimulus at the head of `route`, with values and a time that lead along the rest of it.
    pub(super) fn stimulus(
        &mut self,
        (state, route): (&State, &[Leg]),
        care: Care,
    ) -> Result<Option<Stimulus>, Undecided> {
        let stepper = &self.judge.stepper;
        let automaton = stepper.automaton;
        let Some(first) = route.first() else { return Ok(None) };
        let edge = automaton.edge_at(first.hop);
        let is_input = automaton.direction(edge) == Some(Direction::Input);
        let Some(port) = edge.port().filter(|_| is_input) else { return Ok(None) };
        let choice = Choice::new(stepper, (state, edge), self.not_before);
        let tolerance = &stepper.timing.tolerance;
        let sure = choice.sure(tolerance);
        let mut wishes = vec![sure.clone()];
        if !first.condition.is_true() {
            wishes
                .extend([choice.wish(&first.condition), choice.wish(&first.condition.not()).not()]);
        }
        // An input with no values and no window leaves nothing for the rest of the route to decide.
        if !edge.is_independent || !automaton.arguments[port].is_empty() || route.len() > 1 {
            let rest = route[1..].iter().map(|it| (automaton.edge_at(it.hop), &it.condition));
            let with = (self.habits, &self.patience.timing);
            let onwards = lookahead::wishes_along(
                (automaton, choice.known_values()),
                edge,
                rest,
                with,
                self.has_goal,
            );
            wishes.extend(onwards.iter().map(|wish| choice.wish(wish)));
        }
        wishes.extend(self.timing_wishes(&choice, edge));
        wishes.extend(self.long_silence(&choice));
        let required = match care {
            _ if tolerance.is_zero() => choice.possible(),
            Care::Sure => Term::and([choice.possible(), sure]),
            Care::Risky => Term::and([choice.possible(), choice.on_time()]),
        };
        let pace = if self.patience.exact_time { Pace::Edges } else { Pace::Spread };
        let pace = pace.or(Pace::Soon, self.random);
        let chosen = choice.solve(required, &wishes, pace, self.random)?.map(|it| it.on(port));
        Ok(chosen.filter(|it| care == Care::Risky || is_welcome(self.judge, edge, it)))
    }

    /// The wishes that the stimulus comes once the hidden moves before it are surely over, before
    /// anything else can take its state away, and well within its window.
    fn timing_wishes(&self, choice: &Choice<'_>, edge: &AutomatonEdge) -> Vec<Term> {
        let (stepper, state) = (&self.judge.stepper, choice.state);
        let (automaton, tolerance) = (stepper.automaton, &stepper.timing.tolerance);
        let wide = tolerance * &Number::from(4);
        let mut wishes = Vec::new();
        if state.store.value(&LAST) != Some(&state.last.time)
            && let Some([_, latest]) = state.store.extent(&LAST)
            && latest > state.last.latest
        {
            wishes.push(
                DELAY.term().compare(Relation::Gt, &(latest - &state.last.stamp + &wide).into()),
            );
        }
        if edge.is_independent {
            return wishes;
        }
        let edges = automaton.place(state.place).edges.iter();
        let rivals: Vec<&AutomatonEdge> = edges.filter(|it| automaton.is_spontaneous(it)).collect();
        let in_the_clear = choice.ahead_of(&rivals, &wide);
        // Where the system may move at any moment, the sooner the better.
        let soonest = self.not_before - &state.last.stamp;
        let is_a_race = in_the_clear.with(&DELAY, &(&soonest).into()).is_false();
        let is_answering = |it: &&AutomatonEdge| automaton.direction(it) == Some(Direction::Output);
        wishes.push(match is_a_race && rivals.iter().any(is_answering) {
            true => DELAY.term().compare(Relation::Le, &soonest.into()),
            false => in_the_clear,
        });
        if tolerance.is_positive() {
            wishes.extend([choice.on_time(), choice.sure(&wide)]);
        }
        wishes
    }

    /// Now and then, where nothing is due, a wish that the stimulus outwaits every timer of the
    /// model. A system that has forgotten to cancel one shows it only then.
    fn long_silence(&mut self, choice: &Choice<'_>) -> Option<Term> {
        let longest = self.patience.longest_timer.as_ref()?;
        let automaton = self.foresight.automaton;
        let is_at_rest = !automaton
            .place(choice.state.place)
            .edges
            .iter()
            .any(|it| automaton.is_spontaneous(it));
        let is_wanted = is_at_rest && self.random.random_ratio(1, 4) && !choice.has_deadline();
        is_wanted.then(|| {
            DELAY.term().between(&(longest + &Number::ONE), &(longest + longest + &Number::ONE))
        })
    }

    /// Whether `route`, which starts with `stimulus`, is still possible if its legs up to the one at
    /// `position` come with no time between them.
    fn can_send_together(
        &self,
        stimulus: &Stimulus,
        (state, route): (&State, &[Leg]),
        position: usize,
    ) -> bool {
        let arguments = self.foresight.automaton.arguments[stimulus.port].iter();
        let values =
            arguments.zip(&stimulus.args).map(|(var, it)| var.term().equals(&it.clone().into()));
        let at_once = NOW.term().equals(&(&stimulus.at).into());
        let mut legs = route.to_vec();
        legs[0].condition = Term::and(values.chain([legs[0].condition.clone()]));
        for leg in &mut legs[..=position] {
            leg.condition = Term::and([leg.condition.clone(), at_once.clone()]);
        }
        self.foresight.can_follow(state, &legs)
    }

    /// Any stimulus that is possible in one of `states`.
    pub(super) fn any_stimulus(
        &mut self,
        states: &[State],
        care: Care,
    ) -> Result<Option<Stimulus>, Undecided> {
        let automaton = self.foresight.automaton;

        let mut all: Vec<(&State, usize)> = states
            .iter()
            .flat_map(|state| automaton.stimuli(state.place).map(move |it| (state, it.0)))
            .collect();
        all.shuffle(self.random);
        all.sort_by_key(|(state, _)| !state.certain);
        let limit =
            MAX_TRIED.max(states.first().map_or(0, |it| automaton.stimuli(it.place).count()));
        for (state, index) in all.into_iter().take(limit) {
            let mut route = self.foresight.at_random(
                (state.place, state.store.nominal()),
                Some(index),
                self.random,
            );
            // The foresight gives up sooner than a choice does, and takes timestamps to be exact.
            route.extend(route.is_empty().then(|| (state.place, index).into()));
            if let Some(stimulus) = self.stimulus((state, &route), care)? {
                return Ok(Some(stimulus));
            }
        }
        Ok(None)
    }

    /// Gives `stimulus` up to `room` followers for other machines: those that come next on `route`,
    /// or else, with no goal, now and then some at random. Otherwise a quick system would
    /// answer each request before the next was chosen, and no two would ever contend.
    pub(super) fn add_followers(
        &mut self,
        stimulus: &mut Stimulus,
        (state, route): (&State, &[Leg]),
        room: usize,
    ) -> Result<(), Undecided> {
        let automaton = self.foresight.automaton;
        let here = || automaton.stimuli(state.place);
        let Some((_, first)) = here().find(|it| it.1.port() == Some(stimulus.port)) else {
            return Ok(());
        };
        let independent = || here().filter(|it| it.1.is_independent);
        let from_here = |(position, leg): (usize, &Leg)| {
            let (index, _) =
                independent().find(|it| it.1.covers == automaton.edge_at(leg.hop).covers)?;
            let first = Leg { hop: (state.place, index), condition: leg.condition.clone() };
            Some([&[first], &route[position + 1..]].concat())
        };
        let can_come_at_once =
            |position| self.can_send_together(stimulus, (state, route), position);
        let next = route.iter().enumerate().skip(1);
        let mut routes: Vec<Vec<Leg>> =
            next.map_while(|it| from_here(it).filter(|_| can_come_at_once(it.0))).collect();
        if routes.is_empty() && !self.has_goal && self.random.random_ratio(1, 3) {
            routes.extend(independent().map(|(index, _)| vec![(state.place, index).into()]));
            routes.shuffle(self.random);
            routes.retain(|_| self.random.random_ratio(3, 4));
        }
        let mut taken = vec![first];
        for route in routes {
            let edge = automaton.edge_at(route[0].hop);
            let is_new =
                taken.iter().all(|it| it.machine != edge.machine && it.label != edge.label);
            if is_new && stimulus.followers.len() < room && is_offered_by_all(self.judge, edge) {
                let mut behind =
                    Steering { not_before: &stimulus.at, random: self.random, ..*self };
                let follower = behind.stimulus((state, &route), Care::Sure)?;
                stimulus.followers.extend(follower);
                taken.push(edge);
            }
        }
        Ok(())
    }
}
