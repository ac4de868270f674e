//! Reading and validating the keys of a mapping. Each error names the entry that it is about.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use super::binary::{BinaryPattern, BinaryTemplate};
use super::capture_keys::{CaptureKeys, Reply, Skip};
use super::compiled::{Rules, SetupStep};
use super::http::{HttpPattern, HttpTemplate};
use super::json_pattern::JsonPattern;
use super::json_template::JsonTemplate;
use super::pattern::{Pattern, Shape};
use super::read_error::{MappingError, about, about_entry};
use super::read_framing::{declared_boundary, settle, strip};
use super::rule::Rule;
use super::template::{FrameTemplate, Template};
use super::text_pattern::TextPattern;
use super::text_template;
use super::toml_values::{json_source, list, table};
use crate::framing::Boundary;

/// The keys of a mapping as they are written. They stay untyped here, because an entry has several
/// forms, and serde's `untagged` would tell those apart only at the cost of clear errors.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Declared {
    send: BTreeMap<String, Value>,
    receive: Value,
    ignore: Value,
    setup: Value,
    line_ending: Option<String>,
    frame: Value,
    prompt: Option<Value>,
    strip: Value,
    instance: Option<String>,
    capture: Value,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a string, or { json = … }, { binary = … } or { http = … }"
)]
struct TemplateTable {
    json: Option<Value>,
    binary: Option<Value>,
    http: Option<Value>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a string, { regex = … }, { json = … }, { binary = … } or { http = … }"
)]
struct PatternTable {
    regex: Option<String>,
    types: Option<Vec<String>>,
    json: Option<Value>,
    binary: Option<Value>,
    http: Option<Value>,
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

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table with `read` or `skip`")]
struct CaptureTable {
    read: Value,
    skip: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "{ request = …, reply = … }")]
struct SkipTable {
    request: Value,
    #[serde(default)]
    reply: Value,
}

impl Declared {
    /// Compiles the templates and patterns, and then settles the framing, which they may imply.
    /// Templates are checked against the framing after that.
    pub fn read(self) -> Result<Rules, MappingError> {
        let mut rules = Rules { instance: self.instance, ..Rules::default() };
        let boundary = declared_boundary(self.frame).map_err(about("frame"))?;
        rules.framing.strip = strip(self.strip).map_err(about("strip"))?;
        let reader = PatternReader {
            prompt: self.prompt.clone(),
            is_for_lines: matches!(boundary, None | Some(Boundary::Lines(_))),
        };
        for (port, frames) in self.send {
            let template = template(frames).map_err(about(&format!("send.{port}")))?;
            rules.send.insert(port, template);
        }
        if self.receive.is_object() {
            return Err(MappingError::ReceiveIsTable);
        }
        rules.receive = entries("receive", self.receive, |entry| reader.rule(entry))?;
        check_arities("receive", &rules.receive)?;
        rules.ignore =
            entries("ignore", self.ignore, |entry| Ok(reader.patterns(vec![entry])?.remove(0)))?;
        rules.setup = entries("setup", self.setup, |entry| reader.setup_step(entry))?;
        if !self.capture.is_null() {
            rules.capture = reader.capture(table(self.capture).map_err(about("capture"))?)?;
        }
        let prompt =
            self.prompt.map(|it| reader.pattern(it)).transpose().map_err(about("prompt"))?;
        settle(&mut rules, boundary, self.line_ending, prompt)?;
        check_templates(&rules)?;
        qualify_ports(&mut rules);
        Ok(rules)
    }
}

fn check_templates(rules: &Rules) -> Result<(), MappingError> {
    for (port, template) in &rules.send {
        template.check(&rules.envelope).map_err(about(&format!("send.{port}")))?;
    }
    for (SetupStep { send, .. }, number) in rules.setup.iter().zip(1..) {
        let rendered =
            send.check(&rules.envelope).and_then(|()| send.render(&[], &rules.envelope, ""));
        rendered.map_err(about_entry("setup", number))?;
    }
    Ok(())
}

/// Puts the instance's name before each port. This comes last, so that errors name the ports as the
/// file does.
fn qualify_ports(rules: &mut Rules) {
    let templates = std::mem::take(&mut rules.send).into_iter();
    rules.send = templates.map(|(port, template)| (rules.qualified(&port), template)).collect();
    for index in 0..rules.capture.read.len() {
        rules.capture.read[index].port = rules.qualified(&rules.capture.read[index].port);
    }
    for index in 0..rules.receive.len() {
        rules.receive[index].port = rules.qualified(&rules.receive[index].port);
    }
}

fn entries<T>(
    key: &str,
    value: Value,
    read: impl Fn(Value) -> Result<T, MappingError>,
) -> Result<Vec<T>, MappingError> {
    let numbered = list(value).into_iter().zip(1..);
    let read = |(entry, number)| read(entry).map_err(about_entry(key, number));
    numbered.map(read).collect()
}

fn fields(source: Value) -> Result<Vec<String>, MappingError> {
    let field = |source| match source {
        Value::String(text) => Ok(text),
        other => Err(MappingError::FieldNotText(other)),
    };
    list(source).into_iter().map(field).collect()
}

fn template(frames: Value) -> Result<Template, MappingError> {
    let mut positions = Vec::new();
    let frames = list(frames).into_iter().map(|frame| frame_template(frame, &mut positions));
    let frames: Vec<_> = frames.collect::<Result<_, _>>()?;
    if frames.is_empty() {
        return Err(MappingError::NoLines);
    }
    Ok(Template::new(frames, &positions)?)
}

fn frame_template(
    source: Value,
    positions: &mut Vec<usize>,
) -> Result<FrameTemplate, MappingError> {
    if let Value::String(text) = &source {
        let body = text.strip_prefix('{').and_then(|it| it.strip_suffix(":body}")?.parse().ok());
        positions.extend(body);
        return match body {
            Some(position) => Ok(FrameTemplate::Body(position)),
            None => Ok(FrameTemplate::Text(text_template::compile(text, positions)?)),
        };
    }
    let TemplateTable { json, binary, http } = table(source)?;
    Ok(match (json, binary, http) {
        (Some(json), None, None) => {
            FrameTemplate::Json(JsonTemplate::compile(&json_source(json)?, positions)?)
        }
        (None, Some(binary), None) => {
            FrameTemplate::Binary(BinaryTemplate::compile(&fields(binary)?, positions)?)
        }
        (None, None, Some(http)) => {
            FrameTemplate::Http(HttpTemplate::compile(http, positions)?.into())
        }
        _ => return Err(MappingError::TemplateCodec),
    })
}

/// Reads patterns, whose meaning depends a little on the mapping's other keys.
struct PatternReader {
    prompt: Option<Value>,
    is_for_lines: bool,
}

impl PatternReader {
    fn pattern(&self, source: Value) -> Result<Pattern, MappingError> {
        let (is_prompt, mut positions) = (self.prompt.as_ref() == Some(&source), Vec::new());
        let shape = match source {
            Value::String(text) if self.is_for_lines && text.contains('\n') => {
                return Err(MappingError::LineBreak(text));
            }
            Value::String(text) => Shape::Text(TextPattern::compile(&text, &mut positions)?),
            other => shape(table(other)?, &mut positions)?,
        };
        let takes_optional =
            is_prompt || matches!(&shape, Shape::Http(http) if http.is_for_interim);
        Ok(Pattern { shape, positions, takes_optional })
    }

    fn patterns(&self, sources: Vec<Value>) -> Result<Vec<Pattern>, MappingError> {
        let patterns = sources.into_iter().map(|source| self.pattern(source));
        let patterns: Vec<_> = patterns.collect::<Result<_, _>>()?;
        if patterns.last().is_some_and(Pattern::is_header) {
            return Err(MappingError::NoBody);
        }
        Ok(patterns)
    }

    fn rule(&self, entry: Value) -> Result<Rule, MappingError> {
        let RuleTable { port, r#match, args } = table(entry)?;
        Ok(Rule::new(port, self.patterns(list(r#match))?, args)?)
    }

    fn capture(
        &self,
        CaptureTable { read, skip }: CaptureTable,
    ) -> Result<CaptureKeys, MappingError> {
        let read = entries("capture.read", read, |entry| self.rule(entry))?;
        check_arities("capture.read", &read)?;
        Ok(CaptureKeys { read, skip: entries("capture.skip", skip, |entry| self.skip(entry))? })
    }

    fn skip(&self, entry: Value) -> Result<Skip, MappingError> {
        let SkipTable { request, reply } = table(entry)?;
        let request = self.patterns(list(request))?;
        if request.is_empty() {
            return Err(MappingError::NoRequest);
        }
        let reply = match reply {
            Value::Bool(true) => Reply::Anything,
            Value::Bool(false) => Reply::Frames(Vec::new()),
            frames => Reply::Frames(self.patterns(list(frames))?),
        };
        Ok(Skip { request, reply })
    }

    fn setup_step(&self, entry: Value) -> Result<SetupStep, MappingError> {
        let StepTable { send, expect } = match entry {
            Value::String(_) => StepTable { send: entry, expect: Value::Null },
            other => table(other)?,
        };
        let send = if send.is_null() { Template::new(Vec::new(), &[])? } else { template(send)? };
        Ok(SetupStep { send, expect: self.patterns(list(expect))? })
    }
}

fn shape(table: PatternTable, positions: &mut Vec<Option<usize>>) -> Result<Shape, MappingError> {
    let PatternTable { regex, types, json, binary, http } = table;
    Ok(match (regex, types, json, binary, http) {
        (Some(regex), types, None, None, None) => {
            Shape::Text(TextPattern::regex(&regex, &types.unwrap_or_default(), positions)?)
        }
        (None, None, Some(json), None, None) => {
            let json = JsonPattern::compile(&json_source(json)?, positions)?;
            if positions.len() > 1 && positions.contains(&None) {
                return Err(MappingError::UnorderedCaptures);
            }
            Shape::Json(json)
        }
        (None, None, None, Some(binary), None) => {
            Shape::Binary(BinaryPattern::compile(&fields(binary)?, positions)?)
        }
        (None, None, None, None, Some(http)) => {
            Shape::Http(HttpPattern::compile(http, positions)?.into())
        }
        _ => {
            return Err(MappingError::PatternCodec);
        }
    })
}

/// Requires that all the rules for one port give the same number of values.
fn check_arities(key: &str, rules: &[Rule]) -> Result<(), MappingError> {
    let mut arities = BTreeMap::new();
    for (rule, number) in rules.iter().zip(1..) {
        let (port, arity) = (&rule.port, rule.arity());
        if let Some(earlier) = arities.insert(port, arity).filter(|&it| it != arity) {
            let cause = MappingError::Arity { port: port.clone(), arity, earlier };
            return Err(about_entry(key, number)(cause));
        }
    }
    Ok(())
}
