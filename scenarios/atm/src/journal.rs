//! The ATM's own log, which tells its real lateness from a mistake of the tester.
//!
//! One JSON object a line, with `session`, `event`, `time` (seconds since 1970), `port` and `args`.
//! The events are `read` (with `waited`, the seconds since the input reached the machine), `wrote`,
//! and `missed` (with `late_by`, the seconds between the model's deadline and the write).

use std::fs::File;
use std::io::Write;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use crate::message::Message;
use crate::wire::{Clock, Input};

pub struct Journal {
    file: Option<Arc<File>>,
    session: usize,
    clock: Clock,
    /// Model time 0, in seconds since 1970.
    origin: f64,
    unwritten: String,
}

impl Journal {
    pub fn new(file: Option<Arc<File>>, session: usize, clock: Clock) -> Self {
        let today = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        Self {
            file,
            session,
            clock,
            origin: today - clock.seconds(clock.now()),
            unwritten: String::new(),
        }
    }

    pub fn read(&mut self, input: &Input) {
        let waited = Some(("waited", input.read - input.arrived));
        self.note("read", input.read, &input.message, waited);
    }

    /// Notes a message that was written, and whether it missed its `deadline`. Call it right after
    /// the write.
    pub fn wrote(&mut self, message: &Message, deadline: f64) {
        let now = self.clock.now();
        self.note("wrote", now, message, None);
        if now > deadline {
            self.note("missed", now, message, Some(("late_by", now - deadline)));
        }
    }

    fn note(&mut self, event: &str, at: f64, message: &Message, span: Option<(&str, f64)>) {
        if self.file.is_none() {
            return;
        }
        let to_microseconds = |seconds: f64| (seconds * 1e6).round() / 1e6;
        let mut entry = message.to_json();
        entry["session"] = self.session.into();
        entry["event"] = event.into();
        entry["time"] = to_microseconds(self.origin + self.clock.seconds(at)).into();
        if let Some((key, units)) = span {
            entry[key] = to_microseconds(self.clock.seconds(units)).into();
        }
        self.unwritten += &format!("{entry}\n");
    }

    /// Writes the entries to the file. Call it when there is nothing to answer, so that the disk
    /// delays no output.
    pub fn flush(&mut self) {
        let text = std::mem::take(&mut self.unwritten);
        if let Some(mut file) = self.file.as_deref()
            && let Err(error) = file.write_all(text.as_bytes())
        {
            crate::stderr::say(&format!("cannot write the log: {error}"));
            self.file = None;
        }
    }
}

impl Drop for Journal {
    fn drop(&mut self) {
        self.flush();
    }
}
