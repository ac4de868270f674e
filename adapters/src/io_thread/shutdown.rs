//! The end of a run: the links close and the processes stop, and their last output is kept.
//!
//! If an awaited message never came, the shutdown also looks for the reason. Output that appears
//! only as the system exits was held in a buffer, which the user can mend.

use std::thread;
use std::time::{Duration, Instant};

use super::IoThread;
use super::poll::TICK;
use super::stream::Stream;
use crate::child::GRACE;

/// How long a system that owes us output may take to exit by itself, once its input has ended.
/// SIGTERM would end most programs without flushing their buffers.
const LINGER: Duration = Duration::from_millis(500);

impl IoThread {
    /// `began` is the origin of the wire log's times if model time never started.
    pub(super) fn shut_down(&mut self, began: Instant) {
        let awaited = self.mailbox.report_shutdown();
        if awaited.is_some() {
            self.linger();
        }
        for process in self.processes.iter_mut().rev() {
            process.child.terminate();
        }
        let explain =
            |thread: &Self| thread.all_streams().find_map(|it| it.explain_silence(awaited?));
        let mut explanation = explain(self);
        // A server may wait for its clients to leave, so sockets close before its grace.
        self.streams.drain(..).for_each(|stream| stream.log_unfinished(&self.round));
        self.acceptors.clear();
        self.taps.drain(..).for_each(|tap| tap.log_unfinished(&self.round));
        self.give_grace();
        self.all_streams().for_each(|stream| stream.log_unfinished(&self.round));
        explanation = explain(self).or(explanation);

        let last_words = self.processes.iter().map(|it| it.log.last_words()).collect();
        let mut state = self.mailbox.lock();
        (state.last_words, state.explanation) = (last_words, explanation);
        drop(state);
        if let Some(log) = &self.mailbox.wire_log {
            log.start_at(began);
        }
        self.flush_wire_log();
    }

    /// Waits a moment for the system to end its output, now that its input has ended.
    fn linger(&mut self) {
        self.streams.iter().for_each(Stream::stop_sending);
        let deadline = Instant::now() + LINGER;
        while self.all_streams().any(Stream::is_open) && Instant::now() < deadline {
            if !self.drain() {
                thread::sleep(TICK);
            }
        }
        let stdouts = self.processes.iter_mut().filter_map(|it| it.link.as_mut());
        self.streams.iter_mut().chain(stdouts).for_each(Stream::end_lingering);
    }

    /// Waits for the processes to end. Their outputs stay open and are read, or a process that
    /// printed while it cleaned up would block, or die of SIGPIPE.
    fn give_grace(&mut self) {
        let deadline = Instant::now() + GRACE;
        while Instant::now() < deadline {
            let ended = self.processes.iter_mut().all(|it| it.child.all_ended());
            match (self.drain(), ended) {
                (false, true) => break,
                (false, false) => thread::sleep(TICK),
                (true, _) => {}
            }
        }
    }

    /// Reads every output once, for the logs alone, and tells whether there was anything.
    fn drain(&mut self) -> bool {
        let mut has_read = false;
        for process in &mut self.processes {
            has_read |= process.drain(&mut self.round);
        }
        for stream in &mut self.streams {
            has_read |= stream.drain(&mut self.round);
        }
        has_read
    }
}
