//! Types as they are written, and their definitions.

use std::rc::Rc;

use super::{MAX_DEPTH, Parser};
use crate::logic::{Number, Sort};
use crate::model;
use crate::model::xlia::syntax::{Expression, Member, Type, TypeForm};
use crate::model::xlia::tokens::{Parsed, Token, TokenKind};

/// Spellings, the sort, and the least value.
const PRIMITIVES: &[(&[&str], Sort, Option<i64>)] = &[
    (&["bool", "boolean"], Sort::Bool, None),
    (&["int", "integer"], Sort::Int, None),
    (&["uint", "uinteger", "dtime"], Sort::Int, Some(0)),
    (&["pos_int", "pos_integer"], Sort::Int, Some(1)),
    (&["rat", "rational", "real", "float", "double"], Sort::Real, None),
    (&["urat", "urational", "ureal", "ufloat", "udouble", "time", "ctime"], Sort::Real, Some(0)),
    (&["string"], Sort::String, None),
];
const COMPOUND: &[&str] = &["clock", "interval", "array", "fifo"];

fn primitive(word: &str) -> Option<model::Type> {
    let (_, sort, min) = PRIMITIVES.iter().find(|(words, ..)| words.contains(&word))?;
    Some(model::Type { min: min.map(Number::from), ..model::Type::from(*sort) })
}

impl<'a> Parser<'_, 'a> {
    /// Whether a type comes next: a built-in one, or a name that was declared as a type above.
    pub(super) fn at_type(&self) -> bool {
        let word = self.tokens.peek().text;
        COMPOUND.contains(&word)
            || primitive(word).is_some()
            || self.type_names.contains(word)
            || self.at_qualified_type()
    }

    /// Whether `Machine.Type` comes next.
    fn at_qualified_type(&self) -> bool {
        [".", "::"].contains(&self.tokens.ahead(1).text)
            && !self.value_names.contains(self.tokens.peek().text)
            && self.type_names.contains(self.tokens.ahead(2).text)
    }

    pub(super) fn written_type(&mut self) -> Parsed<Rc<Type<'a>>> {
        let word = self.tokens.peek();
        if !self.at_type() {
            self.refuse_unsupported()?;
            if ["pos_rat", "pos_rational"].contains(&word.text) {
                return self.tokens.refuse(word.span(), "open ranges of rationals");
            }
            let built_in = PRIMITIVES.iter().flat_map(|(words, ..)| *words).chain(COMPOUND);
            return self.tokens.unexpected("a type", built_in.chain(&self.type_names).copied());
        }
        let is_qualified = self.at_qualified_type();
        self.tokens.take();
        let form = match (word.text, primitive(word.text)) {
            _ if is_qualified => {
                self.tokens.take();
                TypeForm::Named(Some(word), self.tokens.take())
            }
            ("clock", _) => self.clock(word)?,
            ("interval", _) => return self.interval().and_then(|it| self.dimensions(it)),
            ("time" | "ctime" | "dtime", Some(time)) => {
                TypeForm::Primitive(self.time_domain()?.unwrap_or(time))
            }
            (_, Some(plain)) => TypeForm::Primitive(self.sized(plain)?),
            (name, None) if self.type_names.contains(name) => TypeForm::Named(None, word),
            _ => self.nested(|parser| parser.collection(word))?,
        };
        self.dimensions(self.type_since(word, form))
    }

    fn type_since(&self, first: Token<'_>, form: TypeForm<'a>) -> Rc<Type<'a>> {
        Rc::new(Type { span: self.tokens.since(first.span().start), form })
    }

    /// Makes an array of `element` for each `[ N ]` that comes next. The first is the outermost.
    pub(super) fn dimensions(&mut self, element: Rc<Type<'a>>) -> Parsed<Rc<Type<'a>>> {
        let mut lengths = Vec::new();
        while lengths.len() < MAX_DEPTH
            && let Some(open) = self.tokens.eat_any(&["["])
        {
            if self.tokens.at("]") || self.tokens.at("*") {
                return self.unbounded(open, "int[ 8 ]");
            }
            lengths.push(self.expression()?);
            self.expect("]")?;
        }
        let span = self.tokens.since(element.span.start);
        let array = |element, length: Expression<'a>| {
            Rc::new(Type { span: span.clone(), form: TypeForm::Array(element, length) })
        };
        Ok(lengths.into_iter().rev().fold(element, array))
    }

    /// `array< T, N >` or `fifo< T, N >`, after its first word.
    fn collection(&mut self, keyword: Token<'a>) -> Parsed<TypeForm<'a>> {
        let example = format!("{}< int, 8 >", keyword.text);
        if !self.tokens.eat("<") {
            return self.unbounded(keyword, &example);
        }
        let element = self.written_type()?;
        let has_size = self.tokens.eat(",");
        self.eat_label("size");
        if !has_size || self.tokens.at("*") {
            return self.unbounded(keyword, &example);
        }
        let size = self.sum()?;
        self.expect(">")?;
        let form = if keyword.text == "array" { TypeForm::Array } else { TypeForm::Queue };
        Ok(form(element, size))
    }

    fn unbounded<T>(&self, word: Token<'_>, example: &str) -> Parsed<T> {
        let what = format!("unbounded collections (`{}` with no size)", word.text);
        let advice = format!("Give it a size, as in `{example}`.");
        self.tokens.refuse(word.span(), what).map_err(|error| error.note(advice))
    }

    /// The numbers of a time or a clock: `time uint`, `clock< urational >`.
    fn time_domain(&mut self) -> Parsed<Option<model::Type>> {
        let bracketed = self.tokens.eat("<");
        let domain = primitive(self.tokens.peek().text).filter(|it| it.sort.is_numeric());
        // In `var clock time;` the last word is the variable's name.
        let is_name = ["time", "real"].contains(&self.tokens.peek().text)
            && [";", "=", ":="].contains(&self.tokens.ahead(1).text);
        match domain {
            Some(_) if !is_name => self.tokens.take(),
            _ if bracketed => return self.tokens.unexpected("a type of numbers", []),
            _ => return Ok(None),
        };
        if bracketed {
            self.tokens.expect(">")?;
        }
        Ok(domain)
    }

    fn clock(&mut self, keyword: Token<'_>) -> Parsed<TypeForm<'a>> {
        if self.time_domain()?.is_some_and(|it| it.sort == Sort::Int) {
            let span = self.tokens.since(keyword.span().start);
            let error = self.tokens.error(span, "discrete clocks are not supported");
            return Err(error.note("Time is dense: write `clock urational`."));
        }
        Ok(TypeForm::Clock)
    }

    /// `uint< 8 >` and `int:16` hold what that many bits do.
    fn sized(&mut self, plain: model::Type) -> Parsed<model::Type> {
        let Some(open) = self.tokens.eat_any(&["<", ":"]) else { return Ok(plain) };
        if plain.sort != Sort::Int {
            return self.tokens.refuse(open.span(), "sizes of anything but integers");
        }
        self.eat_label("size");
        let Ok(bits @ 1..=128) = self.tokens.peek().text.parse::<u8>() else {
            return self.tokens.unexpected("a number of bits from 1 to 128", []);
        };
        self.tokens.take();
        if open.text == "<" {
            self.tokens.expect(">")?;
        }
        let magnitude = bits - u8::from(plain.min.is_none());
        let limit = (0..magnitude).fold(Number::ONE, |power, _| &power + &power);
        let min = plain.min.clone().unwrap_or_else(|| -&limit);
        Ok(model::Type { min: Some(min), max: Some(limit - &Number::ONE), ..plain })
    }

    /// `interval< int [ 1, 6 ] >`, after its first word.
    fn interval(&mut self) -> Parsed<Rc<Type<'a>>> {
        let open = self.tokens.peek();
        self.tokens.expect("<")?;
        let base = primitive(self.tokens.peek().text).filter(|it| it.sort.is_numeric());
        let base = base.inspect(|_| _ = self.tokens.take()).unwrap_or(Sort::Int.into());
        let is_open_low = self.bracket("[")?;
        let low = self.expression()?;
        self.tokens.expect(",")?;
        let high = self.expression()?;
        let is_open_high = self.bracket("]")?;
        self.tokens.expect(">")?;
        let form = TypeForm::Interval(base, [(low, is_open_low), (high, is_open_high)]);
        Ok(self.type_since(open, form))
    }

    /// Whether an interval's bracket leaves its bound out.
    fn bracket(&mut self, closed: &str) -> Parsed<bool> {
        match self.tokens.eat_any(&["[", "]", "(", ")"]) {
            Some(bracket) => Ok(bracket.text != closed),
            None => self.tokens.unexpected(format_args!("`{closed}`"), []),
        }
    }

    /// `type Name ...;`, `enum Name { ... }`, `struct Name { ... }`, or several in `type { ... }`.
    pub(super) fn type_definitions(&mut self, members: &mut Vec<Member<'a>>) -> Parsed<()> {
        self.tokens.eat("type");
        self.one_or_group(|parser| parser.type_definition().map(|it| members.push(it)))
    }

    fn type_definition(&mut self) -> Parsed<Member<'a>> {
        const KEYWORDS: &[&str] = &["enum", "struct", "class"];
        self.refuse_unsupported()?;
        let leading = self.tokens.eat_any(KEYWORDS);
        let name = self.tokens.word("the name of a type")?;
        if primitive(name.text).is_some() {
            return self.tokens.declared_twice(name);
        }
        let defined = match leading.or_else(|| self.tokens.eat_any(KEYWORDS)) {
            Some(keyword) => {
                let is_enumeration = keyword.text == "enum";
                let form = if is_enumeration { self.enumeration(name) } else { self.fields(name) }?;
                Rc::new(Type { span: name.span(), form })
            }
            None => self.written_type()?,
        };
        if self.tokens.at("{") {
            return self.tokens.refuse(self.tokens.peek().span(), "constraints on a type");
        }
        self.tokens.eat(";");
        self.type_names.insert(name.text);
        Ok(Member::Type(name, defined))
    }

    fn enumeration(&mut self, name: Token<'a>) -> Parsed<TypeForm<'a>> {
        let open = self.tokens.peek();
        if open.text == "<" {
            return self.tokens.refuse(open.span(), "enumerations derived from others");
        }
        self.tokens.expect("{")?;
        let members = self.list("}", |parser| {
            let member = parser.tokens.word("a name")?;
            parser.tokens.eat_kind(TokenKind::Text);
            let value = parser.tokens.eat_any(&["=", ":="]).map(|_| parser.expression());
            parser.value_names.insert(member.text);
            Ok((member, value.transpose()?))
        })?;
        if members.is_empty() {
            return self.tokens.fail(open.span(), "an enumeration needs at least one name");
        }
        Ok(TypeForm::Enumeration(name, members))
    }

    fn fields(&mut self, name: Token<'a>) -> Parsed<TypeForm<'a>> {
        self.tokens.expect("{")?;
        let mut fields = Vec::new();
        while !self.tokens.eat("}") {
            self.tokens.eat_any(&["public", "private"]);
            if self.tokens.at(name.text)
                || self.tokens.ahead(1).text == name.text && !self.at_type()
            {
                let what = format!("recursive types (`{}` within itself)", name.text);
                return self.tokens.refuse(self.tokens.peek().span(), what);
            }
            fields.extend(self.variables(false)?);
        }
        if fields.is_empty() {
            return self.tokens.fail(name.span(), "a struct needs at least one field");
        }
        Ok(TypeForm::Struct(name, fields))
    }
}
