//! What a walk has covered, in words.

use crate::executor::Outcome;
use crate::judge::CoverageFigure;
use crate::text::{counted, shortened};

/// The most characters in one list of names.
const MAX_LIST: usize = 400;

/// One criterion's share, such as "20 of 24 boundaries". What is proved to be unreachable is not
/// counted.
fn share(CoverageFigure { name, covered, unreachable, total, .. }: &CoverageFigure) -> String {
    format!("{covered} of {} {name}", total.saturating_sub(*unreachable))
}

/// The criteria that have anything to cover.
fn criteria(outcome: &Outcome) -> impl Iterator<Item = &CoverageFigure> {
    outcome.criteria.iter().filter(|it| it.total > 0)
}

/// The share of every criterion, on one line.
pub(super) fn shares(outcome: &Outcome) -> String {
    let shares: Vec<String> = criteria(outcome).map(share).collect();
    let has_unreachable = criteria(outcome).any(|it| it.unreachable > 0);
    shares.join(", ") + if has_unreachable { " that may be reached" } else { "" }
}

/// The transitions that no run of the model can take, by name.
pub(super) fn dead_transitions(outcome: &Outcome) -> String {
    match criteria(outcome).find(|it| it.name == "transitions" && it.unreachable > 0) {
        Some(CoverageFigure { unreachable, unreachable_names, .. }) => {
            let names = shortened(&listed(unreachable_names, *unreachable, " "), MAX_LIST);
            format!("{} can never be taken: {names}", counted(*unreachable, "transition"))
        }
        None => String::new(),
    }
}

/// The transitions that may be reached and were not, by name.
pub(super) fn missed_transitions(outcome: &Outcome) -> String {
    let names = |it: &CoverageFigure| {
        let count = it.total.saturating_sub(it.covered + it.unreachable);
        shortened(&listed(&it.missed_names, count, " "), MAX_LIST)
    };
    criteria(outcome).find(|it| it.name == "transitions").map(names).unwrap_or_default()
}

/// Joins `names`, which are the first of `count`, with an ellipsis if there are more.
pub(super) fn listed(names: &[String], count: usize, separator: &str) -> String {
    let more = (count > names.len() && !names.is_empty()).then_some("…");
    Vec::from_iter(names.iter().map(String::as_str).chain(more)).join(separator)
}
