//! The mutant and the original side by side: the mutant moves, and the original tries to follow.
//!
//! The original follows with the same transition if it can, and else with the first that has the
//! same event. It may let a hidden move of the mutant pass, and makes one of its own when it can wait
//! no longer. That is only one way to follow, so where it fails there is a suspect, not yet a fault.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::compared_network::{ComparedNetwork, View, forwards};
use crate::logic::{Bindings, Term};
use crate::model::{Direction, Locations, Move, Network, PortId};
use crate::solver::Solver;

/// The locations of the original, and those of the mutant.
pub(super) type JointPlace = [Locations; 2];

/// The product of the original and one mutant, built on demand. [`Pair::start`] gives its first
/// place, and [`Pair::future`] all that can come next at a place.
pub(super) struct Pair<'a> {
    pub(super) original: &'a ComparedNetwork,
    pub(super) mutant: ComparedNetwork,
    pub(super) solver: &'a Solver,
    futures: RefCell<HashMap<JointPlace, Rc<Future>>>,
}

/// A delay and then an event, or else something that nobody sees.
pub(super) struct Act {
    pub(super) port: Option<PortId>,
    pub(super) guard: Term,
}

/// An act in which the original keeps up with the mutant.
pub(super) struct JointStep {
    pub(super) act: Act,
    pub(super) updates: Bindings,
    pub(super) target: JointPlace,
}

/// All that can come next at a place.
#[derive(Default)]
pub(super) struct Future {
    pub(super) steps: Vec<JointStep>,
    /// The outputs and the silences of the mutant that the original does not follow.
    pub(super) suspects: Vec<Act>,
    /// The conditions under which the mutant takes an input that the original does not specify.
    pub(super) unspecified: Vec<Term>,
}

impl<'a> Pair<'a> {
    pub(super) fn new(
        original: &'a ComparedNetwork,
        mutant: Arc<Network>,
        solver: &'a Solver,
    ) -> Self {
        Self {
            original,
            mutant: ComparedNetwork::mutant(mutant),
            solver,
            futures: RefCell::default(),
        }
    }

    /// The first place, the first values of both sides, and what is known of the unknowns in them.
    pub(super) fn start(&self) -> (JointPlace, Bindings, Term) {
        let sides = [self.original, &self.mutant];
        (
            sides.map(|it| it.network.start()),
            sides.iter().flat_map(|it| it.initial()).collect(),
            self.mutant.network.assumed.clone(),
        )
    }

    pub(super) fn future(&self, place: &JointPlace) -> Rc<Future> {
        let build = || {
            let original = self.original.view(&place[0], self.solver);
            let mutant = self.mutant.view(&place[1], self.solver);
            let network = &self.original.network;
            let future = Future::default();
            Rc::new(
                Follower { network, place, original: &original, mutant: &mutant, future }.build(),
            )
        };
        self.futures.borrow_mut().entry(place.clone()).or_insert_with(build).clone()
    }
}

/// Works out the future of one place.
struct Follower<'a> {
    network: &'a Network,
    place: &'a JointPlace,
    original: &'a View,
    mutant: &'a View,
    future: Future,
}

impl<'a> Follower<'a> {
    /// Sorts all that can come next into steps, suspects and unspecified inputs: first the
    /// original's own hidden moves, then the mutant's silence, each of its moves, and the inputs
    /// that it ignores.
    fn build(mut self) -> Future {
        let Self { original, mutant, network, .. } = self;
        // In a choice that the mutant is not in, the original moves on before anything else.
        let leads = Term::and([
            (original.is_urgent && !mutant.is_urgent).into(),
            original.ends_unseen.clone(),
        ]);
        let must_move = Term::and([forwards(), original.waits.clone(), original.stays.not()]);
        let catching_up = Term::and([must_move, Term::or([mutant.stays.clone(), leads.clone()])]);
        self.follow(None, original.moves.iter().filter(|it| it.port.is_none()), catching_up);

        let now = Term::and([forwards(), leads.not()]);
        let is_stuck = original.ends_unseen.not();
        self.suspect(None, [&now, &mutant.stays, &original.stays.not(), &is_stuck]);
        for taken in &mutant.moves {
            let possible =
                Term::and([now.clone(), mutant.waits.clone(), taken.effect.guard.clone()]);
            let in_time = Term::and([possible.clone(), original.waits.clone()]);
            let unfollowed = self.follow(Some(taken), self.answers_to(taken), in_time);
            let too_late = [&possible, &original.waits.not(), &is_stuck];
            match network.sender(taken) {
                Some(Direction::Input | Direction::Uncontrollable) => {
                    self.future.unspecified.push(unfollowed)
                }
                Some(Direction::Output) => {
                    self.suspect(taken.port, too_late);
                    self.suspect(taken.port, [&unfollowed]);
                }
                None => {
                    self.suspect(None, too_late);
                    self.let_pass(taken, unfollowed);
                }
            }
        }
        self.ignore_inputs(&Term::and([now, mutant.stays.clone(), original.waits.clone()]));
        self.future
    }

    /// The moves with which the original could follow `taken`, the best first.
    fn answers_to(&self, taken: &Move) -> impl Iterator<Item = &'a Move> + use<'a> {
        let is_alike = |it: &&Move| {
            it.port == taken.port && (it.port.is_some() || it.machine == taken.machine)
        };
        let mut answers: Vec<&Move> = self.original.moves.iter().filter(is_alike).collect();
        answers.sort_by_key(|it| it.edges != taken.edges);
        answers.into_iter()
    }

    /// Adds the steps in which, if `when` holds, the original takes the first of `answers` that it
    /// can. Gives the formula "it holds, and the original can take none".
    fn follow(
        &mut self,
        taken: Option<&Move>,
        answers: impl Iterator<Item = &'a Move>,
        mut when: Term,
    ) -> Term {
        for answer in answers {
            self.step(
                [Some(answer), taken],
                Term::and([when.clone(), answer.effect.guard.clone()]),
            );
            when = Term::and([when, answer.effect.guard.not()]);
        }
        when
    }

    /// Adds the step in which the mutant makes the hidden move `taken`, and the original only
    /// waits.
    fn let_pass(&mut self, taken: &Move, when: Term) {
        // The step cuts the original's silence in two. While a third party may still speak, that
        // could take the original past its last output, and so lift its deadline.
        let is_watched = |it: &Move| self.network.sender(it) == Some(Direction::Uncontrollable);
        if self.original.moves.iter().any(is_watched) {
            self.suspect(None, [&when]);
        }
        self.step([None, Some(taken)], when);
    }

    /// Adds the steps in which the original takes an input, and the mutant has no transition for
    /// it.
    fn ignore_inputs(&mut self, when: &Term) {
        let ports = self.network.ports.iter_enumerated();
        for (port, _) in ports.filter(|it| it.1.direction == Direction::Input) {
            let on_port = move |it: &&Move| it.port == Some(port);
            let taken = self.mutant.moves.iter().filter(on_port).map(|it| it.effect.guard.clone());
            let ignored = Term::and([when.clone(), Term::or(taken).not()]);
            self.follow(None, self.original.moves.iter().filter(on_port), ignored);
        }
    }

    /// Adds the step in which the original and the mutant make these `moves`. A side with no move
    /// only waits.
    fn step(&mut self, moves: [Option<&Move>; 2], guard: Term) {
        if guard.is_false() {
            return;
        }
        let (mut updates, mut target) = (Bindings::new(), self.place.clone());
        for ((taken, view), target) in
            moves.iter().zip([self.original, self.mutant]).zip(&mut target)
        {
            updates.extend(taken.map_or(&view.idle, |it| &it.effect.updates).clone());
            taken.iter().for_each(|it| *target = it.target.clone());
        }
        let port = moves.iter().flatten().find_map(|it| it.port);
        self.future.steps.push(JointStep { act: Act { port, guard }, updates, target });
    }

    fn suspect<const N: usize>(&mut self, port: Option<PortId>, conditions: [&Term; N]) {
        let guard = Term::and(conditions.into_iter().cloned());
        self.future.suspects.extend((!guard.is_false()).then_some(Act { port, guard }));
    }
}
