//! A trace in one of tioco's own formats, as a source of records.

use std::mem::take;
use std::path::{Path, PathBuf};

use super::dialect::Dialect;
use super::record::{ReadingTally, Record, RecordContent, RecordOrigin, Source};
use crate::logic::Number;
use crate::text::Diagnostic;
use crate::trace::{Header, Line, TextStream, TraceReader};

pub(super) struct TracedLog<'a> {
    reader: TraceReader<'a>,
    name: PathBuf,
    events: usize,
}

impl<'a> TracedLog<'a> {
    pub(super) fn new(
        stream: TextStream,
        name: &Path,
        dialect: &'a Dialect,
    ) -> Result<Self, Diagnostic> {
        let reader =
            TraceReader::selecting(stream, dialect.unit, &dialect.selection, &dialect.ports)?;
        Ok(Self { reader: reader.with_times(dialect.times), name: name.to_owned(), events: 0 })
    }
}

impl Source for TracedLog<'_> {
    fn next(&mut self) -> Result<Option<Record>, Diagnostic> {
        let line = self.reader.next_line().map_err(|error| error.in_file(&self.name))?;
        let Some(Line { time, session, event }) = line else { return Ok(None) };
        self.events += usize::from(event.is_some());
        let origin = RecordOrigin { file: 0, number: self.reader.line() };
        Ok(Some(Record {
            time,
            session,
            origin,
            what: event.map_or(RecordContent::Tick, RecordContent::Event),
        }))
    }

    fn zero(&self) -> Option<Number> {
        self.reader.timeline.zero()
    }

    fn dates_lack(&self) -> Option<&'static str> {
        self.reader.timeline.dates_lack()
    }

    fn header(&self) -> Option<&Header> {
        self.reader.header.as_ref()
    }

    fn has_stalls(&self) -> bool {
        self.reader.has_stalls()
    }

    fn reading(&mut self) -> ReadingTally {
        let Self { reader, name, .. } = self;
        let look_alike = reader.look_alike.take().filter(|_| reader.header.is_none());
        let timeline = &reader.timeline;
        let reading = ReadingTally {
            judged: self.events,
            passed_over: reader.passed_over,
            sample: take(&mut reader.sample),
            warnings: take(&mut reader.warnings),
            doubts: timeline.doubt().map(Diagnostic::new).into_iter().chain(look_alike).collect(),
            doubt_on_start: timeline.doubt_on_start().map(Diagnostic::new),
            likely_session: reader.likely_session().map(str::to_owned),
            is_inconsistent: reader.is_inconsistent(),
            ..ReadingTally::default()
        };
        reading.in_file(name)
    }
}
