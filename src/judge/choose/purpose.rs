//! The strategy of a run: along a test case's purpose.

mod draft;

use std::collections::HashMap;
use std::rc::Rc;

use rand::SeedableRng;
use rand::seq::SliceRandom;

use super::lookahead;
use super::pace::Pace;
use super::stimulus::{Choice, Chosen, Stimulus};
use super::strategy::{Decision, Strategy};
use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::automaton::{Automaton, Stepper, Timing};
use crate::judge::occurrence::Instant;
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::logic::{Number, Term, Var};
use crate::model::Direction;
use crate::solver::{Solver, Undecided};
use draft::Draft;

/// Keeps to a test case's purpose: it sends a stimulus that advances where there is one, and
/// otherwise waits for TM.
///
/// Make it before the clock starts, and use it as a [`Strategy`].
pub(crate) struct FollowPurpose {
    random: Random,
    pace: Pace,
    /// The wishes for each stimulus, by its place and its position there.
    wishes: HashMap<(PlaceId, usize), Vec<Term>>,
    /// For each place whose stimulus can be drafted, the variables that the choice reads.
    reads: HashMap<PlaceId, Vec<Var>>,
    drafts: HashMap<PlaceId, Draft>,
}

impl FollowPurpose {
    /// This does its solver work now, so call it before the clock starts.
    pub(crate) fn new(automaton: &Automaton, timing: &Timing, seed: u64, pace: Pace) -> Self {
        let (mut wishes, mut reads) = (HashMap::new(), HashMap::new());
        for place in automaton.nearest_places(usize::MAX) {
            let of_stimulus = |(index, edge)| {
                let path = automaton.purpose_after(edge);
                ((place, index), lookahead::wishes(automaton, edge, path, timing))
            };
            let own: Vec<_> = automaton.stimuli(place).map(of_stimulus).collect();
            if !own.is_empty() {
                let read = draft::read_by_choice(automaton, place, own.iter().flat_map(|it| &it.1));
                reads.extend(read.map(|it| (place, it)));
                wishes.extend(own);
            }
        }
        let random = Random::seed_from_u64(seed);
        let mut strategy = Self { random, pace, wishes, reads, drafts: HashMap::new() };
        Solver::shared(|solver| {
            let stepper = Stepper::new(automaton, solver, timing.clone());
            let start = stepper.initial(&Rc::new(Instant::exact(0, Number::ZERO)));
            strategy.draft_ahead(&stepper, &start, usize::MAX);
        });
        strategy
    }

    /// A stimulus that advances from one of `states`, with the position of its edge there.
    fn choose_among(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        not_before: &Number,
        random: &mut Random,
    ) -> Result<Option<(usize, Stimulus)>, Undecided> {
        let mut stimuli: Vec<_> = states
            .iter()
            .flat_map(|state| stepper.automaton.stimuli(state.place).map(move |it| (state, it)))
            .collect();
        stimuli.shuffle(random);
        for (state, (index, edge)) in stimuli {
            let choice = Choice::new(stepper, (state, edge), not_before);
            if let Some((chosen, port)) =
                self.choose(stepper, &choice, index, random)?.zip(edge.port())
            {
                return Ok(Some((index, chosen.on(port))));
            }
        }
        Ok(None)
    }

    /// Values and a time for the stimulus that is edge `index` of the choice's place.
    fn choose(
        &self,
        stepper: &Stepper<'_>,
        choice: &Choice<'_>,
        index: usize,
        random: &mut Random,
    ) -> Result<Option<Chosen>, Undecided> {
        let (place, tolerance) = (choice.state.place, &stepper.timing.tolerance);
        let wide = tolerance * &Number::from(4);
        let mut wishes = vec![choice.sure(tolerance), choice.on_time()];
        wishes.extend(self.wishes[&(place, index)].iter().map(|wish| choice.wish(wish)));
        wishes.push(choice.ahead_of(&rivals(stepper.automaton, place), &wide));
        wishes.extend(tolerance.is_positive().then(|| choice.sure(&wide)));
        choice.solve(choice.possible(), &wishes, self.pace, random)
    }
}

/// The outputs with which the system may leave the purpose at `place`.
fn rivals(automaton: &Automaton, place: PlaceId) -> Vec<&AutomatonEdge> {
    let is_rival = |edge: &&AutomatonEdge| {
        edge.leaves() && automaton.direction(edge) == Some(Direction::Output)
    };
    automaton.place(place).edges.iter().filter(is_rival).collect()
}

impl Strategy for FollowPurpose {
    fn next(&mut self, judge: &Judge<'_>, not_before: &Number) -> Result<Decision, Undecided> {
        let (stepper, states) = (&judge.stepper, judge.known.as_slice());
        let automaton = stepper.automaton;
        // A draft knows nothing of a tester that is late, or that was held up at the last message.
        if let [state] = states
            && *not_before == state.last.stamp
            && state.last.stall.is_zero()
            && let Some(stimulus) = self.drafted(stepper, state)?
        {
            return Ok(Decision::Send(stimulus));
        }
        let mut random = self.random.clone();
        let chosen = self.choose_among(stepper, states, not_before, &mut random)?;
        self.random = random;
        if let Some((_, stimulus)) = chosen {
            return Ok(Decision::Send(stimulus));
        }
        let has_stimuli = states.iter().any(|it| automaton.stimuli(it.place).next().is_some());
        let mut edges = states.iter().flat_map(|state| &automaton.place(state.place).edges);
        let awaits = edges
            .any(|edge| edge.advances() && automaton.direction(edge) != Some(Direction::Input));
        Ok(match &stepper.timing.time_out {
            Some(time_out) if awaits || !has_stimuli => {
                if let ([state], false) = (states, has_stimuli) {
                    self.draft_ahead(stepper, state, 1);
                }
                Decision::Wait(judge.now() + time_out)
            }
            _ => Decision::Stuck,
        })
    }
}
