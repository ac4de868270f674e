//! Traces as people save them.

mod exact_rows;
mod formats;
mod round_trip;
mod selection;
mod tables;
mod times;
mod truncation;

use std::io::{Cursor, Read};
use std::time::Duration;

use super::{Event, EventKind, TraceReader, call};
use crate::logic::Sort;
use crate::model::{Direction, Parameter, Port, Ports, Type};

fn ports() -> Ports {
    let colour = Type { names: vec!["Red".into(), "Green".into()], ..Sort::String.into() };
    let port = |name: &str, types: &[Type]| Port {
        name: name.into(),
        direction: Direction::Output,
        parameters: types.iter().map(|of| Parameter { name: "x".into(), of: of.clone() }).collect(),
    };
    Ports(index_vec::index_vec![
        port("Transc", &[Sort::Int.into(), Sort::Int.into()]),
        port("Cash", &[Sort::Int.into()]),
        port("Level", &[Sort::Real.into()]),
        port("Say", &[Sort::String.into()]),
        port("Lamp", &[colour, Sort::Bool.into()]),
        port("Abort", &[]),
        port("Ack", &[]),
        port("ACK", &[]),
    ])
}

#[derive(Debug, Default)]
struct Reading {
    events: Vec<Event>,
    lines: Vec<usize>,
    warnings: Vec<String>,
}

impl Reading {
    /// `0.5 Cash(50); 5 δ`
    fn text(&self) -> String {
        let event = |event: &Event| match &event.kind {
            EventKind::Message { port, args } => format!("{} {}", event.delay, call(port, args)),
            EventKind::Quiescence => format!("{} δ", event.delay),
            other => format!("{other:?}"),
        };
        self.events.iter().map(event).collect::<Vec<_>>().join("; ")
    }
}

fn read_from(input: impl Read + Send + 'static, unit: Option<Duration>) -> Result<Reading, String> {
    let (ports, mut reading) = (ports(), Reading::default());
    let mut reader =
        TraceReader::new(Box::new(input), unit, &ports).map_err(|it| it.to_string())?;
    while let Some(event) = reader.next_event().map_err(|it| it.to_string())? {
        reading.events.push(event);
        reading.lines.push(reader.line());
    }
    reading.warnings = reader.warnings.iter().map(ToString::to_string).collect();
    Ok(reading)
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Reading, String> {
    read_from(Cursor::new(bytes.as_ref().to_vec()), None)
}

#[track_caller]
fn reads(text: &str, expected: &str) {
    assert_eq!(read(text).map(|it| it.text()).as_deref(), Ok(expected), "{text}");
}

/// `message` is the line and then some of the cause: `3: ambiguous`.
#[track_caller]
fn refuses(text: impl AsRef<[u8]>, message: &str) {
    let shown = String::from_utf8_lossy(text.as_ref()).into_owned();
    let error = read(text).map(|it| it.text()).expect_err(&shown);
    let (line, cause) = message.split_once(' ').unwrap();
    assert!(error.starts_with(line) && error.contains(cause), "{shown}\n{error}");
}
