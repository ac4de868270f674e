//! The code of guards, invariants and updates, with every name resolved and every type checked.
//!
//! All data lives in one flat memory of [`Cell`]s. There is no recursion, so the parameters and
//! local variables of a function have fixed cells too.

use index_vec::define_index_type;

use crate::logic::Relation;
use crate::model::indices::ChannelId;

define_index_type! {
    /// A position in [`Program::cells`](super::Program::cells).
    pub(crate) struct CellId = u32;
}
define_index_type! {
    /// A position in [`Program::functions`](super::Program::functions).
    pub(crate) struct FunctionId = u32;
}
define_index_type! {
    /// A position in [`Program::sites`](super::Program::sites).
    pub(crate) struct SiteId = u32;
}

/// The integers from `low` to `high`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IntegerSpan {
    pub(crate) low: i32,
    pub(crate) high: i32,
}

impl IntegerSpan {
    pub(crate) const ANY: Self = Self { low: i32::MIN, high: i32::MAX };
    pub(crate) const TRUTH: Self = Self { low: 0, high: 1 };

    pub(crate) fn only(value: i32) -> Self {
        Self { low: value, high: value }
    }

    pub(crate) fn contains(self, value: i32) -> bool {
        (self.low..=self.high).contains(&value)
    }

    pub(crate) fn values(self) -> std::ops::RangeInclusive<i32> {
        self.low..=self.high
    }

    pub(crate) fn count(self) -> u64 {
        (i64::from(self.high) - i64::from(self.low) + 1).max(0).unsigned_abs()
    }

    /// The least span that holds both.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }
}

impl std::fmt::Display for IntegerSpan {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "[{}, {}]", self.low, self.high)
    }
}

/// Every way to take one value from each of `spans`, the last varying fastest.
pub(crate) fn combinations(spans: impl IntoIterator<Item = IntegerSpan>) -> Vec<Vec<i32>> {
    spans.into_iter().fold(vec![Vec::new()], |shorter, span| {
        let longer =
            shorter.iter().flat_map(|it| span.values().map(|last| [it, &[last][..]].concat()));
        longer.collect()
    })
}

/// One scalar.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub(crate) role: Role,
    /// The values that may be assigned to it.
    pub(crate) span: IntegerSpan,
    /// Whether every value but 0 is stored as 1.
    pub(crate) is_bool: bool,
    pub(crate) initial: i32,
}

/// What a cell holds, which says where its value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Constant,
    /// The integer at this position of the network's variables.
    Variable(usize),
    /// The clock at this position of the network's variables.
    Clock(usize),
    Channel(ChannelId),
    /// It has a value only while a function or an edge runs.
    Local,
}

/// A piece of the model's text, to quote when it cannot be evaluated.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    pub(crate) text: String,
    pub(crate) line: usize,
}

/// Where a scalar is, or the first cell of an array or a struct.
#[derive(Clone, Debug)]
pub(crate) enum Reference {
    /// A cell that is known before anything runs.
    Fixed(CellId),
    /// A function's reference parameter: the cell holds the address of another.
    Through(CellId),
    /// A field of a struct, this many cells after the struct's start.
    Field(Box<Reference>, usize),
    /// An element of an array. `indices` are those that are in range, and `stride` is the number of
    /// cells in one element.
    Element {
        array: Box<Reference>,
        index: Box<Expression>,
        indices: IntegerSpan,
        stride: usize,
        site: SiteId,
    },
    /// `condition ? first : second`
    Choice(Box<Expression>, Box<[Reference; 2]>),
    /// The place in which the expression, such as a call, leaves its result.
    After(Box<Expression>, Box<Reference>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CodeOperator {
    Add,
    Subtract,
    Multiply,
    /// It truncates towards zero, as in C.
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Minimum,
    Maximum,
    Compare(Relation),
}

/// How the values of several expressions become one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fold {
    All,
    Any,
    Sum,
}

/// An expression of the code. Its value is a 32-bit integer, and truth values are 0 and 1.
#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Constant(i32),
    Read(Reference),
    Not(Box<Expression>),
    Binary(CodeOperator, Box<[Expression; 2]>, SiteId),
    /// `&&` or `||`, which stops at the first part that settles it.
    Junction(Fold, Vec<Expression>),
    /// `forall`, `exists` or `sum`, over the values of the counter's span.
    Quantified(Fold, CellId, Box<Expression>),
    /// `condition ? first : second`
    Choice(Box<[Expression; 3]>),
    /// `target = value`, or `target += value` and its like. `x++` gives the old value.
    Assign {
        target: Reference,
        operator: Option<CodeOperator>,
        value: Box<Expression>,
        gives_old: bool,
        site: SiteId,
    },
    /// Assigns an array or a struct.
    Copy {
        target: Reference,
        source: Reference,
        size: usize,
        site: SiteId,
    },
    /// Whether two arrays or structs are equal.
    Same(Reference, Reference, usize),
    Call(FunctionId, Vec<Argument>, SiteId),
    /// Each in turn. It has the value of the last.
    Sequence(Vec<Expression>),
}

#[derive(Clone, Debug)]
pub(crate) enum Argument {
    Scalar(Expression),
    /// An array or a struct of this size, by value.
    Copy(Reference, usize),
    /// Something of this size, by reference, and whether the function may assign to it.
    Address(Reference, usize, bool),
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Do(Expression),
    /// Sets this many cells to 0.
    Clear(CellId, usize),
    Block(Vec<Statement>),
    /// The first branch whose condition holds is run.
    If(Vec<(Expression, Statement)>),
    Loop {
        test: Expression,
        tests_first: bool,
        body: Box<Statement>,
        step: Expression,
    },
    /// Runs the body for each value of the counter's span.
    Each(CellId, Box<Statement>),
    Assert(Expression, SiteId),
    Break,
    Continue,
    Return,
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    /// The first cell of each parameter.
    pub(crate) parameters: Vec<CellId>,
    /// Where it leaves its result, if it has one.
    pub(crate) result: Option<CellId>,
    /// All its own cells.
    pub(crate) cells: std::ops::Range<CellId>,
    pub(crate) body: Statement,
}
