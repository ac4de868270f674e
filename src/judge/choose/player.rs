//! Plays a model as a system: the judge's mirror image.
//!
//! It follows the same set of states as a judge would, and fixes an unknown only when an event
//! reveals it. So it takes every input that the model specifies after the trace so far, as
//! conformance demands, which one fixed choice of the unknowns would not.

use std::rc::Rc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};

use super::lookahead;
use super::pace::Pace;
use super::stimulus::{Choice, Chosen, Stimulus};
use super::suggest::Random;
use crate::judge::automaton::{Automaton, Prospects, Stepper, Timing};
use crate::judge::occurrence::{Instant, Occurrence};
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::step::{IN_ORDER, with_fresh};
use crate::judge::step_result::{Continuation, JudgeError};
use crate::judge::variables::{LAST, NOW};
use crate::logic::{Number, Term, Value};
use crate::model::Direction;
use crate::solver::Solver;
use crate::symbolic::Residue;
use crate::trace::{Event, EventKind};

/// How many hidden moves are made ahead of time, in search of the next message.
const HIDDEN_AHEAD: usize = 32;
/// This many hidden moves at one instant are taken for a loop that never ends.
const MAX_AT_ONE_INSTANT: usize = 10_000;

/// After this many messages at one instant, the system lets the tester send an input that is due.
const MAX_BEFORE_A_DUE_INPUT: usize = 8;

/// A system that conforms to a model.
///
/// Call [`Player::catch_up`] with the time, send the [`Player::message`] if it is [`Player::due`]
/// by then, and [`Player::take`] every message, sent or received.
pub(crate) struct Player<'a> {
    stepper: Stepper<'a>,
    /// All the states that a judge would think possible after the messages so far.
    known: Vec<State>,
    random: Random,
    virtual_time: bool,
    /// How many messages it has taken, sent or received.
    events: usize,
    /// How many of those came at the instant of the latest.
    at_this_instant: usize,
    plan: Plan,
}

/// What the system will do next, unless an input comes first.
enum Plan {
    Nothing,
    Send(Stimulus),
    /// The system has made hidden moves up to this time, and will go on from this state then.
    Resume(Number, State),
    /// The system is silent until this time, and will look further ahead then.
    LookAgain(Number),
}

impl<'a> Player<'a> {
    /// A system in the model's initial state, with its first move planned. In `virtual_time` it
    /// also aims at the very edges of its windows.
    pub(crate) fn new(
        automaton: &'a Automaton,
        solver: &'a Solver,
        seed: u64,
        virtual_time: bool,
    ) -> Result<Self, JudgeError> {
        let stepper =
            Stepper::new(automaton, solver, Timing { time_out: None, tolerance: Number::ZERO });
        // Nobody asks a player for its coverage, so its states need keep no trail.
        stepper.covered.borrow_mut().iter_mut().for_each(|it| *it = true);
        let mut player = Self {
            known: vec![stepper.initial(&Rc::new(Instant::exact(0, Number::ZERO)))],
            stepper,
            // Not the tester's sequence, should the two be given one seed.
            random: Random::seed_from_u64(!seed),
            virtual_time,
            events: 0,
            at_this_instant: 0,
            plan: Plan::Nothing,
        };
        player.make_plan()?;
        Ok(player)
    }

    /// When the system next has something to do: to send its message, or to catch up.
    pub(crate) fn due(&self) -> Option<&Number> {
        match &self.plan {
            Plan::Nothing => None,
            Plan::Send(Stimulus { at, .. }) | Plan::Resume(at, _) | Plan::LookAgain(at) => Some(at),
        }
    }

    /// Makes the hidden moves that are due by `time`. Whatever is due by then afterwards is a
    /// message.
    pub(crate) fn catch_up(&mut self, time: &Number) -> Result<(), JudgeError> {
        while let Plan::LookAgain(at) = &self.plan
            && at <= time
        {
            self.plan = self.plan_by_all_states(&at.clone())?;
        }
        let mut at_one_instant = 0;
        while let Plan::Resume(at, state) = &self.plan
            && at <= time
        {
            let (at, state) = (at.clone(), state.clone());
            let place = self.stepper.automaton.place(state.place);
            self.plan = self.plan_from(state, at.clone())?;
            at_one_instant =
                if self.due() == Some(&at) { at_one_instant + HIDDEN_AHEAD } else { 0 };
            if at_one_instant > MAX_AT_ONE_INSTANT {
                return Err(JudgeError::EndlessLoop(place.name.clone()));
            }
        }
        Ok(())
    }

    /// The message that is due: an output, or a report of a third party's input.
    pub(crate) fn message(&self) -> Option<EventKind> {
        let Plan::Send(Stimulus { port, args, .. }) = &self.plan else { return None };
        let port = self.stepper.automaton.ports[*port].name.clone();
        Some(EventKind::Message { port, args: args.iter().map(Value::to_json).collect() })
    }

    /// Whether `message` is on a port on which the tester may send.
    pub(crate) fn is_input(&self, message: &EventKind) -> bool {
        let ports = &self.stepper.automaton.ports;
        matches!(message, EventKind::Message { port, .. } if ports.position(port).is_some_and(|it| ports[it].direction != Direction::Output))
    }

    /// Takes a message at `time`, and plans anew. Returns false, and changes nothing, if the model
    /// does not specify it.
    pub(crate) fn take(&mut self, time: &Number, message: EventKind) -> Result<bool, JudgeError> {
        let event = Event::new(Number::ZERO, message);
        let at = Instant::exact(self.events + 1, time.max(&self.known[0].last.stamp).clone());
        let mut occurrence = Occurrence::new(at, &event, &self.stepper.automaton.ports);
        let mut outcome = self.stepper.step(&self.known, &occurrence)?.outcome;
        if !outcome.advances() {
            // The silence before this input may rule out every state that takes it. A test case
            // draws no conclusion from a silence, and so may still send it.
            occurrence.ignores_silence = true;
            outcome = self.stepper.step(&self.known, &occurrence)?.outcome;
        }
        let Continuation::Moved(next) = outcome else { return Ok(false) };
        let is_later = next[0].last.stamp > self.known[0].last.stamp;
        self.at_this_instant = if is_later { 1 } else { self.at_this_instant + 1 };
        self.known = next;
        self.events += 1;
        self.make_plan()?;
        Ok(true)
    }

    /// The edges from `place` in a random order that favours those written first, which in most
    /// models are the normal course of events.
    fn ranked(
        &mut self,
        place: PlaceId,
        wanted: impl Fn(Option<Direction>) -> bool,
    ) -> Vec<&'a AutomatonEdge> {
        let automaton = self.stepper.automaton;
        let mut left: Vec<&AutomatonEdge> = automaton
            .place(place)
            .edges
            .iter()
            .filter(|it| wanted(automaton.direction(it)))
            .collect();
        let mut ranked = Vec::new();
        while !left.is_empty() {
            let bound = self.random.random_range(0..left.len());
            ranked.push(left.remove(self.random.random_range(0..=bound)));
        }
        ranked
    }

    fn make_plan(&mut self) -> Result<(), JudgeError> {
        // One state decides, even if it has nothing to say: its silence is a behaviour too.
        let Some(state) = self.known.choose(&mut self.random).cloned() else { return Ok(()) };
        let now = state.last.stamp.clone();
        self.plan = match self.stepper.automaton.rules.environment_waits(state.place) {
            Some(_) => self.plan_by_all_states(&now)?,
            None => self.plan_from(state, now)?,
        };
        Ok(())
    }

    /// Picks any message that some hidden moves lead to, at `now` or later. With invariants one
    /// state cannot decide: its hidden moves may stop time, or rest on an input that never comes.
    fn plan_by_all_states(&mut self, now: &Number) -> Result<Plan, JudgeError> {
        let automaton = self.stepper.automaton;
        let silence = Event::new(Number::ZERO, EventKind::Quiescence);
        let silence = Occurrence::new(
            Instant::exact(self.events + 1, now.clone()),
            &silence,
            &automaton.ports,
        );
        let mut present = self.stepper.step(&self.known, &silence)?.sources;
        present.shuffle(&mut self.random);
        let Prospects { states, is_partial } =
            automaton.rules.prospects(&self.stepper, &present, None);
        if self.at_this_instant >= MAX_BEFORE_A_DUE_INPUT && self.is_input_due(&states, now) {
            return Ok(Plan::Nothing);
        }
        let is_ours = |edge: &&AutomatonEdge| {
            automaton.direction(edge).is_some_and(|it| it != Direction::Input)
        };
        let own = states.iter().flat_map(|state| {
            automaton.place(state.place).edges.iter().filter(is_ours).map(move |edge| (state, edge))
        });
        let mut own: Vec<(&State, &AutomatonEdge)> = own.collect();
        own.shuffle(&mut self.random);
        for (state, edge) in own {
            if let Some((chosen, port)) = self.choose(state, edge, now)?.zip(edge.port()) {
                return Ok(Plan::Send(chosen.on(port)));
            }
        }
        if !is_partial {
            return Ok(Plan::Nothing);
        }
        // No message can come before the hidden moves that were not followed.
        let unfollowed = states[states.len() / 2..].iter().filter_map(|it| it.store.extent(&LAST));
        let earliest = unfollowed.map(|[earliest, _]| earliest).min().filter(|it| it > now);
        Ok(Plan::LookAgain(earliest.unwrap_or_else(|| now + &Number::ratio(1, 2))))
    }

    /// Whether the environment lets no time pass after `now` in any of `states`, and can send an input.
    /// A system that may give an output at any time could otherwise go on for ever at that instant.
    fn is_input_due(&self, states: &[State], now: &Number) -> bool {
        let (automaton, solver) = (self.stepper.automaton, self.stepper.solver);
        let holds_at = |state: &State, formula: &Term, time: &Number| {
            state.store.allows(formula, &[(NOW.clone(), time.into())], solver) != Ok(false)
        };
        let later = now + &Number::ratio(1, 1_000_000);
        let can_wait = |state: &State| {
            automaton
                .rules
                .environment_waits(state.place)
                .is_none_or(|it| holds_at(state, it, &later))
        };
        let can_send = |state: &State| {
            automaton.stimuli(state.place).any(|(_, edge)| holds_at(state, &edge.enabled, now))
        };
        !states.iter().any(can_wait) && states.iter().any(can_send)
    }

    /// Makes hidden moves from `state`, the first at `now` or later, up to the next message.
    fn plan_from(&mut self, mut state: State, mut now: Number) -> Result<Plan, JudgeError> {
        for _ in 0..HIDDEN_AHEAD {
            let Some((edge, chosen)) = self.next_move(&state, &now)? else {
                return Ok(Plan::Nothing);
            };
            if let Some(port) = edge.port() {
                return Ok(Plan::Send(chosen.on(port)));
            }
            let Some(next) = self.after_hidden(&state, edge, &chosen.at)? else {
                return Ok(Plan::Nothing);
            };
            (state, now) = (next, chosen.at);
        }
        Ok(Plan::Resume(now, state))
    }

    /// One of the system's own moves from `state`, picked at random, with its values and its time.
    fn next_move(
        &mut self,
        state: &State,
        now: &Number,
    ) -> Result<Option<(&'a AutomatonEdge, Chosen)>, JudgeError> {
        // Where the tester has the word, a third party mostly leaves it alone.
        let third_party = self.stepper.automaton.stimuli(state.place).next().is_none()
            || self.random.random_ratio(1, 5);
        let is_ours = |direction| match direction {
            None | Some(Direction::Output) => true,
            Some(Direction::Uncontrollable) => third_party,
            Some(Direction::Input) => false,
        };
        let mut edges = self.ranked(state.place, is_ours);
        // No machine is to be favoured for being written first.
        let mut machines: Vec<_> = edges.iter().map(|it| it.machine).collect();
        machines.shuffle(&mut self.random);
        edges.sort_by_key(|edge| machines.iter().position(|it| *it == edge.machine));
        for edge in edges {
            if let Some(chosen) = self.choose(state, edge, now)? {
                return Ok(Some((edge, chosen)));
            }
        }
        Ok(None)
    }

    /// One of the states after the hidden `edge` is taken at the time `at`.
    fn after_hidden(
        &mut self,
        state: &State,
        edge: &AutomatonEdge,
        at: &Number,
    ) -> Result<Option<State>, JudgeError> {
        let (stepper, store) = (&self.stepper, &state.store);
        let now = [(NOW.clone(), at.into())];
        let values = with_fresh(&now, edge, store);
        let waits = &stepper.automaton.place(state.place).waits;
        let taken =
            Residue::all([&edge.guard, waits, &IN_ORDER].map(|it| store.residue(it, &values)));
        let mut next = Vec::new();
        for case in store.constraint.assuming(&taken, stepper.solver)? {
            next.extend(stepper.successors((state, edge), case, &values, &state.last)?);
        }
        Ok(next.choose(&mut self.random).cloned())
    }

    /// Values and a time, `now` or later, with which `edge` can be taken from `state`.
    fn choose(
        &mut self,
        state: &State,
        edge: &'a AutomatonEdge,
        now: &Number,
    ) -> Result<Option<Chosen>, JudgeError> {
        // Values picked blindly would almost never be those that a later guard asks for.
        // A program's values are known already, and its next place may be dear to build.
        let has_program = self.stepper.automaton.rules.environment_waits(state.place).is_some();
        let next = edge.next_place().filter(|_| edge.port().is_some() && !has_program);
        let follower = next.and_then(|it| self.ranked(it, |_| true).into_iter().next());
        let stepper = &self.stepper;
        let choice = Choice::new(stepper, (state, edge), now);
        let possible = choice.possible();
        if possible.is_false() {
            return Ok(None);
        }
        let wishes =
            lookahead::wishes(stepper.automaton, edge, follower.into_iter(), &stepper.timing);
        let wishes: Vec<Term> = wishes.iter().map(|wish| choice.wish(wish)).collect();
        let late =
            if self.virtual_time && choice.has_deadline() { Pace::Edges } else { Pace::Spread };
        let pace = Pace::Soon.or(late, &mut self.random);
        Ok(choice.solve(possible, &wishes, pace, &mut self.random)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Model;

    #[test]
    fn a_silent_branch_of_a_nondeterministic_model_is_played_too() {
        let model = Model::from_xlia(
            "statemachine M {
                port input Ask; port output Answer; var clock c;
                state< start > idle {
                    transition heard --> busy { input Ask; c := 0; }
                    transition lost --> idle { input Ask; }
                }
                state busy { transition answer --> idle { guard c <= 1; output Answer; } }
            }",
        )
        .unwrap();
        let solver = Solver::new();
        let automaton = Automaton::of_model(&model);
        let answers = |&seed: &u64| {
            let mut player = Player::new(&automaton, &solver, seed, true).unwrap();
            let ask = EventKind::Message { port: "Ask".into(), args: Vec::new() };
            assert!(player.take(&Number::ZERO, ask).unwrap());
            player.due().is_some()
        };
        let answered = (0..20).filter(answers).count();
        assert!((1..20).contains(&answered), "{answered} of 20");
    }
}
