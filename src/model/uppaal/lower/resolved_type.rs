//! Types, once their names and bounds are resolved.

use std::fmt;
use std::rc::Rc;

use crate::model::program::code::IntegerSpan;

/// The most scalars in a model, with its constants, channels and local variables.
pub(super) const MAX_CELLS: usize = 500_000;

/// The range of a plain `int`.
pub(super) const INT: IntegerSpan = IntegerSpan { low: -32768, high: 32767 };

/// A resolved type. A value of it is a row of cells: an array's elements, or a struct's fields, in
/// order.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    /// An integer, with its bounds if it has its own.
    Int(Option<IntegerSpan>),
    Bool,
    Clock,
    Channel {
        is_urgent: bool,
        is_broadcast: bool,
    },
    Void,
    /// The type of its elements, and the range of its indices.
    Array(Rc<Compound<(Shape, IntegerSpan)>>),
    Struct(Rc<Compound<Vec<(String, Shape)>>>),
}

/// The parts of an array or a struct, with measures that would be dear to work out each time.
#[derive(Debug, PartialEq)]
pub(super) struct Compound<Parts> {
    pub(super) parts: Parts,
    pub(super) size: usize,
    pub(super) depth: usize,
}

impl Shape {
    /// How many cells it takes.
    pub(super) fn size(&self) -> usize {
        match self {
            Self::Array(array) => array.size,
            Self::Struct(fields) => fields.size,
            _ => 1,
        }
    }

    pub(super) fn depth(&self) -> usize {
        match self {
            Self::Array(array) => array.depth,
            Self::Struct(fields) => fields.depth,
            _ => 0,
        }
    }

    pub(super) fn is_integer(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Bool)
    }

    pub(super) fn is_compound(&self) -> bool {
        matches!(self, Self::Array(_) | Self::Struct(_))
    }

    /// The values of a scalar. A plain `const int` has all 32 bits.
    pub(super) fn span(&self, is_const: bool) -> IntegerSpan {
        match self {
            Self::Int(Some(span)) => *span,
            Self::Int(None) if !is_const => INT,
            Self::Bool => IntegerSpan::TRUTH,
            _ => IntegerSpan::ANY,
        }
    }

    /// Its scalars in the order of their cells, each under its full name.
    pub(super) fn scalars<'s>(&'s self, name: &str, visit: &mut impl FnMut(&str, &'s Shape)) {
        match self {
            Self::Array(array) => {
                let (element, indices) = &array.parts;
                indices.values().for_each(|it| element.scalars(&format!("{name}[{it}]"), visit));
            }
            Self::Struct(fields) => {
                fields.parts.iter().for_each(|it| it.1.scalars(&format!("{name}.{}", it.0), visit));
            }
            _ => visit(name, self),
        }
    }

    /// Whether any of its scalars passes `test`.
    pub(super) fn has(&self, test: fn(&Shape) -> bool) -> bool {
        match self {
            Self::Array(array) => array.parts.0.has(test),
            Self::Struct(fields) => fields.parts.iter().any(|it| it.1.has(test)),
            _ => test(self),
        }
    }

    /// Whether one can stand for the other, as far as that is known before the model runs.
    pub(super) fn fits(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a), Self::Array(b)) => {
                a.parts.1.count() == b.parts.1.count() && a.parts.0.fits(&b.parts.0)
            }
            (Self::Struct(a), Self::Struct(b)) => {
                a.parts.len() == b.parts.len()
                    && a.parts.iter().zip(&b.parts).all(|(a, b)| a.1.fits(&b.1))
            }
            (Self::Channel { .. }, Self::Channel { .. }) | (Self::Clock, Self::Clock) => true,
            _ => self.is_integer() && other.is_integer(),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(_) => f.write_str("an integer"),
            Self::Bool => f.write_str("a truth value"),
            Self::Clock => f.write_str("a clock"),
            Self::Channel { .. } => f.write_str("a channel"),
            Self::Void => f.write_str("nothing"),
            Self::Array(array) => write!(f, "an array of {}", array.parts.1.count()),
            Self::Struct(fields) => write!(f, "a struct of {}", fields.parts.len()),
        }
    }
}
