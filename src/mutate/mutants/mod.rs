//! The mutants of a model: each is the model with one small fault.
//!
//! The edits are made to the network, so they do not depend on the language of the model. Only the
//! values in declarations, which a network no longer has in one place, are edited in the text, as
//! is all of an UPPAAL model, whose code the network does not hold as terms.
//!
//! `edges`, `declarations` and `uppaal` each list the `edit`s of their part, with the help of
//! `comparisons` and `wording`. This file joins the edits that are one fault, and numbers them.

mod comparisons;
mod declarations;
mod edges;
mod edit;
mod uppaal;
mod wording;

use std::collections::HashMap;
use std::sync::Arc;

use crate::logic::Term;
use crate::model::{Action, Edge, LocationId, Model, Network};
use edit::{Change, Edit};

/// One fault, in the model's terms.
#[derive(Clone)]
pub(crate) struct Mutant {
    /// From 1, in the order of the lines. The same model always gives the same numbers.
    pub(crate) number: usize,
    pub(crate) line: usize,
    /// The transition, the state or the declared name.
    pub(crate) place: String,
    /// The kind of fault, such as `comparison`.
    pub(crate) operator: &'static str,
    /// The edit in words, such as "`tries < 3` becomes `tries <= 3`".
    pub(crate) edit: String,
    /// Its position among the mutants with the same line, place and operator.
    rank: usize,
    /// What to replace in the network. There are several changes where a template has several
    /// instances, since all of them have its fault.
    changes: Vec<Change>,
}

/// Every mutant of `model`, which was read from `text`.
pub(super) fn of(model: &Model, text: &str) -> Vec<Mutant> {
    let network = &*model.network;
    let of_edges = network.edges.indices().map(|edge| edges::edits(network, edge));
    let of_states = network.locations.indices().map(|state| invariant_edits(network, state));
    let mut mutants: Vec<Mutant> = Vec::new();
    let mut positions: HashMap<_, usize> = HashMap::new();
    let all: Vec<Vec<Edit>> = match network.program {
        Some(_) => vec![uppaal::edits(model, text)],
        None => of_edges.chain(of_states).chain([declarations::edits(model, text)]).collect(),
    };
    for edits in all {
        let mut ranks: HashMap<_, usize> = HashMap::new();
        for Edit { line, place, origin, operator, words, change } in edits {
            let rank = ranks.entry((line, origin.clone(), operator)).or_default();
            *rank += 1;
            let position = positions.entry((line, origin, operator, *rank)).or_insert_with(|| {
                let (rank, changes) = (*rank, Vec::new());
                mutants.push(Mutant {
                    number: 0,
                    line,
                    place,
                    operator,
                    edit: words,
                    rank,
                    changes,
                });
                mutants.len() - 1
            });
            mutants[*position].changes.push(change);
        }
    }
    mutants.sort_by_key(|mutant| mutant.line);
    mutants.iter_mut().zip(1..).for_each(|(mutant, number)| mutant.number = number);
    mutants
}

fn invariant_edits(network: &Network, id: LocationId) -> Vec<Edit> {
    let location = &network.locations[id];
    // An invariant must stay an upper bound, so its comparisons are never turned round.
    let variants = comparisons::variants(&location.invariant, |_| true).into_iter();
    let edit = |variant: comparisons::Variant| Edit {
        line: location.line,
        place: network.location_name(id),
        origin: location.name.clone(),
        operator: variant.operator,
        words: format!("the invariant `{}` becomes `{}`", location.invariant, variant.whole),
        change: Change::Invariant(id, variant.whole),
    };
    variants.filter(|it| it.new != it.old.not()).map(edit).collect()
}

impl Mutant {
    /// Whether `other` is the same fault, in the same model read with other constants.
    pub(super) fn corresponds_to(&self, other: &Self) -> bool {
        (self.line, &self.place, self.operator, self.rank)
            == (other.line, &other.place, other.operator, other.rank)
    }

    /// The `original`, with this fault.
    pub(super) fn applied_to(&self, original: &Model) -> Model {
        let mut network =
            Network { derived: Default::default(), ..Network::clone(&original.network) };
        for change in &self.changes {
            match change {
                Change::Edge(id, edge) => {
                    network.edges[*id] = Edge::clone(edge);
                    if edge.effect.guard != original.network.edges[*id].effect.guard {
                        renew_else_guards(&mut network, edge.source);
                    }
                }
                Change::Invariant(id, invariant) => {
                    network.locations[*id].invariant = invariant.clone()
                }
                Change::Whole(whole) => network = Network::clone(whole),
                Change::Text(text, bytes, new) => {
                    network = uppaal::edited(original, text, bytes, new).unwrap_or(network);
                }
            }
        }
        Model { network: Arc::new(network), ..original.clone() }
    }
}

/// An `else` takes up whatever its siblings leave, so it follows a fault in one of their guards.
fn renew_else_guards(network: &mut Network, state: LocationId) {
    let (fallbacks, siblings): (Vec<_>, Vec<_>) = network
        .outgoing(state)
        .map(|(id, it)| (id, it.clone()))
        .partition(|it| edges::is_else(&it.1));
    for (id, fallback) in fallbacks {
        let enabled = siblings.iter().map(|(_, sibling)| {
            let is_input = matches!(sibling.action, Action::Receive(_))
                || network
                    .direction(sibling)
                    .is_some_and(|it| it != crate::model::Direction::Output);
            let shares_values = is_input && sibling.action == fallback.action;
            let is_variable = |var: &_| network.variables.iter().any(|it| it.var == *var);
            let is_kept =
                |var: &_| is_variable(var) || shares_values && !sibling.effect.fresh.contains(var);
            sibling.effect.is_attempted().project_onto(is_kept)
        });
        network.edges[id] = edges::with_condition(&fallback, 0, Term::or(enabled).not());
    }
}
