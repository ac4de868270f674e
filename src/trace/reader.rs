//! Streams the events of a trace.

use std::io::Read;
use std::time::Duration;

use serde_json::Value as Json;

use super::Event;
use super::header::{Header, MARK};
use super::json_lines::{self, LineError};
use super::lines::Lines;
use super::time::Timeline;
use crate::text::Diagnostic;

pub(crate) struct TraceReader {
    lines: Lines,
    timeline: Timeline,
    /// Whether the current line is an event that has not been given out yet.
    held: bool,
    pub(crate) header: Option<Header>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl TraceReader {
    /// `unit` turns dates into model time. It defaults to the header's, and then to a second.
    pub(crate) fn new(input: Box<dyn Read>, unit: Option<Duration>) -> Result<Self, Diagnostic> {
        let mut lines = Lines::new(input)?;
        let any = lines.advance_to_text()?;
        let first = lines
            .text
            .contains(MARK)
            .then(|| serde_json::from_str::<Json>(&lines.text).ok())
            .flatten();
        let header =
            first.filter(|line| line.get(MARK).is_some()).map(|line| Header::from_json(&line));
        let header =
            header.transpose().map_err(|cause| Diagnostic::new(cause).on_line(lines.number))?;
        let unit = unit
            .or(header.as_ref().and_then(|header| header.unit))
            .unwrap_or(Duration::from_secs(1));
        Ok(Self {
            lines,
            timeline: Timeline::new(unit),
            held: any && header.is_none(),
            header,
            warnings: Vec::new(),
        })
    }

    pub(crate) fn unit(&self) -> Duration {
        self.timeline.unit
    }

    /// The line of the event last given out.
    pub(crate) fn line(&self) -> usize {
        self.lines.number
    }

    pub(crate) fn next_event(&mut self) -> Result<Option<Event>, Diagnostic> {
        if !std::mem::take(&mut self.held) && !self.lines.advance_to_text()? {
            return Ok(None);
        }
        let line = self.lines.number;
        match json_lines::read(&self.lines.text) {
            Ok((when, event)) => {
                let delay = self
                    .timeline
                    .advance(when)
                    .map_err(|cause| Diagnostic::new(cause).on_line(line))?;
                Ok(Some(Event { delay, ..event }))
            }
            Err(LineError::CutOff(_)) if !self.lines.ended => {
                let warning =
                    Diagnostic::new("the last line is cut off, so the trace is judged without it");
                self.warnings.push(warning.on_line(line));
                Ok(None)
            }
            Err(LineError::CutOff(error) | LineError::Wrong(error)) => Err(error.on_line(line)),
        }
    }
}
