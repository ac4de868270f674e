//! Size-capped logs: the wire's, and each process's output.

use std::collections::VecDeque;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

const FILE_LIMIT: usize = 16 << 20;
const TAIL_LINES: usize = 10;
const EXCERPT_CHARS: usize = 300;

/// A log that stops at its limit, or at a write error. Neither is a reason to end a run.
pub(crate) struct LogFile {
    path: PathBuf,
    file: Option<File>,
    /// How many more bytes the file may take.
    room: usize,
}

impl LogFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), file: Some(File::create(path)?), room: FILE_LIMIT })
    }

    fn append(&mut self, bytes: &[u8]) {
        let Some(mut file) = self.file.take() else {
            return;
        };
        let (fits, excess) = bytes.split_at(bytes.len().min(self.room));
        self.room -= fits.len();
        let mut outcome = file.write_all(fits);
        if !excess.is_empty() {
            let note = format!("\n[this log stops at {} MiB]\n", FILE_LIMIT >> 20);
            outcome = outcome.and_then(|()| file.write_all(note.as_bytes()));
        }
        match outcome {
            Ok(()) => self.file = excess.is_empty().then_some(file),
            Err(error) => tracing::warn!("cannot write {}: {error}", self.path.display()),
        }
    }
}

/// The start of `text`, safe to print.
pub(crate) fn excerpt(text: &str) -> String {
    let mut shown = escape(text.chars().take(EXCERPT_CHARS));
    if text.chars().nth(EXCERPT_CHARS).is_some() {
        shown.push('…');
    }
    shown
}

fn escape(text: impl Iterator<Item = char>) -> String {
    let mut escaped = String::new();
    for character in text {
        if character.is_control() {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// What a process printed: all of it in a file, and the last lines in memory.
pub(crate) struct OutputLog {
    file: Option<LogFile>,
    tail: VecDeque<String>,
}

impl OutputLog {
    pub fn new(file: Option<LogFile>) -> Self {
        let tail = VecDeque::new();
        Self { file, tail }
    }

    pub fn record(&mut self, lines: &[&[u8]]) {
        if let Some(file) = &mut self.file {
            let bytes = lines.iter().flat_map(|line| [*line, b"\n"]);
            file.append(&bytes.collect::<Vec<_>>().concat());
        }
        let last = &lines[lines.len().saturating_sub(TAIL_LINES)..];
        self.tail.extend(last.iter().map(|line| excerpt(&String::from_utf8_lossy(line))));
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_LINES));
    }

    /// The end of a sentence about the process; empty if it printed nothing.
    pub fn last_words(&self) -> String {
        if self.tail.is_empty() {
            return String::new();
        }
        let lines = self.tail.iter().map(String::as_str);
        let heading = std::iter::once("; its last output:");
        heading.chain(lines).collect::<Vec<_>>().join("\n  ")
    }
}

/// The link and the connection that carried an event, each by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub link: usize,
    pub connection: usize,
}

/// The raw frames of all links. Any thread records; only the I/O thread waits for the disk.
pub(crate) struct WireLog {
    names: Vec<String>,
    pending: Mutex<Pending>,
}

/// Entries that are not yet in the file. Their times are written relative to the start of model
/// time, so they wait here at least until that is known.
struct Pending {
    entries: Vec<(Instant, String)>,
    bytes: usize,
    start: Option<Instant>,
}

impl WireLog {
    pub fn new(names: Vec<String>) -> Self {
        let pending = Mutex::new(Pending { entries: Vec::new(), bytes: 0, start: None });
        Self { names, pending }
    }

    fn lock(&self) -> MutexGuard<'_, Pending> {
        self.pending.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sets the origin of times, unless it is set.
    pub fn start_at(&self, start: Instant) {
        self.lock().start.get_or_insert(start);
    }

    pub fn record(&self, at: Instant, origin: Origin, direction: &str, text: &str) {
        let mut pending = self.lock();
        if pending.bytes <= FILE_LIMIT {
            let name = self.names.get(origin.link).map_or("-", String::as_str);
            let number = if origin.connection == 0 {
                String::new()
            } else {
                format!("#{}", origin.connection + 1)
            };
            let entry = escape(format!("{name}{number} {direction} {text}").chars());
            pending.bytes += entry.len() + "0.000000 \n".len();
            pending.entries.push((at, entry));
        }
    }

    /// Moves the pending entries to `file`, in order of time. It does nothing before
    /// [`WireLog::start_at`].
    pub fn flush(&self, file: &mut LogFile) {
        let mut pending = self.lock();
        let Some(start) = pending.start else { return };
        let mut entries = std::mem::take(&mut pending.entries);
        drop(pending);
        entries.sort_by_key(|(at, _)| *at);
        let mut text = String::new();
        for (at, entry) in entries {
            let sign = if at < start { "-" } else { "" };
            let seconds = (at.max(start) - at.min(start)).as_secs_f64();
            let _ = writeln!(text, "{sign}{seconds:.6} {entry}");
        }
        file.append(text.as_bytes());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_stops_at_its_limit_and_says_so() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let mut log = LogFile::create(&path).unwrap();
        log.room = 5;
        for piece in ["abc", "defg", "hij"] {
            log.append(piece.as_bytes());
        }
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(text, "abcde\n[this log stops at 16 MiB]\n");
    }
}
