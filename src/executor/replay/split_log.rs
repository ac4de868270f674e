//! Judges a log that is split into sessions, on every core.

use std::mem::take;
use std::num::NonZero;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::queue::{self, LogEnd, Receiver};
use super::results::{Gauge, ReplayNews};
use super::router::{Routed, Router};
use super::session_table::SessionTable;
use super::threads::{join, spawn};
use super::worker::{ReplaySetup, Totals, Worker};
use crate::logs::Source;
use crate::solver::Solver;
use crate::text::Diagnostic;

/// How many sessions may be open at once.
pub(super) const MAX_OPEN: usize = 2_000_000;
/// The most threads that judge. One reader cannot keep more busy.
const MAX_THREADS: usize = 64;
/// Results wait until there are this many, or for this long, to be put in the order of the log.
const SORTED_TOGETHER: usize = 2048;
const SORTING_WAIT: Duration = Duration::from_secs(2);
/// How many results a thread sends at once, at the end.
const SENT_TOGETHER: usize = 256;

/// Hands the results to `report`, on this thread, as they come.
pub(super) fn judge<G: Gauge>(
    setup: &ReplaySetup<'_>,
    source: Box<dyn Source + '_>,
    report: &mut dyn FnMut(Vec<ReplayNews>),
) -> Result<(Routed, Totals<G>), Diagnostic> {
    let count = thread::available_parallelism().map_or(1, NonZero::get).min(MAX_THREADS);
    let (senders, receivers): (Vec<_>, Vec<_>) = (0..count).map(|_| queue::queue()).unzip();
    let open = &AtomicIsize::new(0);
    thread::scope(|scope| {
        let (results, found) = crossbeam_channel::bounded(count);
        let start = |receiver| {
            let results = results.clone();
            let send = move |found| _ = results.send(found);
            spawn(scope, "judge", move || {
                Solver::shared(|solver| work::<G>(Worker::new(setup, solver), receiver, open, send))
            })
        };
        let workers = receivers.into_iter().map(start).collect::<Result<Vec<_>, _>>()?;
        let reader = spawn(scope, "read", || {
            Router::new(source, senders, setup.options.only.as_deref()).finish()
        })?;
        drop(results);
        collect(&found, setup.options.follows, report);
        let totals = workers.into_iter().map(join).fold(Totals::default(), Totals::and);
        setup.options.stop.cancel();
        Ok((join(reader), totals))
    })
}

/// Judges the sessions that come through `receiver`. `open` counts those of all the threads.
fn work<G: Gauge>(
    mut worker: Worker<'_, G>,
    receiver: Receiver,
    open: &AtomicIsize,
    send: impl Fn(Vec<ReplayNews>),
) -> Totals<G> {
    let (mut table, mut batch) = (SessionTable::default(), Vec::new());
    let ending = loop {
        let (ending, before) = (receiver.receive(&mut batch), table.len());
        for record in batch.drain(..) {
            table.take(record, &mut worker);
            table.tidy_if_due(&mut worker);
        }
        let more = table.len().cast_signed() - before.cast_signed();
        let is_full =
            open.fetch_add(more, Ordering::Relaxed) + more > MAX_OPEN.cast_signed() && more > 0;
        if is_full {
            let error = Diagnostic::new(format!(
                "more than {MAX_OPEN} sessions are open at once, which is the limit"
            ));
            let advice = "a session ends in a state that has no transitions, or at a rule with `end = true` under [log]";
            worker
                .found
                .push(ReplayNews::Error(error.in_file(&worker.setup.files[0]).note(advice)));
        }
        if !worker.found.is_empty() {
            send(take(&mut worker.found));
        }
        if is_full || worker.cancel.is_cancelled() {
            break LogEnd { last: None, is_whole: false };
        } else if let Some(ending) = ending {
            break ending;
        }
    };
    drop(receiver);
    table.close(&ending, &mut worker, |worker| {
        if worker.found.len() >= SENT_TOGETHER {
            send(take(&mut worker.found));
        }
    });
    send(take(&mut worker.found));
    worker.totals
}

/// Passes the threads' results on. Those of a short log come in its own order, whatever the threads
/// do.
fn collect(
    results: &crossbeam_channel::Receiver<Vec<ReplayNews>>,
    at_once: bool,
    report: &mut dyn FnMut(Vec<ReplayNews>),
) {
    let (mut waiting, mut deadline) = (Vec::new(), Instant::now() + SORTING_WAIT);
    loop {
        let received = results.recv_deadline(deadline).map(|found| waiting.extend(found));
        if at_once || received.is_err() || waiting.len() >= SORTED_TOGETHER {
            waiting.sort_by_key(|found| match found {
                ReplayNews::Error(error) => (None, error.line()),
                ReplayNews::Session(session) => (Some(session.first), None),
            });
            report(take(&mut waiting));
            deadline = Instant::now() + SORTING_WAIT;
        }
        if received == Err(RecvTimeoutError::Disconnected) {
            return;
        }
    }
}
