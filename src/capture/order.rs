//! Puts the packets of one or more files in the order of their timestamps.
//!
//! A capture of several interfaces, or on several cores, is written a little out of order.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::PathBuf;

use super::file::{CaptureFile, FileError, Nanos, Packet, SECOND};
use crate::logs::RecordOrigin;
use crate::text::Diagnostic;

/// How far out of order a packet may be in its file.
const WINDOW: Nanos = 2 * SECOND;
/// How many bytes of packets may wait for earlier ones.
const MAX_WAITING: usize = 32 << 20;
/// What a waiting packet costs beyond its bytes.
const OVERHEAD: usize = 100;

/// A packet's place in the capture: by time, then by file, then by number. A later one is greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment {
    pub(super) time: Nanos,
    file: usize,
    /// The packet's number in its file, from 1.
    pub(super) number: usize,
}

impl Moment {
    pub(super) fn origin(self) -> RecordOrigin {
        RecordOrigin { file: self.file, number: self.number }
    }
}

struct Input {
    path: PathBuf,
    /// `None` once it has ended.
    file: Option<CaptureFile>,
    /// The latest timestamp of its packets so far.
    latest: Nanos,
    /// How many packets it has given.
    count: usize,
}

/// The packets of all the files, in order. Each waits until every file has been read [`WINDOW`]
/// past it. One that is further out of order than that is an error.
pub(super) struct Packets {
    inputs: Vec<Input>,
    waiting: BTreeMap<Moment, Packet>,
    waiting_bytes: usize,
    /// The packet that was last given out.
    pub(super) now: Moment,
    /// A warning for each file that ends in the middle of a packet.
    pub(super) cuts: Vec<Diagnostic>,
    /// The earliest time at which one of those ends.
    pub(super) cut_at: Option<Nanos>,
}

impl Packets {
    pub(super) fn open(inputs: Vec<(PathBuf, Box<dyn Read + Send>)>) -> Result<Self, Diagnostic> {
        let open = |(path, input): (PathBuf, _)| match CaptureFile::open(input) {
            Ok(file) => Ok(Input { path, file: Some(file), latest: Nanos::MIN, count: 0 }),
            Err(error) => Err(Diagnostic::new(error).in_file(&path)),
        };
        Ok(Self {
            inputs: inputs.into_iter().map(open).collect::<Result<_, _>>()?,
            waiting: BTreeMap::new(),
            waiting_bytes: 0,
            now: Moment::default(),
            cuts: Vec::new(),
            cut_at: None,
        })
    }

    /// A message about the file of the latest packet.
    pub(super) fn about(&self, message: Diagnostic) -> Diagnostic {
        match self.inputs.get(self.now.file) {
            Some(input) => message.in_file(&input.path),
            None => message,
        }
    }

    /// The next packet, whose place [`Packets::now`] then is.
    pub(super) fn next(&mut self) -> Result<Option<Packet>, Diagnostic> {
        while let Some(file) = self.file_to_read() {
            self.read(file)?;
        }
        let Some((moment, packet)) = self.waiting.pop_first() else { return Ok(None) };
        self.waiting_bytes -= packet.bytes.len() + OVERHEAD;
        let back = std::mem::replace(&mut self.now, moment).time - moment.time;
        if back > 0 {
            let (number, back) = (moment.number, back as f64 / SECOND as f64);
            let cause = format!("packet {number}: time runs backwards, by at least {back} s");
            let advice = "if the clock was not set back, sort the packets with `reordercap`";
            return Err(self.about(Diagnostic::new(cause).note(advice)));
        }
        Ok(Some(packet))
    }

    /// The file that may still hold a packet which is earlier than those that wait.
    fn file_to_read(&self) -> Option<usize> {
        let open = self.inputs.iter().enumerate().filter(|(_, it)| it.file.is_some());
        let (index, behind) = open.min_by_key(|(_, it)| it.latest)?;
        let Some((first, _)) = self.waiting.first_key_value() else { return Some(index) };
        let window = if self.waiting_bytes < MAX_WAITING { WINDOW } else { 0 };
        (behind.latest < first.time + window).then_some(index)
    }

    fn read(&mut self, index: usize) -> Result<(), Diagnostic> {
        let Input { path, file, latest, count } = &mut self.inputs[index];
        match file.as_mut().map_or(Ok(None), CaptureFile::next) {
            Ok(Some(packet)) => {
                (*latest, *count) = (packet.time.max(*latest), *count + 1);
                self.waiting_bytes += packet.bytes.len() + OVERHEAD;
                self.waiting
                    .insert(Moment { time: packet.time, file: index, number: *count }, packet);
            }
            Ok(None) => *file = None,
            Err(FileError::CutShort) => {
                let cause = format!(
                    "the file is cut short after packet {count}, and is judged up to there"
                );
                self.cuts.push(Diagnostic::new(cause).in_file(path));
                self.cut_at = self.cut_at.into_iter().chain([*latest]).min();
                *file = None;
            }
            Err(error) => {
                return Err(
                    Diagnostic::new(format!("packet {}: {error}", *count + 1)).in_file(path)
                );
            }
        }
        Ok(())
    }
}
