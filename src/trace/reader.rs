//! Streams the events of a trace, in any format.

use std::io::Read;
use std::path::Path;
use std::time::Duration;

use serde_json::Value as Json;
use smol_str::SmolStr;

use super::detect::{Format, detect};
use super::epoch::Times;
use super::event::{Event, EventKind};
use super::format_reader::{Entry, Next, Other, TraceSelection};
use super::header::Header;
use super::stream::{TextPosition, TextStream};
use super::time::When;
use super::timeline::Timeline;
use super::{notation, titles};
use crate::logic::Number;
use crate::model::Ports;
use crate::text::{DECOMPOSED, Diagnostic, Guess, Invisible, composed, open_file};

/// A line of a trace, at its place in time.
pub(crate) struct Line {
    /// Model units since the trace's time zero. It may be earlier than that of the line before.
    pub(crate) time: Number,
    pub(crate) session: Option<SmolStr>,
    /// The event, or `None` if the line is passed over. Its delay is zero, unless the sum of the
    /// delays has grown too long to keep: then `time` stands still, and the delay is here.
    pub(crate) event: Option<Event>,
}

/// How many of the lines that are passed over are kept, to show.
pub(crate) const SAMPLE: usize = 5;
pub(crate) const CUT_OFF: &str = "the last line is cut off, so the trace is judged up to there";

/// Reads a trace one event at a time, in bounded memory. Making one detects the format, and reads
/// any `header`.
///
/// Use one of two methods until it gives `None`. [`TraceReader::next_event`] gives delays, and
/// refuses a step back in time. [`TraceReader::next_line`] gives times, and leaves their order to
/// the caller, which may split the trace into sessions. After that, `warnings` is complete.
pub(crate) struct TraceReader<'a> {
    source: TextStream,
    format: Format,
    ports: &'a Ports,
    pub(crate) timeline: Timeline,
    is_split: bool,
    /// The line of the event last given out, or 0.
    line: usize,
    /// Until there is one, the time and the number of the latest line that was passed over.
    idle: Option<(When, usize)>,
    ended: bool,
    /// Whether plain rows take the fast path. Tests turn it off, to compare the two readers.
    #[cfg(test)]
    pub(super) takes_short_cuts: bool,
    warned_of_code_page: bool,
    warned_of_resemblance: bool,
    /// The warning for the first text that looks like another, kept until a verdict may rest on it.
    pub(crate) look_alike: Option<Diagnostic>,
    pub(crate) passed_over: usize,
    /// The first lines that were passed over.
    pub(crate) sample: Vec<String>,
    pub(crate) header: Option<Header>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl<'a> TraceReader<'a> {
    /// `unit` turns dates into model time. It defaults to the header's, and then to a second.
    /// `ports` give the types of values that a format leaves untyped.
    pub(crate) fn new(
        input: Box<dyn Read + Send>,
        unit: Option<Duration>,
        ports: &'a Ports,
    ) -> Result<Self, Diagnostic> {
        Self::selecting(TextStream::new(input)?, unit, &TraceSelection::default(), ports)
    }

    /// As [`TraceReader::new`], for a trace that holds more than the events of one system.
    pub(crate) fn selecting(
        mut source: TextStream,
        unit: Option<Duration>,
        selection: &TraceSelection,
        ports: &'a Ports,
    ) -> Result<Self, Diagnostic> {
        let (mut format, header) =
            detect(&mut source, selection, ports).map_err(|error| source.blame_code_page(error))?;
        match &mut format {
            Format::Table(table) if unit.is_none() => {
                titles::refuse_unit(table.unit(), "the header").map_err(Diagnostic::new)?;
            }
            Format::Json(json) => json.has_unit = unit.is_some(),
            _ => {}
        }
        let unit = unit
            .or(header.as_ref().and_then(|header| header.unit))
            .unwrap_or(Duration::from_secs(1));
        Ok(Self {
            source,
            format,
            ports,
            timeline: Timeline::new(unit),
            is_split: selection.by.is_some(),
            line: 0,
            ended: false,
            #[cfg(test)]
            takes_short_cuts: true,
            warned_of_code_page: false,
            warned_of_resemblance: false,
            idle: None,
            look_alike: None,
            passed_over: 0,
            sample: Vec::new(),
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

    /// A column or a key that may tell sessions apart, if none was selected.
    pub(crate) fn likely_session(&self) -> Option<&str> {
        match &self.format {
            _ if self.is_split => None,
            Format::Json(json) => json.likely_session.as_ref()?.as_deref(),
            Format::Table(table) => table.likely_session.as_deref(),
            Format::Notation { .. } => None,
        }
    }

    /// Whether its events may have a `stall`. A log of many sessions is taken to have none.
    pub(crate) fn has_stalls(&self) -> bool {
        self.header.is_some() || (matches!(self.format, Format::Json(_)) && !self.is_split)
    }

    /// Whether an error was about times that contradict each other.
    pub(crate) fn is_inconsistent(&self) -> bool {
        self.timeline.is_inconsistent
    }

    /// The line on which the event last given out starts.
    pub(crate) fn line(&self) -> usize {
        self.line
    }

    /// The next event, with its delay. Time may not run backwards.
    pub(crate) fn next_event(&mut self) -> Result<Option<Event>, Diagnostic> {
        let Next::Entry(Entry { when, mut event, place, warning, .. }) = self.next()? else {
            return Ok(None);
        };
        event.delay = self.timeline.advance(when).map_err(|cause| place.error(cause))?;
        self.admit(&event, place, warning)?;
        Ok(Some(Event { kind: event.kind.untyped(), ..event }))
    }

    /// The next event, or the next line that is passed over and shows that time has passed.
    pub(crate) fn next_line(&mut self) -> Result<Option<Line>, Diagnostic> {
        loop {
            match self.next()? {
                Next::Entry(entry) => return self.line_of(entry).map(Some),
                Next::PassedOver(Other { when, place, text, resembles }) => {
                    if let Some(port) = resembles.filter(|_| !self.warned_of_resemblance) {
                        self.warned_of_resemblance = true;
                        let name = &self.ports[port].name;
                        let cause = format!(
                            "this line is passed over, though it nearly names the port {name}"
                        );
                        self.warnings.push(place.error(cause).quoting(&text, 0..text.len()));
                    }
                    self.passed_over += 1;
                    self.sample.extend((self.sample.len() < SAMPLE).then_some(text));
                    if let Some(time) = self.time_passed(when, place)? {
                        self.line = place.line;
                        return Ok(Some(Line { time, session: None, event: None }));
                    }
                }
                Next::CutOff(_) | Next::End => return Ok(self.end_of_idle_file()),
            }
        }
    }

    fn line_of(&mut self, entry: Entry) -> Result<Line, Diagnostic> {
        let Entry { when, mut event, session, place, warning } = entry;
        let time = match self.timeline.overgrown().filter(|_| !self.is_split) {
            None => self.timeline.place(when),
            Some(time) => self.timeline.advance(when).map(|delay| {
                event.delay = delay;
                time
            }),
        };
        let time = time.map_err(|cause| place.error(cause))?;
        self.admit(&event, place, warning)?;
        if self.header.is_none() && matches!(event.kind, EventKind::Message { .. }) {
            event.kind = event.kind.typed(self.ports);
        }
        Ok(Line { time, session, event: Some(event) })
    }

    /// The time of a line that is passed over. Dates count from the first event, not from such a line.
    fn time_passed(
        &mut self,
        when: Option<When>,
        place: TextPosition,
    ) -> Result<Option<Number>, Diagnostic> {
        match when {
            Some(when) if when.is_relative() => {
                self.timeline.place(when).map(Some).map_err(|cause| place.error(cause))
            }
            Some(when) if self.line > 0 => Ok(self.timeline.place(when).ok()),
            when => {
                self.idle = when.map(|it| (it, place.line)).or(self.idle.take());
                Ok(None)
            }
        }
    }

    /// How long a file with no event went on. Merged with others, it lets their deadlines pass.
    fn end_of_idle_file(&mut self) -> Option<Line> {
        let (when, line) = self.idle.take().filter(|_| self.line == 0)?;
        let time = self.timeline.place(when).ok()?;
        self.line = line;
        Some(Line { time, session: None, event: None })
    }

    fn next(&mut self) -> Result<Next, Diagnostic> {
        let next = match &mut self.format {
            _ if self.ended => Ok(Next::End),
            Format::Json(json) => json.next(&mut self.source, self.ports),
            #[cfg(test)]
            Format::Table(table) if !self.takes_short_cuts => {
                table.any_row(&mut self.source, self.ports)
            }
            Format::Table(table) => table.next(&mut self.source, self.ports),
            Format::Notation { skips_unknown } => {
                notation::next(&mut self.source, *skips_unknown, self.ports)
            }
        };
        match next {
            Ok(Next::Entry(_) | Next::PassedOver(..)) => return next,
            Err(error) => return Err(self.source.blame_code_page(error)),
            Ok(Next::CutOff(line))
                if self.line + self.passed_over == 0 && self.header.is_none() =>
            {
                return Err(Diagnostic::new("the file is cut off in its first event").on_line(line));
            }
            Ok(Next::CutOff(line)) => self.warnings.push(Diagnostic::new(CUT_OFF).on_line(line)),
            Ok(Next::End) => {}
        }
        self.ended = true;
        Ok(Next::End)
    }

    /// Notes the line of an event that is about to be given out, and any warnings about it.
    fn admit(
        &mut self,
        event: &Event,
        place: TextPosition,
        warning: Option<Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.line = place.line;
        if let Some(cause) = self.timeline.warning.take() {
            self.warnings.push(place.error(cause));
        }
        if let EventKind::Message { port, args } = &event.kind {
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
        Ok(())
    }

    /// Checks a message that was not UTF-8, and was read as Windows-1252. That guess is surely
    /// right where it gives a name that the model has, and cannot be trusted where it gives a port
    /// that the model lacks.
    fn check_code_page(
        &mut self,
        port: &str,
        args: &[Json],
        place: TextPosition,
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
