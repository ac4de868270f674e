//! What names stand for. A name is sought among the locals, then in its machine, then in the system.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::place::Place;
use super::resolved_type::Shape;
use super::{Lowering, ParameterId};
use crate::logic::{Sort, Term, Var, VarKind};
use crate::model::xlia::syntax::Routine;
use crate::model::xlia::tokens::{Parsed, Token};

/// The position of the system's scope. A model with one plain machine has no other.
pub(super) const SYSTEM: usize = 0;

/// The names that the system, or one machine, declares.
#[derive(Default)]
pub(super) struct Scope<'a> {
    /// What the names of its variables start with in the network, such as `a.`.
    pub(super) prefix: String,
    pub(super) values: BTreeMap<&'a str, Named>,
    pub(super) types: BTreeMap<&'a str, Shape>,
    pub(super) routines: BTreeMap<&'a str, &'a Routine<'a>>,
    /// Positions among the declared ports.
    pub(super) ports: BTreeMap<&'a str, usize>,
    /// For each member's name, the enumerations that have it.
    pub(super) members: BTreeMap<&'a str, Vec<usize>>,
}

/// What a name stands for in an expression.
#[derive(Clone)]
pub(super) struct Named {
    pub(super) shape: Shape,
    /// The variables themselves, or the values of a constant.
    pub(super) cells: Rc<[Term]>,
    pub(super) access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Variable,
    Constant,
    /// A local variable that keeps the value of its declaration.
    ConstantLocal,
    /// A parameter of an instance, which is a constant as long as no statement assigns it.
    Parameter(ParameterId),
}

pub(super) struct Local<'a> {
    name: &'a str,
    named: Named,
    /// Whether its variables end with it. Those of a reference do not.
    is_owner: bool,
    /// For a reference to an element whose index is not a constant, that element.
    referent: Option<Place>,
}

impl<'a> Lowering<'a> {
    pub(super) fn scope(&mut self) -> &mut Scope<'a> {
        &mut self.declared.scopes[self.position.scope]
    }

    /// The scopes in sight, the innermost first, each with its position.
    pub(super) fn scopes(&self) -> impl Iterator<Item = (usize, &Scope<'a>)> {
        [self.position.scope, SYSTEM].into_iter().map(|at| (at, &self.declared.scopes[at]))
    }

    pub(super) fn named(&self, name: &str) -> Option<&Named> {
        let local = self.position.locals.iter().rfind(|it| it.name == name);
        local.map(|it| &it.named).or_else(|| self.scopes().find_map(|it| it.1.values.get(name)))
    }

    pub(super) fn named_type(&self, name: &str) -> Option<&Shape> {
        self.scopes().find_map(|it| it.1.types.get(name))
    }

    /// The names of the variables and constants in sight.
    pub(super) fn value_names(&self) -> impl Iterator<Item = &'a str> {
        let declared = self.scopes().flat_map(|it| it.1.values.keys().copied());
        declared.chain(self.position.locals.iter().map(|it| it.name))
    }

    /// The scope that `name` opens in `name.x`: that of a machine, or of the system.
    pub(super) fn scope_of(&self, name: &str) -> Option<usize> {
        let machines = &self.declared.machines;
        let own = machines.iter().find(|it| it.scope == self.position.scope);
        match machines.iter().find(|it| it.name.text == name) {
            Some(machine) => Some(machine.scope),
            None if ["self", "$self", "this", "$this"].contains(&name)
                || own.is_some_and(|it| it.definition.text == name) =>
            {
                Some(self.position.scope)
            }
            None => ["$system", "$parent", self.system.name.text].contains(&name).then_some(SYSTEM),
        }
    }

    /// The enumerations that `member` may belong to. Those declared above it come before others.
    pub(super) fn enumerations_with(&self, member: Token<'_>) -> Vec<usize> {
        let in_sight = self.scopes().find_map(|it| it.1.members.get(member.text));
        let anywhere = || self.declared.scopes.iter().find_map(|it| it.members.get(member.text));
        let mut found = in_sight.or_else(anywhere).cloned().unwrap_or_default();
        let is_above =
            |at: &usize| self.declared.enumerations[*at].name.span().start < member.span().start;
        if found.iter().any(is_above) {
            found.retain(is_above);
        }
        found
    }

    /// A new variable that is no part of the network's state.
    pub(super) fn auxiliary(&mut self, name: &str, sort: Sort) -> Var {
        self.declared.auxiliaries += 1;
        Var::internal(format_args!("{name}#{}", self.declared.auxiliaries), sort)
    }

    /// A value of which nothing is known. It stands in while a body is only being checked.
    pub(super) fn placeholder(&mut self, sort: Sort) -> Term {
        self.auxiliary("?", sort).term()
    }

    /// Declares a local variable. With no `values` it stands for itself, as an unknown would.
    pub(super) fn add_local(&mut self, name: &'a str, shape: &Shape, values: &[Term]) -> Named {
        let mut cells = Vec::new();
        for (at, cell) in shape.cells(name).into_iter().enumerate() {
            let var = self.auxiliary(&cell.name, cell.scalar.of.sort);
            self.remember_type(&var, &cell);
            self.now.values.extend(values.get(at).map(|value| (var.clone(), value.clone())));
            cells.push(var.term());
        }
        let named = Named { shape: shape.clone(), cells: cells.into(), access: Access::Variable };
        let local = Local { name, named: named.clone(), is_owner: true, referent: None };
        self.position.locals.push(local);
        named
    }

    /// Gives a local name to a value, or to variables that exist already.
    pub(super) fn add_alias(&mut self, name: &'a str, named: Named) {
        self.position.locals.push(Local { name, named, is_owner: false, referent: None });
    }

    /// Gives a local name to `place`, which keeps the values that its indices have now.
    pub(super) fn add_reference(&mut self, name: &'a str, place: Place) {
        let named = place.as_first();
        let referent = place.fixed().is_none().then(|| self.with_saved_indices(place));
        self.position.locals.push(Local { name, named, is_owner: false, referent });
    }

    /// The element that `name` refers to, if which one that is depends on an index. What
    /// [`Lowering::named`] gives for such a name is right in its type alone.
    pub(super) fn referent(&self, name: &str) -> Option<&Place> {
        self.position.locals.iter().rfind(|it| it.name == name)?.referent.as_ref()
    }

    /// Fails if one of the locals from position `first` on is called `name`.
    pub(super) fn check_new_local(&self, name: Token<'_>, first: usize) -> Parsed<()> {
        let is_taken = self.position.locals[first..].iter().any(|it| it.name == name.text);
        if is_taken && !name.text.is_empty() { self.tokens.declared_twice(name) } else { Ok(()) }
    }

    /// Runs `lower`, and then forgets the locals that it has declared.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let outer = self.position.locals.len();
        let result = lower(self)?;
        for local in self.position.locals.drain(outer..).filter(|it| it.is_owner) {
            for var in local.named.cells.iter().filter_map(Term::as_var) {
                self.now.forget(var);
                self.position.assigned.remove(var);
            }
        }
        Ok(result)
    }
}

/// Whether `var` stands for a value that is worked out later, such as `a[k]` with a variable `k`.
pub(super) fn is_placeholder(var: &Var) -> bool {
    var.kind() == VarKind::Auxiliary && var.name().starts_with("?#")
}
