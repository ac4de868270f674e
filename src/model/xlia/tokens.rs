//! The words and signs of XLIA, and a cursor over them.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use crate::text::{Diagnostic, composed, shortened, suggestion};

pub(crate) type Span = Range<usize>;
pub(crate) type Parsed<T> = Result<T, Diagnostic>;

/// The signs of more than one character. Each comes before any other that it starts with, so the
/// first match is the longest.
const SIGNS: &[&str] = &[
    "|parallel|",
    "&&:=",
    "||:=",
    "-->",
    "<--",
    "|,|",
    "|;|",
    "&&=",
    "||=",
    "<=<",
    ">=>",
    "^=>",
    "^=<",
    "+:=",
    "-:=",
    "*:=",
    "/:=",
    "%:=",
    ":=",
    "==",
    "!=",
    "<=",
    ">=",
    "&&",
    "||",
    "=>",
    "++",
    "--",
    "+=",
    "-=",
    "*=",
    "/=",
    "%=",
    "->",
    "::",
    "..",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Word,
    Number,
    /// A string, with its quotes.
    Text,
    /// `@region`, `@init`, ...
    Section,
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub(crate) kind: TokenKind,
    pub(crate) text: &'a str,
    pub(crate) line: usize,
    start: usize,
    end: usize,
}

impl<'a> Token<'a> {
    pub(crate) fn span(&self) -> Span {
        self.start..self.end
    }

    /// The same place in the file, read as `text`. So `<=<` can stand for the word `push`.
    pub(super) fn respelt(self, text: &'a str) -> Self {
        Self { text, ..self }
    }

    /// What a `Text` has between its quotes.
    pub(crate) fn quoted(&self) -> &str {
        &self.text[1..self.text.len() - 1]
    }
}

/// The length of the comment or the blank that `rest` starts with. `None` if it never ends.
fn blank_length(rest: &str) -> Option<usize> {
    match rest.strip_prefix("/*") {
        Some(comment) => comment.find("*/").map(|end| end + 4),
        None if rest.starts_with("//") => Some(rest.find(['\n', '\r']).unwrap_or(rest.len())),
        None => Some(rest.len() - rest.trim_start().len()),
    }
}

fn text_length(rest: &str, quote: char) -> Option<usize> {
    let mut escaped = false;
    let mut inside = rest.char_indices().skip(1).take_while(|(_, it)| *it != '\n');
    let end = inside.find(|&(_, character)| {
        let ends = character == quote && !escaped;
        escaped = character == '\\' && !escaped;
        ends
    });
    end.map(|(at, _)| at + 1)
}

fn number_length(rest: &str) -> usize {
    let mut previous = ' ';
    let ends = |character: char| {
        let signs_exponent = "+-".contains(character) && "eE".contains(previous);
        previous = character;
        !(character.is_alphanumeric() || character == '.' || signs_exponent)
    };
    let length = rest.find(ends).unwrap_or(rest.len());
    // In `0..7` the number ends before the dots.
    rest[..length].find("..").unwrap_or(length)
}

/// The token that `rest` starts with. `None` for a string that never ends.
fn token(rest: &str) -> Option<(TokenKind, usize)> {
    let Some(first) = rest.chars().next() else { return Some((TokenKind::End, 0)) };
    let in_word = |it: char| it.is_alphanumeric() || "_#$".contains(it) || is_combining_mark(it);
    let word_from =
        |at: usize| rest[at..].find(|it| !in_word(it)).map_or(rest.len(), |end| at + end);
    Some(match first {
        '0'..='9' => (TokenKind::Number, number_length(rest)),
        '"' | '\'' => (TokenKind::Text, text_length(rest, first)?),
        '@' => (TokenKind::Section, word_from(1)),
        _ if in_word(first) => (TokenKind::Word, word_from(0)),
        _ => {
            let sign = SIGNS.iter().find(|sign| rest.starts_with(**sign));
            (TokenKind::Sign, sign.map_or(first.len_utf8(), |sign| sign.len()))
        }
    })
}

/// Gives a model's text with each name in Unicode's normal form C, so that the parser can compare
/// names byte by byte. Strings stay as they are written. An integer with a leading zero is refused.
pub(crate) fn normalise(source: &str) -> Parsed<Cow<'_, str>> {
    let tokens = Tokens::new(source)?;
    let (mut normal, mut copied) = (String::new(), 0);
    for token in &tokens.all {
        if token.kind == TokenKind::Number {
            refuse_leading_zero(token, &tokens)?;
        } else if let (TokenKind::Word, Cow::Owned(name)) = (token.kind, composed(token.text)) {
            normal.extend([&source[copied..token.start], &name]);
            copied = token.span().end;
        }
    }
    Ok(if copied == 0 { source.into() } else { (normal + &source[copied..]).into() })
}

/// Diversity reads `010` as octal, and the author may have meant ten.
fn refuse_leading_zero(number: &Token<'_>, tokens: &Tokens<'_>) -> Parsed<()> {
    match number.text.as_bytes() {
        [b'0', rest @ ..] if !rest.is_empty() && rest.iter().all(u8::is_ascii_digit) => {
            let written = shortened(number.text, 40);
            let cause = format!("`{written}` has a leading zero, which means octal to Diversity");
            let advice = "Write the number in decimal, with no leading zero.";
            Err(tokens.error(number.span(), cause).note(advice))
        }
        _ => Ok(()),
    }
}

/// The tokens of a whole file, and a cursor over them. It also makes the diagnostics, since it has
/// the source to quote. Blanks and comments are gone, and the cursor stays at the `End` once there.
pub(crate) struct Tokens<'a> {
    source: &'a str,
    /// The last is the `End`, which is never passed.
    all: Vec<Token<'a>>,
    next: usize,
}

impl<'a> Tokens<'a> {
    pub(crate) fn new(source: &'a str) -> Parsed<Self> {
        let mut tokens = Self { source, all: Vec::new(), next: 0 };
        let mut start = source.len() - source.trim_start_matches('\u{feff}').len();
        let mut line = 1;
        loop {
            let rest = &source[start..];
            match blank_length(rest) {
                None => return tokens.fail(start..start + 2, "this comment is never closed"),
                Some(0) => {}
                Some(length) => {
                    line += rest[..length].matches('\n').count();
                    start += length;
                    continue;
                }
            }
            let Some((kind, length)) = token(rest) else {
                return tokens.fail(start..start + 1, "this string is not closed on its line");
            };
            if kind == TokenKind::End {
                let start = tokens.all.last().map_or(0, |last| last.span().end);
                tokens.all.push(Token { kind, text: "", line, start, end: start });
                return Ok(tokens);
            }
            tokens.all.push(Token {
                kind,
                text: &rest[..length],
                line,
                start,
                end: start + length,
            });
            start += length;
        }
    }

    pub(crate) fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    pub(crate) fn ahead(&self, by: usize) -> Token<'a> {
        self.all[(self.next + by).min(self.all.len() - 1)]
    }

    /// The token that was taken `by` tokens ago, or the first of the file.
    pub(super) fn behind(&self, by: usize) -> Token<'a> {
        self.all[self.next.saturating_sub(by)]
    }

    /// Whether the file has these two tokens in a row anywhere.
    pub(super) fn has_sequence(&self, texts: [&str; 2]) -> bool {
        self.all.windows(2).any(|pair| [pair[0].text, pair[1].text] == texts)
    }

    pub(super) fn line_of(&self, span: &Span) -> usize {
        let first = self.all.partition_point(|it| it.start < span.start);
        self.all[first.min(self.all.len() - 1)].line
    }

    pub(crate) fn take(&mut self) -> Token<'a> {
        let token = self.peek();
        self.next += usize::from(token.kind != TokenKind::End);
        token
    }

    pub(crate) fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    /// Takes the next token if it is one of `texts`.
    pub(crate) fn eat_any(&mut self, texts: &[&str]) -> Option<Token<'a>> {
        texts.contains(&self.peek().text).then(|| self.take())
    }

    pub(crate) fn eat(&mut self, text: &str) -> bool {
        self.eat_any(&[text]).is_some()
    }

    pub(crate) fn eat_kind(&mut self, kind: TokenKind) -> Option<Token<'a>> {
        (self.peek().kind == kind).then(|| self.take())
    }

    pub(crate) fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) {
            return Ok(());
        }
        let end = self.since(0).end;
        if text == ";" && self.source[end..self.peek().start].contains('\n') {
            return self.fail(end..end, "expected `;`");
        }
        self.unexpected(format_args!("`{text}`"), [])
    }

    pub(crate) fn word(&mut self, role: &str) -> Parsed<Token<'a>> {
        self.eat_kind(TokenKind::Word).map_or_else(|| self.unexpected(role, []), Ok)
    }

    /// From `start` to the end of the last token taken.
    pub(crate) fn since(&self, start: usize) -> Span {
        start..self.all[..self.next].last().map_or(start, |last| last.span().end)
    }

    /// The tokens of `span` on one line, without comments.
    pub(crate) fn wording(&self, span: &Span) -> String {
        let first = self.all.partition_point(|it| it.start < span.start);
        let mut wording = String::new();
        let mut previous: Option<&Token<'_>> = None;
        for token in self.all[first..].iter().take_while(|it| it.start < span.end) {
            let apart = previous.is_some_and(|it| it.span().end < token.start && it.text != "(");
            if apart && ![")", ",", ";"].contains(&token.text) {
                wording.push(' ');
            }
            wording += token.text;
            previous = Some(token);
        }
        wording
    }

    pub(crate) fn error(&self, span: Span, cause: impl Display) -> Diagnostic {
        Diagnostic::new(cause).at(self.source, span)
    }

    pub(crate) fn fail<T>(&self, span: Span, cause: impl Display) -> Parsed<T> {
        Err(self.error(span, cause))
    }

    /// Fails on XLIA that we know and do not read. `what` names it, in the plural.
    pub(super) fn refuse<T>(&self, span: Span, what: impl Display) -> Parsed<T> {
        self.fail(span, format!("{what} are not supported"))
    }

    /// The error for a `name` that is none of the `known` ones. `what` comes before it.
    pub(super) fn undeclared<'k>(
        &self,
        what: &str,
        name: Token<'_>,
        known: impl IntoIterator<Item = &'k str>,
    ) -> Diagnostic {
        let nearest = suggestion(name.text, known);
        self.error(name.span(), format!("{what}`{}` is not declared{nearest}", name.text))
    }

    pub(super) fn declared_twice<T>(&self, name: Token<'_>) -> Parsed<T> {
        self.fail(name.span(), format!("`{}` is already declared", name.text))
    }

    /// Fails on the next token, and suggests the nearest of the `known` words.
    pub(crate) fn unexpected<'k, T>(
        &self,
        expected: impl Display,
        known: impl IntoIterator<Item = &'k str>,
    ) -> Parsed<T> {
        let token = self.peek();
        let found = match token.kind {
            TokenKind::End => "the end of the file".to_owned(),
            _ => format!("`{}`{}", shortened(token.text, 40), suggestion(token.text, known)),
        };
        self.fail(token.span(), format!("expected {expected}, not {found}"))
    }
}
