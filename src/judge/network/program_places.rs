//! Builds the places of a network that has a program, from what that does at each configuration.

use std::sync::Arc;

use super::places::{Built, Environment, Places};
use crate::judge::place::{AutomatonEdge, Label, Place};
use crate::judge::variables::{LAST, NOW};
use crate::logic::{Bindings, Relation, Term};
use crate::model::{Behaviour, Configuration, MachineId, Move, Side};
use crate::solver::Solver;

impl Places {
    /// The condition under which `machines` let time pass until [`NOW`]: their invariants hold
    /// then, and no time has passed if one of them had to move at once.
    pub(super) fn waits(&self, behaviour: &Behaviour, machines: &[MachineId]) -> Term {
        let invariant =
            self.now(&Term::and(machines.iter().map(|it| behaviour.invariants[*it].clone())), None);
        let hurries = Term::or(machines.iter().map(|it| behaviour.hurries[*it].clone()));
        if hurries.is_false() {
            return invariant;
        }
        let no_time = NOW.term().compare(Relation::Le, &LAST.term());
        Term::and([invariant, self.read_at(&LAST, &hurries, &Bindings::new()).implies(&no_time)])
    }

    pub(super) fn built_from(
        &self,
        at: &Configuration,
        mut behaviour: Behaviour,
        solver: &Solver,
    ) -> Built {
        let network = &self.network;
        let [system, outer] =
            [Side::System, Side::Environment].map(|it| Vec::from_iter(network.machines_of(it)));
        // An input that comes after the environment's deadline is not specified.
        let in_time = Term::and(outer.iter().map(|it| behaviour.invariants[*it].clone()));
        let edge = |(mut taken, data): (Move, Arc<[i32]>)| {
            if taken.port.is_some_and(|it| network.is_input(it)) {
                taken.effect.guard = Term::and([taken.effect.guard, in_time.clone()]);
            }
            let target = Configuration { locations: taken.target.clone(), data, view: at.view };
            self.edge(&taken, target, solver)
        };
        let edges: Vec<AutomatonEdge> =
            std::mem::take(&mut behaviour.moves).into_iter().map(edge).collect();
        let waits = self.waits(&behaviour, &Vec::from_iter(network.machines.indices()));
        let can_leave = |machine: &&MachineId| {
            edges.iter().any(|it| it.machine == Some(**machine) && it.label == Label::Hidden)
        };
        let environment = (!outer.is_empty()).then(|| {
            let leaving = system.iter().chain(outer.iter().filter(can_leave)).copied();
            Environment {
                offered: behaviour.offered.iter().map(|it| (it.0, self.now(&it.1, None))).collect(),
                waits: self.waits(&behaviour, &outer),
                waits_for_input: self.waits(&behaviour, &Vec::from_iter(leaving)),
            }
        });
        let place = Place {
            is_urgent: behaviour.hurries.iter().any(Term::is_true),
            // UPPAAL has no terminal locations. The work is done where nothing more can happen.
            is_terminal: edges.is_empty() && waits.is_true(),
            ..self.place(at, edges, [waits.clone(), waits])
        };
        Built { place, environment }
    }
}
