//! Wishes: the conditions under which a choice leaves room for the moves after it. None is
//! required, and each is granted if it can be.
//!
//! A wish is a condition on the values and the time of the edge being chosen, and on the state
//! before it. The most wanted come first: that the moves after it are possible at all; that any
//! correct system makes them, be it quick or slow; and that a system with the delays seen so far
//! does.
//!
//! For example, `Withdraw(n)` may take any `n`, but the route goes on by an edge with the guard
//! `n > balance`. Carried back to the stimulus, that guard is a wish.

use std::collections::BTreeSet;

use super::observed_behaviour::Habits;
use crate::judge::automaton::{Automaton, Timing};
use crate::judge::place::{AutomatonEdge, Label, Place};
use crate::judge::variables::{LAST, NOW, TIME_OUT};
use crate::logic::{Bindings, Node, Number, Relation, Sort, Term, Var, VarKind};
use crate::model::Direction;

/// How many events after a choice are asked to suit any system.
const LOOKAHEAD: usize = 6;
/// How many moves of a route after a choice are asked to stay possible.
const LONGEST_ROUTE: usize = 24;
/// The nodes of the largest formula of such a move, and the most conditionals in its guard.
const LARGEST_FORMULA: usize = 3_000;
const MAX_CONDITIONALS: usize = 12;

impl Automaton {
    /// The edges that follow `edge` on a test case's purpose.
    pub(super) fn purpose_after<'a>(
        &'a self,
        edge: &'a AutomatonEdge,
    ) -> impl Iterator<Item = &'a AutomatonEdge> {
        let next = |edge: &&'a AutomatonEdge| {
            self.place(edge.next_place()?).edges.iter().find(|it| it.advances())
        };
        std::iter::successors(Some(edge), next).skip(1).take(LOOKAHEAD)
    }
}

/// The wishes under which the edges of `path` can follow `chosen`, and in good time.
pub(super) fn wishes<'a>(
    automaton: &'a Automaton,
    chosen: &'a AutomatonEdge,
    path: impl Iterator<Item = &'a AutomatonEdge>,
    timing: &Timing,
) -> Vec<Term> {
    let mut future = Future::after(automaton, chosen, Bindings::new());
    path.take_while(|edge| edge.label != Label::Silence)
        .for_each(|it| future.take(it, &true.into()));
    // A test case's stimulus has the rest of its purpose in its guard already. A model that is
    // played has no rival to keep clear of.
    match automaton.purpose() {
        Some(_) => future.wishes(None, Some(&Habits::default()), timing),
        None => future.wishes(Some(future.possible(0)), None, timing),
    }
}

/// The wishes under which a walk's `route` follows `chosen`, each edge with a condition. `known`
/// has those variables before `chosen` whose values are known. With `minds_order`, the outputs of
/// different machines are to come in the route's order too.
pub(super) fn wishes_along<'a>(
    (automaton, known): (&'a Automaton, Bindings),
    chosen: &'a AutomatonEdge,
    route: impl Iterator<Item = (&'a AutomatonEdge, &'a Term)>,
    (habits, timing): (&Habits, &Timing),
    minds_order: bool,
) -> Vec<Term> {
    let mut future = Future { minds_order, ..Future::after(automaton, chosen, known) };
    for (edge, condition) in route.take(LONGEST_ROUTE) {
        if !future.depends_on_the_choice() {
            break;
        }
        future.take(edge, condition);
        if future.is_too_large() {
            future.moves.pop();
            break;
        }
    }
    future.wishes(Some(future.possible(0)), Some(habits), timing)
}

/// One move after the choice. Its formulas are over its own variables and those of earlier moves.
struct Ahead<'a> {
    edge: &'a AutomatonEdge,
    /// The variables of this move alone: its delay, its event's values and its fresh values.
    vars: Vec<Var>,
    /// Its delay since the move before.
    delay: Term,
    guard: Term,
    /// What the route asks of it, beside its guard.
    condition: Term,
    /// When the system may make another move in its place, after the same delay.
    rivals: Term,
}

/// The moves that follow a choice, executed symbolically.
///
/// Start with [`Future::after`] the chosen edge, [`Future::take`] each later edge, and then ask for
/// the [`Future::wishes`]. Those project away the variables of the later moves.
struct Future<'a> {
    automaton: &'a Automaton,
    /// Where the moves so far lead. `None` once one has led to a verdict.
    place: Option<&'a Place>,
    /// The value of each variable after the moves so far, over the state before the choice and the
    /// variables of the moves.
    values: Bindings,
    moves: Vec<Ahead<'a>>,
    /// The choice's values and time, and the variables that a guard has tied to them.
    tied: BTreeSet<Var>,
    /// Whether another machine's output spoils the moves if it comes out of turn, as it may a goal.
    minds_order: bool,
}

impl<'a> Future<'a> {
    fn after(automaton: &'a Automaton, chosen: &'a AutomatonEdge, mut values: Bindings) -> Self {
        let updates = chosen.updates.iter().map(|(var, it)| (var.clone(), it.substitute(&values)));
        values.extend(Vec::from_iter(updates));
        let tied = automaton.arguments_on(chosen).iter().chain([&*NOW]).cloned().collect();
        let place = chosen.next_place().map(|it| automaton.place(it));
        Self { automaton, place, values, moves: Vec::new(), tied, minds_order: false }
    }

    /// Whether the latest move is too costly to project away. Conditional assignments, as those of a
    /// broadcast's optional receivers, multiply the size of terms at each move.
    fn is_too_large(&self) -> bool {
        let Some(latest) = self.moves.last() else { return false };
        let mut conditionals = 0;
        let is_large = [&latest.guard, &latest.condition, &latest.rivals]
            .iter()
            .any(|it| it.size() > LARGEST_FORMULA);
        if !is_large {
            latest
                .guard
                .walk(&mut |it| conditionals += usize::from(matches!(it.node(), Node::Ite(..))));
        }
        is_large || conditionals > MAX_CONDITIONALS
    }

    /// Whether any later guard can still tell one choice from another.
    fn depends_on_the_choice(&self) -> bool {
        let value = |var: &Var| self.values.get(var).cloned().unwrap_or_else(|| var.term());
        let is_tied = |var: &Var| {
            let is_clock = var.kind() == VarKind::Origin;
            let value = if is_clock { value(&LAST).minus(&value(var)) } else { value(var) };
            *var != *crate::judge::variables::EVENT
                && value.mentions_any(&|it| self.tied.contains(it))
        };
        self.place.is_some_and(|place| place.live.iter().any(is_tied))
    }

    /// Adds `edge` as the next move, with a new variable for its delay and for each of its values.
    fn take(&mut self, edge: &'a AutomatonEdge, condition: &Term) {
        let (automaton, number) = (self.automaton, self.moves.len());
        let delay = Var::internal(format_args!("future delay {number}"), Sort::Real);
        let now = LAST.term().substitute(&self.values).plus(&delay.term());
        let own = |edge: &AutomatonEdge| {
            let rename = |(index, var): (usize, &Var)| {
                (var.clone(), Var::internal(format_args!("future {number}.{index}"), var.sort()))
            };
            let own = automaton.arguments_on(edge).iter().chain(&edge.fresh);
            Vec::from_iter(own.enumerate().map(rename))
        };
        let read = |term: &Term, own: &[(Var, Var)]| {
            term.substitute_by(&|var| match own.iter().find(|it| it.0 == *var) {
                Some((_, renamed)) => Some(renamed.term()),
                None if *var == *NOW => Some(now.clone()),
                None if *var == *TIME_OUT => Some(delay.term().plus(&1.into())),
                None => self.values.get(var).cloned(),
            })
        };
        let waits = self.place.map_or(true.into(), |it| read(&it.waits, &[]));
        let timely = Term::and([delay.term().compare(Relation::Ge, &0.into()), waits]);
        let is_rival = |other: &&AutomatonEdge| {
            !std::ptr::eq(*other, edge)
                && other.is_specified()
                && (other.machine == edge.machine || (self.minds_order && other.port().is_some()))
                && automaton.is_the_systems(other)
                && automaton.is_the_systems(edge)
        };
        let rival = |other: &AutomatonEdge| {
            let own = own(other);
            read(&other.enabled, &own).project(own.into_iter().map(|it| it.1))
        };
        let rivals =
            Term::or(self.place.iter().flat_map(|it| &it.edges).filter(is_rival).map(rival));
        let own = own(edge);
        let (guard, condition) = (read(&edge.guard, &own), read(condition, &own));
        let updates =
            Vec::from_iter(edge.updates.iter().map(|(var, it)| (var.clone(), read(it, &own))));
        for conjunct in guard.conjuncts().iter().chain(condition.conjuncts()) {
            if conjunct.mentions_any(&|it| self.tied.contains(it)) {
                conjunct.add_free_vars(&mut self.tied);
            }
        }
        self.moves.push(Ahead {
            edge,
            delay: delay.term(),
            vars: [delay].into_iter().chain(own.into_iter().map(|it| it.1)).collect(),
            guard: Term::and([guard, timely.clone()]),
            condition,
            rivals: Term::and([rivals, timely]),
        });
        self.values.extend(updates);
        self.place = edge.next_place().map(|it| automaton.place(it));
    }

    /// The condition under which `moves` can be made so that `extra` holds of each, and `rest`
    /// after them. It is built from the last move backwards, by projecting away each move's
    /// variables.
    fn can(moves: &[Ahead<'_>], extra: &dyn Fn(&Ahead<'_>) -> Term, rest: Term) -> Term {
        moves.iter().rev().fold(rest, |rest, it| {
            Term::and([it.guard.clone(), extra(it), rest]).project(it.vars.iter().cloned())
        })
    }

    /// When the moves from position `from` on can be made as the route asks.
    fn possible(&self, from: usize) -> Term {
        Self::can(&self.moves[from..], &|it| it.condition.clone(), true.into())
    }

    /// Conditions under which the system makes the moves from position `from` on, at whichever of
    /// its delays `is_usual`. Whatever is the system's own free choice is left out.
    ///
    /// Each condition says that no run of the system's moves goes astray: to a rival edge, against
    /// the route's condition, or to where no next stimulus can go on.
    fn certain(&self, from: usize, is_usual: &dyn Fn(&Ahead<'_>) -> Term) -> Vec<Term> {
        let is_the_systems = |it: &&Ahead<'_>| self.automaton.is_spontaneous(it.edge);
        let moves = &self.moves[from..self.moves.len().min(LOOKAHEAD).max(from)];
        let (answer, later) = moves.split_at(moves.iter().take_while(is_the_systems).count());
        let mut conditions = Vec::new();
        for (position, it) in answer.iter().enumerate() {
            let strays = Term::and([it.guard.clone(), it.condition.not()]);
            for astray in [it.rivals.clone(), strays].into_iter().filter(|it| !it.is_false()) {
                let astray = Term::and([astray, is_usual(it)]).project(it.vars.iter().cloned());
                conditions.push(Self::can(&answer[..position], is_usual, astray).not());
            }
        }
        if let Some(stimulus) = later.first() {
            let mut afterwards = self.certain(from + answer.len() + 1, is_usual);
            afterwards.push(stimulus.condition.clone());
            let goes_on = Self::can(&later[..1], &|_| true.into(), Term::and(afterwards));
            conditions.push(Self::can(answer, is_usual, goes_on.not()).not());
        }
        conditions.retain(|it| it.as_bool().is_none() && !it.is_quantified());
        conditions
    }

    /// All the wishes, after the `first`. With `habits`, those against the system's choices too.
    fn wishes(&self, first: Option<Term>, habits: Option<&Habits>, timing: &Timing) -> Vec<Term> {
        let tolerances = |count: i64| &timing.tolerance * &Number::from(count);
        let near = &self.moves[..self.moves.len().min(LOOKAHEAD)];
        let can = |position: usize, condition: Term| {
            let is_last = |it: &Ahead<'_>| it.delay == near[position].delay;
            Self::can(
                &near[..=position],
                &|it| if is_last(it) { condition.clone() } else { true.into() },
                true.into(),
            )
        };
        let is_seen = |it: &Ahead<'_>| it.edge.label != Label::Hidden;
        let mut wishes = Vec::from_iter(first);
        let in_good_time =
            timing.time_out.as_ref().map(|it| it - &tolerances(4).max(it / &Number::from(20)));
        for (relation, limit) in [(Relation::Lt, &timing.time_out), (Relation::Le, &in_good_time)] {
            let Some(limit) = limit.as_ref().map(Term::from) else { continue };
            let in_time = |it: &Ahead<'_>| {
                if is_seen(it) { it.delay.compare(relation, &limit) } else { true.into() }
            };
            wishes.push(Self::can(near, &in_time, true.into()));
        }
        if let Some(habits) = habits {
            wishes.extend(self.against_the_systems_choices(habits, &timing.tolerance));
        }
        for (position, it) in near.iter().enumerate().filter(|it| is_seen(it.1)) {
            let is_output = self.automaton.direction(it.edge) == Some(Direction::Output);
            if let Some(limit) = in_good_time.as_ref().filter(|_| is_output) {
                // A correct system cannot answer after the time-out, however slow it is.
                wishes.push(can(position, it.delay.compare(Relation::Gt, &limit.into())).not());
            }
            if timing.tolerance.is_positive() {
                // Leave at least ten tolerances for each event, or timing noise would decide.
                wishes.push(can(position, it.delay.compare(Relation::Ge, &tolerances(10).into())));
            }
        }
        wishes.retain(|wish| wish.as_bool().is_none() && !wish.is_quantified());
        wishes.dedup();
        wishes
    }

    /// The wishes that any correct system follows the path, then that one with the usual delays
    /// does, and then that both hold though the choice is made a little early or late.
    fn against_the_systems_choices(&self, habits: &Habits, tolerance: &Number) -> Vec<Term> {
        let mut wishes = self.certain(0, &|_| true.into());
        let slack = tolerance * &Number::from(2);
        let is_usual = |it: &Ahead<'_>| {
            let [least, greatest] = habits.usual_delays(it.edge);
            let usual = it.delay.between(&(least - &slack), &(greatest + &slack));
            // A timer's delay is the model's, whatever has been seen.
            let is_possible = !Term::and([usual.clone(), it.guard.clone()]).is_false();
            if is_possible && self.automaton.is_spontaneous(it.edge) { usual } else { true.into() }
        };
        if self.moves.iter().any(|it| !it.rivals.is_false() || !it.condition.is_true()) {
            wishes.extend(self.certain(0, &is_usual));
        }
        let margin = Term::from(tolerance * &Number::from(4));
        let shifted = |wish: &Term| {
            Term::and(
                [NOW.term().minus(&margin), NOW.term().plus(&margin)]
                    .map(|it| wish.with(&NOW, &it)),
            )
        };
        let timed = wishes.iter().filter(|it| tolerance.is_positive() && it.mentions(&NOW));
        let with_margins = Vec::from_iter(timed.map(shifted));
        wishes.extend(with_margins);
        wishes
    }
}
