//! Whether a mutant conforms to its original, decided without any test.
//!
//! Both answers are proofs. `proof` shows that the original can match every run of the mutant, of
//! any length. `witness` finds a trace of the mutant, which the judge then confirms to be a failure.
//! Neither uses the planner, and the first does not use the judge. Where both give up, the mutant
//! is undecided.
//!
//! The mutant is taken as `serve` plays it: it ignores an input that it does not specify, and is
//! silent for ever if it can neither move nor wait.
//!
//! Both work on a `pair`, which runs two `compared_network`s side by side. The proof describes sets
//! of states by `facts`, chosen among the `candidates`, and starts from the original's
//! `invariant`s.

mod candidates;
mod compared_network;
mod facts;
mod invariant;
mod pair;
mod proof;
mod witness;

use std::sync::OnceLock;

use crate::executor::Specification;
use crate::judge::{Arithmetic, Judge, Policy, Timing};
use crate::logic::{Number, Term};
use crate::model::{Edge, Model, Network, Urgency};
use crate::solver::Solver;
use crate::trace::Header;
use compared_network::ComparedNetwork;
use invariant::Invariants;
use pair::Pair;
pub(crate) use witness::Witness;

/// What an attempt to prove that a mutant conforms has come to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// It has no trace that the original forbids.
    Conforms,
    /// It conforms as long as no input is sent that the original specifies in only some of the
    /// states that it may be in. A tester may send one, so such a mutant can rightly be failed.
    ConformsToSureInputs,
    /// No proof was found. The mutant may or may not be faulty.
    Undecided,
}

/// Decides the mutants of one model, and keeps what they have in common. Threads share one.
pub(super) struct Oracle {
    original: ComparedNetwork,
    specification: Specification,
    /// The original's invariants, computed for the first mutant. `None` if the original is too
    /// large or too hard for them.
    invariants: OnceLock<Option<Invariants>>,
}

impl Oracle {
    pub(super) fn new(original: &Model, specification: &Specification) -> Self {
        Self {
            original: ComparedNetwork::original(original.network.clone()),
            specification: specification.clone(),
            invariants: OnceLock::new(),
        }
    }

    /// Tries to prove that the mutant conforms. That is quick to fail for most faulty ones.
    pub(super) fn prove(&self, mutant: &Model, solver: &Solver) -> Class {
        // The edges of a network with a program only outline what it does, which is no basis for a
        // proof.
        if mutant.network.program.is_some() {
            return Class::Undecided;
        }
        let invariants = self.invariants.get_or_init(|| Invariants::of(&self.original, solver));
        let pair = Pair::new(&self.original, mutant.network.clone(), solver);
        match invariants.as_ref().and_then(|it| proof::prove(&pair, it)) {
            None => Class::Undecided,
            // The proof finds no wrong trace in a mutant that spins for ever, but a test hears silence.
            Some(_) if mutant.adds_a_timeless_loop_to(&self.original.network) => Class::Undecided,
            Some(proof)
                if proof.takes_more_inputs && hides_state(&self.original.network, solver) =>
            {
                Class::ConformsToSureInputs
            }
            Some(_) => Class::Conforms,
        }
    }

    /// Looks for a trace that shows the mutant to be faulty.
    pub(super) fn refute(&self, mutant: &Model, solver: &Solver) -> Option<Witness> {
        if mutant.network.program.is_some() {
            return None;
        }
        let is_refused = |witness: &Witness| {
            let timing = Timing { time_out: None, tolerance: Number::ZERO };
            let rules = (timing, Policy::of(&Header { strict: true, ..Header::default() }));
            let automaton = &self.specification.automaton;
            let mut judge = Judge::new(automaton, solver, rules, Arithmetic::Own, &Number::ZERO);
            let judgement = witness.events.iter().find_map(|event| judge.observe(event));
            judgement.unwrap_or_else(|| judge.finish()).verdict.is_fail()
        };
        let pair = Pair::new(&self.original, mutant.network.clone(), solver);
        witness::search(&pair, is_refused)
    }
}

/// Whether one trace may leave the network in several states: through an unknown first value, a
/// fresh value, a hidden move at a free instant, or two edges that fit one event.
fn hides_state(network: &Network, solver: &Solver) -> bool {
    let overlap = |one: &Edge, other: &Edge| {
        let both = Term::and([one.effect.guard.clone(), other.effect.guard.clone()]);
        let machines = [one, other].map(|it| network.locations[it.source].machine);
        let may_meet = one.source == other.source || machines[0] != machines[1];
        may_meet && one.action == other.action && solver.satisfiable(&both) != Ok(false)
    };
    let is_at_any_time = |edge: &Edge| {
        edge.port().is_none() && network.locations[edge.source].urgency == Urgency::Ordinary
    };
    network.live(&network.start()).iter().any(|var| network.initial[var].as_value().is_none())
        || network.edges.iter_enumerated().any(|(id, edge)| {
            is_at_any_time(edge)
                || !edge.effect.fresh.is_empty()
                || network.edges[..id].iter().any(|earlier| overlap(earlier, edge))
        })
}
