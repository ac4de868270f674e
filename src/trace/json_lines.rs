//! An event as a line of JSON.

use std::borrow::Cow;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value as Json, json};

use super::time::{When, read_delay};
use super::{Event, Kind};
use crate::logic::Number;
use crate::text::Diagnostic;

/// Other keys are passed over, so a log may carry more than we need.
#[derive(Deserialize)]
#[serde(expecting = r#"an event such as {"delay": 0.5, "port": "Cash", "args": [50]}"#)]
struct Line<'a> {
    #[serde(borrow, alias = "Delay", alias = "DELAY")]
    delay: Option<&'a RawValue>,
    #[serde(borrow, alias = "Time", alias = "TIME")]
    time: Option<&'a RawValue>,
    #[serde(alias = "Port", alias = "PORT")]
    port: Option<String>,
    #[serde(alias = "Args", alias = "ARGS")]
    args: Option<Vec<Json>>,
    #[serde(default, alias = "Quiescence", alias = "QUIESCENCE")]
    quiescence: bool,
    #[serde(borrow)]
    stall: Option<&'a RawValue>,
    link: Option<String>,
    #[serde(default)]
    relayed: bool,
    unreadable: Option<String>,
    stopped: Option<Stop>,
    #[serde(default)]
    why: Json,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Stop {
    NoStimulus,
    Undecided,
    Error,
}

/// The text of a number or of a string.
fn scalar(raw: &RawValue) -> Cow<'_, str> {
    match raw.get() {
        quoted if quoted.starts_with('"') => {
            serde_json::from_str(quoted).map_or(quoted.into(), Cow::Owned)
        }
        bare => bare.into(),
    }
}

pub(super) enum LineError {
    /// The line stops before its end.
    CutOff(Diagnostic),
    Wrong(Diagnostic),
}

/// Reads an event, and when it happened. Its own delay is left at zero.
pub(super) fn read(text: &str) -> Result<(When, Event), LineError> {
    let line: Line<'_> = serde_json::from_str(text).map_err(|error| {
        let at = error.column().saturating_sub(1);
        let diagnostic =
            Diagnostic::new(format!("not an event: {}", crate::text::json_cause(&error)))
                .quoting(text, at..at + 1);
        if error.is_eof() { LineError::CutOff(diagnostic) } else { LineError::Wrong(diagnostic) }
    })?;
    interpret(line)
        .map_err(|cause| LineError::Wrong(Diagnostic::new(cause).quoting(text, 0..text.len())))
}

fn interpret(line: Line<'_>) -> Result<(When, Event), String> {
    let when = match (line.delay, line.time) {
        (Some(delay), _) => When::After(read_delay("delay", &scalar(delay))?),
        (None, Some(time)) => When::read_time(&scalar(time))?,
        (None, None) => return Err("the event has neither a `delay` nor a `time`".into()),
    };
    let why = || line.why.as_str().unwrap_or_default().to_owned();
    let kind = match (line.port, line.quiescence, line.unreadable, line.stopped) {
        (Some(_), true, ..) => {
            return Err("an event has a `port` or is a quiescence, not both".into());
        }
        (Some(port), ..) => Kind::Message { port, args: line.args.unwrap_or_default() },
        (_, true, ..) => Kind::Quiescence,
        (_, _, Some(text), _) => Kind::Unreadable { text, why: why() },
        (.., Some(Stop::NoStimulus)) => Kind::NoStimulus,
        (.., Some(Stop::Undecided)) => Kind::Error { reason: why(), undecided: true },
        (.., Some(Stop::Error)) => Kind::Error { reason: why(), undecided: false },
        _ => return Err(r#"the event has neither a `port` nor "quiescence": true"#.into()),
    };
    let stall = line.stall.map_or(Ok(Number::ZERO), |stall| read_delay("stall", &scalar(stall)))?;
    Ok((
        when,
        Event {
            stall,
            link: line.link.map(Into::into),
            relayed: line.relayed,
            ..Event::new(Number::ZERO, kind)
        },
    ))
}

pub(super) fn write(event: &Event) -> Json {
    let delay = event.delay.to_json();
    let mut line = match &event.kind {
        Kind::Message { port, args } => json!({"delay": delay, "port": port, "args": args}),
        Kind::Quiescence => json!({"delay": delay, "quiescence": true}),
        Kind::Unreadable { text, why } => json!({"delay": delay, "unreadable": text, "why": why}),
        Kind::NoStimulus => json!({"delay": delay, "stopped": "no_stimulus"}),
        Kind::Error { reason, undecided } => {
            json!({"delay": delay, "stopped": if *undecided { "undecided" } else { "error" }, "why": reason})
        }
    };
    if event.stall.is_positive() {
        line["stall"] = event.stall.to_json();
    }
    if let Some(link) = &event.link {
        line["link"] = link.as_ref().into();
    }
    if event.relayed {
        line["relayed"] = true.into();
    }
    line
}
