//! The rules R1 to R10 (Def. 6), applied to one execution context of a purpose.
//!
//! A transition is dropped only if the path condition refutes its guard. What the rest of the
//! purpose needs plays no part in that, because the system is not bound by the purpose.

use super::execution::{Branch, Context, Execution};
use crate::logic::{Relation, Term};
use crate::model::Direction;
use crate::testcase::{Target, Transition, Verdict, clock, time_out};

pub(super) struct Rules<'a> {
    pub(super) execution: &'a Execution<'a>,
    pub(super) context: &'a Context,
    /// The purpose's step from this context.
    pub(super) taken: &'a Branch,
    /// The other transitions that may be taken from it.
    pub(super) others: &'a [Branch],
    /// When the rest of the purpose is feasible, or `None` after its last step.
    pub(super) future: Option<&'a Term>,
}

/// Branches of one port that leave the purpose, and the guard of any of them.
struct Departure {
    transitions: Vec<usize>,
    guard: Term,
}

impl Rules<'_> {
    /// All the transitions from this context. Exactly one is enabled for any observation.
    pub(super) fn transitions(&self) -> Vec<Transition> {
        let model = self.execution.model;
        let mut all = vec![match (model.ports[self.port(self.taken)].direction, self.future) {
            (Direction::Input, future) => self.r1_stimulus(future.unwrap_or(&true.into())),
            (Direction::Output, Some(_)) => self.r2_expected_output(),
            (Direction::Output, None) => self.r3_pass(),
            (Direction::Uncontrollable, _) => self.r6_expected_input(),
        }];
        for (port, declared) in model.ports.iter().enumerate() {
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
        let silence =
            self.execution.observable(self.context, &self.execution.silence(self.context));
        all.extend(self.r9_allowed_silence(&silence));
        all.extend(self.r10_forbidden_silence(&silence));
        all
    }

    /// A stimulus, with which the rest of the purpose stays feasible.
    fn r1_stimulus(&self, future: &Term) -> Transition {
        let step = &self.taken.step;
        let whole = Term::and([step.condition.clone(), future.substitute(&step.values)]);
        self.along_the_purpose("R1", self.execution.observable(self.context, &whole), self.next())
    }

    fn r2_expected_output(&self) -> Transition {
        self.along_the_purpose("R2", self.taken.guard.clone(), self.next())
    }

    fn r3_pass(&self) -> Transition {
        self.along_the_purpose("R3", self.taken.guard.clone(), Target::Verdict(Verdict::Pass))
    }

    fn r4_other_outputs(&self, port: usize) -> Vec<Transition> {
        self.off_the_purpose("R4", port, Verdict::InconclusiveOutput)
    }

    fn r5_forbidden_output(&self, port: usize) -> Option<Transition> {
        self.ending("R5", Some(port), self.unspecified(port), Verdict::FailOutput)
    }

    fn r6_expected_input(&self) -> Transition {
        self.along_the_purpose("R6", self.taken.guard.clone(), self.next())
    }

    fn r7_other_inputs(&self, port: usize) -> Vec<Transition> {
        self.off_the_purpose("R7", port, Verdict::InconclusiveInputSpecified)
    }

    fn r8_unspecified_input(&self, port: usize) -> Option<Transition> {
        self.ending("R8", Some(port), self.unspecified(port), Verdict::InconclusiveInputUnspecified)
    }

    fn r9_allowed_silence(&self, allowed: &Term) -> Option<Transition> {
        self.ending("R9", None, allowed.clone(), Verdict::InconclusiveDuration)
    }

    fn r10_forbidden_silence(&self, allowed: &Term) -> Option<Transition> {
        self.ending("R10", None, allowed.not(), Verdict::FailDuration)
    }

    fn port(&self, branch: &Branch) -> usize {
        self.execution.model.transitions[branch.transition].port
    }

    /// States are counted from 0 and steps from 1, so this is the state after the step.
    fn next(&self) -> Target {
        Target::State(self.context.step)
    }

    fn unspecified(&self, port: usize) -> Term {
        let on_port = self.others.iter().chain([self.taken]).filter(|it| self.port(it) == port);
        Term::and(on_port.map(|it| it.guard.not())).simplified()
    }

    /// The other branches on `port`. Those that one event may fit are joined.
    fn departures(&self, port: usize) -> Vec<Departure> {
        let mut departures: Vec<Departure> = Vec::new();
        for branch in self.others.iter().filter(|it| self.port(it) == port) {
            let overlaps = |other: &mut Departure| {
                let both = Term::and([other.guard.clone(), branch.guard.clone()]);
                self.execution.may_hold(self.context, &both)
            };
            let (transitions, guards): (Vec<_>, Vec<_>) =
                departures.extract_if(.., overlaps).map(|it| (it.transitions, it.guard)).unzip();
            departures.push(Departure {
                transitions: [transitions.concat(), vec![branch.transition]].concat(),
                guard: Term::or(guards.into_iter().chain([branch.guard.clone()])),
            });
        }
        departures
    }

    fn along_the_purpose(&self, rule: &str, guard: Term, target: Target) -> Transition {
        self.transition(rule, Some(self.port(self.taken)), guard, target, &[self.taken.transition])
    }

    fn off_the_purpose(&self, rule: &str, port: usize, verdict: Verdict) -> Vec<Transition> {
        let transition = |it: Departure| {
            self.transition(rule, Some(port), it.guard, Target::Verdict(verdict), &it.transitions)
        };
        self.departures(port).into_iter().map(transition).collect()
    }

    fn ending(
        &self,
        rule: &str,
        port: Option<usize>,
        guard: Term,
        verdict: Verdict,
    ) -> Option<Transition> {
        let possible = self.execution.may_hold(self.context, &guard);
        possible.then(|| self.transition(rule, port, guard, Target::Verdict(verdict), &[]))
    }

    fn transition(
        &self,
        rule: &str,
        port: Option<usize>,
        guard: Term,
        target: Target,
        covers: &[usize],
    ) -> Transition {
        let Execution { model, events, .. } = self.execution;
        let subject = match (covers.first(), port) {
            (Some(&first), _) => &model.transitions[first].name,
            (None, Some(port)) => &model.ports[port].name,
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
            covers: covers.iter().map(|&it| model.full_name(it)).collect(),
        }
    }
}
