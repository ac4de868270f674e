//! Plays a model as a system: the judge's mirror image.
//!
//! It follows the same set of states as a judge would, and fixes an unknown only when an event
//! reveals it. So it takes every input that the model specifies after the trace so far, as
//! conformance demands, which one fixed choice of the unknowns would not.

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::pace::Pace;
use super::room;
use super::stimulus::{Choice, Stimulus};
use super::suggest::Random;
use crate::judge::automaton::{Automaton, Edge};
use crate::judge::knowledge::Knowledge;
use crate::judge::occurrence::{Instant, Occurrence};
use crate::judge::step::{Arithmetic, Outcome, Stepper, Timing, Trouble};
use crate::logic::{Number, Term, Value};
use crate::model::Direction;
use crate::solver::Solver;
use crate::testcase::Target;
use crate::trace::{Event, Kind};

pub(crate) struct Player<'a> {
    stepper: Stepper<'a>,
    known: Vec<Knowledge>,
    random: Random,
    virtual_time: bool,
    events: usize,
    /// What the system will do next, unless an input comes first.
    plan: Option<Stimulus>,
}

impl<'a> Player<'a> {
    pub(crate) fn new(
        automaton: &'a Automaton,
        solver: &'a Solver,
        seed: u64,
        virtual_time: bool,
    ) -> Result<Self, Trouble> {
        let timing = Timing { time_out: None, tolerance: Number::ZERO };
        let mut player = Self {
            stepper: Stepper { automaton, solver, timing, arithmetic: Arithmetic::Own },
            known: vec![Knowledge::initial(automaton, Instant::exact(0, Number::ZERO))],
            // Not the tester's sequence, should the two be given one seed.
            random: Random::seed_from_u64(!seed),
            virtual_time,
            events: 0,
            plan: None,
        };
        player.make_plan()?;
        Ok(player)
    }

    /// When the next event of the system's own is due.
    pub(crate) fn due(&self) -> Option<&Number> {
        self.plan.as_ref().map(|plan| &plan.at)
    }

    /// The message that is due: an output, or a report of a third party's input. Send it, and
    /// then [`Player::take`] it.
    pub(crate) fn message(&self) -> Option<Kind> {
        let plan = self.plan.as_ref()?;
        let port = self.stepper.automaton.ports[plan.port].name.clone();
        Some(Kind::Message { port, args: plan.args.iter().map(Value::to_json).collect() })
    }

    /// Whether `message` is on a port on which the tester may send.
    pub(crate) fn is_input(&self, message: &Kind) -> bool {
        let ports = &self.stepper.automaton.ports;
        matches!(message, Kind::Message { port, .. } if ports.position(port).is_some_and(|it| ports[it].direction != Direction::Output))
    }

    /// Takes a message at `time`, if the model specifies it. Otherwise nothing changes.
    pub(crate) fn take(&mut self, time: &Number, message: Kind) -> Result<bool, Trouble> {
        let event = Event::new(Number::ZERO, message);
        let at = Instant::exact(self.events + 1, time.max(&self.known[0].last.stamp).clone());
        let mut occurrence = Occurrence::new(at, &event, &self.stepper.automaton.ports);
        let mut outcome = self.stepper.step(&self.known, &occurrence)?.outcome;
        if !outcome.advances() {
            // A test case draws no conclusion from a silence, and so may still send this.
            occurrence.ignores_silence = true;
            outcome = self.stepper.step(&self.known, &occurrence)?.outcome;
        }
        let Outcome::Moved(next) = outcome else { return Ok(false) };
        self.known = next;
        self.known.iter_mut().for_each(|state| state.trail.clear());
        self.events += 1;
        self.make_plan()?;
        Ok(true)
    }

    /// The edges from `place` in a random order that favours those written first, which in most
    /// models are the normal course of events.
    fn ranked(&mut self, place: usize, wanted: impl Fn(Direction) -> bool) -> Vec<&'a Edge> {
        let automaton = self.stepper.automaton;
        let mut left: Vec<&Edge> = automaton.places[place]
            .edges
            .iter()
            .filter(|it| automaton.direction(it).is_some_and(&wanted))
            .collect();
        let mut ranked = Vec::new();
        while !left.is_empty() {
            let bound = self.random.random_range(0..left.len());
            ranked.push(left.remove(self.random.random_range(0..=bound)));
        }
        ranked
    }

    fn make_plan(&mut self) -> Result<(), Trouble> {
        self.plan = None;
        let mut states = self.known.clone();
        states.shuffle(&mut self.random);
        // One state decides, even if it has nothing to say: its silence is a behaviour too.
        let Some(state) = states.first() else { return Ok(()) };
        // Where the tester has the word, a third party mostly leaves it alone.
        let third_party = self.stepper.automaton.stimuli(state.place).next().is_none()
            || self.random.random_ratio(1, 5);
        let is_ours = |direction| {
            direction == Direction::Output
                || (third_party && direction == Direction::Uncontrollable)
        };
        for edge in self.ranked(state.place, is_ours) {
            self.plan = self.choose(state, edge)?;
            if self.plan.is_some() {
                break;
            }
        }
        Ok(())
    }

    fn choose(&mut self, state: &Knowledge, edge: &Edge) -> Result<Option<Stimulus>, Trouble> {
        let (Some(port), Target::State(next)) = (edge.port, edge.target) else { return Ok(None) };
        // Values picked blindly would almost never be those that a later guard asks for.
        let follower = self.ranked(next, |_| true).into_iter().take(1);
        let stepper = &self.stepper;
        let choice = Choice { stepper, state, edge, port, not_before: &state.last.stamp };
        let wishes = room::wishes(stepper.automaton, edge, follower, &stepper.timing);
        let wishes: Vec<Term> = wishes.iter().map(|wish| choice.wish(wish, state)).collect();
        let late =
            if self.virtual_time && choice.has_deadline() { Pace::Edges } else { Pace::Spread };
        let pace = Pace::Soon.or(late, &mut self.random);
        Ok(choice.solve(choice.possible(), &wishes, pace, &mut self.random)?)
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
        let automaton = Automaton::of_model(&model, &solver);
        let answers = |&seed: &u64| {
            let mut player = Player::new(&automaton, &solver, seed, true).unwrap();
            let ask = Kind::Message { port: "Ask".into(), args: Vec::new() };
            assert!(player.take(&Number::ZERO, ask).unwrap());
            player.due().is_some()
        };
        let answered = (0..20).filter(answers).count();
        assert!((1..20).contains(&answered), "{answered} of 20");
    }
}
