//! The I/O thread: all reading, stamping and relaying, in rounds over every descriptor.
//!
//! It calls `poll` itself rather than run a reactor, because a stamp rests on knowing when a
//! descriptor was *empty*, which readiness events do not tell.
//!
//! One thread serves all the links and processes of a run. It never waits for the solver, so stamps
//! stay narrow while the tester thinks. Its owner talks to it only through the `mailbox`.
//!
//! A **sweep** is one `poll`, and one read of each descriptor that is not empty. Bytes go from a
//! `reader` through its `stamper` to an `inbox`, which decodes them into arrivals. A `stream` holds
//! those for one connection. `supervised` adds what a process needs, `tap` a relay, and `acceptor`
//! new connections.
//!
//! A **round** waits for something to happen, takes over new tasks, sweeps until everything is
//! empty at once, forwards what the taps hold, and publishes a batch (`round`). The batch says up
//! to when every link has been read, which is the evidence for a silence. After the last round
//! comes `shutdown`.

mod acceptor;
mod inbox;
mod mailbox;
mod poll;
mod reader;
mod round;
mod shutdown;
mod stamper;
mod stream;
mod supervised;
mod tap;

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub(crate) use self::acceptor::Acceptor;
pub(crate) use self::inbox::IF_A_PROMPT;
pub use self::mailbox::ARRIVAL_LIMIT;
pub(crate) use self::mailbox::{Closing, Mailbox, Task};
use self::poll::{Poll, TICK};
pub(crate) use self::reader::Reader;
use self::round::Round;
pub(crate) use self::stream::{AT_EXIT, Awaited, HOW_TO_FLUSH, Stream};
pub(crate) use self::supervised::{Gate, Supervised};
pub(crate) use self::tap::Tap;
use crate::logs::LogFile;

/// A round sweeps until all links are empty at once, so that no line is delivered ahead of an
/// older one on another link. A flood ends it after this many sweeps.
const SWEEPS: usize = 4;

/// The owner's hold on the thread. Dropping it stops the thread and the processes.
pub(crate) struct Handle {
    pub mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Handle {
    pub fn spawn(mailbox: Mailbox, wire_file: Option<LogFile>) -> io::Result<Self> {
        let mailbox = Arc::new(mailbox);
        let io_thread = IoThread {
            mailbox: mailbox.clone(),
            round: Round::new(mailbox.wire_log.clone()),
            streams: Vec::new(),
            processes: Vec::new(),
            taps: Vec::new(),
            acceptors: Vec::new(),
            wire_file,
        };
        let builder = thread::Builder::new().name("tioco-io".into());
        let thread = Some(builder.spawn(|| io_thread.run())?);
        Ok(Self { mailbox, thread })
    }

    pub async fn stop(&self) {
        self.mailbox.ask_to_stop();
        self.mailbox.until(|it| it.stopped.then_some(())).await;
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        self.mailbox.ask_to_stop();
        // A panic of the thread has been printed, and reported as an end of the links.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

/// All that the thread looks after.
struct IoThread {
    mailbox: Arc<Mailbox>,
    round: Round,
    streams: Vec<Stream>,
    processes: Vec<Supervised>,
    taps: Vec<Tap>,
    acceptors: Vec<Acceptor>,
    wire_file: Option<LogFile>,
}

impl IoThread {
    /// Runs rounds until the owner asks it to stop. While the mailbox is full the thread is
    /// `paused`: it leaves the links unread, so that a flood cannot use up memory.
    fn run(mut self) {
        let began = Instant::now();
        let mut paused = false;
        loop {
            self.sweep(TICK, paused);
            let mut state = self.mailbox.lock();
            let (served, stopping) = (state.requested, state.stopping);
            let handed_over = std::mem::take(&mut state.handed_over);
            paused = state.is_full();
            drop(state);
            self.adopt(handed_over);
            if stopping {
                return self.shut_down(began);
            }
            self.finish_round(served, paused);
            self.flush_wire_log();
        }
    }

    fn adopt(&mut self, tasks: Vec<Task>) {
        for task in tasks {
            match task {
                Task::Read(stream) => self.streams.push(*stream),
                Task::Supervise(process) => self.processes.push(*process),
                Task::Relay(tap) => self.taps.push(tap),
                Task::Accept(acceptor) => self.acceptors.push(acceptor),
                Task::Close(Closing { origin, last_bytes, done }) => {
                    if let Some(stream) = self.streams.iter_mut().find(|it| it.origin() == origin) {
                        // Sending fails only if the run has been cancelled.
                        let _ = done.send(stream.close(&last_bytes, &mut self.round));
                    }
                }
            }
        }
    }

    /// Reads everything that is waiting, and publishes it. `served` is the number of requests for a
    /// fresh round that had been made when this round began.
    ///
    /// Exits are noticed before the links are read and reported afterwards, so that a process's
    /// last output comes before its exit.
    fn finish_round(&mut self, served: u64, paused: bool) {
        self.processes.iter_mut().for_each(Supervised::notice_exit);
        let began = Instant::now();
        for _ in 0..SWEEPS {
            if self.sweep(Duration::ZERO, paused) {
                break;
            }
        }
        if !paused {
            for tap in &mut self.taps {
                tap.forward(&mut self.round);
            }
        }
        self.streams.retain(|stream| !stream.is_done);
        let links_read_until = (self.streams.iter().filter_map(|it| it.reader.read_until()))
            .chain(self.processes.iter().filter_map(Supervised::read_until))
            .chain(self.taps.iter().flat_map(Tap::read_until))
            .chain(self.acceptors.iter().filter_map(Acceptor::read_until))
            .fold(began, Instant::min);
        for process in &mut self.processes {
            process.report_exit(links_read_until, &mut self.round);
        }
        let exits_known_until = self.processes.iter().filter_map(Supervised::known_until);
        let is_any_running = exits_known_until.clone().next().is_some();
        let read_until = exits_known_until.fold(links_read_until, Instant::min);
        let unfinished = (self.all_streams().find_map(Stream::unfinished))
            .or_else(|| self.processes.iter().find_map(Supervised::unfinished_ready_line))
            .or_else(|| self.taps.iter().find_map(Tap::unfinished));
        let all_came_at_exit = self.all_streams().find_map(Stream::all_came_at_exit);
        let mut state = self.mailbox.lock();
        (state.unfinished, state.all_came_at_exit) = (unfinished, all_came_at_exit);
        drop(state);
        let (batch, bytes) = self.round.finish(read_until, is_any_running);
        self.mailbox.publish(batch, bytes, served);
    }

    /// The links that are no taps: sockets, and the stdout of processes.
    fn all_streams(&self) -> impl Iterator<Item = &Stream> {
        self.streams.iter().chain(self.processes.iter().filter_map(|it| it.link.as_ref()))
    }

    /// Reads once whatever is readable, and tells whether nothing was. While `paused`, links are
    /// neither read nor seen empty, so their stamps widen.
    fn sweep(&mut self, timeout: Duration, paused: bool) -> bool {
        let mut fds = vec![self.mailbox.bell.as_fd()];
        for process in &self.processes {
            process.watch(&mut fds, paused);
        }
        if !paused {
            fds.extend(self.streams.iter().filter_map(|stream| stream.reader.fd()));
            self.taps.iter().for_each(|tap| tap.watch(&mut fds));
            fds.extend(self.acceptors.iter().flat_map(Acceptor::fds));
        }
        // The bell is heard only between rounds, or a request could be silenced but not served.
        let waiting = !timeout.is_zero();
        let poll = Poll::wait(&fds[usize::from(!waiting)..], timeout);
        if waiting && !poll.found_empty(&self.mailbox.bell) {
            self.mailbox.silence_bell();
        }
        for process in &mut self.processes {
            process.service(&poll, &mut self.round, paused);
        }
        if !paused {
            for stream in &mut self.streams {
                stream.service(&poll, &mut self.round);
            }
            for tap in &mut self.taps {
                tap.service(&poll, &mut self.round);
            }
            for acceptor in &mut self.acceptors {
                acceptor.service(&poll, &mut self.streams, &mut self.round);
            }
        }
        poll.all_empty
    }

    fn flush_wire_log(&mut self) {
        if let (Some(log), Some(file)) = (&self.mailbox.wire_log, &mut self.wire_file) {
            log.flush(file);
        }
    }
}

impl Drop for IoThread {
    fn drop(&mut self) {
        self.processes.clear();
        self.mailbox.report_stopped();
    }
}
