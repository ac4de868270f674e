//! The fresh variables of symbolic events, which become those of the test case.

use std::collections::HashSet;

use index_vec::{IndexVec, index_vec};

use crate::logic::{Relation, Sort, Term, Var};
use crate::model::{Direction, PortId, Ports};

/// Names the variables of events. Each has a stem of its own, then `_` and the number of its step:
/// `amount_1` for an input's parameter at step 1, and `Cash_amount_2` for an output's at step 2. So
/// none is `cl`, `TM` or a word of SMT-LIB, whatever the model calls things.
pub(super) struct Events {
    /// For each port, the stem and the sort of each parameter.
    stems: IndexVec<PortId, Vec<(String, Sort)>>,
}

impl Events {
    pub(super) fn new(ports: &Ports) -> Self {
        let mut taken = HashSet::from(["delay".to_owned()]);
        let mut stems = index_vec![Vec::new(); ports.len()];
        for (port, stems) in ports.iter().zip(&mut stems) {
            for parameter in &port.parameters {
                let mut stem = parameter.name.clone();
                if port.direction == Direction::Output || taken.contains(&stem) {
                    stem = format!("{}_{stem}", port.name);
                }
                while !taken.insert(stem.clone()) {
                    stem.push('_');
                }
                stems.push((stem, parameter.of.sort));
            }
        }
        Self { stems }
    }

    /// The values of an event on `port` at `step`, counted from 1.
    pub(super) fn arguments(&self, port: PortId, step: usize) -> Vec<Var> {
        let var = |(stem, sort): &(String, Sort)| Var::new(format!("{stem}_{step}"), *sort);
        self.stems[port].iter().map(var).collect()
    }

    pub(super) fn argument_terms(&self, port: PortId, step: usize) -> Vec<Term> {
        self.arguments(port, step).iter().map(Var::term).collect()
    }
}

/// The delay before the event at `step`.
pub(super) fn delay_at(step: usize) -> Var {
    Var::new(format!("delay_{step}"), Sort::Real)
}

/// The formula "the delay at `step` is not negative".
pub(super) fn time_goes_forwards(step: usize) -> Term {
    delay_at(step).term().compare(Relation::Ge, &0.into())
}
