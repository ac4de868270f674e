//! Keeps the tester's own deadlines, where invariants can make an input due.
//!
//! A walk listens past the system's deadlines, to see it miss them. It must not listen past one of
//! the environment's, nor past one that only an input can meet.

use rand::seq::SliceRandom;

use super::pace::Pace;
use super::readiness::is_welcome;
use super::stimulus::{Choice, Stimulus};
use super::strategy::Decision;
use super::suggest::Random;
use crate::judge::Judge;
use crate::judge::automaton::{Prospects, Stepper};
use crate::judge::place::AutomatonEdge;
use crate::judge::state::State;
use crate::judge::step::IN_ORDER;
use crate::judge::variables::{LAST, NOW};
use crate::logic::{Number, Relation, Term, VarKind};
use crate::model::Direction;
use crate::solver::Undecided;
use crate::symbolic::Residue;

/// How many tolerances before its deadline an input is sent at the latest, if it can be.
const MARGIN: i64 = 6;
/// How many stimuli are tried in search of one that the system is sure to be ready for.
const MAX_TRIED: usize = 12;
/// How often a wait is halved, where there are too many hidden moves to see to its end.
const HALVINGS: usize = 12;

/// What the tester must do about a silence that it would like to hear out.
pub(super) enum Duty {
    /// Nothing is due: the tester may listen until this time, which is no later than it asked.
    Listen(Number),
    /// The tester must send an input from one of these states, before time stops at this instant.
    Send(Vec<State>, Number),
    /// Time stops, and no message at all can come before that.
    Impossible,
}

/// The states that hidden moves lead to from the present, as if every timestamp were exact.
struct DeadlineOutlook<'a> {
    stepper: &'a Stepper<'a>,
    states: Vec<State>,
}

impl DeadlineOutlook<'_> {
    /// The residue of `formulas` for a move from `state` at `time` or later, and the new symbol for
    /// that move's instant.
    fn from(&self, state: &State, time: &Number, formulas: &[&Term]) -> (Residue, Term) {
        let now = [(NOW.clone(), state.store.new_symbol(&NOW, VarKind::InternalInstant))];
        let is_later = NOW.term().compare(Relation::Ge, &time.into());
        let all = formulas.iter().copied().chain([&*IN_ORDER, &is_later]);
        (Residue::all(all.map(|it| state.store.residue(it, &now))), now[0].1.clone())
    }

    /// Whether `formulas` may hold for a move from `state` at `time` or later. It is true where Z3
    /// cannot decide.
    fn allows(&self, state: &State, time: &Number, formulas: &[&Term]) -> bool {
        let residue = self.from(state, time, formulas).0;
        state.store.constraint.allows(&residue, self.stepper.solver) != Ok(false)
    }

    /// Whether a message in `direction` can come at `time` or later.
    fn has_message(&self, direction: Direction, time: &Number) -> bool {
        let automaton = self.stepper.automaton;
        self.states.iter().any(|state| {
            let place = automaton.place(state.place);
            let mut edges =
                place.edges.iter().filter(|it| automaton.direction(it) == Some(direction));
            edges.any(|edge| self.allows(state, time, &[&place.waits, &edge.enabled]))
        })
    }

    /// The instant beyond which `state` cannot be stayed in, or `start` if that is later. `None` if
    /// there is none.
    fn end_of(&self, state: &State, start: &Number) -> Option<Number> {
        let waits = &self.stepper.automaton.place(state.place).waits;
        let (residue, now) = self.from(state, start, &[waits]);
        let cases = state.store.constraint.assuming(&residue, self.stepper.solver).ok()?;
        cases.into_iter().try_fold(start.clone(), |end, case| {
            let mut store = state.store.under(case);
            store.set(&LAST, now.clone());
            store.extent(&LAST).map(|[_, latest]| latest.max(end))
        })
    }

    /// Whether the environment can wait until `time` in a state in which time stops at `end`, so
    /// that the system alone stops it.
    fn is_stopped_by_system(&self, end: &Number, time: &Number, start: &Number) -> bool {
        let rules = &self.stepper.automaton.rules;
        self.states.iter().any(|state| {
            rules.environment_waits(state.place).is_some_and(|it| self.allows(state, time, &[it]))
                && self.end_of(state, start).as_ref() == Some(end)
        })
    }
}

impl Judge<'_> {
    /// Whether the model can make an input due.
    pub(super) fn has_input_deadlines(&self) -> bool {
        let automaton = self.stepper.automaton;
        automaton.rules.environment_waits(automaton.start).is_some()
    }

    /// Whether the tester may listen from `now` to `until`, or what it must do instead.
    ///
    /// It may if an input would still be possible afterwards, or if time never stops. Where time
    /// stops, it listens just past that instant if the system owes the next message, and otherwise
    /// it must send.
    pub(super) fn duty(&self, now: &Number, until: &Number) -> Duty {
        if !self.has_input_deadlines() {
            return Duty::Listen(until.clone());
        }
        let (stepper, timing) = (&self.stepper, &self.stepper.timing);
        let margin = &timing.tolerance * &Number::from(MARGIN);
        let Prospects { states, is_partial } =
            stepper.automaton.rules.prospects(stepper, self.present(), None);
        let outlook = DeadlineOutlook {
            stepper,
            states: states.iter().map(|it| it.with(it.store.nominal())).collect(),
        };
        if outlook.has_message(Direction::Input, &(until + &margin)) {
            return Duty::Listen(until.clone());
        }
        if is_partial && let Some(time) = self.possible_silence(now, until, &margin) {
            return Duty::Listen(time);
        }
        let mut ends = outlook.states.iter().map(|it| outlook.end_of(it, self.now()));
        let Some(end) = ends.try_fold(self.now().clone(), |latest, end| Some(end?.max(latest)))
        else {
            return Duty::Listen(until.clone());
        };
        let beyond = &end + &timing.just_beyond();
        let others = [Direction::Output, Direction::Uncontrollable];
        let is_awaited_from =
            |time: &Number| others.iter().any(|it| outlook.has_message(*it, time));
        let is_owed = is_awaited_from(&(&end - &Number::ratio(1, 1000)))
            && outlook.is_stopped_by_system(&end, &(&beyond + &margin), self.now());
        match () {
            () if is_owed => Duty::Listen(until.clone().min(beyond)),
            () if outlook.has_message(Direction::Input, now) => Duty::Send(states, end),
            () if is_partial || is_awaited_from(self.now()) => Duty::Listen(until.clone()),
            () => Duty::Impossible,
        }
    }

    /// A time after `now`, as near to `until` as it finds one, through which and a `margin` beyond
    /// the network can be silent.
    fn possible_silence(&self, now: &Number, until: &Number, margin: &Number) -> Option<Number> {
        let halved = |it: &Number| Some((now + it) / &Number::from(2));
        let is_possible = |time: &Number| {
            let silence = self.silence_until(&(time + &(time - now) + margin));
            self.stepper.step(&self.known, &silence).is_ok_and(|it| it.outcome.advances())
        };
        std::iter::successors(Some(until.clone()), halved).take(HALVINGS).find(is_possible)
    }

    /// `chosen`, or else what the tester must do instead. `exact_time` says that stimuli arrive
    /// just when they are meant to.
    pub(super) fn keeping_deadlines(
        &self,
        chosen: Decision,
        (not_before, exact_time): (&Number, bool),
        random: &mut Random,
    ) -> Result<Decision, Undecided> {
        let Decision::Wait(until) = &chosen else { return Ok(chosen) };
        Ok(match self.duty(not_before, until) {
            Duty::Listen(until) => Decision::Wait(until),
            Duty::Send(states, _) => {
                let pace =
                    if exact_time { Pace::Edges } else { Pace::Spread }.or(Pace::Spread, random);
                self.due_stimulus(&states, (not_before, pace), random)?
                    .map_or(chosen, Decision::Send)
            }
            Duty::Impossible => Decision::Stuck,
        })
    }

    /// Any stimulus from one of `states`, and if possible one that the system is sure to be ready
    /// for.
    fn due_stimulus(
        &self,
        states: &[State],
        (not_before, pace): (&Number, Pace),
        random: &mut Random,
    ) -> Result<Option<Stimulus>, Undecided> {
        let (stepper, tolerance) = (&self.stepper, &self.stepper.timing.tolerance);
        let ways = states
            .iter()
            .flat_map(|state| stepper.automaton.stimuli(state.place).map(move |it| (state, it.1)));
        let mut ways: Vec<(&State, &AutomatonEdge)> = ways.collect();
        ways.shuffle(random);
        let (mut risky, mut tried) = (None, 0);
        for (state, edge) in ways {
            let choice = Choice::new(stepper, (state, edge), not_before);
            let (possible, Some(port)) = (choice.possible(), edge.port()) else { continue };
            let wishes = match tolerance.is_positive() && !possible.is_false() {
                true => vec![
                    choice.on_time(),
                    choice.sure(tolerance),
                    choice.sure(&(tolerance * &Number::from(4))),
                ],
                false => Vec::new(),
            };
            let Some(stimulus) =
                choice.solve(possible, &wishes, pace, random)?.map(|it| it.on(port))
            else {
                continue;
            };
            if is_welcome(self, edge, &stimulus) {
                return Ok(Some(stimulus));
            }
            (risky, tried) = (risky.or(Some(stimulus)), tried + 1);
            if tried == MAX_TRIED {
                break;
            }
        }
        Ok(risky)
    }
}
