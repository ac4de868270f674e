//! A file in a program's own format, as a source of records.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::mem::take;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::absent::AbsentFields;
use super::calendar::Lately;
use super::fields::{Captures, Fields};
use super::line_meaning::Meaning;
use super::{FieldFormat, Mapping};
use crate::logic::Number;
use crate::logs::dialect::Dialect;
use crate::logs::record::{Key, ReadingTally, Record, RecordContent, RecordOrigin, Source};
use crate::text::{Diagnostic, Guess, shortened, without_colours};
use crate::trace::json::layout::{self, Layout};
use crate::trace::names::{self, LinkNames};
use crate::trace::{
    CUT_OFF, Event, SAMPLE, TextPiece, TextStream, Timeline, When, likely_session, split_row,
    trimmed,
};

const IGNORE: &str = "if the line is no event, list it in `ignore` under [log]";
const MAY_BE_CUT: &str = "the last line has no line ending, and may have been cut short";

/// Reads a file line by line. Each line gives no record, a tick, or an event, which may have a
/// doubt before it and the end of its session after it.
pub(in crate::logs) struct MappedLog<'a> {
    stream: TextStream,
    layout: Layout,
    /// The titles and the separator of a table, once its first line has been read.
    header: Option<(Vec<String>, u8)>,
    lines: Lines<'a>,
}

/// Turns lines into records, and keeps count.
struct Lines<'a> {
    mapping: &'a Mapping,
    dialect: &'a Dialect,
    name: PathBuf,
    /// The fields that may hold the session. Empty if the log is not split.
    session: Vec<String>,
    timeline: Timeline,
    lately: Lately,
    /// The latest line's time, once there has been an event.
    time: Option<Number>,
    /// Until then, the timestamp and the number of the latest line.
    idle_stamp: Option<(String, usize)>,
    has_fractions: bool,
    links: LinkNames,
    absent: AbsentFields<'a>,
    /// The records of the latest line that have not been given yet.
    records: VecDeque<Record>,
    reading: ReadingTally,
}

impl<'a> MappedLog<'a> {
    pub(in crate::logs) fn new(
        mut stream: TextStream,
        name: &Path,
        mapping: &'a Mapping,
        dialect: &'a Dialect,
    ) -> Result<Self, Diagnostic> {
        let may_be_free = mapping.lines.is_empty() && mapping.format != FieldFormat::Csv;
        let first = stream.peek_line()?.filter(|_| may_be_free);
        let layout = first.and_then(|it| Layout::starting(trimmed(&it))).unwrap_or(Layout::Lines);
        let mut timeline = Timeline::new(dialect.unit.unwrap_or(Duration::from_secs(1)));
        timeline.times = dialect.times.or(mapping.calendar.times);
        let session = match &dialect.selection.by {
            Some(by) if by != "session" || mapping.names.session.is_empty() => vec![by.clone()],
            _ => mapping.names.session.clone(),
        };
        let lines = Lines {
            mapping,
            dialect,
            name: name.to_owned(),
            session,
            timeline,
            lately: Lately::default(),
            time: None,
            idle_stamp: None,
            has_fractions: false,
            links: LinkNames::default(),
            absent: AbsentFields::of(&mapping.rules),
            records: VecDeque::new(),
            reading: ReadingTally::default(),
        };
        Ok(Self { stream, layout, lines, header: None })
    }

    fn read_on(&mut self) -> Result<Option<Record>, Diagnostic> {
        while self.lines.records.is_empty() {
            let Some(piece) = self.layout.next(&mut self.stream)? else {
                self.lines.end();
                break;
            };
            let text = without_colours(&piece.text);
            let text = trimmed(&text);
            if text.is_empty() {
                continue;
            }
            match self.lines.mapping.format {
                FieldFormat::Csv => self.lines.take_row(text, &piece, &mut self.header)?,
                _ => self.lines.take_line(text, &piece)?,
            }
        }
        Ok(self.lines.records.pop_front())
    }
}

impl Lines<'_> {
    fn take_line(&mut self, text: &str, piece: &TextPiece<'_>) -> Result<(), Diagnostic> {
        let (mapping, mut captures) = (self.mapping, Captures::default());
        let is_json = text.starts_with('{')
            && matches!(mapping.format, FieldFormat::Json | FieldFormat::JsonOrLogfmt);
        if let Some(start) = self.event_after_other_text(text, piece) {
            let cause = "this line ends in an event, but has other text before its JSON";
            return Err(piece.place.error(cause).quoting(text, 0..start).note(IGNORE));
        }
        if mapping.lines.iter().any(|pattern| pattern.capture(text, false, &mut captures))
            || (!is_json
                && matches!(mapping.format, FieldFormat::Logfmt | FieldFormat::JsonOrLogfmt))
        {
            return self.take_fields(&Fields::of_text(text, captures.fields), piece);
        }
        if mapping.ignores(text) {
        } else if is_json {
            match layout::parse(text, piece).map_err(|error| error.note(IGNORE))? {
                Some(object) => return self.take_fields(&Fields::of_json(text, object), piece),
                None => self.reading.warnings.push(piece.place.error(CUT_OFF)),
            }
        } else if self.may_be_event(text, piece) {
            let error =
                piece.place.error("this line ends like an event, but `line` does not match it");
            return Err(error
                .quoting(text, 0..text.len())
                .note(format!("add its form to `line`; or, {IGNORE}")));
        }
        self.pass_over(text);
        Ok(())
    }

    /// In a log of JSON, where an event starts on a line that has other text first, as when a
    /// program's two output streams go to one file.
    fn event_after_other_text(&self, text: &str, piece: &TextPiece<'_>) -> Option<usize> {
        let mapping = self.mapping;
        let may_be_json = matches!(mapping.format, FieldFormat::Json | FieldFormat::JsonOrLogfmt);
        if !may_be_json
            || !mapping.lines.is_empty()
            || text.starts_with('{')
            || !text.ends_with('}')
        {
            return None;
        }
        let start = text.find("{\"").filter(|_| !mapping.ignores(text))?;
        let line = Fields::of_json(&text[start..], layout::parse(&text[start..], piece).ok()??);
        mapping.interpret(&line, (&self.dialect.ports, true), |it| it.map(|_| start))
    }

    /// At the end of a file with no event, says how long it went on. Such a file is what a service
    /// that hangs leaves after a rotation, and an earlier file's deadlines have passed meanwhile.
    fn end(&mut self) {
        if let Some((stamp, number)) = self.idle_stamp.take().filter(|_| self.time.is_none())
            && let Ok(time) = self.place(Some(stamp.into()))
        {
            let origin = RecordOrigin { file: 0, number };
            self.records.push_back(Record {
                time,
                session: None,
                origin,
                what: RecordContent::Tick,
            });
        }
    }

    /// Whether a line that no `line` pattern matches ends like an event all the same. An indented
    /// line is taken for part of a stack trace.
    fn may_be_event(&self, text: &str, piece: &TextPiece<'_>) -> bool {
        !piece.text.starts_with([' ', '\t'])
            && self.mapping.rules.iter().any(|rule| rule.matches_end_of(text))
    }

    fn take_row(
        &mut self,
        text: &str,
        piece: &TextPiece<'_>,
        header: &mut Option<(Vec<String>, u8)>,
    ) -> Result<(), Diagnostic> {
        let row = split_row(text, header.as_ref().map(|(_, separator)| *separator));
        match (&*header, row) {
            (None, None) => self.pass_over(text),
            (None, titles) => *header = titles,
            (Some((titles, _)), Some((cells, _))) if cells == *titles => {}
            (Some((titles, _)), Some((cells, _))) => {
                let pairs = titles.iter().zip(&cells).filter(|(_, cell)| !cell.is_empty());
                let pairs = pairs.map(|(title, cell)| (title.as_str(), cell.into())).collect();
                return self.take_fields(&Fields::of_text(text, pairs), piece);
            }
            (Some(_), None) if !piece.ended => {
                self.reading.warnings.push(piece.place.error(CUT_OFF))
            }
            (Some(_), None) => {
                return Err(piece.place.error("a quote in this row is not closed on its line"));
            }
        }
        Ok(())
    }

    fn pass_over(&mut self, text: &str) {
        self.reading.passed_over += 1;
        if self.reading.sample.len() < SAMPLE {
            self.reading.sample.push(shortened(text, 300));
        }
    }

    fn take_fields(&mut self, line: &Fields<'_>, piece: &TextPiece<'_>) -> Result<(), Diagnostic> {
        let (mapping, dialect) = (self.mapping, self.dialect);
        self.absent.note(line);
        mapping.interpret(line, (&dialect.ports, dialect.selection.skips_unknown), |meaning| {
            if let Some(meaning) = meaning {
                if self.reading.judged == 0 && self.session.is_empty() {
                    let others = line
                        .names()
                        .into_iter()
                        .filter(|it| !names::is_parameter(it, &dialect.ports));
                    self.reading.likely_session = likely_session(others).map(str::to_owned);
                }
                return self.take_meaning(meaning, line, piece);
            }
            self.pass_over(line.line);
            self.note_time_of_other(line, piece);
            Ok(())
        })
    }

    /// Lets time pass up to a line that is no event. Time counts from the first event.
    fn note_time_of_other(&mut self, line: &Fields<'_>, piece: &TextPiece<'_>) {
        // A last line may be cut within its timestamp.
        let is_whole = |it: &Cow<'_, str>| piece.ended || !line.line.ends_with(&**it);
        let Some(stamp) = line.first_of(&self.mapping.names.time).filter(is_whole) else { return };
        if self.time.is_none() {
            self.idle_stamp = Some((stamp.into_owned(), piece.place.line));
            return;
        }
        self.lately.is_no_event = true;
        if let Ok(time) = self.place(Some(stamp)) {
            self.push(time, None, piece, RecordContent::Tick);
        }
        self.lately.is_no_event = false;
    }

    /// Makes the records of a line that is about a session. A line that cannot be read spoils only
    /// its own session. It is an error for the whole log if it has no session or there is no clock
    /// yet, and is passed over with a warning if it is a last line that was cut off.
    fn take_meaning(
        &mut self,
        meaning: Meaning<'_, '_>,
        line: &Fields<'_>,
        piece: &TextPiece<'_>,
    ) -> Result<(), Diagnostic> {
        let names = &self.mapping.names;
        let wrong = |cause: Diagnostic| {
            cause.on_line(piece.place.line).quoting(line.line, 0..line.line.len()).note(IGNORE)
        };
        let key: Option<Key> =
            meaning.field(&self.session).filter(|it| !it.is_empty()).map(|it| it.as_ref().into());
        let (time, link) = (self.place(meaning.field(&names.time)), meaning.field(&names.link));
        let may_be_cut = !piece.ended
            && (meaning.ends_in_value
                || key.as_ref().is_some_and(|it| line.line.ends_with(it.as_str())));
        let lacks_key = self.session.first().filter(|_| key.is_none());
        let (time, kind) = match (lacks_key, time, meaning.kind.map_err(Diagnostic::new)) {
            (None, Ok(time), Ok(kind)) => (time, kind),
            _ if !piece.ended && !line.line.starts_with('{') && self.reading.judged > 0 => {
                self.reading.warnings.push(piece.place.error(CUT_OFF));
                self.pass_over(line.line);
                return Ok(());
            }
            (Some(by), ..) => {
                return Err(wrong(Diagnostic::new(names::no_such_key(
                    "field",
                    by,
                    line.names().into_iter(),
                ))));
            }
            // Without a first time there is no clock, on which the error could be placed.
            (_, Err(cause), _) if self.time.is_none() => return Err(wrong(cause)),
            (_, Err(cause), _) | (.., Err(cause)) => {
                let (time, error) =
                    (self.time.clone().unwrap_or_default(), wrong(cause).in_file(&self.name));
                self.reading.judged += 1;
                self.push(time, key, piece, RecordContent::Unreadable(error));
                return Ok(());
            }
        };
        self.reading.judged += usize::from(kind.is_some());
        if may_be_cut {
            self.push(time.clone(), key.clone(), piece, RecordContent::Doubt(MAY_BE_CUT.into()));
        }
        match kind {
            Some(kind) => {
                self.doubt_code_page(line.line, piece);
                let link = link.and_then(|name| self.links.named(&name));
                let event = Event { link, ..Event::new(Number::ZERO, kind) };
                self.push(time.clone(), key.clone(), piece, RecordContent::Event(event));
            }
            None => self.pass_over(line.line),
        }
        if meaning.ends && key.is_some() {
            self.push(time, key, piece, RecordContent::End);
        }
        Ok(())
    }

    /// Keeps a warning about the first event whose line is not UTF-8.
    fn doubt_code_page(&mut self, text: &str, piece: &TextPiece<'_>) {
        if !piece.place.guessed.is_empty()
            && self.reading.doubts.is_empty()
            && let Some(Guess::Plausible(doubt) | Guess::Garbled(doubt)) =
                piece.place.guessed.weigh(text)
        {
            self.reading.doubts.push(doubt.on_line(piece.place.line));
        }
    }

    /// The model time of a line with this timestamp.
    fn place(&mut self, stamp: Option<Cow<'_, str>>) -> Result<Number, Diagnostic> {
        let stamp = stamp.ok_or_else(|| {
            let names = self.mapping.names.time.join("` or `");
            Diagnostic::new(format!(
                "the line has no field `{names}`: say where its `time` is, under [log]"
            ))
        })?;
        let when = self.mapping.calendar.read(&stamp, &mut self.lately).map_err(Diagnostic::new)?;
        self.has_fractions |=
            !matches!(when, When::On(instant, _) if instant.subsec_nanosecond() == 0);
        let time = self.timeline.place(when).map_err(Diagnostic::new)?;
        Ok(self.time.insert(time).clone())
    }

    fn push(
        &mut self,
        time: Number,
        session: Option<Key>,
        piece: &TextPiece<'_>,
        what: RecordContent,
    ) {
        let origin = RecordOrigin { file: 0, number: piece.place.line };
        self.records.push_back(Record { time, session, origin, what });
    }
}

impl Source for MappedLog<'_> {
    fn next(&mut self) -> Result<Option<Record>, Diagnostic> {
        self.read_on().map_err(|error| error.in_file(&self.lines.name))
    }

    fn zero(&self) -> Option<Number> {
        self.lines.timeline.zero()
    }

    fn dates_lack(&self) -> Option<&'static str> {
        self.lines.lately.lacks.or(self.lines.timeline.dates_lack())
    }

    fn starts_ambiguously(&self) -> bool {
        self.lines.lately.starts_ambiguously
    }

    fn has_stalls(&self) -> bool {
        false
    }

    fn reading(&mut self) -> ReadingTally {
        let Lines { reading, timeline, name, time, has_fractions, absent, .. } = &mut self.lines;
        absent.report(reading);
        reading.doubts.extend(timeline.doubt().map(Diagnostic::new));
        reading.doubt_on_start = timeline.zero().map(|_| {
            Diagnostic::new(
                "time counts from the first event: if the system started before it, give --midway",
            )
        });
        reading.is_coarse = time.is_some() && !*has_fractions;
        take(reading).in_file(name)
    }
}
