//! What one line of a mapped log means.

use std::borrow::Cow;

use super::Mapping;
use super::fields::{self, Captures, Fields};
use super::rule::{self, Rule, ValueError};
use crate::model::{Port, PortId, Ports};
use crate::trace::EventKind;
use crate::trace::json::object::{Object, items, scalar};
use crate::trace::names::{self, Named};

/// What a line says about a session: an event, the session's end, or both.
pub(super) struct Meaning<'a, 'line> {
    /// The event, or why it cannot be read. It is `None` if the line only ends the session.
    pub(super) kind: Result<Option<EventKind>, ValueError>,
    pub(super) ends: bool,
    /// Whether its last value reaches to the end of the line, and so may have been cut short.
    pub(super) ends_in_value: bool,
    captures: Captures<'a>,
    line: &'a Fields<'line>,
}

impl<'a> Meaning<'a, '_> {
    /// The first of these fields that the rule has captured, or that the line has.
    pub(super) fn field(&self, names: &[String]) -> Option<Cow<'a, str>> {
        let captured = names.iter().find_map(|name| fields::find(&self.captures.fields, name));
        captured.or_else(|| self.line.first_of(names))
    }
}

fn ends_in_value(line: &Fields<'_>, texts: &[Cow<'_, str>]) -> bool {
    texts.iter().any(|text| line.line.ends_with(&**text))
}

impl Mapping {
    /// Hands the meaning of `line` to `take`, or `None` if the line is about something else. It is
    /// a callback because the meaning borrows from texts that live only in here.
    ///
    /// In order, a line is ignored, fits a rule, names its port in a field, or fits a rule loosely,
    /// which is an error.
    pub(super) fn interpret<T>(
        &self,
        line: &Fields<'_>,
        (ports, skips_unknown): (&Ports, bool),
        take: impl FnOnce(Option<Meaning<'_, '_>>) -> T,
    ) -> T {
        let message = line.first_of(&self.names.message);
        let message = message.as_deref().map_or(line.line, str::trim);
        if self.ignores(message) || self.ignores(line.line) {
            return take(None);
        }
        let fitting = |loosely| {
            Some((self.rules.iter().find(|it| it.matches(line, message, loosely))?, loosely))
        };
        let direct = || self.named_event(line, ports, skips_unknown);
        let (rule, loosely) = match fitting(false) {
            Some(found) => found,
            None => match (direct(), fitting(true)) {
                (None, Some(found)) => found,
                (direct, _) => return take(direct),
            },
        };
        let subjects = rule.subjects(line, message);
        let captures = rule.capture(&subjects, loosely);
        take(Some(by_rule((rule, loosely), line, captures, ports)))
    }

    pub(super) fn ignores(&self, text: &str) -> bool {
        self.ignored.iter().any(|pattern| pattern.matches(text, false))
    }

    /// The event of a line that names its port.
    fn named_event<'a, 'line>(
        &self,
        line: &'a Fields<'line>,
        ports: &Ports,
        skips_unknown: bool,
    ) -> Option<Meaning<'a, 'line>> {
        let written = self.names.port.iter().filter_map(|name| line.get(name));
        let name = written
            .clone()
            .find(|it| names::is_known(it, ports))
            .or_else(|| written.clone().next())?;
        let mut has_last_value = false;
        let kind = match names::resolve(&name, ports) {
            Err(cause) => Err(ValueError::Ambiguous(cause)),
            Ok(Named::Unknown) if skips_unknown => return None,
            Ok(Named::Unknown) => {
                Ok(EventKind::Message { port: name.to_string(), args: Vec::new() })
            }
            Ok(Named::Silence) => Ok(EventKind::Quiescence),
            Ok(Named::Port(port)) => self.named_values(line, &ports[port]).and_then(|texts| {
                has_last_value = ends_in_value(line, &texts);
                rule::message(port, &texts, ports)
            }),
        };
        let ends_in_value = has_last_value || ends_in_value(line, &[name]);
        Some(Meaning {
            kind: kind.map(Some),
            ends: false,
            ends_in_value,
            captures: Captures::default(),
            line,
        })
    }

    /// The values under `args`, or else under the names of the port's parameters.
    fn named_values<'a>(
        &self,
        line: &Fields<'a>,
        port: &Port,
    ) -> Result<Vec<Cow<'a, str>>, ValueError> {
        let by_name = |get: &dyn Fn(&str) -> Option<Cow<'a, str>>| {
            let value = |name: &String| {
                let missed = if name.is_empty() { &self.names.args[0] } else { name };
                let found = get(name).filter(|_| !name.is_empty());
                found.ok_or_else(|| ValueError::Missing(missed.clone(), port.name.clone()))
            };
            port.parameters.iter().map(|it| value(&it.name)).collect()
        };
        let json = self.names.args.iter().find_map(|name| line.json(name));
        if let Some(object) = json.and_then(Object::within) {
            return by_name(&|name| object.find(name).map(scalar));
        } else if let Some(items) = json.and_then(items) {
            return Ok(items.into_iter().map(scalar).collect());
        }
        Ok(match line.first_of(&self.names.args).filter(|_| !port.parameters.is_empty()) {
            None => return by_name(&|name| line.get(name)),
            Some(only) if port.parameters.len() == 1 => vec![only],
            Some(list) => list.split(',').map(|it| it.trim().to_owned().into()).collect(),
        })
    }
}

/// With `loosely`, the line only nearly fits, so it is an error even if its values can be read.
fn by_rule<'a, 'line>(
    (rule, loosely): (&'a Rule, bool),
    line: &'a Fields<'line>,
    captures: Captures<'a>,
    ports: &Ports,
) -> Meaning<'a, 'line> {
    let mut has_last_value = false;
    let read = |port: PortId| {
        let texts = rule.texts((line, &captures), &ports[port])?;
        has_last_value = ends_in_value(line, &texts);
        rule::message(port, &texts, ports)
    };
    let kind = match rule.port.map(read).transpose() {
        Ok(_) if loosely => Err(ValueError::NearMiss),
        kind => kind,
    };
    Meaning { kind, ends: rule.ends, ends_in_value: has_last_value, captures, line }
}
