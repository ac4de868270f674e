//! One step of a test case's execution relation (Def. 7).

use crate::judge::automaton::{Arithmetic, Stepper};
use crate::judge::occurrence::{EventAction, Occurrence};
use crate::judge::place::{AutomatonEdge, EdgeTarget, Label};
use crate::judge::state::State;
use crate::judge::step::StepValues;
use crate::judge::step_result::{Continuation, JudgeError, StepResult};
use crate::judge::variables::{LAST, NOW, TIME_OUT};
use crate::logic::{Number, Term};
use crate::model::Direction;
use crate::solver::Undecided;
use crate::symbolic::Residue;
use crate::testcase::Verdict;

/// An event, met in one state.
struct Encounter<'a> {
    stepper: &'a Stepper<'a>,
    state: &'a State,
    event: &'a Occurrence,
    label: Label,
    /// What the names of the event's values, its time and TM stand for.
    values: StepValues,
    arithmetic: Arithmetic,
}

/// The result of `event` from `states`.
///
/// The system gets the benefit of every uncertainty. If any state can advance at any true timing,
/// the run does. Otherwise the verdict is the mildest that any state gives: INCONCLUSIVE before
/// ERROR, and ERROR before FAIL.
pub(super) fn step(
    stepper: &Stepper<'_>,
    states: &[State],
    event: &Occurrence,
    arithmetic: Arithmetic,
) -> Result<StepResult, JudgeError> {
    let label = match &event.action {
        EventAction::Invalid { from, .. } => return Ok(refusal(*from).into()),
        EventAction::Message { port, .. } => Label::Port(*port),
        EventAction::Silence => Label::Silence,
    };
    let facing = stepper.facing(states, &event.at)?;
    let encounter = |state| {
        let mut values = stepper.values_of(state, &event.action);
        values.extend(patience(stepper, state, event).map(|it| (TIME_OUT.clone(), it.into())));
        Encounter { stepper, state, event, label, values, arithmetic }
    };
    let (mut next, mut doubtful) = (Vec::new(), false);
    for encounter in facing.iter().map(encounter) {
        if let Some(end) = encounter.advance(&mut next, &mut doubtful)? {
            return Ok(end.into());
        }
    }
    if !next.is_empty() {
        return Ok(StepResult { doubtful, ..Continuation::Moved(stepper.gathered(next)?).into() });
    }
    let verdicts: Result<Vec<_>, _> = facing.iter().map(|it| encounter(it).end()).collect();
    let mildest = verdicts?.into_iter().min_by_key(|it| (it.is_fail(), *it == Verdict::Error));
    // With no state at all, the times do not allow the events to have come in this order.
    Ok(mildest.unwrap_or(Verdict::FailOutput).into())
}

/// The value of TM in the guards. TM is the tester's patience, and no rule of the system: a test
/// case is sound for any TM. So an event that we did see is not held to `cl < TM` in its true time.
fn patience(stepper: &Stepper<'_>, state: &State, event: &Occurrence) -> Option<Number> {
    let time_out = event.shortened_time_out.as_ref().or(stepper.timing.time_out.as_ref())?;
    let longest = &event.at.latest - &state.last.earliest;
    let may_exceed = event.action != EventAction::Silence && longest >= *time_out;
    Some(if may_exceed { longest + &Number::ONE } else { time_out.clone() })
}

/// The verdict on a message for which there is no transition.
fn refusal(from: Direction) -> Verdict {
    match from {
        Direction::Output => Verdict::FailOutput,
        Direction::Input => Verdict::InconclusiveStimulus,
        Direction::Uncontrollable => Verdict::InconclusiveInputUnspecified,
    }
}

impl Encounter<'_> {
    fn edges(&self) -> impl Iterator<Item = &AutomatonEdge> {
        self.stepper.automaton.place(self.state.place).edges_on(self.label)
    }

    fn residue(&self, guard: &Term) -> Residue {
        self.state.store.residue(guard, &self.values)
    }

    fn is_possible(&self, residue: &Residue) -> Result<bool, Undecided> {
        self.state.store.constraint.allows(residue, self.stepper.solver)
    }

    /// Whether `guard` holds for some values of the unknowns and some true timing.
    fn may_hold(&self, guard: &Term) -> Result<bool, Undecided> {
        match self.arithmetic {
            Arithmetic::Own => self.is_possible(&self.residue(guard)),
            Arithmetic::Z3 => self.z3_allows(guard),
        }
    }

    fn z3_allows(&self, guard: &Term) -> Result<bool, Undecided> {
        self.state.store.z3_allows(guard, &self.values, self.stepper.solver)
    }

    /// Adds to `next` the states after every advancing edge that may be enabled, unless one of
    /// those ends the run. Sets `doubtful` if the event may have led to INCONCLUSIVE instead.
    fn advance(
        &self,
        next: &mut Vec<State>,
        doubtful: &mut bool,
    ) -> Result<Option<Continuation>, JudgeError> {
        let Self { stepper, state, event, .. } = self;
        // Z3 has confirmed a stimulus's guard already, when it was chosen.
        let asks_z3 =
            self.arithmetic == Arithmetic::Z3 && event.action.direction() != Some(Direction::Input);
        let mut guards = Vec::new();
        for edge in self.edges().filter(|edge| edge.advances()) {
            if asks_z3 && !self.z3_allows(&edge.guard)? {
                continue;
            }
            let guard = self.residue(&edge.guard);
            let whole = Residue::all([guard.clone(), self.residue(&edge.assumed)]);
            let cases = state.store.constraint.assuming(&whole, stepper.solver)?;
            match edge.target {
                _ if cases.is_empty() => continue,
                EdgeTarget::Verdict(verdict) => {
                    return Ok(Some(Continuation::Ended(
                        verdict,
                        stepper.trail_after(state, edge),
                    )));
                }
                EdgeTarget::Place(_) => guards.push(guard),
            }
            for case in cases {
                next.extend(stepper.successors((state, edge), case, &self.values, &event.at)?);
            }
        }
        *doubtful = *doubtful || self.may_leave(Residue::any(guards))?;
        Ok(None)
    }

    /// Whether the event may have led to INCONCLUSIVE instead of along one of `guards`.
    fn may_leave(&self, guards: Residue) -> Result<bool, Undecided> {
        let leaving = self.edges().filter(|edge| edge.leaves());
        let leaving = Residue::any(leaving.map(|edge| self.residue(&edge.guard)));
        if self.event.action.direction() == Some(Direction::Output) {
            return self.is_possible(&leaving);
        }
        let missed = self.state.store.constraint.residue(&guards.formula().not());
        let assumed = self.edges().map(|edge| self.residue(&edge.assumed));
        self.is_possible(&Residue::all(
            [Residue::any([leaving, missed])].into_iter().chain(assumed),
        ))
    }

    /// The verdict of the first `wanted` edge that leads to one, and whose guard may hold.
    fn first_enabled(
        &self,
        wanted: fn(&AutomatonEdge) -> bool,
    ) -> Result<Option<Verdict>, Undecided> {
        for edge in self.edges().filter(|edge| wanted(edge)) {
            if let EdgeTarget::Verdict(verdict) = edge.target
                && self.may_hold(&edge.guard)?
            {
                return Ok(Some(verdict));
            }
        }
        Ok(None)
    }

    /// The verdict where no advancing edge is enabled: INCONCLUSIVE is preferred to FAIL.
    fn end(self) -> Result<Verdict, Undecided> {
        if let Some(verdict) = self.first_enabled(AutomatonEdge::leaves)? {
            return Ok(verdict);
        }
        if self.label == Label::Silence && !self.event.at.is_exact() {
            // The true silence may have been a little shorter than TM.
            let mut values = self.values.clone();
            values.retain(|(var, _)| *var != *TIME_OUT);
            let delay = self.state.store.evaluated(&NOW.term().minus(&LAST.term()), &values);
            values.push((TIME_OUT.clone(), delay));
            if (Self { values, ..self }).first_enabled(AutomatonEdge::leaves)?.is_some() {
                return Ok(Verdict::InconclusiveTiming);
            }
        }
        if let Some(verdict) = self.first_enabled(|edge| !edge.advances() && !edge.leaves())? {
            return Ok(verdict);
        }
        let outside_type =
            |edge: &AutomatonEdge| self.residue(&edge.typed).as_bool() == Some(false);
        let is_explained = self.edges().next().is_some() && self.edges().all(outside_type);
        Ok(match self.event.action.direction() {
            // A gap in the test case proves nothing against the system.
            None | Some(Direction::Output) if !is_explained => Verdict::Error,
            direction => refusal(direction.unwrap_or(Direction::Output)),
        })
    }
}
