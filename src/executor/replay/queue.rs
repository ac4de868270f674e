//! Carries records from the thread that reads to a thread that judges.
//!
//! They cross in batches, which costs far less than a channel does for each. The sender need not
//! know when its input is about to wait: a batch that does not fill up is taken after a moment
//! anyway.

use std::mem::swap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::logic::Number;
use crate::logs::{Record, RecordOrigin};

/// With this many records the receiver is woken, and with four times as many the sender waits.
pub(super) const BATCH: usize = 512;
/// How long the receiver waits for a batch to fill up.
const PATIENCE: Duration = Duration::from_millis(20);

/// How a log ended.
#[derive(Clone)]
pub(super) struct LogEnd {
    /// Its last timestamp, and where that is. `None` if it has no record.
    pub(super) last: Option<(Number, RecordOrigin)>,
    /// Whether it was read to its end.
    pub(super) is_whole: bool,
}

#[derive(Default)]
struct State {
    records: Vec<Record>,
    ending: Option<LogEnd>,
    is_abandoned: bool,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The reader's end of a queue. Dropping it without [`Sender::end`] says that the log was cut
/// short.
pub(super) struct Sender(Arc<Shared>);

/// The judging thread's end of a queue. Dropping it tells the reader to stop.
pub(super) struct Receiver(Arc<Shared>);

pub(super) fn queue() -> (Sender, Receiver) {
    let shared = Arc::<Shared>::default();
    (Sender(shared.clone()), Receiver(shared))
}

impl Sender {
    /// Queues `record`, and waits first if the queue is full. False if the receiver has gone.
    pub(super) fn send(&self, record: Record) -> bool {
        let mut state = self.0.lock();
        while state.records.len() >= 4 * BATCH && !state.is_abandoned {
            state = self.0.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.records.push(record);
        let (is_ready, is_wanted) = (state.records.len() == BATCH, !state.is_abandoned);
        drop(state);
        if is_ready {
            self.0.changed.notify_one();
        }
        is_wanted
    }

    pub(super) fn end(self, ending: LogEnd) {
        self.0.lock().ending = Some(ending);
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.lock().ending.get_or_insert(LogEnd { last: None, is_whole: false });
        self.0.changed.notify_one();
    }
}

impl Receiver {
    /// Replaces `batch` with the next records, which may be none. The ending comes with the last.
    pub(super) fn receive(&self, batch: &mut Vec<Record>) -> Option<LogEnd> {
        batch.clear();
        let is_early = |state: &mut State| state.records.len() < BATCH && state.ending.is_none();
        let waited = self.0.changed.wait_timeout_while(self.0.lock(), PATIENCE, is_early);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        swap(batch, &mut state.records);
        let ending = state.ending.clone();
        drop(state);
        self.0.changed.notify_one();
        ending
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.0.lock().is_abandoned = true;
        self.0.changed.notify_one();
    }
}
