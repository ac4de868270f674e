//! Finding a purpose that takes given transitions in order.

use super::determinism::{Step, edges_of};
use super::execution::{Branch, Execution};
use super::reachability::{Fate, Reachability};
use super::search::{Search, Steps};
use super::{build, explain, names};
use crate::model::EdgeId;
use crate::solver::Solver;
use crate::testcase::TestCase;
use crate::text::Diagnostic;

/// The paths that may turn out to be no purposes before a search gives up.
const MAX_REFUSED: usize = 10;

/// How far a search came that found no purpose.
#[derive(Default)]
struct Shortfall {
    /// How many of the waypoints some path took.
    stage: usize,
    exhaustive: bool,
    /// Why the first path that was given up at that stage was.
    refusal: Option<Diagnostic>,
}

pub(super) fn test_case(
    execution: &Execution<'_>,
    waypoints: &[Vec<EdgeId>],
) -> Result<TestCase, Diagnostic> {
    let pass = |stage: usize, edge: &EdgeId| {
        stage + usize::from(waypoints.get(stage).is_some_and(|it| it.contains(edge)))
    };
    let advance =
        |stage, branch: &Branch| branch.orders().map(|it| it.iter().fold(stage, pass)).max();
    let attempt = |steps| find(execution, steps, waypoints.len(), advance);
    let found = attempt(Steps::Safe).or_else(|_| attempt(Steps::Any));
    found.map(|(_, case)| case).map_err(|shortfall| shortfall.explained(execution, waypoints))
}

/// Refuses a path that ends in an input, and suggests how it could go on.
pub(super) fn require_final_output(
    execution: &Execution<'_>,
    path: &[Step],
) -> Result<(), Diagnostic> {
    let network = execution.network;
    let last = path.last().map(Step::last);
    let Some(last) = last.filter(|&last| !execution.is_output(last)) else { return Ok(()) };
    if execution.is_tiosts {
        explain::require_feasible(execution, &edges_of(path), &Solver::new())?;
    }
    let follow = |stage: usize, branch: &Branch| match path.get(stage) {
        Some(wanted) => branch.orders().any(|it| *it == wanted.edges).then_some(stage + 1),
        None => Some(stage),
    };
    let advice = match find(execution, Steps::Any, path.len(), follow) {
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

/// The first purpose that `advance` takes from stage 0 to the stage `goal`.
fn find(
    execution: &Execution<'_>,
    steps: Steps,
    goal: usize,
    advance: impl Fn(usize, &Branch) -> Option<usize>,
) -> Result<(Vec<Step>, TestCase), Shortfall> {
    let mut search = Search::new(execution, steps);
    let (mut shortfall, mut refused) = (Shortfall::default(), 0);
    while let Some(arrival) = search.next().filter(|_| refused < MAX_REFUSED) {
        let Some(stage) = advance(arrival.stage, &arrival.branch) else { continue };
        if let Some(obstacle) = &arrival.obstacle {
            let refusal = obstacle.described(execution.network, &arrival.branch.edges);
            shortfall.note(arrival.stage, Some(Diagnostic::new(refusal)));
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
    Err(Shortfall { exhaustive: search.was_exhaustive() && refused == 0, ..shortfall })
}

impl Shortfall {
    fn note(&mut self, stage: usize, refusal: Option<Diagnostic>) {
        if stage > self.stage || (stage == self.stage && self.refusal.is_none()) {
            (self.stage, self.refusal) = (stage, refusal);
        }
    }

    fn explained(self, execution: &Execution<'_>, waypoints: &[Vec<EdgeId>]) -> Diagnostic {
        let network = execution.network;
        if let Some(&[missed]) = waypoints.get(self.stage).map(Vec::as_slice)
            && let Fate::Never(why) = &Reachability::of(execution).fates[missed]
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
