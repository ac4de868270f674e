//! Resolved types, and how a value of each is laid out as a row of scalars, its cells.
//!
//! An array is its elements in order, and a struct its fields. A queue is its size and then its
//! slots, the oldest element first. A slot that is not in use holds its type's blank value, so two
//! queues of one type with the same elements have the same cells, clocks aside: see [`Shape::tidied`].
//!
//! ```text
//! a queue `q` of up to three integers, after pushing 7 and then 9:
//! q.size = 2, q[0] = 7, q[1] = 9, q[2] = 0
//! ```

use std::rc::Rc;

use crate::logic::{Number, Relation, Sort, Term, Value};
use crate::model::port::Type;
use crate::model::xlia::tokens::Token;

pub(super) struct Enumeration<'a> {
    pub(super) name: Token<'a>,
    /// Each name, with the number that it stands for in arithmetic.
    pub(super) members: Vec<(&'a str, Number)>,
}

/// What a scalar may be used as. Integers, rationals and clocks are all numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Truth,
    Number,
    Text,
    /// Of the enumeration at this position.
    Member(usize),
}

#[derive(Clone)]
pub(super) struct Scalar {
    pub(super) of: Type,
    pub(super) is_clock: bool,
    /// A position among the declared enumerations.
    pub(super) enumeration: Option<usize>,
}

impl From<Type> for Scalar {
    fn from(of: Type) -> Self {
        Self { of, is_clock: false, enumeration: None }
    }
}

impl Scalar {
    pub(super) fn class(&self) -> Class {
        match self.of.sort {
            Sort::Bool => Class::Truth,
            Sort::Int | Sort::Real => Class::Number,
            Sort::String => self.enumeration.map_or(Class::Text, Class::Member),
        }
    }

    /// False, the number nearest to 0, the empty string, or the first name of an enumeration.
    pub(super) fn blank(&self) -> Term {
        let Type { sort, min, max, names } = &self.of;
        match sort {
            Sort::Bool => false.into(),
            Sort::String => Value::String(names.first().cloned().unwrap_or_default()).into(),
            Sort::Int | Sort::Real => {
                let raised = min.iter().cloned().fold(Number::ZERO, Number::max);
                max.iter().cloned().fold(raised, Number::min).into()
            }
        }
    }
}

pub(super) struct Field {
    pub(super) name: String,
    pub(super) shape: Shape,
    /// The first value that the struct's definition gives it.
    pub(super) value: Option<Vec<Term>>,
}

pub(super) enum Layout {
    Scalar(Scalar),
    Array(Shape, usize),
    /// The type of the elements, and the capacity.
    Queue(Shape, usize),
    Struct(String, Vec<Field>),
}

/// A resolved type: a scalar, or an aggregate of other shapes. It is cheap to clone.
#[derive(Clone)]
pub(super) struct Shape {
    layout: Rc<Layout>,
    /// The number of cells.
    pub(super) width: usize,
    /// How many aggregates lie within one another.
    pub(super) depth: usize,
}

/// One scalar within a value.
pub(super) struct Cell {
    /// Its full name, such as `slots[2].id`.
    pub(super) name: String,
    pub(super) scalar: Scalar,
    /// What it starts as if its variable is declared with no value. `None` if that is unknown.
    pub(super) first: Option<Term>,
    pub(super) is_queue_size: bool,
}

impl From<Scalar> for Shape {
    fn from(scalar: Scalar) -> Self {
        Self::new(Layout::Scalar(scalar))
    }
}

impl Shape {
    pub(super) fn new(layout: Layout) -> Self {
        let (width, depth) = match &layout {
            Layout::Scalar(_) => (1, 0),
            Layout::Array(element, length) => (element.width * length, element.depth + 1),
            Layout::Queue(element, capacity) => (1 + element.width * capacity, element.depth + 1),
            Layout::Struct(_, fields) => fields.iter().fold((0, 0), |(width, depth), it| {
                (width + it.shape.width, depth.max(it.shape.depth + 1))
            }),
        };
        Self { layout: Rc::new(layout), width, depth }
    }

    /// A scalar with no range.
    pub(super) fn plain(sort: Sort) -> Self {
        Scalar::from(Type::from(sort)).into()
    }

    pub(super) fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(super) fn as_scalar(&self) -> Option<&Scalar> {
        match self.layout() {
            Layout::Scalar(scalar) => Some(scalar),
            _ => None,
        }
    }

    /// The cells of a value that is called `name`.
    pub(super) fn cells(&self, name: &str) -> Vec<Cell> {
        let elements = |element: &Self, count: usize| -> Vec<Cell> {
            (0..count).flat_map(|at| element.cells(&format!("{name}[{at}]"))).collect()
        };
        match self.layout() {
            Layout::Scalar(scalar) => {
                let (name, first) = (name.to_owned(), scalar.is_clock.then(|| 0.into()));
                vec![Cell { name, scalar: scalar.clone(), first, is_queue_size: false }]
            }
            Layout::Array(element, length) => elements(element, *length),
            Layout::Queue(element, capacity) => {
                let (min, max) = (Some(Number::ZERO), Some(Number::from(*capacity as i64)));
                let scalar = Type { min, max, ..Sort::Int.into() }.into();
                let size =
                    Cell { name: format!("{name}.size"), scalar, first: None, is_queue_size: true };
                let all = [size].into_iter().chain(elements(element, *capacity));
                all.map(|it| Cell { first: Some(it.scalar.blank()), ..it }).collect()
            }
            Layout::Struct(_, fields) => {
                let of_field = |field: &Field| {
                    let mut cells = field.shape.cells(&format!("{name}.{}", field.name));
                    let given = cells.iter_mut().zip(field.value.iter().flatten());
                    given.for_each(|(cell, value)| cell.first = Some(value.clone()));
                    cells
                };
                fields.iter().flat_map(of_field).collect()
            }
        }
    }

    /// The cells of a slot that is not in use.
    pub(super) fn blank(&self) -> Vec<Term> {
        self.cells("").iter().map(|it| it.scalar.blank()).collect()
    }

    /// The formula "each queue within the value that has these `cells` is blank beyond its size".
    pub(super) fn is_tidy(&self, cells: &[Term]) -> Term {
        match self.layout() {
            Layout::Scalar(_) => true.into(),
            Layout::Array(element, _) => {
                Term::and(cells.chunks(element.width).map(|it| element.is_tidy(it)))
            }
            Layout::Queue(element, _) => {
                let blank = element.blank();
                Term::and(cells[1..].chunks(element.width).zip(0..).map(|(slot, at)| {
                    let is_used = cells[0].compare(Relation::Gt, &Term::from(at));
                    let is_blank = Term::and(slot.iter().zip(&blank).map(|(a, b)| a.equals(b)));
                    Term::and([element.is_tidy(slot), Term::or([is_used, is_blank])])
                }))
            }
            Layout::Struct(_, fields) => {
                let mut rest = cells;
                Term::and(fields.iter().map(|field| {
                    let own;
                    (own, rest) = rest.split_at(field.shape.width);
                    field.shape.is_tidy(own)
                }))
            }
        }
    }

    /// The `cells` of a value of the type `from`, which is like this one, with this type's blank in
    /// each slot that is not in use.
    ///
    /// Such a slot may hold something else: the blank of `pos_int` is not that of `int`, and a clock
    /// in it has gone on running.
    pub(super) fn tidied(&self, from: &Self, cells: &[Term]) -> Vec<Term> {
        match (self.layout(), from.layout()) {
            (Layout::Array(element, _), Layout::Array(other, _)) => {
                cells.chunks(element.width).flat_map(|it| element.tidied(other, it)).collect()
            }
            (Layout::Queue(element, _), Layout::Queue(other, _)) => {
                let (blank, others) = (element.blank(), other.cells(""));
                let mut tidy = vec![cells[0].clone()];
                for (slot, at) in cells[1..].chunks(element.width).zip(0..) {
                    let is_used = cells[0].compare(Relation::Gt, &Term::from(at));
                    let parts = element.tidied(other, slot).into_iter().zip(&blank).zip(&others);
                    tidy.extend(parts.map(|((cell, blank), Cell { scalar, .. })| {
                        let stays_blank = !scalar.is_clock && scalar.blank() == *blank;
                        if stays_blank { cell } else { Term::ite(&is_used, &cell, blank) }
                    }));
                }
                tidy
            }
            (Layout::Struct(_, fields), Layout::Struct(_, others)) => {
                let mut rest = cells;
                let of_field = |(field, other): (&Field, &Field)| {
                    let own;
                    (own, rest) = rest.split_at(field.shape.width);
                    field.shape.tidied(&other.shape, own)
                };
                fields.iter().zip(others).flat_map(of_field).collect()
            }
            _ => cells.to_vec(),
        }
    }

    /// Whether values of the two types can be assigned and compared, cell by cell.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        match (self.layout(), other.layout()) {
            (Layout::Scalar(one), Layout::Scalar(other)) => one.class() == other.class(),
            (Layout::Array(one, length), Layout::Array(other, others))
            | (Layout::Queue(one, length), Layout::Queue(other, others)) => {
                length == others && one.is_like(other)
            }
            (Layout::Struct(_, one), Layout::Struct(_, other)) => {
                let alike =
                    |(a, b): (&Field, &Field)| a.name == b.name && a.shape.is_like(&b.shape);
                one.len() == other.len() && one.iter().zip(other).all(alike)
            }
            _ => false,
        }
    }
}
