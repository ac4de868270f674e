//! What names stand for.

use std::collections::HashMap;
use std::rc::Rc;

use super::Lowering;
use super::resolved_type::Shape;
use crate::model::program::code::{FunctionId, Reference};
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::Name;
use crate::text::suggestion;

#[derive(Clone)]
pub(super) enum Symbol {
    /// A `typedef`, and whether its type is constant.
    Type(Shape, bool),
    Object(Object),
    Function(Rc<Callable>),
}

/// A variable, a constant or a channel, or a part of one.
#[derive(Clone)]
pub(super) struct Object {
    pub(super) reference: Reference,
    pub(super) shape: Shape,
    pub(super) is_const: bool,
}

/// What a caller must know of a function.
pub(super) struct Callable {
    pub(super) id: FunctionId,
    /// The type of each, whether it is a reference, and whether it is constant.
    pub(super) parameters: Vec<(Shape, bool, bool)>,
    pub(super) result: Shape,
    /// Whether it assigns to a variable of the model.
    pub(super) has_effects: bool,
    /// Whether it assigns through one of its reference parameters.
    pub(super) assigns_arguments: bool,
    /// How deeply it nests, with all that it calls.
    pub(super) depth: usize,
}

/// The scopes that are open, the innermost last.
#[derive(Default)]
pub(super) struct Scopes(pub(super) Vec<HashMap<String, Symbol>>);

impl Scopes {
    pub(super) fn find(&self, name: &str) -> Option<&Symbol> {
        self.0.iter().rev().find_map(|scope| scope.get(name))
    }
}

impl Lowering<'_> {
    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        self.scopes.0.push(HashMap::new());
        let result = work(self);
        self.scopes.0.pop();
        result
    }

    pub(super) fn define(&mut self, name: &Name, symbol: Symbol) -> Parsed<()> {
        match self.scopes.0.last_mut().and_then(|it| it.insert(name.text.clone(), symbol)) {
            None => Ok(()),
            Some(_) => {
                self.source.fail(&name.extent, format_args!("`{}` is declared twice", name.text))
            }
        }
    }

    pub(super) fn undeclared<T>(&self, name: &str, extent: &Extent) -> Parsed<T> {
        let known = self.scopes.0.iter().flat_map(|it| it.keys()).map(String::as_str);
        self.source
            .fail(extent, format_args!("`{name}` is not declared{}", suggestion(name, known)))
    }
}
