//! The test cases that might repeat a walk's failure.

use std::collections::BTreeSet;

use crate::judge::{Retraced, Taken};
use crate::logic::{Number, Term};
use crate::model::{Direction, Edge, Model, Network, PortId};
use crate::solver::Solver;
use crate::testcase::{self, TestCase, TransitionTarget, Verdict};

/// How many of the steps before the failure a purpose repeats.
const SUFFIXES: [usize; 12] = [0, 1, 2, 3, 4, 5, 6, 8, 12, 16, 24, MOST_REPEATED];
const MOST_REPEATED: usize = 40;

/// A test case that repeats the last of some `steps` of the walk, and goes on from the failing
/// state.
pub(super) struct Candidate<'a> {
    pub(super) case: TestCase,
    pub(super) steps: Vec<&'a Taken>,
}

/// What is repeated of the walk's own stimuli.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pinned {
    Values,
    ValuesAndDelays,
    Nothing,
}

/// The test cases that repeat a part of the walk and then leave the failing state, the shortest
/// first. The part is a suffix of the walk, or its way by one earlier step with the loops cut out.
pub(super) fn candidates<'a>(model: &Model, walked: &'a Retraced) -> Vec<Candidate<'a>> {
    let (network, all) =
        (&model.network, &walked.steps[walked.steps.len().saturating_sub(MOST_REPEATED)..]);
    let suffixes = SUFFIXES.map(|length| (Vec::from_iter(all), length));
    // One earlier step may be the cause, and the loops around it only noise.
    let by_way_of = (1..all.len()).rev().map(|cut| {
        let (before, after) = all.split_at(cut);
        let starts = |it: &Taken| network.start().contains(&edge(network, it).source);
        let before = &before[before.iter().rposition(starts).unwrap_or(0)..];
        ([without_loops(network, before), without_loops(network, after)].concat(), all.len())
    });
    let (mut asked, mut found) = (BTreeSet::new(), BTreeSet::new());
    let mut candidates = Vec::new();
    for (steps, length) in suffixes.into_iter().chain(by_way_of) {
        let repeated = &steps[steps.len().saturating_sub(length)..];
        for (onwards, _) in walked.state.iter().flat_map(|it| network.outgoing(*it)) {
            let through = repeated.iter().map(|step| step.transition).chain([onwards]);
            let through: Vec<String> = through.map(|it| network.full_name(it)).collect();
            if asked.insert(through.clone())
                && let Ok(generated) = model.generate_through(&through)
                && found.insert(generated.case.purpose.clone())
            {
                candidates.push(Candidate { case: generated.case, steps: steps.clone() });
            }
        }
    }
    let ends_elsewhere = |case: &TestCase| {
        let passing =
            case.transitions().find(|it| it.target == TransitionTarget::Verdict(Verdict::Pass));
        passing.and_then(|it| it.port) != walked.port
    };
    candidates.sort_by_key(|it| (it.case.purpose.len(), ends_elsewhere(&it.case)));
    candidates
}

fn edge<'a>(network: &'a Network, step: &Taken) -> &'a Edge {
    &network.edges[step.transition]
}

/// `steps` with their loops cut out, so that each state is left only as it was left last. For
/// example, A to B, B to A, A to C becomes just A to C.
fn without_loops<'a>(network: &Network, steps: &'a [Taken]) -> Vec<&'a Taken> {
    let source = |step: &Taken| edge(network, step).source;
    let mut kept: Vec<&Taken> = Vec::new();
    for step in steps {
        kept.truncate(kept.iter().take_while(|it| source(it) != source(step)).count());
        kept.push(step);
    }
    kept
}

/// Holds the stimuli before the failing state to what the walk sent, counting back from there. A
/// stricter stimulus leaves a test case sound. `None` if that changes nothing.
pub(super) fn pin(
    Candidate { case, steps }: &Candidate<'_>,
    model: &Model,
    walked: &Retraced,
    pinned: Pinned,
    tolerance: &Number,
) -> Option<TestCase> {
    if pinned == Pinned::Nothing {
        return Some(case.clone());
    }
    let network = &model.network;
    let failing = network.location_name(walked.state[0]);
    let in_common = |end: usize| {
        let same = |(name, step): &(&String, &&Taken)| **name == network.full_name(step.transition);
        case.purpose[..end].iter().rev().zip(steps.iter().rev()).take_while(same).count()
    };
    let end = (0..case.states.len())
        .filter(|&it| case.states[it].sut_state == failing)
        .max_by_key(|&it| in_common(it))?;

    let mut case = case.clone();
    let mut changed = false;
    let ports = case.ports.clone();
    for (state, step) in case.states[..end].iter_mut().rev().zip(steps.iter().rev()) {
        let Some(port) = edge(network, step).port() else { continue };
        let name = &network.ports[port].name;
        let is_stimulus =
            |it: PortId| ports[it].direction == Direction::Input && ports[it].name == *name;
        let Some(stimulus) =
            state.transitions.iter_mut().find(|it| it.port.is_some_and(is_stimulus))
        else {
            continue;
        };
        let mut pins: Vec<Term> = stimulus
            .parameters
            .iter()
            .zip(&step.args)
            .map(|(var, value)| var.term().equals(value))
            .collect();
        if pinned == Pinned::ValuesAndDelays {
            let room = tolerance * &Number::from(6);
            pins.push(
                testcase::clock().term().between(&(&step.delay - &room), &(&step.delay + &room)),
            );
        }
        let stricter = Term::and(pins.into_iter().chain([stimulus.guard.clone()]));
        if stricter != stimulus.guard
            && Solver::shared(|solver| solver.satisfiable(&stricter)) == Ok(true)
        {
            (stimulus.guard, changed) = (stricter, true);
        }
    }
    (changed || pinned == Pinned::Values).then_some(case)
}
