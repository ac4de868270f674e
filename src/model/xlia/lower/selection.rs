//! Keeps the terms of a loop small when it selects: the least element, or the first free slot.
//!
//! In `if a[i] < least { least := a[i]; }` each turn's condition holds all the earlier ones, so the
//! term doubles. But a turn wins just when it beats the first value and each earlier turn that beat
//! the first value, and that formula grows linearly. We guess that it is so for each conditional
//! update, and use the guess only where Z3 proves it equivalent.
//!
//! For the third element, the guess is `a[2] < least`, and for each earlier `k`,
//! `a[k] < least => a[2] < a[k]`, where `least` is the value before the loop.

use std::collections::BTreeMap;

use super::Lowering;
use super::merge::{as_conditional_update, case_of, substituted, values_in_case};
use super::run::{Run, value_in};
use crate::logic::{Bindings, Sort, Term, Var};
use crate::model::xlia::tokens::{Parsed, Span};

/// A condition up to this size is not worth a question to Z3.
const SMALL_CONDITION: usize = 40;

/// What the earlier turns of a loop may have selected.
#[derive(Default)]
pub(super) struct Selections {
    /// The value that each variable had before the first turn that could assign it.
    first: Bindings,
    candidates: Vec<Candidate>,
}

/// An earlier turn that may have won.
struct Candidate {
    /// The condition of its turn, had no earlier turn won.
    is_eligible: Term,
    /// What its turn assigns if it wins.
    values: Bindings,
}

impl Lowering<'_> {
    /// Adds a turn of a loop to the present run.
    pub(super) fn append_turn(
        &mut self,
        mut turn: Run,
        selections: &mut Selections,
        span: &Span,
    ) -> Parsed<()> {
        let mut by_condition: BTreeMap<Term, Bindings> = BTreeMap::new();
        for (var, update) in &turn.values {
            // The turn was lowered with the values that are known, so the guess must use them too.
            let old = self.read(var);
            self.now.values.extend(old.as_value().is_some().then(|| (var.clone(), old.clone())));
            selections.first.entry(var.clone()).or_insert(old);
            if let Some((condition, value)) = as_conditional_update(var, update) {
                by_condition.entry(condition).or_default().insert(var.clone(), value);
            }
        }
        let (mut selected, mut candidates) = (Bindings::new(), Vec::new());
        for (condition, mut values) in by_condition {
            let (wins, is_eligible) = self.winning(&condition, selections, span)?;
            for (var, value) in &mut values {
                *value = self.afterwards_in_case(value, &condition, span)?;
                let update = Term::ite(&wins, value, &value_in(&self.now.values, var));
                selected.insert(var.clone(), self.bounded(update, span)?);
                turn.values.remove(var);
            }
            // A flag such as `found` is updated by a formula, and not by a choice.
            let flags = turn.values.iter().filter(|it| it.0.sort() == Sort::Bool);
            let flags = flags.map(|(var, update)| (var.clone(), update.given(&condition)));
            values.extend(flags.filter(|it| it.1.as_value().is_some()));
            candidates.push(Candidate { is_eligible, values });
        }
        selections.candidates.extend(candidates);
        self.append(turn, span)?;
        self.now.values.extend(selected);
        Ok(())
    }

    /// A `value` that is assigned only under `condition`, in terms of the present run's start.
    fn afterwards_in_case(&mut self, value: &Term, condition: &Term, span: &Span) -> Parsed<Term> {
        let value = match case_of(condition, &self.now.values) {
            Some(case) => substituted(value, &values_in_case(&[value], &self.now.values, &case)),
            None => substituted(value, &self.now.values),
        };
        self.bounded(value, span)
    }

    /// The formulas "this turn's `condition` holds", and "it would if no earlier turn had won".
    fn winning(
        &mut self,
        condition: &Term,
        selections: &Selections,
        span: &Span,
    ) -> Parsed<(Term, Term)> {
        let read = condition.free_vars();
        let is_rival = |it: &&Candidate| it.values.keys().any(|var| read.contains(var));
        let rivals: Vec<&Candidate> = selections.candidates.iter().filter(is_rival).collect();
        self.spend(selections.candidates.len() + rivals.len() * condition.size(), span)?;
        let against = |values: &Bindings| {
            condition.substitute_by(&|var| values.get(var).or(self.now.values.get(var)).cloned())
        };
        let exact = against(&Bindings::new());
        let first = |var: &Var| (var.clone(), value_in(&selections.first, var));
        let is_eligible =
            against(&rivals.iter().flat_map(|it| it.values.keys().map(first)).collect());
        if exact.size() <= SMALL_CONDITION || exact.is_too_large() {
            return Ok((exact, is_eligible));
        }
        let beats =
            |it: &&Candidate| it.is_eligible.implies(&against(&it.values).given(&is_eligible));
        let guess = Term::and(rivals.iter().map(beats).chain([is_eligible.clone()]));
        let is_better = guess.size() < exact.size() && self.is_refuted(&guess.equals(&exact).not());
        Ok((if is_better { guess } else { exact }, is_eligible))
    }
}
