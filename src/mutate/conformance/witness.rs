//! Looks for a trace of the mutant that the original forbids, by a bounded symbolic search.
//!
//! Only the last few acts of a path are symbolic, so a step costs the same late as early. The search
//! goes first where a variable has a value that it has not had there before.
//! So it runs a counter to its end without trying every order of everything else on the way.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap, HashSet};
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;
use serde_json::json;

use super::compared_network::copy_of;
use super::pair::{Act, JointPlace, Pair};
use crate::logic::{Bindings, Number, Relation, Term, Var, VarKind};
use crate::model::{PortId, delay};
use crate::solver::{Solver, cancelled_for};
use crate::trace::{Event, EventKind};

/// How many states are expanded.
const MAX_STATES: usize = 600;
/// How often a place is entered with the same features.
const MAX_RETURNS: usize = 3;
/// How many acts a trace may have.
const MAX_DEPTH: usize = 120;
/// For how many acts a delay stays a symbol, before it is given a value.
const OPEN_DELAYS: u64 = 4;
/// For how many acts a value that was sent or chosen stays a symbol.
const OPEN_VALUES: u64 = 10;
/// How many suspects the judge is asked about.
const MAX_SUSPECTS: usize = 60;

/// A trace that a mutant can show, and that its original forbids.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Witness {
    pub(crate) events: Vec<Event>,
}

impl Witness {
    /// As the JSON lines that `replay` reads.
    pub(crate) fn trace(&self) -> String {
        let line = |Event { delay, kind, .. }: &Event| match kind {
            EventKind::Message { port, args } => {
                json!({"delay": delay.to_json(), "port": port, "args": args})
            }
            _ => json!({"delay": delay.to_json(), "quiescence": true}),
        };
        self.events.iter().map(|event| format!("{}\n", line(event))).collect()
    }
}

/// A symbolic state of both sides. Its symbols are numbered by the act in which they arise.
struct State {
    place: JointPlace,
    values: Bindings,
    /// The path condition.
    known: Term,
    /// The symbols that have been given values.
    fixed: Bindings,
    /// The port of each act so far.
    acts: Vec<Option<PortId>>,
}

/// What a variable holds, as far as that tells states apart: its value if that is known, and
/// whether the two sides agree on it.
type Feature = (Var, Option<Term>, bool);

/// The symbol for the delay, the argument or the fresh value `local`, in the act at this position.
fn symbol(local: &Var, act: usize) -> Var {
    local.numbered(VarKind::Fresh, act as u64 + 1)
}

/// The first trace that ends in a suspect and that `is_refused`.
pub(super) fn search(pair: &Pair<'_>, is_refused: impl Fn(&Witness) -> bool) -> Option<Witness> {
    let (place, values, assumed) = pair.start();
    let mut states = vec![Some(State {
        place,
        values,
        known: assumed,
        fixed: Bindings::new(),
        acts: Vec::new(),
    })];
    let mut queue = BinaryHeap::from([Reverse((0, 0, 0))]);
    let mut returns: HashMap<(JointPlace, Vec<Feature>), usize> = HashMap::new();
    let mut seen = HashSet::new();
    let mut suspects_left = MAX_SUSPECTS;
    for _ in 0..MAX_STATES {
        let Reverse((_, depth, index)) = queue.pop().filter(|_| cancelled_for().is_zero())?;
        let state = states[index].take()?;
        let future = pair.future(&state.place);
        for suspect in &future.suspects {
            let end = state.after(suspect, (&state.place, &Bindings::new()), pair.solver);
            if let Some(end) = end {
                let confirmed = |state: &State| state.witness(pair).filter(&is_refused);
                if let Some(witness) =
                    confirmed(&end).or_else(|| confirmed(&end.unhurried(pair.solver)))
                {
                    return Some(witness);
                }
                suspects_left = suspects_left.checked_sub(1)?;
            }
        }
        for step in future.steps.iter().filter(|_| depth < MAX_DEPTH) {
            let mut values = state.values.clone();
            values.extend(step.updates.iter().map(|(var, it)| (var.clone(), state.value_of(it))));
            let features = features(pair, &step.target, &values);
            let count = returns.entry((step.target.clone(), features.clone())).or_default();
            if *count < MAX_RETURNS
                && let Some(next) = state.after(&step.act, (&step.target, &values), pair.solver)
            {
                *count += 1;
                let staleness = staleness(&step.target, &features, &mut seen);
                queue.push(Reverse((staleness, depth + 1, states.len())));
                states.push(Some(next));
            }
        }
    }
    None
}

/// 0 if one of the `features` is new at `place`, 1 if two of them are new together, and else 2.
fn staleness(place: &JointPlace, features: &[Feature], seen: &mut HashSet<[u64; 2]>) -> u8 {
    let hashes: Vec<u64> = features.iter().map(|it| FxBuildHasher.hash_one((place, it))).collect();
    let pairs = hashes
        .iter()
        .enumerate()
        .flat_map(|(at, one)| hashes[at..].iter().map(|other| [*one, *other]));
    let new = pairs.filter(|pair| seen.insert(*pair));
    new.map(|[one, other]| u8::from(one != other)).min().unwrap_or(2)
}

fn features(pair: &Pair<'_>, place: &JointPlace, values: &Bindings) -> Vec<Feature> {
    let is_clock = |var: &Var| pair.original.network.clocks().any(|it| it == var);
    let feature = |var: Var| {
        let (own, copy) = (&values[&var], values.get(&copy_of(&var)));
        let value = (own.as_value().is_some() && !is_clock(&var)).then(|| own.clone());
        (var, value, copy.is_none_or(|it| it == own))
    };
    // A place with no variables is new once too.
    let arrival = (delay(), None, true);
    pair.original.live(&place[0]).into_iter().map(feature).chain([arrival]).collect()
}

impl State {
    /// A term of the next act, over the symbols.
    fn value_of(&self, term: &Term) -> Term {
        let local = |var: &Var| symbol(var, self.acts.len()).term();
        term.substitute_by(&|var| Some(self.values.get(var).cloned().unwrap_or_else(|| local(var))))
    }

    /// The state after `act`, at `place` with `values`, if that is possible. Its oldest symbols get values.
    fn after(
        &self,
        act: &Act,
        (place, values): (&JointPlace, &Bindings),
        solver: &Solver,
    ) -> Option<Self> {
        let known = Term::and([self.value_of(&act.guard), self.known.clone()]);
        let acts = [&self.acts[..], &[act.port]].concat();
        let is_old = |var: &Var| {
            let memory = if var.name() == delay().name() { OPEN_DELAYS } else { OPEN_VALUES };
            var.kind() == VarKind::Fresh && var.number() + memory <= acts.len() as u64
        };
        let old: Vec<Var> = known.free_vars().into_iter().filter(is_old).collect();
        let mut fixed = (!known.is_false()).then(|| solver.solve(&known, &old).ok())???;
        let values = values.iter().map(|(var, it)| (var.clone(), it.substitute(&fixed))).collect();
        let known = known.substitute(&fixed);
        fixed.extend(self.fixed.clone());
        Some(Self { place: place.clone(), values, known, fixed, acts })
    }

    /// The same path, on which time passes before each open act where it can. At the very instant
    /// of a hidden move the original may be on either side of it, which excuses much.
    fn unhurried(mut self, solver: &Solver) -> Self {
        for act in (0..self.acts.len()).rev().take(OPEN_DELAYS as usize) {
            let passes = symbol(&delay(), act).term().compare(Relation::Gt, &0.into());
            let known = Term::and([self.known.clone(), passes]);
            if solver.satisfiable(&known) == Ok(true) {
                self.known = known;
            }
        }
        self
    }

    /// What an observer sees of the path, with values that make it possible.
    fn witness(&self, pair: &Pair<'_>) -> Option<Witness> {
        let ports = &pair.original.network.ports;
        let arguments = |act: usize| {
            let carried = self.acts[act].into_iter().flat_map(|port| ports[port].arguments());
            carried.map(move |it| symbol(&it, act))
        };
        let acts = 0..self.acts.len();
        let symbols: Vec<Var> =
            acts.clone().flat_map(|it| arguments(it).chain([symbol(&delay(), it)])).collect();
        let mut values = pair.solver.solve(&self.known, &symbols).ok()??;
        values.extend(self.fixed.clone());
        let (mut events, mut waited) = (Vec::new(), Number::ZERO);
        for act in acts {
            waited = &waited + values[&symbol(&delay(), act)].as_number()?;
            let kind = match self.acts[act] {
                Some(port) => {
                    let args = arguments(act).map(|it| Some(values[&it].as_value()?.to_json()));
                    EventKind::Message {
                        port: ports[port].name.clone(),
                        args: args.collect::<Option<_>>()?,
                    }
                }
                None if act + 1 == self.acts.len() => EventKind::Quiescence,
                None => continue,
            };
            events.push(Event::new(std::mem::take(&mut waited), kind));
        }
        Some(Witness { events })
    }
}
