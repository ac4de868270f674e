//! Expressions, with the precedence of UPPAAL's language reference.

use super::Parser;
use crate::logic::Relation;
use crate::model::program::code::{CodeOperator, Fold};
use crate::model::uppaal::source::{Extent, Parsed};
use crate::model::uppaal::syntax::{Expression, Form, Name};
use crate::model::uppaal::tokens::{Lexeme, Token};

#[derive(Clone, Copy)]
enum Infix {
    Plain(CodeOperator),
    Junction(Fold),
    Imply,
    Xor,
}

/// The operator and how tightly it binds.
fn infix(token: &Token) -> Option<(Infix, u8)> {
    let compare = |relation, level| (Infix::Plain(CodeOperator::Compare(relation)), level);
    let plain = |operator, level| (Infix::Plain(operator), level);
    Some(match spelling(token) {
        "||" | "or" => (Infix::Junction(Fold::Any), 1),
        "imply" => (Infix::Imply, 1),
        "xor" => (Infix::Xor, 1),
        "&&" | "and" => (Infix::Junction(Fold::All), 2),
        "|" => plain(CodeOperator::BitOr, 3),
        "^" => plain(CodeOperator::BitXor, 4),
        "&" => plain(CodeOperator::BitAnd, 5),
        "==" => compare(Relation::Eq, 6),
        "!=" => compare(Relation::Ne, 6),
        "<" => compare(Relation::Lt, 7),
        "<=" => compare(Relation::Le, 7),
        ">=" => compare(Relation::Ge, 7),
        ">" => compare(Relation::Gt, 7),
        "<?" => plain(CodeOperator::Minimum, 8),
        ">?" => plain(CodeOperator::Maximum, 8),
        "<<" => plain(CodeOperator::ShiftLeft, 9),
        ">>" => plain(CodeOperator::ShiftRight, 9),
        "+" => plain(CodeOperator::Add, 10),
        "-" => plain(CodeOperator::Subtract, 10),
        "*" => plain(CodeOperator::Multiply, 11),
        "/" => plain(CodeOperator::Divide, 11),
        "%" => plain(CodeOperator::Remainder, 11),
        _ => return None,
    })
}

fn spelling(token: &Token) -> &str {
    match &token.kind {
        Lexeme::Symbol(symbol) => symbol,
        Lexeme::Name(name) => name,
        _ => "",
    }
}

/// If the token assigns, the operator that it applies first, if any.
fn assignment(token: &Token) -> Option<Option<CodeOperator>> {
    Some(Some(match spelling(token) {
        "=" | ":=" => return Some(None),
        "+=" => CodeOperator::Add,
        "-=" => CodeOperator::Subtract,
        "*=" => CodeOperator::Multiply,
        "/=" => CodeOperator::Divide,
        "%=" => CodeOperator::Remainder,
        "&=" => CodeOperator::BitAnd,
        "|=" => CodeOperator::BitOr,
        "^=" => CodeOperator::BitXor,
        "<<=" => CodeOperator::ShiftLeft,
        ">>=" => CodeOperator::ShiftRight,
        _ => return None,
    }))
}

fn number(value: i32, extent: &Extent) -> Expression {
    Expression { form: Form::Number(value), extent: extent.clone() }
}

fn negated(inner: Expression) -> Expression {
    Expression { extent: inner.extent.clone(), form: Form::Not(Box::new(inner)) }
}

/// `++` or `--`, which `token` is, applied to `target`.
fn stepped(target: Expression, token: &Token, gives_old: bool) -> Form {
    let operator = Some(if token.is("++") { CodeOperator::Add } else { CodeOperator::Subtract });
    Form::Assign { operator, operands: Box::new([target, number(1, &token.extent)]), gives_old }
}

impl Parser<'_> {
    fn ended(&self, start: usize, form: Form) -> Expression {
        Expression { form, extent: self.since(start) }
    }

    pub(in crate::model::uppaal) fn expression(&mut self) -> Parsed<Expression> {
        self.nested(|parser| {
            let start = parser.start();
            let first = parser.binary(1)?;
            let form = if parser.eat("?") {
                let then = parser.expression()?;
                parser.expect(":")?;
                Form::Choice(Box::new([first, then, parser.expression()?]))
            } else if let Some(operator) = assignment(parser.peek(0)) {
                parser.advance();
                let operands = Box::new([first, parser.expression()?]);
                Form::Assign { operator, operands, gives_old: false }
            } else {
                return Ok(first);
            };
            Ok(parser.ended(start, form))
        })
    }

    /// An expression, or a list of initialisers in braces.
    pub(super) fn initialiser(&mut self) -> Parsed<Expression> {
        let start = self.start();
        if !self.eat("{") {
            return self.expression();
        }
        let items = self.nested(|parser| parser.list_until("}", Self::initialiser))?;
        Ok(self.ended(start, Form::List(items)))
    }

    /// Operators that bind at least as tightly as `level`.
    fn binary(&mut self, level: u8) -> Parsed<Expression> {
        let (start, depth) = (self.start(), self.depth);
        let mut left = self.prefix()?;
        while let Some((operator, own)) = infix(self.peek(0)).filter(|it| it.1 >= level) {
            if self.peek(0).is("*") && self.peek(1).is("*") {
                return self.refuse("powers with `**`");
            }
            self.advance();
            let right = self.binary(own + 1)?;
            let form = match (operator, left.form) {
                (Infix::Junction(fold), Form::Junction(same, mut parts)) if fold == same => {
                    parts.push(right);
                    Form::Junction(fold, parts)
                }
                (operator, form) => {
                    self.deeper()?;
                    let left = Expression { form, extent: left.extent };
                    match operator {
                        Infix::Plain(operator) => Form::Binary(operator, Box::new([left, right])),
                        Infix::Junction(fold) => Form::Junction(fold, vec![left, right]),
                        Infix::Imply => Form::Junction(Fold::Any, vec![negated(left), right]),
                        Infix::Xor => {
                            let differ = CodeOperator::Compare(Relation::Ne);
                            Form::Binary(differ, Box::new([left, right].map(negated)))
                        }
                    }
                }
            };
            left = self.ended(start, form);
        }
        self.depth = depth;
        Ok(left)
    }

    fn prefix(&mut self) -> Parsed<Expression> {
        let (start, token) = (self.start(), self.peek(0).clone());
        if token.is("-") && self.peek(1).kind == Lexeme::Number(1 << 31) {
            self.position += 2;
            return Ok(self.ended(start, Form::Number(i32::MIN)));
        }
        let is_binding = self.peek(1).is("(") && self.peek(2).is_name() && self.peek(3).is(":");
        let fold = match spelling(&token) {
            "forall" if is_binding => Fold::All,
            "exists" if is_binding => Fold::Any,
            "sum" if is_binding => Fold::Sum,
            "!" | "not" | "-" | "+" | "~" | "++" | "--" => {
                self.advance();
                let inner = self.nested(Self::prefix)?;
                let from = |value| Box::new(number(value, &token.extent));
                let form = match spelling(&token) {
                    "+" => return Ok(inner),
                    "-" => Form::Binary(CodeOperator::Subtract, Box::new([*from(0), inner])),
                    "~" => Form::Binary(CodeOperator::Subtract, Box::new([*from(-1), inner])),
                    "++" | "--" => stepped(inner, &token, false),
                    _ => Form::Not(Box::new(inner)),
                };
                return Ok(self.ended(start, form));
            }
            _ => return self.postfix(),
        };
        self.position += 2;
        let binder = Box::new(self.binder()?);
        self.expect(")")?;
        let body = Box::new(self.expression()?);
        Ok(self.ended(start, Form::Quantified(fold, binder, body)))
    }

    pub(in crate::model::uppaal) fn postfix(&mut self) -> Parsed<Expression> {
        let (start, depth) = (self.start(), self.depth);
        let mut inner = self.primary()?;
        loop {
            let form = match spelling(self.peek(0)) {
                "[" => {
                    self.advance();
                    let index = self.expression()?;
                    self.expect("]")?;
                    Form::Index(Box::new([inner, index]))
                }
                "." => {
                    self.advance();
                    Form::Field(Box::new(inner), self.name()?)
                }
                "++" | "--" => stepped(inner, &self.advance(), true),
                "'" => return self.refuse("clock rates"),
                _ => break,
            };
            self.deeper()?;
            inner = self.ended(start, form);
        }
        self.depth = depth;
        Ok(inner)
    }

    fn primary(&mut self) -> Parsed<Expression> {
        let (start, Token { kind, extent }) = (self.start(), self.peek(0).clone());
        let form = match kind {
            Lexeme::Number(value) => match i32::try_from(value) {
                Ok(value) => Form::Number(value),
                Err(_) => return self.source.fail(&extent, "this number does not fit in 32 bits"),
            },
            Lexeme::Double => return self.refuse("doubles"),
            Lexeme::Symbol("\"") => return self.refuse("strings"),
            Lexeme::Symbol("(") => {
                self.advance();
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(self.ended(start, inner.form));
            }
            Lexeme::Name(text) if text == "spawn" && self.peek(1).is_name() => {
                return self.refuse("dynamic templates");
            }
            Lexeme::Name(text) if self.peek(1).is("(") => {
                self.position += 2;
                let arguments = self.list_until(")", Self::expression)?;
                return Ok(self.ended(start, Form::Call(Name { text, extent }, arguments)));
            }
            Lexeme::Name(text) if text == "true" || text == "false" => {
                Form::Number((text == "true").into())
            }
            Lexeme::Name(text) => Form::Name(text),
            Lexeme::Symbol(_) | Lexeme::End => return self.unexpected("an expression"),
        };
        self.advance();
        Ok(self.ended(start, form))
    }
}
