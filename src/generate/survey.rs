//! What can happen in a model at all, and what of that its author should hear about.

use std::collections::{BTreeMap, BTreeSet};

use super::execution::{Branch, Context, Execution};
use super::explain::common_trace;
use super::search::{Search, Stimuli};
use crate::logic::{Term, Var};
use crate::model::{Direction, Model, Port};
use crate::text::Diagnostic;

/// Once every transition has fired, the search for other faults gets this fraction of its effort.
const SHORTENED_BY: usize = 20;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Fate {
    Fires,
    /// Proved, and why.
    Never(String),
    NotFound,
}

pub(super) struct Survey {
    pub(super) fates: Vec<Fate>,
    /// Pairs of transitions, and a trace that fits both if one was found.
    ambiguities: BTreeMap<[usize; 2], Option<String>>,
    /// Transitions, and the variables to which they can give a value outside their type.
    overflows: Vec<(usize, Var)>,
    /// States, and the unknowns with some values of which no output is possible there.
    excuses: BTreeMap<usize, BTreeSet<Var>>,
}

/// The states that the arrows lead to from the start, if they avoid those that `is_dead`.
fn connected(model: &Model, is_dead: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut connected = vec![false; model.states.len()];
    let mut found = vec![model.start];
    while let Some(state) = found.pop() {
        if !std::mem::replace(&mut connected[state], true) {
            found.extend(model.outgoing(state).filter(|it| !is_dead(it.0)).map(|it| it.1.target));
        }
    }
    connected
}

/// For each transition, why it can never fire, if that takes no search to see.
pub(super) fn never_alone(execution: &Execution<'_>) -> Vec<Option<String>> {
    let model = execution.model;
    let mut constants = model.initial.clone();
    constants.retain(|var, _| model.transitions.iter().all(|it| !it.updates.contains_key(var)));
    let clocks = model.variables.iter().filter(|it| it.is_clock);
    clocks.for_each(|clock| drop(constants.remove(&clock.var)));
    let possible = model.transitions.iter().map(|it| {
        execution
            .prover
            .may_hold(&Term::and([it.guard.substitute(&constants), model.assumed.clone()]))
    });
    let possible: Vec<bool> = possible.collect();
    let connected = connected(model, |it| !possible[it]);
    let why = |(index, possible): (usize, &bool)| match model.transitions[index].source {
        source if !connected[source] => {
            Some(format!("{} cannot be reached", model.states[source].name))
        }
        _ => (!possible).then(|| "its guard can never hold".to_owned()),
    };
    possible.iter().enumerate().map(why).collect()
}

impl Survey {
    pub(super) fn of(execution: &Execution<'_>) -> Self {
        let fates =
            never_alone(execution).into_iter().map(|it| it.map_or(Fate::NotFound, Fate::Never));
        let mut survey = Self {
            fates: fates.collect(),
            ambiguities: BTreeMap::new(),
            overflows: Vec::new(),
            excuses: BTreeMap::new(),
        };
        let mut mute = BTreeMap::new();
        let mut search = Search::new(execution, Stimuli::AnyTime);
        while let Some(arrival) = search.next() {
            let transition = arrival.branch.transition;
            survey.fates[transition] = Fate::Fires;
            survey.note_overflows(execution, search.context(&arrival), &arrival.branch);
            if execution.hides(&arrival.branch.step.condition) {
                let (model, context) = (execution.model, search.context(&arrival));
                let state = context.state;
                let mute = mute
                    .entry(state)
                    .or_insert_with(|| model.mute(state, &execution.prover.solver));
                survey.note_excuse(execution, context, mute);
            }
            if let Some(rival) = arrival.rival {
                let pair = [transition.min(rival), transition.max(rival)];
                survey.ambiguities.entry(pair).or_insert_with(|| {
                    let path = search.path(&arrival);
                    common_trace(execution, &path[..path.len() - 1], pair, &execution.prover.solver)
                        .ok()?
                });
            }
            if search.effort() >= execution.search_effort / SHORTENED_BY
                && !survey.fates.contains(&Fate::NotFound)
            {
                break;
            }
            search.go_on(arrival, 0);
        }
        if search.was_exhaustive() {
            survey.conclude(execution.model);
        }
        survey
    }

    fn note_overflows(&mut self, execution: &Execution<'_>, context: &Context, branch: &Branch) {
        let updates = &execution.model.transitions[branch.transition].updates;
        for variable in execution.model.variables.iter().filter(|it| updates.contains_key(&it.var))
        {
            let found = (branch.transition, variable.var.clone());
            let value = branch.step.values.get(&variable.var);
            let Some(value) = value.filter(|_| !self.overflows.contains(&found)) else { continue };
            let outside =
                [&variable.of.holds(value).not(), &branch.step.condition, &context.hidden];
            let outside = Term::and(outside.into_iter().cloned());
            if !outside.is_nonlinear() && execution.may_hold(context, &outside) {
                self.overflows.push(found);
            }
        }
    }

    /// Notes if one trace leaves open both that the state is `mute`, and that it is not.
    fn note_excuse(&mut self, execution: &Execution<'_>, context: &Context, mute: &Term) {
        let mute = mute.substitute(&context.values);
        let unknowns = execution.unknowns_in(&mute);
        if unknowns.is_empty() || mute.is_nonlinear() || self.excuses.contains_key(&context.state) {
            return;
        }
        let both = [mute.not(), mute].map(|it| execution.observable(context, &it));
        if execution.may_hold(context, &Term::and(both)) {
            self.excuses.insert(context.state, unknowns);
        }
    }

    /// What an exhaustive search did not find cannot happen.
    fn conclude(&mut self, model: &Model) {
        let reached = connected(model, |it| self.fates[it] != Fate::Fires);
        for (fate, transition) in self.fates.iter_mut().zip(&model.transitions) {
            let source = &model.states[transition.source].name;
            if *fate == Fate::NotFound {
                *fate = Fate::Never(match reached[transition.source] {
                    true => format!(
                        "its guard holds for none of the values with which {source} is reached"
                    ),
                    false => format!("{source} cannot be reached"),
                });
            }
        }
    }
}

pub(super) fn warnings(execution: &Execution<'_>) -> Vec<Diagnostic> {
    let model = execution.model;
    if !execution.prover.may_hold(&model.assumed) {
        return vec![Diagnostic::new("no first values satisfy the guards of `@init`")];
    }
    let Survey { fates, ambiguities, overflows, excuses } = Survey::of(execution);
    let about = |transition: usize, what: String| {
        let cause = format!("{} {what}", model.full_name(transition));
        Diagnostic::new(cause).on_line(model.transitions[transition].line)
    };
    let mut warnings = unused_ports(model);
    let reachable = connected(model, |it| matches!(fates[it], Fate::Never(_)));
    for (index, state) in model.states.iter().enumerate() {
        if !reachable[index] {
            let cause = format!("the state {} cannot be reached", state.name);
            warnings.push(Diagnostic::new(cause).on_line(state.line));
            continue;
        }
        warnings.extend(state.outgoing.iter().filter_map(|&it| match &fates[it] {
            Fate::Fires => None,
            Fate::Never(why) => Some(about(it, format!("can never fire: {why}"))),
            Fate::NotFound if execution.is_hurried() => None,
            Fate::NotFound => Some(about(it, "did not fire within the limit of the search".into())),
        }));
    }
    warnings.extend(ambiguities.into_iter().filter_map(|([one, other], trace)| {
        let what = format!(
            "cannot always be told from {}, so not every path is a purpose",
            model.full_name(other)
        );
        Some(about(one, what).note(format_args!("This trace fits both: {}", trace?)))
    }));
    warnings.extend(overflows.into_iter().map(|(transition, var)| {
        about(transition, format!("can give {var:?} a value outside its type, which it then keeps"))
    }));
    warnings.extend(excuses.into_iter().map(|(state, unknowns)| {
        let state = &model.states[state];
        let variables = model.variables.iter().filter(|it| unknowns.contains(&it.unknown()));
        let unknowns: Vec<&str> = variables.map(|it| it.var.name()).collect();
        let cause = format!(
            "a missing output may never fail in {}: with some values of the unknown {}, none is possible there",
            state.name,
            unknowns.join(" and ")
        );
        let advice = "bound an unknown by its type or in `@init`, not only in a guard";
        Diagnostic::new(cause).on_line(state.line).note(advice)
    }));
    warnings
}

fn unused_ports(model: &Model) -> Vec<Diagnostic> {
    let unused = |(port, _): &(usize, _)| model.transitions.iter().all(|it| it.port != *port);
    let warning = |(_, port): (usize, &Port)| {
        let effect = if port.direction == Direction::Output {
            ", so any output on it is a FAIL"
        } else {
            ""
        };
        Diagnostic::new(format!("no transition uses the port {}{effect}", port.name))
    };
    model.ports.iter().enumerate().filter(unused).map(warning).collect()
}
