//! The strategy of a run: along a test case's purpose.

use std::collections::HashMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::pace::Pace;
use super::stimulus::{Choice, Stimulus};
use super::suggest::Random;
use super::{Move, Strategy, room};
use crate::judge::Judge;
use crate::judge::automaton::{Automaton, Edge};
use crate::judge::step::{Timing, leaves};
use crate::logic::{Number, Term};
use crate::model::Direction;
use crate::solver::Undecided;

/// Keeps to a test case's purpose.
pub(crate) struct FollowPurpose {
    random: Random,
    pace: Pace,
    /// For each stimulus, by its place and its position there.
    wishes: HashMap<(usize, usize), Vec<Term>>,
}

impl FollowPurpose {
    /// This does its solver work now, so call it before the clock starts.
    pub(crate) fn new(automaton: &Automaton, timing: &Timing, seed: u64, pace: Pace) -> Self {
        let of_place = |place| {
            automaton.stimuli(place).map(move |(index, edge, _)| {
                (
                    (place, index),
                    room::wishes(automaton, edge, automaton.purpose_after(edge), timing),
                )
            })
        };
        Self {
            random: Random::seed_from_u64(seed),
            pace,
            wishes: (0..automaton.places.len()).flat_map(of_place).collect(),
        }
    }

    fn choose(&mut self, choice: &Choice<'_>, index: usize) -> Result<Option<Stimulus>, Undecided> {
        let automaton = choice.stepper.automaton;
        let tolerance = &choice.stepper.timing.tolerance;
        let wide = tolerance * &Number::from(4);
        let nominal = choice.state.nominal();
        let edges = automaton.places[choice.state.place].edges.iter();
        let rivals: Vec<&Edge> = edges
            .filter(|edge| leaves(edge) && automaton.direction(edge) == Some(Direction::Output))
            .collect();

        let mut wishes = vec![choice.sure(tolerance), choice.on_time(&nominal)];
        wishes.extend(
            self.wishes[&(choice.state.place, index)]
                .iter()
                .map(|wish| choice.wish(wish, &nominal)),
        );
        wishes.push(choice.ahead_of(&rivals, &wide, &nominal));
        wishes.extend(tolerance.is_positive().then(|| choice.sure(&wide)));
        choice.solve(choice.possible(), &wishes, self.pace, &mut self.random)
    }
}

impl Strategy for FollowPurpose {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Move, Undecided> {
        let stepper = &judge.stepper;
        let automaton = stepper.automaton;
        let mut stimuli: Vec<_> = judge
            .known
            .iter()
            .flat_map(|state| automaton.stimuli(state.place).map(move |it| (state, it)))
            .collect();
        stimuli.shuffle(&mut self.random);
        for &(state, (index, edge, port)) in &stimuli {
            if let Some(stimulus) =
                self.choose(&Choice { stepper, state, edge, port, not_before }, index)?
            {
                return Ok(Move::Send(stimulus));
            }
        }
        let mut edges = judge.known.iter().flat_map(|state| &automaton.places[state.place].edges);
        let awaits = edges.any(|edge| {
            edge.target.advances() && automaton.direction(edge) != Some(Direction::Input)
        });
        Ok(match &stepper.timing.time_out {
            Some(time_out) if awaits || stimuli.is_empty() => Move::Wait(judge.now() + time_out),
            _ => Move::Stuck,
        })
    }
}
