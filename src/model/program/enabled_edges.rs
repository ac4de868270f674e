//! The edges that each machine could take from a configuration, as far as their own guards say.

use super::code::{CellId, SiteId, combinations};
use super::paths::{CodeRun, Halt, Path, explore, within};
use super::static_facts::ProgramAnalysis;
use super::value::Value;
use super::{Configuration, Program, Side, View};
use crate::logic::{Sort, Term, Var};
use crate::model::effect::Mistake;
use crate::model::indices::{ChannelId, EdgeId, MachineId};
use crate::model::network::Network;

/// A `select` or an open input with more values than this is left open, and not tried with each.
const MAX_TRIED: u64 = 256;
/// The most moves from one configuration.
pub(super) const MAX_MOVES: usize = 100_000;
/// The most turns of loops and calls that all of them may take together.
pub(super) const MAX_ALL_STEPS: usize = 20_000_000;

/// Values for cells: those of a `select`, or those that an open input brings.
pub(super) type Given = Vec<(CellId, Value)>;

/// An edge that its machine could take, with values for its `select`, if a partner is found.
#[derive(Clone)]
pub(super) struct Offer {
    pub(super) edge: EdgeId,
    pub(super) machine: MachineId,
    pub(super) selected: Given,
    /// The condition that is left of its guard, over the values that are open.
    pub(super) guard: Term,
    pub(super) channel: Option<ChannelId>,
}

/// The offers of some edges, and the mistakes that their guards may meet.
#[derive(Default)]
pub(super) struct Offers {
    pub(super) enabled: Vec<Offer>,
    pub(super) mistakes: Vec<(EdgeId, Mistake)>,
}

/// Works out the moves from one configuration. `Network::behaviour` makes one, and the files
/// `enabled_edges`, `behaviour` and `synchronisation` each add their methods to it.
pub(super) struct MoveFinder<'a> {
    pub(super) network: &'a Network,
    pub(super) program: &'a Program,
    pub(super) analysis: &'a ProgramAnalysis,
    pub(super) at: &'a Configuration,
    /// The turns of loops and the calls so far, which `MAX_ALL_STEPS` limits.
    pub(super) steps: usize,
    /// The guards and the moves tried so far, which `MAX_MOVES` limits.
    pub(super) tried: usize,
}

impl MoveFinder<'_> {
    /// Every path of `code` at this configuration. There are none once the limits are passed, so
    /// the caller must check `is_exhausted` before it trusts the result.
    pub(super) fn explore<T>(
        &mut self,
        site: SiteId,
        code: impl FnMut(&mut CodeRun<'_>) -> Result<T, Halt>,
    ) -> Vec<Path<T>> {
        if self.is_exhausted() {
            return Vec::new();
        }
        self.tried += 1;
        explore((self.program, Some(&self.at.data)), (site, &mut self.steps), code)
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.steps > MAX_ALL_STEPS || self.tried > MAX_MOVES
    }

    /// Whether the machine's invariants and urgency count.
    pub(super) fn is_bound(&self, machine: MachineId) -> bool {
        let side = self.program.sides[machine];
        match self.at.view {
            View::Whole => true,
            View::Without(dropped) => side != dropped,
            View::Unheard => side == Side::System,
        }
    }

    /// Each way to give values to `cells`. A cell that would make the ways too many is left open,
    /// as the variable that `open` names for its position.
    ///
    /// So `select i : int[0, 3]` gives four ways, and `select n : int[0, 1000]` gives one.
    pub(super) fn ways_to_give(&self, cells: &[CellId], open: impl Fn(usize) -> Var) -> Vec<Given> {
        let span = |cell: &CellId| self.program.cells[*cell].span;
        // A few narrow values are tried however many ways that makes, as they mostly are indices.
        let mut ways = 1u64;
        let is_tried = |cell: &CellId| {
            let more = ways.saturating_mul(span(cell).count());
            let is_tried = span(cell).count() <= MAX_TRIED && more <= MAX_TRIED * 16;
            ways = if is_tried { more } else { ways };
            is_tried
        };
        let is_tried: Vec<bool> = cells.iter().map(is_tried).collect();
        let tried = cells.iter().zip(&is_tried).filter(|it| *it.1).map(|it| span(it.0));
        let way = |values: Vec<i32>| {
            let mut values = values.into_iter();
            let mut value = |at: usize| match is_tried[at].then(|| values.next()).flatten() {
                Some(value) => Value::Known(value),
                None => Value::Open(open(at).term()),
            };
            cells.iter().enumerate().map(|(at, cell)| (*cell, value(at))).collect()
        };
        combinations(tried).into_iter().map(way).collect()
    }

    /// Adds the offers of `edge`, after the outside has assigned `given`.
    pub(super) fn add_offers(&mut self, edge: EdgeId, given: &Given, offers: &mut Offers) {
        let (program, machine) = (self.program, self.network.machine_of(edge));
        let code = &program.edges[edge];
        for selected in self.ways_to_give(&code.selected, |at| chosen(edge, "selected", at)) {
            let paths = self.explore(code.site, |run| {
                run.give(given);
                run.give(&selected);
                let guard = run.evaluate(&code.guard)?.truth();
                let Some(channel) = code.synchronisation.as_ref().filter(|_| !guard.is_false())
                else {
                    return Ok((guard, None));
                };
                let cell = match guard.is_true() {
                    true => Some(run.locate(&channel.channel)?),
                    false => run.assuming(&guard, |run| run.locate(&channel.channel))?,
                };
                let channel = cell.and_then(|it| program.channel_in(it)).ok_or(Halt)?;
                Ok((guard, Some(channel)))
            });
            let open = selected.iter().filter(|it| matches!(it.1, Value::Open(_)));
            let ranges = Term::and(open.map(|it| within(&it.1.number(), program.cells[it.0].span)));
            for Path { condition, result, mistakes } in paths {
                let in_range =
                    |it: Mistake| Mistake { when: Term::and([it.when, ranges.clone()]), ..it };
                offers.mistakes.extend(mistakes.into_iter().map(|it| (edge, in_range(it))));
                let Some((guard, channel)) = result else { continue };
                let guard = Term::and([guard, condition, ranges.clone()]);
                if !guard.is_false() {
                    let selected = selected.clone();
                    offers.enabled.push(Offer { edge, machine, selected, guard, channel });
                }
            }
        }
    }
}

impl Offer {
    /// The variables that stand for the values of its `select` that are left open.
    pub(super) fn fresh(&self) -> impl Iterator<Item = Var> {
        self.selected.iter().filter_map(|(_, value)| match value {
            Value::Open(term) => term.as_var().cloned(),
            Value::Known(_) => None,
        })
    }

    /// The formula "it is enabled for some of those values".
    pub(super) fn enabled(&self) -> Term {
        match self.fresh().next() {
            Some(_) => self.guard.project(self.fresh()),
            None => self.guard.clone(),
        }
    }
}

impl CodeRun<'_> {
    /// Assigns the values of a `select`, or those of an open input, before the code runs.
    pub(super) fn give(&mut self, given: &Given) {
        for (cell, value) in given {
            let value = match value {
                Value::Open(term) => self.ranging(term.clone(), self.program.cells[*cell].span),
                Value::Known(_) => value.clone(),
            };
            self.written.insert(*cell, value);
        }
    }
}

/// A fresh value that no other edge has.
pub(super) fn chosen(edge: EdgeId, kind: &str, position: usize) -> Var {
    Var::internal(format_args!("{kind}{}_{position}", edge.index()), Sort::Int)
}
