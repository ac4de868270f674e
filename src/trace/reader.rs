//! Streams the events of a trace, in any format.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use serde_json::Value as Json;

use super::detect::{Format, detect};
use super::entry::{Entry, Next};
use super::source::{Place, Source};
use super::time::Timeline;
use super::{Event, Header, Kind, notation};
use crate::model::Ports;
use crate::text::{Diagnostic, open_file, shortened};

pub(crate) struct TraceReader<'a> {
    source: Source,
    format: Format,
    ports: &'a Ports,
    timeline: Timeline,
    /// The line of the event last given out, or 0.
    line: usize,
    ended: bool,
    warned_of_code_page: bool,
    pub(crate) header: Option<Header>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl<'a> TraceReader<'a> {
    /// `unit` turns dates into model time. It defaults to the header's, and then to a second.
    /// `ports` give the types of values that a format leaves untyped.
    pub(crate) fn new(
        input: Box<dyn Read>,
        unit: Option<Duration>,
        ports: &'a Ports,
    ) -> Result<Self, Diagnostic> {
        let mut source = Source::new(input)?;
        let (mut format, header) = detect(&mut source, ports)?;
        if let Format::Table(table) = &mut format {
            table.set_unit(unit).map_err(Diagnostic::new)?;
        }
        let unit = unit
            .or(header.as_ref().and_then(|header| header.unit))
            .unwrap_or(Duration::from_secs(1));
        Ok(Self {
            source,
            format,
            ports,
            timeline: Timeline::new(unit),
            line: 0,
            ended: false,
            warned_of_code_page: false,
            header,
            warnings: Vec::new(),
        })
    }

    /// Opens a recording, whose header says all that is needed.
    pub(crate) fn open(path: &Path, ports: &'a Ports) -> Result<Self, Diagnostic> {
        Self::new(open_file(path)?, None, ports).map_err(|error| error.in_file(path))
    }

    pub(crate) fn unit(&self) -> Duration {
        self.timeline.unit
    }

    /// The line on which the event last given out starts.
    pub(crate) fn line(&self) -> usize {
        self.line
    }

    pub(crate) fn next_event(&mut self) -> Result<Option<Event>, Diagnostic> {
        let next = match &mut self.format {
            _ if self.ended => Next::End,
            Format::Json(json) => json.next(&mut self.source, self.ports)?,
            Format::Table(table) => table.next(&mut self.source, self.ports)?,
            Format::Notation => notation::next(&mut self.source, self.ports)?,
        };
        match next {
            Next::Entry(entry) => return self.admit(entry).map(Some),
            Next::CutOff(line) if self.line == 0 && self.header.is_none() => {
                return Err(Diagnostic::new("the file is cut off in its first event").on_line(line));
            }
            Next::CutOff(line) => {
                let cause = "the last line is cut off, so the trace is judged up to there";
                self.warnings.push(Diagnostic::new(cause).on_line(line));
            }
            Next::End => {}
        }
        self.ended = true;
        Ok(None)
    }

    /// Reads on after a verdict, for one mistake alone: in a file whose events are out of order, the
    /// verdict is on a trace that never happened.
    pub(crate) fn check_order(&mut self) -> Result<(), Diagnostic> {
        let warned = self.warnings.len();
        while self.timeline.is_absolute() {
            match self.next_event() {
                Ok(Some(_)) => {}
                Err(error) if self.timeline.ran_backwards => return Err(error),
                _ => break,
            }
        }
        self.warnings.truncate(warned);
        Ok(())
    }

    /// Warns if a verdict at `step` may come of a wrong time zero.
    pub(crate) fn question_start(&mut self, step: usize) {
        self.warnings.extend(self.timeline.doubt_on_start(step).map(Diagnostic::new));
    }

    fn admit(&mut self, entry: Entry) -> Result<Event, Diagnostic> {
        let Entry { when, mut event, place, warning } = entry;
        self.line = place.line;
        event.delay = self.timeline.advance(when).map_err(|cause| place.error(cause))?;
        if place.code_page {
            self.check_code_page(&event, place)?;
        }
        if let Some(warning) = warning {
            self.warnings.push(warning);
        }
        Ok(event)
    }

    /// A file does not name its code page. Windows-1252 is right where it gives a name that the
    /// model has, and wrong where it gives a run of accents, as it does for other alphabets.
    fn check_code_page(&mut self, event: &Event, place: Place) -> Result<(), Diagnostic> {
        let Kind::Message { port, args } = &event.kind else { return Ok(()) };
        let parameters = self.ports.position(port).map(|it| &self.ports[it].parameters);
        let names = parameters.into_iter().flatten().flat_map(|it| &it.of.names);
        let is_named = |text: &str| names.clone().any(|name| **name == *text);
        let unknown_port = parameters.is_none().then_some(port.as_str());
        let texts = args.iter().filter_map(Json::as_str).chain(unknown_port);
        for text in texts.filter(|text| !text.is_ascii() && !is_named(text)) {
            let cause = format!(
                "the line is not UTF-8, and as Windows-1252 it gives `{}`",
                shortened(text, 40)
            );
            let mut runs = text.split(|c: char| c.is_ascii());
            if Some(text) == unknown_port || runs.any(|run| run.chars().count() > 2) {
                return Err(place.error(format!("{cause}: save the file as UTF-8")));
            } else if !std::mem::replace(&mut self.warned_of_code_page, true) {
                let advice = "if that is wrong, save the file as UTF-8";
                self.warnings.push(place.error(format!("{cause}: {advice}")));
            }
        }
        Ok(())
    }
}
