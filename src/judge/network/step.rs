//! One step of conformance to a network (Def. 4): time passes, with any hidden moves, and then the
//! event is taken.

use super::closure::Closure;
use super::places::Environment;
use super::reachable::Reached;
use crate::judge::lineage::Lineage;
use crate::judge::occurrence::{EventAction, Occurrence};
use crate::judge::place::Label;
use crate::judge::state::State;
use crate::judge::step::with_fresh;
use crate::judge::step_result::{Continuation, JudgeError, StepResult};
use crate::judge::variables::LAST;
use crate::logic::{Term, VarKind};
use crate::model::Direction;
use crate::solver::Undecided;
use crate::symbolic::{Constraint, Residue};
use crate::testcase::Verdict;

/// How many of the states that take a message are kept, to measure its margin by.
const SOURCES_KEPT: usize = 2;

/// The result of `event` from `states`.
///
/// A silence conforms if some state of the closure may stay beyond it. An output conforms if some
/// state takes it. An input that no state takes is INCONCLUSIVE, unless no state could even wait
/// for it, which shows that an output was overdue.
pub(super) fn step(
    closure: &Closure<'_>,
    states: &[State],
    event: &Occurrence,
) -> Result<StepResult, JudgeError> {
    let stepper = closure.stepper;
    if matches!(event.action, EventAction::Invalid { from: Direction::Output, .. }) {
        return Ok(Verdict::FailOutput.into());
    }
    let Reached { states: reached, mistake } = closure.until(states, &event.at)?;
    if event.action == EventAction::Silence {
        let mut sources = Vec::new();
        for state in reached {
            let now = stepper.values_of(&state, &event.action);
            if state.store.allows(&closure.place(&state).stays, &now, stepper.solver)? {
                sources.push(state);
            }
        }
        // The next event's own silence includes this one, so the states need not change.
        let step = match sources.is_empty() {
            true => Verdict::FailDuration.into(),
            false => Continuation::Moved(states.to_vec()).into(),
        };
        return Ok(StepResult { mistake, sources, ..step });
    }
    let mut message = Message { mistake, ..Message::new(closure, event) };
    reached.iter().try_for_each(|state| message.offer_to(state))?;
    message.into_step()
}

/// A message, and what has come of offering it to each state. Call [`Message::offer_to`] for each
/// state of the closure, and then [`Message::into_step`].
struct Message<'a> {
    closure: &'a Closure<'a>,
    event: &'a Occurrence,
    is_output: bool,
    /// Whether some state lets time pass until the message.
    is_timely: bool,
    /// The states after the message.
    next: Vec<State>,
    /// A few of the states that took it after a hidden move, to measure its margin by.
    sources: Vec<State>,
    /// The parts of states in which an input may not be specified.
    missed: Vec<(&'a State, Constraint)>,
    /// Whether an input is specified in some state whatever the true times were.
    is_vouched_for: bool,
    /// The joined lineage of the witnesses: the states that specify the input at every true timing
    /// that leads to them.
    witnesses: Option<Lineage>,
    mistake: Option<String>,
}

impl<'a> Message<'a> {
    fn new(closure: &'a Closure<'a>, event: &'a Occurrence) -> Self {
        Self {
            closure,
            event,
            is_output: event.action.direction() == Some(Direction::Output),
            is_timely: false,
            next: Vec::new(),
            sources: Vec::new(),
            missed: Vec::new(),
            is_vouched_for: false,
            witnesses: None,
            mistake: None,
        }
    }

    /// Takes the message along each edge of `state` that allows it. For an input, also notes where
    /// it is not specified.
    fn offer_to(&mut self, state: &'a State) -> Result<(), JudgeError> {
        let Self { closure, event, .. } = *self;
        let (stepper, place, store) = (closure.stepper, closure.place(state), &state.store);
        let label = event.action.port().map_or(Label::Silence, Label::Port);
        if self.is_output && place.edges_on(label).next().is_none() {
            return Ok(());
        }
        let now = stepper.values_of(state, &event.action);
        // With one machine, an output's guard implies that the machine could wait for it.
        let is_implied = self.is_output
            && place.locations.len() == 1
            && !place.is_urgent
            && closure.places.network.has_only_output_deadlines();
        let waits = match is_implied || event.ignores_silence {
            true => Residue::Settled(true),
            false => closure.waits_for_event(state),
        };
        if !self.is_output && !store.constraint.allows(&waits, stepper.solver)? {
            return Ok(());
        }
        self.is_timely = true;
        let (taken_before, mut guards) = (self.next.len(), Vec::new());
        for edge in place.edges_on(label) {
            let values = with_fresh(&now, edge, store);
            if self.mistake.is_none() {
                self.mistake = closure.mistake_in((state, edge), &values, &waits)?;
            }
            let guard = store.residue(&edge.guard, &values);
            let whole = Residue::all([waits.clone(), guard.clone()]);
            for case in store.constraint.assuming(&whole, stepper.solver)? {
                let is_robust = state.may_vouch()
                    && (whole.as_bool() == Some(true)
                        || event.at.leaves_every_timing(&case, &store.constraint, stepper.solver));
                let next = stepper.successors((state, edge), case, &values, &event.at)?;
                self.next.extend(next.into_iter().map(|it| it.reached(is_robust)));
            }
            if !self.is_output {
                guards.push(guard);
            }
        }
        let has_taken = self.next.len() > taken_before;
        if has_taken
            && self.sources.len() < SOURCES_KEPT
            && state.store.value(&LAST) != Some(&state.last.time)
        {
            self.sources.push(state.clone());
        }
        if !self.is_output {
            self.weigh(state, waits, Residue::any(guards), has_taken)?;
        }
        Ok(())
    }

    /// Notes whether the input is specified in `state` at every true timing, or where it is not.
    fn weigh(
        &mut self,
        state: &'a State,
        waits: Residue,
        guards: Residue,
        has_taken: bool,
    ) -> Result<(), Undecided> {
        let (constraint, solver) = (&state.store.constraint, self.closure.stepper.solver);
        let is_exact = has_taken && !constraint.has_timing_errors();
        let is_sure = guards.as_bool() == Some(true) || (is_exact && !constraint.has_times());
        let missed = match is_sure {
            true => Residue::Settled(false),
            false => constraint.residue(&specified(constraint, &guards).not()),
        };
        // A state that a hidden move must have left by now says nothing about the input.
        let can_leave = self.closure.place(state).has_hidden_edges();
        let missed = match self.closure.places.environment(state.place) {
            Some(environment) => self.missed_within(environment, state, (&waits, missed)),
            None => Residue::all([missed].into_iter().chain(can_leave.then(|| waits.clone()))),
        };
        let missed = constraint.assuming(&missed, solver)?;
        if has_taken && state.may_vouch() && !self.is_vouched_for {
            let is_robust =
                |it: &Constraint| self.event.at.leaves_every_timing(it, constraint, solver);
            let is_witness = is_exact
                || (missed.is_empty() && (!can_leave || waits.as_bool() == Some(true)))
                || constraint
                    .assuming(&Residue::all([waits, guards]), solver)?
                    .iter()
                    .any(is_robust);
            self.is_vouched_for = is_witness && state.certain;
            if is_witness {
                self.witnesses.get_or_insert_with(|| state.lineage.clone()).absorb(&state.lineage);
            }
        }
        self.missed.extend(missed.into_iter().map(|it| (state, it)));
        Ok(())
    }

    /// Where the input is `refused` in `state`, as far as that says something of the system: the
    /// hidden moves of the environment are the tester's to choose. With timing errors it is also
    /// where the input may have come outside the times that the environment allows.
    fn missed_within(
        &self,
        environment: &Environment,
        state: &State,
        (waits, refused): (&Residue, Residue),
    ) -> Residue {
        let (store, port) = (&state.store, self.event.action.port());
        let now = self.closure.stepper.values_of(state, &self.event.action);
        let offers = environment.offered.iter().filter(|it| Some(it.0) == port);
        let offered = Residue::any(offers.map(|it| store.residue(&it.1, &now)));
        if port.is_some_and(|it| self.closure.places.network.is_open(it)) {
            Residue::all([refused, waits.clone()])
        } else if !store.constraint.has_timing_errors() || offered.as_bool() == Some(false) {
            Residue::all([refused, offered, waits.clone()])
        } else {
            let late = store.constraint.residue(&waits.formula().not());
            Residue::all([
                Residue::any([refused, late]),
                store.residue(&environment.waits_for_input, &now),
            ])
        }
    }

    /// The result of the step. Where an input was missed and no witness covers that, the result is
    /// doubtful, and has the states in which the system ignored the input.
    fn into_step(self) -> Result<StepResult, JudgeError> {
        let Self { closure, event, mistake, sources, .. } = self;
        let stepper = closure.stepper;
        if self.next.is_empty() {
            let verdict = match (self.is_output, self.is_timely) {
                (true, _) => Verdict::FailOutput,
                (false, true) => Verdict::InconclusiveInputUnspecified,
                (false, false) => Verdict::FailDuration,
            };
            return Ok(StepResult { mistake, ..verdict.into() });
        }
        // The event raises no doubt if some state accepts it whatever the true timestamps were.
        let is_refused_somewhere = !self.missed.is_empty();
        let is_covered = |state: &State| {
            self.is_vouched_for
                || self.witnesses.as_ref().is_some_and(|it| state.lineage.is_covered_by(it))
        };
        let missed: Vec<_> = self.missed.into_iter().filter(|it| !is_covered(it.0)).collect();
        let doubtful = !missed.is_empty();
        let mut ignored = Vec::new();
        for (state, missed) in missed {
            let now = stepper.values_of(state, &event.action);
            let waits = state.store.residue(&closure.place(state).waits, &now);
            for case in missed.assuming(&waits, stepper.solver)? {
                let unmoved = |it: State| State {
                    ignored_at: Some(event.outputs),
                    last: event.at.clone(),
                    ..it.reached(false)
                };
                ignored.extend(closure.stayed(state, case, &now)?.map(unmoved));
            }
        }
        let outcome = Continuation::Moved(closure.gathered(self.next)?);
        Ok(StepResult { outcome, doubtful, is_refused_somewhere, ignored, mistake, sources })
    }
}

/// The timings at which `guards` hold for some values of the unknowns. An unknown that was learnt
/// from a time has one true value, so it counts as a part of the timing.
fn specified(constraint: &Constraint, guards: &Residue) -> Term {
    let guards = guards.formula();
    if !guards
        .mentions_any(&|var| !matches!(var.kind(), VarKind::EventTime | VarKind::InternalInstant))
    {
        return guards;
    }
    let timed = constraint.timed_symbols();
    Term::and([constraint.formula_about(&[&guards]), guards])
        .project_onto(|var| timed.contains(var))
}
