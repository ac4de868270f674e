//! The aim of a walk with no goal: to meet every objective of the coverage criteria, and then to
//! meet again those that it has met least. A fault may show only on some of the system's choices.

use std::rc::Rc;

use index_vec::IndexVec;
use rand::RngExt;

use super::aim::{Aim, NextAim, Situation};
use super::figure::CoverageFigure;
use super::route::Foresight;
use super::search::{Effort, Root, RouteResult, RouteSearch};
use super::strategy::Decision;
use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::automaton::Automaton;
use crate::judge::state::State;
use crate::judge::target_progress::TargetWatch;
use crate::logic::Number;
use crate::planner::{Criterion, Distance, Planner, TargetId};
use crate::solver::cancelled_for;

/// How many objectives are compared, to find the nearest.
const CANDIDATES: usize = 10;
/// How many regions the guide may expand for a quick estimate of one objective's distance.
const GLANCE: usize = 24;
/// The effort of the first search for an objective. Each that meets its limit makes the next one
/// longer.
const FIRST_EFFORT: Effort = Effort { regions: 300, moves: 120 };
/// How many searches may be made for one decision. The rest are left for the next.
const SEARCHES_PER_MOVE: usize = 30;
/// How many searches one that meets its limit counts for, since a proof is mostly quick.
const FAILED_SEARCH: usize = 12;
/// `--until-covered` gives an objective up after this many searches that met their limit.
const MAX_FAILED_SEARCHES: u32 = 3;
/// `--until-covered` gives an objective up after this many routes that the system did not follow.
const MAX_TRIES: u32 = 4;
/// As [`MAX_TRIES`], for a transition, which matters most and may need a rare choice of the
/// system's.
const MAX_TRIES_OF_A_TRANSITION: u32 = 40;
/// How many of the objectives that were missed get a [`GLANCE`] for a proof, at the end.
const MAX_PROVED_AT_THE_END: usize = 300;
/// How many objectives a figure names.
const MAX_NAMED: usize = 30;

/// Whether an objective can still be reached.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Standing {
    #[default]
    Open,
    /// Only a fresh system can reach it.
    Lost,
    /// It is proved that no run from the initial state reaches it.
    Unreachable,
    /// It needs exact times, which this run does not have.
    Untestable,
}

/// What has come of one objective.
#[derive(Clone, Default)]
struct Record {
    standing: Standing,
    /// How many routes to it the system did not follow.
    tries: u32,
    /// How many searches for it met their limit.
    failed_searches: u32,
}

/// The objective that is being aimed at.
struct Pursuit {
    objective: TargetId,
    /// How often it had been met before.
    hits: u32,
    /// After how many more events it is put aside.
    patience: usize,
}

/// The aim of a walk with no goal. It pursues one objective at a time: the nearest of those that
/// have had the least attention. Any other that the run meets on the way counts too.
pub(super) struct Coverage<'a> {
    planner: &'a Planner,
    watch: Rc<TargetWatch>,
    records: IndexVec<TargetId, Record>,
    pursuit: Option<Pursuit>,
    until_covered: bool,
    /// Whether a restart is cheap enough to make for an objective that has been met already.
    restarts_freely: bool,
}

impl<'a> Coverage<'a> {
    pub(super) fn new(
        (automaton, planner): (&Automaton, &'a Planner),
        tolerance: &Number,
        until_covered: bool,
        restarts_freely: bool,
    ) -> Self {
        let targets = planner.objectives().map(|(_, it)| &it.target);
        let record = |(_, objective): (_, &crate::planner::Objective)| {
            let standing = match objective {
                it if it.needs_exact_time && tolerance.is_positive() => Standing::Untestable,
                it if it.target.waypoints.iter().any(|it| it.ways.is_empty()) => {
                    Standing::Unreachable
                }
                _ => Standing::Open,
            };
            Record { standing, ..Record::default() }
        };
        Self {
            watch: Rc::new(TargetWatch::new((automaton, planner.network()), targets, tolerance)),
            records: planner.objectives().map(record).collect(),
            planner,
            pursuit: None,
            until_covered,
            restarts_freely,
        }
    }

    /// Whether the objective has not been met, and has not been given up.
    fn is_left(&self, id: TargetId, present: &[State]) -> bool {
        let Record { standing, tries, failed_searches } = self.records[id];
        let is_transition = self.planner.objective(id).criterion == Criterion::Transitions;
        matches!(standing, Standing::Open | Standing::Lost)
            && failed_searches < MAX_FAILED_SEARCHES
            && tries < if is_transition { MAX_TRIES_OF_A_TRANSITION } else { MAX_TRIES }
            && self.watch.hits_in(present, id) == 0
    }

    /// The objectives that have had the least attention, of the first criterion that has any such.
    /// Attention is the number of times that one has been met or tried, with a penalty for failed
    /// searches.
    fn most_wanted(&self, situation: &Situation<'_>) -> Vec<TargetId> {
        let rank = |id: TargetId| {
            let Record { standing, tries, failed_searches } = self.records[id];
            let is_left = || self.is_left(id, situation.present);
            let is_wanted = match standing {
                Standing::Open => !self.until_covered || is_left(),
                Standing::Lost if self.until_covered || !self.restarts_freely => {
                    situation.may_restart && is_left()
                }
                Standing::Lost => situation.may_restart,
                Standing::Unreachable | Standing::Untestable => false,
            };
            let round =
                self.watch.hits_in(situation.present, id) + tries + (1 << failed_searches.min(20))
                    - 1;
            let criterion = self.planner.objective(id).criterion;
            is_wanted.then_some((round, criterion, standing == Standing::Lost))
        };
        let ranks: Vec<_> = self.records.indices().map(rank).collect();
        let best = ranks.iter().flatten().min();
        self.records
            .indices()
            .filter(|id| best.is_some() && ranks[id.index()].as_ref() == best)
            .collect()
    }

    /// The nearest of some of the `wanted`. They are ranked by the number of edges to each, with
    /// some noise, and the guide is asked only about the first few.
    fn nearest(
        &self,
        wanted: Vec<TargetId>,
        situation: &Situation<'_>,
        random: &mut Random,
    ) -> Option<TargetId> {
        let (network, foresight) = (self.planner.network(), situation.foresight);
        let locations = &foresight.automaton.place(situation.present.first()?.place).locations;
        let arrows = |id: TargetId| {
            let anchor = self.planner.objective(id).anchor;
            let (from, to) = (locations[network.machine_of(anchor)], network.edges[anchor].source);
            (
                self.planner.steps().arrows(from, to).unwrap_or(0) * 8 + random.random_range(0..24),
                id,
            )
        };
        let mut candidates: Vec<_> = wanted.into_iter().map(arrows).collect();
        candidates.sort_unstable();
        let distance = |&(_, id): &(usize, TargetId)| {
            let (_, roots) = situation.laggards(&self.watch, id, random);
            let from =
                |root| foresight.distance(root, &mut self.planner.guide(id), (GLANCE, usize::MAX));
            // What is proved to be out of reach is settled at once.
            roots.first().map(from).filter(|it| *it != Distance::Unreachable)
        };
        candidates
            .iter()
            .take(CANDIDATES)
            .zip(candidates.iter().take(CANDIDATES).map(distance))
            .min_by_key(|it| it.1)
            .map(|it| it.0.1)
    }

    /// Searches for a route from `roots` to the objective. The effort grows with its failed
    /// searches, if there is time for that.
    fn search(
        &self,
        id: TargetId,
        roots: Vec<Root>,
        situation: (Foresight<'_>, &Situation<'_>),
        random: &mut Random,
    ) -> RouteResult {
        let may_be_long = situation.1.has_time || self.until_covered;
        let longer = if may_be_long { self.records[id].failed_searches.min(2) * 2 } else { 0 };
        let search = RouteSearch {
            foresight: situation.0,
            network: self.planner.network(),
            target: &self.watch.targets[id],
            guide: &mut self.planner.guide(id),
            effort: Effort {
                regions: FIRST_EFFORT.regions << longer,
                moves: FIRST_EFFORT.moves << longer,
            },
            reluctance: situation.1.reluctance,
            avoids_races: false,
        };
        search.run(roots, random)
    }

    /// The standing of an objective that cannot be reached from here: unreachable if a search from
    /// the initial state proves that, and otherwise lost.
    fn out_of_reach(
        &self,
        id: TargetId,
        situation: &Situation<'_>,
        random: &mut Random,
    ) -> Standing {
        let foresight = Foresight { now: &Number::ZERO, ..situation.foresight };
        let start = Root::initial(foresight.automaton, foresight.solver);
        match self.search(id, vec![start], (foresight, situation), random) {
            RouteResult::Nothing => Standing::Unreachable,
            RouteResult::Route(..) | RouteResult::Limit => Standing::Lost,
        }
    }
}

impl Aim for Coverage<'_> {
    fn watch(&self) -> &Rc<TargetWatch> {
        &self.watch
    }

    fn review(&mut self, present: &[State]) -> bool {
        let Some(pursuit) = &mut self.pursuit else { return false };
        let is_met = self.watch.hits_in(present, pursuit.objective) > pursuit.hits;
        pursuit.patience = pursuit.patience.saturating_sub(1);
        if is_met || pursuit.patience == 0 {
            self.records[pursuit.objective].tries += u32::from(!is_met);
            self.pursuit = None;
        }
        self.pursuit.is_some()
    }

    fn plan(&mut self, situation: &Situation<'_>, random: &mut Random) -> NextAim {
        let mut searches = 0;
        while searches < SEARCHES_PER_MOVE {
            let earlier = self.pursuit.take();
            let id = match &earlier {
                Some(pursuit) => pursuit.objective,
                None => match self.nearest(self.most_wanted(situation), situation, random) {
                    Some(id) if self.records[id].standing == Standing::Lost => {
                        self.records[id].tries += 1;
                        return NextAim::Restart;
                    }
                    Some(id) => id,
                    None if self.until_covered => return NextAim::End,
                    None => break,
                },
            };
            let (positions, roots) = situation.laggards(&self.watch, id, random);
            match self.search(id, roots, (situation.foresight, situation), random) {
                RouteResult::Route(root, legs) => {
                    let hits = self.watch.hits_in(situation.present, id);
                    let patience = legs.len() + legs.len() / 2 + 2;
                    self.pursuit = earlier.or(Some(Pursuit { objective: id, hits, patience }));
                    return NextAim::Route(positions[root], legs);
                }
                RouteResult::Nothing => {
                    let has_every_root = positions.len() == situation.present.len();
                    match self.out_of_reach(id, situation, random) {
                        Standing::Lost if !has_every_root => self.records[id].tries += 1,
                        standing => self.records[id].standing = standing,
                    }
                    searches += 1;
                }
                RouteResult::Limit => {
                    self.records[id].failed_searches += 1;
                    searches += if situation.has_time { FAILED_SEARCH } else { SEARCHES_PER_MOVE };
                }
            }
        }
        NextAim::Wander
    }

    fn is_done(&self, present: &[State]) -> bool {
        self.until_covered && !self.records.indices().any(|id| self.is_left(id, present))
    }

    fn restarted(&mut self) {
        self.pursuit.take().into_iter().for_each(|it| self.records[it.objective].tries += 1);
        for record in self.records.iter_mut().filter(|it| it.standing == Standing::Lost) {
            record.standing = Standing::Open;
        }
    }

    fn ending(&self, _: &Judge<'_>) -> Decision {
        Decision::Stop
    }

    fn figures(&mut self, present: &[State]) -> Vec<CoverageFigure> {
        let is_met = |id: TargetId| self.watch.hits_in(present, id) > 0;
        let is_unsettled = |it: &Record| matches!(it.standing, Standing::Open | Standing::Lost);
        let unsettled =
            self.records.iter_mut_enumerated().filter(|(id, it)| !is_met(*id) && is_unsettled(it));
        for (id, record) in
            unsettled.take(MAX_PROVED_AT_THE_END).take_while(|_| cancelled_for().is_zero())
        {
            if self.planner.guide(id).distance_from_the_start(GLANCE) == Distance::Unreachable {
                record.standing = Standing::Unreachable;
            }
        }
        let figure = |criterion: Criterion| {
            let (mut covered, mut unreachable, mut missed) = (0, Vec::new(), Vec::new());
            for (id, objective) in
                self.planner.objectives().filter(|it| it.1.criterion == criterion)
            {
                match self.records[id].standing {
                    Standing::Untestable => {}
                    _ if is_met(id) => covered += 1,
                    Standing::Unreachable => unreachable.push(&objective.name),
                    Standing::Open | Standing::Lost => missed.push(&objective.name),
                }
            }
            let first =
                |names: &[&String]| names.iter().take(MAX_NAMED).map(|it| (*it).clone()).collect();
            CoverageFigure {
                name: criterion.name().to_owned(),
                covered,
                unreachable: unreachable.len(),
                total: covered + unreachable.len() + missed.len(),
                unreachable_names: first(&unreachable),
                missed_names: first(&missed),
            }
        };
        Criterion::ALL.map(figure).into()
    }
}
