//! A goal: transitions that a user wants taken in their order, with any others between.

use std::collections::HashMap;
use std::ops::Range;
use std::rc::Rc;

use rand::SeedableRng;

use super::aim::{Aim, NextAim, Situation};
use super::route::Foresight;
use super::search::{Effort, Root, RouteResult, RouteSearch};
use super::strategy::Decision;
use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::automaton::Automaton;
use crate::judge::state::State;
use crate::judge::target_progress::TargetWatch;
use crate::logic::Number;
use crate::model::{EdgeId, Model};
use crate::planner::{Guide, Planner, Target, TargetId, waypoints_named};
use crate::solver::Solver;
use crate::text::Diagnostic;

/// The effort of each search for a route to a goal, or for a proof that there is none.
const EFFORT: Effort = Effort { regions: 3_000, moves: 3_000 };
/// How many of a goal's next steps one route is planned through, so that the values chosen for one
/// step leave the next ones possible. If no such route is found, it is planned for one.
const STEPS_PLANNED: usize = 4;
/// After a search has met its limit, the walk makes this many moves at random before the next.
const MOVES_BETWEEN_SEARCHES: usize = 8;
/// The only target of a goal's watch.
const GOAL: TargetId = TargetId::from_usize_unchecked(0);

/// The steps of a goal, each with its name and the edges that it stands for.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    steps: Vec<(String, Vec<EdgeId>)>,
}

impl Goal {
    /// The target of taking these steps of the goal.
    fn target(&self, steps: Range<usize>) -> Target {
        Target::through(self.steps[steps].iter().map(|it| &it.1[..]))
    }

    /// The step after `stage` in words, such as "step 2 of 3, pop".
    fn describe(&self, stage: usize) -> String {
        format!("step {} of {}, {}", stage + 1, self.steps.len(), self.steps[stage].0)
    }
}

impl Model {
    /// The goal to take the transitions, or enter the states, that have these `names`. One that is
    /// proved impossible is refused.
    pub(crate) fn goal(&self, names: &[impl AsRef<str>]) -> Result<Goal, Diagnostic> {
        if names.is_empty() {
            return Err(Diagnostic::new("the goal names no transition"));
        }
        let edges = waypoints_named(&self.network, names)?;
        let names = names.iter().map(|it| it.as_ref().trim().to_owned());
        let goal = Goal { steps: names.zip(edges).collect() };
        let automaton = Automaton::of_model(self);
        let is_impossible = |steps: Range<usize>| is_impossible(&automaton, goal.target(steps));
        if !is_impossible(0..goal.steps.len())
            && !(0..goal.steps.len()).any(|it| goal.steps.len() > 1 && is_impossible(it..it + 1))
        {
            return Ok(goal);
        }
        let is_stuck =
            |&stage: &usize| is_impossible(stage..stage + 1) || is_impossible(0..stage + 1);
        let stage = (0..goal.steps.len()).find(is_stuck).unwrap_or(goal.steps.len() - 1);
        let cause = match stage > 0 && !is_impossible(stage..stage + 1) {
            true => format!("can never come after {}", goal.steps[stage - 1].0),
            false => "can never be taken".to_owned(),
        };
        Err(Diagnostic::new(format!(
            "the goal cannot be reached: {}, {cause}",
            goal.describe(stage)
        )))
    }
}

/// Whether a search proves that no run from the initial state reaches `target`.
fn is_impossible(automaton: &Automaton, target: Target) -> bool {
    let Some(planner) = automaton.rules.planner() else { return false };
    Solver::hasty(|solver| {
        let search = RouteSearch {
            foresight: Foresight { automaton, solver, now: &Number::ZERO },
            network: planner.network(),
            guide: &mut Guide::new(planner.steps().clone(), target.clone()),
            target: &target,
            effort: EFFORT,
            reluctance: &|_| 0,
            avoids_races: false,
        };
        matches!(
            search.run(vec![Root::initial(automaton, solver)], &mut Random::seed_from_u64(0)),
            RouteResult::Nothing
        )
    })
}

/// Why a walk has no route to the next step of its goal.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Obstacle {
    Unreachable,
    SearchLimit,
}

/// The aim of a walk with a goal.
pub(super) struct Pursue<'a> {
    planner: &'a Planner,
    goal: Goal,
    watch: Rc<TargetWatch>,
    /// A guide for each range of the goal's steps that a route has been planned through.
    guides: HashMap<Range<usize>, Guide>,
    obstacle: Option<Obstacle>,
    /// How many more moves are made before the next search.
    pause: usize,
    /// The highest stage that a system has been brought to.
    furthest: usize,
}

impl<'a> Pursue<'a> {
    pub(super) fn new((automaton, planner): (&Automaton, &'a Planner), goal: Goal) -> Self {
        let target = goal.target(0..goal.steps.len());
        let watch =
            TargetWatch::new((automaton, planner.network()), [&target].into_iter(), &Number::ZERO);
        let (watch, guides) = (Rc::new(watch), HashMap::new());
        Self { planner, goal, watch, guides, obstacle: None, pause: 0, furthest: 0 }
    }

    fn is_reached(&self, present: &[State]) -> bool {
        self.watch.hits_in(present, GOAL) > 0
    }

    /// How many of the goal's steps have surely been taken.
    fn stage(&self, present: &[State]) -> usize {
        present.iter().map(|it| self.watch.stage(it, GOAL)).min().unwrap_or_default()
    }
}

impl Aim for Pursue<'_> {
    fn watch(&self) -> &Rc<TargetWatch> {
        &self.watch
    }

    fn review(&mut self, present: &[State]) -> bool {
        self.furthest = self.furthest.max(self.stage(present));
        self.pause = self.pause.saturating_sub(1);
        !self.is_reached(present)
    }

    fn plan(&mut self, situation: &Situation<'_>, random: &mut Random) -> NextAim {
        if self.is_reached(situation.present) {
            return NextAim::End;
        }
        if self.pause > 0 {
            return NextAim::Wander;
        }
        let stage = self.stage(situation.present);
        let mut ends = vec![(stage + STEPS_PLANNED).min(self.goal.steps.len()), stage + 1];
        ends.dedup();
        for end in ends {
            let (positions, mut roots) = situation.laggards(&self.watch, GOAL, random);
            roots.iter_mut().for_each(|it| it.stage = 0);
            let target = self.goal.target(stage..end);
            let new = || Guide::new(self.planner.steps().clone(), target.clone());
            let search = RouteSearch {
                foresight: situation.foresight,
                network: self.planner.network(),
                guide: self.guides.entry(stage..end).or_insert_with(new),
                target: &target,
                effort: EFFORT,
                reluctance: situation.reluctance,
                avoids_races: true,
            };
            let has_every_root = positions.len() == situation.present.len();
            self.obstacle = match search.run(roots, random) {
                RouteResult::Route(root, legs) => {
                    self.obstacle = None;
                    return NextAim::Route(positions[root], legs);
                }
                RouteResult::Nothing if situation.may_restart => return NextAim::Restart,
                RouteResult::Nothing if has_every_root => Some(Obstacle::Unreachable),
                RouteResult::Nothing => None,
                RouteResult::Limit => Some(Obstacle::SearchLimit),
            };
        }
        if self.obstacle == Some(Obstacle::Unreachable) {
            return NextAim::End;
        }
        self.pause = MOVES_BETWEEN_SEARCHES;
        NextAim::Wander
    }

    fn is_done(&self, present: &[State]) -> bool {
        self.is_reached(present)
    }

    fn restarted(&mut self) {
        (self.obstacle, self.pause) = (None, 0);
    }

    fn ending(&self, judge: &Judge<'_>) -> Decision {
        if self.is_reached(judge.present()) {
            return Decision::Stop;
        }
        let cause = match self.obstacle {
            Some(Obstacle::Unreachable) => {
                "the system has taken a way from which that cannot be reached"
            }
            Some(Obstacle::SearchLimit) => "the search for a route to it met its limit",
            None => "the walk ended before the system had surely taken it",
        };
        let stage = self.furthest.max(self.stage(judge.present())).min(self.goal.steps.len() - 1);
        Decision::GiveUp(format!("the goal is stuck at {}: {cause}", self.goal.describe(stage)))
    }
}
