//! The values of expressions, and how they are fitted to the type that a place asks for.

use super::Lowering;
use super::resolved_type::{Class, Layout, Scalar, Shape};
use crate::logic::{Number, Sort, Term, Value};
use crate::model::xlia::tokens::{Parsed, Span};
use crate::text::counted;

#[derive(Clone)]
pub(super) enum Content {
    Scalar(Term, Class),
    /// An array, a struct or a queue, as its cells.
    Aggregate(Shape, Vec<Term>),
    /// `{ 1, 2 }`, which has no type until it meets one. An item may be labelled with a field.
    List(Vec<(Option<String>, Typed)>),
}

/// The value of an expression, and where it is written.
#[derive(Clone)]
pub(super) struct Typed {
    pub(super) content: Content,
    pub(super) span: Span,
    /// The formulas that it joins with `&&`, or else itself without its parentheses.
    pub(super) parts: Vec<(Span, Term)>,
}

impl Typed {
    pub(super) fn new(term: Term, class: Class, span: Span) -> Self {
        Self {
            parts: vec![(span.clone(), term.clone())],
            content: Content::Scalar(term, class),
            span,
        }
    }

    /// The value of type `shape` that has these `cells`.
    pub(super) fn of(shape: &Shape, mut cells: Vec<Term>, span: Span) -> Self {
        match shape.as_scalar() {
            Some(scalar) => Self::new(cells.swap_remove(0), scalar.class(), span),
            None => Self { content: Content::Aggregate(shape.clone(), cells), span, parts: vec![] },
        }
    }
}

impl Lowering<'_> {
    fn class_in_words(&self, class: Class) -> String {
        match class {
            Class::Truth => "true or false".to_owned(),
            Class::Number => "a number".to_owned(),
            Class::Text => "a string".to_owned(),
            Class::Member(of) => format!("a value of {}", self.declared.enumerations[of].name.text),
        }
    }

    pub(super) fn shape_in_words(&self, shape: &Shape) -> String {
        let each = |element| self.shape_in_words(element);
        match shape.layout() {
            Layout::Scalar(scalar) => self.class_in_words(scalar.class()),
            Layout::Array(of, length) => format!("an array of {length} (each {})", each(of)),
            Layout::Queue(of, capacity) => format!("a queue of {capacity} (each {})", each(of)),
            Layout::Struct(name, _) => format!("a value of {name}"),
        }
    }

    pub(super) fn mismatch<T>(&self, found: &Typed, wanted: &str) -> Parsed<T> {
        let described = match &found.content {
            Content::Scalar(_, class) => self.class_in_words(*class),
            Content::Aggregate(shape, _) => self.shape_in_words(shape),
            Content::List(items) => format!("a list of {}", counted(items.len(), "value")),
        };
        self.tokens.fail(found.span.clone(), format!("expected {wanted}, but this is {described}"))
    }

    /// The term of a scalar that must be of the class `wanted`. A member of an enumeration will do
    /// for a number, and becomes a choice among the numbers of the members.
    pub(super) fn of_class(&mut self, written: &Typed, wanted: Class) -> Parsed<Term> {
        match (&written.content, wanted) {
            (Content::Scalar(term, class), _) if *class == wanted => Ok(term.clone()),
            (Content::Scalar(term, Class::Member(of)), Class::Number) => {
                let members = self.declared.enumerations[*of].members.clone();
                let pick = |rest: Term, (name, value): &(&str, Number)| {
                    let is = term.equals(&Value::String((*name).into()).into());
                    self.bounded(Term::ite(&is, &value.into(), &rest), &written.span)
                };
                members[1..].iter().try_fold((&members[0].1).into(), pick)
            }
            _ => self.mismatch(written, &self.class_in_words(wanted)),
        }
    }

    pub(super) fn truth(&mut self, written: &Typed) -> Parsed<Term> {
        self.of_class(written, Class::Truth)
    }

    pub(super) fn number(&mut self, written: &Typed) -> Parsed<Term> {
        self.of_class(written, Class::Number)
    }

    /// The type and the cells of a value that is not a list.
    pub(super) fn laid_out(&self, written: &Typed) -> Parsed<(Shape, Vec<Term>)> {
        match &written.content {
            Content::Scalar(term, class) => {
                let enumeration = if let Class::Member(of) = class { Some(*of) } else { None };
                let scalar = Scalar { of: term.sort().into(), is_clock: false, enumeration };
                Ok((scalar.into(), vec![term.clone()]))
            }
            Content::Aggregate(shape, cells) => Ok((shape.clone(), cells.clone())),
            Content::List(_) => self.mismatch(written, "a value of a known type"),
        }
    }

    /// Two values as cells of one type, and that type.
    pub(super) fn alike(
        &mut self,
        left: &Typed,
        right: &Typed,
    ) -> Parsed<(Vec<Term>, Vec<Term>, Shape)> {
        let decisive = match (&left.content, &right.content) {
            (Content::Scalar(_, Class::Member(_)), Content::Scalar(_, Class::Number))
            | (Content::List(_), _) => right,
            _ => left,
        };
        let (shape, _) = self.laid_out(decisive)?;
        Ok((self.cells_of(left, &shape, None)?, self.cells_of(right, &shape, None)?, shape))
    }

    /// The cells of `written` for `place`, which is a variable or a parameter of type `shape`.
    pub(super) fn fitted(
        &mut self,
        written: &Typed,
        shape: &Shape,
        place: &str,
    ) -> Parsed<Vec<Term>> {
        self.cells_of(written, shape, Some(place))
    }

    /// If a `place` is named, the cells must also be able to lie within the ranges of `shape`.
    fn cells_of(
        &mut self,
        written: &Typed,
        shape: &Shape,
        place: Option<&str>,
    ) -> Parsed<Vec<Term>> {
        match (&written.content, shape.layout()) {
            (_, Layout::Scalar(scalar)) => {
                let term = self.of_class(written, scalar.class())?;
                place.iter().try_for_each(|it| self.check_fit(&term, scalar, it, &written.span))?;
                Ok(vec![term])
            }
            (Content::Aggregate(own, cells), _) if own.is_like(shape) => {
                if let Some(place) = place {
                    for (term, cell) in cells.iter().zip(shape.cells("")) {
                        let part = format!("`{}` of {place}", cell.name);
                        self.check_whole(term, &cell.scalar, &part, &written.span)?;
                    }
                }
                Ok(shape.tidied(own, cells))
            }
            (Content::List(items), _) => self.listed(written, items, shape, place),
            _ => self.mismatch(written, &self.shape_in_words(shape)),
        }
    }

    /// The cells of an aggregate that is written as a list of `items`.
    fn listed(
        &mut self,
        written: &Typed,
        items: &[(Option<String>, Typed)],
        shape: &Shape,
        place: Option<&str>,
    ) -> Parsed<Vec<Term>> {
        let is_labelled = items.iter().any(|it| it.0.is_some());
        let values = items.iter().map(|it| &it.1);
        let mut cells = Vec::new();
        let parts: Vec<(&Typed, &Shape)> = match shape.layout() {
            Layout::Array(element, length) if *length == items.len() && !is_labelled => {
                values.map(|it| (it, element)).collect()
            }
            Layout::Queue(element, capacity) if *capacity >= items.len() && !is_labelled => {
                cells.push((items.len() as i64).into());
                values.map(|it| (it, element)).collect()
            }
            Layout::Struct(_, fields) if fields.len() == items.len() => {
                let mut parts = Vec::new();
                for (field, in_order) in fields.iter().zip(items) {
                    let named = items.iter().find(|it| it.0.as_ref() == Some(&field.name));
                    let Some((_, value)) = (if is_labelled { named } else { Some(in_order) })
                    else {
                        let cause = format!("this gives no value to the field `{}`", field.name);
                        return self.tokens.fail(written.span.clone(), cause);
                    };
                    parts.push((value, &field.shape));
                }
                parts
            }
            _ => return self.mismatch(written, &self.shape_in_words(shape)),
        };
        let part = place.map(|it| format!("this part of {it}"));
        for (value, shape) in parts {
            cells.extend(self.cells_of(value, shape, part.as_deref())?);
        }
        if cells.len() < shape.width {
            cells.extend(shape.blank().drain(cells.len()..));
        }
        Ok(cells)
    }

    fn check_fit(&self, term: &Term, scalar: &Scalar, place: &str, span: &Span) -> Parsed<()> {
        self.check_whole(term, scalar, place, span)?;
        // In an unrolled body the constant may be the value of a variable, which may leave its type.
        if !self.position.is_unrolling && scalar.of.holds(term).is_false() {
            let cause = format!("{place} is {}, and this is not", scalar.of);
            return self.tokens.fail(span.clone(), cause);
        }
        Ok(())
    }

    pub(super) fn check_whole(
        &self,
        term: &Term,
        scalar: &Scalar,
        place: &str,
        span: &Span,
    ) -> Parsed<()> {
        if scalar.of.sort != Sort::Int || term.sort() == Sort::Int {
            return Ok(());
        }
        let cause = format!("{place} is {}, and this may not be whole", scalar.of);
        let advice = "Division is exact. Say how to round, with floor(), ceil() or trunc().";
        Err(self.tokens.error(span.clone(), cause).note(advice))
    }
}
