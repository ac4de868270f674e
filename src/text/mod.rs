//! Text as users bring it and read it: decoding files, pointing at mistakes, quoting safely.
//!
//! On the way in, `decode` turns a file's bytes into text, with `code_page` for those that are not
//! UTF-8, and `source_file` warns of what its author may not have seen, such as the characters in
//! `unicode`. On the way out, an error about a file is a [`Diagnostic`], and text from a user or a
//! system goes through [`printable`] before it is shown.

mod code_page;
mod decode;
mod diagnostic;
mod source_file;
mod unicode;

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

pub(crate) use code_page::{Guess, Guessed, decode_unmarked};
pub(crate) use decode::{marked_encoding, open_file, read_file};
pub use diagnostic::Diagnostic;
pub(crate) use source_file::{DECOMPOSED, SourceFile, Syntax, log_warning};
pub(crate) use unicode::{Invisible, composed, same_name};

/// A clause such as "; did you mean `x`?" for the known name nearest to `name`, or nothing if none
/// is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const LONGEST: usize = 200;
    let name = name.to_lowercase();
    let distance = |it: &str| strsim::osa_distance(&name, &it.to_lowercase());
    known
        .into_iter()
        .filter(|it| it.len().max(name.len()) <= LONGEST)
        .map(|it| (distance(it), it))
        .filter(|(distance, _)| *distance <= name.chars().count().div_ceil(3))
        .min()
        .map_or_else(String::new, |(_, nearest)| format!("; did you mean `{nearest}`?"))
}

/// `text` with its control characters escaped, so that it cannot steer a terminal or forge a line.
/// Invisible characters are escaped too, or two different texts would look the same.
pub(crate) fn printable(text: &str) -> String {
    let reorders = |c: char| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut printed = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() || reorders(character) || Invisible::of(character).is_some() {
            printed.extend(character.escape_default());
        } else {
            printed.push(character);
        }
    }
    printed
}

/// `text` without the codes that colour it on a terminal.
pub(crate) fn without_colours(text: &str) -> Cow<'_, str> {
    static COLOUR: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\x1b\[[0-9;]*[mK]").expect("the pattern is valid"));
    if text.contains('\u{1b}') { COLOUR.replace_all(text, "") } else { text.into() }
}

/// The first `limit` characters of `text`, with an ellipsis if there were more.
pub(crate) fn shortened(text: &str, limit: usize) -> String {
    match text.char_indices().nth(limit) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// A JSON error without its position, for a message that gives the position itself.
pub(crate) fn json_cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(text.as_str(), |(cause, _)| cause).to_owned()
}

/// A name as one harmless component of a path: no separator, no leading dot or dash, not too long.
pub(crate) fn file_name(name: &str) -> String {
    let keep = |(index, c): (usize, char)| c.is_alphanumeric() || (index > 0 && "._-+".contains(c));
    let mut safe = String::new();
    for (index, character) in name.chars().enumerate() {
        if safe.len() < 150 {
            safe.push(if keep((index, character)) { character } else { '_' });
        }
    }
    if safe.is_empty() { "_".to_owned() } else { safe }
}

/// Reads `100ms`, `1.5s` or `2min`.
pub(crate) fn parse_duration(text: &str) -> Result<std::time::Duration, humantime::DurationError> {
    humantime::parse_duration(text.trim())
}

/// `1 state`, `2 states`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A path as a command's argument, which no option can be mistaken for.
pub(crate) fn as_argument(path: &std::path::Path) -> String {
    match path.to_string_lossy() {
        option if option.starts_with('-') && option.len() > 1 => format!("./{option}"),
        plain => plain.into_owned(),
    }
}

/// `tioco COMMAND ARGUMENTS`, quoted for a shell.
pub(crate) fn command_line<'a>(
    command: &str,
    arguments: impl IntoIterator<Item = &'a String>,
) -> String {
    let quoted = shlex::try_join(arguments.into_iter().map(String::as_str));
    format!("tioco {command} {}", quoted.unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_near() {
        assert_eq!(suggestion("debit", ["Cash", "Debit"]), "; did you mean `Debit`?");
        assert_eq!(suggestion("Withdraw", ["Cash", "Debit"]), "");
    }

    #[test]
    fn control_characters_stay_text() {
        assert_eq!(printable("é\u{1b}[2J\nPASS"), "é\\u{1b}[2J\\nPASS");
    }
}
