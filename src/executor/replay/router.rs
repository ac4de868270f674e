//! The thread that reads a log, and sends each record to the thread that judges its session.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::queue::{LogEnd, Sender};
use crate::logic::Number;
use crate::logs::{ReadingTally, Record, RecordContent, RecordOrigin, Source};
use crate::text::Diagnostic;

/// What came of reading a log.
pub(super) struct Routed {
    pub(super) reading: ReadingTally,
    /// What kept it from being read to its end.
    pub(super) error: Option<Diagnostic>,
}

/// Reads until the log ends or a receiver has gone. With `only`, other sessions are passed over.
///
/// A record goes to the queue that its session's key hashes to, so each session stays on one thread
/// and in order. A record with no key goes to every queue.
pub(super) fn route(
    mut source: Box<dyn Source + '_>,
    queues: Vec<Sender>,
    only: Option<&str>,
) -> Routed {
    let (mut last, mut others): (Option<(Number, RecordOrigin)>, usize) = (None, 0);
    let mut send = |record: Record| {
        let is_timestamp = !matches!(
            record.what,
            RecordContent::Clock | RecordContent::Gap | RecordContent::Lost(_)
        );
        if is_timestamp && last.as_ref().is_none_or(|(time, _)| *time <= record.time) {
            last = Some((record.time.clone(), record.origin));
        }
        match (&record.session, &queues[..]) {
            _ if matches!(record.what, RecordContent::Tick) => true,
            (Some(key), _) if only.is_some_and(|only| key != only) => {
                others += usize::from(matches!(record.what, RecordContent::Event(_)));
                true
            }
            (_, [queue]) => queue.send(record),
            // The tables of sessions use the hash's lowest and highest bits, so this takes others.
            (Some(key), _) => queues
                [(FxBuildHasher.hash_one(key) >> 24) as u32 as usize % queues.len()]
            .send(record),
            (None, _) => queues.iter().all(|queue| queue.send(record.clone())),
        }
    };
    let (is_whole, error) = loop {
        match source.next() {
            Ok(Some(record)) => {
                if !send(record) {
                    break (false, None);
                }
            }
            Ok(None) => break (true, None),
            Err(error) => break (false, Some(error)),
        }
    };
    queues.into_iter().for_each(|queue| queue.end(LogEnd { last: last.clone(), is_whole }));
    let mut reading = source.reading();
    reading.judged = reading.judged.saturating_sub(others);
    reading.passed_over += others;
    Routed { reading, error }
}
