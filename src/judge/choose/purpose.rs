//! The strategy of a run: along a test case's purpose.

use std::collections::HashMap;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::pace::Pace;
use super::stimulus::{Choice, Chosen};
use super::suggest::Random;
use super::{Move, Strategy, lookahead};
use crate::judge::Judge;
use crate::judge::automaton::{Automaton, Edge, PlaceId};
use crate::judge::step::{Stepper, Timing};
use crate::logic::{Number, Term};
use crate::model::Direction;
use crate::solver::Undecided;

/// Keeps to a test case's purpose.
pub(crate) struct FollowPurpose {
    random: Random,
    pace: Pace,
    /// For each stimulus, by its place and its position there.
    wishes: HashMap<(PlaceId, usize), Vec<Term>>,
}

impl FollowPurpose {
    /// This does its solver work now, so call it before the clock starts.
    pub(crate) fn new(automaton: &Automaton, timing: &Timing, seed: u64, pace: Pace) -> Self {
        let of_place = |place| {
            automaton.stimuli(place).map(move |(index, edge)| {
                (
                    (place, index),
                    lookahead::wishes(automaton, edge, automaton.purpose_after(edge), timing),
                )
            })
        };
        Self {
            random: Random::seed_from_u64(seed),
            pace,
            wishes: automaton.nearest_places(usize::MAX).into_iter().flat_map(of_place).collect(),
        }
    }

    /// Values and a time for the stimulus that is edge `index` of the choice's place.
    fn choose(
        &mut self,
        stepper: &Stepper<'_>,
        choice: &Choice<'_>,
        index: usize,
    ) -> Result<Option<Chosen>, Undecided> {
        let (automaton, tolerance) = (stepper.automaton, &stepper.timing.tolerance);
        let wide = tolerance * &Number::from(4);
        let edges = automaton.place(choice.state.place).edges.iter();
        let rivals: Vec<&Edge> = edges
            .filter(|edge| edge.leaves() && automaton.direction(edge) == Some(Direction::Output))
            .collect();

        let mut wishes = vec![choice.sure(tolerance), choice.on_time()];
        wishes
            .extend(self.wishes[&(choice.state.place, index)].iter().map(|wish| choice.wish(wish)));
        wishes.push(choice.ahead_of(&rivals, &wide));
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
        for &(state, (index, edge)) in &stimuli {
            let chosen =
                self.choose(stepper, &Choice::new(stepper, (state, edge), not_before), index)?;
            if let Some((chosen, port)) = chosen.zip(edge.port()) {
                return Ok(Move::Send(chosen.on(port)));
            }
        }
        let mut edges = judge.known.iter().flat_map(|state| &automaton.place(state.place).edges);
        let awaits = edges
            .any(|edge| edge.advances() && automaton.direction(edge) != Some(Direction::Input));
        Ok(match &stepper.timing.time_out {
            Some(time_out) if awaits || stimuli.is_empty() => Move::Wait(judge.now() + time_out),
            _ => Move::Stuck,
        })
    }
}
