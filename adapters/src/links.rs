//! The open links of one run.

use std::fmt;
use std::time::{Duration, Instant};

use crate::arrival::{Batch, Stamp, What};
use crate::io_thread::{AT_EXIT, Awaited, Handle, IF_A_PROMPT};
use crate::link::Transport;
use crate::message::{Message, Outgoing};
use crate::send::{Cause, SendError, Sender};

/// How long the rest of a message may take, before its start counts as all that will come.
const REST_OF_A_MESSAGE: Duration = Duration::from_millis(250);

/// The processes and links of one run. Dropping it stops them all, and blocks until they are gone.
///
/// The order of calls is:
///
/// - [`Links::open`], which returns once model time has started.
/// - For each stimulus, [`Links::encode`] ahead of time, and [`Links::send`] at the chosen instant.
/// - For observations, [`Links::recv`]. Before judging a silence, call [`Links::sync`], and check
///   that [`Batch::quiet_until`] has passed the end of the silence.
/// - [`Links::close`], or one of its variants that explain a missing or late message.
pub struct Links {
    /// One for each link. They are dropped before the thread, so a child sees its input end.
    pub(crate) senders: Vec<Sender>,
    pub(crate) thread: Handle,
    pub(crate) start: Stamp,
}

impl Links {
    /// When model time starts: the `latest` of [`Links::start_stamp`]. A line may precede it.
    pub fn started(&self) -> Instant {
        self.start.latest
    }

    /// When the last process became ready, or the last link was connected and set up.
    pub fn start_stamp(&self) -> Stamp {
        self.start
    }

    /// Waits for at least one arrival. Cancelling it loses nothing.
    pub async fn recv(&mut self) -> Batch {
        self.thread.mailbox.until(|state| state.take_if_any()).await
    }

    /// Whatever is pending, which may be nothing, without waiting.
    pub fn try_recv(&mut self) -> Batch {
        self.thread.mailbox.lock().take()
    }

    /// Whatever is pending, and a fresh look at every link. Cancelling it loses nothing.
    ///
    /// `quiet_until` is then after the call, except in a flood, and for a moment before a
    /// [`What::Closed`](crate::What::Closed). So check it before judging a silence.
    pub async fn sync(&mut self) -> Batch {
        self.thread.mailbox.fresh_round().await;
        self.try_recv()
    }

    /// A sentence for the user, if a link has brought the start of a message and not its end.
    pub fn unfinished(&self) -> Option<String> {
        self.thread.mailbox.lock().unfinished.clone()
    }

    /// Whether a link has brought the start of a message, and nothing more within a quarter of a
    /// second. What looks like a prompt does not count. If nothing is unfinished, it does not wait.
    pub async fn has_stalled_in_a_message(&self) -> bool {
        self.thread.mailbox.fresh_round().await;
        let start = self.unfinished().filter(|it| !it.ends_with(IF_A_PROMPT));
        let began = Instant::now();
        while start.is_some() && self.unfinished() == start {
            if began.elapsed() > REST_OF_A_MESSAGE {
                return true;
            }
            tokio::time::sleep(Duration::from_millis(1)).await;
            self.thread.mailbox.fresh_round().await;
        }
        false
    }

    /// Puts `message` in the form that `link` speaks. A value that does not fit is refused here.
    pub fn encode(&self, link: usize, message: &Message) -> Result<Outgoing, SendError> {
        self.sender(link)?.encode(message)
    }

    /// Writes from the calling thread, and tells when. It waits only to open or close a connection,
    /// or if the system does not read; cancelling it then may leave part of a frame written.
    pub async fn send(&self, link: usize, outgoing: &Outgoing) -> Result<Stamp, SendError> {
        self.sender(link)?.send(outgoing).await
    }

    /// The connection that took the last stimulus on `link`, as [`Arrival`](crate::Arrival) counts.
    pub fn last_connection(&self, link: usize) -> usize {
        self.senders.get(link).map_or(0, |sender| sender.connections.last_written())
    }

    /// Closes the links and stops the processes, without blocking the runtime.
    pub async fn close(mut self) {
        self.stop(None).await;
    }

    /// As [`Links::close`], after a message has failed to come. It says why if the links show it:
    /// the message lacked its line ending, or sat in a buffer until the system exited. To see
    /// that, it gives the system half a second to exit by itself once its input has ended.
    pub async fn close_and_explain_silence(mut self) -> Option<String> {
        let is_output = |what: &What| matches!(what, What::FromSystem(_));
        let was_only_late = self.sync().await.arrivals.iter().any(|it| is_output(&it.what));
        self.stop((!was_only_late).then_some(Awaited::Message)).await
    }

    /// As [`Links::close`], after a message has come late. It says so if all of the system's
    /// output came in one piece as the system exited.
    pub async fn close_and_explain_delay(mut self) -> Option<String> {
        tokio::time::sleep(AT_EXIT).await;
        self.thread.mailbox.fresh_round().await;
        let explanation = self.thread.mailbox.lock().all_came_at_exit.take();
        self.stop(None).await;
        explanation
    }

    /// Stops everything, and explains why what was `awaited` did not come, if it can.
    pub(crate) async fn stop(&mut self, awaited: Option<Awaited>) -> Option<String> {
        let unfinished = awaited.and_then(|_| self.unfinished());
        // The thread must know first, or it could take the system's exit for part of the run.
        self.thread.mailbox.lock().awaited = awaited.filter(|_| unfinished.is_none());
        if awaited.is_some() {
            self.thread.mailbox.ask_to_stop();
            self.thread.mailbox.until(|it| (it.is_shutting_down || it.stopped).then_some(())).await;
        }
        self.senders.clear();
        self.thread.stop().await;
        unfinished.or(self.thread.mailbox.lock().explanation.take())
    }

    fn sender(&self, link: usize) -> Result<&Sender, SendError> {
        let sender = self.senders.get(link).ok_or_else(|| SendError::new(link, Cause::NoLink))?;
        match &sender.connections.link {
            link if matches!(link.transport, Transport::Tap { .. }) => {
                Err(SendError::new(&link.name, Cause::Tap))
            }
            _ => Ok(sender),
        }
    }
}

impl fmt::Debug for Links {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let links: Vec<_> = self.senders.iter().map(|it| &it.connections.link).collect();
        formatter.debug_tuple("Links").field(&links).finish()
    }
}
