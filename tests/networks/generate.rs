//! Makes a random network from a seed.
//!
//! Two things hold by construction. No machine is ever stuck: a location that the others can block
//! also takes an input. And no loop of hidden steps takes no time: such steps lead to a later
//! location or back to the first, whose own steps wait for at least a unit, and a rendezvous goes
//! from an earlier template to a later one.

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use crate::network::{
    Action, Bound, Clock, Edge, Expression, Location, Machine, Network, PORTS, Template, Test,
    Update, VALUES, Variable, Window,
};

/// The location in which a machine waits for a request.
const IDLE: usize = 0;

pub fn network(seed: u64) -> Network {
    let mut dice = Dice(Pcg64::seed_from_u64(seed));
    let size = 1 + seed as usize % 4;
    let has_timer = size > 1 && dice.chance(0.5);
    let mut machines = vec![Machine { template: 0, me: 1 }];
    while machines.len() < size - usize::from(has_timer) {
        let Machine { template, me } = machines[machines.len() - 1];
        machines.push(match me == 1 && dice.chance(0.4) {
            true => Machine { template, me: 2 },
            false => Machine { template: template + 1, me: 1 },
        });
    }
    let servers = machines[machines.len() - 1].template + 1;
    let mut templates: Vec<Template> = Vec::new();
    for index in 0..servers {
        let receives = templates.last().is_some_and(|it| it.sends_to.is_some());
        let sends_to = (index + 1 < servers && dice.chance(0.7)).then_some(index + 1);
        templates.push(dice.server(receives, sends_to));
    }
    if has_timer {
        machines.push(Machine { template: servers, me: 1 });
        templates.push(dice.timer());
    }
    Network { templates, machines }
}

fn after(units: i64) -> Bound {
    Bound { clock: Clock::Own, units, plus: None, is_strict: false }
}

fn between(from: i64, until: i64) -> Window {
    Window { from: (from > 0).then(|| after(from)), until: Some(after(until)) }
}

struct Dice(Pcg64);

/// Templates and their locations.
impl Dice {
    /// A machine that nobody sees, and that changes the shared variables again and again.
    fn timer(&mut self) -> Template {
        let count = 1 + self.below(2);
        let locations = (0..count).map(|index| {
            let period = self.0.random_range(2..6);
            let window = between(period, period + self.0.random_range(0..2));
            let mut tick = self.edge(window, Action::Internal, (index + 1) % count);
            tick.updates.push(Update::Assign(Variable::Shared(self.below(2)), self.expression()));
            Location { edges: vec![tick], ..Location::default() }
        });
        Template { locations: locations.collect(), sends_to: None }
    }

    /// A machine that takes a request, works on it, and mostly answers.
    fn server(&mut self, receives: bool, sends_to: Option<usize>) -> Template {
        let last = self.0.random_range(2..5);
        let sender = sends_to.map(|_| self.0.random_range(1..last));
        let mut locations = vec![self.idle(last, receives)];
        for here in 1..last {
            locations.push(match self.below(10) {
                _ if sender == Some(here) => self.sending(here, last),
                0..3 => self.working(here, last),
                3..5 => self.choice(here, last),
                5 => self.unhurried(here, last),
                6 => self.blocked(here, last),
                7 => self.waiting(here, last),
                _ => self.replying(here, last),
            });
        }
        locations.push(self.replying(last, last));
        self.let_clocks_run_on(&mut locations);
        Template { locations, sends_to }
    }

    fn idle(&mut self, last: usize, receives: bool) -> Location {
        let mut edges = vec![self.input(Window::default(), 0, 1)];
        if self.chance(0.6) {
            let window = if self.chance(0.5) { self.wide_window() } else { Window::default() };
            let (port, target) = (self.below(2), self.later(IDLE, last));
            let input = self.input(window, port, target);
            edges.push(if self.chance(0.3) { Edge { guard: self.test(), ..input } } else { input });
        }
        if receives {
            let window = if self.chance(0.3) { between(1, 6) } else { Window::default() };
            let (action, target) = (Action::Receive(self.own()), self.later(IDLE, last));
            let guard = if self.chance(0.3) { self.test() } else { Test::Always };
            edges.push(Edge { guard, ..self.edge(window, action, target) });
        }
        if self.chance(0.3) {
            let period = self.0.random_range(2..5);
            let window = between(period, period + self.0.random_range(0..2));
            let action = if self.chance(0.5) { Action::Internal } else { self.output() };
            edges.push(self.edge(window, action, IDLE));
        }
        Location { edges, ..Location::default() }
    }

    /// An output is due, unless a third party or the tester cancels the request.
    fn replying(&mut self, here: usize, last: usize) -> Location {
        let window = self.window();
        let mut edges = Vec::new();
        for guard in self.exhaustive_guards() {
            let target = if here == last || self.chance(0.5) { IDLE } else { here + 1 };
            let action = self.output();
            edges.push(Edge { guard, ..self.edge(window.clone(), action, target) });
        }
        match self.below(10) {
            0 => edges.push(self.edge(between(1, 6), Action::Interrupt, IDLE)),
            1 => edges.push(self.input(Window::default(), 2, IDLE)),
            _ => {}
        }
        Location { edges, has_deadline: true, is_choice: false }
    }

    /// An internal step is due.
    fn working(&mut self, here: usize, last: usize) -> Location {
        let window = self.window();
        let edges = self.exhaustive_guards().into_iter().map(|guard| {
            let target = if self.chance(0.1) { IDLE } else { self.later(here, last) };
            Edge { guard, ..self.edge(window.clone(), Action::Internal, target) }
        });
        Location { edges: edges.collect(), has_deadline: true, is_choice: false }
    }

    fn choice(&mut self, here: usize, last: usize) -> Location {
        let mut guards = vec![self.test()];
        if self.chance(0.4) {
            guards.push(Test::Recent(self.0.random_range(1..5)));
        }
        guards.push(Test::Else);
        let edges = guards.into_iter().map(|guard| {
            let target = self.later(here, last);
            Edge { guard, ..self.edge(Window::default(), Action::Internal, target) }
        });
        Location { edges: edges.collect(), has_deadline: true, is_choice: true }
    }

    /// A step that has no deadline, and so may never come.
    fn unhurried(&mut self, here: usize, last: usize) -> Location {
        let window = Window { until: None, ..self.window() };
        let action = if self.chance(0.7) { Action::Internal } else { self.output() };
        let target = self.later(here, last);
        Location { edges: vec![self.edge(window, action, target)], ..Location::default() }
    }

    /// A step whose deadline holds only while the other machines leave it possible.
    fn blocked(&mut self, here: usize, last: usize) -> Location {
        let mut window = self.window();
        if self.chance(0.5) {
            window.from = Some(Bound { clock: Clock::Shared, ..after(self.0.random_range(1..4)) });
        }
        let action = if self.chance(0.5) { Action::Internal } else { self.output() };
        let target = self.later(here, last);
        let step = Edge { guard: self.test(), ..self.edge(window, action, target) };
        let escape = self.input(Window::default(), 2, IDLE);
        Location { edges: vec![step, escape], ..Location::default() }
    }

    /// An input may come within a window, and after that a time-out is due.
    fn waiting(&mut self, here: usize, last: usize) -> Location {
        let window = self.wide_window();
        let end = window.until.map_or(0, |it| it.units);
        let (target, action) = (self.later(here, last), self.output());
        let time_out = self.edge(between(end, end + 1), action, IDLE);
        let edges = vec![self.input(window, 1, target), time_out];
        Location { edges, has_deadline: true, is_choice: false }
    }

    /// A rendezvous is offered. If nobody takes it, a time-out or an input ends the wait.
    fn sending(&mut self, here: usize, last: usize) -> Location {
        let (window, action) = (self.window(), Action::Send(self.expression()));
        let target = self.later(here, last);
        let mut send = self.edge(window, action, target);
        // Whether the receiver accepts must not depend on a value that is yet to be drawn.
        send.updates.retain(|it| !matches!(it, Update::Fresh(..)));
        let escape = match self.chance(0.5) {
            true => self.edge(between(3, 4), Action::Internal, last),
            false => self.input(Window::default(), 2, IDLE),
        };
        Location { edges: vec![send, escape], ..Location::default() }
    }

    /// Drops some resets, so that one deadline spans several steps. Only an edge that comes no
    /// later than every deadline of its target may lose its reset.
    fn let_clocks_run_on(&mut self, locations: &mut [Location]) {
        let end = |edge: &Edge| edge.window.until.map(|it| (it.units, !it.is_strict));
        let first_ends: Vec<_> =
            locations.iter().map(|it| it.edges.iter().filter_map(end).min()).collect();
        for edge in locations.iter_mut().skip(1).flat_map(|it| &mut it.edges) {
            let is_fixed = edge.window.until.is_some_and(|it| it.plus.is_none());
            let is_in_time = is_fixed && end(edge) <= first_ends[edge.target];
            if edge.target != IDLE && is_in_time && self.chance(0.5) {
                edge.updates.retain(|it| !matches!(it, Update::Reset(Clock::Own)));
            }
        }
    }
}

/// Edges and their parts.
impl Dice {
    fn edge(&mut self, window: Window, action: Action, target: usize) -> Edge {
        let mut updates: Vec<Update> = (0..self.below(3)).map(|_| self.update()).collect();
        updates.push(Update::Reset(Clock::Own));
        Edge { window, action, guard: Test::Always, updates, target }
    }

    fn input(&mut self, window: Window, port: usize, target: usize) -> Edge {
        let action = Action::Input(port, self.own());
        self.edge(window, action, target)
    }

    fn output(&mut self) -> Action {
        let value = if self.chance(0.2) { Expression::Token } else { self.expression() };
        Action::Output(self.below(PORTS), value)
    }

    /// A window that may be a single instant, be open at an end, or move with a variable.
    fn window(&mut self) -> Window {
        let from = [0, 0, 1, 2][self.below(4)];
        let width = if from > 0 && self.chance(0.2) { 0 } else { self.0.random_range(1..4) };
        let plus = self.chance(0.15).then(|| self.own());
        let mut window = between(from, from + width);
        for bound in window.from.iter_mut().chain(&mut window.until) {
            bound.plus = plus;
            bound.is_strict = width > 0 && self.chance(0.2);
        }
        window
    }

    /// A window for an input, which a tester must be able to hit.
    fn wide_window(&mut self) -> Window {
        let from = self.0.random_range(0..2);
        between(from, from + self.0.random_range(2..5))
    }

    /// Guards of which at least one always holds.
    fn exhaustive_guards(&mut self) -> Vec<Test> {
        let test = self.test();
        match self.below(5) {
            0..2 => vec![Test::Always],
            2 => vec![Test::Always, test],
            _ => vec![test.clone(), Test::Not(test.into())],
        }
    }

    fn test(&mut self) -> Test {
        let (left, right) = (Expression::Variable(self.variable()), self.expression());
        match self.below(8) {
            0 => Test::QueueIsEmpty,
            1..4 => Test::Equal(left, right),
            4..6 => Test::AtMost(left, right),
            _ => Test::Not(Test::Equal(left, right).into()),
        }
    }

    fn update(&mut self) -> Update {
        match self.below(12) {
            0 => Update::Store(self.own(), self.expression()),
            1 => Update::Push(self.expression()),
            2 => Update::Pop(self.own()),
            3 => Update::Fresh(self.own(), self.expression()),
            4 => Update::FreshToken,
            5 => Update::Reset(Clock::Shared),
            _ => Update::Assign(self.variable(), self.expression()),
        }
    }

    fn expression(&mut self) -> Expression {
        match self.below(10) {
            0..2 => Expression::Constant(self.0.random_range(0..VALUES)),
            2 => Expression::Me,
            3 => Expression::Cell(self.own()),
            4 => Expression::Sum(
                Expression::Variable(self.variable()).into(),
                self.expression().into(),
            ),
            _ => Expression::Variable(self.variable()),
        }
    }

    fn variable(&mut self) -> Variable {
        if self.chance(0.5) { Variable::Shared(self.below(2)) } else { self.own() }
    }

    fn own(&mut self) -> Variable {
        Variable::Own(self.below(2))
    }

    /// A location after `here`, most often the next.
    fn later(&mut self, here: usize, last: usize) -> usize {
        if self.chance(0.5) { here + 1 } else { self.0.random_range(here + 1..=last) }
    }

    fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }
}

/// The seeds of the large samples. Two are left out for their cost alone, whatever their verdicts:
/// their traces leave so many states open that one replay with jitter can take minutes.
pub fn large_sample() -> impl Iterator<Item = u64> + Clone {
    (100..128).filter(|seed| ![103, 123].contains(seed))
}
