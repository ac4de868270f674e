//! Random networks of two machines, and an interpreter for them that shares nothing with the product.
//!
//! Time is counted in quarters. Guards and events use whole units, so trying each quarter for the
//! hidden moves finds any window of time.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use rand::RngExt;
use rand_pcg::Pcg64;

pub(super) const ONE: i64 = 4;
/// Each machine has one input and one output, in this order.
pub(super) const PORTS: [&str; 4] = ["In0", "Out0", "In1", "Out1"];
/// No guard tells a clock beyond this from one at it.
const LATEST: i64 = 5 * ONE;
const STATES: usize = 3;

#[derive(Clone, Copy, PartialEq)]
enum Act {
    /// Receives `x`.
    Input,
    /// Emits `x`.
    Output,
    Internal,
    /// A rendezvous, which the first machine sends and the second receives.
    Meet,
}

enum Update {
    Keep,
    Set(i64),
    /// Any value from this one to 2.
    Fresh(i64),
}

/// Its statements are the guards, the update, the communication and the reset, in that order.
struct Edge {
    machine: usize,
    source: usize,
    target: usize,
    act: Act,
    /// A value, and whether `x` must equal it or differ from it.
    test: Option<(i64, bool)>,
    /// The clock that it reads, and its bounds.
    window: (usize, i64, Option<i64>),
    update: Update,
    reset: Option<usize>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    locations: [usize; 2],
    x: i64,
    clocks: [i64; 2],
}

pub(super) struct System {
    edges: Vec<Edge>,
}

impl State {
    fn later(mut self, wait: i64) -> Self {
        self.clocks = self.clocks.map(|it| LATEST.min(it + wait));
        self
    }
}

impl Edge {
    /// The states afterwards. An input receives `value`, and an output must emit it if it is given.
    fn fire(&self, mut state: State, value: Option<i64>) -> Vec<State> {
        let (clock, from, to) = self.window;
        let is_enabled = state.locations[self.machine] == self.source
            && self.test.is_none_or(|(it, equal)| (state.x == it) == equal)
            && (from * ONE..=to.map_or(LATEST, |it| it * ONE)).contains(&state.clocks[clock]);
        if !is_enabled {
            return Vec::new();
        }
        state.locations[self.machine] = self.target;
        self.reset.iter().for_each(|&it| state.clocks[it] = 0);
        let values = match (self.act, &self.update) {
            (Act::Input, _) => value.unwrap_or(0).max(0)..=value.unwrap_or(2).min(2),
            (_, Update::Keep) => state.x..=state.x,
            (_, Update::Set(it)) => *it..=*it,
            (_, Update::Fresh(least)) => *least..=2,
        };
        let values = values.filter(|&x| value.is_none_or(|it| it == x));
        values.map(|x| State { x, ..state }).collect()
    }
}

impl System {
    /// Unless it `may_loop`, each hidden move takes its machine to a later state.
    pub(super) fn random(rng: &mut Pcg64, may_loop: bool) -> Self {
        let edge = |index: usize| {
            let (machine, source) = (index % 2, [0, 1, 2, 1, 2][index / 2]);
            let acts = match source {
                0 => [Act::Input; 5],
                1 => [Act::Internal, Act::Internal, Act::Internal, Act::Meet, Act::Output],
                _ => [Act::Output, Act::Output, Act::Output, Act::Meet, Act::Internal],
            };
            let act = match acts[rng.random_range(0..5)] {
                _ if source + 1 == STATES && (index < 2 * STATES || !may_loop) => Act::Output,
                act => act,
            };
            let is_hidden = matches!(act, Act::Internal | Act::Meet);
            let is_onwards = index < 2 * STATES || (is_hidden && !may_loop);
            let clock = |rng: &mut Pcg64| if rng.random_bool(0.85) { machine } else { 1 - machine };
            let from = [0, 0, 0, 1, 2][rng.random_range(0..5)];
            let has_deadline = rng.random_bool(if source == 0 { 0.1 } else { 0.9 });
            Edge {
                machine,
                source,
                target: if is_onwards {
                    (source + 1) % STATES
                } else {
                    rng.random_range(0..STATES)
                },
                act,
                test: rng
                    .random_bool(if source == 0 { 0.0 } else { 0.5 })
                    .then(|| (rng.random_range(0..3), rng.random_bool(0.4))),
                window: (clock(rng), from, has_deadline.then(|| from + rng.random_range(0..3))),
                update: match rng.random_range(0..6) {
                    0 if act != Act::Input => Update::Set(rng.random_range(0..3)),
                    1 if act != Act::Input => Update::Fresh(rng.random_range(0..2)),
                    _ => Update::Keep,
                },
                reset: rng.random_bool(if source == 0 { 1.0 } else { 0.7 }).then(|| clock(rng)),
            }
        };
        Self { edges: (0..2 * STATES + 4).map(edge).collect() }
    }

    /// The states after a hidden move of `machine` at this instant.
    fn after_hidden(&self, machine: usize, state: State) -> Vec<State> {
        let of = |machine, act| {
            self.edges.iter().filter(move |it| (it.machine, it.act) == (machine, act))
        };
        let sent = of(0, Act::Meet).filter(|_| machine == 0).flat_map(|it| it.fire(state, None));
        let met = sent.flat_map(|state| of(1, Act::Meet).flat_map(move |it| it.fire(state, None)));
        of(machine, Act::Internal).flat_map(|it| it.fire(state, None)).chain(met).collect()
    }

    /// Whether each machine can still act after `least` or more, or else can never act.
    fn may_wait(&self, state: State, least: i64) -> bool {
        let can_act = |machine: usize, wait: i64| {
            let mut outputs =
                self.edges.iter().filter(|it| (it.machine, it.act) == (machine, Act::Output));
            outputs.any(|it| !it.fire(state.later(wait), None).is_empty())
                || !self.after_hidden(machine, state.later(wait)).is_empty()
        };
        let can_act_from =
            |machine, least: i64| (least..=least.max(LATEST)).any(|it| can_act(machine, it));
        (0..2).all(|machine| can_act_from(machine, least) || !can_act_from(machine, 0))
    }

    /// Each state that hidden moves lead to within `delay`, and the time that is then left.
    pub(super) fn within(&self, states: &BTreeSet<State>, delay: i64) -> BTreeSet<(State, i64)> {
        let (mut reached, mut found) =
            (BTreeSet::new(), Vec::from_iter(states.iter().map(|&it| (it, delay))));
        while let Some((state, left)) = found.pop() {
            if reached.insert((state, left)) {
                for wait in (0..=left).take_while(|&it| self.may_wait(state, it)) {
                    let next = (0..2).flat_map(|it| self.after_hidden(it, state.later(wait)));
                    found.extend(next.map(|it| (it, left - wait)));
                }
            }
        }
        reached
    }

    /// The states in which an event can come, from those that are [`System::within`] its delay.
    pub(super) fn at_the_end(&self, within: &BTreeSet<(State, i64)>) -> BTreeSet<State> {
        let patient = within.iter().filter(|(state, left)| self.may_wait(*state, *left));
        patient.map(|(state, left)| state.later(*left)).collect()
    }

    /// What `states` become with an event.
    pub(super) fn after(
        &self,
        states: &BTreeSet<State>,
        port: usize,
        value: i64,
    ) -> BTreeSet<State> {
        let kind = (port / 2, [Act::Input, Act::Output][port % 2]);
        let edges = self.edges.iter().filter(|it| (it.machine, it.act) == kind);
        edges.flat_map(|edge| states.iter().flat_map(|&it| edge.fire(it, Some(value)))).collect()
    }

    pub(super) fn allows_silence(&self, within: &BTreeSet<(State, i64)>) -> bool {
        within.iter().any(|(state, left)| self.may_wait(*state, left + 1))
    }
}

impl Display for Edge {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let ((clock, from, to), machine) = (self.window, self.machine);
        write!(f, "guard c{clock} >= {from}; ")?;
        to.iter().try_for_each(|to| write!(f, "guard c{clock} <= {to}; "))?;
        let sign = |equal| if equal { "==" } else { "!=" };
        self.test
            .iter()
            .try_for_each(|&(it, equal)| write!(f, "guard x {} {it}; ", sign(equal)))?;
        match self.update {
            Update::Keep => {}
            Update::Set(value) => write!(f, "x := {value}; ")?,
            Update::Fresh(least) => write!(f, "newfresh(x); guard {least} <= x <= 2; ")?,
        }
        match self.act {
            Act::Input => write!(f, "input In{machine}(x); guard 0 <= x <= 2; ")?,
            Act::Output => write!(f, "output Out{machine}(x); ")?,
            Act::Meet => f.write_str(["output Meet0; ", "input Meet1; "][machine])?,
            Act::Internal => {}
        }
        self.reset.iter().try_for_each(|it| write!(f, "c{it} := 0; "))
    }
}

/// The network in XLIA.
impl Display for System {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "timed system Random {{ var int x = 0; var clock c0, c1;")?;
        for (machine, side) in ["output", "input"].into_iter().enumerate() {
            writeln!(f, "  statemachine M{machine} {{ port {side} Meet{machine};")?;
            writeln!(f, "    port input In{machine}(int); port output Out{machine}(int);")?;
            for state in 0..STATES {
                writeln!(f, "    state{} q{state} {{", if state == 0 { "<start>" } else { "" })?;
                let edges = self.edges.iter().enumerate();
                for (index, edge) in
                    edges.filter(|(_, it)| (it.machine, it.source) == (machine, state))
                {
                    writeln!(f, "      transition t{index} --> q{} {{ {edge}}}", edge.target)?;
                }
                writeln!(f, "    }}")?;
            }
            writeln!(f, "  }}")?;
        }
        f.write_str("  @com: connect< rdv > { output M0->Meet0; input M1->Meet1; }\n}")
    }
}
