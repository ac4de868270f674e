//! The boundaries of comparisons, where faults that are off by one live.
//!
//! Each comparison gives up to three objectives: just below its bound, on it, and just above it,
//! while the rest of its guard leaves the decision to it. On the side where the guard is false, any
//! other transition that the model specifies there will do. An instant that only the system
//! chooses, such as that of a reply within its deadline, is no objective: no test can aim at it.
//!
//! For example, the guard `amount <= 100` on an integer input gives the objectives 99, 100 and 101.

use std::cmp::Ordering;
use std::sync::LazyLock;

use super::local_moves::{LocalMove, LocalMoves};
use super::objective::{Criterion, Objective};
use super::target::{Setback, Way, Waypoint};
use super::timers::{Steerable, StepTiming, clock_side};
use crate::logic::{Node, Number, Relation, Sort, Term, Var};
use crate::model::Direction;

/// In a condition, the tolerance of the run.
pub(crate) static TOLERANCE: LazyLock<Var> =
    LazyLock::new(|| Var::internal("tolerance", Sort::Real));
/// In a condition, the time since the network's last move.
pub(crate) static SINCE_LAST_MOVE: LazyLock<Var> =
    LazyLock::new(|| Var::internal("since the last move", Sort::Real));

/// How many comparisons of one step get objectives. Those of an unrolled loop are much alike.
const MAX_COMPARISONS: usize = 16;
/// In a guard with more nodes than this, it is not worked out when one comparison decides the
/// guard.
const MAX_GUARD: usize = 300;

/// A comparison in a step: `form` against `bound`.
pub(super) struct Comparison<'a> {
    /// The comparison as it stands in the step.
    pub(super) whole: &'a Term,
    pub(super) form: &'a Term,
    pub(super) bound: &'a Number,
}

/// The comparisons in the guard and the assignments of `step` that read no value which the system
/// chooses.
pub(super) fn comparisons<'a>(steps: &LocalMoves, step: &'a LocalMove) -> Vec<Comparison<'a>> {
    let mut found: Vec<Comparison<'a>> = Vec::new();
    for term in [&step.effect.guard].into_iter().chain(step.effect.updates.values()) {
        term.walk(&mut |whole| {
            if let Node::Compare(form, _, bound) = whole.node()
                && found.len() < MAX_COMPARISONS
                && !found.iter().any(|it| it.form == form && it.bound == bound)
                && !form.mentions_any(&|var| !steps.is_known(step, var))
            {
                found.push(Comparison { whole, form, bound });
            }
        });
    }
    found
}

pub(super) fn all(steps: &LocalMoves) -> impl Iterator<Item = Objective> {
    let steerable = Steerable::of(steps);
    steps.all.iter().flat_map(move |step| {
        let timing = steerable.timing(steps, step);
        let of_comparison = |comparison: &Comparison<'_>| {
            let is_steerable = steerable.is_in(steps, step, comparison.form);
            Boundary { steps, step, comparison, timing }.objectives(is_steerable)
        };
        Vec::from_iter(comparisons(steps, step).iter().flat_map(of_comparison))
    })
}

/// One comparison of one step, from which to make objectives.
struct Boundary<'a> {
    steps: &'a LocalMoves,
    step: &'a LocalMove,
    comparison: &'a Comparison<'a>,
    timing: StepTiming,
}

impl Boundary<'_> {
    /// The sides of the bound that a test can aim at, which depends on who chooses the step's
    /// instant. `is_steerable` says whether the comparison reads a clock that the tester can steer.
    fn objectives(&self, is_steerable: bool) -> Vec<Objective> {
        let each = |sides: &[Ordering]| sides.iter().map(|it| self.by_its_own_moves(*it)).collect();
        match self.timing {
            StepTiming::Timer if self.is_in_time() => self.of_a_timer(),
            _ if !self.is_in_time() || self.step.is_input() => {
                each(&[Ordering::Less, Ordering::Equal, Ordering::Greater])
            }
            StepTiming::Chosen if is_steerable => {
                each(&[Ordering::Less, Ordering::Equal, Ordering::Greater])
            }
            StepTiming::Prompted if is_steerable => each(&[Ordering::Less, Ordering::Greater]),
            _ => Vec::new(),
        }
    }

    /// Whether the comparison reads a clock.
    fn is_in_time(&self) -> bool {
        self.steps.reads_a_clock(self.comparison.form)
    }

    /// The objective of taking the step with the form on `side` of the bound. If its guard forbids
    /// that, another step from the same location takes its place.
    fn by_its_own_moves(&self, side: Ordering) -> Objective {
        let Self { steps, step, .. } = *self;
        let condition = Term::and([self.decides(), self.near(side)]);
        let telling = Term::and([condition.clone(), self.makes_a_difference()]);
        let condition = if telling.simplified().is_false() { condition } else { telling };
        let allows = |it: &&LocalMove| {
            let both = Term::and([it.effect.guard.clone(), condition.clone()]);
            !both.with(&TOLERANCE, &0.into()).simplified().is_false()
        };
        let own = &steps.network.edges[step.edges[0]];
        let is_alternative = |it: &&LocalMove| {
            !step.is_input() || steps.network.edges[it.edges[0]].action == own.action
        };
        let receiver = step.edges.get(1).map(|&it| steps.network.edges[it].source);
        let instead = |it: &LocalMove| Way { while_at: receiver, ..it.way() };
        let ways: Vec<Way> = match allows(&step) {
            true => vec![step.way()],
            false => steps
                .leaving(own.source)
                .filter(is_alternative)
                .filter(allows)
                .map(instead)
                .collect(),
        };
        let ways = ways.into_iter().map(|it| it.when(condition.clone()));
        Objective {
            needs_exact_time: side == Ordering::Equal && self.is_in_time(),
            ..self.objective(side, vec![Waypoint::any_of(ways)])
        }
    }

    /// A timer is tested by an input just before it may fire. A hidden one is also tested by an
    /// input just after it must have fired, since no missing output would show that it is late.
    fn of_a_timer(&self) -> Vec<Objective> {
        let Self { steps, step, comparison, .. } = *self;
        let network = &steps.network;
        let (timer, machine) = (&network.edges[step.edges[0]], network.machine_of(step.edges[0]));
        let inputs_at = |location| {
            let is_offered = move |it: &&LocalMove| {
                network.machine_of(it.edges[0]) != machine
                    || network.edges[it.edges[0]].source == location
            };
            steps.all.iter().filter(|it| it.is_input()).filter(is_offered).map(LocalMove::way)
        };
        let Some(relation) = clock_side(steps, comparison.whole) else { return Vec::new() };
        let at_zero = comparison.form.substitute_by(&|it| steps.is_data(it).then(|| 0.into()));
        let grows = at_zero.substitute_by(&|_| Some(1.into())).as_number() >= Some(&Number::ZERO);
        let early = if grows { Ordering::Less } else { Ordering::Greater };
        let mut objectives = Vec::new();
        if matches!(relation, Relation::Ge | Relation::Gt | Relation::Eq) {
            let is_armed = steps.weakened(&step.effect.guard, |it| steps.is_data(it));
            let condition = Term::and([is_armed, self.near(early)]);
            let before =
                |it: Way| Way { while_at: Some(timer.source), ..it.when(condition.clone()) };
            let ways = Waypoint::any_of(inputs_at(timer.source).map(before));
            objectives.push(self.objective(early, vec![ways]));
        }
        if step.direction.is_none()
            && matches!(relation, Relation::Le | Relation::Lt | Relation::Eq)
        {
            let overrun = comparison.form.minus(&comparison.bound.into());
            let width = &self.width() / &Number::from(2);
            let at_the_last = step.way().when(overrun.between(&-&width, &width));
            let soon = self.within_a_margin(&SINCE_LAST_MOVE.term());
            let inputs = inputs_at(timer.target).map(|it| it.when(soon.clone()));
            let after = Waypoint::any_of(inputs).unless(Setback::MoveOf(machine));
            let waypoints = vec![Waypoint::any_of([at_the_last]), after];
            objectives.push(self.objective(early.reverse(), waypoints));
        }
        objectives.retain(|it| it.target.waypoints.iter().all(|it| !it.ways.is_empty()));
        objectives
    }

    /// The condition under which the comparison alone decides the guard: in `a <= 5 and b > 0`,
    /// that for `a <= 5` is `b > 0`. If there is none, it is the condition that the guard holds.
    fn decides(&self) -> Term {
        let Self { steps, step, comparison, .. } = *self;
        if step.effect.guard.size() > MAX_GUARD {
            return true.into();
        }
        // Another transition has its own instants, unless the tester chooses them.
        let keep = |var: &Var| match steps.clocks.contains(var) {
            true => step.is_input() || comparison.form.mentions(var),
            false => steps.is_known(step, var),
        };
        let [when_true, when_false] = [true, false].map(|truth| {
            steps.weakened(&step.effect.guard.replaced(comparison.whole, &truth.into()), keep)
        });
        let decides = Term::and([when_true.clone(), when_false.not()]).simplified();
        match decides.is_false() || when_true == when_false {
            true => steps.weakened(&step.effect.guard, keep),
            false => decides,
        }
    }

    /// The condition under which the comparison changes what is assigned. That is needed where
    /// nothing else would tell its two outcomes apart: for the comparison of an `if`, or of a
    /// choice between two ways to one state. Elsewhere it is true.
    fn makes_a_difference(&self) -> Term {
        let Self { steps, step, comparison, .. } = *self;
        let (network, updates) = (&steps.network, &step.effect.updates);
        let own = &network.edges[step.edges[0]];
        let mut outcomes: Vec<[Term; 2]> = Vec::new();
        if step.effect.guard.replaced(comparison.whole, &false.into()) == step.effect.guard {
            let either =
                |it: &Term| [true, false].map(|truth| it.replaced(comparison.whole, &truth.into()));
            outcomes.extend(updates.values().map(either));
        } else {
            let is_twin = |it: &&LocalMove| {
                let other = &network.edges[it.edges[0]];
                it.edges != step.edges && (&other.action, other.target) == (&own.action, own.target)
            };
            for twin in steps.leaving(own.source).filter(is_twin).take(1) {
                let value = |of: &LocalMove, var: &Var| {
                    of.effect.updates.get(var).cloned().unwrap_or_else(|| var.term())
                };
                let assigned = updates.keys().chain(twin.effect.updates.keys());
                outcomes.extend(assigned.map(|var| [value(step, var), value(twin, var)]));
            }
        }
        let differences = outcomes.iter().map(|[one, other]| one.equals(other).not());
        let differs = Term::or(differences);
        // The values of an output tell the outcomes apart by themselves.
        let is_shown = step.direction == Some(Direction::Output)
            && step.effect.guard.mentions_any(&|it| !steps.is_known(step, it));
        if differs.is_false() || is_shown || !steps.can_be_tested(step, &differs) {
            true.into()
        } else {
            differs
        }
    }

    /// The formula "the form is next to the bound, on `side`".
    fn near(&self, side: Ordering) -> Term {
        let beyond = self.comparison.form.minus(&self.comparison.bound.into());
        let beyond = if side == Ordering::Less { beyond.negative() } else { beyond };
        match side {
            Ordering::Equal => beyond.equals(&0.into()),
            _ if beyond.sort() == Sort::Int => beyond.equals(&1.into()),
            _ => self.within_a_margin(&beyond),
        }
    }

    /// The formula "`amount` is small, and positive by more than timing errors could explain".
    fn within_a_margin(&self, amount: &Term) -> Term {
        let tolerances = |count: i64| match self.is_in_time() {
            true => TOLERANCE.term().scaled(&count.into()),
            false => 0.into(),
        };
        Term::and([
            amount.compare(Relation::Gt, &tolerances(4)),
            amount.compare(Relation::Le, &tolerances(8).plus(&self.width().into())),
            tolerances(1).compare(Relation::Ge, &0.into()),
        ])
    }

    /// How near to the bound counts as next to it. An answer's instant is known only roughly.
    fn width(&self) -> Number {
        let scale = Some(self.comparison.bound.abs()).filter(Number::is_positive);
        match self.timing == StepTiming::Prompted && self.is_in_time() {
            true => scale.map_or(Number::ONE, |it| (it / &Number::from(4)).min(Number::ONE)),
            false => scale.map_or(Number::ONE, |it| it.min(Number::ONE)) / &Number::from(10),
        }
    }

    fn objective(&self, side: Ordering, waypoints: Vec<Waypoint>) -> Objective {
        let Comparison { form, bound, .. } = self.comparison;
        let side = match side {
            Ordering::Less => "just below",
            Ordering::Equal => "on",
            Ordering::Greater => "just above",
        };
        let edge = self.step.edges[0];
        let network = &self.steps.network;
        let form = network.term_as_written(edge, form);
        let name = format!("{}, with {form} {side} {bound}", network.full_name(edge));
        Objective::new(Criterion::Boundaries, (name, edge), waypoints)
    }
}
