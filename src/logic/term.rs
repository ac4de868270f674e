//! Typed terms and formulas.
//!
//! Terms are built only through constructors that normalise: arithmetic is collected into linear
//! sums, negation is pushed to the atoms, and whatever is constant is computed. Substituting values
//! for all of a term's variables therefore evaluates it.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use super::number::Number;
use super::relation::Relation;
use super::value::{Sort, Value};
use super::variable::Var;

// The limits of `Term::is_too_large`: the number of nodes, and their nesting.
const MAX_SIZE: u32 = 2_000_000;
const MAX_DEPTH: u16 = 400;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Quantifier {
    Exists,
    Forall,
}

/// Arithmetic that is not linear, because its right side is not a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Operator {
    Multiply,
    Divide,
    /// SMT-LIB's `div`, whose remainder is never negative.
    Quotient,
    Modulo,
}

/// The top of a term. Match on it to take a term apart; to build one, use the constructors of
/// [`Term`], which establish what is said of each variant here.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Node {
    Const(Value),
    Var(Var),
    /// Coefficients times parts, plus a constant. The parts are sorted, and none is a sum.
    Sum(Vec<(Term, Number)>, Number),
    Apply(Operator, Term, Term),
    Floor(Term),
    /// A *form* against a bound, as in `x - 2*y <= 3`. The form is a single part, or a sum with no
    /// constant and coprime whole coefficients, of which the first is positive.
    Compare(Term, Relation, Number),
    /// Equality of two truth values or two strings.
    Same(Term, Term),
    /// Only around a variable, a `Same` or an `Ite`.
    Not(Term),
    /// Two or more formulas, sorted, with none twice and none that is itself an `And`.
    And(Vec<Term>),
    /// Two or more formulas, sorted, with none twice and none that is itself an `Or`.
    Or(Vec<Term>),
    /// If-then-else: the condition, and the values if it holds and if it does not.
    Ite(Term, Term, Term),
    Quantified(Quantifier, Vec<Var>, Term),
}

/// A node, with facts about its whole tree that would otherwise take a traversal to find.
#[derive(PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Measured {
    node: Node,
    sort: Sort,
    size: u32,
    depth: u16,
    quantified: bool,
}

/// An immutable term, cheap to clone. A formula is a term of the sort `Bool`.
///
/// Equality is structural. Thanks to the normal form, many equivalent terms are equal, such as
/// `x + 1 < y` and `y - x > 1`, but not all. Likewise `is_true` and `is_false` only recognise the
/// constants: a formula that is neither may still be valid or unsatisfiable, which is for the
/// solver to say.
///
/// The constructors do not check sorts. A reader must do so first, and must refuse a term that
/// [`is_too_large`](Self::is_too_large), as the functions on terms recurse.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Term(Arc<Measured>);

impl Node {
    pub(crate) fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Term)) {
        match self {
            Self::Const(_) | Self::Var(_) => {}
            Self::Sum(parts, _) => parts.iter().for_each(|(part, _)| visit(part)),
            Self::And(children) | Self::Or(children) => children.iter().for_each(visit),
            Self::Floor(a) | Self::Compare(a, ..) | Self::Not(a) | Self::Quantified(_, _, a) => {
                visit(a);
            }
            Self::Apply(_, a, b) | Self::Same(a, b) => [a, b].into_iter().for_each(visit),
            Self::Ite(a, b, c) => [a, b, c].into_iter().for_each(visit),
        }
    }

    fn sort(&self) -> Sort {
        match self {
            Self::Const(value) => value.sort(),
            Self::Var(var) => var.sort(),
            Self::Sum(parts, constant) => {
                let whole =
                    |(part, by): &(Term, Number)| part.sort() == Sort::Int && by.is_integer();
                if constant.is_integer() && parts.iter().all(whole) {
                    Sort::Int
                } else {
                    Sort::Real
                }
            }
            Self::Apply(Operator::Divide, ..) => Sort::Real,
            Self::Apply(_, a, b) | Self::Ite(_, a, b) => {
                a.sort().join(b.sort()).unwrap_or(a.sort())
            }
            Self::Floor(_) => Sort::Int,
            _ => Sort::Bool,
        }
    }
}

impl Term {
    /// Wraps a node that is already in normal form.
    pub(super) fn new(node: Node) -> Self {
        let (mut size, mut depth) = (1u32, 1u16);
        let mut quantified = matches!(node, Node::Quantified(..));
        node.for_each_child(|child| {
            size = size.saturating_add(child.0.size);
            depth = depth.max(child.0.depth.saturating_add(1));
            quantified |= child.0.quantified;
        });
        Self(Arc::new(Measured { sort: node.sort(), node, size, depth, quantified }))
    }

    pub(crate) fn node(&self) -> &Node {
        &self.0.node
    }

    /// The narrowest sort that is sure to hold the term's value: `2.0 * x` is `Int` if `x` is.
    pub(crate) fn sort(&self) -> Sort {
        self.0.sort
    }

    /// The number of nodes, counting a shared one each time that it occurs.
    pub(crate) fn size(&self) -> usize {
        self.0.size as usize
    }

    /// Whether a reader must refuse the term. Definitions can double a term or square a number at
    /// each use, so a short text is no bound on either.
    pub(crate) fn is_too_large(&self) -> bool {
        let huge = match self.node() {
            Node::Const(Value::Number(number)) => number.is_huge(),
            Node::Sum(parts, constant) => {
                constant.is_huge() || parts.iter().any(|it| it.1.is_huge())
            }
            _ => false,
        };
        huge || self.0.size > MAX_SIZE || self.0.depth > MAX_DEPTH
    }

    pub(crate) fn is_quantified(&self) -> bool {
        self.0.quantified
    }

    pub(crate) fn as_value(&self) -> Option<&Value> {
        match self.node() {
            Node::Const(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn as_number(&self) -> Option<&Number> {
        match self.node() {
            Node::Const(Value::Number(number)) => Some(number),
            _ => None,
        }
    }

    pub(crate) fn as_bool(&self) -> Option<bool> {
        match self.node() {
            Node::Const(Value::Bool(truth)) => Some(*truth),
            _ => None,
        }
    }

    pub(crate) fn as_var(&self) -> Option<&Var> {
        match self.node() {
            Node::Var(var) => Some(var),
            _ => None,
        }
    }

    pub(crate) fn is_true(&self) -> bool {
        self.as_bool() == Some(true)
    }

    pub(crate) fn is_false(&self) -> bool {
        self.as_bool() == Some(false)
    }

    /// The formulas of which this one is the conjunction: none for `true`.
    pub(crate) fn conjuncts(&self) -> &[Term] {
        match self.node() {
            Node::And(children) => children,
            _ if self.is_true() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Calls `visit` on this term and on each term within it, bound variables included.
    pub(crate) fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Term)) {
        visit(self);
        self.node().for_each_child(|child| child.walk(visit));
    }

    /// Whether a free variable passes `test`.
    pub(crate) fn mentions_any(&self, test: &dyn Fn(&Var) -> bool) -> bool {
        match self.node() {
            Node::Var(var) => test(var),
            Node::Quantified(_, bound, body) => {
                body.mentions_any(&|var| test(var) && !bound.contains(var))
            }
            node => {
                let mut found = false;
                node.for_each_child(|child| found = found || child.mentions_any(test));
                found
            }
        }
    }

    pub(crate) fn mentions(&self, var: &Var) -> bool {
        self.mentions_any(&|other| other == var)
    }

    pub(crate) fn free_vars(&self) -> BTreeSet<Var> {
        let mut vars = BTreeSet::new();
        self.add_free_vars(&mut vars);
        vars
    }

    pub(crate) fn add_free_vars(&self, vars: &mut BTreeSet<Var>) {
        match self.node() {
            Node::Var(var) if !vars.contains(var) => {
                vars.insert(var.clone());
            }
            Node::Quantified(_, bound, body) => {
                vars.extend(body.free_vars().into_iter().filter(|var| !bound.contains(var)));
            }
            node => node.for_each_child(|child| child.add_free_vars(vars)),
        }
    }
}

impl Var {
    pub(crate) fn term(&self) -> Term {
        Term::new(Node::Var(self.clone()))
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        Self::new(Node::Const(value))
    }
}

impl From<bool> for Term {
    fn from(truth: bool) -> Self {
        // Nearly every step of a run makes some of these, so each thread keeps the two.
        thread_local!(static TRUTHS: [Term; 2] = [false, true].map(|it| Value::Bool(it).into()));
        TRUTHS
            .try_with(|it| it[usize::from(truth)].clone())
            .unwrap_or_else(|_| Value::Bool(truth).into())
    }
}

impl From<Number> for Term {
    fn from(number: Number) -> Self {
        Value::Number(number).into()
    }
}

impl From<&Number> for Term {
    fn from(number: &Number) -> Self {
        number.clone().into()
    }
}

impl From<i64> for Term {
    fn from(integer: i64) -> Self {
        Number::from(integer).into()
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
