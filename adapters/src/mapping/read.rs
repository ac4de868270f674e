//! Reading and validating the keys of a mapping. Each error names the entry that it is about.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::template::{LineTemplate, Template};
use super::{Mapping, Pattern, Rule, Rules, SetupStep};
use crate::{Outgoing, json};

/// Entries have several forms, which `untagged` would tell apart only at the cost of its errors.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Declared {
    send: BTreeMap<String, Value>,
    receive: Value,
    ignore: Value,
    setup: Value,
    line_ending: Option<String>,
    instance: Option<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a string, or { json = … }")]
struct TemplateTable {
    json: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a string, { regex = … } or { json = … }")]
struct PatternTable {
    regex: Option<String>,
    types: Option<Vec<String>>,
    json: Option<Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ port = …, match = … }")]
struct RuleTable {
    port: String,
    r#match: Value,
    args: Option<Vec<Value>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a string, or { send = …, expect = … }")]
struct StepTable {
    send: Value,
    expect: Value,
}

impl TryFrom<Declared> for Mapping {
    type Error = String;

    fn try_from(declared: Declared) -> Result<Self, String> {
        let mut rules = Rules {
            line_ending: declared.line_ending,
            instance: declared.instance,
            ..Rules::default()
        };
        let ending = line_ending(rules.line_ending())?;
        for (port, lines) in declared.send {
            let template = template(lines, &ending);
            let template = template.map_err(|cause| format!("send.{port}: {cause}"))?;
            rules.send.insert(rules.qualified(port), template);
        }
        if declared.receive.is_object() {
            let form = "receive = [{ port = …, match = … }]";
            return Err(format!("`receive` is a list, since its order counts: {form}"));
        }
        rules.receive = entries("receive", declared.receive, rule)?;
        check_arities(&rules.receive)?;
        for index in 0..rules.receive.len() {
            rules.receive[index].port = rules.qualified(rules.receive[index].port.clone());
        }
        rules.ignore = entries("ignore", declared.ignore, pattern)?;
        rules.setup = entries("setup", declared.setup, |step| setup_step(step, &ending))?;
        Ok(Self(Arc::new(rules)))
    }
}

fn line_ending(ending: &str) -> Result<String, String> {
    match ending.as_bytes() {
        b"\r\n" => Ok(ending.to_owned()),
        [byte] if byte.is_ascii_control() || byte.is_ascii_punctuation() => Ok(ending.to_owned()),
        _ => Err(format!(
            r#"line_ending: {ending:?} is not "\r\n", nor one control character or mark; escapes need double quotes"#
        )),
    }
}

/// A list, where a single entry may stand without brackets.
fn list(value: Value) -> Vec<Value> {
    match value {
        Value::Null => Vec::new(),
        Value::Array(items) => items,
        single => vec![single],
    }
}

fn entries<T>(
    key: &str,
    value: Value,
    read: impl Fn(Value) -> Result<T, String>,
) -> Result<Vec<T>, String> {
    let numbered = list(value).into_iter().zip(1..);
    let read =
        |(entry, number)| read(entry).map_err(|cause| format!("{key}, entry {number}: {cause}"));
    numbered.map(read).collect()
}

fn table<T: DeserializeOwned>(value: Value) -> Result<T, String> {
    serde_json::from_value(value).map_err(|error| error.to_string())
}

/// JSON is given as a TOML value, or as text, which can also hold `null`.
fn json_source(value: Value) -> Result<Value, String> {
    match value {
        Value::String(text) => json::parse(&text).map_err(|error| format!("`json`: {error}")),
        value => Ok(value),
    }
}

fn template(lines: Value, ending: &str) -> Result<Template, String> {
    let mut positions = Vec::new();
    let line = |line| match line {
        Value::String(text) => LineTemplate::text(&text, ending, &mut positions),
        other => {
            let TemplateTable { json } = table(other)?;
            LineTemplate::json(&json_source(json)?, &mut positions)
        }
    };
    let lines: Vec<_> = list(lines).into_iter().map(line).collect::<Result<_, _>>()?;
    if lines.is_empty() {
        return Err("it needs at least one line".into());
    }
    Template::new(lines, &positions)
}

fn pattern(line: Value) -> Result<Pattern, String> {
    if let Value::String(text) = &line {
        if text.contains('\n') {
            return Err(format!("{text:?} holds a line break; write several lines as a list"));
        }
        return Pattern::text(text);
    }
    let PatternTable { regex, types, json } = table(line)?;
    match (regex, types, json) {
        (Some(regex), types, None) => Pattern::regex(&regex, &types.unwrap_or_default()),
        (None, None, Some(json)) => Pattern::json(&json_source(json)?),
        _ => Err("give either `regex`, with its `types`, or `json`".into()),
    }
}

fn patterns(lines: Value) -> Result<Vec<Pattern>, String> {
    list(lines).into_iter().map(pattern).collect()
}

fn rule(entry: Value) -> Result<Rule, String> {
    let RuleTable { port, r#match, args } = table(entry)?;
    Rule::new(port, patterns(r#match)?, args)
}

fn check_arities(rules: &[Rule]) -> Result<(), String> {
    let mut arities = BTreeMap::new();
    for (rule, number) in rules.iter().zip(1..) {
        let (port, arity) = (&rule.port, rule.arity());
        if let Some(earlier) = arities.insert(port, arity).filter(|&it| it != arity) {
            return Err(format!(
                "receive, entry {number}: {port} has {arity} value(s) here, but {earlier} above"
            ));
        }
    }
    Ok(())
}

fn setup_step(entry: Value, ending: &str) -> Result<SetupStep, String> {
    let StepTable { send, expect } = match entry {
        Value::String(_) => StepTable { send: entry, expect: Value::Null },
        other => table(other)?,
    };
    let send = match send {
        Value::Null => String::new(),
        lines => template(lines, ending)?.render(&[], ending)?,
    };
    Ok(SetupStep { send: Outgoing(send), expect: patterns(expect)? })
}
