//! The test case (Def. 6), and its JSON.
//!
//! The generator makes a [`TestCase`], or `read` takes one from a file, and the judge follows it.
//! The file has SPTG's format with some keys added: `json` is its shape, `read` checks it and turns
//! its guards into terms, and `write` goes the other way. `verdict` has the verdicts.

mod json;
mod read;
mod verdict;
mod write;

pub use verdict::Verdict;

use crate::logic::{Node, Relation, Sort, Term, Var};
use crate::model::{PortId, Ports};

/// `cl`: the delay since the previous event.
pub(crate) fn clock() -> Var {
    Var::new("cl", Sort::Real)
}

/// `TM`: how long the tester waits for an event.
pub(crate) fn time_out() -> Var {
    Var::new("TM", Sort::Real)
}

/// A symbolic test case: stimuli to send, observations to expect, and verdicts.
///
/// It is an automaton. Each transition takes one event, and leads to another state or to a verdict.
/// A guard may read the values and the delays of this event and of earlier ones.
#[derive(Clone, Debug)]
pub struct TestCase {
    pub(crate) ports: Ports,
    /// The first is the initial state.
    pub(crate) states: Vec<State>,
    /// The model's transition for each event of the purpose, as `state.transition`.
    /// Empty if the file does not say.
    pub(crate) purpose: Vec<String>,
}

/// A point between two events of the purpose, with a transition for each thing that may come next.
#[derive(Clone, Debug)]
pub(crate) struct State {
    pub(crate) name: String,
    /// The model's state that this one stands for.
    pub(crate) sut_state: String,
    pub(crate) transitions: Vec<Transition>,
}

/// One event, the condition on it, and where it leads. [`Transition::condition`] joins its guards.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub(crate) name: String,
    /// A position in the test case's ports, or `None` for quiescence.
    pub(crate) port: Option<PortId>,
    /// The variables that take the event's values: one for each, or none at all.
    pub(crate) parameters: Vec<Var>,
    /// The condition on `cl` and `TM`, such as `cl < TM`. It may also name the delay for later
    /// guards: see [`Transition::delay_vars`].
    pub(crate) timed_guard: Term,
    /// The condition on the values and the delays of this event and of earlier ones.
    pub(crate) guard: Term,
    /// The ranges of the variables' types, as SPTG states them. They are part of the guard.
    pub(crate) ranges: Vec<(Var, Term)>,
    pub(crate) target: TransitionTarget,
    /// The model's transitions that this one stands for, each as `state.transition`. If it
    /// keeps to the purpose, they are that of the event and then the hidden ones before it.
    pub(crate) covers: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TransitionTarget {
    /// A position in the test case's states.
    State(usize),
    Verdict(Verdict),
}

impl TransitionTarget {
    /// Whether it keeps to the purpose.
    pub(crate) fn advances(self) -> bool {
        matches!(self, Self::State(_) | Self::Verdict(Verdict::Pass))
    }
}

impl TestCase {
    /// All the model's transitions that the test case sets out to take, in order: those of its
    /// purpose, and the hidden ones between them.
    pub(crate) fn aims(&self) -> Vec<String> {
        let hidden_before = |step: usize| {
            let onwards = self.states.get(step)?.transitions.iter().find(|it| it.target.advances());
            onwards?.covers.get(1..)
        };
        let of_step = |(step, name)| hidden_before(step).into_iter().flatten().chain([name]);
        self.purpose.iter().enumerate().flat_map(of_step).cloned().collect()
    }

    pub(crate) fn transitions(&self) -> impl Iterator<Item = &Transition> {
        self.states.iter().flat_map(|state| &state.transitions)
    }
}

impl Transition {
    /// The variables that keep this event's delay for later guards: each `z` with `z = cl` in the
    /// timed guard. A state's `time_var` says the same, but SPTG does not always get it right.
    pub(crate) fn delay_vars(&self) -> Vec<Var> {
        let equated = |conjunct: &Term| match conjunct.node() {
            Node::Compare(_, Relation::Eq, _) => conjunct.solve_for(&clock())?.as_var().cloned(),
            _ => None,
        };
        let is_delay = |var: &Var| {
            var.sort() == Sort::Real && *var != time_out() && !self.parameters.contains(var)
        };
        self.timed_guard.conjuncts().iter().filter_map(equated).filter(is_delay).collect()
    }

    /// All that must hold for the transition to be taken, with `cl` for this event's delay.
    pub(crate) fn condition(&self) -> Term {
        let ranges = self.ranges.iter().map(|(_, range)| range.clone());
        let whole = Term::and(ranges.chain([self.timed_guard.clone(), self.guard.clone()]));
        let delays = self.delay_vars();
        whole.substitute_by(&|var| delays.contains(var).then(|| clock().term()))
    }
}
