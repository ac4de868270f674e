//! Reads a log, and sends each record to the thread that judges its session.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::queue::{BATCH, LogEnd, Sender};
use crate::logic::Number;
use crate::logs::{ReadingTally, Record, RecordContent, RecordOrigin, Source};
use crate::text::Diagnostic;

/// What came of reading a log.
pub(super) struct Routed {
    pub(super) reading: ReadingTally,
    /// What kept it from being read to its end.
    pub(super) error: Option<Diagnostic>,
}

/// Reads a log into queues. Call [`Router::finish`], with or without [`Router::read_some`] first.
///
/// A record goes to the queue that its session's key hashes to, so each session stays on one thread
/// and in order. A record with no key goes to every queue.
pub(super) struct Router<'a> {
    source: Box<dyn Source + 'a>,
    queues: Vec<Sender>,
    /// The one session to judge, if the others are to be passed over.
    only: Option<&'a str>,
    /// How many events of other sessions there have been.
    others: usize,
    /// The latest timestamp so far, and where that is.
    last: Option<(Number, RecordOrigin)>,
    /// Once the reading has stopped, whether that was at the log's end, or else its error.
    ending: Option<Result<bool, Diagnostic>>,
}

impl<'a> Router<'a> {
    pub(super) fn new(
        source: Box<dyn Source + 'a>,
        queues: Vec<Sender>,
        only: Option<&'a str>,
    ) -> Self {
        Self { source, queues, only, others: 0, last: None, ending: None }
    }

    /// Reads no more records than a queue takes without a receiver. True if nothing is left.
    pub(super) fn read_some(&mut self) -> bool {
        self.read(BATCH);
        self.ending.is_some()
    }

    /// Reads until the log ends or a receiver has gone, and then ends the queues.
    pub(super) fn finish(mut self) -> Routed {
        self.read(usize::MAX);
        let is_whole = matches!(self.ending, Some(Ok(true)));
        for queue in self.queues {
            queue.end(LogEnd { last: self.last.clone(), is_whole });
        }
        let mut reading = self.source.reading();
        reading.judged = reading.judged.saturating_sub(self.others);
        reading.passed_over += self.others;
        Routed { reading, error: self.ending.and_then(Result::err) }
    }

    fn read(&mut self, mut most: usize) {
        while self.ending.is_none() && most > 0 {
            most -= 1;
            self.ending = match self.source.next() {
                Ok(Some(record)) => (!self.send(record)).then_some(Ok(false)),
                Ok(None) => Some(Ok(true)),
                Err(error) => Some(Err(error)),
            };
        }
    }

    /// False if the receiver has gone.
    fn send(&mut self, record: Record) -> bool {
        let is_timestamp = !matches!(
            record.what,
            RecordContent::Clock | RecordContent::Gap | RecordContent::Lost(_)
        );
        if is_timestamp && self.last.as_ref().is_none_or(|(time, _)| *time <= record.time) {
            self.last = Some((record.time.clone(), record.origin));
        }
        match (&record.session, &self.queues[..]) {
            _ if matches!(record.what, RecordContent::Tick) => true,
            (Some(key), _) if self.only.is_some_and(|only| key != only) => {
                self.others += usize::from(matches!(record.what, RecordContent::Event(_)));
                true
            }
            (_, [queue]) => queue.send(record),
            // The tables of sessions use the hash's lowest and highest bits, so this takes others.
            (Some(key), queues) => queues
                [(FxBuildHasher.hash_one(key) >> 24) as u32 as usize % queues.len()]
            .send(record),
            (None, queues) => queues.iter().all(|queue| queue.send(record.clone())),
        }
    }
}
