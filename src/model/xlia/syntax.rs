//! The syntax tree: a model as it is written, with no name resolved and no type checked.

use std::rc::Rc;

use super::tokens::{Span, Token};
use crate::logic::Value;
use crate::model;
use crate::model::port::Direction;

/// A whole file. A machine that stands alone is the only member of a system of the same name.
pub(super) struct System<'a> {
    pub(super) name: Token<'a>,
    pub(super) members: Vec<Member<'a>>,
    /// The lines `@set NAME = "VALUE";` after the system.
    pub(super) settings: Vec<Setting>,
}

/// A value for a constant, as `--set` would give it.
pub(super) struct Setting {
    pub(super) name: String,
    pub(super) value: String,
    pub(super) span: Span,
}

/// What a system or a machine holds.
pub(super) enum Member<'a> {
    Port(Port<'a>),
    Variable(Variable<'a>),
    Type(Token<'a>, Rc<Type<'a>>),
    Routine(Routine<'a>),
    Connector(Connector<'a>),
    Initialiser(Initialiser<'a>),
    State(State<'a>),
    Machine(Machine<'a>),
    Instance(Instance<'a>),
}

pub(super) struct Machine<'a> {
    pub(super) name: Token<'a>,
    /// A `model` does not run. Only its instances do.
    pub(super) is_template: bool,
    pub(super) members: Vec<Member<'a>>,
}

pub(super) struct Instance<'a> {
    pub(super) name: Token<'a>,
    pub(super) template: Token<'a>,
    pub(super) arguments: Vec<Argument<'a>>,
    /// Statements that run before the template's own `@init`.
    pub(super) body: Option<Block<'a>>,
}

pub(super) struct Port<'a> {
    pub(super) name: Token<'a>,
    /// `None` for a port that goes both ways.
    pub(super) direction: Option<Direction>,
    /// The word that gives the direction, or else the name.
    pub(super) keyword: Token<'a>,
    pub(super) parameters: Vec<(Option<Token<'a>>, Rc<Type<'a>>)>,
}

/// A variable, a constant, a field of a struct, or a parameter.
pub(super) struct Variable<'a> {
    pub(super) name: Token<'a>,
    pub(super) of: Rc<Type<'a>>,
    pub(super) value: Option<Expression<'a>>,
    pub(super) is_constant: bool,
    /// Whether an instance may give its value by position.
    pub(super) is_parameter: bool,
}

pub(super) struct Type<'a> {
    pub(super) span: Span,
    pub(super) form: TypeForm<'a>,
}

pub(super) enum TypeForm<'a> {
    Primitive(model::Type),
    Clock,
    /// The numbers that it is taken from, and each bound with whether it is left out.
    Interval(model::Type, [(Expression<'a>, bool); 2]),
    /// A name, after that of the machine which declares it if that is given.
    Named(Option<Token<'a>>, Token<'a>),
    Array(Rc<Type<'a>>, Expression<'a>),
    Queue(Rc<Type<'a>>, Expression<'a>),
    Struct(Token<'a>, Vec<Variable<'a>>),
    Enumeration(Token<'a>, Vec<(Token<'a>, Option<Expression<'a>>)>),
}

pub(super) struct Routine<'a> {
    pub(super) name: Token<'a>,
    /// The parameters, each with whether it is passed by reference.
    pub(super) parameters: Vec<(Variable<'a>, bool)>,
    /// A result without a name has an empty one.
    pub(super) results: Vec<Variable<'a>>,
    pub(super) body: Block<'a>,
}

/// `connect< env > { ... }` or `connect< rdv > { ... }`.
pub(super) struct Connector<'a> {
    pub(super) keyword: Token<'a>,
    pub(super) name: Option<Token<'a>>,
    pub(super) is_rendezvous: bool,
    pub(super) ends: Vec<End<'a>>,
}

/// `output A->P`, one end of a connector.
pub(super) struct End<'a> {
    /// `None` stands for each direction in which the port goes.
    pub(super) direction: Option<Direction>,
    pub(super) machine: Option<Token<'a>>,
    /// A name, or `*` for every port.
    pub(super) port: Token<'a>,
}

/// `@init { ... }`.
pub(super) struct Initialiser<'a> {
    pub(super) keyword: Token<'a>,
    pub(super) body: Block<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    Plain,
    Start,
    /// `state< initial >`: a way into the first state.
    Entry,
}

pub(super) struct State<'a> {
    pub(super) name: Token<'a>,
    pub(super) role: Role,
    pub(super) is_terminal: bool,
    pub(super) is_choice: bool,
    pub(super) initialisers: Vec<Initialiser<'a>>,
    pub(super) transitions: Vec<Transition<'a>>,
}

pub(super) struct Transition<'a> {
    pub(super) name: Option<Token<'a>>,
    /// Its name, or else its keyword.
    pub(super) head: Token<'a>,
    pub(super) is_else: bool,
    pub(super) target: Token<'a>,
    pub(super) body: Block<'a>,
}

#[derive(Default)]
pub(super) struct Block<'a> {
    /// Whether each statement sees the values from before the block (`|,|`).
    pub(super) is_simultaneous: bool,
    pub(super) statements: Vec<Statement<'a>>,
}

pub(super) struct Statement<'a> {
    /// Where it is written, including its final `;` if it has one.
    pub(super) span: Span,
    pub(super) form: StatementForm<'a>,
}

pub(super) enum StatementForm<'a> {
    Block(Block<'a>),
    Locals(Vec<Variable<'a>>),
    /// The target, the operator of a compound assignment such as `+=`, and the value.
    Assignment(Expression<'a>, Option<Token<'a>>, Expression<'a>),
    Guard(Expression<'a>),
    Communication(Communication<'a>),
    If(Expression<'a>, Block<'a>, Block<'a>),
    /// A call, and the variables that take its results.
    Call(Expression<'a>, Vec<Expression<'a>>),
    For(Box<CountedLoop<'a>>),
    ForEach(Box<Binder<'a>>, Block<'a>),
    Break,
    Continue,
    Return(Vec<Expression<'a>>),
}

pub(super) struct Communication<'a> {
    pub(super) direction: Direction,
    pub(super) port: Token<'a>,
    pub(super) arguments: Vec<Expression<'a>>,
    /// From the keyword to the closing parenthesis.
    pub(super) span: Span,
}

/// `for start; test; step { ... }`.
pub(super) struct CountedLoop<'a> {
    pub(super) start: Statement<'a>,
    pub(super) test: Expression<'a>,
    pub(super) step: Statement<'a>,
    pub(super) body: Block<'a>,
}

/// `i : Index`, in a `for`, a `forall` or an `exists`.
pub(super) struct Binder<'a> {
    pub(super) name: Token<'a>,
    /// The type in `for int i : ...`, which declares the variable.
    pub(super) of: Option<Rc<Type<'a>>>,
    pub(super) domain: Domain<'a>,
}

pub(super) enum Domain<'a> {
    Type(Rc<Type<'a>>),
    /// `low .. high`, with both ends.
    Range(Expression<'a>, Expression<'a>),
    /// An array, a queue or a list.
    Collection(Expression<'a>),
}

pub(super) struct Expression<'a> {
    pub(super) span: Span,
    pub(super) form: Form<'a>,
}

pub(super) enum Form<'a> {
    Literal(Value),
    Name(Token<'a>),
    Selection(Box<Expression<'a>>, Vec<Selector<'a>>),
    Parenthesised(Box<Expression<'a>>),
    Unary(Token<'a>, Box<Expression<'a>>),
    /// Operands with operators of one level between them.
    Chain(Box<Expression<'a>>, Vec<(Token<'a>, Expression<'a>)>),
    /// `test ? then : otherwise`.
    Choice(Box<[Expression<'a>; 3]>),
    Call(Call<'a>),
    /// `{ 1, 2 }` or `[ 1, 2 ]`.
    List(Vec<Argument<'a>>),
    /// `forall` or `exists`, what it binds, and its body.
    Quantified(Token<'a>, Vec<Binder<'a>>, Box<Expression<'a>>),
}

pub(super) enum Selector<'a> {
    /// `.name`: a field, or a name within a machine or an enumeration.
    Field(Token<'a>),
    /// `[ index ]`, and where its bracket closes.
    Index(Expression<'a>, usize),
}

/// A call in any of its spellings. `q <=< x` and `(: q push x )` are both read as `q.push( x )`.
pub(super) struct Call<'a> {
    pub(super) name: Token<'a>,
    pub(super) receiver: Option<Box<Expression<'a>>>,
    pub(super) arguments: Vec<Argument<'a>>,
}

pub(super) struct Argument<'a> {
    pub(super) label: Option<Token<'a>>,
    pub(super) value: Expression<'a>,
}

impl<'a> From<Expression<'a>> for Argument<'a> {
    fn from(value: Expression<'a>) -> Self {
        Self { label: None, value }
    }
}
