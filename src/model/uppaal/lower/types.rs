//! Resolves written types: their names, bounds and sizes.

use std::rc::Rc;

use super::Lowering;
use super::resolved_type::{Compound, MAX_CELLS, Shape};
use super::scope::Symbol;
use crate::model::program::code::IntegerSpan;
use crate::model::uppaal::parser::MAX_DEPTH;
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{Base, Binder, Dimension, Expression, Form, Type, Variable};

impl Lowering<'_> {
    /// The type, and whether it is constant.
    pub(super) fn shape(&mut self, of: &Type) -> Parsed<(Shape, bool)> {
        let mut is_const = of.is_const;
        let shape = match &of.base {
            Base::Int(None) => Shape::Int(None),
            Base::Int(Some(bounds)) => {
                let span = IntegerSpan {
                    low: self.constant(&bounds[0])?,
                    high: self.constant(&bounds[1])?,
                };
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

    pub(super) fn indices(&mut self, dimension: &Dimension) -> Parsed<IntegerSpan> {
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

    fn indices_below(&mut self, count: &Expression) -> Parsed<IntegerSpan> {
        match self.constant(count)? {
            count @ 1.. => Ok(IntegerSpan { low: 0, high: count - 1 }),
            other => self
                .source
                .fail(&count.extent, format_args!("a size must be above zero, not {other}")),
        }
    }

    fn range(&self, shape: &Shape, extent: &Extent) -> Parsed<IntegerSpan> {
        match shape.is_integer() {
            true => Ok(shape.span(false)),
            false => {
                self.source.fail(extent, format_args!("expected a range of integers, not {shape}"))
            }
        }
    }

    /// The values that a `select`, a loop or a quantifier runs over.
    pub(super) fn bound_span(&mut self, binder: &Binder) -> Parsed<IntegerSpan> {
        self.shape(&binder.of).and_then(|it| self.range(&it.0, &binder.of.extent))
    }
}
