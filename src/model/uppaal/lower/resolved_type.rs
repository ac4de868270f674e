//! Types, once their names and bounds are resolved.

use std::fmt;
use std::rc::Rc;

use super::Lowering;
use super::scope::Symbol;
use crate::model::program::code::Span;
use crate::model::uppaal::parser::MAX_DEPTH;
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{Base, Binder, Dimension, Expression, Form, Type, Variable};

/// The most scalars in a model, with its constants, channels and local variables.
pub(super) const MAX_CELLS: usize = 500_000;
/// The range of a plain `int`.
const INT: Span = Span { low: -32768, high: 32767 };

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    /// With its bounds, if it has its own.
    Int(Option<Span>),
    Bool,
    Clock,
    Channel {
        is_urgent: bool,
        is_broadcast: bool,
    },
    Void,
    Array(Rc<Compound<(Shape, Span)>>),
    Struct(Rc<Compound<Vec<(String, Shape)>>>),
}

/// The parts of an array or a struct, with measures that would be dear to work out each time.
#[derive(Debug, PartialEq)]
pub(super) struct Compound<Parts> {
    pub(super) parts: Parts,
    size: usize,
    depth: usize,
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

    fn depth(&self) -> usize {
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
    pub(super) fn span(&self, is_const: bool) -> Span {
        match self {
            Self::Int(Some(span)) => *span,
            Self::Int(None) if !is_const => INT,
            Self::Bool => Span::TRUTH,
            _ => Span::ANY,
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

impl Lowering<'_> {
    /// The type, and whether it is constant.
    pub(super) fn shape(&mut self, of: &Type) -> Parsed<(Shape, bool)> {
        let mut is_const = of.is_const;
        let shape = match &of.base {
            Base::Int(None) => Shape::Int(None),
            Base::Int(Some(bounds)) => {
                let span =
                    Span { low: self.constant(&bounds[0])?, high: self.constant(&bounds[1])? };
                if span.count() == 0 {
                    return self.source.fail(&of.extent, format_args!("the range {span} is empty"));
                }
                Shape::Int(Some(span))
            }
            Base::Scalars(count) => Shape::Int(Some(self.indices_below(count)?)),
            Base::Bool => Shape::Bool,
            Base::Clock => Shape::Clock,
            Base::Void => Shape::Void,
            Base::Channel => Shape::Channel { is_urgent: false, is_broadcast: false },
            Base::Struct(fields) => self.structure(fields, &of.extent)?,
            Base::Named(name) => match self.scopes.find(name) {
                Some(Symbol::Type(shape, is_own_const)) => {
                    is_const |= is_own_const;
                    shape.clone()
                }
                None if name == "string" => return self.source.refuse(&of.extent, "strings"),
                Some(_) => {
                    return self.source.fail(&of.extent, format_args!("`{name}` is not a type"));
                }
                None => return self.undeclared(name, &of.extent),
            },
        };
        match shape {
            Shape::Channel { is_urgent, is_broadcast } => {
                let (is_urgent, is_broadcast) =
                    (is_urgent || of.is_urgent, is_broadcast || of.is_broadcast);
                Ok((Shape::Channel { is_urgent, is_broadcast }, is_const))
            }
            _ if of.is_urgent || of.is_broadcast => {
                self.source.fail(&of.extent, "only a channel can be urgent or broadcast")
            }
            shape => Ok((shape, is_const)),
        }
    }

    fn structure(&mut self, fields: &[Variable], extent: &Extent) -> Parsed<Shape> {
        let field = |it: &Variable| Ok((it.name.text.clone(), self.declared_shape(it)?.0));
        let parts: Vec<(String, Shape)> = fields.iter().map(field).collect::<Parsed<_>>()?;
        let size = parts.iter().map(|it| it.1.size()).sum();
        let depth = parts.iter().map(|it| it.1.depth() + 1).max().unwrap_or(0);
        self.within_limits(Shape::Struct(Rc::new(Compound { parts, size, depth })), extent)
    }

    fn within_limits(&self, shape: Shape, extent: &Extent) -> Parsed<Shape> {
        if shape.size() > MAX_CELLS || shape.depth() > MAX_DEPTH {
            let cause = format_args!(
                "this has more than {MAX_CELLS} scalars or {MAX_DEPTH} levels, which are the limits"
            );
            return self.source.fail(extent, cause);
        }
        Ok(shape)
    }

    /// The type of a variable with its dimensions, and whether it is constant.
    pub(super) fn declared_shape(&mut self, variable: &Variable) -> Parsed<(Shape, bool)> {
        let (mut shape, is_const) = self.shape(&variable.of)?;
        if shape == Shape::Void {
            return self.source.fail(&variable.of.extent, "only a function can be `void`");
        }
        for dimension in variable.dimensions.iter().rev() {
            let indices = self.indices(dimension)?;
            let size =
                usize::try_from(indices.count()).unwrap_or(usize::MAX).saturating_mul(shape.size());
            let array = Compound { size, depth: shape.depth() + 1, parts: (shape, indices) };
            shape = self.within_limits(Shape::Array(Rc::new(array)), &variable.name.extent)?;
        }
        Ok((shape, is_const))
    }

    fn indices(&mut self, dimension: &Dimension) -> Parsed<Span> {
        let size = match dimension {
            Dimension::Type(of) => {
                return self.shape(of).and_then(|it| self.range(&it.0, &of.extent));
            }
            Dimension::Expression(size) => size,
        };
        match if let Form::Name(name) = &size.form { self.scopes.find(name) } else { None } {
            Some(Symbol::Type(shape, _)) => self.range(shape, &size.extent),
            _ => self.indices_below(size),
        }
    }

    fn indices_below(&mut self, count: &Expression) -> Parsed<Span> {
        match self.constant(count)? {
            count @ 1.. => Ok(Span { low: 0, high: count - 1 }),
            other => self
                .source
                .fail(&count.extent, format_args!("a size must be above zero, not {other}")),
        }
    }

    fn range(&self, shape: &Shape, extent: &Extent) -> Parsed<Span> {
        match shape.is_integer() {
            true => Ok(shape.span(false)),
            false => {
                self.source.fail(extent, format_args!("expected a range of integers, not {shape}"))
            }
        }
    }

    /// The values that a `select`, a loop or a quantifier runs over.
    pub(super) fn bound_span(&mut self, binder: &Binder) -> Parsed<Span> {
        self.shape(&binder.of).and_then(|it| self.range(&it.0, &binder.of.extent))
    }
}
