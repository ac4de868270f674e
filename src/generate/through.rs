//! Finding a purpose that takes given transitions in order.

use super::determinism::{BranchObstacle, edges_of};
use super::execution::{Branch, Execution};
use super::purpose_step::PurposeStep;
use super::reachability::{EdgeReachability, Reachability};
use super::search::{PathSearch, StepSize};
use super::{build, explain, names};
use crate::model::EdgeId;
use crate::planner::Target;
use crate::solver::Solver;
use crate::testcase::TestCase;
use crate::text::Diagnostic;

/// The paths that may turn out to be no purposes before a search gives up.
const MAX_REFUSED: usize = 10;

/// How far a search came that found no purpose.
#[derive(Default)]
pub(super) struct Shortfall {
    /// How many of the waypoints some path took.
    pub(super) stage: usize,
    /// Whether the search saw every path, so that the lack of a purpose is no matter of effort.
    pub(super) exhaustive: bool,
    /// Why the first path that was given up at that stage is no purpose.
    pub(super) refusal: Option<Diagnostic>,
    /// What first stood in the way of a step that takes the next waypoint.
    pub(super) obstacle: Option<BranchObstacle>,
    /// Why some hidden runs were not followed, if that happened.
    pub(super) unfollowed: Option<String>,
}

/// The cheapest purpose that takes one edge of each of the `waypoints`, in their order.
pub(super) fn purpose(
    execution: &Execution<'_>,
    (steps, allowance): (StepSize, usize),
    waypoints: &[Vec<EdgeId>],
) -> Result<(Vec<PurposeStep>, TestCase), Shortfall> {
    let advance = |stage, branch: &Branch| Some(branch.stage_after(stage, waypoints));
    // The guide must see the way on to an output too.
    let edges = execution.network.edges.indices();
    let outputs: Vec<EdgeId> = edges.filter(|&it| execution.is_output(it)).collect();
    let may_end_unseen =
        waypoints.last().is_some_and(|it| it.iter().all(|&it| !execution.is_output(it)));
    let target = Target::through(
        waypoints.iter().chain(may_end_unseen.then_some(&outputs)).map(Vec::as_slice),
    );
    find(
        PathSearch::towards(execution, steps, target, allowance),
        (execution, waypoints.len()),
        advance,
    )
}

/// The test case of a purpose through the `waypoints`: with safe stimuli only if there is one, and
/// otherwise with any.
pub(super) fn test_case(
    execution: &Execution<'_>,
    waypoints: &[Vec<EdgeId>],
) -> Result<TestCase, Diagnostic> {
    let attempt = |steps| purpose(execution, (steps, execution.search_effort), waypoints);
    let found = attempt(StepSize::Safe).or_else(|_| attempt(StepSize::Any));
    found.map(|(_, case)| case).map_err(|shortfall| shortfall.explained(execution, waypoints))
}

/// Refuses a path that ends in an input, and suggests how it could go on.
pub(super) fn require_final_output(
    execution: &Execution<'_>,
    path: &[PurposeStep],
) -> Result<(), Diagnostic> {
    let network = execution.network;
    let last = path.last().map(PurposeStep::last);
    let Some(last) = last.filter(|&last| !execution.is_output(last)) else { return Ok(()) };
    if execution.is_tiosts {
        explain::require_feasible(execution, &edges_of(path), &Solver::new())?;
    }
    let follow = |stage: usize, branch: &Branch| match path.get(stage) {
        Some(wanted) => branch.orders().any(|it| *it == wanted.edges).then_some(stage + 1),
        None => Some(stage),
    };
    let advice =
        match find(PathSearch::new(execution, StepSize::Any), (execution, path.len()), follow) {
            Ok((longer, _)) => {
                format!(
                    "It could go on with {}.",
                    names::listed(network, &edges_of(&longer[path.len()..]))
                )
            }
            Err(_) => "No way on to an output was found.".to_owned(),
        };
    let cause =
        format!("a purpose must end in an output, and {} is an input", network.short_name(last));
    Err(Diagnostic::new(cause).note(advice))
}

/// The first purpose that `advance` takes from stage 0 to the stage `goal`, and that ends in an
/// output. `advance` gives the stage after a branch, or `None` to leave that branch aside.
fn find(
    mut search: PathSearch<'_>,
    (execution, goal): (&Execution<'_>, usize),
    advance: impl Fn(usize, &Branch) -> Option<usize>,
) -> Result<(Vec<PurposeStep>, TestCase), Shortfall> {
    let (mut shortfall, mut refused) = (Shortfall::default(), 0);
    while let Some(arrival) = search.next().filter(|_| refused < MAX_REFUSED) {
        let Some(stage) = advance(arrival.stage, &arrival.branch) else { continue };
        if let Some(obstacle) = &arrival.obstacle {
            let refusal = obstacle.described(execution.network, &arrival.branch.edges);
            shortfall.note(arrival.stage, Some(Diagnostic::new(refusal)));
            if stage > arrival.stage && shortfall.obstacle.is_none() {
                shortfall.obstacle = arrival.obstacle;
            }
            continue;
        }
        shortfall.note(stage, None);
        if stage == goal && execution.is_output(arrival.branch.last()) {
            let path = search.path(&arrival);
            match build::test_case(execution, &path) {
                Ok(case) => return Ok((path, case)),
                Err(refusal) => shortfall.note(stage, Some(refusal)),
            }
            refused += 1;
        }
        search.go_on(arrival, stage);
    }
    if let Some(cause) = &search.unfollowed {
        let refusal = Diagnostic::new(format!("a step cannot be judged, since {cause}"));
        shortfall.note(shortfall.stage, Some(refusal));
    }
    let exhaustive = search.was_exhaustive() && refused == 0;
    Err(Shortfall { exhaustive, unfollowed: search.unfollowed, ..shortfall })
}

impl Shortfall {
    /// Keeps the furthest stage that was reached, and the first refusal at it.
    fn note(&mut self, stage: usize, refusal: Option<Diagnostic>) {
        if stage > self.stage || (stage == self.stage && self.refusal.is_none()) {
            (self.stage, self.refusal) = (stage, refusal);
        }
    }

    /// The error for the user, which names the first waypoint that no purpose takes.
    fn explained(mut self, execution: &Execution<'_>, waypoints: &[Vec<EdgeId>]) -> Diagnostic {
        let network = execution.network;
        // The guide turns a search back as soon as the whole target is impossible, which may be
        // well before the waypoint that is to blame. So each prefix of the waypoints gets a search
        // of its own.
        let is_impossible = |count: &usize| {
            let target = Target::through(waypoints[..*count].iter().map(Vec::as_slice));
            let mut search = PathSearch::towards(
                execution,
                StepSize::Moves,
                target,
                execution.search_effort / 10,
            );
            !search.reaches(&waypoints[..*count]) && search.was_exhaustive()
        };
        if self.exhaustive && self.refusal.is_none() {
            self.stage = (self.stage + 1..=waypoints.len())
                .find(is_impossible)
                .map_or(waypoints.len(), |it| it - 1);
        }
        if let Some(&[missed]) = waypoints.get(self.stage).map(Vec::as_slice)
            && let EdgeReachability::Never(why) = &Reachability::of(execution).fates[missed]
        {
            return Diagnostic::new(format!(
                "{} can never fire: {why}",
                network.short_name(missed)
            ));
        }
        let name = |stage: usize| match waypoints[stage][..] {
            [only] => network.short_name(only),
            _ => network.edges[waypoints[stage][0]].name.clone(),
        };
        let goal = match self.stage {
            0 => format!("takes {}", name(0)),
            stage if stage == waypoints.len() => {
                format!("ends in an output after {}", name(stage - 1))
            }
            stage => format!("takes {} after {}", name(stage), name(stage - 1)),
        };
        let diagnostic = Diagnostic::new(match (self.exhaustive, &self.refusal) {
            (true, None) => format!("no test purpose {goal}"),
            (true, Some(_)) => format!("no trace-deterministic path was found that {goal}"),
            (false, _) => format!("the search reached its limit with no purpose that {goal}"),
        });
        let notes = self.refusal.map(|it| format!("One path was given up: {it}"));
        notes.iter().flat_map(|it| it.lines()).fold(diagnostic, Diagnostic::note)
    }
}
