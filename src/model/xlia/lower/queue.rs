//! The operations on queues, and those that also apply to arrays.

use super::Lowering;
use super::merge::choose;
use super::place::Place;
use super::resolved_type::{Class, Layout, Shape};
use super::value::{Content, Typed};
use crate::logic::{Relation, Term};
use crate::model::xlia::syntax::Expression;
use crate::model::xlia::tokens::{Parsed, Span};

pub(super) const OPERATIONS: &[&str] = &[
    "push",
    "append",
    "pop",
    "top",
    "assign_top",
    "remove",
    "clear",
    "contains",
    "size",
    "empty",
    "nonempty",
    "singleton",
    "populated",
    "full",
];

fn count(count: usize) -> Term {
    (count as i64).into()
}

/// A queue in a place, with the type of its elements.
struct Queue {
    place: Place,
    element: Shape,
    capacity: usize,
}

impl<'a> Lowering<'a> {
    /// One of the [`OPERATIONS`] on the collection `subject`, and its result if it has one.
    pub(super) fn collection_operation(
        &mut self,
        name: &str,
        subject: &'a Expression<'a>,
        operands: &[&'a Expression<'a>],
        span: &Span,
    ) -> Parsed<Option<Typed>> {
        if let ("contains", [item]) = (name, operands) {
            let (collection, item) = (self.expression(subject)?, self.expression(item)?);
            return Ok(Some(Typed::new(
                self.contains(&collection, &item)?,
                Class::Truth,
                span.clone(),
            )));
        }
        let place = self.place(subject)?;
        if operands.is_empty()
            && let Some(value) = self.measure(&place, name, span)?
        {
            return Ok(Some(value));
        }
        let Layout::Queue(element, capacity) = place.shape.layout() else {
            let found = self.value_at(&place)?;
            return self.mismatch(&found, "a queue");
        };
        let queue = Queue { element: element.clone(), capacity: *capacity, place };
        if name != "top" {
            self.check_writable(&queue.place)?;
        }
        match (name, operands) {
            ("push" | "append", [_, ..]) => {
                operands.iter().try_for_each(|it| self.push(&queue, it))?;
            }
            ("pop", []) => return self.pop(&queue, span).map(Some),
            ("pop", _) | ("top", [_]) => {
                for target in operands {
                    let value = match name {
                        "pop" => self.pop(&queue, span)?,
                        _ => self.front(&queue).and_then(|it| self.value_at(&it))?,
                    };
                    self.target(target).and_then(|it| self.assign(&it, &value))?;
                }
            }
            ("assign_top", [value]) => {
                let value = self.expression(value)?;
                self.front(&queue).and_then(|it| self.assign(&it, &value))?;
            }
            ("remove", [item]) => self.remove(&queue, item)?,
            ("clear", []) => self.write(&queue.place, &queue.place.shape.blank())?,
            _ => {
                let cause = format!("`{name}` does not take this number of values");
                return self.tokens.fail(span.clone(), cause);
            }
        }
        Ok(None)
    }

    /// What the operation `name` says of a collection, if it is one that only reads it.
    pub(super) fn measure(
        &mut self,
        place: &Place,
        name: &str,
        span: &Span,
    ) -> Parsed<Option<Typed>> {
        let (size, capacity) = match place.shape.layout() {
            Layout::Array(_, length) => (count(*length), *length),
            Layout::Queue(element, capacity) if name == "top" => {
                let queue =
                    Queue { place: place.clone(), element: element.clone(), capacity: *capacity };
                let front = self.front(&queue)?;
                return Ok(Some(Typed::of(element, self.cells(&front)?, span.clone())));
            }
            Layout::Queue(_, capacity) => (self.cell(place, 0), *capacity),
            _ => return Ok(None),
        };
        let (relation, bound) = match name {
            "size" => return Ok(Some(Typed::new(size, Class::Number, span.clone()))),
            "empty" => (Relation::Le, 0),
            "nonempty" => (Relation::Gt, 0),
            "singleton" => (Relation::Eq, 1),
            "populated" => (Relation::Gt, 1),
            "full" => (Relation::Ge, capacity),
            _ => return Ok(None),
        };
        Ok(Some(Typed::new(size.compare(relation, &count(bound)), Class::Truth, span.clone())))
    }

    /// The slot of the oldest element. It is a mistake if there is none.
    fn front(&mut self, Queue { place, element, .. }: &Queue) -> Parsed<Place> {
        let is_empty = self.cell(place, 0).compare(Relation::Le, &count(0));
        let what =
            format!("the queue `{}` is read while it is empty", self.tokens.wording(&place.span));
        let is_empty = self.bounded(is_empty, &place.span)?;
        self.mistake(what, &place.span, is_empty);
        Ok(place.part(1, element))
    }

    fn push(&mut self, queue: &Queue, written: &'a Expression<'a>) -> Parsed<()> {
        let Queue { place, element, capacity } = queue;
        let name = self.tokens.wording(&place.span);
        let value = self.expression(written)?;
        let pushed = self.fitted(&value, element, &format!("an element of `{name}`"))?;
        let old = self.cells(place)?;
        let is_full = old[0].compare(Relation::Ge, &count(*capacity));
        self.mistake(format!("the queue `{name}` overflows"), &place.span, is_full);
        let mut cells = vec![old[0].plus(&count(1))];
        for (at, slot) in old[1..].chunks(element.width).enumerate() {
            let is_next = old[0].equals(&count(at));
            cells.extend(pushed.iter().zip(slot).map(|(new, old)| choose(&is_next, new, old)));
        }
        self.write(place, &cells)
    }

    fn pop(&mut self, queue: &Queue, span: &Span) -> Parsed<Typed> {
        self.front(queue)?;
        let mut cells = self.cells(&queue.place)?;
        cells[0] = cells[0].minus(&count(1));
        let oldest = cells.drain(1..=queue.element.width).collect();
        cells.extend(queue.element.blank());
        self.write(&queue.place, &cells)?;
        Ok(Typed::of(&queue.element, oldest, span.clone()))
    }

    /// Takes out the oldest element that equals `item`, if there is one.
    fn remove(
        &mut self,
        Queue { place, element, .. }: &Queue,
        item: &'a Expression<'a>,
    ) -> Parsed<()> {
        let item = self.expression(item)?;
        let mut cells = self.cells(place)?;
        let whole = Typed::of(&place.shape, cells.clone(), place.span.clone());
        let next: Vec<Term> =
            cells[1 + element.width..].iter().cloned().chain(element.blank()).collect();
        let mut is_found = Term::from(false);
        for (at, (is_there, value)) in self.elements(&whole)?.into_iter().enumerate() {
            let is_here = Term::and([is_there, self.same(&value, &item)?]);
            is_found = self.bounded(Term::or([is_found, is_here]), &place.span)?;
            for cell in at * element.width..(at + 1) * element.width {
                cells[1 + cell] = choose(&is_found, &next[cell], &cells[1 + cell]);
            }
        }
        cells[0] = cells[0].minus(&Term::ite(&is_found, &count(1), &count(0)));
        self.write(place, &cells)
    }

    /// The elements of an array, a queue or a list, each with the formula "it is there".
    pub(super) fn elements(&mut self, collection: &Typed) -> Parsed<Vec<(Term, Typed)>> {
        let of = |element: &Shape, cells: &[Term]| -> Vec<Typed> {
            let value = |it: &[Term]| Typed::of(element, it.to_vec(), collection.span.clone());
            cells.chunks(element.width).map(value).collect()
        };
        let (values, size) = match &collection.content {
            Content::List(items) => (items.iter().map(|it| it.1.clone()).collect(), None),
            Content::Aggregate(shape, cells) => match shape.layout() {
                Layout::Array(element, _) => (of(element, cells), None),
                Layout::Queue(element, _) => (of(element, &cells[1..]), Some(&cells[0])),
                _ => return self.mismatch(collection, "an array, a queue or a list"),
            },
            Content::Scalar(..) => return self.mismatch(collection, "an array, a queue or a list"),
        };
        let is_there = |at| size.map_or(true.into(), |it| it.compare(Relation::Gt, &count(at)));
        Ok(values.into_iter().enumerate().map(|(at, value)| (is_there(at), value)).collect())
    }
}
