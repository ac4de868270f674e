//! `{name}` in commands and endpoints, and the variables that fill it.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use regex::Regex;

use super::document::{FileSpan, Item, Read};
use crate::text::suggestion;

/// The placeholders that every scenario has, besides its free ports.
const BUILT_IN: [&str; 5] = ["tioco", "unit", "unit_ms", "folder", "seed"];
/// The most placeholders that one value may expand. Each variable can use the one before it twice,
/// so a short file is no bound on the work.
const MAX_SUBSTITUTIONS: usize = 1000;
const MAX_DEPTH: usize = 16;

/// Finds `{name}` and its escape `{{name}}`. Any other brace is plain text, so the shell's
/// `${HOME}` and most JSON need no escape.
static MARK: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"[A-Za-z_][A-Za-z0-9_.-]*";
    Regex::new(&format!(r"\$\{{|\{{(?<escaped>\{{{name}\}})\}}|\{{(?<name>{name})\}}"))
        .expect("the pattern is valid")
});

#[derive(Clone, Debug)]
enum Piece {
    Text(String),
    Name(String),
}

/// Text with placeholders.
#[derive(Clone, Debug)]
pub(super) struct Template {
    pieces: Vec<Piece>,
    pub(super) place: FileSpan,
}

impl Template {
    pub(super) fn read(item: &Item) -> Read<Self> {
        Ok(Self { pieces: pieces(&item.scalar()?), place: item.place() })
    }
}

fn pieces(text: &str) -> Vec<Piece> {
    let (mut pieces, mut done) = (Vec::new(), 0);
    for mark in MARK.captures_iter(text) {
        let piece = match (mark.name("escaped"), mark.name("name")) {
            (Some(escaped), _) => Piece::Text(escaped.as_str().to_owned()),
            (_, Some(name)) => Piece::Name(name.as_str().to_owned()),
            _ => continue,
        };
        let whole = mark.get_match();
        pieces.extend([Piece::Text(text[done..whole.start()].to_owned()), piece]);
        done = whole.end();
    }
    pieces.push(Piece::Text(text[done..].to_owned()));
    pieces
}

/// A name for a variable or a free port.
pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
}

/// The user's variables. A value in the file may hold placeholders itself.
#[derive(Clone, Debug, Default)]
pub(super) struct Variables(BTreeMap<String, Template>);

impl Variables {
    /// The `vars` at the top of the file.
    pub(super) fn declared(root: &Item) -> Read<Self> {
        let mut variables = Self::default();
        for entry in root.optional("vars", Item::entries)?.unwrap_or_default() {
            let cause = match entry.key {
                name if BUILT_IN.contains(&name) => "that placeholder is built in",
                name if name.starts_with("port.") => "such a placeholder is a free port",
                // `Machine.NAME` is a constant of the model.
                name if !name.splitn(2, '.').all(is_identifier) => {
                    "use letters, digits, `_` and `-`"
                }
                name => {
                    variables.0.insert(name.to_owned(), Template::read(&entry)?);
                    continue;
                }
            };
            let cause = format!("a variable cannot be named `{}`: {cause}", entry.key);
            return Err(entry.key_place().error(cause));
        }
        Ok(variables)
    }

    /// These variables, with the values that the `vars` of `table` give. Each must have a default.
    pub(super) fn overridden_by(&self, table: &Item) -> Read<Self> {
        let mut variables = self.clone();
        for entry in table.optional("vars", Item::entries)?.unwrap_or_default() {
            let Some(value) = variables.0.get_mut(entry.key) else {
                let nearest = suggestion(entry.key, self.names());
                let cause = format!("`{}` has no default under [vars]{nearest}", entry.key);
                return Err(entry.key_place().error(cause));
            };
            *value = Template::read(&entry)?;
        }
        Ok(variables)
    }

    /// These variables, with values from the command line, in which braces are plain text.
    pub(super) fn set(mut self, values: &BTreeMap<String, String>) -> Self {
        for (name, value) in values {
            if let Some(template) = self.0.get_mut(name) {
                template.pieces = vec![Piece::Text(value.clone())];
            }
        }
        self
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }
}

/// What the placeholders stand for in one run.
#[derive(Clone)]
pub(super) struct Scope<'a> {
    pub(super) variables: &'a Variables,
    /// The values that tioco supplies: built-in placeholders, free ports and an instance's own.
    /// They go before variables of the same name.
    pub(super) given: BTreeMap<String, String>,
}

impl Scope<'_> {
    /// The value of the placeholder `name`, if there is one of that name.
    pub(super) fn lookup(&self, name: &str, within: &FileSpan) -> Read<Option<String>> {
        let is_known = self.given.contains_key(name) || self.variables.0.contains_key(name);
        is_known.then(|| self.value(name, within, 0, &mut 0)).transpose()
    }

    pub(super) fn fill(&self, template: &Template) -> Read<String> {
        self.fill_within(template, 0, &mut 0)
    }

    fn fill_within(&self, template: &Template, depth: usize, work: &mut usize) -> Read<String> {
        let fill = |piece: &Piece| match piece {
            Piece::Text(text) => Ok(text.clone()),
            Piece::Name(name) => self.value(name, &template.place, depth, work),
        };
        template.pieces.iter().map(fill).collect()
    }

    fn value(&self, name: &str, within: &FileSpan, depth: usize, work: &mut usize) -> Read<String> {
        let error = |cause| within.narrowed_to(&format!("{{{name}}}")).error(cause);
        *work += 1;
        match (self.given.get(name), self.variables.0.get(name)) {
            (Some(value), _) => Ok(value.clone()),
            (_, Some(_)) if depth == MAX_DEPTH || *work > MAX_SUBSTITUTIONS => {
                Err(error(format!("`{name}` is defined by itself, or by too many other variables")))
            }
            (_, Some(template)) => self.fill_within(template, depth + 1, work),
            (None, None) => {
                let known = self.given.keys().map(String::as_str).chain(self.variables.names());
                let advice = match name.strip_prefix("port.") {
                    Some(port) => format!("declare a free port with free_ports = [\"{port}\"]"),
                    None => {
                        format!("declare it under [vars], or write {{{{{name}}}}} for the text")
                    }
                };
                Err(error(format!("unknown placeholder `{name}`{}", suggestion(name, known)))
                    .note(advice))
            }
        }
    }

    /// Requires that every variable has a value, also those that nothing uses.
    pub(super) fn check_variables(&self) -> Read<()> {
        self.variables.0.values().try_for_each(|template| self.fill(template).map(drop))
    }

    /// A command line for `sh`, in which each value is one word, or a part of the word around it.
    /// A value that the shell could misread travels in `env`, so the shell never parses it.
    ///
    /// For example, if `file` is `a b`, then `cat {file}` becomes `cat
    /// ${TIOCO_WORD_0+"$TIOCO_WORD_0"}`, with that variable added to `env`.
    pub(super) fn fill_for_shell(
        &self,
        template: &Template,
        env: &mut Vec<(String, String)>,
    ) -> Read<String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+./:@".contains(c);
        let mut line = String::new();
        for piece in &template.pieces {
            let value = match piece {
                Piece::Text(text) => {
                    line += text;
                    continue;
                }
                Piece::Name(name) => self.value(name, &template.place, 0, &mut 0)?,
            };
            if !value.is_empty() && value.chars().all(is_plain) {
                line += &value;
                continue;
            }
            let name = format!("TIOCO_WORD_{}", env.len());
            // This form is one word both inside and outside double quotes.
            let word = format!("${{{name}+\"${name}\"}}");
            line += &if ends_in_single_quotes(&line) { format!("'{word}'") } else { word };
            env.push((name, value));
        }
        Ok(line)
    }
}

/// Whether the shell, at the end of `line`, would be within single quotes, where it expands no
/// variable. Double quotes, comments and `$(…)` are followed, since a `'` means something else in
/// those.
fn ends_in_single_quotes(line: &str) -> bool {
    let (mut open, mut previous) = (Vec::new(), ' ');
    let mut characters = line.chars();
    while let Some(character) = characters.next() {
        match (open.last(), character) {
            (Some('\''), '\'') | (Some('"'), '"') | (Some('('), ')') | (Some('#'), '\n') => {
                open.pop();
            }
            (Some('\'' | '#'), _) => {}
            (_, '\\') => drop(characters.next()),
            (Some('"'), '(') if previous == '$' => open.push('('),
            (Some('"'), _) => {}
            (_, '#') if previous.is_whitespace() => open.push('#'),
            (_, '\'' | '"' | '(') => open.push(character),
            _ => {}
        }
        previous = character;
    }
    open.last() == Some(&'\'')
}
