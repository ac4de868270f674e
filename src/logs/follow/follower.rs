//! The thread that reads one followed log, through its rotations and truncations.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Instant;

use crossbeam_channel::Sender;
use tokio_util::sync::CancellationToken;

use super::tail::{Change, Tail, Watch};
use crate::logic::Number;
use crate::logs::dialect::Dialect;
use crate::logs::input::{Bytes, Input, Opened, POLL, Pipe, name_of, unreadable};
use crate::logs::merge::CommonClock;
use crate::logs::record::{ReadingTally, Record};
use crate::text::Diagnostic;

/// How many records may wait to be judged, of those that were in the file at the start.
const MAX_OLD: usize = 1 << 13;
/// How many new records may wait. It is more, since these also wait for the other files' lag.
const MAX_NEW: usize = 1 << 18;

/// What a file's thread sends to [`Follow`](super::Follow).
#[allow(clippy::large_enum_variant, reason = "nearly all are records")]
pub(super) enum Message {
    /// A record on the common clock, whether that has dates, and when it was read if it is new.
    Record(Record, bool, Option<Instant>),
    Truncated,
    /// A file has been read to its end.
    Read(Box<ReadingTally>),
    Error(Diagnostic),
}

/// Reads one log on a thread of its own. After a rotation or a truncation it starts a new source,
/// since the file then begins again, perhaps with a header.
pub(super) struct Follower {
    pub(super) path: PathBuf,
    /// Whether to wait for more at its end.
    pub(super) grows: bool,
    pub(super) dialect: Dialect,
    pub(super) clock: Arc<Mutex<CommonClock>>,
    pub(super) watch: Watch,
    pub(super) stop: CancellationToken,
    pub(super) messages: Sender<Message>,
}

impl Follower {
    pub(super) fn run(self, opened: Opened) {
        if let Err(error) = self.follow(opened) {
            self.messages.send(Message::Error(error)).ok();
        }
    }

    fn follow(&self, mut opened: Opened) -> Result<(), Diagnostic> {
        loop {
            self.read(self.bytes(opened)?)?;
            let change = self.watch.lock().change.take();
            opened = match change {
                None => return Ok(()),
                Some(Change::Rotated(file)) => Opened::File(file),
                Some(Change::Truncated) => {
                    self.messages.send(Message::Truncated).ok();
                    Opened::at(&self.path)?
                }
            };
        }
    }

    fn bytes(&self, opened: Opened) -> Result<Bytes, Diagnostic> {
        let (watch, stop) = (self.watch.clone(), self.stop.clone());
        Ok(match opened {
            Opened::File(file) if !self.grows => Box::new(file),
            Opened::File(file) => Box::new(Tail::new(self.path.clone(), file, watch, stop)),
            Opened::Pipe(pipe) => {
                let on_wait = move |is_idle: bool| watch.note_idle(is_idle.then(Instant::now));
                let pipe = Pipe::new(pipe, stop, on_wait);
                Box::new(pipe.map_err(|error| unreadable(&error, name_of(&self.path)))?)
            }
        })
    }

    fn read(&self, bytes: Bytes) -> Result<(), Diagnostic> {
        let name = name_of(&self.path);
        let mut source = self.dialect.read(Input::of(bytes, name)?)?;
        let mut zero: Option<(Number, bool)> = None;
        let mut pass_on = || {
            while let Some(mut record) = source.next()? {
                let (shift, is_dated) = match &zero {
                    Some(zero) => zero,
                    None => {
                        let mut clock = self.clock.lock().unwrap_or_else(PoisonError::into_inner);
                        zero.insert((clock.zero_of(&*source, name)?, source.zero().is_some()))
                    }
                };
                record.time = &record.time + shift;
                let read_at = self.watch.lock().has_caught_up.then(Instant::now);
                if self.messages.send(Message::Record(record, *is_dated, read_at)).is_err() {
                    break;
                }
                let limit = if read_at.is_some() { MAX_NEW } else { MAX_OLD };
                while self.messages.len() > limit {
                    thread::sleep(POLL / 10);
                }
            }
            Ok(())
        };
        let passed_on = pass_on();
        self.messages.send(Message::Read(Box::new(source.reading()))).ok();
        passed_on
    }
}
