//! Events as JSON objects: one a line, or laid out freely, as in an array.

mod fields;

use std::borrow::Cow;
use std::sync::Arc;

use serde_json::Value as Json;
use serde_json::value::RawValue;

use self::fields::{Fields, Stop, Text};
use super::entry::{Entry, Next};
use super::header::MARK;
use super::names::{self, Named};
use super::source::{Piece, Source, is_remark, trimmed};
use super::time::{When, read_length};
use super::{Event, Kind};
use crate::logic::Number;
use crate::model::{Ports, Type};
use crate::text::{Diagnostic, json_cause, shortened};

const WANTED: &str = r#"an event such as {"delay": 0.5, "port": "Cash", "args": [50]}"#;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Layout {
    /// Lines that are taken to the letter, as the live run took them.
    Recording,
    Lines,
    /// Objects over several lines each, or in an array.
    Free {
        in_array: bool,
    },
}

impl Layout {
    /// The layout of a file that starts with `line`, if that is JSON.
    pub(super) fn starting(line: &str) -> Option<Self> {
        let free = Self::Free { in_array: false };
        match line.strip_prefix('[').map(str::trim_start) {
            Some(rest) => (rest.is_empty() || rest == "]" || rest.starts_with('{')).then_some(free),
            None if line == "{" => Some(free),
            None => line.starts_with('{').then_some(Self::Lines),
        }
    }
}

pub(super) struct JsonReader {
    layout: Layout,
    /// The last link named, which the next event is likely to share.
    link: Option<Arc<str>>,
}

impl JsonReader {
    pub(super) fn new(layout: Layout) -> Self {
        Self { layout, link: None }
    }

    pub(super) fn next(&mut self, source: &mut Source, ports: &Ports) -> Result<Next, Diagnostic> {
        while let Layout::Free { in_array } = self.layout {
            match source.skip(b",")? {
                Some(b'{') => {
                    let piece = source.take_group(b'{', b'}')?;
                    return self.read(&piece.text, &piece, ports);
                }
                None if in_array => return Ok(Next::CutOff(source.place().line)),
                None => return Ok(Next::End),
                _ if source.eat(if in_array { b']' } else { b'[' })? => {
                    self.layout = Layout::Free { in_array: !in_array };
                }
                _ => return Err(source.unexpected(WANTED)),
            }
        }
        while let Some(piece) = source.take_line()? {
            let text = trimmed(&piece.text);
            if text.starts_with('{') || !is_remark(text) {
                return self.read(text.strip_suffix(',').unwrap_or(text), &piece, ports);
            }
        }
        Ok(Next::End)
    }

    fn read(&mut self, text: &str, piece: &Piece<'_>, ports: &Ports) -> Result<Next, Diagnostic> {
        let place = piece.place;
        let error = match serde_json::from_str(text) {
            Ok(fields) => {
                let (when, event) = self
                    .interpret(fields, ports)
                    .map_err(|cause| place.error(cause).quoting(text, 0..text.len()))?;
                return Ok(Next::Entry(Entry { when, event, place, warning: None }));
            }
            Err(error) => error,
        };
        if !piece.ended && text.starts_with('{') && stops_short(text, &error) {
            return Ok(Next::CutOff(place.line));
        }
        let below = error.line().saturating_sub(1);
        let at = error.column().saturating_sub(1);
        Err(Diagnostic::new(format!("not an event: {}", json_cause(&error)))
            .on_line(place.line + below)
            .quoting(text.lines().nth(below).unwrap_or_default(), at..at + 1))
    }

    fn interpret(&mut self, line: Fields<'_>, ports: &Ports) -> Result<(When, Event), String> {
        let when = match (line.delay, line.time.or(line.timestamp)) {
            (Some(delay), None) => When::read_delay(&scalar(delay))?,
            (Some(delay), Some(time)) => {
                let both = (When::read_delay(&scalar(delay))?, When::read_time(&scalar(time)));
                When::Both(Box::new(both))
            }
            (None, Some(time)) => When::read_time(&scalar(time))?,
            _ if line.other.as_ref().is_some_and(|key| key.0 == MARK) => {
                return Err("another recording starts here: give each a file of its own".into());
            }
            (None, None) => return Err("the event has neither a `delay` nor a `time`".into()),
        };
        let why = || line.why.as_ref().and_then(Json::as_str).unwrap_or_default().to_owned();
        let silent = line.quiescence == Some(true);
        let kind = match (line.port, line.unreadable, line.stopped) {
            (Some(port), ..) if self.layout == Layout::Recording => {
                Kind::Message { port, args: line.args.unwrap_or_default() }
            }
            (Some(port), ..) => as_meant(port, line.args, line.other, ports)?,
            _ if silent => Kind::Quiescence,
            (_, Some(text), _) => Kind::Unreadable { text, why: why() },
            (.., Some(Stop::NoStimulus)) => Kind::NoStimulus,
            (.., Some(Stop::Restart)) => Kind::Restart,
            (.., Some(Stop::GaveUp)) => Kind::GaveUp { reason: why() },
            (.., Some(Stop::Interrupted)) => Kind::Interrupted,
            (.., Some(Stop::Undecided)) => Kind::Error { reason: why(), undecided: true },
            (.., Some(Stop::Error)) => Kind::Error { reason: why(), undecided: false },
            _ => return Err(r#"the event has neither a `port` nor "quiescence": true"#.into()),
        };
        if silent && !matches!(kind, Kind::Quiescence) {
            return Err("an event has a `port` or is a quiescence, not both".into());
        }
        let stall = line.stall.map_or(Ok(Number::ZERO), |it| read_length("stall", &scalar(it)))?;
        let link = line.link.map(|Text(name)| match &self.link {
            Some(last) if **last == *name => last.clone(),
            _ => self.link.insert(name.into()).clone(),
        });
        let relayed = line.relayed == Some(true);
        Ok((when, Event { delay: Number::ZERO, stall, link, relayed, kind }))
    }
}

/// Whether `text` is right as far as it goes. A number that stops at `0.` or `1e` is reported as
/// invalid and not as the end of the text, so the question is asked again with one more digit.
fn stops_short(text: &str, error: &serde_json::Error) -> bool {
    error.is_eof()
        || serde_json::from_str::<Fields<'_>>(&format!("{text}0")).is_err_and(|it| it.is_eof())
}

/// The text of a number or of a string.
fn scalar(raw: &RawValue) -> Cow<'_, str> {
    match raw.get() {
        quoted if quoted.starts_with('"') => {
            serde_json::from_str(quoted).map_or(quoted.into(), |Text(text)| text)
        }
        bare => bare.into(),
    }
}

/// A message that a person or their logger wrote. JSON has types, so only names are mended.
fn as_meant(
    mut name: String,
    args: Option<Vec<Json>>,
    other: Option<Text<'_>>,
    ports: &Ports,
) -> Result<Kind, String> {
    let other = other.filter(|_| args.is_none());
    let mut args = args.unwrap_or_default();
    match names::resolve(&name, ports)? {
        Named::Silence if args.is_empty() => return Ok(Kind::Quiescence),
        Named::Silence | Named::Unknown => {}
        Named::Port(port) => {
            if let Some(Text(key)) = other.filter(|_| !port.parameters.is_empty()) {
                return Err(format!(
                    "{} carries values, and the event has `{}` but no `args`: list them under `args`",
                    port.name,
                    shortened(&key, 40)
                ));
            }
            for (arg, parameter) in args.iter_mut().zip(&port.parameters) {
                if let Json::String(text) = arg {
                    mend(text, &parameter.of)?;
                }
            }
            if name != port.name {
                name.clone_from(&port.name);
            }
        }
    }
    Ok(Kind::Message { port: name, args })
}

fn mend(text: &mut String, of: &Type) -> Result<(), String> {
    if let Some(position) = names::find(text, of.names.iter().map(AsRef::as_ref))? {
        *text = of.names[position].to_string();
    } else if of.sort.is_numeric()
        && text.contains(',')
        && text.replace([',', '.'], "").parse::<Number>().is_ok()
    {
        return Err(format!(
            "`{}` is ambiguous: write a decimal point, and no thousands separator",
            shortened(text, 40)
        ));
    }
    Ok(())
}
