//! The I/O thread: all reading, stamping and relaying, in rounds over every descriptor.
//!
//! It calls `poll` itself rather than run a reactor, because a stamp rests on knowing when a
//! descriptor was *empty*, which readiness events do not tell.

mod inbox;
mod kernel;
mod mailbox;
mod reader;
mod round;
mod shutdown;
mod stream;
mod supervised;
mod tap;

use std::io;
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

pub(crate) use self::inbox::{Inbox, SetupReply};
pub(crate) use self::kernel::request_kernel_stamps;
pub(crate) use self::mailbox::Mailbox;
use self::reader::Poll;
pub(crate) use self::reader::{Reader, Source};
use self::round::Round;
pub(crate) use self::shutdown::Awaited;
pub(crate) use self::stream::{AT_EXIT, HOW_TO_FLUSH, Stream};
pub(crate) use self::supervised::{Gate, Supervised};
pub(crate) use self::tap::Tap;
use crate::logs::LogFile;
pub use mailbox::ARRIVAL_LIMIT;

/// How often an idle descriptor is checked, and so the width of a stamp without the kernel's help.
const TICK: Duration = Duration::from_millis(1);

/// A round sweeps until all links are empty at once, so that no line is delivered ahead of an
/// older one on another link. A flood ends it after this many sweeps.
const SWEEPS: usize = 4;

/// Something for the thread to look after.
pub(crate) enum Watched {
    Stream(Box<Stream>),
    Process(Box<Supervised>),
    Tap(Tap),
}

/// The owner's hold on the thread. Dropping it stops the thread and the processes.
pub(crate) struct Handle {
    pub mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
}

impl Handle {
    pub fn spawn(mailbox: Mailbox, wire_file: Option<LogFile>) -> io::Result<Self> {
        let mailbox = Arc::new(mailbox);
        let pump = Pump {
            mailbox: mailbox.clone(),
            round: Round::new(mailbox.clone()),
            streams: Vec::new(),
            processes: Vec::new(),
            taps: Vec::new(),
            wire_file,
        };
        let builder = thread::Builder::new().name("tioco-io".into());
        let thread = Some(builder.spawn(|| pump.run())?);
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

struct Pump {
    mailbox: Arc<Mailbox>,
    round: Round,
    streams: Vec<Stream>,
    processes: Vec<Supervised>,
    taps: Vec<Tap>,
    wire_file: Option<LogFile>,
}

impl Pump {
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

    fn adopt(&mut self, handed_over: Vec<Watched>) {
        for watched in handed_over {
            match watched {
                Watched::Stream(stream) => self.streams.push(*stream),
                Watched::Process(process) => self.processes.push(*process),
                Watched::Tap(tap) => self.taps.push(tap),
            }
        }
    }

    fn finish_round(&mut self, served: u64, paused: bool) {
        let began = Instant::now();
        for (index, process) in self.processes.iter_mut().enumerate() {
            let exit = process.notice_exit();
            let exit = exit.map(|(stamp, how)| (index, stamp, how));
            self.round.exited.extend(exit);
        }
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
        let read_until = (self.streams.iter().filter_map(|it| it.reader.read_until()))
            .chain(self.processes.iter().flat_map(Supervised::read_until))
            .chain(self.taps.iter().flat_map(Tap::read_until))
            .fold(began, Instant::min);
        let unfinished = (self.all_streams().find_map(Stream::unfinished))
            .or_else(|| self.processes.iter().find_map(Supervised::unfinished_ready_line))
            .or_else(|| self.taps.iter().find_map(Tap::unfinished));
        let all_came_at_exit = self.all_streams().find_map(Stream::all_came_at_exit);
        let mut state = self.mailbox.lock();
        (state.unfinished, state.all_came_at_exit) = (unfinished, all_came_at_exit);
        drop(state);
        self.round.publish(read_until, &self.processes, served);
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
        }
        poll.all_empty
    }

    fn flush_wire_log(&mut self) {
        if let (Some(log), Some(file)) = (&self.mailbox.wire_log, &mut self.wire_file) {
            log.flush(file);
        }
    }
}

impl Drop for Pump {
    fn drop(&mut self) {
        self.processes.clear();
        self.mailbox.report_stopped();
    }
}
