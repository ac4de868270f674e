//! The keys of a `[[link]]` that make its wire mapping.

use serde_json::Value as Json;
use tioco_adapters::{Gives, Mapping};

use super::document::{FileSpan, Item, Read};
use super::mapping_variables;
use super::placeholder::Scope;
use crate::logic::Sort;
use crate::model::Port;
use crate::text::{DECOMPOSED, Diagnostic, composed};

pub(super) const KEYS: [&str; 9] =
    ["send", "receive", "ignore", "setup", "line_ending", "frame", "prompt", "strip", "capture"];

/// A mapping as the file has it, with its variables not yet filled in.
#[derive(Debug)]
pub(super) struct DeclaredMapping {
    keys: serde_json::Map<String, Json>,
    /// The place of each entry, by the words with which the adapters' errors about it begin, such
    /// as `send.Get` or `receive, entry 2`.
    entries: Vec<(String, FileSpan)>,
    place: FileSpan,
}

impl DeclaredMapping {
    pub(super) fn read(link: &Item, instance: Option<&str>) -> Read<Self> {
        link.optional("send", Item::entries)?;
        link.optional("line_ending", Item::string)?;
        check_keys(link)?;
        let (mut keys, mut entries) = (serde_json::Map::new(), Vec::new());
        for item in link.entries()?.iter().filter(|entry| KEYS.contains(&entry.key)) {
            keys.insert(item.key.to_owned(), item.json()?);
            if item.key == "send" {
                let named = |it: &Item| (format!("send.{}", composed(it.key)), it.place());
                entries.extend(item.entries()?.iter().map(named));
            }
            let numbered =
                |(it, number): (&Item, u32)| (format!("{}, entry {number}", item.key), it.place());
            entries.extend(item.list().iter().zip(1..).map(numbered));
            for key in ["read", "skip"].into_iter().filter(|_| item.key == "capture") {
                let numbered =
                    |(it, n): (&Item, u32)| (format!("capture.{key}, entry {n}"), it.place());
                entries.extend(item.list_at(key).iter().zip(1..).map(numbered));
            }
            entries.push((item.key.to_owned(), item.place()));
        }
        compose_ports(link, &mut keys)?;
        if link.get("udp").is_some() && keys.insert("frame".to_owned(), "datagram".into()).is_some()
        {
            let cause = "on UDP one datagram is one frame, so `frame` has no use";
            return Err(link.required("frame")?.key_place().error(cause));
        }
        keys.extend(instance.map(|name| ("instance".to_owned(), name.into())));
        Ok(Self { keys, entries, place: link.place() })
    }

    /// Fills in the variables, and has the adapters compile and validate the result.
    pub(super) fn fill(&self, scope: &Scope) -> Read<Mapping> {
        let mut keys = self.keys.clone();
        mapping_variables::fill(&mut keys, &|name| scope.lookup(name, &self.place))?;
        serde_json::from_value(Json::Object(keys)).map_err(|error| self.locate(&error.to_string()))
    }

    /// Points at the entry with which `message` begins: `send.Port:`, or `receive, entry 2:`.
    fn locate(&self, message: &str) -> Diagnostic {
        let subject = message.split(": ").next().unwrap_or_default();
        let entry = (self.entries.iter().find(|(name, _)| name == subject))
            .or_else(|| self.entries.iter().find(|(name, _)| subject.contains(name)));
        let mut lines = message.lines();
        let error = entry.map_or(&self.place, |it| &it.1).error(lines.next().unwrap_or_default());
        lines.fold(error, Diagnostic::note)
    }
}

/// Puts the names of ports in Unicode's normal form C, in which models and test cases have them.
fn compose_ports(link: &Item, declared: &mut serde_json::Map<String, Json>) -> Read<()> {
    if let Some(Json::Object(templates)) = declared.get_mut("send") {
        for (port, template) in std::mem::take(templates) {
            if templates.insert(composed(&port).into(), template).is_some() {
                return Err(link.required("send")?.error(format!("`{port}` has two templates")));
            }
        }
    }
    let rules = declared.get_mut("receive").and_then(Json::as_array_mut).into_iter().flatten();
    for port in rules.filter_map(|rule| rule.get_mut("port")) {
        if let Json::String(name) = port {
            *name = composed(name).into();
        }
    }
    Ok(())
}

/// A warning for the first template or pattern that has a decomposed accent. Such text goes to the
/// wire, or is matched with it, as it is written.
pub(super) fn decomposed_text(link: &Item) -> Option<Diagnostic> {
    fn within(item: &Item) -> Option<Diagnostic> {
        match item.string() {
            Ok(_) if item.key == "port" => None,
            Ok(text) => (composed(text) != text).then(|| item.error(DECOMPOSED)),
            Err(_) if item.is_list() => item.list().iter().find_map(within),
            Err(_) => item.entries().ok()?.iter().find_map(within),
        }
    }
    KEYS.iter().filter_map(|key| link.get(key)).find_map(|item| within(&item))
}

/// Requires that a rule can give values of its port's types. One that cannot would fail any system.
pub(super) fn check_values(port: &Port, values: &[Gives], place: &FileSpan) -> Read<()> {
    for (index, (gives, parameter)) in values.iter().zip(&port.parameters).enumerate() {
        let (of, sort) = (&parameter.of, parameter.of.sort);
        let given = match gives {
            Gives::Number if !sort.is_numeric() => "a number".to_owned(),
            Gives::Bool if sort != Sort::Bool => "a Boolean".to_owned(),
            Gives::Text if sort == Sort::Bool => "a string".to_owned(),
            Gives::Constant(value) if of.read(value).is_none() => value.to_string(),
            _ => continue,
        };
        let placeholder = match sort {
            Sort::Bool => "{bool}",
            Sort::Int => "{int}",
            Sort::Real => "{number}",
            Sort::String => "{word}",
        };
        let cause = format!(
            "value {} of `{}` must be {of}, but this rule gives {given}",
            index + 1,
            port.name
        );
        let advice =
            format!("capture it with {placeholder}, or give a rule for each value, with `args`");
        return Err(place.error(cause).note(advice));
    }
    Ok(())
}

/// Requires that the values which a template writes as `bits` are Booleans.
pub(super) fn check_bits(port: &Port, bits: &[usize], place: &FileSpan) -> Read<()> {
    match bits.iter().find(|&&at| port.parameters[at].of.sort != Sort::Bool) {
        None => Ok(()),
        Some(&at) => Err(place.error(format!(
            "{{{at}:bit}} needs true or false, but that value of `{}` is {}",
            port.name, port.parameters[at].of
        ))),
    }
}

/// Refuses unknown keys at any depth. The adapters do so too, but cannot point at them.
fn check_keys(link: &Item) -> Read<()> {
    const TEMPLATE: &[&str] = &["json", "binary", "http"];
    const PATTERN: &[&str] = &["regex", "types", "json", "binary", "http"];
    const HTTP: &[&str] = &["method", "path", "query", "status", "headers", "body", "json", "form"];
    let tables = |items: Vec<Item>, known: &[&str]| {
        items.iter().filter(|item| item.is_table()).try_for_each(|item| {
            item.allow(known)?;
            item.get("http").filter(Item::is_table).map_or(Ok(()), |http| http.allow(HTTP))
        })
    };
    tables(link.list_at("frame"), &["until", "fixed", "length", "at", "add"])?;
    for lines in link.optional("send", Item::entries)?.unwrap_or_default() {
        tables(lines.list(), TEMPLATE)?;
    }
    for rule in link.get("receive").filter(Item::is_list).iter().flat_map(Item::list) {
        tables(rule.list(), &["port", "match", "args"])?;
        tables(rule.list_at("match"), PATTERN)?;
    }
    for step in link.list_at("setup") {
        tables(step.list(), &["send", "expect"])?;
        tables(step.list_at("send"), TEMPLATE)?;
        tables(step.list_at("expect"), PATTERN)?;
    }
    tables(link.list_at("capture"), &["read", "skip"])?;
    tables(link.list_at("ignore"), PATTERN)
}
