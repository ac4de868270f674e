//! What the reader makes of networks, aggregates, routines and loops.

mod aggregates;
mod loops;
mod networks;
mod random;
mod refusals;

use crate::logic::{Bindings, Term};
use crate::model::{Effect, Model, Network};

fn network(text: &str) -> Network {
    let model = Model::from_xlia(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    Network::clone(&model.network)
}

/// The first line of the error for `text`, without its position.
fn refusal(text: &str) -> String {
    let error = Model::from_xlia(text).expect_err(text).to_string();
    assert!(error.contains('^'), "no caret in: {error}");
    error.lines().next().unwrap().split_once(": ").unwrap().1.to_owned()
}

/// A machine with the `declarations` and one transition.
fn machine(declarations: &str, statements: &str) -> String {
    format!(
        "statemachine M {{ {declarations}
            state< start > q0 {{ transition t --> q0 {{ {statements} }} }} }}"
    )
}

/// How an effect ends from known values.
#[derive(Debug, PartialEq)]
enum Ending {
    Values(Bindings),
    Blocked,
    Mistake(String),
}

fn ending(effect: &Effect, before: &Bindings) -> Ending {
    let holds = |formula: &Term| formula.substitute(before).as_bool().expect("a known value");
    let mistake = effect.mistakes.iter().find(|it| holds(&it.when));
    match (holds(&effect.guard), mistake) {
        (true, None) => {
            let updates =
                effect.updates.iter().map(|(var, it)| (var.clone(), it.substitute(before)));
            Ending::Values(before.clone().into_iter().chain(updates).collect())
        }
        (true, Some(mistake)) => panic!("the guard holds although {}", mistake.what),
        (false, Some(mistake)) => Ending::Mistake(mistake.what.clone()),
        (false, None) => Ending::Blocked,
    }
}

/// What the `statements` change from the first values, or why they do not run to their end.
fn outcome(declarations: &str, statements: &str) -> String {
    let Network { edges, initial, .. } = network(&machine(declarations, statements));
    match ending(&edges[0].effect, &initial) {
        Ending::Values(mut values) => {
            values.retain(|var, value| initial[var] != *value);
            format!("{values:?}")
        }
        Ending::Blocked => "blocked".to_owned(),
        Ending::Mistake(what) => what,
    }
}
