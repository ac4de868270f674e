//! Types as they are written, and their definitions.

use super::Reader;
use super::tokens::{Kind, Parsed, Token};
use crate::logic::{Number, Sort};
use crate::model::Type;

#[derive(Clone, Debug)]
pub(super) struct Declared {
    pub(super) of: Type,
    pub(super) is_clock: bool,
    /// A position in the reader's enumerations.
    pub(super) enumeration: Option<usize>,
}

impl From<Type> for Declared {
    fn from(of: Type) -> Self {
        Self { of, is_clock: false, enumeration: None }
    }
}

pub(super) struct Enumeration<'a> {
    pub(super) name: &'a str,
    /// Each name, with the number that it stands for in arithmetic.
    pub(super) members: Vec<(&'a str, Number)>,
}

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

fn primitive(word: &str) -> Option<Type> {
    let (_, sort, min) = PRIMITIVES.iter().find(|(words, ..)| words.contains(&word))?;
    Some(Type { min: min.map(Number::from), ..Type::from(*sort) })
}

impl<'a> Reader<'a> {
    pub(super) fn at_type(&self) -> bool {
        let word = self.tokens.peek().text;
        ["clock", "interval"].contains(&word)
            || primitive(word).is_some()
            || self.types.contains_key(word)
    }

    pub(super) fn written_type(&mut self) -> Parsed<Declared> {
        if !self.at_type() {
            self.refuse_beyond()?;
            if ["pos_rat", "pos_rational"].contains(&self.tokens.peek().text) {
                return self.refuse(self.tokens.peek().span(), "open ranges of rationals");
            }
            let built_in = PRIMITIVES.iter().flat_map(|(words, ..)| *words).chain(&["clock"]);
            return self.tokens.unexpected("a type", built_in.chain(self.types.keys()).copied());
        }
        let word = self.tokens.take();
        let declared = match (word.text, primitive(word.text)) {
            ("clock", _) => self.clock(word)?,
            ("interval", _) => self.interval()?.into(),
            ("time" | "ctime" | "dtime", Some(time)) => self.domain()?.unwrap_or(time).into(),
            (_, Some(plain)) => self.sized(plain)?.into(),
            (name, None) => self.types[name].clone(),
        };
        if self.tokens.at("[") {
            self.refuse_beyond()?;
        }
        Ok(declared)
    }

    /// The numbers of a time or a clock: `time uint`, `clock< urational >`.
    fn domain(&mut self) -> Parsed<Option<Type>> {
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

    fn clock(&mut self, keyword: Token<'_>) -> Parsed<Declared> {
        if self.domain()?.is_some_and(|it| it.sort == Sort::Int) {
            let span = self.tokens.since(keyword.span().start);
            let error = self.tokens.error(span, "discrete clocks are not supported");
            return Err(error.note("Time is dense: write `clock urational`."));
        }
        let of = Type { min: Some(Number::ZERO), ..Type::from(Sort::Real) };
        Ok(Declared { of, is_clock: true, enumeration: None })
    }

    /// `uint< 8 >` and `int:16` hold what that many bits do.
    fn sized(&mut self, plain: Type) -> Parsed<Type> {
        let Some(open) = self.tokens.eat_any(&["<", ":"]) else { return Ok(plain) };
        if plain.sort != Sort::Int {
            return self.refuse(open.span(), "sizes of anything but integers");
        }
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
        Ok(Type { min: Some(min), max: Some(limit - &Number::ONE), ..plain })
    }

    /// `interval< int [ 1, 6 ] >`, after its first word.
    fn interval(&mut self) -> Parsed<Type> {
        let start = self.tokens.peek().span().start;
        self.tokens.expect("<")?;
        let base = primitive(self.tokens.peek().text).filter(|it| it.sort.is_numeric());
        let base = base.inspect(|_| _ = self.tokens.take()).unwrap_or(Sort::Int.into());
        let open_low = self.bracket("[")?;
        let low = self.constant_number()?;
        self.tokens.expect(",")?;
        let high = self.constant_number()?;
        let open_high = self.bracket("]")?;
        self.tokens.expect(">")?;
        let span = self.tokens.since(start);
        let (low, high) = match base.sort {
            Sort::Int => (
                if open_low { low.floor() + &Number::ONE } else { low.ceil() },
                if open_high { high.ceil() - &Number::ONE } else { high.floor() },
            ),
            _ if open_low || open_high => return self.refuse(span, "open ranges of rationals"),
            _ => (low, high),
        };
        let min = base.min.clone().max(Some(low));
        if min.as_ref() > Some(&high) {
            return self.tokens.fail(span, "this interval is empty");
        }
        Ok(Type { min, max: Some(high), ..base })
    }

    /// Whether an interval's bracket leaves its bound out.
    fn bracket(&mut self, closed: &str) -> Parsed<bool> {
        match self.tokens.eat_any(&["[", "]", "(", ")"]) {
            Some(bracket) => Ok(bracket.text != closed),
            None => self.tokens.unexpected(format_args!("`{closed}`"), []),
        }
    }

    /// `type Name ...;`, `enum Name { ... }`, or several within `type { ... }`.
    pub(super) fn type_definitions(&mut self) -> Parsed<()> {
        self.tokens.eat("type");
        self.one_or_group(Self::type_definition)
    }

    fn type_definition(&mut self) -> Parsed<()> {
        self.refuse_beyond()?;
        let leading = self.tokens.eat("enum");
        let name = self.tokens.word("the name of a type")?;
        if self.types.contains_key(name.text) || primitive(name.text).is_some() {
            return self.declared_twice(name);
        }
        let declared = if leading || self.tokens.eat("enum") {
            self.enumeration(name.text)?
        } else {
            self.written_type()?
        };
        if self.tokens.at("{") {
            return self.refuse(self.tokens.peek().span(), "constraints on a type");
        }
        self.tokens.eat(";");
        self.types.insert(name.text, declared);
        Ok(())
    }

    fn enumeration(&mut self, name: &'a str) -> Parsed<Declared> {
        let open = self.tokens.peek();
        if open.text == "<" {
            return self.refuse(open.span(), "enumerations derived from others");
        }
        self.tokens.expect("{")?;
        let mut members: Vec<(&str, Number)> = Vec::new();
        self.list("}", |reader| {
            let member = reader.tokens.word("a name")?;
            reader.tokens.eat_kind(Kind::Text);
            let value = match reader.tokens.eat_any(&["=", ":="]) {
                Some(_) => reader.constant_number()?,
                None => members.last().map_or(Number::ZERO, |(_, last)| last + &Number::ONE),
            };
            let taken = members.iter().any(|(other, _)| *other == member.text);
            if taken || reader.names.contains_key(member.text) {
                return reader.declared_twice(member);
            }
            if let Some((other, _)) = members.iter().find(|(_, other)| *other == value) {
                return reader.tokens.fail(member.span(), format!("`{other}` is {value} already"));
            }
            members.push((member.text, value));
            Ok(())
        })?;
        if members.is_empty() {
            return self.tokens.fail(open.span(), "an enumeration needs at least one name");
        }
        let names = members.iter().map(|(member, _)| (*member).into()).collect();
        self.enumerations.push(Enumeration { name, members });
        let of = Type { names, ..Type::from(Sort::String) };
        Ok(Declared { of, is_clock: false, enumeration: Some(self.enumerations.len() - 1) })
    }
}
