//! Proves that the original can follow the mutant for ever.
//!
//! The two are *in step* while they are at the same locations with the same values. Where their moves
//! are the same too they stay in step, and the original's invariants say all that is needed. So the
//! search covers only the rest: from where the moves begin to differ, until the two are back in step.
//! Its cost depends on how far a fault spreads, and not on how long it takes to reach it.

use std::collections::{BTreeSet, HashMap, VecDeque};

use super::candidates::{self, Ladder};
use super::compared_network::copy_of;
use super::facts::{self, Facts, Image};
use super::invariant::Invariants;
use super::pair::{JointPlace, JointStep, Pair};
use crate::logic::{Bindings, Relation, Term};
use crate::model::{Locations, Move, Network};

/// How often nodes are visited, before the search gives up.
const MAX_VISITS: usize = 400;

pub(super) struct Proof {
    /// Whether the mutant may take an input that the original does not specify.
    pub(super) takes_more_inputs: bool,
}

/// A place, and whether the two are in step there. Keeping those states apart keeps them exact.
type Node = (JointPlace, bool);

/// A proof that no suspect of `pair` can be reached. `None` does not mean that the mutant is
/// faulty: the facts may be too coarse, or the search too long.
pub(super) fn prove(pair: &Pair<'_>, invariants: &Invariants) -> Option<Proof> {
    let networks = [&*pair.original.network, &pair.mutant.network];
    let copy = |it: &Ladder| Ladder::new(it.rungs.iter().map(|it| pair.mutant.own(it)).collect());
    let own = || invariants.ladders.iter();
    let (affected, unaffected): (BTreeSet<_>, _) =
        invariants.at.keys().partition(|it| differ(networks, it));
    let both = likeness(networks[0]).into_iter().chain(deadlines(pair, &affected));
    let ladders: Vec<Ladder> = own().cloned().chain(own().map(copy)).chain(both).collect();
    let mut search = Search {
        pair,
        invariants,
        ladders: &ladders,
        unaffected: &unaffected,
        nodes: HashMap::new(),
        changed: VecDeque::new(),
    };
    let (start, values, assumed) = pair.start();
    search.arrive(&facts::none(&ladders), (&assumed, &values), &start)?;
    for &locations in &unaffected {
        let moves = &pair.original.view(locations, pair.solver).moves;
        if moves.iter().any(|it| affected.contains(&it.target)) {
            let (future, before) =
                (pair.future(&[locations.clone(), locations.clone()]), search.in_step(locations));
            let mut entries = future.steps.iter().filter(|it| affected.contains(&it.target[0]));
            entries.try_for_each(|step| search.take(&before, step))?;
        }
    }
    let mut proof = Proof { takes_more_inputs: false };
    for _ in 0..MAX_VISITS {
        let Some(node) = search.changed.pop_front() else { return Some(proof) };
        let (future, before) = (pair.future(&node.0), search.nodes[&node].clone());
        let may_hold = |guard: &Term| {
            search.image(&before, (guard, &Bindings::new())).is_possible() != Ok(false)
        };
        if future.suspects.iter().any(|it| may_hold(&it.guard)) {
            return None;
        }
        proof.takes_more_inputs =
            proof.takes_more_inputs || future.unspecified.iter().any(may_hold);
        future.steps.iter().try_for_each(|step| search.take(&before, step))?;
    }
    None
}

/// Whether the two networks can do different things from the same state at `locations`.
fn differ(networks: [&Network; 2], locations: &Locations) -> bool {
    let behaviour = |Move { port, effect, target, .. }: Move| {
        (port, effect.is_attempted(), effect.guard, effect.updates, target)
    };
    let [original, mutant] = networks.map(|network| {
        let invariants = locations.iter().map(|it| network.locations[*it].invariant.clone());
        (
            Vec::from_iter(invariants),
            Vec::from_iter(network.moves(locations).into_iter().map(behaviour)),
        )
    });
    original != mutant
}

/// The facts that compare each variable of the mutant with the original's.
fn likeness(network: &Network) -> Vec<Ladder> {
    let mut facts = BTreeSet::new();
    for variable in &network.variables {
        let (own, copy) = (variable.var.term(), copy_of(&variable.var).term());
        facts.extend(candidates::around(&copy.equals(&own)));
        if own.sort().is_numeric() {
            facts.extend(
                [copy.minus(&own), own.minus(&copy)].map(|it| it.compare(Relation::Le, &1.into())),
            );
        }
    }
    candidates::ladders(facts)
}

/// The facts "a machine of the mutant has a step left to take, if the original's has". They hold
/// of a narrower time window, but no bound says so where the window depends on data.
fn deadlines(pair: &Pair<'_>, affected: &BTreeSet<&Locations>) -> Vec<Ladder> {
    let (mut facts, sides) = (BTreeSet::new(), [pair.original, &pair.mutant]);
    for locations in affected.iter().filter(|it| it.len() > 1) {
        let moves = sides.map(|it| it.network.moves(locations));
        for machine in locations.indices() {
            let [original, mutant] =
                [0, 1].map(|it| sides[it].network.mute(machine, &moves[it], pair.solver));
            facts.extend((original != mutant).then(|| pair.mutant.own(&mutant).implies(&original)));
        }
    }
    candidates::ladders(facts)
}

/// A fixed-point search over the nodes that the fault affects.
struct Search<'a> {
    pair: &'a Pair<'a>,
    invariants: &'a Invariants,
    /// The ladders of the invariants, then their copies for the mutant, and then those about both.
    ladders: &'a [Ladder],
    /// The reachable locations from which the two have the same moves.
    unaffected: &'a BTreeSet<&'a Locations>,
    /// What holds of all the states found so far at each node.
    nodes: HashMap<Node, Facts>,
    /// The nodes whose facts have weakened since they were last visited.
    changed: VecDeque<Node>,
}

impl<'a> Search<'a> {
    fn image<'b>(&self, before: &'b Facts, (guard, updates): (&'b Term, &'b Bindings)) -> Image<'b>
    where
        'a: 'b,
    {
        Image { ladders: self.ladders, before, guard, updates, solver: self.pair.solver }
    }

    /// `facts`, without those about variables that no longer matter to the mutant at `locations`.
    fn of_use(&self, locations: &Locations, mut facts: Facts) -> Facts {
        let (live, original) = (self.pair.mutant.live(locations), &self.pair.original.network);
        for (ladder, rung) in self.ladders.iter().zip(&mut facts) {
            if ladder
                .vars
                .iter()
                .any(|var| !live.contains(var) && !original.initial.contains_key(var))
            {
                *rung = ladder.rungs.len();
            }
        }
        facts
    }

    /// What holds while the two are in step at `locations`.
    fn in_step(&self, locations: &Locations) -> Facts {
        let variables = &self.pair.original.network.variables;
        let same: Bindings = variables.iter().map(|it| (copy_of(&it.var), it.var.term())).collect();
        let invariant = &self.invariants.at[locations];
        let likeness = self.ladders[2 * invariant.len()..].iter();
        let alike =
            likeness.map(|it| it.rungs.partition_point(|it| !it.substitute(&same).is_true()));
        self.of_use(locations, invariant.iter().chain(invariant).copied().chain(alike).collect())
    }

    /// Adds the states to which `step` leads from those that satisfy `before`.
    fn take(&mut self, before: &Facts, step: &JointStep) -> Option<()> {
        self.arrive(before, (&step.act.guard, &step.updates), &step.target)
    }

    /// Adds the states of a step to `target`, unless the invariants cover them. `None` if Z3 cannot tell.
    fn arrive(
        &mut self,
        before: &Facts,
        (guard, updates): (&Term, &Bindings),
        target: &JointPlace,
    ) -> Option<()> {
        let live = self.pair.mutant.network.live(&target[1]);
        let same =
            live.iter().map(|var| copy_of(var).term().equals(&var.term()).substitute(updates));
        let in_step = Term::and([(target[0] == target[1]).into()].into_iter().chain(same));
        let is_covered = match self.unaffected.contains(&target[0]) {
            true => self.image(before, (guard, updates)).will_have(&self.invariants.at[&target[0]]),
            false => false.into(),
        };
        for (is_in_step, when) in
            [(true, Term::and([in_step.clone(), is_covered.not()])), (false, in_step.not())]
        {
            let (node, guard) = ((target.clone(), is_in_step), Term::and([when, guard.clone()]));
            let image = self.image(before, (&guard, updates));
            let joined = match self.nodes.get(&node) {
                _ if guard.is_false() => None,
                Some(so_far) => image.joined(so_far, false).ok()?,
                None if image.is_possible() == Ok(false) => None,
                None => image
                    .joined(&self.of_use(&target[1], vec![0; self.ladders.len()]), true)
                    .ok()?,
            };
            if let Some(facts) = joined {
                self.nodes.insert(node.clone(), facts);
                if !self.changed.contains(&node) {
                    self.changed.push_back(node);
                }
            }
        }
        Some(())
    }
}
