//! Models, test cases and scenarios as text, with whatever in that text may not be what its author
//! saw in the editor. Comments are not looked at, since nothing depends on them.

use std::path::Path;
use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::code_page::{Guess, Guessed};
use super::decode::read_and_decode;
use super::diagnostic::Diagnostic;
use super::unicode::{Invisible, composed};

/// The language of a file, which says where its comments are.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Syntax {
    Xlia,
    Toml,
    Json,
}

impl Syntax {
    /// Matches each `comment` and each `string`, so that neither is sought within the other.
    fn comments_and_strings(self) -> Option<&'static Regex> {
        fn pattern(comment: &str, string: &str) -> Regex {
            Regex::new(&format!("(?<comment>{comment})|(?<string>{string})"))
                .expect("the pattern is valid")
        }
        static XLIA: LazyLock<Regex> = LazyLock::new(|| {
            pattern(r"//[^\r\n]*|/\*(?s:.*?)\*/", r#""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"#)
        });
        static TOML: LazyLock<Regex> = LazyLock::new(|| {
            let long = r#"(?s:"""(?:[^\\]|\\.)*?"{3,5}|'''.*?'{3,5})"#;
            pattern(r"#[^\n]*", &format!(r#"{long}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'"#))
        });
        match self {
            Self::Xlia => Some(&XLIA),
            Self::Toml => Some(&TOML),
            Self::Json => None,
        }
    }
}

/// The text of a file that a user wrote or saved.
pub(crate) struct SourceFile {
    pub(crate) text: String,
    /// At most one of each kind, as one habit of an editor is usually behind all of a kind.
    pub(crate) warnings: Vec<Diagnostic>,
}

impl SourceFile {
    /// Refuses a file in which a name or a string is plainly in another code page.
    pub(crate) fn read(path: &Path, syntax: Syntax) -> Result<Self, Diagnostic> {
        let (text, guessed) = read_and_decode(path)?;
        let warnings = inspect(&text, guessed, syntax).map_err(|error| error.in_file(path))?;
        Ok(Self { text, warnings: warnings.into_iter().map(|it| it.in_file(path)).collect() })
    }

    /// Reads and parses a file, and hands its warnings to `warn`, even if parsing then fails.
    pub(crate) fn load<T>(
        path: &Path,
        syntax: Syntax,
        parse: impl FnOnce(&str) -> Result<T, Diagnostic>,
        warn: impl FnMut(Diagnostic),
    ) -> Result<T, Diagnostic> {
        let Self { text, warnings } = Self::read(path, syntax)?;
        warnings.into_iter().for_each(warn);
        parse(&text).map_err(|error| error.in_file(path))
    }
}

/// Where the library's `load` functions send a warning, as they return none.
pub(crate) fn log_warning(warning: Diagnostic) {
    tracing::warn!("{warning}");
}

/// The warnings about `text`: a guessed code page, a false space, and a string with a separate
/// accent. The error is for a line that is plainly in another code page.
fn inspect(text: &str, guessed: Guessed, syntax: Syntax) -> Result<Vec<Diagnostic>, Diagnostic> {
    if text.is_ascii() {
        return Ok(Vec::new());
    }
    let code = without_comments(text, syntax);
    let mut warnings = Vec::from_iter(check_code_page(&code, guessed)?);
    warnings.extend(find_false_space(&code).map(|(at, invisible)| {
        Diagnostic::new(format!("this is {invisible}: type a plain space, unless it is meant"))
            .at(text, at..at + invisible.len_utf8())
    }));
    if syntax == Syntax::Xlia {
        let pieces = syntax.comments_and_strings().into_iter().flat_map(|it| it.find_iter(&code));
        let mut decomposed = pieces.filter(|string| composed(string.as_str()) != string.as_str());
        warnings
            .extend(decomposed.next().map(|it| Diagnostic::new(DECOMPOSED).at(text, it.range())));
    }
    Ok(warnings)
}

/// The warning for a string that is not in Unicode's normal form C.
pub(crate) const DECOMPOSED: &str = "this text has a letter with a separate accent (Unicode NFD), \
    which does not equal the usual composed letter: retype it, unless it is meant";

/// `text` with spaces in place of its comments, so that all else keeps its offset and its line.
fn without_comments(text: &str, syntax: Syntax) -> String {
    let Some(pattern) = syntax.comments_and_strings() else { return text.to_owned() };
    let blanked = |found: &Captures<'_>| match found.name("comment") {
        Some(_) => found[0].bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }).collect(),
        None => found[0].to_owned(),
    };
    pattern.replace_all(text, blanked).into_owned()
}

/// The error for the first line that is garbled, or else the warning for the first that is guessed.
fn check_code_page(code: &str, guessed: Guessed) -> Result<Option<Diagnostic>, Diagnostic> {
    let mut warning = None;
    for (number, line) in (1..).zip(code.lines()).filter(|_| !guessed.is_empty()) {
        match guessed.weigh(line) {
            Some(Guess::Garbled(error)) => return Err(error.on_line(number)),
            Some(Guess::Plausible(doubt)) => drop(warning.get_or_insert(doubt.on_line(number))),
            None => {}
        }
    }
    Ok(warning)
}

/// The first no-break or zero-width space. These come with text that is pasted from a web page.
fn find_false_space(code: &str) -> Option<(usize, Invisible)> {
    let at = code.find(['\u{a0}', '\u{202f}', '\u{200b}', '\u{2060}'])?;
    Some((at, Invisible::first_in(&code[at..])?))
}
