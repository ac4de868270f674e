//! Logs that are still being written, merged as they grow, with a clock that runs on in a silence.
//!
//! Each file has a thread (`follower`), which reads it through a `tail` and sends records to
//! [`Follow`]. A record is given out once no other file can still show an earlier one: either each
//! has a record waiting, or those that have none have stayed idle for the `lag`.

mod follower;
mod tail;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, TryRecvError};
use tokio_util::sync::CancellationToken;

use self::follower::{Follower, Message};
use self::tail::Watch;
use super::dialect::Dialect;
use super::input::{Opened, POLL, name_of, unreadable};
use super::record::{ReadingTally, Record, RecordContent, RecordOrigin, Source};
use crate::logic::Number;
use crate::text::Diagnostic;

/// How often the clock is read.
const CLOCK_EVERY: Duration = Duration::from_millis(100);
/// How long what is already in the files may still be read, once we are told to stop.
const WIND_UP: Duration = Duration::from_secs(2);

/// Gives the records of growing logs by time, and between them a [`RecordContent::Clock`] now and
/// then, so that a missed deadline is found while the log is silent.
///
/// The system's own clock is not known, only that it runs as fast as ours. So the time is the
/// latest timestamp, plus the time since we read that, less the `lag` by which a line may be
/// written late. If a line stamped 100 s was read 7 s ago, and the lag is 2 s, the log is complete
/// up to 105 s.
pub(crate) struct Follow {
    files: Vec<Followed>,
    lag: Duration,
    unit: Duration,
    stop: CancellationToken,
    stopped_at: Option<Instant>,
    /// The time of the first record on the files' clock, if that has dates, and otherwise zero.
    zero: Option<Number>,
    /// The latest timestamp so far, when we read it, and where.
    latest: Option<(Number, Instant, RecordOrigin)>,
    clock_read_at: Instant,
    reading: ReadingTally,
}

/// The receiving end of one file's thread.
struct Followed {
    name: PathBuf,
    /// `None` once the file has ended.
    messages: Option<Receiver<Message>>,
    watch: Watch,
    /// Its next record, whether that has a date, and when it was read if it is new.
    head: Option<(Record, bool, Option<Instant>)>,
    /// The time of the last record that was given out.
    time: Number,
    /// The time of its first record. Of two records at one time, the older file's goes first.
    began: Option<Number>,
}

impl Followed {
    /// Makes a [`RecordContent::Gap`] the head of this file, which has that `position`, and gives
    /// the warning about it.
    fn gap(&mut self, position: usize, cause: &str) -> Diagnostic {
        let (time, origin) = (self.time.clone(), RecordOrigin { file: position, number: 1 });
        self.head =
            Some((Record { time, session: None, origin, what: RecordContent::Gap }, false, None));
        Diagnostic::new(format!("{cause}: each session went on from any state")).in_file(&self.name)
    }
}

/// Whether `path` is an older part of another of the logs, as `app.log.1` is of `app.log`. To follow
/// that name would read each rotated file again.
fn is_rotated(path: &Path, all: &[PathBuf]) -> bool {
    let bytes = |path: &Path| path.as_os_str().as_encoded_bytes().to_vec();
    let is_packed = path.extension().is_some_and(|it| it == "gz" || it == "zst");
    let extends = |other: &PathBuf| {
        let suffix = bytes(path).strip_prefix(&bytes(other)[..]).map(<[u8]>::to_vec);
        matches!(suffix.as_deref(), Some([b'.' | b'-' | b'_', b'0'..=b'9', ..]))
    };
    is_packed || all.iter().any(extends)
}

impl Follow {
    /// It ends once `stop` is cancelled and it has read what the files then hold.
    pub(crate) fn new(
        paths: &[PathBuf],
        dialect: &Dialect,
        (lag, unit): (Duration, Duration),
        stop: &CancellationToken,
    ) -> Result<Self, Diagnostic> {
        let mut follow = Self {
            files: Vec::new(),
            lag,
            unit,
            stop: stop.child_token(),
            stopped_at: None,
            zero: None,
            latest: None,
            clock_read_at: Instant::now(),
            reading: ReadingTally::default(),
        };
        let clock = Arc::default();
        for path in paths {
            let (opened, watch) = (Opened::at(path)?, Watch::default());
            let (sender, messages) = crossbeam_channel::unbounded();
            let follower = Follower {
                path: path.clone(),
                grows: !is_rotated(path, paths),
                dialect: dialect.clone(),
                clock: Arc::clone(&clock),
                watch: watch.clone(),
                stop: follow.stop.clone(),
                messages: sender,
            };
            let thread = thread::Builder::new().name("follow".into());
            thread.spawn(|| follower.run(opened)).map_err(|error| unreadable(&error, path))?;
            let (name, messages) = (name_of(path).to_owned(), Some(messages));
            follow.files.push(Followed {
                name,
                messages,
                watch,
                head: None,
                time: Number::ZERO,
                began: None,
            });
        }
        Ok(follow)
    }

    /// Gives each file a head, if its thread has sent one. It returns the instant up to which the
    /// files with no head surely had nothing to read, or `None` if one of them is still busy.
    fn fill(&mut self, now: Instant) -> Result<Option<Instant>, Diagnostic> {
        let mut idle_until = Some(now);
        for (position, file) in self.files.iter_mut().enumerate() {
            while let (None, Some(messages)) = (&file.head, &file.messages) {
                // A reader is idle only once it has sent all that it has read, so this comes first.
                let idle_at = file.watch.lock().idle_at;
                if file.watch.lock().has_missed_lines() {
                    let cause = "the old file was still written after its rotation, and those lines were lost";
                    self.reading.warnings.push(file.gap(position, cause));
                    continue;
                }
                match messages.try_recv() {
                    Ok(Message::Record(mut record, is_dated, read_at)) => {
                        record.origin.file = position;
                        file.began.get_or_insert_with(|| record.time.clone());
                        file.head = Some((record, is_dated, read_at));
                    }
                    Ok(Message::Truncated) => {
                        let cause = "the file was truncated, and lines may have been lost";
                        self.reading.warnings.push(file.gap(position, cause));
                    }
                    Ok(Message::Read(reading)) => {
                        self.reading = std::mem::take(&mut self.reading).and(*reading);
                    }
                    Ok(Message::Error(error)) => return Err(error),
                    Err(TryRecvError::Disconnected) => file.messages = None,
                    Err(TryRecvError::Empty) => {
                        idle_until = idle_until.min(idle_at);
                        break;
                    }
                }
            }
        }
        Ok(idle_until)
    }

    /// The file whose head is the earliest.
    fn earliest(&self) -> Option<usize> {
        let key = |(at, file): (usize, &'_ Followed)| {
            Some((file.head.as_ref()?.0.time.clone(), file.began.clone(), at))
        };
        self.files.iter().enumerate().filter_map(key).min().map(|(.., at)| at)
    }

    /// The earliest head, unless a file that has none may yet show an earlier line.
    fn release(&mut self, now: Instant, idle_until: Option<Instant>) -> Option<Record> {
        let is_complete = self.files.iter().all(|it| it.head.is_some() || it.messages.is_none());
        let (position, lag) = (self.earliest()?, self.lag);
        let file = &mut self.files[position];
        let has_waited = |read_at: Option<Instant>| {
            idle_until.is_some_and(|until| read_at.is_none_or(|at| until.duration_since(at) >= lag))
        };
        let (mut record, is_dated, read_at) =
            file.head.take_if(|it| is_complete || has_waited(it.2))?;
        if matches!(record.what, RecordContent::Gap) {
            return Some(record);
        }
        // Time starts at the first event, and not in a rotated file that had none.
        if is_dated && self.zero.is_none() && matches!(record.what, RecordContent::Tick) {
            return None;
        }
        file.time = record.time.clone();
        if self.latest.as_ref().is_none_or(|(latest, ..)| *latest <= record.time) {
            self.latest = Some((record.time.clone(), read_at.unwrap_or(now), record.origin));
        }
        let first = || if is_dated { record.time.clone() } else { Number::ZERO };
        record.time = &record.time - &*self.zero.get_or_insert_with(first);
        Some(record)
    }

    /// A [`RecordContent::Clock`] at the time up to which every line has been given.
    fn clock(&self, idle_until: Option<Instant>) -> Option<Record> {
        let (latest, read_at, origin) = self.latest.as_ref()?;
        let units = |length: Duration| {
            let whole_milliseconds = Duration::from_millis(length.as_millis() as u64);
            Number::of_duration(whole_milliseconds, self.unit)
        };
        let quiet = idle_until.map_or(Duration::ZERO, |until| until.duration_since(*read_at));
        let heads = self.files.iter().filter_map(|file| Some(file.head.as_ref()?.0.time.clone()));
        let time = heads.fold(latest + &units(quiet) - &units(self.lag), Number::min);
        Some(Record {
            time: time - self.zero.as_ref()?,
            session: None,
            origin: *origin,
            what: RecordContent::Clock,
        })
    }

    /// Gives up the files that are not read to their end soon after we were told to stop.
    fn abandon(&mut self, now: Instant) -> Option<Record> {
        let stopped_at = *self.stop.is_cancelled().then(|| self.stopped_at.get_or_insert(now))?;
        (now - stopped_at > WIND_UP && !self.files.is_empty()).then(|| {
            self.files.clear();
            let origin = self.latest.take().map(|(.., origin)| origin).unwrap_or_default();
            let what =
                RecordContent::Lost("the replay was stopped before the end of the log".into());
            Record { time: Number::ZERO, session: None, origin, what }
        })
    }
}

impl Source for Follow {
    fn next(&mut self) -> Result<Option<Record>, Diagnostic> {
        loop {
            let now = Instant::now();
            let idle_until = self.fill(now)?;
            if self.files.iter().all(|it| it.head.is_none() && it.messages.is_none()) {
                return Ok(None);
            }
            if now - self.clock_read_at >= CLOCK_EVERY {
                self.clock_read_at = now;
                if let Some(record) = self.abandon(now).or_else(|| self.clock(idle_until)) {
                    return Ok(Some(record));
                }
            }
            match self.release(now, idle_until) {
                Some(record) => return Ok(Some(record)),
                None => thread::sleep(if idle_until.is_some() { POLL } else { POLL / 20 }),
            }
        }
    }

    /// A followed log is merged with no other source.
    fn zero(&self) -> Option<Number> {
        None
    }

    fn has_stalls(&self) -> bool {
        false
    }

    fn reading(&mut self) -> ReadingTally {
        std::mem::take(&mut self.reading)
    }
}

impl Drop for Follow {
    fn drop(&mut self) {
        self.stop.cancel();
    }
}
