//! Finding a purpose that takes given transitions in order.

use super::execution::Execution;
use super::search::{Search, Stimuli};
use super::survey::{Fate, Survey};
use super::{build, explain};
use crate::model::{Direction, Model};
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

pub(super) fn is_output(model: &Model, transition: usize) -> bool {
    model.direction(&model.transitions[transition]) == Direction::Output
}

pub(super) fn test_case(
    execution: &Execution<'_>,
    waypoints: &[Vec<usize>],
) -> Result<TestCase, Diagnostic> {
    let advance = |stage: usize, transition| {
        Some(stage + usize::from(waypoints.get(stage).is_some_and(|it| it.contains(&transition))))
    };
    let attempt = |stimuli| find(execution, stimuli, waypoints.len(), advance);
    let found = attempt(Stimuli::WhileSilent).or_else(|_| attempt(Stimuli::AnyTime));
    found.map(|(_, case)| case).map_err(|shortfall| shortfall.explained(execution, waypoints))
}

/// Refuses a path that ends in an input, and suggests how it could go on.
pub(super) fn require_final_output(
    execution: &Execution<'_>,
    path: &[usize],
) -> Result<(), Diagnostic> {
    let model = execution.model;
    let Some(&last) = path.last().filter(|&&last| !is_output(model, last)) else { return Ok(()) };
    explain::require_feasible(execution, path, &Solver::new())?;
    let follow = |stage: usize, transition| match path.get(stage) {
        Some(&wanted) => (wanted == transition).then_some(stage + 1),
        None => Some(stage),
    };
    let advice = match find(execution, Stimuli::AnyTime, path.len(), follow) {
        Ok((longer, _)) => {
            let rest: Vec<String> =
                longer[path.len()..].iter().map(|&it| model.short_name(it)).collect();
            format!("It could go on with {}.", rest.join(","))
        }
        Err(_) => "No way on to an output was found.".to_owned(),
    };
    let cause =
        format!("a purpose must end in an output, and {} is an input", model.short_name(last));
    Err(Diagnostic::new(cause).note(advice))
}

/// The first purpose that `advance` takes from stage 0 to the stage `goal`.
fn find(
    execution: &Execution<'_>,
    stimuli: Stimuli,
    goal: usize,
    advance: impl Fn(usize, usize) -> Option<usize>,
) -> Result<(Vec<usize>, TestCase), Shortfall> {
    let model = execution.model;
    let mut search = Search::new(execution, stimuli);
    let (mut shortfall, mut refused) = (Shortfall::default(), 0);
    while let Some(arrival) = search.next().filter(|_| refused < MAX_REFUSED) {
        let transition = arrival.branch.transition;
        let Some(stage) = advance(arrival.stage, transition) else { continue };
        if let Some(rival) = arrival.rival {
            let [one, other] = [transition, rival].map(|it| model.short_name(it));
            let refusal = Diagnostic::new(format!("{one} cannot be told from {other}"));
            shortfall.note(arrival.stage, Some(refusal));
            continue;
        }
        shortfall.note(stage, None);
        if stage == goal && is_output(model, transition) {
            let path = search.path(&arrival);
            match build::test_case(execution, &path) {
                Ok(case) => return Ok((path, case)),
                Err(refusal) => shortfall.note(stage, Some(refusal)),
            }
            refused += 1;
        }
        search.go_on(arrival, stage);
    }
    Err(Shortfall { exhaustive: search.was_exhaustive() && refused == 0, ..shortfall })
}

impl Shortfall {
    fn note(&mut self, stage: usize, refusal: Option<Diagnostic>) {
        if stage > self.stage || (stage == self.stage && self.refusal.is_none()) {
            (self.stage, self.refusal) = (stage, refusal);
        }
    }

    fn explained(self, execution: &Execution<'_>, waypoints: &[Vec<usize>]) -> Diagnostic {
        let model = execution.model;
        if let Some(&[missed]) = waypoints.get(self.stage).map(Vec::as_slice)
            && let Fate::Never(why) = &Survey::of(execution).fates[missed]
        {
            return Diagnostic::new(format!("{} can never fire: {why}", model.short_name(missed)));
        }
        let name = |stage: usize| match waypoints[stage][..] {
            [only] => model.short_name(only),
            _ => model.transitions[waypoints[stage][0]].name.clone(),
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
