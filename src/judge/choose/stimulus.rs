//! Chooses the values and the delay of a stimulus.

use rand::seq::{IndexedRandom, SliceRandom};

use super::pace::Pace;
use super::suggest::{self, Random};
use crate::judge::automaton::Stepper;
use crate::judge::expectation::by_timestamps;
use crate::judge::place::AutomatonEdge;
use crate::judge::state::State;
use crate::judge::step::IN_ORDER;
use crate::judge::variables::{DELAY, NOW, TIME_OUT};
use crate::logic::{Bindings, Interval, Number, Range, Relation, Sort, Term, Value, Var};
use crate::model::PortId;
use crate::solver::{Solver, Undecided};
use crate::symbolic::{Store, is_satisfiable};

/// How many delays are suggested where their window is not known exactly.
const GUESSES: usize = 4;

/// A message to send, and when.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Stimulus {
    pub(crate) port: PortId,
    pub(crate) args: Vec<Value>,
    /// When to send it, in model units since the start.
    pub(crate) at: Number,
    /// When it is too late to send it.
    pub(crate) expires: Option<Number>,
    /// Stimuli for other machines, to be sent right behind this one, so that all are in flight at
    /// once. Each is valid whatever the system does meanwhile. Only their ports and values count.
    pub(crate) followers: Vec<Stimulus>,
}

/// The values and the time that have been chosen for an edge.
pub(super) struct Chosen {
    pub(super) args: Vec<Value>,
    pub(super) at: Number,
    expires: Option<Number>,
}

impl Chosen {
    pub(super) fn on(self, port: PortId) -> Stimulus {
        let Self { args, at, expires } = self;
        Stimulus { port, args, at, expires, followers: Vec::new() }
    }
}

/// One edge in one state: a stimulus, or a move of a model that is played. The formulas that its
/// methods give are over the edge's arguments and the [`DELAY`] since the state's last message.
///
/// Build what is required from [`Choice::possible`], and the wishes from [`Choice::sure`],
/// [`Choice::wish`] and the like. Then call [`Choice::solve`]. For example, take the guard
/// `2 <= c <= 5`, with `c` reset at the last message and a tolerance of 0.1. A delay from 1.9 to
/// 5.1 is possible, one from 2 to 5 is on time, and one from 2.2 to 4.8 is sure.
pub(super) struct Choice<'a> {
    stepper: &'a Stepper<'a>,
    pub(super) state: &'a State,
    /// The state's store, were every timestamp exact.
    nominal: Store,
    edge: &'a AutomatonEdge,
    /// The earliest time at which it can be sent.
    not_before: &'a Number,
}

impl<'a> Choice<'a> {
    pub(super) fn new(
        stepper: &'a Stepper<'a>,
        (state, edge): (&'a State, &'a AutomatonEdge),
        not_before: &'a Number,
    ) -> Self {
        Self { stepper, state, nominal: state.store.nominal(), edge, not_before }
    }

    fn arguments(&self) -> &[Var] {
        self.stepper.automaton.arguments_on(self.edge)
    }

    /// Those of the state's variables that have one value, were every timestamp exact.
    pub(super) fn known_values(&self) -> Bindings {
        let mut values = self.nominal.bindings();
        values.retain(|_, value| value.as_value().is_some());
        values
    }

    fn by_timestamps(&self, formula: &Term) -> Term {
        by_timestamps(formula, &self.nominal, &self.state.last.stamp)
    }

    /// Keeps of `formula` what it says of the tester's own choices.
    fn ours(&self, formula: &Term) -> Term {
        formula.project_onto(|var| self.is_ours(var))
    }

    fn is_ours(&self, var: &Var) -> bool {
        *var == *DELAY || self.arguments().contains(var)
    }

    /// What is known, and the edge's guard, if the stimulus is planned for [`DELAY`] after the last
    /// timestamp and its true time is within `reach` of the plan.
    fn at_true_time(&self, reach: &Number) -> (Term, Term) {
        let Self { state: State { store, last, place, .. }, edge, .. } = self;
        if edge.is_independent {
            let guard = store.residue(&edge.enabled, &[]).formula();
            return (store.constraint.formula_about(&[&guard]), guard);
        }
        let error =
            if reach.is_zero() { 0.into() } else { Var::internal("slip", Sort::Real).term() };
        let mut values = vec![(NOW.clone(), DELAY.term().plus(&error).plus(&(&last.stamp).into()))];
        values.extend(self.stepper.timing.time_out.iter().map(|it| (TIME_OUT.clone(), it.into())));
        let open = |formula: &Term| store.residue(formula, &values).formula();
        let waits = &self.stepper.automaton.place(*place).waits;
        // A model's environment has deadlines that are ours to keep, and so not given.
        let waits = match self.stepper.automaton.rules.environment_waits(*place) {
            Some(_) => waits.with(&NOW, &NOW.term().minus(&error)),
            None => waits.clone(),
        };
        let (guard, given) =
            (open(&edge.enabled), Term::and([&edge.assumed, &waits, &IN_ORDER].map(open)));
        let facts = store.constraint.formula_about(&[&guard, &given]);
        (Term::and([facts, given, error.between(&-reach, reach)]), guard)
    }

    /// The formula "the guard holds for some values of the unknowns, if the stimulus is sent just
    /// as planned". It includes the types of the arguments, `not_before` and TM.
    pub(super) fn possible(&self) -> Term {
        let (known, guard) = self.at_true_time(&Number::ZERO);
        let soonest = self.not_before - &self.state.last.stamp;
        let in_time = self
            .stepper
            .timing
            .time_out
            .iter()
            .map(|it| DELAY.term().compare(Relation::Lt, &it.into()));
        let typed = self
            .arguments()
            .iter()
            .zip(
                self.edge
                    .port()
                    .into_iter()
                    .flat_map(|it| &self.stepper.automaton.ports[it].parameters),
            )
            .map(|(var, it)| it.of.holds(&var.term()));
        let all = [
            self.ours(&Term::and([known, guard])),
            DELAY.term().compare(Relation::Ge, &soonest.into()),
        ];
        Term::and(all.into_iter().chain(in_time).chain(typed))
    }

    /// The formula "the guard holds whatever the unknowns are, and even if the stimulus is `reach`
    /// early or late". A free variable is the system's, never ours to choose.
    pub(super) fn sure(&self, reach: &Number) -> Term {
        let (known, guard) = self.at_true_time(reach);
        // What speaks only of our own choices needs no projecting, which is most of the cost.
        let is_open = |it: &&Term| it.mentions_any(&|var| !self.is_ours(var));
        let (open, ours): (Vec<&Term>, Vec<&Term>) = guard.conjuncts().iter().partition(is_open);
        let open =
            Term::and(open.into_iter().filter(|it| !known.conjuncts().contains(it)).cloned());
        let whatever = self.ours(&Term::and([known, open.without_rounding().not()])).not();
        Term::and(ours.into_iter().cloned().chain([whatever]))
    }

    /// The formula "the guard holds by the timestamps". That is the best to aim for where the
    /// window is one exact instant, of which no timing is sure.
    pub(super) fn on_time(&self) -> Term {
        self.ours(&self.by_timestamps(&self.edge.enabled))
    }

    /// The formula "the stimulus comes more than `lead` before any of `rivals` can". Those are the
    /// events that the system may produce instead.
    pub(super) fn ahead_of(&self, rivals: &[&AutomatonEdge], lead: &Number) -> Term {
        let when = Var::internal("rival", Sort::Real);
        let by_then = when.term().compare(Relation::Le, &DELAY.term().plus(&lead.into()));
        let may_come = |rival: &&AutomatonEdge| {
            let window = self.by_timestamps(&rival.enabled).project_onto(|var| *var == *DELAY);
            Term::and([window.with(&DELAY, &when.term()), by_then.clone()]).project([when.clone()])
        };
        Term::or(rivals.iter().map(may_come)).not()
    }

    /// Whether there is a time after which the edge can no longer be taken.
    pub(super) fn has_deadline(&self) -> bool {
        Range::of(&self.possible(), &DELAY)
            .is_some_and(|range| range.0.iter().all(|it| it.high().is_some()))
    }

    /// A wish over the state's variables, as a condition on our choices.
    pub(super) fn wish(&self, wish: &Term) -> Term {
        let now = [(NOW.clone(), DELAY.term().plus(&(&self.state.last.stamp).into()))];
        self.ours(&self.nominal.in_context(wish, &now))
    }

    /// Has Z3 solve `required`, with as many of `wishes` as it can grant, in their order. `None` if
    /// `required` has no solution. Only `required` can make this an error: a wish that Z3 cannot
    /// decide is dropped.
    pub(super) fn solve(
        &self,
        required: Term,
        wishes: &[Term],
        pace: Pace,
        random: &mut Random,
    ) -> Result<Option<Chosen>, Undecided> {
        let wishes = wishes.iter().filter(|wish| wish.as_bool().is_none());
        // Mostly all can be granted, and then one question to Z3 is enough.
        let everything = Term::and(wishes.clone().cloned().chain([required.clone()]));
        let hastily = |formula, random: &mut Random| {
            Solver::hasty(|solver| self.pick(formula, pace, random, solver)).ok().flatten()
        };
        if let Some(chosen) = hastily(everything, random) {
            return Ok(Some(chosen));
        }
        if !is_satisfiable(&required, self.stepper.solver)? {
            return Ok(None);
        }
        let formula = wishes
            .fold(required.clone(), |formula, wish| granted(&formula, wish).unwrap_or(formula));
        match hastily(formula, random) {
            Some(chosen) => Ok(Some(chosen)),
            None => self.pick(required, pace, random, self.stepper.solver),
        }
    }

    /// `formula` with a delay fixed, and the window in which that lies.
    fn timed(&self, formula: Term, pace: Pace, random: &mut Random) -> (Term, Option<Interval>) {
        let exact = Range::of(&formula, &DELAY);
        let is_exact = exact.is_some();
        // Failing that, the conditions that are intervals give a window for Z3 to confirm.
        let plain = || suggest::outline(&formula, &DELAY);
        let Some(window) = exact.or_else(plain).and_then(|range| range.0.choose(random).cloned())
        else {
            return (formula, None);
        };
        let mut at = || {
            DELAY.term().equals(
                &pace
                    .delay_in(&window, (&self.stepper.timing, &self.state.last.stall), random)
                    .into(),
            )
        };
        if is_exact {
            return (Term::and([formula, at()]), Some(window));
        }
        match (0..GUESSES).find_map(|_| granted(&formula, &at())) {
            Some(timed) => (timed, Some(window)),
            None => (formula, None),
        }
    }

    /// One solution of `formula`, led by the seed: each argument in turn is pinned to a suggestion
    /// that fits, then the delay, and Z3 fills in the rest.
    fn pick(
        &self,
        mut formula: Term,
        pace: Pace,
        random: &mut Random,
        solver: &Solver,
    ) -> Result<Option<Chosen>, Undecided> {
        if formula.is_false() {
            return Ok(None);
        }
        let mut arguments = self.arguments().to_vec();
        arguments.shuffle(random);
        for wish in suggest::sole_causes(&formula, &arguments, random) {
            formula = granted(&formula, &wish).unwrap_or(formula);
        }
        for argument in &arguments {
            formula = match suggest::values(&formula, argument, random) {
                (suggestions, true) => Term::and([formula, suggestions[0].clone()]),
                (suggestions, false) => {
                    suggestions.iter().find_map(|it| granted(&formula, it)).unwrap_or(formula)
                }
            };
        }
        arguments.push(DELAY.clone());
        let (formula, window) = self.timed(formula, pace, random);
        let Some(solution) = solver.solve(&formula, &arguments)? else {
            return Ok(None);
        };

        let since_start = |delay: &Number| &self.state.last.stamp + delay;
        Ok(Some(Chosen {
            args: self
                .arguments()
                .iter()
                .filter_map(|argument| solution[argument].as_value().cloned())
                .collect(),
            at: solution[&*DELAY].as_number().map_or_else(|| self.not_before.clone(), since_start),
            expires: window.as_ref().and_then(Interval::high).map(since_start),
        }))
    }
}

/// `formula` and `wish` together, if they can both hold. Z3 soon gives up on a wish, which is then
/// simply not granted.
fn granted(formula: &Term, wish: &Term) -> Option<Term> {
    let both = Term::and([formula.clone(), wish.clone()]);
    (Solver::hasty(|solver| is_satisfiable(&both, solver)) == Ok(true)).then_some(both)
}
