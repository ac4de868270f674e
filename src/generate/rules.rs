//! The rules R1 to R10 (Def. 6), applied to one execution context of a purpose.
//!
//! A transition is dropped only if the path condition refutes its guard. What the rest of the
//! purpose needs plays no part in that, because the system is not bound by the purpose.
//!
//! ```text
//! event                  on the purpose      allowed, but off it   not in the model
//! stimulus               R1 go on
//! output                 R2 go on, R3 PASS   R4 INCONCLUSIVE       R5 FAIL
//! uncontrollable input   R6 go on            R7 INCONCLUSIVE       R8 INCONCLUSIVE
//! silence until TM                           R9 INCONCLUSIVE       R10 FAIL
//! ```

use super::determinism::Narrowed;
use super::execution::{Branch, Context, Execution};
use super::successors::Successors;
use crate::logic::{Relation, Term};
use crate::model::{Direction, EdgeId, PortId};
use crate::testcase::{Transition, TransitionTarget, Verdict, clock, time_out};

/// All that the rules need to know of one step. [`GenerationRules::transitions`] applies them.
pub(super) struct GenerationRules<'a> {
    pub(super) execution: &'a Execution<'a>,
    pub(super) context: &'a Context,
    pub(super) successors: &'a Successors,
    /// The purpose's step from this context.
    pub(super) taken: &'a Narrowed,
    /// The condition under which the rest of the purpose is feasible, over the variables after the
    /// step. If it is `None`, the caller adds that condition to the stimulus.
    pub(super) future: Option<&'a Term>,
    pub(super) is_last: bool,
}

/// Events on one port that leave the purpose, and the visible edges that they may take.
struct Departure {
    edges: Vec<EdgeId>,
    guard: Term,
}

impl GenerationRules<'_> {
    /// All the transitions from this context, of which the first follows the purpose. Exactly one
    /// is enabled for any observation.
    pub(super) fn transitions(&self) -> Vec<Transition> {
        let mut all = vec![match self.execution.direction(self.taken.branch.last()) {
            Some(Direction::Input) => self.r1_stimulus(),
            Some(Direction::Uncontrollable) => self.r6_expected_input(),
            _ if self.is_last => self.r3_pass(),
            _ => self.r2_expected_output(),
        }];
        for (port, declared) in self.execution.network.ports.iter_enumerated() {
            match declared.direction {
                Direction::Input => {}
                Direction::Output => {
                    all.extend(self.r4_other_outputs(port));
                    all.extend(self.r5_forbidden_output(port));
                }
                Direction::Uncontrollable => {
                    all.extend(self.r7_other_inputs(port));
                    all.extend(self.r8_unspecified_input(port));
                }
            }
        }
        let silence = self.successors.silence(self.execution, self.context);
        all.extend(self.r9_allowed_silence(&silence));
        all.extend(self.r10_forbidden_silence(&silence));
        all
    }

    /// A stimulus, with which the rest of the purpose stays feasible.
    fn r1_stimulus(&self) -> Transition {
        let Branch { condition, values, guard, port, .. } = &self.taken.branch;
        let guard = self.future.map_or(guard.clone(), |future| {
            let whole = Term::and([condition.clone(), future.substitute(values)]);
            let clear = self.successors.blanks_on(*port).map(|it| it.guard.not());
            Term::and(clear.chain([self.execution.observable(self.context, &whole)]))
        });
        self.along_the_purpose("R1", guard, self.next())
    }

    fn r2_expected_output(&self) -> Transition {
        self.along_the_purpose("R2", self.taken.branch.guard.clone(), self.next())
    }

    fn r3_pass(&self) -> Transition {
        self.along_the_purpose(
            "R3",
            self.taken.branch.guard.clone(),
            TransitionTarget::Verdict(Verdict::Pass),
        )
    }

    fn r4_other_outputs(&self, port: PortId) -> Vec<Transition> {
        self.off_the_purpose("R4", port, Verdict::InconclusiveOutput)
    }

    fn r5_forbidden_output(&self, port: PortId) -> Option<Transition> {
        self.ending("R5", Some(port), self.unspecified(port), Verdict::FailOutput)
    }

    fn r6_expected_input(&self) -> Transition {
        self.along_the_purpose("R6", self.taken.branch.guard.clone(), self.next())
    }

    fn r7_other_inputs(&self, port: PortId) -> Vec<Transition> {
        self.off_the_purpose("R7", port, Verdict::InconclusiveInputSpecified)
    }

    fn r8_unspecified_input(&self, port: PortId) -> Option<Transition> {
        self.ending("R8", Some(port), self.unspecified(port), Verdict::InconclusiveInputUnspecified)
    }

    fn r9_allowed_silence(&self, allowed: &Term) -> Option<Transition> {
        self.ending("R9", None, allowed.clone(), Verdict::InconclusiveDuration)
    }

    fn r10_forbidden_silence(&self, allowed: &Term) -> Option<Transition> {
        self.ending("R10", None, allowed.not(), Verdict::FailDuration)
    }

    /// States are counted from 0 and steps from 1, so this is the state after the step.
    fn next(&self) -> TransitionTarget {
        TransitionTarget::State(self.context.step)
    }

    /// The events on `port` that fit no branch and lie in no blank: the model surely forbids them.
    fn unspecified(&self, port: PortId) -> Term {
        let branches = self.successors.branches.iter().filter(|it| it.port == Some(port));
        let blanks = self.successors.blanks_on(Some(port)).map(|it| &it.guard);
        Term::and(branches.map(|it| &it.guard).chain(blanks).map(Term::not)).simplified()
    }

    /// The events on `port` that the model allows or may allow, and that leave the purpose. Those
    /// that overlap are joined.
    fn departures(&self, port: PortId) -> Vec<Departure> {
        let may_hold = |guard: &Term| self.execution.may_hold(self.context, guard);
        let branches = self.successors.branches.iter().enumerate();
        let others =
            branches.filter(|(at, it)| *at != self.taken.position && it.port == Some(port));
        let others = others.filter_map(|(at, it)| {
            if !self.taken.twins.contains(&at) {
                return Some((Some(it.last()), it.guard.clone()));
            }
            let rest = Term::and([it.guard.clone(), self.taken.branch.guard.not()]).simplified();
            may_hold(&rest).then(|| (Some(it.last()), rest))
        });
        let blanks = self.successors.blanks_on(Some(port)).map(|it| (None, it.guard.clone()));
        let mut departures: Vec<Departure> = Vec::new();
        for (edge, guard) in others.chain(blanks) {
            let belongs = |other: &mut Departure| {
                edge.is_some_and(|it| other.edges.contains(&it))
                    || may_hold(&Term::and([other.guard.clone(), guard.clone()]))
            };
            let (edges, guards): (Vec<_>, Vec<_>) =
                departures.extract_if(.., belongs).map(|it| (it.edges, it.guard)).unzip();
            let mut edges = edges.concat();
            edges.extend(edge.filter(|it| !edges.contains(it)));
            departures
                .push(Departure { edges, guard: Term::or(guards.into_iter().chain([guard])) });
        }
        departures
    }

    fn along_the_purpose(&self, rule: &str, guard: Term, target: TransitionTarget) -> Transition {
        let Narrowed { branch, covers, .. } = self.taken;
        // The edge of the event comes first, as it names the transition.
        let hidden = covers.iter().copied().filter(|&it| it != branch.last());
        let covers = Vec::from_iter([branch.last()].into_iter().chain(hidden));
        self.transition(rule, branch.port, guard, target, &covers)
    }

    fn off_the_purpose(&self, rule: &str, port: PortId, verdict: Verdict) -> Vec<Transition> {
        let transition = |it: Departure| {
            self.transition(
                rule,
                Some(port),
                it.guard,
                TransitionTarget::Verdict(verdict),
                &it.edges,
            )
        };
        self.departures(port).into_iter().map(transition).collect()
    }

    /// A transition to `verdict` that stands for no edge of the model, unless `guard` cannot hold.
    fn ending(
        &self,
        rule: &str,
        port: Option<PortId>,
        guard: Term,
        verdict: Verdict,
    ) -> Option<Transition> {
        let possible = self.execution.may_hold(self.context, &guard);
        possible
            .then(|| self.transition(rule, port, guard, TransitionTarget::Verdict(verdict), &[]))
    }

    fn transition(
        &self,
        rule: &str,
        port: Option<PortId>,
        guard: Term,
        target: TransitionTarget,
        covers: &[EdgeId],
    ) -> Transition {
        let Execution { network, events, .. } = self.execution;
        let subject = match (covers.first(), port) {
            (Some(&first), _) => &network.edges[first].name,
            (None, Some(port)) => &network.ports[port].name,
            (None, None) => "quiescence",
        };
        let in_time = if port.is_some() { Relation::Lt } else { Relation::Ge };
        Transition {
            name: format!("{rule}_{subject}"),
            port,
            parameters: port.map_or(Vec::new(), |port| events.arguments(port, self.context.step)),
            timed_guard: clock().term().compare(in_time, &time_out().term()),
            guard,
            ranges: Vec::new(),
            target,
            covers: covers.iter().map(|&it| network.full_name(it)).collect(),
        }
    }
}
