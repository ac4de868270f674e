//! Writes a recording as the run goes.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use serde_json::{Value as Json, json};

use super::event::{Event, EventKind};
use super::header::Header;

/// Writes a recording: call [`Recorder::begin`] once, and then [`Recorder::record`] with each
/// event. Each line is one unbuffered write, so a killed tester loses no event.
pub(crate) struct Recorder(File);

impl Recorder {
    pub(crate) fn create(path: &Path) -> io::Result<Self> {
        File::create(path).map(Self)
    }

    pub(crate) fn begin(&mut self, header: &Header) -> io::Result<()> {
        self.write(&header.to_json())
    }

    pub(crate) fn record(&mut self, event: &Event) -> io::Result<()> {
        self.write(&to_json(event))
    }

    fn write(&mut self, line: &Json) -> io::Result<()> {
        self.0.write_all(format!("{line}\n").as_bytes())
    }
}

fn to_json(event: &Event) -> Json {
    let delay = event.delay.to_json();
    let mut line = match &event.kind {
        EventKind::Message { port, args } => json!({"delay": delay, "port": port, "args": args}),
        EventKind::Typed { .. } => {
            return to_json(&Event { kind: event.kind.clone().untyped(), ..event.clone() });
        }
        EventKind::Quiescence => json!({"delay": delay, "quiescence": true}),
        EventKind::Unreadable { text, why } => {
            json!({"delay": delay, "unreadable": text, "why": why})
        }
        EventKind::NoStimulus => json!({"delay": delay, "stopped": "no_stimulus"}),
        EventKind::Restart => json!({"delay": delay, "stopped": "restart"}),
        EventKind::GaveUp { reason } => {
            json!({"delay": delay, "stopped": "gave_up", "why": reason})
        }
        EventKind::Interrupted => json!({"delay": delay, "stopped": "interrupted"}),
        EventKind::Error { reason, undecided } => {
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
