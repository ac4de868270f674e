//! What the I/O thread and its owner share.

use std::io::{self, PipeReader, PipeWriter, Read, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use tokio::sync::{Notify, oneshot};

use super::acceptor::Acceptor;
use super::stream::{Awaited, Stream};
use super::supervised::Supervised;
use super::tap::Tap;
use crate::arrival::{Arrival, Batch, Stamp, What};
use crate::logs::{Origin, WireLog};

/// With this many arrivals waiting, the links are left unread until the owner takes a batch.
pub const ARRIVAL_LIMIT: usize = 4096;
/// The links are also left unread once the waiting arrivals hold this many bytes of text.
const BYTE_LIMIT: usize = 4 << 20;

/// Something for the I/O thread to do.
pub(crate) enum Task {
    Read(Box<Stream>),
    Supervise(Box<Supervised>),
    Relay(Tap),
    Accept(Acceptor),
    Close(Closing),
}

/// The tester's request to close a connection.
pub(crate) struct Closing {
    pub origin: Origin,
    /// What to write first.
    pub last_bytes: Vec<u8>,
    /// It is dropped unanswered if the connection has ended already.
    pub done: oneshot::Sender<io::Result<Stamp>>,
}

/// The only channel between the I/O thread and its owner.
///
/// The owner changes the [`State`] and rings the bell, a pipe that wakes the thread from `poll`.
/// The thread changes the state and notifies `changed`, which wakes [`Mailbox::until`]. Arrivals
/// stay in the state until they are taken, so a cancelled wait loses none.
pub(crate) struct Mailbox {
    state: Mutex<State>,
    changed: Notify,
    /// The reading end of the pipe that wakes the thread, and `button` its writing end. Both live
    /// here, so that ringing can never raise SIGPIPE.
    pub(super) bell: PipeReader,
    button: PipeWriter,
    pub wire_log: Option<Arc<WireLog>>,
}

/// What the mailbox's lock guards.
pub(crate) struct State {
    arrivals: Vec<Arrival>,
    bytes: usize,
    quiet_until: Instant,
    /// The reason in the first [`What::Closed`].
    pub first_closed: Option<String>,
    /// What has been read on a link and is no message yet, in words.
    pub unfinished: Option<String>,
    /// A sentence for the user, if a link's whole output came just before its end.
    pub all_came_at_exit: Option<String>,
    /// How many fresh rounds the owner has asked for. Each request takes the next number as its
    /// ticket.
    pub(super) requested: u64,
    /// The highest ticket that was taken before the last published round began.
    pub(super) served: u64,
    pub(super) handed_over: Vec<Task>,
    pub(super) stopping: bool,
    /// What did not come, if the shutdown is to find out why.
    pub awaited: Option<Awaited>,
    /// Whether the last round is over, so that what is read now came after the run.
    pub is_shutting_down: bool,
    pub stopped: bool,
    /// What the shutdown has found out about `awaited`.
    pub explanation: Option<String>,
    /// What each process printed last, once stopped.
    pub last_words: Vec<String>,
}

impl State {
    pub fn take(&mut self) -> Batch {
        self.bytes = 0;
        Batch::sorted(std::mem::take(&mut self.arrivals), self.quiet_until)
    }

    pub fn take_if_any(&mut self) -> Option<Batch> {
        (!self.arrivals.is_empty()).then(|| self.take())
    }

    pub(super) fn is_full(&self) -> bool {
        self.arrivals.len() >= ARRIVAL_LIMIT || self.bytes >= BYTE_LIMIT
    }
}

impl Mailbox {
    pub fn new(wire_log: Option<WireLog>) -> io::Result<Self> {
        let (bell, button) = io::pipe()?;
        rustix::io::ioctl_fionbio(&bell, true)?;
        rustix::io::ioctl_fionbio(&button, true)?;
        let state = Mutex::new(State {
            arrivals: Vec::new(),
            bytes: 0,
            quiet_until: Instant::now(),
            first_closed: None,
            unfinished: None,
            all_came_at_exit: None,
            requested: 0,
            served: 0,
            handed_over: Vec::new(),
            stopping: false,
            awaited: None,
            is_shutting_down: false,
            stopped: false,
            explanation: None,
            last_words: Vec::new(),
        });
        Ok(Self { state, changed: Notify::new(), bell, button, wire_log: wire_log.map(Arc::new) })
    }

    pub fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `check` finds something. Nothing is lost if the wait is cancelled.
    pub async fn until<T>(&self, mut check: impl FnMut(&mut State) -> Option<T>) -> T {
        loop {
            let changed = self.changed.notified();
            if let Some(found) = check(&mut self.lock()) {
                return found;
            }
            changed.await;
        }
    }

    /// Waits for a round that begins after this call.
    pub async fn fresh_round(&self) {
        let ticket = {
            let mut state = self.lock();
            state.requested += 1;
            state.requested
        };
        self.ring();
        let done = |state: &mut State| (state.served >= ticket || state.stopped).then_some(());
        self.until(done).await;
    }

    pub fn hand_over(&self, task: Task) {
        let mut state = self.lock();
        if !state.stopped {
            state.handed_over.push(task);
        }
        drop(state);
        self.ring();
    }

    pub fn ask_to_stop(&self) {
        self.lock().stopping = true;
        self.ring();
    }

    fn ring(&self) {
        // If the pipe is full, the bell is ringing already.
        let _ = (&self.button).write(&[0]);
    }

    pub(super) fn silence_bell(&self) {
        let _ = (&self.bell).read(&mut [0; 64]);
    }

    pub(super) fn publish(&self, batch: Batch, bytes: usize, served: u64) {
        let mut state = self.lock();
        let news = !batch.arrivals.is_empty() || served > state.served;
        for arrival in batch.arrivals {
            if let What::Closed(reason) = &arrival.what {
                state.first_closed.get_or_insert_with(|| reason.clone());
            }
            state.arrivals.push(arrival);
        }
        state.bytes += bytes;
        state.quiet_until = batch.quiet_until;
        state.served = served;
        drop(state);
        if news {
            self.changed.notify_waiters();
        }
    }

    /// Marks the end of the rounds, and gives what the owner has waited for in vain.
    pub(super) fn report_shutdown(&self) -> Option<Awaited> {
        let mut state = self.lock();
        state.is_shutting_down = true;
        let awaited = state.awaited;
        drop(state);
        self.changed.notify_waiters();
        awaited
    }

    /// Marks the thread's end. If nobody asked for it, as after a panic, the owner gets a
    /// [`What::Closed`], so that it does not wait for ever.
    pub(super) fn report_stopped(&self) {
        let mut state = self.lock();
        state.stopped = true;
        state.handed_over.clear();
        if !state.stopping {
            let reason = "the tester's I/O thread has failed".to_owned();
            state.first_closed.get_or_insert_with(|| reason.clone());
            let (origin, stamp) =
                (Origin { link: 0, connection: 0 }, Stamp::since(state.quiet_until));
            state.arrivals.push(Arrival {
                is_fault: true,
                ..Arrival::new(origin, stamp, What::Closed(reason))
            });
        }
        drop(state);
        self.changed.notify_waiters();
    }
}
