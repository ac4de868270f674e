//! Stimuli that are chosen before their turn: before the clock starts, or while an answer is
//! awaited.
//!
//! Most choices depend only on the seed and on a few known values, and not on the times so far.
//! Such a choice is always made in a state of its own that has just those values, so it is the same
//! whenever it is made. A draft is therefore only a cache, and a seed gives the same stimuli
//! however quickly the system answers.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::FollowPurpose;
use crate::judge::automaton::{Automaton, Stepper};
use crate::judge::choose::stimulus::Stimulus;
use crate::judge::choose::suggest::Random;
use crate::judge::occurrence::Instant;
use crate::judge::place::{AutomatonEdge, PlaceId};
use crate::judge::state::State;
use crate::judge::step::StepValues;
use crate::judge::variables::{EVENT, LAST, NOW, TIME_OUT};
use crate::logic::{Bindings, Node, Number, Term, Var};
use crate::solver::Undecided;

/// The stimulus that is chosen at one place.
#[derive(Clone)]
pub(super) struct Draft {
    /// The values on which the choice depended. A draft is used only if these and `random` match.
    values: Bindings,
    /// The state of the random generator before the choice.
    random: Random,
    /// The state of the random generator after the choice.
    random_after: Random,
    /// The position of its edge at the place.
    edge: usize,
    /// The stimulus, with its times counted from the last message.
    stimulus: Stimulus,
}

/// The variables that a choice at `place` reads, apart from the time of the last message. `None` if
/// it may be too hard to make on the chance that it is needed.
pub(super) fn read_by_choice<'a>(
    automaton: &'a Automaton,
    place: PlaceId,
    wishes: impl Iterator<Item = &'a Term>,
) -> Option<Vec<Var>> {
    let own = automaton.stimuli(place).flat_map(|(_, it)| [&it.enabled, &it.assumed]);
    let rivals = super::rivals(automaton, place).into_iter().map(|it| &it.enabled);
    let (mut read, mut is_hard) = (BTreeSet::new(), false);
    for formula in own.chain(rivals).chain(wishes) {
        formula.add_free_vars(&mut read);
        formula
            .walk(&mut |it| is_hard |= matches!(it.node(), Node::Apply(..) | Node::Quantified(..)));
    }
    let is_read = |var: &&Var| read.contains(var) && ![&*LAST, &*EVENT].contains(var);
    (!is_hard).then(|| automaton.place(place).live.iter().filter(is_read).cloned().collect())
}

impl FollowPurpose {
    /// The drafted stimulus for `state`, if it can have one and Z3 confirms it there.
    pub(super) fn drafted(
        &mut self,
        stepper: &Stepper<'_>,
        state: &State,
    ) -> Result<Option<Stimulus>, Undecided> {
        let (random, value) = (self.random.clone(), |var: &Var| state.store.value(var).cloned());
        let Some(draft) = self.draft(stepper, state.place, value, random)? else { return Ok(None) };
        let (last, Stimulus { at, expires, .. }) = (&state.last.stamp, &draft.stimulus);
        let (at, expires) = (last + at, expires.as_ref().map(|it| last + it));
        let edge = &stepper.automaton.place(state.place).edges[draft.edge];
        let mut values: StepValues = arguments(stepper.automaton, edge, &draft.stimulus).collect();
        values.push((NOW.clone(), (&at).into()));
        values.extend(stepper.timing.time_out.iter().map(|it| (TIME_OUT.clone(), it.into())));
        let guard = Term::and([edge.enabled.clone(), edge.assumed.clone()]);
        if !state.store.z3_allows(&guard, &values, stepper.solver)? {
            return Ok(None);
        }
        self.random = draft.random_after;
        Ok(Some(Stimulus { at, expires, ..draft.stimulus }))
    }

    /// Drafts up to `count` stimuli along the purpose from `state`, as far as the values that they
    /// depend on can be foreseen.
    pub(super) fn draft_ahead(&mut self, stepper: &Stepper<'_>, state: &State, mut count: usize) {
        let automaton = stepper.automaton;
        let (mut place, mut values) = (Some(state.place), state.store.bindings());
        let (mut random, mut seen) = (self.random.clone(), BTreeSet::new());
        while let Some(here) = place.filter(|it| count > 0 && seen.insert(*it)) {
            let live = &automaton.place(here).live;
            values.retain(|var, it| it.as_value().is_some() && live.binary_search(var).is_ok());
            let edges = &automaton.place(here).edges;
            let edge = if automaton.stimuli(here).next().is_some() {
                let draft = self.draft(stepper, here, |var| values.get(var).cloned(), random);
                let Ok(Some(draft)) = draft else { return };
                values.extend(arguments(automaton, &edges[draft.edge], &draft.stimulus));
                (random, count) = (draft.random_after, count - 1);
                &edges[draft.edge]
            } else {
                let Some(edge) = edges.iter().find(|it| it.advances()) else { return };
                values.extend(foreseen(
                    &edge.guard.substitute(&values),
                    automaton.arguments_on(edge),
                ));
                edge
            };
            let updated = |(var, it): (&Var, &Term)| (var.clone(), it.substitute(&values));
            values.extend(edge.updates.iter().map(updated).collect::<Vec<_>>());
            place = edge.next_place();
        }
    }

    /// The draft at `place`, which is made now unless it has been. `None` if `value` does not give
    /// a constant for all that it reads, or no stimulus is possible.
    fn draft(
        &mut self,
        stepper: &Stepper<'_>,
        place: PlaceId,
        value: impl Fn(&Var) -> Option<Term>,
        random: Random,
    ) -> Result<Option<Draft>, Undecided> {
        let known =
            |var: &Var| Some((var.clone(), value(var).filter(|it| it.as_value().is_some())?));
        let values = self.reads.get(&place).and_then(|it| it.iter().map(known).collect());
        let Some(values): Option<Bindings> = values else { return Ok(None) };
        let made = self.drafts.get(&place).filter(|it| it.values == values && it.random == random);
        if made.is_some() {
            return Ok(made.cloned());
        }
        let start = Rc::new(Instant::new(0, Number::ZERO, Number::ZERO, &stepper.timing.tolerance));
        let state = stepper.state_at(place, &values, &true.into(), &start);
        let mut random_after = random.clone();
        let chosen = self.choose_among(stepper, &[state], &Number::ZERO, &mut random_after)?;
        let draft =
            chosen.map(|(edge, stimulus)| Draft { values, random, random_after, edge, stimulus });
        self.drafts.extend(draft.clone().map(|it| (place, it)));
        Ok(draft)
    }
}

fn arguments<'a>(
    automaton: &'a Automaton,
    edge: &AutomatonEdge,
    stimulus: &'a Stimulus,
) -> impl Iterator<Item = (Var, Term)> + use<'a> {
    automaton.arguments_on(edge).iter().cloned().zip(stimulus.args.iter().cloned().map(Term::from))
}

/// Those of `arguments` to which an equation of `guard` gives a value, each with that value.
fn foreseen(guard: &Term, arguments: &[Var]) -> Vec<(Var, Term)> {
    let solved =
        |var: &Var| Some((var.clone(), guard.conjuncts().iter().find_map(|it| it.solve_for(var))?));
    arguments.iter().filter_map(solved).collect()
}
