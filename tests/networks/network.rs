//! The part of XLIA that the random networks use, as plain data.

/// Time is counted in ticks, so that it is exact.
pub type Ticks = i64;

/// The ticks in one unit of a model's time.
pub const UNIT: Ticks = 100;

/// Every variable but a token holds a number from 0 to `VALUES - 1`. The array has as many cells.
pub const VALUES: i64 = 3;

/// How many numbers the queue holds.
pub const CAPACITY: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub enum Variable {
    /// One of the two variables that all machines share.
    Shared(usize),
    /// One of the two variables that each machine has to itself.
    Own(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Clock {
    Shared,
    Own,
}

#[derive(Clone)]
pub enum Expression {
    Constant(i64),
    Variable(Variable),
    /// The parameter that tells the instances of a template apart.
    Me,
    /// The cell of the shared array at this index.
    Cell(Variable),
    /// The sum, modulo [`VALUES`].
    Sum(Box<Expression>, Box<Expression>),
    /// The last token that this machine drew.
    Token,
}

#[derive(Clone)]
pub enum Test {
    Always,
    Equal(Expression, Expression),
    AtMost(Expression, Expression),
    QueueIsEmpty,
    /// The shared clock shows at most so many units. Only a choice asks this.
    Recent(i64),
    Not(Box<Test>),
    /// No other edge of this location is enabled.
    Else,
}

#[derive(Clone)]
pub enum Update {
    Assign(Variable, Expression),
    /// Writes the cell of the shared array at this index.
    Store(Variable, Expression),
    /// Adds to the queue, unless it is full.
    Push(Expression),
    /// Takes from the queue, unless it is empty.
    Pop(Variable),
    /// Gives the variable any value that is at least this one.
    Fresh(Variable, Expression),
    /// Draws any token that is greater than all those that were drawn before, by any machine.
    FreshToken,
    Reset(Clock),
}

/// One side of a window of time: `units`, plus the variable if there is one.
#[derive(Clone, Copy)]
pub struct Bound {
    pub clock: Clock,
    pub units: i64,
    pub plus: Option<Variable>,
    pub is_strict: bool,
}

#[derive(Clone, Default)]
pub struct Window {
    pub from: Option<Bound>,
    pub until: Option<Bound>,
}

/// The number of a port among those of its direction in its template.
pub type Port = usize;

/// How many inputs, and how many outputs, each template has. Each carries one number.
pub const PORTS: usize = 3;

#[derive(Clone)]
pub enum Action {
    Internal,
    Input(Port, Variable),
    /// The signal that a third party sends, which is uncontrollable.
    Interrupt,
    Output(Port, Expression),
    /// The sender's half of a rendezvous.
    Send(Expression),
    /// The receiver's half of a rendezvous.
    Receive(Variable),
}

/// An edge checks its window, takes in a value, checks its guard, runs its updates and gives out a
/// value, in that order.
#[derive(Clone)]
pub struct Edge {
    pub window: Window,
    pub action: Action,
    pub guard: Test,
    pub updates: Vec<Update>,
    pub target: usize,
}

#[derive(Default)]
pub struct Location {
    pub edges: Vec<Edge>,
    pub is_choice: bool,
    /// Whether the machine must leave within a few units, whatever the other machines do.
    pub has_deadline: bool,
}

/// A state machine, which starts in its first location.
pub struct Template {
    pub locations: Vec<Location>,
    /// The template whose machines receive what this one sends.
    pub sends_to: Option<usize>,
}

pub struct Machine {
    pub template: usize,
    /// The value of its parameter.
    pub me: i64,
}

pub struct Network {
    pub templates: Vec<Template>,
    pub machines: Vec<Machine>,
}

impl Network {
    pub fn template_of(&self, machine: usize) -> &Template {
        &self.templates[self.machines[machine].template]
    }

    /// The machines that are made from this template.
    pub fn machines_of(&self, template: usize) -> impl Iterator<Item = usize> {
        (0..self.machines.len()).filter(move |&it| self.machines[it].template == template)
    }

    /// The machines with which this one may have a rendezvous as the sender.
    pub fn receivers_of(&self, machine: usize) -> impl Iterator<Item = usize> {
        self.template_of(machine).sends_to.into_iter().flat_map(|it| self.machines_of(it))
    }
}
