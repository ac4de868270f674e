//! From the names of `--path` to the steps of a purpose.
//!
//! Hidden transitions may be left out, so several readings may fit the names. They are tried best
//! first: a reading is worse if the system must be slow to follow it, and then if it has more
//! hidden moves. Readings that are equally good and differ in more than their timing are an error.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet, VecDeque};

use super::determinism::{are_twins, is_race, narrow};
use super::execution::{Branch, Context, Execution};
use super::purpose::{require_determinism, why_impossible};
use super::purpose_step::PurposeStep;
use super::successors::Successors;
use super::{cost, names};
use crate::model::{EdgeId, Network};
use crate::planner;
use crate::text::Diagnostic;

/// How many readings are tried for each name.
const READINGS_PER_NAME: usize = 8;
/// How many readings are tried besides, however few the names are.
const SPARE_READINGS: usize = 200;
/// The vectors of locations that are searched for a way to take the next names, to explain an error.
const MAX_PLACES: usize = 2_000;

/// The steps that `names` stand for, from the initial state on.
pub(super) fn steps(
    execution: &Execution<'_>,
    names: &[impl AsRef<str>],
) -> Result<Vec<PurposeStep>, Diagnostic> {
    names::require_some(names)?;
    let names: Vec<&str> = names.iter().map(AsRef::as_ref).collect();
    match execution.is_tiosts {
        true => one_by_one(execution.network, &names),
        false => {
            Readings { execution, names: &names, all: Vec::new(), queue: BinaryHeap::new() }.best()
        }
    }
}

/// In a TIOSTS each name is one step.
fn one_by_one(network: &Network, names: &[&str]) -> Result<Vec<PurposeStep>, Diagnostic> {
    let mut locations = network.start();
    let follow = |(step, &name): (usize, &&str)| {
        let found = network.outgoing(locations[0]).find(|it| planner::fits(network, it.0, name));
        let (id, edge) =
            found.ok_or_else(|| names::misplaced(network, &locations, (step, name)))?;
        locations[0] = edge.target;
        Ok(PurposeStep::of(&[id]))
    };
    (1..).zip(names).map(follow).collect()
}

/// One way to read a prefix of the names as steps, with the hidden moves that they leave out.
struct Reading {
    /// The reading that it extends, and by which step.
    origin: Option<(usize, PurposeStep)>,
    /// How many names it has used.
    used: usize,
    /// How many of its steps a correct system is likely to leave: a stimulus that it may refuse, or
    /// an observation that needs it to be slow.
    chancy_steps: usize,
    context: Context,
    /// Set if it chose between two branches that are no race: the error to give if it is completed
    /// after a reading that is as good.
    tie: Option<Diagnostic>,
}

/// A search for the best reading of all the names.
struct Readings<'a> {
    execution: &'a Execution<'a>,
    names: &'a [&'a str],
    all: Vec<Reading>,
    /// Chancy steps, names left and position in `all`. So the search goes deep while it can.
    queue: BinaryHeap<Reverse<(usize, usize, usize)>>,
}

impl Readings<'_> {
    /// The steps of the best complete reading. The search goes on after finding it, only to see
    /// whether another is as good, which is an error.
    fn best(mut self) -> Result<Vec<PurposeStep>, Diagnostic> {
        self.require_known_names()?;
        let context = self.execution.initial();
        self.add(Reading { origin: None, used: 0, chancy_steps: 0, context, tie: None });
        let (mut best, mut furthest): (Option<usize>, usize) = (None, 0);
        for _ in 0..SPARE_READINGS + READINGS_PER_NAME * self.names.len() {
            let Some(Reverse((chancy_steps, left, index))) = self.queue.pop() else { break };
            if self.execution.prover.must_stop_at(usize::MAX) {
                return Err(Diagnostic::new("the search for the purpose was interrupted"));
            }
            match (best.map(|it| &self.all[it]), &self.all[index].tie) {
                (None, _) if left == 0 => best = Some(index),
                (None, _) => self.extend(index),
                // All that is left to learn is whether another reading is as good as the best.
                (Some(best), _) if chancy_steps > best.chancy_steps || best.tie.is_some() => break,
                (Some(_), Some(tie)) if left == 0 => return Err(tie.clone()),
                (Some(_), Some(_)) => self.extend(index),
                (Some(_), None) => {}
            }
            if self.all[index].used > self.all[furthest].used {
                furthest = index;
            }
        }
        best.map(|it| self.path(it)).ok_or_else(|| self.why_stuck(furthest))
    }

    /// Refuses a name that fits nothing, and a last name that fits only hidden edges.
    fn require_known_names(&self) -> Result<(), Diagnostic> {
        let mut last = Vec::new();
        for name in self.names {
            last = planner::named(self.execution.network, name)?;
        }
        if last.iter().all(|&it| self.execution.direction(it).is_none()) {
            let name = self.names[self.names.len() - 1].trim();
            return Err(Diagnostic::new(format!(
                "a purpose must end in an output, and {name} is hidden"
            )));
        }
        Ok(())
    }

    fn add(&mut self, reading: Reading) {
        self.queue.push(Reverse((
            reading.chancy_steps,
            self.names.len() - reading.used,
            self.all.len(),
        )));
        self.all.push(reading);
    }

    fn path(&self, index: usize) -> Vec<PurposeStep> {
        let origin = |index: usize| self.all[index].origin.as_ref();
        let steps = std::iter::successors(origin(index), |(before, _)| origin(*before));
        let mut path: Vec<PurposeStep> = steps.map(|(_, step)| step.clone()).collect();
        path.reverse();
        path
    }

    /// `branch` as the step that the names from position `used` on ask for, if it is.
    fn step_of(&self, branch: &Branch, used: usize) -> Option<PurposeStep> {
        branch.orders().find_map(|edges| {
            let required = named_among(self.execution.network, edges, &self.names[used..]);
            (required.last() == edges.last())
                .then(|| PurposeStep { edges: edges.clone(), required })
        })
    }

    /// Queues each reading that is one step longer than the one at `index`.
    fn extend(&mut self, index: usize) {
        let execution = self.execution;
        let Reading { used, chancy_steps, ref context, ref tie, .. } = self.all[index];
        let successors = Successors::of(execution, context, &[]);
        let mut longer: Vec<(&Branch, Reading)> = Vec::new();
        for (position, branch) in successors.branches.iter().enumerate() {
            let Some(step) = self.step_of(branch, used) else { continue };
            let narrowed = narrow(execution, (context, &successors), position, &step.required);
            let Some(narrowed) = narrowed.ok().filter(|it| it.rivals.is_empty()) else { continue };
            let used = used + step.required.len();
            if longer.iter().any(|(it, reading)| {
                reading.used == used && are_twins(it, branch) && it.last() == branch.last()
            }) {
                continue;
            }
            let rival = longer.first().map(|it| it.0).filter(|it| !is_race(it, branch));
            let is_chancy = !narrowed.is_sure
                || cost::needs_a_slow_system(execution, (context, &successors), branch);
            let reading = Reading {
                used,
                chancy_steps: chancy_steps + usize::from(is_chancy),
                context: execution.after(context, narrowed.branch),
                tie: rival.map(|it| self.tie(context.step, [it, branch])).or_else(|| tie.clone()),
                origin: Some((index, step)),
            };
            longer.push((branch, reading));
        }
        longer.into_iter().for_each(|(_, reading)| self.add(reading));
    }

    fn tie(&self, step: usize, pair: [&Branch; 2]) -> Diagnostic {
        let [one, other] = pair.map(|it| names::listed(self.execution.network, &it.edges));
        Diagnostic::new(format!("step {step} of the purpose can be read as {one} or as {other}"))
            .note("Name the one that you mean.")
    }

    /// Why the reading at `index` cannot go on.
    fn why_stuck(&self, index: usize) -> Diagnostic {
        let execution = self.execution;
        let (Reading { used, context, .. }, before) = (&self.all[index], self.path(index));
        let successors = Successors::of(execution, context, &[]);
        if let Some(step) = successors.branches.iter().find_map(|it| self.step_of(it, *used)) {
            let refusal =
                require_determinism(execution, (context, &successors), (&before, &step)).err();
            return refusal.unwrap_or_else(|| {
                Diagnostic::new("too many readings fit the purpose")
                    .note("Name its hidden transitions too.")
            });
        }
        match self.by_arrows_alone(context, *used) {
            Ok(step) => why_impossible(execution, &successors, (&before, &step)),
            Err(misplaced) => misplaced,
        }
    }

    /// The shortest step that fits the names from position `used` on if guards are ignored, or
    /// else the error for the first name that does not fit.
    fn by_arrows_alone(&self, context: &Context, used: usize) -> Result<PurposeStep, Diagnostic> {
        let (network, names) = (self.execution.network, &self.names[used..]);
        let mut waiting = VecDeque::from([(context.place.clone(), Vec::new())]);
        let (mut seen, mut furthest) = (HashSet::new(), (0, context.place.clone()));
        while let Some((place, before)) = waiting.pop_front().filter(|_| seen.len() < MAX_PLACES) {
            for taken in &place.moves {
                let edges: Vec<EdgeId> = [&before[..], &taken.edges].concat();
                let required = named_among(network, &edges, names);
                if taken.port.is_some() && required.last() == edges.last() {
                    return Ok(PurposeStep { edges, required });
                }
                if taken.port.is_none() && seen.insert((taken.target.clone(), required.len())) {
                    let target = self.execution.place(&taken.target);
                    if (furthest.0 + 1..names.len()).contains(&required.len()) {
                        furthest = (required.len(), target.clone());
                    }
                    waiting.push_back((target, edges));
                }
            }
        }
        Err(names::misplaced(network, &furthest.1.locations, (context.step, names[furthest.0])))
    }
}

/// Those of `edges` that the first of `names` fit in order. An edge that is not named is skipped.
fn named_among(network: &Network, edges: &[EdgeId], names: &[&str]) -> Vec<EdgeId> {
    let mut names = names.iter().peekable();
    let is_named = |edge: &EdgeId| names.next_if(|it| planner::fits(network, *edge, it)).is_some();
    edges.iter().copied().filter(is_named).collect()
}
