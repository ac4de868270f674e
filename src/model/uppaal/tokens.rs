//! Cuts declarations, labels and interfaces into tokens.

use super::source::{Extent, Parsed, Source};

/// The operators and the punctuation. The longest come first, so the first match is the right one.
const SYMBOLS: [&str; 49] = [
    "<<=", ">>=", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||", "++", "--", "+=", "-=", "*=",
    "/=", "%=", "&=", "|=", "^=", ":=", "<?", ">?", "(", ")", "[", "]", "{", "}", ",", ";", ":",
    ".", "?", "!", "<", ">", "=", "+", "-", "*", "/", "%", "&", "|", "^", "~", "'", "\"",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Lexeme {
    /// Keywords are names too, as real models use many of them so.
    Name(String),
    Number(i64),
    /// A number with a point or an exponent.
    Double,
    Symbol(&'static str),
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) kind: Lexeme,
    pub(super) extent: Extent,
}

impl Token {
    /// Whether it is this symbol or this word.
    pub(super) fn is(&self, text: &str) -> bool {
        match &self.kind {
            Lexeme::Name(name) => name == text,
            Lexeme::Symbol(symbol) => *symbol == text,
            _ => false,
        }
    }

    pub(super) fn is_name(&self) -> bool {
        matches!(self.kind, Lexeme::Name(_))
    }
}

/// The tokens of a piece of the file. The last is [`Lexeme::End`].
pub(super) fn tokens(source: &Source<'_>, extent: &Extent) -> Parsed<Vec<Token>> {
    let (text, offsets): (Vec<char>, Vec<usize>) = source.characters(extent).unzip();
    let offset = |at: usize| offsets.get(at).copied().unwrap_or(extent.end);
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(&first) = text.get(at) {
        let rest = &text[at..];
        let starts = |prefix: &str| rest.iter().copied().take(prefix.len()).eq(prefix.chars());
        let run = |test: fn(char) -> bool| rest.iter().take_while(|it| test(**it)).count();
        let here = |length: usize| offset(at)..offset(at + length);
        let (length, kind) = if first.is_whitespace() || first == '\u{feff}' {
            (1, None)
        } else if starts("\\\n") || starts("\\\r") {
            (2, None)
        } else if starts("//") {
            (run(|it| it != '\n' && it != '\r'), None)
        } else if starts("/*") {
            let end = rest[2..].windows(2).position(|it| it == ['*', '/']);
            (end.ok_or_else(|| source.error(&here(2), "this comment is never closed"))? + 4, None)
        } else if first.is_ascii_digit() {
            let length = run(|it| it.is_ascii_alphanumeric() || it == '.');
            (length, Some(number(source, &String::from_iter(&rest[..length]), &here(length))?))
        } else if first.is_alphabetic() || first == '_' {
            let length = run(|it| it.is_alphanumeric() || "_$#".contains(it));
            (length, Some(Lexeme::Name(rest[..length].iter().collect())))
        } else if let Some(symbol) = SYMBOLS.into_iter().find(|it| starts(it)) {
            (symbol.len(), Some(Lexeme::Symbol(symbol)))
        } else {
            return source.fail(&here(1), format_args!("`{first}` has no meaning here"));
        };
        tokens.extend(kind.map(|kind| Token { kind, extent: here(length) }));
        at += length;
    }
    let end = tokens.last().map_or(extent.start, |it| it.extent.end);
    tokens.push(Token { kind: Lexeme::End, extent: end..end });
    Ok(tokens)
}

fn number(source: &Source<'_>, text: &str, extent: &Extent) -> Parsed<Lexeme> {
    if text.bytes().all(|it| it.is_ascii_digit()) {
        return text
            .parse()
            .map(Lexeme::Number)
            .or_else(|_| source.fail(extent, "this number is too large"));
    }
    match text.trim_end_matches(['e', 'E']).parse::<f64>() {
        Ok(_) => Ok(Lexeme::Double),
        Err(_) => source.fail(extent, format_args!("`{text}` is not a number")),
    }
}
