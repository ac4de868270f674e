//! A message about a user's file: which file, where in it, and why.
//!
//! A diagnostic is built from the inside out. The code that finds the fault gives its cause and its
//! span, and each caller adds what it knows with `within` or `in_file`:
//!
//! ```text
//! atm.xlia:12:9: state idle, transition pay: `amont` is not declared; did you mean `amount`?
//!   | guard amont > 0;
//!   |       ^^^^^
//! ```

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::unicode::Invisible;
use super::{printable, shortened};

/// The characters shown on each side of a mistake. Guards are often kilobytes on one line.
const CONTEXT: usize = 50;

/// What is wrong with a file. It prints the file, the place and the cause, and where there is one,
/// the line with a caret under the mistake.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug, Default)]
struct Details {
    file: Option<PathBuf>,
    line: Option<usize>,
    column: Option<usize>,
    /// What encloses the place, from the outermost in.
    within: Vec<String>,
    cause: String,
    /// The line of text, and the line of carets to print below it.
    excerpt: Option<(String, String)>,
    /// An invisible character at the place of the mistake, which is then its likely cause.
    invisible: Option<Invisible>,
    notes: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn new(cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { cause: cause.to_string(), ..Details::default() }))
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, file: &Path) -> Self {
        self.0.file.get_or_insert_with(|| file.to_owned());
        self
    }

    pub(crate) fn on_line(mut self, line: usize) -> Self {
        self.0.line = Some(line);
        self
    }

    pub(crate) fn line(&self) -> Option<usize> {
        self.0.line
    }

    /// What is wrong, without where.
    pub(crate) fn cause(&self) -> &str {
        &self.0.cause
    }

    /// Names what encloses the place named so far, such as "state ec_2".
    pub(crate) fn within(mut self, place: impl fmt::Display) -> Self {
        self.0.within.insert(0, place.to_string());
        self
    }

    /// Adds a line below the message.
    pub(crate) fn note(mut self, note: impl fmt::Display) -> Self {
        self.0.notes.push(note.to_string());
        self
    }

    /// Points at `span` of `source`, the whole text of the file.
    pub(crate) fn at(mut self, source: &str, span: Range<usize>) -> Self {
        let before = &source[..boundary(source, span.start)];
        self.0.line = Some(before.matches('\n').count() + 1);
        self.0.column = Some(last_line(before).chars().count() + 1);
        self.quoting(source, span)
    }

    /// Points at `span` of `text`, which is only a part of the file.
    pub(crate) fn quoting(mut self, text: &str, span: Range<usize>) -> Self {
        let (before, rest) = text.split_at(boundary(text, span.start));
        let rest = rest.lines().next().unwrap_or_default();
        let (marked, after) = rest.split_at(boundary(rest, span.len()));
        // A parser may point just before or just after the character that stopped it.
        let neighbours = before.chars().next_back().into_iter().chain(after.chars().next());
        self.0.invisible = marked.chars().chain(neighbours).find_map(Invisible::of);
        let show = |part: &str| printable(&part.replace('\t', " "));
        let backwards = |part: &str| part.chars().rev().collect::<String>();

        let before =
            show(&backwards(&shortened(&backwards(last_line(before).trim_start()), CONTEXT)));
        let marked = show(&shortened(marked, CONTEXT));
        let carets =
            " ".repeat(before.chars().count()) + &"^".repeat(marked.chars().count().max(1));
        self.0.excerpt =
            Some((before + &marked + &show(&shortened(after.trim_end(), CONTEXT)), carets));
        self
    }
}

fn last_line(text: &str) -> &str {
    text.rsplit('\n').next().unwrap_or_default()
}

/// The last boundary between characters at or before the byte `at`, so that slicing cannot panic.
fn boundary(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { file, line, column, within, cause, excerpt, invisible, notes } = &*self.0;
        let position = file.iter().map(|file| file.display().to_string());
        let position: Vec<String> =
            position.chain(line.iter().chain(column).map(usize::to_string)).collect();
        for part in [position.join(":"), within.join(", ")].iter().filter(|part| !part.is_empty()) {
            write!(f, "{}: ", printable(part))?;
        }
        f.write_str(&printable(&shortened(cause, 2000)))?;
        if let Some((text, carets)) = excerpt {
            write!(f, "\n  | {text}\n  | {carets}")?;
        }
        let invisible = invisible.or_else(|| Invisible::first_in(cause));
        if let Some(invisible) = invisible.filter(|it| !cause.contains(&it.to_string())) {
            write!(f, "\n  The text has {invisible}, which an editor may not show.")?;
        }
        notes.iter().try_for_each(|note| write!(f, "\n  {}", printable(note)))
    }
}

impl std::error::Error for Diagnostic {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shows_the_file_the_place_and_a_caret() {
        let source = "state q0 {\r\n\tguard (é < amd);\r\n}";
        let start = source.find("amd").unwrap();
        let diagnostic = Diagnostic::new("`amd` is not declared")
            .at(source, start..start + 3)
            .within("state q0")
            .in_file(Path::new("atm.xlia"));
        assert_eq!(
            diagnostic.to_string(),
            "atm.xlia:2:13: state q0: `amd` is not declared\n  | guard (é < amd);\n  |            ^^^"
        );
    }

    #[test]
    fn a_long_line_is_cut_around_the_mistake() {
        let text = format!("{}X{}", "a".repeat(5000), "b".repeat(5000));
        let shown = Diagnostic::new("bad").quoting(&text, 5000..5001).to_string();
        let lines: Vec<&str> = shown.lines().collect();
        assert!(shown.len() < 250, "{shown}");
        assert_eq!(
            lines[1].chars().position(|c| c == 'X'),
            lines[2].chars().position(|c| c == '^')
        );
    }
}
