//! S-expressions. Symbols are read leniently, since SPTG writes `#2` and `$delta#initial` unquoted.

use std::ops::Range;
use std::string::FromUtf16Error;
use std::sync::LazyLock;

use regex::Regex;

use super::SmtError;

/// Terms are processed by recursion, so their nesting is bounded.
pub(super) const MAX_DEPTH: usize = 200;

pub(super) struct Expression<'a> {
    pub(super) span: Range<usize>,
    pub(super) shape: Shape<'a>,
}

pub(super) enum Shape<'a> {
    Numeral(&'a str),
    Symbol(&'a str),
    /// What stands between the quotes, escapes not yet resolved.
    String(&'a str),
    List(Vec<Expression<'a>>),
}

impl<'a> Expression<'a> {
    pub(super) fn symbol(&self, role: &str) -> Result<&'a str, SmtError> {
        match self.shape {
            Shape::Symbol(name) => Ok(name),
            _ => SmtError::at(&self.span, format!("expected {role}")),
        }
    }

    pub(super) fn list(&self, role: &str) -> Result<&[Expression<'a>], SmtError> {
        match &self.shape {
            Shape::List(items) => Ok(items),
            _ => SmtError::at(&self.span, format!("expected {role}")),
        }
    }
}

pub(super) fn parse(text: &str) -> Result<Vec<Expression<'_>>, SmtError> {
    let mut open: Vec<(usize, Vec<Expression<'_>>)> = Vec::new();
    let mut items = Vec::new();
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        let (mut start, rest) = (at, &text[at..]);
        let here = at..at + first.len_utf8();
        at = here.end;
        let shape = match first {
            _ if first.is_whitespace() => continue,
            ';' => {
                at = start + rest.find('\n').unwrap_or(rest.len());
                continue;
            }
            '(' if open.len() == MAX_DEPTH => {
                return SmtError::at(&here, format!("nested more than {MAX_DEPTH} deep"));
            }
            '(' => {
                open.push((start, std::mem::take(&mut items)));
                continue;
            }
            ')' => {
                let Some((opened, outer)) = open.pop() else {
                    return SmtError::at(&here, "this parenthesis closes nothing");
                };
                start = opened;
                Shape::List(std::mem::replace(&mut items, outer))
            }
            '|' | '"' => {
                let Some(inner) = quoted(rest) else {
                    return SmtError::at(&here, "this quote is never closed");
                };
                at += inner.len() + 1;
                if first == '|' { Shape::Symbol(inner) } else { Shape::String(inner) }
            }
            _ => {
                let ends = |c: char| c.is_whitespace() || "()|\";".contains(c);
                let word = &rest[..rest.find(ends).unwrap_or(rest.len())];
                at = start + word.len();
                let unsigned = word.strip_prefix('-').unwrap_or(word);
                let numeric = unsigned.starts_with(|c: char| c.is_ascii_digit());
                if numeric { Shape::Numeral(word) } else { Shape::Symbol(word) }
            }
        };
        items.push(Expression { span: start..at, shape });
    }
    match open.pop() {
        Some((start, _)) => SmtError::at(&(start..start + 1), "this parenthesis is never closed"),
        None => Ok(items),
    }
}

/// What stands between the quote that starts `text` and its partner. In a string, `""` is a quote.
fn quoted(text: &str) -> Option<&str> {
    let (quote, body) = text.split_at(1);
    let mut end = body.find(quote)?;
    while quote == "\"" && body[end + 1..].starts_with('"') {
        end += 2 + body[end + 2..].find('"')?;
    }
    Some(&body[..end])
}

/// Resolves `""`, `\u00e9` and `\u{e9}`. Any other backslash stands for itself. A surrogate pair is
/// taken for the character that it encodes, and the error is a surrogate without its partner.
pub(super) fn unescape(written: &str) -> Result<String, FromUtf16Error> {
    // The standard stops at U+2FFFF. Test cases that we have written escape the later planes too.
    static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\\u(?:([[:xdigit:]]{4})|\{([[:xdigit:]]{1,5}|10[[:xdigit:]]{4})\})")
            .expect("the pattern is valid")
    });
    let written = written.replace("\"\"", "\"");
    if !written.contains('\\') {
        return Ok(written);
    }
    let (mut units, mut copied) = (Vec::new(), 0);
    for escape in ESCAPE.captures_iter(&written) {
        let (whole, (_, [digits])) = (escape.get_match(), escape.extract());
        units.extend(written[copied..whole.start()].encode_utf16());
        copied = whole.end();
        let code = u32::from_str_radix(digits, 16).expect("the pattern allows six hex digits");
        match char::from_u32(code) {
            Some(character) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
            None => units.extend(u16::try_from(code)),
        }
    }
    units.extend(written[copied..].encode_utf16());
    String::from_utf16(&units)
}
