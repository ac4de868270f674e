//! Narrows the channels that each edge may use, by running its index.
//!
//! The partition, and which ports are open, rest on those channels. The types alone say that
//! `c[next(id)]` may be any of them, which would join every process of a pipeline to its input.

use std::collections::BTreeSet;

use super::code::{CellId, SiteId};
use super::enabled_edges::{Given, chosen};
use super::paths::explore_within;
use super::usage::Reader;
use super::value::Value;
use super::variable_set::VariableSet;
use super::{HELD, Program, Synchronisation};
use crate::model::indices::ChannelId;

/// The most work for one edge. An edge that needs more keeps the channels that its types allow.
const MAX_STEPS: usize = 2000;

/// Drops from each edge's candidates those that its index cannot give.
pub(super) fn narrow_candidates(program: &mut Program) {
    let data = settled_data(program);
    for edge in program.edges.indices() {
        let code = &program.edges[edge];
        let Some(written) = code.synchronisation.as_ref().filter(|it| it.candidates.len() > 1)
        else {
            continue;
        };
        let open =
            |(at, cell): (usize, &_)| (*cell, Value::Open(chosen(edge, "selected", at).term()));
        let selected: Given = code.selected.iter().enumerate().map(open).collect();
        let reached = reached(program, &data, (written, code.site), &selected);
        if let Some((written, reached)) = program.edges[edge].synchronisation.as_mut().zip(reached)
        {
            written.candidates.retain(|it| reached.contains(it));
        }
    }
}

/// Data in which a variable that nothing assigns has its value, and every other is open.
fn settled_data(program: &Program) -> Vec<i32> {
    let (mut reader, mut assigned) = (Reader::new(program), VariableSet::default());
    program.edges.iter().for_each(|edge| assigned.add(&reader.of_edge(edge, &[], &[]).writes));
    let carried: BTreeSet<_> =
        program.observed.iter().flatten().flat_map(|it| &it.carried).collect();
    let value = |(position, (_, cell)): (usize, &(_, CellId))| {
        let may_change = assigned.contains(position) || carried.contains(cell);
        if may_change { HELD } else { program.cells[*cell].initial }
    };
    program.variables.iter().enumerate().map(value).collect()
}

/// The channels that `written` comes to on some path. `None` if the limit cut the paths short, or
/// if each meets a mistake, which must still be found when the edge is tried.
fn reached(
    program: &Program,
    data: &[i32],
    (written, site): (&Synchronisation, SiteId),
    selected: &Given,
) -> Option<BTreeSet<ChannelId>> {
    let mut steps = 0;
    let paths = explore_within((program, Some(data)), (site, &mut steps), MAX_STEPS, |run| {
        run.give(selected);
        run.locate(&written.channel)
    });
    let channels: BTreeSet<_> =
        paths.iter().filter_map(|it| program.channel_in(it.result?)).collect();
    (steps <= MAX_STEPS && !channels.is_empty()).then_some(channels)
}
