//! One step of the execution relation: the states before an event, to the states after it.

use super::automaton::{Automaton, DELAY, Edge, TIME_OUT};
use super::knowledge::{Knowledge, merge_duplicates};
use super::occurrence::{Action, Occurrence, is_timing_error};
use super::scene::Scene;
use crate::logic::{Number, Term, Var};
use crate::model::Direction;
use crate::solver::{Solver, Undecided};
use crate::testcase::{Target, Verdict};

/// The most states that a nondeterministic system may be in at once.
pub(super) const MAX_STATES: usize = 1000;

/// In model units.
#[derive(Clone, Debug)]
pub(crate) struct Timing {
    /// TM. A model has none.
    pub(crate) time_out: Option<Number>,
    pub(crate) tolerance: Number,
}

/// Who evaluates a guard in which nothing is unknown. A property test holds the two equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    /// Z3, as for every other guard. Live runs use this.
    Z3,
    /// Our own exact arithmetic, which is many times faster on long traces.
    Own,
}

/// Why no judgement can be made.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Trouble {
    #[error(transparent)]
    Undecided(#[from] Undecided),
    #[error("the system may be in more than {MAX_STATES} different states, which is the limit")]
    TooManyStates,
    #[error("what is known of the variables has grown beyond the limit on the size of a term")]
    TooLarge,
}

pub(super) enum Outcome {
    Moved(Vec<Knowledge>),
    /// With the model's transitions that led there.
    Ended(Verdict, Vec<usize>),
}

impl Outcome {
    pub(super) fn advances(&self) -> bool {
        matches!(self, Self::Moved(_) | Self::Ended(Verdict::Pass, _))
    }
}

pub(super) struct Step {
    pub(super) outcome: Outcome,
    /// Whether the event, though it moved, may in truth have led to INCONCLUSIVE.
    pub(super) doubtful: bool,
}

impl From<Verdict> for Step {
    fn from(verdict: Verdict) -> Self {
        Self { outcome: Outcome::Ended(verdict, Vec::new()), doubtful: false }
    }
}

#[derive(Clone)]
pub(super) struct Stepper<'a> {
    pub(super) automaton: &'a Automaton,
    pub(super) solver: &'a Solver,
    pub(super) timing: Timing,
    pub(super) arithmetic: Arithmetic,
}

impl<'a> Stepper<'a> {
    /// The same, for work on the side, whose result decides no step of a live run.
    pub(super) fn aside(&self) -> Self {
        Self { arithmetic: Arithmetic::Own, ..self.clone() }
    }

    pub(super) fn step(&self, states: &[Knowledge], event: &Occurrence) -> Result<Step, Trouble> {
        if self.automaton.is_model && event.action.direction() != Some(Direction::Output) {
            if !self.model_allows_silence(states, event)? {
                return Ok(Verdict::FailDuration.into());
            }
            if matches!(event.action, Action::Silence) {
                return Ok(Step { outcome: Outcome::Moved(states.to_vec()), doubtful: false });
            }
        }
        let (port, args) = match &event.action {
            Action::Invalid { from, .. } => return Ok(self.refusal(*from).into()),
            Action::Message { port, args, .. } => (Some(*port), args.as_slice()),
            Action::Silence => (None, &[][..]),
        };
        let scenes: Vec<Scene<'_>> =
            states.iter().map(|state| self.scene(state, port, args, &event.at)).collect();
        if let Some(step) = self.advance(&scenes, event)? {
            return Ok(step);
        }
        let verdicts =
            scenes.iter().map(|scene| self.end(scene, event)).collect::<Result<Vec<_>, _>>()?;
        let mildest = verdicts
            .into_iter()
            .min_by_key(|verdict| (verdict.is_fail(), *verdict == Verdict::Error));
        Ok(mildest.unwrap_or(Verdict::Error).into())
    }

    /// Whether `guard` holds for some values of the unknowns and some true timing.
    fn may_hold(&self, guard: &Term, scene: &Scene<'_>) -> Result<bool, Undecided> {
        match self.arithmetic {
            Arithmetic::Z3 => self.solver.satisfiable_with(guard, &scene.bindings, &scene.facts),
            Arithmetic::Own => self.is_possible(&scene.resolve(guard), scene),
        }
    }

    /// The same for a formula that the scene has resolved. Its facts alone are satisfiable.
    fn is_possible(&self, resolved: &Term, scene: &Scene<'_>) -> Result<bool, Undecided> {
        let ask = || self.solver.satisfiable(&Term::and([resolved.clone(), scene.facts.clone()]));
        resolved.as_bool().map_or_else(ask, Ok)
    }

    /// Takes every advancing edge that may be enabled, if there is one.
    fn advance(&self, scenes: &[Scene<'_>], event: &Occurrence) -> Result<Option<Step>, Trouble> {
        let mut next = Vec::new();
        let mut sure = Vec::with_capacity(scenes.len());
        for scene in scenes {
            let mut guards = Vec::new();
            for edge in scene.edges.iter().filter(|edge| edge.target.advances()) {
                let guard = scene.resolve(&edge.guard);
                // Z3 has solved a stimulus's guard already, in choosing it.
                let enabled = match (self.arithmetic, event.action.direction()) {
                    (Arithmetic::Own, _) | (_, Some(Direction::Input)) => {
                        self.is_possible(&guard, scene)?
                    }
                    (Arithmetic::Z3, _) => self.may_hold(&edge.guard, scene)?,
                };
                let assumed = (!event.ignores_silence).then(|| scene.resolve(&edge.assumed));
                let whole = Term::and(assumed.into_iter().chain([guard.clone()]));
                match edge.target {
                    _ if !enabled || (whole != guard && !self.is_possible(&whole, scene)?) => {
                        continue;
                    }
                    Target::State(place) => {
                        next.extend(self.successors(scene, edge, place, &whole, event)?)
                    }
                    Target::Verdict(verdict) => {
                        let outcome = Outcome::Ended(verdict, scene.state.trail_with(edge));
                        return Ok(Some(Step { outcome, doubtful: false }));
                    }
                }
                guards.push(guard);
            }
            sure.push(self.surely_advances(scene, Term::or(guards), event)?);
        }
        // One path that a model specifies is enough, if no timing is needed to be on it.
        let vouches = |(scene, sure): (&Scene<'_>, &bool)| {
            self.automaton.is_model && scene.state.certain && *sure
        };
        let doubtful = sure.contains(&false) && !scenes.iter().zip(&sure).any(vouches);

        merge_duplicates(&mut next);
        match next.as_mut_slice() {
            [] => return Ok(None),
            [only] => only.certain = true,
            many if many.len() > MAX_STATES => return Err(Trouble::TooManyStates),
            _ => {}
        }
        if next.iter().any(|state| {
            state.facts.is_too_large() || state.values.values().any(Term::is_too_large)
        }) {
            return Err(Trouble::TooLarge);
        }
        Ok(Some(Step { outcome: Outcome::Moved(next), doubtful }))
    }

    /// Takes `edge` to `place`. A value that depends on an open condition makes two states, since
    /// as one it would double in size at each turn.
    fn successors(
        &self,
        scene: &Scene<'_>,
        edge: &Edge,
        place: usize,
        guard: &Term,
        event: &Occurrence,
    ) -> Result<Vec<Knowledge>, Trouble> {
        let live = &self.automaton.places[place].live;
        let mut cases = vec![(guard.clone(), scene.state.updated(edge, live, &scene.bindings))];
        let mut states = Vec::new();
        while let Some((guard, values)) = cases.pop() {
            if let Some(condition) = values.values().find_map(Term::open_condition) {
                for truth in [true, false] {
                    let narrower =
                        Term::and([guard.clone(), scene.settle(&condition.equals(&truth.into()))]);
                    let decided = |(var, value): (&Var, &Term)| {
                        (var.clone(), value.replaced(condition, &truth.into()))
                    };
                    if self.is_possible(&narrower, scene)? {
                        cases.push((narrower, values.iter().map(decided).collect()));
                    }
                }
                continue;
            }
            let certain = scene.state.certain
                && (!self.automaton.is_model || self.holds_at_any_timing(&guard, scene)?);
            let (facts, trail) =
                (Term::and([scene.facts.clone(), guard]), scene.state.trail_with(edge));
            states.push(
                Knowledge { place, values, facts, last: event.at.clone(), certain, trail }
                    .tidied(live),
            );
            if states.len() > MAX_STATES {
                return Err(Trouble::TooManyStates);
            }
        }
        Ok(states)
    }

    /// Whether the event cannot have led to INCONCLUSIVE instead of along one of `guards`.
    fn surely_advances(
        &self,
        scene: &Scene<'_>,
        guards: Term,
        event: &Occurrence,
    ) -> Result<bool, Undecided> {
        let is_output = event.action.direction() == Some(Direction::Output);
        if self.automaton.is_model {
            return Ok(is_output || self.holds_at_any_timing(&guards, scene)?);
        }
        let leaving = scene.edges.iter().filter(|edge| leaves(edge));
        let mut otherwise = Term::or(leaving.map(|edge| scene.resolve(&edge.guard)));
        if !is_output {
            let assumed = scene.edges.iter().map(|edge| scene.resolve(&edge.assumed));
            otherwise = Term::and([Term::or([otherwise, guards.not()])].into_iter().chain(assumed));
        }
        Ok(!self.is_possible(&otherwise, scene)?)
    }

    /// Whether at every true timing some values of the unknowns satisfy `guard`, which some timing does.
    fn holds_at_any_timing(&self, guard: &Term, scene: &Scene<'_>) -> Result<bool, Undecided> {
        if guard.as_bool().is_some() || !scene.facts.mentions_any(&is_timing_error) {
            return Ok(!guard.is_false());
        }
        // An unknown that was learnt from a time has one true value, so it is not ours to choose.
        let mut timed = std::collections::BTreeSet::new();
        scene
            .facts
            .conjuncts()
            .iter()
            .filter(|it| it.mentions_any(&is_timing_error))
            .for_each(|it| it.add_free_vars(&mut timed));
        let possible =
            Term::and([guard.clone(), scene.facts.clone()]).project_onto(|var| timed.contains(var));
        Ok(!self.is_possible(&possible.not(), scene)?)
    }

    /// The verdict where no advancing edge is enabled: INCONCLUSIVE is preferred to FAIL.
    fn end(&self, scene: &Scene<'_>, event: &Occurrence) -> Result<Verdict, Undecided> {
        let first_enabled = |scene: &Scene<'_>, wanted: fn(&Edge) -> bool| {
            for edge in scene.edges.iter().filter(|edge| wanted(edge)) {
                if let (Target::Verdict(verdict), true) =
                    (edge.target, self.may_hold(&edge.guard, scene)?)
                {
                    return Ok(Some(verdict));
                }
            }
            Ok::<_, Undecided>(None)
        };
        if let Some(verdict) = first_enabled(scene, leaves)? {
            return Ok(verdict);
        }
        if matches!(event.action, Action::Silence) && event.at.error.is_some() {
            // The true silence may have been a little shorter than TM.
            let mut shorter = scene.clone();
            shorter.bindings.insert(TIME_OUT.clone(), scene.bindings[&*DELAY].clone());
            if first_enabled(&shorter, leaves)?.is_some() {
                return Ok(Verdict::InconclusiveTiming);
            }
        }
        if let Some(verdict) =
            first_enabled(scene, |edge| !edge.target.advances() && !leaves(edge))?
        {
            return Ok(verdict);
        }
        let outside_type = |edge: &&Edge| edge.typed.substitute(&scene.bindings).is_false();
        let explained = self.automaton.is_model
            || (!scene.edges.is_empty() && scene.edges.iter().all(outside_type));
        Ok(match event.action.direction() {
            // A gap in the test case proves nothing against the system.
            None | Some(Direction::Output) if !explained => Verdict::Error,
            direction => self.refusal(direction.unwrap_or(Direction::Output)),
        })
    }

    /// The verdict on a message for which there is no transition.
    fn refusal(&self, from: Direction) -> Verdict {
        match from {
            Direction::Output => Verdict::FailOutput,
            Direction::Input if !self.automaton.is_model => Verdict::InconclusiveStimulus,
            Direction::Input | Direction::Uncontrollable => Verdict::InconclusiveInputUnspecified,
        }
    }

    /// Whether some state lets the system say nothing until `event`.
    fn model_allows_silence(
        &self,
        states: &[Knowledge],
        event: &Occurrence,
    ) -> Result<bool, Undecided> {
        let before_input = !matches!(event.action, Action::Silence);
        for state in states {
            let scene = self.scene(state, None, &[], &event.at);
            if self
                .may_hold(&self.automaton.places[state.place].silence(before_input).guard, &scene)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether the edge leaves the purpose without failing the system.
pub(super) fn leaves(edge: &Edge) -> bool {
    matches!(edge.target, Target::Verdict(verdict) if verdict != Verdict::Pass && !verdict.is_fail())
}
