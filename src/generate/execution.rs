//! Symbolic execution (Def. 2), with a summary of the past in place of the path condition.
//!
//! The paper's guards quantify the initial unknowns over the whole path condition. Ours say only
//! what a step adds, given that the earlier guards held, so a step's cost does not grow with the
//! length of the path.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use super::events::{Events, delay_at, time_goes_forwards};
use super::prover::Prover;
use crate::logic::{Bindings, Node, Sort, Term, Var};
use crate::model::{Model, Step, delay};

/// Some seconds' worth.
const SEARCH_EFFORT: usize = 3_000_000;
/// A value larger than this is replaced by an abbreviation.
const LONGEST_VALUE: usize = 6;
/// Of more knowledge than this, only the bounds on single variables are kept.
const MAX_KNOWN: usize = 1_000;

/// An execution context.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) state: usize,
    /// The number of the next step, from 1.
    pub(super) step: usize,
    /// The live variables, as terms over past events, abbreviations and initial unknowns.
    pub(super) values: Bindings,
    /// All that the path condition says of the initial unknowns which still matter.
    pub(super) hidden: Term,
    /// A consequence of the path condition, with no unknown in it. It is weaker than it could be
    /// only where projection failed, which at worst keeps a transition that is never taken.
    pub(super) known: Term,
    /// The abbreviations that the last step introduced, and what they stand for.
    pub(super) abbreviations: Bindings,
}

impl Context {
    pub(super) fn size(&self) -> usize {
        self.values.values().chain([&self.hidden, &self.known]).map(Term::size).sum()
    }
}

/// A transition, taken from a context.
pub(super) struct Branch {
    pub(super) transition: usize,
    pub(super) step: Step,
    /// When an observer must think it possible: its condition, for some values of the unknowns.
    pub(super) guard: Term,
}

/// The symbolic execution of one model.
pub(super) struct Execution<'a> {
    pub(super) model: &'a Model,
    pub(super) prover: Prover,
    pub(super) events: Events,
    /// The prover's effort that one search may spend.
    pub(super) search_effort: usize,
    unknowns: BTreeSet<Var>,
    silences: Vec<OnceCell<Term>>,
}

impl<'a> Execution<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let mut unknowns = model.assumed.free_vars();
        model.initial.values().for_each(|value| value.add_free_vars(&mut unknowns));
        Self {
            model,
            prover: Prover::new(),
            search_effort: SEARCH_EFFORT,
            events: Events::new(&model.ports),
            unknowns,
            silences: vec![OnceCell::new(); model.states.len()],
        }
    }

    /// An execution whose search gets only `percent` of the usual effort.
    pub(super) fn hurried(model: &'a Model, percent: usize) -> Self {
        Self { search_effort: SEARCH_EFFORT / 100 * percent, ..Self::new(model) }
    }

    pub(super) fn is_hurried(&self) -> bool {
        self.search_effort < SEARCH_EFFORT
    }

    pub(super) fn initial(&self) -> Context {
        let Model { start, initial, assumed, states, .. } = self.model;
        let values = states[*start].live.iter().map(|var| (var.clone(), initial[var].clone()));
        self.summarised(*start, 1, values.collect(), assumed.clone(), true.into())
    }

    pub(super) fn branch(&self, context: &Context, transition: usize) -> Branch {
        let taken = &self.model.transitions[transition];
        let arguments = self.events.argument_terms(taken.port, context.step);
        let delay = delay_at(context.step).term();
        let step = self.model.step(taken, &context.values, &delay, &arguments);
        Branch { transition, guard: self.observable(context, &step.condition), step }
    }

    /// The condition on which the model allows a silence as long as the next delay.
    pub(super) fn silence(&self, context: &Context) -> Term {
        let state = context.state;
        let rule =
            self.silences[state].get_or_init(|| self.model.silence(state, &self.prover.solver));
        let mut values = context.values.clone();
        values.insert(delay(), delay_at(context.step).term());
        rule.substitute(&values)
    }

    /// The formula "some values of the unknowns fit both the past and `condition`".
    pub(super) fn observable(&self, context: &Context, condition: &Term) -> Term {
        let facts = Term::and([context.known.clone(), time_goes_forwards(context.step)]);
        let mut unknowns = self.unknowns_in(condition);
        if unknowns.is_empty() {
            return condition.given(&facts);
        }
        // What the past says of unrelated unknowns is sure to have a solution.
        let mut unrelated = context.hidden.conjuncts().to_vec();
        let mut related = Vec::new();
        loop {
            let before = related.len();
            related
                .extend(unrelated.extract_if(.., |it| it.mentions_any(&|v| unknowns.contains(v))));
            if related.len() == before {
                return self.fitting(&Vec::from_iter(unknowns), &related, condition).given(&facts);
            }
            unknowns.extend(related[before..].iter().flat_map(|it| self.unknowns_in(it)));
        }
    }

    /// "Some `unknowns` satisfy `past` and `condition`", given that some satisfy `past`.
    fn fitting(&self, unknowns: &[Var], past: &[Term], condition: &Term) -> Term {
        let with = |past: &[Term], case: &Term| {
            self.prover.exists(unknowns.to_vec(), &Term::and(past.iter().chain([case]).cloned()))
        };
        let cases = match condition.node() {
            Node::Or(cases) => cases,
            _ => std::slice::from_ref(condition),
        };
        // Intervals meet if every two of them do (Helly). So an unknown time limit, which each
        // answer bounds anew, needs no comparison of the old bounds with each other.
        match unknowns {
            [only]
                if past.len() > 2 && past.iter().chain(cases).all(|it| it.is_convex_in(only)) =>
            {
                let fits_each = |case| Term::and(past.chunks(1).map(|bound| with(bound, case)));
                Term::or(cases.iter().map(fits_each))
            }
            _ => with(past, condition),
        }
    }

    /// Whether the next event can satisfy `guard`. In doubt, it can.
    pub(super) fn may_hold(&self, context: &Context, guard: &Term) -> bool {
        guard.as_bool().unwrap_or_else(|| {
            let all = [context.known.clone(), time_goes_forwards(context.step), guard.clone()];
            self.prover.may_hold(&Term::and(all))
        })
    }

    /// Whether one event may fit both branches, each with its own values of the unknowns (Def. 5).
    pub(super) fn may_overlap(&self, context: &Context, one: &Branch, other: &Branch) -> bool {
        let port = |branch: &Branch| self.model.transitions[branch.transition].port;
        one.transition != other.transition
            && port(one) == port(other)
            && self.may_hold(context, &Term::and([one.guard.clone(), other.guard.clone()]))
    }

    /// The successor of `context` by `branch`.
    pub(super) fn after(&self, context: &Context, branch: Branch) -> Context {
        let known = [context.known.clone(), time_goes_forwards(context.step), branch.guard];
        let hiding = branch.step.condition.conjuncts().iter().filter(|it| self.hides(it));
        let hidden = Term::and(hiding.chain([&context.hidden]).cloned());
        let state = self.model.transitions[branch.transition].target;
        self.summarised(state, context.step + 1, branch.step.values, hidden, Term::and(known))
    }

    /// Whether `term` depends on an initial unknown.
    pub(super) fn hides(&self, term: &Term) -> bool {
        term.mentions_any(&|var| self.unknowns.contains(var))
    }

    pub(super) fn unknowns_in(&self, term: &Term) -> BTreeSet<Var> {
        term.free_vars().into_iter().filter(|var| self.unknowns.contains(var)).collect()
    }

    fn summarised(
        &self,
        state: usize,
        step: usize,
        mut values: Bindings,
        hidden: Term,
        known: Term,
    ) -> Context {
        let hidden = self.without_revealed_unknowns(hidden, &mut values);
        let hidden = self.without_dead_unknowns(hidden, &values);
        let (hidden, mut facts): (Vec<Term>, Vec<Term>) =
            hidden.conjuncts().iter().cloned().partition(|it| self.hides(it));
        let hidden = self.prover.without_redundancy(&Term::and(hidden), &known);
        facts.push(known);

        let mut abbreviations = Bindings::new();
        for (var, value) in &mut values {
            if value.size() > LONGEST_VALUE && !self.hides(value) {
                let short = Var::internal(format_args!("{var:?}@{step}"), value.sort());
                facts.push(short.term().equals(value));
                abbreviations.insert(short.clone(), std::mem::replace(value, short.term()));
            }
        }
        let mut live = hidden.free_vars();
        values.values().for_each(|value| value.add_free_vars(&mut live));
        let known = self.knowledge_of(&live, &Term::and(facts));
        Context { state, step, values, hidden, known, abbreviations }
    }

    /// Replaces each unknown that an equation ties to other variables.
    fn without_revealed_unknowns(&self, mut hidden: Term, values: &mut Bindings) -> Term {
        let solved = |equation: &Term| {
            let mut unknowns = self.unknowns_in(equation).into_iter();
            unknowns.find_map(|unknown| equation.solve_for(&unknown).map(|value| (unknown, value)))
        };
        while let Some((unknown, value)) = hidden.conjuncts().iter().find_map(solved) {
            let whole = (unknown.sort() == Sort::Int).then(|| value.is_whole());
            hidden = Term::and(whole.into_iter().chain([hidden.with(&unknown, &value)]));
            values.values_mut().for_each(|it| *it = it.with(&unknown, &value));
        }
        hidden
    }

    fn without_dead_unknowns(&self, hidden: Term, values: &Bindings) -> Term {
        let is_dead = |unknown: &Var| !values.values().any(|value| value.mentions(unknown));
        let projected = hidden.project(self.unknowns_in(&hidden).into_iter().filter(is_dead));
        if projected.is_quantified() { hidden } else { projected.simplified() }
    }

    fn knowledge_of(&self, live: &BTreeSet<Var>, facts: &Term) -> Term {
        let known = facts.weakened_onto(|var| live.contains(var)).0;
        let known = self.prover.without_redundancy(&known, &true.into());
        if known.size() <= MAX_KNOWN {
            return known;
        }
        Term::and(known.conjuncts().iter().filter(|it| it.size() <= 2).cloned())
    }
}
