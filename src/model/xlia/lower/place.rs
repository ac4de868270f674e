//! Variables, their elements and their fields: finding them, reading them and writing them.

use super::Lowering;
use super::merge::{choose, map_leaves};
use super::resolved_type::{Class, Layout, Shape};
use super::scope::{Access, Named};
use super::value::Typed;
use crate::logic::{Relation, Sort, Term, Value};
use crate::model::xlia::syntax::{Expression, Form, Selector};
use crate::model::xlia::tokens::{Parsed, Span, Token};

/// A part of a variable, or of any other value: what `a[i].id` names. It has nothing to do with the
/// judge's places.
///
/// [`Lowering::place`] finds one, and `cells` and `write` then read and assign it. A constant index
/// only moves `offset`. Any other is kept in `indices`, so that a read becomes a choice among the
/// elements, and a write a conditional update of each of them.
#[derive(Clone)]
pub(super) struct Place {
    whole: Named,
    pub(super) shape: Shape,
    pub(super) span: Span,
    /// The position of its first cell in the whole, if each of the `indices` is 0.
    offset: usize,
    indices: Vec<Index>,
}

/// An index whose value is not known.
#[derive(Clone)]
struct Index {
    term: Term,
    /// The number of cells from one element to the next.
    stride: usize,
    length: usize,
}

impl Place {
    pub(super) fn of(whole: Named, span: Span) -> Self {
        Self { shape: whole.shape.clone(), whole, span, offset: 0, indices: Vec::new() }
    }

    /// The part of type `shape` that starts `offset` cells into this place.
    pub(super) fn part(&self, offset: usize, shape: &Shape) -> Self {
        Self { offset: self.offset + offset, shape: shape.clone(), ..self.clone() }
    }

    /// Its own cells under a name, unless which they are depends on an index.
    pub(super) fn fixed(&self) -> Option<Named> {
        self.indices.is_empty().then(|| self.as_first())
    }

    /// Its [`Place::first_cells`] under a name.
    pub(super) fn as_first(&self) -> Named {
        let cells = self.first_cells().into();
        Named { shape: self.shape.clone(), cells, access: self.whole.access }
    }

    /// The variables that it has if each index is 0, or the values if it is constant.
    pub(super) fn first_cells(&self) -> &[Term] {
        &self.whole.cells[self.offset..][..self.shape.width]
    }
}

/// `index RELATION bound`. An index that is a member of an enumeration is a choice of numbers.
fn compared(index: &Term, relation: Relation, bound: usize) -> Term {
    map_leaves(index, &|it| it.compare(relation, &(bound as i64).into()))
}

impl<'a> Lowering<'a> {
    /// The place that `written` names. A value that is no variable is held as a constant.
    pub(super) fn place(&mut self, written: &'a Expression<'a>) -> Parsed<Place> {
        let (base, selectors) = match &written.form {
            Form::Selection(base, selectors) => (&**base, &selectors[..]),
            _ => (written, &[][..]),
        };
        let (mut place, selectors) = match &base.form {
            Form::Name(name) => self.resolve(*name, selectors)?,
            Form::Parenthesised(inner) => (self.place(inner)?, selectors),
            _ => {
                let value = self.expression(base)?;
                (self.held(&value)?, selectors)
            }
        };
        for selector in selectors {
            place = match selector {
                Selector::Field(name) => self.field(&place, *name)?,
                Selector::Index(index, end) => self.element(&place, index, *end)?,
            };
        }
        Ok(Place { span: written.span.clone(), ..place })
    }

    /// `place` with each index in a new local variable, so that it names the same element whatever
    /// is assigned later. [`Lowering::local_place`] reads those variables again.
    pub(super) fn with_saved_indices(&mut self, mut place: Place) -> Place {
        for Index { term, .. } in &mut place.indices {
            let saved = self.add_local("", &Shape::plain(Sort::Int), std::slice::from_ref(term));
            *term = saved.cells[0].clone();
        }
        place
    }

    /// The place that the unqualified `name` stands for here, if it is in sight.
    pub(super) fn local_place(&self, name: &str, span: Span) -> Option<Place> {
        let Some(mut place) = self.referent(name).cloned() else {
            return Some(Place::of(self.named(name)?.clone(), span));
        };
        for Index { term, .. } in &mut place.indices {
            *term = term.substitute_by(&|var| Some(self.read(var)));
        }
        Some(Place { span, ..place })
    }

    /// A place that holds `value` as a constant, so that it can be indexed like a variable.
    fn held(&self, value: &Typed) -> Parsed<Place> {
        let (shape, cells) = self.laid_out(value)?;
        let named = Named { shape, cells: cells.into(), access: Access::Constant };
        Ok(Place::of(named, value.span.clone()))
    }

    /// The place that `written` names, which is to be given a value.
    pub(super) fn target(&mut self, written: &'a Expression<'a>) -> Parsed<Place> {
        let wording = || self.tokens.wording(&written.span);
        if let Form::Name(name) = written.form
            && self.named(name.text).is_none()
        {
            if self.enumerations_with(name).is_empty() {
                return Err(self.tokens.undeclared("", name, self.value_names()));
            }
            let cause =
                format!("`{}` is a value: name a variable, and compare it in a guard", wording());
            return self.tokens.fail(name.span(), cause);
        }
        let place = self.place(written)?;
        self.check_writable(&place).map(|()| place)
    }

    pub(super) fn check_writable(&mut self, place: &Place) -> Parsed<()> {
        match place.whole.access {
            Access::Variable => return Ok(()),
            // The error below ends this attempt, and the next makes the parameter a variable.
            Access::Parameter(id) => _ = self.varying_parameters.insert(id),
            Access::Constant | Access::ConstantLocal => {}
        }
        let cause = format!("`{}` is a constant", self.tokens.wording(&place.span));
        self.tokens.fail(place.span.clone(), cause)
    }

    /// What `name` stands for, with those of the `selectors` that qualify it; and the other ones.
    fn resolve<'s>(
        &mut self,
        mut name: Token<'a>,
        mut selectors: &'s [Selector<'a>],
    ) -> Parsed<(Place, &'s [Selector<'a>])> {
        let start = name.span().start;
        let (mut scope, mut enumeration) = (None, None);
        while enumeration.is_none() {
            let span = start..name.span().end;
            let (place, of) = match scope.map(|at: usize| &self.declared.scopes[at]) {
                Some(scope) => (
                    scope.values.get(name.text).map(|it| Place::of(it.clone(), span)),
                    scope.types.get(name.text),
                ),
                None => (self.local_place(name.text, span), self.named_type(name.text)),
            };
            if let Some(place) = place {
                return Ok((place, selectors));
            }
            let [Selector::Field(next), rest @ ..] = selectors else { break };
            enumeration = of.and_then(Shape::as_scalar).and_then(|it| it.enumeration);
            match self.scope_of(name.text) {
                None if enumeration.is_none() => break,
                opened => (scope, name, selectors) = (opened, *next, rest),
            }
        }
        let has_member =
            |at: &usize| self.declared.enumerations[*at].members.iter().any(|it| it.0 == name.text);
        let found = match enumeration {
            Some(_) => enumeration.into_iter().filter(has_member).collect(),
            None => self.enumerations_with(name),
        };
        match found[..] {
            [of] => {
                let term = Value::String(name.text.into()).into();
                let member = Typed::new(term, Class::Member(of), start..name.span().end);
                Ok((self.held(&member)?, selectors))
            }
            [first, ..] => {
                let (member, of) = (name.text, self.declared.enumerations[first].name.text);
                let cause = format!("several enumerations have `{member}`: write `{of}.{member}`");
                self.tokens.fail(name.span(), cause)
            }
            [] => {
                let members = self.declared.enumerations.iter().flat_map(|it| &it.members);
                let mut known: Vec<&str> = match scope {
                    Some(scope) => self.declared.scopes[scope].values.keys().copied().collect(),
                    None => self.value_names().chain(["true", "false"]).collect(),
                };
                known.extend(members.map(|it| it.0));
                let machines = self.declared.machines.iter().filter(|_| !selectors.is_empty());
                known.extend(machines.map(|it| it.name.text));
                Err(self.tokens.undeclared("", name, known))
            }
        }
    }

    fn field(&mut self, place: &Place, name: Token<'a>) -> Parsed<Place> {
        let span = place.span.start..name.span().end;
        let fields = match place.shape.layout() {
            Layout::Struct(_, fields) => fields,
            Layout::Array(..) | Layout::Queue(..) => match self.measure(place, name.text, &span)? {
                Some(value) => return self.held(&value),
                None => &[][..],
            },
            Layout::Scalar(_) => &[][..],
        };
        let Some(at) = fields.iter().position(|it| it.name == name.text) else {
            let known = fields.iter().map(|it| it.name.as_str());
            return Err(self.tokens.undeclared("the field ", name, known));
        };
        let offset = fields[..at].iter().map(|it| it.shape.width).sum();
        Ok(Place { span, ..place.part(offset, &fields[at].shape) })
    }

    /// The element of an array or a queue at the index `written`. An index that may be out of range
    /// is a mistake of the model, and a constant one that is sure to be reached is an error.
    fn element(&mut self, place: &Place, written: &'a Expression<'a>, end: usize) -> Parsed<Place> {
        let (first, length, size) = match place.shape.layout() {
            Layout::Array(element, length) => (place.part(0, element), *length, None),
            Layout::Queue(element, capacity) => {
                (place.part(1, element), *capacity, Some(self.cell(place, 0)))
            }
            _ => {
                let found = self.shape_in_words(&place.shape);
                let cause = format!("expected an array or a queue, but this is {found}");
                return self.tokens.fail(place.span.clone(), cause);
            }
        };
        let mut element = Place { span: place.span.start..end, ..first };
        let value = self.expression(written)?;
        let index = self.number(&value)?;
        if index.sort() != Sort::Int {
            return self
                .tokens
                .fail(value.span, "an index is an integer, and this may not be whole");
        }
        let beyond = match size {
            Some(size) => index.compare(Relation::Ge, &size),
            None => compared(&index, Relation::Ge, length),
        };
        let mut is_outside = Term::or([compared(&index, Relation::Lt, 0), beyond]);
        let stride = element.shape.width;
        match index.as_number().map(|it| it.to_i64().and_then(|it| usize::try_from(it).ok())) {
            Some(Some(at)) if at < length => element.offset += at * stride,
            Some(_) if self.is_unconditional() => {
                let cause =
                    format!("the index {index} is out of range: it must be 0 to {}", length - 1);
                return self.tokens.fail(value.span, cause);
            }
            Some(_) => (is_outside, self.position.overrun) = (true.into(), Some(length)),
            None => {
                if self.position.is_checking {
                    self.position.indices.push((index.clone(), length));
                }
                element.indices.push(Index { term: index, stride, length });
            }
        }
        if !is_outside.is_false() {
            let what =
                format!("the index of `{}` is out of range", self.tokens.wording(&element.span));
            self.mistake(what, &element.span, is_outside);
        }
        Ok(element)
    }

    /// The present value of one cell of `place`.
    pub(super) fn cell(&mut self, place: &Place, at: usize) -> Term {
        if self.position.is_checking && !place.indices.is_empty() {
            let sorts = place.shape.as_scalar().map(|it| it.of.sort);
            return self.placeholder(sorts.unwrap_or(place.first_cells()[at].sort()));
        }
        self.selected(&place.whole, place.offset + at, &place.indices)
    }

    /// The cell at `offset`, moved on by the `indices`.
    fn selected(&self, whole: &Named, offset: usize, indices: &[Index]) -> Term {
        match (indices, whole.cells[offset].as_var()) {
            ([index, ..], _) => self.bisected(whole, offset, indices, 0..index.length),
            ([], Some(var)) if matches!(whole.access, Access::Variable | Access::ConstantLocal) => {
                self.read(var)
            }
            ([], _) => whole.cells[offset].clone(),
        }
    }

    /// Chooses by halves among the elements in `range`, so an evaluation takes few comparisons.
    fn bisected(&self, whole: &Named, offset: usize, indices: &[Index], range: Span) -> Term {
        let Index { term, stride, .. } = &indices[0];
        if range.len() == 1 {
            return self.selected(whole, offset + range.start * stride, &indices[1..]);
        }
        let middle = range.start.midpoint(range.end);
        let [low, high] = [range.start..middle, middle..range.end]
            .map(|half| self.bisected(whole, offset, indices, half));
        Term::ite(&term.compare(Relation::Lt, &(middle as i64).into()), &low, &high)
    }

    fn spend_on(&mut self, place: &Place) -> Parsed<()> {
        let count = place.indices.iter().map(|it| it.length).product::<usize>() * place.shape.width;
        self.spend(4 * (count - 1), &place.span)
    }

    /// The present values of all the cells of `place`.
    pub(super) fn cells(&mut self, place: &Place) -> Parsed<Vec<Term>> {
        self.spend_on(place)?;
        let cell = |at| {
            let term = self.cell(place, at);
            if place.indices.is_empty() { Ok(term) } else { self.bounded(term, &place.span) }
        };
        (0..place.shape.width).map(cell).collect()
    }

    pub(super) fn value_at(&mut self, place: &Place) -> Parsed<Typed> {
        Ok(Typed::of(&place.shape, self.cells(place)?, place.span.clone()))
    }

    /// Gives `values` to the cells of `place`. Under an index that is not known, each element that
    /// may be meant gets a choice between the new value and its old one.
    pub(super) fn write(&mut self, place: &Place, values: &[Term]) -> Parsed<()> {
        self.spend_on(place)?;
        self.note_assigned(place);
        let mut candidates = vec![(place.offset, Term::from(true))];
        for Index { term, stride, length } in
            place.indices.iter().filter(|_| !self.position.is_checking)
        {
            let narrowed = |(offset, is_meant): (usize, Term)| {
                (0..*length).map(move |at| {
                    (
                        offset + at * stride,
                        Term::and([is_meant.clone(), compared(term, Relation::Eq, at)]),
                    )
                })
            };
            candidates = candidates.into_iter().flat_map(narrowed).collect();
        }
        for (offset, is_meant) in candidates.into_iter().filter(|it| !it.1.is_false()) {
            let vars = place.whole.cells[offset..].iter().filter_map(Term::as_var);
            for (var, value) in vars.zip(values) {
                let old = self.now.values.get(var).cloned().unwrap_or_else(|| var.term());
                let new = self.bounded(choose(&is_meant, value, &old), &place.span)?;
                self.now.values.insert(var.clone(), new);
            }
        }
        Ok(())
    }

    /// Notes, in a body that is being checked, that it may assign `place`.
    pub(super) fn note_assigned(&mut self, place: &Place) {
        if self.position.is_checking {
            let first = place.first_cells().iter().find_map(Term::as_var);
            self.position.assigned.extend(first.cloned());
        }
    }

    /// Gives `value` to `place`, if it is of the right type.
    pub(super) fn assign(&mut self, place: &Place, value: &Typed) -> Parsed<()> {
        let name = format!("`{}`", self.tokens.wording(&place.span));
        let cells = self.fitted(value, &place.shape, &name)?;
        self.write(place, &cells)
    }
}
