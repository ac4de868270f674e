//! Several logs as one, in the order of their times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::{Path, PathBuf};

use super::record::{ReadingTally, Record, RecordContent, Source};
use crate::logic::Number;
use crate::text::Diagnostic;

const JOIN: &str = "to give their order yourself, join the files with `cat`";

/// Checks that several logs can be put on one clock. It remembers the first log's name, whether
/// that has dates, and what its dates lack; every other log must agree on the last two.
#[derive(Default)]
pub(super) struct CommonClock(Option<(PathBuf, bool, Option<&'static str>)>);

impl CommonClock {
    /// The time zero of `source` on the common clock. The source must have given a record already.
    /// It is an error if its times cannot be compared with the first log's.
    pub(super) fn zero_of(
        &mut self,
        source: &dyn Source,
        name: &Path,
    ) -> Result<Number, Diagnostic> {
        let (zero, lacks) = (source.zero(), source.dates_lack());
        let (first, is_dated, first_lacks) =
            &*self.0.get_or_insert_with(|| (name.to_owned(), zero.is_some(), lacks));
        let pair =
            |is_first| if is_first { (first.as_path(), name) } else { (name, first.as_path()) };
        let cause = if source.header().is_some() {
            "a recording has settings of its own, and is judged alone and whole".to_owned()
        } else if *is_dated != zero.is_some() {
            let (with, without) = pair(*is_dated);
            format!(
                "{} has dates and {} has none, so they cannot be merged",
                with.display(),
                without.display()
            )
        } else if let Some(lacking) = first_lacks.or(lacks).filter(|_| *first_lacks != lacks) {
            let (without, with) = pair(first_lacks.is_some());
            format!(
                "the dates of {} lack {lacking}, so they cannot be compared with those of {}: a \
                 [log] table can give the `timezone` and the `year`",
                without.display(),
                with.display()
            )
        } else {
            return Ok(zero.unwrap_or_default());
        };
        Err(Diagnostic::new(cause).in_file(name).note("--each judges the files one by one"))
    }
}

/// Gives the records of all its sources by time, and those of each in their own order. Where times
/// are equal, the log that began first goes first, as the older of two rotated files must.
///
/// It holds one record of each source, so memory does not grow with the logs. Times count from the
/// earliest time zero: of logs that begin at 10:00:00 and 10:00:05, the second is shifted by 5 s.
pub(crate) struct Merge<'a> {
    parts: Vec<Part<'a>>,
    /// The time of each part's next record, the part's rank by its first, and its position.
    queue: BinaryHeap<Reverse<(Number, usize, usize)>>,
    /// The part whose record was last given, and whose next has not been read.
    current: Option<usize>,
    zero: Option<Number>,
    /// The latest [`RecordContent::Tick`] of any source. Only that one is given, at the very end,
    /// where it says how long the logs went on.
    last_tick: Option<Record>,
}

/// One of the merged sources.
struct Part<'a> {
    source: Box<dyn Source + 'a>,
    /// Its time zero on the merged clock.
    shift: Number,
    /// Its place among the sources by the time of their first records, which breaks ties.
    rank: usize,
    /// Its next record, already on the merged clock.
    head: Option<Record>,
}

impl<'a> Merge<'a> {
    /// Reads the first record of each source. A source's position becomes the
    /// [`file`](super::RecordOrigin::file) of its records.
    pub(crate) fn new(sources: Vec<(&Path, Box<dyn Source + 'a>)>) -> Result<Self, Diagnostic> {
        let (mut clock, mut parts, mut is_dated) = (CommonClock::default(), Vec::new(), false);
        let are_several = sources.len() > 1;
        for (name, mut source) in sources {
            let head = source.next()?;
            if are_several && source.starts_ambiguously() {
                let cause = "it starts in the hour that autumn repeats, so its place among the files is not known";
                return Err(Diagnostic::new(cause).in_file(name).note(JOIN));
            }
            let shift = head.as_ref().map(|_| clock.zero_of(&*source, name)).transpose()?;
            is_dated |= source.zero().is_some();
            parts.push(Part { source, shift: shift.unwrap_or_default(), rank: 0, head });
        }
        let begun =
            || parts.iter().enumerate().filter_map(|(at, it)| Some((at, it, it.head.as_ref()?)));
        // A log with no event at all says nothing of when the system started.
        let eventful = begun().filter(|(.., head)| !matches!(head.what, RecordContent::Tick));
        let zero = eventful.map(|(_, part, _)| part.shift.clone()).min().unwrap_or_default();
        let mut order: Vec<_> =
            begun().map(|(at, part, head)| (&head.time + &part.shift, at)).collect();
        order.sort();
        let mut merge =
            Self { parts, queue: BinaryHeap::new(), current: None, zero: None, last_tick: None };
        for (rank, (_, file)) in order.into_iter().enumerate() {
            let part = &mut merge.parts[file];
            (part.shift, part.rank) = (&part.shift - &zero, rank);
            let head = part.head.take();
            merge.enqueue(file, head)?;
        }
        merge.zero = is_dated.then_some(zero);
        Ok(merge)
    }

    /// Makes `next`, or the first record after it that is more than a tick, the head of its part.
    fn enqueue(&mut self, file: usize, mut next: Option<Record>) -> Result<(), Diagnostic> {
        let part = &mut self.parts[file];
        while let Some(mut record) = next {
            (record.time, record.origin.file) =
                (&record.time + &part.shift, file + record.origin.file);
            if !matches!(record.what, RecordContent::Tick) {
                self.queue.push(Reverse((record.time.clone(), part.rank, file)));
                part.head = Some(record);
                break;
            } else if self.last_tick.as_ref().is_none_or(|last| last.time <= record.time) {
                self.last_tick = Some(record);
            }
            next = part.source.next()?;
        }
        Ok(())
    }
}

impl Source for Merge<'_> {
    fn next(&mut self) -> Result<Option<Record>, Diagnostic> {
        if let Some(file) = self.current.take() {
            let next = self.parts[file].source.next()?;
            self.enqueue(file, next)?;
        }
        let Some(Reverse((.., file))) = self.queue.pop() else { return Ok(self.last_tick.take()) };
        self.current = Some(file);
        Ok(self.parts[file].head.take())
    }

    fn zero(&self) -> Option<Number> {
        self.zero.clone()
    }

    fn has_stalls(&self) -> bool {
        self.parts.iter().any(|part| part.source.has_stalls())
    }

    fn reading(&mut self) -> ReadingTally {
        let lacks_dates = self.parts.iter().any(|it| it.source.dates_lack() == Some("a date"));
        let readings = self.parts.iter_mut().map(|part| part.source.reading());
        let mut reading = readings.reduce(ReadingTally::and).unwrap_or_default();
        let cause = "the times have no dates, so the files were taken to start within 12 hours of each other";
        reading.doubts.extend(lacks_dates.then(|| Diagnostic::new(cause).note(JOIN)));
        reading
    }
}
