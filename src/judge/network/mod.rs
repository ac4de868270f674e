//! A whole model as an automaton, so that the one judge follows it too (Def. 4).
//!
//! [`Automaton::of_model`] builds no place itself. `places` builds each when a run first reaches
//! it, with `program_places` for a model that has a program. An event then goes through:
//!
//! 1. `reachable`, which closes the states under hidden moves up to the event. It runs `search`
//!    over slices of time, has `repetition` skip the slices that repeat, and has `staleness` forget
//!    old clocks. `closure` holds what these share.
//! 2. `step`, which offers the event to each state of the closure.
//! 3. `blame`, if the event ends the run, which names the machines at fault. `environment` tells it
//!    whether those are the system's or the environment's.

mod blame;
mod closure;
mod environment;
mod places;
mod program_places;
mod reachable;
mod repetition;
mod search;
mod staleness;
mod step;

use std::sync::{Arc, LazyLock};

use super::automaton::{Arithmetic, Automaton, Prospects, PurposeLength, Rules, Stepper};
use super::occurrence::{Instant, Occurrence};
use super::place::{Place, PlaceId};
use super::state::State;
use super::step_result::{Explanation, JudgeError, StepResult};
use super::variables::{self, NOW};
use crate::logic::{Bindings, Term, Var, VarKind};
use crate::model::{Configuration, Locations, MachineId, Model, Network, PortId};
use crate::planner::Planner;
use crate::testcase::Verdict;
use places::Places;

/// How many vectors of locations a replay tries, when it has lost track of the system.
const MAX_ANYWHERE: usize = 1000;

/// Conformance to a network. Its places are vectors of locations, built when they are reached.
struct NetworkRules {
    network: Arc<Network>,
    places: Places,
    bounded_clocks: Vec<staleness::BoundedClock>,
    planner: Planner,
}

impl Automaton {
    /// The automaton of a whole model. Its unknowns start as symbols, under the model's
    /// assumptions.
    pub(crate) fn of_model(model: &Model) -> Self {
        let network = model.network.clone();
        let arguments = variables::arguments_of(&network.ports);
        let places = Places::new(network.clone(), arguments.clone());
        // Each unknown goes by the name of its variable, for the messages that blame it.
        let unknown = |it: &crate::model::Variable| {
            (it.unknown(), it.var.numbered(VarKind::Unknown, 0).term())
        };
        let unknowns: Bindings = network.variables.iter().map(unknown).collect();
        let as_unknowns = |term: &Term| {
            let other = |var: &Var| var.numbered(VarKind::Fresh, 0).term();
            term.substitute_by(&|var| {
                Some(unknowns.get(var).cloned().unwrap_or_else(|| other(var)))
            })
        };
        let first = |var: Var| places.assignment(&var, as_unknowns(&network.initial[&var]));
        let start = network.first_configuration();
        Self {
            ports: network.ports.clone(),
            arguments,
            covers: network.edges.indices().map(|edge| network.full_name(edge)).collect(),
            initial: network.kept_at(&start).into_iter().map(first).collect(),
            start: places.id(start),
            assumed: as_unknowns(&network.assumed),
            rules: Box::new(NetworkRules {
                bounded_clocks: staleness::bounded_clocks(&places),
                planner: Planner::new(network.clone()),
                network,
                places,
            }),
        }
    }
}

impl Rules for NetworkRules {
    fn place(&self, id: PlaceId) -> &Place {
        self.places.get(id)
    }

    fn step(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        event: &Occurrence,
        _: Arithmetic,
    ) -> Result<StepResult, JudgeError> {
        step::step(&self.closure(stepper), states, event)
    }

    fn purpose(&self) -> Option<PurposeLength> {
        None
    }

    fn planner(&self) -> Option<&Planner> {
        Some(&self.planner)
    }

    fn held(&self, var: &Var) -> Option<&Var> {
        Some(self.places.held(var))
    }

    fn translated(&self, term: &Term, port: Option<PortId>) -> Term {
        self.places.translated(term, port)
    }

    fn prospects(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        by: Option<&Instant>,
    ) -> Prospects {
        self.closure(stepper).prospects(states, by)
    }

    fn at_once(&self, stepper: &Stepper<'_>, states: &[State]) -> Vec<State> {
        self.closure(stepper).at_once(states)
    }

    fn explain(
        &self,
        stepper: &Stepper<'_>,
        states: &[State],
        event: &Occurrence,
        verdict: Verdict,
    ) -> Explanation {
        blame::explain(&self.closure(stepper), states, event, verdict)
    }

    /// Every place, with each variable and clock unknown. The exception is a variable that no edge
    /// assigns, if the `lost` states all agree on its value.
    fn anywhere(&self, lost: &[State]) -> Vec<(PlaceId, Bindings)> {
        let network = &self.network;
        let settled = |var: &Var, held: &Var| {
            let mut values = lost.iter().filter_map(|it| it.store.value(held));
            let value = values.next().or(network.initial.get(var))?;
            let is_constant = network.edges.iter().all(|it| !it.effect.updates.contains_key(var));
            (is_constant && value.as_value().is_some() && values.all(|other| other == value))
                .then(|| value.clone())
        };
        let value = |var: Var| {
            let held = self.places.held(&var).clone();
            let value = match network.clocks().any(|it| *it == var) {
                true => var.numbered(VarKind::InternalInstant, 0).term(),
                false => {
                    settled(&var, &held).unwrap_or_else(|| var.numbered(VarKind::Unknown, 0).term())
                }
            };
            (held, value)
        };
        let at = |it: Configuration| {
            let values = network.kept_at(&it).into_iter().map(value).collect();
            (self.places.id(it), values)
        };
        self.every_configuration().into_iter().map(at).collect()
    }

    fn environment_waits(&self, id: PlaceId) -> Option<&Term> {
        static ALWAYS: LazyLock<Term> = LazyLock::new(|| true.into());
        let own = || self.places.environment(id).map_or(&*ALWAYS, |it| &it.waits);
        self.network.program.is_some().then(own)
    }

    fn machine_name(&self, machine: MachineId) -> Option<&str> {
        (self.network.machines.len() > 1).then(|| self.network.machines[machine].name.as_str())
    }

    fn causes_of_variety(&self, states: &[State]) -> String {
        blame::causes_of_variety(&self.places, states)
    }
}

impl NetworkRules {
    fn closure<'a>(&'a self, stepper: &'a Stepper<'a>) -> closure::Closure<'a> {
        closure::Closure { stepper, places: &self.places, bounded_clocks: &self.bounded_clocks }
    }

    /// Every vector of locations, or those reached so far if there are too many.
    fn every_configuration(&self) -> Vec<Configuration> {
        if self.network.program.is_some() {
            return self.reachable_configurations();
        }
        let mut vectors = vec![Locations::new()];
        for machine in self.network.machines.indices() {
            let own = self.network.locations.iter_enumerated().filter(|it| it.1.machine == machine);
            let longer = |(location, _)| {
                vectors.iter().map(move |it| it.iter().copied().chain([location]).collect())
            };
            vectors = own.flat_map(longer).collect();
            if machine > 0 && vectors.len() > MAX_ANYWHERE {
                return self.places.reached().take(MAX_ANYWHERE).cloned().collect();
            }
        }
        vectors.into_iter().map(Configuration::from).collect()
    }

    /// The configurations that edges lead to from the start, whatever the clocks, the nearest
    /// first.
    fn reachable_configurations(&self) -> Vec<Configuration> {
        let mut found = vec![self.places.id(self.network.first_configuration())];
        let mut seen = rustc_hash::FxHashSet::from_iter(found.clone());
        let mut visited = 0;
        while let Some(&place) = found.get(visited).filter(|_| found.len() < MAX_ANYWHERE) {
            let targets = self.places.get(place).edges.iter().filter_map(|it| it.next_place());
            found.extend(targets.filter(|it| seen.insert(*it)));
            visited += 1;
        }
        found.into_iter().map(|it| self.places.configuration(it).clone()).collect()
    }
}

/// The formula "no clock among `values` is below zero at [`NOW`]".
pub(super) fn clocks_are_running(values: &Bindings) -> Term {
    let origins = values.values().filter(|it| it.as_var().is_some_and(|var| var.kind().is_time()));
    Term::and(origins.map(|origin| origin.compare(crate::logic::Relation::Le, &NOW.term())))
}
