//! The syntax tree of UPPAAL's declarations and labels.

use std::rc::Rc;

use super::source::Extent;
use crate::model::program::code::{CodeOperator, Fold};

#[derive(Clone, Debug)]
pub(super) struct Name {
    pub(super) text: String,
    pub(super) extent: Extent,
}

#[derive(Debug)]
pub(super) struct Expression {
    pub(super) form: Form,
    pub(super) extent: Extent,
}

#[derive(Debug)]
pub(super) enum Form {
    Number(i32),
    Name(String),
    Index(Box<[Expression; 2]>),
    Field(Box<Expression>, Name),
    Call(Name, Vec<Expression>),
    Not(Box<Expression>),
    Binary(CodeOperator, Box<[Expression; 2]>),
    Junction(Fold, Vec<Expression>),
    Quantified(Fold, Box<Binder>, Box<Expression>),
    Choice(Box<[Expression; 3]>),
    /// `x = y`, `x += y`, and `++x`. With `gives_old`, it is `x++`.
    Assign {
        operator: Option<CodeOperator>,
        operands: Box<[Expression; 2]>,
        gives_old: bool,
    },
    /// `{ 1, 2 }`, which only an initialiser may be.
    List(Vec<Expression>),
}

/// `i : id_t`, in a `select`, a loop or a quantifier.
#[derive(Debug)]
pub(super) struct Binder {
    pub(super) name: Name,
    pub(super) of: Type,
}

#[derive(Debug)]
pub(super) struct Type {
    pub(super) base: Base,
    pub(super) is_const: bool,
    pub(super) is_urgent: bool,
    pub(super) is_broadcast: bool,
    pub(super) extent: Extent,
}

#[derive(Debug)]
pub(super) enum Base {
    /// `int`, with its bounds if it has its own.
    Int(Option<Box<[Expression; 2]>>),
    Bool,
    Clock,
    Channel,
    Void,
    /// `scalar[3]`
    Scalars(Box<Expression>),
    Struct(Vec<Variable>),
    Named(String),
}

/// What is between the brackets of an array.
#[derive(Debug)]
pub(super) enum Dimension {
    /// A number of elements, or the name of a type.
    Expression(Expression),
    Type(Type),
}

/// One name of a declaration, a field or a parameter.
#[derive(Debug)]
pub(super) struct Variable {
    pub(super) of: Rc<Type>,
    pub(super) name: Name,
    pub(super) dimensions: Vec<Dimension>,
    pub(super) is_reference: bool,
    pub(super) value: Option<Expression>,
}

#[derive(Debug)]
pub(super) enum Declaration {
    Variable(Variable),
    Typedef(Variable),
    Function(Function),
    Instance(Instance),
    /// The system line.
    System(Vec<Name>),
}

#[derive(Debug)]
pub(super) struct Function {
    pub(super) result: Rc<Type>,
    pub(super) name: Name,
    pub(super) parameters: Vec<Variable>,
    pub(super) body: Statement,
}

/// `name( parameters ) = template( arguments );`
#[derive(Debug)]
pub(super) struct Instance {
    pub(super) name: Name,
    pub(super) parameters: Vec<Variable>,
    pub(super) template: Name,
    pub(super) arguments: Vec<Expression>,
}

#[derive(Debug)]
pub(super) enum Statement {
    Declare(Vec<Declaration>),
    Do(Expression),
    Block(Vec<Statement>),
    /// The branch of a last `else` has no condition.
    If(Vec<(Option<Expression>, Statement)>),
    Loop {
        test: Option<Expression>,
        tests_first: bool,
        body: Box<Statement>,
        step: Vec<Expression>,
    },
    Each(Binder, Box<Statement>),
    Assert(Expression),
    Break(Extent),
    Continue(Extent),
    Return(Option<Expression>, Extent),
}

/// The labels of an edge.
#[derive(Debug, Default)]
pub(super) struct Edge {
    pub(super) selected: Vec<Binder>,
    pub(super) guard: Vec<Expression>,
    /// The channel, and whether the edge sends on it.
    pub(super) synchronisation: Option<(Expression, bool)>,
    pub(super) updates: Vec<Expression>,
}
