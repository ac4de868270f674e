//! Fills `{NAME}` in the text of a mapping, which has placeholders of its own.
//!
//! A value is escaped for the place where it lands, so it is never read as a placeholder, as part
//! of a regular expression or as the structure of JSON.
//!
//! For example, with the variable `key = "a.b"`, the template `GET {key} {0}` becomes `GET a.b
//! {0}`, and the regex `{key}=(.*)` becomes `a\.b=(.*)`.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::{Map, Value as Json};

use super::document::Read;

/// In a pattern these are the types of captures, whatever variables there are.
const TYPES: [&str; 8] = ["len", "int", "number", "bool", "word", "text", "quoted", "_"];

const NAME: &str = r"\{(?<name>[A-Za-z_][A-Za-z0-9_.-]*)\}";
/// This regex and the next find the names, and step over what only looks like one: `{{name}}` in
/// text, and `\p{Greek}` in a regex.
static IN_TEXT: LazyLock<Regex> = LazyLock::new(|| marks(r"\{\{"));
static IN_REGEX: LazyLock<Regex> = LazyLock::new(|| marks(r"\\[pPxuUb]\{|\\."));

fn marks(skipped: &str) -> Regex {
    Regex::new(&format!("{skipped}|{NAME}")).expect("the pattern is valid")
}

/// The value of a placeholder, if there is one of that name.
type Lookup<'a> = &'a dyn Fn(&str) -> Read<Option<String>>;

/// What kind of text a string of the mapping is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Syntax {
    Text,
    Regex,
    /// A string within JSON, where a lone number keeps its type.
    Json,
    /// An item of `args`, where a brace needs no escape.
    Constant,
}

/// Walks a mapping's values, keeping track of what kind of text the strings at this depth are.
#[derive(Clone, Copy)]
struct Filler<'a> {
    lookup: Lookup<'a>,
    syntax: Syntax,
    is_pattern: bool,
}

pub(super) fn fill(keys: &mut Map<String, Json>, lookup: Lookup) -> Read<()> {
    let templates = Filler { lookup, syntax: Syntax::Text, is_pattern: false };
    for (key, value) in keys {
        match (key.as_str(), value) {
            // The keys of `send` are ports, which may have any name.
            ("send", Json::Object(ports)) => {
                ports.values_mut().try_for_each(|template| templates.fill(template))?;
            }
            ("setup", steps) => templates.fill(steps)?,
            ("receive" | "ignore" | "prompt" | "capture", value) => {
                Filler { is_pattern: true, ..templates }.fill(value)?
            }
            _ => {}
        }
    }
    Ok(())
}

impl Filler<'_> {
    fn fill(self, value: &mut Json) -> Read<()> {
        match value {
            Json::String(text) => *value = self.filled(text)?,
            Json::Array(items) => items.iter_mut().try_for_each(|item| self.fill(item))?,
            Json::Object(members) => {
                members.iter_mut().try_for_each(|(key, member)| self.fill_member(key, member))?;
            }
            _ => {}
        }
        Ok(())
    }

    fn fill_member(self, key: &str, member: &mut Json) -> Read<()> {
        match key {
            _ if self.syntax == Syntax::Json => self.fill(member),
            "port" | "types" => Ok(()),
            // The keys within these are the user's own, and may be any of the words here.
            "headers" | "query" | "form" => {
                let mut members = member.as_object_mut().into_iter().flat_map(Map::values_mut);
                members.try_for_each(|value| self.fill(value))
            }
            "expect" => Self { is_pattern: true, ..self }.fill(member),
            "regex" => Self { syntax: Syntax::Regex, ..self }.fill(member),
            "args" => Self { syntax: Syntax::Constant, ..self }.fill(member),
            "json" => Self { syntax: Syntax::Json, ..self }.fill_json(member),
            _ => self.fill(member),
        }
    }

    /// JSON may be given as text. Text with a mistake is left for the mapping to refuse.
    fn fill_json(self, source: &mut Json) -> Read<()> {
        let Json::String(text) = source else { return self.fill(source) };
        let Ok(parsed) = serde_json::from_str::<Json>(text) else { return Ok(()) };
        let mut filled = parsed.clone();
        self.fill(&mut filled)?;
        if filled != parsed {
            *text = filled.to_string();
        }
        Ok(())
    }

    fn filled(self, text: &str) -> Read<Json> {
        let marks = if self.syntax == Syntax::Regex { &IN_REGEX } else { &IN_TEXT };
        let (mut filled, mut done) = (String::new(), 0);
        for mark in marks.captures_iter(text) {
            let name = mark.name("name").map(|name| name.as_str());
            let is_type = |name: &&str| {
                self.is_pattern && self.syntax != Syntax::Regex && TYPES.contains(name)
            };
            let Some(name) = name.filter(|name| !is_type(name)) else { continue };
            let Some(value) = (self.lookup)(name)? else { continue };
            let whole = mark.get_match();
            if whole.len() == text.len()
                && matches!(self.syntax, Syntax::Json | Syntax::Constant)
                && let Ok(typed @ (Json::Number(_) | Json::Bool(_))) = serde_json::from_str(&value)
            {
                return Ok(typed);
            }
            filled += &text[done..whole.start()];
            filled += &match self.syntax {
                Syntax::Regex => regex::escape(&value),
                Syntax::Constant => value,
                Syntax::Text | Syntax::Json => value.replace('{', "{{").replace('}', "}}"),
            };
            done = whole.end();
        }
        Ok((filled + &text[done..]).into())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_value_is_escaped_for_its_place() {
        let mut mapping = json!({
            "send": {
                "port": "GET {key} {{key}} {0} {text}",
                "Put": { "json": { "port": "{n}", "k": "{key}" } },
                "Nil": { "json": r#"{"k": "{quote}"}"# },
            },
            "receive": [
                { "port": "{n}", "match": "{text} {n}", "args": ["{0}", "{n}"] },
                { "port": "B", "match": { "regex": r"\p{n}{key}{2}" } },
            ],
        });
        let values = [("key", "a.{0}"), ("n", "5"), ("text", "t"), ("quote", "\"")];
        let lookup = |name: &str| Ok(values.iter().find(|it| it.0 == name).map(|it| it.1.into()));
        fill(mapping.as_object_mut().unwrap(), &lookup).unwrap();
        let filled = json!({
            "send": {
                "port": "GET a.{{0}} {{key}} {0} t",
                "Put": { "json": { "port": 5, "k": "a.{{0}}" } },
                "Nil": { "json": r#"{"k":"\""}"# },
            },
            "receive": [
                { "port": "{n}", "match": "{text} 5", "args": ["{0}", 5] },
                { "port": "B", "match": { "regex": r"\p{n}a\.\{0\}{2}" } },
            ],
        });
        assert_eq!(mapping, filled);
    }
}
