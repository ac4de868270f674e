//! All that can follow an execution context, up to and including the next event.
//!
//! No run of hidden moves may be left out, or a correct system that took it would be failed. So
//! where the runs cannot all be followed, or the model may meet a mistake, there is a [`Blank`].

use std::collections::VecDeque;

use super::events::delay_at;
use super::execution::{Branch, Context, Execution};
use super::hidden_run::{AttemptedMove, HiddenRun};
use super::names;
use crate::logic::{Relation, Term};
use crate::model::{EdgeId, Network, PortId};

/// The hidden runs that are followed from one context.
const MAX_RUNS: usize = 500;
/// A run is followed no further once this many of its moves have each let time pass.
const MAX_WAITS: usize = 16;
/// The hidden runs from one context get this fraction of the effort of a search.
const SHARE_OF_A_SEARCH: usize = 8;

/// Events and silences of which we cannot say whether the model allows them. They get neither
/// PASS nor FAIL, and no stimulus is sent among them.
pub(super) struct Blank {
    /// `None` if it holds for every port, and for a silence.
    pub(super) port: Option<PortId>,
    pub(super) guard: Term,
    /// A clause, such as "the model may meet a mistake on line 7: ...".
    pub(super) cause: String,
}

/// Every way on from one context. An event that fits no branch and lies in no blank is one that the
/// model forbids.
pub(super) struct Successors {
    /// The hidden runs that may be taken. The first has no move.
    pub(super) runs: Vec<HiddenRun>,
    /// Each way to an event that may be taken, those with the fewest hidden moves first.
    pub(super) branches: Vec<Branch>,
    pub(super) blanks: Vec<Blank>,
    /// The blank of the runs that were not followed, if there are any.
    cut: Option<usize>,
}

impl Successors {
    /// Follows the hidden moves from `context` breadth first, and tries each event at the end of
    /// each run. The branch whose edges are `known_feasible` is kept without asking the solver.
    pub(super) fn of(
        execution: &Execution<'_>,
        context: &Context,
        known_feasible: &[EdgeId],
    ) -> Self {
        let mut all =
            Self { runs: Vec::new(), branches: Vec::new(), blanks: Vec::new(), cut: None };
        all.follow_hidden_moves(execution, context);
        if all.cut().is_some_and(|it| !execution.may_hold(context, &it.guard.not())) {
            return all;
        }
        let runs = std::mem::take(&mut all.runs);
        for run in &runs {
            for taken in run.place.moves.iter().filter(|it| it.port.is_some()) {
                let attempt = execution.attempt(context.step, run, taken);
                all.note_mistakes(execution, context, &attempt);
                // A projection costs more than a question, but a TIOSTS seldom needs one.
                if !execution.is_tiosts && !execution.may_happen(context, &attempt.condition()) {
                    continue;
                }
                let branch = execution.branch(context, &attempt);
                if !execution.is_tiosts
                    || branch.edges == known_feasible
                    || execution.may_hold(context, &branch.guard)
                {
                    all.add(branch);
                }
            }
        }
        Self { runs, ..all }
    }

    /// What stands in for the hidden runs that were not followed, if there are any.
    pub(super) fn cut(&self) -> Option<&Blank> {
        self.cut.map(|index| &self.blanks[index])
    }

    /// The blanks that an event on `port`, or else a silence, may fall in.
    pub(super) fn blanks_on(&self, port: Option<PortId>) -> impl Iterator<Item = &Blank> {
        self.blanks.iter().filter(move |it| it.port.is_none() || it.port == port)
    }

    /// The formula "the model allows a silence as long as the next delay", or a blank covers it.
    pub(super) fn silence(&self, execution: &Execution<'_>, context: &Context) -> Term {
        let after = |run| execution.observable(context, &execution.silence(context, run));
        let blanks = self.blanks_on(None).map(|it| it.guard.clone());
        let silence = Term::or(self.runs.iter().map(after).chain(blanks));
        match self.runs.len() {
            1 => silence,
            _ => execution.prover.tidied(&silence, &context.facts()),
        }
    }

    /// Fills in `runs`. Those beyond a limit become one blank, which covers every event and silence
    /// from the instant at which such a run may have been taken.
    fn follow_hidden_moves(&mut self, execution: &Execution<'_>, context: &Context) {
        let limit = execution.prover.effort() + execution.search_effort / SHARE_OF_A_SEARCH;
        let mut waiting = VecDeque::from([execution.at_rest(context)]);
        let mut unfollowed = Vec::new();
        while let Some(run) = waiting.pop_front() {
            let is_too_much = run.waits > MAX_WAITS
                || self.runs.len() + waiting.len() >= MAX_RUNS
                || execution.prover.must_stop_at(limit);
            if is_too_much && !run.edges.is_empty() {
                unfollowed.push(run);
                continue;
            }
            for taken in run.place.hidden_moves() {
                let attempt = execution.attempt_unseen(context.step, &run, taken);
                self.note_mistakes(execution, context, &attempt);
                waiting.extend(execution.extended(context, &attempt));
            }
            self.runs.push(run);
        }
        if let Some(longest) = unfollowed.last() {
            let end = delay_at(context.step).term();
            let is_begun =
                |run: &HiddenRun| Term::and([run.condition.clone(), run.is_over_by(&end)]);
            let each = unfollowed.iter().map(|run| execution.observable(context, &is_begun(run)));
            self.cut = Some(self.blanks.len());
            self.blanks.push(Blank {
                port: None,
                guard: Term::or(each),
                cause: why_unfollowed(execution.network, &longest.edges),
            });
        }
    }

    /// Adds a blank for each mistake that `attempt` may meet. A mistake in a hidden move leaves all
    /// that comes later blank, and one in an event only that event.
    fn note_mistakes(
        &mut self,
        execution: &Execution<'_>,
        context: &Context,
        attempt: &AttemptedMove<'_>,
    ) {
        for (mistake, is_met) in attempt.mistakes() {
            let in_time = attempt.instant.compare(Relation::Le, &delay_at(context.step).term());
            let is_met = Term::and([in_time, is_met]);
            if execution.may_happen(context, &is_met) {
                self.blanks.push(Blank {
                    port: attempt.taken.port,
                    guard: execution.observable(context, &is_met),
                    cause: format!(
                        "the model may meet a mistake on line {}: {}",
                        mistake.line, mistake.what
                    ),
                });
            }
        }
    }

    /// Joins `branch` to the one that takes the same edges to the same outcome, if there is one.
    fn add(&mut self, branch: Branch) {
        let is_reordered = |it: &&mut Branch| {
            it.edges.len() == branch.edges.len()
                && is_within(&it.edges, &branch.edges)
                && it.last() == branch.last()
                && it.has_outcome_of(&branch)
        };
        match self.branches.iter_mut().find(is_reordered) {
            Some(joined) => {
                joined.other_orders.push(branch.edges);
                joined.condition = Term::or([joined.condition.clone(), branch.condition]);
                joined.guard = Term::or([joined.guard.clone(), branch.guard]).simplified();
            }
            None => self.branches.push(branch),
        }
    }
}

/// Whether `all` takes each edge at least as often as `some` does.
pub(super) fn is_within(some: &[EdgeId], all: &[EdgeId]) -> bool {
    let count = |edges: &[EdgeId], edge| edges.iter().filter(|&it| it == edge).count();
    some.iter().all(|edge| count(some, edge) <= count(all, edge))
}

fn why_unfollowed(network: &Network, run: &[EdgeId]) -> String {
    let mut repeated: Vec<EdgeId> = Vec::new();
    for (index, edge) in run.iter().enumerate() {
        if run[..index].contains(edge) && !repeated.contains(edge) {
            repeated.push(*edge);
        }
    }
    match repeated.is_empty() {
        true => "the hidden moves may come in too many orders to follow".to_owned(),
        false => format!(
            "the hidden loop {} may turn too many times to follow",
            names::listed(network, &repeated)
        ),
    }
}
