//! How long a network may let time pass (Def. 3, and the paper's Sem(G)).
//!
//! In XLIA a machine lets time pass while one of its outputs, hidden moves or uncontrollable inputs
//! is still possible later, and for ever if none of its outputs or hidden moves is possible at all.
//! Time passes if every machine lets it.
//!
//! For example, take a location whose only edge is an output with the guard `2 <= c <= 5`:
//!
//! ```text
//! c on arrival   may stay silent
//! 0              for less than 5: then the output is due
//! 4              for less than 1
//! 6              for ever: the output is impossible, so nothing is due
//! ```
//!
//! An input of the tester's never makes time stop. Urgent locations, urgent channels and invariants
//! do, in both languages.

use std::sync::PoisonError;

use super::effect::{Effect, without_roomy_integers};
use super::indices::{Locations, MachineId, PortId};
use super::moves::Move;
use super::network::{Action, Deadlines, Network, Urgency};
use super::port::Direction;
use super::possibilities::Until;
use crate::logic::{Bindings, Relation, Sort, Term, Var};
use crate::solver::Solver;

/// The time since the previous move.
pub(crate) fn delay() -> Var {
    Var::internal("delay", Sort::Real)
}

impl Network {
    /// `values` with every clock advanced by `delay`. A variable that it lacks stands for itself.
    pub(crate) fn after_delay(&self, values: &Bindings, delay: &Term) -> Bindings {
        let mut later = values.clone();
        for clock in self.clocks() {
            let value = later.entry(clock.clone()).or_insert_with(|| clock.term());
            *value = value.plus(delay);
        }
        later
    }

    /// The formula "`effect` can be taken on `port` after a delay for which `when` holds, and then
    /// `afterwards` holds". Both it and `afterwards` are over the network's variables.
    ///
    /// The delay, the event's arguments and the fresh values are projected away. For the guard
    /// `c <= 5`, with no further condition on the delay, the result is `c <= 5`; for `c >= 2` it is
    /// true, since waiting is enough.
    pub(crate) fn possible(
        &self,
        (effect, port): (&Effect, Option<PortId>),
        when: impl FnOnce(&Term) -> Term,
        afterwards: &Term,
        solver: &Solver,
    ) -> Term {
        let wait = Var::internal("wait", Sort::Real);
        let taken = Term::and([effect.guard.clone(), afterwards.substitute(&effect.updates)]);
        let taken = without_roomy_integers(taken, &effect.fresh, solver);
        let body = Term::and([
            wait.term().compare(Relation::Ge, &0.into()),
            when(&wait.term()),
            taken.substitute(&self.after_delay(&Bindings::new(), &wait.term())),
        ]);
        let carried = port.into_iter().flat_map(|port| self.ports[port].arguments());
        // The delay goes first: eliminating an integer may put it under a floor.
        solver.exists([wait].into_iter().chain(carried).chain(effect.fresh.clone()), &body)
    }

    /// The formula "the network may stay at `locations` for [`delay`]", over that and the variables
    /// as the previous move left them. `moves` are those from `locations`.
    pub(crate) fn silence(
        &self,
        (locations, moves): (&Locations, &[Move]),
        until: Until,
        solver: &Solver,
    ) -> Term {
        let of_machine = |machine| self.silence_of(machine, (locations, moves), until, solver);
        Term::and(self.machines.indices().map(of_machine))
    }

    /// As [`Network::silence`], as far as one machine decides it.
    pub(crate) fn silence_of(
        &self,
        machine: MachineId,
        (locations, moves): (&Locations, &[Move]),
        until: Until,
        solver: &Solver,
    ) -> Term {
        let location = &self.locations[locations[machine]];
        let no_time = match until {
            Until::Move => delay().term().compare(Relation::Le, &0.into()),
            Until::Beyond => false.into(),
        };
        if location.urgency != Urgency::Ordinary {
            return no_time;
        }
        let own = || moves.iter().filter(move |it| it.machine == machine);
        let is_urgent = |it: &&Move| matches!(self.edges[it.edges[0]].action, Action::Send(on, _) if self.channels[on].is_urgent);
        let hurried = Term::or(own().filter(is_urgent).map(|it| it.effect.guard.clone()));
        let by_outputs = (self.deadlines == Deadlines::OfOutputs).then(|| {
            let awaited = own().filter(|it| self.sender(it) != Some(Direction::Input));
            let possible_later = awaited.map(|it| self.can_come(it, Some(until), solver));
            Term::or(possible_later.chain([self.mute(machine, moves, solver)])).simplified()
        });
        let at_the_end = self.after_delay(&Bindings::new(), &delay().term());
        let limits = [location.invariant.substitute(&at_the_end), hurried.implies(&no_time)];
        Term::and(by_outputs.into_iter().chain(limits))
    }

    /// The formula "none of the machine's outputs and hidden moves among `moves` is ever possible".
    pub(crate) fn mute(&self, machine: MachineId, moves: &[Move], solver: &Solver) -> Term {
        let is_own_act = |it: &&Move| {
            it.machine == machine && matches!(self.sender(it), None | Some(Direction::Output))
        };
        Term::and(moves.iter().filter(is_own_act).map(|it| self.can_come(it, None, solver).not()))
    }

    /// Who sends the move's event. `None` for a hidden move.
    pub(crate) fn sender(&self, taken: &Move) -> Option<Direction> {
        taken.port.map(|port| self.ports[port].direction)
    }

    /// The formula "the move can come": after a silence of [`delay`] that ends as `until` says, or
    /// at any time if `until` is `None`. A move that runs into a mistake counts as possible, or
    /// else the mistake would excuse the system's silence.
    fn can_come(&self, taken: &Move, until: Option<Until>, solver: &Solver) -> Term {
        let known = || self.derived.possibilities.0.lock().unwrap_or_else(PoisonError::into_inner);
        let question = (taken.effect.is_attempted(), taken.port, until);
        if let Some(formula) = known().get(&question) {
            return formula.clone();
        }
        let when = |wait: &Term| match until {
            Some(Until::Move) => wait.compare(Relation::Ge, &delay().term()),
            Some(Until::Beyond) => wait.compare(Relation::Gt, &delay().term()),
            None => true.into(),
        };
        let attempt =
            Effect { fresh: taken.effect.fresh.clone(), ..Effect::guarded(question.0.clone()) };
        let formula = self.possible((&attempt, taken.port), when, &true.into(), solver);
        known().insert(question, formula.clone());
        formula
    }
}
