//! Reads a file that is still being written, until it is rotated or truncated.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Instant;

use tokio_util::sync::CancellationToken;

use crate::logs::input::POLL;

/// How many of the bytes last read are compared, to see whether the file was written anew.
const REMEMBERED: usize = 256;

/// What the reader of a followed file lets others know.
#[derive(Default)]
pub(super) struct TailStatus {
    /// While it waits for more, when it last saw that there was none.
    pub(super) idle_at: Option<Instant>,
    /// Whether it has ever had to wait, so that what it reads now is new.
    pub(super) has_caught_up: bool,
    /// Why the reader has ended, if there is more to read under the same name.
    pub(super) change: Option<Change>,
    /// The file that had the name before the last rotation, and how much of it was read.
    predecessor: Option<(File, u64)>,
}

impl TailStatus {
    /// Whether the rotated file has grown since it was left, or since the last call. It does where
    /// several workers write one log, and open the new file one by one.
    pub(super) fn has_missed_lines(&mut self) -> bool {
        let Some((file, read)) = &mut self.predecessor else { return false };
        let length = file.metadata().map_or(0, |it| it.len()).max(*read);
        std::mem::replace(read, length) < length
    }
}

pub(super) enum Change {
    /// This file has taken the name.
    Rotated(File),
    /// The same file has been emptied.
    Truncated,
}

/// A shared [`TailStatus`], which the reader writes and the merging thread reads.
#[derive(Clone, Default)]
pub(super) struct Watch(Arc<Mutex<TailStatus>>);

impl Watch {
    pub(super) fn lock(&self) -> MutexGuard<'_, TailStatus> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes when the reader found nothing more, or with `None` that it found something.
    pub(super) fn note_idle(&self, at: Option<Instant>) {
        let mut progress = self.lock();
        progress.idle_at = at;
        progress.has_caught_up |= at.is_some();
    }
}

/// A reader that waits at the end of its file, as `tail -F` does. It ends when it is stopped, or
/// when the file is rotated or truncated, which it notes in its [`Watch`].
pub(super) struct Tail {
    path: PathBuf,
    file: File,
    position: u64,
    /// The bytes just before `position`.
    last: Vec<u8>,
    has_ended: bool,
    watch: Watch,
    stop: CancellationToken,
}

impl Tail {
    pub(super) fn new(path: PathBuf, file: File, watch: Watch, stop: CancellationToken) -> Self {
        Self { path, file, position: 0, last: Vec::new(), has_ended: false, watch, stop }
    }

    /// Whether the bytes last read are no longer in their place. The size would not tell, since a
    /// file that was emptied may have grown past our position again.
    fn is_truncated(&self) -> io::Result<bool> {
        let mut there = vec![0; self.last.len()];
        match self.file.read_exact_at(&mut there, self.position - self.last.len() as u64) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Ok(true),
            read => read.map(|()| there != self.last),
        }
    }

    /// The file that now has our name. A program writes to its old file until it opens the new one,
    /// so the new one counts only once something is in it.
    fn successor(&self) -> Option<File> {
        let (ours, named) = (self.file.metadata().ok()?, fs::metadata(&self.path).ok()?);
        let is_other = (ours.dev(), ours.ino()) != (named.dev(), named.ino());
        (is_other && named.len() > 0).then(|| File::open(&self.path).ok())?
    }

    fn end(&mut self, change: Option<Change>) -> io::Result<usize> {
        self.has_ended = true;
        self.watch.note_idle(None);
        let mut status = self.watch.lock();
        if matches!(change, Some(Change::Rotated(_))) {
            status.predecessor = Some((self.file.try_clone()?, self.position));
        }
        status.change = change;
        Ok(0)
    }
}

impl Read for Tail {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.has_ended && !buffer.is_empty() {
            // These come before the read, so that it takes all that was written until then.
            let (now, is_stopped) = (Instant::now(), self.stop.is_cancelled());
            let successor = self.successor();
            let count = self.file.read_at(buffer, self.position)?;
            if self.is_truncated()? {
                return self.end(Some(Change::Truncated));
            } else if count > 0 {
                self.watch.note_idle(None);
                self.position += count as u64;
                self.last.extend(&buffer[count.saturating_sub(REMEMBERED)..count]);
                self.last.drain(..self.last.len().saturating_sub(REMEMBERED));
                return Ok(count);
            } else if successor.is_some() || is_stopped {
                return self.end(successor.map(Change::Rotated));
            }
            self.watch.note_idle(Some(now));
            thread::sleep(POLL);
        }
        Ok(0)
    }
}
