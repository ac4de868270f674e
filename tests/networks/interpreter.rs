//! Plays one concrete execution of a network, as a correct system might.
//!
//! The rule for deadlines is this. A machine lets time pass while one of its outputs, internal
//! steps or uncontrollable inputs is still possible, and for ever if none of its outputs or
//! internal steps is. A rendezvous is a step of its sender. No time passes in a choice.
//!
//! Whole ticks are enough to decide that. Every bound falls on a tick, and two strict bounds of
//! one window are at least a unit apart, so a window that holds an instant holds a tick.

use std::collections::VecDeque;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::network::{
    Action, Bound, CAPACITY, Clock, Edge, Expression, Network, Port, Test, Ticks, UNIT, Update,
    VALUES, Variable,
};
use crate::recording::{CLOSE, TOLERANCE};

/// The share of steps that are put on the very edge of their window.
const ON_AN_EDGE: f64 = 0.1;
/// The share of steps that follow the one before at once, or within the tolerance.
const IN_A_BURST: f64 = 0.1;
/// How long a step with no deadline may be put off, each time that it is considered.
const PATIENCE: Ticks = 6 * UNIT;
const FOR_EVER: Ticks = Ticks::MAX;

/// When the environment sends its inputs. The system's own steps are often on an edge either way.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Inputs {
    /// As often on an edge of their windows, or in a burst, as any other step.
    OnEdges,
    /// At any time in their windows, with even odds.
    Spread,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Message {
    Input(Port),
    Interrupt,
    Output(Port),
}

/// A step that can be seen from outside.
#[derive(Clone, Copy)]
pub struct Event {
    pub time: Ticks,
    pub machine: usize,
    pub message: Message,
    /// What the message carries. An interrupt carries nothing.
    pub value: i64,
    /// Whether it is so close to an edge of its window, or to its machine's arrival in the location,
    /// that a timestamp cannot show on which side it was.
    pub is_near_an_edge: bool,
}

pub fn execution(network: &Network, seed: u64, length: usize, inputs: Inputs) -> Vec<Event> {
    let mut rng = Pcg64::seed_from_u64(seed);
    let mut state = State::start(network);
    let mut events = Vec::new();
    while events.len() < length {
        let steps = state.steps(network, rng.random_range(0..VALUES));
        let machines = 0..network.machines.len();
        let deadline = machines.map(|it| state.deadline(network, it, &steps)).min().unwrap();
        let (step, time) = schedule(&steps, (state.now, deadline), inputs, &mut rng);
        assert!(step.earliest <= time && time <= step.latest.min(deadline));
        state.now = time;
        let is_near_an_edge = state.is_near_an_edge(step);
        let value = state.take(step, &mut rng).expect("the step was found to be possible");
        let message = step.edge.action.message();
        let machine = step.machine;
        events.extend(message.map(|message| Event {
            time,
            machine,
            message,
            value,
            is_near_an_edge,
        }));
    }
    events
}

/// Picks the next step, and its time.
fn schedule<'a, 'n>(
    steps: &'a [Step<'n>],
    (now, deadline): (Ticks, Ticks),
    inputs: Inputs,
    rng: &mut Pcg64,
) -> (&'a Step<'n>, Ticks) {
    let mut wanted = Vec::new();
    let lot: f64 = rng.random();
    if lot < ON_AN_EDGE {
        wanted.extend(steps.iter().filter(|it| it.earliest > now).map(|it| (it, it.earliest)));
        wanted.extend(steps.iter().filter(|it| it.latest < FOR_EVER).map(|it| (it, it.latest)));
    } else if lot < ON_AN_EDGE + IN_A_BURST {
        let time = now + if rng.random() { 0 } else { rng.random_range(1..TOLERANCE) };
        wanted.extend(steps.iter().map(|it| (it, time)));
    }
    wanted.retain(|(step, time)| (step.earliest..=step.latest.min(deadline)).contains(time));
    if inputs == Inputs::Spread {
        wanted.retain(|it| !matches!(it.0.edge.action, Action::Input(..) | Action::Interrupt));
    }
    if !wanted.is_empty() {
        return wanted[rng.random_range(0..wanted.len())];
    }
    // The steps race. The one that sets the deadline is among them, so the winner is in time.
    let times = steps.iter().map(|step| {
        let time = rng.random_range(step.earliest..=step.latest.min(step.earliest + PATIENCE));
        (step, time, rng.random::<u32>())
    });
    let (step, time, _) = times
        .filter(|(_, time, _)| *time <= deadline)
        .min_by_key(|&(_, time, tie)| (time, tie))
        .expect("a generated network is never stuck");
    (step, time)
}

impl Action {
    /// What is seen of this action from outside.
    pub fn message(&self) -> Option<Message> {
        match *self {
            Self::Input(port, _) => Some(Message::Input(port)),
            Self::Interrupt => Some(Message::Interrupt),
            Self::Output(port, _) => Some(Message::Output(port)),
            Self::Internal | Self::Send(_) | Self::Receive(_) => None,
        }
    }
}

/// A step that is possible at any time from `earliest` to `latest`, if no other comes first.
struct Step<'n> {
    machine: usize,
    edge: &'n Edge,
    /// The other half of a rendezvous.
    receiver: Option<(usize, &'n Edge)>,
    /// The value that the tester would send.
    offered: i64,
    earliest: Ticks,
    latest: Ticks,
}

#[derive(Clone)]
struct State {
    now: Ticks,
    shared: [i64; 2],
    cells: [i64; VALUES as usize],
    queue: VecDeque<i64>,
    last_token: i64,
    shared_clock_reset: Ticks,
    machines: Vec<MachineState>,
}

#[derive(Clone, Default)]
struct MachineState {
    location: usize,
    /// When it came there from another.
    arrived: Ticks,
    me: i64,
    own: [i64; 2],
    token: i64,
    clock_reset: Ticks,
}

impl State {
    fn start(network: &Network) -> Self {
        let start = |me| MachineState { me, own: [0, 1], ..MachineState::default() };
        Self {
            now: 0,
            shared: [0, 1],
            cells: [0; _],
            queue: VecDeque::new(),
            last_token: 0,
            shared_clock_reset: 0,
            machines: network.machines.iter().map(|it| start(it.me)).collect(),
        }
    }

    /// The last time that this machine lets come without a step.
    fn deadline(&self, network: &Network, machine: usize, steps: &[Step]) -> Ticks {
        if network.template_of(machine).locations[self.machines[machine].location].is_choice {
            return self.now;
        }
        let own = || {
            let own = steps.iter().filter(|it| it.machine == machine);
            own.filter(|it| !matches!(it.edge.action, Action::Input(..)))
        };
        if own().all(|it| matches!(it.edge.action, Action::Interrupt)) {
            return FOR_EVER;
        }
        own().map(|it| it.latest).max().unwrap()
    }

    fn steps<'n>(&self, network: &'n Network, offered: i64) -> Vec<Step<'n>> {
        let location = |it: usize| &network.template_of(it).locations[self.machines[it].location];
        let mut steps = Vec::new();
        for machine in 0..self.machines.len() {
            let others = steps.len();
            for edge in &location(machine).edges {
                let receivers = match edge.action {
                    Action::Receive(_) => continue,
                    _ if matches!(edge.guard, Test::Else) && steps.len() > others => continue,
                    Action::Send(_) => network
                        .receivers_of(machine)
                        .flat_map(|to| location(to).edges.iter().map(move |edge| (to, edge)))
                        .filter(|(_, edge)| matches!(edge.action, Action::Receive(_)))
                        .map(Some)
                        .collect(),
                    _ => vec![None],
                };
                let is_choice = location(machine).is_choice;
                let latest = if is_choice { self.now } else { FOR_EVER };
                let unbounded = receivers.into_iter().map(|receiver| Step {
                    machine,
                    edge,
                    receiver,
                    offered,
                    earliest: self.now,
                    latest,
                });
                steps.extend(unbounded.filter_map(|it| self.within_its_windows(it)));
            }
        }
        steps
    }

    /// Narrows the times of the step to those at which it is possible, if there are any.
    fn within_its_windows<'n>(&self, mut step: Step<'n>) -> Option<Step<'n>> {
        // A receiver's window reads only its own clock, which the sender cannot have changed.
        for (machine, edge) in [(step.machine, step.edge)].into_iter().chain(step.receiver) {
            if let Some(from) = edge.window.from {
                let first = self.instant(machine, from) + Ticks::from(from.is_strict);
                step.earliest = step.earliest.max(first);
            }
            if let Some(until) = edge.window.until {
                let last = self.instant(machine, until) - Ticks::from(until.is_strict);
                step.latest = step.latest.min(last);
            }
        }
        // No guard depends on a fresh value of its own step, so any seed serves for the trial.
        self.clone().take(&step, &mut Pcg64::seed_from_u64(0))?;
        (step.earliest <= step.latest).then_some(step)
    }

    /// Whether `step`, taken now, is close to an end of its window or to its machine's arrival.
    fn is_near_an_edge(&self, step: &Step) -> bool {
        let ends = [step.edge.window.from, step.edge.window.until].into_iter().flatten();
        let mut edges = ends
            .map(|it| self.instant(step.machine, it))
            .chain([self.machines[step.machine].arrived]);
        edges.any(|it| (it - self.now).abs() <= CLOSE)
    }

    /// When the clock of the bound reaches it.
    fn instant(&self, machine: usize, bound: Bound) -> Ticks {
        let reset = match bound.clock {
            Clock::Shared => self.shared_clock_reset,
            Clock::Own => self.machines[machine].clock_reset,
        };
        reset + (bound.units + bound.plus.map_or(0, |it| self.read(machine, it))) * UNIT
    }

    /// Takes the step now, and returns the value that it carries, unless a guard does not hold.
    fn take(&mut self, step: &Step, rng: &mut Pcg64) -> Option<i64> {
        let value = self.follow(step.machine, step.edge, step.offered, rng)?;
        step.receiver.map_or(Some(value), |(machine, edge)| self.follow(machine, edge, value, rng))
    }

    fn follow(&mut self, machine: usize, edge: &Edge, given: i64, rng: &mut Pcg64) -> Option<i64> {
        if let Action::Input(_, into) | Action::Receive(into) = edge.action {
            self.write(machine, into, given);
        }
        if !self.holds(machine, &edge.guard) {
            return None;
        }
        edge.updates.iter().for_each(|it| self.update(machine, it, rng));
        if std::mem::replace(&mut self.machines[machine].location, edge.target) != edge.target {
            self.machines[machine].arrived = self.now;
        }
        Some(match &edge.action {
            Action::Output(_, value) | Action::Send(value) => self.value(machine, value),
            _ => given,
        })
    }

    fn update(&mut self, machine: usize, update: &Update, rng: &mut Pcg64) {
        match update {
            Update::Assign(into, value) => self.write(machine, *into, self.value(machine, value)),
            Update::Store(index, value) => {
                self.cells[self.read(machine, *index) as usize] = self.value(machine, value);
            }
            Update::Push(value) => {
                self.queue.push_back(self.value(machine, value));
                self.queue.truncate(CAPACITY);
            }
            Update::Pop(into) => {
                if let Some(oldest) = self.queue.pop_front() {
                    self.write(machine, *into, oldest);
                }
            }
            Update::Fresh(into, least) => {
                self.write(machine, *into, rng.random_range(self.value(machine, least)..VALUES));
            }
            Update::FreshToken => {
                self.last_token += rng.random_range(1..4);
                self.machines[machine].token = self.last_token;
            }
            Update::Reset(Clock::Shared) => self.shared_clock_reset = self.now,
            Update::Reset(Clock::Own) => self.machines[machine].clock_reset = self.now,
        }
    }

    fn holds(&self, machine: usize, test: &Test) -> bool {
        match test {
            // `steps` offers an `else`, which is written last, only if it offered no sibling.
            Test::Always | Test::Else => true,
            Test::Equal(left, right) => self.value(machine, left) == self.value(machine, right),
            Test::AtMost(left, right) => self.value(machine, left) <= self.value(machine, right),
            Test::QueueIsEmpty => self.queue.is_empty(),
            Test::Recent(units) => self.now - self.shared_clock_reset <= units * UNIT,
            Test::Not(test) => !self.holds(machine, test),
        }
    }

    fn value(&self, machine: usize, expression: &Expression) -> i64 {
        match expression {
            Expression::Constant(value) => *value,
            Expression::Variable(variable) => self.read(machine, *variable),
            Expression::Me => self.machines[machine].me,
            Expression::Cell(index) => self.cells[self.read(machine, *index) as usize],
            Expression::Sum(left, right) => {
                (self.value(machine, left) + self.value(machine, right)) % VALUES
            }
            Expression::Token => self.machines[machine].token,
        }
    }

    fn read(&self, machine: usize, variable: Variable) -> i64 {
        match variable {
            Variable::Shared(index) => self.shared[index],
            Variable::Own(index) => self.machines[machine].own[index],
        }
    }

    fn write(&mut self, machine: usize, variable: Variable, value: i64) {
        match variable {
            Variable::Shared(index) => self.shared[index] = value,
            Variable::Own(index) => self.machines[machine].own[index] = value,
        }
    }
}
