//! Resolves written types: their names, bounds and sizes.

use super::Lowering;
use super::limits::{MAX_LENGTH, MAX_WIDTH};
use super::resolved_type::{Enumeration, Field, Layout, Scalar, Shape};
use crate::logic::{Number, Sort};
use crate::model::port::Type;
use crate::model::xlia::parser::MAX_DEPTH;
use crate::model::xlia::syntax::{self, Expression, Form, TypeForm, Variable};
use crate::model::xlia::tokens::{Parsed, Span, Token};

impl<'a> Lowering<'a> {
    /// The resolved type of `written`, unless it is too wide or too deep.
    pub(super) fn shape(&mut self, written: &'a syntax::Type<'a>) -> Parsed<Shape> {
        let shape = self.deeper(&written.span, |this| this.unchecked_shape(written))?;
        let cause = match shape {
            _ if shape.width > MAX_WIDTH => format!("this type has more than {MAX_WIDTH} scalars"),
            _ if shape.depth > MAX_DEPTH => format!("this is nested more than {MAX_DEPTH} deep"),
            _ => return Ok(shape),
        };
        self.tokens.fail(written.span.clone(), cause)
    }

    fn unchecked_shape(&mut self, written: &'a syntax::Type<'a>) -> Parsed<Shape> {
        Ok(match &written.form {
            TypeForm::Primitive(of) => Scalar::from(of.clone()).into(),
            TypeForm::Clock => {
                let of = Type { min: Some(Number::ZERO), ..Sort::Real.into() };
                Scalar { of, is_clock: true, enumeration: None }.into()
            }
            TypeForm::Interval(base, bounds) => {
                Scalar::from(self.interval(base, bounds, &written.span)?).into()
            }
            TypeForm::Named(machine, name) => {
                let found = match machine.and_then(|it| self.scope_of(it.text)) {
                    Some(scope) => self.declared.scopes[scope].types.get(name.text),
                    None => self.named_type(name.text),
                };
                let known = self.scopes().flat_map(|it| it.1.types.keys().copied());
                found.cloned().ok_or_else(|| self.tokens.undeclared("the type ", *name, known))?
            }
            TypeForm::Array(element, length) => {
                Shape::new(Layout::Array(self.shape(element)?, self.length(length)?))
            }
            TypeForm::Queue(element, capacity) => {
                Shape::new(Layout::Queue(self.shape(element)?, self.length(capacity)?))
            }
            TypeForm::Struct(name, fields) => {
                Shape::new(Layout::Struct(name.text.to_owned(), self.fields(fields)?))
            }
            TypeForm::Enumeration(name, members) => self.enumeration(*name, members)?.into(),
        })
    }

    fn constant_number(&mut self, written: &'a Expression<'a>) -> Parsed<Number> {
        let (run, value) = self.apart(|this| this.expression(written))?;
        match self.number(&value)?.as_number().filter(|_| run.pitfalls.is_empty()) {
            Some(number) => Ok(number.clone()),
            None => self.tokens.fail(value.span, "this must be a constant with a known value"),
        }
    }

    /// The size of an array or a queue: a number, or a type with that many values.
    fn length(&mut self, written: &'a Expression<'a>) -> Parsed<usize> {
        let counted_type = match &written.form {
            Form::Name(name) if self.named(name.text).is_none() => self.named_type(name.text),
            _ => None,
        };
        let count = match counted_type.and_then(Shape::as_scalar).map(|it| &it.of) {
            Some(Type { names, .. }) if !names.is_empty() => Number::from(names.len() as i64),
            Some(Type { sort: Sort::Int, min: Some(min), max: Some(max), .. }) => {
                max - min + &Number::ONE
            }
            _ => self.constant_number(written)?,
        };
        let length =
            count.to_i64().filter(|_| count.is_integer()).and_then(|it| it.try_into().ok());
        length.filter(|it| (1..=MAX_LENGTH).contains(it)).ok_or_else(|| {
            let cause =
                format!("a size must be a whole number from 1 to {MAX_LENGTH}, not {count}");
            self.tokens.error(written.span.clone(), cause)
        })
    }

    fn interval(
        &mut self,
        base: &Type,
        [(low, is_open_low), (high, is_open_high)]: &'a [(Expression<'a>, bool); 2],
        span: &Span,
    ) -> Parsed<Type> {
        let (low, high) = (self.constant_number(low)?, self.constant_number(high)?);
        let (low, high) = match base.sort {
            Sort::Int => (
                if *is_open_low { low.floor() + &Number::ONE } else { low.ceil() },
                if *is_open_high { high.ceil() - &Number::ONE } else { high.floor() },
            ),
            _ if *is_open_low || *is_open_high => {
                return self.tokens.refuse(span.clone(), "open ranges of rationals");
            }
            _ => (low, high),
        };
        let min = base.min.clone().max(Some(low));
        if min.as_ref() > Some(&high) {
            return self.tokens.fail(span.clone(), "this interval is empty");
        }
        Ok(Type { min, max: Some(high), ..base.clone() })
    }

    fn fields(&mut self, written: &'a [Variable<'a>]) -> Parsed<Vec<Field>> {
        let mut fields: Vec<Field> = Vec::new();
        for field in written.iter().take(MAX_WIDTH + 1) {
            if fields.iter().any(|it| it.name == field.name.text) {
                return self.tokens.declared_twice(field.name);
            }
            let shape = self.shape(&field.of)?;
            let value = field.value.as_ref().map(|it| self.constant_cells(field.name, &shape, it));
            fields.push(Field { name: field.name.text.into(), value: value.transpose()?, shape });
        }
        Ok(fields)
    }

    fn enumeration(
        &mut self,
        name: Token<'a>,
        written: &'a [(Token<'a>, Option<Expression<'a>>)],
    ) -> Parsed<Scalar> {
        let mut members: Vec<(&str, Number)> = Vec::new();
        for (member, value) in written {
            let value = match value {
                Some(value) => self.constant_number(value)?,
                None => members.last().map_or(Number::ZERO, |(_, last)| last + &Number::ONE),
            };
            let is_taken = members.iter().any(|(other, _)| *other == member.text);
            if is_taken || self.scope().values.contains_key(member.text) {
                return self.tokens.declared_twice(*member);
            }
            if let Some((other, _)) = members.iter().find(|(_, other)| *other == value) {
                return self.tokens.fail(member.span(), format!("`{other}` is {value} already"));
            }
            members.push((member.text, value));
        }
        let names = members.iter().map(|(member, _)| (*member).into()).collect();
        // The instances of a template share the enumerations that it declares.
        let all = &mut self.declared.enumerations;
        let is_same = |it: &Enumeration<'_>| it.name.span() == name.span() && it.members == members;
        let position = all.iter().position(is_same).unwrap_or_else(|| {
            all.push(Enumeration { name, members });
            all.len() - 1
        });
        for (member, _) in written {
            self.scope().members.entry(member.text).or_default().push(position);
        }
        let of = Type { names, ..Sort::String.into() };
        Ok(Scalar { of, is_clock: false, enumeration: Some(position) })
    }
}
