//! Streams the events of a trace, in any format.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use serde_json::Value as Json;

use super::detect::{Format, detect};
use super::entry::{Entry, Next};
use super::source::{Place, Source};
use super::timeline::Timeline;
use super::{Event, Header, Kind, Times, notation};
use crate::model::Ports;
use crate::text::{DECOMPOSED, Diagnostic, Guess, Invisible, composed, open_file};

pub(crate) struct TraceReader<'a> {
    source: Source,
    format: Format,
    ports: &'a Ports,
    timeline: Timeline,
    /// The line of the event last given out, or 0.
    line: usize,
    ended: bool,
    warned_of_code_page: bool,
    /// The warning for the first text that looks like another, kept until a verdict may rest on it.
    look_alike: Option<Diagnostic>,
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
        let (format, header) =
            detect(&mut source, ports).map_err(|error| source.blame_code_page(error))?;
        if let (Format::Table(table), None) = (&format, unit) {
            table.refuse_unit_in_title().map_err(Diagnostic::new)?;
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
            look_alike: None,
            header,
            warnings: Vec::new(),
        })
    }

    /// Opens a recording, whose header says all that is needed.
    pub(crate) fn open(path: &Path, ports: &'a Ports) -> Result<Self, Diagnostic> {
        Self::new(open_file(path)?, None, ports).map_err(|error| error.in_file(path))
    }

    /// Says what the times that are numbers count, which is otherwise told from their size.
    pub(crate) fn with_times(mut self, times: Option<Times>) -> Self {
        self.timeline.times = times;
        self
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
            _ if self.ended => Ok(Next::End),
            Format::Json(json) => json.next(&mut self.source, self.ports),
            Format::Table(table) => table.next(&mut self.source, self.ports),
            Format::Notation => notation::next(&mut self.source, self.ports),
        };
        match next.map_err(|error| self.source.blame_code_page(error))? {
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

    /// Reads on after a verdict, for one mistake alone: in a file whose times contradict each other,
    /// the verdict is on a trace that never happened.
    pub(crate) fn check_order(&mut self) -> Result<(), Diagnostic> {
        let warned = self.warnings.len();
        while self.timeline.is_absolute() {
            match self.next_event() {
                Ok(Some(_)) => {}
                Err(error) if self.timeline.is_inconsistent => return Err(error),
                _ => break,
            }
        }
        self.warnings.truncate(warned);
        Ok(())
    }

    /// Warns if a verdict at `step` may come of a wrong time zero, or of how a string was saved.
    pub(crate) fn question_verdict(&mut self, step: usize, line: usize) {
        self.warnings.extend(self.timeline.doubt_on_start(step).map(Diagnostic::new));
        let is_before = |it: &Diagnostic| it.line() <= Some(line) && self.header.is_none();
        self.warnings.extend(self.look_alike.take().filter(is_before));
    }

    fn admit(&mut self, entry: Entry) -> Result<Event, Diagnostic> {
        let Entry { when, mut event, place, warning } = entry;
        self.line = place.line;
        event.delay = self.timeline.advance(when).map_err(|cause| place.error(cause))?;
        self.warnings.extend(self.timeline.warning.take().map(|cause| place.error(cause)));
        if let Kind::Message { port, args } = &event.kind {
            if !place.guessed.is_empty() {
                self.check_code_page(port, args, place)?;
            }
            if self.look_alike.is_none() {
                let mut texts = args.iter().filter_map(Json::as_str).chain([port.as_str()]);
                self.look_alike = texts.find_map(look_alike).map(|it| it.on_line(place.line));
            }
        }
        if let Some(warning) = warning {
            self.warnings.push(warning);
        }
        Ok(event)
    }

    /// Windows-1252 is surely right where it gives a name that the model has, and cannot be trusted
    /// where it gives a port that the model lacks.
    fn check_code_page(
        &mut self,
        port: &str,
        args: &[Json],
        place: Place,
    ) -> Result<(), Diagnostic> {
        let parameters = self.ports.position(port).map(|it| &self.ports[it].parameters);
        let names = parameters.into_iter().flatten().flat_map(|it| &it.of.names);
        let is_named = |text: &str| names.clone().any(|name| **name == *text);
        let unknown_port = parameters.is_none().then_some(port);
        let texts = args.iter().filter_map(Json::as_str).chain(unknown_port);
        for text in texts.filter(|text| !is_named(text)) {
            match place.guessed.weigh(text) {
                Some(Guess::Garbled(error)) => return Err(error.on_line(place.line)),
                Some(Guess::Plausible(error)) if Some(text) == unknown_port => {
                    return Err(error.on_line(place.line));
                }
                Some(Guess::Plausible(warning)) if !self.warned_of_code_page => {
                    self.warned_of_code_page = true;
                    self.warnings.push(warning.on_line(place.line));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// A warning if `text` differs from the text that it looks like.
fn look_alike(text: &str) -> Option<Diagnostic> {
    if text.is_ascii() {
        return None;
    }
    match Invisible::first_in(text) {
        Some(invisible) => Some(Diagnostic::new(format!(
            "this text has {invisible}, and is compared with it: retype it, unless it is meant"
        ))),
        None => (composed(text) != text).then(|| Diagnostic::new(DECOMPOSED)),
    }
}
