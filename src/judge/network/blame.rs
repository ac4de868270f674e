//! Says which machines are behind a verdict, and tells a late system from a model that stops time.

use std::collections::BTreeSet;

use super::closure::Closure;
use super::environment::Breach;
use super::places::Places;
use crate::judge::occurrence::{EventAction, Occurrence};
use crate::judge::place::Label;
use crate::judge::state::State;
use crate::judge::step::IN_ORDER;
use crate::judge::step_result::Explanation;
use crate::logic::Term;
use crate::model::{Direction, EdgeId, MachineId, Network, Side, Until};
use crate::testcase::Verdict;

/// How many states are looked at.
const MAX_EXAMINED: usize = 500;
/// How many machines are named.
const MAX_NAMED: usize = 12;

/// Refines the `verdict` that `event` has brought in `states`, and names the machines behind it.
///
/// The step only knows that no state took the event. Here the closure is worked out again. If no
/// state could wait until the event, the cause is a missed deadline: FAIL_DURATION if another
/// machine's output was overdue, and ERROR if the model stops time with no output due.
pub(super) fn explain(
    closure: &Closure<'_>,
    states: &[State],
    event: &Occurrence,
    verdict: Verdict,
) -> Explanation {
    let network = &closure.places.network;
    let mut explanation = Explanation { verdict, reason: None, machines: Vec::new() };
    let is_plain =
        network.machines.len() == 1 && !network.has_hidden_moves() && network.program.is_none();
    let Some(reached) = (!is_plain).then(|| closure.until(states, &event.at).ok()).flatten() else {
        return explanation;
    };
    let (stepper, known, states) = (closure.stepper, states, reached.states);
    let until = if event.action == EventAction::Silence { Until::Beyond } else { Until::Move };
    let allows = |state: &State, silence: &Term| {
        state.store.allows(
            silence,
            &stepper.values_of(state, &EventAction::Silence),
            stepper.solver,
        ) != Ok(false)
    };
    let is_there = |state: &&State| {
        let place = closure.place(state);
        allows(state, if until == Until::Beyond { &place.stays } else { &place.waits })
    };
    let present: Vec<&State> = states.iter().filter(is_there).collect();
    let shown = if present.is_empty() { states.iter().collect() } else { present.clone() };
    explanation.machines = whereabouts(closure.places, &shown);
    let owners = owners(network, &event.action);
    if network.program.is_some() && verdict.is_fail() {
        let (verdict, reason) = between_sides(closure, (known, &states), event);
        return Explanation { verdict, reason, ..explanation };
    }
    if !verdict.is_fail() || !present.is_empty() {
        let is_named = network.machines.len() > 1 && verdict.is_fail();
        explanation.reason = (is_named && !owners.is_empty()).then(|| names(network, &owners));
        return explanation;
    }

    let (mut overdue, mut stuck) = (BTreeSet::new(), BTreeSet::new());
    for state in states.iter().take(MAX_EXAMINED) {
        let place = closure.place(state);
        for (machine, silence) in closure.places.silences(state.place, until, stepper.solver) {
            if !allows(state, &silence) {
                match owes_output(closure, state, machine) {
                    true => overdue.insert(machine),
                    false => stuck.insert(place.locations[machine]),
                };
            }
        }
    }
    if overdue.is_empty() && states.len() <= MAX_EXAMINED && network.has_only_output_deadlines() {
        let stuck: Vec<String> = stuck.into_iter().map(|it| network.location_name(it)).collect();
        explanation.verdict = Verdict::Error;
        explanation.reason = Some(format!(
            "the model stops time in {}, where no output is due: it has a loop of hidden steps that takes no time, or a choice with no way out",
            stuck.join(" or ")
        ));
        return explanation;
    }
    // A machine's own late output is a wrong output, as it is with one machine.
    if !matches!(event.action, EventAction::Invalid { .. }) && overdue.is_disjoint(&owners) {
        explanation.verdict = Verdict::FailDuration;
    }
    let blamed = if explanation.verdict == Verdict::FailDuration { &overdue } else { &owners };
    explanation.reason =
        (network.machines.len() > 1 && !blamed.is_empty()).then(|| names(network, blamed));
    explanation
}

/// The verdict and its reason where some machines may model the environment. `reached` is the
/// closure of the `known` states.
fn between_sides(
    closure: &Closure<'_>,
    (known, reached): (&[State], &[State]),
    event: &Occurrence,
) -> (Verdict, Option<String>) {
    let (network, stepper) = (&closure.places.network, closure.stepper);
    let of_side = |mut machines: BTreeSet<MachineId>, side| {
        machines.retain(|it| network.machines_of(side).any(|own| own == *it));
        (!machines.is_empty() && network.machines.len() > 1).then(|| names(network, &machines))
    };
    // The last states of the closure are those in which time has come furthest.
    let overdue = || {
        let latest = reached.iter().rev().take(MAX_EXAMINED);
        let stuck = latest.clone().filter(|it| !closure.place(it).has_hidden_edges());
        let examined: Vec<&State> =
            if stuck.clone().next().is_some() { stuck.collect() } else { latest.collect() };
        let late = examined.into_iter().flat_map(|state| {
            let now = stepper.values_of(state, &EventAction::Silence);
            let silences =
                closure.places.silences(state.place, Until::Move, stepper.solver).into_iter();
            silences.filter(move |it| state.store.allows(&it.1, &now, stepper.solver) == Ok(false))
        });
        late.map(|it| it.0).collect()
    };
    let owners = || owners(network, &event.action);
    match closure.breach(known, event) {
        Ok(Breach::Delay(Side::System)) => {
            (Verdict::FailDuration, of_side(overdue(), Side::System))
        }
        Ok(Breach::Message) => (Verdict::FailOutput, of_side(owners(), Side::System)),
        Ok(Breach::Delay(Side::Environment)) => {
            let late = of_side(overdue(), Side::Environment).map(|it| format!(", in {it},"));
            let reason = format!(
                "the environment{} has missed a deadline of its own, so the system may now do anything",
                late.unwrap_or_default()
            );
            (Verdict::InconclusiveDuration, Some(reason))
        }
        Ok(Breach::Unheard) => {
            let deaf = of_side(owners(), Side::Environment).map(|it| format!(", in {it},"));
            let reason = format!(
                "the system may send this, but the environment{} does not take it here",
                deaf.unwrap_or_default()
            );
            (Verdict::InconclusiveOutput, Some(reason))
        }
        Err(trouble) => {
            (Verdict::Error, Some(format!("it cannot be told which side is at fault: {trouble}")))
        }
    }
}

/// Whether the machine can send an output from `state`, in the time that the network allows there.
fn owes_output(closure: &Closure<'_>, state: &State, machine: MachineId) -> bool {
    let (stepper, place) = (closure.stepper, closure.place(state));
    let now = closure.unseen_instant(state);
    let own =
        place.edges.iter().filter(|it| it.machine == Some(machine) && it.label != Label::Hidden);
    own.filter(|it| stepper.automaton.direction(it) == Some(Direction::Output)).any(|edge| {
        let possible = Term::and([edge.guard.clone(), place.waits.clone(), IN_ORDER.clone()]);
        state.store.allows(&possible, &now, stepper.solver) != Ok(false)
    })
}

/// The machines that have an edge on the port of `action`.
fn owners(network: &Network, action: &EventAction) -> BTreeSet<MachineId> {
    action.port().into_iter().flat_map(|port| network.machines_on(port)).collect()
}

fn names(network: &Network, machines: &BTreeSet<MachineId>) -> String {
    let names = machines.iter().take(MAX_NAMED).map(|it| network.machines[*it].name.as_str());
    let more = machines.len().checked_sub(MAX_NAMED + 1).map(|it| format!(" and {} more", it + 1));
    names.collect::<Vec<_>>().join(", ") + &more.unwrap_or_default()
}

/// For each of several machines, its name and the locations that it may be in.
fn whereabouts(places: &Places, states: &[&State]) -> Vec<(String, String)> {
    let network = &places.network;
    let of_machine = |machine: MachineId| {
        let locations: BTreeSet<_> =
            states.iter().map(|it| places.get(it.place).locations[machine]).collect();
        let names: Vec<&str> =
            locations.iter().map(|it| network.locations[*it].name.as_str()).collect();
        (network.machines[machine].name.clone(), names.join(" or "))
    };
    network
        .machines
        .indices()
        .filter(|_| network.machines.len() > 1)
        .take(MAX_NAMED)
        .map(of_machine)
        .collect()
}

/// Names the machines whose locations differ among `states`, or that assign a value which does.
pub(super) fn causes_of_variety(places: &Places, states: &[State]) -> String {
    let network = &places.network;
    let Some(first) = states.first() else { return String::new() };
    let locations = |state: &State| &places.get(state.place).locations;
    let moves = |machine: &MachineId| {
        states.iter().any(|it| locations(it)[*machine] != locations(first)[*machine])
    };
    let varies = |var: &crate::logic::Var| {
        let mut values = states.iter().filter_map(|it| it.store.value(places.held(var)));
        let first = values.next();
        values.any(|other| Some(other) != first)
    };
    let varied: Vec<_> =
        network.variables.iter().map(|it| &it.var).filter(|it| varies(it)).collect();
    let assigns = |edge: &EdgeId| {
        varied.iter().any(|it| network.edges[*edge].effect.updates.contains_key(it))
    };
    let writers = network.edges.indices().filter(assigns).map(|edge| network.machine_of(edge));
    let mut machines: BTreeSet<_> =
        network.machines.indices().filter(moves).chain(writers).collect();
    if machines.is_empty() {
        machines.extend(network.machines.indices());
    }
    format!(": the trace leaves open too much of what {} did", names(network, &machines))
}
