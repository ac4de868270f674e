//! The open links of one run.

use std::fmt;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::pump::{AT_EXIT, Awaited, Handle};
use crate::{Batch, Error, Link, Message, Outgoing, Plan, Stamp, What, net};

/// Why a stimulus was not sent.
#[derive(Debug, thiserror::Error)]
#[error("cannot send on link `{link}`: {cause}")]
pub struct SendError {
    link: String,
    cause: String,
}

pub(crate) enum Writer {
    Socket {
        stream: Arc<TcpStream>,
        endpoint: String,
    },
    Pipe {
        pipe: PipeWriter,
        /// With a reader of our own a write never raises SIGPIPE, and a dead child is reported
        /// by its exit status instead.
        _reader: PipeReader,
    },
}

impl Writer {
    fn write(&self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Socket { stream, .. } => net::write(stream, bytes),
            Self::Pipe { pipe, .. } => (&*pipe).write(bytes),
        }
    }

    fn peer(&self) -> &str {
        match self {
            Self::Socket { endpoint, .. } => endpoint,
            Self::Pipe { .. } => "the process",
        }
    }
}

/// The processes and links of one run. Dropping it stops them all, and blocks until they are gone.
pub struct Links {
    pub(crate) links: Vec<Link>,
    /// `None` for a tap. They are dropped before the pump, so a child sees its input end.
    pub(crate) writers: Vec<Option<Writer>>,
    pub(crate) pump: Handle,
    pub(crate) start: Stamp,
    pub(crate) send_timeout: Duration,
}

impl Links {
    /// Starts and connects everything in `plan`. Dropping the future stops what it has started.
    pub async fn open(plan: Plan) -> Result<Self, Error> {
        crate::open::open(plan).await
    }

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
        self.pump.mailbox.until(|state| state.take_if_any()).await
    }

    /// Whatever is pending, which may be nothing, without waiting.
    pub fn try_recv(&mut self) -> Batch {
        self.pump.mailbox.lock().take()
    }

    /// Whatever is pending, and a fresh look at every link. Cancelling it loses nothing.
    ///
    /// `quiet_until` is then after the call, except in a flood, and for a moment before a
    /// [`What::Closed`](crate::What::Closed). So check it before judging a silence.
    pub async fn sync(&mut self) -> Batch {
        self.pump.mailbox.fresh_round().await;
        self.try_recv()
    }

    /// Says so if a link has brought the start of a message and not its end.
    pub fn unfinished(&self) -> Option<String> {
        self.pump.mailbox.lock().unfinished.clone()
    }

    /// Puts `message` in the form that `link` speaks.
    pub fn encode(&self, link: usize, message: &Message) -> Result<Outgoing, SendError> {
        self.writer(link)?;
        let outgoing = self.links[link].mapping.encode(message);
        outgoing.map_err(|cause| self.error(link, cause))
    }

    /// Writes from the calling thread, and tells when. It waits only if the system does not read;
    /// cancelling it then may leave part of a line written.
    pub async fn send(&self, link: usize, outgoing: &Outgoing) -> Result<Stamp, SendError> {
        let writer = self.writer(link)?;
        let failed = |cause: String| self.error(link, format!("{} {cause}", writer.peer()));
        // Logged first, or a quick reply could be in the file before it.
        if let Some(log) = &self.pump.mailbox.wire_log {
            let now = Instant::now();
            outgoing.text().lines().for_each(|line| log.record(now, link, "->", line));
        }
        let mut unsent = outgoing.text().as_bytes();
        let before = Instant::now();
        while !unsent.is_empty() {
            match writer.write(unsent) {
                Ok(length) => unsent = &unsent[length..],
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() != ErrorKind::WouldBlock => {
                    return Err(failed(format!("is gone: {error}")));
                }
                Err(_) if before.elapsed() >= self.send_timeout => {
                    return Err(failed(format!("did not read for {:?}", self.send_timeout)));
                }
                Err(_) => tokio::time::sleep(Duration::from_millis(1)).await,
            }
        }
        Ok(Stamp::since(before))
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
        self.pump.mailbox.fresh_round().await;
        let explanation = self.pump.mailbox.lock().all_came_at_exit.take();
        self.stop(None).await;
        explanation
    }

    /// Stops everything, and explains why what was `awaited` did not come, if it can.
    pub(crate) async fn stop(&mut self, awaited: Option<Awaited>) -> Option<String> {
        let unfinished = awaited.and_then(|_| self.unfinished());
        // The thread must know first, or it could take the system's exit for part of the run.
        self.pump.mailbox.lock().awaited = awaited.filter(|_| unfinished.is_none());
        if awaited.is_some() {
            self.pump.mailbox.ask_to_stop();
            self.pump.mailbox.until(|it| (it.is_shutting_down || it.stopped).then_some(())).await;
        }
        self.writers.clear();
        self.pump.stop().await;
        unfinished.or(self.pump.mailbox.lock().explanation.take())
    }

    fn writer(&self, link: usize) -> Result<&Writer, SendError> {
        match self.writers.get(link) {
            Some(Some(writer)) => Ok(writer),
            Some(None) => Err(self.error(link, "a tap only observes".into())),
            None => Err(self.error(link, "there is no such link".into())),
        }
    }

    fn error(&self, link: usize, cause: String) -> SendError {
        let name = self.links.get(link).map(|link| link.name.clone());
        let link = name.unwrap_or_else(|| link.to_string());
        SendError { link, cause }
    }
}

impl fmt::Debug for Links {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Links").field(&self.links).finish()
    }
}
